"""Upstream files, pinned by commit and SHA-256, fetched once into a cache."""

import logging
import os
import shutil
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import TqdmWarning, tqdm

from epilib.errors import InputError
from epilib.paths import DATA

UPSTREAM = "https://raw.githubusercontent.com/"
RETRIES, TIMEOUT_SECONDS = 2, 30
log = logging.getLogger(__name__)


@cache
def pins() -> dict[str, str]:
    """SHA-256 by OWNER/REPO/COMMIT/PATH."""
    return pd.read_csv(DATA / "pins.csv", index_col="path")["sha256"].to_dict()


def fetch(names: Sequence[str], notice: str = "") -> list[Path]:
    """The cached copies of pinned files. `notice` is shown before the first one is fetched."""
    # In a notebook, pooch's import warns of widgets that it would only need for its own bars.
    with warnings.catch_warnings(action="ignore", category=TqdmWarning):
        import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    base = os.environ.get("EPILIB_SOURCES") or UPSTREAM
    folder = Path(os.environ.get("EPILIB_CACHE") or pooch.os_cache("epilib"))
    missing = [
        name
        for name in names
        if not (folder / name).is_file() or pooch.file_hash(str(folder / name)) != pins()[name]
    ]
    if missing:
        if notice:
            log.warning("%s", notice)
        log.info("Fetching %d file%s from %s", len(missing), "s" * (len(missing) > 1), base)
        remote = base.startswith(("http://", "https://"))
        store = pooch.create(folder, base, registry=pins(), retry_if_failed=RETRIES * remote)
        download: Any = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS) if remote else _copy
        for name in tqdm(missing, unit="file", file=sys.__stderr__, disable=None, leave=False):
            try:
                store.fetch(name, downloader=download)
            except (OSError, ValueError) as error:
                raise InputError(f"Could not fetch {name} from {base}: {_why(error)}") from None
    return [folder / name for name in names]


def _copy(source: str, target: str, _store: object) -> None:
    shutil.copyfile(Path(source.removeprefix("file://")).expanduser(), target)


def _why(error: Exception) -> str:
    from requests import exceptions

    elsewhere = "Set EPILIB_SOURCES to a folder or address that has the pinned files."
    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}. {elsewhere}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the download was cut off. Try again."
    if isinstance(error, exceptions.RequestException):
        return f"there is no network connection to it. Try again later. {elsewhere}"
    if isinstance(error, FileNotFoundError):
        return f"there is no such file. {elsewhere}"
    if isinstance(error, OSError):
        return f"{error}. EPILIB_CACHE names another folder for the cache."
    return f"its SHA-256 checksum is not the pinned one, so it was discarded. {elsewhere}"
