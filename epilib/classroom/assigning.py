"""Give every student of a roster a variant of their own, and keep the record of it."""

import hashlib
import json
import logging
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from tqdm import tqdm

from epilib.classroom import masters
from epilib.classroom.places import shuffled
from epilib.classroom.roster import Roster, folder_name, read_class, same_name
from epilib.classroom.systems import address, to_zip
from epilib.errors import InputError, whole_number
from epilib.files import require_writable, write_file
from epilib.reader import Table

FORMAT_VERSION = 3
MANIFEST, MASTER, HANDOUT = "assignment.json", "master.ipynb", "handout.zip"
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
    # Version 1 has neither of these.
    roster: Roster = field(default_factory=Roster)
    key: str = masters.COURSE_KEY  # draws the series that the open task is marked on

    @classmethod
    def open(cls, folder: Path) -> "Assignment":
        try:
            stored = json.loads((folder / MANIFEST).read_bytes())
            if (found := stored["format_version"]) in range(1, FORMAT_VERSION + 1):
                return cls(**stored | {"roster": Roster(**stored.get("roster", {}))})
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{folder} has no readable {MANIFEST}. Give the folder that `epilib assign` wrote."
            ) from None
        raise InputError(
            f"{folder} is an assignment of format {found}, and this epilib reads up to "
            f"format {FORMAT_VERSION}. Use a newer epilib."
        )

    def path(self, folder: Path, role: str, student: str) -> Path:
        return folder / role / folder_name(student) / f"{self.name}.ipynb"

    def copy_for(
        self, student: str, master: NotebookNode, parameters: Mapping[str, Any]
    ) -> NotebookNode:
        return masters.for_instructor(master, self.name, parameters, student, self.key)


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

    `roster` is a table with a column `student`, or an export of Canvas or Moodle. `chapter` may
    be the path of your own master. Called again for the same folder, it adds what
    is missing and changes no notebook that is there.
    """
    folder = Path(out)
    require_writable(folder, folder=True)
    name, master = masters.open_master(str(chapter))
    people = read_class(roster, column, reading)
    seed = None if seed is None else whole_number("seed", seed, 0, 2**32 - 1)
    if (folder / MANIFEST).exists():
        record, master = _earlier(folder, name, seed, master)
    elif taken := [n for n in ("students", "instructor", MASTER) if (folder / n).exists()]:
        raise InputError(f"{folder} holds '{taken[0]}', but no {MANIFEST}. Choose another folder.")
    else:
        # From the whole roster too, so that a student who guesses the seed still lacks it.
        key = hashlib.sha256(repr((seed or 0, name, people.rows)).encode()).hexdigest()[:16]
        record = Assignment(name, seed or 0, {}, version("epilib"), key=key)
    people = people.renamed(record.students, record.roster)
    record, students = _with_roster(record, people), list(people.rows)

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
        instructor = record.copy_for(student, master, record.students[student])
        _write_new(record.path(folder, "instructor", student), instructor)
        _write_new(record.path(folder, "students", student), masters.for_student(instructor))
    if people.system != "plain":
        copies = {
            address(people, s, f"{name}.ipynb"): record.path(folder, "students", s).read_bytes()
            for s in students
        }
        write_file(folder / HANDOUT, to_zip(copies))
        log.info("To hand out through %s: %s", people.system.capitalize(), folder / HANDOUT)
    log.info(
        "%d students are new, and %d were there already.", len(new), len(record.students) - len(new)
    )
    return {student: record.students[student] for student in students}


def _with_roster(record: Assignment, new: Roster) -> Assignment:
    """A short list of late students adds to what is known of the others."""
    old = record.roster
    if new.system == "plain" != old.system:
        new = replace(old, rows={s: row for s, row in new.rows.items() if s not in old.rows})
    kept = old.rows if old.system == new.system else {}
    return replace(record, roster=replace(new, rows=kept | new.rows), format_version=FORMAT_VERSION)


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
    example, reason = masters.parameters_of(master)["region"], "All places and dates are taken."
    single = not isinstance(example, list | tuple)
    choices = (
        {"region": group[0] if single else group, "train_end": f"{cut:%Y-%m-%d}"}
        for group, cut in shuffled(
            f"{record.seed}/{record.name}/{student}", 1 if single else len(example)
        )
    )
    free = (choice for choice in choices if choice not in record.students.values())
    for parameters in islice(free, MOST_TRIES):
        instructor = record.copy_for(student, master, parameters)
        if not (failure := masters.why_unsolvable(instructor, again=bool(record.students))):
            return parameters
        reason = f"The master's own solutions fail, with {failure}"
    raise InputError(f"No variant was found for '{student}'. {reason}")


def _write_new(path: Path, notebook: NotebookNode) -> None:
    if not os.path.lexists(path):
        write_file(path, (nbformat.writes(notebook) + "\n").encode())
