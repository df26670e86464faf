"""What a column holds, going by its header."""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from epilib.errors import InputError, unknown
from epilib.series.regions import plain_name
from epilib.series.table import COLUMNS

DAILY_OF = {"confirmed": "new_cases", "recovered": "new_recovered", "deaths": "new_deaths"}
ROLES = [*COLUMNS, "new_recovered", "new_deaths"]

# Words as `plain_name` leaves them: lower case, without accents, spaces or punctuation.
CUMULATIVE = "total[ei]?|totales|tot|cum|cumul|cumulative|cumulated|acumulados|gesamt|累计|累計"
DAILY = "new|daily|incident|increase|nuovi|nuevos|novos|neue|nouveaux|新增|新规|当日"
FILLER = (
    "number|num|no|nb|of|counts?|reported|covid|19|people|anzahl|cases?|casi|casos|人数|病例|数|例"
)
MEASURES = {
    "active": "active|activos|aktive?|actifs|current(ly)?(confirmed|infected|positive)?"
    "|totalepositivi|attualmentepositivi|(现有|现存)(确诊)?",
    "deaths": "(confirmed)?deaths?|dead|died|deceased|fatalities|deceduti|decessi|deces|fallecidos"
    "|muertes|obitos|todesfalle|todesfaelle|tote|死亡",
    "recovered": "recovered|recover(y|ies)|cured|discharged|healed|(dimessi)?guariti|recuperados"
    "|genesene?|gueris|治愈(出院)?|出院",
    "suspected": "suspected|suspects?|疑似",
    "confirmed": "cases?|confirmed|infected|infections|positives?|casi|positivi|casos|confirmados"
    "|falle|faelle|cas|confirmes|确诊|確診",
}
OWNER = "province|city|省"  # files that repeat a province's count beside each city's
# The first pattern that any header fits is the one that counts.
DATES = [
    "(report(ed|ing)?|observation|notification|specimen|publish|asof)?date(rep|reported|ofreport)?"
    "|data|datum|fecha|jour|meldedatum|日期|(报告|统计)日期",
    "day|time|datetime|timestamp|dateid|(last)?update[d]?(time|at|date)?|week(ending)?|(更新)?时间",
]
POPULATION = (
    "(total)?pop(ulation)?(size|data)?(20\\d\\d)?|popolazione|poblacion|einwohner|bevoe?lkerung"
    "|(常住)?人口数?"
)
PLACES = {
    "country": "country(region|area)?|countriesandterritories|nation|stato|pais|pays|land|国家",
    "province": "province(state)?|state|prefecture|canton|bundesland|"
    "(denominazione)?regione|estado|省份?",
    "region": "region|location|area|place|entity|name|territory|jurisdiction|地区|区域",
    "city": "city|county|district|admin2|municipality|town|landkreis"
    "|(denominazione)?provincia|城?市",
}
CODES = "iso(code)?[23]?|(country|region|area)?code|fips|geoid"
OTHER_PLACES = (
    "geo(value|graphy|region|graphicaggregation)?(name)?|reportingarea|location(id|key|code)"
    "|adm(in)?[01](name)?|countryareaterritory"
)
ANY_CODE = (
    f"{CODES}|location(id|key|code)?|geovalue|.*(code|fips|abbr|abbreviation|abv|iso[23])"
    "|(country|state|county|region|area|district)(id)?|codice.*|nuts.*"
)
VALUES = "values?|counts?|number|n"
TOTAL = (
    ".*totals?|totale|all(regions|areas|states|provinces|districts|ages|countries)?|both|overall|sum"
    "|national|gesamt|insgesamt|合计|总计|全部|全国|全省"
)


class Count(NamedTuple):
    measure: str
    daily: bool | None  # None: the header does not say

    @property
    def role(self) -> str:
        return DAILY_OF[self.measure] if self.daily else self.measure


def count_in(header: str) -> Count | None:
    """What a header such as 'New deaths' or 'confirmedCount' counts, if anything."""
    name = plain_name(header)[:80]
    extra = f"(?:{CUMULATIVE}|{DAILY}|{FILLER}|{OWNER})"
    for measure, words in MEASURES.items():
        if re.fullmatch(f"{extra}{{0,5}}(?:{words}){extra}{{0,4}}", name):
            daily = bool(re.search(DAILY, name))
            if daily and measure not in DAILY_OF:
                return None
            return Count(measure, daily or (False if re.search(CUMULATIVE, name) else None))
    return None


def fits(pattern: str, header: str) -> bool:
    return bool(re.fullmatch(pattern, plain_name(header)))


def is_provincial(header: str) -> bool:
    return plain_name(header).startswith(("province", "省"))


def is_known(header: str) -> bool:
    places = "|".join(f"(?:{words})(?:name)?" for words in PLACES.values())
    return bool(count_in(header)) or fits(
        "|".join([*DATES, POPULATION, places, OTHER_PLACES]), header
    )


def flag(role: str, header: str) -> str:
    return f"--column {shlex.quote(f'{role}={header}')}"


def only(role: str, candidates: Iterable[int], headers: list[str]) -> int | None:
    """The one candidate for a role, if there is any."""
    found = list(candidates)
    if len(found) < 2:
        return found[0] if found else None
    names = [headers[k] for k in found]
    if len(set(names)) < len(names):
        raise InputError(f"Two columns are headed '{max(names, key=names.count)}'. Rename one.")
    raise InputError(
        f"{len(names)} columns could be '{role}': {', '.join(names)}. "
        f"Choose one with {' or '.join(flag(role, name) for name in names)}."
    )


def missing(role: str, headers: list[str], alternative: str = "") -> InputError:
    shown = ", ".join(header[:40] for header in headers[:40] if header)
    return InputError(
        f"No column looks like '{role}'. The headers are: {shown}. "
        f"Name the right one with --column {role}=HEADER{alternative}."
    )


def named(chosen: Mapping[str, str], roles: list[str], headers: list[str]) -> dict[str, int | None]:
    """The columns that the user gave roles to. An empty header leaves a role unfilled."""
    columns = {}
    for role, header in chosen.items():
        if role not in roles:
            raise unknown("column role", role, roles)
        exact = [k for k, name in enumerate(headers) if name == header.strip()]
        alike = [k for k, name in enumerate(headers) if plain_name(name) == plain_name(header)]
        if header and not alike:
            raise unknown("header", header, headers[:40])
        columns[role] = only(role, exact or alike, headers) if header else None
    return columns


class Layout(NamedTuple):
    """Columns by position."""

    roles: dict[str, int]  # the date, the counts and the population
    places: dict[int, str]  # what kind of place each names
    region: int | None  # the one of them that the user chose
    provincial: dict[str, int]  # the province's counts, where they stand beside each city's


def assign(headers: list[str], chosen: Mapping[str, str], skip: Iterable[int] = ()) -> Layout:
    given = named(chosen, ROLES, headers)
    taken = {*given.values(), *skip}
    free = {k: header for k, header in enumerate(headers) if k not in taken}
    counts = {k: count.role for k, header in free.items() if (count := count_in(header))}
    candidates = {role: [k for k in counts if counts[k] == role] for role in ROLES}
    candidates["population"] = [k for k, header in free.items() if fits(POPULATION, header)]
    dates = ([k for k, header in free.items() if fits(words, header)] for words in DATES)
    candidates["date"] = next(filter(None, dates), [])
    provincial = {}
    for role in set(counts.values()) - set(given):
        wider = [k for k in candidates[role] if is_provincial(headers[k])]
        if len(wider) == 1 and len(candidates[role]) == 2:
            candidates[role].remove(wider[0])
            provincial[role] = wider[0]
    roles = {r: given[r] if r in given else only(r, candidates[r], headers) for r in ROLES}

    region = roles.pop("region")
    places = {}
    for kind, words in PLACES.items():
        alike = [
            k
            for k, h in enumerate(headers)
            if k in (*free, region) and fits(f"(?:{words})(?:name)?", h)
        ]
        spelt_out = [k for k in alike if plain_name(headers[k]).endswith("name")]
        column = region if region in alike else only("region", spelt_out or alike, headers)
        if column is not None:
            places[column] = kind
    if region is not None:
        places.setdefault(region, "region")
    elif "region" in given:
        places = {}
    elif not places:
        others = [k for words in (CODES, OTHER_PLACES) for k in free if fits(words, free[k])]
        places = dict.fromkeys(others[:1], "region")
    return Layout(
        {role: k for role, k in roles.items() if k is not None}, places, region, provincial
    )
