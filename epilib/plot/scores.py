"""Errors drawn side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from epilib.plot import style

PERCENT = FuncFormatter(lambda value, _: f"{value:,.12g}%")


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
