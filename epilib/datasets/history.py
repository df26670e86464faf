"""One region's training days, cut first and mended afterwards. A model sees nothing else."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.datasets.quality import missing_recoveries
from epilib.datasets.table import CaseTable, require_covered
from epilib.errors import InputError

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class History:
    """Daily totals without gaps or falls, ending on the training cut."""

    region: str
    dates: pd.DatetimeIndex
    confirmed: Array
    removed: Array  # recovered or dead; NaN until the first report of both
    suspected: Array  # NaN where unknown
    population: float
    no_recoveries: str | None  # why `removed` cannot be used, if it cannot

    @classmethod
    def cut(cls, cases: CaseTable, region: str, train_end: pd.Timestamp) -> "History":
        daily = cases.daily(region)
        reported = daily["confirmed"].dropna().index
        if reported.empty:
            raise InputError(f"{region} has no confirmed counts.")
        require_covered(train_end, reported[0], reported[-1], f"the data for {region}")
        daily = daily.loc[reported[0] : train_end]
        if train_end not in reported:
            before = reported[reported < train_end][-1]
            raise InputError(
                f"{region} has no report for {train_end:%Y-%m-%d}. "
                f"Train to {before:%Y-%m-%d}, the last report before it."
            )
        confirmed = _mend(daily["confirmed"])
        removed = np.minimum(_mend(daily["confirmed"] - daily["active"]), confirmed)
        population = daily["population"].ffill().iloc[-1]
        dates = pd.DatetimeIndex(daily.index)
        suspected, lacking = daily["suspected"].to_numpy(), missing_recoveries(daily)
        return cls(region, dates, confirmed, removed, suspected, population, lacking)

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def active(self) -> Array:
        return self.confirmed - self.removed

    def since(self, day: int) -> "History":
        """The same history without its first `day` days."""
        series = ("dates", "confirmed", "removed", "suspected")
        return replace(self, **{name: getattr(self, name)[day:] for name in series})

    def require_recoveries(self) -> None:
        if self.no_recoveries:
            raise InputError(
                f"{self.region}: {self.no_recoveries}, so active cases are unknown. Choose another "
                "region or date, or forecast cases with `--model trend --target cumulative`."
            )

    def for_compartments(self) -> "History":
        """The days that an SEIR model can use: from the first with a known, active case."""
        self.require_recoveries()
        if np.isnan(self.population):
            raise InputError(f"{self.region} has no population. Give one with --population.")
        if self.population <= self.confirmed[-1]:
            raise InputError(
                f"{self.region} has {self.confirmed[-1]:,.0f} cases in a population of only "
                f"{self.population:,.0f}. Correct it with --population."
            )
        if not (self.active > 0).any():
            raise InputError(f"{self.region} has no active case up to {self.dates[-1]:%Y-%m-%d}.")
        return self.since(int(np.argmax(self.active > 0)))


def _mend(total: pd.Series) -> Array:
    """Fill gaps by a straight line, and where a total was revised down, lower the days before."""
    values = total.interpolate(limit_area="inside").clip(lower=0).to_numpy(dtype=float)
    return np.where(np.isnan(values), np.nan, np.fmin.accumulate(values[::-1])[::-1])
