"""The files that Canvas and Moodle take in: tables of grades, and zips with a file a student."""

import io
import logging
import re
import zipfile
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from epilib.classroom import worksheets
from epilib.classroom.accounts import Account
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


def feedback_address(roster: Roster, student: str, account: Account | None) -> str:
    """Name a student's feedback so that the course's system gives it to whoever handed in the file.

    Parameters
    ----------
    roster
        The class.
    student
        The student whom the file was marked for.
    account
        The uploader of the file, of whatever type that file is.

    Returns
    -------
    str
        The path inside the zip of feedback. It is empty if no system has named the file, or if the
        file has the Canvas number of somebody else.
    """
    if account is None:
        return ""
    if account.system == "moodle":
        return f"{moodle_folder(account.name, account.user)}/feedback.html"
    number = roster.number(student, "canvas")
    if roster.system == "canvas" and not account.anonymous and account.user != number:
        return ""
    if account.user != student and account.user in roster.rows:
        return ""
    # Canvas takes the file only if its name has the numbers of the user and of an upload of theirs.
    return folder_name(f"{account.name}_{account.user}_{account.upload}_feedback.html")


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
    """Lay out the grades as the roster's system imports them.

    Parameters
    ----------
    roster
        The class, as it was exported.
    totals
        The points of each student.
    most
        The points that a student can earn.
    title
        The name of the gradebook's column. A grading worksheet has a column of its own.

    Returns
    -------
    list
        The rows of the table, each with the columns that say who the student is, and their grade.
    """
    rows = {student: roster.rows.get(student, {}) for student in totals}
    if roster.system == "plain":
        return [
            {"student": student, **rows[student], "score": total, "max_score": most}
            for student, total in totals.items()
        ]
    if roster.system == "canvas":
        return _canvas_rows(roster, totals, most, title)
    if any(roster.cell(student, "identifier") for student in totals):
        return _worksheet_rows(roster, totals, most)
    return [{**rows[student], title: round(total, 2)} for student, total in totals.items()]


def _scaled(totals: Mapping[str, float], most: float, maximum: float | None) -> dict[str, float]:
    """Return the totals on the scale of the gradebook, whose highest grade is `maximum`."""
    if maximum and maximum != most:
        log.warning(
            "The gradebook marks this out of %g, so %g points are scaled to that.", maximum, most
        )
    scale = maximum / most if maximum else 1
    return {student: round(total * scale, 2) for student, total in totals.items()}


def _canvas_rows(
    roster: Roster, totals: Mapping[str, float], most: float, title: str
) -> list[dict[str, Any]]:
    """Return the table for Canvas, which begins with a row for the points that are possible."""
    same = [h for h in roster.maxima if plain(title) in (plain(h), plain(h.rpartition("(")[0]))]
    if len(same) > 1:
        raise InputError(f"Canvas has {' and '.join(same)}. Give one as --title, with its number.")
    column = same[0] if same else title
    maximum = _maximum(roster.maxima.get(column, ""))
    if not same:
        log.warning("The roster has no column '%s', so Canvas will offer to add one.", title)
    headers = _canvas_headers(roster)
    points_row = dict.fromkeys(headers, "") | {headers[0]: "Points Possible"}
    rows: list[dict[str, Any]] = [{**points_row, column: maximum or most}]
    for student, grade in _scaled(totals, most, maximum).items():
        identity = {header: roster.cell(student, plain(header)) for header in headers}
        rows.append({**identity, column: grade})
    return rows


def _canvas_headers(roster: Roster) -> list[str]:
    """Return the identity columns in the order that Canvas's lib/gradebook_importer.rb needs."""
    present = {plain(header) for row in roster.rows.values() for header in row}
    names = ["LastName", "FirstName"] if {"lastname", "firstname"} <= present else ["Student"]
    logins = []
    if {"sisuserid", "sisloginid"} <= present:
        optional = [h for h in ("Integration ID", "Root Account") if plain(h) in present]
        logins = ["SIS User ID", "SIS Login ID", *optional]
    elif "sisloginid" in present:
        logins = ["SIS Login ID"]
    return [*names, "ID", *logins, "Section"]


def _worksheet_rows(
    roster: Roster, totals: Mapping[str, float], most: float
) -> list[dict[str, Any]]:
    """Return Moodle's grading worksheet, under the headers of the language that it came in."""
    if any(roster.cell(student, "scale") for student in totals):
        raise InputError(
            "This Moodle activity is graded on a scale, so it would skip grades in points. Set its "
            "grade type to Point, download the worksheet again, and give that with --roster."
        )
    if unknown := [student for student in totals if not roster.cell(student, "identifier")]:
        log.warning(
            "Moodle will skip the grades of %s, who are not on the worksheet. Download it again, "
            "and give that with --roster.",
            ", ".join(unknown),
        )
    highest = max(roster.cell(student, "maximumgrade") for student in totals)
    # Moodle skips a row if its own record of the grade is newer than the row's time, and handing
    # out notebooks as feedback files creates such a record for everybody. So each row gets the time
    # at which its grade is worked out, in a form that PHP's strtotime reads in every language.
    now = datetime.now(UTC).isoformat(timespec="seconds")
    rows = []
    for student, grade in _scaled(totals, most, _maximum(highest)).items():
        row: dict[str, Any] = {
            header: cell
            for header, cell in roster.rows.get(student, {}).items()
            if plain(header) != plain(worksheets.MODIFIED)
        }
        row |= {worksheets.MODIFIED: now, worksheets.GRADE: grade}
        rows.append({roster.headers.get(header, header): cell for header, cell in row.items()})
    return rows
