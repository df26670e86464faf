"""The yardstick for emde.py: the same fit, with the whole swarm batched in NumPy.

It has the kernel's advantages wherever NumPy allows them. It uses single precision, keeps the
particles along the contiguous axis, computes the reports' travel once, and works in place.
"""

import numpy as np

from epilib.models.emde import Outbreak
from epilib.models.emde.reference import NAMES, NOBODY, travel
from epilib.optimize import Objective
from epilib.optimize.moves import Index
from epilib.optimize.swarms import LEVELS, Levels
from epilib.series import Array

PHI = 0.4  # LLSO's weight of the worse exemplar


def batched_loss(data: Outbreak) -> Objective:
    """Prepare the summed, squared loss of EMDE, with the reports put back.

    Parameters
    ----------
    data
        The training days.

    Returns
    -------
    Objective
        A function from parameter sets, of the shape (set, 6 × region), to a loss for each.
    """
    days, regions = data.I.shape
    # For any compartment y, `matrices[t] @ y` is that compartment after the travel of day t.
    matrices = (travel(data.flows, data.population) + np.eye(regions)).swapaxes(1, 2)
    reported_I = data.I[..., np.newaxis]
    travelled_I = _single(matrices @ reported_I)
    I = _single(reported_I)
    I_plus_R = _single((data.I + data.R + NOBODY)[..., np.newaxis])
    matrices = _single(matrices)
    reported_sums = data.I.sum(axis=1)

    def loss(theta: Array) -> Array:
        parameters = _single(theta.T).reshape(len(NAMES), regions, -1)
        beta, beta_e, sigma, gamma, S, E = parameters
        losses = np.zeros(len(theta))
        for t in range(days - 1):
            onsets = sigma * E
            next_I = travelled_I[t] - gamma * I[t]
            next_I += onsets
            np.maximum(next_I, 0, out=next_I)
            losses += (next_I.sum(axis=0) - reported_sums[t + 1]) ** 2

            infections = beta * I[t]
            infections += beta_e * E
            infections *= S
            infections /= S + E + I_plus_R[t]

            S = matrices[t] @ S
            S -= infections
            np.maximum(S, 0, out=S)
            E = matrices[t] @ E
            E += infections - onsets
            np.maximum(E, 0, out=E)
        return losses

    return loss


def batched_fit(data: Outbreak, bounds: Array, evaluations: int, particles: int) -> Array:
    """Minimise `batched_loss` with LLSO.

    Parameters
    ----------
    data
        The training days.
    bounds
        A (low, high) row for each parameter.
    evaluations
        The number of parameter sets to score.
    particles
        The size of the swarm.

    Returns
    -------
    Array
        The best parameter set.
    """
    rng = np.random.default_rng(0)
    loss = batched_loss(data)
    low, high = bounds.T.astype(np.float32)
    x = _single(rng.uniform(low, high, (particles, len(low))))
    v = np.zeros_like(x)
    losses = np.asarray(loss(x))
    choices = Levels(LEVELS, particles)
    evaluations_left = evaluations - particles
    while evaluations_left > 0:
        levels = choices.draw(rng)
        loss_before = losses.min()
        ranked = losses.argsort()
        level_size = particles // levels
        mover_ranks = np.arange(level_size, particles)[:evaluations_left]
        a, b = ranked[_exemplar_ranks(mover_ranks, levels, level_size, rng)]
        movers = ranked[mover_ranks]

        # The new velocity is r1 v + r2 (a - x) + φ r3 (b - x). Each term starts as its r.
        position = x[movers]
        velocity, pull_a, pull_b = rng.random((3, *position.shape), dtype=np.float32)
        velocity *= v[movers]
        pull_a *= x[a] - position
        pull_b *= x[b] - position
        velocity += pull_a + PHI * pull_b
        position += velocity
        np.clip(position, low, high, out=position)

        x[movers] = position
        v[movers] = velocity
        losses[movers] = loss(position)
        evaluations_left -= len(movers)
        choices.reward(levels, loss_before, losses.min())
    return x[losses.argmin()].astype(float)


def _exemplar_ranks(ranks: Index, levels: int, level_size: int, rng: np.random.Generator) -> Index:
    """Return two rows: the rank of each mover's better exemplar, and that of its worse one."""
    levels_above = np.minimum(ranks // level_size, levels - 1)
    in_second_level = levels_above == 1
    # The second level picks two members of the top level. The others pick two better levels.
    options = np.where(in_second_level, level_size, levels_above)
    one = rng.integers(options)
    other = rng.integers(options - 1)
    other[other >= one] += 1  # The second pick skips the first.
    picks = np.sort([one, other], axis=0)
    members = rng.integers(level_size, size=picks.shape)
    return np.where(in_second_level, picks, picks * level_size + members)


def _single(values: Array) -> Array:
    """Return the values as a contiguous array in single precision."""
    return np.ascontiguousarray(values, np.float32)
