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

__all__ = [
    "CITIES",
    "DATA_SETS",
    "MAINLAND",
    "Array",
    "CaseTable",
    "History",
    "Mobility",
    "Problem",
    "Reading",
    "Source",
    "download",
    "find_problems",
    "gravity",
    "hubei_early",
    "load",
    "load_world",
    "measured_mobility",
    "places",
    "provinces",
    "read_flows",
    "sars",
    "sars_hong_kong",
    "with_estimates",
]
