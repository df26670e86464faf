"""How many people travel between regions each day: measured, or modelled by gravity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.datasets.history import Array
from epilib.datasets.regions import english_name, places
from epilib.datasets.table import CaseTable
from epilib.errors import InputError

# The gravity model's assumptions: who crosses a border each day, and how much of that goes on
# under control.
TRAVELLING = {"province": 0.003, "country or territory": 0.0005}
UNDER_CONTROL = 0.1
EARTH_RADIUS_KM, NEAREST_KM = 6371, 100


@dataclass(frozen=True, eq=False)
class Cities:
    """The cities of one region: their cases, and their daily travellers to each other region."""

    region: str
    cases: CaseTable
    flows: dict[str, pd.DataFrame]  # by destination: a row for each date, a column for each city


@dataclass(frozen=True, eq=False)
class Mobility:
    """People a day from the row's region to the column's, as arrays of (day, from, to)."""

    regions: list[str]
    dates: pd.DatetimeIndex
    flows: Array
    usual_dates: pd.DatetimeIndex
    usual: Array  # in a year without an epidemic
    measured: bool
    cities: Cities | None = None

    def __post_init__(self) -> None:
        for flows, dates in ((self.flows, self.dates), (self.usual, self.usual_dates)):
            if np.shape(flows) != (shape := (len(dates), len(self.regions), len(self.regions))):
                raise InputError(
                    f"The mobility has shape {np.shape(flows)}, but its dates and regions need "
                    f"{shape}: day, from and to."
                )

    @property
    def label(self) -> str:
        return "measured mobility (Baidu)" if self.measured else "modelled mobility"

    def until(self, end: pd.Timestamp) -> "Mobility":
        """Without the measurements after `end`."""
        if not self.measured:
            return self
        known = self.dates <= end
        cities = self.cities and Cities(
            self.cities.region,
            self.cities.cases.until(end),
            {region: flows.loc[:end] for region, flows in self.cities.flows.items()},
        )
        return replace(self, dates=self.dates[known], flows=self.flows[known], cities=cities)

    def of(self, region: int, dates: pd.DatetimeIndex, control: pd.Timestamp) -> Array:
        """One region's arrivals and departures, as (2, day, other region).

        Modelled flows drop from the day of `control`.
        """
        flows = _both_ways(self.flows, region)[:, nearest(self.dates, dates)]
        if self.measured:
            return flows
        return flows * np.where(dates < control, 1.0, UNDER_CONTROL)[:, None]

    def between(self, regions: Sequence[str], dates: pd.DatetimeIndex) -> Array:
        """The flows among some regions, as (day, from, to). One that is unknown here has none.

        Modelled flows are those under control.
        """
        flows = np.zeros((len(dates), len(regions), len(regions)))
        at = pd.Index(self.regions).get_indexer(regions)
        known, days = np.flatnonzero(at >= 0), nearest(self.dates, dates)
        flows[:, known[:, None], known] = self.flows[np.ix_(days, at[known], at[known])]
        return flows if self.measured else UNDER_CONTROL * flows

    def usually_of(self, region: int, dates: pd.DatetimeIndex) -> Array:
        """The same in a year without an epidemic."""
        return _both_ways(self.usual, region)[:, nearest(self.usual_dates, dates)]


def _both_ways(flows: Array, region: int) -> Array:
    return np.stack([flows[:, :, region], flows[:, region, :]])


def nearest(known: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> NDArray[np.intp]:
    """Positions in a daily index. Beyond either end, that end's day stands in."""
    return np.clip((dates - known[0]).days, 0, len(known) - 1)


def gravity(regions: Sequence[str], near: str) -> Mobility:
    """Modelled flows, proportional to both populations over the distance between the capitals.

    They join those of `regions` that are the same kind of place as `near`: provinces or countries.
    """
    known = places().dropna().query("kind in @TRAVELLING")
    kind = known["kind"].get(english_name(near))
    peers = [r for r in regions if kind and known["kind"].get(english_name(r)) == kind]
    if len(peers) < 2:
        peers = []
    rows = known.loc[[english_name(region) for region in peers]]
    lat, lon = np.radians(rows[["latitude", "longitude"]].to_numpy()).T
    cosine = np.outer(np.sin(lat), np.sin(lat))
    cosine += np.outer(np.cos(lat), np.cos(lat)) * np.cos(lon[:, None] - lon)
    distance = np.maximum(EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1)), NEAREST_KM)
    people = rows["population"].to_numpy()
    flows = np.outer(people, people) / distance * (1 - np.eye(len(peers)))
    if peers:
        flows *= TRAVELLING[kind] * people.sum() / flows.sum()
    any_day = pd.DatetimeIndex(["2020-01-01"])
    return Mobility(peers, any_day, flows[None], any_day, flows[None], measured=False)
