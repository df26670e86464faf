"""Tell daily counts from running totals, and add the former up."""

import pandas as pd

from epilib.datasets.reader import headers as h
from epilib.datasets.reader.options import Reading
from epilib.datasets.regions import plain_name
from epilib.errors import InputError

# The share of a series' changes that are falls: a running total has few, a daily count many.
DOUBTFUL_FALLS, DAILY_FALLS, FEWEST_FALLS = 0.15, 0.3, 3
SAMPLE_ROWS = 10_000


def settle_daily(
    frame: pd.DataFrame,
    keys: list[int],
    sources: dict[str, str],
    reading: Reading,
    notes: list[str],
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Give a daily role to each column of totals that turns out to hold daily counts."""
    daily, sources = False, dict(sources)
    for total, flow in h.DAILY_OF.items():
        if total not in frame:
            continue
        said = (count := h.count_in(sources[total])) and count.daily
        if reading.counts or said is not None or flow in frame:
            daily = reading.counts == "daily" and said is not False and flow not in frame
        else:
            daily = _falls_often(frame, keys, total, sources[total], like_daily=daily)
            if daily or (total == "confirmed" and plain_name(sources[total]) != total):
                kind, other = (
                    ("daily counts", "cumulative") if daily else ("a running total", "daily")
                )
                notes.append(f"{sources[total]}: read as {kind}; if not, add --counts {other}.")
        if daily:
            frame, sources[flow] = frame.rename(columns={total: flow}), sources.pop(total)
    return frame, sources


def _falls_often(
    frame: pd.DataFrame, keys: list[int], role: str, header: str, like_daily: bool
) -> bool:
    if keys:  # of a long table, some places tell as much as all
        codes = frame[keys[0]].cat.codes
        frame = frame[codes % (len(frame) // SAMPLE_ROWS + 1) == 0]
    series = frame.groupby(keys, observed=True).ngroup() if keys else 0
    days = frame[role].groupby([pd.Series(series, frame.index), frame["date"]]).max().dropna()
    change = days.groupby(level=0).diff()
    falls, moves = (change < 0).sum(), (change.abs() > 0).sum()
    if like_daily or (falls >= FEWEST_FALLS and falls >= DAILY_FALLS * moves):
        return True
    if role == "confirmed" and falls:
        few = falls < FEWEST_FALLS
        if falls >= (DAILY_FALLS if few else DOUBTFUL_FALLS) * moves and not (
            few and plain_name(header) == role
        ):
            raise InputError(
                f"In {header}, {falls} of {moves} changes are falls, so it could hold "
                "daily counts or a running total. Add --counts daily or --counts cumulative."
            )
    return False


def running_totals(frame: pd.DataFrame) -> pd.DataFrame:
    for total, flow in h.DAILY_OF.items():
        if flow in frame and total not in frame:
            in_order = frame.sort_values("date")
            frame[total] = in_order.groupby("region", observed=True)[flow].cumsum()
    return frame
