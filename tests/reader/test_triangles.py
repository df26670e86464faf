"""A reporting triangle, however it is written, gives the counts that were known on each day."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from answering import pasted, questions_about, read_with

import epilib

AWKWARD = Path(__file__).parents[1] / "awkward"
WEEKS = pd.date_range("2024-01-07", periods=30, freq="7D")
WEEK = pd.Timedelta(days=7)
DELAYS = [0.5, 0.3, 0.15, 0.05]
# The cases of each week that are added at each delay. Reports after the last week are not yet in.
ADDED = pd.DataFrame(np.random.default_rng(0).poisson(np.full((30, 1), 100) * DELAYS), WEEKS)
ADDED = ADDED.mask(np.add.outer(np.arange(30), np.arange(4)) >= 30)


def long(cells):
    rows = cells.stack().dropna().rename_axis(["date", "delay"]).reset_index(name="new_cases")
    return rows.assign(report_date=rows["date"] + rows["delay"] * WEEK)


def wide(cells, header, date="date", days_earlier=0):
    columns = cells.rename(columns=header.format)
    return columns.set_axis(WEEKS - pd.Timedelta(days=days_earlier)).reset_index(names=date)


def line_list():
    rows = long(ADDED)
    people = rows.loc[rows.index.repeat(rows["new_cases"].astype(int)), ["date", "report_date"]]
    return people.assign(case_id=range(len(people)))


FORMS = {
    "increments across": (wide(ADDED, "value_{}w"), []),
    "totals across": (wide(ADDED.cumsum(axis=1), "delay {}"), []),
    "bare numbers across": (wide(ADDED, "{}"), []),
    "weeks by their first day": (wide(ADDED, "lag_{}", "week_start", days_earlier=6), []),
    "delays in any order": (
        wide(ADDED, "value_{}w").iloc[::-1, ::-1],
        ["--across", "delays"],
    ),
    "increments by date of report": (long(ADDED).drop(columns="delay"), []),
    "totals by date of report": (long(ADDED.cumsum(axis=1)), []),
    "increments by delay": (long(ADDED).drop(columns="report_date"), []),
    "a line list": (line_list(), ["--column", "date=date", "--column", "version=report_date"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_version_has_the_reports_up_to_its_day_and_no_later_one(form):
    table, options = FORMS[form]
    cases = read_with(table, *options)
    assert cases.facts.versions.dates == tuple(WEEKS)
    for last in (10, 29):
        is_known = np.add.outer(np.arange(30), np.arange(4)) <= last
        expected = ADDED.where(is_known).sum(axis=1).iloc[: last + 1]
        known = cases.as_of(WEEKS[last] + pd.Timedelta(days=6)).frame
        assert known.set_index("date")["new_cases"].to_dict() == expected.to_dict()


def test_cases_of_unknown_delay_are_only_in_the_newest_version():
    cases = read_with(wide(ADDED, "value_{}w").assign(**{"value_>3w": [1000] + [0] * 29}))
    assert cases.frame["new_cases"].iloc[0] == ADDED.iloc[0].sum() + 1000
    assert cases.as_of(WEEKS[-2]).frame["new_cases"].iloc[0] == ADDED.iloc[0].sum()


@pytest.mark.parametrize("options", [[], ["--column", "new_cases=confirm"]])
def test_versions_under_a_date_of_report_are_not_added_up(options):
    cases = read_with(AWKWARD / "reference-and-report-date.csv", *options)
    assert cases.frame["confirmed"].iloc[-1] == 951


def test_increments_may_also_be_wanted_by_their_date_of_report():
    table = long(ADDED).drop(columns="delay").rename(columns={"date": "onset_date"})
    [question] = questions_about(table)
    by_onset, by_report = (read_with(table, *pasted(choice)) for choice in question.choices)
    assert by_onset.frame["new_cases"].tolist() == ADDED.sum(axis=1).tolist()
    expected = table.groupby("report_date")["new_cases"].sum()
    assert by_report.frame["new_cases"].tolist() == expected.tolist()


def test_small_counts_do_not_show_whether_they_add_up():
    ones = wide(ADDED.clip(upper=1), "delay_{}")
    [question] = questions_about(ones)
    first_weeks = [read_with(ones, *pasted(choice)).frame.iloc[0] for choice in question.choices]
    assert [week["new_cases"] for week in first_weeks] == [4, 1]


def test_versions_without_an_order_are_not_added_up():
    table = pd.DataFrame({"date": WEEKS.repeat(2), "run": ["a", "b"] * 30, "new_cases": 5})
    with pytest.raises(epilib.InputError, match="neither dates nor numbers"):
        read_with(table, "--column", "version=run")


def test_numbered_groups_and_dates_of_saving_are_no_triangle():
    [question] = questions_about(wide(ADDED.fillna(1), "age_{}"))
    assert "value=age_0" in str(question)
    saved = {"location": ["A"] * 30 + ["B"] * 30, "updated": np.resize(WEEKS[-4:] + 9 * WEEK, 60)}
    table = pd.DataFrame({"date": [*WEEKS, *WEEKS], "new_cases": 5, **saved})
    assert read_with(table).facts.versions is None


def test_the_ensemble_learns_from_a_triangle_that_the_last_weeks_are_incomplete():
    cases = read_with(FORMS["increments across"][0])
    assert cases.frame["new_cases"].iloc[-1] < 65  # About 100 cases happen in each week.
    assert epilib.forecast(cases, horizon=1).series.iloc[0] == pytest.approx(100, rel=0.2)
