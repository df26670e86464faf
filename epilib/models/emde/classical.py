"""The two numerical methods that the paper sets against its swarm.

The paper only names them. Here they get the swarm's unknowns, bounds and errors, always squared.
"""

import numpy as np
from scipy.optimize import least_squares

from epilib.models.emde import kernel, reference
from epilib.models.emde.reference import Outbreak, Step
from epilib.series import Array

STEPS, NUDGE = 100, 1e-6  # of least squares, and of its finite differences
CHAINS, LINKS, ADAPT_EVERY = 64, 1000, 50


def _first_guess(data: Outbreak, high: Array) -> Array:
    """Plausible rates, and hidden compartments on the scale of the cases."""
    cases, ones = data.I[-1] + data.R[-1] + 1, np.ones(len(data.population))
    gamma = (data.R[-1] - data.R[0] + 1) / (data.I.sum(axis=0) + 14)
    guess = np.concatenate([0.2 * ones, 0.2 * ones, ones / 7, gamma, cases, data.I[0] + 1])
    return np.minimum(guess, 0.9 * high)


def _least_squares(
    data: Outbreak, high: Array, put_back: bool, scoring: tuple[bool, bool], step: Step
) -> Array:
    # The unknowns are multiples of their first guesses, which puts rates and people on one scale.
    guess = _first_guess(data, high)

    def errors(multiples: Array) -> Array:
        path = reference.replay(multiples * guess, data, put_back, step)
        return reference.residuals(path, data, *scoring)

    def jacobian(multiples: Array) -> Array:
        batch = errors(multiples + NUDGE * np.eye(len(guess) + 1, len(guess)))
        return (batch[:-1] - batch[-1]).T / NUDGE

    start, limits = np.ones(len(guess)), (0, high / guess)
    fit = least_squares(lambda x: errors(x)[0], start, jacobian, limits, max_nfev=STEPS)
    return fit.x * guess


def nlsrk(
    data: Outbreak, high: Array, put_back: bool, per_region: bool, score_removed: bool = True
) -> Array:
    """Nonlinear least squares, with each day integrated by fourth-order Runge-Kutta."""
    scoring = per_region, score_removed
    return _least_squares(data, high, put_back, scoring, reference.runge_kutta)[None]


def lsmcmc(
    data: Outbreak,
    high: Array,
    put_back: bool,
    per_region: bool,
    seed: int,
    score_removed: bool = True,
) -> Array:
    """Least squares, then Metropolis chains from there. Returns the last draw of each.

    The prior is flat within the bounds, and the errors are normal with the fit's variance.
    """
    rng = np.random.default_rng(seed)
    guess = _first_guess(data, high)
    best = _least_squares(data, high, put_back, (per_region, score_removed), reference.euler)
    loss = kernel.objective(data, put_back, per_region, score_removed=score_removed)
    chains = np.tile(best, (CHAINS, 1))
    losses = np.asarray(loss(chains))
    scored = (1 + score_removed) * data.I[1:].size if per_region else len(data.I) - 1
    variance = max(losses[0] / scored, 1.0)

    scale, accepted = 0.02, 0.0
    for link in range(1, LINKS + 1):
        proposals = chains + scale * np.sqrt(12) * guess * (rng.random(chains.shape) - 0.5)
        # Reflection at the bounds keeps the proposal symmetric.
        proposals = (high - np.abs(high - np.abs(proposals))).clip(0)
        new = np.asarray(loss(proposals))
        accept = rng.exponential(size=CHAINS) > (new - losses) / (2 * variance)
        chains[accept], losses[accept] = proposals[accept], new[accept]
        accepted += accept.mean() / ADAPT_EVERY
        if link % ADAPT_EVERY == 0 and link <= LINKS // 2:  # tune toward one move in four
            scale, accepted = min(scale * 4 ** (2 * (accepted - 0.25)), 0.25), 0.0
    return chains
