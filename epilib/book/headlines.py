"""Each paper's main claims, with a verdict and a reason, from the recorded scorecard."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from IPython.display import display

from epilib.book.display import count, percent, rough, spread
from epilib.evaluate import published, recorded_emde, recorded_findings, recorded_scorecard
from epilib.evaluate.reproduction import lsnet, lstm
from epilib.evaluate.reproduction.verdicts import VERDICTS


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


def _holds(row: pd.DataFrame) -> str:
    return _noted(row, r"(\d+ of \d+)")


def _lstm() -> Iterator[Claim]:
    paper = "lstm-vs-seir"
    ten, twenty = (_rows(paper, f"leaky.*{days} days") for days in lstm.SPANS)
    honest = recorded_findings(paper, "scaling").loc[f"{lstm.HONEST}, {lstm.SUSPECTED}"]
    yield Claim(
        f"The network errs by {percent(ten['published'].item())} over 10 days",
        f"{_verdict(ten)}, with a leak",
        f"{percent(ten['reproduced'].item())} in the paper's order of steps, whose scaling sees "
        f"the test days, and {percent(honest['First 10 days'])} without them. Holding the last "
        f"count gives {percent(ten['baseline'].item())}.",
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
    floor = _noted(national[:1], r"no less than ([\d.]+)\.")
    yield Claim(
        f"China's error over 21 days is {spread(national['published'], '{:g}%'.format)}",
        _verdict(national),
        f"We get {spread(national['reproduced'])}. The method freezes the removal rate, which "
        f"went on rising; that alone rules out an error below about {float(floor):.0f}%.",
    )
    early, late = (_rows("mseir-provinces", f"{part} 10 days") for part in ("first", "last"))
    both = pd.concat([early, late])
    yield Claim(
        f"Seven provinces' errors are {spread(both['published'], '{:.0f}%'.format)}",
        _verdict(both),
        f"We get {spread(early['reproduced'], '{:.0f}%'.format)} over the first ten days, and "
        f"{spread(late['reproduced'], '{:.0f}%'.format)} over the last ten, for the same reason.",
    )
    yield Claim(
        "The epidemic ends in April, and in those provinces in March",
        _verdict(
            pd.concat([_rows("sliding-observer", "the end"), _rows("mseir-provinces", "end in")])
        ),
        "It does, looking on from March, where the paper starts its national outlook.",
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
    yield Claim(
        f"China's epidemic peaks in February, and reaches {count(total['published'].item())} cases",
        _verdict(total),
        "The forecast was of the right size. But in each of three readings of the printed "
        "numbers, the reproduction number under control stays above 1.",
    )
    delay = _rows(paper, "Five days")
    calibrated = _noted(delay, r"Calibrated: ([\d.]+)")
    yield Claim(
        "Control five days later would have tripled it",
        _verdict(delay),
        f"The factor is {delay['reproduced'].item():.1f} with the printed numbers, and "
        f"{float(calibrated):.1f} once we fit the contacts to the reports, which bears out the "
        "paper's point.",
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
    yield Claim(
        f"The ten-day error is {spread(ten['published'], count)} cases",
        _verdict(ten),
        f"Ours is {(ten['reproduced'] / ten['published']).median():.2f} times that in the median "
        "instance, with the loss that matches the paper's training errors. With the loss as "
        f"printed, it is {summed.median():.0f} times.",
    )
    contests = _rows(paper, "forecasts better")
    pr, krr, arima = (_holds(contests[k : k + 1]) for k in range(3))
    yield Claim(
        "It mostly forecasts better than three curve fitters",
        _verdict(contests),
        f"It beats the polynomial in {pr} tests, kernel ridge in {krr}, and our ARIMA in {arima}.",
    )
    swarms = _rows(paper, "better than [PC]SO")
    pso, cso = (_holds(swarms[k : k + 1]) for k in range(2))
    yield Claim(
        "Its swarm fits better than two others",
        _verdict(swarms),
        f"It ends at a lower loss than PSO in {pso} instances, and than CSO in {cso}.",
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
