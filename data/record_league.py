"""Play the four leagues of the chapter forecast-league, into league.csv (`make record`).

It resumes: from the leagues that are in the file, and from the backtests under _build/league.
After a change to a model, delete both. Naming leagues plays only those.
"""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epilib import backtest
from epilib.dates import DAY
from epilib.errors import InputError
from epilib.evaluate import interval_scores
from epilib.evaluate.backtesting.standings import CASE, WIDTHS, mean_scores
from epilib.files import write_file
from epilib.models import read_model
from epilib.models.lsnet.model import FADE
from epilib.models.observer.trends import REMOVAL_CEILING
from epilib.papers.emde_protocol import EACH_CITY
from epilib.series import CaseTable, History, places
from epilib.sources import hub, load

FILE = Path(__file__).with_name("league.csv")
WORK = FILE.parent.parent / "_build" / "league"
HORIZONS, FEWEST_CASES, POOLED = [7, 14, 21], 500, "all"
BASICS = {name: name for name in ("flat", "trend", "ensemble")}
UNLEARNT = {"ensemble, nothing learnt": "ensemble:learnt=false"}
MEMBERS = {f"member {name}": f"ensemble:members={name}" for name in ("rate", "stay")}
WITH_TREND = {"with trend": "ensemble:members=trend+rate+stay"}
TRENDS = f"trends=true,removal_ceiling={REMOVAL_CEILING}"
BOOK = BASICS | {
    "arima": "arima",
    "seir": "seir",
    "lstm": "lstm",
    "lstm, repaired": "lstm:pooled=true",
    "observer": "observer",
    "observer, repaired": f"observer:window=2,last_window=2,{TRENDS}",
    "observer, no ceiling": "observer:window=2,last_window=2,trends=true",
    "mseir": "mseir",
    "mseir, repaired": f"mseir:shared_rates=false,{TRENDS}",
    "ls-net": "ls-net",
    "ls-net, repaired": f"ls-net:recent_removal=true,fade={FADE}",
    # The printed model needs a date of control. This one is about when these countries closed.
    "migration-seir": "migration-seir:reading=printed,control=2020-03-15",
    "migration-seir, repaired": "migration-seir",
    "emde": "emde",
    "emde, each region": "emde:" + ",".join(f"{k}={v}" for k, v in EACH_CITY.items()),
    "emde, repaired": "emde:per_region=true,bounded=true",
}


def countries(cases: CaseTable, origins: pd.DatetimeIndex) -> list[str]:
    """Those with 500 cases at the first origin, and recoveries that pass the checks at every
    origin and three weeks later. The largest come first."""
    known = places()
    parts = known.index[known["kind"].isin(["province", "ship"])]
    totals = cases.until(origins[0]).frame.groupby("region")["confirmed"].max()
    totals = totals.drop(parts, errors="ignore").sort_values(ascending=False)

    def usable(region: str) -> bool:
        try:
            days = origins.union(origins + HORIZONS[-1] * DAY)
            return not any(History.cut(cases, region, day).no_recoveries for day in days)
        except InputError:
            return False

    return [region for region in totals.index[totals >= FEWEST_CASES] if usable(region)]


def book_countries(cases: CaseTable) -> list[str]:
    return countries(cases, BOOK_ORIGINS)[:BOOK_COUNTRIES]


def active_league(
    name: str,
    data: str,
    origins: pd.DatetimeIndex,
    models: Mapping[str, str],
    most: int | None = None,
) -> pd.DataFrame:
    """Without a limit on the countries, their scores are pooled to keep the file small."""
    cases = load(data)
    regions = countries(cases, origins)[:most]
    done = backtest(cases, regions, models=models, origins=origins, out=WORK / name, jobs=-1)
    scores = done.scores[done.scores["horizon"].isin(HORIZONS)]
    means = mean_scores(scores if most else scores.assign(location=POOLED), ["model", *CASE])
    failed = done.failures.drop(columns="reason").assign(scored=0)
    return pd.concat([means.reset_index(), failed])


def hub_league() -> pd.DataFrame:
    """Our forecasts are cut on the Saturday before each Monday, in that Monday's table."""
    made = {f"hub {name}": hub.forecasts(name) for name in hub.MODELS}
    weeks: dict[str, list[pd.DataFrame]] = {label: [] for label in BASICS | UNLEARNT}
    for monday in hub.MONDAYS:
        saturday = monday - 2 * DAY
        cases = hub.cases(monday).awaiting(saturday)
        for label, text in (BASICS | UNLEARNT).items():
            rows = read_model(text).fit(cases, saturday).forecast(4, "weekly_cases").quantiles
            ahead = (rows.index.get_level_values("target_end_date") - saturday).days // 7
            weeks[label].append(rows.set_index(ahead.rename("horizon"), append=True))
    made |= {label: pd.concat(rows) for label, rows in weeks.items()}
    truth = hub.weekly_truth()
    each = {label: interval_scores(truth, rows, WIDTHS) for label, rows in made.items()}
    scores = pd.concat(each, names=["model"]).reset_index().assign(location=POOLED, phase=POOLED)
    scores["reference_date"] = scores["target_end_date"] - scores["horizon"] * 7 * DAY
    return mean_scores(scores, ["model", *CASE]).reset_index()


def every(days: int, start: str, end: str) -> pd.DatetimeIndex:
    return pd.date_range(start, end, freq=days * DAY)


BOOK_ORIGINS, BOOK_COUNTRIES = every(14, "2020-03-22", "2020-05-17"), 12
ENSEMBLES = BASICS | UNLEARNT | MEMBERS | WITH_TREND
LEAGUES: dict[str, Callable[[], Any]] = {
    "spring": lambda: active_league(
        "spring", "jhu", every(7, "2020-04-05", "2020-05-17"), ENSEMBLES
    ),
    "year": lambda: active_league("year", "jhu", every(21, "2020-06-07", "2021-05-09"), ENSEMBLES),
    "hub": hub_league,
    "book": lambda: active_league("book", "bundled", BOOK_ORIGINS, BOOK, BOOK_COUNTRIES),
}


def main(names: list[str]) -> None:
    for name in names or LEAGUES:
        if FILE.exists() and name in set(pd.read_csv(FILE)["league"]):
            continue
        new = LEAGUES[name]()
        new.insert(0, "league", name)
        new["reference_date"] = new["reference_date"].dt.strftime("%Y-%m-%d")
        rows = pd.concat([pd.read_csv(FILE), new]) if FILE.exists() else new
        write_file(FILE, rows.to_csv(index=False, float_format="%.5g").encode())


if __name__ == "__main__":
    main(sys.argv[1:])
