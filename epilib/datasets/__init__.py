"""Case tables: where they come from, what is wrong with them, and the cut for training."""

from epilib.datasets.catalogue import (
    DATA_SETS,
    Source,
    download,
    hubei_early,
    load,
    load_world,
    measured_mobility,
    sars,
    sars_hong_kong,
)
from epilib.datasets.history import Array, History
from epilib.datasets.mobility import Mobility, gravity
from epilib.datasets.quality import Problem, find_problems, with_estimates
from epilib.datasets.reader import Reading, read_flows
from epilib.datasets.regions import CITIES, MAINLAND, places, provinces
from epilib.datasets.table import CaseTable
from epilib.moved import forward

forward(__name__)
