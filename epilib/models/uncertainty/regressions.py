"""Two small regressions. scikit-learn has both, but takes longer to import than a forecast may."""

import numpy as np

from epilib.series import Array

REWEIGHTINGS = 6  # rounds of least squares that approach the least absolute error
SCORING_STEPS, STEP_SIZE = 20, 0.8  # of Fisher scoring
WILD = 5  # times its expected size, from which on an error counts no further


def reweighted_median(
    x: Array, y: Array, weights: Array, stiffness: Array | float, usual: float, least: float
) -> Array:
    """Coefficients that minimise the weighted absolute error, with a ridge penalty.

    An error of the `usual` size keeps its weight, and none counts as less than `least`.
    """
    robust, penalty = weights, stiffness * np.eye(x.shape[1])
    for _ in range(REWEIGHTINGS):
        b = np.linalg.solve((x.T * robust) @ x + penalty, x.T @ (robust * y))
        robust = weights * usual / np.maximum(abs(y - x @ b), least)
    return b.astype(float)


def log_size_effects(x: Array, errors: Array, weights: Array, penalty: Array) -> Array:
    """A gamma regression with a ridge penalty: an error's expected size is exp(x @ effects)."""
    effects, step = np.zeros(x.shape[1]), np.linalg.inv((x.T * weights) @ x + np.diag(penalty))
    for _ in range(SCORING_STEPS):
        residual = np.minimum(errors / np.exp(x @ effects), WILD) - 1
        effects += STEP_SIZE * step @ (x.T @ (weights * residual) - penalty * effects)
    return effects
