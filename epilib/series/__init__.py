"""The case table in its own time step, its versions, and the faults that are found in it."""

from epilib.series.history import Array, History
from epilib.series.mobility import Mobility
from epilib.series.quality.problems import Problem, find_problems, with_estimates
from epilib.series.regions import CITIES, MAINLAND, places, provinces
from epilib.series.table import CaseTable
