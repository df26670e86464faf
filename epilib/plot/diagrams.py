"""The method diagrams."""

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from epilib.models.window import windows
from epilib.plot import style

Point = tuple[float, float]


def canvas(height: float) -> tuple[Figure, Axes]:
    """A blank sheet ten units wide."""
    figure, ax = style.panels(height=height * style.WIDTH / 10)
    ax.set(xlim=(0, 10), ylim=(0, height))
    ax.axis("off")
    return figure, ax


def box(ax: Axes, at: Point, size: Point, text: str, colour: str, fontsize: float = 10) -> None:
    corner = at[0] - size[0] / 2, at[1] - size[1] / 2
    shape = "round,pad=0,rounding_size=0.08"
    fill = to_rgba(colour, 0.18)
    ax.add_patch(FancyBboxPatch(corner, *size, shape, facecolor=fill, edgecolor=colour, lw=1.4))
    note(ax, at, text, fontsize)


def note(ax: Axes, at: Point, text: str, fontsize: float = 10) -> None:
    ax.text(*at, text, ha="center", va="center", fontsize=fontsize)


def arrow(ax: Axes, *points: Point, dashed: bool = False) -> None:
    """An arrow along straight segments."""
    line = "--" if dashed else "-"
    ax.plot(*zip(*points[:-1], strict=True), line, color=style.INK, linewidth=1.1)
    head = FancyArrowPatch(
        *points[-2:], arrowstyle="-|>", mutation_scale=12, color=style.INK, shrinkA=0, lw=1.1
    )
    ax.add_patch(head)


def seir_diagram() -> Figure:
    figure, ax = canvas(2.3)
    names = ["susceptible", "exposed", "infectious", "removed"]
    flows = [r"$\beta\,S\,I/N$", r"$\sigma E$", r"$\gamma I$"]
    for k, (letter, colour) in enumerate(style.COMPARTMENTS.items()):
        x = 0.9 + 2.73 * k
        box(ax, (x, 1.55), (1.5, 1.1), f"${letter}$\n{names[k]}", colour, 12)
        note(ax, (x, 0.5), ["never\ncounted", "never\ncounted", "reported as\nactive cases",
                            "reported as\nrecovered or dead"][k], 9.5)  # fmt: skip
        if k < 3:
            arrow(ax, (x + 0.78, 1.55), (x + 1.97, 1.55))
            note(ax, (x + 1.36, 1.85), flows[k], 12)
    return figure


def lstm_diagram(lags: int = 5) -> Figure:
    figure, ax = canvas(3.5)
    gap = 7 / lags
    for k in range(lags):
        x = gap * (k + 0.5)
        day = "t" if k == lags - 1 else f"t-{lags - 1 - k}"
        box(ax, (x, 1.2), (0.72 * gap, 0.65), f"$x_{{{day}}}$", style.SKY, 12)
        box(ax, (x, 2.5), (0.72 * gap, 0.8), "LSTM\ncell", style.VERMILION)
        arrow(ax, (x, 1.53), (x, 2.12))
        arrow(ax, (x + 0.36 * gap, 2.5), (x + 0.64 * gap if k < lags - 1 else 7.9, 2.5))
    note(ax, (3.5, 3.25), "one cell, used once for each day, passes on its memory $h$ and $c$")
    box(ax, (8.7, 2.5), (1.6, 0.8), "linear\nlayer", style.VERMILION)
    box(ax, (8.7, 1.2), (1.6, 0.65), r"$\hat{x}_{t+1}$", style.GREEN, 12)
    arrow(ax, (8.7, 2.1), (8.7, 1.5))
    arrow(ax, (8.7, 0.87), (8.7, 0.45), (7 - gap / 2, 0.45), (7 - gap / 2, 0.88), dashed=True)
    note(ax, (7.4, 0.15), "the prediction becomes the newest input")
    note(ax, (2.6, 0.45), r"$x = (S, E, I, R)$, each scaled to $[0, 1]$")
    return figure


def window_diagram(window: int = 7, last_window: int = 3, days: int = 10) -> Figure:
    spans = list(windows(days, window, last_window))
    figure, ax = style.panels(height=3.3)
    for row, span in enumerate(spans):
        shrunk = span.stop - span.start < window
        colour, label = (style.PURPLE, "Shrinking") if shrunk else (style.BLUE, "Sliding")
        ax.plot([span.start + 1, span.stop], [row, row], "o-", color=colour, ms=6, label=label)
        start = "Start: reported $I$ and $R$, inherited $E$"
        ax.plot(span.start + 1, row, "s", color=style.INK, ms=7, label=start)
    ax.plot([days, days + 4], [len(spans) - 1] * 2, "--", color=style.VERMILION, zorder=1,
            label="Forecast")  # fmt: skip
    ax.axvline(days, color=style.INK, linewidth=1, linestyle=":", label="Training cut")
    ax.set_yticks(range(len(spans)), [f"window {k + 1}" for k in range(len(spans))])
    ax.set(xlabel="Day", xticks=range(1, days + 5), ylim=(len(spans) - 0.4, -0.6))
    style.legend(figure, 3)
    return figure
