"""Libraries share the cores when no variable tells them to, and the user's settings are kept.

The other tests run with OMP_NUM_THREADS=1, which would hide a fault here. So each of these starts
a new Python without such variables, and asks the libraries themselves. Nothing is timed.
"""

import json
import os
import re
import subprocess
import sys

import numpy  # noqa: F401 (threadpoolctl sees only the libraries that are loaded)
import pytest
from threadpoolctl import threadpool_info

from epilib.threads import BLAS_VARIABLES, SHORT_WAITS

VARIABLES = [*BLAS_VARIABLES, *SHORT_WAITS, "NUMBA_NUM_THREADS"]
# This model notes the threads of each BLAS library at every stage of a forecast. Like ARIMA, it
# loads SciPy's own BLAS only in the middle of its fit.
PROBE = """
import json, os
import numpy
from threadpoolctl import threadpool_info

def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

seen = {"before": blas_threads()}
environment = dict(os.environ)

import epilib
from epilib.models import Flat

class Probe(Flat):
    def learn(self, training):
        import scipy.linalg
        seen["fit"] = blas_threads()
        return super().learn(training)

    def first_day(self, fit):
        seen["forecast"] = blas_threads()
        return super().first_day(fit)

    def quantiles(self, *arguments):
        seen["quantiles"] = blas_threads()
        return super().quantiles(*arguments)

epilib.forecast(region="Italy", model=Probe()).quantiles
print(json.dumps(seen | {"after": blas_threads(), "same": environment == dict(os.environ)}))
"""
STAGES = ["fit", "forecast", "quantiles"]

needs_threads = pytest.mark.skipif(
    (os.cpu_count() or 1) < 2 or not threadpool_info(),
    reason="needs two cores, and a BLAS whose threads can be set",
)


def python(script, **variables):
    """Run a script with no thread variables but these, and return the finished process."""
    environment = {name: value for name, value in os.environ.items() if name not in VARIABLES}
    return subprocess.run(
        [sys.executable, "-c", script],
        env=environment | variables,
        capture_output=True,
        encoding="utf-8",
        check=True,
    )


@needs_threads
def test_a_forecast_in_python_uses_one_blas_thread_and_gives_the_others_back():
    seen = json.loads(python(PROBE).stdout)
    assert [set(seen[stage]) for stage in STAGES] == [{1}, {1}, {1}]
    assert set(seen["after"]) == set(seen["before"])
    assert seen["same"]


@needs_threads
def test_the_users_variable_wins():
    seen = json.loads(python(PROBE, OMP_NUM_THREADS="2").stdout)
    assert [set(seen[stage]) for stage in STAGES] == [{2}, {2}, {2}]


@needs_threads
def test_a_command_starts_no_blas_threads():
    script = """
from epilib.cli import main
main(["data", "show", "bundled", "--region", "Italy"], standalone_mode=False)
from threadpoolctl import threadpool_info
print({pool["num_threads"] for pool in threadpool_info()})
"""
    assert python(script).stdout.splitlines()[-1] == "{1}"


@pytest.mark.parametrize(
    ("variables", "most_spins"),
    [({}, SHORT_WAITS["GOMP_SPINCOUNT"]), ({"GOMP_SPINCOUNT": "7"}, "7")],
)
def test_the_threads_of_the_swarms_sleep_while_they_wait(variables, most_spins):
    script = """
import os
environment = dict(os.environ)
import epilib.optimize.jit, numba
numba.get_num_threads()  # starts the threads
assert environment == dict(os.environ)
"""
    # With this variable, GNU's OpenMP prints its settings as it loads.
    shown = python(script, OMP_DISPLAY_ENV="verbose", **variables).stderr
    if "GOMP_SPINCOUNT" not in shown:
        pytest.skip("numba does not use GNU's OpenMP here")
    assert re.findall(r"GOMP_SPINCOUNT = '(\d+)'", shown) == [most_spins]
