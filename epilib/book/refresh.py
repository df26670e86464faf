"""Execute notebooks in place, to renew the outputs that nbval checks (`make refresh`)."""

import sys
from pathlib import Path

import nbformat

from epilib.book.notebooks import execute, read
from epilib.files import write_file


def refresh(path: Path) -> None:
    executed = execute(read(path), {}, progress=True)
    write_file(path, (nbformat.writes(executed) + "\n").encode())


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"Executing {name}", file=sys.stderr)
        refresh(Path(name))
