"""Run the EMDE paper's whole protocol on its own cities, into emde.csv (`make record`)."""

from functools import partial
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from epilib.datasets import CITIES, load, measured_mobility
from epilib.evaluate.emde_protocol import INSTANCES, LAST_CUT, Instance
from epilib.files import write_file
from epilib.models import EMDE

FILE = Path(__file__).with_name("emde.csv")
REPEATS = 20


def main() -> None:
    """Resumes from the instances that are already in the file."""
    cases, mobility = load("papers", CITIES), partial(measured_mobility, "papers", CITIES)
    scores = pd.read_csv(FILE) if FILE.exists() else pd.DataFrame({"instance": []})
    for name in tqdm([name for name in INSTANCES if name not in set(scores["instance"])]):
        instance = Instance.cut(name, cases, pd.Timestamp(LAST_CUT), mobility)
        new = instance.summarise(instance.run_all(EMDE(), range(REPEATS)))
        scores = pd.concat([scores, new]) if len(scores) else new
        write_file(FILE, scores.to_csv(index=False, float_format="%.1f").encode())


if __name__ == "__main__":
    main()
