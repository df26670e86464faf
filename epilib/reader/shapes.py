"""From a sheet of any shape to reports: a row for each place and time, a column for each role."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from epilib.errors import InputError, unknown
from epilib.reader import clock as c
from epilib.reader import headers as h
from epilib.reader import measures as m
from epilib.reader.dates import date_headers, split
from epilib.reader.groups import HEADERS, SEX_VALUES, judge
from epilib.reader.keys import row_keys
from epilib.reader.numbers import parse_numbers
from epilib.reader.options import Reading
from epilib.reader.periods import Unit, is_period
from epilib.reader.rows import (
    asked_for,
    labels,
    only_where,
    without_notes,
    without_undated,
)
from epilib.reader.sheet import Sheet
from epilib.series.notes import some
from epilib.series.regions import english_name, places

Numbers: TypeAlias = dict[int, pd.Series]
CELLS, ROWS = "the cells", "the number of rows"
MAIN = {"confirmed", "new_cases", "active"}
PERSONS = "(?:case|patient|person|subject|record)(?:id|no|number)|id(?:case|caso|paciente)"
EVENTS = "onset|symptoms?|admission|hospitali[sz]ation|diagnosis|infection|death"
OF_A_PERSON = f"id|no|(?:{HEADERS['people']})(?:id|code|years)?|lat(?:itude)?|lo?ng?(?:itude)?|year"
NO_PLACES = (
    rf"{m.RATES}|{m.DISEASES}|{SEX_VALUES}|{m.PERIODIC}|\d.*|est.*|min|max|lower|upper|avg|average"
    "|mean|smoothed|probable|suspected|imported|local"
)


@dataclass(frozen=True, eq=False)
class Reports:
    counts: pd.DataFrame  # `time`, a column for each role, and perhaps `version`
    labels: pd.DataFrame  # the other columns, by position, as categories; "" where empty
    layout: h.Layout
    sources: dict[str, str]  # what each role was read from, such as a header in quotes
    unit: Unit | None = None  # where the rows are labelled by their week or month
    names: list[str] = field(default_factory=list)  # the values that were taken for the cases


def time_headers(headers: list[str]) -> list[int]:
    """The positions of the dates, weeks or months in a header that runs across them."""
    periods = [k for k, header in enumerate(headers) if len(header) < 20 and is_period(header)]
    if len(periods) > 1:
        return periods
    days = date_headers(headers)
    # Beside a column of dates, 5-14 and 15-24 are ages.
    yearless = all((parts := split(headers[k])) and parts.year is None for k in days)
    return [] if yearless and any(h.fits(h.DATES[0], header) for header in headers) else days


def read_reports(
    sheet: Sheet, chosen: Mapping[str, str], reading: Reading, notes: list[str]
) -> Reports:
    headers, roles = sheet.headers, list(dict.fromkeys([*h.ROLES, *c.ROLES]))
    for role in set(chosen) - set(roles):
        raise unknown("column role", role, roles)
    given = {role: header for role, header in chosen.items() if role not in c.ROLES}
    if days := [] if chosen.get("date") else time_headers(headers):
        return _days_across(sheet, h.assign(headers, given, skip=days), days, reading, notes)

    clock = c.find_clock(sheet, chosen, set(h.named(given, h.ROLES, headers).values()))
    layout = h.assign(headers, given | {"date": ""}, skip=clock.columns)
    rest = [k for k in range(len(headers)) if k not in {*layout.roles.values(), *clock.columns}]
    rest = [k for k in rest if k not in layout.places]

    def read(layout: h.Layout, extra: list[int]) -> tuple[Reports, Numbers]:
        return _read_long(sheet, clock, layout, extra, reading, notes)

    if _is_line_list(sheet, clock, layout, rest, reading):
        reports, _ = read(layout._replace(roles={}, provincial={}), [])
        counts, sources = (
            reports.counts.assign(new_cases=1.0),
            reports.sources | {"new_cases": ROWS},
        )
        return replace(reports, counts=counts, sources=sources)
    if layout.roles.keys() & MAIN:
        reports = _with_provinces(*read(layout, [*layout.provincial.values()]))
        return _by_measure(reports, notes, besides=layout.places)
    if not layout.places and (columns := _places_across(headers, rest)):
        return _by_measure(
            _stack_places(*read(layout, list(columns)), columns, len(headers)), notes
        )
    numeric = [k for k in rest if sheet.holds_numbers(k) and m.is_header(headers[k])]
    # A column may be empty at first, or for good.
    filled = [k for k in numeric if sheet.sample(k)]
    if (series := m.find_series(headers, filled or numeric)) is not None:
        layout = layout._replace(roles=layout.roles | {"confirmed": series})
        return _by_measure(read(layout, [])[0], notes)
    raise h.missing(
        "confirmed",
        headers,
        ", or with --column new_cases=HEADER if it is no running total. "
        "If each row is one case, add --counts rows",
    )


def _is_line_list(
    sheet: Sheet, clock: c.Clock, layout: h.Layout, rest: list[int], reading: Reading
) -> bool:
    """Whether each row is one person. Any number that could be a count speaks against that."""
    headers, main = sheet.headers, [k for role, k in layout.roles.items() if role in MAIN]
    if reading.counts or any(map(sheet.holds_numbers, main)):
        return reading.counts == "rows"
    if any(h.fits(PERSONS, header) for header in headers):
        return not any(h.fits(h.VALUES, headers[k]) for k in rest)
    numeric = [k for k in rest if sheet.holds_numbers(k) and sheet.sample(k)]
    if layout.roles or not all(h.fits(OF_A_PERSON, headers[k]) for k in numeric):
        return False
    personal = any(h.fits(f"id|{HEADERS['people']}", headers[k]) for k in rest)
    personal |= m.says(EVENTS, headers[clock.date])
    return personal or (len(sheet.sample(clock.date)) < len(sheet.first_rows) - 1 and not rest)


def _places_across(headers: list[str], rest: list[int]) -> dict[int, tuple[str, str]]:
    """The role, if any, and the place of each column that holds one place's counts."""
    known = [k for k in rest if english_name(headers[k]) in places().index]
    if known and 2 * len(known) >= len(rest):
        return {k: ("", headers[k]) for k in rest}
    found = m.roles_and_places({k: headers[k] for k in rest})
    found = {k: (role, place) for k, (role, place) in found.items() if not m.says(NO_PLACES, place)}
    cases = {
        place
        for role, place in found.values()
        if (count := h.count_in(role)) and count.measure == "confirmed"
    }
    if len(cases) < 2 and not any(english_name(place) in places().index for place in cases):
        return {}
    spaced = {place: re.sub("(?<=[a-z])(?=[A-Z])|_", " ", place) for place in cases}
    names = {p: s if english_name(s) in places().index else p for p, s in spaced.items()}
    return {k: (role, names[place]) for k, (role, place) in found.items() if place in cases}


def _stack_places(
    reports: Reports, numbers: Numbers, columns: Mapping[int, tuple[str, str]], width: int
) -> Reports:
    reports = _stack(reports, numbers)
    roles, names = zip(*columns.values(), strict=True)
    for column, cells in [(width, names), *[(width + 1, roles)] * any(roles)]:
        reports.labels[column] = labels(pd.Series(np.resize(cells, len(reports.counts)))).array
    return replace(reports, layout=reports.layout._replace(places={width: "region"}))


def _rows(sheet: Sheet, texts: list[int], numbers: list[int], reading: Reading) -> pd.DataFrame:
    asked = asked_for(reading.where, sheet.headers)
    codes = [k for k, header in enumerate(sheet.headers) if h.fits(h.ANY_CODE, header)]
    texts = [*texts, *(k for k in [*asked, *codes] if k not in numbers)]
    return only_where(sheet.read(texts, numbers), asked, sheet.headers).copy(deep=False)


def _parse(
    rows: pd.DataFrame,
    sheet: Sheet,
    layout: h.Layout,
    extra: list[int],
    reading: Reading,
    notes: list[str],
    clock: c.Clock | None = None,
) -> tuple[Reports, Numbers]:
    """The reports, as yet without times, and the numbers in the `extra` columns."""
    headers, roles = sheet.headers, layout.roles
    counted = {k: headers[k] for k in [*roles.values(), *extra]}
    rates = [k for k in counted if reading.kind == "rate" or m.says(m.RATES, headers[k])]
    numbers = parse_numbers(rows, counted, reading.decimal or sheet.decimal, notes, rates)

    def may_label(k: int) -> bool:
        if clock and k in clock.columns:
            return k == clock.version
        if k in numbers or not (headers[k] or k == 0):
            return False
        if judge(headers[k], ()) or h.fits(h.ANY_CODE, headers[k]):
            return True
        return rows[k].dtype.kind != "f" and rows[k].iloc[:1000].nunique() < 500

    texts = {k: labels(rows[k]) for k in range(len(headers)) if k in layout.places or may_label(k)}
    counts = pd.DataFrame({role: numbers[k] for role, k in roles.items()}, rows.index, copy=False)
    sources = {role: f"'{headers[k]}'" for role, k in roles.items()}
    reports = Reports(counts, pd.DataFrame(texts, rows.index), layout, sources)
    return reports, {k: numbers[k] for k in extra}


def _read_long(
    sheet: Sheet,
    clock: c.Clock,
    layout: h.Layout,
    extra: list[int],
    reading: Reading,
    notes: list[str],
) -> tuple[Reports, Numbers]:
    headers, date, numeric = sheet.headers, clock.date, [*layout.roles.values(), *extra]
    rows, header = _rows(sheet, [*clock.columns, *layout.places], numeric, reading), headers[date]
    if clock.year is not None:
        rows[date] = c.joined(rows[clock.columns].apply(labels), clock, header)
    rows = without_notes(rows, date, numeric, header, notes, c.is_time)
    rows = without_undated(rows, date, not numeric, notes)
    when = " and ".join(f"'{headers[k]}'" for k in (clock.year, clock.month, date) if k is not None)
    times, unit = c.time_column(rows[date], header, reading, notes)
    reports, numbers = _parse(rows, sheet, layout, extra, reading, notes, clock)
    reports.counts["time"], reports.sources["date"] = times, when
    if clock.version is not None:
        _with_versions(reports, clock.version, headers[clock.version], rows[date], reading)
    return replace(reports, unit=unit), numbers


def _with_versions(
    reports: Reports, column: int, header: str, dates: pd.Series, reading: Reading
) -> None:
    """Turn a label into versions. Those that have no order stay a label, for --where."""
    try:
        versions = c.version_column(reports.labels[column], dates, header, reading)
    except InputError:
        if reading.as_of:
            raise
        return
    reports.counts["version"], reports.sources["version"] = versions, f"'{header}'"
    del reports.labels[column]


def _days_across(
    sheet: Sheet, layout: h.Layout, days: list[int], reading: Reading, notes: list[str]
) -> Reports:
    headers = sheet.headers
    # The first column names the rows, unless its header says that they are no places.
    if not layout.places and 0 not in days and judge(headers[0], ()) != "measures":
        layout = layout._replace(places={0: "region"})
    layout = layout._replace(roles={r: k for r, k in layout.roles.items() if r == "population"})
    rows = _rows(sheet, [*layout.places], [*layout.roles.values(), *days], reading)
    if (rows := rows[rows[days].notna().any(axis=1)]).empty:
        raise InputError("It has dates but no counts. Fill them in.")
    reports, numbers = _parse(rows, sheet, layout, days, reading, notes)
    for k in [k for k in reports.labels if h.fits("|".join(c.VERSIONS), headers[k])][:1]:
        _with_versions(reports, k, headers[k], labels(pd.Series(headers).iloc[days]), reading)
    reports = _stack(reports, numbers)
    cells = {headers[k]: f"Column {k + 1} of the header" for k in days}
    times, unit = c.parse_times(cells, "", reading, notes)
    in_order = pd.Series(times, list(cells))[[headers[k] for k in days]]
    reports.counts["time"] = np.tile(in_order, len(rows))
    reports.sources["date"] = "the header"
    return _by_measure(replace(reports, unit=unit), notes)


def _stack(reports: Reports, columns: Numbers) -> Reports:
    """A report for each cell of these columns, row by row."""
    rows = reports.counts.index.repeat(len(columns))
    counts = reports.counts.loc[rows].assign(confirmed=np.column_stack([*columns.values()]).ravel())
    sources = reports.sources | {"confirmed": CELLS}
    return replace(reports, counts=counts, labels=reports.labels.loc[rows], sources=sources)


def _with_provinces(reports: Reports, numbers: Numbers) -> Reports:
    """Counts of a province that stand beside each of its cities become its total row."""
    layout = reports.layout
    cities = [k for k, kind in layout.places.items() if kind == "city"]
    if not cities or not layout.provincial:
        return reports
    totals = reports.counts.filter(["time", "version"]).assign(
        **{r: numbers[k] for r, k in layout.provincial.items()}
    )
    whole = reports.labels.astype(str)
    whole[cities[0]] = "Total"
    once = ~pd.concat([totals, whole[list(layout.places)]], axis=1).duplicated()
    texts = pd.concat([reports.labels, whole[once]]).apply(labels)
    return replace(reports, counts=pd.concat([reports.counts, totals[once]]), labels=texts)


def _names_measures(cells: pd.Series) -> bool:
    names = cells.cat.categories if len(cells.cat.categories) <= 30 else []
    cases = [n for n in names if (count := h.count_in(n)) and count.measure == "confirmed"]
    return bool(cases) and cells.isin(cases).any()


def _by_measure(reports: Reports, notes: list[str], besides: Container[int] = ()) -> Reports:
    """If a column says what each row counts, give each measure a column of its own."""
    texts, counts = reports.labels, reports.counts
    values = [role for role in h.ROLES[2:] if role in counts and role != "population"]
    column = next((k for k in texts if k not in besides and _names_measures(texts[k])), None)
    if column is None or values not in (["confirmed"], ["new_cases"]):
        return reports
    names = [name for name in texts[column].unique() if name]
    roles = {role: names[k] for role, k in h.assign(names, {"date": ""}).roles.items()}
    if left := [name for name in names if name not in roles.values()]:
        if values == ["new_cases"] and not any(m.says(m.OUTCOMES, name) for name in names):
            return reports  # such as confirmed and probable cases
        notes.append(f"Rows of other measures are left out: {some(left, 6)}.")
    if values == ["new_cases"] or m.is_new(reports.sources["confirmed"]):
        roles = {h.DAILY_OF.get(role, role): name for role, name in roles.items()}
    where = {k: kind for k, kind in reports.layout.places.items() if k != column}

    rows = counts.reset_index(names="row").join(texts.reset_index(drop=True))
    cells, rows = rows.pop(values[0]), rows[rows[column].isin(roles.values())]
    # A label that the measures share, such as an age, pairs their rows. A unit does not.
    shared = [
        k
        for k in texts.columns.drop(column)
        if k in where or rows.groupby(k, observed=True)[column].nunique().max() > 1
    ]
    key = row_keys(rows, [*shared, *counts.filter(["time", "version"])])
    rows = rows.assign(key=key, **{r: cells.where(rows[column] == n) for r, n in roles.items()})
    # The first row of each measure, for a place and time, goes with the others' first.
    rows["turn"] = rows.groupby(["key", column], observed=True).cumcount()
    main = [name for role, name in roles.items() if role in MAIN]
    rows = rows.iloc[np.argsort(~rows[column].isin(main).to_numpy(), kind="stable")]
    rows = rows.groupby(["key", "turn"]).first().set_index("row")
    sources = {role: source for role, source in reports.sources.items() if role != values[0]}
    sources |= {role: f"'{name}'" for role, name in roles.items()}
    return replace(
        reports,
        counts=rows[["time", *(role for role in sources if role != "date")]],
        labels=rows[texts.columns.drop(column)],
        layout=reports.layout._replace(places=where),
        sources=sources,
        names=[reports.sources[values[0]]],
    )
