import numpy as np
import pandas as pd
import pytest

from epilib import CaseTable, InputError, find_problems
from epilib.datasets import History


def cut(cases, day):
    return History.cut(cases, "Town", pd.Timestamp(2020, 3, day))


def test_a_gap_is_reported_unknown_and_bridged_for_models(make_cases):
    cases = CaseTable(make_cases([10, 20, 30, 70]).frame.drop(index=2, columns="new_cases"))
    assert cases.daily("Town")["new_cases"].isna().tolist() == [True, False, True, True]
    assert [str(p) for p in find_problems(cases)] == [
        "Town: there is a gap, with no confirmed count on 2020-03-03"
    ]
    assert cut(cases, 4).confirmed.tolist() == [10, 20, 45, 70]


def test_a_cut_inside_a_gap_is_refused_rather_than_bridged_from_the_future(make_cases):
    with pytest.raises(InputError, match="Train to 2020-03-02"):
        cut(make_cases([10, 20, np.nan, 70]), 3)


def test_a_revision_lowers_the_past_only_once_it_is_known(make_cases):
    cases = make_cases([10, 50, 60, 40, 45])
    assert cut(cases, 3).confirmed.tolist() == [10, 50, 60]
    assert cut(cases, 5).confirmed.tolist() == [10, 40, 40, 40, 45]
    assert cases.daily("Town")["confirmed"].max() == 60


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
        ({"recovered": np.nan}, "no recoveries are reported"),
        ({"deaths": np.nan}, "no deaths are reported"),
        ({"recovered": [0, 1, np.nan]}, "not reported after 2020-03-02"),
        ({"population": np.nan}, "--population"),
        ({"population": 9}, "population of only 9"),
        ({"recovered": [5, 7, 9]}, "no active case"),
    ],
)
def test_what_an_seir_model_lacks_is_named(make_cases, counts, message):
    with pytest.raises(InputError, match=message):
        cut(make_cases([5, 7, 9], **counts), 3).for_compartments()
