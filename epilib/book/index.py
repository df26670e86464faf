"""The index of the printed book: the glossary's terms, and the places where chapters use them."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from bs4 import BeautifulSoup

# A term is not looked for inside these elements.
NOT_PROSE = "pre, code, .math, table, h1"


class IndexEntry(NamedTuple):
    """One line of the index.

    Attributes
    ----------
    term
        The term, as the glossary writes it.
    anchors
        The HTML ids of the places that use the term, in the order of the book.
    """

    term: str
    anchors: list[str]


def glossary_terms(glossary: Any) -> list[str]:
    """List the terms that the glossary explains.

    Parameters
    ----------
    glossary
        The glossary's page, parsed by Beautiful Soup.

    Returns
    -------
    list of str
        The terms in alphabetical order. An entry such as "MAE, MAPE" gives two terms.
    """
    terms = set()
    for cell in glossary.select("tbody td:first-child"):
        without_brackets = re.sub(r"\s*\(.*\)", "", cell.get_text())
        terms |= {term.strip() for term in without_brackets.split(",")}
    return sorted(terms, key=str.casefold)


def mark_terms(chapters: Mapping[str, Any], terms: list[str]) -> list[IndexEntry]:
    """Put an anchor where a chapter first uses a term, and wherever it emphasises the term.

    Parameters
    ----------
    chapters
        The parsed pages by their anchors, in the order of the book. They are changed in place.
    terms
        The terms to look for.

    Returns
    -------
    list of IndexEntry
        An entry for each term that some chapter uses.
    """
    patterns = {term: _pattern_of(term) for term in terms}
    anchors: dict[str, list[str]] = {term: [] for term in terms}
    for chapter_anchor, chapter in chapters.items():
        texts = _prose_of(chapter)
        for number, (term, pattern) in enumerate(patterns.items()):
            uses = [text for text in texts if pattern.search(text)]
            emphasised = [text for text in uses[1:] if _is_emphasised(text, pattern)]
            for count, text in enumerate([*uses[:1], *emphasised]):
                anchor = f"{chapter_anchor}index-{number}-{count}"
                text.insert_before(BeautifulSoup().new_tag("span", id=anchor))
                anchors[term].append(anchor)
    return [IndexEntry(term, places) for term, places in anchors.items() if places]


def _pattern_of(term: str) -> re.Pattern[str]:
    """Return a pattern for a term or its plural. Only an abbreviation must match in its case."""
    words = r"\s+".join(re.escape(word) for word in term.split())
    flags = re.NOFLAG if term.isupper() else re.IGNORECASE
    return re.compile(rf"\b{words}s?\b", flags)


def _is_emphasised(text: Any, pattern: re.Pattern[str]) -> bool:
    """Return whether a term is in a heading, or is set in bold or italics as a definition is."""
    if text.parent.name in ("h2", "h3"):
        return True
    return text.parent.name in ("em", "strong") and pattern.fullmatch(text) is not None


def _prose_of(chapter: Any) -> list[Any]:
    """Return the pieces of a chapter's running text, without its code, tables and mathematics."""
    # Equal texts compare as equal, so the pieces have to be told apart by their identity.
    excluded = {id(text) for node in chapter.select(NOT_PROSE) for text in node.strings}
    return [text for text in chapter.strings if id(text) not in excluded]
