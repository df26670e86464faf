"""The table depends on what a file says, and not on how its rows and columns are arranged."""

import csv
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from answering import pasted, read_with

from epilib import InputError
from epilib.reader.questions import Ambiguous

AWKWARD = Path(__file__).parents[1] / "awkward"
LARGEST_BYTES = 5000  # The few larger files have forms that the small ones have too.
FILES = [path for path in sorted(AWKWARD.glob("*.csv")) if path.stat().st_size < LARGEST_BYTES]
MOST_TRIES = 3


def followed(path, rng):
    """Answer each question with a random choice. Return the options, and the table as text."""
    options = []
    for _ in range(MOST_TRIES):
        try:
            return options, read_with(path, *options).to_csv()
        except Ambiguous as error:
            for question in error.questions:
                choice = question.choices[rng.integers(len(question.choices))]
                assert choice.options[-1] not in options, "An answer did not settle its question."
                options += pasted(choice)
    pytest.fail(f"There are still questions after {options}.")


def rearranged(rows, rng):
    """Return the rows in another order, with an unrelated column and reordered columns."""
    header, *body = rows
    fillings = {
        "zzz": rng.integers(0, 900, len(body)),
        "Weight": rng.random(len(body)).round(4),
        "batch": [f"b{number}" for number in rng.integers(0, 3, len(body))],
    }
    name = str(rng.choice(list(fillings)))
    width = max(map(len, rows))
    table = [
        [*row, *[""] * (width - len(row)), cell]
        for row, cell in zip([header, *body], [name, *fillings[name]], strict=True)
    ]
    order = rng.permutation(width + 1)
    table = [[row[column] for column in order] for row in table]
    return [table[0], *(table[row + 1] for row in rng.permutation(len(body)))]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_following_the_options_gives_a_table_that_no_rearrangement_changes(path, tmp_path):
    rng = np.random.default_rng(list(path.stem.encode()))
    try:
        options, expected = followed(path, rng)
    except InputError as refusal:
        pytest.fail(f"The suggested options ended in a refusal: {refusal}")

    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    changed = tmp_path / path.name
    with changed.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rearranged(rows, rng))
    with suppress(Ambiguous):  # The new column may be a rival.
        assert read_with(changed, *options).to_csv() == expected
