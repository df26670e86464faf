"""Figures that compare the models of a backtest: their ranks, skill and calibration."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from epilib.evaluate.backtesting.standings import WIDTHS
from epilib.plot import style

DEEPEST_COLOUR = 4  # the ratio that gets the deepest red; its inverse gets the deepest blue


def plot_ranks(
    means: pd.Series, draws: pd.DataFrame, baseline: str, colours: Mapping[str, str]
) -> Figure:
    """Draw each model's skill and rank, with the middle 90% of their resampled values.

    Parameters
    ----------
    means
        Each model's mean weighted interval score (WIS) on the log scale.
    draws
        The same means after resampling, with a row for each resample and a column for each model.
    baseline
        The model by whose score all scores are divided.
    colours
        The colours of some models. The others are blue.

    Returns
    -------
    Figure
        Two panels, with a row for each model and the best model at the top.
    """
    models = list(means.sort_values().index)
    height = 1.2 + 0.27 * len(models)
    figure, (skill_ax, rank_ax) = style.panels(2, height=height, sharey=True, width_ratios=[3, 2])

    skill = means / means[baseline]
    resampled_skill = draws.div(draws[baseline], axis=0)
    _draw_ranges(skill_ax, skill[models], resampled_skill, colours)
    skill_ax.axvline(1, color=style.INK, lw=1, ls="--")
    skill_ax.set(xscale="log", xlabel=f"Log WIS over that of {baseline} (log scale)")
    skill_ax.xaxis.set_major_locator(FixedLocator([0.25, 0.5, 1, 2, 4, 8, 16]))
    skill_ax.xaxis.set_minor_locator(NullLocator())
    skill_ax.xaxis.set_major_formatter("{x:g}")
    style.name_rows(skill_ax, models)

    _draw_ranges(rank_ax, means.rank()[models], draws.rank(axis=1), colours)
    tick_spacing = 1 + len(models) // 10
    rank_ax.set(xlabel="Rank", xticks=range(1, len(models) + 1, tick_spacing))
    return figure


def draw_skill(ax: Axes, skill: pd.DataFrame) -> None:
    """Draw a table of ratios as a grid, which is blue below 1 and red above 1.

    Parameters
    ----------
    ax
        The panel.
    skill
        The ratios. The names of its rows and columns label the grid, and NaN is shown as a dash.
    """
    positive_ratios = skill.to_numpy(float).clip(1e-9)  # the colours are on a log scale
    scale = LogNorm(1 / DEEPEST_COLOUR, DEEPEST_COLOUR)
    ax.imshow(positive_ratios, cmap="RdYlBu_r", norm=scale, aspect="auto", alpha=0.55)
    for (row, column), ratio in np.ndenumerate(skill):
        ax.text(column, row, _ratio_text(ratio), ha="center", va="center", fontsize=9)
    column_names = [style.literal(str(name)) for name in skill.columns]
    row_names = [style.literal(str(name)) for name in skill.index]
    ax.set_xticks(range(len(column_names)), column_names)
    ax.set_yticks(range(len(row_names)), row_names)
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)


def draw_calibration(ax: Axes, table: pd.DataFrame, colours: Mapping[str, str]) -> None:
    """Draw how often each model's intervals covered the truth, against how often they should.

    Parameters
    ----------
    ax
        The panel.
    table
        A row for each model, with proportions in columns such as `coverage_50` and `coverage_95`.
    colours
        The models to draw, each with its colour.
    """
    ax.plot([0, 100], [0, 100], color=style.INK, lw=1, ls=":", label="Perfect calibration")
    percent_covered = 100 * table[[f"coverage_{width}" for width in WIDTHS]]
    for model, colour in colours.items():
        ax.plot(WIDTHS, percent_covered.loc[model], "o-", color=colour, lw=1.4, label=model)
    ax.set(xlabel="Interval (%)", xticks=WIDTHS, xlim=(0, 100), ylim=(0, 103))


def _draw_ranges(
    ax: Axes, values: pd.Series, resampled: pd.DataFrame, colours: Mapping[str, str]
) -> None:
    """Draw a row for each model, with a dot at its value and a bar over 90% of its resamples."""
    for row, (model, value) in enumerate(values.items()):
        colour = colours.get(model, style.BLUE)
        middle_90 = resampled[model].quantile([0.05, 0.95])
        ax.plot(middle_90, [row, row], color=colour, alpha=0.6, lw=3)
        ax.plot(value, row, "o", color=colour, ms=6)
    ax.grid(axis="x")


def _ratio_text(ratio: float) -> str:
    """Return a ratio as text that fits into a cell of the grid."""
    if np.isnan(ratio):
        return "–"
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"
