"""What is forecast when the user names no target. A rate is never summed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epilib

AWKWARD = Path(__file__).parents[1] / "awkward"


def test_a_rate_that_an_option_names_is_forecast_as_reported():
    path = AWKWARD / "rate-named-by-option.csv"
    forecast = epilib.forecast(path, columns={"new_cases": "ili_rate"})
    assert forecast.target == "weekly_cases"
    assert forecast.series.iloc[0] == pytest.approx(5.1, abs=0.2)


def test_a_plain_weekly_count_keeps_the_default_that_programs_rely_on():
    assert epilib.load(AWKWARD / "plain-weekly.csv").settings.target == "active"


@pytest.mark.parametrize("days_between", [[1], [3, 4, 2, 5, 9]], ids=["daily", "irregular"])
def test_a_rate_by_day_is_not_summed(days_between):
    days = np.resize(days_between, 30).cumsum()
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(days, unit="D")
    rates = pd.DataFrame({"date": dates, "ili_rate": [5.1, 5.2, 5.0] * 10})
    forecast = epilib.forecast(rates, columns={"new_cases": "ili_rate"}, model="flat")
    assert forecast.target == "new_cases"
    assert forecast.series.iloc[0] == pytest.approx(5.1, abs=0.2)
