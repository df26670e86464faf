"""How many people travel between regions each day: measured, or modelled by gravity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.errors import InputError
from epilib.series.history import Array
from epilib.series.regions import english_name, places
from epilib.series.table import CaseTable

# The gravity model's assumptions: who crosses a border each day, and how much of that goes on
# under control.
TRAVELLING = {"province": 0.003, "country or territory": 0.0005, "unknown": 0.003}
UNDER_CONTROL = 0.1
EARTH_RADIUS_KM, NEAREST_KM = 6371, 100
MOST_MODELLED = 1000  # regions; the flows grow with their square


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
    file: str | None = None  # the user's, if the flows are not Baidu's or modelled

    @classmethod
    def of_file(
        cls, file: str, regions: list[str], dates: pd.DatetimeIndex, flows: Array
    ) -> "Mobility":
        """A file knows no ordinary year, so its last week stands in."""
        usual = flows[-7:].mean(axis=0, keepdims=True)
        return cls(regions, dates, flows, dates[-1:], usual, measured=True, file=file)

    def __post_init__(self) -> None:
        for flows, dates in ((self.flows, self.dates), (self.usual, self.usual_dates)):
            if np.shape(flows) != (shape := (len(dates), len(self.regions), len(self.regions))):
                raise InputError(
                    f"The mobility has shape {np.shape(flows)}, but its dates and regions need "
                    f"{shape}: day, from and to."
                )

    @property
    def label(self) -> str:
        return (
            f"measured mobility ({self.file or 'Baidu'})" if self.measured else "modelled mobility"
        )

    def until(self, end: pd.Timestamp) -> "Mobility":
        """Without the measurements after `end`."""
        if not self.measured:
            return self
        known = self.dates <= end
        if not known.any():
            raise InputError(
                f"The mobility starts on {self.dates[0]:%Y-%m-%d}, after the training cut of "
                f"{end:%Y-%m-%d}. Add earlier days, or train to a later one."
            )
        if self.file:
            return self.of_file(self.file, self.regions, self.dates[known], self.flows[known])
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


def gravity(
    regions: CaseTable | Sequence[str], near: str, among: Sequence[str] | None = None
) -> Mobility:
    """Modelled flows, proportional to both populations over the distance between the capitals.

    They join the regions (all, or those `among`) that are the same kind of place as `near`:
    provinces, countries, or places that the book does not know, which all count as equally far.
    """
    if isinstance(regions, CaseTable):
        people = regions.frame.groupby("region")["population"].last()
    else:  # names alone get the book's populations
        people = places()["population"].reindex(map(english_name, regions)).set_axis(list(regions))
    people = people.loc[list(among or people.index)].dropna()
    known = places().reindex(people.index.map(english_name)).set_axis(people.index)
    # A namesake, such as the American Georgia, gives itself away by its population.
    stranger = ~(people / known["population"]).between(0.5, 2)
    known.loc[stranger, ["kind", "latitude", "longitude"]] = "unknown", 0.0, 0.0
    kinds = known.dropna(subset="latitude")["kind"]
    kind = kinds.get(near, kinds.get(english_name(near)))
    peers = kinds.index[kinds == kind]
    if kind not in TRAVELLING or not 2 <= len(peers) <= MOST_MODELLED:
        peers = peers[:0]
    lat, lon = np.radians(known.loc[peers, ["latitude", "longitude"]].to_numpy(float)).T
    cosine = np.outer(np.sin(lat), np.sin(lat))
    cosine += np.outer(np.cos(lat), np.cos(lat)) * np.cos(lon[:, None] - lon)
    distance = np.maximum(EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1)), NEAREST_KM)
    sizes = people[peers].to_numpy()
    flows = np.outer(sizes, sizes) / distance * (1 - np.eye(len(peers)))
    if len(peers):
        flows *= TRAVELLING[kind] * sizes.sum() / flows.sum()
    any_day = pd.DatetimeIndex(["2020-01-01"])
    return Mobility(list(peers), any_day, flows[None], any_day, flows[None], measured=False)
