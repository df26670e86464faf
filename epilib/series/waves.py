"""Finds the latest wave of an epidemic, for the models that can describe only one."""

from epilib.series.arrays import Array
from epilib.series.quality.totals import BUSY
from epilib.series.steps import WEEK

# These are round numbers, and were not tuned.
FALL_BETWEEN_WAVES = 3  # weekly cases must fall by this factor from a peak
RISE_OF_NEW_WAVE = 2  # and then rise by this factor
SMALLEST_WAVE = BUSY * WEEK  # cases a week


def last_wave(confirmed: Array) -> int:
    """Find the low point before the latest wave.

    Parameters
    ----------
    confirmed
        A daily running total without gaps.

    Returns
    -------
    int
        The position of that day, or 0 if there has been only one wave.
    """
    weekly_cases = (confirmed[WEEK:] - confirmed[:-WEEK]).tolist()
    start = 0
    peak = 0.0
    lowest_day = 0  # since the peak
    for day, cases in enumerate(weekly_cases):
        if cases < weekly_cases[lowest_day]:
            lowest_day = day
        trough = weekly_cases[lowest_day]
        wave_has_ended = peak >= SMALLEST_WAVE and trough <= peak / FALL_BETWEEN_WAVES
        is_new_wave = wave_has_ended and cases >= max(RISE_OF_NEW_WAVE * trough, SMALLEST_WAVE)
        if is_new_wave:
            start = lowest_day + WEEK
        if is_new_wave or cases > peak:
            peak = cases
            lowest_day = day
    return start
