"""The numbers that the chapter `this-week` puts into words."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epilib.book import ThisWeek
from epilib.models.renewal import generation_time

AWKWARD = Path(__file__).parents[1] / "awkward"
WEEKS = pd.date_range("2025-09-06", periods=14, freq="7D")
INFLUENZA = generation_time(2.6, 1.5)


def page_for(rows, tmp_path, region=None, **options):
    pd.DataFrame(rows).to_csv(tmp_path / "counts.csv", index=False)
    return ThisWeek(tmp_path / "counts.csv", region, "latest", 4, 0, **options)


def test_the_chance_of_a_rise_agrees_with_the_median_as_it_is_shown(tmp_path):
    rows = {"week_ending": WEEKS, "new_cases": [9, 7, 11, 8, 10, 9, 12, 7, 9, 10, 8, 9, 10, 9]}
    page = page_for(rows, tmp_path)
    for median in page.quantiles[0.5]:
        shown = int(page.number(median))
        date = page.quantiles[0.5].eq(median).idxmax()
        for level in (shown - 0.4, shown, shown + 0.4):  # all of these are shown alike
            assert page.chance_above(level)[date] <= 0.5
        assert page.chance_above(shown - 1)[date] >= 0.5


def test_a_place_whose_reports_are_complete_does_not_get_the_others_revisions(tmp_path):
    """The first reports of two cities are a fifth too low, and the village's are complete."""
    rows = []
    for place, first, final in [("A", 800, 1000), ("B", 1600, 2000), ("Village", 20, 20)]:
        for last_week in WEEKS:
            for week in WEEKS[last_week >= WEEKS]:
                count = first if week == last_week else final
                version = last_week + pd.Timedelta(days=4)
                rows.append(
                    {"as_of": version, "region": place, "week_ending": week, "new_cases": count}
                )
    page = page_for(rows, tmp_path, "Village")
    assert page.growth_to_come == pytest.approx(1, abs=0.02)
    assert page_for(rows, tmp_path, "A").growth_to_come == pytest.approx(1.25, abs=0.02)
    assert "uses the recent revisions of all 3 regions" in page.revisions()
    assert "8 weeks had a mean of 20.0 when first reported, and now have 20.0" in page.revisions()


def test_a_first_report_of_zero_is_completed_in_words_and_in_the_incidence():
    page = ThisWeek(AWKWARD / "first-reports-zero.csv", None, "latest", 4, 0)
    assert 18 < page.level < 30
    assert f"from 0 to {page.number(page.level)}" in page.revisions()
    assert page.incidence.iloc[-7:].sum() == pytest.approx(page.level)


def test_the_page_can_show_what_the_signal_changed(tmp_path):
    weeks = pd.date_range(end="2025-11-01", periods=60, freq="7D")
    epidemic = 500 * np.exp(np.sin(np.arange(60) / 4))
    noise = np.random.default_rng(0).lognormal(0, 0.2, 60)
    rows = {"week_ending": weeks, "admissions": (epidemic * noise).round()}
    signal = pd.DataFrame({"week_ending": weeks, "visits": epidemic.round()})
    page = page_for(rows, tmp_path, signal=signal)
    alone = page_for(rows, tmp_path)
    assert page.signal.tolist() == epidemic.round().tolist() and alone.signal.empty
    assert page.signal_weight > 0.2 and alone.signal_weight == 0
    pd.testing.assert_frame_equal(page.quantiles_without_signal, alone.quantiles)
    assert not page.quantiles.equals(alone.quantiles)


def test_daily_versions_are_not_said_to_be_allowed_for(tmp_path):
    days = pd.date_range("2025-09-01", periods=40)
    rows = [
        {"as_of": version, "date": date, "new_cases": 90 if date == version else 100}
        for version in days[-3:]
        for date in days[days <= version]
    ]
    assert "does not revise the last report" in page_for(rows, tmp_path).revisions()


def test_fast_growth_in_weekly_counts_is_not_capped(tmp_path):
    rate = 0.29  # per day
    truth = 1 / (INFLUENZA @ np.exp(-rate * np.arange(1, len(INFLUENZA) + 1)))
    counts = np.round(100 * np.exp(7 * rate * np.arange(6)))
    page = page_for({"week_ending": WEEKS[:6], "new_cases": counts}, tmp_path)
    low, median, high = page.reproduction_number(INFLUENZA, 0.12).iloc[-1]
    assert truth > 1.9 and median == pytest.approx(truth, rel=0.01)
    assert 1 < low < truth < high


@pytest.mark.parametrize(("months_ago", "has_passed"), [(3, False), (6, True)])
def test_a_forecast_of_four_months_has_passed_only_after_them(tmp_path, months_ago, has_passed):
    months = pd.period_range(end=pd.Period.now("M") - months_ago, periods=30)
    page = page_for({"month": months.astype(str), "new_cases": 50 + np.arange(30) % 7}, tmp_path)
    assert page.monthly
    assert ("months have passed" in page.freshness()) == has_passed
    assert "weeks" not in page.freshness()


def test_an_origin_inside_a_month_is_compared_with_the_last_whole_month(tmp_path):
    months = pd.period_range("2022-01", "2024-06", freq="M")
    counts = pd.Series(100 + 20 * np.arange(len(months)), months.astype(str), name="new_cases")
    counts.rename_axis("month").to_csv(tmp_path / "months.csv")
    page = ThisWeek(tmp_path / "months.csv", None, "2024-04-12", 2, 0)
    assert page.level == counts["2024-03"] == 620


def test_earlier_years_are_moved_by_52_weeks(tmp_path):
    weeks = pd.date_range(end="2026-01-10", periods=120, freq="7D")
    counts = 100 + np.arange(120)
    page = page_for({"week_ending": weeks, "new_cases": counts}, tmp_path)
    assert page.same_time_in_earlier_years().to_dict() == {2025: 219 - 52, 2024: 219 - 104}
    assert page.earlier_years()[2025]["2026-01-17"] == 219 - 51


def test_past_origins_need_four_reports_and_a_version_of_their_own(tmp_path):
    page = page_for({"week_ending": WEEKS, "new_cases": 50 + np.arange(14) % 3}, tmp_path)
    assert list(page.past_origins(26)) == list(WEEKS[3:-1])
    assert page.past_origins(0).empty

    rows = [
        {"as_of": last_week + pd.Timedelta(days=4), "week_ending": week, "new_cases": 50}
        for last_week in WEEKS[-3:]
        for week in WEEKS[last_week >= WEEKS]
    ]
    assert list(page_for(rows, tmp_path).past_origins(26)) == list(WEEKS[-3:-1])


def test_the_signal_ends_at_the_origin_and_its_late_version_is_disclosed(tmp_path):
    admissions = pd.DataFrame({"region": "A", "week_ending": WEEKS, "new_cases": 50})
    admissions.to_csv(tmp_path / "counts.csv", index=False)
    visits = admissions.assign(new_cases=1000 + np.arange(14) % 3, as_of="2025-12-10")
    page = ThisWeek(tmp_path / "counts.csv", None, WEEKS[9], 4, 0, signal=visits)
    assert page.signal.tolist() == visits["new_cases"][:10].tolist()
    assert "For 2 forecast origins" in page.revised_signal(WEEKS[8:10])
    assert page.revised_signal(WEEKS[-1:]) == ""
