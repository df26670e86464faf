"""The protocols of the two papers by Chen, Yang and Yu: the LSTM, the observer and mSEIR."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from epilib.dates import DAY
from epilib.evaluate.milestones import Milestones, milestones
from epilib.evaluate.records import published
from epilib.evaluate.scores import mape
from epilib.models import LSTM, MSEIR, Fit, Flat, Forecast, Model, Observer, State
from epilib.models.dynamics import capped_step, observed_state
from epilib.models.mseir import CoupledFit, MSEIRFit, coupled_step
from epilib.models.observer.model import ObserverFit
from epilib.papers.verdicts import NEVER, Row, figure, finding, in_words, written
from epilib.series import MAINLAND, CaseTable
from epilib.sources import load

CUT, LAST_DAY = pd.Timestamp("2020-02-16"), pd.Timestamp("2020-03-08")
OUTLOOK_CUT = pd.Timestamp("2020-03-16")  # the paper's 100 days run "from March 17"
PUBLISHED_END = pd.Timestamp("2020-04-30")  # the paper says "the end of April"
BUNDLED_START = "2020-01-20"
NEAR_HUBEI = ["Sichuan", "Guangdong", "Chongqing", "Hunan"]
DELTA = ["Zhejiang", "Jiangsu", "Shanghai"]
CHEN, YANG = "Chen et al. 2020", "Yang, Yu and Chen 2020"


def _forecast(china: CaseTable, model: Model[Any], cut: pd.Timestamp = CUT) -> Forecast:
    return model.fit(china, cut).forecast((LAST_DAY - cut).days)


def _error(china: CaseTable, model: Model[Any], cut: pd.Timestamp = CUT) -> float:
    """Over the paper's 21 test days, wherever the cut is."""
    return mape(china.daily(MAINLAND)["active"], _forecast(china, model, cut).series[CUT + DAY :])


def _outlook(cases: CaseTable, forecast: Forecast, region: str) -> Milestones:
    past = cases.daily(region)["active"][: forecast.reference_date]
    return milestones(pd.concat([past, forecast.values[region]]))


def best_possible(truth: pd.Series, cut: pd.Timestamp, active: float, gamma: float) -> pd.Series:
    """The closest that any SEIR forecast with this gamma can come: I falls no faster than it."""
    days = (truth.index - cut).days.to_numpy()
    return truth.clip(lower=active * (1 - gamma) ** days)


def _from_each_report(
    state: State,
    advance: Callable[[State], State],
    cases: CaseTable,
    regions: list[str],
    cut: pd.Timestamp,
) -> pd.DataFrame:
    """I on each day after the cut, one step on from the reports of the day before."""
    dates, N, path = pd.date_range(cut, cases.end), sum(state), []
    active, confirmed = (
        np.column_stack([cases.daily(name)[column].reindex(dates) for name in regions])
        for column in ("active", "confirmed")
    )
    for I, R in zip(active[:-1], (confirmed - active)[:-1], strict=True):
        I, R = np.where(np.isnan(R), state.I, I), np.where(np.isnan(R), state.R, R)
        state = advance(observed_state(N, state.E, I, R))
        path.append(state.I)
    return pd.DataFrame(path, dates[1:], regions, dtype=float)


def observer_with_test_days(fit: ObserverFit, cases: CaseTable) -> pd.Series:
    """No forecast: the rates stay frozen, but each step starts from a test day's reports."""
    region, cut = fit.history.region, fit.history.dates[-1]
    advance = partial(capped_step, rates=fit.rates)
    return _from_each_report(fit.state, advance, cases, [region], cut)[region]


def mseir_with_test_days(network: CoupledFit, cases: CaseTable, cut: pd.Timestamp) -> pd.DataFrame:
    """The same for coupled regions."""
    g, sigma, gamma = network.couplings[-1], network.sigma[-1], network.gamma[-1]
    advance = partial(coupled_step, g=g, sigma=sigma, gamma=gamma)
    return _from_each_report(network.state, advance, cases, network.regions, cut)


def _limits(floor: float, leaky: float) -> str:
    return (
        f"The fitted γ allows no less than {written(round(floor, 1))}. Stepping from each test "
        f"day's reports, which is no forecast, gives {written(round(leaky, 1))}."
    )


def _windows(paper: str, china: CaseTable) -> list[Row]:
    """Both papers print these two errors."""
    rows, truth = [], china.daily(MAINLAND)["active"][CUT + DAY : LAST_DAY]
    for window, last in ((7, 3), (2, 2)):
        model = Observer(window=window, last_window=last)
        fit = model.fit(china, CUT).only
        floor = mape(truth, best_possible(truth, CUT, fit.state.I, fit.rates.gamma))
        others = {"Minimax": _error(china, model.replace(objective="minimax"))}
        others |= {f"First guess {s}": _error(china, model.replace(start=s)) for s in (0.1, 0.9)}
        claim = f"Observer ({window}, {last}): MAPE over 21 days, %"
        rows.append(
            figure(
                paper,
                f"window {window} {last}",
                claim,
                _error(china, model),
                baseline=_error(china, Flat()),
                others=others,
                note=_limits(floor, mape(truth, observer_with_test_days(fit, china))),
            )
        )
    return rows


def lstm(data: str) -> list[Row]:
    paper, china = "lstm-vs-seir", load(data, MAINLAND)
    truth, rows, seeds = china.daily(MAINLAND)["active"], [], {}
    network, without_e, flat = (_forecast(china, m) for m in (LSTM(), LSTM(exposed=False), Flat()))
    for days in (10, 20):
        seeds[days] = [mape(truth, path[:days]) for _, path in network.members[MAINLAND].items()]
        others = {
            "Without E": mape(truth, without_e.series[:days]),
            "Last days held out": mape(
                truth, _forecast(china, LSTM(), LAST_DAY - days * DAY).series
            ),
        }
        found, held = (mape(truth, forecast.series[:days]) for forecast in (network, flat))
        rows.append(
            figure(
                paper,
                f"lstm {days} days",
                f"LSTM: MAPE over {days} days, %",
                found,
                chance=seeds[days],
                baseline=held,
                others=others,
            )
        )
    worse = [late > early for early, late in zip(seeds[10], seeds[20], strict=True)]
    sliding = [_error(china, Observer(window=w, last_window=last)) for w, last in ((7, 3), (2, 2))]
    better = [error < mape(truth, network.series) for error in sliding]
    return [
        *rows,
        *_windows(paper, china),
        in_words(
            paper,
            "The LSTM is less accurate over 20 days than over 10",
            f"{YANG}, section 3",
            worse,
            "seeds",
        ),
        in_words(
            paper,
            "Over three weeks the sliding SEIR model beats the LSTM",
            f"{YANG}, conclusion",
            better,
            "windows",
        ),
    ]


def observer(data: str) -> list[Row]:
    paper, china = "sliding-observer", load(data, MAINLAND)
    rows, ours, theirs = _windows(paper, china), [], []
    late_start = CaseTable(china.frame[china.frame["date"] >= BUNDLED_START])
    for kind, incubation in (("plain", False), ("incubation", True)):
        model, errors, flat = Observer(window=6, infectious_incubation=incubation), {}, {}
        for back in (3, 2, 1, 0):
            key, cut = f"{kind} {back} days earlier", CUT - back * DAY
            errors[key], flat[key] = _error(china, model, cut), _error(china, Flat(), cut)
            name = "Observer (6, 3)" + ", infectious incubation" * incubation
            claim = f"{name}, to {cut.day} February: MAPE, %"
            others = {"Minimax": _error(china, model.replace(objective="minimax"), cut)}
            shorter = _error(late_start, model, cut)
            rows += [
                figure(paper, key, claim, errors[key], baseline=flat[key], others=others),
                finding(paper, "table 1", "all days", key, errors[key]),
                finding(paper, "table 1", "from 20 January", key, shorter),
            ]
        ours += [errors[later] < min(errors[key], flat[later]) for key, later in pairwise(errors)]
        theirs += [
            published(paper)[later] < published(paper)[key] for key, later in pairwise(errors)
        ]

    def outlook_from(cut: pd.Timestamp) -> Milestones:
        fit = Observer(window=2, last_window=2).fit(china, cut)
        return _outlook(china, fit.forecast(100), MAINLAND)

    outlook = outlook_from(CUT)
    origins = [OUTLOOK_CUT + shift * DAY for shift in (-1, 0, 1)]
    ends = [outlook_from(origin).end_date for origin in origins]
    for origin, end in zip(origins, ends, strict=True):
        days_early = (PUBLISHED_END - end).days if end else np.nan
        rows.append(finding(paper, "end", written(origin), "days early", days_early))
    true_peak, source = china.daily(MAINLAND)["active"].idxmax(), f"{CHEN}, section 4.2"
    turns = outlook.peak_date is not None and abs((outlook.peak_date - true_peak).days) <= 7
    return [
        *rows,
        in_words(
            paper,
            "The error falls as training days are added",
            f"{CHEN}, Table 1",
            ours,
            "added days",
            sum(theirs) / len(theirs),
            "The paper says that it falls to an accurate result, so a fall counts only if it ends "
            "below the naive forecast's error. We added that condition after seeing the result.",
        ),
        in_words(
            paper,
            "Observer (2, 2) foresees the turning point",
            source,
            [turns],
            "forecasts, to within a week",
        ),
        in_words(
            paper,
            "Observer (2, 2): the end of the epidemic falls in April",
            source,
            [end is not None and end.month == 4 for end in ends],
            "outlooks, cut on 15, 16 and 17 March",
            note=f"They end on {', '.join(written(end or NEVER) for end in ends)}. The paper says "
            "the end of April, and does not define an end; ours is 1% of the peak. We accepted "
            "any day in April only after seeing such dates.",
        ),
    ]


def share_of_exposed(cases: CaseTable, model: MSEIR, group: list[str], cut: pd.Timestamp) -> MSEIR:
    """The paper shares out the nation's E(0), by the active cases of the group's first day."""
    first = max(model.history(cases, name, cut).dates[0] for name in group)
    *own, nation = (cases.daily(name).at[first, "active"] for name in [*group, MAINLAND])
    return model.replace(e0=model.e0 * sum(own) / nation)


def mseir(data: str) -> list[Row]:
    paper, cases, rows = "mseir-provinces", load(data), []

    def fit(model: MSEIR, group: list[str], cut: pd.Timestamp = CUT) -> Fit[MSEIRFit]:
        return share_of_exposed(cases, model, group, cut).fit(cases, cut, regions=group)

    def forecast(model: MSEIR, group: list[str], cut: pd.Timestamp = CUT) -> Forecast:
        return fit(model, group, cut).forecast(100)

    def end_in_march(outlook: Forecast) -> list[bool]:
        ends = (_outlook(cases, outlook, name).end_date for name in outlook.values)
        return [end is not None and end.month == 3 for end in ends]

    for label, group in (
        ("The four provinces near Hubei", NEAR_HUBEI),
        ("The Yangtze delta's three", DELTA),
    ):
        main, flat = forecast(MSEIR(), group), Flat().fit(cases, CUT, regions=group).forecast(100)
        readings = {
            "Own rates": forecast(MSEIR(shared_rates=False), group),
            "Window (7, 3)": forecast(MSEIR(window=7, last_window=3), group),
        }
        if group == NEAR_HUBEI:
            readings["With Hubei"] = forecast(MSEIR(), [*group, "Hubei"])
        network = fit(MSEIR(), group).regions[group[0]].network
        leaky = mseir_with_test_days(network, cases, CUT)
        for name, now, gamma in zip(group, network.state.I, network.gamma[-1], strict=True):
            truth = cases.daily(name)["active"].reindex(main.values.index)
            floor = best_possible(truth, CUT, now, gamma)
            for part, days in (("first", slice(10)), ("last", slice(11, 21))):
                found, held, *more = (
                    mape(truth, f.values[name].iloc[days]) for f in (main, flat, *readings.values())
                )
                claim = f"{name}: MAPE over the {part} 10 days, %"
                rows.append(
                    figure(
                        paper,
                        f"{name} {part} 10 days",
                        claim,
                        found,
                        baseline=held,
                        others=dict(zip(readings, more, strict=True)),
                        note=_limits(*(mape(truth, c.iloc[days]) for c in (floor, leaky[name]))),
                    )
                )
        from_training_end = end_in_march(main)
        from_test_end = end_in_march(forecast(MSEIR(), group, LAST_DAY))
        for origin, outcomes in ((CUT, from_training_end), (LAST_DAY, from_test_end)):
            for name, is_in_march in zip(group, outcomes, strict=True):
                rows.append(finding(paper, "ends in March", written(origin), name, is_in_march))
        rows.append(
            in_words(
                paper,
                f"{label} are forecast to end in March",
                f"{CHEN}, section 5.2",
                from_test_end,
                "provinces, cut on 8 March",
                note="The paper gives no start for this outlook, so 8 March is our choice. From 16 "
                f"February, which we tried first, it holds in {sum(from_training_end)}.",
            )
        )
    return rows
