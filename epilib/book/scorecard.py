"""The recorded scorecard, as a chapter shows it."""

import pandas as pd

from epilib.book.display import DASH, count, escape, listing, plural, say, table
from epilib.evaluate.records import recorded_scorecard
from epilib.papers.verdicts import IN_WORDS, VERDICTS

PHRASES = dict(zip(VERDICTS, ["reproduced", "close", "different", "not testable"], strict=True))


def counted(rows: pd.DataFrame) -> str:
    """Such as "3 reproduced, 1 close and 2 different"."""
    counts = rows["verdict"].value_counts()
    return listing(
        f"{counts[verdict]} {PHRASES[verdict]}" for verdict in VERDICTS if verdict in counts
    )


def _value(text: str, share: bool) -> str:
    if not text or text == "never":
        return text or DASH
    if "-" in text[1:5]:
        return f"{pd.Timestamp(text).day} {pd.Timestamp(text):%b}"
    number = float(text)
    return f"{number:.0%}" if share else count(number) if number >= 100 else f"{number:.3g}"


def show_rows(rows: pd.DataFrame, caption: str) -> None:
    """Show rows with their notes. A claim in words has the share of its cases that hold."""
    cells = {
        row["claim"]: {
            heading: _value(row[column], row["note"].startswith(IN_WORDS))
            for heading, column in (
                ("Published", "published"),
                ("Ours", "reproduced"),
                ("Flat", "baseline"),
            )
        }
        | {"Verdict": row["verdict"], "Note": escape(row["note"]) or DASH}
        for _, row in rows.iterrows()
    }
    frame = pd.DataFrame.from_dict(cells, orient="index")
    table(frame.loc[:, (frame != DASH).any()], caption, corner="Claim", text_columns=["Note"])


def _rows_of(chapter: str) -> pd.DataFrame:
    card = recorded_scorecard()
    return card[card["paper"] == chapter]


def say_verdicts(chapter: str) -> None:
    rows = _rows_of(chapter)
    say(f"The scorecard has {plural(len(rows), 'row')} for this chapter: **{counted(rows)}**.")


def show_verdicts(chapter: str, caption: str = "Recorded on the nearest public data") -> None:
    show_rows(_rows_of(chapter), caption)
