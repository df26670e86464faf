"""Join the pages of the built site into one document, which `printing.py` then prints."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

from bs4 import BeautifulSoup

from epilib.book.index import IndexEntry, glossary_terms, mark_terms
from epilib.book.numbering import chapter_numbers

GLOSSARY = "docs/glossary"
# This CSS selector finds the parts of a page that make no sense on paper. A chapter's settings are
# folded on the screen, but they are printed, because its visible code needs them.
FOR_THE_SCREEN = (
    ".tag_hide-input:not(.tag_parameters) details, "
    ".headerlink, .epilib-slider label, picture source, script"
)


class PrintedPage(NamedTuple):
    """One page of the site, as the template for printing takes it.

    Attributes
    ----------
    id
        Its anchor in the joined document.
    title
        Its heading.
    sections
        The anchor and the heading of each section that the table of contents lists.
    html
        Its contents.
    """

    id: str
    title: str
    sections: list[tuple[str, str]]
    html: str


class PrintedBook(NamedTuple):
    """Everything that is printed after the table of contents.

    Attributes
    ----------
    parts
        The pages under the caption of their part. The front page's caption is empty, and the last
        part has the solutions.
    index_entries
        The entries of the index.
    """

    parts: dict[str, list[PrintedPage]]
    index_entries: list[IndexEntry]


def join_pages(site: Path, contents: Mapping[str, Any]) -> PrintedBook:
    """Prepare all pages of the site for printing.

    Parameters
    ----------
    site
        The folder of the built site.
    contents
        The book's table of contents, as it was read from _toc.yml.

    Returns
    -------
    PrintedBook
        The pages with numbered sections, the solutions at the back, and the index.
    """
    names_by_part = {"": [contents["root"]]}
    for part in contents.get("parts", []):
        names_by_part[part["caption"]] = [page["file"] for page in part["chapters"]]
    articles = {name: _article(site, name) for names in names_by_part.values() for name in names}

    solutions = _element("div")
    solutions.append(_element("h1", "Solutions to the exercises"))
    chapters = {}
    for chapter, number in chapter_numbers().items():
        name = f"chapters/{chapter}"
        chapters[_joined_anchor(name)] = articles[name]
        _number_sections(articles[name], number)
        _move_solutions(articles[name], solutions)
    index = mark_terms(chapters, glossary_terms(articles[GLOSSARY]))

    parts = {}
    for caption, names in names_by_part.items():
        parts[caption] = [_printed_page(name, articles[name]) for name in names]
    parts["Solutions"] = [_printed_page("solutions", solutions)]
    return PrintedBook(parts, index)


def _element(name: str, text: str = "", **attributes: Any) -> Any:
    """Return a new HTML element that contains a text."""
    element = BeautifulSoup().new_tag(name, attrs=attributes)
    element.append(text)
    return element


def _joined_anchor(page: str, anchor: str = "") -> str:
    """Return an anchor with the name of its page, so that it is unique in the joined document."""
    page_name = page.removesuffix(".html").replace("/", "-")
    return f"{page_name}--{anchor}"


def _article(site: Path, name: str) -> Any:
    """Return the contents of a page of the site, changed to be a part of the joined document."""
    soup = BeautifulSoup((site / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
    article: Any = soup.find("article")
    for node in article.select(FOR_THE_SCREEN):
        node.decompose()
    _open_folds(article)
    _redirect_addresses(article, site, name)
    return article


def _printed_page(name: str, article: Any) -> PrintedPage:
    """Return a finished page for the template. Only a chapter's sections are in the contents."""
    headings = article.find_all("h2") if name.startswith("chapters/") else []
    return PrintedPage(
        id=_joined_anchor(name),
        title=article.h1.get_text(),
        sections=[(heading.parent["id"], heading.get_text()) for heading in headings],
        html=article.decode_contents(),
    )


def _open_folds(article: Any) -> None:
    """Show what is folded away on the screen, and mark the solutions and the answers as such."""
    for fold in article.find_all("details"):
        prompt = fold.summary.get_text()
        fold.summary.decompose()
        fold.name = "div"
        fold.attrs = {"class": [kind for kind in ("solution", "answer") if kind in prompt]}


def _number_sections(article: Any, chapter: int | str) -> None:
    """Put numbers such as 4.2 and 4.2.1 in front of a chapter's headings."""
    section = 0
    subsection = 0
    for heading in article.find_all(["h2", "h3"]):
        if heading.name == "h2":
            section += 1
            subsection = 0
            heading.insert(0, f"{chapter}.{section} ")
        else:
            subsection += 1
            heading.insert(0, f"{chapter}.{section}.{subsection} ")


def _move_solutions(article: Any, solutions: Any) -> None:
    """Move a chapter's solutions to the page of all solutions, each under its exercise's title."""
    if article.select_one(".solution") is None:
        return
    solutions.append(_element("h2", article.h1.get_text()))
    for node in article.select(".exercise-caption, .solution"):
        if "solution" in node["class"]:
            solutions.append(node.extract())
        else:
            solutions.append(_element("h3", node.strong.get_text()))


def _redirect_addresses(article: Any, site: Path, name: str) -> None:
    """Make a page's anchors, images and links work from within the joined document."""
    for node in article.select("[id]"):
        node["id"] = _joined_anchor(name, node["id"])
    page_folder = site / PurePosixPath(name).parent
    for image in article.find_all("img"):
        image["src"] = (page_folder / image["src"]).resolve().as_uri()
    for link in article.select("a[href]"):
        is_external = bool(urlsplit(link["href"]).scheme)
        if is_external:
            continue
        path, _, anchor = urljoin(f"{name}.html", link["href"]).partition("#")
        if path.endswith(".html"):
            link["href"] = f"#{_joined_anchor(path, anchor)}"
        else:
            link.unwrap()  # a download has no place in the PDF, so only the link's text stays
