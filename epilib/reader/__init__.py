"""Read tables as people have them. Each choice is noted, and an ambiguous file gets a question.

Start with `cases.py`, whose `read_cases` calls the steps below in order. In each step, the files
that decide come first, and the files that act on the decision come after the arrow.

1. Which sheet, and which row is the header? `sheet` -> `text_sheet` for a file (helped by `text`,
   `decoding` and `arrow`), or `frame_sheet` for typed data (helped by `parquet`).
2. Which columns hold the date, the places and the counts? `shapes` (helped by `clock`, `values`,
   `across` for places across the top, `crossings` for years against weeks or months, and
   `triangles` for late reports, which all look at a whole
   `column` at a time) -> `reports` (helped by `rows`, `times` and `reshaping`).
3. Which rows belong to the series? `screening` (helped by `people` for line lists, `misdated`,
   `spans` for rows of other periods, and `names` for the spellings of places).
4. Why do rows share a place and a date? `grouping` (helped by `copies` and `strata`).
5. Which places become regions, and what is the series? `planning` (helped by `levels`, `series`,
   `daily`, `windows` for rolling sums and `restarts` for totals of a year) -> `plan` (helped by
   `repeats`, `sums`, `wholes` for unnamed totals, and `absent`). `planning` also calls 3 and 4.

Every step writes the rows that it drops into the `ledger`, and finds the other columns of a row in
`details`.
All steps share `options` (what the user has said), `headers`, `measures` and `groups` (what words
mean), `dates`, `periods`, `ranges` and `numbers` (what a cell means), and `keys` (quick comparisons
of rows). A step that cannot decide raises one of the `questions`, and `asking` adds those that
would follow it.
`flows` reads a table of travellers with the same tools.
"""

from epilib.reader.cases import read_cases
from epilib.reader.flows import read_flows
from epilib.reader.options import Reading
from epilib.reader.sheet import Table
