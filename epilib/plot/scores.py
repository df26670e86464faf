"""Figures that put errors side by side, and our results beside the published ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from epilib.plot import style

PERCENT = FuncFormatter(lambda value, _position: f"{value:,.12g}%")
VERDICT_MARKS = {  # the marker and the colour of each verdict
    "differs": ("x", style.VERMILION),
    "close": ("s", style.ORANGE),
    "reproduced": ("o", style.BLUE),
}
# The ticks of the scorecard's axis. A ratio beyond either end is drawn at that end.
RATIO_TICKS = {
    0.001: "≤ 0.001",
    0.01: "0.01",
    0.1: "0.1",
    1: "1",
    10: "10",
    100: "100",
    1000: "1,000",
    10_000: "≥ 10,000",
}
# The fractional parts of this number's multiples lie evenly between 0 and 1.
GOLDEN_RATIO = 0.618


def draw_errors(ax: Axes, errors: Mapping[str, ArrayLike], colours: list[str], dot: str) -> None:
    """Draw a row of dots for each method, with a dot for each error and a bar at their median.

    Parameters
    ----------
    ax
        The panel.
    errors
        One error, or several, for each row's label.
    colours
        A colour for each row.
    dot
        What one dot stands for, such as "One place". It goes into the legend.
    """
    for row, (values, colour) in enumerate(zip(errors.values(), colours, strict=True)):
        points = np.atleast_1d(np.asarray(values, dtype=float))
        # Each dot gets its own height, so that equal errors do not hide each other. Leaving out
        # both ends puts a single dot in the middle.
        offsets = np.linspace(-0.22, 0.22, len(points) + 2)[1:-1]
        ax.plot(points, row + offsets, "o", color=colour, alpha=0.7, markersize=5)
        if len(points) > 1:
            ax.plot(np.median(points), row, "|", color=style.INK, ms=20, mew=2, label="Median")
    ax.plot([], [], "o", color=style.GREY, label=dot)  # which appears only in the legend
    style.name_rows(ax, list(errors))
    ax.grid(axis="x")


def plot_panel(errors: pd.DataFrame, colours: list[str]) -> Figure:
    """Draw each method's errors in many places.

    Parameters
    ----------
    errors
        The mean absolute percentage error (MAPE) of active cases over 21 days, with a row for each
        place and a column for each method.
    colours
        A colour for each method.

    Returns
    -------
    Figure
        One panel, with a row of dots for each method.
    """
    by_method = {str(method): errors[method] for method in errors.columns}
    figure, ax = style.panels(height=1.2 + 0.5 * len(by_method))
    draw_errors(ax, by_method, colours, "One place")
    ax.set(xscale="log", xlabel="MAPE of active cases over 21 days (log scale)")
    ax.xaxis.set_major_locator(LogLocator())
    ax.xaxis.set_major_formatter(PERCENT)
    ax.xaxis.set_minor_formatter(NullFormatter())
    style.legend(figure)
    return figure


def plot_scorecard(card: pd.DataFrame) -> Figure:
    """Draw a mark for each published number, at the ratio of our result to it.

    Parameters
    ----------
    card
        Rows of the scorecard, with the columns `published`, `reproduced`, `verdict` and `group`.

    Returns
    -------
    Figure
        One panel, with a row for each group.
    """
    groups = list(card["group"].unique())
    ours = pd.to_numeric(card["reproduced"], errors="coerce")
    published = pd.to_numeric(card["published"], errors="coerce")
    ratios = (ours / published).clip(min(RATIO_TICKS), max(RATIO_TICKS))
    # The marks are scattered over the height of their row, in the same way every time.
    scatter = np.arange(len(card)) * GOLDEN_RATIO % 1 - 0.5
    heights = card["group"].map(groups.index) + 0.7 * scatter

    figure, ax = style.panels(height=1.6 + 0.42 * len(groups))
    ax.axvline(1, color=style.INK, lw=0.8)
    for verdict, (marker, colour) in VERDICT_MARKS.items():
        own = card["verdict"] == verdict
        label = verdict.capitalize()
        ax.plot(ratios[own], heights[own], marker, color=colour, ms=4.5, alpha=0.8, label=label)
    ax.set(
        xscale="log",
        xlabel="Our value divided by the published value (log scale)",
        xlim=(6e-4, 1.7e4),
    )
    ax.set_xticks(list(RATIO_TICKS), list(RATIO_TICKS.values()))
    ax.xaxis.set_minor_locator(NullLocator())
    style.name_rows(ax, groups)
    ax.grid(False)
    for row in range(0, len(groups), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F2F2F2", zorder=0)
    style.legend(figure)
    return figure
