"""Score the ensemble beside the hubs' own ensembles, in every round, into hub-scores.csv.

`make record` scores the US hubs if that file lacks them. After a change to a model, delete
_build/hubs, which holds the backtests to resume from, and run this script with --again.

RespiCast's files state no licence, so they are not among the project's data sets. Its scores stay
as they are unless --respicast names a folder with these files, made from the repository
european-modelling-hubs/RespiCast-Covid19:

    DATE-known.csv     the admissions at one round's deadline, with the earlier versions:
                       as_of, location, target_end_date, observation
    DATE-ensemble.csv  the hub's forecast in that round:
                       location, target_end_date, output_type, output_type_id, value
    truth.csv          the final admissions: location, target_end_date, observation
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilib import backtest, load
from epilib.evaluate import interval_scores
from epilib.evaluate.backtesting.standings import WIDTHS, mean_scores, shared
from epilib.evaluate.hub_scores import FALLING, HUB, NEAR_PEAK, RISING
from epilib.files import write_file
from epilib.models import Ensemble
from epilib.sources import us_hubs

FILE = Path(__file__).with_name("hub-scores.csv")
WORK = FILE.parent.parent / "_build" / "hubs"
WEEK = pd.Timedelta(weeks=1)
HORIZONS = 4
TRUTH_INDEX = ["location", "target_end_date"]
# The phases are defined by these round numbers, which were fixed before the scores were seen.
SMOOTHING = 3  # weeks that are averaged
PEAK_REACH = 8  # a peak is the highest week within so many weeks on either side
NEAR = 2  # weeks on either side of a peak that are near it
RISE_WEEKS = 2  # any other week is rising if it is higher than so many weeks before


def us_scores(disease: str, jobs: int) -> pd.DataFrame:
    """Score every model in every round of one of the US hubs.

    Parameters
    ----------
    disease
        Either "flu" or "covid".
    jobs
        The number of processes.

    Returns
    -------
    pd.DataFrame
        The rows for hub-scores.csv.
    """
    cases = load(disease)
    states = [region for region in cases.regions if region != "US"]
    truth = cases.select(states).frame.set_index(["region", "date"])["new_cases"]
    truth = truth.rename_axis(TRUTH_INDEX)
    each = [_scored(truth, us_hubs.forecasts(disease), HUB)]

    # Each run has a suffix for its models' names, the models, and the options for loading.
    runs: list[tuple[str, list[str], dict[str, Any]]] = [
        ("", ["flat", "trend", "ensemble"], {}),
        (", no signal", ["ensemble"], {"signal": "none"}),
    ]
    if cases.settings.history:
        runs.append((", no history", ["ensemble"], {"history": "none"}))
    origins = us_hubs.HUBS[disease].rounds - WEEK
    for number, (suffix, models, options) in enumerate(runs):
        scores = backtest(
            cases,
            states,
            models=models,
            origins=origins,
            horizon=HORIZONS,
            out=WORK / f"{disease}-{number}",
            jobs=jobs,
            **options,
        ).scores
        each.append(scores.assign(model=scores["model"] + suffix))
    return _by_round_and_phase(pd.concat(each, ignore_index=True), truth).assign(data=disease)


def respicast_scores(folder: Path) -> pd.DataFrame:
    """Score the ensemble in every round of RespiCast's COVID-19 hub.

    Parameters
    ----------
    folder
        The folder with the files that this module's docstring describes.

    Returns
    -------
    pd.DataFrame
        The rows for hub-scores.csv.
    """
    truth = pd.read_csv(folder / "truth.csv", parse_dates=["target_end_date"])
    truth = truth.set_index(TRUTH_INDEX)["observation"]
    each = []
    for path in sorted(folder.glob("*-known.csv")):
        rows = pd.read_csv(
            path.with_name(path.name.replace("known", "ensemble")), parse_dates=["target_end_date"]
        )
        rows = rows[rows["output_type"] == "quantile"]
        theirs = rows.pivot(index=TRUTH_INDEX, columns="output_type_id", values="value")

        known = load(path)
        model = Ensemble()
        regions, _ = model.usable(known, known.last_report, "weekly_cases")
        # In some rounds no country has reported the last week, so we must look further ahead.
        weeks = (rows["target_end_date"].max() - known.last_report) // WEEK
        ours = model.fit(known, regions=regions).forecast(weeks, "weekly_cases").quantiles

        origin = rows["target_end_date"].min() - WEEK
        for name, quantiles in {HUB: theirs, "ensemble": ours}.items():
            horizons = (quantiles.index.get_level_values("target_end_date") - origin) // WEEK
            quantiles = quantiles.assign(horizon=horizons).set_index("horizon", append=True)
            each.append(_scored(truth, quantiles[horizons >= 1], name))
    return _by_round_and_phase(pd.concat(each, ignore_index=True), truth).assign(data="respicast")


def phases(truth: pd.Series) -> pd.Series:
    """Say in hindsight whether each place's epidemic was rising, near a peak or falling.

    Parameters
    ----------
    truth
        The final weekly counts, indexed by `location` and `target_end_date`.

    Returns
    -------
    pd.Series
        The phase of every week, indexed by `reference_date` and `location`.
    """
    counts = truth.unstack("location").asfreq(WEEK).rename_axis("reference_date")
    smooth = counts.rolling(SMOOTHING, center=True, min_periods=1).mean()
    is_peak = smooth == smooth.rolling(2 * PEAK_REACH + 1, center=True, min_periods=1).max()
    is_near_peak = is_peak.rolling(2 * NEAR + 1, center=True, min_periods=1).max() > 0
    is_rising = smooth > smooth.shift(RISE_WEEKS)
    names = np.select([is_near_peak, is_rising], [NEAR_PEAK, RISING], FALLING)
    return pd.DataFrame(names, counts.index, counts.columns).stack().rename("phase")


def _scored(truth: pd.Series, quantiles: pd.DataFrame, model: str) -> pd.DataFrame:
    """Return the scores of quantiles that are indexed by location, target date and horizon."""
    scores = interval_scores(truth, quantiles, WIDTHS).reset_index()
    origins = scores["target_end_date"] - scores["horizon"] * WEEK
    return scores.assign(model=model, reference_date=origins)


def _by_round_and_phase(scores: pd.DataFrame, truth: pd.Series) -> pd.DataFrame:
    """Return the mean scores of the forecasts that every model made, by model, round and phase."""
    scores = scores.drop(columns="phase", errors="ignore")  # a backtest's own has no peak
    scores = scores.join(phases(truth), on=["reference_date", "location"])
    assert scores["phase"].notna().all()
    hub_forecasts = scores[scores["model"] == HUB].groupby("reference_date").size()
    means = mean_scores(shared(scores), ["model", "reference_date", "phase"])
    means = means.sort_index().reset_index()
    return means.assign(hub_forecasts=means["reference_date"].map(hub_forecasts))


def _record(rows: pd.DataFrame) -> None:
    """Put one hub's rows into the file, in place of its earlier ones."""
    if FILE.exists():
        earlier = pd.read_csv(FILE, parse_dates=["reference_date"])
        rows = pd.concat([earlier[~earlier["data"].isin(rows["data"])], rows])
    rows = rows.sort_values("data", kind="stable")
    write_file(FILE, rows.to_csv(index=False, float_format="%.5g").encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--again", action="store_true", help="score the US hubs again")
    parser.add_argument("--respicast", type=Path, help="the folder with RespiCast's files")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; -1 is one on each core")
    arguments = parser.parse_args()
    recorded = set(pd.read_csv(FILE)["data"]) if FILE.exists() else set()
    if arguments.respicast:
        _record(respicast_scores(arguments.respicast))
    for name in ("covid", "flu"):
        if arguments.again or name not in recorded:
            _record(us_scores(name, arguments.jobs))
