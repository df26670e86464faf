"""`jhu`: the Johns Hopkins CSSE series, to 30 May 2021."""

from pathlib import Path

import pandas as pd

from epilib.series.regions import MAINLAND, english_name, provinces
from epilib.series.table import TOTALS, CaseTable
from epilib.sources.downloads import fetch

ROOT = "nikolajthams/COVID-19/3fef5667b464852f4eb9f7a76e201eb250eb86c5/csse_covid_19_data/"
FILES = [
    *(f"{ROOT}csse_covid_19_time_series/time_series_covid19_{t}_global.csv" for t in TOTALS),
    f"{ROOT}UID_ISO_FIPS_LookUp_Table.csv",
]
ONLY_BY_STATE = ["Australia", "Canada"]


def _regions(state: pd.Series, country: pd.Series) -> pd.Series:
    """China's provinces and overseas territories stand alone; other states join their country."""
    return state.where(state.notna() & ~country.isin(ONLY_BY_STATE), country).map(english_name)


def _totals(path: Path, recoveries: bool) -> pd.Series:
    rows = pd.read_csv(path).query("`Province/State` != 'Unknown'")
    counts = rows.iloc[:, 4:].astype(float)
    counts.columns = pd.to_datetime(counts.columns, format="%m/%d/%y").rename("date")
    if recoveries:  # a total that returns to zero is no longer being reported
        counts = counts.mask((counts == 0) & (counts.cummax(axis=1) > 0))
    regions = _regions(rows["Province/State"], rows["Country/Region"]).rename("region")
    table = counts.groupby(regions).sum().mask(counts.isna().groupby(regions).any())
    table.loc[MAINLAND] = table.loc[provinces()].sum(skipna=False)
    if recoveries:
        table = table.where((table > 0).any(axis=1), axis=0)
    return table.stack(future_stack=True)


def read_cases() -> CaseTable:
    *series, lookup = fetch(FILES)
    totals = {t: _totals(path, t == "recovered") for t, path in zip(TOTALS, series, strict=True)}
    people = pd.read_csv(lookup).query("Admin2.isna()")
    # The table also lists states of countries that the series give whole, such as Georgia, US.
    split = pd.read_csv(series[0], usecols=[0, 1]).query("`Country/Region` not in @ONLY_BY_STATE")
    states = pd.MultiIndex.from_frame(people[["Province_State", "Country_Region"]])
    people = people[people["Province_State"].isna() | states.isin(pd.MultiIndex.from_frame(split))]
    population = people.groupby(_regions(people["Province_State"], people["Country_Region"]))
    frame = pd.DataFrame(totals).reset_index()
    return CaseTable(frame.assign(population=frame["region"].map(population["Population"].first())))
