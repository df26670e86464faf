"""Quantiles by place and week, laid out as a hub's rows and as its file."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.hubs.checks import OUTPUT
from epilib.hubs.config import ModelTask, Round
from epilib.hubs.outputs import TYPES, output
from epilib.series import Array

END_DATES = ("target_end_date", "target_date")


def as_rows(
    round_: Round,
    task: ModelTask,
    about: dict[str, Any],
    weeks: dict[Any, Array],
    horizons: list[int],
    ends: list[pd.Timestamp],
    decimals: int,
    seed: int,
) -> pd.DataFrame:
    """As text."""
    fixed = (about.get("target_keys") or {}) | ({round_.column: round_.id} if round_.column else {})
    for name in set(task.ids) - {*fixed, "horizon", "location", *END_DATES}:
        if len(choices := task.allowed(name)) > 1:
            raise InputError(
                f"The hub divides its forecasts by '{name}', which epilib cannot fill in."
            )
        fixed[name] = [*choices, "NA"][0]
    offered = [kind for kind in TYPES if kind in task.outputs]
    kinds = [kind for kind in offered if task.requires(kind)] or offered[:1]
    random, rows = np.random.default_rng(seed), []
    for kind in kinds:
        spec = task.outputs[kind]
        limits = spec.get("value", {})
        digits = 0 if limits.get("type") == "integer" else 4 if kind == "cdf" else decimals
        for number, (code, quantiles) in enumerate(weeks.items()):
            ids, values = output(kind, spec, quantiles, number, random)
            values = values.clip(limits.get("minimum", 0), limits.get("maximum"))
            for horizon, end, week in zip(horizons, ends, values, strict=True):
                own = {
                    "location": code,
                    "horizon": horizon,
                    **dict.fromkeys(END_DATES, f"{end:%Y-%m-%d}"),
                }
                keys = {name: value for name, value in own.items() if task.allowed(name)} | fixed
                cells = [str(keys.get(name, "NA")) for name in round_.columns]
                rows += [
                    [*cells, kind, str(i), f"{v:.{digits}f}"]
                    for i, v in zip(ids, week, strict=True)
                ]
    return pd.DataFrame(rows, columns=[*round_.columns, *OUTPUT])


def as_file(rows: pd.DataFrame, round_: Round, kind: str) -> bytes:
    text = rows.to_csv(index=False, lineterminator="\n")
    if kind == "csv":
        return text.encode()
    # Parquet has types, and they must be those that the hub's values imply.
    samples = {
        name: [v for task in round_.tasks for v in task.allowed(name)] for name in round_.columns
    }
    texts = [name for name, values in samples.items() if any(isinstance(v, str) for v in values)]
    outputs = [(name, spec) for task in round_.tasks for name, spec in task.outputs.items()]
    if any(
        n == "pmf" or spec.get("output_type_id_params", {}).get("type") == "character"
        for n, spec in outputs
    ):
        texts.append("output_type_id")
    table = pd.read_csv(
        io.StringIO(text), dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values=["NA"]
    )
    for name, values in samples.items():
        if values and all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)) for value in values):
            table[name] = pd.to_datetime(table[name]).dt.date
        elif values and all(isinstance(value, int) for value in values):
            table[name] = table[name].astype("Int32")
    return table.to_parquet(index=False)
