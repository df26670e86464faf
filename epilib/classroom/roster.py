"""A class list, and the folder that each of its students gets."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from epilib.datasets.catalogue import announce
from epilib.datasets.reader import Reading, Table
from epilib.datasets.reader.sheet import opened
from epilib.datasets.table import unguarded
from epilib.errors import InputError

HEADERS = ["student", "studentid", "students", "学号", "学生"]  # in order of preference
FOOTER = r"(?i)(grand )?total:?|合计|总计|`{3}|-{3,}"
LONGEST_NAME = 200  # bytes; file systems allow 255
UNSAFE = r'(?i)[\x00-\x1f\x7f/\\:*?"<>|%]|^\.|\.$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).'


def folder_name(student: str) -> str:
    """The id itself, but for characters that a path or Windows would act on, written as %2F."""
    return re.sub(UNSAFE, lambda match: f"%{ord(match[0]):02X}", student)


def same_name(student: str) -> str:
    """Ids that agree in this would share a folder on Windows or macOS."""
    return unicodedata.normalize("NFC", student).casefold()


def _plain(header: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold())


def read_roster(
    table: Table, column: str | None = None, reading: Mapping[str, Any] | None = None
) -> list[str]:
    """The students' ids as text, in the roster's order."""
    wanted, notes = [_plain(column)] if column else HEADERS, list[str]()

    def score(row: list[str]) -> int:
        return int(any(_plain(cell) in wanted for cell in row))

    with opened(table, Reading.of(reading), score, notes) as sheet:
        headers = list(map(_plain, sheet.headers))
        if not (found := [name for name in wanted if name in headers]):
            raise InputError(
                f"It has no column '{column or 'student'}', only {', '.join(sheet.headers)}. "
                "Name the one with the ids: --column student=HEADER."
            )
        if headers.count(found[0]) > 1:
            raise InputError(f"It has two columns '{found[0]}'. Keep one.")
        cells = sheet.read(range(sheet.width)).fillna("")
        cells = cells.map(
            lambda cell: re.sub(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$", "", str(cell))
        )
        rows: dict[str, list[int]] = defaultdict(list)
        ids = cells.loc[(cells != "").any(axis=1), headers.index(found[0])].map(unguarded)
        ids = ids[
            ids != sheet.headers[headers.index(found[0])]
        ]  # the header again, of a joined list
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
            f"'{ids[at[0]]}' (rows {', '.join(map(str, at))})"
            for at in rows.values()
            if len(at) > 1
        ]:
            raise InputError(
                f"It has duplicate ids, letter case aside: {'; '.join(twice)}. Keep one of each."
            )
        if ids.empty:
            raise InputError("It has no students. Add a row for each.")
    announce(table, notes)
    return ids.tolist()
