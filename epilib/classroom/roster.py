"""A class list, plain or from Canvas or Moodle, and the folder that each of its students gets."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from epilib.classroom import worksheets
from epilib.errors import InputError
from epilib.reader import Reading, Table
from epilib.reader.sheet import opened
from epilib.series.table import unguarded
from epilib.sources.loading import announce

# Headers as `plain` writes them. Those that can give the id are in order of preference.
HEADERS = ["student", "studentid", "students", "学号", "学生"]
CANVAS_IDS = ["id", "sisuserid", "sisloginid", "integrationid"]
CANVAS_NAMES = ["student", "lastname", "firstname"]
CANVAS_IDENTITY = [*CANVAS_NAMES, *CANVAS_IDS, "rootaccount", "section"]
MOODLE_IDS = ["idnumber", "emailaddress", "username", "identifier"]
FIRST, LAST = ["firstname"], ["lastname", "surname"]
WHOLE = ["fullname", "name", "studentname", "姓名"]
# Canvas's rows that are no students.
POINTS_POSSIBLE, TEST_STUDENT = "pointspossible", ("studenttest", "teststudent")
FOOTER = r"(?i)(grand )?total:?|合计|总计|`{3}|-{3,}"
LONGEST_NAME = 200  # bytes; file systems allow 255
UNSAFE = r'(?i)[\x00-\x1f\x7f/\\:*?"<>|%]|^\.|\.$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).'


def folder_name(student: str) -> str:
    """The id itself, but for characters that a path or Windows would act on, written as %2F."""
    return re.sub(UNSAFE, lambda match: f"%{ord(match[0]):02X}", student)


def same_name(student: str) -> str:
    """Ids that agree in this would share a folder on Windows or macOS."""
    return unicodedata.normalize("NFC", student).casefold()


def plain(text: str) -> str:
    """Letters and digits alone, without case or accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text.casefold()))


def _cell(row: Mapping[str, str], headers: Iterable[str]) -> str:
    cells = {plain(header): cell for header, cell in row.items()}
    return next((cells[header] for header in headers if cells.get(header)), "")


@dataclass(frozen=True)
class Roster:
    """Who the students are. Their marks in other assignments are not kept."""

    system: str = "plain"  # or "canvas" or "moodle"
    rows: dict[str, dict[str, str]] = field(default_factory=dict)  # by id: the identity columns
    maxima: dict[str, str] = field(default_factory=dict)  # of the gradebook's columns
    # A worksheet in another language has English headers in `rows`. These are its own for them.
    headers: dict[str, str] = field(default_factory=dict)

    def cell(self, student: str, *headers: str) -> str:
        return _cell(self.rows.get(student, {}), headers)

    def name(self, student: str) -> str:
        parts = f"{self.cell(student, *FIRST)} {self.cell(student, *LAST)}".strip()
        whole = [*WHOLE, "student"] if self.system == "canvas" else WHOLE
        return parts or self.cell(student, *whole)

    def label(self, student: str) -> str:
        name = self.name(student)
        return f"{name} ({student})" if name not in ("", student) else student

    def number(self, student: str, system: str) -> str:
        """The number under which a system files the student's work."""
        if system == "moodle":
            return re.sub(r"\D", "", self.cell(student, "identifier"))
        return self.cell(student, "id") if self.system == "canvas" else student

    def identities(self, student: str) -> set[str]:
        """All that another export of the same class may call this student."""
        if self.system == "plain":
            return {student}
        headers = [*CANVAS_IDS, "student"] if self.system == "canvas" else MOODLE_IDS
        found = {student, *(self.cell(student, header) for header in headers)}
        if number := self.number(student, "moodle"):  # the same in every language
            found.add(f"Participant {number}")
        return found - {""}

    def renamed(self, known: Iterable[str], earlier: "Roster") -> "Roster":
        """The same, under the ids that its students already have in an assignment."""
        rows, owners = {}, defaultdict(list)
        for student in self.rows:
            for identity in self.identities(student):
                owners[identity].append(student)
        ids = {student: student for student in known if student in self.rows}
        for old in set(known) - set(ids):
            # Not by an earlier name: a new student may have that of one who has left.
            theirs = earlier.identities(old) - {earlier.name(old)} | {old}
            found = {owners[i][0] for i in theirs if len(owners.get(i, ())) == 1}
            if len(found) == 1:
                ids.setdefault(found.pop(), old)
        for student, row in self.rows.items():
            rows[ids.get(student, student)] = row
        return replace(self, rows=rows)


def read_roster(
    table: Table, column: str | None = None, reading: Mapping[str, Any] | None = None
) -> list[str]:
    """The students' ids as text, in the roster's order."""
    return list(read_class(table, column, reading).rows)


def read_class(
    table: Table, column: str | None = None, reading: Mapping[str, Any] | None = None
) -> Roster:
    """Read a class list, and find out whether it is an export of Canvas or Moodle.

    Parameters
    ----------
    table
        A file in any form that a case file may have, or a DataFrame.
    column
        The header of the students' ids. The default is `student`, or the system's own id.
    reading
        Options for reading the file: its `encoding`, and its `sheet`.

    Returns
    -------
    Roster
        The students in the file's order, each with the columns that say who they are.
    """
    notes: list[str] = []
    known = [plain(column)] if column else [*HEADERS, *CANVAS_IDS[1:], *MOODLE_IDS, *FIRST, *LAST]

    def score(row: list[str]) -> int:
        return sum(plain(cell) in known for cell in row)

    with opened(table, Reading.of(reading), score, notes) as sheet:
        cells = text_cells(sheet.read(range(sheet.width)), sheet.headers)
        translated = _translated_headers(cells)
        english = {own: header for header, own in translated.items()}
        cells = cells.rename(columns=english)
        if column:
            in_english = {plain(own): header for own, header in english.items()}
            column = in_english.get(plain(column), column)
        headers = list(map(plain, cells.columns))
        system = _system(headers, cells)
        maxima: dict[str, str] = {}
        kept = [*FIRST, *LAST, *WHOLE]
        if system == "canvas":
            cells, maxima = _canvas_students(cells, headers, notes)
            kept = CANVAS_IDENTITY
        elif system == "moodle":
            kept += [*MOODLE_IDS, "maximumgrade", "scale", "lastmodifiedgrade"]
        ids = _checked(cells.iloc[:, _id_column(system, column, headers, cells)], notes)
        cells = cells.iloc[:, [k for k, header in enumerate(headers) if header in kept]]
        rows = {student: cells.loc[row].to_dict() for row, student in ids.items()}
    announce(table, notes)
    return Roster(system, rows, maxima, translated)


def _translated_headers(cells: pd.DataFrame) -> dict[str, str]:
    """Return the headers of a worksheet that is not in English, by the English ones."""
    headers = set(map(plain, cells.columns))
    if {"identifier", "grade"} <= headers or headers & set(CANVAS_IDS[1:]):
        return {}
    return worksheets.own_headers(cells)


def text_cells(rows: pd.DataFrame, headers: list[str]) -> pd.DataFrame:
    """A sheet's rows as trimmed text, without empty ones and the header again of a joined list."""
    cells = rows.iloc[:, : len(headers)].astype(object).fillna("").set_axis(headers, axis=1)
    cells = cells.map(lambda cell: re.sub(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$", "", str(cell)))
    return cells[(cells != "").any(axis=1) & (cells != headers).any(axis=1)].map(unguarded)


def _system(headers: list[str], cells: pd.DataFrame) -> str:
    has = set(headers)
    if "id" in has and (has & set(CANVAS_IDS[1:]) or _is_points_row(cells).any()):
        return "canvas"
    names = "fullname" in has or (has & set(FIRST) and has & set(LAST))
    is_worksheet = {"identifier", "grade"} <= has
    return "moodle" if is_worksheet or (names and has & set(MOODLE_IDS)) else "plain"


def _is_points_row(cells: pd.DataFrame) -> pd.Series:
    """Return for each row whether it is the one in which Canvas gives each column's maximum."""
    return (cells.map(plain) == POINTS_POSSIBLE).any(axis=1)


def _canvas_students(
    cells: pd.DataFrame, headers: list[str], notes: list[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the rows of real students, and the maximum of each assignment's column."""
    is_points = _is_points_row(cells)
    points = cells[is_points].iloc[0].items() if is_points.any() else ()
    cells = cells.replace(r"^(\d+)\.0$", r"\1", regex=True)  # ids, once pandas has saved them
    name_columns = [headers.index(header) for header in CANVAS_NAMES if header in headers]
    # The row of "Manual Posting" has neither a name nor an id.
    is_somebody = (cells.iloc[:, [*name_columns, headers.index("id")]] != "").any(axis=1)
    cells = cells[~is_points & is_somebody]
    names = cells.iloc[:, name_columns].sum(axis=1).astype(str).map(plain)
    if names.isin(TEST_STUDENT).any():
        notes.append("Canvas's test student was left out.")
    maxima = {str(h): cell for h, cell in points if re.search(r"\(\d+\)$", str(h))}
    return cells[~names.isin(TEST_STUDENT)], maxima


def _id_column(system: str, column: str | None, headers: list[str], cells: pd.DataFrame) -> int:
    wanted = {"canvas": ["id"], "moodle": HEADERS + MOODLE_IDS, "plain": HEADERS}[system]
    if not (found := [name for name in ([plain(column)] if column else wanted) if name in headers]):
        if not column:
            worksheets.refuse_partial(cells)
        raise InputError(
            f"It has no column '{column or 'student'}', only {', '.join(cells.columns)}. "
            "Name the one with the ids: --column student=HEADER."
        )
    if system == "moodle" and found[0] not in HEADERS:  # a site may leave any of them empty
        each = {name: cells.iloc[:, headers.index(name)] for name in found}
        found = [n for n, ids in each.items() if ids.is_unique and (ids != "").all()] or found
    if headers.count(found[0]) > 1:
        raise InputError(f"It has two columns '{found[0]}'. Keep one.")
    return headers.index(found[0])


def _checked(ids: pd.Series, notes: list[str]) -> pd.Series:
    ids, rows = ids[ids != ids.name], defaultdict(list)
    if len(ids) and re.fullmatch(FOOTER, ids.iloc[-1]):
        notes.append(f"The last row, '{ids.iloc[-1]}', is no student, and was left out.")
        ids = ids.iloc[:-1]
    for row, student in ids.items():
        if not student:
            raise InputError(f"Row {row} has no student. Give it an id, or remove it.")
        if len(folder_name(student).encode()) > LONGEST_NAME:
            raise InputError(f"The id in row {row} is too long for a folder. Shorten it.")
        rows[same_name(student)].append(row)
    if twice := [
        f"'{ids[at[0]]}' (rows {', '.join(map(str, at))})" for at in rows.values() if len(at) > 1
    ]:
        raise InputError(
            f"It has duplicate ids, letter case aside: {'; '.join(twice)}. Keep one of each."
        )
    if ids.empty:
        raise InputError("It has no students. Add a row for each.")
    return ids
