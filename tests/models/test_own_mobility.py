"""The coupled models on places that the book does not know, with and without a file of travel."""

from pathlib import Path

import pandas as pd
import pytest

from epilib import CaseTable, InputError, load
from epilib.reader import Reading, read_flows
from epilib.sources.mobility import gravity

PLACES = ["--population", "North=59,000,000", "--population", "South=69e6"]
QUICK = {"emde": ["-p", "evaluations", 3000], "migration-seir": [], "mseir": []}


@pytest.fixture
def towns(bundled):
    rows = bundled.select(["Hubei", "Hunan"]).frame.drop(columns="population")
    return CaseTable(rows.replace({"Hubei": "North", "Hunan": "South"}))


def flows(*rows):
    return pd.DataFrame(rows, columns=["Date", "From", "To", "Travellers"])


def test_a_file_of_flows(towns):
    rows = flows(
        ("2020-02-01", "north", "South", "1,000"),
        ("2020-02-01", "North", "South", "500"),
        ("2020-02-01", "North", "Elsewhere", "7"),
        ("2020-02-03", "South", "North", "30"),
    )
    mobility = read_flows(rows, towns, Reading(), notes := [])
    assert mobility.flows.tolist() == [[[0, 1500], [0, 0]]] * 2 + [[[0, 0], [30, 0]]]
    assert "Elsewhere" in notes[-1]
    assert mobility.until(pd.Timestamp("2020-02-02")).usual.tolist() == [[[0, 1500], [0, 0]]]
    with pytest.raises(InputError, match="starts on 2020-02-01, after the forecast origin"):
        mobility.until(pd.Timestamp("2020-01-31"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (flows(("2020-02-01", "North", "South", -1)), "Row 2 needs a number of people"),
        (flows(("2020-02-01", "East", "West", 1)), "No row joins two regions"),
        (flows(("2020-02-01", "North", "South", 1)).drop(columns="To"), "like 'destination'"),
    ],
)
def test_a_bad_file_of_flows_is_named(towns, rows, message):
    with pytest.raises(InputError, match=message):
        read_flows(rows, towns, Reading(), [])


def test_unknown_places_get_a_modelled_flow(towns):
    mobility = gravity(load(towns, population={"North": 1e6, "South": 1e6}), "North")
    assert mobility.label == "modelled mobility"
    assert mobility.flows[0].ravel() == pytest.approx([0, 3000, 3000, 0])


@pytest.mark.parametrize("model", QUICK)
def test_the_file_counts_up_to_the_cut_and_not_after(cli, towns, model):
    Path("cases.csv").write_text(towns.to_csv())

    def forecast(*rows):
        options = ["--data", "cases.csv", *PLACES, "--train-end", "2020-02-10", *QUICK[model]]
        if rows:
            flows(*rows).to_csv("flows.csv", index=False)
            options += ["--mobility", "flows.csv"]
        result = cli("forecast", "--model", model, *options)
        assert result.exit_code == 0
        assert ("Mobility is modelled" in result.stderr) == (not rows and model != "mseir")
        return result.stdout

    before, after = ("2020-01-10", "North", "South", 900_000), ("2020-02-11", "South", "North", 9e6)
    assert forecast() != forecast(before) == forecast(before, after)
