"""From a data set's name to a forecast, in one call."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from epilib.datasets import (
    Mobility,
    Reading,
    Source,
    find_problems,
    load_world,
    measured_mobility,
    read_flows,
)
from epilib.datasets.catalogue import Population, announce, as_list
from epilib.datasets.reader import Table
from epilib.datasets.table import require_covered
from epilib.dates import DateLike, to_date
from epilib.errors import InputError
from epilib.models import DEFAULT_MODEL, Forecast, Model, read_model
from epilib.models.base import default_horizon, horizon_days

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
    population: Population | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | None = None,
    stay: int | None = None,
    mobility: Table | None = None,
) -> Forecast:
    """Fit a model and forecast, by default three weeks from the last day of data.

    A region that was asked for and cannot be forecast is an error. Without `region`, such
    regions are left out with a warning. Warnings go to the `epilib` logger.
    """
    method = read_model(model) if isinstance(model, str) else model
    horizon = default_horizon(target) if horizon is None else horizon
    horizon_days(horizon, target)
    regions = as_list(region)
    world = load_world(
        data, regions, population=population, columns=columns, reading=reading, stay=stay
    )
    announce(data, world.about.notes)
    cases = world.select(regions) if regions else world
    end = cases.end if train_end is None else to_date(train_end)
    world = method.awaiting(world, end)
    require_covered(end, cases.start, world.end, "the data")

    usable, refusals = method.usable(world, end, target, cases.regions)
    if refusals and (regions or not usable):
        raise refusals[0]
    for reason in refusals:
        log.warning("Left out. %s", reason.cause)
    for problem in find_problems(world, usable, end):
        if target == "active" or method.compartments or problem.column == "confirmed":
            log.warning("%s", problem)

    travel: Mobility | None = None
    if mobility is not None:
        if not method.coupled_regions:
            raise InputError(f"The model {method.name} takes no --mobility. Leave it out.")
        travel = read_flows(mobility, world, Reading.of(reading), notes := list[str]())
        announce(mobility, notes)
    elif method.uses_mobility and not (travel := measured_mobility(world, usable, end)):
        log.warning("Mobility is modelled, not measured. --mobility FILE gives your own.")
    return method.fit(world, end, seed, usable, travel).forecast(horizon, target)
