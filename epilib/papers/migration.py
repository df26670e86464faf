"""The protocol of the paper by Yang, Zeng and others: its Table 1, and its network."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from epilib.dates import days_after
from epilib.evaluate.records import published
from epilib.models import LSTM, MigrationSEIR
from epilib.models.migration.epidemic import Epidemic, MigrationFit
from epilib.papers.verdicts import NEVER, Row, figure, in_words, stated
from epilib.series import MAINLAND
from epilib.sources import hubei_early, load, measured_mobility, sars

PAPER, SOURCE = "seir-with-migration", "Yang, Zeng et al. 2020"
CUT, LAST_DAY, FED_TO = map(pd.Timestamp, ("2020-02-09", "2020-04-30", "2020-02-07"))
# Nine days before the authors' first reports.
STARTS = {
    "Hubei": "2020-01-02",
    "Guangdong": "2020-01-08",
    "Zhejiang": "2020-01-08",
    MAINLAND: "2020-01-02",
}
WHEN = {-5: "control 5 days earlier", 0: "control on the day", 5: "control 5 days later"}
WHAT = {
    "new peak": "peak of new cases",
    "active peak": "peak of active cases",
    "second peak": "second peak",
    "total": "total cases",
}
OTHER_READINGS = {"printed": "To the letter", "fivefold": "With br/5", "calibrated": "Calibrated"}
DRAWS = 10_000


def landmarks(new: pd.Series, active: pd.Series, confirmed: pd.Series) -> dict[str, Any]:
    """The figures of the paper's Table 1."""
    tops = active[(active > active.shift()) & (active > active.shift(-1))]
    second = (
        {"second peak": tops.iloc[1], "second peak date": tops.index[1]} if len(tops) > 1 else {}
    )
    peaks = {"new peak": new.max(), "new peak date": new.idxmax()}
    peaks |= {"active peak": active.max(), "active peak date": active.idxmax()}
    return peaks | second | {"total": confirmed.iloc[-1]}


def of_run(run: Epidemic) -> dict[str, Any]:
    return landmarks(
        *(pd.Series(part[:, 0], run.dates) for part in (run.new_cases, run.active, run.confirmed))
    )


def intervals(cloud: Epidemic) -> dict[str, float]:
    """The 95% intervals of a Monte Carlo run."""
    draws = {
        "total": cloud.confirmed[-1],
        "new peak": cloud.new_cases.max(axis=0),
        "active peak": cloud.active.max(axis=0),
    }
    return {
        f"{what} {end}": np.percentile(values, share)
        for what, values in draws.items()
        for end, share in (("low", 2.5), ("high", 97.5))
    }


def _scenario(fit: MigrationFit, shift: int, eased: bool) -> dict[str, Any]:
    found = of_run(fit.run(LAST_DAY, shift, eased))
    return found if shift else found | intervals(fit.monte_carlo(LAST_DAY, DRAWS, eased=eased))


def _claim(area: str, shift: int, key: str) -> str:
    what = next(what for what in WHAT if key.startswith(what))
    part = {"": "", " date": ", date", " low": ", lower limit", " high": ", upper limit"}[
        key.removeprefix(what)
    ]
    return f"{area}, {WHEN[shift]}: {WHAT[what]}{part}"


def table_1(data: str, region: str) -> list[Row]:
    """The verdicts are those of the reading in which both transmission rates are b·r."""
    cases, rows = load(data), []
    travel, daily = measured_mobility(data, list(STARTS), CUT), cases.daily(region)[:CUT]
    model = MigrationSEIR(control="2020-01-23", start=STARTS[region])
    fits = {
        r: model.replace(reading=r).fit(cases, CUT, 0, region, travel).only
        for r in ("single", *OTHER_READINGS)
    }
    held = daily["confirmed"] + (LAST_DAY - CUT).days * daily["new_cases"].iloc[-1]
    flat = landmarks(daily["new_cases"], daily["active"], held)
    for area, eased in ((region, False), (f"{region}, eased", True)):
        for shift in WHEN:
            prefix = f"{area} {shift:+d} "
            keys = [key.removeprefix(prefix) for key in published(PAPER) if key.startswith(prefix)]
            runs = {reading: _scenario(fit, shift, eased) for reading, fit in fits.items() if keys}
            for key in keys:
                if key in ("second peak low", "second peak high"):
                    note = "The model as printed has no second peak to put an interval around."
                    rows.append(
                        figure(PAPER, prefix + key, _claim(area, shift, key), None, note=note)
                    )
                    continue
                others = {label: runs[r].get(key, NEVER) for r, label in OTHER_READINGS.items()}
                baseline = None if shift or eased else flat.get(key)
                rows.append(
                    figure(
                        PAPER,
                        prefix + key,
                        _claim(area, shift, key),
                        runs["single"].get(key, NEVER),
                        baseline=baseline,
                        others=others,
                    )
                )
    return rows + (_in_words(fits) if region == MAINLAND else [])


def _in_words(fits: dict[str, MigrationFit]) -> list[Row]:
    factors = {
        r: f.run(LAST_DAY, 5).confirmed[-1, 0] / f.run(LAST_DAY).confirmed[-1, 0]
        for r, f in fits.items()
    }
    others = {label: factors[reading] for reading, label in OTHER_READINGS.items()}
    periods = np.array([3, 7])
    varied = [
        f.run(LAST_DAY, values=f.values._replace(sigma=1 / periods)).confirmed[-1]
        for f in fits.values()
    ]
    return [
        stated(
            PAPER,
            "Five days' delay triples China's epidemic: the factor",
            f"{SOURCE}, abstract",
            3.0,
            factors["single"],
            others=others,
            note="As printed, the epidemic runs short of people, which caps the factor.",
        ),
        in_words(
            PAPER,
            "A shorter incubation period makes the epidemic smaller",
            f"{SOURCE}, Figure S3",
            [short < long for short, long in varied],
            "readings",
        ),
    ]


def constants(_data: str) -> list[Row]:
    t = np.arange(10, 20)
    (growth,), ((variance,),) = scipy.optimize.curve_fit(
        lambda t, g: np.exp(g * t), t, hubei_early(), 0.3
    )
    b, margin = (
        (growth + published(PAPER)["gamma"]) / 10,
        scipy.stats.t.ppf(0.975, 9) * variance**0.5 / 10,
    )
    note = "We chose the contacts and day 0, which are not given, to match it. This tests little."
    return [
        figure(PAPER, "b", "Chance of infection at a contact, b", b, note=note),
        figure(PAPER, "b low", "b, lower limit", b - margin, note=note),
        figure(PAPER, "b high", "b, upper limit", b + margin, note=note),
        figure(
            PAPER,
            "gamma",
            "Removal rate γ",
            None,
            note="An input. The ten counts that the paper fits fix only kb − γ.",
        ),
    ]


def network(data: str) -> list[Row]:
    """Five networks learn SARS in batches of one, and continue China's daily cases."""
    daily = sars(data)[1]
    middle = daily.rolling(7, center=True, min_periods=1).median()
    scatter = (daily - middle).abs().rolling(7, center=True, min_periods=1).median()
    outlier = (daily - middle).abs() > 3 * (1.4826 * scatter + np.sqrt(middle + 1))
    clean = daily.mask(outlier).interpolate(limit_direction="both")
    model = LSTM(lags=3, hidden=25, epochs=500, batch_size=1, seeds=5)
    teacher = model.fit_series(clean.to_numpy()[:, None], 0)
    history = model.history(load(data, MAINLAND), MAINLAND, CUT)
    confirmed = pd.Series(history.confirmed, history.dates)[:FED_TO]
    fed = confirmed.diff()[-17:]

    def continued(scale: float) -> pd.DataFrame:
        ahead = teacher.iterate(fed.to_numpy()[:, None] / scale, 80)[..., 0] * scale
        return pd.DataFrame(ahead.clip(0), days_after(FED_TO, 80))

    def outcome(new: pd.Series) -> dict[str, Any]:
        whole = pd.concat([fed, new])
        return {
            "new peak date": whole.idxmax(),
            "new peak": whole.max(),
            "total": confirmed.iloc[-1] + new.sum(),
        }

    scaled = continued(fed.max() / clean.max())
    found, unscaled = outcome(scaled.median(axis=1)), outcome(continued(1).median(axis=1))
    flat = outcome(pd.Series(fed.iloc[-1], scaled.index))
    names = {
        "new peak date": "peak of new cases, date",
        "new peak": "peak of new cases",
        "total": "total cases",
    }
    inside = "The published peak lies within the days that the network is fed."
    return [
        figure(
            PAPER,
            f"lstm {key}",
            f"SARS network: {name}",
            found[key],
            chance=[outcome(path)[key] for _, path in scaled.items()],
            baseline=flat[key],
            others={"Unscaled": unscaled[key]},
            note=inside * (key != "total"),
        )
        for key, name in names.items()
    ] + [
        stated(
            PAPER,
            "The network takes in COVID-19's epidemiological parameters",
            f"{SOURCE}, Methods",
            None,
            None,
            note="The paper does not say how they enter.",
        )
    ]
