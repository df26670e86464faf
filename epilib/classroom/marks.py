"""The marks, and the files in which a teacher gets them."""

import csv
import io
import itertools
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader
from nbformat import NotebookNode

from epilib.classroom.assigning import Assignment
from epilib.classroom.causes import Cause
from epilib.classroom.roster import folder_name, plain, text_cells
from epilib.errors import InputError
from epilib.files import write_file
from epilib.reader import Reading
from epilib.reader.sheet import opened
from epilib.series.table import guarded
from epilib.sources.loading import announce

PAGES = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
WRITTEN = ["student", "task", "points", "max_points", "answer"]
NO_ANSWER = "(no answer)"
MOST_FAILURES = 8  # on the class's page
log = logging.getLogger(__name__)


class Task(NamedTuple):
    name: str
    points: float
    most: float
    text: str  # why it failed, or the written answer
    cause: Cause | None = None  # an error that kept the test from judging the answer


class Marks(NamedTuple):
    tasks: list[Task]
    written: list[Task]
    notes: list[str]
    cells: list[NotebookNode]  # the student's own, and the pictures, as they ran
    flags: Sequence[str] = ()  # for the teacher alone, as they may name a classmate
    remarks: Sequence[str] = ()
    images: Sequence[str] = ()
    own_place: Sequence[str] = ()  # the tasks whose answer depends on the student's place
    address: str = ""  # the name under which the course's system takes the feedback
    causes: Sequence[Cause] = ()  # they are among the notes too

    @property
    def score(self) -> float:
        return sum(task.points for task in self.tasks)

    @property
    def max_score(self) -> float:
        return sum(task.most for task in self.tasks)

    @property
    def status(self) -> str:
        return "; ".join([*self.notes, *(f"flag: {flag}" for flag in self.flags)]) or "ok"


def beside(file: Path, ending: str) -> Path:
    return file.with_name(f"{file.stem}-{ending}")


def first_name_of(file: Path) -> Path:
    """Return marks.csv for a marks-2.csv that `grade` wrote because marks.csv was locked.

    The written answers and the feedback are named after the first of these.
    """
    first = file.with_stem(re.sub(r"(?<=.)-\d+$", "", file.stem))
    if beside(file, "feedback").is_dir() or not beside(first, "feedback").is_dir():
        return file
    return first


def newest_marks(file: Path) -> Path | None:
    """Return the marks-2.csv, marks-3.csv or so that the last marking wrote in place of `file`."""
    pages = beside(file, "feedback").glob("*.html")
    last_marking = max((page.stat().st_mtime for page in pages), default=0)
    numbered = (beside(file, f"{number}{file.suffix}") for number in itertools.count(2))
    since = [
        other
        for other in itertools.takewhile(Path.exists, numbered)
        if first_name_of(other) == file and other.stat().st_mtime >= last_marking
    ]
    return since[-1] if since else None


def to_csv(rows: list[dict[str, Any]]) -> bytes:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: guarded(v) if isinstance(v, str) else f"{v:g}" for k, v in row.items()})
    return text.getvalue().encode(errors="replace")


def read_marks(file: Path, needed: Sequence[str], encoding: str | None = None) -> pd.DataFrame:
    """A table of marks as text, however a spreadsheet has saved it again."""
    wanted = {plain(name): name for name in [*needed, "comment"]}

    def score(row: list[str]) -> int:
        return sum(plain(cell) in wanted for cell in row)

    # A teacher may have saved one of the two tables again, and left the other in UTF-8.
    with suppress(UnicodeDecodeError, OSError):
        file.read_text(encoding="utf-8")
        encoding = None
    notes: list[str] = []
    with opened(file, Reading.of({"encoding": encoding}), score, notes) as sheet:
        headers = [wanted.get(plain(header), header) for header in sheet.headers]
        for name in needed:
            if headers.count(name) != 1:
                raise InputError(f"It needs one column '{name}', as `epilib grade` wrote it.")
        cells = text_cells(sheet.read(range(sheet.width)), headers)
    announce(file, notes)
    return cells


def _sheet(file: Path, number: int) -> Path:
    return beside(file, "written.csv" if number == 1 else f"written-{number}.csv")


def written_sheets(file: Path) -> list[Path]:
    """marks-written.csv, marks-written-2.csv and so on, as far as they exist."""
    names = (_sheet(file, n) for n in itertools.count(1))
    return list(itertools.takewhile(Path.exists, names))


def whose(cell: str, students: Sequence[str]) -> str | None:
    """The student that a cell names, though a spreadsheet may have turned 007 into 7."""
    near = [s for s in students if s.isdigit() and s.lstrip("0") == cell.lstrip("0")]
    return cell if cell in students else near[0] if len(near) == 1 else None


def write_marks(
    record: Assignment, marks: Mapping[str, Marks], file: Path, **for_the_teacher: Any
) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for student, own in marks.items():
        total = {"student": student, "score": own.score, "max_score": own.max_score}
        rows.append(total | {task.name: task.points for task in own.tasks} | {"status": own.status})
        html = PAGES.get_template("feedback.html.j2").render(
            student=record.roster.label(student),
            name=record.name,
            parameters=record.students[student],
            marks=own,
        )
        page = beside(file, "feedback") / f"{folder_name(student)}.html"
        write_file(page, html.encode(errors="replace"))
    _write_answers(marks, file)
    write_file(file, to_csv(rows))
    write_file(beside(file, "class.html"), _class_page(record, marks, **for_the_teacher))
    log.info("A feedback page for each student is in %s", beside(file, "feedback"))
    log.info("The class at a glance, with the flags: %s", beside(file, "class.html"))
    return pd.DataFrame(rows)


def _write_answers(marks: Mapping[str, Marks], file: Path) -> None:
    """The teacher types into this file, so it is never replaced. A new one keeps their marks."""
    rows: dict[tuple[str | None, str, str], dict[str, Any]] = {}
    for student, own in marks.items():
        for task in own.written:
            answer = "\n\n".join(filter(None, [task.text, *own.remarks])) or NO_ANSWER
            cells = student, task.name, "", task.most, answer
            rows[student, task.name, plain(answer)] = dict(
                zip(WRITTEN, cells, strict=True), comment=""
            )
    if not rows:
        return
    sheets, typed = written_sheets(file), {}
    with suppress(InputError, IndexError):
        for row in read_marks(sheets[-1], WRITTEN).to_dict("records"):
            typed[whose(row["student"], list(marks)), row["task"], plain(row["answer"])] = row
    if set(typed) != set(rows):
        for key in set(typed) & set(rows):
            rows[key] |= {name: typed[key].get(name, "") for name in ("points", "comment")}
        sheets.append(_sheet(file, len(sheets) + 1))
        # Without the byte order mark, Excel garbles every accent, and saves it so.
        write_file(sheets[-1], b"\xef\xbb\xbf" + to_csv(list(rows.values())))
    log.info("The written answers, for you to mark, are in %s", sheets[-1])


def _outside_faults(marks: Mapping[str, Marks]) -> dict[tuple[str, str], dict[str, float]]:
    """Return for each fault that has a remedy the points that it has cost each student."""
    faults: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for student, own in marks.items():
        for cause in own.causes:
            if cause.remedy:
                tasks = [t for t in own.tasks if t.cause and t.cause.what == cause.what]
                faults[cause.what, cause.remedy][student] = sum(t.most - t.points for t in tasks)
    return faults


def _class_page(record: Assignment, marks: Mapping[str, Marks], **more: Any) -> bytes:
    marked = [own for own in marks.values() if own.cells]
    by_task = list(zip(*(own.tasks for own in marked), strict=False))
    failures: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], str] = {}
    for task in (task for own in marked for task in own.tasks if task.points < task.most):
        kind = task.name, re.sub(r"-?\d[\d.,e+-]*", "", task.text)  # one mistake, on other data
        failures[kind] += 1
        examples.setdefault(kind, task.text)
    page = PAGES.get_template("class.html.j2").render(
        name=record.name,
        label=record.roster.label,
        marks=marks,
        scores=pd.Series([own.score for own in marked], dtype=float),
        by_task=by_task,
        outside=_outside_faults(marks),
        failures=[(n, kind[0], examples[kind]) for kind, n in failures.most_common(MOST_FAILURES)],
        **more,
    )
    return page.encode(errors="replace")
