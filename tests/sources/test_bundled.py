import numpy as np
import pytest

from epilib import InputError, find_problems
from epilib.series import MAINLAND, places
from epilib.sources import hubei_early, sars_hong_kong


@pytest.mark.parametrize(
    ("region", "date", "column", "value"),
    [
        (MAINLAND, "2020-02-16", "active", 57_933),
        (MAINLAND, "2020-03-08", "active", 19_028),
        ("Hubei", "2020-02-10", "confirmed", 31_728),
        ("Guangdong", "2020-02-10", "confirmed", 1_177),
        ("Zhejiang", "2020-02-10", "confirmed", 1_117),
        ("Italy", "2020-04-10", "active", 98_273),
        ("Shanghai", "2020-02-10", "population", 24_281_400),
    ],
)
def test_check_values(bundled, region, date, column, value):
    assert bundled.daily(region).at[date, column] == value


def test_the_mainland_is_the_sum_of_31_provinces(bundled):
    provinces = places().query("kind == 'province'").index
    total = bundled.select(provinces).frame.groupby("date")["confirmed"].sum()
    assert len(provinces) == 31
    assert bundled.daily(MAINLAND)["confirmed"].equals(total["2020-01-20":])


def test_the_two_small_series(bundled):
    assert (len(sars_hong_kong()), sars_hong_kong().max()) == (107, 103)
    overlap = bundled.daily("Hubei")["confirmed"][:"2020-01-25"]
    assert hubei_early().iloc[0] == 45
    assert hubei_early()["2020-01-20":].tolist() == overlap.tolist()


@pytest.mark.parametrize(
    ("name", "region"),
    [
        ("HUBEI", "Hubei"),
        ("湖北", "Hubei"),
        ("湖北省", "Hubei"),
        ("陕西", "Shaanxi"),
        ("山西", "Shanxi"),
        ("意大利", "Italy"),
        (" inner-mongolia ", "Inner Mongolia"),
        ("china", MAINLAND),
        ("uk", "United Kingdom"),
        ("USA", "United States"),
        ("Curaçao", "Curacao"),
    ],
)
def test_names(bundled, name, region):
    assert bundled.resolve(name) == region


def test_no_name_belongs_to_two_places(bundled):
    for region, aliases in places()["aliases"].items():
        assert {bundled.resolve(name) for name in aliases.split("|")} == {region}


def test_an_unknown_region_gets_the_nearest_names(bundled):
    with pytest.raises(InputError, match="Nearest names: Guangdong, Guangxi"):
        bundled.select("Guangdon")


def test_unknown_is_not_zero(bundled):
    assert bundled.daily("Honduras")[["recovered", "active"]].isna().all(axis=None)
    assert bundled.frame["suspected"].isna().all()
    assert np.isnan(bundled.daily("Italy")["new_cases"].iloc[0])
    assert bundled.daily("Diamond Princess")["population"].isna().all()


def test_known_faults_are_found(bundled):
    found = {(problem.region, problem.kind) for problem in find_problems(bundled)}
    assert found >= {
        ("Hubei", "falling total"),
        ("Saint Barthelemy", "gap"),
        ("United Kingdom", "no recoveries"),
        ("Guatemala", "no recoveries"),
        ("New Zealand", "negative active"),
        ("Germany", "stalled recoveries"),
    }
    assert "jumps on 2020-04-08" in " ".join(map(str, find_problems(bundled, ["Germany"])))
    assert {kind for region, kind in found if region == "Guangdong"} == {"new wave"}  # imported
