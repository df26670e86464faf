import numpy as np
import pytest
from scipy.optimize import linprog

from epilib.models import Observer, Rates, State, as_cases, read_model, simulate
from epilib.models.observer.trends import REMOVAL_CEILING, keep_trend
from epilib.models.observer.window import solve, windows

START = State(1e7, 100, 40, 5)


def test_windows_slide_and_then_shrink():
    assert [(w.start, w.stop) for w in windows(6, 4, 2)] == [(0, 4), (1, 5), (2, 6), (3, 6), (4, 6)]


@pytest.mark.parametrize("objective", ["squares", "minimax"])
def test_known_rates_are_recovered(objective):
    path = simulate(START, Rates(0.4, 0.2, 0.08), 40)
    fit = Observer(e0=100, objective=objective).fit(as_cases(path), "2020-01-31")
    assert fit.only.rates == pytest.approx((0.4, 0.2, 0.08, 0), rel=1e-3)
    np.testing.assert_allclose(fit.forecast(10).series, path.I[31:], rtol=1e-3)


def test_infectious_incubation_is_recovered_in_the_first_window():
    path = simulate(START, Rates(0.4, 0.2, 0.08, 0.1), 10)
    fit = Observer(e0=100, infectious_incubation=True).fit(as_cases(path)).only
    assert fit.path.iloc[0, :4].tolist() == pytest.approx([0.4, 0.2, 0.08, 0.1], rel=1e-2)


def test_the_identifiable_flows_are_recovered_from_a_wrong_e0():
    path = simulate(START, lambda t: Rates(0.4, 0.2, 0.05 if t < 15 else 0.1), 35)
    fit = Observer(e0=40).fit(as_cases(path)).only
    assert fit.rates.gamma == pytest.approx(0.1, rel=1e-3)
    assert fit.inflow.iloc[-1] == pytest.approx(0.2 * path.E[33] / path.I[33], rel=1e-2)


def test_a_two_day_window_leaves_beta_at_its_first_guess(bundled):
    model = Observer(window=2, last_window=2, start=0.3)
    path = model.fit(bundled.select("China"), "2020-02-16").only.path
    np.testing.assert_allclose(path["beta"], 0.3)


def test_minimax_agrees_with_a_linear_programme():
    rng = np.random.default_rng(1)
    A, b = rng.normal(size=(12, 3)), rng.normal(size=12)
    limits = np.column_stack([np.vstack([A, -A]), -np.ones(24)])
    best = linprog([0, 0, 0, 1], limits, np.concatenate([b, -b]), bounds=[(0, 1)] * 3 + [(0, None)])

    def worst(objective):
        return abs(
            A @ solve(lambda x: A @ x - b, lambda x: A, np.full(3, 0.5), objective) - b
        ).max()

    assert worst("minimax") == pytest.approx(best.fun, rel=1e-6)
    assert worst("squares") > 1.01 * best.fun


def test_a_trend_continues_in_one_direction_and_ignores_a_backlog():
    falling = 0.5 * 0.9 ** np.arange(14.0)
    np.testing.assert_allclose(keep_trend(falling, 1, False), falling[-1] * 0.9**0.9, rtol=0.02)
    np.testing.assert_allclose(keep_trend(falling, 3, True), falling[8:13].mean())
    backlog = np.where(np.arange(14) == 10, 0.9, 0.1)
    np.testing.assert_allclose(keep_trend(backlog, 3, True), 0.1)


def test_a_rise_stops_at_the_ceiling_and_a_higher_rate_is_held():
    starting = np.repeat([0.0005, 0.01], 7)
    assert keep_trend(starting, 21, True)[-1] > 0.8
    assert keep_trend(starting, 21, True, ceiling=0.05)[-1] == 0.05
    np.testing.assert_allclose(keep_trend(20 * starting, 21, True, ceiling=0.05), 0.2)


@pytest.mark.parametrize("model", ["observer:window=2,last_window=2", "mseir:shared_rates=false"])
def test_the_ceiling_keeps_new_recoveries_from_emptying_the_hospitals(bundled, model):
    def last(ceiling):
        repair = read_model(model, trends=True, removal_ceiling=ceiling)
        return repair.fit(bundled, "2020-03-22", regions="Belgium").forecast(21).series.iloc[-1]

    now = bundled.daily("Belgium").at["2020-03-22", "active"]
    assert last(1) < now / 10 and last(REMOVAL_CEILING) > now
