"""The European COVID-19 Forecast Hub: its forecasts of weekly cases, and the data that it had."""

from functools import cache

import pandas as pd

from epilib.dates import DateLike, to_date
from epilib.errors import InputError, unknown
from epilib.paths import DATA
from epilib.series.table import CaseTable
from epilib.sources.downloads import fetch

ROOT = (
    "european-modelling-hubs/covid19-forecast-hub-europe_archive/"
    "756f042f34867c6b4f3fe81a4b5dac1880792683/"
)
LOCATIONS = f"{ROOT}data-locations/locations_eu.csv"
MONDAYS = pd.date_range("2021-07-19", "2022-03-07", freq="7D")
SETTLED = pd.Timestamp("2022-05-02")  # the counts known then are the truth
MODELS = ["ensemble", "baseline"]


@cache
def _addresses() -> pd.Series:
    return pd.read_csv(DATA / "hub-addresses.csv", index_col="monday", parse_dates=True)["path"]


def _forecast_file(model: str, monday: pd.Timestamp) -> str:
    name = f"EuroCOVIDhub-{model}"
    return f"{ROOT}data-processed/{name}/{monday:%Y-%m-%d}-{name}.csv"


def files() -> list[str]:
    return [LOCATIONS, *_addresses(), *(_forecast_file(m, day) for m in MODELS for day in MONDAYS)]


def _locations() -> pd.DataFrame:
    return pd.read_csv(*fetch([LOCATIONS]), index_col="location")


def cases(as_of: DateLike = SETTLED) -> CaseTable:
    """Daily new cases in 32 countries, as they were known on one of the hub's Mondays."""
    if (day := to_date(as_of)) not in _addresses().index:
        raise InputError(
            f"The hub has no counts as of {day:%Y-%m-%d}. Choose a Monday from "
            f"{MONDAYS[0]:%Y-%m-%d} to {MONDAYS[-1]:%Y-%m-%d}, or {SETTLED:%Y-%m-%d}."
        )
    rows = pd.read_csv(*fetch([_addresses()[day]]), usecols=["location", "date", "value"])
    rows = rows.join(_locations(), on="location")
    return CaseTable(rows.rename(columns={"location_name": "region", "value": "new_cases"}))


def weekly_truth() -> pd.Series:
    """Cases from Sunday to Saturday, by country and Saturday. A negative week is left out."""
    daily = cases().frame.set_index("date").groupby("region")["new_cases"]
    weeks = daily.resample("W-SAT").sum(min_count=7).rename_axis(["location", "target_end_date"])
    return weeks[weeks >= 0]


def forecasts(model: str) -> pd.DataFrame:
    """The hub's own forecasts: by country, week and horizon, with a column for each level."""
    if model not in MODELS:
        raise unknown("hub model", model, MODELS)
    paths = fetch([_forecast_file(model, day) for day in MONDAYS])
    rows = pd.concat(pd.read_csv(path) for path in paths).query("type == 'quantile'")
    rows = rows[rows["target"].isin([f"{weeks} wk ahead inc case" for weeks in range(1, 5)])]
    rows = rows.assign(
        location=rows["location"].map(_locations()["location_name"]),
        target_end_date=pd.to_datetime(rows["target_end_date"]),
        horizon=rows["target"].str[0].astype(int),
        quantile=rows["quantile"].round(3),
    )
    return rows.pivot(
        index=["location", "target_end_date", "horizon"], columns="quantile", values="value"
    )
