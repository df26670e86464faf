"""The places that the book knows, and the names that they answer to."""

import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache

import pandas as pd

from epilib.errors import InputError
from epilib.paths import DATA

MAINLAND = "Mainland China"


def plain_name(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


@cache
def places() -> pd.DataFrame:
    """Kind, population, capital's coordinates and aliases, by English name."""
    return pd.read_csv(DATA / "regions.csv", index_col="region")


@cache
def _english_names() -> dict[str, str]:
    return {
        plain_name(name): region
        for region, aliases in places()["aliases"].items()
        for name in [region, *aliases.split("|")]
    }


def provinces() -> list[str]:
    """The 31 provinces of mainland China."""
    return list(places().query("kind == 'province'").index)


def english_name(name: str) -> str:
    """The book's name for a place, or the name itself if the book does not know it."""
    return _english_names().get(plain_name(name), name)


def _identity(name: str) -> str:
    return plain_name(english_name(name))


def resolve(name: str, regions: Sequence[str]) -> str:
    """The one of `regions` that a user means, in English or Chinese and in any letter case."""
    if name in regions:
        return name
    for same in (plain_name, _identity):
        matches = [region for region in regions if same(region) == same(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"Region '{name}' could be {' or '.join(matches)}. Spell it exactly.")

    spellings = {key: region for key, region in _english_names().items() if region in regions}
    spellings |= {plain_name(region): region for region in regions}
    close = get_close_matches(plain_name(name), spellings, n=8, cutoff=0.3)
    nearest = list(dict.fromkeys(spellings[key] for key in close))[:3] or regions[:3]
    raise InputError(
        f"Unknown region '{name}'. Nearest names: {', '.join(nearest)}. "
        "`epilib data list --regions` lists the bundled ones."
    )
