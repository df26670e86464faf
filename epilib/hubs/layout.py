"""Quantiles by location and week, laid out as a hub's rows and as its file."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.hubs.config import END_DATES, NOT_APPLICABLE, OUTPUT, ModelTask, Round
from epilib.hubs.matching import HubTarget
from epilib.hubs.outputs import TYPES, output
from epilib.series import Array

PROBABILITY_DECIMALS = 4


def as_rows(
    round_: Round,
    target: HubTarget,
    quantiles: dict[Any, Array],
    week_ends: dict[int, pd.Timestamp],
    decimals: int,
    seed: int,
) -> pd.DataFrame:
    """Lay out a forecast as the rows of a submission.

    Every output type that the hub requires is written. If it requires none, the first of `TYPES`
    that it accepts is written.

    Parameters
    ----------
    round_
        The hub's round.
    target
        The target that was forecast.
    quantiles
        The forecast for each of the hub's location codes, of shape (horizon, level).
    week_ends
        The last day of each horizon's week, by the hub's number for that horizon.
    decimals
        The decimal places of a value, unless the hub asks for whole numbers.
    seed
        The seed of the samples, if the hub requires any.

    Returns
    -------
    pd.DataFrame
        A row for each output type, location, horizon and id. Every cell holds text.
    """
    task = target.task
    task_id_cells = _task_id_cells(round_, target, list(quantiles), week_ends)
    random = np.random.default_rng(seed)
    rows = []
    for kind in _output_types(task):
        rules = task.outputs[kind]
        limits = rules.get("value", {})
        digits = _decimal_places(kind, limits, decimals)
        for number, (location, own_quantiles) in enumerate(quantiles.items()):
            ids, values = output(kind, rules, own_quantiles, number, random)
            values = values.clip(limits.get("minimum", 0), limits.get("maximum"))
            for horizon, week_values in zip(week_ends, values, strict=True):
                cells = task_id_cells[location, horizon]
                for output_id, value in zip(ids, week_values, strict=True):
                    rows.append([*cells, kind, str(output_id), f"{value:.{digits}f}"])
    return pd.DataFrame(rows, columns=[*round_.columns, *OUTPUT])


def as_file(rows: pd.DataFrame, round_: Round, kind: str) -> bytes:
    """Turn the rows of a submission into the content of its file.

    Parameters
    ----------
    rows
        The submission, with text in every cell.
    round_
        The hub's round, whose values decide the column types of a Parquet file.
    kind
        The file format, which is "csv" or "parquet".

    Returns
    -------
    bytes
        The file's content.
    """
    text = rows.to_csv(index=False, lineterminator="\n")
    if kind == "csv":
        return text.encode()
    return _with_the_hubs_types(text, round_).to_parquet(index=False)


def _output_types(task: ModelTask) -> list[str]:
    """Return the output types that the task requires, or else the best one that it accepts."""
    accepted = [kind for kind in TYPES if kind in task.outputs]
    required = [kind for kind in accepted if task.requires(kind)]
    return required or accepted[:1]


def _decimal_places(kind: str, limits: dict[str, Any], usual: int) -> int:
    """Return the number of decimal places with which an output type's values are written."""
    if limits.get("type") == "integer":
        return 0
    return PROBABILITY_DECIMALS if kind == "cdf" else usual


def _task_id_cells(
    round_: Round, target: HubTarget, locations: list[Any], week_ends: dict[int, pd.Timestamp]
) -> dict[tuple[Any, int], list[str]]:
    """Return the cells with which a row begins, for each pair of a location and a horizon."""
    constant = _constant_task_ids(round_, target)
    columns = round_.columns
    used_columns = [name for name in columns if target.task.allowed(name)]
    cells = {}
    for horizon, end in week_ends.items():
        dates = dict.fromkeys(END_DATES, f"{end:%Y-%m-%d}")
        for location in locations:
            varying = {"location": location, "horizon": horizon, **dates}
            values = {name: varying[name] for name in varying if name in used_columns} | constant
            cells[location, horizon] = [str(values.get(name, NOT_APPLICABLE)) for name in columns]
    return cells


def _constant_task_ids(round_: Round, target: HubTarget) -> dict[str, Any]:
    """Return the value of each task id that is the same in every row."""
    constant = dict(target.metadata.get("target_keys") or {})
    if round_.column:
        constant[round_.column] = round_.id
    for name in target.task.ids:
        if name in constant or name in ("location", "horizon", *END_DATES):
            continue
        choices = target.task.allowed(name)
        if len(choices) > 1:
            raise InputError(
                f"The hub divides its forecasts by '{name}', which epilib cannot fill in."
            )
        constant[name] = choices[0] if choices else NOT_APPLICABLE
    return constant


def _with_the_hubs_types(csv_text: str, round_: Round) -> pd.DataFrame:
    """Return a submission whose columns have the types that the hub's own values imply."""
    allowed = {name: round_.allowed(name) for name in round_.columns}
    text_columns = [
        name for name, values in allowed.items() if any(isinstance(value, str) for value in values)
    ]
    if any(_has_text_ids(task) for task in round_.tasks):
        text_columns.append("output_type_id")
    table = pd.read_csv(
        io.StringIO(csv_text),
        dtype=dict.fromkeys(text_columns, str),
        keep_default_na=False,
        na_values=[NOT_APPLICABLE],
    )
    for name, values in allowed.items():
        if not values:
            continue
        if all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)) for value in values):
            table[name] = pd.to_datetime(table[name]).dt.date
        elif all(isinstance(value, int) for value in values):
            table[name] = table[name].astype("Int32")
    return table


def _has_text_ids(task: ModelTask) -> bool:
    """Return whether any of a task's output types has ids that are text, and not numbers."""
    if "pmf" in task.outputs:  # whose ids are the names of categories
        return True
    id_types = [
        rules.get("output_type_id_params", {}).get("type") for rules in task.outputs.values()
    ]
    return "character" in id_types
