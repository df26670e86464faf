"""From a data set's name to a forecast, in one call."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from epilib.dates import DateLike
from epilib.errors import InputError
from epilib.models import DEFAULT_MODEL, Forecast, Model, read_model
from epilib.models.base import at_cut, default_horizon, horizon_days, is_latest
from epilib.reader import Reading, Table, read_flows
from epilib.reader.sheet import name_of
from epilib.series import CaseTable, Mobility, find_problems
from epilib.series.notes import LEFT_OUT, Remark
from epilib.series.table import require_covered
from epilib.sources import Source, load_world, measured_mobility
from epilib.sources.catalogue import Population, Where, announce, as_list

log = logging.getLogger(__name__)


def forecast(
    data: Source = "bundled",
    region: str | Iterable[str] | None = None,
    *,
    model: str | Model[Any] = DEFAULT_MODEL,
    target: str | None = None,
    train_end: DateLike | None = None,
    horizon: int | None = None,
    seed: int = 0,
    population: Population | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | None = None,
    stay: int | None = None,
    mobility: Table | None = None,
    where: Where | None = None,
    weeks: str | None = None,
    as_of: DateLike | None = None,
    latest: bool = False,
    history: Source | None = None,
) -> Forecast:
    """Fit a model and forecast, by default three weeks from the last day of data.

    Where the data have versions, the model sees the one that was known at `train_end`.
    A region that was asked for and cannot be forecast is an error. Without `region`, such
    regions are left out with a warning. Warnings go to the `epilib` logger.
    """
    method = read_model(model) if isinstance(model, str) else model
    horizon_days(1 if horizon is None else horizon, target or "active")
    regions, options = as_list(region), Reading.of(reading, where=where, weeks=weeks, as_of=as_of)
    world = load_world(
        data,
        regions,
        population=population,
        columns=columns,
        reading=options,
        stay=stay,
        latest=latest,
        history=history,
    )
    return forecast_world(
        world, data, regions, method, options, target, train_end, horizon, seed, mobility
    )


def forecast_world(
    world: CaseTable,
    data: Source,
    regions: Sequence[str],
    method: Model[Any],
    reading: Reading,
    target: str | None = None,
    train_end: DateLike | None = None,
    horizon: int | None = None,
    seed: int = 0,
    mobility: Table | None = None,
) -> Forecast:
    """Forecast from a table that has been read from `data`, and say all about it in one go."""
    target = target or world.settings.target
    horizon = default_horizon(target) if horizon is None else horizon
    horizon_days(horizon, target)
    remarks: list[Remark] = []
    try:
        cases = world.select(regions) if regions else world
        cases, end = at_cut(cases, train_end)
        world = world.known_at(None if is_latest(train_end) else end)
        remarks += version_remarks(world, end)
        world = method.awaiting(world, end)
        require_covered(end, cases.start, world.end, "the data")
        usable, refusals = method.usable(world, end, target, cases.regions)
        if refusals and (regions or not usable):
            raise refusals[0]
        left = sorted(set(cases.regions) - set(usable))
        for name, reason in zip(left, refusals, strict=True):
            remarks.append(Remark(LEFT_OUT, name, f"Left out. {reason.cause}", doubtful=True))
        remarks += [
            problem.remark
            for problem in find_problems(world, usable, end)
            if method.compartments
            or (
                problem.kind not in ("new wave", "leading zeros")
                and (target == "active" or problem.column == "confirmed")
            )
        ]
        travel = _travel(world, usable, end, method, reading, mobility, remarks)
    finally:
        announce(data, world.provenance.notes, remarks, reading.all_notes)
    return method.fit(world, end, seed, usable, travel).forecast(horizon, target)


def version_remarks(known: CaseTable, cut: pd.Timestamp) -> list[Remark]:
    if (versions := known.facts.versions) is None:
        return []
    said = f"The counts are those of the version of {versions.dates[-1]:%Y-%m-%d}."
    if late := versions.is_hindsight(cut):
        said += " It is later than the training end, so they may have been revised since."
    return [Remark("version", "", said, doubtful=late)]


def _travel(
    world: CaseTable,
    regions: list[str],
    end: pd.Timestamp,
    method: Model[Any],
    reading: Reading,
    file: Table | None,
    remarks: list[Remark],
) -> Mobility | None:
    if file is not None:
        if not method.coupled_regions:
            raise InputError(f"The model {method.name} takes no --mobility. Leave it out.")
        travel = read_flows(file, world, reading, notes := list[str]())
        remarks += [Remark(note, "", f"{name_of(file)}: {note}", doubtful=True) for note in notes]
        return travel
    if not method.uses_mobility:
        return None
    if not (measured := measured_mobility(world, regions, end)):
        said = "Mobility is modelled, not measured. --mobility FILE gives your own."
        remarks.append(Remark("mobility", "", said, doubtful=True))
    return measured
