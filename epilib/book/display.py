"""What a chapter shows: sentences, tables and figures, all made from the run's own numbers."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from epilib.book.images import encoded_png
from epilib.plot.narrow import make_narrow
from epilib.plot.style import SCREEN_DPI, literal

DASH = "–"  # It stands for a missing value.
# Two errors are "about level" if they differ by at most this proportion of the larger one.
# It is a round number.
LEVEL_TOLERANCE = 0.05
NUMBERED_CAPTION = re.compile(
    r"(?P<label>(?:Figure|Table) (?:\d+|[A-Z])\.\w+)\. (?P<text>.*)", re.DOTALL
)
MARKUP_CHARACTER = re.compile(r"[\\`*_\[\]<>$|&#{}]")

# A chapter's set-up puts the name of its series here, such as "admissions", for the axis labels.
names = {"cases": "cases"}
# Only a web page can use a version of a figure for phones, so `epilib.book.kernel` turns it on.
wanted = {"narrow": False}
# This counts the uses of each label, such as "Figure 4.2", in each execution of a cell.
_label_uses = Counter[tuple[int, str]]()


def say(*sentences: str) -> None:
    """Show Markdown as one paragraph of the chapter's text.

    Parameters
    ----------
    *sentences
        The parts of the paragraph. Empty ones are skipped, and line breaks become spaces.
    """
    words = " ".join(sentences).split()
    _show_markdown(" ".join(words))


def _show_markdown(text: str) -> None:
    """Send Markdown to the notebook as it is."""
    display({"text/markdown": text}, raw=True)


def captioned(caption: str) -> str:
    """Return a caption in Markdown, with its label in bold.

    A label that a loop uses again gets a letter, as in 4.2, 4.2b and 4.2c.

    Parameters
    ----------
    caption
        The caption, such as "Figure 4.2. Active cases". One without a label is all set in bold.

    Returns
    -------
    str
        The Markdown, such as "**Figure 4.2.** Active cases.".
    """
    parts = NUMBERED_CAPTION.match(caption)
    if parts is None:
        return f"**{caption}**"
    label = parts["label"]
    text = parts["text"].rstrip(".")
    execution = getattr(get_ipython(), "execution_count", 0)
    earlier_uses = _label_uses[execution, label]
    _label_uses[execution, label] += 1
    if earlier_uses > 0:
        label += chr(ord("a") + earlier_uses)
    return f"**{label}.** {text}."


def table(
    rows: pd.DataFrame | Mapping[Any, Mapping[str, Any]],
    caption: str,
    number: Callable[[float], str] | None = None,
    corner: str = "",
    text_columns: Collection[str] = (),
) -> None:
    """Show a table under its caption.

    Parameters
    ----------
    rows
        A frame, or a mapping of the form {row: {column: value}}.
    caption
        The caption, which begins with the table's number.
    number
        The function that writes a number. The default writes a percentage.
    corner
        The heading of the column of row labels.
    text_columns
        The columns that hold sentences. They are aligned to the left, and their lines may break.
    """
    if isinstance(rows, pd.DataFrame):
        frame = rows
    else:
        frame = pd.DataFrame(list(rows.values()), index=list(rows))
    write_number = number or percent
    cells = frame.map(lambda value: _cell_text(value, write_number))
    # The row labels may be the names of a user's regions.
    cells = cells.rename(index=lambda label: escape(str(label)))
    cells = cells.rename_axis(corner)
    alignments = ["left" if name in text_columns else "right" for name in frame.columns]
    text = cells.to_markdown(colalign=["left", *alignments], disable_numparse=True)
    _show_markdown(f"{captioned(caption)}\n\n{text}")


def _cell_text(value: Any, write_number: Callable[[float], str]) -> str:
    """Return the text of one cell of a table."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return DASH
    return write_number(value)


def show(figure: Figure, alt: str, caption: str = "") -> None:
    """Show a figure, and its caption below it.

    Parameters
    ----------
    figure
        The figure. In a run that becomes a web page, it is afterwards rearranged for phones.
    alt
        A description for readers who cannot see the figure.
    caption
        The caption, which begins with the figure's number. By default there is none.
    """
    for ax in figure.axes:
        ax.set_xlabel(renamed(ax.get_xlabel()))
        ax.set_ylabel(renamed(ax.get_ylabel()))
    image = encoded_png(figure)
    metadata = {"alt": alt, "width": round(SCREEN_DPI * figure.get_figwidth())}
    if wanted["narrow"]:
        is_rearranged = make_narrow(figure)
        if is_rearranged:
            metadata["narrow"] = encoded_png(figure)
    display({"image/png": image, "text/plain": alt}, metadata={"image/png": metadata}, raw=True)
    if caption:
        say(captioned(caption))


def renamed(label: str) -> str:
    """Put the name of the chapter's series in place of the word "cases".

    Parameters
    ----------
    label
        An axis label, such as "New cases".

    Returns
    -------
    str
        The label for this series, such as "New admissions".
    """
    name = literal(names["cases"])
    capitalised = name[:1].upper() + name[1:]
    # The replacements are functions, so that a backslash in the name is not read as an escape.
    label = re.sub(r"\bcases\b", lambda _: name, label)
    return re.sub(r"\bCases\b", lambda _: capitalised, label)


def percent(value: float) -> str:
    """Write a percentage.

    Parameters
    ----------
    value
        The number of percent, so that 50 is a half.

    Returns
    -------
    str
        The value with one decimal place below 100%, and with none from there on. NaN is a dash.
    """
    if math.isnan(value):
        return DASH
    if round(abs(value), 1) < 100:
        return f"{value:.1f}%"
    return f"{value:,.0f}%"


def count(value: float) -> str:
    """Write a count.

    Parameters
    ----------
    value
        The count, which need not be a whole number.

    Returns
    -------
    str
        The nearest whole number, such as "58,020". NaN is a dash.
    """
    if math.isnan(value):
        return DASH
    return f"{round(value):,}"


def rough(value: float) -> str:
    """Write a modelled count, without suggesting more precision than a model has.

    Parameters
    ----------
    value
        The count.

    Returns
    -------
    str
        The count to three significant figures, such as "58,000". NaN is a dash.
    """
    rounded = float(f"{value:.3g}")
    return count(rounded)


def spread(values: Iterable[float], number: Callable[[float], str] = percent) -> str:
    """Write the range of some values.

    Parameters
    ----------
    values
        The values. Missing ones are ignored.
    number
        The function that writes a number.

    Returns
    -------
    str
        The range, such as "2.0% to 3.5%", or a single number if both ends are written alike.
    """
    series = pd.Series(list(values), dtype=float)
    lowest = number(series.min())
    highest = number(series.max())
    if lowest == highest:
        return lowest
    return f"{lowest} to {highest}"


def day(date: pd.Timestamp | None, year: bool = False) -> str:
    """Write a date.

    Parameters
    ----------
    date
        The date, or None if there is none.
    year
        Whether to add the year.

    Returns
    -------
    str
        The date, such as "16 February" or "16 February 2020". None is a dash.
    """
    if date is None:
        return DASH
    if year:
        return f"{date.day} {date:%B} {date.year}"
    return f"{date.day} {date:%B}"


def plural(number: int, noun: str) -> str:
    """Write a number of things.

    Parameters
    ----------
    number
        How many there are.
    noun
        The singular of a noun whose plural ends in an added "s".

    Returns
    -------
    str
        The number and the noun, such as "1 day" or "21 days".
    """
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def listing(items: Iterable[str]) -> str:
    """Join words as a sentence lists them.

    Parameters
    ----------
    items
        The words, of which there must be at least one.

    Returns
    -------
    str
        The list, such as "Italy, Iran and Japan".
    """
    *others, last = items
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def versus(error: float, other: float) -> str:
    """Compare two errors, in words that fit the sentence "The model is ... the baseline".

    Parameters
    ----------
    error
        The error of the model.
    other
        The error of the baseline.

    Returns
    -------
    str
        "better than", "about level with" or "worse than".
    """
    if abs(error - other) <= LEVEL_TOLERANCE * max(error, other):
        return "about level with"
    if error < other:
        return "better than"
    return "worse than"


def escape(text: str) -> str:
    """Keep a user's text from being read as Markdown, HTML or mathematics.

    Parameters
    ----------
    text
        The text, such as the name of a region.

    Returns
    -------
    str
        The text, with an HTML character reference in place of each special character.
    """
    return MARKUP_CHARACTER.sub(lambda match: f"&#{ord(match.group())};", text)
