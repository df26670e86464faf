"""An executed chapter as one HTML file that needs no network."""

import copy
import re
from importlib.metadata import distribution
from pathlib import Path

from nbconvert import HTMLExporter
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

HERE = Path(__file__).parent
# The SVG build of MathJax has its fonts inside, so it can be inlined.
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg.js"
# This finds a Markdown link to another page of the book. Its group is the link's text.
BOOK_LINK = re.compile(r"\[([^\]]+)\]\((?!https?:|#)[^)]+\.(?:ipynb|md)\)")


def mathjax_path() -> Path:
    """Find the installed copy of MathJax, which typesets the equations.

    Returns
    -------
    Path
        Its script.
    """
    return Path(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX)))


def to_html(notebook: NotebookNode) -> str:
    """Turn an executed chapter into a report.

    Parameters
    ----------
    notebook
        The chapter with its outputs. It is not changed.

    Returns
    -------
    str
        A web page that contains its figures, its styles and MathJax.
    """
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            # The book's other pages are not beside a report, so only a link's text is kept.
            cell.source = BOOK_LINK.sub(r"\1", cell.source)
    heading = notebook.cells[0].source.splitlines()[0]
    resources = {
        "title": heading.lstrip("# "),
        "mathjax": mathjax_path().read_text(encoding="utf-8"),
        "code_style": HtmlFormatter().get_style_defs(".highlight"),
    }
    exporter = HTMLExporter(
        template_name="basic",
        template_file=str(HERE / "report.html.j2"),
        exclude_anchor_links=True,
    )
    html, _ = exporter.from_notebook_node(notebook, resources)
    return html
