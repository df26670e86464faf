"""The method diagrams."""

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from epilib.models.observer.window import windows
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


def coupling_diagram() -> Figure:
    figure, ax = canvas(3.1)
    for y, region in ((2.5, "n"), (0.6, "m")):
        note(ax, (0.6, y), f"region ${region}$", 11)
        for k, (letter, colour) in enumerate(style.COMPARTMENTS.items()):
            box(ax, (2.2 + 2.3 * k, y), (1.1, 0.7), f"${letter}_{region}$", colour, 12)
        for k, rate in enumerate([f"$g_{{{region}{region}}}$", r"$\sigma$", r"$\gamma$"]):
            arrow(ax, (2.78 + 2.3 * k, y), (3.95 + 2.3 * k, y))
            note(ax, (3.35 + 2.3 * k, y + (0.25 if region == "n" else -0.25)), rate, 12)
    arrow(ax, (6.8, 0.97), (3.4, 2.42), dashed=True)
    arrow(ax, (6.8, 2.13), (3.4, 0.68), dashed=True)
    note(ax, (7.9, 1.55), "$g_{nm}$: each region's cases\nalso infect the other")
    return figure


def lsnet_diagram() -> Figure:
    figure, ax = canvas(3.0)
    stages = [
        ("three days of\n$E, I, R$", style.SKY),
        ("LSTM\n22 units", style.VERMILION),
        ("three heads\n$C, a, k$", style.VERMILION),
        ("transform\n" + r"$\beta_E, \beta$", style.ORANGE),
        ("one SEIR\nstep", style.ORANGE),
    ]
    for k, (text, colour) in enumerate(stages):
        box(ax, (0.95 + 2.02 * k, 2.0), (1.6, 0.95), text, colour)
        if k:
            arrow(ax, (2.02 * k - 0.26, 2.0), (2.02 * k + 0.16, 2.0))
    note(ax, (4.0, 2.75), "learnt")
    note(ax, (8.0, 2.75), "fixed equations")
    box(ax, (9.03, 0.55), (1.6, 0.8), "tomorrow's\n$E, I, R$", style.GREEN)
    arrow(ax, (9.03, 1.52), (9.03, 0.94))
    arrow(ax, (1.4, 1.52), (1.4, 1.2), (8.6, 1.2), (8.6, 1.53))
    note(ax, (5, 1.02), "today's counts go straight to the SEIR step", 9.5)
    arrow(ax, (8.22, 0.45), (0.6, 0.45), (0.6, 1.53), dashed=True)
    note(ax, (4.6, 0.22), "in a forecast, the output becomes the newest input", 9.5)
    return figure


def migration_diagram() -> Figure:
    figure, ax = canvas(3.5)
    for k, (letter, colour) in enumerate(style.COMPARTMENTS.items()):
        box(ax, (1.3 + 2.55 * k, 1.75), (1.2, 0.8), f"${letter}$", colour, 13)
    for k, rate in enumerate(["contacts\n$k_t$", r"$\sigma$", r"$\gamma$"]):
        arrow(ax, (1.92 + 2.55 * k, 1.75), (3.26 + 2.55 * k, 1.75))
        note(ax, (2.57 + 2.55 * k, 2.0 if k else 2.12), rate, 12 if k else 10)
    for x, text in (
        (1.3, "arrivals from\neverywhere"),
        (3.85, "exposed arrivals\nfrom the source"),
    ):
        note(ax, (x, 3.15), text)
        arrow(ax, (x, 2.8), (x, 2.14))
        arrow(ax, (x, 1.35), (x, 0.6))
        note(ax, (x, 0.38), "departures")
    note(ax, (7.7, 0.85), "the ill and the removed do not travel")
    return figure


def emde_diagram() -> Figure:
    figure, ax = canvas(3.6)
    for x, day in ((0.9, "t"), (6.1, "t+1")):
        box(ax, (x, 2.75), (1.6, 0.8), f"modelled\n$S, E$ at ${day}$", style.ORANGE)
        box(ax, (x, 1.6), (1.6, 0.8), f"reported\n$I, R$ at ${day}$", style.SKY)
        for y in (2.75, 1.6):
            arrow(ax, (x + 0.82, y), (x + 1.72, y))
    for x in (3.5, 8.7):
        box(ax, (x, 2.17), (1.7, 1.95), "one day of\nSEIR and travel\nin every region", style.GREEN)
        box(ax, (x, 0.4), (1.7, 0.55), "modelled $I$", style.VERMILION)
        arrow(ax, (x, 1.18), (x, 0.68))
    arrow(ax, (4.37, 2.75), (5.29, 2.75))
    arrow(ax, (9.57, 2.75), (10, 2.75))
    arrow(ax, (4.37, 0.4), (6.1, 0.4), (6.1, 1.19), dashed=True)
    note(ax, (5.4, 0.18), "scored, then dropped", 9)
    return figure


def levels_diagram() -> Figure:
    figure, ax = canvas(3.0)
    roles = ["stays where it is", "learns from two of level 1", "learns from levels 1 and 2",
             "learns from any two better levels"]  # fmt: skip
    for level, role in enumerate(roles):
        y = 2.6 - 0.72 * level
        box(ax, (3.7, y), (4.4, 0.5), "", style.GREEN if level == 0 else style.SKY)
        ax.plot([1.9 + 0.6 * k for k in range(7)], [y] * 7, "o", color=style.GREY, ms=7)
        note(ax, (0.75, y), f"level {level + 1}" + {0: "\n(best)", 3: "\n(worst)"}.get(level, ""))
        ax.text(6.15, y, role, va="center")
    ax.plot(3.7, 0.44, "o", color=style.VERMILION, ms=10)
    for (x, y), name in (((2.5, 2.6), "a"), ((4.9, 1.16), "b")):
        ax.plot(x, y, "o", color=style.BLUE, ms=10)
        arrow(ax, (3.7 + 0.1 * (x - 3.7), 0.44 + 0.1 * (y - 0.44)), (0.93 * x + 0.26, y - 0.11))
        note(ax, (x + 0.26, y), f"${name}$", 12)
    note(ax, (3.44, 0.44), "$x$", 12)
    return figure


def ensemble_diagram() -> Figure:
    figure, ax = canvas(2.4)
    box(ax, (0.85, 1.35), (1.6, 0.9), "every region,\nup to the cut", style.SKY)
    box(ax, (3.0, 1.35), (1.75, 0.9), "new cases:\ndamped growth", style.ORANGE)
    for y, text in {
        1.9: "removals at\nlast week's rate",
        0.8: "removals by\nlength of stay",
    }.items():
        box(ax, (5.35, y), (1.8, 0.8), text, style.ORANGE)
        arrow(ax, (3.9, 1.35), (4.45, y))
        arrow(ax, (6.27, y), (6.85, 1.35 + 0.3 * (y - 1.35)))
    box(ax, (7.5, 1.35), (1.3, 0.9), "weighted\nmean", style.GREEN)
    box(ax, (9.3, 1.35), (1.3, 0.9), "23\nquantiles", style.GREEN)
    arrow(ax, (1.67, 1.35), (2.13, 1.35))
    arrow(ax, (8.17, 1.35), (8.65, 1.35))
    for x, verb in ((3.0, "corrected by"), (7.5, "learnt from"), (9.3, "sized by")):
        note(ax, (x, 0.55), f"{verb}\npast errors", 9)
    return figure
