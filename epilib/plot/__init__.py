"""The figures. They are given results to draw, and fit no model themselves."""

from epilib.plot.cases import plot_cases
from epilib.plot.diagrams import (
    coupling_diagram,
    emde_diagram,
    ensemble_diagram,
    levels_diagram,
    lsnet_diagram,
    lstm_diagram,
    migration_diagram,
    seir_diagram,
    window_diagram,
)
from epilib.plot.forecasts import draw_fan, draw_forecasts, draw_reported, grid, plot_forecasts
from epilib.plot.league import draw_calibration, draw_skill, plot_ranks
from epilib.plot.scores import draw_errors, plot_panel, plot_scorecard
from epilib.plot.style import (
    BLUE,
    COMPARTMENTS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    SKY,
    VERMILION,
    axis_text,
    count_axis,
    date_axis,
    legend,
    literal,
    mark_cut,
    month_axis,
    panels,
    use_style,
)
