"""One round's forecast, written as the file that a hub takes."""

import json
import logging
import os
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from epilib.dates import DateLike, to_date
from epilib.errors import InputError
from epilib.files import require_writable, write_file
from epilib.forecasting import forecast_world
from epilib.hubs.checks import faults
from epilib.hubs.config import Round, read_round
from epilib.hubs.layout import as_file, as_rows
from epilib.hubs.matching import (
    data_set_for,
    find_regions,
    find_target,
    find_weeks,
    forecast_origin,
)
from epilib.models import DEFAULT_MODEL, Forecast, Model, read_model
from epilib.series import Array, CaseTable
from epilib.sources import DataKeywords, DataOptions, Source, takes_data_options
from epilib.sources.loading import as_list
from epilib.sources.us_hubs import WEEK

MODEL_ID = r"[A-Za-z0-9_+]{1,16}-[A-Za-z0-9_+]{1,16}"
# A week that is already reported can still be revised. On the log scale, its interval is given this
# proportion of the width of the first forecast week's. That is an assumption, and was not fitted.
REPORTED_WEEK_WIDTH = 0.5

log = logging.getLogger(__name__)


@takes_data_options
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
    **options: Unpack[DataKeywords],
) -> Path:
    """Forecast one round of a hubverse hub, and write the file that the hub takes.

    The forecast is made from the data as they were known in that round. It is written only if it
    passes the rules in the hub's tasks.json, and nothing is sent anywhere.

    Parameters
    ----------
    data
        A data set's name, a file, a DataFrame or a case table. The default is the data set that the
        hub forecasts, which is known for the US hubs of influenza, COVID-19 and RSV.
    region
        A region's name or code, or several. The default is every region for which the hub has a
        location code.
    hub
        A copy of the hub's repository, its folder hub-config, or the file tasks.json itself.
    round
        The round's date, which most hubs call the reference date.
    model_id
        Your team's name and your model's name, joined by a hyphen, such as "myteam-trees".
    out
        The folder to write into, which may be the copy of the hub. A JSON file that records the
        model and the data's checksum is written there too, unless `out` is the hub's folder
        model-output itself.
    target
        The hub's name for what is forecast, such as "wk inc flu hosp". It is needed only if several
        of the hub's targets fit the data.
    model
        A model, the name of one of `epilib.MODELS`, or a name with options.
    seed
        The seed of everything random. The same seed gives the same file.
    **options
        How to load the data: `population`, `columns`, `reading`, `stay`, `where`, `weeks`,
        `as_of`, `latest`, `history` and `signal`. `DataOptions` explains them.

    Returns
    -------
    Path
        The submission, which is model-output/TEAM-MODEL/ROUND-TEAM-MODEL.csv in `out`. It is a
        Parquet file if the hub takes no CSV.
    """
    _check_model_id(model_id)
    round_date = to_date(round)
    method = read_model(model) if isinstance(model, str) else model
    round_ = read_round(Path(hub), f"{round_date:%Y-%m-%d}")
    require_writable(Path(out), folder=True)

    if data is None:
        data = data_set_for(round_, target)
    regions = as_list(region)
    data_options = DataOptions(**options)
    world = data_options.load_world(data, regions)
    hub_target = find_target(round_, world, target)
    regions_by_code = find_regions(hub_target.task, world.select(regions) if regions else world)

    known = world.known_at(round_date - WEEK)
    origin = forecast_origin(known, round_date)
    week_ends = find_weeks(hub_target.task, round_date, origin)
    weeks_ahead = (max(week_ends.values()) - origin) // WEEK
    reading = data_options.for_reader
    forecast = forecast_world(
        known, data, regions, method, reading, "weekly_cases", origin, weeks_ahead, seed
    )

    quantiles = {
        code: _weekly_quantiles(forecast, known, name, week_ends.values())
        for code, name in regions_by_code.items()
        if name in forecast.values.columns
    }
    rows = as_rows(round_, hub_target, quantiles, week_ends, forecast.decimals, seed)
    _require_valid(rows, round_)
    record = {
        "epilib_version": version("epilib"),
        "model": {"name": method.name, **method.model_dump(mode="json")},
        "seed": seed,
        "train_end": f"{origin:%Y-%m-%d}",
        "checksum": known.until(origin).checksum,
        "sha256": world.provenance.sha256,
    }
    path = _write(rows, record, round_, model_id, Path(out))
    log.info(
        "%s: %d places, from the weeks up to %s.", hub_target.id, len(quantiles), origin.date()
    )
    return path


def _check_model_id(model_id: str) -> None:
    """Raise an InputError unless a hub would accept this name for a model."""
    if not re.fullmatch(MODEL_ID, model_id):
        raise InputError(
            f"'{model_id}' is not TEAM-MODEL: two names of up to 16 letters, digits or "
            "underscores, joined by one hyphen."
        )


def _weekly_quantiles(
    forecast: Forecast, known: CaseTable, region: str, week_ends: Iterable[pd.Timestamp]
) -> Array:
    """Return a region's quantiles of shape (week, level), also for weeks that are reported."""
    quantiles = forecast.quantiles.loc[region]
    weeks = []
    for end in week_ends:
        if end > forecast.reference_date:
            weeks.append(quantiles.loc[end])
        else:
            report = _reported_week(known, region, end)
            weeks.append(_around_report(report, first_forecast=quantiles.iloc[0]))
    return np.array(weeks)


def _reported_week(known: CaseTable, region: str, end: pd.Timestamp) -> float:
    """Return the value that was reported for the week up to a day, or NaN if there is none."""
    counts = known.daily(region)
    if known.facts.step == "week":
        return counts["new_cases"].get(end, np.nan)
    return counts["confirmed"].diff(WEEK.days).get(end, np.nan)


def _around_report(report: float, first_forecast: pd.Series) -> pd.Series:
    """Return quantiles whose median is a report, with a narrower spread than the forecast's."""
    # Adding 1 keeps the ratios finite where a count is 0.
    ratios_to_median = (first_forecast + 1) / (first_forecast[0.5] + 1)
    quantiles = (report + 1) * ratios_to_median**REPORTED_WEEK_WIDTH - 1
    return quantiles.clip(lower=0)


def _require_valid(rows: pd.DataFrame, round_: Round) -> None:
    """Raise an InputError that gives every reason for which the hub would refuse these rows."""
    found = faults(rows, round_)
    if found:
        raise InputError(
            f"The hub would refuse this forecast, so nothing was written. {' '.join(found)}"
        )


def _write(
    rows: pd.DataFrame, record: dict[str, Any], round_: Round, model_id: str, out: Path
) -> Path:
    """Write a submission and the record of how it was made, and return the submission's path."""
    name = f"{round_.id}-{model_id}"
    file_format = "csv" if "csv" in round_.formats else "parquet"
    out_is_forecast_folder = out.name == round_.folder
    forecast_folder = out if out_is_forecast_folder else out / round_.folder
    path = forecast_folder / model_id / f"{name}.{file_format}"
    write_file(path, as_file(rows, round_, file_format))
    if not out_is_forecast_folder:  # a hub refuses any other file among its forecasts
        write_file(out / f"{name}.json", json.dumps(record, indent=2).encode() + b"\n")
    return path
