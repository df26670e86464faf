"""Errors drawn side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from epilib.plot import style

PERCENT = FuncFormatter(lambda value, _: f"{value:,.12g}%")
VERDICT_MARKS = {
    "differs": ("x", style.VERMILION),
    "close": ("s", style.ORANGE),
    "reproduced": ("o", style.BLUE),
}


def draw_errors(ax: Axes, errors: Mapping[str, ArrayLike], colours: list[str], dot: str) -> None:
    """A row of dots for each label, one for each error, with a bar at their median."""
    for row, (values, colour) in enumerate(zip(errors.values(), colours, strict=True)):
        points = np.atleast_1d(np.asarray(values, dtype=float))
        spread = np.linspace(-0.22, 0.22, len(points) + 2)[1:-1]
        ax.plot(points, row + spread, "o", color=colour, alpha=0.7, markersize=5)
        if len(points) > 1:
            ax.plot(np.median(points), row, "|", color=style.INK, ms=20, mew=2, label="Median")
    ax.plot([], [], "o", color=style.GREY, label=dot)
    ax.set_yticks(range(len(errors)), list(errors))
    ax.set_ylim(len(errors) - 0.5, -0.5)
    ax.grid(axis="x")


def plot_panel(errors: pd.DataFrame, colours: list[str]) -> Figure:
    """Each method's MAPE (columns) in many places (rows)."""
    figure, ax = style.panels(height=1.2 + 0.5 * errors.shape[1])
    draw_errors(ax, {str(name): errors[name] for name in errors}, colours, "One place")
    ax.set(xscale="log", xlabel="MAPE of active cases over 21 days (log scale)")
    ax.xaxis.set_major_locator(LogLocator())
    ax.xaxis.set_major_formatter(PERCENT)
    ax.xaxis.set_minor_formatter(NullFormatter())
    style.legend(figure)
    return figure


def plot_scorecard(card: pd.DataFrame) -> Figure:
    """A mark for each published number, placed by the ratio of ours to it, in its `group`'s row."""
    names = list(card["group"].unique())
    figure, ax = style.panels(height=1.6 + 0.42 * len(names))
    numbers = card[["reproduced", "published"]].apply(pd.to_numeric, errors="coerce")
    ratio = (numbers["reproduced"] / numbers["published"]).clip(1e-3, 1e4)
    # The golden ratio scatters a row's marks evenly, and the same way every time.
    y = card["group"].map(names.index) + 0.7 * (np.arange(len(card)) * 0.618 % 1 - 0.5)
    ax.axvline(1, color=style.INK, lw=0.8)
    for verdict, (marker, colour) in VERDICT_MARKS.items():
        own = card["verdict"] == verdict
        ax.plot(
            ratio[own], y[own], marker, color=colour, ms=4.5, alpha=0.8, label=verdict.capitalize()
        )
    ax.set(xscale="log", xlabel="Our figure over the published one (log scale)", xlim=(6e-4, 1.7e4))
    ax.set_xticks(
        10.0 ** np.arange(-3, 5), ["≤ 0.001", "0.01", "0.1", "1", "10", "100", "1,000", "≥ 10,000"]
    )
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(False)
    for row in range(0, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F2F2F2", zorder=0)
    style.legend(figure)
    return figure
