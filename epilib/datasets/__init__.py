"""Case tables: where they come from, what is wrong with them, and the cut for training."""

from epilib.datasets.catalogue import DATA_SETS, Source, hubei_early, load, sars_hong_kong
from epilib.datasets.history import Array, History
from epilib.datasets.quality import Problem, find_problems
from epilib.datasets.regions import MAINLAND, places
from epilib.datasets.table import CaseTable

__all__ = [
    "DATA_SETS",
    "MAINLAND",
    "Array",
    "CaseTable",
    "History",
    "Problem",
    "Source",
    "find_problems",
    "hubei_early",
    "load",
    "places",
    "sars_hong_kong",
]
