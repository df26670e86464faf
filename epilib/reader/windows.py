"""Notice rolling sums, such as the cases of the last 21 days.

Their rows overlap, so a running total or a sum of them would count each case several times.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from epilib.reader.keys import Sample
from epilib.reader.measures import PERIODIC, says, words
from epilib.reader.questions import Ambiguous, Choice, Question
from epilib.series.notes import Caveat
from epilib.series.steps import DAYS, Step

UNITS = {
    "days?|d|tagen?|tages?|dias?|jours?|j|giorni|gg|dagen|dagar|dni|天|日": 1,
    "weeks?|wks?|wochen?|semanas?|semaines?|settimane|weken|周": 7,
    "months?|monaten?|meses|mois|mesi|个月": 30,
}
NUMBER_WORDS = {"two": 2, "three": 3, "four": 4, "seven": 7, "twelve": 12, "fourteen": 14}
ROLLING = "rolling|moving|trailing|glissante?s?|movil(?:es)?|move(?:l|is)|gleitende?r?"
AVERAGES = "av(?:era)?ge?|mean|ma|smoothed|promedio|media|moyenne|mittel(?:wert)?|schnitt"
# In these phrases a number of days says who is counted, and not when they were.
NO_WINDOWS = (
    "within|after|ago|under|over|aged?|old|infants?|delay(?:ed)?|lag(?:ged)?|ahead|stay|following"
    "|deaths?(?:28|30|60)days?"
)
# The numbers of rows that a rolling sum commonly covers.
USUAL_WINDOWS = {"day": [7, 14, 21, 28], "week": [2, 3, 4]}

OVERLAP = 1.25  # A window so many times the wait between rows overlaps. It allows for long months.
# The next limits were set on simulated counts, with and without rolling sums, so that about one
# in a thousand plain series gets a note.
FEWEST_BENDS = 40
ECHO = -0.3  # Noise alone gives a rolling sum the correlation -0.5, and plain counts 0 or more.
STANDARD_ERRORS = 4
LARGEST_BEND = 3  # It is in units of the median bend, and keeps a few backlogs from deciding.


def window_in(text: str) -> int | None:
    """Find the length of the window that a text such as "cases in the last 21 days" names.

    Parameters
    ----------
    text
        A header, or the name of an indicator.

    Returns
    -------
    int or None
        The number of days, or None if the text names no window.
    """
    if says(NO_WINDOWS, text) and not says(f"last|past|{ROLLING}", text):
        return None
    # A space is put between digits and letters, as in cases_7d or last14days.
    parts = words(re.sub(r"(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", text))
    for before, number, unit in zip(["", *parts], parts, parts[1:], strict=False):
        is_range_or_name = before.isdigit() or before in ("covid", "cov")
        length = int(number) if number.isdecimal() else NUMBER_WORDS.get(number)
        for pattern, days in UNITS.items():
            is_unit = re.fullmatch(f"(?:{pattern})(?:[^a-z].*|sum|total)?", unit)
            if length and length <= DAYS["month"] * 12 and is_unit and not is_range_or_name:
                return length * days
    return None


def require_own_periods(words: Sequence[str], step: Step, wait: float | None = None) -> None:
    """Ask the user about counts whose description says that their rows overlap.

    Parameters
    ----------
    words
        The words that describe the series.
    step
        The time that one row covers.
    wait
        The usual number of days between the rows, if their dates are irregular.
    """
    finding = overlap_in(words, step, wait)
    if finding is None:
        return
    choices = [
        Choice(["--kind", "rate"], "forecast the rolling sum as it is, and never add it up"),
        Choice(["--step", step], "each row counts only the new cases since the row before"),
    ]
    raise Ambiguous(
        Question(
            f"{finding} If the file also has the new cases of each row, choose those instead, "
            "with --column or --where.",
            choices,
        )
    )


def overlap_in(texts: Sequence[str], step: Step, wait: float | None = None) -> str | None:
    """Say whether the words about a series name a window that is longer than its step.

    Parameters
    ----------
    texts
        The words that describe the series.
    step
        The time that one row covers.
    wait
        The usual number of days between the rows, if their dates are irregular.

    Returns
    -------
    str or None
        A sentence that names the window, or None if there is no such window.
    """
    days_apart = wait or DAYS[step]
    for text in texts:
        window = window_in(text)
        if window is not None and not says(AVERAGES, text):
            is_rolling = window > OVERLAP * days_apart
            subject = f"covers {window} days"
        elif step == "day" and says(PERIODIC, text):
            is_rolling = True
            subject = "speaks of weeks or months"
        else:
            # An average for each day adds up to about the right total.
            is_rolling = says(ROLLING, text) and not says(AVERAGES, text)
            subject = "speaks of a rolling window"
        if is_rolling:
            rows = "a day" if days_apart == 1 else f"{days_apart:.0f} days"
            return (
                f"'{text}' {subject}, but the rows are {rows} apart, so it may hold rolling sums, "
                "which do not add up."
            )
    return None


def note_rolling_numbers(series: Sample, step: Step, notes: list[str]) -> None:
    """Warn of new cases that behave as rolling sums, although no word says so.

    A high count raises a rolling sum when it enters the window, and lowers it when it leaves. So
    each bend in the curve has an echo of the opposite sign, exactly one window later.

    Parameters
    ----------
    series
        The new cases.
    step
        The time that one row covers.
    notes
        Receives a note if there is such an echo.
    """
    if step not in USUAL_WINDOWS or (series.counts % 1 != 0).any():  # Fractions are averages.
        return
    bends = _bends(series, round(DAYS[step]))
    number = np.count_nonzero(bends)
    if number < FEWEST_BENDS:
        return
    limit = min(ECHO, -STANDARD_ERRORS / np.sqrt(number))
    echoes = {window: _correlation(bends, window) for window in USUAL_WINDOWS[step]}
    window = min(echoes, key=echoes.__getitem__)
    # In a smooth wave or a regular cycle, the opposite bends would also come back once more.
    is_noise = _correlation(bends, 1) < 0 and _correlation(bends, 2 * window) < -echoes[window] / 2
    if echoes[window] < limit and is_noise:
        notes.append(
            Caveat(
                f"The counts rise and fall as rolling sums over {window} {step}s do, and those "
                "would count each case several times. If they are such sums, add --kind rate."
            )
        )


def _bends(series: Sample, days_apart: int) -> NDArray[np.float64]:
    """Return the second differences in units of their noise, with zeros at the gaps."""
    is_next = (np.diff(series.series) == 0) & (np.diff(series.days) == days_apart)
    # The noise of a count grows with its square root.
    bends = np.diff(np.sqrt(series.counts.clip(min=0)), n=2) * (is_next[1:] & is_next[:-1])
    if not bends.any():
        return bends
    largest = LARGEST_BEND * np.median(np.abs(bends[bends != 0]))
    return bends.clip(-largest, largest)


def _correlation(bends: NDArray[np.float64], lag: int) -> float:
    """Return the correlation of each bend with the one that comes `lag` rows later."""
    return float((bends[lag:] * bends[:-lag]).sum() / np.square(bends).sum())
