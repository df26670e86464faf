"""The book's machinery. Chapters import their helpers from here."""

from epilib.book.chapter_setup import PaperSplit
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
from epilib.book.generation import assumed_generation
from epilib.book.incidence import Incidence
from epilib.book.scorecard import say_verdicts, show_audit, show_verdicts
from epilib.book.slider import Frame, slider
from epilib.book.study import Study
from epilib.book.this_week import ThisWeek
