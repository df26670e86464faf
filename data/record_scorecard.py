"""Reproduce the papers on the nearest public data, and keep the result here (`make record`).

To record only some papers again, name their chapters. The other papers' rows stay as they are:

    python data/record_scorecard.py sliding-observer mseir-provinces

It resumes from _build/reproduce, so delete that after a change to a model or a protocol.
"""

import shutil
import sys
from pathlib import Path

import pandas as pd

from epilib import reproduce
from epilib.papers import emde
from epilib.papers.running import MANIFEST, STEPS

HERE = Path(__file__).parent
WORK = HERE.parent / "_build" / "reproduce"


def replace_papers(recorded: Path, fresh: Path, chapters: list[str]) -> None:
    """Replace some papers' rows in a recorded table, and keep the papers in the book's order.

    Parameters
    ----------
    recorded
        The CSV file to change, which has a column `paper`.
    fresh
        The CSV file with the new rows.
    chapters
        The papers whose rows are replaced.
    """
    recorded_rows = pd.read_csv(recorded, dtype=str, keep_default_na=False)
    fresh_rows = pd.read_csv(fresh, dtype=str, keep_default_na=False)
    parts = []
    for chapter in STEPS:
        rows = fresh_rows if chapter in chapters else recorded_rows
        parts.append(rows[rows["paper"] == chapter])
    pd.concat(parts).to_csv(recorded, index=False, lineterminator="\n")


def main(chapters: list[str]) -> None:
    """Run the protocols, and copy their results into this folder.

    Parameters
    ----------
    chapters
        The papers to record.
    """
    reproduce("papers", WORK, chapters)
    is_partial = set(chapters) != set(STEPS)
    if is_partial and (WORK / MANIFEST).read_bytes() != (HERE / MANIFEST).read_bytes():
        sys.exit(
            f"The other papers were recorded with other data, seeds or libraries: see {MANIFEST} "
            f"here and in {WORK}. Name no chapter, so that all are recorded again."
        )
    shutil.copyfile(WORK / MANIFEST, HERE / MANIFEST)
    for name in ("scorecard.csv", "findings.csv"):
        replace_papers(HERE / name, WORK / name, chapters)
    if emde.PAPER in chapters:
        shutil.copyfile(WORK / "emde.csv", HERE / "emde.csv")


if __name__ == "__main__":
    main(sys.argv[1:] or list(STEPS))
