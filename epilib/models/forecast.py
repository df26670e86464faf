"""The forecast: what every model returns, and what every plot and score takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from epilib.models.targets import MONTHLY, days_per_step
from epilib.series import Array
from epilib.series.table import guarded

LEVELS = [0.01, 0.025, *(round(0.05 * k, 2) for k in range(1, 20)), 0.975, 0.99]
HUB_COLUMNS = [
    "reference_date", "target", "horizon", "target_end_date", "location",
    "output_type", "output_type_id", "value",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Forecast:
    """One model's forecast of one target, for one or more regions."""

    model: str
    target: str
    reference_date: pd.Timestamp  # the last day that the model saw
    values: pd.DataFrame  # the median: a row for each target date, a column for each region
    members: dict[str, pd.DataFrame]  # by region: a column for each seed behind the median
    _quantiles: Callable[[], Array] = field(repr=False)
    decimals: int = 2  # that are written; a small rate needs more
    sha256: str | None = None  # of the data, where they are not pinned
    first_days: dict[str, pd.Timestamp] = field(default_factory=dict)  # that were fitted

    @property
    def series(self) -> pd.Series:
        """The values of a forecast for one region."""
        (region,) = self.values.columns
        return self.values[region]

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """A row for each region and date, a column for each of the 23 levels.

        They are worked out on first use, which for most models takes one more fit.
        """
        names = ["location", "target_end_date"]
        rows = pd.MultiIndex.from_product([self.values.columns, self.values.index], names=names)
        return pd.DataFrame(self._quantiles().reshape(len(rows), -1), rows, LEVELS)

    def divided(self, by: float) -> "Forecast":
        """In a unit that is so many times larger."""
        return replace(
            self,
            values=self.values / by,
            members={region: paths / by for region, paths in self.members.items()},
            _quantiles=lambda: self.quantiles.to_numpy() / by,
            decimals=self.decimals + max(round(math.log10(by)), 0),
        )

    def to_hub(self, intervals: bool = True) -> pd.DataFrame:
        """The forecast in the hubverse's long format: all the medians, then all the quantiles."""
        rows = self.values.rename_axis("target_end_date").melt(
            ignore_index=False, var_name="location"
        )
        rows = rows.reset_index().assign(output_type="median", output_type_id=np.nan)
        if intervals:
            levels = self.quantiles.rename_axis(columns="output_type_id").stack(future_stack=True)
            more = levels.rename("value").reset_index().assign(output_type="quantile")
            rows = pd.concat([rows, more], ignore_index=True)
        days = (rows["target_end_date"] - self.reference_date).dt.days
        steps = days // days_per_step(self.target)
        if self.target == MONTHLY:
            steps = self.values.index.get_indexer(rows["target_end_date"]) + 1
        return rows.assign(reference_date=self.reference_date, target=self.target, horizon=steps)[
            HUB_COLUMNS
        ]

    def to_csv(self, intervals: bool = True) -> str:
        rows = self.to_hub(intervals)
        rows = rows.assign(data_sha256=self.sha256) if self.sha256 else rows
        return hub_csv(rows, decimals=self.decimals)


def hub_csv(rows: pd.DataFrame, header: bool = True, decimals: int = 2) -> str:
    levels = rows["output_type_id"].map({level: str(level) for level in LEVELS})
    rows = rows.assign(
        location=rows["location"].map({name: guarded(name) for name in rows["location"].unique()}),
        output_type_id=levels,
    )
    number = f"%.{decimals}f"
    return rows.to_csv(index=False, header=header, float_format=number, lineterminator="\n")
