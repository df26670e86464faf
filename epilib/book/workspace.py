"""A student's own copy of the chapters, and JupyterLab started on that copy."""

import importlib.util
import logging
import os
import subprocess
import sys
from pathlib import Path

from epilib.errors import InputError
from epilib.files import require_writable, write_file
from epilib.paths import BOOK

# The chapters link to the other pages, so these are copied with them.
COPIED_FILES = ["chapters/*.ipynb", "docs/*.md", "data/README.md"]
FIRST_PAGE = "chapters/intro.ipynb"
log = logging.getLogger(__name__)


def lab(
    folder: str | os.PathLike[str] = "my-chapters",
    *,
    copy_only: bool = False,
    browser: bool = True,
    port: int | None = None,
) -> Path:
    """Copy the chapters into a folder, and open that folder in JupyterLab.

    A file that is already in the folder is never overwritten, so your edits are safe. The call
    returns when JupyterLab is shut down.

    Parameters
    ----------
    folder
        The folder for your copy. It is made if it does not exist.
    copy_only
        Whether to copy the chapters without starting JupyterLab, for use in another editor.
    browser
        Whether to open a web browser. JupyterLab always prints its address.
    port
        The port on which JupyterLab listens. By default, it takes a free port from 8888 on.

    Returns
    -------
    Path
        The folder.
    """
    folder = Path(folder)
    require_writable(folder, folder=True)
    if not copy_only and importlib.util.find_spec("jupyterlab") is None:
        raise InputError(
            "JupyterLab is not installed. Run `pip install jupyterlab`, or add --copy-only and "
            "open the chapters in another editor."
        )
    _copy_missing_files(folder)
    if not copy_only:
        _run_jupyterlab(folder, browser, port)
    return folder


def _copy_missing_files(folder: Path) -> None:
    """Copy each of the book's pages that the folder lacks, and say which pages were kept."""
    originals = [path for pattern in COPIED_FILES for path in sorted(BOOK.glob(pattern))]
    copies = {original: folder / original.relative_to(BOOK) for original in originals}
    for subfolder in {copy.parent for copy in copies.values()}:
        require_writable(subfolder, folder=True)

    copied = 0
    different = []
    for original, copy in copies.items():
        content = original.read_bytes()
        if not os.path.lexists(copy):
            write_file(copy, content)
            copied += 1
        elif not copy.is_file() or copy.read_bytes() != content:
            different.append(copy.name)

    if copied:
        log.info("The book is now in %s. Files copied: %d.", folder, copied)
    if different:
        log.info(
            "These files differ from the book's, and were kept as they are: %s. To get a fresh "
            "copy of a file, rename yours and run this command again.",
            ", ".join(different),
        )


def _run_jupyterlab(folder: Path, browser: bool, port: int | None) -> None:
    """Run JupyterLab in a folder until the user shuts it down."""
    command = [sys.executable, "-m", "jupyterlab", FIRST_PAGE, "--ServerApp.root_dir=."]
    if not browser:
        command.append("--no-browser")
    if port is not None:
        command.append(f"--port={port}")
    # The user may have another kernel called "python3", in an environment without epilib.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}

    with subprocess.Popen(command, cwd=folder, env=environment) as server:
        while server.returncode is None:
            try:
                server.wait()
            except KeyboardInterrupt:
                # JupyterLab gets the same Ctrl+C, and asks the user whether it should stop.
                continue
    if server.returncode != 0:
        raise InputError(
            f"JupyterLab stopped with an error, which it has printed above. Your chapters are in "
            f"{folder}, and any editor for notebooks can open them."
        )
