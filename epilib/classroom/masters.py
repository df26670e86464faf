"""A master notebook in nbgrader's format, and the two copies that are made from it."""

import copy
import io
import logging
import re
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from papermill.parameterize import parameterize_notebook

from epilib.book.notebooks import defaults
from epilib.errors import InputError, unknown
from epilib.paths import ASSIGNMENTS

try:
    from nbgrader import preprocessors, utils
    from nbgrader.nbgraderformat import ValidationError
except ImportError:
    raise InputError(
        "Assignments need nbgrader. Install epilib with its extra: pip install '.[classroom]'."
    ) from None

# nbgrader's own steps, in the order of its generate_assignment, less those for its database.
STRIPPING = [
    preprocessors.LockCells,
    preprocessors.ClearSolutions,
    preprocessors.ClearOutput,
    preprocessors.ClearHiddenTests,
    preprocessors.ClearMarkScheme,
    preprocessors.ComputeChecksums,
    preprocessors.CheckCellMetadata,
]
SILENT = logging.Logger(__name__, logging.CRITICAL)  # it logs what it then raises


def tagged(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def grade_id(cell: NotebookNode) -> str | None:
    return cell.metadata.get("nbgrader", {}).get("grade_id")


def is_test(cell: NotebookNode) -> bool:
    return cell.cell_type == "code" and utils.is_grade(cell) and not utils.is_solution(cell)


def is_written(cell: NotebookNode) -> bool:
    """An answer that the teacher marks."""
    return utils.is_grade(cell) and utils.is_solution(cell)


def points(cell: NotebookNode) -> float:
    return float(cell.metadata["nbgrader"]["points"])


def read_notebook(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (OSError, ValueError, AttributeError, TypeError, nbformat.ValidationError) as error:
        raise InputError(f"{path} is no readable notebook ({error!s:.80}).") from None


def open_master(chapter: str) -> tuple[str, NotebookNode]:
    """The name and the master of one of the book's assignments, or of a teacher's own file."""
    path = Path(chapter)
    if path.suffix != ".ipynb":
        if chapter not in (names := sorted(p.stem for p in ASSIGNMENTS.glob("*.ipynb"))):
            raise unknown("assignment", chapter, names)
        path = ASSIGNMENTS / f"{chapter}.ipynb"
    master = read_notebook(path)
    if not {"region", "train_end"} <= set(defaults(master)):
        raise InputError(
            f"{path.name} needs a cell tagged 'parameters' that sets region and train_end."
        )
    if not any(map(is_test, master.cells)):
        raise InputError(
            f"{path.name} has no cell of autograder tests. Mark them in nbgrader's format."
        )
    for name in {"student", "score", "max_score", "status"} & set(map(grade_id, master.cells)):
        raise InputError(f"The marks have a column '{name}' already. Give that cell another id.")
    for_student(master)  # refuses faulty markers now
    return path.stem, master


def for_instructor(master: NotebookNode, name: str, parameters: Mapping[str, Any]) -> NotebookNode:
    """The master with one student's parameters in place of its own."""
    notebook = copy.deepcopy(master)
    notebook.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    notebook = parameterize_notebook(
        notebook, defaults(master) | dict(parameters), comment="Your place and training cut"
    )
    del notebook.metadata["papermill"]
    (at,) = (k for k, cell in enumerate(notebook.cells) if tagged(cell, "injected-parameters"))
    own = notebook.cells[at - 1]
    own.source = notebook.cells.pop(at).source.strip()
    own.metadata["tags"] = ["parameters", "injected-parameters"]
    notebook.metadata["epilib"] = {"assignment": name}
    return notebook


def for_student(instructor: NotebookNode) -> NotebookNode:
    notebook, resources = copy.deepcopy(instructor), dict[str, Any]()
    notebook.metadata.pop("widgets", None)  # their saved state is output too
    try:
        for step in STRIPPING:
            notebook, resources = step(log=SILENT).preprocess(notebook, resources)
    except (RuntimeError, ValueError, ValidationError) as error:
        raise InputError(f"nbgrader refuses the master: {str(error).splitlines()[0]}") from None
    return notebook


def why_unsolvable(instructor: NotebookNode) -> str | None:
    """Run the solutions and all the tests, here and without a kernel, which is far quicker."""
    names: dict[str, Any] = {"__name__": "__main__", "display": lambda *_, **__: None}
    for cell in instructor.cells:
        if cell.cell_type == "code" and not tagged(cell, "picture"):
            try:
                with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                    exec(re.sub(r"(?m)^[%!].*", "", cell.source), names)
            except Exception as error:
                return f"{type(error).__name__} in cell '{grade_id(cell)}': {error}"
    return None
