"""From a data set's name to a forecast, in one call."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import pandas as pd

from epilib.dates import DateLike
from epilib.errors import InputError
from epilib.models import DEFAULT_MODEL, Fit, Forecast, Model, read_model
from epilib.models.base import at_cut, horizon_days
from epilib.models.origins import is_latest
from epilib.models.targets import OWN_TARGETS, days_per_step, default_horizon
from epilib.reader import Reading, Table, read_flows
from epilib.reader.sheet import name_of
from epilib.series import CaseTable, Mobility, Problem, find_problems
from epilib.series.limits import require_covered
from epilib.series.notes import LEFT_OUT, Remark
from epilib.sources import DataKeywords, DataOptions, Source, measured_mobility, takes_data_options
from epilib.sources.loading import announce, as_list
from epilib.sources.signals import signal_remarks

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
        `as_of`, `latest`, `history` and `signal`. `DataOptions` explains them.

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
    """Forecast from a table that is already loaded, and log all notes on it before the fit.

    Parameters
    ----------
    world
        The counts of every region, as `load_world` returns them.
    data
        What they were loaded from. The notes name it.
    regions
        The regions to forecast. If there are none, every region that can be forecast is.
    method
        The model.
    reading
        The reader's options. They also apply to the file `mobility`.
    target, train_end, horizon, seed, mobility
        These mean the same as in `forecast`.

    Returns
    -------
    Forecast
        The medians and the quantiles for each region and date.
    """
    chosen_target = target or world.settings.target
    horizon = default_horizon(chosen_target) if horizon is None else horizon
    horizon_days(horizon, chosen_target)
    fit = fit_world(world, data, regions, method, reading, target, train_end, seed, mobility)
    return fit.forecast(horizon, chosen_target)


def fit_world(
    world: CaseTable,
    data: Source,
    regions: Sequence[str],
    method: Model[Any],
    reading: Reading,
    target: str | None = None,
    train_end: DateLike | None = None,
    seed: int = 0,
    mobility: Table | None = None,
) -> Fit[Any]:
    """Log all notes on a table that is already loaded, and fit a model to it.

    Parameters
    ----------
    world, data, regions, method, reading, target, train_end, seed, mobility
        These mean the same as in `forecast_world`.

    Returns
    -------
    Fit
        The model, fitted to those of the regions whose target it can forecast.
    """
    target_is_default = not target
    target = target or world.settings.target
    remarks: list[Remark] = []
    try:
        cases = world.noting(signal=None)  # only its regions and its dates are needed
        cases = cases.select(regions) if regions else cases
        cases, origin = at_cut(cases, train_end)
        world = world.known_at(None if is_latest(train_end) else origin)
        remarks += version_remarks(world, origin)
        world = method.awaiting(world, origin)
        require_covered(origin, cases.start, world.end, "the data")

        usable, refusals = method.usable(world, origin, target, cases.regions)
        if refusals and (regions or not usable):
            raise refusals[0]
        left_out = sorted(set(cases.regions) - set(usable))
        for name, refusal in zip(left_out, refusals, strict=True):
            remarks.append(Remark(LEFT_OUT, name, f"Left out. {refusal.cause}", doubtful=True))

        remarks += signal_remarks(world, usable, origin)
        problems = _problems_that_matter(world, usable, origin, method, target)
        remarks += [problem.remark for problem in problems]
        # This is logged ahead of all notes, as it changes the meaning of every number.
        if target_is_default and target == "active":
            _warn_if_active_cases_are_not_reported(world, usable, problems)
        else:
            _warn_if_a_rate_is_taken_for_counts(world, target)

        travel, travel_remarks = _travel(world, usable, origin, method, reading, mobility)
        remarks += travel_remarks
    finally:  # The notes so far often explain a refusal.
        announce(data, world.provenance.notes, remarks, reading.all_notes)
    return method.fit(world, origin, seed, usable, travel)


def version_remarks(known: CaseTable, cut: pd.Timestamp) -> list[Remark]:
    """Say which version of the data a model sees.

    Parameters
    ----------
    known
        The table that the model sees.
    cut
        The forecast origin.

    Returns
    -------
    list of Remark
        One remark, which warns if the version is later than the origin. The list is empty for
        data without versions.
    """
    versions = known.facts.versions
    if versions is None:
        return []
    text = f"The counts are those of the version of {versions.dates[-1]:%Y-%m-%d}."
    hindsight = versions.is_hindsight(cut)
    if hindsight:
        text += " It is later than the training end, so they may have been revised since."
    return [Remark("version", "", text, doubtful=hindsight)]


def _problems_that_matter(
    world: CaseTable, regions: list[str], origin: pd.Timestamp, method: Model[Any], target: str
) -> list[Problem]:
    """Return the faults in the reports that bear on this model's forecast of this target."""
    needs_active_cases = method.compartments or target == "active"
    problems = find_problems(world, regions, origin, active_cases=needs_active_cases)
    if method.compartments:
        return problems
    # Only a compartment model starts anew with a wave, or with the first case.
    return [item for item in problems if item.kind not in ("new wave", "leading zeros")]


def _target_as_reported(cases: CaseTable) -> str:
    """Return the target that continues a table's series in the form in which it was reported."""
    facts = cases.facts
    if facts.in_periods:
        return OWN_TARGETS[facts.step]
    # In a file of running totals, the cases of a day without a report are in the next report.
    running_totals = facts.kind == "count" and facts.missing == "batched"
    return "cumulative" if running_totals else "new_cases"


def _warn_if_active_cases_are_not_reported(
    world: CaseTable, regions: list[str], problems: list[Problem]
) -> None:
    """Warn that the default target, active cases, is not the user's own series."""
    estimated = {problem.region for problem in problems if problem.kind == "no recoveries"}
    if not world.facts.in_periods and not estimated.issuperset(regions):
        return
    own_target = _target_as_reported(world)
    other_form = {
        "cumulative": ", or --target new_cases for its daily rise",
        "new_cases": ", or --target cumulative for its running total",
    }
    log.warning(
        "The default target is the active cases on each day, which these data do not report. "
        "To forecast the series as reported, give --target %s%s.",
        own_target,
        other_form.get(own_target, ""),
    )


def _warn_if_a_rate_is_taken_for_counts(world: CaseTable, target: str) -> None:
    """Warn if the series is a rate, and the target is anything but that rate."""
    own_target = _target_as_reported(world)
    if world.facts.kind != "rate" or target == own_target:
        return
    if target in ("active", "cumulative") or days_per_step(target) > days_per_step(own_target):
        treatment = "adds it up"
    else:
        treatment = "splits it into parts"
    log.warning(
        "The series is a rate, but the target %s %s as if it were a count. "
        "To forecast the rate as reported, give --target %s.",
        target,
        treatment,
        own_target,
    )


def _travel(
    world: CaseTable,
    regions: list[str],
    origin: pd.Timestamp,
    method: Model[Any],
    reading: Reading,
    file: Table | None,
) -> tuple[Mobility | None, list[Remark]]:
    """Return the user's travel flows or else the data set's, if any, and the remarks on them."""
    if file is not None:
        if not method.coupled_regions:
            raise InputError(f"The model {method.name} takes no --mobility. Leave it out.")
        notes: list[str] = []
        flows = read_flows(file, world, reading, notes)
        # Each note is its own kind of remark, so that none is merged with another.
        remarks = [Remark(note, "", f"{name_of(file)}: {note}", doubtful=True) for note in notes]
        return flows, remarks
    if not method.uses_mobility:
        return None, []
    measured = measured_mobility(world, regions, origin)
    if measured:
        return measured, []
    text = "Mobility is modelled, not measured. --mobility FILE gives your own."
    return None, [Remark("mobility", "", text, doubtful=True)]
