"""From a user's file or DataFrame to the case table."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from epilib.errors import InputError
from epilib.reader import clock, measures, series, strata
from epilib.reader import headers as h
from epilib.reader.absent import note_missing
from epilib.reader.daily import settle_daily
from epilib.reader.keys import has_repeats
from epilib.reader.levels import Places, by_place
from epilib.reader.options import Reading
from epilib.reader.places import main_count
from epilib.reader.plan import Plan, known_by
from epilib.reader.rows import asked_for
from epilib.reader.shapes import CELLS, ROWS, Reports, read_reports, time_headers
from epilib.reader.sheet import DECIDES, Sheet, Table, name_of, opened
from epilib.series.regions import plain_name
from epilib.series.table import CaseTable


def read_cases(
    table: Table,
    columns: Mapping[str, str] | None = None,
    reading: Reading | None = None,
    wanted: Sequence[str] = (),
) -> CaseTable:
    """Read a table of counts. Its `notes` say how.

    Of places at several levels, such as countries and their states, the table holds the widest
    level, and any other that holds one of the `wanted` regions.
    """
    chosen, reading, notes = dict(columns or {}), reading or Reading(), list[str]()
    given = {plain_name(header) for header in [*chosen.values(), *(reading.where or ())]} - {""}
    with opened(table, reading, partial(_score, given), notes) as sheet:
        reading, stem = series.as_declared(sheet, reading), Path(name_of(table)).stem
        reports = read_reports(sheet, chosen, reading, notes)
        unnamed = reports.sources.get("confirmed") == CELLS and not reading.measure
        if unnamed and re.search("(?i)death|recover", stem):
            raise InputError(
                "By its name it holds no cases. Give the file of confirmed cases, or say what "
                "it holds, as with --measure deaths."
            )
        return _table(sheet, reports, stem, chosen, reading, wanted, notes)


def _is_header(cell: str) -> bool:
    return h.is_known(cell) or clock.is_header(cell) or measures.is_header(cell)


def _score(given: set[str], row: list[str]) -> int:
    """How much a row looks like the header. `given` are the headers that the user has named."""
    known = sum(_is_header(cell) for cell in row[:200] if cell and not cell[0].isdigit())
    named = len(given.intersection(map(plain_name, row))) if sum(map(bool, row)) > 1 else 0
    return DECIDES * named + known + len(time_headers(row))


def _table(
    sheet: Sheet,
    reports: Reports,
    stem: str,
    chosen: Mapping[str, str],
    reading: Reading,
    wanted: Sequence[str],
    notes: list[str],
) -> CaseTable:
    frame, levels = by_place(reports)
    if reading.as_of:  # first of all, so that later versions decide nothing
        frame = known_by(frame, pd.Timestamp(reading.as_of))
    others = set(reports.labels) - set(reports.layout.places)
    headers = {k: header for k, header in enumerate(sheet.headers) if k in others}
    asked = asked_for(reading.where, sheet.headers)
    strata.require_one_measure(frame, {k: headers[k] for k in headers if k not in asked})

    # What the series is, as far as words tell.
    words = series.words_about(frame, reports, headers)
    kind = reading.kind or measures.kind_of(words, frame[main_count(frame)])
    new = False if chosen.get("confirmed") else measures.is_new(*words)
    repeats = has_repeats(frame, [*levels, *frame.filter(["time", "version"])])
    line_list = ROWS in reports.sources.values() or series.marks_cases(frame, headers, repeats)
    line_list &= reading.counts != "cumulative" and measures.is_new(*words) is not False
    new = True if line_list or (new is None and kind == "rate") else new

    # Why a place has several rows for one date.
    groups, strange = list[int](), list[int]()
    if repeats and not line_list:
        frame = strata.without_copies(frame, [*levels, *headers], notes)
        groups, strange = strata.find_strata(frame, levels, headers, asked)
        frame, levels, groups = strata.to_add(frame, levels, groups, headers, kind, notes)
    places = Places.of(frame, levels, reports.layout, headers, stem, wanted, kind == "rate")
    archive = frame = frame.drop(columns=[k for k in reports.labels if k not in levels + groups])
    if "version" in frame:
        frame = strata.newest(frame, levels, groups)

    # What the series is, as far as its dates and counts tell.
    step = reading.step or series.step_in(frame, levels, reports)
    if kind == "count" and not (reading.step or chosen.get("new_cases") or len(frame) < 3):
        series.require_own_periods(words, step)
    frame, sources = settle_daily(
        frame, levels + groups, reports.sources, reading, notes, step, new
    )
    for k in strange if kind == "count" else ():
        if k in groups or main_count(frame) == "new_cases":
            notes.append(strata.doubt_about(headers[k], strata.values_of(reports.labels[k])))
    shift = series.to_last_days(frame, step, reports, reading, notes)
    plan = Plan(places, {k: headers[k] for k in groups}, step, line_list, shift, reading)
    cases = plan.table(frame, notes)

    about: dict[str, Any] = {"kind": kind, "codes": places.codes(cases.regions)}
    about["name"] = reading.measure or measures.name_of_series(words, kind)
    if main_count(frame) == "new_cases" or (series.is_tidy(sheet) and series.is_own_sum(cases)):
        own_period = kind == "rate" or reports.unit or "version" in archive
        usual = "batched" if cases.facts.step == "irregular" else "judged"
        usual = "unknown" if own_period and (kind == "rate" or usual == "judged") else usual
        about["missing"] = reading.missing or usual
        note_missing(cases, usual if reading.missing == "zero" else about["missing"], notes)
    if "version" in archive:
        renamed = {total: h.DAILY_OF[total] for total in set(reports.sources) - set(sources)}
        about["versions"] = plan.versions(
            archive.rename(columns=renamed), sources["version"], notes
        )
    plain = kind == "count" and series.is_plain(sheet, reports, chosen, reading)
    cases = cases.noting(**about)
    cases = cases.noting(target="active" if plain else series.as_reported(cases, frame))

    took = [f"region from {places.source(sheet.headers)}"]
    took += [f"{role} from {sources[role]}" for role in h.ROLES if role in sources]
    first = [f"Columns: {', '.join(took)}.", *series.described(cases.facts, reading)]
    return cases.noting([*first, *dict.fromkeys(notes), *places.others(sheet.headers)])
