"""Whether a column's values divide people, and so add up, or tell different measures apart."""

import re
from collections.abc import Collection
from typing import Literal

from epilib.reader import clock
from epilib.reader import headers as h
from epilib.reader.measures import DISEASES, OUTCOMES, RATES, says

# "measures" are never one series; "sources" are, where one takes over from another.
Group = Literal["people", "measures", "sources", "periods"]
_ENDING = "s?(?:name|type|code|id|groups?|grp|band|category|cat|class|range|variable|label|years)?"
AGES = "age|alter|altersgruppe|edad|grupo(?:de)?edad|idade|faixaetaria|eta|clage\\d*|年龄组?"
SEXES = "sex|gender|geschlecht|sex[oe]|sesso|性别"
SMALL_PLACES = (
    "neighbou?rhood|borough|ward|parish|village|commune|municipio|comuna|dep(arte?ment)?"
    "|kreis|zip|postcode|(?:health)?zone|subregion|subdistrict|uf|site|hospital|facility|clinic"
)
HEADERS: dict[Group, str] = {
    "people": f"{AGES}|{SEXES}|race|ethnicity|raceethnicity|lab|laboratory|school|{SMALL_PLACES}"
    f"|{'|'.join(h.PLACES.values())}|{h.CODES}",
    "measures": "disease|pathogen|virus|organism|condition|syndrome|infection|target|indicator"
    "|metric|measure|signal|variable|krankheit|erreger|enfermedad|doenca|maladie|病种|指标",
    "sources": "(?:data)?source|(?:surveillance|surv)(?:system)?|dataset|outcome|unit|statistic"
    "|(?:data|value|count|geo|region|location|area)(?:type|level)|model|scenario|horizon|quantile"
    f"|outputtype|fuente|quelle|{'|'.join(clock.VERSIONS)}",
}
SEX_VALUES = "m|f|w|males?|females?|men|women"
EVERYONE = (
    "all(?:ages?|agegroups|sexes|genders|persons|people|groups|cases|races)|bothsexes|persons"
    "|alle|tod[oa]s|tous|tutti|totalt?|ambos|t"
)
OLDEST = 99  # years


def judge(header: str, values: Collection[str]) -> Group | None:
    """None if neither the header nor the values tell."""
    for group, pattern in HEADERS.items():
        if h.fits(f"(?:{pattern}){_ENDING}", header):
            return group
    if h.fits("|".join(clock.PERIODS), header):
        return "periods"
    if not 1 < len(values) <= 100:
        return None

    def share(pattern: str) -> float:
        return sum(says(pattern, value) for value in values) / len(values)

    if are_ages(values) or sum(h.fits(SEX_VALUES, value) for value in values) >= 2:
        return "people"
    outcomes = f"{OUTCOMES}|{RATES}"
    # Rows by age beside rows by sex count everybody twice.
    breakdowns = sum(h.fits(f"(?:by)?(?:{AGES}|{SEXES}|race){_ENDING}", v) for v in values)
    diseases = share(DISEASES) > 0.5 or any(h.fits(DISEASES, value) for value in values)
    return "sources" if diseases or share(outcomes) or breakdowns > 1 else None


def ages_in(label: str) -> tuple[int, int] | None:
    """The first and last year of a band such as 15-34, A05-A14, 60+ or 'under 15'."""
    text = re.sub(r"aged?|y(ea)?rs?( old)?|[a_ ](?=\d)|[ y]$", " ", label.casefold()).strip()
    if found := re.fullmatch(r"(\d+) *(?:[-–]|to|bis)? +(\d+)|(\d+) *[-–](\d+)", text):
        first, last = (int(number) for number in found.groups() if number)
        return (first, min(last, OLDEST)) if first <= last else None
    if found := re.fullmatch(
        r"(\d+) *(?:\+|(?:and|or) (?:over|older))|(?:>=?|≥|over) *(\d+)", text
    ):
        return int(found[1] or found[2]), OLDEST
    if found := re.fullmatch(r"(?:<|under) *(\d+)", text):
        return 0, int(found[1]) - 1
    return None


def are_ages(values: Collection[str]) -> bool:
    return 2 * sum(map(bool, map(ages_in, values))) > len(values)


def is_everyone(label: str) -> bool:
    return h.fits(f"{h.TOTAL}|{EVERYONE}", label) or ages_in(label) == (0, OLDEST)
