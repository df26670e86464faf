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


def _existing_parent(path: Path) -> Path:
    return next(parent for parent in path.resolve().parents if parent.exists())


def require_writable(path: Path, folder: bool) -> None:
    """Refuse a place for output before the work is done rather than after."""
    if path.exists() and path.is_dir() != folder:
        kind, wanted = ("file", "folder") if folder else ("folder", "file")
        raise InputError(f"{path} is a {kind}. Give the name of a {wanted}.")
    place = path if path.exists() else _existing_parent(path)
    if place != path and not place.is_dir():
        raise InputError(f"Cannot write {path}: {place} is a file, not a folder.")
    if not os.access(place, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied. Choose another place.")


@contextmanager
def staging(path: Path) -> Iterator[Path]:
    """A scratch folder on the same disk as `path`, from which files move there in one step."""
    home = path if path.is_dir() else _existing_parent(path)
    with tempfile.TemporaryDirectory(prefix=".epilib-", dir=home) as scratch:
        yield Path(scratch)


def _keep_beside(new: Path, path: Path) -> None:
    """Windows lets nobody replace a file that is open, as one in Excel is."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    new.rename(other := next(name for name in names if not os.path.lexists(name)))
    log.warning("%s is locked, perhaps by another program. The new one is %s.", path, other)


def put(new: Path, path: Path) -> None:
    """Replace `path` with `new` in one step, or else keep `new` beside it."""
    try:
        new.replace(path)
    except PermissionError:
        _keep_beside(new, path)


def write_file(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
        return
    path = path.resolve()
    with staging(path) as scratch:
        (scratch / path.name).write_bytes(content)
        path.parent.mkdir(parents=True, exist_ok=True)
        put(scratch / path.name, path)


def place_for_earlier(folder: Path) -> Path:
    """The first of earlier/1, earlier/2, ... that is free to take a folder's old results."""
    places = (folder / "earlier" / str(number) for number in itertools.count(1))
    return next(place for place in places if not place.exists())


def move_into(new: Path, folder: Path, displaced: Path) -> None:
    """Move what is in `new` into `folder`, after moving anything in the way to `displaced`."""
    entries = sorted(new.iterdir())
    folder.mkdir(parents=True, exist_ok=True)
    for entry in entries:
        if os.path.lexists(folder / entry.name):
            displaced.mkdir(parents=True, exist_ok=True)
            with suppress(PermissionError):
                (folder / entry.name).rename(displaced / entry.name)
    for entry in entries:
        (_keep_beside if os.path.lexists(folder / entry.name) else put)(entry, folder / entry.name)
