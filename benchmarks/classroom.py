"""Setting an assignment for 30 and for 300, and marking 30 full solutions."""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from timing import command


def main(folder: Path, chapter: str) -> None:
    seconds = {}
    for size in (30, 300):
        pd.DataFrame({"student": range(size)}).to_csv(roster := folder / "class.csv", index=False)
        seconds[size], _ = command(
            "assign", chapter, "--roster", roster, "--out", folder / str(size)
        )
    print(
        f"{chapter}: assigning 30 takes {seconds[30]:.0f} s, "
        f"and 300 {seconds[300] / seconds[30]:.1f} times as long"
    )
    done, marks = folder / "30", folder / "marks.csv"
    marking, _ = command("grade", done, "--submissions", done / "instructor", "--out", marks)
    print(f"marking 30 takes {marking:.0f} s; scores {sorted(set(pd.read_csv(marks)['score']))}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["emde-llso"]:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch), name)
