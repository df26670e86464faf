"""What a hub's tasks.json asks of the submissions to one round.

In the hubverse's words, a *task id* is a column that says what is forecast, such as `location` or
`horizon`. An *output type* is a form that a forecast can take, such as quantiles or samples.
"""

import bisect
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epilib.errors import InputError
from epilib.series.notes import some

NOT_APPLICABLE = "NA"  # what a hub's files have in a cell that does not apply to its row
OUTPUT = ["output_type", "output_type_id", "value"]  # the columns that follow the task ids
END_DATES = ("target_end_date", "target_date")  # the hubs' names for the last day of a week


def listed(choices: Any, which: tuple[str, ...] = ("required", "optional")) -> list[Any]:
    """List the values that an entry of tasks.json offers.

    Parameters
    ----------
    choices
        A mapping with the lists "required" and "optional". It, or either list, may be None.
    which
        The lists to take.

    Returns
    -------
    list
        Their values in order, without "NA".
    """
    if not choices:
        return []
    values: list[Any] = []
    for key in which:
        values += choices.get(key) or []
    return [value for value in values if value != NOT_APPLICABLE]


@dataclass(frozen=True)
class ModelTask:
    """One entry of a round's `model_tasks`, which is a group of forecasts with the same rules.

    Attributes
    ----------
    ids
        The required and the optional values of each task id.
    outputs
        The rules of each output type.
    targets
        The metadata of each target, such as its `target_id` and its `time_unit`.
    """

    ids: dict[str, Any]
    outputs: dict[str, Any]
    targets: list[dict[str, Any]]

    def allowed(self, name: str) -> list[Any]:
        """List the values that a task id may have.

        Parameters
        ----------
        name
            The task id, such as "location".

        Returns
        -------
        list
            The required values, and then the optional ones. It is empty if the task has no such id.
        """
        return listed(self.ids.get(name))

    def required(self, name: str) -> list[Any]:
        """List the values of a task id that every submission must cover.

        Parameters
        ----------
        name
            The task id, such as "horizon".

        Returns
        -------
        list
            The required values, of which there may be none.
        """
        return listed(self.ids.get(name), ("required",))

    def requires(self, output: str) -> bool:
        """Say whether every submission must have an output type.

        Parameters
        ----------
        output
            One of the keys of `outputs`.

        Returns
        -------
        bool
            Whether it is required.
        """
        rules = self.outputs[output]
        if "is_required" in rules:
            return bool(rules["is_required"])
        # Schemas before version 4 say so in the rules for the output type's ids.
        if output == "sample":
            return bool(rules["output_type_id_params"].get("is_required"))
        ids = rules.get("output_type_id") or {}
        return ids.get("required") is not None


@dataclass(frozen=True)
class Round:
    """One round of a hub.

    Attributes
    ----------
    id
        The round's date, as YYYY-MM-DD.
    column
        The task id that holds this date in every row, or None if no column does.
    tasks
        The groups of forecasts that the round takes.
    formats
        The file formats that the hub accepts, such as "csv" and "parquet".
    folder
        The name of the hub's folder for forecasts.
    """

    id: str
    column: str | None
    tasks: list[ModelTask]
    formats: list[str]
    folder: str

    @property
    def columns(self) -> list[str]:
        """The task ids of all the tasks, in the order in which a file has them."""
        return list(dict.fromkeys(name for task in self.tasks for name in task.ids))

    @property
    def target_ids(self) -> list[str]:
        """The names of the targets of all the tasks."""
        return [target["target_id"] for task in self.tasks for target in task.targets]

    def allowed(self, name: str) -> list[Any]:
        """List the values that a task id may have in any of the tasks.

        Parameters
        ----------
        name
            The task id.

        Returns
        -------
        list
            The values. One that several tasks allow is there several times.
        """
        return [value for task in self.tasks for value in task.allowed(name)]


def read_round(hub: Path, round_id: str) -> Round:
    """Read one round from a hub's configuration.

    Parameters
    ----------
    hub
        A copy of the hub's repository, its folder hub-config, or the file tasks.json itself.
    round_id
        The round's date, as YYYY-MM-DD.

    Returns
    -------
    Round
        The round's tasks, with the file formats and the folder that the hub uses.
    """
    path = _find_tasks_file(hub)
    config = _read_json(path)
    admin_file = path.with_name("admin.json")
    admin = _read_json(admin_file) if admin_file.is_file() else {}
    other_ids: set[str] = set()
    try:
        # One entry may stand for many rounds, which then differ only in the value of one column.
        for entry in config["rounds"]:
            round_ = _round_of_entry(entry, round_id, admin)
            ids = round_.allowed(round_.column) if round_.column else [entry["round_id"]]
            if round_id in ids:
                return round_
            other_ids.update(ids)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is no hubverse tasks.json: it lacks {error}.") from None
    nearest = _neighbours(round_id, sorted(other_ids))
    raise InputError(f"The hub has no round {round_id}. The nearest are {some(nearest)}.")


def _find_tasks_file(hub: Path) -> Path:
    """Return the path of a hub's tasks.json."""
    for path in (hub / "hub-config" / "tasks.json", hub / "tasks.json", hub):
        if path.is_file():
            return path
    raise InputError(f"{hub} has no hub-config/tasks.json. Give a copy of the hub's repository.")


def _read_json(path: Path) -> Any:
    """Return the content of a JSON file."""
    try:
        return json.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not JSON ({error}). Fetch the hub's own again.") from None


def _round_of_entry(entry: dict[str, Any], round_id: str, admin: dict[str, Any]) -> Round:
    """Return the round that an entry of `rounds` would describe, if it had this id."""
    column = entry["round_id"] if entry["round_id_from_variable"] else None
    tasks = [
        ModelTask(task["task_ids"], task["output_type"], task["target_metadata"])
        for task in entry["model_tasks"]
    ]
    formats = entry.get("file_format") or admin.get("file_format") or ["csv"]
    # Only the last part is taken, so that a hub's file cannot send the output to another place.
    folder = Path(admin.get("model_output_dir", "model-output")).name
    return Round(round_id, column, tasks, formats, folder)


def _neighbours(round_id: str, sorted_ids: list[str]) -> list[str]:
    """Return the two rounds before a date and the two after it, as far as there are any."""
    position = bisect.bisect_left(sorted_ids, round_id)
    return sorted_ids[max(position - 2, 0) : position + 2]
