"""Execute every chapter, and render the book with Jupyter Book."""

import hashlib
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import nbformat

from epilib.book import notebooks
from epilib.book.printing import find_browser, print_book
from epilib.book.repository import CELL, Repository
from epilib.errors import InputError, NoTorch, unknown
from epilib.files import move_into, require_writable, staging
from epilib.libraries import library_versions
from epilib.paths import BOOK, DATA, PACKAGE
from epilib.sources import DATA_SETS

SOURCES = ["_config.yml", "_toc.yml", "_static", "chapters", "docs", "data/README.md"]
MARKER = ".epilib-book"
STORED = """> **This page shows stored results**, from the bundled data. It trains a neural network,
> and was not executed for this build because PyTorch is not installed."""
log = logging.getLogger(__name__)


def build_book(
    out: str | os.PathLike[str] = "_build/html",
    data: str = "bundled",
    *,
    pdf: str | os.PathLike[str] | None = None,
    repository: str | None = None,
) -> Path:
    """Build the site. A warning fails the build.

    A chapter is executed again unless the site in `out` has it from the same cells, the same
    epilib, the same data and the same libraries.

    Parameters
    ----------
    out
        The folder for the site. It must be new, empty, or hold an earlier build.
    data
        The data set that takes the place of `bundled`. A chapter whose default is another data
        set keeps its own.
    pdf
        A file to which the book is also printed.
    repository
        An address on GitHub, which turns on the buttons for Colab, Binder and the source.

    Returns
    -------
    Path
        The site's index.html.
    """
    folder = Path(out)
    if data not in DATA_SETS:
        raise unknown("data set", data, DATA_SETS)
    require_writable(folder, folder=True)
    if folder.exists() and any(folder.iterdir()) and not (folder / MARKER).exists():
        raise InputError(f"{folder} holds other files than a book. Choose a new or empty folder.")
    home = Repository.at(repository) if repository is not None else None
    if pdf is not None:
        require_writable(Path(pdf), folder=False)
        if Path(pdf).suffix.lower() != ".pdf":
            raise InputError(f"The printed book cannot go to {pdf}. Give a name that ends in .pdf.")
        find_browser()
    _build_site(folder, data, home)
    if pdf is not None:
        log.info("Printing %s", pdf)
        print_book(folder, Path(pdf))
    return folder / "index.html"


def _build_site(folder: Path, data: str, repository: Repository | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        _copy_sources(root)
        shared = _fingerprint(data)
        with _one_thread_each(), ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            # The longest first, so that no core waits for it at the end.
            chapters = sorted((root / "chapters").glob("*.ipynb"), key=lambda p: -p.stat().st_size)
            list(pool.map(lambda path: _bring_up_to_date(path, folder, data, shared), chapters))
        if repository:
            repository.add_to(root)
        sources = _digest(shared, sorted(path for path in root.rglob("*") if path.is_file()))
        if _is_whole(folder, sources):
            log.info("The site is up to date")
            return
        html = _render(root)
        (html / ".nojekyll").touch()  # or GitHub Pages hides the folders that start with _
        files = [path.relative_to(html).as_posix() for path in html.rglob("*") if path.is_file()]
        (html / MARKER).write_text("\n".join([sources, *sorted(files)]), encoding="utf-8")
        with staging(folder) as stage:
            move_into(shutil.copytree(html, stage / "new"), folder, displaced=stage / "old")


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Chapters already fill the cores, and threads that wait for a busy core waste it."""
    added = [name for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS") if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


def _copy_sources(root: Path) -> None:
    for name in SOURCES:
        if (BOOK / name).is_dir():
            shutil.copytree(BOOK / name, root / name, ignore=shutil.ignore_patterns(".*"))
        else:
            (root / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(BOOK / name, root / name)


def _digest(start: str, paths: Iterable[Path]) -> str:
    digest = hashlib.sha256(start.encode())
    for path in paths:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def _fingerprint(data: str) -> str:
    """Everything besides its cells that can change a chapter's results."""
    paths = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.j2"), *DATA.rglob("*.csv")]
    return _digest(json.dumps([data, library_versions()]), sorted(paths))


def _is_whole(site: Path, sources: str) -> bool:
    """Whether the site was made from these sources, and has lost no file since."""
    if not (site / MARKER).exists():
        return False
    made_from, *files = (site / MARKER).read_text(encoding="utf-8").split("\n")
    return made_from == sources and all((site / name).exists() for name in files)


def _bring_up_to_date(path: Path, site: Path, data: str, shared: str) -> None:
    notebook = notebooks.read(path)
    cells = json.dumps([shared, [(cell.source, cell.metadata) for cell in notebook.cells]])
    fingerprint = hashlib.sha256(cells.encode()).hexdigest()
    built = site / "_sources" / "chapters" / path.name
    if (
        built.exists()
        and (kept := notebooks.read(built)).metadata.get("fingerprint") == fingerprint
    ):
        log.info("Unchanged: %s", path.stem)
        kept.cells = [cell for cell in kept.cells if cell.get("id") != CELL]
        nbformat.write(kept, path)
        return
    log.info("Executing %s", path.stem)
    # A chapter with a data set of its own is written about that one, and keeps it.
    is_on_bundled = notebooks.defaults(notebook).get("data") == "bundled"
    parameters = {"data": data} if is_on_bundled and data != "bundled" else {}
    try:
        executed = notebooks.execute(notebook, parameters)
    except NoTorch:
        log.warning("%s needs PyTorch, so its page shows the stored outputs.", path.stem)
        executed = notebooks.read(path)
        title, _, rest = executed.cells[0].source.partition("\n")
        executed.cells[0].source = f"{title}\n\n{STORED}\n{rest}"
    executed.metadata["fingerprint"] = fingerprint
    nbformat.write(executed, path)


def render_stored(root: Path) -> Path:
    """The site from the notebooks' stored outputs, made inside the empty folder `root`."""
    _copy_sources(root)
    return _render(root)


def _render(root: Path) -> Path:
    log.info("Rendering the pages")
    command = [sys.executable, "-Xutf8", "-c", "from jupyter_book.cli.main import main; main()"]
    strict = ["--warningiserror", "--nitpick", "--keep-going", "--quiet"]
    done = subprocess.run([*command, "build", str(root), *strict], capture_output=True)
    if done.returncode:
        said = (done.stdout + done.stderr).decode("utf-8", errors="replace")
        raise RuntimeError(f"Jupyter Book failed:\n{said}")
    return root / "_build" / "html"
