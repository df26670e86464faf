"""Baidu's migration figures for early 2020: an index of travellers, and where they went."""

import numpy as np
import pandas as pd

from epilib.series.history import Array
from epilib.series.mobility import Cities, Mobility
from epilib.series.regions import english_name
from epilib.sources import papers
from epilib.sources.downloads import fetch

TERMS = (
    "The migration figures are Baidu's copyright. They are for information and non-commercial use "
    "only, may not be spread without permission, and must keep this notice. They are archived for "
    "research at the University of Virginia Dataverse, doi:10.18130/V3/YQLJ5W."
)
# Baidu gives no unit. This is Wang and Yan's (2021) estimate, and probably a floor.
PEOPLE_PER_UNIT = 30_864
LUNAR_YEAR = pd.Timestamp("2020-01-01") - pd.Timestamp("2019-01-12")
FAULTY_BELOW = 3.5  # percent: a real city sends more than this to its main destination

INDEX = "ht-weng/baidu-migration-data-downloader/4203d9209347209de0277c6f0de25b0670e906cd/"
NETWORK = "Emergent-Epidemics/eeid_mobility/da8f40236bc8086ba7380e14dc415dfd500fde9b/"
NAMES = [f"{INDEX}dicts/province_code.csv", f"{INDEX}dicts/city_code.csv"]
CITY_DAYS = pd.date_range("2020-01-10", "2020-03-18")
# The first two digits of China's administrative codes.
PROVINCE_CODES = [
    10_000 * prefix
    for first, last in [(11, 15), (21, 23), (31, 37), (41, 46), (50, 54), (61, 65)]
    for prefix in range(first, last + 1)
]
HUBEI_CITY_CODES = [
    *(420_000 + 100 * k for k in (1, 2, 3, *range(5, 14), 28)),
    *(429_004, 429_005, 429_006, 429_021),
]


def index_file(code: int, way: str = "Outbound") -> str:
    return f"{INDEX}data/history/{code}-{way}.csv"


def _share_file(code: int) -> str:
    return f"{INDEX}data/province/{code}-Outbound.csv"


def city_file(day: pd.Timestamp, way: str = "out") -> str:
    return f"{NETWORK}data/BaiduMobility/{way}bound/all/BaiduNet_{way}_{day:%Y%m%d}.csv"


def files(end: pd.Timestamp = CITY_DAYS[-1]) -> list[str]:
    """What `read_mobility` needs for the days up to `end`."""
    return [
        *NAMES,
        *map(index_file, PROVINCE_CODES + HUBEI_CITY_CODES),
        *map(_share_file, PROVINCE_CODES),
        *map(city_file, CITY_DAYS[end >= CITY_DAYS]),
    ]


def read(name: str, **options: object) -> pd.DataFrame:
    return pd.read_csv(*fetch([name], TERMS), index_col=0, **options)


def travellers(codes: list[int], way: str = "Outbound") -> pd.DataFrame:
    """People leaving or entering each place (columns), on the days of 2019 and 2020."""
    index = pd.DataFrame({code: read(index_file(code, way))["Value"] for code in codes})
    return PEOPLE_PER_UNIT * index.set_axis(pd.to_datetime(index.index.astype(str)))


def _shares(code: int, end: pd.Timestamp) -> pd.DataFrame:
    """The share of a province's travellers that go to each province (columns), by day."""
    shares = read(_share_file(code)).T / 100
    shares.index = pd.to_datetime(shares.index)
    shares = shares.loc[:end].reindex(columns=PROVINCE_CODES).fillna(0.0)
    # A day on which a province lists itself is faulty. Earlier days fill it, where there are any.
    return shares.mask(shares[code] > 0, axis=0).ffill().bfill().fillna(0.0)


def read_mobility(end: pd.Timestamp) -> Mobility:
    """Flows between the 31 provinces, and out of Hubei's cities, measured up to `end`."""
    fetch(files(end), TERMS)
    codes = pd.concat(read(name, header=None)[1] for name in NAMES)
    names = {code: name for name, code in codes.items()}
    regions = [english_name(names[code]) for code in PROVINCE_CODES]

    tables = [_shares(code, end) for code in PROVINCE_CODES]
    dates, shares = pd.DatetimeIndex(tables[0].index), np.stack(tables, axis=1)
    leaving = travellers(PROVINCE_CODES)
    flows = shares * leaving.loc[dates].to_numpy()[:, :, None]
    usual = usual_flows(shares, leaving)
    return Mobility(regions, dates, flows, *usual, True, _hubei(codes, names, end))


def usual_flows(shares: Array, leaving: pd.DataFrame) -> tuple[pd.DatetimeIndex, Array]:
    """2019's flows, on 2020's dates. It has an index but no destinations, so 2020's stand in."""
    last_year = leaving.loc["2019"]
    usual = shares.mean(axis=0) * last_year.to_numpy()[:, :, None]
    return pd.DatetimeIndex(last_year.index) + LUNAR_YEAR, usual


def _hubei(codes: pd.Series, names: dict[int, str], end: pd.Timestamp) -> Cities:
    cities, days = [names[code] for code in HUBEI_CITY_CODES], CITY_DAYS[end >= CITY_DAYS]
    province_of = {name: code // 10_000 * 10_000 for name, code in codes.items()}
    shares = {}
    for day in days:
        rows = read(city_file(day)).loc[cities]
        # A destination outside a city's top 100 is blank; those for whole provinces always are.
        by_province = rows.T.groupby(rows.columns.map(province_of)).sum().T / 100
        shares[day] = by_province.mask(~(rows.max(axis=1) >= FAULTY_BELOW), axis=0)
    table = pd.concat(shares).unstack().interpolate(limit_direction="both")
    leaving = travellers(HUBEI_CITY_CODES).loc[days].set_axis(cities, axis=1)
    flows = {english_name(names[code]): table[code][cities] * leaving for code in PROVINCE_CODES}
    return Cities("Hubei", papers.read_cities(cities), flows)
