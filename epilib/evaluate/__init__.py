"""Judging forecasts: scores, backtests, turning points, and published and precomputed results."""

from epilib.evaluate.hub_scores import recorded_hub_phases, recorded_hub_ratios, recorded_hubs
from epilib.evaluate.milestones import Milestones, milestones
from epilib.evaluate.quantile_scores import interval_scores, relative_skill
from epilib.evaluate.records import (
    published,
    read_scorecard,
    recorded_choices,
    recorded_emde,
    recorded_findings,
    recorded_league,
    recorded_repairs,
    recorded_scorecard,
)
from epilib.evaluate.scores import mae, mape, rmse
from epilib.evaluate.splits import default_split
from epilib.models import LEVELS
