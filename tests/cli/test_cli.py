import io
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest

import epilib
from epilib import MODELS
from epilib.paths import BOOK

ITALY = ["--region", "意大利", "--train-end", "2020-04-10"]


def test_forecast_prints_hubverse_csv(cli):
    result = cli("forecast", *ITALY, "--model", "flat", "--horizon", 2)
    assert result.stdout.splitlines()[:3] == [
        "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value",
        "2020-04-10,active,1,2020-04-11,Italy,median,,98273.00",
        "2020-04-10,active,2,2020-04-12,Italy,median,,98273.00",
    ]
    rows = [line.split(",") for line in result.stdout.splitlines()[3:]]
    assert len(rows) == 2 * 23 and {row[5] for row in rows} == {"quantile"}
    assert [row[6] for row in rows[:4]] == ["0.01", "0.025", "0.05", "0.1"]
    assert rows[11][6:] == ["0.5", "98273.00"]


def test_without_a_region_all_are_forecast_and_the_rest_named(cli):
    result = cli("forecast", "--train-end", "2020-04-10", "--horizon", 1)
    notes, _answer = result.stderr.split("Forecast for ")
    assert len(notes.splitlines()) <= 12 and re.search("Left out. .*Yemen", notes)
    result = cli("forecast", "--train-end", "2020-04-10", "--horizon", 1, "--all-notes")
    locations = set(pd.read_csv(io.StringIO(result.stdout))["location"])
    assert len(locations) > 200 and "Yemen" not in locations
    assert re.search("Left out. .*Yemen", result.stderr)
    assert "Honduras: no recoveries are reported (active cases are estimated" in result.stderr


def test_cases_can_be_forecast_without_recoveries(cli):
    result = cli("forecast", "--region", "uk", "--target", "weekly_cases", "--no-intervals")
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 4)


def test_data_show_is_valid_input_and_gives_the_same_forecast(cli):
    shown = cli("data", "show", "bundled", "--region", "italy").stdout
    assert shown.startswith(
        "region,date,confirmed,recovered,deaths,suspected,active,new_cases,population\n"
    )
    Path("italy.csv").write_text(shown)
    options = ["forecast", *ITALY, "--model", "observer", "-p", "window", 5, "--no-intervals"]
    assert cli(*options, "--data", "italy.csv").stdout == cli(*options).stdout != ""


def test_data_show_reports_faults_on_standard_error(cli):
    result = cli("data", "show", "bundled", "--region", "Hubei")
    assert "falls by 948 on 2020-04-16" in result.stderr and "falls" not in result.stdout


def test_data_list(cli):
    assert cli("data", "list").stdout.startswith("bundled")
    assert "Hubei,province,湖北|湖北省" in cli("data", "list", "--regions").stdout


def test_out_and_plot(cli):
    places = ["--region", "Spain", "--region", "Hubei"]
    result = cli("forecast", *ITALY, *places, "--out", "new/f.csv", "--plot", "f.png")
    assert result.stdout == "" and len(pd.read_csv("new/f.csv")) == 3 * 21 * 24
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--region", "Itly"], "Nearest names: Italy"),
        (["--region", "Italy", "--train-end", "2021-01-01"], "to 2020-06-07"),
        (["--region", "Italy", "--train-end", "2020-02-30"], "not a date"),
        (["--region", "Hubei", "--train-end", "2020-01-22", "--model", "lstm"], "Too few days"),
        ([*ITALY, "--stay", 0], "'stay' must be"),
        ([*ITALY, "--population", "many"], "Give a number"),
        ([*ITALY, "--date-order", "first"], "'date_order' cannot be"),
        ([*ITALY, "--mobility", "flows.csv"], "takes no --mobility"),
        (["--region", "Diamond Princess", "--model", "seir"], "--population"),
        ([*ITALY, "--model", "trend", "-p", "dampin", 1], "Did you mean 'damping'"),
        ([*ITALY, "--horizon", 0], "'horizon' must be"),
        ([*ITALY, "--seed", -1], "'seed' must be"),
        ([*ITALY, "--target", "deaths"], "Unknown target"),
        ([*ITALY, "--plot", "f.bmp"], "plot format"),
        ([*ITALY, "--plot", "kept.csv/f.png"], "is a file, not a folder"),
        (["--plot", "f.png"], "12 regions at most"),
        (["--data", "absent.csv"], "neither a file nor a data set"),
        (["--data", "kept.csv"], "the same file"),
        (["--column", "confirmed"], "ROLE=HEADER"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, options, message):
    Path("kept.csv").write_text("earlier")
    result = cli("forecast", "--out", "kept.csv", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert [(p.name, p.read_text()) for p in Path().iterdir()] == [("kept.csv", "earlier")]


def test_the_version_has_one_home(cli):
    assert cli("--version").stdout.endswith(f"version {epilib.__version__}\n")
    assert version("epilib") == epilib.__version__
    assert f"version: {epilib.__version__}\n" in (BOOK / "CITATION.cff").read_text(encoding="utf-8")


def test_the_help_waits_for_no_scientific_library():
    command = [sys.executable, "-X", "importtime", "-m", "epilib", "--help"]
    imports = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    assert "click" in imports and "numpy" not in imports


def test_the_help_names_every_model(cli):
    text = "".join(cli("forecast", "--help").stdout.split())
    assert [name for name in MODELS if name not in text] == []


@pytest.mark.parametrize("args", [["--help"], ["forecast", *ITALY]])
def test_torch_is_not_imported(args):
    command = [sys.executable, "-X", "importtime", "-m", "epilib", *args]
    imports = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    assert "click" in imports and "torch" not in imports
