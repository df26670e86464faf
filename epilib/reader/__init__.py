"""Read tables as people have them. Each choice is noted, and an ambiguous file gets a question.

Start with `cases.py`, whose `read_cases` calls the steps below in order. In each step, the files
that decide come first, and the files that act on the decision come after the arrow.

1. Which sheet, and which row is the header? `sheet` -> `text_sheet` for a file (helped by `text`,
   `decoding` and `arrow`), or `frame_sheet` for typed data (helped by `parquet`).
2. Which columns hold the date, the places and the counts? `clock` and `shapes` -> `reports`
   (helped by `rows`, `times` and `reshaping`).
3. Which places become regions, which rows are added up, and what is the series? `planning` (helped
   by `levels`, `strata`, `series` and `daily`) -> `plan` (helped by `repeats`, `sums` and
   `absent`).

All steps share `options` (what the user has said), `headers`, `measures` and `groups` (what words
mean), `dates`, `periods` and `numbers` (what a cell means), and `keys` (quick comparisons of rows).
`flows` reads a table of travellers with the same tools.
"""

from epilib.reader.cases import read_cases
from epilib.reader.flows import read_flows
from epilib.reader.options import Reading
from epilib.reader.sheet import Table
