"""The files that Canvas and Moodle take in: tables of grades, and zips with a file a student."""

import io
import logging
import re
import zipfile
from collections.abc import Mapping
from typing import Any

from epilib.classroom.roster import Roster, folder_name, plain
from epilib.errors import InputError

log = logging.getLogger(__name__)


def to_zip(files: Mapping[str, bytes]) -> bytes:
    """Without dates, so that equal files give an equal zip."""
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def moodle_folder(name: str, number: str) -> str:
    """Moodle splits this at the underscores, and goes by the number."""
    return f"{folder_name(name.replace('_', ' '))}_{number}_assignsubmission_file_"


def address(roster: Roster, student: str, file: str) -> str:
    """Where in a zip a student's file goes, by the roster alone."""
    if number := roster.number(student, "moodle"):
        return f"{moodle_folder(roster.name(student), number)}/{file}"
    return f"{folder_name(roster.label(student))}.{file.rpartition('.')[2]}"


def number_in(cell: str) -> float | None:
    """A number as a teacher's spreadsheet writes it, also with a decimal comma."""
    return float(cell.replace(",", ".")) if re.fullmatch(r"\d+[.,]?\d*|[.,]\d+", cell) else None


def _maximum(cell: str) -> float | None:
    if (most := number_in(cell)) is None and cell:
        raise InputError(
            f"The roster gives '{cell}' as the highest grade. Write it as a plain number, and "
            "give that file with --roster."
        )
    return most


def grade_rows(
    roster: Roster, totals: Mapping[str, float], most: float, title: str
) -> list[dict[str, Any]]:
    """The roster's own identity columns, and each student's grade as its system wants it."""
    rows = {student: dict[str, Any](roster.rows.get(student, {})) for student in totals}
    headers = list(dict.fromkeys(header for row in rows.values() for header in row))
    known = {plain(header): header for header in headers}
    if roster.system == "plain":
        return [
            {"student": s, **rows[s], "score": total, "max_score": most}
            for s, total in totals.items()
        ]
    column, maximum, first = title, None, []
    if roster.system == "canvas":
        same = [h for h in roster.maxima if plain(title) in (plain(h), plain(h.rpartition("(")[0]))]
        if len(same) > 1:
            raise InputError(
                f"Canvas has {' and '.join(same)}. Give one as --title, with its number."
            )
        if same:
            column, maximum = same[0], _maximum(roster.maxima[same[0]])
        else:
            log.warning("The roster has no column '%s', so Canvas will offer to add one.", title)
        first = [
            dict.fromkeys(headers, "") | {headers[0]: "Points Possible", column: maximum or most}
        ]
    elif "identifier" in known:  # a grading worksheet
        column = "Grade"
        maximum = _maximum(roster.cell(next(iter(totals)), "maximumgrade"))
        for row in rows.values():  # which Moodle requires, and compares with its own
            row.setdefault(known.get("lastmodifiedgrade", "Last modified (grade)"), "-")
    if maximum and maximum != most:
        log.warning(
            "The gradebook marks this out of %g, so %g points are scaled to that.", maximum, most
        )
    scale = maximum / most if maximum else 1
    return first + [rows[s] | {column: round(total * scale, 2)} for s, total in totals.items()]
