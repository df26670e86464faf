"""The data sets that go by a name, and `load`, which opens those or a file."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from epilib.datasets import baidu, cities, jhu, papers
from epilib.datasets.downloads import fetch
from epilib.datasets.mobility import Mobility
from epilib.datasets.reader import read_cases
from epilib.datasets.regions import CITIES, places, provinces
from epilib.datasets.table import CaseTable
from epilib.errors import InputError, unknown
from epilib.paths import DATA

Source = str | os.PathLike[str] | CaseTable


@dataclass(frozen=True)
class DataSet:
    description: str
    credit: str
    read: Callable[[], CaseTable]
    download: Callable[[], list[Path]] = list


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
    "papers": DataSet(
        "What the authors used: official counts to 8 May 2020, Baidu's migration, SARS in China",
        "canghailan/Wuhan-2019-nCoV (MIT), DXY, WHO, the 2020 census, and Baidu (its own terms)",
        papers.read_cases,
        lambda: fetch(papers.FILES) + fetch(sorted({*baidu.files(), *cities.files()}), baidu.TERMS),
    ),
    "jhu": DataSet(
        "Daily COVID-19 counts for the world, 22 January 2020 to 30 May 2021",
        "Johns Hopkins University CSSE (CC BY 4.0)",
        jhu.read_cases,
        lambda: fetch(jhu.FILES),
    ),
}


def download(name: str) -> list[Path]:
    """Fetch all of a data set's files now, so that later runs need no network."""
    if name not in DATA_SETS:
        raise unknown("data set", name, DATA_SETS)
    return DATA_SETS[name].download()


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


def measured_mobility(data: Source, regions: Iterable[str], end: pd.Timestamp) -> Mobility | None:
    """A data set's own mobility up to `end`, if it has any for one of these regions."""
    if data != "papers" or end < baidu.CITY_DAYS[0]:
        return None
    names = set(regions)
    if names.intersection(CITIES).difference(provinces()):
        return cities.read_mobility(end)
    return baidu.read_mobility(end) if names.intersection(provinces()) else None


def sars(data: Source) -> tuple[str, pd.Series]:
    """The place and the daily new cases of the SARS series that goes with a data set."""
    return ("China", papers.sars_china()) if data == "papers" else ("Hong Kong", sars_hong_kong())


def sars_hong_kong() -> pd.Series:
    """Daily new SARS cases in Hong Kong in 2003, by day of the outbreak."""
    return pd.read_csv(DATA / "sars-hong-kong-2003.csv", index_col="day")["new_cases"]


def hubei_early() -> pd.Series:
    """Hubei's confirmed cases from 16 to 25 January 2020."""
    return read_cases(DATA / "hubei-early.csv").daily("Hubei")["confirmed"]
