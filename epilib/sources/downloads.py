"""Upstream files, pinned by commit and SHA-256, fetched once into a cache, or their newest."""

import datetime
import logging
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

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


class Latest(NamedTuple):
    path: Path
    sha256: str
    fetched: datetime.date


def _setting() -> tuple[Any, str, Path]:
    """pooch, where files come from, and the cache."""
    # In a notebook, pooch's import warns of widgets that it would only need for its own bars.
    with warnings.catch_warnings(action="ignore", category=TqdmWarning):
        import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    base = os.environ.get("EPILIB_SOURCES") or UPSTREAM
    return pooch, base, Path(os.environ.get("EPILIB_CACHE") or pooch.os_cache("epilib"))


def fetch_latest(repository: str, file: str, check: Callable[[Path], object]) -> Latest:
    """A file as its repository's main branch has it now, or else as it was last fetched.

    It replaces the cached copy only once `check` has passed.
    """
    pooch, base, folder = _setting()
    name = f"{repository}/main/{file}"
    path, remote = folder / name, base.startswith(("http://", "https://"))
    download: Any = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS) if remote else _copy
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            download(f"{base.rstrip('/')}/{name}", str(new := Path(scratch, path.name)), None)
            check(new)
            os.replace(new, path)
    except (OSError, InputError) as error:
        why = str(error) if isinstance(error, InputError) else _why(error).split(". ")[0] + "."
        if not path.is_file():
            raise InputError(
                f"Could not fetch {name} from {base}: {why} No earlier copy is cached. "
                "Try again later, or leave out --latest for the pinned data."
            ) from None
        log.warning("Could not fetch the newest %s: %s The cached copy is used.", path.name, why)
    fetched = datetime.date.fromtimestamp(path.stat().st_mtime)
    return Latest(path, pooch.file_hash(str(path)), fetched)


def fetch(names: Sequence[str], notice: str = "") -> list[Path]:
    """The cached copies of pinned files. `notice` is shown before the first one is fetched."""
    pooch, base, folder = _setting()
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
