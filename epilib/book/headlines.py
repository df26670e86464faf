"""Each paper's main claims, with a verdict and a reason, from the recorded scorecard."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from IPython.display import display

from epilib.book.display import count, listing, percent, rough, spread
from epilib.book.rule_changes import better_than_cso, end_of_april, provinces_end_in_march
from epilib.evaluate import published, recorded_emde, recorded_findings, recorded_scorecard
from epilib.papers import lsnet, lstm, migration
from epilib.papers.verdicts import FACTORS, VERDICTS
from epilib.series import MAINLAND
from epilib.sources import load


class Claim(NamedTuple):
    text: str
    verdict: str
    reason: str


def _rows(paper: str, pattern: str) -> pd.DataFrame:
    card = recorded_scorecard()
    rows = card[(card["paper"] == paper) & card["claim"].str.contains(pattern)]
    numbers = ("published", "reproduced", "baseline")
    return rows.assign(**{name: pd.to_numeric(rows[name], errors="coerce") for name in numbers})


def _verdict(rows: pd.DataFrame) -> str:
    """That of the middle row, or of the worse of two middle ones."""
    return sorted(rows["verdict"], key=VERDICTS.index)[len(rows) // 2]


def _noted(row: pd.DataFrame, pattern: str) -> str:
    return row["note"].str.extract(pattern, expand=False).item()


def _other(row: pd.DataFrame, interpretation: str) -> float:
    """Return the value that a row's note gives for another interpretation."""
    return float(_noted(row, rf"{interpretation}: ([\d.]+) "))


def _millions(cases: float) -> str:
    return f"{float(f'{cases / 1e6:.2g}'):,g} million"


def _holds(row: pd.DataFrame) -> str:
    return _noted(row, r"(\d+ of \d+)")


def _lstm() -> Iterator[Claim]:
    paper = "lstm-vs-seir"
    ten, twenty = (_rows(paper, f"leaky.*{days} days") for days in lstm.SPANS)
    scaling = recorded_findings(paper, "scaling")
    leaky = scaling.loc[f"{lstm.LEAKY}, {lstm.SUSPECTED}"]
    honest = scaling.loc[f"{lstm.HONEST}, {lstm.SUSPECTED}"]
    naive = recorded_findings(paper, "naive").loc["Naive"]
    first, last = "First 10 days", "Last 10 days"
    without_e = _other(_rows(paper, "^LSTM: MAPE over 10"), "Without E")
    tried = [*scaling[first], *scaling[last], without_e]
    yield Claim(
        f"The network's error over 10 days is {percent(ten['published'].item())}",
        f"{_verdict(ten)} in one interpretation, which has a leak",
        f"We tried {len(tried)} interpretations, whose errors range from {spread(tried)}. The one "
        f"that matches gives {percent(leaky[first])}. It forecasts from 16 February, and rescales "
        "the data using days that the model should not have seen yet. Without that look ahead its "
        f"error is {percent(honest[first])}, and the naive forecast's is {percent(naive[first])}. "
        "The paper itself says that it tests on the last ten days of its data. There we get "
        f"{percent(leaky[last])} with the leak and {percent(honest[last])} without it, and both "
        f"are far better than the naive forecast's {percent(naive[last])}.",
    )
    worse = _rows(paper, "less accurate")
    yield Claim(
        "It is worse over 20 days",
        _verdict(worse),
        f"In {_holds(worse)} seeds, and by more than published: "
        f"{percent(twenty['reproduced'].item())} even with the leak, against "
        f"{percent(twenty['published'].item())}.",
    )
    windows = _rows(paper, "^Observer")
    yield Claim(
        "A sliding SEIR model does better",
        _verdict(_rows(paper, "beats the LSTM")),
        f"Ours errs by {spread(windows['reproduced'])} over 21 days: see the next paper.",
    )


def _observer() -> Iterator[Claim]:
    national = _rows("sliding-observer", "MAPE over 21")
    minimax = _other(national[:1], "Minimax")
    floor = _noted(national[:1], r"no less than ([\d.]+)\.")
    yield Claim(
        f"China's error over 21 days is {spread(national['published'], '{:g}%'.format)}",
        _verdict(national),
        f"We get {spread(national['reproduced'])}. The method freezes the removal rate, which "
        f"went on rising; that alone rules out an error below about {float(floor):.0f}%. Another "
        f"interpretation of the fit lowers our best error to {percent(minimax)}.",
    )
    early, late = (_rows("mseir-provinces", f"{part} 10 days") for part in ("first", "last"))
    both = pd.concat([early, late])
    yield Claim(
        f"Seven provinces' errors are {spread(both['published'], '{:.0f}%'.format)}",
        _verdict(both),
        f"We get {spread(early['reproduced'], '{:.0f}%'.format)} over the first ten days, and "
        f"{spread(late['reproduced'], '{:.0f}%'.format)} over the last ten, for the same reason.",
    )
    april = end_of_april()
    yield Claim(
        april.claim,
        f"{april.present.verdict} only under a rule that we loosened",
        f"From the paper's own starting day, our forecast ends on {april.first.result}. That is in "
        "the right month, but more than a week early.",
    )
    march = provinces_end_in_march()
    yield Claim(
        march.claim,
        f"{march.present.verdict} only from a forecast origin that we chose",
        f"The paper gives no origin. From 8 March, the forecast ends in March in "
        f"{march.present.result}. From 16 February, where the paper's training days end, it does "
        f"so in {march.first.result}.",
    )


def _lsnet() -> Iterator[Claim]:
    two, third = (_rows("ls-net", f"{p}: LS-Net") for p in ("(?:Yunnan|Shanghai)", "Shaanxi"))
    yield Claim(
        f"Yunnan and Shanghai peak at {' and '.join(map(count, two['published']))}",
        _verdict(two),
        f"The median seed has {' and '.join(map(count, two['reproduced']))}. The same equations "
        "with no transmission at all come as close.",
    )
    peaks, claimed = recorded_findings("ls-net", "Shaanxi peaks"), third["published"].item()
    matching = [lsnet.matches(own, claimed).mean() for _, own in peaks.iterrows()]
    exploding = (peaks > lsnet.EXPLODES * published("ls-net")["Shaanxi true peak"]).mean(axis=1)
    yield Claim(
        f"Shaanxi peaks at {count(claimed)}",
        _verdict(third),
        f"It depends on the seed. Over three readings, {spread(matching, '{:.0%}'.format)} of "
        f"seeds match it, and {spread(exploding, '{:.0%}'.format)} explode.",
    )
    rival = _rows("ls-net", "constant SEIR model's")
    yield Claim(
        "LS-Net beats an SEIR model with constant rates",
        _verdict(_rows("ls-net", "beats")),
        f"That rival peaks at {spread(rival['reproduced'] / 1e6, count)} million, near the "
        "published figures.",
    )


def _migration() -> Iterator[Claim]:
    paper = "seir-with-migration"
    total = _rows(paper, "China, control on the day: total cases$")
    reported = load("bundled", MAINLAND).daily(MAINLAND)["confirmed"][migration.LAST_DAY]
    totals = [
        total["reproduced"].item(),
        _other(total, "To the letter"),
        _other(total, "With br/5"),
    ]
    yield Claim(
        f"China's epidemic peaks in February, and reaches {count(total['published'].item())} cases",
        _verdict(total),
        f"That was a useful forecast, as {count(reported)} cases were reported by the end of "
        "April. But we cannot get it from the printed numbers. In each of our three "
        "interpretations of them, the reproduction number under control stays above 1, and the "
        f"total is {spread(totals, _millions)}.",
    )
    delay = _rows(paper, "Five days")
    yield Claim(
        "Control five days later would have tripled it",
        _verdict(delay),
        f"Our three interpretations of the printed numbers give factors of "
        f"{_other(delay, 'To the letter'):.1f}, {delay['reproduced'].item():.1f} and "
        f"{_other(delay, 'With br/5'):.1f}. Once we fit the contacts to the reports, the factor is "
        f"{_other(delay, 'Calibrated'):.1f}. That supports the paper's point that a few days "
        "matter greatly, though not its number.",
    )
    sars = _rows(paper, "SARS network: total")
    yield Claim(
        f"A network trained on SARS gives {count(sars['published'].item())} cases",
        _verdict(sars),
        f"We get {rough(float(_noted(sars, r'Unscaled: ([0-9.]+)')))} or "
        f"{rough(sars['reproduced'].item())}, by a scaling that the paper does not describe.",
    )


def _emde() -> Iterator[Claim]:
    paper = "emde-llso"
    ten = _rows(paper, "EMDE: RMSE on the next 10")
    scores = recorded_emde().query("method == 'Summed' and days == 10")
    summed = scores["rmse"] / [published(paper)[f"{name} EMDE 10"] for name in scores["instance"]]
    ratios = ten["reproduced"] / ten["published"]
    gaps = np.maximum(ratios, 1 / ratios)
    yield Claim(
        f"The ten-day error is {spread(ten['published'], count)} cases",
        _verdict(ten),
        f"In the paper's {len(ten)} tests, our error is {spread(ratios, '{:.1f}'.format)} times "
        f"the published one. It is within a factor of {FACTORS[1]} in {(gaps <= FACTORS[1]).sum()} "
        f"of them, and within 10% in {(gaps <= FACTORS[0]).sum() or 'none'}. These results use the "
        "loss that matches the paper's training errors. With the loss as printed, our error is "
        f"{spread(summed, '{:.0f}'.format)} times the published one.",
    )
    contests = _rows(paper, "forecasts better")
    rivals = [contests[k : k + 1] for k in range(3)]
    pr, krr, arima = (_holds(row) for row in rivals)
    as_printed = [_noted(row, r"as printed, it holds in (\d+)") for row in rivals]
    yield Claim(
        "It mostly forecasts better than three curve fitters",
        f"{_verdict(contests)}, but not with the loss as printed",
        f"It beats the polynomial in {pr} tests, kernel ridge in {krr}, and our ARIMA in {arima}. "
        f"With the loss as printed, it wins {listing(as_printed)} of those tests.",
    )
    swarms = _rows(paper, "better than [PC]SO")
    cso = better_than_cso()
    yield Claim(
        "Its swarm fits better than two others",
        f"{_verdict(swarms)}, in part under a rule that we changed",
        f"It ends at a lower loss than PSO in {_holds(swarms[:1])} instances, and than CSO in "
        f"{cso.present.result}. By the root mean squared error, which was our first rule, it "
        f"beats CSO in only {cso.first.result}.",
    )


PAPERS = {
    "lstm-vs-seir": ("LSTM against SEIR", _lstm),
    "sliding-observer": ("Sliding observer and mSEIR", _observer),
    "ls-net": ("LS-Net", _lsnet),
    "seir-with-migration": ("SEIR with migration", _migration),
    "emde-llso": ("EMDE", _emde),
}


def headlines(folder: str = "") -> str:
    """Markdown, whose links lead to the chapters in `folder`."""
    lines = []
    for chapter, (title, claims) in PAPERS.items():
        lines += [f"**[{title}]({folder}{chapter}.ipynb)**", ""]
        lines += [f"- {c.text}: **{c.verdict}**. {c.reason}" for c in claims()] + [""]
    return "\n".join(lines)


def show_headlines() -> None:
    display({"text/markdown": headlines()}, raw=True)
