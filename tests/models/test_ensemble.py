import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib import CaseTable, InputError
from epilib.evaluate import interval_scores, recorded_league
from epilib.evaluate.backtesting.standings import mean_scores
from epilib.models import TARGETS, Ensemble

WEEKDAYS = np.array([1.3, 1.2, 1.1, 1.1, 1.1, 0.7, 0.5])


def daily(new, **more):
    dates = pd.date_range("2021-03-01", periods=len(new))
    return CaseTable(pd.DataFrame({"region": "Town", "date": dates, "new_cases": new, **more}))


def test_names_and_calendar_dates_do_not_matter(bundled):
    cases = bundled.select(["Italy", "Spain", "Germany", "Iran", "Hubei"]).until("2020-04-20")
    names = {name: name[::-1] for name in cases.regions}
    moved = cases.frame.assign(
        region=cases.frame["region"].map(names), date=cases.frame["date"] + pd.Timedelta(days=1003)
    )
    for target in TARGETS:
        one = Ensemble().fit(cases, regions="Italy").forecast(3, target)
        other = Ensemble().fit(CaseTable(moved), regions="ylatI").forecast(3, target)
        np.testing.assert_allclose(one.quantiles, other.quantiles, rtol=1e-6)


def test_it_learns_from_the_other_regions(bundled):
    alone, among = (
        epilib.forecast(cases, "Italy", train_end="2020-04-10").series
        for cases in (bundled.select("Italy"), bundled)
    )
    assert abs(alone / among - 1).max() > 0.01


def test_a_steady_state_stays(make_cases):
    confirmed = 200.0 * np.arange(1, 121)
    forecast = Ensemble().fit(make_cases(confirmed, (confirmed - 2800).clip(0)))
    np.testing.assert_allclose(forecast.forecast(21).series, 2800, rtol=0.05)
    np.testing.assert_allclose(forecast.forecast(21, "new_cases").series, 200, rtol=0.03)


@pytest.mark.parametrize("days_reported", [3650, 200])
def test_people_can_be_infected_again_after_a_year(days_reported):
    """Ten years of about 100 cases a day have come within 500 of the population."""
    dates = pd.date_range(end="2021-03-01", periods=3650)
    confirmed = np.random.default_rng(0).poisson(100, len(dates)).cumsum()
    rows = pd.DataFrame({"region": "Town", "date": dates, "confirmed": confirmed})
    rows["population"] = confirmed[-1] + 500
    fit = Ensemble().fit(CaseTable(rows.tail(days_reported)))
    np.testing.assert_allclose(fit.forecast(21, "new_cases").series, 100, rtol=0.15)

    # Counting noise would widen a forecast's interval anyway, so this asks the error model itself.
    paths = {"Town": fit.only.predict("cumulative", 21)}
    last_total = fit.model.quantiles(fit, "cumulative", paths)[0, -1]
    assert np.median(last_total) - confirmed[-1] == pytest.approx(2100, rel=0.1)
    assert last_total.max() > np.median(last_total) + 50


def test_a_young_outbreak_cannot_pass_its_population():
    fit = Ensemble().fit(daily([100.0] * 100, population=10_500))
    assert fit.forecast(21, "new_cases").series.sum() == pytest.approx(500)


@pytest.mark.parametrize("days", [70, 73])
def test_the_weekday_pattern_goes_on(days):
    new = np.resize(1000 * WEEKDAYS, days + 14)
    np.testing.assert_allclose(
        Ensemble().fit(daily(new[:days])).forecast(14, "new_cases").series, new[days:], rtol=0.08
    )


def test_the_case_targets_agree(bundled):
    fit = Ensemble().fit(bundled.select("Germany"), "2020-04-20")
    new = fit.forecast(14, "new_cases").series
    total = bundled.daily("Germany").at["2020-04-20", "confirmed"] + new.cumsum()
    np.testing.assert_allclose(fit.forecast(14, "cumulative").series, total)
    np.testing.assert_allclose(
        fit.forecast(2, "weekly_cases").series, [new[:7].sum(), new[7:].sum()]
    )


@pytest.mark.parametrize("last", [[0, 0], [np.nan, np.nan], [300, 100], [1000, 200], []], ids=str)
def test_late_reports_are_not_taken_for_a_fall(last):
    cases = daily([1000.0] * 68 + last)
    forecast = epilib.forecast(cases, target="weekly_cases", train_end="2021-05-09")
    np.testing.assert_allclose(forecast.series, 7000, rtol=0.03)
    assert forecast.series.index[0] == pd.Timestamp("2021-05-16")


def test_a_cut_a_week_past_the_table_is_refused():
    with pytest.raises(InputError, match="outside the data"):
        epilib.forecast(daily([1000.0] * 63), train_end="2021-05-09")


@pytest.mark.parametrize("target", TARGETS)
def test_a_file_with_only_new_cases_is_enough(cli, target):
    dates = pd.date_range("2021-03-01", periods=40).strftime("%Y-%m-%d")
    Path("new.csv").write_text("date,new_cases\n" + "".join(f"{day},50\n" for day in dates))
    result = cli("forecast", "--data", "new.csv", "--target", target, "--horizon", 1)
    rows = pd.read_csv(io.StringIO(result.stdout))
    expected = {"active": 700, "cumulative": 2050, "new_cases": 50, "weekly_cases": 350}[target]
    assert len(rows) == 24 and rows["value"][0] == pytest.approx(expected, rel=0.03)
    assert ("active cases are estimated" in result.stderr) == (target == "active")


def test_an_unknown_member_is_named():
    with pytest.raises(InputError, match="'members' cannot be 'lstm'"):
        Ensemble(members="rate+lstm")


@pytest.mark.pinned
def test_a_recorded_monday_of_the_hub_comes_out_again():
    from epilib.sources import hub

    saturday = pd.Timestamp("2021-12-18")  # its table ends two days early
    forecast = epilib.forecast(
        hub.cases("2021-12-20"), target="weekly_cases", horizon=4, train_end=saturday
    )
    scores = interval_scores(hub.weekly_truth(), forecast.quantiles)
    recorded = mean_scores(recorded_league("hub"), ["model", "reference_date"]).loc[
        "ensemble", saturday
    ]
    assert scores["log_wis"].mean() == pytest.approx(recorded["log_wis"], rel=1e-3)


def test_recorded_rows_of_the_books_league_come_out_again():
    models = {"ensemble": "ensemble", "seir": "seir"}
    scores = epilib.backtest(
        region="Italy", models=models, origins=["2020-04-19"], progress=False
    ).scores
    both = recorded_league("book").merge(
        scores, on=["model", "reference_date", "location", "horizon"]
    )
    assert len(both) == 6
    np.testing.assert_allclose(both["log_wis_x"], both["log_wis_y"], rtol=1e-3)
