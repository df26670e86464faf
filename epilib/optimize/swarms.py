"""Three swarms. They differ in which particles move, and toward what."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from epilib.errors import InputError, whole_number
from epilib.optimize.jit import THREADS
from epilib.optimize.moves import RANDOM, Index, lessons, move, settle
from epilib.optimize.search import Array, Objective, Result, Search

LEVELS = (4, 6, 8, 10, 20, 50)
Guides = tuple[Array, Index]  # points, and the row of them that each mover learns from


class _Swarm:
    def __init__(self, search: Search, *weights: float, moving: bool) -> None:
        if not all(math.isfinite(weight) for weight in weights):
            raise InputError(f"A swarm's weights must be finite numbers, not {weights}.")
        self.search, self.weights = search, tuple(map(float, weights))
        self.x, self.v, self.losses = search.start(moving)
        # Each generation is written to the other array, movers first, so that they are scored
        # where they land. `rows` says where each particle is.
        self._next, self.rows = np.empty_like(self.x), np.arange(len(self.x))

    def advance(self, order: Index, count: int, a: Guides, b: Guides) -> None:
        """Move and score the first `count` particles of `order`, as far as the budget goes."""
        search, here = self.search, (self.x, self.rows)
        movers, limits = order[: min(count, search.left)], (search.low, search.high)
        pulls = *a, *b, self.weights
        move(*here, self.v, movers, *pulls, *limits, search.key(), self._next, THREADS)
        settle(*here, order, len(movers), self._next)
        self.x, self._next = self._next, self.x
        self.losses[movers] = search.evaluate(self.x[: len(movers)])

    def everyone_to(self, point: Array) -> Guides:
        return point[None], np.zeros(len(self.x), np.intp)


class Levels:
    """The number of levels, drawn with weight exp(7r), where r is that number's last gain."""

    def __init__(self, choices: int | Sequence[int], particles: int) -> None:
        given = list(np.ravel(choices))
        # A level needs two members, for the one below it to learn from.
        fitting = [n for n in given if whole_number("levels", n, 2, 10**6) <= particles // 2]
        if not fitting:
            raise InputError(
                f"{particles} particles cannot fill {min(given, default=0)} levels with two each. "
                "Use more particles, or fewer levels."
            )
        self.gains = dict.fromkeys(map(int, fitting), 1.0)

    def draw(self, rng: np.random.Generator) -> int:
        weights = [math.exp(7 * gain) for gain in self.gains.values()]
        point = rng.random() * sum(weights)
        for levels, weight in zip(self.gains, weights, strict=True):
            if (point := point - weight) < 0:
                return levels
        return max(self.gains)

    def reward(self, levels: int, before: float, after: float) -> None:
        gain = (before - after) / abs(before) if 0 < abs(before) < math.inf else 0.0
        self.gains[levels] = min(gain, 1.0)


def llso(
    objective: Objective,
    bounds: ArrayLike,
    evaluations: int,
    *,
    particles: int = 500,
    levels: int | Sequence[int] = LEVELS,
    phi: float = 0.4,
    seed: int = 0,
    progress: bool = False,
    moving_start: bool = False,
) -> Result:
    """Minimise with the level-based learning swarm optimiser (Yang et al. 2018).

    `objective` gets a read-only array with a row for each point, and returns a loss for each.
    `bounds` holds a (low, high) pair for each unknown. Exactly `evaluations` points are scored.
    `levels` is one number, or several to choose from in each generation by their recent success.
    `phi` weights the second exemplar. Particles start at rest, unless `moving_start`.
    """
    search = Search(objective, bounds, evaluations, particles, seed, progress)
    choices = Levels(levels, particles)
    swarm = _Swarm(search, RANDOM, 1, phi, moving=moving_start)
    while search.left:
        count, before = choices.draw(search.rng), search.best_loss
        ranked = swarm.losses.argsort(kind="stable")
        order, first, second = lessons(ranked, swarm.rows, count, search.key())
        swarm.advance(order, len(first), (swarm.x, first), (swarm.x, second))
        choices.reward(count, before, search.best_loss)
    return search.result()


def cso(
    objective: Objective,
    bounds: ArrayLike,
    evaluations: int,
    *,
    particles: int = 500,
    phi: float = 0.0,
    seed: int = 0,
    progress: bool = False,
    moving_start: bool = False,
) -> Result:
    """Minimise with the competitive swarm optimiser (Cheng and Jin 2015), called like `llso`.

    In each random pair the loser learns from the winner and, weighted by `phi`, from the mean.
    """
    search = Search(objective, bounds, evaluations, particles, seed, progress)
    swarm = _Swarm(search, RANDOM, 1, phi, moving=moving_start)
    while search.left:
        half = particles // 2
        one, other, odd = np.split(search.rng.permutation(particles), [half, 2 * half])
        wins = swarm.losses[one] <= swarm.losses[other]
        winners, losers = np.where(wins, one, other), np.where(wins, other, one)
        mean = swarm.x[swarm.rows].mean(axis=0) if phi else search.low  # unweighted, any will do
        order = np.concatenate([losers, winners, odd])
        swarm.advance(order, half, (swarm.x, swarm.rows[winners]), swarm.everyone_to(mean))
    return search.result()


def pso(
    objective: Objective,
    bounds: ArrayLike,
    evaluations: int,
    *,
    particles: int = 500,
    inertia: float = 0.7298,
    pull: float = 1.49618,
    seed: int = 0,
    progress: bool = False,
    moving_start: bool = False,
) -> Result:
    """Minimise with a particle swarm (Eberhart and Kennedy 1995), called like `llso`.

    Each particle is pulled to its own best point and to the swarm's. The default weights are
    those of Clerc and Kennedy's constriction (2002).
    """
    if inertia < 0:
        raise InputError(f"The inertia cannot be negative, as {inertia} is.")
    search = Search(objective, bounds, evaluations, particles, seed, progress)
    swarm = _Swarm(search, inertia, pull, pull, moving=moving_start)
    everyone = np.arange(particles)
    own_best, own_loss = swarm.x.copy(), swarm.losses.copy()
    while search.left:
        swarm.advance(everyone, particles, (own_best, everyone), swarm.everyone_to(search.best))
        better = swarm.losses < own_loss
        own_best[better], own_loss[better] = swarm.x[better], swarm.losses[better]
    return search.result()
