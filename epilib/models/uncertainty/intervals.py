"""The two ways in which a model gets its quantiles, as (region, day, level).

Both take each region's `paths`: a row for each day ahead, a column for each member.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from epilib.models.uncertainty.error_model import ErrorModel, to_log, trial_horizons
from epilib.models.uncertainty.panel import Cuts, Panel, Positions
from epilib.models.uncertainty.trend import damped_trend
from epilib.series import Array

Paths = Mapping[str, Array]
Replay = Callable[[Cuts, str, Positions], Array]
TRIAL_DAYS = 14  # before the cut


def replayed(
    panel: Panel, replay: Replay, target: str, paths: Paths, more: Array | None = None
) -> Array:
    """For a quick method: from the errors of `replay` on the table's past days."""
    past = replay(panel.earlier, target, trial_horizons(target))
    medians = np.median(list(paths.values()), axis=2)
    return ErrorModel.learn(panel.earlier, target, past).quantiles(
        panel.today(list(paths)), medians, more
    )


def widened(panel: Panel, target: str, paths: Paths, trials: Paths) -> Array:
    """For a method that is too slow to repeat from every past day.

    The errors of `trend` stand for what nobody can foresee, and the method's own are added.
    `trials` are its paths from an earlier cut up to this one.
    """
    cuts, members = panel.today(list(paths)), np.moveaxis(np.array(list(paths.values())), 2, 0)
    days = np.arange(1, members.shape[2] + 1)
    logs = np.stack([to_log(cuts, target, member) for member in members])
    apart = np.median(logs, axis=0) - to_log(cuts, target, damped_trend(cuts, target, days))
    rates = [_missed(panel, target, name, trials[name]) if name in trials else 0 for name in paths]
    earlier = np.outer(rates, np.minimum(days, np.sqrt(TRIAL_DAYS * days)))
    # One trial is thin evidence, and partly the same error as the distance from the trend.
    own = np.sqrt((earlier / 2) ** 2 + apart**2 + logs.var(axis=0))
    return replayed(panel, damped_trend, target, paths, own)


def _missed(panel: Panel, target: str, region: str, trial: Array) -> float:
    """The error per day ahead, on the log scale."""
    today, ahead = panel.today([region]), np.arange(1, len(trial) + 1)
    cut = replace(today, days=today.days - len(trial))
    said, seen = np.median(trial, axis=1)[None], cut.outcome(target, ahead)
    return np.nansum(abs(to_log(cut, target, said) - to_log(cut, target, seen))) / ahead.sum()
