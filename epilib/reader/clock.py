"""The columns that date a file's rows and its versions, and the times that they hold."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader import headers as h
from epilib.reader.dates import parse_dates, split
from epilib.reader.numbers import UNKNOWN
from epilib.reader.options import Reading
from epilib.reader.periods import Unit, are_periods, is_period, label_in, parse_periods
from epilib.reader.sheet import Sheet
from epilib.series.regions import plain_name

ROLES = ["date", "year", "version"]
_OF = "(?:iso|mmwr|epi|calendar|current|report(?:ed|ing)?|melde|kalender)*"
WEEKS = (
    f"(?:year)?{_OF}(?:year)?(?:week|wk|woche)(?:no|num|number|nr|id|code|(?:of)?year|iso)?"
    "|yw|se|ew|kw|semana(?:epi.*)?|semaine|settimana|周次?"
)
MONTHS = f"(?:year)?{_OF}month(?:year|no|number|name)?|yearmon|ym|yyyymm|monat|mese?|mois|月份?"
YEARS = f"{_OF}(?:year|yr|jahr)|ann?o|annee|年份?"
SEASONS = "(?:flu)?season|saison|temporada"
_PERIOD = f"{_OF}(?:week|wk|month|period|target|semana|semaine|se)"
LAST_DAYS = (
    f"(?:date)?{_PERIOD}end(?:ing|ed)?(?:date|day)?"
    f"|(?:calendar)?enddate|dateend|endof{_PERIOD}|timevalue"
)
FIRST_DAYS = (
    f"(?:date)?{_PERIOD}(?:start(?:ing)?|begin(?:ning)?|commencing|of)(?:date|day)?|startdate"
    f"|datestart|(?:start|beginning|firstday)(?:of)?{_PERIOD}|(?:data|fecha)ini.*|wochenbeginn"
)
PERIODS = [LAST_DAYS, FIRST_DAYS, WEEKS, MONTHS]
OTHER_DATES = (
    "(?:date|datum|fecha|data|dt).+|.+(?:date|datum|日期)|onset|(?:time)?period|temporal|ds|dt"
)
VERSIONS = [
    "(?:data)?asof(?:date)?|datenstand",
    "(?:issue|release|version|vintage|snapshot|revision)date",
    "(?:data)?(?:version|issue|vintage|snapshot|revision)",
]
SEASON_TURNS = {"week": 26, "month": 6}  # up to here, a period lies in its season's second year


class Clock(NamedTuple):
    """Columns by position."""

    date: int  # or the week's or month's number
    year: int | None = None
    month: int | None = None  # where year, month and day are three columns
    version: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in self if column is not None]


def is_header(header: str) -> bool:
    return h.fits("|".join([*PERIODS, YEARS, *VERSIONS]), header)


def is_time(cell: str) -> bool:
    return bool(split(cell) or label_in(cell))


def unit_of(header: str) -> Unit | None:
    return "week" if h.fits(WEEKS, header) else "month" if h.fits(MONTHS, header) else None


def find_clock(sheet: Sheet, chosen: Mapping[str, str], taken: set[int | None]) -> Clock:
    """Of several columns of times, the plainest that really holds some."""
    headers = sheet.headers
    given = h.named({role: chosen[role] for role in ROLES if role in chosen}, ROLES, headers)
    free = [k for k in range(len(headers)) if k not in {*taken, *given.values()}]

    def headed(words: str) -> list[int]:
        return [k for k in free if h.fits(words, headers[k])]

    def holds_times(k: int) -> bool:
        cells = sheet.sample(k)
        dates = sum(map(bool, map(split, cells)))
        return 2 * dates > len(cells) or are_periods(cells, unit_of(headers[k]))

    versions = [k for words in VERSIONS for k in headed(words)]
    years = [given["year"]] if "year" in given else headed(YEARS) or headed(SEASONS)
    date, month = given.get("date"), None
    if "date" not in given:
        tiers = [h.DATES[0], LAST_DAYS, FIRST_DAYS, h.DATES[1], WEEKS, MONTHS, OTHER_DATES]
        found = [[k for k in headed(w) if k not in versions and holds_times(k)] for w in tiers]
        date = _plainest(sheet, found)
        days = [k for k in headed("day") if not holds_times(k)]
        if days and years and [date] == headed(MONTHS):
            date, month = days[0], date
        if date is None:  # reading it will say which cell is no date
            date = h.only("date", next(filter(None, map(headed, h.DATES)), []), headers)
    if (
        date is None
        and not any(map(sheet.sample, range(len(headers))))
        and any(map(is_header, headers))
    ):
        raise InputError("It has a header but no rows. Add the rows under it.")
    if date is None:
        raise h.missing("date", headers)
    bare = any((label := label_in(c)) and label.year is None for c in sheet.sample(date))
    year = h.only("year", filter(lambda k: k is not None, years), headers) if bare else None  # type: ignore[arg-type]
    version = given.get("version", next((k for k in versions if k != date), None))
    return Clock(date, year, month, version)


def _plainest(sheet: Sheet, tiers: list[list[int]]) -> int | None:
    if not (first := next(filter(None, tiers), None)):
        return None
    # One date beside changing weeks is the day on which the file was made.
    if all(len(sheet.sample(k)) == 1 for k in first):
        periodic = "|".join(PERIODS)
        for tier in tiers:
            moving = [k for k in tier if len(sheet.sample(k)) > 1]
            if moving and all(h.fits(periodic, sheet.headers[k]) for k in moving):
                first = moving
                break
    if len(first) > 1 and all(h.fits(WEEKS, sheet.headers[k]) for k in first):
        first = [k for k in first if any(map(is_period, sheet.sample(k)))] or first
    return h.only("date", first, sheet.headers)


def is_undated(cells: pd.Series) -> pd.Series:
    undated = np.array([cell.lower() in UNKNOWN for cell in cells.cat.categories.tolist()])
    return pd.Series(undated.take(cells.array.codes), cells.index)


def joined(rows: pd.DataFrame, clock: Clock, header: str) -> pd.Series:
    """The text of each row's time, as categories. The clock's columns must be categories too."""
    if clock.year is None:
        return rows[clock.date]
    parts = rows[[k for k in (clock.year, clock.month, clock.date) if k is not None]]
    unit = unit_of(header) or "week"

    def text(year: str, *rest: str) -> str:
        numbers = [label.number for cell in rest if (label := label_in(cell))]
        found = re.fullmatch(r"(\d{4})(?:\.0|( ?[-/–] ?\d{2,4}))?", year)
        if not found or len(numbers) < len(rest):
            blank = all(cell.lower() in UNKNOWN for cell in rest)
            return "" if blank else " ".join([year, *rest]).strip()
        later = bool(found[2]) and numbers[0] <= SEASON_TURNS["month" if rest[1:] else unit]
        mark = "" if rest[1:] else unit[0].upper()
        return "-".join([str(int(found[1]) + later), *(f"{mark}{n:02}" for n in numbers)])

    texts = [text(*cells) for cells in parts.drop_duplicates().itertuples(index=False)]
    codes, names = pd.factorize(np.array(texts, object))
    group = parts.groupby(list(parts), observed=True, sort=False).ngroup()
    return pd.Series(pd.Categorical.from_codes(codes[group], names), rows.index)


def parse_times(
    cells: Mapping[str, str], header: str, reading: Reading, notes: list[str]
) -> tuple[pd.DatetimeIndex, Unit | None]:
    """The time of each cell, given as {text: where it stands}, and the unit of any labels."""
    if are_periods(list(cells), unit := unit_of(header)):
        return parse_periods(cells, unit, header, reading, notes)
    return parse_dates(cells, reading, notes), None


def _places(cells: pd.Series, header: str) -> dict[str, str]:
    firsts = cells.take(
        np.flatnonzero(np.diff(cells.array.codes, prepend=np.int8(-1)))
    ).drop_duplicates()
    rows = zip(firsts.tolist(), firsts.index.tolist(), strict=True)
    return {cell: f"Row {row}, column '{header}'" for cell, row in rows}


def _each_row(cells: pd.Series, texts: list[str], values: pd.Index) -> pd.Series:
    at = pd.Index(texts).get_indexer(cells.cat.categories)
    return pd.Series(values.to_numpy()[at].take(cells.array.codes), cells.index, copy=False)


def time_column(
    cells: pd.Series, header: str, reading: Reading, notes: list[str]
) -> tuple[pd.Series, Unit | None]:
    places = _places(cells, header)
    times, unit = parse_times(places, header, reading, notes)
    return _each_row(cells, list(places), times), unit


def version_column(cells: pd.Series, dates: pd.Series, header: str, reading: Reading) -> pd.Series:
    """Each row's version, as a time or else as a number. A row without one is of the first."""
    places = {c: where for c, where in _places(cells, header).items() if c.lower() not in UNKNOWN}
    if not places:
        raise InputError(f"The column '{header}' has no versions. Fill them in.")
    numbers = [re.fullmatch(r"v?(\d{1,4})(?:\.0)?", plain.lower()) for plain in places]
    if all(numbers):
        values = pd.Index([int(number[1]) for number in numbers if number])
    elif all(map(is_period, places)):
        weekly = reading if reading.weeks else reading.model_copy(update={"step": "week"})
        values, _ = parse_periods(places, "week", "epiweek", weekly, [])
    else:
        values = None
        with suppress(InputError):
            values = parse_dates(places, reading, [])
        if values is None:  # the other dates may settle which of day and month comes first
            more = {cell: "" for cell in dates.cat.categories if cell not in places and split(cell)}
            values = parse_dates(places | more, reading, [])[: len(places)]
    return _each_row(cells, list(places), values.append(values.sort_values()[:1]))


def dates_first_day(header: str) -> bool:
    return h.fits(FIRST_DAYS, header)


def unit_named(header: str) -> Unit | None:
    """The period that a header of dates speaks of, as in week_ending."""
    name = plain_name(header)
    return "week" if "week" in name else "month" if "month" in name else None
