"""Mark a class's submissions, and write the marks, the written answers and the feedback."""

import csv
import io
import itertools
import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Template
from joblib import cpu_count
from nbformat import NotebookNode
from tqdm import tqdm

from epilib.classroom import masters, submissions
from epilib.classroom.assigning import Assignment
from epilib.classroom.masters import grade_id, is_test, is_written, points, tagged
from epilib.classroom.roster import folder_name, same_name
from epilib.classroom.running import STOPPED, Limits, execute
from epilib.datasets.table import guarded
from epilib.errors import InputError, whole_number
from epilib.files import require_writable, write_file

SYNTAX_ERRORS = ("SyntaxError", "IndentationError", "TabError")
log = logging.getLogger(__name__)


class Task(NamedTuple):
    name: str
    points: float
    most: float
    text: str  # why it failed, or the written answer


class Marks(NamedTuple):
    tasks: list[Task]
    written: list[Task]
    notes: list[str]
    cells: list[NotebookNode]  # the student's own, and the pictures, as they ran

    @property
    def score(self) -> float:
        return sum(task.points for task in self.tasks)

    @property
    def max_score(self) -> float:
        return sum(task.most for task in self.tasks)


def grade(
    assignment: str | os.PathLike[str],
    submissions: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    timeout: float = 30,
    memory: int = 2000,
) -> pd.DataFrame:
    """Mark `submissions/ID/*.ipynb`, write the CSV `out`, and return its table.

    This runs the students' code, with `timeout` seconds for each cell and `memory` MB in all.
    Beside marks.csv go marks-written.csv and the folder marks-feedback.
    """
    folder, handed_in, file = Path(assignment), Path(submissions), Path(out)
    record, pages = Assignment.open(folder), file.with_name(f"{file.stem}-feedback")
    limits = Limits(timeout, whole_number("memory", memory, 1, 10**7))
    jobs = whole_number("jobs", cpu_count() if jobs is None else jobs, 1, 256)
    if not timeout > 0:
        raise InputError(f"'timeout' must be a positive number of seconds, not {timeout}.")
    if not handed_in.is_dir():
        raise InputError(
            f"{handed_in} is no folder. Give the one that holds a folder for each student."
        )
    require_writable(file, folder=False)
    require_writable(pages, folder=True)
    if handed_in.resolve() in file.resolve().parent.parents or file.suffix in (".ipynb", ".json"):
        raise InputError(
            f"The marks cannot go to {file}. Choose a CSV file outside the students' folders."
        )
    copies = {
        s: masters.read_notebook(record.path(folder, "instructor", s)) for s in record.students
    }

    present = {same_name(path.name): path for path in sorted(handed_in.iterdir()) if path.is_dir()}
    homes = {s: present.pop(same_name(folder_name(s)), handed_in / folder_name(s)) for s in copies}
    if strangers := [
        path.name for path in present.values() if path.name[0] != "." and path.name != pages.name
    ]:
        log.warning("Not marked, as no student has such an id: %s.", ", ".join(strangers))
    cancelled = threading.Event()
    with ThreadPoolExecutor(jobs) as pool:
        running = {
            s: pool.submit(_mark, homes[s], record.name, copies[s], limits, cancelled)
            for s in copies
        }
        try:
            for done in tqdm(
                as_completed(running.values()), total=len(copies), unit="student", mininterval=1
            ):
                done.result()
        except BaseException:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
            raise
    return _write(
        record, {student: done.result() for student, done in running.items()}, file, pages
    )


def _error(cell: NotebookNode) -> NotebookNode | None:
    errors = [output for output in cell.outputs if output.output_type == "error"]
    return errors[-1] if errors else None


def _mark(
    home: Path, name: str, instructor: NotebookNode, limits: Limits, cancelled: threading.Event
) -> Marks:
    found = submissions.find(home, name, instructor)
    written = [
        Task(str(grade_id(c)), 0, points(c), found.written.get(str(grade_id(c)), ""))
        for c in instructor.cells
        if is_written(c)
    ]
    if not found.notebook:
        nothing = [
            Task(str(grade_id(c)), 0, points(c), "Nothing to mark.")
            for c in instructor.cells
            if is_test(c)
        ]
        return Marks(nothing, written, found.notes, [])
    execute(found.notebook, limits, cancelled)
    cells, notes = found.notebook.cells, found.notes
    for cell in cells:
        where = cell.metadata.get("name") or grade_id(cell)
        if (error := _error(cell)) and error.ename == STOPPED:
            notes.append(f"{error.evalue} in {where}")
        elif error and error.ename in SYNTAX_ERRORS:
            notes.append(f"syntax error: in {where}")
    tasks = [_task(cell) for cell in cells if is_test(cell)]
    if not found.answered and not any(task.points for task in tasks):
        notes.append("not attempted: no answer was changed")
    shown = [cell for cell in cells if "name" in cell.metadata or tagged(cell, "picture")]
    return Marks(tasks, written, list(dict.fromkeys(notes)), shown)


def _task(cell: NotebookNode) -> Task:
    try:
        earned, most = masters.utils.determine_grade(cell)
    except (ValueError, KeyError):  # it takes a cell's value for partial credit
        earned, most = 0, points(cell)
    if not (error := _error(cell)):
        text = "" if earned == most else "The test gave a warning, or only part of the points."
    elif error.ename == "NotImplementedError":
        text = "Not answered: `raise NotImplementedError()` is still there."
    else:
        text = (
            error.evalue
            if error.ename in ("AssertionError", STOPPED)
            else f"{error.ename}: {error.evalue}"
        )
    return Task(
        str(grade_id(cell)), earned, most, text[:1000] or "A test failed." * (earned < most)
    )


def _csv(rows: list[dict[str, Any]]) -> bytes:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: guarded(v) if isinstance(v, str) else f"{v:g}" for k, v in row.items()})
    return text.getvalue().encode(errors="replace")


def _write(record: Assignment, marks: dict[str, Marks], file: Path, pages: Path) -> pd.DataFrame:
    page = Template(
        Path(__file__).with_name("feedback.html.j2").read_text(encoding="utf-8"), autoescape=True
    )
    rows: list[dict[str, Any]] = []
    answers: list[dict[str, Any]] = []
    for student, own in marks.items():
        total = {"student": student, "score": own.score, "max_score": own.max_score}
        rows.append(
            total
            | {task.name: task.points for task in own.tasks}
            | {"status": "; ".join(own.notes) or "ok"}
        )
        answers += [
            {
                "student": student,
                "task": t.name,
                "points": "",
                "max_points": t.most,
                "answer": t.text,
            }
            for t in own.written
        ]
        html = page.render(
            student=student, name=record.name, parameters=record.students[student], marks=own
        )
        write_file(pages / f"{folder_name(student)}.html", html.encode(errors="replace"))
    if answers:  # the teacher types marks into this file, so one that differs is never replaced
        text = _csv(answers)
        names = (
            file.with_name(f"{file.stem}-written{f'-{n}' * (n > 1)}.csv")
            for n in itertools.count(1)
        )
        write_file(
            sheet := next(p for p in names if not p.exists() or p.read_bytes() == text), text
        )
        log.info("The written answers, for you to mark, are in %s", sheet)
    write_file(file, _csv(rows))
    log.info("A feedback page for each student is in %s", pages)
    return pd.DataFrame(rows)
