"""Whether a table is a valid submission to a round, judged by the hub's tasks.json alone."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

from epilib.hubs.config import NOT_APPLICABLE, OUTPUT, ModelTask, Round, listed
from epilib.series.notes import some

ABSENT = ("", NOT_APPLICABLE)  # what a cell may hold if its task has no values for that column


def faults(rows: pd.DataFrame, round_: Round) -> list[str]:
    """Find the reasons for which a hub would refuse a submission.

    Parameters
    ----------
    rows
        The submission. Every cell holds text, as it does in a file.
    round_
        The round to which it is submitted.

    Returns
    -------
    list of str
        A sentence for each fault. The list is empty if the submission is valid.
    """
    task_ids = round_.columns
    if set(rows.columns) != {*task_ids, *OUTPUT}:
        return [f"The columns must be {', '.join([*task_ids, *OUTPUT])}."]

    found = []
    if rows.duplicated([*task_ids, "output_type", "output_type_id"]).any():
        found.append("Some rows are there twice.")
    if round_.column and (rows[round_.column] != round_.id).any():
        found.append(f"Every {round_.column} must be {round_.id}.")

    has_a_task = pd.Series(False, rows.index)
    for task in round_.tasks:
        belongs = _belongs_to(task, rows, task_ids)
        has_a_task |= belongs
        found += _missing_forecasts(rows[belongs], task)
        for output, own_rows in rows[belongs].groupby("output_type"):
            found += _wrong_values(own_rows, str(output), task.outputs[str(output)], task_ids)
    if not has_a_task.all():
        first_stray_row = rows[~has_a_task].iloc[0]
        found.append(f"No task allows the row {', '.join(first_stray_row)}.")
    return found


def _belongs_to(task: ModelTask, rows: pd.DataFrame, task_ids: list[str]) -> pd.Series:
    """Return for each row whether the task allows its output type and all its task ids."""
    belongs = rows["output_type"].isin(list(task.outputs))
    for name in task_ids:
        allowed = [str(value) for value in task.allowed(name)]
        belongs &= rows[name].isin(allowed or ABSENT)
    return belongs


def _missing_forecasts(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    """Yield a sentence for each output type of which the task's rows lack something required."""
    # A task may be left out unless it requires a target. Once it is begun, it must be complete.
    target_columns = [key for target in task.targets for key in target.get("target_keys") or ()]
    requires_a_target = any(task.required(name) for name in target_columns)
    if rows.empty and not requires_a_target:
        return

    names = [name for name in task.ids if task.required(name)]
    required_values = [[str(value) for value in task.required(name)] for name in names]
    required_combinations = set(product(*required_values))
    required_outputs = [output for output in task.outputs if task.requires(output)]
    for output in required_outputs or rows["output_type"].unique():
        own_rows = rows[rows["output_type"] == output]
        if own_rows.empty:
            yield f"The hub requires the output type {output} for {task.targets[0]['target_id']}."
            continue
        given_combinations = {tuple(values) for values in own_rows[names].to_numpy()}
        lacking = sorted(required_combinations - given_combinations)
        if lacking:
            cases = some(" ".join(combination) for combination in lacking)
            yield f"The hub requires these ({', '.join(names)}), which have no forecast: {cases}."


def _wrong_values(
    rows: pd.DataFrame, output: str, rules: dict[str, Any], task_ids: list[str]
) -> Iterator[str]:
    """Yield a sentence for each of an output type's rules that its rows break."""
    values = pd.to_numeric(rows["value"], errors="coerce")
    limits = rules.get("value", {})
    if not values.between(limits.get("minimum", -math.inf), limits.get("maximum", math.inf)).all():
        yield f"Some values of {output} are unknown, or outside the hub's limits."
    if limits.get("type") == "integer" and not rows["value"].str.fullmatch(r"-?\d+").all():
        yield f"The values of {output} must be whole numbers."

    # The rows of one forecast have the same task ids, and so get the same number here.
    forecast = rows.groupby(task_ids).ngroup()
    if output == "sample":
        sample_rules = rules["output_type_id_params"]
        fewest = sample_rules["min_samples_per_task"]
        most = sample_rules["max_samples_per_task"]
        if not forecast.value_counts().between(fewest, most).all():
            yield "The number of samples is not the hub's."
    elif output in ("quantile", "cdf"):
        levels = pd.to_numeric(rows["output_type_id"], errors="coerce")
        table = pd.DataFrame({"forecast": forecast, "level": levels, "value": values})
        yield from _wrong_levels(table, output, rules["output_type_id"])


def _wrong_levels(table: pd.DataFrame, output: str, choices: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence for each fault in a table with the columns forecast, level and value."""
    if not table["level"].isin(listed(choices)).all():
        yield f"Some levels of {output} are not the hub's."

    required = listed(choices, ("required",))
    required_levels_given = table["level"].isin(required).groupby(table["forecast"]).sum()
    if (required_levels_given < len(required)).any():
        yield f"Some forecasts lack a required level of {output}."

    rises = table.sort_values("level").groupby("forecast")["value"].diff()
    if (rises < 0).any():
        yield f"The values of {output} must not fall as the level rises."
