"""The US hubs' data, and submissions. The small hub here is made up."""

import hashlib
import json
import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib.evaluate import interval_scores, recorded_hubs
from epilib.hubs.checks import faults
from epilib.hubs.config import read_round
from epilib.sources import us_hubs

WEEKS = [f"{day:%F}" for day in pd.date_range("2025-01-04", periods=30, freq="7D")]
ROUND = WEEKS[20]


def optional(*values):
    return {"required": None, "optional": list(values)}


@pytest.fixture
def hub(cli):
    """Writes a hub and its data, and gives the function that submits to it."""
    rows = [
        (d, code, 100 * k + n % 5)
        for n, d in enumerate(WEEKS)
        for k, code in enumerate(["06", "48"], 1)
    ]
    pd.DataFrame(rows, columns=["target_end_date", "location", "observation"]).to_csv(
        "in.csv", index=False
    )

    def submit(*options, ids=(), outputs=(), file_format="csv"):
        quantile = {"output_type_id": {"required": [0.03, 0.5, 0.97]}, "is_required": True}
        task = {
            "task_ids": {
                "reference_date": optional(*WEEKS[10:25]),
                "target": optional("wk inc x hosp"),
                "horizon": optional(-1, 0, 1),
                "location": optional("06", "48", "US"),
                "target_end_date": optional(*WEEKS),
                **dict(ids),
            },
            "output_type": {
                "quantile": quantile | {"value": {"type": "integer", "minimum": 0}},
                **dict(outputs),
            },
            "target_metadata": [
                {
                    "target_id": "wk inc x hosp",
                    "target_units": "count",
                    "target_keys": {"target": "wk inc x hosp"},
                    "target_type": "discrete",
                    "is_step_ahead": True,
                    "time_unit": "week",
                }
            ],
        }
        entry = {
            "round_id_from_variable": True,
            "round_id": "reference_date",
            "model_tasks": [task],
        }
        (config := Path("hub/hub-config")).mkdir(parents=True, exist_ok=True)
        (config / "tasks.json").write_text(json.dumps({"rounds": [entry]}))
        (config / "admin.json").write_text(json.dumps({"file_format": [file_format]}))
        usual = ["--data", "in.csv", "--hub", "hub", "--round", ROUND, "--model-id", "us-one"]
        return cli("submit", *usual, "--out", "hub", *options)

    return submit


def written():
    path = Path(f"hub/model-output/us-one/{ROUND}-us-one.csv")
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def test_a_submission_is_in_the_hubs_terms(hub):
    assert hub().exit_code == 0
    medians = written().query("output_type_id == '0.5'")
    assert medians[["location", "horizon", "target_end_date"]].values.tolist() == [
        [code, str(h), WEEKS[20 + h]] for code in ("06", "48") for h in (-1, 0, 1)
    ]
    np.testing.assert_allclose(
        medians["value"].astype(int), [104, 102, 102, 204, 202, 202], rtol=0.06
    )
    assert json.loads(Path(f"hub/{ROUND}-us-one.json").read_text())["train_end"] == WEEKS[19]


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_hubdata_loads_it_with_all_that_is_required(hub, file_format):
    hubdata = pytest.importorskip("hubdata")
    rules = {"type": "character", "min_samples_per_task": 50, "max_samples_per_task": 50}
    sample = {"output_type_id_params": rules, "is_required": True, "value": {"type": "double"}}
    horizons = {"horizon": {"required": [-1, 0, 1], "optional": None}}
    assert hub(ids=horizons, outputs={"sample": sample}, file_format=file_format).exit_code == 0
    rows = hubdata.connect_hub(Path("hub").resolve()).get_dataset().to_table().to_pandas()
    assert len(rows) == 2 * 3 * (3 + 50) and set(rows["model_id"]) == {"us-one"}
    assert set(rows["location"]) == {"06", "48"}
    assert rows.query("horizon == -1 and output_type_id == '0.5'")["value"].tolist() == [104, 204]


def test_a_reported_week_is_submitted_even_if_the_week_before_it_is_missing(hub):
    rows = pd.read_csv("in.csv", dtype=str)
    rows[rows["target_end_date"] != WEEKS[18]].to_csv("in.csv", index=False)
    horizons = {"horizon": {"required": [-1, 0], "optional": None}}
    result = hub("--model", "flat", "--missing", "unknown", ids=horizons)
    assert result.exit_code == 0, result.stderr
    medians = written().query("horizon == '-1' and output_type_id == '0.5'")
    assert medians["value"].tolist() == ["104", "204"]


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        (["--round", "2025-05-25"], {}, "no round 2025-05-25. The nearest are"),
        (["--model-id", "../x"], {}, "is not TEAM-MODEL"),
        (["--model-id", "a+b-c"], {}, "is not TEAM-MODEL"),
        (["--samples"], {}, "takes no samples"),
        (["--hub", "."], {}, "no hub-config/tasks.json"),
        (["--target", "deaths"], {}, "Unknown target"),
        (["--data", "boston-flu"], {}, "Give the --data"),
        (["--dated", "first"], {}, "weeks end on Saturdays"),
        ([], {"ids": {"location": {"required": ["06", "US"]}}}, "which have no forecast: US"),
        (
            [],
            {"ids": {"age_group": optional("young", "old")}},
            "divides its forecasts by 'age_group'",
        ),
        ([], {"outputs": {"pmf": {"is_required": True}}}, "requires the output type pmf"),
    ],
)
def test_what_a_hub_would_refuse_is_not_written(hub, options, changes, message):
    result = hub(*options, **changes)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not Path("hub/model-output").exists()


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("value", "1.5", "whole numbers"),
        ("value", "99999", "must not fall"),
        ("value", "-1", "outside the hub's limits"),
        ("location", "6", "No task allows"),
        ("output_type_id", "0.5", "twice"),
        ("output_type_id", "0.04", "not the hub's"),
    ],
)
def test_the_check_finds_a_wrong_cell(hub, column, value, message):
    hub()
    rows, round_ = written(), read_round(Path("hub"), ROUND)
    assert faults(rows, round_) == []
    rows.loc[0, column] = value
    assert message in " ".join(faults(rows, round_))


@pytest.mark.pinned
@pytest.mark.slow
def test_a_real_round_is_the_recorded_one(cli):
    flu = us_hubs.HUBS["flu"]
    folder = Path(os.environ["EPILIB_SOURCES"], flu.path(""))
    result = cli(
        "submit", "--hub", folder, "--round", "2025-01-11", "--model-id", "a-b", "--out", "o"
    )
    rows = pd.read_csv(
        result.stdout.strip(), dtype={"location": str}, parse_dates=["target_end_date"]
    )
    said = (
        rows.query("location != 'US' and output_type == 'quantile' and horizon >= 0")
        .astype({"output_type_id": float})
        .pivot(index=["location", "target_end_date"], columns="output_type_id", values="value")
    )
    cases = epilib.load("flu")
    truth = [cases.daily(code).at[date, "new_cases"] for code, date in said.index]
    recorded = recorded_hubs()["Influenza, 2024/25"].set_index(["model", "reference_date"])
    wis = recorded.at[("ensemble", pd.Timestamp("2025-01-04")), "wis"]
    assert len(said) == 52 * 4 and interval_scores(truth, said)["wis"].mean() == pytest.approx(
        wis, rel=0.03
    )


@pytest.mark.pinned
@pytest.mark.parametrize("name", ["flu", "covid", "rsv"])
def test_a_data_set_has_its_versions(name):
    now, then = (epilib.load(name, "06", as_of=day) for day in (None, "2025-01-10"))
    assert now.regions == ["California"] and (now.facts.step, now.facts.name) == (
        "week",
        "admissions",
    )
    assert (now.end, then.end) == (pd.Timestamp("2025-09-20"), pd.Timestamp("2025-01-04"))
    assert then.frame["new_cases"].iloc[-1] != now.daily("CA").at[then.end, "new_cases"]


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.mark.pinned
def test_latest_takes_the_newest_file_and_falls_back_to_the_cache(cli, tmp_path, monkeypatch):
    covid, pinned = us_hubs.HUBS["covid"], Path(os.environ["EPILIB_SOURCES"])
    root = tmp_path / "upstream"
    for name in covid.data_files():
        (root / name).parent.mkdir(parents=True)
        shutil.copyfile(pinned / name, root / name)
    rows = pd.read_parquet(pinned / covid.path(covid.file)).query("location in ['06', '48']")
    rows = rows.assign(
        **{name: pd.to_datetime(rows[name]) + pd.Timedelta(weeks=10) for name in ("date", "as_of")}
    )
    (newest := root / covid.path(covid.file, "main")).parent.mkdir(parents=True)
    rows.rename(columns={"date": "target_end_date"}).to_parquet(newest)
    checksum = hashlib.sha256(newest.read_bytes()).hexdigest()

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=root))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("EPILIB_SOURCES", f"http://127.0.0.1:{server.server_port}/")
    command = [
        "forecast",
        "--data",
        "covid",
        "--latest",
        "--train-end",
        "latest",
        "--model",
        "flat",
    ]
    try:
        first = cli(*command)
        cli("backtest", *command[1:4], "--model", "flat", "--origins", "latest", "--out", "b")
        newest.write_text("<html>Rate limit exceeded</html>")
        damaged = cli(*command)
    finally:
        server.shutdown()
        server.server_close()
    offline = cli(*command)
    assert "\n2025-11-29,weekly_cases,1," in first.stdout and "days ago" in first.stderr
    assert checksum in first.stdout and checksum in Path("b/backtest.json").read_text()
    for result in (damaged, offline):
        assert result.stdout == first.stdout and "The cached copy is used" in result.stderr
    monkeypatch.setenv("EPILIB_CACHE", str(tmp_path / "empty"))
    assert "No earlier copy is cached" in cli(*command).stderr
    assert "has no newer file" in cli("forecast", "--latest").stderr
