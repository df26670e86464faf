"""Forecasts drawn against what was reported."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epilib.errors import InputError
from epilib.models import Forecast, targets
from epilib.plot import style
from epilib.series import CaseTable, with_estimates

MAX_PANELS = 12
COLOURS = {
    "flat": style.GREY,
    "trend": style.GREEN,
    "seir": style.ORANGE,
    "lstm": style.VERMILION,
    "observer": style.BLUE,
    "ls-net": style.VERMILION,
}
VARIANTS = [style.PURPLE, style.SKY, style.ORANGE, style.GREEN]


def draw_reported(
    ax: Axes, reported: pd.Series, train_end: pd.Timestamp, kind: str = "Reported"
) -> None:
    """Filled dots for the days that a model saw, and hollow ones for those it did not."""
    seen = reported.index <= train_end
    ax.plot(reported[seen], "o", color=style.INK, markersize=3, label=f"{kind}, seen")
    if reported[~seen].notna().any():
        hollow = {"markerfacecolor": "white", "label": f"{kind}, unseen"}
        ax.plot(reported[~seen], "o", color=style.INK, zorder=3, **hollow)  # type: ignore[arg-type]
    style.mark_cut(ax, train_end)


def draw_fan(ax: Axes, quantiles: pd.DataFrame, colour: str) -> None:
    """Shade the 50% and 95% intervals. The axes follow the inner one: the outer can be vast."""
    floor = min(0.1, quantiles[0.975].max() / 1000)  # a zero tears a log-scale band
    dates, quantiles = quantiles.index, quantiles.clip(lower=floor)
    if len(dates) == 1:  # a single day needs some width
        quantiles, dates = pd.concat([quantiles] * 2), dates[0] + pd.to_timedelta([-6, 6], "h")
    ax.fill_between(
        dates, quantiles[0.25], quantiles[0.75], color=colour, alpha=0.3, lw=0, label="50% interval"
    )
    limits = ax.dataLim.frozen()
    ax.fill_between(
        dates,
        quantiles[0.025],
        quantiles[0.975],
        color=colour,
        alpha=0.14,
        lw=0,
        label="95% interval",
    )
    limits.y1 = min(ax.dataLim.y1, 1.5 * limits.y1)
    ax.dataLim.set(limits)


def draw_forecasts(
    ax: Axes,
    cases: CaseTable,
    forecasts: Mapping[str, Forecast],
    region: str | None = None,
    fan: str | None = None,
) -> None:
    """Draw labelled forecasts from one cut, and the intervals of the one whose label is `fan`.

    Thin lines are single seeds, thick ones medians.
    """
    first = next(iter(forecasts.values()))
    region = cases.resolve(region or first.values.columns[0])
    cases = with_estimates(cases, [region], first.reference_date)
    estimated = first.target == "active" and region in cases.facts.estimated
    last_day = max(forecast.values.index[-1] for forecast in forecasts.values())
    reported = targets.observed(cases, region, first.target).loc[:last_day]
    days = {"week": 180, "month": 730}.get(cases.facts.step, 90)
    reported = reported[reported.index >= first.reference_date - pd.Timedelta(days=days)]
    draw_reported(ax, reported, first.reference_date, "Estimated" if estimated else "Reported")

    used: list[str] = []
    for label, forecast in forecasts.items():
        choices = [COLOURS.get(forecast.model, style.BLUE), *VARIANTS]
        used.append(colour := next((c for c in choices if c not in used), choices[0]))
        if (members := forecast.members[region]).shape[1] > 1:
            ax.plot(members, color=colour, linewidth=0.7, alpha=0.4)
        line = "--" if forecast.model == "flat" else "-" if len(members) > 1 else "o"
        ax.plot(forecast.values[region], line, color=colour, label=label)
    if fan:
        draw_fan(ax, forecasts[fan].quantiles.loc[region], used[list(forecasts).index(fan)])

    # A runaway forecast would flatten everything else.
    runaway = ax.dataLim.ymax > 8 * max(reported.max(), 1)
    name = targets.label(first.target, cases)
    name = name if cases.facts.name == "cases" else style.axis_text(name)
    style.count_axis(ax, name + ", estimated" * estimated, log=runaway)
    if runaway and cases.facts.kind == "count":
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 0.8))
    style.date_axis(ax)
    ax.set_title(style.literal(region))


def grid(count: int, height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, two in a row."""
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    figure, _ = style.panels(columns, rows, 4 if count == 1 else 0.7 + height * rows)
    for ax in figure.axes[count:]:
        ax.remove()
    return figure, figure.axes


def require_drawable(regions: int) -> None:
    if regions > MAX_PANELS:
        raise InputError(
            f"A plot holds {MAX_PANELS} regions at most, not {regions}. Choose some with --region."
        )


def plot_forecasts(
    cases: CaseTable, forecasts: Forecast | Mapping[str, Forecast], fan: bool | str | None = None
) -> Figure:
    """A figure with a panel for each region of the forecasts.

    `fan` shades intervals: by default a single forecast's, or those of the label it names.
    """
    if isinstance(forecasts, Forecast):
        forecasts, fan = {f"Forecast ({forecasts.model})": forecasts}, fan is not False
    label = next(iter(forecasts)) if fan is True else fan or None
    regions = list(next(iter(forecasts.values())).values.columns)
    require_drawable(len(regions))
    figure, axes = grid(len(regions))
    for ax, region in zip(axes, regions, strict=True):
        draw_forecasts(ax, cases, forecasts, region, label)
    style.legend(figure, 3)
    return figure
