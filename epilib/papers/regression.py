"""Curves through a series, from scikit-learn. Each returns its fit and its forecast."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from epilib.series import Array


def _best_curve(candidates: list[Any], series: Array, ahead: int) -> tuple[Array, Array]:
    """Choose the candidate that best forecasts the last third of the series from the rest."""
    days = len(series)
    time = np.arange(days + ahead)[:, None] / days
    centre, scale = series.mean(), series.std() or 1.0
    values, seen = (series - centre) / scale, days - max(days // 3, 1)

    def error(candidate: Any) -> float:
        trial = clone(candidate).fit(time[:seen], values[:seen])
        return float(np.mean((trial.predict(time[seen:days]) - values[seen:]) ** 2))

    curve = centre + scale * min(candidates, key=error).fit(time[:days], values).predict(time)
    return curve[:days], np.maximum(curve[days:], 0)


def polynomial(series: Array, ahead: int) -> tuple[Array, Array]:
    """A polynomial in time, of degree 1 to 4."""
    fits = [make_pipeline(PolynomialFeatures(n), LinearRegression()) for n in range(1, 5)]
    return _best_curve(fits, series, ahead)


def kernel_ridge(series: Array, ahead: int) -> tuple[Array, Array]:
    """Kernel ridge regression on time, with a Gaussian kernel of one of four widths."""
    fits = [
        KernelRidge(alpha=penalty, kernel="rbf", gamma=sharpness)
        for sharpness in (0.1, 0.3, 1, 3)
        for penalty in (1e-4, 1e-3, 1e-2, 1e-1)
    ]
    return _best_curve(fits, series, ahead)


def plain_polynomial(series: Array, ahead: int, degree: int = 3) -> tuple[Array, Array]:
    """Least squares with one degree, and nothing to keep the curve above zero."""
    days = len(series)
    fit = np.polynomial.Polynomial.fit(np.arange(days), series, min(degree, days - 1))
    curve = fit(np.arange(days + ahead))
    return curve[:days], curve[days:]


def plain_kernel_ridge(series: Array, ahead: int) -> tuple[Array, Array]:
    """A Gaussian kernel on unscaled days and counts, chosen by five-fold cross-validation.

    Seven days leave single days in some folds. Their R² is undefined, so the grid's first
    setting wins, and that is the one that gives the EMDE paper's errors.
    """
    days = len(series)
    time = np.arange(float(days + ahead))[:, None]
    grid = {"alpha": [1, 0.1, 0.01, 0.001], "gamma": np.logspace(-2, 2, 5)}
    search = GridSearchCV(KernelRidge(kernel="rbf"), grid, cv=KFold(min(5, days)))
    with warnings.catch_warnings(action="ignore"):
        curve = search.fit(time[:days], series).predict(time)
    return curve[:days], curve[days:]
