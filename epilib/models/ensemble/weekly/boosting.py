"""The second member: gradient-boosted trees for three quantiles, over all places and sources."""

from typing import Any

import numpy as np

from epilib.models.ensemble.weekly.series import AHEAD, Season, Series, lagged
from epilib.models.forecast import LEVELS
from epilib.series import Array

FITTED = (0.1, 0.5, 0.9)  # the other levels follow Student's t through these
DEGREES = 6  # of freedom
MOST_ROWS, FEWEST_ROWS = 20_000, 2_000  # from each source, and in all
CALENDAR_YEARS = 3  # with fewer, trees would only recognise the dates
BINS = 63
TREES = {"max_iter": 60, "learning_rate": 0.15, "max_leaf_nodes": 16, "min_samples_leaf": 100}


def _features(series: Series, season: Season, source: int) -> list[Array]:
    """Each can be broadcast to (place, week, horizon)."""
    y, (last, before, _), common = series.y, series.changes, series.common
    slopes: list[Array] = [(y - lagged(y, weeks)) / weeks for weeks in (2, 4, 8)]
    own: list[Array] = [
        series.level,
        last,
        before,
        *slopes,
        (2 * last + before) / 3,
        series.roughness,
    ]
    own += [series.above_trough, series.below_peak, series.level - common(series.level)]
    shared: list[Array] = [
        last,
        before,
        slopes[1],
        last - before,
        series.level,
        series.above_trough,
    ]
    size = np.log10(series.top) if series.counts else np.full_like(series.top, 2.5)
    columns: list[Array] = [*own, *map(common, shared), size, np.full((1, 1), source)]
    if season.years >= CALENDAR_YEARS and season.strength > 0.5:
        columns.append(_day_of_season(series, season)[None])
    seasonal: list[Any] = [season.common[source][None], season.own[source], AHEAD[None, None]]
    return [*(column[..., None] for column in columns), *seasonal]


def _day_of_season(series: Series, season: Season) -> Array:
    return (series.dates.day_of_year.to_numpy() - season.first_day) % 365


def boosted(each: list[Series], season: Season, seed: int) -> Array | None:
    """Quantiles of the first series' change in y, as (place, horizon, level), if rows suffice."""
    if sum((~np.isnan(series.future)).sum() for series in each) < FEWEST_ROWS:
        return None
    # Both take longer to import than a daily forecast may.
    from scipy.special import stdtrit
    from sklearn.ensemble import HistGradientBoostingRegressor

    random, tables, changes = np.random.default_rng(seed), [], []
    features = [_features(series, season, source) for source, series in enumerate(each)]
    for series, columns in zip(each, features, strict=True):
        at = np.nonzero(~np.isnan(series.future))
        if len(at[0]) > MOST_ROWS:
            chance = series.importance[at[:2]]
            taken = random.choice(len(chance), MOST_ROWS, replace=False, p=chance / chance.sum())
            at = tuple(index[taken] for index in at)
        shape = series.future.shape
        tables.append(np.column_stack([np.broadcast_to(c, shape)[at] for c in columns]))
        changes.append(series.future[at] / np.sqrt(AHEAD[at[2]]))
    today = [np.broadcast_to(c, each[0].future.shape)[:, -1].ravel() for c in features[0]]

    # Binned once here, and not by each of the three fits, which is slower.
    x = np.vstack([*tables, np.column_stack(today)])
    for column in x.T:
        edges = np.quantile(column[: -len(today[0]) : 7], np.linspace(0, 1, BINS + 1)[1:-1])
        column[:] = np.unique(edges).searchsorted(column)
    past, now, fitted = x[: -len(today[0])], x[-len(today[0]) :], []
    for level in FITTED:
        trees = HistGradientBoostingRegressor(
            loss="quantile", quantile=level, max_features=0.3, early_stopping=False,
            random_state=seed, **TREES,
        ).fit(past, np.concatenate(changes))  # fmt: skip
        fitted.append(trees.predict(now).reshape(-1, len(AHEAD)))
    low, median, high = np.sort(fitted, axis=0)[..., None] * np.sqrt(AHEAD)[:, None]
    shape = stdtrit(DEGREES, LEVELS) / stdtrit(DEGREES, FITTED[-1])
    return median + shape * np.where(shape < 0, median - low, high - median)
