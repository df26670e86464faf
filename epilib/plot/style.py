"""The one style of all the book's figures, and helpers for their axes."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import (
    AutoDateLocator,
    ConciseDateFormatter,
    DateFormatter,
    MonthLocator,
    date2num,
)
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MultipleLocator, NullFormatter

from epilib.series.regions import english_name

# The six hues are Okabe and Ito's, which colour-blind readers can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
GREY = "#808080"
INK = "#222222"
PALETTE = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY]
COMPARTMENTS = {"S": SKY, "E": ORANGE, "I": VERMILION, "R": GREEN}

WIDTH = 7.6  # inches; all figures are as wide as the page, so that their text is equally large
SCREEN_DPI = 100  # pixels of a page for each inch of a figure
CHINESE_FONTS = ["Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "SimHei"]
EAST_ASIAN_CHARACTER = "[\u2e80-\uffff]"

# These four are round numbers, which only affect how an axis looks.
LABEL_CHARACTERS = 28  # in each line of a y axis's label
WEEKLY_TICKS_FROM = 5  # days between date ticks, from which they are rounded up to whole weeks
YEAR_LABELS_FROM = 300  # days on an axis, beyond which a label gives the year and not the day
SPARSE_LOG_TICKS_FROM = 300  # the ratio of a log axis's ends, beyond which 3, 30, ... get no tick

STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "figure.figsize": (WIDTH, 3.6),
    "font.size": 10,
    "grid.color": "#E6E6E6",
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "lines.linewidth": 2,
    "lines.markersize": 4,
    "savefig.dpi": 160,
    "savefig.facecolor": "white",
    "text.color": INK,
}


class NotebookFigure(Figure):
    """A figure that a notebook shows when it is the last value of a cell.

    A notebook can only show a plain `Figure` once pyplot has been used. This one is unknown to
    pyplot, so it is not shown a second time when the cell ends, and it needs no closing.
    """

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Return the image for IPython, and the width in pixels at which to show it."""
        return render(self), {"width": round(SCREEN_DPI * self.get_figwidth())}


def use_style() -> None:
    """Make the book's style matplotlib's default, so that your own figures have it too."""
    installed = {font.name for font in fontManager.ttflist}
    chinese_fonts = [font for font in CHINESE_FONTS if font in installed]
    mpl.rcParams.update(STYLE | {"font.family": ["DejaVu Sans", *chinese_fonts]})


def panels(columns: int = 1, rows: int = 1, height: float = 3.6, **shared: Any) -> Any:
    """Make a figure as wide as the page. Unlike one from `plt.subplots`, it needs no closing.

    Parameters
    ----------
    columns
        The number of panels side by side.
    rows
        The number of panels above each other.
    height
        The figure's height in inches.
    **shared
        Further arguments for `Figure.subplots`, such as ``sharey=True``.

    Returns
    -------
    figure : Figure
        The figure.
    axes : Axes or array of Axes
        Its only panel, or an array of its panels.
    """
    figure = NotebookFigure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def legend(figure: Figure, columns: int = 4) -> None:
    """Put one legend for all panels under a figure, where it cannot cover a curve.

    Parameters
    ----------
    figure
        The figure. A label that it has several times is listed once.
    columns
        The number of entries in each row of the legend.
    """
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(dict(zip(labels, handles, strict=True)))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def date_axis(ax: Axes, ticks: int = 8) -> None:
    """Label the x axis with evenly spaced dates.

    Parameters
    ----------
    ax
        Axes on which something has been drawn against dates.
    ticks
        About how many dates fit across the whole figure. Panels side by side share that number.
    """
    first, last = ax.get_xlim()
    days_shown = last - first
    place = ax.get_subplotspec()
    panels_in_row = place.get_gridspec().ncols if place else 1
    own_ticks = max(ticks // panels_in_row, 2)
    spacing = math.ceil(days_shown / (own_ticks + 0.5))
    if spacing >= WEEKLY_TICKS_FROM:
        spacing = 7 * math.ceil(spacing / 7)  # so that all ticks fall on the same weekday
    date_format = "%b %Y" if days_shown > YEAR_LABELS_FROM else "%d %b"
    ax.xaxis.set_major_locator(MultipleLocator(spacing))
    ax.xaxis.set_major_formatter(DateFormatter(date_format))


def calendar_axis(ax: Axes) -> None:
    """Label the x axis with round dates and their year, for a series of any length.

    Parameters
    ----------
    ax
        Axes on which something has been drawn against dates.
    """
    locator = AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def month_axis(ax: Axes) -> None:
    """Label the x axis with months alone, for curves of several years that are drawn together.

    Parameters
    ----------
    ax
        Axes on which something has been drawn against dates.
    """
    ax.xaxis.set_major_locator(MonthLocator())
    ax.xaxis.set_major_formatter(DateFormatter("%b"))


def count_axis(ax: Axes, label: str, log: bool = False) -> None:
    """Label the y axis with plain numbers, which have thousands separators.

    Parameters
    ----------
    ax
        Axes on which the counts have already been drawn.
    label
        The axis's label. On a log scale, "(log scale)" is added to it.
    log
        Whether to use a log scale, which needs a positive value. A linear scale includes zero.
    """
    if log and ax.dataLim.ymax > 0:
        ax.set_yscale("log", nonpositive="mask")
        low, high = ax.get_ylim()
        multiples = (1,) if high > SPARSE_LOG_TICKS_FROM * low else (1, 3)
        ax.yaxis.set_major_locator(LogLocator(subs=multiples))
        ax.yaxis.set_minor_formatter(NullFormatter())
        if label:
            label = f"{label} (log scale)"
    else:
        ax.set_ylim(bottom=min(0, ax.dataLim.ymin))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _position: f"{value:,.12g}"))
    ax.set_ylabel(label)


def name_rows(ax: Axes, names: list[str]) -> None:
    """Label the y axis with a name for each row, from the top down.

    Parameters
    ----------
    ax
        Axes on which the rows are drawn at the heights 0, 1, 2 and so on.
    names
        The rows' names.
    """
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)


def mark_cut(ax: Axes, train_end: pd.Timestamp, label: str = "Forecast origin") -> None:
    """Mark the forecast origin with a dotted vertical line.

    Parameters
    ----------
    ax
        Axes whose x axis shows dates.
    train_end
        The forecast origin.
    label
        The line's entry in the legend.
    """
    ax.axvline(date2num(train_end), color=INK, linewidth=1, linestyle=":", label=label)


def axis_text(label: str) -> str:
    """Prepare a series' own name, which may be long, to be the label of a y axis.

    Parameters
    ----------
    label
        The name.

    Returns
    -------
    str
        The `literal` text, broken into short lines.
    """
    return textwrap.fill(literal(label), LABEL_CHARACTERS)


def literal(text: str) -> str:
    """Prepare a name from the data, so that matplotlib draws it as it stands.

    Parameters
    ----------
    text
        A name, such as that of a region.

    Returns
    -------
    str
        The text with its dollar signs escaped, so that it is not read as mathematics. A known
        place's Chinese name is translated, because matplotlib's own font has no Chinese.
    """
    if re.search(EAST_ASIAN_CHARACTER, text):
        text = english_name(text)
    return text.replace("$", r"\$")


@contextmanager
def ignoring_missing_glyphs() -> Iterator[None]:
    """Return a context in which matplotlib does not warn of letters that its fonts lack.

    Returns
    -------
    Iterator[None]
        The context, for a `with` statement around the drawing of a figure.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def render(figure: Figure, file_format: str = "png") -> bytes:
    """Draw a figure as an image, without warnings about characters that the fonts lack.

    Parameters
    ----------
    figure
        The figure.
    file_format
        Any format that matplotlib can write, such as "png", "svg" or "pdf".

    Returns
    -------
    bytes
        The content of the image's file.
    """
    buffer = io.BytesIO()
    with ignoring_missing_glyphs():
        figure.savefig(buffer, format=file_format)
    return buffer.getvalue()
