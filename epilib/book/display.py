"""What a chapter shows: sentences, tables and figures, all made from the run's own numbers."""

import base64
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from epilib.plot.narrow import make_narrow
from epilib.plot.style import literal, render

DASH = "–"
names = {"cases": "cases"}  # what the running chapter's series is called
wanted = {"narrow": False}  # a version of each figure for phones, which only pages can use
_shown = Counter[tuple[int, str]]()  # how often a cell's run has used a caption's number


def say(*sentences: str) -> None:
    """Show Markdown as part of the text. Empty sentences are skipped."""
    text = " ".join(" ".join(sentences).split())
    display({"text/markdown": text}, raw=True)


def captioned(caption: str) -> str:
    """A caption in Markdown. A number that a loop uses again gets a letter: 4.2, 4.2b, 4.2c."""
    if not (found := re.match(r"((?:Figure|Table) \d+\.\w+)\. ", caption)):
        return f"**{caption}**"
    key = getattr(get_ipython(), "execution_count", 0), found[1]
    letter = chr(ord("a") + _shown[key]) * bool(_shown[key])
    _shown[key] += 1
    return f"**{found[1]}{letter}.** {caption[found.end() :].rstrip('.')}."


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
    frame = (
        rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows.values()), list(rows))
    )
    write = number or percent
    cells = frame.map(lambda c: c if isinstance(c, str) else DASH if pd.isna(c) else write(c))
    cells = cells.rename(index=lambda label: escape(str(label)))  # these may be a user's names
    align = ["left"] + ["left" if name in text_columns else "right" for name in frame.columns]
    text = cells.rename_axis(corner).to_markdown(colalign=align, disable_numparse=True)
    display({"text/markdown": f"{captioned(caption)}\n\n{text}"}, raw=True)


def show(figure: Figure, alt: str, caption: str = "") -> None:
    """Show a figure, with a description for readers who cannot see it, and its caption."""
    for ax in figure.axes:
        ax.set(xlabel=renamed(ax.get_xlabel()), ylabel=renamed(ax.get_ylabel()))
    png, about = _png(figure), {"alt": alt, "width": round(100 * figure.get_figwidth())}
    if wanted["narrow"] and make_narrow(figure):
        about["narrow"] = _png(figure)
    display({"image/png": png, "text/plain": alt}, metadata={"image/png": about}, raw=True)
    if caption:
        say(captioned(caption))


def _png(figure: Figure) -> str:
    # A palette makes the stored image a third of the size.
    image = Image.open(io.BytesIO(render(figure))).convert("RGB")
    packed = io.BytesIO()
    image.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(packed, "png")
    return base64.b64encode(packed.getvalue()).decode()


def renamed(label: str) -> str:
    """An axis label, with the series' own name in place of "cases"."""
    name = literal(names["cases"])
    label = re.sub(r"\bcases\b", lambda _: name, label)
    return re.sub(r"\bCases\b", lambda _: name[0].upper() + name[1:], label)


def percent(value: float) -> str:
    if math.isnan(value):
        return DASH
    return f"{value:.1f}%" if round(abs(value), 1) < 100 else f"{value:,.0f}%"


def count(value: float) -> str:
    return DASH if math.isnan(value) else f"{round(value):,}"


def rough(value: float) -> str:
    """A modelled count to three figures, which is all that it deserves."""
    return count(float(f"{value:.3g}"))


def spread(values: Iterable[float], number: Callable[[float], str] = percent) -> str:
    """The lowest and highest value, or one figure if they print alike."""
    known = pd.Series(list(values), dtype=float)
    return " to ".join(dict.fromkeys([number(known.min()), number(known.max())]))


def day(date: pd.Timestamp | None, year: bool = False) -> str:
    if date is None:
        return DASH
    return f"{date.day} {date:%B}" + (f" {date.year}" if year else "")


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def versus(error: float, other: float) -> str:
    """How one error compares with another, as words that fit "… is ___ the baseline"."""
    if abs(error - other) <= 0.05 * max(error, other):
        return "about level with"
    return "better than" if error < other else "worse than"


def escape(text: str) -> str:
    """A user's text, kept from being read as Markdown, HTML or mathematics."""
    return re.sub(r"[\\`*_\[\]<>$|&#{}]", lambda match: f"&#{ord(match[0])};", text)
