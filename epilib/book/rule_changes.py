"""The claims whose rule we changed after seeing a result, with the verdict under both rules."""

from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from epilib.book.display import day, table
from epilib.evaluate.records import recorded_emde, recorded_findings, recorded_scorecard
from epilib.papers.verdicts import verdict, written
from epilib.papers.windows import CUT, OUTLOOK_CUT, PUBLISHED_END


class Outcome(NamedTuple):
    """What a rule found, in words, and the verdict that follows."""

    result: str
    verdict: str


class RuleChange(NamedTuple):
    """One claim, under the rule that we used first and under today's."""

    claim: str
    first: Outcome
    present: Outcome


def _scorecard_rows(words: str) -> pd.DataFrame:
    """Return the recorded rows whose claim contains these words."""
    card = recorded_scorecard()
    return card[card["claim"].str.contains(words, regex=False)]


def _counted(holds: pd.Series, cases: str, claimed: float = 1.0) -> Outcome:
    """Return the outcome of a claim in words that holds, or does not, in each of its cases."""
    return Outcome(
        f"{holds.sum()} of {len(holds)} {cases}", verdict(claimed, holds.mean(), in_words=True)
    )


def _as_recorded(rows: pd.DataFrame, total: int, cases: str) -> Outcome:
    """Return the outcome that the scorecard has today, for a claim with `total` cases."""
    holding = round(rows["reproduced"].astype(float).mean() * total)
    (recorded_verdict,) = rows["verdict"].unique()
    return Outcome(f"{holding} of {total} {cases}", recorded_verdict)


def end_of_april() -> RuleChange:
    """The first rule compared our date with 30 April. Today's accepts any day in April."""
    days_early = recorded_findings("sliding-observer", "end")["days early"]
    end = PUBLISHED_END - pd.Timedelta(days=days_early[written(OUTLOOK_CUT)])
    return RuleChange(
        "China's epidemic ends at the end of April",
        Outcome(day(end), verdict(PUBLISHED_END, end)),
        _as_recorded(_scorecard_rows("falls in April"), len(days_early), "outlooks"),
    )


def falling_error() -> RuleChange:
    """The first rule counted every fall. Today's counts those that beat the naive forecast."""
    errors = recorded_findings("sliding-observer", "table 1").loc["all days"]
    falls = []
    for model in ("plain", "incubation"):
        in_order = [errors[f"{model} {days} days earlier"] for days in (3, 2, 1, 0)]
        falls += [later < earlier for earlier, later in pairwise(in_order)]
    rows = _scorecard_rows("as training days are added")
    return RuleChange(
        "The observer's error falls as training days are added",
        _counted(pd.Series(falls), "added days", claimed=float(rows["published"].item())),
        _as_recorded(rows, len(falls), "added days"),
    )


def better_than_cso() -> RuleChange:
    """The first rule compared the swarms by RMSE. Today's compares them by their loss."""
    fits = recorded_emde().query("days == 0")
    errors = fits.pivot(index="instance", columns="method", values="rmse").dropna(subset="CSO")
    return RuleChange(
        "LLSO fits better than CSO",
        _counted(errors["EMDE"] < errors["CSO"], "instances"),
        _as_recorded(_scorecard_rows("better than CSO"), len(errors), "instances"),
    )


def provinces_end_in_march() -> RuleChange:
    """The first rule forecast from 16 February. Today's forecasts from 8 March."""
    outcomes = recorded_findings("mseir-provinces", "ends in March").loc[written(CUT)] == 1
    return RuleChange(
        "The provinces' epidemics end in March",
        _counted(outcomes, "provinces"),
        _as_recorded(_scorecard_rows("end in March"), len(outcomes), "provinces"),
    )


def show_rule_changes(caption: str) -> None:
    """Show a table of the changed rules, under this caption."""
    changes = [end_of_april(), falling_error(), better_than_cso(), provinces_end_in_march()]
    rows = {
        change.claim: {
            "First rule": f"{change.first.result}: **{change.first.verdict}**",
            "Present rule": f"{change.present.result}: **{change.present.verdict}**",
        }
        for change in changes
    }
    table(rows, caption, corner="Claim", text_columns=["First rule", "Present rule"])
