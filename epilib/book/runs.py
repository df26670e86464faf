"""Re-execute a chapter with other parameters, into a run folder."""

import json
import logging
import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from epilib.book import notebooks
from epilib.book.record import RECORD_KEY
from epilib.book.report import to_html
from epilib.errors import InputError
from epilib.files import move_into, place_for_earlier, require_writable, staging
from epilib.reader import Reading
from epilib.sources import DATA_SETS, load_world
from epilib.sources.loading import announce, as_list

FORMAT_VERSION = 1
MOST_REGIONS = 40  # that a chapter takes from a file unasked
log = logging.getLogger(__name__)


def run(chapter: str, /, out: str | os.PathLike[str], **parameters: Any) -> dict[str, Any]:
    """Write notebook.ipynb, report.html, forecast.csv and results.json, and return the last.

    Nothing is written unless the whole chapter ran. An earlier run moves to `out/earlier/`.
    """
    folder, notebook = Path(out), notebooks.open_chapter(chapter)
    require_writable(folder, folder=True)
    given = {name: value for name, value in parameters.items() if value is not None}
    chosen = {"region": given.pop("region")} if "region" in given else {}
    given = notebooks.check_parameters(notebook, given)
    chosen = _fit_region(notebooks.defaults(notebook), given | chosen)
    given = notebooks.check_parameters(notebook, chosen)

    log.info("Executing %s", chapter)
    executed = notebooks.execute(notebook, given, progress=True)
    ((cell, record),) = (
        (cell, output.metadata[RECORD_KEY])
        for cell in executed.cells
        for output in cell.get("outputs", [])
        if RECORD_KEY in output.get("metadata", {})
    )
    _open_with(executed, cell)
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


def _open_with(notebook: NotebookNode, last: NotebookNode) -> None:
    """Put what the last cell shows of this run under the title, before the paper's story."""
    shown = [output for output in last.outputs if RECORD_KEY not in output.get("metadata", {})]
    if not shown:
        return
    last.outputs = [output for output in last.outputs if output not in shown]
    title, _, notebook.cells[0].source = notebook.cells[0].source.partition("\n")
    opening = nbformat.v4.new_code_cell("# The last cell makes this.", outputs=shown, id="this-run")
    opening.metadata = nbformat.from_dict(
        {"tags": ["remove-input"], "jupyter": {"source_hidden": True}}
    )
    notebook.cells[:0] = [nbformat.v4.new_markdown_cell(title, id="title"), opening]


def _fit_region(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Take `region` as one name or several. Without it, a file's own regions stand in."""
    data, region = given.get("data", "bundled"), given.get("region")
    if data not in DATA_SETS:
        options: dict[str, Any] = {
            name: given.get(name) for name in ("columns", "reading", "where", "weeks", "as_of")
        }
        cases = load_world(data, as_list(region), **options)
        announce(data, cases.provenance.notes, every=Reading.of(given.get("reading")).all_notes)
        if region is None:
            region = cases.regions
            if len(region) > (1 if isinstance(defaults["region"], str) else MOST_REGIONS):
                raise InputError(
                    f"{Path(data).name} has {len(region)} regions, such as "
                    f"{', '.join(region[:3])}. Choose with --region."
                )
    if isinstance(region, list | tuple) and isinstance(defaults["region"], str):
        if len(region) > 1:
            raise InputError(f"This chapter studies one region, not {len(region)}. Choose one.")
        (region,) = region
    return given if region is None else given | {"region": region}


def _store(folder: Path, files: dict[str, str]) -> None:
    earlier = place_for_earlier(folder)
    with staging(folder) as scratch:
        for name, text in files.items():
            (scratch / name).write_bytes(text.encode())
        move_into(scratch, folder, displaced=earlier)
    if earlier.exists():
        log.info("The earlier run is now in %s", earlier)
