"""Baidu's flows between the EMDE paper's 30 cities."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from epilib.series.history import Array
from epilib.series.mobility import Mobility
from epilib.series.regions import CITIES
from epilib.sources import baidu
from epilib.sources.downloads import fetch

CODES = [code for _, code in CITIES.values()]


def files(end: pd.Timestamp = baidu.CITY_DAYS[-1]) -> list[str]:
    """What `read_mobility` needs for the days up to `end`."""
    days = baidu.CITY_DAYS[end >= baidu.CITY_DAYS]
    indexes = [baidu.index_file(code, way) for code in CODES for way in ("Outbound", "Inbound")]
    return indexes + [baidu.city_file(day, way) for day in days for way in ("out", "in")]


@cache  # a pinned file never changes, and each cut of a backtest needs it again
def _shares(file: Path) -> Array:
    names = [f"{chinese}市" for chinese, _ in CITIES.values()]
    rows = pd.read_csv(file, index_col=0).loc[names]
    sound = rows.max(axis=1).to_numpy() >= baidu.FAULTY_BELOW
    # A city outside another's top 100 is blank.
    return np.where(sound[:, None], np.nan_to_num(rows[names].to_numpy(float)) / 100, np.nan)


def _flows(days: pd.DatetimeIndex, way: str, travellers: pd.DataFrame) -> Array:
    """People as (day, city asked about, other city). A faulty row is NaN."""
    paths = fetch([baidu.city_file(day, way) for day in days], baidu.TERMS)
    return np.array([_shares(path) for path in paths]) * travellers.loc[days].to_numpy()[:, :, None]


def read_mobility(end: pd.Timestamp) -> Mobility:
    """Flows between the cities, measured up to `end`."""
    fetch(files(end), baidu.TERMS)
    days, leaving = baidu.CITY_DAYS[end >= baidu.CITY_DAYS], baidu.travellers(CODES)
    flows = _flows(days, "out", leaving)
    arriving = _flows(days, "in", baidu.travellers(CODES, "Inbound")).swapaxes(1, 2)
    table = pd.DataFrame(np.where(np.isnan(flows), arriving, flows).reshape(len(days), -1))
    flows = table.interpolate(limit_direction="both").fillna(0.0).to_numpy().reshape(flows.shape)
    flows = flows * (1 - np.eye(len(CODES)))
    shares = flows / leaving.loc[days].to_numpy()[:, :, None]
    return Mobility(list(CITIES), days, flows, *baidu.usual_flows(shares, leaving), measured=True)
