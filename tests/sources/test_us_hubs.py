"""The US hubs' pinned files, and their newest files, which --latest fetches."""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import epilib
from epilib import InputError
from epilib.reader import Reading, read_cases
from epilib.sources import us_hubs

pytestmark = pytest.mark.pinned


@pytest.fixture
def offer_as_newest(tmp_path, monkeypatch):
    """Give a function that puts a pinned file on the main branch of a folder of sources."""
    pinned = Path(os.environ["EPILIB_SOURCES"])

    def offer(pinned_name, repository, file):
        newest = tmp_path / repository / "main" / file
        newest.parent.mkdir(parents=True)
        shutil.copyfile(pinned / pinned_name, newest)
        monkeypatch.setenv("EPILIB_SOURCES", str(tmp_path))

    return offer


def assert_same_series(quick, general):
    pd.testing.assert_frame_equal(quick.frame, general.frame, check_exact=True)
    for fact in ("step", "kind", "name", "missing", "codes"):
        assert getattr(quick.facts, fact) == getattr(general.facts, fact)
    assert quick.settings == general.settings


@pytest.mark.parametrize("disease", us_hubs.HUBS)
def test_the_newest_file_is_read_like_the_pinned_one(disease, offer_as_newest):
    hub = us_hubs.HUBS[disease]
    quick = us_hubs.read_hub(disease)
    day = quick.facts.versions.dates[5]
    quick_earlier = quick.facts.versions.at(day)

    offer_as_newest(hub.path(hub.file), hub.repository, hub.file)
    general = us_hubs.read_hub(disease, latest=True)
    assert_same_series(quick, general)
    assert quick.facts.versions.dates == general.facts.versions.dates
    assert quick.facts.versions.ends == general.facts.versions.ends
    assert_same_series(quick_earlier, general.facts.versions.at(day))


def test_the_general_reader_finds_the_same_admissions():
    hub = us_hubs.HUBS["rsv"]
    path = Path(os.environ["EPILIB_SOURCES"], hub.path(hub.file))
    reading = Reading.of({"counts": "new"}, where={"target": hub.target}, as_of="2025-01-10")
    general = read_cases(path, {"region": "location"}, reading)
    quick = epilib.load("rsv", as_of="2025-01-10", signal="none")
    pd.testing.assert_series_equal(general.daily("06")["new_cases"], quick.daily("06")["new_cases"])


@pytest.fixture
def newest_flu_versions(tmp_path, monkeypatch):
    """Offer a made-up time-series.csv. Each value tells the version in which it stands."""
    flu = us_hubs.HUBS["flu"]
    locations = flu.path(us_hubs.LOCATIONS_FILE)
    (tmp_path / locations).parent.mkdir(parents=True)
    shutil.copyfile(Path(os.environ["EPILIB_SOURCES"], locations), tmp_path / locations)
    last_week_by_version = {
        "2025-05-24": "2025-05-17",  # dated by its round
        "2025-05-31": "2025-05-24",
        "2026-01-07": "2026-01-03",  # dated by its release
        "2026-01-14": "2026-01-10",
        "2026-01-21": "2026-01-17",
    }
    rows = [
        (as_of, target, f"{week:%F}", code, "a state", scale * number, 0.1)
        for number, (as_of, last_week) in enumerate(last_week_by_version.items(), start=1)
        for week in pd.date_range("2025-04-05", last_week, freq="7D")
        for code in ("06", "48")
        for target, scale in ((flu.target, 100), (flu.visits_target, 0.125))
    ]
    columns = "as_of target target_end_date location location_name observation weekly_rate"
    path = tmp_path / flu.path(us_hubs.FLU_SERIES, "main")
    path.parent.mkdir(parents=True)
    pd.DataFrame(rows, columns=columns.split()).to_csv(path, index=False)
    monkeypatch.setenv("EPILIB_SOURCES", str(tmp_path))
    return path


@pytest.mark.parametrize(
    ("as_of", "last_week", "number"),
    [("2026-01-14", "2026-01-10", 4), ("2025-05-28", "2025-05-24", 2), (None, "2026-01-17", 5)],
)
def test_the_newest_flu_has_every_version(newest_flu_versions, caplog, as_of, last_week, number):
    cases = epilib.load("flu", "California", latest=True, as_of=as_of)
    assert cases.end == cases.signal.end == pd.Timestamp(last_week)
    assert set(cases.frame["new_cases"]) == {100 * number}
    assert set(cases.signal.frame["new_cases"]) == {0.125 * number}
    assert "days older" not in caplog.text


def test_a_much_older_version_than_was_asked_for_is_a_warning(newest_flu_versions, caplog):
    epilib.load("flu", latest=True, as_of="2025-12-01")
    assert "newest version by then is of 2025-05-28, which is 187 days older" in caplog.text
    epilib.load(newest_flu_versions, where="target=wk inc flu hosp", as_of="2025-12-02")
    assert "newest version by then is of 2025-05-31, which is 185 days older" in caplog.text


def test_both_readers_give_the_same_ilinet(offer_as_newest):
    quick = us_hubs.read_ilinet()
    offer_as_newest(us_hubs.ILINET, us_hubs.FLUSION, us_hubs.ILINET_FILE)
    assert_same_series(quick, us_hubs.read_ilinet(latest=True))


def test_without_pyarrow_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="is a Parquet file, which needs pyarrow"):
        us_hubs.read_hub("covid")
