"""One true table, written in every way that surveillance files are, comes back."""

import io
from itertools import combinations, product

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


def written(truth, days, step, calendar, strata, totals, versions, shape, form, rng):
    """`truth` is (version, place, date)."""
    rows = []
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
                rows.append(row | ways[form] | {"value": counts[v, t]})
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


def all_combinations():
    """Return every valid choice of a step, groups, versions, a shape and a way to date the rows."""
    groupings = [pair for pair in product(STRATA, TOTALS) if pair[0] != "none" or pair[1] == "none"]
    return [
        (step, grouping, versions, shape, form)
        for step, grouping, versions, shape in product(STEPS, groupings, VERSIONS, SHAPES)
        for form in range(len(time_columns(pd.Timestamp("2025-01-05"), *step)))
        # A wide table has its dates in one form, and cannot leave out a cell that has not changed.
        if shape != "wide" or (form == 0 and versions != "changes")
    ]


def pairs_in(combination):
    """Return the pairs of choices in a combination. A way to date rows pairs with the step."""
    step, *others, form = combination
    return {*combinations(enumerate([step, *others]), 2), (step, form)}


def covering(candidates):
    """Return a few combinations, in which every pair of choices comes together at least once.

    Each read of a small table costs the same overhead in pandas, so all would take minutes.
    """
    pairs = {combination: pairs_in(combination) for combination in candidates}
    uncovered = set().union(*pairs.values())
    chosen = []
    while uncovered:
        best = max(candidates, key=lambda combination: len(pairs[combination] & uncovered))
        chosen.append(best)
        uncovered -= pairs[best]
    return chosen


COMBINATIONS = covering(all_combinations())


@pytest.mark.parametrize(("seed", "combination"), list(enumerate(COMBINATIONS)), ids=str)
def test_every_pair_of_choices_gives_the_true_table(tmp_path, seed, combination):
    (step, calendar), (strata, totals), versions, shape, form = combination
    rng = np.random.default_rng(seed)
    days = last_days(step, calendar, rng)
    final = rng.integers(20, rng.choice([60, 5000]), (len(PLACES), ROWS))
    truth = np.array([final - 10 * (np.arange(ROWS) > ROWS - 4), final])
    table = written(truth, days, step, calendar, STRATA[strata], totals, versions, shape, form, rng)
    if rng.random() < 0.5:
        table = table.sample(frac=1, random_state=seed)
    path = tmp_path / "table.csv"
    table.to_csv(path, index=False)

    options = {}
    if shape == "diseases":
        with pytest.raises(InputError, match="--where pathogen="):
            load(path)
        options["where"] = {"pathogen": "flu"}
    cases = load(path, **options)
    # If the file cannot tell which calendar its weeks follow, a note says so.
    if f"--weeks {calendar}" in " ".join(cases.provenance.notes):
        cases = load(path, weeks=calendar, **options)
    tables = [cases, cases.as_of("2027-01-31")] if versions != "none" else [cases]
    for read, counts in zip(tables, truth[::-1], strict=False):
        assert (read.regions, read.facts.step) == (PLACES, step)
        assert read.frame["date"].tolist() == 2 * list(days)
        assert read.frame["confirmed"].tolist() == counts.cumsum(axis=1).ravel().tolist()
    again = load(pd.read_csv(io.StringIO(cases.to_csv())))
    assert again.to_csv() == cases.to_csv()
