"""One true table, written in every way that surveillance files are, comes back."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from epiweeks import Week

from epilib import InputError, load

STEPS = [("day", None), ("week", "iso"), ("week", "mmwr"), ("month", None)]
STRATA = {
    "none": {},
    "age": {"age_group": ["0-14", "15-64", "65+"]},
    "both": {"Age": ["under 15", "15+"], "Sex": ["F", "M"]},
}
TOTALS = ["none", "all", "above"]
VERSIONS = ["none", "whole", "changes"]
SHAPES = ["new", "total", "plain", "measures", "diseases", "wide"]
PLACES, ROWS = ["Aby", "Bro"], 14


def last_days(step, calendar, rng):
    start = pd.Timestamp(str(rng.choice(["2020-11-01", "2024-03-03", "2025-11-02"])))
    if step == "week":
        return pd.date_range(start, periods=ROWS, freq="W-SUN" if calendar == "iso" else "W-SAT")
    return pd.date_range(start, periods=ROWS, freq="D" if step == "day" else "ME")


def time_columns(day, step, calendar):
    """The ways to date one row. The first of each fits in a header."""
    if step == "day":
        return [{"date": f"{day:%F}"}, {"year": day.year, "month": day.month, "day": day.day}]
    if step == "month":
        return [
            {"month": f"{day:%Y-%m}"},
            {"Year": day.year, "Month": f"{day:%B}"},
            {"month": f"{day:%Y-%m-01}"},
            {"date": f"{day:%F}"},
        ]
    week = Week.fromdate(day.date(), "iso" if calendar == "iso" else "cdc")
    return [
        {"week": f"{week.year}-W{week.week:02}"},
        {"epiweek": f"{week.year}{week.week:02}"},
        {"year_week": f"{week.year}-{week.week:02}"},
        {"year": week.year, "week": week.week},
        {"week_start": week.startdate()},
        {"target_end_date": week.enddate()},
    ]


def written(truth, days, step, calendar, strata, totals, versions, shape, rng):
    """`truth` is (version, place, date)."""
    form, rows = 0 if shape == "wide" else rng.integers(12), []
    groups = list(product(*strata.values()))
    shares = rng.dirichlet(np.full(len(groups), 5))
    for p, place in enumerate(PLACES):
        hidden = rng.integers(0, 4, ROWS) * (totals == "above")  # people of no known group
        parts = rng.multinomial(truth[:, p] - hidden, shares)
        series = {group: parts[..., k] for k, group in enumerate(groups)}
        if totals != "none":
            series[("00+" if totals == "above" else "all", "all")[: len(strata)]] = truth[:, p]
        for group, counts in series.items():
            counts = counts.cumsum(axis=1) if shape == "total" else counts
            for v, t in product(range(versions == "none", 2), range(ROWS)):
                if versions == "changes" and v and counts[1, t] == counts[0, t]:
                    continue
                ways = time_columns(days[t], step, calendar)
                row = {"location": place, **dict(zip(strata, group, strict=True))}
                row |= {"as_of": f"2027-0{v + 1}-01"} if versions != "none" else {}
                rows.append(row | ways[form % len(ways)] | {"value": counts[v, t]})
    table = pd.DataFrame(rows)
    if shape == "wide":
        when = table.columns[-2]
        table = table.pivot(index=list(table.columns[:-2]), columns=when, values="value")
        return table.astype("Int64").reset_index()
    other = table.assign(value=table["value"] // 9)
    if shape == "measures":
        return pd.concat([table.assign(indicator="cases"), other.assign(indicator="deaths")])
    if shape == "diseases":
        return pd.concat([table.assign(pathogen="flu"), other.assign(pathogen="RSV")])
    return table.rename(
        columns={"value": {"new": "new_cases", "total": "cum_cases"}.get(shape, "cases")}
    )


COMBINATIONS = [
    (step, strata, totals, versions, shape)
    for step, strata, totals, versions, shape in product(STEPS, STRATA, TOTALS, VERSIONS, SHAPES)
    # A wide table has no way to leave out a cell that has not changed.
    if (strata != "none" or totals == "none") and (versions, shape) != ("changes", "wide")
]


@pytest.mark.parametrize(
    "shape", [SHAPES[0], *(pytest.param(shape, marks=pytest.mark.slow) for shape in SHAPES[1:])]
)
def test_every_combination_gives_the_true_table(tmp_path, shape):
    for seed, combination in enumerate(COMBINATIONS):
        (step, calendar), strata, totals, versions, own_shape = combination
        if own_shape != shape:
            continue
        rng = np.random.default_rng(seed)
        days = last_days(step, calendar, rng)
        final = rng.integers(20, rng.choice([60, 5000]), (len(PLACES), ROWS))
        truth = np.array([final - 10 * (np.arange(ROWS) > ROWS - 4), final])
        table = written(truth, days, step, calendar, STRATA[strata], totals, versions, shape, rng)
        table = table.sample(frac=1, random_state=seed) if rng.random() < 0.5 else table
        table.to_csv(path := tmp_path / "table.csv", index=False)

        options = {}
        if shape == "diseases":
            with pytest.raises(InputError, match="--where pathogen="):
                load(path)
            options["where"] = {"pathogen": "flu"}
        cases = load(path, **options)
        if f"--weeks {calendar}" in " ".join(
            cases.provenance.notes
        ):  # the file cannot tell, and says so
            cases = load(path, weeks=calendar, **options)
        tables = [cases, cases.as_of("2027-01-31")] if versions != "none" else [cases]
        for read, counts in zip(tables, truth[::-1], strict=False):
            assert (read.regions, read.facts.step) == (PLACES, step), combination
            assert read.frame["date"].tolist() == 2 * list(days), combination
            assert read.frame["confirmed"].tolist() == counts.cumsum(axis=1).ravel().tolist(), (
                combination
            )
        again = load(pd.read_csv(io.StringIO(cases.to_csv())))
        assert again.to_csv() == cases.to_csv(), combination
