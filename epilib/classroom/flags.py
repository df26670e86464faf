"""What a teacher should look at before the marks go out. A flag takes no points."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations

from nbformat import NotebookNode

from epilib.classroom.masters import is_written, utils
from epilib.classroom.names import NOT_PYTHON
from epilib.classroom.roster import Roster
from epilib.classroom.submissions import Submission

# Shorter right answers agree by chance.
FEWEST_CHARACTERS, FEWEST_WORDS = 120, 8
MOST_NAMED = 3


def _code(sources: Iterable[str]) -> set[str]:
    """Each statement, without its comments and layout."""
    found = set()
    for source in sources:
        try:
            found |= {ast.unparse(statement) for statement in ast.parse(source).body}
        except NOT_PYTHON:
            found.add(" ".join(source.split()))
    return found


def _words(texts: Iterable[str]) -> set[str]:
    each = (re.findall(r"\w+", text.casefold()) for text in texts)
    return {" ".join(words) for words in each if len(words) >= FEWEST_WORDS}


def _size(statements: set[str]) -> int:
    return sum(map(len, statements))


def identical(
    handed_in: Mapping[str, Submission], master: NotebookNode, handout: NotebookNode, roster: Roster
) -> tuple[dict[str, list[str]], list[str]]:
    """The flags for answers that two students share, and who has the model answers themselves."""
    model = _code(c.source for c in master.cells if c.cell_type == "code" and utils.is_solution(c))
    given = _code(c.source for c in handout.cells if c.cell_type == "code")
    model_text = _words(c.source for c in master.cells if is_written(c))
    code = {student: _code(own.code) - given for student, own in handed_in.items()}
    text = {student: _words(own.written.values()) for student, own in handed_in.items()}
    as_model = [
        student
        for student in handed_in
        if text[student] & model_text or _size(code[student] & model) > _size(model - given) / 2
    ]
    code = {student: own - model for student, own in code.items()}
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for one, other in combinations(handed_in, 2):
        smaller = min(_size(code[one]), _size(code[other]))
        kinds = {
            "code": _size(code[one] & code[other]) >= max(FEWEST_CHARACTERS, smaller / 2),
            "written answer": text[one] & text[other] - model_text,
        }
        for kind in filter(kinds.get, kinds):
            alike[one, kind].append(other)
            alike[other, kind].append(one)
    flags = defaultdict(list)
    for (student, kind), others in alike.items():
        more = f" and {len(others) - MOST_NAMED} more" if len(others) > MOST_NAMED else ""
        names = ", ".join(map(roster.label, others[:MOST_NAMED]))
        flags[student].append(f"identical {kind} to that of {names}{more}")
    return flags, as_model
