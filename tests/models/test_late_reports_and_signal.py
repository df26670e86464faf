"""The weekly ensemble with incomplete reports, and with a signal. All data here are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib import CaseTable, InputError, find_problems
from epilib.evaluate import interval_scores
from epilib.models import Ensemble
from epilib.series.revisions import completeness, detached
from epilib.series.versions import Versions

AWKWARD = Path(__file__).parents[1] / "awkward"
END = pd.Timestamp("2025-10-25")


def table(by_place, end=END, **facts):
    """Return a table of weeks that end on the same day. NaN stands for no row."""
    frame = pd.DataFrame(by_place, dtype=float)
    frame.index = pd.date_range(end=end, periods=len(frame), freq="7D", name="date")
    rows = frame.rename_axis(columns="region").stack().dropna().rename("new_cases").reset_index()
    return CaseTable(rows, "week").noting(target="weekly_cases", missing="unknown").noting(**facts)


def versioned(final, reported):
    """Return nine weekly versions. `reported(place, age, version)` is the proportion in each."""
    final = pd.DataFrame(final)
    tables = {}
    for version in range(9):
        weeks = final[: len(final) - 8 + version]
        ages = np.arange(len(weeks))[::-1]
        counts = {
            place: (weeks[place] * [reported(place, age, version) for age in ages]).round()
            for place in final
        }
        end = END - pd.Timedelta(weeks=8 - version)
        tables[end] = table(counts, end)
    return tables[END].noting(versions=Versions(tuple(tables), tuple(tables), tables.__getitem__))


def next_week(cases, region):
    """Return the 95% interval and the median."""
    quantiles = Ensemble().fit(cases, regions=region).forecast(1).quantiles
    return quantiles[[0.025, 0.5, 0.975]].iloc[0].tolist()


def steady(places, level=400, weeks=30):
    random = np.random.default_rng(0)
    return {place: random.poisson(level, weeks).astype(float) for place in places}


def test_revisions_are_learnt_for_as_long_as_they_last_and_place_by_place():
    def reported(place, age, version):
        return min((age + 1) / 8, 1) if place == "Slow" else 1

    cases = versioned(steady(["A", "B", "Slow"]), reported)
    proportions = completeness(cases, cases.regions, 10).proportion
    np.testing.assert_allclose(proportions[:2], 1, atol=0.01)
    np.testing.assert_allclose(proportions[2], np.minimum(np.arange(10, 0, -1) / 8, 1), atol=0.04)
    assert next_week(cases, "Slow")[1] == pytest.approx(400, rel=0.12)
    np.testing.assert_array_equal(
        completeness(detached(cases), cases.regions, 10).proportion, proportions
    )


def test_a_restatement_of_all_weeks_is_not_taken_for_late_reports():
    cases = versioned(steady(["A"]), lambda place, age, version: 1 if version < 6 else 1.5)
    np.testing.assert_allclose(completeness(cases, ["A"], 12).proportion, 1, atol=0.01)


def test_a_late_place_is_judged_by_the_age_of_its_own_last_report():
    def reported(place, age, version):
        if place != "Late":
            return 1
        return np.nan if age < 3 else 0.1 if age == 3 else 1

    cases = versioned(steady(["A", "Late"]), reported)
    assert next_week(cases, "Late")[1] == pytest.approx(400, rel=0.15)


def test_first_reports_of_zero_are_completed():
    low, median, high = next_week(epilib.load(AWKWARD / "first-reports-zero.csv"), None)
    assert low < 15 and 19 < median < 30 and high > 35


def test_three_zeros_in_a_large_place_are_completed_too():
    cases = versioned(steady(["A"]), lambda place, age, version: age >= 3)
    assert next_week(cases, "A")[1] == pytest.approx(400, rel=0.1)


def test_an_unreliable_first_report_widens_the_nowcast_and_the_forecast():
    def width(first_proportions):
        cases = versioned(
            steady(["A"]), lambda place, age, version: first_proportions[version] if age == 0 else 1
        )
        low, _, high = next_week(cases, "A")
        nowcast = Ensemble().fit(cases).nowcast().loc["A", END]
        assert nowcast[0.5] == pytest.approx(steady(["A"])["A"][-1], rel=0.06)
        return np.array([high - low, nowcast[0.975] - nowcast[0.025]])

    assert (width([0.6, 1, 0.8, 0.6, 1, 0.8, 0.6, 1, 0.8]) > width([0.8] * 9) + 80).all()


def test_the_nowcast_of_a_final_report_is_that_report_in_its_own_unit():
    rates = table({"A": np.linspace(1, 2.5, 20)}, kind="rate")
    for model in ("ensemble", "flat"):
        np.testing.assert_allclose(epilib.make_model(model).fit(rates).nowcast(), 2.5)


def test_the_nowcast_of_a_doubtful_report_covers_both_explanations():
    nowcast = Ensemble().fit(table({"A": [400] * 20 + [40]})).nowcast().iloc[0]
    assert nowcast[0.025] <= 40 < nowcast[0.5] < 400 <= nowcast[0.975]


@pytest.mark.parametrize("lacking", [np.nan, 0])
def test_a_late_place_gets_a_wider_forecast_until_it_has_stopped(lacking):
    def late_by(weeks):
        counts = steady(["A", "Late"])
        counts["Late"][30 - weeks :] = lacking
        return next_week(table(counts), "Late")

    on_time_low, _, on_time_high = late_by(0)
    low, median, high = late_by(4)
    assert median == pytest.approx(400, rel=0.1)
    assert high - low > 1.5 * (on_time_high - on_time_low)
    with pytest.raises(InputError, match="Late last reported"):
        late_by(6)


def test_a_late_place_follows_the_others_if_they_move_together():
    rising = 100 * 1.2 ** np.arange(15)
    counts = dict.fromkeys("ABCDEFGH", rising) | {"Late": [*rising[:-3], *[np.nan] * 3]}
    nowcast = Ensemble().fit(table(counts)).nowcast().loc["Late", END]
    assert nowcast[0.5] == pytest.approx(rising[-1], rel=0.1)


def test_the_zeros_of_a_ragged_series_are_not_believed_but_those_between_outbreaks_are():
    ragged = table({"A": [0, 0, 10, 20, 45] * 8 + [0] * 6})
    assert 10 < next_week(ragged, "A")[1] < 45
    assert any("often jumps" in problem.detail for problem in find_problems(ragged))
    assert next_week(ragged.noting(missing="zero"), "A")[1] < 2
    assert next_week(table({"A": [0, 0, 0, 0, 0, 0, 45] * 6 + [0] * 6}), "A")[1] < 2


def test_a_final_zero_in_a_steady_rate_leaves_the_median_and_widens_the_interval():
    low, median, _ = next_week(epilib.load(AWKWARD / "rate-ends-in-zero.csv"), None)
    assert low < 500 and median == pytest.approx(1700, rel=0.1)


@pytest.mark.parametrize("weeks_ago", [1, 2, 3])
def test_an_earlier_zero_in_a_steady_rate_is_a_gap(weeks_ago):
    rates = steady(["A"], level=1700)
    without_zero = next_week(table(rates, kind="rate"), "A")
    rates["A"][-1 - weeks_ago] = 0
    cases = table(rates, kind="rate")
    assert next_week(cases, "A") == pytest.approx(without_zero, rel=0.05)
    assert any("the rate is zero" in problem.detail for problem in find_problems(cases))
    assert cases.noting(missing="zero").periods("A", END).values[-1 - weeks_ago] == 0


def test_intervals_widen_over_the_new_year_and_only_then():
    def width(end):
        low, median, high = next_week(table(steady(["A"], level=4000), pd.Timestamp(end)), "A")
        return (high - low) / median

    usual = width("2025-06-28")
    assert width("2025-12-13") == width("2026-01-17") == usual
    assert 1.5 * usual < width("2025-12-27") < 2.1 * usual


def epidemics(seed, places=8, weeks=56):
    """Return noisy counts, and a less noisy rate of the same epidemics."""
    random = np.random.default_rng(seed)
    growth = 0.15 * np.sin(np.arange(weeks) / 4)[:, None] + random.normal(0, 0.08, (weeks, places))
    level = pd.DataFrame(np.exp(growth.cumsum(axis=0))).add_prefix("P")
    counts = (100 * level * random.lognormal(0, 0.2, level.shape)).round()
    return counts, level * random.lognormal(0, 0.05, level.shape)


def test_a_good_signal_helps_and_one_of_pure_noise_costs_under_two_percent():
    totals = dict.fromkeys(["none", "good", "noise"], 0.0)
    for seed in range(8):
        counts, rates = epidemics(seed)
        noise = np.random.default_rng(100 + seed).lognormal(0, 0.5, rates.shape)
        signals = {
            "none": None,
            "good": table(rates[:-4], kind="rate"),
            "noise": table(pd.DataFrame(noise, columns=rates.columns)[:-4], kind="rate"),
        }
        cases = table(counts[:-4])
        for name, signal in signals.items():
            quantiles = Ensemble().fit(cases.noting(signal=signal)).forecast(4).quantiles
            totals[name] += interval_scores(counts[-4:].T.stack().to_numpy(), quantiles)[
                "wis"
            ].sum()
    assert totals["good"] < 0.97 * totals["none"]
    assert totals["noise"] < 1.02 * totals["none"]


def test_changing_the_signal_after_the_origin_changes_no_forecast():
    counts, rates = epidemics(0, places=3)
    cases = table(counts)

    def forecast(first_changed):
        changed = rates.copy()
        changed[first_changed:] *= 3
        signal = table(changed, kind="rate")
        origin = END - pd.Timedelta(weeks=4)
        return epilib.forecast(cases, train_end=origin, signal=signal).to_csv()

    unchanged = forecast(len(rates))
    assert forecast(len(rates) - 4) == unchanged
    assert forecast(len(rates) - 5) != unchanged  # this is the origin's own week


def test_a_signal_stands_in_for_late_reports_and_a_place_without_one_is_still_forecast():
    counts, rates = epidemics(1)
    counts.loc[len(counts) - 3 :, "P0"] = np.nan
    rates.loc[len(rates) - 3 :, "P0"] *= [1.3, 1.6, 2]
    cases = table(counts)
    with_signal = Ensemble().fit(cases.noting(signal=table(rates.drop(columns="P1"), kind="rate")))
    medians = with_signal.forecast(1).values.iloc[0]
    medians_alone = Ensemble().fit(cases).forecast(1).values.iloc[0]
    weights = with_signal.forecaster.signal_weights
    assert weights["P1"] == 0 and weights["P0"] > weights["P2"] > 0
    assert medians["P0"] > 1.3 * medians_alone["P0"]
    assert medians["P1"] == pytest.approx(medians_alone["P1"], rel=0.1)


def test_a_signal_is_completed_by_its_own_revisions():
    counts, rates = epidemics(2, places=3)
    visits = 1000 * rates
    incomplete = versioned(visits, lambda place, age, version: 0.6 if age == 0 else 1)
    forecasts = [
        Ensemble().fit(table(counts).noting(signal=signal)).forecast(1).values
        for signal in (table(visits), incomplete)
    ]
    np.testing.assert_allclose(*forecasts, rtol=0.01)
