"""A second signal: how it is put into the main table's terms, and what a model may see of it."""

import json
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib import InputError
from epilib.evaluate.backtesting import tasks
from epilib.sources import us_hubs

SATURDAYS = pd.date_range("2025-01-04", periods=12, freq="7D")
ORIGIN = SATURDAYS[7]
DAY = pd.Timedelta(days=1)


def series(places=("Ohio", "Texas"), dates=SATURDAYS, header="new_admissions"):
    """Return rows whose value is 100 plus the number of the date."""
    rows = [(place, date, 100.0 + n) for place in places for n, date in enumerate(dates)]
    return pd.DataFrame(rows, columns=["state", "date", header])


def versions(delay, first=0):
    """Return a version for each week, `delay` days after it. Version n holds only 1000 + n."""
    tables = [
        series(dates=SATURDAYS[: n + 1]).assign(new_admissions=1000.0 + n, as_of=end + delay * DAY)
        for n, end in enumerate(SATURDAYS)
    ]
    return pd.concat(tables[first:])


def seen_by_a_model(cases, origin=ORIGIN):
    return epilib.make_model("flat").fit(cases, origin).training.table.signal


def values(table, region="Ohio"):
    return table.daily(region)["new_cases"].dropna()


def test_places_are_matched_by_code_and_one_without_a_signal_gets_a_note(caplog):
    cases = epilib.load(series(), signal=series(["OH", "Utah"]))
    assert cases.signal.regions == ["Ohio"]
    assert "There is no signal for Texas" in caplog.text
    assert cases.select("Ohio").signal.regions == ["Ohio"]
    assert cases.select("Texas").signal is None
    assert pickle.loads(pickle.dumps(cases)).signal.checksum == cases.signal.checksum
    assert epilib.load(cases, signal="none").signal is None


def test_a_signal_without_places_belongs_to_the_only_place():
    cases = epilib.load(series(["Ohio"]), signal=series(["Ohio"]).drop(columns="state"))
    assert cases.signal.regions == ["Ohio"]


@pytest.mark.parametrize(
    ("main", "signal", "message"),
    [
        (series(["Ohio"]), series(["Utah"]), "no place in common"),
        (series(), series(dates=pd.date_range("2024-01-31", periods=12, freq="ME")), "by month"),
        (series(dates=pd.date_range("2025-01-01", periods=30)), series(), "weeks or of months"),
        (series(), "absent.csv", "--signal: 'absent.csv' is neither"),
    ],
)
def test_a_signal_that_does_not_fit_is_refused(main, signal, message):
    with pytest.raises(InputError, match=message):
        epilib.load(main, signal=signal)


@pytest.mark.parametrize(
    ("header", "expected"),
    [("positivity", [103, 110, 115]), ("new_cases", [721, 770]), ("confirmed", [7])],
)
def test_days_are_brought_to_the_main_weeks(header, expected):
    days = pd.date_range("2025-01-05", periods=17)  # from a Sunday: two weeks and three days
    cases = epilib.load(series(), signal=series(dates=days, header=header))
    assert cases.signal.facts.step == "week"
    assert values(cases.signal).tolist() == expected


def test_a_signals_only_column_of_numbers_is_taken_whatever_its_header(caplog):
    signal = series(header="test_positivity").assign(test_positivity=[3.5, 2.5, 4.5] * 8)
    assert values(epilib.load(series(), signal=signal).signal).iloc[0] == 3.5
    assert "--" not in "".join(line for line in caplog.messages if "In the signal" in line)
    two_diseases = pd.concat([signal.assign(disease=name) for name in ("flu", "rsv")])
    with pytest.raises(InputError, match="--signal takes no options of its own"):
        epilib.load(series(), signal=two_diseases)


def test_a_week_that_ends_on_another_day_is_never_dated_earlier():
    cases = epilib.load(
        series(), signal=series(dates=SATURDAYS + DAY).rename(columns={"date": "week_end"})
    )
    assert values(cases.signal)[SATURDAYS[1]] == 100


def test_a_model_sees_no_date_after_the_origin():
    cases = epilib.load(series(), signal=series())
    assert seen_by_a_model(cases).end == ORIGIN
    cases.signal.frame.loc[0, "new_cases"] = 5.0
    assert values(seen_by_a_model(cases)).iloc[0] == 5


@pytest.mark.parametrize(
    ("main", "signal", "version"),
    [
        (versions(4), versions(4), 7),
        (versions(4), versions(6), 6),  # the signal comes out after the main series
        (series(), versions(6), 7),
        (series(), versions(11), 6),  # a forecaster does not wait so long
    ],
)
def test_a_model_sees_the_version_that_was_known(main, signal, version):
    seen = seen_by_a_model(epilib.load(main, signal=signal))
    assert set(values(seen)) == {1000 + version}
    assert len(seen.facts.versions.dates) == version + 1


def test_as_of_applies_to_the_signal():
    day = SATURDAYS[5] + 5 * DAY
    from_option = epilib.load(versions(4), signal=versions(4), as_of=day)
    from_method = epilib.load(versions(4), signal=versions(4)).as_of(day)
    for cases in (from_option, from_method):
        assert values(cases.signal).tolist() == [1005] * 6
    assert epilib.load(versions(4), signal=series(), as_of=day).signal.end == SATURDAYS[5]


def test_a_later_version_stands_in_with_a_warning(caplog):
    epilib.forecast(series(), signal=versions(4, first=10), model="flat", train_end=ORIGIN)
    assert "The signal is in its version of 2025-03-19, which is later" in caplog.text


@pytest.mark.parametrize("main", [series(), versions(4)], ids=["plain", "versioned"])
def test_each_origin_of_a_backtest_gets_its_own_version(main, monkeypatch):
    seen = {}

    def attempt(task, cases, regions):
        sent = pickle.loads(pickle.dumps(cases))
        seen[task.origin] = set(values(seen_by_a_model(sent, task.origin)))
        return tasks.Done(task.name, {}, {})

    monkeypatch.setattr(tasks, "_attempt", attempt)
    origins = SATURDAYS[6:8]
    epilib.backtest(main, signal=versions(4), models="flat", origins=origins, progress=False)
    assert seen == {SATURDAYS[6]: {1006}, SATURDAYS[7]: {1007}}


def test_a_backtest_does_not_resume_with_another_signal(cli):
    series().to_csv("main.csv", index=False)
    series().to_csv("one.csv", index=False)
    series(["Ohio"]).to_csv("other.csv", index=False)
    command = ["backtest", "--data", "main.csv", "--model", "flat", "--origins", "2025-02-22"]
    for _ in range(2):
        assert cli(*command, "--out", "b", "--signal", "one.csv").exit_code == 0
    for signal in ("other.csv", "none"):
        assert "other settings: signal" in cli(*command, "--out", "b", "--signal", signal).stderr


@pytest.mark.pinned
def test_a_finished_backtest_from_before_signals_still_opens(tmp_path, monkeypatch):
    def run(out, **options):
        origins = "2025-09-06"
        return epilib.backtest("rsv", "Ohio", models="flat", origins=origins, out=out, **options)

    run(tmp_path / "without", signal="none")
    with pytest.raises(InputError, match="other settings: signal"):
        run(tmp_path / "without")

    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("epilib.evaluate.backtesting.plan.DATA_SETS", {})
        run(tmp_path / "old", signal="none")
    assert "signal" not in json.loads((tmp_path / "old/backtest.json").read_text())["settings"]
    assert len(run(tmp_path / "old").scores) == 2


@pytest.mark.pinned
@pytest.mark.parametrize("name", ["flu", "covid", "rsv"])
def test_a_hubs_data_imply_their_emergency_visits(name):
    cases = epilib.load(name)
    signal = cases.signal
    assert (signal.facts.kind, signal.start) == ("rate", pd.Timestamp("2022-10-01"))
    assert set(signal.regions) < set(cases.regions)
    np.testing.assert_array_equal(values(signal), values(epilib.load(f"{name}-ed")))


@pytest.mark.pinned
def test_a_signal_that_came_late_is_not_waited_for():
    known = epilib.load("covid").known_at(pd.Timestamp("2025-08-23"))
    assert (known.end, known.signal.end) == (pd.Timestamp("2025-08-23"), pd.Timestamp("2025-08-16"))


@pytest.mark.pinned
def test_an_implied_signal_that_cannot_be_fetched_stops_nothing(tmp_path, monkeypatch, caplog):
    flu = us_hubs.HUBS["flu"]
    for name in (flu.path(us_hubs.LOCATIONS_FILE), flu.path(flu.file)):
        (tmp_path / name).parent.mkdir(parents=True)
        shutil.copyfile(Path(os.environ["EPILIB_SOURCES"], name), tmp_path / name)
    monkeypatch.setenv("EPILIB_SOURCES", str(tmp_path))
    assert epilib.forecast("flu", "Ohio", model="flat").regions == ["Ohio"]
    assert "The emergency visits are left out" in caplog.text
