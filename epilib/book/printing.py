"""The built site as one PDF, printed by Chromium."""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

import yaml
from bs4 import BeautifulSoup
from jinja2 import Template
from pygments.formatters import HtmlFormatter
from pypdf import PdfReader

from epilib.book.report import mathjax_path
from epilib.errors import InputError
from epilib.files import write_file
from epilib.paths import BOOK

TEMPLATE = Path(__file__).with_name("print.html.j2")
BROWSERS = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "chrome",
    "msedge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
]
BROWSER_OPTIONS = [
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-pdf-header-footer",
    "--generate-pdf-document-outline",
    # MathJax needs this time, which passes at once when nothing is left to do.
    "--virtual-time-budget=60000",
]
# This CSS selector finds the parts of a page that make no sense on paper.
FOR_THE_SCREEN = (
    ".tag_hide-input details, .headerlink, .epilib-slider label, picture source, script"
)
# These two are round numbers, and were not tuned.
MOST_SECONDS = 600  # for one printing
QUOTED_CHARACTERS = 300  # from the end of the browser's output, if it fails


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


def find_browser() -> str:
    """Find a browser that can print, or raise an InputError.

    Returns
    -------
    str
        The path of the one that the variable EPILIB_BROWSER names, or else of one of `BROWSERS`.
    """
    chosen = os.environ.get("EPILIB_BROWSER")
    candidates = [chosen] if chosen else BROWSERS
    for candidate in candidates:
        path = shutil.which(candidate)
        if path:
            return path
    raise InputError(
        "The PDF is printed by Chromium, Chrome or Edge, and none was found. Install one, or set "
        "EPILIB_BROWSER to its path."
    )


def print_book(site: Path, pdf: Path) -> None:
    """Join the pages of the site, and print them.

    Parameters
    ----------
    site
        The folder of the built site.
    pdf
        The file to write.
    """
    config = _read_yaml(BOOK / "_config.yml")
    template = Template(TEMPLATE.read_text(encoding="utf-8"), autoescape=True)
    render = partial(
        template.render,
        config=config,
        parts=_pages_by_part(site),
        style=HtmlFormatter().get_style_defs(".highlight"),
        mathjax=mathjax_path().as_uri(),
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Chromium cannot look up the page of a heading, so a first copy has to tell us.
        draft = _print(render(numbers={}), Path(scratch), config["title"])
        final = _print(render(numbers=_page_numbers(draft)), Path(scratch), config["title"])
        write_file(pdf, final.read_bytes())


def _read_yaml(path: Path) -> dict[str, Any]:
    """Return the contents of one of the book's configuration files."""
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _pages_by_part(site: Path) -> dict[str, list[PrintedPage]]:
    """Return the pages under the caption of their part. The front page's caption is empty."""
    contents = _read_yaml(BOOK / "_toc.yml")
    parts = {"": [_printed_page(site, contents["root"])]}
    for part in contents.get("parts", []):
        parts[part["caption"]] = [_printed_page(site, page["file"]) for page in part["chapters"]]
    return parts


def _joined_anchor(page: str, anchor: str = "") -> str:
    """Return an anchor with the name of its page, so that it is unique in the joined document."""
    page_name = page.removesuffix(".html").replace("/", "-")
    return f"{page_name}--{anchor}"


def _printed_page(site: Path, name: str) -> PrintedPage:
    """Return a page of the site, changed to be a part of the joined document."""
    soup = BeautifulSoup((site / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
    article: Any = soup.find("article")
    for node in article.select(FOR_THE_SCREEN):
        node.decompose()
    _open_folds(article)
    _redirect_addresses(article, site, name)
    headings = article.find_all("h2") if name.startswith("chapters/") else []
    return PrintedPage(
        id=_joined_anchor(name),
        title=article.h1.get_text(),
        sections=[(heading.parent["id"], heading.get_text()) for heading in headings],
        html=article.decode_contents(),
    )


def _open_folds(article: Any) -> None:
    """Show what is folded away on the screen. Of folded code, only solutions are printed."""
    for fold in article.find_all("details"):
        is_solution = "solution" in fold.summary.get_text()
        fold.summary.decompose()
        fold.name = "div"
        fold.attrs = {"class": "solution" if is_solution else ""}
        if not is_solution:
            for code in fold.select(".cell_input"):
                code.decompose()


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


def _print(html: str, scratch: Path, title: str) -> Path:
    """Print a document in a scratch folder, and return the PDF's path."""
    source = scratch / "book.html"
    pdf = scratch / "book.pdf"
    source.write_text(html, encoding="utf-8")
    pdf.unlink(missing_ok=True)

    browser = find_browser()
    options = [*BROWSER_OPTIONS, f"--user-data-dir={scratch / 'profile'}", f"--print-to-pdf={pdf}"]
    if os.name == "posix" and os.geteuid() == 0:
        options.append("--no-sandbox")  # Chromium refuses to start as root without this
    command = [browser, *options, source.as_uri()]
    process = subprocess.run(command, capture_output=True, timeout=MOST_SECONDS)
    if not pdf.exists():
        output = process.stderr.decode(errors="replace").strip()
        raise InputError(f"{browser} printed nothing. It said: {output[-QUOTED_CHARACTERS:]}")

    # The template sets the document's title only once MathJax has finished.
    metadata = PdfReader(pdf).metadata
    if not metadata or metadata.title != title:
        raise InputError("The browser printed before the mathematics was typeset. Try Chromium.")
    return pdf


def _page_numbers(pdf: Path) -> dict[str, int]:
    """Return the number of the page that each anchor is on, counted from 1."""
    reader = PdfReader(pdf)
    numbers = {}
    for anchor, destination in reader.named_destinations.items():
        page_index = reader.get_destination_page_number(destination) or 0
        numbers[anchor.lstrip("/")] = page_index + 1
    return numbers
