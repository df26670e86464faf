"""Re-execute a chapter with other settings, into a run folder."""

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
from epilib.sources import DATA_SETS
from epilib.sources.loading import DataOptions, as_list

FORMAT_VERSION = 1
MOST_REGIONS = 40  # that a chapter takes from a file unasked; a round number, not tuned
# These settings decide which regions a file has. The chapter itself applies the others.
READER_SETTINGS = ("columns", "reading", "where", "weeks", "as_of")
log = logging.getLogger(__name__)


def run(chapter: str, /, out: str | os.PathLike[str], **parameters: Any) -> dict[str, Any]:
    """Execute a chapter with other settings, and keep the notebook, a report and the forecast.

    Nothing is written unless the whole chapter ran.

    Parameters
    ----------
    chapter
        The chapter's name, such as "sliding-observer".
    out
        The folder that gets notebook.ipynb, report.html, forecast.csv and results.json. If it
        already has a run, that run is moved to its subfolder `earlier`.
    **parameters
        The notebook's settings, which its cell tagged "parameters" lists. Every chapter has `data`,
        `region`, `train_end`, `horizon` and `seed`. A value of None keeps the chapter's default.

    Returns
    -------
    dict[str, Any]
        The contents of results.json: all the settings, the forecast origin that was used, and under
        "results" the chapter's own numbers.
    """
    folder = Path(out)
    notebook = notebooks.open_chapter(chapter)
    require_writable(folder, folder=True)
    settings = _checked_settings(notebook, parameters)

    log.info("Executing %s", chapter)
    executed = notebooks.execute(notebook, settings, progress=True)
    recording_cell, record = _find_record(executed)
    _move_summary_to_top(executed, recording_cell)
    results = {
        "format_version": FORMAT_VERSION,
        "epilib_version": version("epilib"),
        "chapter": chapter,
        "parameters": notebooks.defaults(notebook) | settings,
        **record["summary"],
    }
    files = {
        "notebook.ipynb": nbformat.writes(executed) + "\n",
        "report.html": to_html(executed),
        "forecast.csv": record["forecast"],
        "results.json": json.dumps(results, indent=2, ensure_ascii=False) + "\n",
    }
    _store(folder, files)
    return results


def _checked_settings(notebook: NotebookNode, parameters: dict[str, Any]) -> dict[str, Any]:
    """Return the settings to inject into a notebook, each with the type that it expects."""
    given = {name: value for name, value in parameters.items() if value is not None}
    # The region is checked last, because finding it may mean reading a file with the others.
    region = given.pop("region", None)
    settings = notebooks.check_parameters(notebook, given)
    takes_one_region = isinstance(notebooks.defaults(notebook)["region"], str)

    if settings.get("data", "bundled") not in DATA_SETS:
        in_file = _regions_in_file(settings, as_list(region))
        if region is None:
            _require_few_regions(settings["data"], in_file, takes_one_region)
            region = in_file
    if region is None:
        return settings
    if takes_one_region and isinstance(region, list | tuple):
        if len(region) > 1:
            raise InputError(f"This chapter studies one region, not {len(region)}. Choose one.")
        (region,) = region
    return settings | notebooks.check_parameters(notebook, {"region": region})


def _regions_in_file(settings: dict[str, Any], wanted: list[str]) -> list[str]:
    """Read the user's file, log how it was read, and return its regions."""
    for_reader: dict[str, Any] = {name: settings.get(name) for name in READER_SETTINGS}
    options = DataOptions(**for_reader)
    cases = options.load_world(settings["data"], wanted)
    options.announce(settings["data"], cases)
    return cases.regions


def _require_few_regions(file: str, regions: list[str], takes_one_region: bool) -> None:
    """Raise an InputError if a file has more regions than the chapter can take unasked."""
    most = 1 if takes_one_region else MOST_REGIONS
    if len(regions) > most:
        raise InputError(
            f"{Path(file).name} has {len(regions)} regions, such as {', '.join(regions[:3])}. "
            "Choose with --region."
        )


def _is_record(output: NotebookNode) -> bool:
    """Return whether a cell's output is the one that `leave_record` made."""
    return RECORD_KEY in output.get("metadata", {})


def _find_record(executed: NotebookNode) -> tuple[NotebookNode, dict[str, Any]]:
    """Return the cell that left the run's record, and that record."""
    found = [
        (cell, output.metadata[RECORD_KEY])
        for cell in executed.cells
        for output in cell.get("outputs", [])
        if _is_record(output)
    ]
    if len(found) != 1:
        raise ValueError(f"A chapter must call `record` once, and not {len(found)} times.")
    return found[0]


def _move_summary_to_top(notebook: NotebookNode, recording_cell: NotebookNode) -> None:
    """Put what the recording cell shows of this run under the title, before the paper's story."""
    summary = [output for output in recording_cell.outputs if not _is_record(output)]
    if not summary:
        return
    recording_cell.outputs = [output for output in recording_cell.outputs if _is_record(output)]

    first_cell = notebook.cells[0]
    title, _, introduction = first_cell.source.partition("\n")
    first_cell.source = introduction
    title_cell = nbformat.v4.new_markdown_cell(title, id="title")
    summary_cell = nbformat.v4.new_code_cell(
        "# The last cell makes this.", outputs=summary, id="this-run"
    )
    summary_cell.metadata = nbformat.from_dict(
        {"tags": ["remove-input"], "jupyter": {"source_hidden": True}}
    )
    notebook.cells = [title_cell, summary_cell, *notebook.cells]


def _store(folder: Path, files: dict[str, str]) -> None:
    """Write all of a run's files or none, and set aside any earlier run."""
    earlier = place_for_earlier(folder)
    with staging(folder) as scratch:
        for name, text in files.items():
            (scratch / name).write_bytes(text.encode())
        move_into(scratch, folder, displaced=earlier)
    if earlier.exists():
        log.info("The earlier run is now in %s", earlier)
