"""The few lines in which `epilib forecast` tells a person what its CSV says."""

import math
from typing import NamedTuple

import pandas as pd

from epilib.models import Forecast
from epilib.models.targets import days_per_step, observed
from epilib.series import with_estimates

# These limits keep the answer within one screen. They are round numbers, not tuned.
MOST_STEPS = 6  # that are all shown; of more, only some are
MOST_REGIONS_IN_FULL = 2
REGIONS_IN_DIGEST = 5
DAYS_PER_WEEK = 7

Row = list[str]


def answer(forecast: Forecast, intervals: bool = True) -> list[str]:
    """Describe a forecast in plain lines.

    Parameters
    ----------
    forecast
        A forecast that has its `reports`.
    intervals
        Whether to give the 95% intervals, which takes most models one more fit.

    Returns
    -------
    list of str
        For one or two regions, the last report and the forecast step by step. For more, the last
        report and the last step of the regions with the highest forecasts.
    """
    summary = forecast.summary(intervals)
    if len(forecast.regions) > MOST_REGIONS_IN_FULL:
        return _digest(forecast, summary)
    lines = []
    for region in forecast.regions:
        lines += _step_by_step(forecast, region, summary.loc[region])
    return lines


def _step_by_step(forecast: Forecast, region: str, steps: pd.DataFrame) -> list[str]:
    """Return the lines for one region, given its rows of the summary."""
    last = _last_report(forecast, region)
    decimals = _decimals(forecast, region)
    lines = [_heading(forecast, region)]
    if last is not None:
        what = "Last estimate" if last.estimated else "Last report"
        lines.append(f"{what}: {last.value:,.{decimals}f} on {last.date:%Y-%m-%d}.")

    rows = [["date", *_forecast_headers(steps)]]
    for position in _steps_shown(len(steps), forecast.target):
        date = steps.index[position]
        rows.append([f"{date:%Y-%m-%d}", *_forecast_cells(steps.loc[date], decimals)])
    return lines + _aligned(rows)


def _digest(forecast: Forecast, summary: pd.DataFrame) -> list[str]:
    """Return the lines for many regions, with a row for each of the highest few."""
    last_date = forecast.values.index[-1]
    highest = forecast.values.loc[last_date].nlargest(REGIONS_IN_DIGEST).index
    count = len(forecast.regions)
    which = f"The {len(highest)} highest forecasts" if len(highest) < count else "The forecasts"
    lines = [_heading(forecast, f"{count:,} regions"), f"{which} for {last_date:%Y-%m-%d} are:"]

    rows = [["region", "last report", *_forecast_headers(summary)]]
    for region in highest:
        decimals = _decimals(forecast, region)
        last = _last_report(forecast, region)
        if last is None:
            last_text = "none"
        elif last.estimated:
            last_text = f"{last.value:,.{decimals}f} (estimate)"
        else:
            last_text = f"{last.value:,.{decimals}f}"
        step = summary.loc[region].loc[last_date]
        rows.append([region, last_text, *_forecast_cells(step, decimals)])
    return lines + _aligned(rows)


def _heading(forecast: Forecast, where: str) -> str:
    """Return the line that says what was forecast, for which place, how and from when."""
    origin = f"{forecast.reference_date:%Y-%m-%d}"
    return f"Forecast for {where}, by {forecast.model}, from {origin}: {forecast.label}."


class _LastReport(NamedTuple):
    """The last known value of the target, and whether it had to be estimated."""

    date: pd.Timestamp
    value: float
    estimated: bool


def _last_report(forecast: Forecast, region: str) -> _LastReport | None:
    """Return the target's last known value up to the forecast origin, if it has any."""
    if forecast.reports is None:
        return None
    cases = forecast.reports
    estimated = False
    if forecast.target == "active":
        cases = with_estimates(cases.select(region), [region], forecast.reference_date)
        estimated = region in cases.facts.estimated
    known = observed(cases, region, forecast.target).dropna()
    if known.empty:
        return None
    return _LastReport(known.index[-1], known.iloc[-1], estimated)


def _steps_shown(count: int, target: str) -> list[int]:
    """Return the positions of the steps to show: all of a few, or else evenly spaced ones."""
    if count <= MOST_STEPS:
        return list(range(count))
    spacing = math.ceil(count / (MOST_STEPS - 1))  # The first step takes a row of its own.
    if days_per_step(target) == 1 and count >= 2 * DAYS_PER_WEEK:
        # Days are easiest to compare when they are whole weeks apart.
        spacing = DAYS_PER_WEEK * math.ceil(spacing / DAYS_PER_WEEK)
    return sorted({0, *range(spacing - 1, count, spacing), count - 1})


def _decimals(forecast: Forecast, region: str) -> int:
    """Return the decimals to show for a region, which are fewer than the CSV's for large values."""
    largest = forecast.values[region].max()
    is_rate = forecast.reports is not None and forecast.reports.facts.kind == "rate"
    if largest >= 100 or (largest >= 10 and not is_rate):
        return 0
    if largest >= 10:
        return 1
    if largest <= 0:
        return forecast.decimals
    three_digits = 2 - math.floor(math.log10(largest))
    return min(three_digits, forecast.decimals)


def _forecast_headers(summary: pd.DataFrame) -> Row:
    """Return the headers of the cells that `_forecast_cells` writes."""
    return ["median", "95% interval"] if "lower_95" in summary else ["median"]


def _forecast_cells(step: pd.Series, decimals: int) -> Row:
    """Return the median of one row of the summary, and its 95% interval if it has one."""
    cells = [f"{step['median']:,.{decimals}f}"]
    if "lower_95" in step:
        cells.append(f"{step['lower_95']:,.{decimals}f} to {step['upper_95']:,.{decimals}f}")
    return cells


def _aligned(rows: list[Row]) -> list[str]:
    """Return the rows as indented lines, with the first column to the left and the rest right."""
    name_width, *number_widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for name, *numbers in rows:
        cells = [name.ljust(name_width), *map(str.rjust, numbers, number_widths)]
        lines.append("  " + "   ".join(cells))
    return lines
