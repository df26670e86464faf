"""Intervals, on outbreaks whose scatter is known."""

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib import CaseTable, plot
from epilib.models import SEIR, Ensemble, Flat, Trend
from epilib.plot.forecasts import draw_fan


def wandering(scatter, regions=60, days=150, seed=0):
    """Active cases whose logarithm takes a random step each day."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 1, (regions, days)) * np.reshape(scatter, (-1, 1))
    confirmed = np.tile(1e6 + 5e4 * np.arange(days), regions)
    rows = pd.MultiIndex.from_product(
        [[f"R{k:02}" for k in range(regions)], pd.date_range("2021-01-01", periods=days)],
        names=["region", "date"],
    )
    counts = {"confirmed": confirmed, "active": 1e5 * np.exp(steps.cumsum(axis=1)).ravel()}
    return CaseTable(pd.DataFrame(counts, rows).reset_index())


def log_width(forecast, low=0.025, high=0.975):
    return np.log(forecast.quantiles[high] / forecast.quantiles[low]).unstack()


@pytest.mark.parametrize("scatter", [0.005, 0.02])
def test_the_flat_forecasts_intervals_are_those_of_a_random_walk(scatter):
    forecast = Flat().fit(wandering(scatter)).forecast(14)
    for days in (3, 7, 14):
        width = log_width(forecast).iloc[:, days - 1].median()
        assert width == pytest.approx(2 * 1.96 * scatter * days**0.5, rel=0.25)


def test_an_unsteady_region_gets_wider_intervals_than_a_steady_one():
    widths = log_width(Flat().fit(wandering([0.005] * 30 + [0.03] * 30)).forecast(7)).iloc[:, -1]
    assert widths[30:].median() > 3 * widths[:30].median()


@pytest.mark.parametrize("target", ["active", "cumulative", "new_cases", "weekly_cases"])
@pytest.mark.slow
def test_coverage_on_real_outbreaks(bundled, target):
    large = [r for r in bundled.regions if bundled.daily(r)["confirmed"].max() > 3000]
    split = {"origins": ["2020-04-19", "2020-05-10"], "target": target, "progress": False}
    summary = epilib.backtest(
        bundled.select(large), models=["flat", "trend", "ensemble"], **split
    ).summary()
    assert (
        summary["coverage_95"].between(0.88, 1).all()
        and summary["coverage_50"].between(0.35, 0.7).all()
    )
    assert summary.at["ensemble", "relative_log_wis"] < 1


@pytest.mark.parametrize("model", [Flat(), Trend(), Ensemble(), SEIR()], ids=lambda m: m.name)
def test_no_quantile_of_a_running_total_falls(model, bundled):
    quantiles = (
        model.fit(bundled.select("Italy"), "2020-04-10").forecast(60, "cumulative").quantiles
    )
    assert (quantiles.iloc[0] >= 147_577).all() and (quantiles.diff()[1:] >= 0).all(axis=None)


@pytest.mark.parametrize("model", [Trend(), Ensemble(), SEIR()], ids=lambda m: m.name)
def test_neither_the_other_regions_asked_for_nor_the_horizon_matter(model, bundled):
    cases = bundled.select(["Italy", "Spain", "Germany", "Iran"])
    alone = model.fit(cases, "2020-04-10", regions="Iran").forecast(10).quantiles
    among = model.fit(cases, "2020-04-10").forecast(30).quantiles
    np.testing.assert_allclose(alone, among.loc[alone.index], rtol=1e-9)


def test_a_model_that_missed_a_fortnight_ago_gets_wider_intervals(bundled):
    fit = SEIR().fit(bundled.select("Italy"), "2020-04-10")
    (trial,) = fit.trials
    assert trial.train_end == pd.Timestamp("2020-03-27")
    wide = log_width(fit.forecast(7), 0.25, 0.75)
    fit.trials.clear()
    assert (wide > 1.05 * log_width(fit.forecast(7), 0.25, 0.75)).all(axis=None)


def test_a_band_that_reaches_zero_is_whole_on_a_log_scale():
    levels = {0.025: [5, 0, 0], 0.25: [50, 5, 0], 0.75: [200, 1e3, 1e4], 0.975: [1e3, 1e5, 1e7]}
    _, ax = plot.panels()
    draw_fan(ax, pd.DataFrame(levels, pd.date_range("2020-03-01", periods=3)), plot.BLUE)
    plot.count_axis(ax, "Cases", log=True)
    corners = [ax.transData.transform(band.get_paths()[0].vertices) for band in ax.collections]
    assert len(corners) == 2 and np.isfinite(corners).all()
