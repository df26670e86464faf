"""The precomputed scorecard, as a chapter shows it."""

import re

import pandas as pd

from epilib.book.display import DASH, count, escape, listing, plural, say, table
from epilib.evaluate.records import recorded_scorecard
from epilib.papers.verdicts import IN_WORDS, NEVER, VERDICTS

# How each verdict reads after a number.
PHRASES = {
    "reproduced": "reproduced",
    "close": "close",
    "differs": "different",
    "not testable": "not testable",
}
ISO_DATE = re.compile(r"\d{4}-\d{2}-\d{2}")


def recorded_rows(chapter: str, pattern: str = "") -> pd.DataFrame:
    """Select rows of the precomputed scorecard.

    Parameters
    ----------
    chapter
        The name of the paper's chapter.
    pattern
        A regular expression that a row's claim must contain. By default all rows are kept.

    Returns
    -------
    pd.DataFrame
        The rows, whose values are text.
    """
    card = recorded_scorecard()
    return card[(card["paper"] == chapter) & card["claim"].str.contains(pattern)]


def counted(rows: pd.DataFrame) -> str:
    """Count the verdicts of some rows, in words.

    Parameters
    ----------
    rows
        Rows of a scorecard.

    Returns
    -------
    str
        Words such as "3 reproduced, 1 close and 2 different".
    """
    counts = rows["verdict"].value_counts()
    present = [verdict for verdict in VERDICTS if verdict in counts]
    return listing(f"{counts[verdict]} {PHRASES[verdict]}" for verdict in present)


def show_rows(rows: pd.DataFrame, caption: str) -> None:
    """Show rows of a scorecard as a table, with their notes.

    For a claim in words, the values are the proportions of cases in which the claim holds.

    Parameters
    ----------
    rows
        Rows of a scorecard.
    caption
        The table's caption.
    """
    cells = {}
    for row in rows.itertuples():
        is_in_words = row.note.startswith(IN_WORDS)
        cells[row.claim] = {
            "Published": _for_display(row.published, is_in_words),
            "Ours": _for_display(row.reproduced, is_in_words),
            "Naive": _for_display(row.baseline, is_in_words),
            "Verdict": row.verdict,
            "Note": escape(row.note) or DASH,
        }
    frame = pd.DataFrame.from_dict(cells, orient="index")
    filled_columns = [column for column in frame if (frame[column] != DASH).any()]
    table(frame[filled_columns], caption, corner="Claim", text_columns=["Note"])


def say_verdicts(chapter: str) -> None:
    """Say how many of a paper's rows have each verdict.

    Parameters
    ----------
    chapter
        The name of the paper's chapter.
    """
    rows = recorded_rows(chapter)
    say(f"The scorecard has {plural(len(rows), 'row')} for this chapter: **{counted(rows)}**.")


def show_verdicts(chapter: str, caption: str = "Precomputed on the nearest public data") -> None:
    """Show all of a paper's rows as a table.

    Parameters
    ----------
    chapter
        The name of the paper's chapter.
    caption
        The table's caption.
    """
    show_rows(recorded_rows(chapter), caption)


def show_audit(chapter: str) -> None:
    """Show a paper's part of the scorecard as a section, with which a report ends.

    Parameters
    ----------
    chapter
        The name of the paper's chapter.
    """
    say("## Appendix: the paper's published results")
    say(
        "The scorecard compares the results that the paper prints with ours. It was precomputed "
        "for the paper's own places and dates, so it does not depend on the settings of this run."
    )
    say_verdicts(chapter)
    show_verdicts(chapter)


def _for_display(stored: str, is_proportion: bool) -> str:
    """Return a stored value in a short form, such as "4 Feb", "75%" or "12,118"."""
    if not stored:
        return DASH
    if stored == NEVER:
        return stored
    if ISO_DATE.fullmatch(stored):
        date = pd.Timestamp(stored)
        return f"{date.day} {date:%b}"
    number = float(stored)
    if is_proportion:
        return f"{number:.0%}"
    return count(number) if number >= 100 else f"{number:.3g}"
