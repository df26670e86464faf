import importlib.util
import os

import pandas as pd
import pytest
from click.testing import CliRunner

import epilib
from epilib.cli import main
from epilib.errors import NoTorch

HAS_TORCH = importlib.util.find_spec("torch") is not None
collect_ignore = [] if HAS_TORCH else ["test_lsnet.py", "test_lstm.py"]
NEURAL_CHAPTERS = ("intro", "lstm-vs-seir", "ls-net", "seir-with-migration")


@pytest.fixture(scope="session")
def bundled():
    return epilib.load("bundled")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder. An exception that escapes fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *args: CliRunner().invoke(main, [str(a) for a in args], catch_exceptions=False)


@pytest.fixture
def make_cases():
    def make(confirmed, recovered=0, deaths=0, **more):
        dates = pd.date_range("2020-03-01", periods=len(confirmed))
        counts = {"confirmed": confirmed, "recovered": recovered, "deaths": deaths}
        rows = {"region": "Town", "date": dates, "population": 1e6, **counts, **more}
        return epilib.CaseTable(pd.DataFrame(rows))

    return make


@pytest.fixture(autouse=True)
def pinned_files(request, tmp_path_factory, monkeypatch):
    """Tests marked `pinned` read EPILIB_SOURCES into an empty cache. No test goes upstream."""
    if request.node.get_closest_marker("pinned"):
        if not os.environ.get("EPILIB_SOURCES"):
            pytest.skip("EPILIB_SOURCES does not name a copy of the pinned files")
        monkeypatch.setenv("EPILIB_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A notebook's cells share a kernel, so they must go to the same worker."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
            if not HAS_TORCH and item.path.stem in NEURAL_CHAPTERS:
                item.add_marker(pytest.mark.skip(reason="needs torch"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Where torch cannot be installed, a test that turns out to need it is skipped."""
    try:
        return (yield)
    except NoTorch:
        if HAS_TORCH:
            raise
        pytest.skip("needs torch")
