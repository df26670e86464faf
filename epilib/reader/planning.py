"""Decide what a file's reports mean, and return the plan by which they become a case table."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from epilib.reader import measures, series, strata
from epilib.reader.daily import settle_daily
from epilib.reader.headers import DAILY_OF, main_count
from epilib.reader.keys import has_repeats, time_keys
from epilib.reader.levels import Places, by_place
from epilib.reader.options import Reading
from epilib.reader.plan import Plan, known_by
from epilib.reader.reshaping import Reports
from epilib.reader.rows import asked_for
from epilib.reader.triangles import accumulated
from epilib.series.facts import Kind

FEWEST_ROWS_FOR_STEP = 3  # Fewer rows are taken for days only because they cannot show a step.


class Meaning(NamedTuple):
    """What a series is, as far as the user's options and the file's words tell.

    Attributes
    ----------
    words
        The header of the main count, and other words in the file that describe it.
    kind
        Whether the values are counts or rates.
    name
        What they measure, such as "admissions".
    is_new
        True for the new cases of each step, False for running totals, and None if nothing says.
    line_list
        Whether each row is one case.
    """

    words: list[str]
    kind: Kind
    name: str
    is_new: bool | None
    line_list: bool


class Planned(NamedTuple):
    """A plan, with the reports that it is for.

    Attributes
    ----------
    plan
        The way from reports to a case table.
    meaning
        What the series is.
    newest
        The newest version of each report.
    archive
        The reports of all versions, or None if the file has no versions.
    sources
        What each role was read from.
    """

    plan: Plan
    meaning: Meaning
    newest: pd.DataFrame
    archive: pd.DataFrame | None
    sources: dict[str, str]


class _Grouping(NamedTuple):
    """The reports that remain to be added up, with their levels of places and their strata."""

    frame: pd.DataFrame
    levels: list[int]
    strata: list[int]
    unexplained: list[int]


def make_plan(
    reports: Reports,
    headers: list[str],
    stem: str,
    chosen: Mapping[str, str],
    reading: Reading,
    wanted: Sequence[str],
    notes: list[str],
) -> Planned:
    """Decide on the regions, the groups, the step and the meaning of the values.

    Parameters
    ----------
    reports
        The reports of a sheet.
    headers
        All headers of the sheet.
    stem
        The name of the file without its ending, which names the region if the file has no places.
    chosen
        The header for each role that the user has given.
    reading
        The user's options.
    wanted
        The regions that the user has asked for.
    notes
        Receives a note on each choice that was made.

    Returns
    -------
    Planned
        The plan, and the reports to apply it to.
    """
    frame, levels = by_place(reports)
    if reading.as_of:  # This comes first, so that later versions decide nothing.
        frame = known_by(frame, pd.Timestamp(reading.as_of))
    other_labels = set(reports.labels) - set(reports.layout.places)
    labels = {column: header for column, header in enumerate(headers) if column in other_labels}
    asked = asked_for(reading.where, headers)
    unasked = {column: header for column, header in labels.items() if column not in asked}
    strata.require_one_measure(frame, unasked)

    # What do the words say, and why does a place have several rows for one date?
    repeats = has_repeats(frame, [*levels, *time_keys(frame)])
    meaning = _meaning(frame, reports, labels, repeats, chosen, reading)
    if repeats and not meaning.line_list:
        grouping = _grouping(frame, levels, labels, asked, meaning.kind, notes)
    else:
        grouping = _Grouping(frame, levels, strata=[], unexplained=[])
    levels = grouping.levels
    keys = [*levels, *grouping.strata]

    # Which places become regions, and which version of each count is the newest?
    is_rate = meaning.kind == "rate"
    places = Places.of(grouping.frame, levels, reports.layout, labels, stem, wanted, is_rate)
    unused_labels = [column for column in reports.labels if column not in keys]
    frame = grouping.frame.drop(columns=unused_labels)
    archive = None
    if "version" in frame:
        archive = accumulated(frame, keys) if reports.increments else frame
        frame = strata.newest(archive, levels, grouping.strata)

    # What do the dates and the counts say?
    step = reading.step or series.step_in(frame, levels, reports)
    user_has_said = reading.step or chosen.get("new_cases")
    if not is_rate and not user_has_said and len(frame) >= FEWEST_ROWS_FOR_STEP:
        series.require_own_periods(meaning.words, step)
    frame, sources = settle_daily(
        frame, keys, reports.sources, reading, notes, step, meaning.is_new
    )
    if archive is not None:
        new_roles = {role: DAILY_OF[role] for role in reports.sources if role not in sources}
        archive = archive.rename(columns=new_roles)
    for column in grouping.unexplained:
        # New cases are added up even over a label that is no stratum.
        if column in grouping.strata or main_count(frame) == "new_cases":
            notes.append(strata.note_on_unexplained(labels[column], reports.labels[column]))

    plan = Plan(
        places=places,
        strata={column: labels[column] for column in grouping.strata},
        step=step,
        line_list=meaning.line_list,
        shift=series.to_last_days(frame, step, reports, reading, notes),
        reading=reading,
    )
    return Planned(plan, meaning, newest=frame, archive=archive, sources=sources)


def _meaning(
    frame: pd.DataFrame,
    reports: Reports,
    labels: dict[int, str],
    repeats: bool,
    chosen: Mapping[str, str],
    reading: Reading,
) -> Meaning:
    """Return what the user's options and the file's words say about the series."""
    words = series.words_about(frame, reports, labels)
    kind = reading.kind or measures.kind_of(words, frame[main_count(frame)])
    name = reading.measure or measures.name_of_series(words, kind)
    words_say_new = measures.is_new(*words)

    is_cumulative = reading.counts == "cumulative" or words_say_new is False
    rows_are_cases = reports.counts_rows or series.marks_cases(frame, labels, repeats)
    line_list = rows_are_cases and not is_cumulative

    is_new: bool | None
    if line_list:
        is_new = True
    elif chosen.get("confirmed"):
        is_new = False
    elif words_say_new is None and kind == "rate":
        is_new = True
    else:
        is_new = words_say_new
    return Meaning(words, kind, name, is_new, line_list)


def _grouping(
    frame: pd.DataFrame,
    levels: list[int],
    labels: dict[int, str],
    asked: Collection[int],
    kind: Kind,
    notes: list[str],
) -> _Grouping:
    """Return the strata of reports that repeat a place and a time, and the rows to add up."""
    frame = strata.without_copies(frame, [*levels, *labels], notes)
    found = strata.find_strata(frame, levels, labels, asked)
    if kind == "rate":
        frame, levels = strata.without_rates_of_groups(frame, levels, found.columns, labels)
        return _Grouping(frame, levels, strata=[], unexplained=[])
    for column in found.columns:
        frame = strata.without_twins(frame, levels, column, labels[column], notes)
    return _Grouping(frame, levels, found.columns, found.unexplained)
