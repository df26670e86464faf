"""Where the last report can be read in two ways, and only later ones will tell which is right."""

from typing import NamedTuple

import numpy as np

from epilib.series.quality.totals import BUSY, MANY, WEEK, Array, held
from epilib.series.steps import Step
from epilib.series.table import Reports

# Changes in one report that an epidemic seldom makes. Round numbers, and not tuned.
FALL, SURGE = 0.5, 4
LATE_DAYS, LATE_SHARE = 3, 0.4  # last days under this share of the usual count as incomplete


class Doubtful(NamedTuple):
    """The new cases a day under either reading."""

    low: float
    high: float
    why: str
    lacking: Array = np.zeros(0)  # on the last days, if the report is incomplete


def doubt_about(reports: Reports, step: Step) -> Doubtful | None:
    total, raw = reports.mended.total, held(reports.confirmed)
    if len(total) <= 2 * WEEK or np.isnan(total[-1]):
        return None

    def on(day: int) -> str:
        return f"{reports.day(day):%Y-%m-%d}"

    surge = "may be a backlog or a real surge"
    if (day := reports.mended.days.get("backlog", [-1])[-1]) >= len(total) - WEEK:
        usual, said = ((counts[day] - counts[day - WEEK]) / WEEK for counts in (total, raw))
        return Doubtful(usual, said, f"the report of {on(day)} {surge}")

    known = np.flatnonzero(~np.isnan(reports.confirmed))
    if step == "day":  # there, a repeated total may only be the wait for the next report
        known = known[np.diff(raw[known], prepend=-1) != 0]
    if len(known) < 3:
        return None
    before, last = known[-2:]
    fall = "may be incomplete or a real fall"
    if last - before < WEEK - 1:
        why = f"the last days, up to {on(len(total) - 1)}, {fall}"
        return _short_days(total, why) if step == "day" else None
    start = max(before - max(WEEK, _wait(known[:-1])), 0)
    now, usual = (raw[last] - raw[before]) / (last - before), _rate(total, start, before)
    earlier = _rate(total, max(2 * start - before, 0), start)
    # What goes on from the report before is a trend, and no surprise.
    expected = usual * min((usual + 1) / (earlier + 1), 1)
    if 0 <= now < FALL * expected and usual >= BUSY / 2 and len(total) - last <= 2 * WEEK:
        lacking = (expected - np.diff(total[before:])).clip(0)
        return Doubtful(now, usual, f"the report of {on(last)} {fall}", lacking)
    if now > SURGE * max(usual, earlier) and now * WEEK >= MANY:
        return Doubtful(usual, now, f"the report of {on(last)} {surge}")
    return None


def _wait(known: np.ndarray) -> int:
    return int(known[-1] - known[-2])


def _rate(total: Array, start: int, end: int) -> float:
    return float(total[end] - total[start]) / max(end - start, 1)


def _short_days(total: Array, why: str) -> Doubtful | None:
    """Whether the last days fall far short of the same weekdays before."""
    new = np.diff(total[-3 * WEEK - LATE_DAYS - 1 :])
    if len(new) < 2 * WEEK + LATE_DAYS:
        return None
    recent, before = (
        new[-LATE_DAYS - WEEK : -LATE_DAYS],
        new[-LATE_DAYS - 2 * WEEK : -LATE_DAYS - WEEK],
    )
    usual = np.minimum(recent, before)[:LATE_DAYS] * min(recent.sum() / (before.sum() + 1), 1)
    last = new[-LATE_DAYS:]
    if not (last[-1] < LATE_SHARE * usual[-1] and usual[-1] >= 2 * BUSY):
        return None
    short = np.logical_and.accumulate((last < usual)[::-1])[::-1]
    share = last[short].sum() / usual[short].sum()
    return Doubtful(share * recent.mean(), recent.mean(), why, short * (usual - last))
