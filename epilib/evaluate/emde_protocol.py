"""The experiments of the EMDE paper: its instances, its methods, and its tests of significance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind_from_stats

from epilib.datasets import Array, CaseTable, Mobility
from epilib.dates import DAY, days_after
from epilib.errors import InputError, unknown
from epilib.evaluate.scores import rmse
from epilib.models import EMDE
from epilib.models.arima import fit_arima
from epilib.models.emde import Network, Outbreak
from epilib.models.regression import kernel_ridge, polynomial

LAST_CUT = "2020-03-05"
# The paper's name: training days, and how many days before the last cut they end.
INSTANCES = {f"{week}-{week + 1}": (7, 42 - 7 * week) for week in range(1, 5)}
INSTANCES |= {f"{week}-{week + 3}": (21, 28 - 7 * week) for week in range(1, 5)}
HORIZONS = (0, 3, 7, 10)  # 0 stands for the fit to the training days

VARIANTS: dict[str, dict[str, Any]] = {
    "EMDE": {},
    "EMDE-1": {"put_back": False},
    "NLSRK": {"solver": "nlsrk"},
    "LSMCMC": {"solver": "lsmcmc"},
    "PSO": {"solver": "pso"},
    "CSO": {"solver": "cso"},
    "Repaired": {"per_region": True, "bounded": True},
}
CURVES: dict[str, Callable[[Array, int], tuple[Array, Array]]] = {
    "PR": polynomial,
    "KRR": kernel_ridge,
    "ARIMA": fit_arima,
    "Flat": lambda series, ahead: (np.r_[series[0], series[:-1]], np.full(ahead, series[-1])),
}


def methods(instance: str) -> list[str]:
    """As in the paper, the other swarms take part only with 21 training days."""
    return [
        m for m in [*VARIANTS, *CURVES] if INSTANCES[instance][0] > 7 or m not in ("PSO", "CSO")
    ]


class Run(NamedTuple):
    """One method's summed active cases, on an instance's training days and test days."""

    fitted: pd.Series
    forecast: pd.Series
    network: Network | None = None


@dataclass(frozen=True, eq=False)
class Instance:
    """One training window, and the summed active cases that were reported around it."""

    name: str
    regions: list[str]
    data: Outbreak
    dates: pd.DatetimeIndex
    truth: pd.Series

    @classmethod
    def cut(
        cls,
        name: str,
        cases: CaseTable,
        last_cut: pd.Timestamp,
        mobility: Callable[[pd.Timestamp], Mobility | None],
    ) -> "Instance":
        """The instance of this name, for the regions that can be fitted at its cut."""
        if name not in INSTANCES:
            raise unknown("instance", name, INSTANCES)
        days, earlier = INSTANCES[name]
        model, end = EMDE(days=days), last_cut - earlier * DAY
        regions, refusals = model.usable(cases, end)
        if not regions:
            raise refusals[0]
        data = model.outbreak(model.training(cases, end, 0, regions, mobility(end)))
        if len(data.I) < days and earlier:
            raise InputError(f"There are only {len(data.I)} days up to {end:%Y-%m-%d}.")
        active = pd.DataFrame({region: cases.daily(region)["active"] for region in regions})
        total = active.sum(axis=1)
        # After the cut, a day on which any region is silent has no known sum.
        total = total.where(active.notna().all(axis=1) | (active.index <= end))
        return cls(name, regions, data, pd.date_range(end=end, periods=len(data.I)), total)

    def run(self, method: str, base: EMDE, seed: int) -> Run:
        network, ahead = None, HORIZONS[-1]
        if method in CURVES:
            fitted, forecast = CURVES[method](self.data.I.sum(axis=1), ahead)
        else:
            network = base.replace(**VARIANTS[method]).solve(self.data, seed)
            fitted = network.fitted().sum(axis=1)
            forecast = np.median(network.predict(ahead).I.sum(axis=2), axis=1)
        test_days = days_after(self.dates[-1], ahead)
        return Run(pd.Series(fitted, self.dates), pd.Series(forecast, test_days), network)

    def repeat(self, method: str, base: EMDE, seeds: Sequence[int]) -> list[Run]:
        """Once for each seed, or just once where chance is absent or averaged out."""
        once = method in CURVES or method in ("NLSRK", "LSMCMC")
        return [self.run(method, base, seed) for seed in (seeds[:1] if once else seeds)]

    def run_all(self, base: EMDE, seeds: Sequence[int]) -> dict[str, list[Run]]:
        return {method: self.repeat(method, base, seeds) for method in methods(self.name)}

    def errors(self, run: Run) -> dict[int, float]:
        """The RMSE of the fit, and of the first 3, 7 and 10 days of the forecast."""
        fit = rmse(self.data.I.sum(axis=1), run.fitted.to_numpy())
        return {h: rmse(self.truth, run.forecast.iloc[:h]) if h else fit for h in HORIZONS}

    def summarise(self, runs: Mapping[str, list[Run]]) -> pd.DataFrame:
        """A row for each method and horizon: the mean RMSE, its standard deviation, the runs."""
        rows = [
            (self.name, method, days, errors.mean(), errors.std() if len(own) > 1 else 0, len(own))
            for method, own in runs.items()
            for days, errors in pd.DataFrame(map(self.errors, own)).items()
        ]
        return pd.DataFrame(rows, columns=["instance", "method", "days", "rmse", "sd", "runs"])


def compare(scores: pd.DataFrame, ours: str = "EMDE", level: float = 0.05) -> pd.DataFrame:
    """Add the paper's two-sample t-test of `ours` against each row: `p`, and `outcome` for ours.

    A method that ran once counts as that many equal runs.
    """
    keys = ["instance", "days"]
    own = scores[keys].merge(scores[scores["method"] == ours], how="left").set_axis(scores.index)
    with np.errstate(all="ignore"):
        samples = own["rmse"], own["sd"], own["runs"], scores["rmse"], scores["sd"], own["runs"]
        p = ttest_ind_from_stats(*(np.asarray(sample, float) for sample in samples)).pvalue
    p = np.where(own["rmse"] == scores["rmse"], 1.0, p)  # also where neither varies
    outcome = np.where(p < level, np.where(own["rmse"] < scores["rmse"], "win", "lose"), "draw")
    tested = (scores["method"] != ours) & scores["rmse"].notna()
    return scores.assign(p=p, outcome=pd.Series(outcome, scores.index).where(tested))
