"""From a data set's name to a forecast, in one call."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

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
from epilib.sources import DataKeywords, DataOptions, Source, measured_mobility, takes_data_options
from epilib.sources.loading import announce, as_list

log = logging.getLogger(__name__)


@takes_data_options
def forecast(
    data: Source = "bundled",
    region: str | Iterable[str] | None = None,
    *,
    model: str | Model[Any] = DEFAULT_MODEL,
    target: str | None = None,
    train_end: DateLike | None = None,
    horizon: int | None = None,
    seed: int = 0,
    mobility: Table | None = None,
    **options: Unpack[DataKeywords],
) -> Forecast:
    """Load data, fit a model and forecast, by default three weeks from the last report.

    Notes on the data and warnings go to the logger `epilib`.

    Parameters
    ----------
    data
        The name of one of `epilib.DATA_SETS`, the path of a file, a pandas DataFrame or Series,
        or a case table.
    region
        A region's name or code, or several. It is an error if one of them cannot be forecast.
        By default every region is forecast, and those that cannot be are left out with a warning.
    model
        A model, the name of one of `epilib.MODELS`, or a name with options, such as
        "observer:window=5".
    target
        What to forecast: "active", "cumulative", "new_cases", "weekly_cases" or "monthly_cases".
        The default is "active" for a plain table of cases, and otherwise the series as reported.
    train_end
        The forecast origin, which is the last day that the model sees. The default is the last
        report. Where the data have versions, the model sees the one that was known on that day.
    horizon
        The number of days to forecast, or of weeks for "weekly_cases" and of months for
        "monthly_cases". The default is three weeks, or three months.
    seed
        The seed of everything random. The same seed gives the same forecast.
    mobility
        A file or DataFrame of travel between the regions, for the models that couple regions.
        Its columns are date, origin, destination and people.
    **options
        How to load the data: `population`, `columns`, `reading`, `stay`, `where`, `weeks`,
        `as_of`, `latest` and `history`. `DataOptions` explains them.

    Returns
    -------
    Forecast
        The medians and the quantiles for each region and date.
    """
    method = read_model(model) if isinstance(model, str) else model
    # A wrong target or horizon is refused before the data are downloaded.
    horizon_days(1 if horizon is None else horizon, target or "active")
    regions = as_list(region)
    data_options = DataOptions(**options)
    world = data_options.load_world(data, regions)
    reading = data_options.for_reader
    return forecast_world(
        world, data, regions, method, reading, target, train_end, horizon, seed, mobility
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
