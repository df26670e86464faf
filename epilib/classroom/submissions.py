"""Find a student's notebook, and set their answers among the instructor's own cells."""

import copy
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nbformat import NotebookNode, v4

from epilib.classroom.masters import for_student, grade_id, is_test, is_written, tagged, utils

MAX_BYTES, MOST_FILES = 50_000_000, 50


class Cell(NamedTuple):
    """As little as is trusted of a submitted cell."""

    code: bool
    source: str
    names: tuple[Any, Any]  # nbgrader's id and Jupyter's: an editor may drop either


@dataclass
class Submission:
    """`notebook` is ready to run, or None if there is nothing to mark."""

    notebook: NotebookNode | None = None
    notes: list[str] = field(default_factory=list)
    written: dict[str, str] = field(default_factory=dict)
    answered: int = 0


def _read(path: Path) -> tuple[list[Cell], Any] | None:
    """The cells and the assignment's name. nbformat would refuse faults that do no harm here."""
    try:
        if path.stat().st_size > MAX_BYTES:
            return None
        notebook = json.loads(path.read_bytes())
        cells = [
            Cell(
                cell["cell_type"] == "code",
                "".join(cell.get("source", ""))
                .replace("\r\n", "\n")
                .encode(errors="replace")
                .decode(),
                ((cell.get("metadata") or {}).get("nbgrader", {}).get("grade_id"), cell.get("id")),
            )
            for cell in notebook["cells"]
        ]
        return cells, notebook.get("metadata", {}).get("epilib", {}).get("assignment")
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None


def find(folder: Path, name: str, instructor: NotebookNode) -> Submission:
    """Of the notebooks in a student's folder, the one that answers the most tasks."""
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() == ".ipynb"
        or path.name.lower().endswith((".ipynb.txt", ".ipynb.json"))
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        if path.is_file() and path.resolve().is_relative_to(folder.resolve())
    ]
    if not paths:
        return Submission(notes=["missing: no notebook was handed in"])
    paths.sort(key=lambda path: path != folder / f"{name}.ipynb")
    read = {path: _read(path) for path in paths[:MOST_FILES]}
    found = {
        path: merge(c[0], instructor) for path, c in read.items() if c and c[1] in (None, name)
    }
    found = {path: each for path, each in found.items() if each.notebook}
    if not found:
        if broken := [path.name for path, cells in read.items() if not cells]:
            return Submission(
                notes=[f"corrupt: {broken[0]} is no readable notebook of up to 50 MB"]
            )
        return Submission(
            notes=[f"wrong notebook: {paths[0].name} has none of this assignment's cells"]
        )
    best = max(found, key=lambda path: found[path].answered)
    if best != folder / f"{name}.ipynb":
        found[best].notes.insert(0, f"renamed: {best.relative_to(folder).as_posix()} was marked")
    return found[best]


def _same(one: str, other: str) -> bool:
    return re.sub(r"\s", "", one) == re.sub(r"\s", "", other)


def merge(cells: list[Cell], instructor: NotebookNode) -> Submission:
    """The instructor's notebook with the student's answers, and the code cells that they added."""
    handout = for_student(instructor).cells
    own: list[list[Cell]] = [[] for _ in handout]
    added: list[list[Cell]] = [[] for _ in range(len(handout) + 1)]
    slot = 0
    for cell in cells:
        if (at := _position(cell, handout)) is not None:
            own[at].append(cell)
            slot = at + 1
        elif cell.code:
            added[slot].append(cell)
    if not any(own):
        return Submission()

    # Every test starts from the student's true parameters and data, whatever ran before it.
    start = "\n".join(
        c.source for c in instructor.cells if tagged(c, "parameters") or tagged(c, "setup")
    )
    result, merged = Submission(), [_added(cell) for cell in added[0]]
    for original, blank, theirs, after in zip(
        instructor.cells, handout, own, added[1:], strict=True
    ):
        name, cell = grade_id(original), copy.deepcopy(original)
        if utils.is_solution(original):
            answers = [c.source for c in theirs if not _same(c.source, blank.source)]
            result.answered += bool(answers)
            if is_written(original):
                result.written[str(name)] = "\n\n".join(answers)
            if original.cell_type == "code":
                label = {"name": name}
                merged += [
                    v4.new_code_cell(text, metadata=label)
                    for text in answers or [c.source for c in theirs]
                ]
        elif original.cell_type == "code":
            kept = all(
                _same(c.source, blank.source) or _same(c.source, original.source) for c in theirs
            )
            if tagged(original, "parameters") and not (kept and theirs):
                result.notes.append("parameters changed: the assigned ones were used")
            elif is_test(original) and not (kept and theirs):
                result.notes.append(
                    f"test {'edited' if theirs else 'deleted'}: the original of {name} was used"
                )
            if is_test(original):
                cell.source = f"{start}\n{cell.source}"
            cell.update(outputs=[], execution_count=None)
            merged.append(cell)
        merged += map(_added, after)
    result.notebook = v4.new_notebook(metadata=copy.deepcopy(instructor.metadata))
    result.notebook.cells = merged
    return result


def _position(cell: Cell, handout: list[NotebookNode]) -> int | None:
    for k, (name, number, source) in enumerate(
        (grade_id(c), c.get("id"), c.source) for c in handout
    ):
        if cell.names[0] == name is not None or (
            cell.names[0] is None and cell.names[1] == number is not None
        ):
            return k
        if (
            cell.names[0] is None
            and not utils.is_solution(handout[k])
            and _same(cell.source, source)
        ):
            return k
    return None


def _added(cell: Cell) -> NotebookNode:
    return v4.new_code_cell(cell.source, metadata={"name": "an added cell"})
