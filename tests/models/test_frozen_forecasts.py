"""Today's forecasts beside those of the release be64df8."""

import frozen
import numpy as np
import pandas as pd
import pytest

import epilib

pytestmark = pytest.mark.slow
RELEASED = pd.read_csv(frozen.STORED, index_col=[0, 1, 2, 3])
# Networks and swarms work in single precision, and searches end where rounding steers them.
TOLERANCE = {"ensemble": 1e-6, "flat": 1e-6, "trend": 1e-6}
ROUNDING = 0.02


@pytest.fixture(scope="module")
def tables():
    return frozen.tables()


def now_and_then(tables, table, name):
    now = frozen.forecasts(name, *tables[table])
    return now.to_numpy(), RELEASED.xs((table, name), level=(0, 1)).loc[now.index].to_numpy()


@pytest.mark.parametrize("name", epilib.MODELS)
@pytest.mark.parametrize("table", ["daily, early", "daily, without recoveries"])
def test_daily_forecasts_are_unchanged(tables, table, name):
    now, then = now_and_then(tables, table, name)
    np.testing.assert_allclose(now, then, rtol=TOLERANCE.get(name, ROUNDING), atol=1e-6)


@pytest.mark.parametrize("name", [n for n, model in epilib.MODELS.items() if model.compartments])
def test_the_models_of_days_get_the_same_days_from_sound_weeks(tables, name):
    now, then = now_and_then(tables, "weekly counts", name)
    np.testing.assert_allclose(now, then, rtol=ROUNDING)


@pytest.mark.parametrize("table", ["weekly counts", "weekly totals"])
def test_the_ensemble_is_unchanged_on_sound_weeks(tables, table):
    now, then = now_and_then(tables, table, "ensemble")
    np.testing.assert_allclose(now, then, rtol=1e-6)


@pytest.mark.parametrize("name", ["flat", "trend"])
def test_the_baselines_on_sound_weeks_change_little(tables, name):
    """The release measured its past errors on days that it had interpolated between reports."""
    now, then = now_and_then(tables, "weekly counts", name)
    np.testing.assert_allclose(now, then, rtol=0.03)
    median = frozen.LEVELS.index(0.5)
    np.testing.assert_allclose(now[:, median], then[:, median], rtol=1e-6)
