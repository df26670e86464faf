"""The forecast: what every model returns, and what every plot and score takes."""

from dataclasses import dataclass

import pandas as pd

from epilib.datasets.table import guarded
from epilib.models.targets import days_per_step


@dataclass(frozen=True, eq=False)
class Forecast:
    """One model's forecast of one target, for one or more regions."""

    model: str
    target: str
    reference_date: pd.Timestamp  # the last day that the model saw
    values: pd.DataFrame  # the median: a row for each target date, a column for each region
    members: dict[str, pd.DataFrame]  # by region: a column for each seed behind the median

    @property
    def series(self) -> pd.Series:
        """The values of a forecast for one region."""
        (region,) = self.values.columns
        return self.values[region]

    def to_hub(self) -> pd.DataFrame:
        """The forecast in the hubverse's long format."""
        rows = self.values.melt(ignore_index=False, var_name="location").reset_index()
        days = (rows["date"] - self.reference_date).dt.days
        return pd.DataFrame(
            {
                "reference_date": self.reference_date,
                "target": self.target,
                "horizon": days // days_per_step(self.target),
                "target_end_date": rows["date"],
                "location": rows["location"],
                "output_type": "median",
                "output_type_id": None,
                "value": rows["value"],
            }
        )

    def to_csv(self) -> str:
        rows = self.to_hub()
        rows["location"] = rows["location"].map(guarded)
        return rows.to_csv(index=False, float_format="%.2f", lineterminator="\n")
