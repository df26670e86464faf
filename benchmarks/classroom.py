"""Time how long it takes to set an assignment for 30 and for 300, and to mark 30 solutions.

Name the assignments as arguments. With `--against FOLDER`, the epilib in that folder, such as a
checkout of a release, marks the same 30 notebooks too.
"""

import argparse
import os
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from timing import command

HERE = Path(__file__).resolve().parents[1]


def run_with(source: Path, *arguments: object) -> float:
    """Return the seconds that a command takes with the epilib in the folder `source`."""
    with patch.dict(os.environ, PYTHONPATH=str(source)):
        seconds, _ = command(*arguments)
    return seconds


def assign(source: Path, chapter: str, size: int, out: str) -> float:
    """Return the seconds that it takes to set an assignment for a class of this size."""
    pd.DataFrame({"student": range(size)}).to_csv("class.csv", index=False)
    return run_with(source, "assign", chapter, "--roster", "class.csv", "--out", out)


def mark(source: Path, folder: str) -> tuple[float, list[float]]:
    """Return the seconds that it takes to mark the model answers, and their different scores."""
    submissions = f"{folder}/instructor"
    seconds = run_with(source, "grade", folder, "--submissions", submissions, "--out", "marks.csv")
    return seconds, sorted(set(pd.read_csv("marks.csv")["score"]))


def main(chapter: str, other: Path | None) -> None:
    """Print the times for one assignment, and compare the marking with that of `other`."""
    for_30 = assign(HERE, chapter, 30, "small")
    for_300 = assign(HERE, chapter, 300, "large")
    ratio = for_300 / for_30
    print(f"{chapter}: assigning 30 takes {for_30:.0f} s, and 300 {ratio:.1f} times as long")
    marking, scores = mark(HERE, "small")
    print(f"marking 30 takes {marking:.0f} s; scores {scores}")
    if other:
        assign(other, chapter, 30, "other")  # it may not be able to read a folder of ours
        other_marking, other_scores = mark(other, "other")
        print(f"that is {marking / other_marking:.2f} times the other's; scores {other_scores}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", default=["emde-llso"])
    parser.add_argument("--against", type=lambda text: Path(text).resolve(), metavar="FOLDER")
    options = parser.parse_args()
    for name in options.chapters:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            main(name, options.against)
