"""League tables and calibration, drawn."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from epilib.evaluate.backtesting.standings import WIDTHS
from epilib.plot import style


def plot_ranks(
    means: pd.Series, draws: pd.DataFrame, baseline: str, colours: Mapping[str, str]
) -> Figure:
    """Skill and rank, each with the middle 90% of the resampled leagues in `draws`."""
    order = means.sort_values().index
    figure, axes = style.panels(2, height=1.2 + 0.27 * len(order), sharey=True, width_ratios=[3, 2])
    skill = means / means[baseline], draws.div(draws[baseline], axis=0)
    ranks = means.rank(), draws.rank(axis=1)
    for ax, (found, drawn) in zip(axes, (skill, ranks), strict=True):
        for row, name in enumerate(order):
            colour = colours.get(name, style.BLUE)
            ax.plot(drawn[name].quantile([0.05, 0.95]), [row, row], color=colour, alpha=0.6, lw=3)
            ax.plot(found[name], row, "o", color=colour, ms=6)
        ax.grid(axis="x")
    axes[0].axvline(1, color=style.INK, lw=1, ls="--")
    axes[0].set(xscale="log", xlabel=f"Log WIS over that of {baseline} (log scale)")
    axes[0].xaxis.set_major_locator(FixedLocator([0.25, 0.5, 1, 2, 4, 8, 16]))
    axes[0].xaxis.set_minor_locator(NullLocator())
    axes[0].xaxis.set_major_formatter("{x:g}")
    axes[0].set_yticks(range(len(order)), list(order))
    axes[0].set_ylim(len(order) - 0.5, -0.5)
    axes[1].set(xlabel="Rank", xticks=range(1, len(order) + 1, 1 + len(order) // 10))
    return figure


def draw_skill(ax: Axes, skill: pd.DataFrame) -> None:
    """A grid of ratios: blue below 1, and red above."""
    ax.imshow(
        skill.to_numpy(float).clip(1e-9),
        cmap="RdYlBu_r",
        norm=LogNorm(1 / 4, 4),
        aspect="auto",
        alpha=0.55,
    )
    for (row, column), value in np.ndenumerate(skill):
        text = "–" if np.isnan(value) else f"{value:.2f}" if value < 10 else f"{value:.0f}"
        ax.text(column, row, text, ha="center", va="center", fontsize=9)
    ax.set_xticks(range(skill.shape[1]), [style.literal(str(name)) for name in skill.columns])
    ax.set_yticks(range(len(skill)), [style.literal(str(name)) for name in skill.index])
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)


def draw_calibration(ax: Axes, table: pd.DataFrame, colours: Mapping[str, str]) -> None:
    """How often each model's intervals held, against how often they should. Rows are models."""
    ax.plot([0, 100], [0, 100], color=style.INK, lw=1, ls=":", label="As promised")
    held = 100 * table[[f"coverage_{width}" for width in WIDTHS]]
    for name, colour in colours.items():
        ax.plot(WIDTHS, held.loc[name], "o-", color=colour, lw=1.4, label=name)
    ax.set(xlabel="Interval (%)", xticks=WIDTHS, xlim=(0, 100), ylim=(0, 103))
