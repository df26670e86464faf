"""Writing results so that a failure leaves nothing half-written."""

import itertools
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epilib.errors import InputError

log = logging.getLogger(__name__)


def require_writable(path: Path, folder: bool) -> None:
    """Raise an InputError if output could not be written, before any work is spent on it.

    Parameters
    ----------
    path
        Where the output will go. Neither it nor its parents need exist yet.
    folder
        Whether the output is a folder. Otherwise it is a file.
    """
    if path.exists():
        if folder and not path.is_dir():
            raise InputError(f"{path} is a file. Give the name of a folder.")
        if path.is_dir() and not folder:
            raise InputError(f"{path} is a folder. Give the name of a file.")
        nearest_existing = path
    else:
        nearest_existing = _existing_parent(path)
        if not nearest_existing.is_dir():
            raise InputError(f"Cannot write {path}: {nearest_existing} is a file, not a folder.")
    if not os.access(nearest_existing, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied. Choose another place.")


@contextmanager
def staging(path: Path) -> Iterator[Path]:
    """Provide a scratch folder in which to prepare output.

    Parameters
    ----------
    path
        Where the finished output will go.

    Yields
    ------
    Path
        An empty folder, which is deleted after the block. It is on the same disk as `path`, so a
        file moves from there to `path` in one step.
    """
    home = path if path.is_dir() else _existing_parent(path)
    with tempfile.TemporaryDirectory(prefix=".epilib-", dir=home) as scratch:
        yield Path(scratch)


def put(new: Path, path: Path) -> None:
    """Move a finished file into its place in one step.

    Parameters
    ----------
    new
        The finished file.
    path
        Its place. A file that is there is replaced. If that file is locked, the new one is kept
        beside it under a numbered name, with a warning.
    """
    try:
        new.replace(path)
    except PermissionError:  # Windows lets nobody replace a file that is open, as in Excel.
        _keep_beside(new, path)


def write_file(path: Path, content: bytes) -> None:
    """Write a file completely or not at all.

    Parameters
    ----------
    path
        The file. Missing folders are made, and a symbolic link is followed.
    content
        All that the file will hold.
    """
    if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
        path.write_bytes(content)
        return
    path = path.resolve()
    with staging(path) as scratch:
        draft = scratch / path.name
        draft.write_bytes(content)
        path.parent.mkdir(parents=True, exist_ok=True)
        put(draft, path)


def place_for_earlier(folder: Path) -> Path:
    """Choose where a folder's old results go when new ones replace them.

    Parameters
    ----------
    folder
        The folder of results.

    Returns
    -------
    Path
        The first of its subfolders earlier/1, earlier/2 and so on that does not exist yet.
    """
    places = (folder / "earlier" / str(number) for number in itertools.count(1))
    return next(place for place in places if not place.exists())


def move_into(new: Path, folder: Path, displaced: Path) -> None:
    """Move finished output into a folder, and keep whatever it replaces.

    Parameters
    ----------
    new
        The folder whose files and subfolders are moved.
    folder
        Where they go. It is made if it is missing.
    displaced
        The folder that receives any entry of `folder` whose name is needed.
    """
    entries = sorted(new.iterdir())
    folder.mkdir(parents=True, exist_ok=True)
    for entry in entries:
        in_the_way = folder / entry.name
        if os.path.lexists(in_the_way):
            displaced.mkdir(parents=True, exist_ok=True)
            with suppress(PermissionError):  # A locked file stays, and the next loop handles it.
                in_the_way.rename(displaced / entry.name)
    for entry in entries:
        destination = folder / entry.name
        if os.path.lexists(destination):
            _keep_beside(entry, destination)
        else:
            put(entry, destination)


def _existing_parent(path: Path) -> Path:
    """Return the nearest parent of a path that exists."""
    return next(parent for parent in path.resolve().parents if parent.exists())


def _keep_beside(new: Path, locked: Path) -> None:
    """Move a new file beside a locked one, as NAME-2 or the next free number, and warn of it."""
    numbered = (locked.with_stem(f"{locked.stem}-{number}") for number in itertools.count(2))
    free = next(path for path in numbered if not os.path.lexists(path))
    new.rename(free)
    log.warning("%s is locked, perhaps by another program. The new one is %s.", locked, free)
