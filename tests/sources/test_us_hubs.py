"""The quick readers of pinned files agree with the general reader, which --latest uses."""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from epilib import InputError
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
def test_both_readers_give_the_same_admissions_and_versions(disease, offer_as_newest):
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


def test_both_readers_give_the_same_ilinet(offer_as_newest):
    quick = us_hubs.read_ilinet()
    offer_as_newest(us_hubs.ILINET, us_hubs.FLUSION, us_hubs.ILINET_FILE)
    assert_same_series(quick, us_hubs.read_ilinet(latest=True))


def test_without_pyarrow_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="covid is a Parquet file, which needs pyarrow"):
        us_hubs.read_hub("covid")
