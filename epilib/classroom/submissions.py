"""Choose a student's notebook, and set their answers among the instructor's own cells."""

import ast
import copy
import re
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode, v4

from epilib.classroom.accounts import account_of
from epilib.classroom.inbox import Cell, File, read_inbox
from epilib.classroom.masters import for_student, grade_id, is_test, is_written, tagged, utils
from epilib.classroom.names import NOT_PYTHON, without_magics
from epilib.classroom.session import Step
from epilib.classroom.steps import attach, plan

MOST_FILES = 50  # of one student
PLACEHOLDER = "YOUR ANSWER HERE"


@dataclass
class Submission:
    """`notebook` is ready to run, or None if there is nothing to mark."""

    notebook: NotebookNode | None = None
    notes: list[str] = field(default_factory=list)
    written: dict[str, str] = field(default_factory=dict)
    answered: int = 0
    remarks: list[str] = field(default_factory=list)  # text outside every written task
    images: list[str] = field(default_factory=list)
    code: list[str] = field(default_factory=list)  # all that the student wrote of it
    file: File | None = None


def find(folder: Path, name: str, instructor: NotebookNode) -> Submission:
    """Of the notebooks in a student's folder, the one that answers the most tasks."""
    return choose(read_inbox(folder) if folder.is_dir() else [], name, instructor)


def choose(files: list[File], name: str, instructor: NotebookNode) -> Submission:
    """Choose the one of a student's files that is to be marked.

    Parameters
    ----------
    files
        All that the student has handed in.
    name
        The assignment's name.
    instructor
        The instructor's copy for this student.

    Returns
    -------
    Submission
        The notebook that answers the most tasks, and of equal ones the latest copy. On Canvas, a
        file that was handed in again replaces the earlier one.
    """

    def latest_first(file: File) -> tuple[int, int, bool, int]:
        is_renamed = file.path.name != f"{name}.ipynb"
        return -_upload(file)[1], -_copy_number(file), is_renamed, len(file.path.parts)

    notebooks = sorted((file for file in files if file.is_notebook), key=latest_first)
    if not files:
        return Submission(notes=["missing: no notebook was handed in"])
    if not notebooks:
        note = f"missing: no notebook was handed in, only {files[0].path.name}"
        return Submission(notes=[note], file=files[0])
    found: dict[str, Submission] = {}
    for file in notebooks[:MOST_FILES]:
        title = _upload(file)[0]
        is_replaced = title in found and found[title].answered
        if file.cells and file.assignment in (None, name) and not is_replaced:
            own = merge(file.cells, instructor)
            if own.notebook:
                own.file = file
                found[title] = own
    if not found:
        if broken := [file.path.name for file in notebooks if file.cells is None]:
            note = f"corrupt: {broken[0]} is no readable notebook of up to 50 MB"
        else:
            note = f"wrong notebook: {notebooks[0].path.name} has none of this assignment's cells"
        return Submission(notes=[note], file=notebooks[0])
    best = max(found.values(), key=lambda each: each.answered)
    path = (best.file or notebooks[0]).path
    account = account_of(path)
    if not account and path.name != f"{name}.ipynb":
        best.notes.insert(0, f"renamed: {path.name} was marked")
    elif len(notebooks) > 1:
        best.notes.insert(0, f"several notebooks: {path.name} was marked")
    if account and account.late:
        best.notes.append("late: by Canvas's clock, at no penalty")
    return best


def _upload(file: File) -> tuple[str, int]:
    """The file's own name, less the -1 that Canvas gives a resubmission, and how new it is."""
    account = account_of(file.path)
    if not account or account.system != "canvas" or not file.path.name.endswith(account.own_name):
        return str(file.path), account.upload if account else 0
    return re.sub(r"(?i)(-\d+| ?\(\d+\))*\.ipynb.*", "", account.own_name), account.upload


def _copy_number(file: File) -> int:
    """Return the number in a name such as "work (2)", "work-2" or "work-Copy2", or else 0."""
    found = re.search(r"(?i)(?:\(|-|-copy)(\d{1,2})\)?\.ipynb", file.path.name)
    return int(found[1]) if found else 0


def _same(one: str, other: str) -> bool:
    return re.sub(r"\s", "", one) == re.sub(r"\s", "", other)


def merge(cells: list[Cell], instructor: NotebookNode) -> Submission:
    """Set a student's answers among the instructor's own cells.

    Parameters
    ----------
    cells
        The cells of the notebook that the student has handed in.
    instructor
        The instructor's copy for this student.

    Returns
    -------
    Submission
        Its notebook has the instructor's code cells, with the student's answers in place of the
        model answers, and the code cells that the student has added.
    """
    handout = for_student(instructor).cells
    own, added = _sort(cells, handout, instructor.cells)
    if not any(own):
        return Submission()

    steps = plan(instructor.cells)
    result = Submission()
    merged = [_added(cell) for cell in added[0] if cell.code]
    for position, original in enumerate(instructor.cells):
        name = grade_id(original)
        theirs = own[position]
        changed = [c for c in theirs if not _same(c.source, handout[position].source)]
        if utils.is_solution(original) and original.cell_type == "code":
            if changed:
                result.answered += 1
            for answer in changed or theirs:
                cell = v4.new_code_cell(answer.source, metadata={"name": name})
                merged.append(attach(steps[position], cell))
            result.code += [c.source for c in changed]
        elif original.cell_type == "code":
            changed = [c for c in changed if not _same(c.source, original.source)]
            if tagged(original, "parameters") and (changed or not theirs):
                result.notes.append("parameters changed: the assigned ones were used")
            elif is_test(original) and (changed or not theirs):
                result.notes.append(
                    f"test {'edited' if theirs else 'deleted'}: the original of {name} was used"
                )
            cell = copy.deepcopy(original)
            cell.update(outputs=[], execution_count=None)
            merged.append(attach(steps[position], cell))
            if tagged(original, "setup"):  # where students put their own imports
                merged += map(_added, changed)
        merged += [_added(c) for c in added[position + 1] if c.code]
    result.code += [c.source for slot in added for c in slot if c.code]
    result.images = [image for cell in cells for image in cell.images]
    _collect_text(result, handout, own, added)
    result.notebook = v4.new_notebook(metadata=copy.deepcopy(instructor.metadata))
    result.notebook.cells = merged
    return result


def _sort(
    cells: list[Cell], handout: list[NotebookNode], originals: list[NotebookNode]
) -> tuple[list[list[Cell]], list[list[Cell]]]:
    """For each cell of the handout, the student's versions of it, and what they put before it."""
    own: list[list[Cell]] = [[] for _ in handout]
    added: list[list[Cell]] = [[] for _ in range(len(handout) + 1)]
    positions = [_position(cell, handout, originals) for cell in cells]
    # A recreated answer is known by what it defines, where the task's own cell has none.
    waiting = {
        k: _defined(originals[k].source)
        for k, blank in enumerate(handout)
        if blank.cell_type == "code" and utils.is_solution(blank)
        if all(
            _same(c.source, blank.source) for c, at in zip(cells, positions, strict=True) if at == k
        )
    }
    slot = 0
    for cell, at in zip(cells, positions, strict=True):
        if at is None and cell.code:
            defined = _defined(cell.source)
            at = next((k for k, names in waiting.items() if names & defined), None)
            if at is not None and slot > at:  # its helpers go with it
                added[at] += [c for c in added[slot] if c.code]
                added[slot] = [c for c in added[slot] if not c.code]
        if at is None:
            added[slot].append(cell)
        else:
            own[at].append(cell)
            slot = at + 1
    return own, added


def _defined(source: str) -> set[str]:
    found = re.findall(r"(?m)^(?:def +(\w+)|(\w+) *=[^=])", source)
    return {function or variable for function, variable in found}


def _position(cell: Cell, handout: list[NotebookNode], originals: list[NotebookNode]) -> int | None:
    name, number = cell.names
    for k, blank in enumerate(handout):
        if name is not None and name == grade_id(blank):
            return k
        if name is None and number is not None and number == blank.get("id"):
            return k
    for k, (blank, original) in enumerate(zip(handout, originals, strict=True)):
        if utils.is_solution(blank):
            continue
        if _same(cell.source, blank.source) or _same(cell.source, original.source):
            return k
        heading = blank.source.partition("\n")[0]
        if not cell.code and heading.startswith("#") and cell.source.startswith(f"{heading}\n"):
            return k
    return None


def _is_prose(cell: Cell) -> bool:
    """Markdown, or a code cell that holds only words, comments or a string."""
    if not cell.code:
        return True
    try:
        body = ast.parse(without_magics(cell.source)).body
    except NOT_PYTHON:
        return bool(re.search(r"(?m)^(\w+,? ){6}", cell.source))
    return all(isinstance(s, ast.Expr) and isinstance(s.value, ast.Constant) for s in body)


def _collect_text(
    result: Submission, handout: list[NotebookNode], own: list[list[Cell]], added: list[list[Cell]]
) -> None:
    """Text belongs to the written task of its section. Any other is kept as a remark."""
    headings = [
        re.match(r"#+ (.*)", c.source) if c.cell_type == "markdown" else None for c in handout
    ]
    sections = [
        max((j for j in range(k + 1) if headings[j]), default=0) for k in range(len(handout))
    ]
    tasks = [k for k, blank in enumerate(handout) if is_written(blank)]
    texts: dict[int, list[str]] = {k: [] for k in tasks}
    result.remarks += [c.source.strip() for c in added[0] if not c.code and c.source.strip()]
    for k, blank in enumerate(handout):
        near = [task for task in tasks if sections[task] == sections[k]]
        found = []
        if k in tasks:
            found += [c.source for c in own[k] if not _same(c.source, blank.source)]
        elif blank.cell_type != "code":  # an answer typed into the question
            found += [_without(c.source, blank.source) for c in own[k]]
        found += [c.source for c in added[k + 1] if not c.code or (near and _is_prose(c))]
        found = [text for each in found if (text := each.replace(PLACEHOLDER, "").strip())]
        if near:
            texts[min(near, key=lambda task: abs(task - k))] += found
        else:
            title = (heading := headings[sections[k]]) and heading[1]
            result.remarks += [f"[Under '{title}'] {text}" if title else text for text in found]
    result.written = {str(grade_id(handout[k])): "\n\n".join(own) for k, own in texts.items()}
    result.answered += sum(
        bool(text) for k, text in texts.items() if handout[k].cell_type != "code"
    )


def _without(text: str, given: str) -> str:
    lines = {line.strip() for line in given.splitlines()} - {""}
    return "\n".join(line for line in text.splitlines() if line.strip() not in lines)


def _added(cell: Cell) -> NotebookNode:
    added = v4.new_code_cell(cell.source, metadata={"name": "an added cell"})
    return attach(Step("added", cell.source), added)
