"""The data sets that go by a name, and `load`, which opens those or a file."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from epilib.datasets.reader import read_cases
from epilib.datasets.regions import places
from epilib.datasets.table import CaseTable
from epilib.errors import InputError
from epilib.paths import DATA

Source = str | os.PathLike[str] | CaseTable


@dataclass(frozen=True)
class DataSet:
    description: str
    credit: str
    read: Callable[[], CaseTable]


@cache
def _bundled_frame() -> pd.DataFrame:
    cases = pd.read_csv(DATA / "cases.csv", parse_dates=["date"])
    return cases.join(places()["population"], on="region")


DATA_SETS = {
    "bundled": DataSet(
        "Daily COVID-19 counts for China's provinces and most countries, January to 7 June 2020",
        "DXY, through django-covid19 (MIT)",
        lambda: CaseTable(_bundled_frame()),
    ),
}


def load(
    data: Source = "bundled",
    region: str | Iterable[str] | None = None,
    *,
    population: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> CaseTable:
    """Open a data set by name, or a file. Without `region`, the table holds every region."""
    if isinstance(data, CaseTable) or data in DATA_SETS:
        if columns:
            raise InputError("--column names the headers of a file. Give one with --data FILE.")
        cases = data if isinstance(data, CaseTable) else DATA_SETS[str(data)].read()
    elif Path(data).exists():
        cases = read_cases(Path(data), columns)
    else:
        raise InputError(f"'{data}' is neither a file nor a data set ({', '.join(DATA_SETS)}).")
    if region:
        cases = cases.select(region)
    return cases if population is None else cases.with_population(population)


def sars_hong_kong() -> pd.Series:
    """Daily new SARS cases in Hong Kong in 2003, by day of the outbreak."""
    return pd.read_csv(DATA / "sars-hong-kong-2003.csv", index_col="day")["new_cases"]


def hubei_early() -> pd.Series:
    """Hubei's confirmed cases from 16 to 25 January 2020."""
    return read_cases(DATA / "hubei-early.csv").daily("Hubei")["confirmed"]
