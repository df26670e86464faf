"""`epilib assign`, `grade` and `gradebook`."""

from pathlib import Path
from typing import Any

import click

import epilib
from epilib.cli.options import encoding_and_sheet, given_options, log


@click.command()
@click.argument("chapter")
@click.option(
    "--roster",
    type=Path,
    required=True,
    metavar="FILE",
    help="An export of Canvas or Moodle, or a table with a column 'student'.",
)
@click.option("--out", type=Path, required=True, metavar="DIR", help="The assignment's folder.")
@click.option(
    "--seed",
    type=int,
    help="A secret number that decides which place each student gets.  [default: 0]",
)
@click.option(
    "--column",
    metavar="student=HEADER",
    help="The column of the roster that has the students' ids.",
)
@encoding_and_sheet
def assign(chapter: str, column: str | None, **options: Any) -> None:
    """Give each student their own copy of CHAPTER's assignment, or of your master notebook.

    Run it again to add late students: no notebook is ever overwritten.
    """
    if column is not None:
        column = column.removeprefix("student=")
    epilib.assign(chapter, column=column, **options)
    click.echo(options["out"] / "students")


@click.command()
@click.argument("assignment", metavar="DIR", type=Path)
@click.option(
    "--submissions",
    type=Path,
    required=True,
    metavar="FOLDER_OR_ZIP",
    help="The download of Canvas or Moodle, or ID/*.ipynb.",
)
@click.option("--out", type=Path, required=True, metavar="FILE", help="The marks, as CSV.")
@click.option("--jobs", type=int, help="Submissions at a time.  [default: one a core]")
@click.option(
    "--timeout",
    type=float,
    metavar="SECONDS",
    help="For each cell, without the time that other programs take.  [default: 180]",
)
@click.option("--memory", type=int, metavar="MB", help="For each submission.  [default: 2000]")
def grade(**options: Any) -> None:
    """Mark the assignment in DIR. This runs your students' code, with your rights."""
    marks = epilib.grade(**given_options(options))
    for student, status in zip(marks["student"], marks["status"], strict=True):
        if status != "ok":
            log.warning("%s: %s", student, status)
    click.echo(options["out"])


@click.command()
@click.argument("assignment", metavar="DIR", type=Path)
@click.option("--marks", type=Path, required=True, metavar="FILE", help="What `grade` wrote.")
@click.option("--out", type=Path, required=True, metavar="FILE", help="The CSV to import.")
@click.option(
    "--written",
    type=Path,
    metavar="FILE",
    help="Your marks.  [default: the newest marks-written.csv]",
)
@click.option("--title", help="The gradebook's column.  [default: the assignment's name]")
@click.option("--roster", type=Path, metavar="FILE", help="A newer export than `assign` had.")
@encoding_and_sheet
def gradebook(**options: Any) -> None:
    """Add your marks to the automatic ones, for Canvas or Moodle, and zip the feedback."""
    epilib.gradebook(**given_options(options))
    click.echo(options["out"])
