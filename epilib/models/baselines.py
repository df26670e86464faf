"""Two forecasts that know no epidemiology. A method has to beat them to be worth its trouble."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from epilib.models.base import F, Fit, Model, RegionFit
from epilib.models.periodic import PeriodForecaster, PeriodModel
from epilib.models.targets import past_values
from epilib.models.training import PeriodTraining, Training
from epilib.models.uncertainty.intervals import Paths, replayed
from epilib.models.uncertainty.panel import LARGEST_LOG_RATIO, MOST_PEOPLE, Cuts, Positions
from epilib.models.uncertainty.panel_rows import susceptible_again
from epilib.models.uncertainty.period_errors import PeriodErrors
from epilib.models.uncertainty.period_panel import PeriodPanel, lagged
from epilib.models.uncertainty.trend import TREND_DAMPING, damped_trend, extend
from epilib.series import Array
from epilib.series.quality.totals import SURGE
from epilib.series.steps import DAYS, WEEK


class Baseline(Model[F]):
    """A method that is quick enough to be tried from every past day, which gives its intervals."""

    compartments = False

    @property
    def together(self) -> bool:
        return True

    @abstractmethod
    def replay(self, cuts: Cuts, target: str, horizons: Positions) -> Array:
        """Forecast from many past origins at once.

        Parameters
        ----------
        cuts
            The pairs of a region and an origin.
        target
            What is forecast.
        horizons
            The days ahead.

        Returns
        -------
        Array
            A row for each pair, and a column for each horizon.
        """

    def quantiles(self, fit: Fit[F], target: str, paths: Paths) -> Array:
        return replayed(fit.training.panel, self.replay, target, paths)


class PeriodBaseline(PeriodForecaster):
    """The same for weeks or months: a rule whose errors in every past period give its intervals.

    Parameters
    ----------
    training
        The data up to the forecast origin.
    """

    def __init__(self, training: PeriodTraining) -> None:
        self.training = training
        self.days_per_step = DAYS[training.facts.step]

    @abstractmethod
    def replay(self, values: Array, horizon: int) -> Array:
        """Forecast from every period at once.

        Parameters
        ----------
        values
            A row for each place and a column for each period.
        horizon
            The number of periods ahead.

        Returns
        -------
        Array
            The forecast from each of those values, which uses no later one.
        """

    def medians(self, steps: int) -> Array:
        medians = np.zeros((len(self.training.periods), steps))
        for row, periods in enumerate(self.training.periods):
            values = periods.plausible[None] * periods.scale
            medians[row] = [self.replay(values, step + 1)[0, -1] for step in range(steps)]
        return medians

    def intervals(self, steps: int) -> Array:
        return self.intervals_around(self.medians(steps))

    def intervals_around(self, medians: Array, more: Array | None = None) -> Array:
        """Put this rule's past errors around a forecast.

        Parameters
        ----------
        medians
            The forecast, as (regions, steps).
        more
            The standard deviation of a further, independent error on the log scale, in that shape.

        Returns
        -------
        Array
            The quantiles, as (regions, steps, levels).
        """
        each = self.training.all_periods
        panel = PeriodPanel.of(each, self.training.teachers)
        row_of = {periods.region: row for row, periods in enumerate(each)}
        rows = [row_of[region] for region in self.training.regions]
        return PeriodErrors(panel, self.replay, self.days_per_step).quantiles(rows, medians, more)


class FlatFit(RegionFit):
    """The naive forecast of one region's daily totals."""

    def predict(self, target: str, days: int) -> Array:
        return np.full((days, 1), past_values(self.history, target)[-1])


class FlatPeriods(PeriodBaseline):
    """The naive forecast of weeks or months."""

    def replay(self, values: Array, horizon: int) -> Array:
        return values

    def medians(self, steps: int) -> Array:
        medians = super().medians(steps)
        for row, periods in enumerate(self.training.periods):
            if periods.values[-1] == 0:  # the naive forecast repeats even a doubtful zero
                medians[row] = 0
        return medians


class Flat(Baseline[FlatFit], PeriodModel[FlatFit]):
    """The naive forecast, which repeats the last value. It has no options."""

    name = "flat"

    @property
    def min_days(self) -> int:
        return 1

    def learn(self, training: Training) -> list[FlatFit]:
        return [FlatFit(history) for history in training.histories]

    def learn_periods(self, training: PeriodTraining) -> FlatPeriods:
        return FlatPeriods(training)

    def replay(self, cuts: Cuts, target: str, horizons: Positions) -> Array:
        return cuts.recent(target, 1).repeat(len(horizons), axis=1)


@dataclass(frozen=True, eq=False)
class TrendFit(RegionFit):
    """The damped trend of one region's daily totals.

    Attributes
    ----------
    history
        The daily totals.
    model
        The model, with its options.
    """

    model: "Trend"

    def predict(self, target: str, days: int) -> Array:
        past = past_values(self.history, target)
        if target == "new_cases":  # single days swing too much to give a level or a slope
            width = min(WEEK, len(past))
            past = np.convolve(past, np.ones(width) / width, mode="valid")
        recent = past[None, -self.model.window :]
        people = np.array([self.history.population])
        if target == "cumulative":  # people can be infected again
            people += susceptible_again(self.history, days=1)
        return extend(recent, people, days, self.model.damping).T


class TrendPeriods(PeriodBaseline):
    """The damped trend of weeks or months.

    Parameters
    ----------
    training
        The data up to the forecast origin.
    window
        The days that give the slope. The reports that span them are used, and at least two.
    damping
        The proportion of the growth that is kept each day.
    """

    def __init__(
        self, training: PeriodTraining, window: int = WEEK, damping: float = TREND_DAMPING
    ) -> None:
        super().__init__(training)
        self.reports = 1 + max(round(window / self.days_per_step), 1)
        self.damping = damping

    def replay(self, values: Array, horizon: int) -> Array:
        days_ahead = np.arange(1, round(horizon * self.days_per_step) + 1)
        days_of_growth = (self.damping**days_ahead).sum()
        logs = np.log1p(values) + self._growth(values) * days_of_growth / self.days_per_step
        # Undamped growth would otherwise pass the largest float.
        return np.expm1(np.clip(logs, 0, np.log(MOST_PEOPLE)))

    def _growth(self, values: Array) -> Array:
        """Return the least-squares slope of the logarithms up to each period, per period."""
        reports = max(min(self.reports, values.shape[1]), 2)
        logs = np.log1p(values)
        padded = np.pad(logs, [(0, 0), (reports - 1, 0)], mode="edge")
        windows = sliding_window_view(padded, reports, axis=1).copy()

        # The recovery from a single low report is no growth, so that report is bridged.
        two_before = np.log1p(lagged(values, 2))
        is_dip = windows[..., -2] < np.minimum(two_before, logs) - np.log(SURGE)
        windows[..., -2] = np.where(is_dip, (two_before + logs) / 2, windows[..., -2])

        time = np.arange(reports) - (reports - 1) / 2
        slope = windows @ time / (time @ time)
        return slope.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)


class Trend(Baseline[TrendFit], PeriodModel[TrendFit]):
    """The damped trend, which continues the recent growth a little more weakly each day.

    Parameters
    ----------
    window
        The days that give the slope, on the log scale.
    damping
        The proportion of the growth that is kept each day.
    """

    name = "trend"

    window: int = Field(WEEK, ge=2, description="days that give the slope")
    damping: float = Field(
        TREND_DAMPING, ge=0, le=1, description="proportion of the growth kept each day"
    )

    @property
    def min_days(self) -> int:
        return self.window

    def learn(self, training: Training) -> list[TrendFit]:
        return [TrendFit(history, self) for history in training.histories]

    def learn_periods(self, training: PeriodTraining) -> TrendPeriods:
        return TrendPeriods(training, self.window, self.damping)

    def replay(self, cuts: Cuts, target: str, horizons: Positions) -> Array:
        return damped_trend(cuts, target, horizons, self.window, self.damping)
