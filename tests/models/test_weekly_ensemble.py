"""The ensemble on series of weeks and months, and on versions. All data here are simulated."""

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib import InputError
from epilib.evaluate import interval_scores
from epilib.models import Ensemble
from epilib.series.revisions import completion


def seasons(years, places=1, peak_week=3, swing=1.5, seed=0, end="2025-12-27"):
    rng, dates = np.random.default_rng(seed), pd.date_range(end=end, periods=52 * years, freq="7D")
    angle = 2 * np.pi * (dates.day_of_year.to_numpy() / 365.25 - peak_week / 52)
    wander = np.convolve(rng.normal(0, 0.05, len(dates) + 7), np.ones(8), "valid")
    means = np.outer(rng.uniform(100, 1000, places), np.exp(swing * np.cos(angle) + wander))
    rows = pd.MultiIndex.from_product(
        [[f"P{k}" for k in range(places)], dates], names=["region", "date"]
    )
    return pd.DataFrame({"admissions": rng.poisson(means).ravel()}, rows).reset_index()


def versioned(table, first_share=0.8, count=12):
    """Each week is first reported too low, and is complete a week later."""
    each = []
    for end in np.sort(table["date"].unique())[-count:]:
        rows = table[table["date"] <= end]
        counts = rows["admissions"].mask(rows["date"] == end, rows["admissions"] * first_share)
        each.append(rows.assign(admissions=counts.round(), as_of=end + np.timedelta64(4, "D")))
    return pd.concat(each)


def skill(table, origins, **options):
    scores = epilib.backtest(
        table, models=["flat", "ensemble"], origins=origins, progress=False, **options
    )
    return scores.summary().loc["ensemble"]


@pytest.mark.parametrize("peak_week", [3, 29])
def test_the_season_is_learnt_in_either_hemisphere(peak_week):
    summary = skill(seasons(6, peak_week=peak_week), "2025-01-04:2025-11-29:28")
    assert summary["relative_log_wis"] < 0.75 and summary["coverage_95"] > 0.85


def test_without_a_season_none_is_made_up():
    outlook = Ensemble().fit(epilib.load(seasons(6, swing=0))).only.outlook
    seasonal = Ensemble().fit(epilib.load(seasons(6))).only.outlook
    assert outlook.season.strength < 0.5 < 0.9 < seasonal.season.strength


def test_one_place_with_one_year_gets_a_sound_forecast():
    scores = []
    for seed in range(12):
        table = seasons(2, seed=seed, peak_week=4 * seed)
        said = epilib.forecast(table[:52], horizon=4).quantiles
        scores.append(interval_scores(table["admissions"][52:56].to_numpy(), said))
        assert 0.6 < said[0.5].iloc[0] / table["admissions"][51] < 1.6
    assert pd.concat(scores)["coverage_95"].mean() > 0.85


def test_a_history_teaches_the_season_and_is_cut_at_the_training_end():
    own, history = seasons(1, end="2025-03-29"), seasons(8, places=4, seed=1)

    def said(history):
        return epilib.forecast(own, train_end="2025-01-18", horizon=4, history=history).quantiles

    alone, taught = said(None), said(history)
    assert taught[0.5].iloc[-1] < 0.95 * alone[0.5].iloc[-1]  # the peak is about to pass
    later = history["admissions"].mask(history["date"] > "2025-01-18", 7)
    pd.testing.assert_frame_equal(said(history.assign(admissions=later)), taught)
    with pytest.raises(InputError, match="two series of weeks"):
        said("bundled")


def test_the_last_week_is_corrected_by_earlier_revisions():
    table = seasons(1, places=5)
    cases = epilib.load(versioned(table))
    np.testing.assert_allclose(completion(cases, cases.regions), [[1, 1, 1.25]] * 5, rtol=0.01)
    np.testing.assert_allclose(
        epilib.forecast(cases).values, epilib.forecast(table).values, rtol=0.02
    )


@pytest.mark.parametrize("model", ["ensemble", "trend"])
def test_later_days_and_versions_change_no_forecast(model):
    rows, cut = versioned(seasons(1, places=3)), "2025-11-29"
    later = rows["as_of"] > "2025-12-05"
    tables = (
        rows,
        rows.assign(admissions=rows["admissions"].mask(later, 3 * rows["admissions"])),
        rows[~later],
    )
    first, *others = (epilib.forecast(t, model=model, train_end=cut).to_csv() for t in tables)
    assert others == [first, first]
    assert epilib.forecast(rows[~later], model=model, train_end="latest").to_csv() == first
    assert epilib.forecast(rows, model=model, train_end=cut, as_of="2026-01-01").to_csv() != first


def test_a_week_that_was_not_over_is_not_taken_for_a_fall():
    table = seasons(1)
    rows = table.assign(as_of="2025-12-22", admissions=[*table["admissions"][:-1], 9])
    assert epilib.forecast(rows).to_csv() == epilib.forecast(table[:-1]).to_csv()


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_backtest_sees_each_version_and_exports_for_scoringutils(tmp_path, jobs):
    table = seasons(1, places=2)
    rows, split = versioned(table), {"origins": "2025-11-15:latest:1w", "horizon": 2, "jobs": jobs}
    done = epilib.backtest(rows, models=["ensemble"], out=tmp_path, progress=False, **split)
    for stored in done.forecasts():
        fresh = epilib.forecast(rows, train_end=stored.reference_date, horizon=2)
        np.testing.assert_allclose(stored.quantiles, fresh.quantiles, atol=0.006)
    export = pd.read_csv(tmp_path / "scoringutils.csv")
    unit = list(export.columns.drop(["quantile_level", "predicted", "observed"]))
    assert export.groupby(unit).size().tolist() == [23] * len(done.scores)
    week = export.query("location == 'P0' and target_end_date == '2025-11-22'")
    truth = table.set_index(["region", "date"])["admissions"]["P0"]["2025-11-22"]
    assert set(week["observed"]) == {truth}


@pytest.mark.parametrize(
    ("header", "date", "target"),
    [
        ("new_cases", "date", "active"),
        ("admissions", "date", "weekly_cases"),
        ("new_cases", "week_start", "weekly_cases"),
    ],
)
def test_only_a_plain_table_of_cases_defaults_to_active(header, date, target):
    table = seasons(1).rename(columns={"admissions": header, "date": date})
    assert epilib.forecast(table, model="flat").target == target


def test_the_targets_of_a_weekly_series_agree():
    fit = Ensemble().fit(cases := epilib.load(seasons(2)))
    weeks = fit.forecast(3).series
    np.testing.assert_allclose(fit.forecast(21, "new_cases").series.sum(), weeks.sum())
    total = fit.forecast(21, "cumulative").series.iloc[-1]
    np.testing.assert_allclose(total, cases.frame["confirmed"].iloc[-1] + weeks.sum())
    np.testing.assert_allclose(fit.forecast(21, "active").series.iloc[-1], weeks[1:].sum())


def test_months_are_forecast_by_month():
    months = pd.period_range("2015-01", "2025-05", freq="M")
    counts = np.random.default_rng(0).poisson(900 + 600 * np.sin(np.pi * months.month / 6))
    table = pd.DataFrame({"month": months.astype(str), "new_cases": counts})
    said = epilib.forecast(table[:-3]).to_hub().query("output_type == 'median'")
    assert said["target_end_date"].dt.strftime("%m-%d").tolist() == ["03-31", "04-30", "05-31"]
    assert said["horizon"].tolist() == [1, 2, 3]
    np.testing.assert_allclose(said["value"], counts[-3:], rtol=0.2)
    assert skill(table, "2023-01-31:2024-12-31:3m")["relative_log_wis"] < 0.6


def test_the_bundled_weekly_rates(cli):
    said = cli(
        "forecast", "--data", "boston-flu", "--region", "Dorchester", "--model", "flat"
    ).stdout
    assert "2026-05-09,weekly_cases,1,2026-05-16,Dorchester,median,,30.65" in said
