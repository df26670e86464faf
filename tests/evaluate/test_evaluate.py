import runpy

import numpy as np
import pandas as pd
import pytest

from epilib import InputError, mae, mape, rmse
from epilib.evaluate import default_split, milestones, recorded_repairs
from epilib.paths import DATA

DAYS = pd.date_range("2020-03-01", periods=5)


def test_scores_by_hand():
    truth, forecast = [100, 200], [110, 160]
    assert mape(truth, forecast) == pytest.approx(15)
    assert mae(truth, forecast) == 25
    assert rmse(truth, forecast) == pytest.approx(850**0.5)


def test_a_true_zero_is_left_out_of_mape_only():
    assert mape([0, 100], [30, 110]) == pytest.approx(10)
    assert mae([0, 100], [30, 110]) == 20
    assert np.isnan(mape([0, 0], [1, 1]))


def test_series_are_matched_by_date_and_unknown_days_left_out():
    truth = pd.Series([1, 10, np.nan, 20], DAYS[:4])
    assert mae(truth, pd.Series([11, 0, 23, 99], DAYS[1:])) == 2
    assert np.isnan(rmse(truth, pd.Series([5], DAYS[4:])))


def test_a_missing_forecast_is_not_excused():
    assert np.isnan(mae([1, 2], [1, np.nan]))
    with pytest.raises(InputError, match="shape"):
        mae([1, 2], [1])


def test_milestones():
    assert milestones(pd.Series([1, 500, 40, 4, 0], DAYS)) == (DAYS[1], 500, DAYS[3])
    assert milestones(pd.Series([1, 500, 40, 30, 20], DAYS)) == (DAYS[1], 500, None)
    assert milestones(pd.Series([1, 2, 3, 4, 5], DAYS)) == (None, 5, None)


def test_the_default_split(make_cases):
    def split(confirmed):
        return f"{default_split(make_cases(confirmed), 'Town')[0]:%m-%d}"

    assert split(np.arange(60) * 25) == "04-02"  # 100 cases on 5 March
    assert split(np.arange(20) * 25) == "03-20"
    assert split(np.arange(40)) == "04-09"


@pytest.mark.slow
def test_recorded_scores_are_what_the_models_give_today(bundled):
    pytest.importorskip("torch")
    script, recorded = runpy.run_path(DATA / "record_repairs.py"), recorded_repairs()
    assert set(recorded.index) <= set(script["held_out"](bundled))
    region = "Zhejiang"  # It has the fewest training days, so its networks are the quickest.
    for method, error in recorded.loc[region].items():
        assert script["score"](bundled, region, method)["mape"] == pytest.approx(error, abs=0.011)
