"""Write pins.csv: the SHA-256 of every upstream file that epilib can fetch.

Usage: python data/pin.py FOLDER, where FOLDER holds the files as OWNER/REPO/COMMIT/PATH.
"""

import hashlib
import sys
from pathlib import Path

import pandas as pd

from epilib.sources import baidu, cities, hub, jhu, papers, us_hubs

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    names = sorted(
        {*papers.FILES, *baidu.files(), *cities.files(), *jhu.FILES, *hub.files(), *us_hubs.files()}
    )
    digests = [hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names]
    pins = pd.DataFrame({"path": names, "sha256": digests})
    pins.to_csv(Path(__file__).with_name("pins.csv"), index=False)
