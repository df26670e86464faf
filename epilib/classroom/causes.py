"""Trace the errors of a submission back to what first went wrong."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nbformat import NotebookNode

from epilib.classroom.kernel import INSTALL_TYPE
from epilib.classroom.masters import grade_id, is_test, tagged
from epilib.classroom.names import names_set
from epilib.classroom.running import STOPPED

SYNTAX_ERRORS = ("SyntaxError", "IndentationError", "TabError")
UNANSWERED = "NotImplementedError"
LONGEST_MESSAGE = 120  # characters of an error's message in a status


class Cause(NamedTuple):
    """An error that does not follow from an earlier one."""

    what: str  # begins with the word that the teacher's page lists as a status
    where: str
    # What the teacher can do, if the fault may lie with the marking and not with the answer.
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.what} in {self.where}"


class Findings(NamedTuple):
    """What went wrong in one submission."""

    causes: list[Cause]  # in the order in which they happened
    by_task: dict[str, Cause]  # for each task that failed because of one of them


def _skipped_install(command: str, where: str) -> Cause:
    """Return the cause for a command that would have installed a package."""
    remedy = "Marking installs nothing. If you allow the package, install it and mark again."
    return Cause(f"install skipped: {command}", where, remedy)


def _cause(error: NotebookNode, where: str) -> Cause:
    """Return an error output in the words of a status."""
    message = " ".join(error.evalue.split())[:LONGEST_MESSAGE]
    if error.ename == "ModuleNotFoundError":
        named = re.search(r"'(.+?)'", message)
        package = named[1] if named else message
        remedy = "If you allow this package, install it and mark again."
        return Cause(f"package not installed: {package}", where, remedy)
    if error.ename == "StdinNotImplementedError":
        remedy = "Nobody can type during marking. Read the code if it has cost points."
        return Cause("asks for input: a call of input()", where, remedy)
    if error.ename == "FileNotFoundError":
        remedy = "Marking has no other files of the student. Read the code if it has cost points."
        return Cause(f"file not found: {message.rpartition(': ')[2]}", where, remedy)
    if error.ename == "InstallSkipped":
        return _skipped_install(message, where)
    if error.ename == STOPPED and message.startswith("timeout"):
        return Cause(message, where, "To allow more time, mark again with a larger --timeout.")
    if error.ename == STOPPED and message.startswith("out of memory"):
        return Cause(message, where, "To allow more memory, mark again with a larger --memory.")
    if error.ename == STOPPED:
        return Cause(message, where)
    if error.ename in SYNTAX_ERRORS:
        return Cause("syntax error:", where)
    return Cause(f"error: {error.ename} ({message})", where)


def _missing_name(error: NotebookNode) -> str | None:
    """Return the name that an error complains of, if it is about a name without a value."""
    found = re.match(r"name '(\w+)'", error.evalue)
    return found[1] if found and error.ename == "NameError" else None


def trace(cells: Sequence[NotebookNode]) -> Findings:
    """Find the first causes of a submission's errors.

    Parameters
    ----------
    cells
        The submission's code cells, after they have run.

    Returns
    -------
    Findings
        Every cause that may lie outside the answers, every syntax error and stopped cell, and the
        first of any other errors in the student's cells. A test that only finds a wrong result
        has no cause.
    """
    causes: list[Cause] = []
    by_task: dict[str, Cause] = {}
    unset_by: dict[str, Cause | None] = {}  # None where a task was simply left unanswered
    for cell in cells:
        where = cell.metadata.get("name") or grade_id(cell) or "a given cell"
        is_check = is_test(cell) or tagged(cell, "picture")
        for output in cell.outputs:
            if install := output.get("data", {}).get(INSTALL_TYPE):
                causes.append(_skipped_install(install, where))
        for error in (output for output in cell.outputs if output.output_type == "error"):
            name = _missing_name(error)
            cause: Cause | None
            if name in unset_by:
                cause = unset_by[name]
            elif error.ename == UNANSWERED:
                cause = None
            else:
                cause = _cause(error, where)
                if is_check and not cause.remedy and error.ename != STOPPED:
                    cause = None
            if not is_check:
                # Outside the tests, the traceback holds the code that the error kept from running.
                unset_by |= dict.fromkeys(names_set("\n".join(error.traceback)), cause)
            if cause:
                causes.append(cause)
            if cause and is_test(cell):
                by_task[str(grade_id(cell))] = cause
    causes = list(dict.fromkeys(causes))
    other_errors = [cause for cause in causes if cause.what.startswith("error")]
    return Findings([cause for cause in causes if cause not in other_errors[1:]], by_task)
