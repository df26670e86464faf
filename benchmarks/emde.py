"""Time one whole EMDE fit, compiled and in batched NumPy. --json prints just that comparison."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from emde_numpy import batched_fit
from scipy.optimize import differential_evolution
from timing import best_seconds

from epilib.models import EMDE
from epilib.models.emde import Outbreak, kernel, reference
from epilib.series import Array, provinces
from epilib.sources import load

# The size of the paper's problem.
REGIONS = 30
DAYS = 21
EVALUATIONS = 540_000
PARTICLES = 500
MODEL = EMDE(evaluations=EVALUATIONS, particles=PARTICLES)

FEW_EVALUATIONS = 2 * PARTICLES  # enough to run every compiled function once
TYPICAL_MOVERS = 450  # the particles that move in one generation with ten levels
ROUNDS = 3  # of the comparison with NumPy


class Timing(NamedTuple):
    """A timed fit.

    Attributes
    ----------
    seconds
        The time that it took.
    theta
        The parameters that it found.
    """

    seconds: float
    theta: Array


class ProcessCost(NamedTuple):
    """What a fit costs a new process.

    Attributes
    ----------
    start_seconds
        The time of a first, very short fit, which compiles the code or loads it from the cache.
    fit_seconds
        The time of the whole fit after that.
    megabytes
        The peak memory.
    """

    start_seconds: float
    fit_seconds: float
    megabytes: float


def _thirty_provinces() -> Outbreak:
    """Return real data of the paper's size."""
    cases = load("bundled", [name for name in provinces() if name != "Tibet"])
    training = MODEL.training(cases, "2020-03-05", seed=0, regions=None, mobility=None)
    return MODEL.outbreak(training)


def _resized(data: Outbreak, regions: int, days: int) -> Outbreak:
    """Return made-up data of another size, by repeating the real regions and days."""
    k = np.arange(regions) % REGIONS
    t = np.arange(days) % DAYS
    return Outbreak(
        I=data.I[np.ix_(t, k)],
        R=data.R[np.ix_(t, k)],
        population=data.population[k],
        flows=data.flows[np.ix_(t, k, k)] * REGIONS / regions,
    )


def _training_error(theta: Array, data: Outbreak) -> str:
    """Return a phrase that gives the root mean squared error of one parameter set."""
    (sum_of_squares,) = reference.loss(theta, data)
    return f"training RMSE {np.sqrt(sum_of_squares / len(data.I)):,.0f}"


def _cost_in_this_process(regions: int, days: int, evaluations: int) -> ProcessCost:
    """Return the cost of a fit of this size, which must be the first in the process."""
    data = _resized(_thirty_provinces(), regions, days)
    short_fit = partial(MODEL.replace(evaluations=FEW_EVALUATIONS).solve, data)
    whole_fit = partial(MODEL.replace(evaluations=evaluations).solve, data)
    start_seconds = best_seconds(short_fit, repeat=1)
    fit_seconds = best_seconds(whole_fit, repeat=1)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return ProcessCost(start_seconds, fit_seconds, kilobytes / 1024)


def _cost_in_new_process(regions: int, days: int, evaluations: int, **env: str) -> ProcessCost:
    """Return the cost of a fit of this size, with some more environment variables set."""
    command = [sys.executable, __file__, "--size", str(regions), str(days), str(evaluations)]
    output = subprocess.check_output(command, env=os.environ | env)
    return ProcessCost(*json.loads(output))


def _numpy_fit(data: Outbreak) -> Timing:
    """Return the fit by LLSO in batched NumPy."""
    began = time.perf_counter()
    theta = batched_fit(data, MODEL.bounds(data), EVALUATIONS, PARTICLES)
    return Timing(time.perf_counter() - began, theta)


def _scipy_fit(data: Outbreak) -> Timing:
    """Return the fit by SciPy's differential evolution, with the same loss and budget."""
    loss = kernel.objective(data)
    bounds = MODEL.bounds(data)
    low, high = bounds.T
    first_generation = np.random.default_rng(0).uniform(low, high, (PARTICLES, len(bounds)))
    began = time.perf_counter()
    found = differential_evolution(
        lambda columns: loss(columns.T),
        bounds,
        init=first_generation,
        maxiter=EVALUATIONS // PARTICLES - 1,
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        seed=0,
    )
    return Timing(time.perf_counter() - began, found.x)


def _seconds_in_loss(theta: Array, data: Outbreak) -> float:
    """Return the time that the compiled loss alone needs for a whole fit's evaluations."""
    loss = kernel.objective(data)
    generation = np.tile(theta, (TYPICAL_MOVERS, 1))

    def all_generations() -> None:
        for _ in range(EVALUATIONS // TYPICAL_MOVERS):
            loss(generation)

    return best_seconds(all_generations, repeat=3)


def _print_other_sizes() -> None:
    """Print the time to compile, and the cost of ten times as many regions or days."""
    with tempfile.TemporaryDirectory() as empty:
        cold = _cost_in_new_process(REGIONS, DAYS, FEW_EVALUATIONS, NUMBA_CACHE_DIR=empty)
    print(f"compilation, once: {cold.start_seconds:.1f} s")
    for regions in (REGIONS, 10 * REGIONS):
        for days in (DAYS, 10 * DAYS):
            budget = EVALUATIONS if regions == REGIONS else EVALUATIONS // 20
            cost = _cost_in_new_process(regions, days, budget)
            print(
                f"{regions} regions, {days} days: {cost.fit_seconds:.1f} s for {budget:,} "
                f"evaluations, {cost.megabytes:.0f} MB "
                f"(start from the cache: {cost.start_seconds:.1f} s)",
                flush=True,
            )


def main(as_json: bool) -> None:
    """Run the benchmark and print its results.

    Parameters
    ----------
    as_json
        Whether to print only the comparison with NumPy, as JSON.
    """
    data = _thirty_provinces()
    network = MODEL.solve(data)  # This first fit compiles the code, or loads it.
    evaluations, _ = network.history[-1]
    spent = int(evaluations)

    # The two take turns, because a shared machine's speed drifts.
    compiled_times = []
    numpy_fits = []
    for _ in range(ROUNDS):
        compiled_times.append(best_seconds(partial(MODEL.solve, data), repeat=2))
        numpy_fits.append(_numpy_fit(data))
    seconds = min(compiled_times)
    by_numpy = min(numpy_fits, key=lambda fit: fit.seconds)
    if as_json:
        results = {"seconds": seconds, "evaluations": spent, "numpy_seconds": by_numpy.seconds}
        print(json.dumps(results))
        return

    print(f"{REGIONS} regions, {DAYS} days, {PARTICLES} particles, {spent:,} evaluations")
    print(f"compiled: {seconds:.2f} s, {_training_error(network.theta, data)}")
    print(
        f"NumPy: {by_numpy.seconds:.1f} s, {by_numpy.seconds / seconds:.1f} times, "
        f"{_training_error(by_numpy.theta, data)}"
    )
    in_loss = _seconds_in_loss(network.theta, data)
    print(f"the compiled loss alone: {in_loss:.2f} s, {in_loss / seconds:.0%} of the fit")
    by_scipy = _scipy_fit(data)
    print(
        f"scipy's differential evolution: {by_scipy.seconds:.1f} s, "
        f"{_training_error(by_scipy.theta, data)}",
        flush=True,
    )
    _print_other_sizes()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--size", type=int, nargs=3, help="time REGIONS DAYS EVALUATIONS alone")
    arguments = parser.parse_args()
    if arguments.size:
        print(json.dumps(_cost_in_this_process(*arguments.size)))
    else:
        main(arguments.json)
