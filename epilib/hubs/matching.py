"""The target, the locations and the weeks of a hub's round that correspond to some data."""

import logging
import math
from typing import Any, NamedTuple

import pandas as pd

from epilib.dates import DAY
from epilib.errors import InputError, unknown
from epilib.hubs.config import END_DATES, ModelTask, Round
from epilib.hubs.outputs import TYPES
from epilib.reader.measures import RATES, says
from epilib.series import CaseTable
from epilib.series.notes import some
from epilib.series.regions import matching
from epilib.sources.us_hubs import HUBS, WEEK

STALEST = 3  # the most weeks by which the data may end before a round; a round number
MOST_LISTED = 20  # targets or regions that a message names

log = logging.getLogger(__name__)


class HubTarget(NamedTuple):
    """One of the things that a hub collects forecasts of.

    Attributes
    ----------
    task
        The task whose rules apply to it.
    metadata
        Its entry in the task's `target_metadata`.
    """

    task: ModelTask
    metadata: dict[str, Any]

    @property
    def id(self) -> str:
        """The hub's name for the target, such as "wk inc flu hosp"."""
        return self.metadata["target_id"]


def data_set_for(round_: Round, target_id: str | None) -> str:
    """Choose the data set that a hub forecasts, for a user who has named none.

    Parameters
    ----------
    round_
        The hub's round.
    target_id
        The target that the user has chosen, or None if any of the round's will do.

    Returns
    -------
    str
        The name of the only data set that holds such a target.
    """
    wanted = [target_id] if target_id else round_.target_ids
    data_sets = [name for name, hub in HUBS.items() if hub.target in wanted]
    if len(data_sets) != 1:
        raise InputError(f"No one data set fits {some(round_.target_ids)}. Give one with --data.")
    return data_sets[0]


def find_target(round_: Round, cases: CaseTable, target_id: str | None) -> HubTarget:
    """Find the hub's target that stands for the coming weeks of a series.

    Parameters
    ----------
    round_
        The hub's round.
    cases
        The series that is to be forecast.
    target_id
        The target that the user has chosen, or None to choose it by what the series measures.

    Returns
    -------
    HubTarget
        The only target that fits.
    """
    if target_id and target_id not in round_.target_ids:
        raise unknown("target of this hub", target_id, round_.target_ids)
    wanted = [target_id] if target_id else round_.target_ids
    targets = [HubTarget(task, metadata) for task in round_.tasks for metadata in task.targets]
    fitting = [target for target in targets if target.id in wanted and _is_weekly_value(target)]

    own_hub = HUBS.get(cases.provenance.data_set or "")
    disease = own_hub.disease if own_hub else None
    # A user's choice is trusted for their own file. Of a hub's data set we know what it measures.
    if disease or not target_id:
        fitting = [target for target in fitting if _measures_the_same(target, cases, disease)]

    if len(fitting) > 1:
        names = some([target.id for target in fitting], MOST_LISTED)
        raise InputError(f"These data could be any of {names}. Choose one with --target.")
    if not fitting:
        series = f"{disease} {cases.facts.name}" if disease else cases.facts.name
        raise InputError(
            f"None of {some(wanted, MOST_LISTED)} is the {series} of the coming weeks. "
            "Give the --data that the hub forecasts."
        )
    return fitting[0]


def find_regions(task: ModelTask, cases: CaseTable) -> dict[Any, str]:
    """Match a hub's location codes to the regions of a table, and warn of regions that have none.

    Parameters
    ----------
    task
        The hub's task.
    cases
        The regions that are to be forecast.

    Returns
    -------
    dict
        The region for each code that matches exactly one. If the hub has no locations and the table
        has one region, the only key is None.
    """
    codes = task.allowed("location")
    if not codes and len(cases.regions) == 1:
        return {None: cases.regions[0]}
    regions = {}
    for code in codes:
        matches = matching(str(code), cases.regions, cases.facts.codes)
        if len(matches) == 1:
            regions[code] = matches[0]
    if not regions:
        raise InputError(
            f"None of the hub's locations ({some(codes)}) is in the data ({some(cases.regions)}). "
            "Name the column of codes with --column region=HEADER."
        )
    without_code = sorted(set(cases.regions) - set(regions.values()))
    if without_code:
        log.warning("The hub has no code for %s.", some(without_code, MOST_LISTED))
    return regions


def forecast_origin(known: CaseTable, round_date: pd.Timestamp) -> pd.Timestamp:
    """Find the end of the last week that was reported before a round, and warn if it is old.

    Parameters
    ----------
    known
        The data as they were known in that round.
    round_date
        The round's date.

    Returns
    -------
    pd.Timestamp
        The forecast origin. It is usually one week before the round.
    """
    origin = _last_reported_week(known, round_date)
    age = round_date - origin
    if age > STALEST * WEEK:
        raise InputError(
            f"The data end on {origin:%Y-%m-%d}, over {STALEST} weeks before the round. "
            "Add --latest, or give a newer file."
        )
    if age > WEEK:
        log.warning(
            "The data end on %s, so every horizon is further off than usual.", origin.date()
        )
    return origin


def find_weeks(
    task: ModelTask, round_date: pd.Timestamp, origin: pd.Timestamp
) -> dict[int, pd.Timestamp]:
    """Choose the horizons to submit: those after the origin, and any that the hub requires.

    Parameters
    ----------
    task
        The hub's task.
    round_date
        The round's date.
    origin
        The forecast origin.

    Returns
    -------
    dict
        The last day of each horizon's week, by the hub's number for that horizon, in order.
    """
    allowed_ends = {date for name in END_DATES for date in task.allowed(name)}
    end_of_horizon_0 = _end_of_horizon_0(round_date, allowed_ends)
    week_ends = {}
    for horizon in sorted(task.allowed("horizon")):
        end = end_of_horizon_0 + horizon * WEEK
        is_allowed = not allowed_ends or f"{end:%Y-%m-%d}" in allowed_ends
        if horizon in task.required("horizon") or (end > origin and is_allowed):
            week_ends[horizon] = end

    if not any(end > origin for end in week_ends.values()):
        raise InputError("The hub's round has no horizon after the end of the data.")
    if end_of_horizon_0.weekday() != origin.weekday():
        raise InputError(
            f"The hub's weeks end on {end_of_horizon_0:%A}s, and those of the data on "
            f"{origin:%A}s. Check the file's dates, with --weeks or --dated."
        )
    return week_ends


def _is_weekly_value(target: HubTarget) -> bool:
    """Return whether a target is a number for each coming week, in a form that epilib can give."""
    metadata = target.metadata
    is_weeks_ahead = bool(metadata.get("is_step_ahead")) and metadata.get("time_unit") == "week"
    is_a_number = metadata.get("target_type") in ("continuous", "discrete")
    has_known_output = any(kind in TYPES for kind in target.task.outputs)
    return is_weeks_ahead and is_a_number and has_known_output


def _measures_the_same(target: HubTarget, cases: CaseTable, disease: str | None) -> bool:
    """Return whether a target's words fit the series' kind, and its disease if that is known."""
    target_is_rate = says(RATES, f"{target.id} {target.metadata.get('target_units')}")
    series_is_rate = cases.facts.kind == "rate"
    if target_is_rate != series_is_rate:
        return False
    return disease is None or says(disease, f"{target.id} {target.metadata.get('target_name')}")


def _last_reported_week(known: CaseTable, round_date: pd.Timestamp) -> pd.Timestamp:
    """Return the last day of the last week before a round that the data cover."""
    if known.facts.step != "week":
        # Days can be added up to any week, so whole weeks are counted back from the round.
        weeks_back = math.ceil((round_date - known.end) / WEEK)
        return round_date - max(weeks_back, 1) * WEEK
    report_dates = known.frame.loc[known.frame["confirmed"].notna(), "date"]
    earlier_dates = report_dates[report_dates < round_date]
    if earlier_dates.empty:
        return round_date - WEEK
    return min(earlier_dates.max(), known.last_report)


def _end_of_horizon_0(round_date: pd.Timestamp, allowed_ends: set[str]) -> pd.Timestamp:
    """Return the last day of the week that the hub calls horizon 0."""
    # That is usually the round's date. Some hubs date a round a few days later, as on a Monday.
    for days_before in range(WEEK.days):
        end = round_date - days_before * DAY
        if f"{end + WEEK:%Y-%m-%d}" in allowed_ends:
            return end
    return round_date
