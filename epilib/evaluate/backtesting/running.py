"""Forecast from a series of past days, each time with only what was known then, and score it."""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from epilib.dates import DAY, DateLike, to_date
from epilib.errors import InputError, whole_number
from epilib.evaluate.backtesting.store import Backtest
from epilib.evaluate.backtesting.tasks import (
    Task,
    connect,
    in_processes,
    perform,
    require_jobs,
    with_dask,
)
from epilib.files import require_writable
from epilib.models import Model, read_model
from epilib.models.base import default_horizon, horizon_days, is_latest
from epilib.models.targets import observed, target_dates
from epilib.reader import Reading, Table, read_flows
from epilib.series import CaseTable, Mobility, with_estimates
from epilib.series.notes import some
from epilib.series.revisions import detached
from epilib.series.table import require_covered
from epilib.sources import Source, load_world, measured_mobility
from epilib.sources.loading import Population, Where, announce, as_list, with_history

Models = str | Iterable[str | Model[Any]] | Mapping[str, str | Model[Any]]
REGIONS_PER_TASK = 6
TURNING = 1.2  # weekly cases that change by less than this factor are level
log = logging.getLogger(__name__)


def backtest(
    data: Source = "bundled",
    region: str | Iterable[str] | None = None,
    *,
    models: Models,
    origins: str | Iterable[DateLike],
    out: str | os.PathLike[str] | None = None,
    target: str | None = None,
    horizon: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    population: Population | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | None = None,
    stay: int | None = None,
    mobility: Table | None = None,
    progress: bool = True,
    where: Where | None = None,
    weeks: str | None = None,
    as_of: DateLike | None = None,
    latest: bool = False,
    history: Source | None = None,
) -> Backtest:
    """Score `models` from each of the `origins`, given as dates or as "START:END:STEP".

    A model is a `Model`, a name, or "NAME:OPTION=VALUE,…"; a mapping gives each a label.
    Where the data have versions, each origin sees its own, and the newest is the truth.
    Results go into the folder `out` as they finish, and the same call resumes from there.
    """
    methods, regions = _labelled(models), as_list(region)
    seed = whole_number("seed", seed, 0, 2**32 - 1)
    if scheduler and jobs != 1:
        raise InputError("--jobs and --scheduler are two ways to run. Choose one.")
    require_jobs(jobs)
    for model in () if scheduler else methods.values():
        model.require_libraries()
    if out is not None:
        require_writable(Path(out), folder=True)
    options = Reading.of(reading, where=where, weeks=weeks, as_of=as_of)
    world = load_world(
        data,
        regions,
        population=population,
        columns=columns,
        reading=options,
        stay=stay,
        latest=latest,
        history=history,
    )
    announce(data, world.provenance.notes, every=options.all_notes)
    cuts, target = read_origins(origins, world.last_report), target or world.settings.target
    horizon = default_horizon(target) if horizon is None else horizon
    horizon_days(horizon, target)
    regions = sorted(set(map(world.resolve, regions))) or world.regions
    for cut in cuts:
        require_covered(cut, world.start, world.end, "the data")
    flows = None
    if mobility is not None:
        if not any(model.coupled_regions for model in methods.values()):
            raise InputError("None of these models takes --mobility. Leave it out.")
        flows = read_flows(mobility, world, options, notes := list[str]())
        announce(mobility, notes)

    tasks = {
        name: Task(name, label, model, cut, group, target, horizon, seed)
        for number, (label, model) in enumerate(methods.items(), 1)
        for cut in cuts
        for part, group in enumerate(_groups(model, regions), 1)
        for name in [f"{number}-{model.name}-{cut:%Y%m%d}-{part}"]
    }
    settings = {
        "data": world.checksum,
        "stay": world.settings.stay,
        "mobility": flows and _checksum(flows),
        "regions": regions,
        "models": {label: {"name": m.name, **m.model_dump()} for label, m in methods.items()},
        "origins": [f"{cut:%Y-%m-%d}" for cut in cuts],
        "target": target,
        "horizon": horizon,
        "seed": seed,
    }
    versions, more = world.facts.versions, world.settings.history and world.settings.history()
    # Only where they apply, so that a backtest that began without them still resumes.
    extra = {
        "versions": versions and [f"{versions.for_cut(cut):%Y-%m-%d}" for cut in cuts],
        "history": more and more.checksum,
        "sha256": world.provenance.sha256,
    }
    settings |= {name: value for name, value in extra.items() if value}
    shared = with_history(world, more).noting(versions=None)
    _say_versions(world, cuts)

    @lru_cache(maxsize=1)
    def known_at(cut: pd.Timestamp) -> CaseTable | None:
        if versions is None:
            return None
        return detached(world.as_of(versions.for_cut(cut)).noting(history=None))

    @lru_cache(maxsize=1)
    def travel(cut: pd.Timestamp) -> Mobility | None:
        return flows or measured_mobility(world, regions, cut)

    @cache
    def outcomes(cut: pd.Timestamp) -> dict[str, dict[str, Any]]:
        return _outcomes(world, regions, cut, target, horizon)

    if any(model.uses_mobility for model in methods.values()) and not travel(cuts[0]):
        log.warning("Mobility is modelled, not measured. --mobility FILE gives your own.")
    with ExitStack() as stack:
        client = scheduler and stack.enter_context(connect(scheduler))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        stored = Backtest.begin(folder, settings, list(tasks), version("epilib"))
        missing = sorted((tasks[name] for name in stored.missing), key=lambda task: task.origin)
        done = len(tasks) - len(missing)
        if done:
            log.info("Resuming: %d of %d tasks are done.", done, len(tasks))
        if client and not client.scheduler_info()["workers"]:
            log.warning("The scheduler has no worker yet. Waiting for `dask worker %s`.", scheduler)
        ready = (
            task._replace(mobility=travel(task.origin))
            if task.model.uses_mobility or (flows and task.model.coupled_regions)
            else task
            for task in (own._replace(version=known_at(own.origin)) for own in missing)
        )
        results = (
            with_dask(ready, shared, client)
            if client
            else in_processes(perform, ((task, shared) for task in ready), jobs)
        )
        for result in tqdm(
            results,
            total=len(tasks),
            initial=done,
            unit="task",
            disable=not progress,
            mininterval=1,
        ):
            task = tasks[result.name]
            known = {region: outcomes(task.origin)[region] for region in result.quantiles}
            about = {"model": task.label, "origin": f"{task.origin:%Y-%m-%d}", "outcomes": known}
            stored.add(
                task.name, about | {"quantiles": result.quantiles, "failures": result.failures}
            )
        if out is not None:
            stored.export(jobs)
    return stored


def _say_versions(world: CaseTable, cuts: list[pd.Timestamp]) -> None:
    if versions := world.facts.versions:
        log.info("Each origin sees the counts as they were known then.")
        late = [cut for cut in cuts if versions.up_to(versions.for_cut(cut)).is_hindsight(cut)]
        if late:
            dates = some(f"{cut:%Y-%m-%d}" for cut in late)
            log.warning("These have no version of their own, and see a later one: %s.", dates)
    reported = world.frame["date"]
    if world.facts.step == "week" and not reported.isin(cuts).any():
        log.warning(
            "No origin is the last day of a week, so no forecast ends on a report. Choose dates "
            "such as %s.", f"{reported[reported <= cuts[0]].max():%Y-%m-%d}",
        )  # fmt: skip


def read_origins(
    origins: str | Iterable[DateLike], latest: pd.Timestamp | None = None
) -> list[pd.Timestamp]:
    """Dates, or "START:END:STEP" with a step in days (7, 7d), weeks (1w) or months (1m).

    The word "latest" stands for that day.
    """

    def date(value: DateLike) -> pd.Timestamp:
        return latest if latest and is_latest(value) else to_date(value)

    if isinstance(origins, str) and ":" in origins:
        match = re.fullmatch(
            r"([^:]+):([^:]+):\s*0*([1-9]\d{0,3})\s*([dwm]?)", origins.strip(), re.I
        )
        if not match:
            raise InputError(
                f"The origins '{origins}' are not START:END:STEP with a step of at least one day, "
                "such as 2020-04-05:2020-05-17:7."
            )
        start, end = date(match[1]), date(match[2])
        if end < start:
            raise InputError(
                f"The origins end on {end:%Y-%m-%d}, before they start. Swap the dates."
            )
        if match[4].lower() == "m":
            return list(pd.date_range(start, end, freq=pd.offsets.MonthEnd(int(match[3])))) or [
                start
            ]
        return list(
            pd.date_range(
                start, end, freq=int(match[3]) * (7 if match[4].lower() == "w" else 1) * DAY
            )
        )
    cuts = sorted(set(map(date, [origins] if isinstance(origins, str) else origins)))
    if not cuts:
        raise InputError("There are no origins. Give at least one date.")
    return cuts


def _labelled(models: Models) -> dict[str, Model[Any]]:
    labelled: Mapping[str, Any]
    if isinstance(models, Mapping):
        labelled = models
    else:
        given: list[Any] = [models] if isinstance(models, str | Model) else list(models)
        labelled = {str(getattr(model, "name", model)): model for model in given}
        if len(labelled) < len(given):
            raise InputError("A model is given twice. Give it once, or give each variant a label.")
    if not labelled:
        raise InputError("There are no models. Give at least one.")
    return {label: read_model(m) if isinstance(m, str) else m for label, m in labelled.items()}


def _groups(model: Model[Any], regions: list[str]) -> Iterator[list[str]]:
    size = len(regions) if model.together else REGIONS_PER_TASK
    return (regions[first : first + size] for first in range(0, len(regions), size))


def _checksum(flows: Mobility) -> str:
    digest = hashlib.sha256(repr([flows.regions, list(map(str, flows.dates))]).encode())
    digest.update(flows.flows.tobytes())
    return digest.hexdigest()


def _outcomes(
    world: CaseTable, regions: list[str], cut: pd.Timestamp, target: str, horizon: int
) -> dict[str, dict[str, Any]]:
    """What each region went on to report, and how its weekly cases were moving at the cut."""
    cases = with_estimates(world, regions, cut) if target == "active" else world
    dates, found = target_dates(cut, horizon, target), {}
    for region in regions:
        daily = cases.daily(region)
        truth = observed(cases, region, target).reindex(dates)
        totals = daily["confirmed"].ffill().reindex(pd.date_range(end=cut, periods=3, freq="7D"))
        before, last = np.diff(totals.fillna(0)).clip(0) + 1
        found[region] = {
            "truth": [None if np.isnan(value) else value for value in truth],
            "estimated": target == "active" and region in cases.facts.estimated,
            "phase": "rising"
            if last > TURNING * before
            else "falling"
            if before > TURNING * last
            else "level",
        }
    return found
