"""What each of the simple models computes."""

import numpy as np
import pytest

from epilib import InputError, make_model
from epilib.models import SEIR, Flat, Rates, State, Trend, as_cases, simulate


def test_flat_holds_each_targets_last_value(make_cases):
    fit = Flat().fit(make_cases(np.arange(1, 10) ** 2, recovered=1))
    held = {"active": 80, "cumulative": 81, "new_cases": 17, "weekly_cases": 77}
    for target, value in held.items():
        assert fit.forecast(2, target).series.tolist() == [value, value]


@pytest.mark.parametrize(("damping", "doublings"), [(1, [1, 2]), (0.5, [0.5, 0.75]), (0, [0, 0])])
def test_trend_damps_growth_on_the_log_scale(make_cases, damping, doublings):
    forecast = Trend(damping=damping).fit(make_cases(2.0 ** np.arange(1, 11) - 1)).forecast(2)
    np.testing.assert_allclose(forecast.series, 1024 * 2.0 ** np.array(doublings) - 1)


def test_seir_recovers_known_rates_and_continues_the_curve():
    path = simulate(State(1e6, 70, 40, 5), Rates(0.45, 1 / 7, 0.08), 50)
    fit = SEIR().fit(as_cases(path), "2020-01-31")
    assert fit.only.rates == pytest.approx((0.45, 1 / 7, 0.08, 0), rel=1e-4)
    assert fit.only.path.E[0] == pytest.approx(70, rel=1e-3)
    np.testing.assert_allclose(fit.forecast(20).series, path.I[31:], rtol=1e-3)


def test_seir_recovers_sigma_once_the_peak_is_in_the_data():
    path = simulate(State(1e6, 70, 40, 5), Rates(0.5, 0.25, 0.08), 100)
    rates = SEIR(fit_sigma=True).fit(as_cases(path)).only.rates
    assert rates == pytest.approx((0.5, 0.25, 0.08, 0), rel=1e-4)


def test_options_are_read_from_text():
    model = make_model("observer", window="4", trends="false")
    assert (model.window, model.trends) == (4, False)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("obsever", {}, "Did you mean 'observer'"),
        ("observer", {"windw": 3}, "parameter 'windw'. Did you mean 'window'"),
        ("observer", {"window": 1}, "'window' cannot be 1"),
        ("observer", {"window": 2}, r"last_window \(3\) cannot be longer"),
        ("observer", {"e0": "nan"}, "'e0' cannot be"),
        ("lstm", {"epochs": "many"}, "'epochs' cannot be 'many'"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        make_model(name, **options)


def test_the_naive_forecast_of_months_continues_the_last_months_daily_cases(make_cases):
    cases = make_cases(100 * np.arange(1, 62))  # 100 cases a day, to 30 April
    forecast = Flat().fit(cases).forecast(2, "monthly_cases")
    assert list(forecast.series) == pytest.approx([3100, 3000])
