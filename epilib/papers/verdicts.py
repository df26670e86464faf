"""A row of the scorecard, and the thresholds that give its verdict."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from epilib.evaluate.records import published
from epilib.paths import DATA

COLUMNS = [
    "paper",
    "claim",
    "source",
    "published",
    "reproduced",
    "low",
    "high",
    "baseline",
    "verdict",
    "note",
]
FINDINGS = ["paper", "experiment", "reading", "case", "value"]
VERDICTS = ["reproduced", "close", "differs", "not testable"]
# The largest gap for "reproduced", and for "close".
FACTORS, DAYS_APART, SHORTFALLS = (1.1, 1.5), (2, 7), (0.1, 1 / 3)
NEVER = "never"  # for a peak or an end that does not come
IN_WORDS = "Holds in"  # how the note of a claim in words begins
LOWER = "Our error is the lower."

Row = dict[str, Any]


def verdict(
    claimed: Any, found: Any, low: Any = None, high: Any = None, in_words: bool = False
) -> str:
    """For a claim in words, both values are the share of its cases in which it holds."""
    if pd.isna(found):
        return "not testable"
    if found == NEVER:
        return "differs"
    limits: tuple[float, float]
    if in_words:
        gap, limits = claimed - found - 1e-3, SHORTFALLS
    elif isinstance(claimed, pd.Timestamp):
        gap, limits = abs((found - claimed).days), DAYS_APART
    else:
        gap, limits = max(found / claimed, claimed / found) if found > 0 else np.inf, FACTORS
    by_chance = not pd.isna(low) and low <= claimed <= high
    return (
        "reproduced"
        if gap <= limits[0]
        else "close"
        if gap <= limits[1] or by_chance
        else "differs"
    )


def written(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    return (
        f"{value:%Y-%m-%d}"
        if isinstance(value, pd.Timestamp)
        else f"{float(f'{value:.4g}'):.12g}"
        if abs(value) < 1000
        else f"{value:.0f}"
    )


@cache
def _printed() -> pd.DataFrame:
    return pd.read_csv(DATA / "published.csv", index_col=["chapter", "claim"])


def _row(*cells: Any) -> Row:
    return dict(zip(COLUMNS, map(written, cells), strict=True))


def stated(
    paper: str,
    claim: str,
    source: str,
    claimed: Any,
    found: Any,
    *,
    chance: Iterable[Any] = (),
    baseline: Any = None,
    others: Mapping[str, Any] | None = None,
    note: str = "",
) -> Row:
    """A number or a date. `chance` holds what other seeds give, and `others` other readings."""
    spread = list(chance)
    low, high = (min(spread), max(spread)) if spread else (None, None)
    readings = [
        f"{name}: {written(v)} ({verdict(claimed, v)})." for name, v in (others or {}).items()
    ]
    text = " ".join([note, *readings]).strip()
    return _row(
        paper,
        claim,
        source,
        f"{claimed:.12g}" if isinstance(claimed, float) else claimed,
        found,
        low,
        high,
        baseline,
        verdict(claimed, found, low, high),
        text,
    )


def figure(paper: str, key: str, claim: str, found: Any, **more: Any) -> Row:
    """The figure that data/published.csv has under `key`."""
    source, unit = _printed().loc[(paper, key), ["source", "unit"]]
    row = stated(paper, claim, source, claimed := published(paper)[key], found, **more)
    if unit in ("MAPE %", "RMSE") and found < claimed and row["verdict"] != "reproduced":
        row["note"] = f"{LOWER} {row['note']}".strip()
    return row


def in_words(
    paper: str,
    claim: str,
    source: str,
    holds: Iterable[Any],
    cases: str,
    claimed: float = 1.0,
    note: str = "",
) -> Row:
    """A claim that holds or not in each of some `cases`. `claimed` is the paper's own share."""
    each = [bool(case) for case in holds]
    share = float(np.mean(each))
    note = f"{IN_WORDS} {sum(each)} of {len(each)} {cases}. {note}".strip()
    return _row(
        paper,
        claim,
        source,
        claimed,
        share,
        None,
        None,
        None,
        verdict(claimed, share, in_words=True),
        note,
    )


def finding(paper: str, experiment: str, reading: str, case: str, value: float) -> Row:
    """A measurement behind a verdict, which has no published figure of its own."""
    return dict(zip(FINDINGS, (paper, experiment, reading, case, written(value)), strict=True))


def tally(card: pd.DataFrame, by: str = "paper") -> pd.DataFrame:
    """How many rows have each verdict."""
    counts = pd.crosstab(card[by], card["verdict"]).rename_axis(columns=None)
    return counts.reindex(index=card[by].unique(), columns=VERDICTS, fill_value=0)
