"""Figures. They take results, and fit nothing."""

from epilib.plot.diagrams import lstm_diagram, seir_diagram, window_diagram
from epilib.plot.forecasts import draw_forecasts, draw_reported, plot_forecasts
from epilib.plot.scores import draw_errors, plot_panel
from epilib.plot.style import (
    BLUE,
    COMPARTMENTS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    count_axis,
    date_axis,
    legend,
    mark_cut,
    panels,
    use_style,
)

__all__ = [
    "BLUE",
    "COMPARTMENTS",
    "GREEN",
    "GREY",
    "INK",
    "ORANGE",
    "PURPLE",
    "SKY",
    "VERMILION",
    "count_axis",
    "date_axis",
    "draw_errors",
    "draw_forecasts",
    "draw_reported",
    "legend",
    "lstm_diagram",
    "mark_cut",
    "panels",
    "plot_forecasts",
    "plot_panel",
    "seir_diagram",
    "use_style",
    "window_diagram",
]
