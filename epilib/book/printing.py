"""The built site as one PDF, printed by Chromium."""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment
from markupsafe import Markup
from pygments.formatters import HtmlFormatter
from pypdf import PdfReader

from epilib.book.joining import join_pages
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
    # MathJax needs this time, which passes at once when nothing is left to do.
    "--virtual-time-budget=60000",
]
# The outline and the tags for screen readers take time and move nothing, so a draft has neither.
DRAFT_OPTIONS = ["--disable-pdf-tagging"]
FINAL_OPTIONS = ["--generate-pdf-document-outline"]
# These two are round numbers, and were not tuned.
MOST_SECONDS = 600  # for one printing
QUOTED_CHARACTERS = 300  # from the end of the browser's output, if it fails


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
    book = join_pages(site, _read_yaml(BOOK / "_toc.yml"))
    environment = Environment(autoescape=True)
    environment.filters["css_text"] = _css_text
    template = environment.from_string(TEMPLATE.read_text(encoding="utf-8"))
    render = partial(
        template.render,
        config=config,
        book=book,
        style=HtmlFormatter().get_style_defs(".highlight"),
        mathjax=mathjax_path().as_uri(),
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Chromium cannot look up the page of a heading, so a first copy has to tell us.
        draft = _print(render(numbers={}), Path(scratch), config["title"], DRAFT_OPTIONS)
        numbers = _page_numbers(draft)
        final = _print(render(numbers=numbers), Path(scratch), config["title"], FINAL_OPTIONS)
        write_file(pdf, final.read_bytes())


def _read_yaml(path: Path) -> dict[str, Any]:
    """Return the contents of one of the book's configuration files."""
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _css_text(text: str) -> Markup:
    """Return a text as a CSS string, in which every character but letters and digits is escaped."""
    escaped = [letter if letter.isalnum() else f"\\{ord(letter):06x}" for letter in text]
    return Markup(f'"{"".join(escaped)}"')


def _print(html: str, scratch: Path, title: str, own_options: list[str]) -> Path:
    """Print a document in a scratch folder, and return the PDF's path."""
    source = scratch / "book.html"
    pdf = scratch / "book.pdf"
    source.write_text(html, encoding="utf-8")
    pdf.unlink(missing_ok=True)

    browser = find_browser()
    options = [*BROWSER_OPTIONS, f"--user-data-dir={scratch / 'profile'}", f"--print-to-pdf={pdf}"]
    if os.name == "posix" and os.geteuid() == 0:
        options.append("--no-sandbox")  # Chromium refuses to start as root without this
    command = [browser, *options, *own_options, source.as_uri()]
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
