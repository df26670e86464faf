"""Check a built site against the stored notebooks: `python tests/built_site.py SITE`.

tests/installed.py runs this on the site that `epilib book` has really executed and rendered.
"""

import html
import re
import sys
from pathlib import Path

import nbformat
from bs4 import BeautifulSoup

CHAPTERS = Path(__file__).resolve().parent.parent / "chapters"
CITATION = re.compile(r"\b(Figure|Table|Exercise|[Ee]quation)s? \(?(\d+|[A-Z])\.(\d+)\b")
MARKDOWN_LINK_TARGET = re.compile(r"\]\([^)]*\)")
# As in nbval.cfg: these values end where rounding steers them, and their cell asserts a band.
APPROXIMATE = re.compile(r"≈ [\d,]+")


def comparable(text):
    """Only the letters and the numbers, which are the same in Markdown and on the page."""
    return "".join(re.findall(r"\d+\.\d+|[^\W_]", APPROXIMATE.sub("", text)))


def read_pages(site):
    """The article of each chapter's page, without its code."""
    pages = {}
    for path in sorted((site / "chapters").glob("*.html")):
        article = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").find("article")
        for code in article.select("div.cell_input, script, style"):
            code.decompose()
        pages[path.stem] = article
    return pages


def missing_citations(pages):
    """Name each figure, table, equation or exercise that a page cites and no page has."""
    anchors = {tag["id"] for page in pages.values() for tag in page.find_all(id=True)}
    for name, page in pages.items():
        for kind, chapter, number in sorted(set(CITATION.findall(page.get_text()))):
            if f"{kind.lower()}-{chapter}-{number}" not in anchors:
                yield f"{name} cites {kind} {chapter}.{number}, which does not exist"


def shown_outputs(notebook):
    """The stored outputs of the cells that a page displays."""
    for cell in notebook.cells:
        if not {"remove-cell", "remove-output"} & set(cell.metadata.get("tags", [])):
            yield from cell.get("outputs", [])


def different_results(name, page):
    """Name each stored sentence, table or figure of a chapter that its page does not show."""
    page_text = comparable(page.get_text())
    page_figures = {image.get("alt") for image in page.find_all("img")}
    for output in shown_outputs(nbformat.read(CHAPTERS / f"{name}.ipynb", 4)):
        data = output.get("data", {})
        if "image/png" in data:
            if (description := output.metadata["image/png"]["alt"]) not in page_figures:
                yield f"{name} lacks the stored figure '{description}'"
        elif text := data.get("text/markdown", output.get("text")):
            plain = MARKDOWN_LINK_TARGET.sub("", text).replace("<br>", "")
            if comparable(html.unescape(plain)) not in page_text:
                yield f"{name} does not show the stored result '{text[:150]}'"


def faults(pages):
    """Everything that is wrong with the pages, as sentences."""
    found = list(missing_citations(pages))
    for notebook in sorted(CHAPTERS.glob("*.ipynb")):
        if notebook.stem in pages:
            found += different_results(notebook.stem, pages[notebook.stem])
        else:
            found.append(f"{notebook.stem} has no page")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(read_pages(Path(sys.argv[1])))) or 0)
