"""A user's table of travellers: date, origin, destination, people."""

from contextlib import suppress

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader import headers as h
from epilib.reader.dates import date_column
from epilib.reader.numbers import parse_numbers
from epilib.reader.options import Reading
from epilib.reader.rows import labels, without_notes
from epilib.reader.sheet import Table, name_of, opened
from epilib.series.mobility import Mobility
from epilib.series.table import CaseTable

HEADERS = {
    "date": "|".join(h.DATES),
    "origin": "origin|from|source|departure|出发地|迁出地",
    "destination": "destination|dest|to|target|arrival|目的地|迁入地",
    "people": "people|persons|travell?ers|passengers|trips|flow|count|value|人数",
}
MAX_FLOWS = 100_000_000  # days times pairs of regions


def read_flows(table: Table, cases: CaseTable, reading: Reading, notes: list[str]) -> Mobility:
    """A pair that a day omits has no travellers, and a day with no rows repeats the last."""

    def score(row: list[str]) -> int:
        return sum(h.fits("|".join(HEADERS.values()), cell) for cell in row)

    with opened(table, reading.model_copy(update={"sheet": None}), score, notes) as sheet:
        headers, columns = sheet.headers, []
        for role, words in HEADERS.items():
            found = [k for k, header in enumerate(headers) if h.fits(words, header)]
            if len(found) != 1:
                raise InputError(
                    f"{len(found) or 'No'} columns look like '{role}'. "
                    f"Give it the headers {', '.join(HEADERS)}."
                )
            columns += found
        date, origin, destination, count = columns
        rows = without_notes(sheet.read(columns[:3], [count]), date, [count], headers[date], notes)
        people = parse_numbers(rows, {count: headers[count]}, reading.decimal, notes)[count]
        if (bad := ~(people >= 0)).any():
            raise InputError(f"Row {bad.idxmax()} needs a number of people, zero or more.")
        days = date_column(rows[date], headers[date], reading, notes).dt.normalize()
        ends = [labels(rows[origin]), labels(rows[destination])]

        names, listed = {}, sorted({name for end in ends for name in end.unique()})
        for name in listed:
            with suppress(InputError):
                names[name] = cases.resolve(name)
        regions = sorted(set(names.values()))
        start, end = (pd.Index(regions).get_indexer(e.astype(str).map(names)) for e in ends)
        keep = (start >= 0) & (end >= 0) & (start != end)
        if not keep.any():
            raise InputError(
                "No row joins two regions of the case table. Use its names, such as "
                f"{', '.join(cases.regions[:3])}."
            )
        if strangers := [name for name in listed if name not in names]:
            notes.append(f"Places without cases are left out: {', '.join(strangers[:8])}.")
        dates = pd.date_range(days.min(), days.max())
        if len(dates) * len(regions) ** 2 > MAX_FLOWS:
            raise InputError(
                f"Its days times its pairs of regions exceed {MAX_FLOWS:,}. Use fewer."
            )
    day, flows = (
        (days - dates[0]).dt.days.to_numpy(),
        np.zeros((len(dates), len(regions), len(regions))),
    )
    np.add.at(flows, (day[keep], start[keep], end[keep]), people.to_numpy()[keep])
    last_listed = np.maximum.accumulate(
        np.where(np.isin(np.arange(len(dates)), day), np.arange(len(dates)), 0)
    )
    return Mobility.of_file(name_of(table), regions, dates, flows[last_listed])
