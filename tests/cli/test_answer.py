"""Beside its CSV, `epilib forecast` tells a person the answer on standard error."""

import io
from pathlib import Path

import pandas as pd
import pytest

import epilib

ITALY = ["--region", "Italy", "--train-end", "2020-04-10", "--model", "flat"]
COUNTS = [212, 219, 231, 204, 199, 225, 218, 207, 230, 211, 212, 208]


def forecast_of(cli, columns, *options, freq="7D"):
    """Forecast a file with these columns, and return the lines of standard error."""
    length = len(next(iter(columns.values())))
    dates = pd.date_range("2024-01-06", periods=length, freq=freq)
    pd.DataFrame({"date": dates, **columns}).to_csv("town.csv", index=False)
    result = cli("forecast", "--data", "town.csv", "--model", "flat", *options)
    assert result.exit_code == 0, result.stderr
    return result.stderr.splitlines()


def answer_in(result):
    """Return the lines of the answer, with single spaces."""
    answer = result.stderr[result.stderr.index("Forecast for ") :]
    return [" ".join(line.split()) for line in answer.splitlines()]


def test_the_answer_gives_the_numbers_of_the_csv_for_four_of_21_days(cli):
    result = cli("forecast", *ITALY)
    assert (
        result.stdout == epilib.forecast(region="Italy", train_end=ITALY[3], model="flat").to_csv()
    )
    rows = pd.read_csv(io.StringIO(result.stdout))
    values = rows.set_index(["target_end_date", "output_type_id"])["value"]
    assert answer_in(result) == [
        "Forecast for Italy, by flat, from 2020-04-10: Active cases.",
        "Last report: 98,273 on 2020-04-10.",
        "date median 95% interval",
        *(
            f"{day} 98,273 {values[day, 0.025]:,.0f} to {values[day, 0.975]:,.0f}"
            for day in ["2020-04-11", "2020-04-17", "2020-04-24", "2020-05-01"]
        ),
    ]


@pytest.mark.parametrize("horizon", [1, 6, 7, 13, 14, 35, 36, 730])
def test_any_horizon_gives_a_short_answer_from_its_first_day_to_its_last(cli, horizon):
    steps = answer_in(cli("forecast", *ITALY, "--horizon", horizon, "--no-intervals"))[3:]
    last_day = pd.Timestamp("2020-04-10") + pd.Timedelta(days=horizon)
    assert len(steps) <= 6
    assert (steps[0], steps[-1]) == ("2020-04-11 98,273", f"{last_day:%Y-%m-%d} 98,273")


def test_without_intervals_none_are_computed_and_a_file_still_gets_an_answer(cli, monkeypatch):
    monkeypatch.setattr(epilib.Forecast, "quantiles", None)
    result = cli("forecast", *ITALY, "--no-intervals", "--out", "italy.csv")
    assert result.stdout == "" and Path("italy.csv").exists()
    assert answer_in(result)[2:4] == ["date median", "2020-04-11 98,273"]


def test_many_places_get_a_digest_of_the_highest(cli):
    result = cli("forecast", "--data", "boston-flu", "--model", "flat", "--no-intervals")
    heading, which, headers, *rows = answer_in(result)
    assert heading.startswith("Forecast for 14 regions") and "per 100,000" in heading
    assert which == "The 5 highest forecasts for 2026-05-30 are:"
    assert headers == "region last report median"
    assert len(rows) == 5 and rows[0] == "Dorchester 30.6 30.6"


def test_a_plain_weekly_file_is_told_its_target_in_the_first_line(cli):
    lines = forecast_of(cli, {"new_cases": COUNTS})
    assert lines[0].startswith("The default target") and "--target weekly_cases." in lines[0]
    assert "Last estimate: 420 on 2024-03-23." in lines

    lines = forecast_of(cli, {"new_cases": COUNTS}, "--target", "weekly_cases")
    assert "Last report: 208 on 2024-03-23." in lines
    assert not any("--target" in line for line in lines)


@pytest.mark.parametrize(
    ("column", "freq", "target"),
    [
        ("new_cases", "D", "new_cases"),
        ("confirmed", "D", "cumulative"),
        ("new_cases", "ME", "monthly_cases"),
    ],
)
def test_other_files_without_active_cases_are_told_theirs(cli, column, freq, target):
    counts = pd.Series(COUNTS * 3)
    values = counts.cumsum() if column == "confirmed" else counts
    lines = forecast_of(cli, {column: values.to_numpy()}, freq=freq)
    assert f"as reported, give --target {target}" in lines[0]


def test_reported_active_cases_and_a_chosen_target_need_no_warning(cli):
    assert "--target" not in cli("forecast", *ITALY).stderr
    lines = forecast_of(cli, {"new_cases": COUNTS}, "--target", "active")
    assert not any("--target" in line for line in lines)


@pytest.mark.parametrize(
    ("target", "words"), [("cumulative", "adds it up"), ("new_cases", "splits it into parts")]
)
def test_a_target_that_takes_a_rate_for_counts_is_named_first(cli, target, words):
    boston = ["--data", "boston-flu", "--region", "Roxbury", "--model", "flat", "--no-intervals"]
    first_line = cli("forecast", *boston, "--target", target).stderr.splitlines()[0]
    assert f"is a rate, but the target {target} {words}" in first_line
    assert "--target weekly_cases" in first_line
