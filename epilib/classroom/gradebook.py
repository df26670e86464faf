"""Add the teacher's marks to the automatic ones, for the course's gradebook and the students."""

import html
import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epilib.classroom import masters
from epilib.classroom.assigning import MASTER, Assignment
from epilib.classroom.marks import (
    NO_ANSWER,
    PAGES,
    WRITTEN,
    Task,
    beside,
    first_name_of,
    newest_marks,
    read_marks,
    to_csv,
    whose,
    written_sheets,
)
from epilib.classroom.roster import folder_name, read_class
from epilib.classroom.systems import address, grade_rows, number_in, to_zip
from epilib.errors import InputError
from epilib.files import require_writable, write_file
from epilib.reader import Table

MOST_NAMED = 5
log = logging.getLogger(__name__)


def gradebook(
    assignment: str | os.PathLike[str],
    marks: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    written: str | os.PathLike[str] | None = None,
    title: str | None = None,
    roster: Table | None = None,
    reading: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Write the table of grades that Canvas or Moodle imports, and a zip of the feedback.

    Parameters
    ----------
    assignment
        The folder that `assign` wrote.
    marks
        The table that `grade` wrote, with any score that you have changed.
    out
        The CSV file for the grades. Beside grades.csv goes grades-feedback.zip.
    written
        The table with your marks for the written answers. The default is the newest
        marks-written.csv.
    title
        The name of the gradebook's column. The default is the assignment's name.
    roster
        A newer export of the class than the one that `assign` had.
    reading
        Options for reading the tables: their `encoding`, and the roster's `sheet`.

    Returns
    -------
    DataFrame
        The table that is written to `out`.
    """
    folder, source, file = Path(assignment), Path(marks), Path(out)
    record = Assignment.open(folder)
    first_name = first_name_of(source)
    sheets = [Path(written)] if written else written_sheets(first_name)
    require_writable(file, folder=False)
    kept = [
        source,
        *sheets,
        *([] if roster is None or isinstance(roster, pd.DataFrame) else [roster]),
    ]
    if file.suffix.lower() != ".csv" or file.resolve() in [Path(path).resolve() for path in kept]:
        raise InputError(f"The grades cannot go to {file}. Choose a CSV file of their own.")
    people = record.roster
    if roster is not None:
        people = read_class(roster, reading=reading).renamed(record.students, people)
        if not set(people.rows) & set(record.students):
            raise InputError(f"Nobody on that roster has the assignment in {folder}.")

    newest = newest_marks(first_name)
    if newest and newest != source:
        log.warning(
            "The last marking wrote %s, because %s was locked. To use those marks, give that file "
            "with --marks.",
            newest,
            first_name,
        )
    encoding = (reading or {}).get("encoding")
    automatic = _automatic(source, list(record.students), encoding)
    cells = masters.read_notebook(folder / MASTER).cells
    tasks = {str(masters.grade_id(c)): masters.points(c) for c in cells if masters.is_written(c)}
    if tasks and not sheets:
        raise InputError(f"{beside(first_name, 'written.csv')} is missing. Name it with --written.")
    by_hand = _by_hand(sheets[-1], list(automatic), tasks, encoding) if tasks else {}
    totals = {
        s: own.points + sum(t.points for t in by_hand.get(s, ())) for s, own in automatic.items()
    }
    most = max(own.most for own in automatic.values()) + sum(tasks.values())

    pages = {}
    without_upload = []
    for student, own in automatic.items():
        page = beside(first_name, "feedback") / f"{folder_name(student)}.html"
        if not page.exists():
            raise InputError(f"{page} is missing. Run `epilib grade` again.")
        text = page.read_text(encoding="utf-8")
        final = PAGES.get_template("final.html.j2").render(
            total=totals[student], most=most, tasks=[own, *by_hand.get(student, ())]
        )
        sent = re.search(r'<meta name="epilib-address" content="([^"]+)">', text)
        name = html.unescape(sent[1]) if sent else address(people, student, "feedback.html")
        if people.system == "canvas" and not sent:
            without_upload.append(people.label(student))
        pages[name] = text.replace("</h1>", f"</h1>\n{final}", 1).encode()
    if people.system != "plain" and (gone := [s for s in totals if s not in people.rows]):
        log.warning("Not on the roster, and so left out: %s.", ", ".join(gone))
        totals = {student: total for student, total in totals.items() if student not in gone}
    rows = grade_rows(people, totals, most, title or record.name)
    write_file(file, to_csv(rows))
    write_file(beside(file, "feedback.zip"), to_zip(pages))
    log.info("The feedback, with the final marks, is in %s", beside(file, "feedback.zip"))
    if without_upload:
        log.warning(
            "Canvas takes feedback only for a file that was uploaded, so it will ignore the pages "
            "of these students: %s.",
            "; ".join(without_upload),
        )
    return pd.DataFrame(rows)


def _points(cell: str, most: float, where: str) -> float:
    if (points := number_in(cell)) is None or points > most:
        raise InputError(f"{where} has the mark '{cell}'. Give a number from 0 to {most:g}.")
    return points


def _automatic(file: Path, students: list[str], encoding: str | None) -> dict[str, Task]:
    found = {}
    for at, row in read_marks(file, ["student", "score", "max_score"], encoding).iterrows():
        where, student = f"{file.name}, row {at},", whose(row["student"], students)
        if student is None or student in found:
            raise InputError(
                f"{where} names '{row['student']}', who "
                f"{'has a row already' if student else 'does not have this assignment'}."
            )
        most = _points(row["max_score"], 10**6, where)
        found[student] = Task("automatic tasks", _points(row["score"], most, where), most, "")
    if absent := [student for student in students if student not in found]:
        log.warning("No row in %s, and so left out: %s.", file.name, ", ".join(absent))
    return found


def _by_hand(
    file: Path, students: list[str], tasks: dict[str, float], encoding: str | None
) -> dict[str, list[Task]]:
    """An answer that nobody has marked is no zero, unless it is empty."""
    found: dict[tuple[str | None, str], Task] = {}
    for at, row in read_marks(file, WRITTEN, encoding).iterrows():
        key = whose(row["student"], students), row["task"]
        if key[0] and key[1] in tasks and (row["points"] or row["answer"] in ("", NO_ANSWER)):
            where = f"{file.name}, row {at},"
            if key in found:
                raise InputError(f"{where} marks {key[0]}'s answer a second time. Keep one row.")
            points = _points(row["points"] or "0", tasks[key[1]], where)
            found[key] = Task(key[1], points, tasks[key[1]], row.get("comment", ""))
    if waiting := [s for s in students if any((s, task) not in found for task in tasks)]:
        names = ", ".join(waiting[:MOST_NAMED])
        more = f" and {len(waiting) - MOST_NAMED} more" if len(waiting) > MOST_NAMED else ""
        raise InputError(
            f"{file} has no mark for the written answer of {names}{more}. "
            "Fill in its column 'points'."
        )
    return {student: [found[student, task] for task in tasks] for student in students}
