"""A hub's tasks.json: what one of its rounds takes."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epilib.errors import InputError
from epilib.series.notes import some


def listed(choices: Any, which: tuple[str, ...] = ("required", "optional")) -> list[Any]:
    """The values in an entry's `required` and `optional` lists, either of which may be null."""
    return [value for key in which for value in (choices or {}).get(key) or [] if value != "NA"]


@dataclass(frozen=True)
class ModelTask:
    """One entry of a round's `model_tasks`."""

    ids: dict[str, Any]
    outputs: dict[str, Any]
    targets: list[dict[str, Any]]

    def allowed(self, name: str) -> list[Any]:
        return listed(self.ids.get(name))

    def required(self, name: str) -> list[Any]:
        return listed(self.ids.get(name), ("required",))

    def requires(self, output: str) -> bool:
        """Schemas before version 4 say so through the ids, and later ones with `is_required`."""
        spec = self.outputs[output]
        if "is_required" in spec:
            return bool(spec["is_required"])
        if output == "sample":
            return bool(spec["output_type_id_params"].get("is_required"))
        return (spec.get("output_type_id") or {}).get("required") is not None


@dataclass(frozen=True)
class Round:
    id: str
    column: str | None  # the task id that holds the round's date, if one does
    tasks: list[ModelTask]
    formats: list[str]
    folder: str

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.tasks for name in task.ids))


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not JSON ({error}). Fetch the hub's own again.") from None


def read_round(hub: Path, round_id: str) -> Round:
    """`hub` is a copy of the hub's repository, its hub-config folder, or tasks.json itself."""
    places = [hub / "hub-config" / "tasks.json", hub / "tasks.json", hub]
    if not (path := next((place for place in places if place.is_file()), None)):
        raise InputError(
            f"{hub} has no hub-config/tasks.json. Give a copy of the hub's repository."
        )
    config, known = _read(path), list[str]()
    admin = _read(beside) if (beside := path.with_name("admin.json")).is_file() else {}
    try:
        for entry in config["rounds"]:
            column = entry["round_id"] if entry["round_id_from_variable"] else None
            tasks = [
                ModelTask(task["task_ids"], task["output_type"], task["target_metadata"])
                for task in entry["model_tasks"]
            ]
            ids = (
                [i for task in tasks for i in task.allowed(column)]
                if column
                else [entry["round_id"]]
            )
            if round_id in ids:
                formats = entry.get("file_format") or admin.get("file_format") or ["csv"]
                folder = Path(admin.get("model_output_dir", "model-output")).name
                return Round(round_id, column, tasks, formats, folder)
            known += ids
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is no hubverse tasks.json: it lacks {error}.") from None
    known = sorted(set(known))
    at = sum(day < round_id for day in known)
    raise InputError(
        f"The hub has no round {round_id}. The nearest are {some(known[max(at - 2, 0) : at + 2])}."
    )
