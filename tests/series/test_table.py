"""The case table as a user meets it in a notebook."""

import pickle

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib import find_problems


@pytest.fixture
def cases(make_cases):
    return make_cases(100 + 10 * np.arange(30.0), recovered=5 * np.arange(30.0))


def last_value(cases, target):
    return epilib.make_model("flat").fit(cases).forecast(1, target).series.iloc[0]


@pytest.mark.parametrize("column", ["confirmed", "new_cases"])
def test_an_edit_after_a_fit_reaches_the_next_fit_and_the_other_columns(cases, column):
    earlier = epilib.make_model("flat").fit(cases)
    earlier_quantiles = epilib.make_model("flat").fit(cases).forecast(1).quantiles
    cases.frame.loc[29, column] += 7
    found = [last_value(cases, target) for target in ("cumulative", "new_cases", "active")]
    assert found == [397, 17, 252]
    assert cases.frame.loc[29, ["confirmed", "new_cases", "active"]].tolist() == found
    pd.testing.assert_frame_equal(earlier.forecast(1).quantiles, earlier_quantiles)


def test_an_edited_week_is_forecast():
    weeks = pd.Series([50.0] * 9, pd.date_range("2024-01-06", periods=9, freq="7D"))
    cases = epilib.load(weeks.to_frame("admissions"))
    assert last_value(cases, "weekly_cases") == 50
    cases.frame.loc[8, "new_cases"] = 60
    assert (last_value(cases, "weekly_cases"), last_value(cases, "cumulative")) == (60, 460)


def test_rows_can_be_dropped_and_regions_renamed(cases):
    assert last_value(cases, "cumulative") == 390
    cases.frame = cases.frame.drop(index=29)
    assert last_value(cases, "cumulative") == 380
    cases.frame = cases.frame.assign(region="City")
    assert cases.select("City").regions == ["City"]


def test_an_edit_does_not_reach_another_table(cases):
    other = cases.noting(stay=10)
    cases.frame.loc[29, "confirmed"] = 395
    assert (last_value(cases, "cumulative"), last_value(other, "cumulative")) == (395, 390)


def test_a_table_survives_pickling(cases):
    again = pickle.loads(pickle.dumps(cases.noting(["A note."], stay=10)))
    assert again.checksum == cases.checksum
    assert (again.about.stay, again.about.notes) == (10, ("A note.",))


@pytest.mark.parametrize("region", ["Italy", "意大利", ["italy"]])
def test_the_problems_of_one_region_can_be_asked_for_by_its_name(bundled, region):
    expected = find_problems(bundled.select("Italy").until("2020-04-10"))
    assert expected and find_problems(bundled, region, "2020-04-10") == expected


def test_a_notebook_shows_a_short_description_in_which_names_stay_text(make_cases):
    page = make_cases(np.arange(100.0), region="<b>Town</b>")._repr_html_()
    assert "<b>" not in page and "last 5 of 100 rows" in page and page.count("<tr") == 6


def test_a_table_draws_itself(cases):
    (axes,) = cases.plot().axes
    assert "cases" in axes.get_ylabel()
