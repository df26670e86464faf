"""Judging forecasts: scores, splits, turning points, and the figures that were published."""

from epilib.evaluate.intervals import interval_scores, relative_skill
from epilib.evaluate.milestones import Milestones, milestones
from epilib.evaluate.records import (
    published,
    read_scorecard,
    recorded_choices,
    recorded_emde,
    recorded_findings,
    recorded_hubs,
    recorded_league,
    recorded_repairs,
    recorded_scorecard,
)
from epilib.evaluate.scores import mae, mape, rmse
from epilib.evaluate.splits import default_split
from epilib.models import LEVELS
