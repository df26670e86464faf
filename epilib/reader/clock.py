"""Decide which columns date a file's rows and its versions. `times.py` then reads them."""

from collections.abc import Mapping
from typing import NamedTuple

from epilib.errors import InputError
from epilib.reader.base_sheet import NO_ROWS, BaseSheet
from epilib.reader.dates import split
from epilib.reader.headers import LOOSE_DATES, PLAIN_DATES, fits, missing, named, only
from epilib.reader.periods import Unit, are_periods, is_period, label_in
from epilib.series.regions import plain_name

TIME_ROLES = ["date", "year", "version"]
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
ANY_PERIOD = "|".join([LAST_DAYS, FIRST_DAYS, WEEKS, MONTHS])
OTHER_DATES = (
    "(?:date|datum|fecha|data|dt).+|.+(?:date|datum|日期)|onset|(?:time)?period|temporal|ds|dt"
)
# The first pattern that any header fits is the one that counts.
VERSIONS = [
    "(?:data)?asof(?:date)?|datenstand",
    "(?:issue|release|version|vintage|snapshot|revision)date",
    "(?:data)?(?:version|issue|vintage|snapshot|revision)",
]
ANY_VERSION = "|".join(VERSIONS)
# The headers that may date the rows, from the most preferred to the least.
PREFERENCE = [PLAIN_DATES, LAST_DAYS, FIRST_DAYS, LOOSE_DATES, WEEKS, MONTHS, OTHER_DATES]


class Clock(NamedTuple):
    """The columns that say when, by their positions.

    Attributes
    ----------
    date
        The date, or the number of the day, week or month.
    year
        The year or the season, if `date` lacks it.
    month
        The month, if the year, the month and the day are three columns.
    version
        When the row was published.
    """

    date: int
    year: int | None = None
    month: int | None = None
    version: int | None = None

    @property
    def columns(self) -> list[int]:
        """All the columns that the clock uses."""
        return [column for column in self if column is not None]

    @property
    def date_parts(self) -> list[int]:
        """The columns that together date a row, with the year first."""
        return [column for column in (self.year, self.month, self.date) if column is not None]


def is_time_header(header: str) -> bool:
    """Say whether a header speaks of time, other than by the usual words for a date.

    Parameters
    ----------
    header
        The text of the header.

    Returns
    -------
    bool
        Whether it names a week, a month, a year or a version.
    """
    return fits(f"{ANY_PERIOD}|{YEARS}|{ANY_VERSION}", header)


def unit_of(header: str) -> Unit | None:
    """Say whether a header stands for the labels of weeks or of months, as "epiweek" does.

    Parameters
    ----------
    header
        The text of the header.

    Returns
    -------
    Unit or None
        "week" or "month", or None for any other header.
    """
    if fits(WEEKS, header):
        return "week"
    if fits(MONTHS, header):
        return "month"
    return None


def unit_named(header: str) -> Unit | None:
    """Say which period a header of dates mentions, as "week_ending" does.

    Parameters
    ----------
    header
        The text of the header.

    Returns
    -------
    Unit or None
        "week" or "month", or None if it mentions neither.
    """
    name = plain_name(header)
    if "week" in name:
        return "week"
    if "month" in name:
        return "month"
    return None


def find_clock(sheet: BaseSheet, chosen: Mapping[str, str], taken: set[int | None]) -> Clock:
    """Choose the columns of times. Of several, the plainest that really holds times is taken.

    Parameters
    ----------
    sheet
        The sheet, of which only the header and the first rows are looked at.
    chosen
        The header for each role that the user has given.
    taken
        The columns to which the user has given other roles.

    Returns
    -------
    Clock
        The columns. If none dates the rows, an `InputError` asks the user to name one.
    """
    headers = sheet.headers
    time_choices = {role: chosen[role] for role in TIME_ROLES if role in chosen}
    given = named(time_choices, TIME_ROLES, headers)
    used = {*taken, *given.values()}
    free = [column for column in range(len(headers)) if column not in used]

    versions = [column for pattern in VERSIONS for column in _headed(sheet, free, pattern)]
    if "year" in given:
        years = [] if given["year"] is None else [given["year"]]
    else:
        years = _headed(sheet, free, YEARS) or _headed(sheet, free, SEASONS)
    date = given["date"] if "date" in given else _date_column(sheet, free, versions)
    if date is None:
        raise _no_date(sheet)

    # Beside columns of years and of months, the column "day" holds the day of the month.
    month = None
    days = [column for column in _headed(sheet, free, "day") if not _holds_times(sheet, column)]
    if days and years and _headed(sheet, free, MONTHS) == [date]:
        month = date
        date = days[0]

    labels = filter(None, map(label_in, sheet.sample(date)))
    lacks_year = any(label.year is None for label in labels)
    year = only("year", years, headers) if lacks_year else None
    first_version = next((column for column in versions if column != date), None)
    return Clock(date, year, month, version=given.get("version", first_version))


def _headed(sheet: BaseSheet, columns: list[int], pattern: str) -> list[int]:
    """Return those of the `columns` whose headers fit a pattern."""
    return [column for column in columns if fits(pattern, sheet.headers[column])]


def _holds_times(sheet: BaseSheet, column: int) -> bool:
    """Return whether most of a column's first cells are dates, weeks or months."""
    cells = sheet.sample(column)
    dates = [cell for cell in cells if split(cell)]
    return len(dates) > len(cells) / 2 or are_periods(cells, unit_of(sheet.headers[column]))


def _date_column(sheet: BaseSheet, free: list[int], versions: list[int]) -> int | None:
    """Return the column that dates the rows, if there is one."""
    eligible = [column for column in free if column not in versions]
    tiers = []
    for pattern in PREFERENCE:
        headed = _headed(sheet, eligible, pattern)
        tier = [column for column in headed if _holds_times(sheet, column)]
        if tier:
            tiers.append(tier)
    if tiers:
        return only("date", _plainest(sheet, tiers), sheet.headers)
    typed = [column for column in sheet.date_columns if column in eligible]
    # If a column is taken for its header alone, reading it will say which cell is no date.
    by_header = _headed(sheet, free, PLAIN_DATES) or _headed(sheet, free, LOOSE_DATES)
    return only("date", typed or by_header, sheet.headers)


def _plainest(sheet: BaseSheet, tiers: list[list[int]]) -> list[int]:
    """Return the best columns of times, out of `tiers` that are in the order of `PREFERENCE`."""
    best = tiers[0]
    # One unchanging date beside changing weeks is the day on which the file was made.
    if all(len(sheet.sample(column)) == 1 for column in best):
        for tier in tiers:
            changing = [column for column in tier if len(sheet.sample(column)) > 1]
            if changing and _headed(sheet, changing, ANY_PERIOD) == changing:
                best = changing
                break
    # Of several columns of weeks, one that includes the year is the best.
    if len(best) > 1 and _headed(sheet, best, WEEKS) == best:
        with_year = [column for column in best if any(map(is_period, sheet.sample(column)))]
        return with_year or best
    return best


def _no_date(sheet: BaseSheet) -> InputError:
    """Return the error for a sheet in which no column dates the rows."""
    if sheet.series_column is not None:
        return InputError(
            "Its index holds no dates. Give it an index of dates, or one of places and dates."
        )
    has_rows = any(sheet.sample(column) for column in range(len(sheet.headers)))
    if not has_rows and any(map(is_time_header, sheet.headers)):
        return InputError(NO_ROWS)
    return missing("date", sheet.headers)
