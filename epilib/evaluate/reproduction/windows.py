"""The protocols of the two papers by Chen, Yang and Yu: the LSTM, the observer and mSEIR."""

from itertools import pairwise
from typing import Any

import pandas as pd

from epilib.datasets import MAINLAND, CaseTable, load
from epilib.dates import DAY
from epilib.evaluate.milestones import Milestones, milestones
from epilib.evaluate.records import published
from epilib.evaluate.reproduction.verdicts import NEVER, Row, figure, in_words, stated
from epilib.evaluate.scores import mape
from epilib.models import LSTM, MSEIR, Flat, Forecast, Model, Observer

CUT, LAST_DAY = pd.Timestamp("2020-02-16"), pd.Timestamp("2020-03-08")
NEAR_HUBEI = ["Sichuan", "Guangdong", "Chongqing", "Hunan"]
DELTA = ["Zhejiang", "Jiangsu", "Shanghai"]
CHEN, YANG = "Chen et al. 2020", "Yang, Yu and Chen 2020"


def _forecast(china: CaseTable, model: Model[Any], cut: pd.Timestamp = CUT) -> Forecast:
    return model.fit(china, cut).forecast((LAST_DAY - cut).days)


def _error(china: CaseTable, model: Model[Any], cut: pd.Timestamp = CUT) -> float:
    """Over the paper's 21 test days, wherever the cut is."""
    return mape(china.daily(MAINLAND)["active"], _forecast(china, model, cut).series[CUT + DAY :])


def _outlook(cases: CaseTable, forecast: Forecast, region: str) -> Milestones:
    return milestones(pd.concat([cases.daily(region)["active"][:CUT], forecast.values[region]]))


def _windows(paper: str, china: CaseTable) -> list[Row]:
    """Both papers print these two errors."""
    rows = []
    for window, last in ((7, 3), (2, 2)):
        model = Observer(window=window, last_window=last)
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
    for kind, incubation in (("plain", False), ("incubation", True)):
        model, errors = Observer(window=6, infectious_incubation=incubation), {}
        for back in (3, 2, 1, 0):
            key, cut = f"{kind} {back} days earlier", CUT - back * DAY
            errors[key] = _error(china, model, cut)
            name = "Observer (6, 3)" + ", infectious incubation" * incubation
            claim = f"{name}, to {cut.day} February: MAPE, %"
            others = {"Minimax": _error(china, model.replace(objective="minimax"), cut)}
            rows.append(
                figure(
                    paper,
                    key,
                    claim,
                    errors[key],
                    baseline=_error(china, Flat(), cut),
                    others=others,
                )
            )
        ours += [errors[later] < errors[key] for key, later in pairwise(errors)]
        theirs += [
            published(paper)[later] < published(paper)[key] for key, later in pairwise(errors)
        ]

    swept = pd.Series([_forecast(china, Observer(e0=e0)).series.iloc[-1] for e0 in range(8, 57)])
    outlook = _outlook(
        china, Observer(window=2, last_window=2).fit(china, CUT).forecast(100), MAINLAND
    )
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
        ),
        in_words(
            paper,
            "The first guess of E is forgotten",
            source,
            abs(swept / swept.median() - 1) < 0.01,
            "values of E(0), to within 1%",
        ),
        in_words(
            paper,
            "Observer (2, 2) foresees the turning point",
            source,
            [turns],
            "forecasts, to within a week",
        ),
        stated(
            paper,
            "Observer (2, 2): the end of the epidemic",
            source,
            pd.Timestamp("2020-04-30"),
            outlook.end_date or NEVER,
            note="The paper says the end of April. We look 100 days ahead for 1% of the peak.",
        ),
    ]


def share_of_exposed(cases: CaseTable, model: MSEIR, group: list[str], cut: pd.Timestamp) -> MSEIR:
    """The paper shares out the nation's E(0), by the active cases of the group's first day."""
    first = max(model.history(cases, name, cut).dates[0] for name in group)
    *own, nation = (cases.daily(name).at[first, "active"] for name in [*group, MAINLAND])
    return model.replace(e0=model.e0 * sum(own) / nation)


def mseir(data: str) -> list[Row]:
    paper, cases, rows = "mseir-provinces", load(data), []

    def forecast(model: MSEIR, group: list[str]) -> Forecast:
        return (
            share_of_exposed(cases, model, group, CUT).fit(cases, CUT, regions=group).forecast(100)
        )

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
        for name in group:
            for part, days in (("first", slice(10)), ("last", slice(11, 21))):
                found, held, *more = (
                    mape(cases.daily(name)["active"], f.values[name].iloc[days])
                    for f in (main, flat, *readings.values())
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
                    )
                )
        ends = [_outlook(cases, main, name).end_date for name in group]
        in_march = [end is not None and end <= pd.Timestamp("2020-03-31") for end in ends]
        rows.append(
            in_words(
                paper,
                f"{label} are forecast to end in March",
                f"{CHEN}, section 5.2",
                in_march,
                "provinces",
            )
        )
    return rows
