"""Whole rounds: a hub's calendar, several targets in one file, and what must not be mixed up.

The small hubs here are made up. The real ones are tested in test_real_hubs.py.
"""

import json
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import epilib
from epilib import InputError
from epilib.hubs import categories
from epilib.hubs.checks import faults
from epilib.hubs.config import read_round
from epilib.hubs.outputs import output
from epilib.hubs.submissions import read_rows
from epilib.models import LEVELS

DAY = pd.Timedelta(days=1)
SATURDAYS = pd.date_range("2025-01-04", periods=30, freq="7D")
ROUND = SATURDAYS[20]
QUANTILE = {"output_type_id": {"required": [0.1, 0.5, 0.9]}, "is_required": True}
SAMPLE_RULES = {"type": "character", "min_samples_per_task": 20, "max_samples_per_task": 20}
SAMPLE = {"output_type_id_params": SAMPLE_RULES, "is_required": False}
PMF = {"output_type_id": {"required": categories.CATEGORIES}, "is_required": False}


def texts(dates):
    return [f"{date:%F}" for date in dates]


def choices(values, required=False):
    return {"required": values if required else None, "optional": None if required else values}


def task(target, outputs=None, rounds=SATURDAYS[10:25], maximum=1e6, units="count", **ids):
    value = {"value": {"type": "double", "minimum": 0, "maximum": maximum}}
    outputs = outputs or {"quantile": QUANTILE, "sample": SAMPLE}
    metadata = {
        "target_id": target,
        "target_units": units,
        "target_keys": {"target": target},
        "target_type": "ordinal" if "pmf" in outputs else "continuous",
        "is_step_ahead": True,
        "time_unit": "week",
    }
    return {
        "task_ids": {
            "origin_date": choices(texts(rounds)),
            "target": choices([target], required=True),
            "horizon": choices([-1, 0, 1, 2]),
            "location": choices(["06", "48"]),
            "target_end_date": choices(texts(SATURDAYS)),
        }
        | ids,
        "output_type": {kind: rules | value for kind, rules in outputs.items()},
        "target_metadata": [metadata],
    }


def write(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    is_table = isinstance(content, pd.DataFrame)
    path.write_text(content.to_csv(index=False) if is_table else json.dumps(content))
    return path


def make_hub(*tasks, file_format="csv", **config):
    entry = {"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": tasks}
    write("hub/hub-config/tasks.json", {"rounds": [entry], **config})
    write("hub/hub-config/admin.json", {"file_format": [file_format]})


def reports(level=100.0, weeks=20, **labels):
    rows = [
        (date, code, level * size * (1 + 0.01 * (number % 3)))
        for number, date in enumerate(SATURDAYS[:weeks])
        for code, size in (("06", 1), ("48", 2))
    ]
    table = pd.DataFrame(rows, columns=["target_end_date", "location", "observation"])
    return table.assign(**labels)


def submit(data=None, round=ROUND, model_id="us-one", **options):
    path = epilib.submit(
        data, hub="hub", round=round, model_id=model_id, out="hub", model="flat", **options
    )
    return read_rows(path)


def weeks_in(rows):
    return dict(zip(rows["horizon"].astype(int), rows["target_end_date"], strict=True))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPILIB_SOURCES", str(tmp_path / "no sources"))
    monkeypatch.setenv("EPILIB_CACHE", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "epilib")


WEDNESDAY = ROUND + 4 * DAY


def calendar_table(days_to_horizon_1):
    row = (f"{WEDNESDAY:%F}", 1, f"{WEDNESDAY + days_to_horizon_1 * DAY:%F}")
    return pd.DataFrame([row], columns=["origin_date", "horizon", "target_end_date"])


@pytest.mark.parametrize(
    "source", ["supporting-files/forecasting_weeks.csv", "model-output/a-b/2025-05-21-a-b.csv"]
)
def test_the_calendar_comes_from_the_hubs_files(source):
    make_hub(task("x", rounds=SATURDAYS[10:25] + 4 * DAY))
    with pytest.raises(InputError, match="calendar is not settled"):
        submit(reports(), WEDNESDAY)
    write(f"hub/{source}", calendar_table(-4))
    # The data have the week of horizon 1 too, but nobody had it in this round.
    rows = submit(reports(weeks=21), WEDNESDAY)
    assert weeks_in(rows) == {1: f"{ROUND:%F}", 2: f"{SATURDAYS[21]:%F}"}


def test_files_that_disagree_do_not_settle_the_calendar_and_ones_own_do_not_count():
    make_hub(task("x", rounds=SATURDAYS[10:25] + 4 * DAY))
    write("hub/model-output/us-one/2025-05-21-us-one.csv", calendar_table(3))
    with pytest.raises(InputError, match="does not say which week is horizon 1"):
        submit(reports(), WEDNESDAY)
    write("hub/model-output/a-b/2025-05-21-a-b.csv", calendar_table(3))
    write("hub/model-output/c-d/2025-05-21-c-d.csv", calendar_table(-4))
    with pytest.raises(InputError, match="the same horizon stands for different weeks"):
        submit(reports(), WEDNESDAY)


def test_a_list_of_just_the_weeks_asked_for_settles_the_calendar():
    monday = ROUND + 2 * DAY
    ends = choices(texts(SATURDAYS[21:23]))
    make_hub(task("x", rounds=[monday], horizon=choices([1, 2]), target_end_date=ends))
    rows = submit(reports(weeks=21), monday)
    assert weeks_in(rows) == {1: f"{SATURDAYS[21]:%F}", 2: f"{SATURDAYS[22]:%F}"}


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_a_second_target_is_added_and_a_repeated_one_replaced(file_format, caplog):
    make_hub(task("ILI cases"), task("ARI cases"), file_format=file_format)
    first = submit(reports(100), target="ILI cases", samples=True)
    assert set(first["target"]) == {"ILI cases"} and "not complete" not in caplog.text
    both = submit(reports(900), target="ARI cases", samples=True)
    pd.testing.assert_frame_equal(both[: len(first)], first)
    assert len(both) == 2 * len(first)
    assert faults(both, read_round(Path("hub"), f"{ROUND:%F}")) == []

    again = submit(reports(5), target="ILI cases")
    assert "earlier forecast of ILI cases was replaced" in caplog.text
    assert again.query("target == 'ILI cases'")["value"].astype(float).max() < 50
    assert (again["target"] == "ARI cases").sum() == len(first)
    record = json.loads(Path(f"hub/{ROUND:%F}-us-one.json").read_text())
    assert set(record["targets"]) == {"ILI cases", "ARI cases"}


def test_a_file_that_lacks_a_required_target_is_said_to_be_incomplete(caplog):
    required = {"horizon": choices([0, 1], True), "location": choices(["06", "48"], True)}
    make_hub(task("ILI cases", **required), task("ARI cases", **required))
    submit(reports(), target="ILI cases")
    assert "not complete: the hub also requires ARI cases" in caplog.text


def test_without_data_every_target_comes_from_the_hubs_own_file():
    make_hub(task("ILI cases"), task("ARI cases"))
    both = pd.concat([reports(100, target="ILI cases"), reports(900, target="ARI cases")])
    path = write("hub/target-data/latest-data.csv", both)
    rows = submit()
    medians = rows.query("output_type_id == '0.5' and horizon == '0' and location == '06'")
    assert medians["value"].astype(float).tolist() == [101, 909]
    pd.testing.assert_frame_equal(submit(path), rows)


@pytest.mark.parametrize(
    ("name", "table", "options"),
    [
        ("covid.csv", reports(), {}),
        ("covid.csv", reports(), {"target": "wk inc flu hosp"}),
        ("in.csv", reports(target="wk inc covid hosp"), {}),
        ("in.csv", reports(disease="SARS-CoV-2"), {}),
        ("in.csv", reports().rename(columns={"observation": "new_rsv_admissions"}), {}),
        ("influenza-like-illness.csv", reports(), {}),
        (
            "in.csv",
            pd.concat([reports(disease="COVID-19"), reports(disease="influenza")]),
            {"where": "disease=COVID-19"},
        ),
        ("other/target-data/in.csv", reports(), {}),
    ],
)
def test_one_disease_is_never_written_as_another(name, table, options):
    make_hub(task("wk inc covid hosp"))
    Path("hub").rename("other")
    make_hub(task("wk inc flu hosp"))
    with pytest.raises(InputError, match="cannot be submitted as influenza"):
        submit(write(name, table), **options)
    assert not Path("hub/model-output").exists()


def test_the_user_can_name_the_disease_and_is_told_if_nobody_has(caplog):
    make_hub(task("wk inc flu hosp"))
    submit(write("covid-team.csv", reports()), reading={"measure": "flu admissions"})
    assert "do not name their disease" not in caplog.text
    submit(reports())
    assert "They are taken to be of influenza" in caplog.text


def test_a_series_that_is_not_the_hubs_own_is_refused():
    make_hub(task("wk inc flu hosp"))
    write("hub/target-data/time-series.csv", reports(100, target="wk inc flu hosp"))
    with pytest.raises(InputError, match="by a factor of 3"):
        submit(reports(300))
    assert not submit(reports(110).round({"observation": 0})).empty


def test_percentages_are_not_cut_off_to_pass_for_proportions():
    make_hub(task("x prop", maximum=1, units="proportion"))
    with pytest.raises(InputError, match="is at most 1"):
        submit(reports(2.5, target="x prop"))


def test_two_rates_for_one_week_in_the_hubs_file_are_averaged(caplog):
    make_hub(task("x pct", units="percentage"))
    rows = reports(2, target="x pct")
    write(
        "hub/target-data/latest-data.csv", pd.concat([rows, rows.tail(1).assign(observation=4.5)])
    )
    median = submit().query("output_type_id == '0.5' and location == '48'")["value"].astype(float)
    assert median.tolist() == pytest.approx([(4.04 + 4.5) / 2] * 4)
    assert "their mean is used" in caplog.text


def test_a_past_round_uses_its_own_version_or_warns(caplog):
    make_hub(task("x"))
    then = reports(100, as_of=ROUND - 3 * DAY)
    later = reports(200, weeks=25, as_of=SATURDAYS[25])
    rows = submit(pd.concat([then, later]))
    assert rows.query("output_type_id == '0.5'")["value"].astype(float).min() == 101
    assert "newer than the round" not in caplog.text
    for revised in (later, later.drop(columns="as_of")):
        caplog.clear()
        submit(revised)
        assert "newer than the round" in caplog.text


def test_flusights_admissions_are_whole_and_come_with_their_categories():
    make_hub(task("wk inc flu hosp"), task("wk flu hosp rate change", {"pmf": PMF}))
    write(
        "hub/auxiliary-data/locations.csv",
        pd.DataFrame({"location": ["06", "48"], "population": [4e7, 6e5]}),
    )
    rows = submit(reports(100))
    assert rows.query("output_type == 'quantile'")["value"].str.isdigit().all()
    pmf = rows.query("output_type == 'pmf'")
    assert set(pmf["horizon"]) == {"0", "1", "2"}
    stable = pmf.query("output_type_id == 'stable' and horizon == '0'")["value"].astype(float)
    # In the large place, a change of up to 119 is stable. In the small one, only of up to 9.
    assert stable.iloc[0] > 0.95 > stable.iloc[1]

    rows.loc[pmf.index[0], "value"] = "0.5"
    assert "add up to 1" in " ".join(faults(rows, read_round(Path("hub"), f"{ROUND:%F}")))


@pytest.mark.parametrize(
    ("change", "population", "category"),
    [
        (9, 1e5, "stable"),
        (10, 1e5, "large_increase"),
        (-10, 1e6, "decrease"),
        (29, 1e7, "stable"),
        (30, 1e7, "increase"),
        (169, 1e7, "increase"),
        (-170, 1e7, "large_decrease"),
    ],
)
def test_a_certain_change_has_the_hubs_category(change, population, category):
    baseline = np.full(len(LEVELS), 500.0)
    thresholds = categories.thresholds_in(pd.Timestamp("2025-11-22"))[0]
    found = categories.probabilities(baseline, baseline + change, thresholds, population)
    assert found[categories.CATEGORIES.index(category)] == pytest.approx(1)


def test_an_uncertain_baseline_agrees_with_a_simulation():
    random = np.random.default_rng(0)
    baseline = 1000 * np.exp(0.1 * random.standard_normal(100_000))
    week = 1.1 * baseline * np.exp(0.15 * random.standard_normal(100_000))
    change = week.round() - baseline.round()
    expected, _ = np.histogram(change, [-np.inf, -169.5, -29.5, 29.5, 169.5, np.inf])
    quantiles = [np.quantile(values, LEVELS) for values in (baseline, week)]
    found = categories.probabilities(*quantiles, categories.THRESHOLDS[0], 1e7)
    np.testing.assert_allclose(found, expected / len(change), atol=0.01)


def test_samples_are_paths_whose_weeks_have_the_quantiles():
    quantiles = 1000 * np.exp(np.outer([0.1, 0.2, 0.3], ndtri(LEVELS)))
    rules = {"output_type_id_params": {"min_samples_per_task": 1, "max_samples_per_task": 500}}
    ids, paths = output("sample", rules, quantiles, 0, np.random.default_rng(0))
    assert len(ids) == 100
    shares_below = (paths[:, :, None] <= quantiles[:, None, :]).mean(axis=1)
    np.testing.assert_allclose(shares_below, np.tile(LEVELS, (3, 1)), atol=0.0051)
    assert np.corrcoef(paths)[1, 2] > 0.7


@pytest.mark.parametrize("declared", ["auto", "character"])
def test_parquet_has_the_types_of_the_hubs_schema(declared):
    hubdata = pytest.importorskip("hubdata")
    from pyarrow import parquet

    one_task = task("x", {"quantile": QUANTILE})
    one_task["output_type"]["quantile"]["value"] = {"type": "integer"}
    make_hub(one_task, file_format="parquet", output_type_id_datatype=declared)
    submit(reports())
    config = json.loads(Path("hub/hub-config/tasks.json").read_text())
    expected = hubdata.create_hub_schema(config, partitions=None)
    found = parquet.read_schema(next(Path("hub/model-output").glob("*/*.parquet")))
    assert {item.name: item.type for item in found} == {item.name: item.type for item in expected}


def test_a_models_name_follows_the_hubs_schema():
    make_hub(task("x"))
    schema = {"properties": {"team_abbr": {"maxLength": 5, "pattern": "^[a-z]+$"}}}
    write("hub/hub-config/model-metadata-schema.json", schema)
    for model_id, message in [("toolong-m", "allows 5 characters"), ("US-m", "to match")]:
        with pytest.raises(InputError, match=message):
            submit(reports(), model_id=model_id)
