"""The experiments of the EMDE paper: its instances, its methods, and its tests of significance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind_from_stats

from epilib.dates import DAY, days_after
from epilib.errors import InputError, unknown
from epilib.evaluate.scores import rmse
from epilib.models import EMDE, State
from epilib.models.arima import fit_arima
from epilib.models.emde import Network, Outbreak
from epilib.papers.regression import (
    kernel_ridge,
    plain_kernel_ridge,
    plain_polynomial,
    polynomial,
)
from epilib.series import Array, CaseTable, Mobility

LAST_CUT = "2020-03-05"  # by the paper's calendar
CALENDAR_SHIFT = DAY  # its polynomial's errors show that our data date each count a day earlier
# The paper's name: training days, and how many days before the last cut they end.
INSTANCES = {f"{week}-{week + 1}": (7, 42 - 7 * week) for week in range(1, 5)}
INSTANCES |= {f"{week}-{week + 3}": (21, 28 - 7 * week) for week in range(1, 5)}
HORIZONS = (0, 3, 7, 10)  # 0 stands for the fit to the training days

# The loss that comes nearest to the published training errors: each city's absolute error of I.
EACH_CITY: dict[str, Any] = {
    "per_region": True, "score_removed": False, "exponent": 1, "moving_start": True,
}  # fmt: skip
VARIANTS: dict[str, dict[str, Any]] = {
    "EMDE": {},
    "Summed": {"per_region": False, "exponent": 2},  # equations 18 and 20 to the letter
    "EMDE-1": {"put_back": False},
    "NLSRK": {"solver": "nlsrk"},
    "LSMCMC": {"solver": "lsmcmc"},
    "PSO": {"solver": "pso"},
    "CSO": {"solver": "cso"},
    "Bounded": {"bounded": True},
    "Repaired": {"per_region": True, "score_removed": True, "exponent": 2, "bounded": True},
}
Curve = Callable[[Array, int], tuple[Array, Array]]
CURVES: dict[str, Curve] = {
    "PR": polynomial,
    "KRR": kernel_ridge,
    "ARIMA": fit_arima,
    "Flat": lambda series, ahead: (np.r_[series[0], series[:-1]], np.full(ahead, series[-1])),
}


class Setup(NamedTuple):
    """What is fitted and scored, which the paper's words leave open."""

    series: str  # that stands for the infected: "active" or "confirmed"
    days_short: int  # an error over "h days" covers so many fewer
    curves: Mapping[str, Curve]


AS_WORDED = Setup("active", 0, CURVES)
# What the published errors of PR and KRR point to.
IDENTIFIED = Setup("confirmed", 1, CURVES | {"PR": plain_polynomial, "KRR": plain_kernel_ridge})


def methods(instance: str) -> list[str]:
    """As in the paper, the other swarms take part only with 21 training days."""
    return [
        m for m in [*VARIANTS, *CURVES] if INSTANCES[instance][0] > 7 or m not in ("PSO", "CSO")
    ]


class Run(NamedTuple):
    """One method's summed cases, on an instance's training days and test days."""

    fitted: pd.Series
    forecast: pd.Series
    network: Network | None = None

    @property
    def loss(self) -> float:
        """The lowest loss that a swarm found."""
        return self.network.history[-1, 1] if self.network and self.network.history.size else np.nan


@dataclass(frozen=True, eq=False)
class Instance:
    """One training window, and the summed cases that were reported around it."""

    name: str
    regions: list[str]
    data: Outbreak
    dates: pd.DatetimeIndex
    truth: pd.Series
    setup: Setup = AS_WORDED

    @classmethod
    def cut(
        cls,
        name: str,
        cases: CaseTable,
        last_cut: pd.Timestamp,
        mobility: Callable[[pd.Timestamp], Mobility | None],
        setup: Setup = AS_WORDED,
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
        counts = pd.DataFrame({region: cases.daily(region)[setup.series] for region in regions})
        # After the cut, a day on which any region is silent has no known sum.
        total = counts.sum(axis=1).where(counts.notna().all(axis=1) | (counts.index <= end))
        return cls(name, regions, data, pd.date_range(end=end, periods=len(data.I)), total, setup)

    def _series(self, counts: Outbreak | State) -> Array:
        return counts.I + counts.R if self.setup.series == "confirmed" else counts.I

    @property
    def reported(self) -> Array:
        """The summed series on the training days."""
        return self._series(self.data).sum(axis=1)

    def run(self, method: str, base: EMDE, seed: int) -> Run:
        network, ahead = None, HORIZONS[-1]
        if method in CURVES:
            fitted, forecast = self.setup.curves[method](self.reported, ahead)
        else:
            # The paper's model takes the series for I, whatever it is. The repair keeps active
            # and removed cases apart, and forms the series from both.
            apart = method == "Repaired"
            data = self.data if apart else replace(self.data, I=self._series(self.data))
            network = base.replace(**VARIANTS[method]).solve(data, seed)
            past, future = (
                self._series(path) if apart else path.I
                for path in (network.replay(), network.predict(ahead))
            )
            fitted = np.median(past, axis=1).sum(axis=1)
            forecast = np.median(future.sum(axis=2), axis=1)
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
        fit, short = rmse(self.reported, run.fitted.to_numpy()), self.setup.days_short
        return {h: rmse(self.truth, run.forecast.iloc[: h - short]) if h else fit for h in HORIZONS}

    def summarise(self, runs: Mapping[str, list[Run]]) -> pd.DataFrame:
        """A row for each method and horizon: the mean RMSE, its standard deviation, the runs,
        and a swarm's mean loss."""
        rows = [
            (self.name, method, days, errors.mean(), errors.std() if len(own) > 1 else 0, len(own))
            for method, own in runs.items()
            for days, errors in pd.DataFrame(map(self.errors, own)).items()
        ]
        scores = pd.DataFrame(rows, columns=["instance", "method", "days", "rmse", "sd", "runs"])
        losses = {method: np.mean([run.loss for run in own]) for method, own in runs.items()}
        return scores.assign(loss=scores["method"].map(losses).where(scores["days"] == 0))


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
