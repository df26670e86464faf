"""From a data set's name to a forecast, in one call."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from epilib.datasets import Source, find_problems, load, measured_mobility
from epilib.datasets.table import require_covered
from epilib.dates import DateLike, to_date
from epilib.models import DEFAULT_MODEL, Forecast, Model, make_model
from epilib.models.base import horizon_days

log = logging.getLogger(__name__)


def forecast(
    data: Source = "bundled",
    region: str | Iterable[str] | None = None,
    *,
    model: str | Model[Any] = DEFAULT_MODEL,
    target: str = "active",
    train_end: DateLike | None = None,
    horizon: int | None = None,
    seed: int = 0,
    population: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Forecast:
    """Fit a model and forecast, by default three weeks from the last day of data.

    A region that was asked for and cannot be forecast is an error. Without `region`, such
    regions are left out with a warning. Warnings go to the `epilib` logger.
    """
    method = make_model(model) if isinstance(model, str) else model
    if horizon is None:
        horizon = 3 if target == "weekly_cases" else 21
    horizon_days(horizon, target)
    world = load(data, columns=columns)
    cases = load(world, region, population=population)
    end = cases.end if train_end is None else to_date(train_end)
    require_covered(end, cases.start, cases.end, "the data")

    usable, refusals = method.usable(cases, end, target)
    if refusals and (region or not usable):
        raise refusals[0]
    for reason in refusals:
        log.warning("Left out. %s", reason.cause)

    cases = cases.select(usable)
    for problem in find_problems(cases.until(end)):
        if target == "active" or problem.kind in ("gap", "falling total"):
            log.warning("%s", problem)
    mobility = measured_mobility(data, usable, end) if method.uses_mobility else None
    if method.uses_mobility and mobility is None:
        log.warning("Mobility is modelled, not measured; places unknown to the book have none.")
    return method.fit(world.updated(cases), end, seed, usable, mobility).forecast(horizon, target)
