"""Recognise Moodle's grading worksheet in any language, by what its columns hold.

Moodle translates every header, but keeps the columns in one order (mod/assign/gradingtable.php):
the identifier, the name, other fields of the user, the status, the grade, the maximum grade, and
further right the times at which the submission and then the grade were last changed.
"""

import re

import pandas as pd

from epilib.errors import InputError

IDENTIFIER, NAME, EMAIL = "Identifier", "Full name", "Email address"
GRADE, MAXIMUM, MODIFIED = "Grade", "Maximum Grade", "Last modified (grade)"
# Moodle's word for "Participant", and then a number.
PARTICIPANT = re.compile(r"(?P<word>[^\W\d_][^\d]*)\d+")
NUMBER = r"\d[\d.,٫ ]*"
# A dash means "never". Every language writes a time of day, and most with a colon.
TIME = r"['\s]*-|.*\d{1,2}\s?[:.h时時시]\s?\d\d.*"


def own_headers(cells: pd.DataFrame) -> dict[str, str]:
    """Find the columns of a grading worksheet.

    Parameters
    ----------
    cells
        A roster's rows as text, under its headers.

    Returns
    -------
    dict
        The roster's own header for each English header that it has a column for. It is empty if
        the roster is not a whole worksheet with a grade in points.
    """
    cells = cells[(cells != "").sum(axis=1) > 1]  # without a remark under the table
    columns = [cells.iloc[:, position] for position in range(cells.shape[1])]
    identifiers = [k for k, column in enumerate(columns) if _holds_identifiers(column)]
    times = [k for k, column in enumerate(columns) if _holds_times(column)]
    if not identifiers or not times:
        return {}
    identifier = identifiers[0]
    modified = times[-1]
    grades = [
        k for k in range(identifier + 1, modified - 1) if _are_grades(columns[k], columns[k + 1])
    ]
    if not grades:
        return {}
    grade = grades[-1]
    found = {IDENTIFIER: identifier, GRADE: grade, MAXIMUM: grade + 1, MODIFIED: modified}
    for position in range(identifier + 1, grade):
        if columns[position].str.fullmatch(r"\S+@\S+").all():
            found.setdefault(EMAIL, position)
    # With anonymous marking there are no names, and the status comes next. Its words repeat.
    name = identifier + 1
    if name not in found.values() and 2 * columns[name].nunique() >= len(cells):
        found[NAME] = name
    return {english: str(cells.columns[position]) for english, position in found.items()}


def refuse_partial(cells: pd.DataFrame) -> None:
    """Say what a worksheet needs, if a table that could not be used has Moodle's identifiers."""
    if any(_holds_identifiers(column) for _, column in cells.items()):
        raise InputError(
            f"It has no column 'student', only {', '.join(cells.columns)}. If it is Moodle's "
            "grading worksheet, it needs all of its columns in their first order, and a grade in "
            "points and not on a scale: download it again. Otherwise, name the column with the "
            "ids: --column student=HEADER."
        )


def _holds_identifiers(column: pd.Series) -> bool:
    """Return whether every cell is the same word, followed by a number."""
    found = [PARTICIPANT.fullmatch(cell) for cell in column]
    return all(found) and len({match["word"] for match in found if match}) == 1


def _holds_times(column: pd.Series) -> bool:
    """Return whether every cell is a time or a dash."""
    return bool((column.str.fullmatch(TIME) & ~column.str.fullmatch(NUMBER)).all())


def _are_grades(grades: pd.Series, maxima: pd.Series) -> bool:
    """Return whether the first column has grades or nothing, and the second one number for all."""
    has_grades = grades.str.fullmatch(f"(?:{NUMBER})?").all()
    return bool(has_grades and maxima.nunique() == 1 and maxima.str.fullmatch(NUMBER).all())
