"""The second member: gradient-boosted trees for three quantiles, over all places and sources."""

import numpy as np
from threadpoolctl import threadpool_limits

from epilib.models.ensemble.weekly.season import Season
from epilib.models.forecast import LEVELS
from epilib.models.uncertainty.period_panel import AHEAD, PeriodPanel, lagged
from epilib.series import Array
from epilib.series.arrays import Indices

FITTED = (0.1, 0.5, 0.9)  # the levels that have trees; the others follow Student's t through these
DEGREES = 6  # of freedom of that distribution
MOST_ROWS = 20_000  # examples from each source
FEWEST_ROWS = 2_000  # examples in all, without which the trees are left out
CALENDAR_YEARS = 3  # with fewer years, trees that see the calendar would only recognise the dates
CALENDAR_STRENGTH = 0.5  # the season must also be stronger than this
RATE_SIZE = 2.5  # a rate has no size, so it is given log10 of a middling place's weekly cases
BINS = 63
BIN_SAMPLE = 7  # every so many examples are enough to place the edges of the bins
TREES = {
    "max_iter": 60,
    "learning_rate": 0.15,
    "max_leaf_nodes": 16,
    "min_samples_leaf": 100,
    "max_features": 0.3,
    "early_stopping": False,
}


def boosted(each: list[PeriodPanel], season: Season, seed: int) -> Array | None:
    """Forecast the change in y from the last week of the first source.

    Parameters
    ----------
    each
        The sources to learn from.
    season
        Their seasonal changes.
    seed
        The seed for choosing the examples and the features.

    Returns
    -------
    Array or None
        The quantiles as (places, horizons, levels), or None if there are too few examples.
    """
    if sum((~np.isnan(panel.future)).sum() for panel in each) < FEWEST_ROWS:
        return None
    random = np.random.default_rng(seed)
    features = [_features(panel, season, source) for source, panel in enumerate(each)]
    inputs = []
    outcomes = []
    for panel, columns in zip(each, features, strict=True):
        places, weeks, horizons = _examples(panel, random)
        inputs.append(np.column_stack([column[places, weeks, horizons] for column in columns]))
        # The change grows like a random walk, so this makes all horizons alike.
        outcomes.append(panel.future[places, weeks, horizons] / np.sqrt(AHEAD[horizons]))
    today = np.column_stack([column[:, -1].ravel() for column in features[0]])

    past, today = _binned(np.vstack(inputs), today)
    fitted = _fit_and_predict(past, np.concatenate(outcomes), today, seed)
    fitted = fitted.reshape(len(FITTED), -1, len(AHEAD)) * np.sqrt(AHEAD)
    return _at_every_level(fitted)


def _features(panel: PeriodPanel, season: Season, source: int) -> list[Array]:
    """Return the features of one source, each as (places, weeks, horizons)."""
    last_change = panel.changes[0]
    change_before = panel.changes[1]
    slopes = {weeks: (panel.y - lagged(panel.y, weeks)) / weeks for weeks in (2, 4, 8)}
    of_the_place = [
        panel.level,
        last_change,
        change_before,
        *slopes.values(),
        (2 * last_change + change_before) / 3,
        panel.roughness,
        panel.above_trough,
        panel.below_peak,
        panel.level - panel.common(panel.level),
    ]
    of_all_places = [
        panel.common(last_change),
        panel.common(change_before),
        panel.common(slopes[4]),
        panel.common(last_change - change_before),
        panel.common(panel.level),
        panel.common(panel.above_trough),
    ]
    size = np.log10(panel.top) if panel.counts else np.full_like(panel.top, RATE_SIZE)
    by_week = [*of_the_place, *of_all_places, size, np.full((1, 1), source)]
    if season.years >= CALENDAR_YEARS and season.strength > CALENDAR_STRENGTH:
        day_of_season = (panel.dates.day_of_year.to_numpy() - season.first_day) % 365
        by_week.append(day_of_season[None])

    columns = [column[..., None] for column in by_week]
    columns += [season.common[source], season.own[source], AHEAD]
    return [np.broadcast_to(column, panel.future.shape) for column in columns]


def _examples(panel: PeriodPanel, random: np.random.Generator) -> tuple[Indices, Indices, Indices]:
    """Return the place, week and horizon of each example. High weeks are chosen most often."""
    places, weeks, horizons = np.nonzero(~np.isnan(panel.future))
    if len(places) <= MOST_ROWS:
        return places, weeks, horizons
    importance = panel.importance[places, weeks]
    chosen = random.choice(len(places), MOST_ROWS, replace=False, p=importance / importance.sum())
    return places[chosen], weeks[chosen], horizons[chosen]


def _binned(past: Array, today: Array) -> tuple[Array, Array]:
    """Return both sets of inputs as the numbers of their bins.

    scikit-learn would do this in each of the three fits, which is slower.
    """
    inputs = np.vstack([past, today])
    levels = np.linspace(0, 1, BINS + 1)[1:-1]
    for feature in range(inputs.shape[1]):
        edges = np.unique(np.quantile(past[::BIN_SAMPLE, feature], levels))
        inputs[:, feature] = edges.searchsorted(inputs[:, feature])
    return inputs[: len(past)], inputs[len(past) :]


def _fit_and_predict(past: Array, outcomes: Array, today: Array, seed: int) -> Array:
    """Return the trees' forecast from today's inputs, with a row for each fitted level."""
    # It takes longer to import than a daily forecast takes in all.
    from sklearn.ensemble import HistGradientBoostingRegressor

    forecasts = []
    # The threads of these small fits wait for each other thousands of times. On a busy machine
    # that makes them many times slower than one thread, and on an idle one they gain little.
    with threadpool_limits(1, user_api="openmp"):
        for level in FITTED:
            trees = HistGradientBoostingRegressor(
                loss="quantile", quantile=level, random_state=seed, **TREES
            )
            forecasts.append(trees.fit(past, outcomes).predict(today))
    return np.array(forecasts)


def _at_every_level(fitted: Array) -> Array:
    """Return all quantiles from the three that were fitted, which are along the first axis."""
    from scipy.special import stdtrit  # it is slow to import, too

    low, median, high = np.sort(fitted, axis=0)[..., None]
    shape = stdtrit(DEGREES, LEVELS) / stdtrit(DEGREES, FITTED[-1])
    return median + shape * np.where(shape < 0, median - low, high - median)
