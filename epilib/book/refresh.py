"""Put the book's numbers in order, and renew the outputs that nbval checks (`make refresh`)."""

import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from epilib.book.notebooks import execute, read
from epilib.book.numbering import renumber
from epilib.files import write_file
from epilib.paths import CHAPTERS


def refresh(path: Path) -> None:
    """Execute a notebook with its default settings, and store its new outputs in it.

    Parameters
    ----------
    path
        The notebook's file.
    """
    _save(execute(read(path), {}, progress=True), path)


def renumbered() -> list[Path]:
    """Put the numbers of all chapters in order, and save those chapters that this changes.

    Returns
    -------
    list[Path]
        The changed chapters, whose outputs still have the earlier numbers.
    """
    notebooks = {path: read(path) for path in sorted(CHAPTERS.glob("*.ipynb"))}
    renumber({path.stem: notebook for path, notebook in notebooks.items()})
    changed = [path for path, notebook in notebooks.items() if notebook != read(path)]
    for path in changed:
        _save(notebooks[path], path)
    return changed


def _save(notebook: NotebookNode, path: Path) -> None:
    """Write a notebook as Jupyter does, with a line break at its end."""
    write_file(path, (nbformat.writes(notebook) + "\n").encode())


def _main(arguments: list[str]) -> None:
    """Execute the named notebooks and those whose numbers change, each of them once."""
    named = [Path(argument).resolve() for argument in arguments]
    for chapter in dict.fromkeys([*renumbered(), *named]):
        print(f"Executing {chapter.name}", file=sys.stderr)
        refresh(chapter)


if __name__ == "__main__":
    _main(sys.argv[1:])
