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
