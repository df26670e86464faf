"""What every swarm shares: checked arguments, a counted objective, and the result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from epilib.errors import InputError, whole_number

Array = NDArray[np.float64]
Objective = Callable[[Array], ArrayLike]  # a row for each point -> a loss for each


@dataclass(frozen=True, eq=False)
class Result:
    """The best point that a search evaluated, and how it got there."""

    x: Array
    loss: float
    evaluations: int
    history: Array  # a row for each generation: evaluations so far, and the best loss so far


def _limits(bounds: ArrayLike) -> tuple[Array, Array]:
    try:
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError("Give the bounds as a (low, high) pair of numbers for each unknown.")
    for number, (low, high) in enumerate(pairs.tolist()):
        if not np.isfinite(high - low):
            raise InputError(f"The bounds of unknown {number}, ({low}, {high}), are not finite.")
        if low > high:
            raise InputError(f"The bounds of unknown {number} are crossed: {low} is above {high}.")
    return pairs[:, 0].copy(), pairs[:, 1].copy()


class Search:
    """An objective with a budget. It remembers the best point, so a swarm need not."""

    def __init__(
        self,
        objective: Objective,
        bounds: ArrayLike,
        evaluations: int,
        particles: int,
        seed: int,
        progress: bool,
    ) -> None:
        self.low, self.high = _limits(bounds)
        self.particles = whole_number("particles", particles, 4, 10**6)
        self.left = self._budget = whole_number("evaluations", evaluations, 0, 10**12)
        if evaluations < particles:
            raise InputError(
                f"A budget of {evaluations} evaluations is less than one generation of "
                f"{particles} particles. Raise the budget, or use fewer particles."
            )
        self.rng = np.random.default_rng(whole_number("seed", seed, 0, 2**64 - 1))
        self.best, self.best_loss = self.low, np.inf
        self._objective = objective
        self._history: list[tuple[int, float]] = []
        self._bar = tqdm(total=evaluations, unit=" points", leave=False, disable=not progress)

    def start(self, moving: bool = False) -> tuple[Array, Array, Array]:
        """Positions spread evenly over the bounds, velocities, and the losses.

        The velocities are zero, or if `moving` drawn like the positions, from 0 to the range.
        """
        x = self.rng.uniform(self.low, self.high, (self.particles, len(self.low)))
        v = self.rng.uniform(0, self.high - self.low, x.shape) if moving else np.zeros_like(x)
        return x, v, self.evaluate(x)

    def key(self) -> np.uint64:
        """A seed for one compiled step."""
        return np.uint64(self.rng.bit_generator.random_raw())

    def evaluate(self, points: Array) -> Array:
        """The losses. NaN counts as infinitely bad."""
        view = points.view()
        view.flags.writeable = False  # an objective that changed it would move the swarm
        losses = np.asarray(self._objective(view), dtype=float)
        if losses.shape != (len(points),):
            raise InputError(
                f"The objective returned shape {losses.shape} for {len(points)} points. It gets a "
                "row for each point, and must return a loss for each, as sum(axis=1) does."
            )
        losses = np.fmin(losses, np.inf)
        if losses[best := losses.argmin()] < self.best_loss:
            self.best, self.best_loss = points[best].copy(), float(losses[best])
        self.left -= len(points)
        self._history.append((self._budget - self.left, self.best_loss))
        self._bar.update(len(points))
        return losses

    def result(self) -> Result:
        self._bar.close()
        if self.best_loss == np.inf:
            raise InputError(
                f"The objective was NaN or infinite at all {self._budget} points. "
                "Check it, and the bounds."
            )
        return Result(self.best, self.best_loss, self._budget - self.left, np.array(self._history))
