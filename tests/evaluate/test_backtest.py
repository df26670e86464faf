import io
import json
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import epilib
from epilib import InputError
from epilib.evaluate.backtesting.standings import halves, resampled, standings
from epilib.evaluate.backtesting.store import TABLES
from epilib.models import SEIR

STORED = Path(__file__).parents[1] / "stored"
ONE = [
    "--region",
    "Italy",
    "--model",
    "flat",
    "--origins",
    "2020-04-05:2020-04-12:7",
    "--horizon",
    7,
]


def tables(folder):
    return {name: (Path(folder) / name).read_bytes() for name in TABLES}


def finished(folder):
    return len(list(Path(folder).glob("parts/*.json")))


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def running(*arguments):
    process = psutil.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.wait()


@pytest.fixture(scope="module")
def longer(tmp_path_factory, bundled):
    """A command of 24 tasks, and the tables that it gives when nothing disturbs it."""
    folder = tmp_path_factory.mktemp("longer")
    (folder / "cases.csv").write_text(bundled.select(["Italy", "Iran"]).to_csv())
    models, origins = ["ensemble", "seir"], "2020-03-20:2020-04-22:3"
    epilib.backtest(
        folder / "cases.csv", models=models, origins=origins, out=folder / "out", progress=False
    )
    options = [
        "--data",
        folder / "cases.csv",
        "--origins",
        origins,
        *(f"--model={m}" for m in models),
    ]
    return ["epilib", "backtest", *options], tables(folder / "out")


def test_each_forecast_is_the_forecast_commands_and_is_scored_against_the_report(cli, bundled):
    result = cli("backtest", *ONE, "--model", "trend", "-p", "damping", 0.5, "--out", "out")
    assert result.exit_code == 0 and "4/4" in result.stderr
    assert result.stdout == Path("out/summary.csv").read_text()
    rows = pd.read_csv("out/forecasts.csv").query(
        "model_id == 'trend' and reference_date == '2020-04-12'"
    )
    split = ["--region", "Italy", "--train-end", "2020-04-12", "--horizon", 7]
    single = pd.read_csv(
        io.StringIO(cli("forecast", *split, "--model", "trend:damping=0.5").stdout)
    )
    pd.testing.assert_frame_equal(rows.drop(columns="model_id").reset_index(drop=True), single)

    scores = pd.read_csv("out/scores.csv").set_index(["model", "reference_date", "horizon"])
    row, truth = (
        scores.loc["trend", "2020-04-12", 7],
        bundled.daily("Italy").at["2020-04-19", "active"],
    )
    last = single.query("horizon == 7 and output_type == 'quantile'")
    miss, p = truth - last["value"], last["output_type_id"]
    assert row["truth"] == truth
    assert row["wis"] == pytest.approx(2 * np.maximum(p * miss, (p - 1) * miss).mean(), abs=0.01)
    skill = pd.read_csv("out/summary.csv", index_col="model")["relative_wis"]
    assert skill["trend"] == pytest.approx(
        scores.loc["trend", "wis"].mean() / scores.loc["flat", "wis"].mean(), abs=1e-3
    )


def test_a_failed_fit_is_counted_and_spares_the_other_regions(bundled, monkeypatch):
    fit = SEIR._fit
    monkeypatch.setattr(
        SEIR,
        "_fit",
        lambda self, history: 1 / 0 if history.region == "Iran" else fit(self, history),
    )
    cases = bundled.select(["Italy", "Iran", "Yemen"])
    done = epilib.backtest(cases, models=["flat", "seir"], origins="2020-04-05", progress=False)
    assert done.summary()[["forecasts", "failed"]].to_numpy().tolist() == [[2, 1], [1, 2]]
    reasons = done.failures.set_index(["model", "location"])["reason"]
    assert (
        "ZeroDivisionError" in reasons["seir", "Iran"]
        and "outside the data" in reasons["seir", "Yemen"]
    )
    italy = done.scores.query("location == 'Italy'").groupby("model")["wis"].mean()
    assert done.summary().at["seir", "relative_wis"] == pytest.approx(italy["seir"] / italy["flat"])


@pytest.mark.parametrize(("origin", "failed"), [("2020-06-07", 0), ("2020-01-22", 1)])
def test_nothing_to_score_is_said(cli, origin, failed):
    result = cli(
        "backtest", "--region", "Italy", "--model", "flat", "--origins", origin, "--out", "out"
    )
    assert result.exit_code == 0 and "Nothing could be scored" in result.stderr
    assert len(pd.read_csv("out/failures.csv")) == failed


@pytest.mark.xdist_group("backtest")
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_tables(longer, tmp_path, cli):
    command, expected = longer
    with running(*command, "--jobs", 2, "--out", tmp_path / "out") as process:
        wait_for(lambda: finished(tmp_path / "out") >= 4, process)
    kept = sorted(tmp_path.glob("out/parts/*.json"))
    assert epilib.Backtest(tmp_path / "out").missing
    kept[0].write_text('{"model": "cut of')  # as after a power cut
    times = [path.stat().st_mtime_ns for path in kept[1:]]
    result = cli(*command[1:], "--out", "out")
    assert f"Resuming: {len(kept) - 1} of 24" in result.stderr
    assert tables("out") == expected and [path.stat().st_mtime_ns for path in kept[1:]] == times


@pytest.mark.xdist_group("backtest")
@pytest.mark.slow
def test_on_dask_a_killed_worker_changes_nothing(longer, tmp_path, monkeypatch):
    command, expected = longer
    monkeypatch.chdir(tmp_path)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *local]
    with (
        running("dask", "scheduler", "--port", port, *local),
        running(*worker) as doomed,
        running(*worker),
    ):
        from distributed import Client

        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        with running(*command, "--scheduler", address, "--out", "out") as process:
            wait_for(lambda: finished("out") >= 4, process)
            doomed.kill()
            assert finished("out") < 24 and process.wait(120) == 0
    assert tables("out") == expected


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (["--seed", 1], "seed"),
        (["--model", "trend"], "models"),
        (["--region", "Iran"], "regions"),
        (["--population", 6e7], "data"),
        (["--stay", 9], "stay"),
    ],
)
def test_other_settings_are_never_mixed_in(cli, change, named):
    shutil.copytree(STORED / "backtest-1", "out")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    result = cli("backtest", *ONE, *change, "--out", "out")
    assert result.exit_code == 2 and re.search(f"other settings: {named}\\.", result.stderr)
    assert {path: path.read_bytes() for path in Path("out").rglob("*.*")} == before


def test_a_backtest_resumes_after_its_model_has_gained_an_option(cli):
    shutil.copytree(STORED / "backtest-1-observer", "out")
    command = ["backtest", "--region", "Italy", "--origins", "2020-04-05:2020-04-05:7"]
    command += ["--horizon", 2, "--model", "observer", "--out", "out"]
    assert cli(*command).exit_code == 0
    assert tables(Path("out")) == tables(STORED / "backtest-1-observer")
    result = cli(*command, "-p", "removal_ceiling", 0.05)
    assert result.exit_code == 2 and "other settings: models" in result.stderr


def test_a_stored_backtest_of_version_1_opens_whole(tmp_path):
    folder = shutil.copytree(STORED / "backtest-1", tmp_path / "out")
    stored = epilib.Backtest(folder)
    stored.export()
    assert not stored.missing and tables(folder) == tables(STORED / "backtest-1")
    manifest = json.loads((folder / "backtest.json").read_text())
    (folder / "backtest.json").write_text(json.dumps(manifest | {"format_version": 2}))
    with pytest.raises(InputError, match="format 2"):
        epilib.Backtest(folder)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--origins", "2020-04-05:2020-04-12"], "START:END:STEP"),
        (["--origins", "2020-04-05:2020-04-12:0"], "at least one day"),
        (["--origins", "2020-04-12:2020-04-05:7"], "before they start"),
        (["--origins", "2020-06-01:2020-07-01:1w"], "outside the data"),
        (["--model", "trend:window"], "NAME:OPTION=VALUE"),
        (["--model", "trnd"], "Did you mean 'trend'"),
        (["-p", "window", 3], "Unknown parameter 'window'"),
        (["--jobs", 0], "'jobs' must be"),
        (["--jobs", 2, "--scheduler", "tcp://127.0.0.1:1"], "Choose one"),
        (["--scheduler", "nonsense://x"], "No Dask scheduler"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, options, message):
    result = cli("backtest", *ONE, *options, "--out", "out")
    assert (result.exit_code, result.stdout, list(Path().iterdir())) == (2, "", [])
    assert message in result.stderr


def test_the_bootstrap_doubts_a_lead_that_one_region_makes():
    scores = epilib.Backtest(STORED / "backtest-1").scores.head(1)
    rows = [
        scores.assign(model=model, location=place, log_wis=score)
        for model, each in {
            "flat": [2, 2, 2, 2],
            "lucky": [0, 2.1, 2.1, 2.1],
            "good": [1, 1, 1, 1],
        }.items()
        for place, score in zip("ABCD", each, strict=True)
    ]
    league = pd.concat(rows, ignore_index=True)
    draws = resampled(league, "location")
    assert standings(league, "flat")["relative_log_wis"].tolist() == pytest.approx([1, 0.7875, 0.5])
    assert (draws["good"] < draws["flat"]).all()
    assert (draws["lucky"] > draws["flat"]).mean() == pytest.approx(0.75**4, abs=0.03)


def test_halves_split_the_origins():
    parts = halves(epilib.Backtest(STORED / "backtest-1").scores)
    assert [part["reference_date"].dt.day.unique().tolist() for part in parts.values()] == [
        [5],
        [12],
        [5, 12],
    ]


def test_a_stored_forecast_is_the_one_that_the_model_gives(bundled):
    italy, cut = bundled.select("Italy"), "2020-04-05"
    (stored,) = epilib.backtest(italy, models=["trend"], origins=[cut]).forecasts()
    direct = epilib.forecast(italy, model="trend", train_end=cut)
    assert list(stored.quantiles.index) == list(direct.quantiles.index)
    assert stored.quantiles.to_numpy() == pytest.approx(direct.quantiles.to_numpy(), abs=0.006)
