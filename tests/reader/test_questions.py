"""The choices of a question can be pasted as they are printed."""

import pytest
from answering import pasted

from epilib.reader.questions import Ambiguous, Choice, Question

SHEET = Question("Which sheet?", [Choice(["--sheet", "By day"], "90 rows")])
DATE = Question("Which date?", [Choice(["--column", f"date={name}"]) for name in "ab"])


@pytest.mark.parametrize("value", ["plain", "it's $5 #1", "a, long " * 20, "地区"])
def test_a_printed_choice_gives_back_its_arguments(value):
    options = ["--where", f"disease={value}"]
    assert pasted(Choice(options, "3 rows")) == options


def test_each_choice_has_a_line_of_its_own():
    assert str(Ambiguous(SHEET, DATE, source="book.xlsx")).splitlines() == [
        "book.xlsx: Which sheet? Add this option:",
        "  --sheet 'By day'",
        "      (90 rows)",
        "Which date? Add one of these:",
        "  --column date=a",
        "  --column date=b",
    ]
