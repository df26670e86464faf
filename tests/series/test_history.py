import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilib import CaseTable, InputError, find_problems, load
from epilib.series import History, with_estimates
from epilib.series.quality.totals import mend


def cut(cases, day):
    return History.cut(cases, "Town", pd.Timestamp(2020, 3, day))


def test_a_gap_is_reported_unknown_and_bridged_for_models(make_cases):
    cases = CaseTable(make_cases([10, 20, 30, 70]).frame.drop(index=2, columns="new_cases"))
    assert cases.daily("Town")["new_cases"].isna().tolist() == [True, False, True, True]
    assert [str(p) for p in find_problems(cases)] == [
        "Town: there is a gap, with no confirmed count on 2020-03-03 (we interpolate)"
    ]
    assert cut(cases, 4).confirmed.tolist() == [10, 20, 45, 70]


def test_a_cut_inside_a_gap_continues_the_past_and_ignores_the_future(make_cases):
    assert cut(make_cases([10, 20, np.nan, 70]), 3).confirmed.tolist() == [10, 20, 30]
    with pytest.raises(InputError, match=r"no report in the 14 days.*Train to 2020-03-02"):
        cut(make_cases([10, 20, *[np.nan] * 15, 70]), 17)


def test_a_revision_scales_the_past_only_once_it_is_known(make_cases):
    cases = make_cases([100, 110, 120, 65, 70])
    assert cut(cases, 3).confirmed.tolist() == [100, 110, 120]
    assert cut(cases, 5).confirmed.tolist() == [50, 55, 60, 65, 70]
    assert cases.daily("Town")["confirmed"].max() == 120


STEADY = 1000 + 50 * np.arange(29.0)
DAYS = np.arange(29)


@pytest.mark.parametrize(
    ("reported", "kind"),
    [
        (np.where(DAYS == 20, 30, STEADY), "falling total"),  # a slip
        (np.where(DAYS == 20, 99_999, STEADY), "falling total"),
        (np.where(DAYS > 26, 0, STEADY), "falling total"),  # zeros for "not yet known"
        (np.where(DAYS < 20, 1.5 * STEADY, STEADY), "falling total"),  # a revision
        (np.where(DAYS < 20, 0.6 * STEADY, STEADY), "backlog"),
        (np.where(DAYS < 28, 0.6 * STEADY, STEADY), "backlog"),
        (np.where(DAYS % 5 == 2, np.nan, STEADY), "gap"),
        (STEADY[DAYS // 7 * 7], "batched reports"),
        (STEADY[np.minimum(DAYS, 25)], "late reports"),
    ],
)
def test_each_fault_is_reported_and_undone(make_cases, reported, kind):
    cases = make_cases(reported)
    assert kind in {problem.kind for problem in find_problems(cases)}
    np.testing.assert_allclose(cut(cases, 29).confirmed, STEADY)
    np.testing.assert_array_equal(cases.daily("Town")["confirmed"], reported)


@pytest.mark.parametrize(
    "new", [50 * np.ones(29), 1.4 ** np.arange(29), np.r_[[40] * 20, [500] * 9], DAYS % 3]
)
def test_a_sound_series_is_left_alone(make_cases, new):
    total = 1000 + np.cumsum(new).round()
    assert cut(make_cases(total), 29).confirmed.tolist() == total.tolist()


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([np.nan, -5, 0, 1, 90, 100, 2000, 2100, 1e7]), min_size=1, max_size=40)
)
def test_any_series_is_mended_to_one_that_never_falls(values):
    total = mend(np.array(values, float)).total
    known = total[~np.isnan(total)]
    assert np.isfinite(known).all() and (known >= 0).all() and (np.diff(known) >= -1e-6).all()


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ({"recovered": np.nan}, "no recoveries are reported"),
        ({"recovered": STEADY - 500, "deaths": np.nan}, "no deaths are reported"),
        ({"recovered": 0}, "only 0 recoveries were reported"),
        ({"recovered": np.where(DAYS < 9, STEADY - 500, np.nan)}, "not reported after 2020-03-09"),
        ({"recovered": np.where(DAYS < 9, STEADY - 500, 0)}, "returned to zero"),
        ({"recovered": STEADY[np.minimum(DAYS, 5)] - 500}, "stand still after 2020-03-06"),
    ],
)
def test_without_recoveries_a_case_stays_for_a_stated_time(make_cases, counts, reason):
    cases = load(make_cases(STEADY, **counts), stay=10)
    history = cut(cases, 29)
    assert reason in history.no_recoveries and (history.active == 500).all()
    assert (with_estimates(cases, ["Town"], cases.end).daily("Town")["active"] == 500).all()


@pytest.mark.parametrize("factor", [0.5, 1.9])
def test_a_later_revision_leaves_the_estimates_before_it_alone(make_cases, factor):
    cases = load(make_cases(np.where(DAYS < 25, 1, factor) * STEADY, recovered=np.nan), stay=10)
    active = with_estimates(cases, ["Town"], pd.Timestamp("2020-03-15")).daily("Town")["active"]
    assert (active[:25] == 500).all() and (active >= 450 * min(factor, 1)).all()


def test_seir_models_start_after_leading_zeros_and_at_the_latest_wave(make_cases):
    days = np.arange(170)
    new = sum(300 * np.exp(-(((days - peak) / 14) ** 2)) for peak in (50, 165)).round()
    cases = make_cases(new.cumsum(), recovered=np.r_[[0] * 10, new.cumsum()[:-10]])
    assert {problem.kind for problem in find_problems(cases)} == {"leading zeros", "new wave"}
    first, second = (
        History.cut(cases, "Town", cases.start + pd.Timedelta(days=n)).for_compartments()
        for n in (70, 169)
    )
    assert len(first) == 71 - np.flatnonzero(new)[0]
    assert second.confirmed[0] == new[:100].sum()  # the first wave is over


def test_active_cases_are_never_negative_for_a_model(make_cases):
    assert cut(make_cases([5, 6], recovered=[1, 9]), 2).active.tolist() == [4, 0]


def test_compartments_start_with_the_first_known_active_case(make_cases):
    cases = make_cases([0, 3, 5, 8], recovered=[0, np.nan, 1, 2])
    assert cut(cases, 4).for_compartments().active.tolist()[-2:] == [4, 6]
    late = make_cases([2, 3, 5, 8], recovered=[np.nan, np.nan, 1, 2])
    assert cut(late, 4).for_compartments().active.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"population": np.nan}, "--population"),
        ({"population": 9}, "population of only 9"),
        ({"recovered": [5, 7, 9]}, "no active case"),
    ],
)
def test_what_an_seir_model_lacks_is_named(make_cases, counts, message):
    with pytest.raises(InputError, match=message):
        cut(make_cases([5, 7, 9], **counts), 3).for_compartments()
