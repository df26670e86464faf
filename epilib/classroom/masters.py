"""A master notebook in nbgrader's format, and the two copies that are made from it."""

import ast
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
from papermill.translators import PythonTranslator

from epilib.classroom.session import Session
from epilib.classroom.steps import plan
from epilib.errors import InputError, unknown
from epilib.paths import ASSIGNMENTS

try:
    from nbgrader import preprocessors, utils
    from nbgrader.nbgraderformat import ValidationError
except ImportError:
    raise InputError(
        "Assignments need nbgrader. Install epilib with its extra: pip install '.[classroom]'."
    ) from None

COURSE_KEY = "the course's key"  # in a hidden test, this text is replaced by a secret one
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


def points_earned(test: NotebookNode) -> float:
    """Return the points of an executed test cell by nbgrader's rules, but whatever it warns of."""
    # nbgrader gives no points to a test that writes to standard error.
    deciding = [output for output in test.outputs if output.output_type != "stream"]
    try:
        earned, _ = utils.determine_grade(NotebookNode(test, outputs=deciding))
    except (ValueError, KeyError):  # it takes a cell's value for partial credit
        return 0
    return earned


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
    own = parameters_of(master)
    if not {"region", "train_end"} <= set(own):
        raise InputError(
            f"{path.name} needs a cell tagged 'parameters' that sets region and train_end."
        )
    if not (
        own["region"] is None or (isinstance(own["region"], str | list | tuple) and own["region"])
    ):
        raise InputError(f"In {path.name}, region must be a name or a list of names.")
    if not any(map(is_test, master.cells)):
        raise InputError(
            f"{path.name} has no cell of autograder tests. Mark them in nbgrader's format."
        )
    for name in {"student", "score", "max_score", "status"} & set(map(grade_id, master.cells)):
        raise InputError(f"The marks have a column '{name}' already. Give that cell another id.")
    for_student(master)  # refuses faulty markers now
    return path.stem, master


def _plain_python(source: str) -> str:
    """Without IPython's magics, and with every other character where it was."""
    return re.sub(r"(?m)^[%!].*", lambda line: "#" + line[0][1:], source)


def _run(cell: NotebookNode, names: dict[str, Any]) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        exec(_plain_python(cell.source), names)


def _new_names() -> dict[str, Any]:
    return {"__name__": "__main__", "display": lambda *_, **__: None}


def parameters_of(master: NotebookNode) -> dict[str, Any]:
    """What is set once the parameters cell has run. As with papermill, it may hold any Python."""
    cells, names = [c for c in master.cells if c.cell_type == "code"], _new_names()
    last = max((k for k, cell in enumerate(cells) if tagged(cell, "parameters")), default=-1)
    for cell in cells[: last + 1]:
        try:
            _run(cell, names)
        except Exception as error:
            raise InputError(
                f"The master fails before its parameters are set: {type(error).__name__}: {error}"
            ) from None
    return names


def _with_values(source: str, values: Mapping[str, Any]) -> str:
    """The code with these variables set otherwise, so that what is derived from them follows."""
    text = source.encode()  # ast counts bytes
    starts = [0, *(line.end() for line in re.finditer(rb"\n", text))]
    for statement in reversed(ast.parse(_plain_python(source)).body):
        stored = [
            node.id
            for node in ast.walk(statement)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        ]
        if not (ours := [name for name in stored if name in values]):
            continue
        new = "; ".join(f"{name} = {PythonTranslator.translate(values[name])}" for name in ours)
        start = starts[statement.lineno - 1] + statement.col_offset
        end = starts[(statement.end_lineno or 1) - 1] + (statement.end_col_offset or 0)
        if ours != stored:  # it sets others too, so it stays
            start, new = end, f"\n{new}"
        text = text[:start] + new.encode() + text[end:]
    return text.decode()


def for_instructor(
    master: NotebookNode,
    name: str,
    parameters: Mapping[str, Any],
    student: str | None = None,
    key: str = COURSE_KEY,
) -> NotebookNode:
    """The master with one student's parameters in place of its own."""
    notebook = copy.deepcopy(master)
    for cell in notebook.cells:
        if cell.cell_type == "code" and tagged(cell, "parameters"):
            cell.source = f"# Your place and training cut\n{_with_values(cell.source, parameters)}"
            cell.metadata["tags"].append("injected-parameters")
        elif is_test(cell):
            cell.source = cell.source.replace(COURSE_KEY, key)
    notebook.metadata["epilib"] = {"assignment": name} | ({"student": student} if student else {})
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


def new_session() -> Session:
    """Return a session that runs cells in this process, and raises the first error of each."""

    def raise_again(error: BaseException, _code: str) -> None:
        raise error

    return Session(_new_names(), _plain_python, raise_again, restore=False)


def why_unsolvable(instructor: NotebookNode, again: bool = False) -> str | None:
    """Run the model answers and all the tests, here and without a kernel, which is far quicker.

    Parameters
    ----------
    instructor
        The instructor's copy for one student.
    again
        Whether to skip the cells that are the same for every student.

    Returns
    -------
    str or None
        The first error and its cell, or None if every test passes.
    """
    session = new_session()
    for position, step in plan(instructor.cells).items():
        cell = instructor.cells[position]
        if tagged(cell, "picture") or (again and tagged(cell, "common")):
            continue
        try:
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                session.run(step)
        except Exception as error:
            return f"{type(error).__name__} in cell '{grade_id(cell)}': {error}"
    return None
