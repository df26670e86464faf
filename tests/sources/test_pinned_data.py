"""`papers` and `jhu`, read from a copy of the pinned files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epilib import load
from epilib.series import CITIES
from epilib.sources import measured_mobility, sars

pytestmark = pytest.mark.pinned
CUT = pd.Timestamp("2020-02-09")


def test_papers_needs_no_file_of_baidus_and_has_ls_nets_true_peaks():
    cases = load("papers")
    peaks = [cases.daily(name)["active"].max() for name in ("Yunnan", "Shanghai", "Shaanxi")]
    assert peaks == [135, 255, 189]
    assert len(cases.daily("China")[:"2020-02-16"]) == 38
    assert cases.daily("China").at["2020-02-16", "active"] == 57_933
    assert cases.daily("Yunnan")["suspected"].last_valid_index() == pd.Timestamp("2020-02-06")
    assert len(list(Path(os.environ["EPILIB_CACHE"]).rglob("*.csv"))) == 3


def test_jhu():
    cases = load("jhu")
    assert cases.daily("Australia").at["2020-04-10", "confirmed"] == 6215
    assert cases.daily("Hubei")["new_cases"].idxmax() == pd.Timestamp("2020-02-13")
    assert cases.daily("US")["active"]["2021":].isna().all()
    assert cases.daily("Sweden")["recovered"].isna().all()
    assert 3e6 < cases.daily("Georgia")["population"].iloc[0] < 5e6  # the country, not the state


def test_sars_in_china_has_every_day_and_not_the_false_row():
    place, daily = sars("papers")
    assert (place, len(daily)) == ("China", 91) and daily.between(0, 400).all()


def test_baidus_two_archives_agree_and_stop_at_the_cut(caplog):
    mobility = measured_mobility("papers", ["Hubei"], CUT)
    assert "Baidu's copyright" in caplog.messages[0] and mobility.label.startswith("measured")
    assert mobility.dates[-1] == CUT and np.isfinite(mobility.flows).all()
    assert not np.diagonal(mobility.flows, axis1=1, axis2=2).any()
    assert not list(Path(os.environ["EPILIB_CACHE"]).rglob("*20200210.csv"))
    hubei, guangdong = map(mobility.regions.index, ["Hubei", "Guangdong"])
    by_city = mobility.cities.flows["Guangdong"].to_numpy().sum()
    assert by_city == pytest.approx(mobility.flows[9:, hubei, guangdong].sum(), rel=0.2)


def test_download_then_work_offline(cli, monkeypatch, tmp_path):
    assert "Baidu's copyright" in cli("data", "download", "papers").stderr
    monkeypatch.setenv("EPILIB_SOURCES", str(tmp_path / "absent"))
    options = ["--region", "Guangdong", "--train-end", CUT.date(), "--model", "migration-seir"]
    result = cli("forecast", "--data", "papers", *options)
    assert result.exit_code == 0 and "modelled" not in result.stderr


def test_the_thirty_cities_and_their_travellers():
    active = load("papers", CITIES).frame.groupby("date")["active"].sum()
    assert active["2020-02-11":"2020-02-12"].tolist() == pytest.approx([20_700, 33_370], abs=20)
    mobility = measured_mobility("papers", ["Wuhan", "Beijing"], CUT)
    assert mobility.regions == list(CITIES) and mobility.dates[-1] == CUT
    leaving = pd.Series(
        mobility.flows[:, mobility.regions.index("Wuhan")].sum(axis=1), mobility.dates
    )
    assert leaving["2020-01-28":].max() < 0.1 * leaving["2020-01-22"]  # the lockdown
