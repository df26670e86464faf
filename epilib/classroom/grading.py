"""Mark a class's submissions."""

import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import pandas as pd
from joblib import cpu_count
from nbformat import NotebookNode
from tqdm import tqdm

from epilib.classroom import masters
from epilib.classroom.accounts import account_of
from epilib.classroom.assigning import Assignment
from epilib.classroom.causes import UNANSWERED, Cause, trace
from epilib.classroom.checks import TOO_GOOD
from epilib.classroom.flags import identical
from epilib.classroom.inbox import File, read_inbox
from epilib.classroom.marks import Marks, Task, beside, write_marks
from epilib.classroom.masters import grade_id, is_test, is_written, points, points_earned, tagged
from epilib.classroom.matching import Matcher, Matches
from epilib.classroom.roster import same_name
from epilib.classroom.running import Limits, execute
from epilib.classroom.submissions import Submission, choose
from epilib.classroom.systems import feedback_address
from epilib.errors import InputError, whole_number
from epilib.files import require_writable

# Students are asked to keep each cell under 30 s. The hidden tests double the work of a check, and
# the teacher's computer may take three times as long as the student's.
DEFAULT_TIMEOUT = 30 * 2 * 3
LONGEST_EXPLANATION = 1000  # characters
log = logging.getLogger(__name__)


def grade(
    assignment: str | os.PathLike[str],
    submissions: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    memory: int = 2000,
) -> pd.DataFrame:
    """Mark a class's notebooks. This runs the students' code, with your rights.

    Parameters
    ----------
    assignment
        The folder that `assign` wrote.
    submissions
        The download of Canvas or Moodle, or a folder or zip with a folder for each student.
    out
        The CSV file for the marks. Beside marks.csv go marks-written.csv, marks-class.html and
        the folder marks-feedback.
    jobs
        How many notebooks run at a time. The default is one for each core.
    timeout
        The seconds that each cell may take. Time in which other programs have the processor
        does not count.
    memory
        The megabytes that each notebook may use.

    Returns
    -------
    DataFrame
        The table that is written to `out`: a row for each student, with the score, the points
        of each task, and a status.
    """
    folder, inbox, file = Path(assignment), Path(submissions), Path(out)
    record = Assignment.open(folder)
    limits = Limits(timeout, whole_number("memory", memory, 1, 10**7))
    jobs = whole_number("jobs", cpu_count() if jobs is None else jobs, 1, 256)
    if not timeout > 0:
        raise InputError(f"'timeout' must be a positive number of seconds, not {timeout}.")
    require_writable(file, folder=False)
    require_writable(beside(file, "feedback"), folder=True)
    if inbox.resolve() in file.resolve().parent.parents or file.suffix in (
        ".ipynb",
        ".json",
        ".zip",
    ):
        raise InputError(
            f"The marks cannot go to {file}. Choose a CSV file outside the students' folders."
        )
    copies = {
        s: masters.read_notebook(record.path(folder, "instructor", s)) for s in record.students
    }
    matcher = Matcher(record)
    matches = _match(matcher, inbox, file)
    handed_in = {s: choose(matches.files[s], record.name, copies[s]) for s in copies}
    if not any(own.notebook for own in handed_in.values()) and (
        sum(own.notes[0].startswith("wrong") for own in handed_in.values()) > 1
    ):
        raise InputError(f"The notebooks in {inbox} are not of the assignment {record.name}.")
    _run_all(handed_in, limits, jobs)

    master = next(iter(copies.values()))
    alike, as_model = identical(handed_in, master, masters.for_student(master), record.roster)
    marks = {}
    for student, own in handed_in.items():
        earned = _with_origin(_mark(own, copies[student]), student, own.file, matcher)
        flags = [*matches.flags[student], *earned.flags, *alike.get(student, ())]
        marks[student] = earned._replace(flags=flags)
    if as_model:
        log.warning("%d of the notebooks have the model answers, word for word.", len(as_model))
    return write_marks(record, marks, file, unmatched=matches.unmatched, as_model=as_model)


def _match(matcher: Matcher, inbox: Path, out: Path) -> Matches:
    files = read_inbox(inbox)
    if out.resolve().parent == inbox.resolve():  # what an earlier marking left there
        ours = (out.name, f"{out.stem}-")
        files = [file for file in files if file.is_notebook or not str(file.path).startswith(ours)]
    matches = matcher.match(files)
    empty = [
        path.name
        for path in sorted(inbox.glob("[!.]*/"))
        if path.is_dir() and not any(path.iterdir())
    ]
    matches.unmatched += [name for name in empty if same_name(name) not in matcher.ids]
    for path in matches.unmatched:
        log.warning("Not marked, as it matched nobody: %s", path)
    if not any(file.is_notebook for own in matches.files.values() for file in own):
        raise InputError(
            f"No notebook in {inbox} matches a student of this assignment, so no marks were "
            "written. Give the download of Canvas or Moodle, or a folder with one for each student."
        )
    return matches


def _run_all(handed_in: dict[str, Submission], limits: Limits, jobs: int) -> None:
    cancelled = threading.Event()
    notebooks = [own.notebook for own in handed_in.values() if own.notebook]
    with ThreadPoolExecutor(jobs) as pool:
        running = [pool.submit(execute, notebook, limits, cancelled) for notebook in notebooks]
        try:
            for done in tqdm(
                as_completed(running), total=len(running), unit="student", mininterval=1
            ):
                done.result()
        except BaseException:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
            raise


def _mark(found: Submission, instructor: NotebookNode) -> Marks:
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
    cells = found.notebook.cells
    tests = [cell for cell in cells if is_test(cell)]
    findings = trace(cells)
    tasks = [_task(test, findings.by_task.get(str(grade_id(test)))) for test in tests]
    notes = [*found.notes, *map(str, findings.causes)]
    flags = [
        f"the error in {grade_id(test)} is too good to be true"
        for test in tests
        if any(TOO_GOOD in output.get("text", "") for output in test.outputs)
    ]
    if not found.answered and not any(task.points for task in tasks):
        notes.append("not attempted: no answer was changed")
    else:
        elsewhere = ", though there is text elsewhere" if found.remarks else ""
        notes += [
            f"no written answer: the task '{t.name}' is empty{elsewhere}"
            for t in written
            if not t.text
        ]
    shown = [cell for cell in cells if "name" in cell.metadata or tagged(cell, "picture")]
    own_place = [str(grade_id(cell)) for cell in cells if tagged(cell, "own-place")]
    return Marks(
        tasks,
        written,
        list(dict.fromkeys(notes)),
        shown,
        flags,
        found.remarks,
        found.images,
        own_place,
        causes=findings.causes,
    )


def _with_origin(marks: Marks, student: str, file: File | None, matcher: Matcher) -> Marks:
    """Add what follows from the file itself: whose copy it was, and where its feedback goes."""
    if not file:
        return marks
    record, flags, tasks = matcher.record, list(marks.flags), marks.tasks
    for other in matcher.given_to(file):
        if other != student:
            sign = "id" if file.student == other else "place and date"
            flags.append(f"the file carries the {sign} of {record.roster.label(other)}")
    # To try out another place is no fault. To hand in a classmate's is no result for one's own.
    variant = file.variant
    if (
        marks.own_place
        and variant != record.students[student]
        and variant in record.students.values()
    ):
        lost = "The notebook is set to another place than yours, and these points are for your own."
        tasks = [t._replace(points=0, text=lost) if t.name in marks.own_place else t for t in tasks]
    address = feedback_address(record.roster, student, account_of(file.path))
    return marks._replace(tasks=tasks, flags=flags, address=address)


def _task(test: NotebookNode, cause: Cause | None) -> Task:
    """Return the points of an executed test, and why any were lost."""
    earned = points_earned(test)
    errors = [output for output in test.outputs if output.output_type == "error"]
    if earned == points(test):
        text = ""
    elif cause:
        text = f"This could not be tested. The cause is: {cause}."
    elif not errors:
        text = "The test gave only part of the points."
    elif errors[-1].ename == UNANSWERED:
        text = "Not answered: `raise NotImplementedError()` is still there."
    elif errors[-1].ename == "AssertionError":
        text = errors[-1].evalue or "A test failed."
    else:
        text = f"{errors[-1].ename}: {errors[-1].evalue}"
    return Task(str(grade_id(test)), earned, points(test), text[:LONGEST_EXPLANATION], cause)
