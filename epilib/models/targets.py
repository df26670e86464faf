"""The things that can be forecast, each derived from confirmed and active cases."""

import numpy as np
import pandas as pd

from epilib.errors import unknown
from epilib.series import Array, CaseTable, History

TARGETS = {
    "active": "Active cases",
    "cumulative": "Confirmed cases, running total",
    "new_cases": "New cases per day",
    "weekly_cases": "New cases in the last 7 days",
}

MONTHLY = "monthly_cases"  # the rise of `cumulative` in each calendar month


def target_dates(cut: pd.Timestamp, horizon: int, target: str) -> pd.DatetimeIndex:
    """The days that are forecast."""
    step = pd.offsets.MonthEnd() if target == MONTHLY else pd.Timedelta(days=days_per_step(target))
    return pd.date_range(cut + step, periods=horizon, freq=step, name="date")


def days_per_step(target: str) -> int:
    """The horizons of weekly and monthly cases count weeks and months; all others count days."""
    if target == MONTHLY:
        return 31  # at most
    if target not in TARGETS:
        raise unknown("target", target, [*TARGETS, MONTHLY])
    return 7 if target == "weekly_cases" else 1


def target_series(counts: pd.DataFrame, target: str) -> pd.Series:
    """A target's value on each day of a table with `confirmed` and `active` columns."""
    if target == "active":
        return counts["active"]
    if target == "cumulative":
        return counts["confirmed"]
    return counts["confirmed"].diff(days_per_step(target))


def observed(cases: CaseTable, region: str, target: str) -> pd.Series:
    """A target as it was reported, by day. A sum over a day without a count is unknown."""
    daily = cases.daily(region)
    if target == MONTHLY:
        sums = daily["confirmed"].asfreq("ME").diff().reindex(daily.index)
        return daily["new_cases"] if cases.facts.step == "month" else sums
    values = target_series(daily, target)
    if target in ("active", "cumulative"):
        return values
    if cases.facts.missing != "batched" and (reports := cases.reports(region, daily.index[-1])):
        total = pd.Series(reports.confirmed / reports.scale, daily.index[-len(reports.confirmed) :])
        rises = total.diff(days_per_step(target)).reindex(daily.index)
        values = values.where(np.isclose(rises, values, rtol=1e-6, atol=1e-6 / reports.scale))
    if (cases.facts.step, target) == ("week", "weekly_cases"):
        return daily["new_cases"]
    return values


def label(target: str, cases: CaseTable) -> str:
    """What an axis calls a target of this series."""
    about = cases.facts
    if (about.name, about.kind) == ("cases", "count"):
        return TARGETS.get(target, "New cases per month")
    name = about.name[0].upper() + about.name[1:]
    own = (about.step, target) in (
        ("day", "new_cases"),
        ("week", "weekly_cases"),
        ("month", MONTHLY),
    )
    return name + {
        "active": f", sum of the last {cases.settings.stay} days",
        "cumulative": ", running total",
        "new_cases": " per day",
        "weekly_cases": " per week",
        MONTHLY: " per month",
    }[target] * (not own or about.kind == "count")


def training_counts(history: History) -> pd.DataFrame:
    return pd.DataFrame({"confirmed": history.confirmed, "active": history.active}, history.dates)


def past_values(history: History, target: str) -> Array:
    """The target on the training days on which it is known."""
    return target_series(training_counts(history), target).dropna().to_numpy()


def damped_steps(days: int, damping: float) -> Array:
    """How many days' worth of today's growth has built up on each day ahead."""
    return np.cumsum(damping ** np.arange(1.0, days + 1))
