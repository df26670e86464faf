"""The panels that the weekly ensemble learns from."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from epilib.dates import DAY
from epilib.errors import InputError
from epilib.models.training import PeriodTraining, Training
from epilib.models.uncertainty.period_panel import AHEAD, PeriodPanel
from epilib.series import Array, CaseTable, History
from epilib.series.arrays import Flags
from epilib.series.revisions import AGES, completion
from epilib.series.steps import DAYS, WEEK

BACKGROUND = 0.8  # the proportion of a rate's low level that is other illness
LOW_LEVEL = 0.1  # the quantile of the last two years that gives that level
HOLIDAY_SHIFT = 3  # days by which a holiday may move a report
WIDEST_DOUBT = 100  # the largest ratio between two explanations that is taken seriously


class Inputs(NamedTuple):
    """The table's own series, ready to learn from.

    Attributes
    ----------
    panel
        The weeks or months of all places.
    last_days
        For each row of the panel, the region's name and the last day of its own last period.
    """

    panel: PeriodPanel
    last_days: dict[str, pd.Timestamp]


def from_periods(training: PeriodTraining, learnt: bool) -> Inputs:
    """Prepare a weekly or monthly table.

    Parameters
    ----------
    training
        The data up to the forecast origin.
    learnt
        Whether to correct the last reports by the revisions that earlier ones have had.

    Returns
    -------
    Inputs
        The panel. Monthly counts are scaled as if all months were equally long.
    """
    each = training.all_periods
    panel = PeriodPanel.of(each, training.teachers)
    values = panel.values.copy()
    last_days = {periods.region: pd.Timestamp(periods.edges[-1]) for periods in each}

    versions = training.facts.versions
    if learnt and versions is not None and versions.ends[-1] == panel.dates[-1]:
        factors = completion(training.table, list(last_days))[:, -values.shape[1] :]
        values[:, -AGES:] *= np.where(panel.known[:, -AGES:], factors, 1)
    for row, periods in enumerate(each):
        if periods.last is not None and not periods.last.is_zero:
            low = periods.last.low * periods.scale
            high = periods.last.high * periods.scale
            values[row, -1] = _halfway(low, high)
    if training.facts.step == "month" and panel.counts:
        values *= DAYS["month"] / panel.dates.days_in_month.to_numpy()
    return Inputs(replace(panel, values=values), last_days)


def _halfway(low: float, high: float) -> float:
    """Return the value halfway between two explanations of a doubtful report, on the log scale."""
    high = high + 1
    low = max(low + 1, high / WIDEST_DOUBT)
    return float(np.sqrt(low * high) - 1)


def from_batches(training: Training) -> Inputs:
    """Prepare a daily table in which some regions report about once a week.

    Parameters
    ----------
    training
        The data up to the forecast origin.

    Returns
    -------
    Inputs
        The weekly sums of each region. Its weeks end on the weekday of its own last report.
    """
    origin = training.end
    table = training.table.awaiting(origin)
    histories = {history.region: history for history in training.histories}
    for region in set(training.teachers) - set(histories):
        with suppress(InputError):  # it has stopped reporting, or has not begun
            histories[region] = History.cut(table, region, origin)
    each = [histories[region] for region in sorted(histories)]

    days_into_week = [history.waited % WEEK for history in each]
    usual_last_day = origin - int(np.median(days_into_week)) * DAY
    first_day = min(history.dates[0] for history in each)
    weeks = max((usual_last_day - first_day).days // WEEK, 1)

    sums = [_weekly_sums(history, weeks) for history in each]
    values = pd.DataFrame([own.values for own in sums]).bfill(axis=1).to_numpy(copy=True).clip(0)
    for row, history in enumerate(each):
        if history.doubt is not None:
            values[row, -1] = _halfway(WEEK * history.doubt.low, WEEK * history.doubt.high)
    panel = PeriodPanel(
        dates=pd.date_range(end=usual_last_day, periods=weeks, freq="7D"),
        values=values,
        known=np.array([own.known for own in sums]),
        teaches=np.isin([history.region for history in each], training.teachers),
        counts=training.facts.kind == "count",
    )
    last_days = {history.region: origin - (history.waited % WEEK) * DAY for history in each}
    return Inputs(panel, last_days)


class _WeeklySums(NamedTuple):
    """One region's new cases by week, and whether a report came at the end of each."""

    values: Array
    known: Flags


def _weekly_sums(history: History, weeks: int) -> _WeeklySums:
    """Return the sums of the last weeks. A week before the history's first day has NaN."""
    last_edge = len(history) - 1 - history.waited % WEEK
    edges = last_edge - WEEK * np.arange(weeks, -1, -1)
    totals = np.where(edges >= 0, history.confirmed[edges.clip(0)], np.nan)
    values = np.diff(totals)

    reports = history.reports
    assert reports is not None  # `History.cut` keeps them
    reports_nearby = np.convolve(~np.isnan(reports.confirmed), np.ones(WEEK))[HOLIDAY_SHIFT:]
    week_ends = edges[1:]
    is_reported = (reports_nearby[week_ends.clip(0)] > 0) & ~np.isnan(values)
    is_awaited = week_ends >= len(history) - history.waited

    if np.isnan(values[-1]):  # there is not even one whole week
        values[-1] = np.ptp(history.confirmed) / max(len(history) - 1, 1) * WEEK
    return _WeeklySums(values, is_reported & ~is_awaited)


def from_history(
    history: CaseTable, origin: pd.Timestamp, beside_counts: bool
) -> PeriodPanel | None:
    """Prepare the further series that a user or a data set gives the ensemble to learn from.

    Parameters
    ----------
    history
        The table of those series.
    origin
        The forecast origin. Later weeks are left out.
    beside_counts
        Whether the series that is forecast is a count. A rate such as influenza-like illness then
        loses most of its background level, which counts of confirmed cases do not have.

    Returns
    -------
    PeriodPanel or None
        The panel, or None if no series is long enough.
    """
    rows = history.frame[history.frame["date"] <= min(origin, history.last_report)]
    table = rows.pivot(index="date", columns="region", values="new_cases")
    if len(table) and history.facts.step == "week":
        tolerance = HOLIDAY_SHIFT * DAY
        weeks = pd.date_range(table.index[0], table.index[-1] + tolerance, freq="7D")
        table = table.reindex(weeks, method="nearest", tolerance=tolerance)

    counts = history.facts.kind == "count"
    table = table.where(table >= 0 if counts else table > 0)  # a rate of 0 is often no report
    table = table.loc[:, table.count() > 2 * len(AHEAD)]
    if table.empty:
        return None
    if beside_counts and not counts:
        background = BACKGROUND * table.rolling("730D").quantile(LOW_LEVEL)
        table = (table - background).clip(lower=0)
    return PeriodPanel(
        dates=table.index,
        values=table.ffill().bfill().to_numpy().T,
        known=table.notna().to_numpy().T,
        teaches=np.ones(table.shape[1], bool),
        counts=counts,
    )
