"""Whether a table is a valid submission for a round, by its tasks.json alone."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from epilib.hubs.config import ModelTask, Round, listed
from epilib.series.notes import some

OUTPUT = ["output_type", "output_type_id", "value"]
ABSENT = ("", "NA")


def faults(rows: pd.DataFrame, round_: Round) -> list[str]:
    """`rows` hold text, as a file does."""
    if set(rows) != {*round_.columns, *OUTPUT}:
        return [f"The columns must be {', '.join([*round_.columns, *OUTPUT])}."]
    found, unclaimed = [], pd.Series(True, rows.index)
    if rows.duplicated([*round_.columns, *OUTPUT[:2]]).any():
        found.append("Some rows are there twice.")
    if round_.column and (rows[round_.column] != round_.id).any():
        found.append(f"Every {round_.column} must be {round_.id}.")
    for task in round_.tasks:
        own = rows["output_type"].isin(list(task.outputs))
        for name in round_.columns:
            own &= rows[name].isin([*map(str, task.allowed(name))] or ABSENT)
        unclaimed &= ~own
        found += _missing(rows[own], task)
        for output, group in rows[own].groupby("output_type"):
            found += _wrong_values(group, task, str(output), round_.columns)
    if unclaimed.any():
        found.append(f"No task allows the row {', '.join(rows[unclaimed].iloc[0])}.")
    return found


def _missing(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    """A task may be left out, unless it requires a target. Once begun, it must be whole."""
    names = [name for name in task.ids if task.required(name)]
    keys = [key for target in task.targets for key in target.get("target_keys") or ()]
    if rows.empty and not any(map(task.required, keys)):
        return
    wanted = set(product(*([*map(str, task.required(name))] for name in names)))
    outputs = [name for name in task.outputs if task.requires(name)] or rows["output_type"].unique()
    for output in outputs:
        own = rows[rows["output_type"] == output]
        if own.empty:
            yield f"The hub requires the output type {output} for {task.targets[0]['target_id']}."
        elif lacking := sorted(wanted - set(map(tuple, own[names].to_numpy()))):
            cases = some(" ".join(case) for case in lacking)
            yield f"The hub requires these ({', '.join(names)}), which have no forecast: {cases}."


def _wrong_values(
    rows: pd.DataFrame, task: ModelTask, output: str, columns: list[str]
) -> Iterator[str]:
    spec, values = task.outputs[output], pd.to_numeric(rows["value"], errors="coerce")
    limits, each = spec.get("value", {}), [rows[name] for name in columns]
    if not values.between(
        limits.get("minimum", -float("inf")), limits.get("maximum", float("inf"))
    ).all():
        yield f"Some values of {output} are unknown, or outside the hub's limits."
    if limits.get("type") == "integer" and not rows["value"].str.fullmatch(r"-?\d+").all():
        yield f"The values of {output} must be whole numbers."
    if output == "sample":
        sizes, rules = values.groupby(each).size(), spec["output_type_id_params"]
        if not sizes.between(rules["min_samples_per_task"], rules["max_samples_per_task"]).all():
            yield "The number of samples is not the hub's."
    elif output in ("quantile", "cdf"):
        ids, choices = (
            pd.to_numeric(rows["output_type_id"], errors="coerce"),
            spec["output_type_id"],
        )
        required = listed(choices, ("required",))
        if not ids.isin(listed(choices)).all():
            yield f"Some levels of {output} are not the hub's."
        if (ids.isin(required).groupby(each).sum() < len(required)).any():
            yield f"Some forecasts lack a required level of {output}."
        ordered = values[ids.sort_values().index]
        if (ordered.groupby([key[ordered.index] for key in each]).diff() < 0).any():
            yield f"The values of {output} must not fall as the level rises."
