"""A figure as wide as the page, laid out again for a phone with its text at the same size."""

import math
import textwrap

from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.legend import Legend
from matplotlib.ticker import MultipleLocator

from epilib.plot.style import date_axis

# These sizes are in inches.
WIDTH = 3.9  # which fills a screen of 390 pixels
PANEL_HEIGHT = 2.3
MARGIN_HEIGHT = 0.3
LINE_HEIGHT = 0.22  # of one row of a legend

# These are the numbers of characters that fit into a line at that width.
TITLE_CHARACTERS = 32
X_LABEL_CHARACTERS = 38
Y_LABEL_CHARACTERS = 24
LEGEND_CHARACTERS = 20  # in each of two columns
LONGEST_TICK = 16

USUAL_LEGEND_ROWS = 2  # for which a figure's height already has room


def make_narrow(figure: Figure) -> bool:
    """Stack a figure's panels in one narrow column, unless that would make it hard to read.

    Parameters
    ----------
    figure
        The figure, which is changed in place.

    Returns
    -------
    bool
        Whether the figure was changed. If not, a phone has to scroll it sideways.
    """
    if not all(_can_be_narrow(ax) for ax in figure.axes):
        return False
    height = _stack_panels(figure)
    for ax in figure.axes:
        _wrap_labels(ax)
        _make_dates_fit(ax)
    for legend in list(figure.legends):
        rows = _narrow_legend(figure, legend)
        height += LINE_HEIGHT * (rows - USUAL_LEGEND_ROWS)
    figure.set_size_inches(WIDTH, height)
    return True


def _can_be_narrow(ax: Axes) -> bool:
    """Return whether a panel is an ordinary plot, which does not need the page's full width."""
    is_diagram = not ax.axison
    is_grid_of_numbers = bool(ax.images)
    is_colour_bar = ax.get_label() == "<colorbar>"
    is_placed_by_hand = ax.get_subplotspec() is None
    has_long_ticks = any(len(tick.get_text()) > LONGEST_TICK for tick in ax.get_yticklabels())
    return not (
        is_diagram or is_grid_of_numbers or is_colour_bar or is_placed_by_hand or has_long_ticks
    )


def _stack_panels(figure: Figure) -> float:
    """Move panels that stand side by side into one column, and return the height that they need."""
    places: dict[Axes, SubplotSpec] = {}
    for ax in figure.axes:
        place = ax.get_subplotspec()
        assert place is not None
        places[ax] = place
    if all(place.get_gridspec().ncols == 1 for place in places.values()):
        return figure.get_figheight()

    # `num1` numbers the cells of the old grid. Twin axes share a cell, and so stay together.
    cells = sorted({place.num1 for place in places.values()})
    column = figure.add_gridspec(len(cells), 1)
    for ax, place in places.items():
        _give_own_labels(ax, places)
        ax.set_subplotspec(column[cells.index(place.num1)])
    return PANEL_HEIGHT * len(cells) + MARGIN_HEIGHT


def _give_own_labels(ax: Axes, places: dict[Axes, SubplotSpec]) -> None:
    """Give a panel the labels that it used to share with its neighbours."""
    for other, place in places.items():
        is_in_same_row = place.rowspan == places[ax].rowspan
        if is_in_same_row and ax.get_shared_y_axes().joined(ax, other):
            ax.set_ylabel(ax.get_ylabel() or other.get_ylabel())
    ax.tick_params(labelbottom=True, labelleft=ax.yaxis.get_label_position() == "left")


def _wrap_labels(ax: Axes) -> None:
    """Break a panel's title and the labels of its axes into lines that fit."""
    ax.set_title(_wrapped(ax.get_title("left"), TITLE_CHARACTERS), loc="left")
    ax.set_xlabel(_wrapped(ax.get_xlabel(), X_LABEL_CHARACTERS))
    ax.set_ylabel(_wrapped(ax.get_ylabel(), Y_LABEL_CHARACTERS))


def _wrapped(text: str, width: int) -> str:
    """Return text in lines of at most `width` characters, with its own line breaks kept."""
    return "\n".join(textwrap.fill(line, width) for line in text.split("\n"))


def _make_dates_fit(ax: Axes) -> None:
    """Show fewer dates on an axis from `date_axis`, and turn the names on one from `month_axis`."""
    formatter = ax.xaxis.get_major_formatter()
    if not isinstance(formatter, DateFormatter):
        return
    if isinstance(ax.xaxis.get_major_locator(), MultipleLocator):
        date_axis(ax, ticks=4)
    elif formatter.fmt == "%b":
        ax.tick_params(axis="x", labelrotation=90)


def _narrow_legend(figure: Figure, legend: Legend) -> int:
    """Replace a legend by one with one or two columns, and return its number of rows."""
    labels = [textwrap.fill(text.get_text(), 2 * LEGEND_CHARACTERS) for text in legend.texts]
    handles = [handle for handle in legend.legend_handles if handle is not None]
    has_long_label = any(len(label) > LEGEND_CHARACTERS for label in labels)
    columns = 1 if has_long_label else 2
    legend.remove()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1)
    return math.ceil(len(labels) / columns)
