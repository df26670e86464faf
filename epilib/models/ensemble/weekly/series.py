"""Many places' weeks side by side, on a scale that lets large and small ones teach each other.

With x a week's count and X the place's 95th percentile up to the cut, y is the fourth root of
u = (x + cushion) / X. Under u = LOW it goes on as a logarithm with the same slope, so that the
quiet years after a vast wave still change in proportion to their own size.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.dates import DAY
from epilib.series import Array, CaseTable

Flags = NDArray[np.bool_]
AHEAD = np.arange(1, 5)  # the weeks that are learnt
LOW = 0.01
CUSHION, MOST_CUSHION = 0.01, 5  # as a share of X, and in cases; it calms the smallest counts
LARGE = 50  # cases in a high week, at which a place counts half in the common course
BACKGROUND = 0.8  # share of a rate's lowest tenth, over two years, that is other illness
MEMORY = 6  # weeks after which a past wobble counts half
SEASON_WIDTH, SEASON_DOUBT = 0.7, 1.5  # in weeks: of the kernel, and of pull towards no change
SIGNAL = 0.03  # a usual week's true change in y, against which noise is weighed


def lagged(values: Array, weeks: int) -> Array:
    return np.pad(values, [(0, 0), (weeks, 0)], mode="edge")[:, : values.shape[1]]


def _across_weeks(values: Array) -> pd.DataFrame:
    return pd.DataFrame(values.T)


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays with a row for each place and a column for each week."""

    dates: pd.DatetimeIndex
    values: Array  # with an estimate in every gap
    known: Flags  # whether a week was reported
    teaches: Flags  # whether a place is learnt from
    counts: bool  # or rates, which have no counting noise

    @classmethod
    def of_history(cls, history: CaseTable, cut: pd.Timestamp, to_counts: bool) -> "Series | None":
        """Another table's weeks up to the cut. Beside counts, a rate loses its background."""
        rows = history.frame[history.frame["date"] <= min(cut, history.last_report)]
        table = rows.pivot(index="date", columns="region", values="new_cases")
        if len(table) and history.facts.step == "week":
            weeks = pd.date_range(table.index[0], table.index[-1] + 3 * DAY, freq="7D")
            table = table.reindex(weeks, method="nearest", tolerance=3 * DAY)
        counts = history.facts.kind == "count"
        table = table.where(table >= 0 if counts else table > 0)  # a rate of 0 is often no report
        if (table := table.loc[:, table.count() > 2 * len(AHEAD)]).empty:
            return None
        if to_counts and not counts:
            table = (table - BACKGROUND * table.rolling("730D").quantile(0.1)).clip(lower=0)
        values, known = table.ffill().bfill().to_numpy().T, table.notna().to_numpy().T
        return cls(table.index, values, known, np.ones(len(values), bool), counts)

    @cached_property
    def top(self) -> Array:
        seen = np.where(self.known | ~self.known.any(axis=1, keepdims=True), self.values, np.nan)
        high = np.nanquantile(seen, 0.95, axis=1, keepdims=True)
        return high + 1 if self.counts else np.where(high > 0, high, 1)

    @cached_property
    def cushion(self) -> Array:
        share = CUSHION * self.top
        return np.minimum(share, MOST_CUSHION) + 1 / 3 if self.counts else share

    @cached_property
    def y(self) -> Array:
        u = (self.values + self.cushion) / self.top
        return np.where(u > LOW, u**0.25, LOW**0.25 * (1 + np.log(u / LOW) / 4))

    def unscaled(self, y: Array) -> Array:
        """From y, as (place, week, level), back to counts."""
        u = np.where(y > LOW**0.25, y**4, LOW * np.exp(4 * (y / LOW**0.25 - 1).clip(None, 0)))
        return (u * self.top[..., None] - self.cushion[..., None]).clip(0)

    @cached_property
    def importance(self) -> Array:
        """High weeks matter most, to the scores as to hospitals."""
        return self.y.clip(LOW**0.25) ** 2

    @cached_property
    def weights(self) -> Array:
        size = self.top / (self.top + LARGE) if self.counts else 1.0
        return np.where(self.known & self.teaches[:, None], size, 0.0)

    @cached_property
    def future(self) -> Array:
        """The change in y that came, as (place, week, horizon). NaN where it is not known."""
        y = np.where(self.weights > 0, self.y, np.nan)
        later = [np.pad(y, [(0, 0), (0, h)], constant_values=np.nan)[:, h:] for h in AHEAD.tolist()]
        changes = np.stack(later, axis=-1) - y[..., None]
        changes[:, :3] = np.nan  # these have no past to go by
        return changes

    def common(self, values: Array) -> Array:
        """Each week's mean over the places, as one row."""
        total = (values * self.weights).sum(axis=0, keepdims=True)
        return total / (self.weights.sum(axis=0) + 1e-9)

    @cached_property
    def changes(self) -> Array:
        """The last three weeks' changes in y, newest first, as (lag, place, week)."""
        return np.array([lagged(self.y, k) - lagged(self.y, k + 1) for k in range(3)])

    @cached_property
    def counting_noise(self) -> Array:
        """The standard deviation of y, were the counts Poisson's."""
        slope = self.y.clip(LOW**0.25) / (4 * (self.values + self.cushion))
        return self.counts * slope * np.sqrt(self.values + 1)

    @cached_property
    def common_noise(self) -> Array:
        """That of the common course, which is large only where there are few places."""
        bends = abs(self.common(self.changes[0] - self.changes[1]))
        # The median size of the second differences of noise is 1.65 standard deviations.
        seen = _across_weeks(bends).rolling(26, min_periods=1).median().to_numpy().T / 1.65
        places = (self.weights.sum(axis=0) / self.weights.max(axis=0).clip(1e-9)).clip(1)
        return np.maximum(seen, self.common(self.counting_noise)) / np.sqrt(places)

    @cached_property
    def common_changes(self) -> Array:
        trust = 1 / (1 + (self.common_noise / SIGNAL) ** 2)
        return np.array([trust * self.common(change) for change in self.changes])

    @cached_property
    def roughness(self) -> Array:
        """How much a place has lately wobbled around the common course."""
        own = self.changes - self.common_changes
        return _across_weeks(abs(own[0] - own[1])).ewm(halflife=MEMORY).mean().to_numpy().T

    @cached_property
    def level(self) -> Array:
        return self.y - np.average(self.y, 1, self.known + 1e-9, keepdims=True)

    @cached_property
    def above_trough(self) -> Array:
        return self.y - _across_weeks(self.y).rolling(26, min_periods=1).min().to_numpy().T

    @cached_property
    def below_peak(self) -> Array:
        return self.y - _across_weeks(self.y).rolling(12, min_periods=1).max().to_numpy().T


@dataclass(frozen=True, eq=False)
class Season:
    """The change in y that other years brought from the same time of year."""

    common: list[Array]  # for each of the series, as (week, horizon)
    own: list[Array]  # a place's difference from that, as (place, week, horizon)
    strength: float  # how much of it came true: 1 if years repeat, 0 if they do not
    years: float
    first_day: int  # of the year: the middle of the quiet half, where a season can be cut

    @classmethod
    def learn(cls, each: list[Series], per_year: float) -> "Season":
        seen = [~np.isnan(series.future) * series.weights[..., None] for series in each]
        means = [
            np.nansum(series.future * weights, axis=0) / (weights.sum(axis=0) + 1e-9)
            for series, weights in zip(each, seen, strict=True)
        ]
        came, known = np.concatenate(means), np.concatenate([w.any(axis=0) for w in seen])
        years = np.concatenate([s.dates.to_numpy("datetime64[D]") for s in each]).astype(float)
        apart = (years[:, None] - years) / 365.25
        width = SEASON_WIDTH / 52 * (52 / per_year) ** 0.5
        # A week never learns from its own year, or the fit would look better than any forecast.
        kernel = np.exp(-(((apart - apart.round()) / width) ** 2) / 2) * (abs(apart) > 0.5)
        usual = kernel @ came / (kernel @ known + SEASON_DOUBT)
        # Until years have shown it, the strength is a half: this is one year of modest evidence.
        prior = per_year * len(AHEAD) * SIGNAL**2 / 2
        strength = ((usual * came).sum() + prior / 2) / ((usual**2 * known).sum() + prior)

        edges, own = np.cumsum([0, *(len(series.dates) for series in each)]), []
        for series, weights, mean, a, b in zip(each, seen, means, edges, edges[1:], strict=False):
            block = kernel[a:b, a:b]
            differences = block @ np.nan_to_num(series.future - mean)
            own.append(differences / (block @ (weights > 0) + SEASON_DOUBT))
        common = np.split(usual, edges[1:-1])
        levels = np.concatenate([series.common(series.level)[0] for series in each])
        peak = np.angle(levels @ np.exp(2j * np.pi * years / 365.25)) / (2 * np.pi)
        first_day = round(365 * (peak + 0.5))
        span = known[:, 0].sum() / per_year
        return cls(common, own, float(np.clip(strength, 0, 1)), span, first_day)
