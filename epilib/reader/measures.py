"""What a series is, going by the words around it: its name, and whether it is new or a rate."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

import pandas as pd

from epilib.reader import headers as h

DISEASES = (
    "covid(?:19)?|sarscov2|flu|influenza[ab]?|rsv|measles|cholera|dengue|malaria|mpox|ebola|zika"
    "|pertussis|mumps|rubella|norovirus|chikungunya|tuberculosis|hepatitis[abce]?|ili|sari|ari"
    "|typhoid|diphtheria|meningitis|varicella|chickenpox|syphilis|salmonellosis|pneumonia|hiv"
)
# The first that fits gives the series its name.
NAMES = {
    "ICU admissions": "icu(?:admissions?|entries)",
    "admissions": "admissions?|admitted|admits|hospitali[sz]ations?|hosp|hospitalentries"
    "|hospitalisierung(?:en)?|internacoes|hospitalizaciones",
    "visits": "(?:ed|er|emergency(?:department)?)?visits|consultations|attendances",
    "deaths": h.MEASURES["deaths"],
}
CASES = f"{h.MEASURES['confirmed']}|notifications|detections|fallzahl(?:en)?"
OUTCOMES = "|".join([*NAMES.values(), "tests|tested|icu|recovered"])
PERIODIC = "weekly|wk|monthly|(?:per|this|current)(?:week|month)|semanal(?:es)?|semanais"
NEW = f"{h.DAILY}|{PERIODIC}|inc|incidence|neu|observations?|oracle"
TOTALS = "cum|cumul|cumulative|cumulated|acumulados|ytd|累计|累計"
RATES = (
    r"(?:.*(?:tion|ity|ence))?rates?|per\d+k?|per(?:million|thousand|capita|cent)|percent(?:age)?|pct|prop(?:ortion)?|share"
    r"|positivity|ratio|inzidenz|incidencia|taux|tasa|taxa|(?:un)?weighted|wili|inc\d+k?|%|发病率"
)
VALUES = f"{h.VALUES}|observations?|(?:obs|oracle|metric)value|incidence|inc|valor|wert|anzahl"
_BESIDE = f"(?:{h.CUMULATIVE}|{h.DAILY}|{h.FILLER}|{PERIODIC}|{DISEASES}|hospital|confirmed|inc)"
LONGEST_WORD = 4  # in parts, as in per_100_000


def words(text: str) -> list[str]:
    """The parts of a header such as newCases, new_cases or 'New cases (%)'."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", plain[:200])
    return re.findall(r"[^\W_]+|%", spaced.casefold())


def says(pattern: str, text: str) -> bool:
    """Whether one of the text's words fits, or a few of them in a row."""
    parts = words(text)
    runs = ("".join(parts[k : k + n + 1]) for k in range(len(parts)) for n in range(LONGEST_WORD))
    return any(re.fullmatch(pattern, run) for run in runs)


@lru_cache(2**12)
def _series_in(header: str) -> int | None:
    """How surely a header that names no role holds the series: 0 is the surest."""
    counted = [CASES, "|".join(list(NAMES.values())[:-1]), VALUES]
    for rank, pattern in enumerate(counted):
        if h.fits(f"{_BESIDE}{{0,4}}(?:{pattern}){_BESIDE}{{0,3}}", header[:80]):
            return rank
    return len(counted) if says(RATES, header) and not says("tests?|vaccin.*", header) else None


def is_header(header: str) -> bool:
    return _series_in(header) is not None


def find_series(headers: list[str], free: list[int]) -> int | None:
    """The column to read where none is headed as confirmed or new cases."""
    ranks = {k: rank for k in free if (rank := _series_in(headers[k])) is not None}
    best = [k for k in ranks if ranks[k] == min(ranks.values())]
    new = [k for k in best if is_new(headers[k])]
    if len(new) == 1 and all(says(h.CUMULATIVE, headers[k]) for k in best if k not in new):
        return new[0]
    return h.only("new_cases", best, headers)


def is_new(*texts: str) -> bool | None:
    """Whether these words speak of each period's own cases or of a running total, if of either."""
    if any(says(TOTALS, text) for text in texts):
        return False
    return any(says(f"{NEW}|{RATES}", text) for text in texts) or None


def kind_of(texts: list[str], values: pd.Series) -> Literal["count", "rate"]:
    """A rate says so, or is not in whole numbers. An average of cases is still a count."""
    if any(says(RATES, text) for text in texts):
        return "rate"
    sample = values.iloc[:: len(values) // 10_000 + 1]
    sample = sample[sample > 0]
    if (sample % 1 != 0).sum() <= len(sample) / 2 or len(sample) < 3:
        return "count"
    people = any(says("|".join([CASES, *NAMES.values()]), text) for text in texts)
    return "count" if people and sample.median() > 5 else "rate"


def name_of_series(texts: list[str], kind: str) -> str:
    for name, pattern in NAMES.items():
        if any(says(pattern, text) for text in texts):
            return name if kind == "count" else f"rate of {name}"
    if kind == "count":
        return "cases"
    named = next((text for text in texts if says(RATES, text)), "rate")
    return " ".join(named.replace("_", " ").split())[:60]


def roles_and_places(headers: Mapping[int, str]) -> dict[int, tuple[str, str]]:
    """Headers such as Cases_Guinea, as the words of a role and the rest."""
    found = {}
    for column, header in headers.items():
        cuts = [(header[: m.start()], header[m.end() :]) for m in re.finditer(r"[-_ .:(]+", header)]
        pairs = [*cuts, *(pair[::-1] for pair in cuts)]
        counts = [(role.strip(" )"), rest.strip(" )")) for role, rest in pairs if h.count_in(role)]
        if counts:
            found[column] = max(counts, key=lambda pair: len(pair[0]))
    return found
