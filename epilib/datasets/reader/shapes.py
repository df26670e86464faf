"""From a sheet of any shape to reports: a row for each place and time, a column for each role."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from epilib.datasets.reader import headers as h
from epilib.datasets.reader.dates import date_column, date_headers, parse_dates, split
from epilib.datasets.reader.numbers import parse_numbers
from epilib.datasets.reader.options import Reading
from epilib.datasets.reader.sheet import Sheet
from epilib.datasets.regions import english_name, places
from epilib.datasets.table import unguarded
from epilib.errors import InputError

Numbers: TypeAlias = dict[int, pd.Series]
CELLS = "the cells"
TOTAL = (
    ".*totals?|totale|all(regions|areas|states|provinces|districts|ages|countries)?|both|overall|sum"
    "|national|gesamt|insgesamt|合计|总计|全部|全国|全省"
)


@dataclass(frozen=True, eq=False)
class Reports:
    counts: pd.DataFrame  # `time`, and a column for each role
    labels: pd.DataFrame  # the other columns, by position, as categories; "" where empty
    layout: h.Layout
    sources: dict[str, str]  # what each role was read from, such as a header in quotes


def labels(column: pd.Series) -> pd.Series:
    """Trimmed text, as categories."""
    cells, written = pd.factorize(column)
    names = [unguarded(" ".join(str(name).split())) for name in written]
    codes, uniques = pd.factorize(np.array([*names, ""], object))  # an empty cell has code -1
    return pd.Series(pd.Categorical.from_codes(codes[cells], uniques), column.index)


def without_notes(
    rows: pd.DataFrame, date: int, counts: list[int], header: str, notes: list[str]
) -> pd.DataFrame:
    """Drop empty rows, footnotes, repeated headers, and a total over all days."""
    rows[date] = cells = labels(rows[date])
    suspects = rows[cells.isin([cell for cell in cells.cat.categories if split(cell) is None])]
    if suspects.empty:
        return rows
    text = suspects.astype(object).map(lambda cell: "" if pd.isna(cell) else str(cell).strip())
    remark = text[date].str.startswith("#") | (text[date] == header)
    summed = text.map(lambda cell: h.fits(TOTAL, cell)).any(axis=1) & ~text[date].str.contains(
        r"\d"
    )
    empty = (text[counts] == "").all(axis=1)
    dropped = text[remark | summed | empty]
    if len(said := dropped.index[(dropped != "").any(axis=1)]):
        notes.append(f"Rows skipped as notes or totals: {len(said)}, from row {said[0]} on.")
    if len(dropped) == len(rows):
        raise InputError("It has a header but no rows with counts. Add a row for each day.")
    return rows.drop(dropped.index)


def read_reports(
    sheet: Sheet, chosen: Mapping[str, str], reading: Reading, notes: list[str]
) -> Reports:
    headers = sheet.headers
    days = [] if chosen.get("date") else date_headers(headers)
    layout = h.assign(headers, chosen, skip=days)
    if days:
        return _days_across(sheet, layout, days, reading, notes)
    if "date" not in layout.roles:
        raise h.missing("date", headers)
    if layout.roles.keys() & {"confirmed", "new_cases", "active"}:
        reports, numbers = _read_long(sheet, layout, [*layout.provincial.values()], reading, notes)
        reports = _with_provinces(reports, numbers)
        only_cases = layout.roles.keys() - {"date", "population"} == {"confirmed"}
        return _by_measure(reports, besides=layout.places) if only_cases else reports

    rest = [k for k in range(len(headers)) if k not in layout.roles.values()]
    value = h.only("confirmed", (k for k in rest if h.fits(h.VALUES, headers[k])), headers)
    known = [k for k in rest if english_name(headers[k]) in places().index]
    if value is not None:
        reports, numbers = _read_long(sheet, layout, [value], reading, notes)
        unnamed = replace(reports, counts=reports.counts.assign(confirmed=numbers[value]))
        if (
            "confirmed" in (reports := _by_measure(unnamed)).sources
            or "new_cases" in reports.sources
        ):
            return reports
    elif known and 2 * len(known) >= len(rest) and not layout.places:
        reports = _stack(*_read_long(sheet, layout, rest, reading, notes))
        names = np.resize([headers[k] for k in rest], len(reports.counts))
        reports.labels[len(headers)] = labels(pd.Series(names)).array
        return replace(reports, layout=layout._replace(places={len(headers): "region"}))
    raise h.missing("confirmed", headers, ", or with --column new_cases=HEADER if it is daily")


def _parse(
    rows: pd.DataFrame,
    headers: list[str],
    layout: h.Layout,
    extra: list[int],
    reading: Reading,
    notes: list[str],
) -> tuple[Reports, Numbers]:
    """The reports, as yet without times, and the numbers in the `extra` columns."""
    roles = {role: k for role, k in layout.roles.items() if role != "date"}
    numbers = parse_numbers(
        rows, {k: headers[k] for k in [*roles.values(), *extra]}, reading.decimal, notes
    )

    def may_label(k: int) -> bool:
        unused = k not in numbers and k not in layout.roles.values()
        return unused and rows[k].dtype.kind != "f" and rows[k].iloc[:1000].nunique() < 500

    texts = {k: labels(rows[k]) for k in range(len(headers)) if k in layout.places or may_label(k)}
    counts = pd.DataFrame({role: numbers[k] for role, k in roles.items()}, rows.index)
    sources = {role: f"'{headers[k]}'" for role, k in layout.roles.items()}
    reports = Reports(counts, pd.DataFrame(texts, rows.index), layout, sources)
    return reports, {k: numbers[k] for k in extra}


def _read_long(
    sheet: Sheet, layout: h.Layout, extra: list[int], reading: Reading, notes: list[str]
) -> tuple[Reports, Numbers]:
    date = layout.roles["date"]
    numeric, header = (
        [k for k in [*layout.roles.values(), *extra] if k != date],
        sheet.headers[date],
    )
    rows = without_notes(sheet.read([date, *layout.places], numeric), date, numeric, header, notes)
    reports, numbers = _parse(rows, sheet.headers, layout, extra, reading, notes)
    reports.counts["time"] = date_column(rows[date], header, reading, notes)
    return reports, numbers


def _days_across(
    sheet: Sheet, layout: h.Layout, days: list[int], reading: Reading, notes: list[str]
) -> Reports:
    headers = sheet.headers
    if not layout.places and 0 not in days:  # the first column names the rows, whatever its header
        layout = layout._replace(places={0: "region"})
    layout = layout._replace(roles={r: k for r, k in layout.roles.items() if r == "population"})
    rows = sheet.read(layout.places, [*layout.roles.values(), *days])
    if (rows := rows[rows[days].notna().any(axis=1)]).empty:
        raise InputError("It has dates but no counts. Fill them in.")
    reports = _stack(*_parse(rows, headers, layout, days, reading, notes))
    cells = {headers[k]: f"Column {k + 1} of the header" for k in days}
    times = pd.Series(parse_dates(cells, reading, notes), list(cells))
    reports.counts["time"] = np.tile(times[[headers[k] for k in days]], len(rows))
    reports.sources["date"] = "the header"
    return _by_measure(reports)


def _stack(reports: Reports, columns: Numbers) -> Reports:
    """A report for each cell of these columns, row by row."""
    rows = reports.counts.index.repeat(len(columns))
    counts = reports.counts.loc[rows].assign(confirmed=np.column_stack([*columns.values()]).ravel())
    return Reports(
        counts, reports.labels.loc[rows], reports.layout, reports.sources | {"confirmed": CELLS}
    )


def _with_provinces(reports: Reports, numbers: Numbers) -> Reports:
    """Counts of a province that stand beside each of its cities become its total row."""
    layout = reports.layout
    cities = [k for k, kind in layout.places.items() if kind == "city"]
    if not cities or not layout.provincial:
        return reports
    totals = reports.counts[["time"]].assign(
        **{r: numbers[k] for r, k in layout.provincial.items()}
    )
    whole = reports.labels.astype(str)
    whole[cities[0]] = "Total"
    once = ~pd.concat([totals, whole[list(layout.places)]], axis=1).duplicated()
    texts = pd.concat([reports.labels, whole[once]]).apply(labels)
    return replace(reports, counts=pd.concat([reports.counts, totals[once]]), labels=texts)


def _names_measures(cells: pd.Series) -> bool:
    names = cells.cat.categories
    return len(names) <= 30 and any(
        (c := h.count_in(n)) and c.measure == "confirmed" for n in names
    )


def _by_measure(reports: Reports, besides: Container[int] = ()) -> Reports:
    """If a column says what each row counts, give each measure a column of its own."""
    texts = reports.labels
    column = next((k for k in texts if k not in besides and _names_measures(texts[k])), None)
    if column is None:
        return reports
    names = list(texts[column].cat.categories)
    roles = {role: names[k] for role, k in h.assign(names, {}).roles.items() if role != "date"}
    where = {k: kind for k, kind in reports.layout.places.items() if k != column}

    rows = reports.counts.reset_index(names="row").join(texts.reset_index(drop=True))
    values, rows = rows.pop("confirmed"), rows[rows[column].isin(roles.values())]
    rows = rows.assign(**{r: values.where(rows[column] == name) for r, name in roles.items()})
    # The first row of each measure, for a place and time, goes with the others' first.
    rows["turn"] = rows.groupby([*where, "time", column], observed=True).cumcount()
    rows = (
        rows.groupby([*where, "time", "turn"], observed=True, as_index=False)
        .first()
        .set_index("row")
    )
    sources = {role: source for role, source in reports.sources.items() if role != "confirmed"}
    sources |= {role: f"'{name}'" for role, name in roles.items()}
    counts = rows[["time", *(role for role in sources if role != "date")]]
    return Reports(
        counts, rows[texts.columns.drop(column)], reports.layout._replace(places=where), sources
    )
