"""The CDC's forecast hubs: weekly admissions by state in every version, and the hubs' ensembles."""

import datetime
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import pandas as pd

from epilib.dates import DAY
from epilib.paths import DATA
from epilib.reader import Reading, read_cases
from epilib.series.regions import plain_code
from epilib.series.table import CaseTable
from epilib.series.versions import Versions
from epilib.sources.downloads import Latest, fetch, fetch_latest

FLUSION, ILINET_FILE = "reichlab/flusion", "data-raw/influenza-ilinet/ilinet_state.csv"
ILINET = f"{FLUSION}/ab82656e4724f1c33b4cf8b133f49befc4dc8e63/{ILINET_FILE}"
FLU_FILE = "target-data/target-hospital-admissions.csv"
PUBLISHED = 4 * DAY  # a week ends on Saturday, and its counts are due on Wednesday


@dataclass(frozen=True)
class Hub:
    disease: str
    repository: str
    commit: str
    file: str
    ensemble: str = ""

    def path(self, name: str, commit: str = "") -> str:
        return f"{self.repository}/{commit or self.commit}/{name}"

    @property
    def target(self) -> str:
        return f"wk inc {self.disease} hosp"

    @property
    def rounds(self) -> pd.DatetimeIndex:
        """The Saturdays for which the ensemble's forecasts are pinned."""
        if self.disease == "flu":
            return pd.DatetimeIndex(_flu_commits().index)
        return pd.date_range("2025-02-01", periods=31 if self.ensemble else 0, freq="7D")

    def data_files(self) -> list[str]:
        earlier = _flu_commits() if self.disease == "flu" else []
        versions = [self.path(self.file, commit) for commit in [*earlier, self.commit]]
        return [self.path("auxiliary-data/locations.csv"), *versions]

    def forecast_files(self) -> list[str]:
        name = self.ensemble
        return [self.path(f"model-output/{name}/{day:%Y-%m-%d}-{name}.csv") for day in self.rounds]


SERIES = "target-data/time-series.parquet"
HUBS = {
    hub.disease: hub
    for hub in [
        Hub("flu", "cdcepi/FluSight-forecast-hub", "5ed1c873abf99a334e5e052d1a6fa089d863082c",
            FLU_FILE, "FluSight-ensemble"),
        Hub("covid", "CDCgov/covid19-forecast-hub", "8dc3dc39705b44e0591631494da0962d48a5d5a1",
            SERIES, "CovidHub-ensemble"),
        Hub("rsv", "CDCgov/rsv-forecast-hub", "0888404d73139c6a4c536828e45861ba2a9e4620", SERIES),
    ]
}  # fmt: skip


@cache
def _flu_commits() -> pd.Series:
    """The commit that holds the counts as known in each round, by the round's Saturday."""
    rounds = pd.read_csv(DATA / "flu-versions.csv", index_col="round", parse_dates=True)
    return rounds["commit"]


def files() -> list[str]:
    each = (hub.data_files() + hub.forecast_files() for hub in HUBS.values())
    return [ILINET, *(name for names in each for name in names)]


def _locations(hub: Hub) -> pd.DataFrame:
    return pd.read_csv(*fetch(hub.data_files()[:1]), dtype={"location": str}, index_col="location")


def _named(hub: Hub, rows: pd.DataFrame) -> CaseTable:
    """With the states' names in place of their codes, and their populations."""
    states = _locations(hub)
    names = rows["region"].map(states["location_name"]).fillna(rows["region"])
    rows = rows.assign(region=names, population=rows["region"].map(states["population"]))
    codes = {
        plain_code(code): name
        for fips, short, name in states[["abbreviation", "location_name"]].itertuples()
        for code in (fips, short)
    }
    return CaseTable(rows, "week").noting(
        name="admissions", missing="unknown", codes=codes, target="weekly_cases"
    )


def _read(hub: Hub, path: Path) -> CaseTable:
    where = {"target": hub.target} if hub.file == SERIES else None
    options = Reading.of({"counts": "new", "missing": "unknown", "kind": "count"}, where=where)
    return read_cases(path, {"region": "location"}, options)


def _series_as_of(hub: Hub, versions: Versions[CaseTable], day: pd.Timestamp) -> CaseTable:
    return _named(hub, versions.table(day).frame)


def _flu_as_of(newest: CaseTable, day: pd.Timestamp) -> CaseTable:
    if day > newest.end:
        return newest
    hub, commits = HUBS["flu"], _flu_commits()
    (path,) = fetch([hub.path(hub.file, commits[day + 7 * DAY - PUBLISHED])])
    # A forecast opens nine of these, and their form is known.
    rows = pd.read_csv(path, usecols=["date", "location", "value"], dtype={"location": str})
    return _named(hub, rows.rename(columns={"location": "region", "value": "new_cases"}))


def read_hub(disease: str, latest: bool = False) -> CaseTable:
    hub = HUBS[disease]
    newest = fetch_latest(hub.repository, hub.file, partial(_read, hub)) if latest else None
    coded = _read(hub, newest.path if newest else fetch([hub.path(hub.file)])[0])
    cases, versions = _named(hub, coded.frame), coded.facts.versions
    if versions:
        versions = Versions(versions.dates, versions.ends, partial(_series_as_of, hub, versions))
    elif disease == "flu":
        ends = [*(end for end in hub.rounds - 7 * DAY if end < cases.end), cases.end]
        versions = Versions(
            tuple(end + PUBLISHED for end in ends), tuple(ends), partial(_flu_as_of, cases)
        )
    cases = cases.noting(versions=versions, history=read_ilinet if disease == "flu" else None)
    return _dated(cases, newest)


def read_ilinet(latest: bool = False) -> CaseTable:
    options = Reading(kind="rate", measure="visits for influenza-like illness (%)")
    read = partial(read_cases, columns={"new_cases": "unweighted_ili"}, reading=options)
    newest = fetch_latest(FLUSION, ILINET_FILE, read) if latest else None
    cases = read(newest.path if newest else fetch([ILINET])[0])
    return _dated(cases.without_notes().noting(target="weekly_cases"), newest)


def _dated(cases: CaseTable, newest: Latest | None) -> CaseTable:
    if newest is None:
        return cases
    age = (datetime.date.today() - cases.end.date()).days
    note = (
        f"The upstream's file, fetched on {newest.fetched}, ends on {cases.end:%Y-%m-%d}: "
        f"{age:,} days ago. Its SHA-256 is {newest.sha256}."
    )
    return cases.noting([note], sha256=newest.sha256)


def forecasts(disease: str) -> pd.DataFrame:
    """A hub's ensemble: by state, week and horizon, with a column for each level.

    Horizons count from the last week of data, so the hub's 0 is 1 here.
    """
    hub = HUBS[disease]
    texts = {"location": str, "output_type_id": str}
    rows = pd.concat(pd.read_csv(path, dtype=texts) for path in fetch(hub.forecast_files()))
    rows = rows[(rows["target"] == hub.target) & (rows["output_type"] == "quantile")]
    rows = rows[rows["horizon"].between(0, 3)]
    rows = rows.assign(
        location=rows["location"].map(_locations(hub)["location_name"]),
        target_end_date=pd.to_datetime(rows["target_end_date"]),
        horizon=rows["horizon"].astype(int) + 1,
        level=rows["output_type_id"].astype(float).round(3),
    )
    index = ["location", "target_end_date", "horizon"]
    return rows.pivot(index=index, columns="level", values="value")
