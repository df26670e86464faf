"""The book's one figure style. The colours are Okabe and Ito's, safe for colour-blind readers."""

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

BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, GREY, INK = "#E69F00", "#56B4E9", "#808080", "#222222"
PALETTE = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY]
COMPARTMENTS = {"S": SKY, "E": ORANGE, "I": VERMILION, "R": GREEN}
WIDTH = 7.6
SCREEN_DPI = 100  # pixels of a page for each inch of a figure
CHINESE_FONTS = ["Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "SimHei"]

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
    """Make the book's style matplotlib's default, for your own figures too."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(font for font in CHINESE_FONTS if font in installed)]
    mpl.rcParams.update(STYLE | {"font.family": fonts})


def panels(columns: int = 1, rows: int = 1, height: float = 3.6, **shared: Any) -> Any:
    """A page-wide figure and its axes, like `plt.subplots` but with nothing left open."""
    figure = NotebookFigure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend under the figure, where it cannot cover a curve."""
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(dict(zip(labels, handles, strict=True)))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def date_axis(ax: Axes, ticks: int = 8) -> None:
    first, last = ax.get_xlim()
    spec = ax.get_subplotspec()
    most = max(ticks // (spec.get_gridspec().ncols if spec else 1), 2) + 0.5
    # Whole weeks where they fit, so that ticks fall on one weekday.
    days = math.ceil((last - first) / most)
    ax.xaxis.set_major_locator(MultipleLocator(days if days < 5 else 7 * math.ceil(days / 7)))
    ax.xaxis.set_major_formatter(DateFormatter("%b %Y" if last - first > 300 else "%d %b"))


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
    """For curves of several years that are laid over each other."""
    ax.xaxis.set_major_locator(MonthLocator())
    ax.xaxis.set_major_formatter(DateFormatter("%b"))


def axis_text(label: str) -> str:
    """A series' own name, which may be long, as an axis can hold it."""
    return textwrap.fill(literal(label), 28)


def count_axis(ax: Axes, label: str, log: bool = False) -> None:
    """Whole numbers with thousands separators, from zero or on a log scale."""
    log = log and ax.dataLim.ymax > 0
    if log:
        ax.set_yscale("log", nonpositive="mask")
        low, high = ax.get_ylim()
        ax.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 3)))
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_ylim(bottom=min(0, ax.dataLim.ymin))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
    ax.set_ylabel(f"{label} (log scale)" if log and label else label)


def mark_cut(ax: Axes, train_end: pd.Timestamp, label: str = "Training cut") -> None:
    ax.axvline(date2num(train_end), color=INK, linewidth=1, linestyle=":", label=label)


def literal(text: str) -> str:
    """Text that matplotlib can draw, and will not read as mathematics."""
    if re.search("[\u2e80-\uffff]", text):  # its own font has no Chinese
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
    buffer = io.BytesIO()
    with ignoring_missing_glyphs():
        figure.savefig(buffer, format=file_format)
    return buffer.getvalue()
