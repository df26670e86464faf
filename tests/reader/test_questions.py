"""Questions are asked together, and their choices can be pasted."""

import pytest
from answering import pasted

from epilib.errors import InputError
from epilib.reader.questions import Ambiguous, Choice, Question, Questions

SHEET = Question("Which sheet?", [Choice(["--sheet", "By day"], "90 rows")])
DATE = Question("Which date?", [Choice(["--column", f"date={name}"]) for name in "ab"])


@pytest.mark.parametrize("value", ["plain", "it's $5 #1", "a, long " * 20, "地区"])
def test_a_printed_choice_gives_back_its_arguments(value):
    options = ["--where", f"disease={value}"]
    assert pasted(Choice(options, "3 rows")) == options


def test_independent_questions_are_asked_together_and_before_an_error():
    with pytest.raises(Ambiguous) as raised, Questions() as questions:
        with questions.deferred():
            raise Ambiguous(SHEET)
        questions.add(DATE)
        questions.add(SHEET)
        raise InputError("This follows from a choice that is still open.")
    assert raised.value.questions == [SHEET, DATE]
    assert str(raised.value).splitlines()[2:] == [
        "Which date? Add one of these:",
        "  --column date=a",
        "  --column date=b",
    ]
