"""Judging forecasts: scores, splits, turning points, and the figures that were published."""

from epilib.evaluate.milestones import Milestones, milestones
from epilib.evaluate.records import published, recorded_emde, recorded_repairs
from epilib.evaluate.scores import mae, mape, rmse
from epilib.evaluate.splits import default_split

__all__ = [
    "Milestones",
    "default_split",
    "mae",
    "mape",
    "milestones",
    "published",
    "recorded_emde",
    "recorded_repairs",
    "rmse",
]
