"""Decide the shape of a sheet, from its header and first rows. `reports.py` then reads by it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from epilib.errors import unknown
from epilib.reader.base_sheet import BaseSheet
from epilib.reader.clock import TIME_ROLES, Clock, find_clock
from epilib.reader.dates import date_headers, split
from epilib.reader.groups import HEADERS, SEX_VALUES, judge
from epilib.reader.headers import (
    MAIN_ROLES,
    PLAIN_DATES,
    ROLES,
    VALUES,
    Layout,
    assign,
    counts_cases,
    fits,
    missing,
    named,
)
from epilib.reader.measures import (
    DISEASES,
    PERIODIC,
    RATES,
    PlaceHeader,
    could_name_series,
    find_series,
    measures_and_places,
    says,
)
from epilib.reader.options import Reading
from epilib.reader.periods import is_period
from epilib.series.regions import english_name, places

# The headers of a line list: a person's identifier, what happened on a date, and other details.
PERSONS = "(?:case|patient|person|subject|record)(?:id|no|number)|id(?:case|caso|paciente)"
EVENTS = "onset|symptoms?|admission|hospitali[sz]ation|diagnosis|infection|death"
OF_A_PERSON = f"id|no|(?:{HEADERS['people']})(?:id|code|years)?|lat(?:itude)?|lo?ng?(?:itude)?|year"
# These words are no place, though they may stand where Guinea does in Cases_Guinea.
NO_PLACES = (
    rf"{RATES}|{DISEASES}|{SEX_VALUES}|{PERIODIC}|\d.*|est.*|min|max|lower|upper|avg|average"
    "|mean|smoothed|probable|suspected|imported|local"
)
LONGEST_LABEL = 19  # A longer header is not tried as the label of a week or a month.


class Form(Enum):
    """How the counts are arranged in a sheet."""

    COLUMN_FOR_EACH_ROLE = auto()  # The headers are such as "date", "cases" and "deaths".
    ONE_COLUMN_OF_VALUES = auto()  # Its header is such as "value", "admissions" or "ili_rate".
    LINE_LIST = auto()  # Each row is one case.
    DATES_ACROSS = auto()  # Each date has a column.
    PLACES_ACROSS = auto()  # Each place has a column, or one for each of its measures.


@dataclass(frozen=True)
class Shape:
    """Where a sheet has its dates, its places and its counts.

    Attributes
    ----------
    form
        How the counts are arranged.
    layout
        The columns of places, and the role of each column of counts.
    clock
        The columns that date the rows. It is None if the dates are in the header.
    extra
        The columns of counts that are read besides those in `layout.roles`. They are those of
        the dates or places across the top, or a province's counts beside each city's.
    place_headers
        If places run across the top, the measure and the place of each of their columns.
    """

    form: Form
    layout: Layout
    clock: Clock | None
    extra: list[int] = field(default_factory=list)
    place_headers: dict[int, PlaceHeader] = field(default_factory=dict)

    @property
    def number_columns(self) -> list[int]:
        """All the columns that are read as numbers."""
        return [*self.layout.roles.values(), *self.extra]


def choose_shape(sheet: BaseSheet, chosen: Mapping[str, str], reading: Reading) -> Shape:
    """Decide how a sheet is arranged. The first form that fits is taken.

    Parameters
    ----------
    sheet
        The sheet, of which only the header and the first rows are looked at.
    chosen
        The header for each role that the user has given.
    reading
        The user's options, of which `counts` is used.

    Returns
    -------
    Shape
        The decision. If no form fits, an `InputError` asks the user to name the columns.
    """
    headers = sheet.headers
    all_roles = list(dict.fromkeys([*ROLES, *TIME_ROLES]))
    for role in chosen:
        if role not in all_roles:
            raise unknown("column role", role, all_roles)
    given = {role: header for role, header in chosen.items() if role not in TIME_ROLES}

    dates = [] if chosen.get("date") else time_headers(headers)
    if dates:
        return _dates_across(headers, assign(headers, given, skip=dates), dates)

    clock = find_clock(sheet, chosen, taken=set(named(given, ROLES, headers).values()))
    layout = assign(headers, given | {"date": ""}, skip=clock.columns)
    used = {*layout.roles.values(), *layout.places, *clock.columns}
    rest = [column for column in range(len(headers)) if column not in used]

    if _is_line_list(sheet, clock, layout, rest, reading):
        return Shape(Form.LINE_LIST, layout._replace(roles={}, provincial={}), clock)
    if any(role in MAIN_ROLES for role in layout.roles):
        return Shape(Form.COLUMN_FOR_EACH_ROLE, layout, clock, list(layout.provincial.values()))
    place_headers = {} if layout.places else _places_across(headers, rest)
    if place_headers:
        return Shape(Form.PLACES_ACROSS, layout, clock, list(place_headers), place_headers)
    values = _column_of_values(sheet, rest)
    # Until `daily.py` has judged the values, they are taken for a running total.
    roles = {role: column for role, column in layout.roles.items() if column != values}
    roles["confirmed"] = values
    return Shape(Form.ONE_COLUMN_OF_VALUES, layout._replace(roles=roles), clock)


def time_headers(headers: list[str]) -> list[int]:
    """Find the dates, weeks or months in a header that runs across them.

    Parameters
    ----------
    headers
        The cells of one row.

    Returns
    -------
    list of int
        Their positions, or an empty list unless there are at least two.
    """
    periods = [
        column
        for column, header in enumerate(headers)
        if len(header) <= LONGEST_LABEL and is_period(header)
    ]
    if len(periods) > 1:
        return periods
    columns = date_headers(headers)
    if not columns:
        return []
    # Beside a column of dates, headers such as 5-14 and 15-24 are ages.
    dates = filter(None, (split(headers[column]) for column in columns))
    have_no_year = all(date.year is None for date in dates)
    if have_no_year and any(fits(PLAIN_DATES, header) for header in headers):
        return []
    return columns


def _dates_across(headers: list[str], layout: Layout, dates: list[int]) -> Shape:
    """Return the shape of a sheet that has a column for each of its `dates`."""
    # The first column names the rows, unless its header says that they are no places.
    if not layout.places and 0 not in dates and judge(headers[0], ()) != "measures":
        layout = layout._replace(places={0: "region"})
    roles = {role: column for role, column in layout.roles.items() if role == "population"}
    return Shape(Form.DATES_ACROSS, layout._replace(roles=roles), clock=None, extra=dates)


def _is_line_list(
    sheet: BaseSheet, clock: Clock, layout: Layout, rest: list[int], reading: Reading
) -> bool:
    """Return whether each row is one person. A number that could be a count speaks against it."""
    if reading.counts:
        return reading.counts == "rows"
    headers = sheet.headers
    main_columns = [column for role, column in layout.roles.items() if role in MAIN_ROLES]
    if any(map(sheet.holds_numbers, main_columns)):
        return False
    if any(fits(PERSONS, header) for header in headers):
        return not any(fits(VALUES, headers[column]) for column in rest)

    numeric = [column for column in rest if sheet.holds_numbers(column) and sheet.sample(column)]
    if layout.roles or not all(fits(OF_A_PERSON, headers[column]) for column in numeric):
        return False
    describes_people = any(fits(f"id|{HEADERS['people']}", headers[column]) for column in rest)
    if describes_people or says(EVENTS, headers[clock.date]):
        return True
    # A list of nothing but dates and places is a line list if its dates repeat.
    sampled_rows = len(sheet.first_rows) - 1
    return not rest and len(sheet.sample(clock.date)) < sampled_rows


def _is_known_place(name: str) -> bool:
    """Return whether the package's own list of places has this one."""
    return english_name(name) in places().index


def _places_across(headers: list[str], rest: list[int]) -> dict[int, PlaceHeader]:
    """Return the measure and the place of each column that holds the counts of one place."""
    known = [column for column in rest if _is_known_place(headers[column])]
    if known and len(known) >= len(rest) / 2:
        return {column: PlaceHeader(measure="", place=headers[column]) for column in rest}

    split_headers = measures_and_places({column: headers[column] for column in rest})
    with_cases = {
        header.place
        for header in split_headers.values()
        if counts_cases(header.measure) and not says(NO_PLACES, header.place)
    }
    if len(with_cases) < 2 and not any(map(_is_known_place, with_cases)):
        return {}
    return {
        column: header._replace(place=_with_spaces(header.place))
        for column, header in split_headers.items()
        if header.place in with_cases
    }


def _with_spaces(place: str) -> str:
    """Return SierraLeone as Sierra Leone, and leave the name of an unknown place as it is."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", place)
    return spaced if _is_known_place(spaced) else place


def _column_of_values(sheet: BaseSheet, rest: list[int]) -> int:
    """Return the column that holds the series, in a sheet whose headers name no main count."""
    if sheet.series_column is not None:
        return sheet.series_column
    headers = sheet.headers
    numeric = [column for column in rest if sheet.holds_numbers(column)]
    candidates = [column for column in numeric if could_name_series(headers[column])]
    # A column may be empty at first, or for good.
    filled = [column for column in candidates if sheet.sample(column)]
    values = find_series(headers, filled or candidates)
    if values is None:
        alternative = (
            ", or with --column new_cases=HEADER if it is no running total. "
            "If each row is one case, add --counts rows"
        )
        raise missing("confirmed", headers, alternative)
    return values
