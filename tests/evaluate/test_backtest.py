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
from epilib.evaluate.backtesting.folder import TABLES
from epilib.evaluate.backtesting.origins import read_origins
from epilib.evaluate.backtesting.standings import halves, resampled, standings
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


@pytest.fixture
def in_memory(bundled, tmp_path, monkeypatch):
    """A small backtest without `out`, and the arguments that gave it."""
    monkeypatch.chdir(tmp_path)
    arguments = {
        "data": bundled.select("Italy"),
        "models": ["flat", "trend"],
        "origins": "2020-04-05:2020-04-12:7",
        "progress": False,
    }
    return epilib.backtest(**arguments), arguments


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*")}


def test_exporting_later_gives_the_folder_that_out_gives(in_memory, tmp_path):
    done, arguments = in_memory
    assert done.folder is None and list(tmp_path.iterdir()) == []
    epilib.backtest(**arguments, out="direct")
    assert done.export() == done.folder == tmp_path / "backtest"
    assert contents("backtest") == contents("direct")

    assert done.export() == tmp_path / "backtest"
    assert done.export(out="copy") == Path("copy") and contents("copy") == contents("direct")
    pd.testing.assert_frame_equal(epilib.Backtest("copy").scores, done.scores)


def test_exporting_replaces_nothing_else(in_memory, tmp_path):
    done, _ = in_memory
    shutil.copytree(STORED / "backtest-1", "backtest")
    with pytest.raises(InputError, match="other settings"):
        done.export(out="backtest")
    with pytest.raises(InputError, match=r"export\(out='results'\)"):
        done.export("results")
    assert done.export() == tmp_path / "backtest-2"
    assert contents("backtest") == contents(STORED / "backtest-1")


def test_an_unfinished_backtest_says_so_and_needs_its_models_in_order(in_memory):
    done, arguments = in_memory
    next(done.export().glob("parts/2-*.json")).unlink()
    unfinished = epilib.Backtest("backtest")
    assert repr(unfinished).endswith("; 3 of 4 tasks done)")
    assert "unfinished, with 3 of 4 tasks done" in unfinished._repr_html_()
    with pytest.raises(InputError, match="other settings: order of the models"):
        epilib.backtest(**arguments | {"models": ["trend", "flat"]}, out="backtest")


def test_a_backtest_displays_itself_briefly(in_memory):
    done, arguments = in_memory
    assert repr(done) == "Backtest(flat, trend; active; Italy; 2 origins, 2020-04-05 to 2020-04-12)"
    assert f"<td>{done.summary().at['trend', 'relative_wis']:.2f}</td>" in done._repr_html_()
    page = epilib.backtest(**arguments | {"models": {"<b>": "flat"}})._repr_html_()
    assert "<b>" not in page and "beats the model &lt;b&gt;" in page


def test_a_manifest_without_settings_is_no_backtest(tmp_path):
    (tmp_path / "backtest.json").write_text('{"format_version": 1}')
    with pytest.raises(InputError, match="no backtest"):
        epilib.Backtest(tmp_path)


@pytest.mark.parametrize(
    ("origins", "step", "expected"),
    [
        ("2020-04-05:2020-05-20:1m", "day", "04-05 05-05"),
        ("2020-04-05:2020-04-20:1m", "day", "04-05"),
        ("2020-01-15:2020-07-15:3M", "day", "01-15 04-15 07-15"),
        ("2020-01-30:2020-03-31:1m", "day", "01-30 02-29 03-30"),
        ("2020-01-31:2020-04-30:1m", "day", "01-31 02-29 03-31 04-30"),
        ("2020-04-30:2020-06-30:1m", "day", "04-30 05-31 06-30"),
        ("2020-04-05:2020-07-05:1m", "week", "04-05 05-03 05-31 07-05"),
        ("2020-04-05:2020-05-31:1m", "week", "04-05 05-03 05-31"),
        ("2020-01-01:2020-03-31:1m", "month", "01-31 02-29 03-31"),
        ("2020-01-01:2020-05-30:2m", "month", "01-31 03-31"),
        ("2020-04-05:2020-04-19:1w", "day", "04-05 04-12 04-19"),
        ("2020-04-05:2020-04-19:9999m", "day", "04-05"),
        (pd.Timestamp("2020-04-05"), "day", "04-05"),
        (20200405, "day", "04-05"),
    ],
)
def test_origins_are_read_as_a_person_means_them(origins, step, expected):
    dates = [pd.Timestamp(f"2020-{day}") for day in expected.split()]
    assert read_origins(origins, step=step) == dates


def test_every_origin_of_weekly_data_is_scored_or_warned_of(caplog):
    weeks = pd.date_range("2021-01-02", periods=30, freq="7D")
    rows = pd.DataFrame({"region": "Town", "date": weeks, "new_cases": 100 + np.arange(30)})
    arguments = {"models": "flat", "target": "weekly_cases", "horizon": 1, "progress": False}
    monthly = epilib.backtest(rows, origins="2021-04-03:2021-06-10:1m", **arguments)
    assert monthly.scores["truth"].tolist() == [114, 118, 122]
    assert "last day of a week" not in caplog.text

    mixed = epilib.backtest(rows, origins=["2021-04-03", "2021-04-13"], **arguments)
    assert len(mixed.scores) == 1
    assert "cannot be scored: 2021-04-13. Choose dates such as 2021-04-10." in caplog.text
