"""The rules that turn a reported running total into one that a model can use.

Each rule sees only the days that it is given, and none changes the last reported value.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Rule = Literal["dip", "silent", "awaited", "revision", "backlog"]

WEEK = 7
LONGEST_DIP = 3  # days; a fall that lasts longer is a revision
BUSY = 10  # cases a day, at which a day with none means that nobody reported
LONGEST_WAIT = 14  # days without a report that are bridged up to the cut
MANY = 100  # cases
BACKLOG_TIMES = 10  # the usual day
MISSED = 10  # cases that were due in a week or more without any, which cannot be chance


class Mended(NamedTuple):
    """A total without gaps or falls, and the positions at which each rule acted."""

    total: Array  # NaN before the first report, and after a wait that is too long
    days: dict[Rule, list[int]]


def mend(reported: Array, recovered: Array | None = None) -> Mended:
    """A total of cases comes with its `recovered`, which show whether reports were still coming.

    Where they were not, a report may hold the cases of any number of days before it.
    """
    total = np.maximum(reported, 0.0)
    dips = _dips(total)
    total[dips] = np.nan
    known = np.flatnonzero(~np.isnan(total))
    if not len(known):
        return Mended(total, {})
    silent = _silent_days(total, known)
    if recovered is not None:
        silent = np.union1d(silent, _between_batches(total, known, recovered))
    known = np.setdiff1d(known, silent, assume_unique=True)
    first, last = known[0], known[-1]
    inner = np.interp(np.arange(first, last + 1), known, total[known])
    revisions, backlogs = _rescale(inner, known - first)
    total[first : last + 1] = inner
    rises = np.flatnonzero(np.diff(inner)) + first + 1
    batch = recovered is not None and len(rises) > WEEK and _wait_before(rises[-1], known) >= WEEK
    awaited = _extend(total, first, last, batch and _wait_before(last, known) == 1)
    days: dict[Rule, Any] = {"dip": dips, "silent": silent, "awaited": awaited}
    days |= {"revision": first + revisions, "backlog": first + backlogs}
    return Mended(total, {rule: list(at) for rule, at in days.items() if len(at)})


def held(values: Array) -> Array:
    """Each unknown value replaced by the last known one."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def _rate(total: Array) -> float:
    """The mean daily rise over the last week."""
    week = total[-WEEK - 1 :]
    return float(week[-1] - week[0]) / max(len(week) - 1, 1)


def _dips(total: Array) -> list[int]:
    """Reports that fall and soon come back, and zeros that follow a positive total."""
    dips = np.flatnonzero((total == 0) & (np.fmax.accumulate(total) > 0)).tolist()
    known = np.flatnonzero(total > 0)
    values = total[known]
    for k in np.flatnonzero(np.diff(values) < 0):
        back = np.flatnonzero(values[k + 1 : k + 2 + LONGEST_DIP] >= values[k])
        spike = k > 0 and values[k - 1] <= values[k + 1]
        if spike and not len(back):  # the day before the fall is the odd one out
            dips.append(known[k])
        elif len(back):
            dips += known[k + 1 : k + 1 + back[0]].tolist()
    return sorted(set(dips))


def _silent_days(total: Array, known: NDArray[np.intp]) -> NDArray[np.intp]:
    """Days that only repeat a total, where the next report shows that cases did not stop."""
    values = total[known]
    changes = np.flatnonzero(np.diff(values, prepend=-1) != 0)
    wait, rise = np.diff(known[changes]), np.diff(values[changes])
    lumps = (wait <= WEEK + 1) & (rise >= BUSY * wait) & (values[changes[:-1]] > 0)
    run = np.searchsorted(changes, np.arange(len(values)), side="right") - 1
    repeats = np.diff(values, prepend=-1) == 0
    return known[repeats & np.append(lumps, False)[run]]


def _between_batches(total: Array, known: NDArray[np.intp], recovered: Array) -> NDArray[np.intp]:
    """Days that repeat a total for a week or more, though cases were due and then came."""
    values = total[known]
    moved = np.diff(values, prepend=-1) != 0
    days, levels = known[moved], values[moved]
    wait, rise = np.diff(days), np.diff(levels)
    # The rate of the fortnight before, with each report spread back to the one before it.
    earlier = np.maximum(days[:-1] - 2 * WEEK, days[0])
    rate = (levels[:-1] - np.interp(earlier, days, levels)) / np.maximum(days[:-1] - earlier, 1)
    due = rate * wait
    lumps = (wait >= WEEK) & (due >= MISSED) & (rise >= np.maximum(MISSED, due / BACKLOG_TIMES))
    recoveries = np.nan_to_num(held(recovered))
    lumps &= recoveries[days[1:] - 1] == recoveries[days[:-1]]
    return known[~moved & np.append(lumps, False)[np.cumsum(moved) - 1]]


def _wait_before(day: int, known: NDArray[np.intp]) -> int:
    """The days between a report and the one before it."""
    return int(day - known[max(int(np.searchsorted(known, day)) - 1, 0)])


def _rescale(total: Array, reports: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Share a revision or a backlog among earlier days in proportion, which keeps their growth."""
    revisions, backlogs = [], []
    rises = np.diff(total[reports])
    starts = reports[:-1]
    usual_rises = (total[starts] - total[np.maximum(starts - WEEK, 0)]) / WEEK
    ordinary = (rises >= 0) & (rises / np.diff(reports) < BACKLOG_TIMES * usual_rises)
    rescaled = -WEEK - 1  # a rule changes the usual day of the week that follows
    for k in np.flatnonzero((rises < 0) | (rises >= MANY)).tolist():
        before, day = reports[k], reports[k + 1]
        if ordinary[k] and before > rescaled + WEEK:
            continue
        usual = _rate(total[: before + 1])
        rise = rises[k] / (day - before)
        if rise < 0:
            revisions.append(day)
        elif before >= WEEK and rise >= BACKLOG_TIMES * usual and rises[k] < total[before]:
            after = np.diff(total[day : day + WEEK + 1])
            if len(after) and after.mean() > rise / 3:
                continue  # a new level
            backlogs.append(day)
        else:
            continue
        rescaled = day
        total[before:day] = total[before] + usual * np.arange(day - before)
        total[:day] *= total[day] / (total[day - 1] + usual)
    return np.array(revisions, np.intp), np.array(backlogs, np.intp)


def _extend(total: Array, first: int, last: int, between_batches: bool = False) -> list[int]:
    """Continue the last week's rate through days that are not reported yet."""
    changed = first + np.flatnonzero(np.diff(total[first : last + 1], prepend=-1) != 0)[-1]
    week = np.diff(total[max(changed - WEEK, first) : changed + 1])
    busy = len(week) == WEEK and np.median(week) >= (MISSED / WEEK if between_batches else BUSY)
    if busy and len(total) - changed <= LONGEST_WAIT + 1:
        last = changed
    waited = len(total) - 1 - last
    if not 0 < waited <= LONGEST_WAIT:
        return []
    total[last:] = total[last] + _rate(total[first : last + 1]) * np.arange(waited + 1)
    return list(range(last + 1, len(total)))


def stopped_on(total: Array) -> int | None:
    """The last day on which a mended total rose, if it then fell silent in mid-outbreak."""
    if not len(moved := np.flatnonzero(np.diff(total) > 0)):
        return None
    last = int(moved[-1]) + 1
    week = np.diff(total[max(last - WEEK, 0) : last + 1])
    silent = len(total) - 1 - last > LONGEST_WAIT
    return last if silent and len(week) == WEEK and np.median(week) >= BUSY else None


def removed_after(confirmed: Array, stay: int) -> Array:
    """The removed, if every case stays active for `stay` days.

    A series that starts with many cases is taken back in time at its first week's rate.
    """
    rate = max(_rate(confirmed[: WEEK + 1]), confirmed[0] / 365)
    earlier = np.maximum(confirmed[0] - rate * np.arange(stay, 0, -1), 0)
    return np.concatenate([earlier * (confirmed[0] > MANY), confirmed])[: len(confirmed)]


def last_wave(confirmed: Array) -> int:
    """The low point before the latest wave, or 0 if there has been only one.

    A wave begins where weekly cases, down to a third of an earlier peak, later double.
    """
    weekly, start, peak, low = confirmed[WEEK:] - confirmed[:-WEEK], 0, 0.0, 0
    for day, cases in enumerate(weekly):
        if cases < weekly[low]:
            low = day
        if (
            weekly[low] <= peak / 3
            and cases >= max(2 * weekly[low], BUSY * WEEK)
            and peak >= BUSY * WEEK
        ):
            start, peak, low = low + WEEK, cases, day
        elif cases > peak:
            peak, low = cases, day
    return start
