"""The diagrams that explain each method.

The numbers in this file are positions and sizes on a sheet that is ten units wide.
"""

from matplotlib.figure import Figure

from epilib.models.observer.window import windows
from epilib.plot import style
from epilib.plot.drawing import arrow, box, canvas, note


def seir_diagram() -> Figure:
    """Draw the four SEIR compartments, the flows between them, and which of them are reported.

    Returns
    -------
    Figure
        The diagram.
    """
    figure, ax = canvas(2.3)
    names = {"S": "susceptible", "E": "exposed", "I": "infectious", "R": "removed"}
    in_the_data = {
        "S": "never\ncounted",
        "E": "never\ncounted",
        "I": "reported as\nactive cases",
        "R": "reported as\nrecovered or dead",
    }
    outflows = {"S": r"$\beta\,S\,I/N$", "E": r"$\sigma E$", "I": r"$\gamma I$"}
    for column, (letter, colour) in enumerate(style.COMPARTMENTS.items()):
        x = 0.9 + 2.73 * column
        box(ax, (x, 1.55), (1.5, 1.1), f"${letter}$\n{names[letter]}", colour, fontsize=12)
        note(ax, (x, 0.5), in_the_data[letter], fontsize=9.5)
        if letter in outflows:
            arrow(ax, (x + 0.78, 1.55), (x + 1.97, 1.55))
            note(ax, (x + 1.36, 1.85), outflows[letter], fontsize=12)
    return figure


def lstm_diagram(lags: int = 5) -> Figure:
    """Draw how an LSTM network predicts the next day from the last few.

    Parameters
    ----------
    lags
        The number of days that the network reads.

    Returns
    -------
    Figure
        The diagram.
    """
    figure, ax = canvas(3.5)
    gap = 7 / lags
    for column in range(lags):
        x = gap * (column + 0.5)
        days_back = lags - 1 - column
        day = f"t-{days_back}" if days_back else "t"
        next_box_edge = x + 0.64 * gap if days_back else 7.9
        box(ax, (x, 1.2), (0.72 * gap, 0.65), f"$x_{{{day}}}$", style.SKY, fontsize=12)
        box(ax, (x, 2.5), (0.72 * gap, 0.8), "LSTM\ncell", style.VERMILION)
        arrow(ax, (x, 1.53), (x, 2.12))
        arrow(ax, (x + 0.36 * gap, 2.5), (next_box_edge, 2.5))
    note(ax, (3.5, 3.25), "one cell, used once for each day, passes on its memory $h$ and $c$")

    box(ax, (8.7, 2.5), (1.6, 0.8), "linear\nlayer", style.VERMILION)
    box(ax, (8.7, 1.2), (1.6, 0.65), r"$\hat{x}_{t+1}$", style.GREEN, fontsize=12)
    arrow(ax, (8.7, 2.1), (8.7, 1.5))

    newest_input = 7 - gap / 2
    arrow(ax, (8.7, 0.87), (8.7, 0.45), (newest_input, 0.45), (newest_input, 0.88), dashed=True)
    note(ax, (7.4, 0.15), "the prediction becomes the newest input")
    note(ax, (2.6, 0.45), r"$x = (S, E, I, R)$, each scaled to $[0, 1]$")
    return figure


def window_diagram(window: int = 7, last_window: int = 3, days: int = 10) -> Figure:
    """Draw the windows to which the observer is fitted, which slide and then shrink.

    Parameters
    ----------
    window
        The days in a sliding window.
    last_window
        The days in the last and shortest window.
    days
        The days of training data.

    Returns
    -------
    Figure
        The diagram.
    """
    spans = list(windows(days, window, last_window))
    figure, ax = style.panels(height=3.3)
    start_label = "First day of the window"
    for row, span in enumerate(spans):
        has_shrunk = span.stop - span.start < window
        colour = style.PURPLE if has_shrunk else style.BLUE
        label = "Shrinking window" if has_shrunk else "Sliding window"
        first_day = span.start + 1  # the axis counts days from 1
        ax.plot([first_day, span.stop], [row, row], "o-", color=colour, ms=6, label=label)
        ax.plot(first_day, row, "s", color=style.INK, ms=7, label=start_label)

    last_row = len(spans) - 1
    last_day = days + 4
    forecast_days = [days, last_day]
    ax.plot(
        forecast_days, [last_row, last_row], "--", color=style.VERMILION, zorder=1, label="Forecast"
    )
    ax.axvline(days, color=style.INK, linewidth=1, linestyle=":", label="Forecast origin")
    ax.set_yticks(range(len(spans)), [f"window {row + 1}" for row in range(len(spans))])
    ax.set(xlabel="Day", xticks=range(1, last_day + 1), ylim=(len(spans) - 0.4, -0.6))
    style.legend(figure, columns=3)
    return figure


def coupling_diagram() -> Figure:
    """Draw two regions' SEIR models, in which each region's cases also infect the other.

    Returns
    -------
    Figure
        The diagram.
    """
    figure, ax = canvas(3.1)
    for region, y, rate_offset in (("n", 2.5, 0.25), ("m", 0.6, -0.25)):
        note(ax, (0.6, y), f"region ${region}$", fontsize=11)
        for column, (letter, colour) in enumerate(style.COMPARTMENTS.items()):
            x = 2.2 + 2.3 * column
            box(ax, (x, y), (1.1, 0.7), f"${letter}_{region}$", colour, fontsize=12)
        rates = [f"$g_{{{region}{region}}}$", r"$\sigma$", r"$\gamma$"]
        for column, rate in enumerate(rates):
            shift = 2.3 * column
            arrow(ax, (2.78 + shift, y), (3.95 + shift, y))
            note(ax, (3.35 + shift, y + rate_offset), rate, fontsize=12)

    arrow(ax, (6.8, 0.97), (3.4, 2.42), dashed=True)
    arrow(ax, (6.8, 2.13), (3.4, 0.68), dashed=True)
    note(ax, (7.9, 1.55), "$g_{nm}$: each region's cases\nalso infect the other")
    return figure


def lsnet_diagram() -> Figure:
    """Draw LS-Net, in which a network supplies the rates for one step of an SEIR model.

    Returns
    -------
    Figure
        The diagram.
    """
    figure, ax = canvas(3.0)
    stages = [
        ("three days of\n$E, I, R$", style.SKY),
        ("LSTM\n22 units", style.VERMILION),
        ("three outputs\n$u_1, u_2, u_3$", style.VERMILION),
        ("two rates\n" + r"$\beta_E, \beta$", style.ORANGE),
        ("one SEIR\nstep", style.ORANGE),
    ]
    for column, (text, colour) in enumerate(stages):
        shift = 2.02 * column
        box(ax, (0.95 + shift, 2.0), (1.6, 0.95), text, colour)
        if column > 0:
            arrow(ax, (shift - 0.26, 2.0), (shift + 0.16, 2.0))
    note(ax, (4.0, 2.75), "trained network")
    note(ax, (8.0, 2.75), "fixed equations")

    box(ax, (9.03, 0.55), (1.6, 0.8), "tomorrow's\n$E, I, R$", style.GREEN)
    arrow(ax, (9.03, 1.52), (9.03, 0.94))
    arrow(ax, (1.4, 1.52), (1.4, 1.2), (8.6, 1.2), (8.6, 1.53))
    note(ax, (5, 1.02), "today's counts go straight to the SEIR step", fontsize=9.5)
    arrow(ax, (8.22, 0.45), (0.6, 0.45), (0.6, 1.53), dashed=True)
    note(ax, (4.6, 0.22), "in a forecast, the prediction becomes the newest input", fontsize=9.5)
    return figure


def migration_diagram() -> Figure:
    """Draw an SEIR model whose susceptible and exposed people travel.

    Returns
    -------
    Figure
        The diagram.
    """
    figure, ax = canvas(3.5)
    gap = 2.55
    for column, (letter, colour) in enumerate(style.COMPARTMENTS.items()):
        box(ax, (1.3 + gap * column, 1.75), (1.2, 0.8), f"${letter}$", colour, fontsize=13)
    for column in range(len(style.COMPARTMENTS) - 1):
        arrow(ax, (1.92 + gap * column, 1.75), (3.26 + gap * column, 1.75))
    note(ax, (2.57, 2.12), "contacts\n$c_t$")
    note(ax, (2.57 + gap, 2.0), r"$\sigma$", fontsize=12)
    note(ax, (2.57 + 2 * gap, 2.0), r"$\gamma$", fontsize=12)

    arrivals = [(1.3, "arrivals from\neverywhere"), (3.85, "exposed arrivals\nfrom the source")]
    for x, text in arrivals:
        note(ax, (x, 3.15), text)
        arrow(ax, (x, 2.8), (x, 2.14))
        arrow(ax, (x, 1.35), (x, 0.6))
        note(ax, (x, 0.38), "departures")
    note(ax, (7.7, 0.85), "the ill and the removed do not travel")
    return figure


def emde_diagram() -> Figure:
    """Draw two days of the EMDE model, each of which starts from the reported I and R.

    Returns
    -------
    Figure
        The diagram.
    """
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

    # The modelled S and E go on to the next day, but the modelled I does not.
    arrow(ax, (4.37, 2.75), (5.29, 2.75))
    arrow(ax, (9.57, 2.75), (10, 2.75))
    arrow(ax, (4.37, 0.4), (6.1, 0.4), (6.1, 1.19), dashed=True)
    note(ax, (5.5, 0.18), "compared, then replaced", fontsize=9)
    return figure


def levels_diagram() -> Figure:
    """Draw the levels of the level-based swarm, and from whom each level learns.

    Returns
    -------
    Figure
        The diagram.
    """
    figure, ax = canvas(3.0)
    levels = [
        ("level 1\n(best)", "does not move", style.GREEN),
        ("level 2", "has both exemplars in level 1", style.SKY),
        ("level 3", "has exemplars in levels 1 and 2", style.SKY),
        ("level 4\n(worst)", "has exemplars in two better levels", style.SKY),
    ]
    particles_x = [1.9 + 0.6 * column for column in range(7)]
    for row, (name, role, colour) in enumerate(levels):
        y = 2.6 - 0.72 * row
        box(ax, (3.7, y), (4.4, 0.5), "", colour)
        ax.plot(particles_x, [y] * len(particles_x), "o", color=style.GREY, ms=7)
        note(ax, (0.75, y), name)
        ax.text(6.15, y, role, va="center")

    # One particle of the worst level learns from two better ones.
    learner_x = 3.7
    learner_y = 0.44
    ax.plot(learner_x, learner_y, "o", color=style.VERMILION, ms=10)
    for name, x, y in (("1st", 2.5, 2.6), ("2nd", 4.9, 1.16)):
        ax.plot(x, y, "o", color=style.BLUE, ms=10)
        # The arrow stops short of both dots.
        start = (learner_x + 0.1 * (x - learner_x), learner_y + 0.1 * (y - learner_y))
        tip = (0.93 * x + 0.26, y - 0.11)
        arrow(ax, start, tip)
        note(ax, (x + 0.33, y), name, fontsize=9)
    note(ax, (3.44, learner_y), "$x$", fontsize=12)
    return figure


def ensemble_diagram() -> Figure:
    """Draw the steps by which the ensemble forecasts daily data.

    Returns
    -------
    Figure
        The diagram.
    """
    figure, ax = canvas(2.4)
    middle = 1.35
    box(ax, (0.85, middle), (1.6, 0.9), "every region,\nup to the origin", style.SKY)
    box(ax, (3.0, middle), (1.75, 0.9), "new cases:\ndamped growth", style.ORANGE)
    removals = [(1.9, "removals at\nlast week's rate"), (0.8, "removals by\nlength of stay")]
    for y, text in removals:
        box(ax, (5.35, y), (1.8, 0.8), text, style.ORANGE)
        arrow(ax, (3.9, middle), (4.45, y))
        arrow(ax, (6.27, y), (6.85, middle + 0.3 * (y - middle)))
    box(ax, (7.5, middle), (1.3, 0.9), "weighted\nmean", style.GREEN)
    box(ax, (9.3, middle), (1.3, 0.9), "23\nquantiles", style.GREEN)
    arrow(ax, (1.67, middle), (2.13, middle))
    arrow(ax, (8.17, middle), (8.65, middle))
    for x, verb in ((3.0, "corrected by"), (7.5, "learnt from"), (9.3, "sized by")):
        note(ax, (x, 0.55), f"{verb}\npast errors", fontsize=9)
    return figure
