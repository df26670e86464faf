"""A backtest's folder: its settings, a file for each finished task, and the tables made of them."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.evaluate.backtesting.standings import WIDTHS, standings
from epilib.evaluate.backtesting.tasks import in_processes
from epilib.evaluate.intervals import interval_scores
from epilib.files import put, staging, write_file
from epilib.models import LEVELS, MODELS, Forecast
from epilib.models.forecast import HUB_COLUMNS, hub_csv
from epilib.models.targets import target_dates
from epilib.series.table import guarded

FORMAT_VERSION = 1
MANIFEST, PARTS = "backtest.json", "parts"
TABLES = ["forecasts.csv", "scores.csv", "failures.csv", "summary.csv"]
EXPORT = "scoringutils.csv"
KEYS = ["model", "reference_date", "location"]
# scoringutils' `as_forecast_quantile` takes all but the last three for the unit of one forecast.
SCORINGUTILS = ["model", "reference_date", "target", "horizon", "target_end_date", "location"]
SCORINGUTILS += ["quantile_level", "predicted", "observed"]
PART_KEYS = {"model", "origin", "quantiles", "failures", "outcomes"}


class Backtest:
    """The results in a backtest's folder, whether or not all its tasks are done."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        try:
            manifest = json.loads((self.folder / MANIFEST).read_bytes())
            version = manifest["format_version"]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.folder} has no readable {MANIFEST}, so it is no backtest."
            ) from None
        if version != FORMAT_VERSION:
            raise InputError(
                f"{self.folder} is a backtest of format {version}, and this epilib reads format "
                f"{FORMAT_VERSION}. Use a newer epilib, or another folder."
            )
        self.settings: dict[str, Any] = manifest["settings"]
        self.epilib_version: str = manifest["epilib_version"]
        self.tasks: list[str] = manifest["tasks"]
        self._parts = {name: part for name in self.tasks if (part := self._read(name))}

    @classmethod
    def begin(
        cls, folder: Path, settings: Mapping[str, Any], tasks: list[str], epilib_version: str
    ) -> "Backtest":
        """Start in this folder, or take up the backtest in it if that has the same settings."""
        if not (folder / MANIFEST).exists():
            if taken := [name for name in (PARTS, *TABLES, EXPORT) if (folder / name).exists()]:
                raise InputError(
                    f"{folder} holds a {taken[0]} of something else. Choose another folder."
                )
            manifest = {"format_version": FORMAT_VERSION, "epilib_version": epilib_version}
            text = json.dumps(manifest | {"settings": settings, "tasks": tasks}, indent=1)
            write_file(folder / MANIFEST, text.encode())
        stored = cls(folder)
        asked = json.loads(json.dumps(settings))
        names = dict.fromkeys([*asked, *stored.settings])
        differ = [name for name in names if _chosen(stored.settings, name) != _chosen(asked, name)]
        if stored.missing and (stored.epilib_version != epilib_version or stored.tasks != tasks):
            differ = differ or ["version of epilib"]
        if differ:
            raise InputError(
                f"{folder} holds a backtest with other settings: {', '.join(differ)}. "
                "Choose another folder, or repeat its settings to resume it."
            )
        return stored

    def _read(self, name: str) -> dict[str, Any] | None:
        """None for a task that is not done, or whose file was damaged."""
        try:
            part = json.loads((self.folder / PARTS / f"{name}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        if (
            not isinstance(part, dict)
            or not set(part) >= PART_KEYS
            or part.get("settings") != self._stamp
        ):
            return None
        return _compact(part)

    @cached_property
    def _stamp(self) -> str:
        """Marks each part, so that one copied in from another backtest is not counted."""
        return hashlib.sha256(json.dumps(self.settings, sort_keys=True).encode()).hexdigest()[:16]

    def add(self, name: str, part: dict[str, Any]) -> None:
        text = json.dumps(part | {"settings": self._stamp}, separators=(",", ":"))
        write_file(self.folder / PARTS / f"{name}.json", text.encode())
        self._parts[name] = _compact(part)

    @property
    def missing(self) -> list[str]:
        return [name for name in self.tasks if name not in self._parts]

    def _done(self) -> list[dict[str, Any]]:
        return [self._parts[name] for name in self.tasks if name in self._parts]

    def forecasts(self) -> Iterator[Forecast]:
        """Each task's forecast, named by its model's label."""
        return (_forecast(part, self.settings) for part in self._done() if part["quantiles"])

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each forecast that could not be made, with the reason."""
        rows = [
            (part["model"], pd.Timestamp(part["origin"]), region, reason)
            for part in self._done()
            for region, reason in sorted(part["failures"].items())
        ]
        failures = pd.DataFrame(rows, columns=[*KEYS, "reason"])
        return failures.astype({"reference_date": "datetime64[us]"})

    def _made(self) -> Iterator[tuple[dict[str, Any], str]]:
        return ((part, region) for part in self._done() for region in part["quantiles"])

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each forecast and horizon whose outcome is known."""
        horizon, made = self.settings["horizon"], list(self._made())
        facts = [
            (p["model"], p["origin"], r, p["outcomes"][r]["phase"], p["outcomes"][r]["estimated"])
            for p, r in made
        ]
        rows = pd.DataFrame(facts, columns=[*KEYS, "phase", "estimated"])
        rows["reference_date"] = pd.to_datetime(rows["reference_date"])
        rows = rows.loc[rows.index.repeat(horizon)].reset_index(drop=True)
        rows.insert(len(KEYS), "horizon", rows.index % horizon + 1)
        values = np.reshape([p["quantiles"][r] for p, r in made], (-1, len(LEVELS)))
        rows["truth"] = np.array([p["outcomes"][r]["truth"] for p, r in made], float).ravel()
        rows["median"] = values[:, len(LEVELS) // 2]
        scores = interval_scores(
            rows["truth"].to_numpy(), pd.DataFrame(values, columns=LEVELS), WIDTHS
        )
        return rows.join(scores, how="inner").reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """A row for each model. Skill is relative to `flat`, or else to the first model."""
        labels = list(self.settings["models"])
        made = pd.Series([part["model"] for part, _ in self._made()], dtype=str)
        counts = {"forecasts": made.value_counts(), "failed": self.failures["model"].value_counts()}
        table = pd.DataFrame(counts).reindex(labels).fillna(0).astype(int)
        return table.join(
            standings(self.scores, "flat" if "flat" in labels else labels[0])
        ).rename_axis("model")

    def export(self, jobs: int = 1) -> None:
        """Write the tables. Those of quantiles are long enough to share among processes."""
        parts = [(part, self.settings) for part in self._done() if part["quantiles"]]
        with staging(self.folder) as scratch:
            for name, columns, lines in [
                ("forecasts.csv", [*HUB_COLUMNS, "model_id"], _as_csv),
                (EXPORT, SCORINGUTILS, _for_scoringutils),
            ]:
                with (scratch / name).open("w", encoding="utf-8", newline="") as file:
                    file.write(",".join(columns) + "\n")
                    file.writelines(in_processes(lines, parts, jobs, ordered=True))
            for name, table in [
                ("scores.csv", self.scores),
                ("failures.csv", self.failures),
                ("summary.csv", self.summary().reset_index()),
            ]:
                (scratch / name).write_bytes(table_csv(table).encode())
            for name in (*TABLES, EXPORT):
                put(scratch / name, self.folder / name)


def _chosen(settings: Mapping[str, Any], name: str) -> Any:
    """One setting. An option that a model has gained since the backtest began is at its default."""
    if name != "models":
        return settings.get(name)
    defaults = {key: model().model_dump(mode="json") for key, model in MODELS.items()}
    return {label: defaults.get(own["name"], {}) | own for label, own in settings[name].items()}


def _forecast(part: dict[str, Any], settings: Mapping[str, Any]) -> Forecast:
    made, target, origin = part["quantiles"], settings["target"], pd.Timestamp(part["origin"])
    values, dates = np.array(list(made.values())), target_dates(origin, settings["horizon"], target)
    medians = pd.DataFrame(values[..., len(LEVELS) // 2].T, dates, list(made))
    members = {region: medians[region].to_frame() for region in made}
    decimals = next((n for n in range(2, 15) if (values.round(n) == values).all()), 15)
    return Forecast(part["model"], target, origin, medians, members, values.copy, decimals)


def _as_csv(part: dict[str, Any], settings: Mapping[str, Any]) -> str:
    forecast = _forecast(part, settings)
    return hub_csv(forecast.to_hub().assign(model_id=part["model"]), False, forecast.decimals)


def _for_scoringutils(part: dict[str, Any], settings: Mapping[str, Any]) -> str:
    """The quantiles whose outcome is known, beside it."""
    rows = _forecast(part, settings).to_hub().query("output_type == 'quantile'")
    truth = np.array([part["outcomes"][region]["truth"] for region in part["quantiles"]], float)
    rows = rows.assign(
        model=part["model"],
        location=rows["location"].map({name: guarded(name) for name in part["quantiles"]}),
        observed=truth.repeat(len(LEVELS)),
    ).rename(columns={"output_type_id": "quantile_level", "value": "predicted"})
    known = rows.loc[rows["observed"] >= 0, SCORINGUTILS]
    return known.to_csv(index=False, header=False, float_format="%.12g", lineterminator="\n")


def _compact(part: dict[str, Any]) -> dict[str, Any]:
    return part | {
        "quantiles": {region: np.array(rows) for region, rows in part["quantiles"].items()}
    }


def table_csv(table: pd.DataFrame) -> str:
    names = {name: table[name].map(guarded) for name in ("location", "reason") if name in table}
    digits = dict.fromkeys(table.select_dtypes(float), 4)
    return table.assign(**names).round(digits).to_csv(index=False, lineterminator="\n")
