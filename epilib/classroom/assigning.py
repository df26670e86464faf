"""Give every student of a roster a variant of their own, and keep the record of it."""

import json
import logging
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from tqdm import tqdm

from epilib.book.notebooks import defaults
from epilib.classroom import masters
from epilib.classroom.places import shuffled
from epilib.classroom.roster import folder_name, read_roster, same_name
from epilib.datasets.reader import Table
from epilib.errors import InputError, whole_number
from epilib.files import require_writable, write_file

FORMAT_VERSION = 1
MANIFEST, MASTER = "assignment.json", "master.ipynb"
MOST_TRIES = 40  # variants that may fail for one student
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assignment:
    """What assignment.json holds."""

    name: str
    seed: int
    students: dict[str, dict[str, Any]]  # by id: the parameters
    epilib_version: str
    format_version: int = FORMAT_VERSION

    @classmethod
    def open(cls, folder: Path) -> "Assignment":
        try:
            stored = json.loads((folder / MANIFEST).read_bytes())
            if (found := stored["format_version"]) == FORMAT_VERSION:
                return cls(**stored)
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{folder} has no readable {MANIFEST}. Give the folder that `epilib assign` wrote."
            ) from None
        raise InputError(
            f"{folder} is an assignment of format {found}, and this epilib reads format "
            f"{FORMAT_VERSION}. Use a newer epilib."
        )

    def path(self, folder: Path, role: str, student: str) -> Path:
        return folder / role / folder_name(student) / f"{self.name}.ipynb"


def assign(
    chapter: str,
    roster: Table,
    out: str | os.PathLike[str],
    seed: int | None = None,
    *,
    column: str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> dict[str, dict[str, Any]]:
    """Write out/students/ID and out/instructor/ID, and return each student's parameters.

    `chapter` may be the path of your own master. Called again for the same folder, it adds what
    is missing and changes no notebook that is there.
    """
    folder = Path(out)
    require_writable(folder, folder=True)
    name, master = masters.open_master(str(chapter))
    students = read_roster(roster, column, reading)
    seed = None if seed is None else whole_number("seed", seed, 0, 2**32 - 1)
    if (folder / MANIFEST).exists():
        record, master = _earlier(folder, name, seed, master)
    elif taken := [n for n in ("students", "instructor", MASTER) if (folder / n).exists()]:
        raise InputError(f"{folder} holds '{taken[0]}', but no {MANIFEST}. Choose another folder.")
    else:
        record = Assignment(name, seed or 0, {}, version("epilib"))

    known = {same_name(student): student for student in record.students}
    new = [student for student in students if student not in record.students]
    for student in new:
        if other := known.get(same_name(student)):
            raise InputError(
                f"'{student}' is in {folder} already, as '{other}'. Spell the id that way."
            )
    for student in tqdm(new, unit="student", disable=not new, mininterval=1):
        record.students[student] = _variant(record, master, student)

    # The record goes first: from it, an interrupted run can write the rest.
    write_file(folder / MANIFEST, json.dumps(asdict(record), indent=1, ensure_ascii=False).encode())
    _write_new(folder / MASTER, master)
    for student in students:
        instructor = masters.for_instructor(master, name, record.students[student])
        _write_new(record.path(folder, "instructor", student), instructor)
        _write_new(record.path(folder, "students", student), masters.for_student(instructor))
    log.info(
        "%d students are new, and %d were there already.", len(new), len(record.students) - len(new)
    )
    return {student: record.students[student] for student in students}


def _earlier(
    folder: Path, name: str, seed: int | None, master: NotebookNode
) -> tuple[Assignment, NotebookNode]:
    """A late student gets the same tasks as the others, even if the master has changed since."""
    record = Assignment.open(folder)
    if record.name != name or seed not in (None, record.seed):
        raise InputError(
            f"{folder} holds the assignment {record.name} with seed {record.seed}. "
            "Choose another folder for another assignment or seed."
        )
    stored = masters.read_notebook(folder / MASTER) if (folder / MASTER).exists() else master
    if [cell.source for cell in stored.cells] != [cell.source for cell in master.cells]:
        log.warning("The master has changed. This folder goes on with its own, %s.", MASTER)
    return record, stored


def _variant(record: Assignment, master: NotebookNode, student: str) -> dict[str, Any]:
    """The student's first choice that nobody has, and on which the solutions pass every test."""
    example, reason = defaults(master)["region"], "All places and dates are taken."
    single = isinstance(example, str)
    choices = (
        {"region": group[0] if single else group, "train_end": f"{cut:%Y-%m-%d}"}
        for group, cut in shuffled(
            f"{record.seed}/{record.name}/{student}", 1 if single else len(example)
        )
    )
    free = (choice for choice in choices if choice not in record.students.values())
    for parameters in islice(free, MOST_TRIES):
        if not (
            failure := masters.why_unsolvable(
                masters.for_instructor(master, record.name, parameters)
            )
        ):
            return parameters
        reason = f"The master's own solutions fail, with {failure}"
    raise InputError(f"No variant was found for '{student}'. {reason}")


def _write_new(path: Path, notebook: NotebookNode) -> None:
    if not os.path.lexists(path):
        write_file(path, (nbformat.writes(notebook) + "\n").encode())
