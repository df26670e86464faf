"""Reproduce the papers on the nearest public data, and keep the result here (`make record`).

It resumes from _build/reproduce, so delete that after a change to a model.
"""

import shutil
from pathlib import Path

from epilib import reproduce

HERE = Path(__file__).parent
WORK = HERE.parent / "_build" / "reproduce"

if __name__ == "__main__":
    reproduce("papers", WORK)
    for name in ("scorecard.csv", "scorecard.json", "emde.csv", "findings.csv"):
        shutil.copyfile(WORK / name, HERE / name)
