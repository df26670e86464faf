"""The yardstick for emde.py: the same fit with the whole swarm batched in NumPy.

It has the kernel's advantages where NumPy allows: single precision, particles along the
contiguous axis, the reports' travel computed once, and no needless copies.
"""

import numpy as np

from epilib.models.emde import Outbreak
from epilib.models.emde.reference import NOBODY, travel
from epilib.optimize import Objective
from epilib.optimize.swarms import LEVELS, Levels
from epilib.series import Array


def batched_loss(data: Outbreak) -> Objective:
    regions = len(data.population)
    shares = (travel(data.flows, data.population) + np.eye(regions)).swapaxes(1, 2)
    I, rest = data.I[..., None], (data.I + data.R + NOBODY)[..., None]
    shares, I, rest, arrived = (np.ascontiguousarray(a, "f") for a in (shares, I, rest, shares @ I))
    total = data.I.sum(axis=1)

    def loss(theta: Array) -> Array:
        columns = np.ascontiguousarray(theta.T, "f").reshape(6, regions, -1)
        (beta, beta_e, sigma, gamma), hidden = columns[:4], columns[4:]
        errors = np.zeros(len(theta))
        for t in range(len(total) - 1):
            S, E = hidden
            onset = sigma * E
            active = arrived[t] - gamma * I[t]
            active += onset
            errors += (np.maximum(active, 0, out=active).sum(axis=0) - total[t + 1]) ** 2
            infected = beta * I[t]
            infected += beta_e * E
            infected *= S
            infected /= S + E + rest[t]
            hidden = shares[t] @ hidden
            hidden[0] -= infected
            infected -= onset
            hidden[1] += infected
            np.maximum(hidden, 0, out=hidden)
        return errors

    return loss


def batched_fit(data: Outbreak, bounds: Array, evaluations: int, particles: int) -> Array:
    rng, loss, (low, high) = np.random.default_rng(0), batched_loss(data), bounds.T.astype("f")
    x = rng.uniform(low, high, (particles, len(low))).astype("f")
    v, losses = np.zeros_like(x), np.asarray(loss(x))
    choices, left = Levels(LEVELS, particles), evaluations - particles
    while left:
        levels, ranked, before = choices.draw(rng), losses.argsort(), losses.min()
        size = particles // levels
        ranks = np.arange(size, particles)[:left]
        better = np.minimum(ranks // size, levels - 1)
        among = np.where(better == 1, size, better)  # members of level 1, or better levels
        one, other = rng.integers(among), rng.integers(among - 1)
        pair = np.sort([one, other + (other >= one)], axis=0)
        a, b = ranked[
            np.where(better == 1, pair, pair * size + rng.integers(size, size=pair.shape))
        ]
        movers = ranked[ranks]
        own, (speed, r2, r3) = x[movers], rng.random((3, len(movers), len(low)), dtype="f")
        speed *= v[movers]
        r2 *= x[a] - own
        r3 *= x[b] - own
        speed += r2 + 0.4 * r3
        own += speed
        x[movers], v[movers] = np.clip(own, low, high, out=own), speed
        losses[movers], left = loss(own), left - len(movers)
        choices.reward(levels, before, losses.min())
    return x[losses.argmin()].astype(float)
