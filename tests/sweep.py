"""Every model on every bundled region at three dates, and every chapter at ten places and dates.

Each must give a finite forecast, or a refusal. Training is cut short, as only that is checked.
Usage: python tests/sweep.py models|chapters LOG [NAME]...  It resumes from the lines in LOG.
"""

import json
import sys
import tempfile
import time
import traceback
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import epilib
from epilib.book.notebooks import chapter_names, defaults, open_chapter

DATES = ["2020-02-20", "2020-04-10", "2020-06-07"]
MODELS = {
    "lstm": {"epochs": 3, "seeds": 1},
    "ls-net": {"epochs": 3, "seeds": 1},
    "emde": {"evaluations": 3000},
}
CHAPTERS = {
    "lstm-vs-seir": {"epochs": 5, "seeds": 2},
    "ls-net": {"epochs": 5, "seeds": 2},
    "seir-with-migration": {"sars_epochs": 2, "draws": 200},
    "emde-llso": {"evaluations": 3000, "repeats": 2},
    "forecast-league": {"origins": 2},
}
PLACES = [  # a chapter for one region takes the first
    ("jhu", ["Germany", "Austria"], "2021-03-15"),  # a third wave
    ("jhu", ["Sweden", "Spain"], "2021-05-30"),  # no recoveries, batched reports, the last day
    ("jhu", ["Turkey"], "2020-12-10"),  # a backlog on the day of the cut
    ("jhu", ["France", "United States"], "2021-05-20"),  # a revision; recoveries that stop
    ("papers", ["Wuhan", "Shenzhen"], "2020-02-25"),
    ("bundled", ["Tibet", "Qinghai"], "2020-03-10"),  # long over
    ("bundled", ["United Kingdom"], "2020-04-15"),
    ("bundled", ["New Zealand", "Australia"], "2020-05-01"),  # negative active cases
    ("bundled", ["Hubei"], "2020-04-17"),  # Wuhan's revision
    ("bundled", ["Brazil", "Peru"], "2020-03-22"),  # a young outbreak
]


def forecast(cases, name, region, date):
    model = epilib.make_model(name, **MODELS.get(name, {}))
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        return model.fit(cases, date, regions=region).forecast(21).quantiles


def report(chapter, data, regions, date):
    if isinstance(defaults(open_chapter(chapter))["region"], str):
        regions = regions[0]
    with tempfile.TemporaryDirectory() as out:
        split = {"data": data, "region": regions, "train_end": date}
        epilib.run(chapter, out, **split, **CHAPTERS.get(chapter, {}))
        cells = json.loads(Path(out, "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
        for output in (output for cell in cells for output in cell.get("outputs", [])):
            assert output.get("name") != "stderr", output["text"]
            text = "".join(output.get("data", {}).get("text/markdown", ""))
            assert not {"nan", "inf", "nan%", "inf%"} & set(
                text.replace("*", " ").replace(",", " ").split()
            ), text
        return pd.read_csv(Path(out, "forecast.csv"))["value"]


def tasks(kind, names):
    if kind == "chapters":
        for place in PLACES:
            for name in names or chapter_names():
                yield (name, *map(str, place)), partial(report, name, *place)
        return
    cases = epilib.load()
    for name in names or epilib.MODELS:
        for region in cases.regions:
            for date in DATES:
                yield (name, region, date), partial(forecast, cases, name, region, date)


def outcome(job):
    try:
        return ("forecast", "") if np.isfinite(job()).all(axis=None) else ("FAILED", "not finite")
    except epilib.InputError as refusal:
        return "refused", str(refusal)
    except Exception:
        return "FAILED", traceback.format_exc()


def main(kind, log, *names):
    path = Path(log)
    rows = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    rows = [row for row in rows if row["outcome"] != "FAILED"]
    done = {tuple(row["task"]) for row in rows}
    with path.open("a") as file:
        for task, job in tasks(kind, names):
            if task not in done:
                began = time.perf_counter()
                result, reason = outcome(job)
                seconds = round(time.perf_counter() - began, 2)
                rows.append({"task": task, "outcome": result, "reason": reason, "seconds": seconds})
                print(json.dumps(rows[-1]), file=file, flush=True)
    table = pd.DataFrame(rows)
    print(pd.crosstab(table["task"].str[0], table["outcome"], margins=True))
    return int((table["outcome"] == "FAILED").any())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
