"""Writing results so that a failure leaves nothing half-written."""

import itertools
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from epilib.errors import InputError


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


def write_file(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
        return
    path = path.resolve()
    with staging(path) as scratch:
        (scratch / path.name).write_bytes(content)
        path.parent.mkdir(parents=True, exist_ok=True)
        (scratch / path.name).replace(path)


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
            (folder / entry.name).rename(displaced / entry.name)
    for entry in entries:
        entry.rename(folder / entry.name)
