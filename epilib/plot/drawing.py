"""The boxes, arrows and notes of which the diagrams are made.

Positions and sizes are in the units of a `canvas`, which is ten units wide.
"""

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from epilib.plot import style

Point = tuple[float, float]
CANVAS_WIDTH = 10


def canvas(height: float) -> tuple[Figure, Axes]:
    """Make a blank sheet as wide as the page, with (0, 0) in its lower left corner.

    Parameters
    ----------
    height
        Its height, in units of a tenth of its width.

    Returns
    -------
    figure : Figure
        The figure.
    ax : Axes
        The sheet to draw on.
    """
    figure, ax = style.panels(height=height * style.WIDTH / CANVAS_WIDTH)
    ax.set(xlim=(0, CANVAS_WIDTH), ylim=(0, height))
    ax.axis("off")
    return figure, ax


def box(ax: Axes, at: Point, size: Point, text: str, colour: str, fontsize: float = 10) -> None:
    """Draw a rounded box with text in it.

    Parameters
    ----------
    ax
        The sheet.
    at
        The box's centre.
    size
        Its width and its height.
    text
        What it says.
    colour
        The colour of its edge. It is filled with a pale shade of the same colour.
    fontsize
        The size of the text in points.
    """
    x, y = at
    width, height = size
    corner = (x - width / 2, y - height / 2)
    shape = "round,pad=0,rounding_size=0.08"
    fill = to_rgba(colour, alpha=0.18)
    patch = FancyBboxPatch(corner, width, height, shape, facecolor=fill, edgecolor=colour, lw=1.4)
    ax.add_patch(patch)
    note(ax, at, text, fontsize)


def note(ax: Axes, at: Point, text: str, fontsize: float = 10) -> None:
    """Write text.

    Parameters
    ----------
    ax
        The sheet.
    at
        The centre of the text.
    text
        What it says.
    fontsize
        Its size in points.
    """
    x, y = at
    ax.text(x, y, text, ha="center", va="center", fontsize=fontsize)


def arrow(ax: Axes, *points: Point, dashed: bool = False) -> None:
    """Draw an arrow that is made of straight segments.

    Parameters
    ----------
    ax
        The sheet.
    *points
        Its start, any corners, and its tip.
    dashed
        Whether to dash the segments before the last one.
    """
    *shaft, tip = points
    shaft_x = [x for x, _y in shaft]
    shaft_y = [y for _x, y in shaft]
    ax.plot(shaft_x, shaft_y, "--" if dashed else "-", color=style.INK, linewidth=1.1)
    last_segment = FancyArrowPatch(
        shaft[-1], tip, arrowstyle="-|>", mutation_scale=12, color=style.INK, shrinkA=0, lw=1.1
    )
    ax.add_patch(last_segment)
