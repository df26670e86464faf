"""Re-execute a chapter with other parameters, into a run folder."""

import itertools
import json
import logging
import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat

from epilib.book import notebooks
from epilib.book.report import to_html
from epilib.book.study import RECORD_KEY
from epilib.datasets import DATA_SETS, load
from epilib.errors import InputError
from epilib.files import move_into, require_writable, staging

FORMAT_VERSION = 1
log = logging.getLogger(__name__)


def run(chapter: str, /, out: str | os.PathLike[str], **parameters: Any) -> dict[str, Any]:
    """Write notebook.ipynb, report.html, forecast.csv and results.json, and return the last.

    Nothing is written unless the whole chapter ran. An earlier run moves to `out/earlier/`.
    """
    folder, notebook = Path(out), notebooks.open_chapter(chapter)
    require_writable(folder, folder=True)
    given = {name: value for name, value in parameters.items() if value is not None}
    given = notebooks.check_parameters(notebook, _fit_region(notebooks.defaults(notebook), given))

    log.info("Executing %s", chapter)
    executed = notebooks.execute(notebook, given, progress=True)
    (record,) = (
        output.metadata[RECORD_KEY]
        for cell in executed.cells
        for output in cell.get("outputs", [])
        if RECORD_KEY in output.get("metadata", {})
    )
    results = {
        "format_version": FORMAT_VERSION,
        "epilib_version": version("epilib"),
        "chapter": chapter,
        "parameters": notebooks.defaults(notebook) | given,
        **record["summary"],
    }
    _store(
        folder,
        {
            "notebook.ipynb": nbformat.writes(executed) + "\n",
            "report.html": to_html(executed),
            "forecast.csv": record["forecast"],
            "results.json": json.dumps(results, indent=2, ensure_ascii=False) + "\n",
        },
    )
    return results


def _fit_region(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Take `region` as one name or several, and find it in a file that has only one."""
    data, region = given.get("data", "bundled"), given.get("region")
    if region is None and data not in DATA_SETS:
        regions = load(data, columns=given.get("columns")).regions
        region = regions if len(regions) == 1 else None
    if isinstance(region, list | tuple) and isinstance(defaults["region"], str):
        if len(region) > 1:
            raise InputError(f"This chapter studies one region, not {len(region)}. Choose one.")
        (region,) = region
    return given if region is None else given | {"region": region}


def _store(folder: Path, files: dict[str, str]) -> None:
    places = (folder / "earlier" / str(number) for number in itertools.count(1))
    earlier = next(place for place in places if not place.exists())
    with staging(folder) as scratch:
        for name, text in files.items():
            (scratch / name).write_bytes(text.encode())
        move_into(scratch, folder, displaced=earlier)
    if earlier.exists():
        log.info("The earlier run is now in %s", earlier)
