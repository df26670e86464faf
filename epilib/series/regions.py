"""The places that the book knows, and the names that they answer to."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache, lru_cache

import pandas as pd

from epilib.errors import InputError
from epilib.paths import DATA

MAINLAND = "Mainland China"
OFFICIAL = (
    r" \((?!u\.?s|brit|french|dutch).*| (county|province|region|district)$"
    r"|^(the )?((united|islamic|federal) )?(republic|kingdom|state) of( the)? "
)
# The EMDE paper's cities, with their administrative codes. Four are provinces too.
CITIES = {
    "Chongqing": ("重庆", 500000), "Shanghai": ("上海", 310000), "Beijing": ("北京", 110000),
    "Chengdu": ("成都", 510100), "Tianjin": ("天津", 120000), "Guangzhou": ("广州", 440100),
    "Wuhan": ("武汉", 420100), "Hangzhou": ("杭州", 330100), "Nanjing": ("南京", 320100),
    "Changchun": ("长春", 220100), "Shenzhen": ("深圳", 440300), "Changsha": ("长沙", 430100),
    "Kunming": ("昆明", 530100), "Fuzhou": ("福州", 350100), "Nanyang": ("南阳", 411300),
    "Linyi": ("临沂", 371300), "Shijiazhuang": ("石家庄", 130100), "Harbin": ("哈尔滨", 230100),
    "Suzhou": ("苏州", 320500), "Baoding": ("保定", 130600), "Zhengzhou": ("郑州", 410100),
    "Xi'an": ("西安", 610100), "Ganzhou": ("赣州", 360700), "Handan": ("邯郸", 130400),
    "Wenzhou": ("温州", 330300), "Weifang": ("潍坊", 370700), "Zhoukou": ("周口", 411600),
    "Qingdao": ("青岛", 370200), "Xuzhou": ("徐州", 320300), "Heze": ("菏泽", 371700),
}  # fmt: skip


@lru_cache(2**14)
def plain_name(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


@lru_cache(2**14)
def plain_code(name: str) -> str:
    """The same for 01001, and for the 1001 or 1001.0 that a spreadsheet makes of it."""
    number = re.fullmatch(r"0*(\d+)(\.0)?", name.strip())
    return number[1] if number else plain_name(name)


def short_name(name: str) -> str:
    """A name without what makes it official, as in "Iran (Islamic Republic of)"."""
    return plain_name(re.sub(OFFICIAL, "", name.casefold()))


@cache
def places() -> pd.DataFrame:
    """Kind, population, capital's coordinates and aliases, by English name."""
    return pd.read_csv(DATA / "regions.csv", index_col="region")


@cache
def _english_names() -> dict[str, str]:
    cities = {name + end: city for city, (name, _) in CITIES.items() for end in ("", "市")}
    return cities | {
        plain_name(name): region
        for region, aliases in places()["aliases"].items()
        for name in [region, *aliases.split("|")]
    }


def provinces() -> list[str]:
    """The 31 provinces of mainland China."""
    return list(places().query("kind == 'province'").index)


@lru_cache(2**14)
def english_name(name: str) -> str:
    """The book's name for a place, or the name itself if the book does not know it."""
    return _english_names().get(plain_name(name), name)


@cache
def _coded() -> list[set[str]]:
    """The name and the codes of each country and US state."""
    rows = pd.read_csv(DATA / "codes.csv", dtype=str, keep_default_na=False).to_numpy()
    return [{identity(place), *map(plain_code, codes.split("|"))} for place, codes in rows]


def identity(name: str) -> str:
    """The same for all names of one place."""
    return plain_name(english_name(name))


def matching(
    name: str, regions: Sequence[str], codes: Mapping[str, str] | None = None
) -> list[str]:
    """The `regions` that answer to a name, in the closest way that any does."""
    if name in regions:
        return [name]
    if (own := (codes or {}).get(plain_code(name))) in regions:
        found = [region for region in regions if plain_name(region) == plain_name(name)]
        return found or [str(own)]
    for same in (plain_name, identity, plain_code, short_name):
        if found := [region for region in regions if same(region) == same(name) != ""]:
            return found
    own_names = {identity(name), plain_code(name)}
    others = {word for row in _coded() if row & own_names for word in row}
    return [region for region in regions if {identity(region), plain_code(region)} & others]


def resolve(name: str, regions: Sequence[str], codes: Mapping[str, str] | None = None) -> str:
    """The one of `regions` that a user means: by any name or code, in any letter case.

    `codes` are a file's own, each as `plain_code` leaves it, with its region.
    """
    if len(matches := matching(name, regions, codes)) == 1:
        return matches[0]
    if matches:
        raise InputError(f"Region '{name}' could be {' or '.join(matches)}. Spell it exactly.")

    spellings = {key: region for key, region in _english_names().items() if region in regions}
    spellings |= {plain_name(region): region for region in regions}
    close = get_close_matches(plain_name(name), spellings, n=8, cutoff=0.3)
    nearest = list(dict.fromkeys(spellings[key] for key in close))[:3] or regions[:3]
    raise InputError(
        f"Unknown region '{name}'. Nearest names: {', '.join(nearest)}. "
        "`epilib data show` prints every region."
    )
