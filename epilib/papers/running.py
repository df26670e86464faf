"""Run the papers' protocols in parallel, keep each step as it finishes, and write the scorecard."""

import json
import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from epilib.errors import InputError, unknown
from epilib.evaluate.backtesting.tasks import in_processes, require_jobs
from epilib.files import place_for_earlier, require_writable, write_file
from epilib.libraries import library_versions
from epilib.papers import emde, lsnet, lstm, migration, windows
from epilib.papers.verdicts import COLUMNS, FINDINGS
from epilib.sources import download, load
from epilib.sources.downloads import pins
from epilib.sources.loading import as_list

FORMAT_VERSION = 2
MANIFEST = "scorecard.json"
RESULTS = ("parts", "scorecard.csv", "emde.csv", "findings.csv")
SEEDS = {
    "lstm": "0 to 9",
    "ls-net": f"0 to {lsnet.SEEDS - 1}",
    "SARS network": "0 to 4",
    "Monte Carlo": "0",
    "swarms": f"0 to {emde.REPEATS - 1}",
}
Step = Callable[[str], list[dict[str, Any]]]
STEPS: dict[str, dict[str, Step]] = {
    "lstm-vs-seir": {"lstm": windows.lstm, "lstm scaling": lstm.scaling},
    "sliding-observer": {"observer": windows.observer},
    "mseir-provinces": {"mseir": windows.mseir},
    "ls-net": {"ls-net": lsnet.lsnet},
    "seir-with-migration": {
        "constants": migration.constants,
        **{f"table 1 {name}": partial(migration.table_1, region=name) for name in migration.STARTS},
        "sars network": migration.network,
    },
    "emde-llso": {
        "emde polynomials": emde.polynomials,
        **{
            f"emde {name} {method}": partial(emde.measure, name=name, method=method)
            for name, method in emde.steps()
        },
    },
}
log = logging.getLogger(__name__)


def reproduce(
    data: str = "bundled",
    out: str | os.PathLike[str] = "_build/reproduce",
    chapters: str | Iterable[str] | None = None,
    jobs: int = -1,
) -> pd.DataFrame:
    """Run each paper's whole protocol, write out/scorecard.csv, and return it.

    The same call resumes a run that was stopped. `chapters` limits it to those papers.
    """
    folder, wanted = Path(out), as_list(chapters) or list(STEPS)
    if data not in ("bundled", "papers"):
        raise unknown("data set for the papers' protocols", data, ["papers", "bundled"])
    for chapter in set(wanted) - set(STEPS):
        raise unknown("chapter", chapter, STEPS)
    require_jobs(jobs)
    require_writable(folder, folder=True)
    if data == "bundled":
        log.warning("The bundled data lack much of what the papers use. --data papers is nearer.")
    _begin(folder, _provenance(data))

    steps = {name: step for chapter in wanted for name, step in STEPS[chapter].items()}
    paths = {name: folder / "parts" / f"{name.replace(' ', '_')}.json" for name in steps}
    done = {}
    for name, path in paths.items():
        with suppress(FileNotFoundError, ValueError):  # a damaged part is computed again
            done[name] = json.loads(path.read_bytes())
    todo = [(name, step, data) for name, step in steps.items() if name not in done]
    for name, rows in tqdm(
        in_processes(_named, todo, jobs),
        total=len(steps),
        initial=len(done),
        unit="step",
        mininterval=1,
    ):
        write_file(paths[name], json.dumps(rows).encode())
        done[name] = rows

    card, findings = [], []
    for chapter in (chapter for chapter in STEPS if chapter in wanted):
        rows = [row for name in STEPS[chapter] for row in done[name]]
        findings += [row for row in rows if "experiment" in row]
        rows = [row for row in rows if "experiment" not in row]
        if chapter == emde.PAPER:
            _write(folder / "emde.csv", pd.DataFrame(rows))
            rows = emde.rows(pd.DataFrame(rows))
        card += rows
    table = pd.DataFrame(card, columns=COLUMNS)
    _write(folder / "findings.csv", pd.DataFrame(findings, columns=FINDINGS))
    _write(folder / "scorecard.csv", table)
    return table


def _write(path: Path, table: pd.DataFrame) -> None:
    write_file(path, table.to_csv(index=False, float_format="%.1f", lineterminator="\n").encode())


def _named(name: str, step: Step, data: str) -> tuple[str, list[dict[str, Any]]]:
    return name, step(data)


def _provenance(data: str) -> dict[str, Any]:
    fetched = {path.as_posix() for path in download(data)}
    files = {
        name: sha for name, sha in pins().items() if any(path.endswith(name) for path in fetched)
    }
    return {
        "format_version": FORMAT_VERSION,
        "data": data,
        "seeds": SEEDS,
        "versions": {"epilib": version("epilib")} | library_versions(),
        "checksums": {"case table": load(data).checksum} | files,
    }


def _begin(folder: Path, provenance: dict[str, Any]) -> None:
    """Start the folder, or check that the run in it can be resumed."""
    manifest = folder / MANIFEST
    if manifest.exists():
        try:
            stored = dict(json.loads(manifest.read_bytes()))
        except (ValueError, TypeError):
            raise InputError(f"{manifest} is damaged. Choose another folder.") from None
        outdated = stored.get("format_version") in range(1, FORMAT_VERSION)
        must_agree = ["data"] if outdated else provenance
        if differ := [name for name in must_agree if stored.get(name) != provenance[name]]:
            raise InputError(
                f"{folder} holds a run with other {', '.join(differ)}. Choose another folder."
            )
        if not outdated:
            return
    taken = [name for name in RESULTS if (folder / name).exists()]
    if manifest.exists():  # its steps measured other readings, and cannot be mixed with today's
        earlier = place_for_earlier(folder)
        earlier.mkdir(parents=True)
        for name in (*taken, MANIFEST):
            (folder / name).rename(earlier / name)
        log.warning("The run in %s used earlier readings. It is now in %s.", folder, earlier)
    elif taken:
        raise InputError(f"{folder} holds a {taken[0]} of something else. Choose another folder.")
    write_file(manifest, (json.dumps(provenance, indent=1, ensure_ascii=False) + "\n").encode())
