"""The effective reproduction number from incidence, by the method of Cori et al. (2013)."""

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv  # scipy.stats would slow every chapter's start

from epilib.datasets import Array
from epilib.errors import InputError

PRIOR_SHAPE, PRIOR_RATE = 1, 0.2  # a mean and a standard deviation of 5, as in EpiEstim
FEWEST_CASES = 12  # in a window, which holds the posterior's relative spread under 0.3


def generation_time(mean: float, sd: float) -> Array:
    """The shares at lags of 1, 2, ... days: a gamma distribution, rounded to whole days."""
    if not (1 <= mean <= 100 and 0 < sd <= 100):
        raise InputError(
            f"A generation time cannot have a mean of {mean:g} and a standard deviation of {sd:g}. "
            "Give a mean of 1 to 100 days, and a deviation above 0 and up to 100."
        )
    shape, rate = (mean / sd) ** 2, mean / sd**2
    edges = np.arange(1.5, gammaincinv(shape, 0.999) / rate + 2)
    shares = np.diff(gammainc(shape, rate * edges), prepend=0)
    return shares / shares.sum()


def cori(incidence: pd.Series, w: Array, window: int = 7) -> pd.DataFrame:
    """The posterior's median and 95% credible interval, for the window that ends on each day.

    They are NaN where the window has too few cases, or no earlier ones that could have caused them.
    """
    infectiousness = np.convolve(incidence, np.append(0, w))[: len(incidence)]
    both = pd.DataFrame({"cases": incidence, "infectiousness": infectiousness})
    sums = both.iloc[1:].rolling(window).sum().reindex(incidence.index)
    sums = sums.where((sums["cases"] >= FEWEST_CASES) & (sums["infectiousness"] >= 1))
    shape, rate = PRIOR_SHAPE + sums["cases"], PRIOR_RATE + sums["infectiousness"]
    return pd.DataFrame({p: gammaincinv(shape, p) / rate for p in (0.025, 0.5, 0.975)})
