"""Tell new cases from running totals, and add the former up."""

import pandas as pd

from epilib.errors import InputError
from epilib.reader import headers as h
from epilib.reader.keys import Sample
from epilib.reader.measures import is_new
from epilib.reader.options import Reading
from epilib.series.notes import Doubt
from epilib.series.regions import plain_name
from epilib.series.steps import Step

# The share of a series' changes that are falls: a running total has few, a daily count many.
DOUBTFUL_FALLS, DAILY_FALLS, FEWEST_FALLS = 0.15, 0.3, 3
LONGEST_RISE = 30  # weeks or months; new cases turn down sooner


def settle_daily(
    frame: pd.DataFrame,
    keys: list[int],
    sources: dict[str, str],
    reading: Reading,
    notes: list[str],
    step: Step = "day",
    new: bool | None = None,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Give the role of new cases to each column of totals that turns out to hold those.

    `new` is what the user, or the file's words, have said about the main count.
    """
    daily, sources, periodic = False, dict(sources), step in ("week", "month")
    own, option = (f"{step}ly counts", f"{step}ly") if periodic else ("daily counts", "daily")
    for total, flow in h.DAILY_OF.items():
        if total not in frame:
            continue
        header, main = sources[total], total == "confirmed"
        said = (count := h.count_in(header)) and count.daily
        if reading.counts or flow in frame:
            daily = reading.counts in ("daily", "rows") and said is not False and flow not in frame
        elif main and new:
            daily = True
        elif said is not None:
            # "Total cases" may also be those of all ages in one week.
            daily = is_new(header) is None and _fall_often(Sample.of(frame, keys, total))
            if daily:
                notes.append(Doubt(f"{header}: read as {own}, as it often falls."))
        else:
            series, named = Sample.of(frame, keys, total), main and plain_name(header) == total
            daily = daily or _fall_often(series)
            if main and not daily and periodic and new is None and not named:
                daily = _new_each_period(series, header, option)
            elif main and not daily:
                _require_few_falls(series, header, named)
            if daily or (main and not named):
                kind, other = (own, "cumulative") if daily else ("a running total", option)
                notes.append(Doubt(f"{header}: read as {kind}; if not, add --counts {other}."))
        if daily:
            frame, sources[flow] = frame.rename(columns={total: flow}), sources.pop(total)
    return frame, sources


def _falls(series: Sample) -> tuple[int, int]:
    """How many changes are falls, and how many there are."""
    changes = series.changes(series.counts)
    return int((changes < 0).sum()), int((changes != 0).sum())


def _fall_often(series: Sample) -> bool:
    falls, moves = _falls(series)
    return bool(falls >= FEWEST_FALLS and falls >= DAILY_FALLS * moves)


def _require_few_falls(series: Sample, header: str, named: bool) -> None:
    falls, moves = _falls(series)
    few = falls < FEWEST_FALLS
    if falls and falls >= (DAILY_FALLS if few else DOUBTFUL_FALLS) * moves and not (few and named):
        raise InputError(
            f"In {header}, {falls} of {moves} changes are falls, so it could hold "
            "daily counts or a running total. Add --counts daily or --counts cumulative."
        )


def _new_each_period(series: Sample, header: str, option: str) -> bool:
    """Weekly counts can rise for months, so that alone does not make them a running total."""
    (falls, moves), each = _falls(series), pd.Series(series.counts, series.series).groupby(level=0)
    if not moves or (falls >= FEWEST_FALLS and falls >= DOUBTFUL_FALLS * moves):
        return True
    if falls > 1 and each.last().sum() < each.max().sum() / 2:
        return True
    rises = each.diff().dropna().groupby(level=0)
    long = rises.agg(lambda rise: (rise > 0).sum()).max() >= LONGEST_RISE
    # New cases would not stay at their peak for weeks without ever falling.
    levels_off = not falls and rises.tail(3).groupby(level=0).max().sum() < rises.max().sum() / 5
    if (long or levels_off) and falls < DOUBTFUL_FALLS * moves:
        return False
    raise InputError(
        f"In {header}, {moves - falls} of {moves} changes are rises, so it could hold {option} "
        f"counts or a running total. Add --counts {option} or --counts cumulative."
    )


def running_totals(frame: pd.DataFrame) -> pd.DataFrame:
    for total, flow in h.DAILY_OF.items():
        if flow in frame and total not in frame:
            in_order = frame[["region", "date", flow]]
            if not frame["date"].is_monotonic_increasing:
                in_order = in_order.sort_values("date", kind="stable")
            frame[total] = in_order.groupby("region", observed=True)[flow].cumsum()
    return frame
