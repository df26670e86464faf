"""A case table's series, drawn as it was reported."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epilib.errors import InputError
from epilib.plot import style
from epilib.plot.forecasts import MAX_PANELS, grid
from epilib.series import CaseTable
from epilib.series.steps import Step, periods

DEFAULT_PANELS = 6  # three rows of two, which fit on a laptop's screen


class _Quantity(NamedTuple):
    """The column of a case table that is drawn, and what the axis calls it."""

    column: str
    label: str


def plot_cases(cases: CaseTable, regions: str | Iterable[str] | None = None) -> Figure:
    """Draw a table's series as it was reported, with a panel for each region.

    A panel shows the new cases, or the rate, of each day, week or month. Nothing is repaired, and
    a missing report leaves a gap in the line. Counts that come at irregular intervals cannot be
    compared with each other, so their running total is drawn.

    Parameters
    ----------
    cases
        The table to draw.
    regions
        One region, or up to 12, by any of their names or codes. By default every region is drawn
        if there are at most 6. Otherwise the 6 with the highest values are, and the figure's
        title says so.

    Returns
    -------
    Figure
        A matplotlib figure. A notebook shows it when it is the last value of a cell, and
        `figure.savefig("cases.png")` writes it to a file.
    """
    quantity = _quantity(cases)
    title = ""
    if regions is not None:
        drawn = _resolved(cases, regions)
    elif len(cases.regions) <= DEFAULT_PANELS:
        drawn = cases.regions
    else:
        drawn = _highest_regions(cases, quantity.column)
        title = f"The {len(drawn)} of {len(cases.regions):,} regions with the highest values"

    figure, axes = grid(len(drawn))
    for ax, region in zip(axes, drawn, strict=True):
        _draw_region(ax, cases, region, quantity)
    if title:
        figure.suptitle(title)
    return figure


def _quantity(cases: CaseTable) -> _Quantity:
    """Return the column that holds the series as it was reported, with its label."""
    facts = cases.facts
    is_named = facts.name != "cases"
    own_name = facts.name[:1].upper() + facts.name[1:]
    if facts.kind == "rate":
        return _Quantity("new_cases", own_name if is_named else "Rate")

    has_values = cases.frame[["new_cases", "confirmed", "active"]].notna().any()
    if has_values["new_cases"] and facts.step != "irregular":
        name = own_name if is_named else "New cases"
        return _Quantity("new_cases", f"{name} per {facts.step}")
    if has_values["active"] and not has_values["confirmed"]:
        return _Quantity("active", "Active cases")
    return _Quantity("confirmed", f"{own_name}, running total")


def _resolved(cases: CaseTable, regions: str | Iterable[str]) -> list[str]:
    """Return the table's names of the regions that were asked for, each of them once."""
    asked_for = [regions] if isinstance(regions, str) else regions
    names = list(dict.fromkeys(cases.resolve(region) for region in asked_for))
    if not 1 <= len(names) <= MAX_PANELS:
        raise InputError(
            f"A plot can show 1 to {MAX_PANELS} regions, not {len(names)}. Name that many, or "
            "leave out `regions` to see those with the highest values."
        )
    return names


def _highest_regions(cases: CaseTable, column: str) -> list[str]:
    """Return the regions whose mean value is highest, with the highest first."""
    means = cases.frame.groupby("region")[column].mean()
    ranked = means.sort_values(ascending=False, kind="stable")
    return list(ranked.index[:DEFAULT_PANELS])


def _draw_region(ax: Axes, cases: CaseTable, region: str, quantity: _Quantity) -> None:
    """Draw one region's reports as dots that are joined by a line."""
    reports = cases.daily(region)[quantity.column].dropna()
    ax.set_title(style.literal(region))
    if reports.empty:
        ax.text(0.5, 0.5, "No reports", ha="center", va="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return
    line = _with_gaps(reports, cases.facts.step)
    ax.plot(line, "o-", color=style.BLUE, linewidth=1.2, markersize=2)
    style.count_axis(ax, style.axis_text(quantity.label))
    style.calendar_axis(ax)


def _with_gaps(reports: pd.Series, step: Step) -> pd.Series:
    """Return the reports with a NaN wherever some are missing, which breaks a drawn line."""
    if step == "irregular":
        return reports
    days_to_next = np.diff(reports.index.to_numpy("datetime64[D]")).astype(int)
    before_a_gap = reports.index[:-1][periods(days_to_next, step) > 1]
    gaps = before_a_gap + pd.Timedelta(days=1)
    return reports.reindex(reports.index.union(gaps))
