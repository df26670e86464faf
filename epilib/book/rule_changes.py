"""The claims whose rule we changed after seeing a result, with the verdict under both rules."""

from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from epilib.book.display import day, table
from epilib.book.scorecard import recorded_rows
from epilib.evaluate.records import recorded_emde, recorded_findings
from epilib.papers import emde_contests, mseir, observer
from epilib.papers.china import ORIGIN, OUTLOOK_ORIGIN, PUBLISHED_END
from epilib.papers.verdicts import verdict, written


class Outcome(NamedTuple):
    """What one rule makes of a claim.

    Attributes
    ----------
    result
        What the rule found, in words.
    verdict
        The verdict that follows.
    """

    result: str
    verdict: str


class RuleChange(NamedTuple):
    """One claim under two rules.

    Attributes
    ----------
    claim
        The claim.
    first
        Its outcome under the rule that we used first.
    present
        Its outcome under the rule that the scorecard uses.
    """

    claim: str
    first: Outcome
    present: Outcome


def end_of_april() -> RuleChange:
    """Judge the claim that China's epidemic ends at the end of April.

    Returns
    -------
    RuleChange
        The first rule compares our date with 30 April. The present one accepts any day in April.
    """
    days_early = recorded_findings(observer.PAPER, "end")["days early"]
    end = PUBLISHED_END - pd.Timedelta(days=days_early[written(OUTLOOK_ORIGIN)])
    rows = recorded_rows(observer.PAPER, "falls in April")
    return RuleChange(
        "China's epidemic ends at the end of April",
        first=Outcome(day(end), verdict(PUBLISHED_END, end)),
        present=_as_recorded(rows, len(days_early), "forecasts"),
    )


def falling_error() -> RuleChange:
    """Judge the claim that the observer's error falls as training days are added.

    Returns
    -------
    RuleChange
        The first rule counts every fall. The present one counts those that beat the naive forecast.
    """
    errors = recorded_findings(observer.PAPER, "table 1").loc["all days"]
    falls = []
    for variant in observer.TABLE_1_VARIANTS:
        keys = [observer.table_1_key(variant, days) for days in observer.TABLE_1_DAYS_EARLIER]
        falls += [errors[later] < errors[earlier] for earlier, later in pairwise(keys)]
    rows = recorded_rows(observer.PAPER, "as training days are added")
    return RuleChange(
        "The observer's error falls as training days are added",
        first=_counted(pd.Series(falls), "added days", claimed=float(rows["published"].item())),
        present=_as_recorded(rows, len(falls), "added days"),
    )


def better_than_cso() -> RuleChange:
    """Judge the claim that the EMDE paper's swarm, LLSO, fits better than CSO.

    Returns
    -------
    RuleChange
        The first rule compares the swarms by RMSE. The present one compares them by their loss.
    """
    wins_by_error = emde_contests.wins(recorded_emde(), "EMDE", "CSO", [emde_contests.FIT])
    rows = recorded_rows(emde_contests.PAPER, "better than CSO")
    return RuleChange(
        "LLSO fits better than CSO",
        first=_counted(wins_by_error, "instances"),
        present=_as_recorded(rows, len(wins_by_error), "instances"),
    )


def provinces_end_in_march() -> RuleChange:
    """Judge the claim that the provinces' epidemics end in March.

    Returns
    -------
    RuleChange
        The first rule forecasts from 16 February. The present one forecasts from 8 March.
    """
    by_origin = recorded_findings(mseir.PAPER, "ends in March")
    ends_in_march = by_origin.loc[written(ORIGIN)] == 1
    rows = recorded_rows(mseir.PAPER, "end in March")
    return RuleChange(
        "The provinces' epidemics end in March",
        first=_counted(ends_in_march, "provinces"),
        present=_as_recorded(rows, len(ends_in_march), "provinces"),
    )


def show_rule_changes(caption: str) -> None:
    """Show a table of the changed rules.

    Parameters
    ----------
    caption
        The table's caption.
    """
    changes = [end_of_april(), falling_error(), better_than_cso(), provinces_end_in_march()]
    rows = {
        change.claim: {
            "First rule": f"{change.first.result}: **{change.first.verdict}**",
            "Present rule": f"{change.present.result}: **{change.present.verdict}**",
        }
        for change in changes
    }
    table(rows, caption, corner="Claim", text_columns=["First rule", "Present rule"])


def _counted(holds: pd.Series, cases: str, claimed: float = 1.0) -> Outcome:
    """Return the outcome of a claim in words that holds, or does not, in each of its cases."""
    result = f"{holds.sum()} of {len(holds)} {cases}"
    return Outcome(result, verdict(claimed, holds.mean(), in_words=True))


def _as_recorded(rows: pd.DataFrame, total: int, cases: str) -> Outcome:
    """Return the outcome that the scorecard has, for a claim with `total` cases."""
    proportion = rows["reproduced"].astype(float).mean()
    (recorded_verdict,) = rows["verdict"].unique()
    return Outcome(f"{round(proportion * total)} of {total} {cases}", recorded_verdict)
