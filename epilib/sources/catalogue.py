"""The data sets that go by a name, and `load`, which opens those or a file."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from epilib.dates import DateLike
from epilib.errors import InputError, unknown, whole_number
from epilib.paths import DATA
from epilib.reader import Reading, Table, read_cases
from epilib.reader.sheet import name_of
from epilib.series.mobility import Mobility
from epilib.series.notes import Doubt, Remark, lines
from epilib.series.regions import CITIES, places, provinces
from epilib.series.table import CaseTable
from epilib.sources import baidu, cities, jhu, papers, us_hubs
from epilib.sources.downloads import fetch

Source: TypeAlias = Table | CaseTable
Population = float | Mapping[str, float]
Where = Mapping[str, Any] | str | Sequence[str]
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DataSet:
    description: str
    credit: str
    read: Callable[[], CaseTable]
    download: Callable[[], list[Path]] = list
    latest: Callable[[], CaseTable] | None = None  # from the upstream's newest file


@cache
def _bundled_frame() -> pd.DataFrame:
    cases = pd.read_csv(DATA / "cases.csv", parse_dates=["date"])
    return cases.join(places()["population"], on="region")


def _boston() -> CaseTable:
    cases = CaseTable(pd.read_csv(DATA / "boston-flu.csv", parse_dates=["date"]), "week")
    name = "influenza-like illness per 100,000"
    return cases.noting(kind="rate", name=name, missing="unknown", target="weekly_cases")


def _us_hub(disease: str, description: str, credit: str) -> DataSet:
    read, files = partial(us_hubs.read_hub, disease), us_hubs.HUBS[disease].data_files
    more = [us_hubs.ILINET] * (disease == "flu")
    return DataSet(description, credit, read, lambda: fetch(files() + more), partial(read, True))


DATA_SETS = {
    "bundled": DataSet(
        "Daily COVID-19 counts for China's provinces and most countries, January to 7 June 2020",
        "DXY, through django-covid19 (MIT)",
        lambda: CaseTable(_bundled_frame()),
    ),
    "papers": DataSet(
        "The nearest public data to the papers': counts to 8 May 2020, Baidu's migration, SARS",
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
    "boston-flu": DataSet(
        "Weekly rates of influenza-like illness in 14 Boston neighbourhoods, 2018 to May 2026",
        "Boston Public Health Commission, through areafluforecast (MIT)",
        _boston,
    ),
    "flu": _us_hub(
        "flu",
        "Weekly influenza admissions in US states, February 2022 to September 2025, with versions",
        "CDC, through the FluSight hub (MIT)",
    ),
    "covid": _us_hub(
        "covid",
        "Weekly COVID-19 admissions in US states, November 2024 to September 2025, with versions",
        "CDC, through its COVID-19 Forecast Hub (Apache-2.0)",
    ),
    "rsv": _us_hub(
        "rsv",
        "Weekly RSV admissions in US states, November 2024 to September 2025, with versions",
        "CDC, through its RSV Forecast Hub (Apache-2.0)",
    ),
    "ilinet": DataSet(
        "Weekly share of doctors' visits for influenza-like illness in US states, 2010 to 2023",
        "CDC's ILINet, through reichlab/flusion (MIT)",
        us_hubs.read_ilinet,
        lambda: fetch([us_hubs.ILINET]),
        partial(us_hubs.read_ilinet, True),
    ),
}


def download(name: str, latest: bool = False) -> list[Path]:
    """Fetch all of a data set's files now, so that later runs need no network."""
    if name not in DATA_SETS:
        raise unknown("data set", name, DATA_SETS)
    if latest:
        announce(name, _named(name, latest).provenance.notes)
    return DATA_SETS[name].download()


def _named(name: str, latest: bool) -> CaseTable:
    if not (read := DATA_SETS[name].latest if latest else DATA_SETS[name].read):
        raise _not_updated(name)
    return read().noting(data_set=name)


def _not_updated(name: str) -> InputError:
    current = ", ".join(key for key, data_set in DATA_SETS.items() if data_set.latest)
    return InputError(f"--latest is for {current}: {name} has no newer file. Leave it out.")


def _same(table: CaseTable) -> CaseTable:
    return table


def with_history(world: CaseTable, history: Source | None) -> CaseTable:
    """With more series for models to learn from. "none" drops those that a data set implies."""
    if history is None:
        return world
    if isinstance(history, str) and history == "none":
        return world.noting(history=None)
    more = load_world(history)
    if world.facts.step not in ("week", "month") or more.facts.step != world.facts.step:
        raise InputError(
            f"--history needs two series of weeks, or two of months, but the data's step is "
            f"{world.facts.step} and the history's {more.facts.step}. Leave it out."
        )
    name = "a table" if isinstance(history, CaseTable) else name_of(history)
    notes = [f"In the history: {note}" for note in more.provenance.notes if isinstance(note, Doubt)]
    said = f"The ensemble also learns from {name}, up to the training end."
    return world.noting([said, *map(Doubt, notes)], history=partial(_same, more))


def load_world(
    data: Source,
    regions: Sequence[str] = (),
    *,
    population: Population | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Reading | Mapping[str, Any] | None = None,
    stay: int | None = None,
    where: Where | None = None,
    weeks: str | None = None,
    as_of: DateLike | None = None,
    latest: bool = False,
    history: Source | None = None,
) -> CaseTable:
    """Every region of the data, with the `population` of those in `regions`. Nothing is logged."""
    options = Reading.of(reading, where=where, weeks=weeks, as_of=as_of)
    if latest and not (isinstance(data, str) and data in DATA_SETS):
        raise _not_updated("a table" if isinstance(data, CaseTable) else name_of(data))
    if isinstance(data, CaseTable) or (isinstance(data, str) and data in DATA_SETS):
        if columns or options.where:
            flag = "--column" if columns else "--where"
            raise InputError(f"{flag} names the headers of a file. Give one with --data FILE.")
        world = data if isinstance(data, CaseTable) else _named(data, latest)
        world = world.as_of(options.as_of) if options.as_of else world
    elif isinstance(data, pd.DataFrame) or Path(data).exists():
        world = read_cases(data, columns, options, regions)
    else:
        raise InputError(f"'{data}' is neither a file nor a data set ({', '.join(DATA_SETS)}).")
    world = with_history(world, history)
    if stay is not None:
        world = world.noting(stay=whole_number("stay", stay, 1, 365))
    if population is None:
        return world
    if regions and not isinstance(population, Mapping):
        return world.updated(world.select(regions).with_population(population))
    return world.with_population(population)


def load(
    data: Source = "bundled",
    region: str | Iterable[str] | None = None,
    *,
    population: Population | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Reading | Mapping[str, Any] | None = None,
    stay: int | None = None,
    where: Where | None = None,
    weeks: str | None = None,
    as_of: DateLike | None = None,
    latest: bool = False,
    history: Source | None = None,
) -> CaseTable:
    """Open a data set by name, a file or a DataFrame. Without `region`, every region is kept.

    `columns` gives headers their roles, `where` keeps the rows with some values, `weeks` names
    their calendar, and `as_of` takes an earlier version. `reading` settles whatever else a file
    leaves in doubt: see `Reading`. `latest` takes a data set's newest file, and `history` adds
    series for the ensemble to learn from. How it was read goes to the `epilib` logger.
    """
    regions, reading = as_list(region), Reading.of(reading, where=where, weeks=weeks, as_of=as_of)
    world = load_world(
        data,
        regions,
        population=population,
        columns=columns,
        reading=reading,
        stay=stay,
        latest=latest,
        history=history,
    )
    announce(data, world.provenance.notes, every=reading.all_notes)
    return world.select(regions) if regions else world


def as_list(region: str | Iterable[str] | None) -> list[str]:
    return [region] if isinstance(region, str) else list(region or ())


def announce(
    data: Source, notes: Iterable[str], remarks: Sequence[Remark] = (), every: bool = False
) -> None:
    """Log how `data` was read, unless it came as a case table, and the `remarks` on it."""
    notes, source = ([], "") if isinstance(data, CaseTable) else (notes, name_of(data))
    for line in lines(list(notes), remarks, source, every):
        log.warning("%s", line)


def measured_mobility(data: Source, regions: Iterable[str], end: pd.Timestamp) -> Mobility | None:
    """A data set's own mobility up to `end`, if it has any for one of these regions."""
    name = data.provenance.data_set if isinstance(data, CaseTable) else data
    if not isinstance(name, str) or name != "papers" or end < baidu.CITY_DAYS[0]:
        return None
    names = set(regions)
    if names.intersection(CITIES).difference(provinces()):
        return cities.read_mobility(end)
    return baidu.read_mobility(end) if names.intersection(provinces()) else None


def sars(data: str) -> tuple[str, pd.Series]:
    """The place and the daily new cases of the SARS series that goes with a data set."""
    return ("China", papers.sars_china()) if data == "papers" else ("Hong Kong", sars_hong_kong())


def sars_hong_kong() -> pd.Series:
    """Daily new SARS cases in Hong Kong in 2003, by day of the outbreak."""
    return pd.read_csv(DATA / "sars-hong-kong-2003.csv", index_col="day")["new_cases"]


def hubei_early() -> pd.Series:
    """Hubei's confirmed cases from 16 to 25 January 2020."""
    return read_cases(DATA / "hubei-early.csv").daily("Hubei")["confirmed"]
