"""One whole EMDE fit, compiled and in batched NumPy. --json prints just that comparison."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
from emde_numpy import batched_fit
from timing import best_seconds

from epilib.models import EMDE
from epilib.models.emde import Outbreak, kernel, reference
from epilib.series import Array, provinces
from epilib.sources import load

EVALUATIONS, PARTICLES = 540_000, 500
MODEL = EMDE(evaluations=EVALUATIONS, particles=PARTICLES)


def thirty_provinces() -> Outbreak:
    cases = load("bundled", [name for name in provinces() if name != "Tibet"])
    return MODEL.outbreak(MODEL.training(cases, "2020-03-05", 0, None, None))


def resized(data: Outbreak, regions: int, days: int) -> Outbreak:
    """Made-up data of another size, by repeating the real."""
    k, t = np.arange(regions) % 30, np.arange(days) % 21
    flows = data.flows[np.ix_(t, k, k)] * 30 / regions
    return Outbreak(data.I[np.ix_(t, k)], data.R[np.ix_(t, k)], data.population[k], flows)


def error(theta: Array, data: Outbreak) -> str:
    return f"training RMSE {np.sqrt(reference.loss(theta, data)[0] / len(data.I)):,.0f}"


def in_new_process(regions: int, days: int, evaluations: int, **env: str) -> list[float]:
    """Seconds to the first generation, seconds for a fit, and the peak memory in MB."""
    command = [sys.executable, __file__, "--size", str(regions), str(days), str(evaluations)]
    return json.loads(subprocess.check_output(command, env=os.environ | env))


def measure_size(regions: int, days: int, evaluations: int) -> list[float]:
    data = resized(thirty_provinces(), regions, days)
    seconds = [
        best_seconds(partial(MODEL.replace(evaluations=budget).solve, data), repeat=1)
        for budget in (2 * PARTICLES, evaluations)
    ]
    return [*seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]


def public_optimiser(data: Outbreak) -> tuple[float, Array]:
    """scipy's differential evolution, on the compiled objective."""
    from scipy.optimize import differential_evolution

    loss, bounds = kernel.objective(data), MODEL.bounds(data)
    start = np.random.default_rng(0).uniform(bounds[:, 0], bounds[:, 1], (PARTICLES, len(bounds)))
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "seed": 0}
    began = time.perf_counter()
    found = differential_evolution(
        lambda x: loss(x.T), bounds, init=start, maxiter=EVALUATIONS // PARTICLES - 1, **options
    )
    return time.perf_counter() - began, found.x


def main(as_json: bool) -> None:
    data = thirty_provinces()
    network = MODEL.solve(data)  # compiles, or loads the compiled code
    seconds, numpy_seconds, spent = np.inf, np.inf, int(network.history[-1, 0])
    for _ in range(3):  # in turns, as a shared machine's speed drifts
        seconds = min(seconds, best_seconds(partial(MODEL.solve, data), repeat=2))
        began = time.perf_counter()
        theta = batched_fit(data, MODEL.bounds(data), EVALUATIONS, PARTICLES)
        numpy_seconds = min(numpy_seconds, time.perf_counter() - began)
    if as_json:
        print(
            json.dumps({"seconds": seconds, "evaluations": spent, "numpy_seconds": numpy_seconds})
        )
        return
    print(f"30 regions, 21 days, {PARTICLES} particles, {spent:,} evaluations")
    print(f"compiled: {seconds:.2f} s, {error(network.theta, data)}")
    print(
        f"NumPy: {numpy_seconds:.1f} s, {numpy_seconds / seconds:.1f} times, {error(theta, data)}"
    )
    loss, swarm = kernel.objective(data), np.tile(network.theta, (450, 1))
    inside = best_seconds(lambda: [loss(swarm) for _ in range(EVALUATIONS // 450)], repeat=3)
    print(f"the compiled loss alone: {inside:.2f} s, {inside / seconds:.0%} of the fit")
    public, theta = public_optimiser(data)
    print(f"scipy's differential evolution: {public:.1f} s, {error(theta, data)}", flush=True)

    with tempfile.TemporaryDirectory() as empty:
        cold = in_new_process(30, 21, 2 * PARTICLES, NUMBA_CACHE_DIR=empty)[0]
    print(f"compilation, once: {cold:.1f} s")
    for regions, days in ((30, 21), (30, 210), (300, 21), (300, 210)):
        budget = EVALUATIONS if regions == 30 else EVALUATIONS // 20
        start, took, memory = in_new_process(regions, days, budget)
        print(
            f"{regions} regions, {days} days: {took:.1f} s for {budget:,} evaluations, "
            f"{memory:.0f} MB (start from the cache: {start:.1f} s)",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--size", type=int, nargs=3, help="time REGIONS DAYS EVALUATIONS alone")
    arguments = parser.parse_args()
    if arguments.size:
        print(json.dumps(measure_size(*arguments.size)))
    else:
        main(arguments.json)
