"""The stored notebooks, their check by nbval, and the site."""

import re
import subprocess
import sys

import nbformat
import pytest

import epilib
from epilib.book import notebooks, site
from epilib.paths import CHAPTERS

NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_stored_notebook_is_executed_clean_and_checked(path):
    cells = [cell for cell in notebooks.read(path).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        assert "nbval" not in (cell.source + str(cell.metadata)).lower()  # no cell opts out
        figures = [o for o in cell.outputs if "image/png" in o.get("data", {})]
        assert [o.metadata["image/png"]["alt"] for o in figures] == [
            cell.metadata.mystnb.image.alt for _ in figures
        ]
        assert not [
            o for o in cell.outputs if o.output_type == "error" or o.get("name") == "stderr"
        ]


@pytest.mark.parametrize("chapter", notebooks.chapter_names())
def test_a_chapter_has_one_parameters_cell(chapter):
    notebook = notebooks.open_chapter(chapter)
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells) == 1
    assert set(notebooks.defaults(notebook)) >= {"data", "region", "train_end", "horizon", "seed"}


@pytest.mark.slow
def test_nbval_catches_a_changed_result(tmp_path):
    text = (CHAPTERS / "primer.ipynb").read_text(encoding="utf-8")
    assert text.count("peaked at 58,020") == 1
    changed = text.replace("peaked at 58,020", "peaked at 58,021")
    (tmp_path / "primer.ipynb").write_text(changed, encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-c", CHAPTERS.parent / "pyproject.toml"]
    done = subprocess.run(
        [*command, tmp_path], capture_output=True, encoding="utf-8", cwd=CHAPTERS.parent
    )
    assert re.search(r"\b1 failed, \d+ passed", done.stdout) and "58,021" in done.stdout


@pytest.fixture
def small_book(tmp_path, monkeypatch):
    """A book of one page, which prints a new number each time that it is executed."""
    root = tmp_path / "book"
    (root / "chapters").mkdir(parents=True)
    (root / "data").mkdir()
    (root / "_config.yml").write_text("execute: {execute_notebooks: 'off'}")
    (root / "_toc.yml").write_text("format: jb-book\nroot: chapters/page")
    monkeypatch.setattr(site, "BOOK", root)
    monkeypatch.setattr(site, "DATA", root / "data")
    monkeypatch.setattr(site, "SOURCES", ["_config.yml", "_toc.yml", "chapters"])

    def write(text):
        cells = [
            nbformat.v4.new_markdown_cell(text),
            nbformat.v4.new_code_cell("import time; print(f'stamp-{time.time_ns()}')"),
        ]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, root / "chapters" / "page.ipynb")

    write("# Page")
    return write


@pytest.mark.slow
def test_the_site_is_reexecuted_on_a_change_and_survives_a_warning(small_book, tmp_path):
    out = tmp_path / "site"

    def stamp():
        return re.search(r"stamp-\d+", (out / "chapters/page.html").read_text(encoding="utf-8"))[0]

    assert epilib.build_book(out).exists()
    first = stamp()
    (out / "CNAME").write_text("mine")
    epilib.build_book(out)
    assert stamp() == first
    (out / "index.html").unlink()
    assert epilib.build_book(out).exists() and stamp() == first

    (tmp_path / "book/data/cases.csv").write_text("changed")
    epilib.build_book(out)
    assert (second := stamp()) != first

    small_book("# Page\n\n[a dead link](absent.md)")
    with pytest.raises(RuntimeError, match="absent"):
        epilib.build_book(out)
    assert stamp() == second and (out / "CNAME").read_text() == "mine"


def test_the_book_is_not_built_over_other_files(cli, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    result = cli("book", "--out", ".")
    assert result.exit_code == 2 and "other files" in result.stderr
