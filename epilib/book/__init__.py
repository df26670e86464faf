"""The book's machinery. Chapters import their helpers from here."""

from epilib.book.display import (
    count,
    day,
    escape,
    listing,
    percent,
    plural,
    rough,
    say,
    show,
    spread,
    table,
    versus,
)
from epilib.book.study import PaperSplit, Study

__all__ = [
    "PaperSplit",
    "Study",
    "count",
    "day",
    "escape",
    "listing",
    "percent",
    "plural",
    "rough",
    "say",
    "show",
    "spread",
    "table",
    "versus",
]
