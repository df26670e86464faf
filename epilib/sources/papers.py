"""`papers`: the nearest public data to the papers'. Official counts, cities, and SARS in China."""

import numpy as np
import pandas as pd

from epilib.series.regions import CITIES, MAINLAND, english_name, places, provinces
from epilib.series.table import TOTALS, CaseTable
from epilib.sources.downloads import fetch

CASES = "canghailan/Wuhan-2019-nCoV/e5606f132a0f9c967421f02b607d5ccdac466ae7/Wuhan-2019-nCoV.csv"
SARS = (
    "imdevskp/sars-2003-outbreak-data-webscraping-code/f3fc350318f524e32e82c09cbfe0de6f43bd8b84/"
    "sars_2003_complete_dataset_clean.csv"
)
CENSUS = (
    "leiii/census/0ba0f1efae092f4aa6569ef38e53b3bb4d2f0087/data/census/census_city_2010-2020_v1.csv"
)
CITY_CASES = (
    "Avens666/COVID-19-2019-nCoV-Infection-Data-cleaning-/9d79f309267c7f46335e4fb335cdc8a86483bfab/"
    "data/nCov_china_0319.csv"
)
FILES = [CASES, SARS, CENSUS, CITY_CASES]
FIRST_DAY = "2020-01-10"  # where the papers start; earlier rows were filled in afterwards


def _rows() -> pd.DataFrame:
    """The file, in which nations, provinces and cities are mixed."""
    text = dict.fromkeys(["country", "province", "city"], str)
    rows = pd.read_csv(*fetch([CASES]), dtype=text, parse_dates=["date"], keep_default_na=False)
    rows = rows.rename(columns={"cured": "recovered", "dead": "deaths"})
    # The file writes 0 for "not reported".
    return rows.assign(suspected=rows["suspected"].replace(0, np.nan)).query("date >= @FIRST_DAY")


def read_cases() -> CaseTable:
    rows = _rows().query("city == ''")
    rows["region"] = rows["province"].where(rows["province"] != "", rows["country"])
    rows["region"] = rows["region"].map({n: english_name(n) for n in rows["region"].unique()})

    # The file's own row for China takes in Hong Kong, Macao and Taiwan from 7 February.
    parts = rows[rows["region"].isin(provinces())].pivot(index="date", columns="region")
    mainland = pd.DataFrame({total: parts[total].ffill().sum(axis=1) for total in TOTALS})
    mainland["suspected"] = rows[rows["region"] == MAINLAND].set_index("date")["suspected"]
    rows = pd.concat(
        [rows[rows["region"] != MAINLAND], mainland.reset_index().assign(region=MAINLAND)],
        ignore_index=True,
    )
    counted = rows.groupby("region")["recovered"].transform("any")
    rows["recovered"] = rows["recovered"].where(counted)
    return CaseTable(pd.concat([rows.join(places()["population"], on="region"), _emde_cities()]))


def _census() -> pd.Series:
    return pd.read_csv(*fetch([CENSUS]), index_col="city")["popu_2020"]


def _emde_cities() -> pd.DataFrame:
    """DXY's counts for those of the EMDE paper's cities that are not provinces."""
    names = {name: city for city, (name, _) in CITIES.items() if city not in provinces()}
    headers = {
        "市": "city",
        "日期": "date",
        "确诊": "confirmed",
        "治愈": "recovered",
        "死亡": "deaths",
    }
    rows = pd.read_csv(*fetch([CITY_CASES]), parse_dates=["日期"]).rename(columns=headers)
    rows["region"] = rows["city"].str.removesuffix("市").map(names)
    rows = rows.groupby(["region", "date"], as_index=False)[TOTALS].max()  # one has two spellings
    people = _census()[[f"{name}市" for name in names]].set_axis(list(names.values()))
    return rows.assign(population=rows["region"].map(people))


def read_cities(names: list[str]) -> CaseTable:
    """Confirmed cases and the 2020 census population of cities, by their Chinese names."""
    rows = _rows().query("city in @names")[["city", "date", "confirmed"]]
    rows["population"] = rows["city"].map(_census()[names])
    return CaseTable(rows.rename(columns={"city": "region"}))


def sars_china() -> pd.Series:
    """Daily new SARS cases in China from April to June 2003, from WHO's running totals."""
    rows = pd.read_csv(*fetch([SARS]), parse_dates=["Date"]).query("Country == 'China'")
    # The higher of 12 April's two rows is China's. Nothing was reported on Sundays.
    total = rows.groupby("Date")["Cumulative number of case(s)"].max().asfreq("D").interpolate()
    new = total.diff()["2003-04-01":"2003-06-30"].clip(lower=0)
    return pd.Series(new.to_numpy(), pd.RangeIndex(1, len(new) + 1, name="day"), name="new_cases")
