"""One round's forecast, as the file that a hub takes."""

import json
import logging
import os
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilib.dates import DAY, DateLike, to_date
from epilib.errors import InputError, unknown
from epilib.files import require_writable, write_file
from epilib.forecasting import forecast_world
from epilib.hubs.checks import faults
from epilib.hubs.config import ModelTask, Round, read_round
from epilib.hubs.layout import END_DATES, as_file, as_rows
from epilib.hubs.outputs import TYPES
from epilib.models import DEFAULT_MODEL, LEVELS, Forecast, Model, read_model
from epilib.reader import Reading
from epilib.reader.measures import RATES, says
from epilib.series import Array, CaseTable
from epilib.series.notes import some
from epilib.series.regions import matching
from epilib.sources import Source, load_world
from epilib.sources.loading import as_list
from epilib.sources.us_hubs import HUBS

WEEK = 7 * DAY
STALEST = 3  # weeks by which the data may end before a round
log = logging.getLogger(__name__)


def submit(
    data: Source | None = None,
    region: str | Iterable[str] | None = None,
    *,
    hub: str | os.PathLike[str],
    round: DateLike,
    model_id: str,
    out: str | os.PathLike[str],
    target: str | None = None,
    model: str | Model[Any] = DEFAULT_MODEL,
    seed: int = 0,
    **options: Any,
) -> Path:
    """Write `out`/model-output/TEAM-MODEL/ROUND-TEAM-MODEL.csv, if it passes the hub's tasks.json.

    `target` is one of the hub's, and `options` are those of `load`. Nothing is sent anywhere.
    """
    if not re.fullmatch(r"[A-Za-z0-9_+]{1,16}-[A-Za-z0-9_+]{1,16}", model_id):
        raise InputError(
            f"'{model_id}' is not TEAM-MODEL: two names of up to 16 letters, digits or "
            "underscores, joined by one hyphen."
        )
    day, method = to_date(round), read_model(model) if isinstance(model, str) else model
    round_ = read_round(Path(hub), f"{day:%Y-%m-%d}")
    require_writable(Path(out), folder=True)
    data, regions = _data_for(round_, target) if data is None else data, as_list(region)
    world = load_world(data, regions, **options)
    task, about = _task(round_, world, target)
    places = _places(task, world.select(regions) if regions else world)

    known = world.known_at(day - WEEK)
    cut = _cut(known, day)
    horizons, ends = _horizons(task, day, cut)
    reading = Reading.of(options.get("reading"))
    ahead = (max(ends) - cut) // WEEK
    made = forecast_world(known, data, regions, method, reading, "weekly_cases", cut, ahead, seed)
    places = {code: name for code, name in places.items() if name in made.values}
    weeks = {code: _quantiles(made, known, name, ends) for code, name in places.items()}
    rows = as_rows(round_, task, about, weeks, horizons, ends, made.decimals, seed)
    if found := faults(rows, round_):
        raise InputError(
            f"The hub would refuse this forecast, so nothing was written. {' '.join(found)}"
        )

    name, kind = f"{round_.id}-{model_id}", "csv" if "csv" in round_.formats else "parquet"
    root = Path(out).parent if Path(out).name == round_.folder else Path(out)
    write_file(
        path := root / round_.folder / model_id / f"{name}.{kind}", as_file(rows, round_, kind)
    )
    record = {
        "epilib_version": version("epilib"),
        "model": {"name": method.name, **method.model_dump(mode="json")},
        "seed": seed,
        "train_end": f"{cut:%Y-%m-%d}",
        "checksum": known.until(cut).checksum,
        "sha256": world.provenance.sha256,
    }
    if root == Path(out):  # a hub refuses any other file among its forecasts
        write_file(root / f"{name}.json", json.dumps(record, indent=2).encode() + b"\n")
    log.info("%s: %d places, from the weeks up to %s.", about["target_id"], len(places), cut.date())
    return path


def _names(round_: Round) -> list[str]:
    return [target["target_id"] for task in round_.tasks for target in task.targets]


def _data_for(round_: Round, target: str | None) -> str:
    found = [
        name for name, hub in HUBS.items() if hub.target in ([target] if target else _names(round_))
    ]
    if len(found) != 1:
        raise InputError(f"No one data set fits {some(_names(round_))}. Give one with --data.")
    return found[0]


def _task(round_: Round, world: CaseTable, target: str | None) -> tuple[ModelTask, dict[str, Any]]:
    """The hub's target that is this series in the weeks to come."""
    if target and target not in _names(round_):
        raise unknown("target of this hub", target, _names(round_))
    own = HUBS.get(world.provenance.data_set or "")
    found = [
        (task, about)
        for task in round_.tasks
        for about in task.targets
        if (about.get("is_step_ahead"), about.get("time_unit")) == (True, "week")
        and about.get("target_type") in ("continuous", "discrete")
        and set(task.outputs) & set(TYPES)
        and about["target_id"] == (target or about["target_id"])
    ]
    if not target or own:
        rate = world.facts.kind == "rate"
        found = [
            (task, about)
            for task, about in found
            if says(RATES, f"{about['target_id']} {about.get('target_units')}") == rate
            and (
                own is None or says(own.disease, f"{about['target_id']} {about.get('target_name')}")
            )
        ]
    if len(found) > 1:
        names = some((about["target_id"] for _, about in found), 20)
        raise InputError(f"These data could be any of {names}. Choose one with --target.")
    if not found:
        series = f"{own.disease + ' ' if own else ''}{world.facts.name}"
        raise InputError(
            f"None of {some([target] if target else _names(round_), 20)} is the {series} of the "
            "coming weeks. Give the --data that the hub forecasts."
        )
    return found[0]


def _places(task: ModelTask, cases: CaseTable) -> dict[Any, str]:
    """The region of each of the hub's location codes that the data have."""
    if not task.allowed("location") and len(cases.regions) == 1:
        return {None: cases.regions[0]}
    each = {
        code: matching(str(code), cases.regions, cases.facts.codes)
        for code in task.allowed("location")
    }
    places = {code: names[0] for code, names in each.items() if len(names) == 1}
    if not places:
        raise InputError(
            f"None of the hub's locations ({some(each)}) is in the data ({some(cases.regions)}). "
            "Name the column of codes with --column region=HEADER."
        )
    if strangers := sorted(set(cases.regions) - set(places.values())):
        log.warning("The hub has no code for %s.", some(strangers, 20))
    return places


def _cut(known: CaseTable, day: pd.Timestamp) -> pd.Timestamp:
    """The end of the last week that is reported before a round."""
    if known.facts.step != "week":
        cut = min(day - WEEK, day - WEEK * -((known.end - day) // WEEK))
    else:
        dates = known.frame["date"][known.frame["confirmed"].notna()]
        cut = (
            min(dates[dates < day].max(), known.last_report) if (dates < day).any() else day - WEEK
        )
    if day - cut > STALEST * WEEK:
        raise InputError(
            f"The data end on {cut:%Y-%m-%d}, over {STALEST} weeks before the round. "
            "Add --latest, or give a newer file."
        )
    if day - cut > WEEK:
        log.warning("The data end on %s, so every horizon is further off than usual.", cut.date())
    return cut


def _horizons(
    task: ModelTask, day: pd.Timestamp, cut: pd.Timestamp
) -> tuple[list[int], list[pd.Timestamp]]:
    """Those that lie after the data, and any that the hub requires, with their last days."""
    allowed = {date for name in END_DATES for date in task.allowed(name)}
    # In some hubs a round opens before its first week is over, as on a Monday.
    shift = next(
        (
            k * DAY
            for k in (0, -1, -2, -3, -4, -5, -6)
            if f"{day + k * DAY + WEEK:%Y-%m-%d}" in allowed
        ),
        0 * DAY,
    )
    ends = {h: day + shift + h * WEEK for h in sorted(task.allowed("horizon"))}
    ends = {
        h: end
        for h, end in ends.items()
        if h in task.required("horizon")
        or (end > cut and (not allowed or f"{end:%Y-%m-%d}" in allowed))
    }
    if not ends or max(ends.values()) <= cut:
        raise InputError("The hub's round has no horizon after the end of the data.")
    if (day + shift - cut) % WEEK:
        raise InputError(
            f"The hub's weeks end on {day + shift:%A}s, and those of the data on {cut:%A}s. "
            "Check the file's dates, with --weeks or --dated."
        )
    return list(ends), list(ends.values())


def _quantiles(made: Forecast, known: CaseTable, region: str, ends: list[pd.Timestamp]) -> Array:
    """A week that is already reported gets its report, with the spread of the first forecast."""
    own, counts = made.quantiles.loc[region], known.daily(region)["confirmed"].diff(7)
    spread = (own.iloc[0] + 1) / (own.iloc[0][0.5] + 1)
    rows = [
        own.loc[end]
        if end > made.reference_date
        else ((counts.get(end, np.nan) + 1) * spread**0.5 - 1).clip(0)
        for end in ends
    ]
    return np.reshape(rows, (len(ends), len(LEVELS)))
