"""What becomes of each row: it is used, or left out for a reason. All tables here are made up."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from answering import pasted, questions_about, read_with

from epilib import InputError
from epilib.reader.keys import Sample
from epilib.reader.windows import note_rolling_numbers, window_in

AWKWARD = Path(__file__).parents[1] / "awkward"
USER_FILES = Path(os.environ.get("EPILIB_SOURCES", "absent")).parent / "user-files"


def wave(length, peak=300, seed=0):
    """Noisy new cases that rise and fall once."""
    shape = np.exp(-(((np.arange(length) - 0.55 * length) / (length / 5)) ** 2))
    return np.random.default_rng(seed).poisson(20 + peak * shape)


def weeks(length, start="2023-07-01"):
    return pd.date_range(start, periods=length, freq="7D")


def series(counts, header="new_cases", start="2023-07-01"):
    return pd.DataFrame({"date": weeks(len(counts), start), header: counts})


def stack(*tables):
    return pd.concat(tables, ignore_index=True)


def by_label(label, counts_of, header="new_cases"):
    """One series for each value of a label."""
    return stack(
        *(series(counts, header).assign(**{label: name}) for name, counts in counts_of.items())
    )


def people(number, **details):
    """A line list with two cases on each day."""
    days = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(number) // 2, "D")
    return pd.DataFrame({"case_id": [f"c{k}" for k in range(number)], "date_onset": days} | details)


def said(cases):
    return "\n".join(cases.provenance.notes)


def total(cases):
    return cases.frame.groupby("region")["confirmed"].last().sum()


def ledger(cases):
    """The number of rows that were used, and that were left out for each reason."""
    [note] = [note for note in cases.provenance.notes if note.startswith("Used ")]
    found = re.fullmatch(
        r"Used (\d+) of (\d+) rows?\.(?: Left out: (.*)\.)?", note.replace(",", "")
    )
    reasons = re.findall(r"(\d+) ([^;]+)", found[3] or "")
    fates = {"used": int(found[1])} | {reason: int(number) for number, reason in reasons}
    assert sum(fates.values()) == int(found[2]) and "for other reasons" not in fates
    return fates


NORTH = wave(30, 900, seed=1)
SOUTH = wave(30, 500, seed=2)
EAST = wave(30, 200, seed=3)
ZONES = {"North": NORTH, "South": SOUTH, "East": EAST}
WHOLE = NORTH + SOUTH + EAST
NEARLY = (WHOLE * np.random.default_rng(4).uniform(0.97, 1.04, 30)).round()


@pytest.mark.parametrize(
    ("name", "cases_in_all", "fates", "note"),
    [
        ("national-row", 9750, {"used": 14, "as parts of a total": 42}, "other rows: Canada"),
        ("year-among-weeks", 3052, {"used": 20, "for another period": 1}, "Row 22 covers a year"),
        ("year-to-date", 4555 + 135 + 170, {"used": 36}, "starts again"),
        ("case-definition-mixed", 1052, {"used": 20}, "'case_definition' changes"),
        ("linelist-copies", 40, {"used": 40, "for a repeated id": 10}, "repeated in 'case_id'"),
        ("linelist-not-a-case", 30, {"used": 30, "as not cases": 20}, "discarded, not a case"),
        ("linelist-spellings", 54, {"used": 54}, "'NORTHSIDE' is 'Northside'"),
        ("mistyped-year", 49, {"used": 49, "for a date far from the rest": 1}, "Row 22 is dated"),
        ("week-dated-by-sunday", 1052, {"used": 20}, "--dated first"),
        ("months-long-gap", 2256, {"used": 48}, "a row for each month"),
    ],
)
def test_each_awkward_file_in_any_order_of_its_rows(name, cases_in_all, fates, note):
    cases = read_with(AWKWARD / f"{name}.csv")
    assert (cases.frame["confirmed"].iloc[-1], ledger(cases)) == (cases_in_all, fates)
    assert note in said(cases)
    shuffled = read_with(pd.read_csv(AWKWARD / f"{name}.csv").sample(frac=1, random_state=1))
    assert shuffled.frame.drop(columns="region").equals(cases.frame.drop(columns="region"))


def test_a_geography_above_counties_that_are_all_totals_names_the_regions():
    cases = read_with(AWKWARD / "geography-and-fips.csv")
    assert cases.regions == ["Ohio", "Texas"]
    assert cases.daily("39000")["new_cases"].iloc[-1] == 4.5


def test_long_values_are_offered_whole_and_work_when_pasted():
    path = AWKWARD / "long-values.csv"
    [question] = questions_about(path)
    assert [total(read_with(path, *pasted(choice))) for choice in question.choices] == [2280, 760]


def test_a_label_with_many_values_is_added_up_and_named_in_any_order():
    counts = np.random.default_rng(0).poisson(10, (3, 600))
    rows = pd.MultiIndex.from_product(
        [weeks(3), [f"W{k}x" for k in range(600)]], names=["date", "woreda"]
    )
    table = rows.to_frame(index=False).assign(new_cases=counts.ravel(), shelf=np.arange(1800) % 7)
    for ordered in (table, table.sort_values("woreda")):
        cases = read_with(ordered)
        assert cases.frame["new_cases"].tolist() == counts.sum(axis=1).tolist()
        assert "'woreda'" in said(cases) and ledger(cases) == {"used": 1800}


def test_the_ledger_has_one_reason_for_each_row(tmp_path):
    lines = ["date,disease,age,as_of,new cases"]
    for day in weeks(5).strftime("%F"):
        for version, more in (("2024-01-01", 0), ("2024-02-01", 1)):
            counts = {"0-14": 20, "15+": 30 + more, "all": 50 + more}
            lines += [f"{day},flu,{age},{version},{count}" for age, count in counts.items()]
        lines.append(f"{day},rsv,all,2024-02-01,7")
    lines += [lines[6], ",flu,0-14,2024-02-01,3", "Total,flu,all,,255"]
    (path := tmp_path / "in.csv").write_text("\n".join(lines))
    common = {"used": 5, "by --where": 5, "as notes or totals": 1, "without a date": 1}
    parts = {"as parts of a total": 10}
    newest = read_with(path, "--where", "disease=flu")
    assert ledger(newest) == common | parts | {"as copies": 1, "as earlier versions": 15}
    earlier = read_with(path, "--where", "disease=flu", "--as-of", "2024-01-15")
    assert ledger(earlier) == common | parts | {"as later versions": 16}


def test_rows_that_are_merged_share_the_fate_of_their_sum():
    rows = [("A", "x", "cases", 3), ("A", "x", "deaths", 1), ("A", "y", "cases", 4)]
    rows += [("A", "Total", "cases", 8), ("B", "z", "cases", 5), ("B", "z", "tests", 50)]
    rows += [("B", "w", "cases", 6), ("B", "w", "deaths", 2)]
    table = pd.DataFrame(rows, columns=["state", "county", "type", "value"]).assign(
        date="2024-01-01"
    )
    assert ledger(read_with(table)) == {"used": 4, "of other measures": 1, "as parts of a total": 3}
    assert ledger(read_with(table, "--region", "x"))["used"] == 7


@pytest.mark.parametrize(
    ("counts_of", "expected"),
    [
        (ZONES | {"Chile": NEARLY}, NEARLY),
        (ZONES | {"Total país": NEARLY}, NEARLY),
        (ZONES | {"X": WHOLE + (np.arange(30) % 5 == 0) * 9 - (np.arange(30) == 3)}, None),
        (
            ZONES
            | {"West": EAST + 9, "N": NORTH + SOUTH, "S": 2 * EAST + 9, "X": WHOLE + EAST + 9},
            None,
        ),
        (ZONES | {"North total": NORTH, "Other total": SOUTH + EAST}, WHOLE),
        (ZONES | {"Capital": WHOLE * 3 // 2}, WHOLE + WHOLE * 3 // 2),
    ],
    ids=["country", "word", "mostly exact", "nested", "subtotals", "dominant part"],
)
def test_a_row_for_the_whole_is_not_added_to_its_parts(counts_of, expected):
    counts = read_with(by_label("zona", counts_of)).frame["new_cases"]
    assert counts.tolist() == list(counts_of["X"] if expected is None else expected)


def test_a_row_that_is_nearly_the_sum_gets_a_question_only_if_it_follows_the_others():
    table = by_label("zona", ZONES | {"X": NEARLY})
    [question] = questions_about(table)
    totals = [total(read_with(table, *pasted(choice))) for choice in question.choices]
    assert totals == [NEARLY.sum(), NEARLY.sum() + WHOLE.sum()]

    half = (WHOLE * np.resize([1.2, 0.8], 30)).round()
    running = {name: counts.cumsum() for name, counts in (ZONES | {"X": half}).items()}
    cases = read_with(by_label("zona", running, "total_cases"))
    assert total(cases) == half.sum() + WHOLE.sum() and "nearly the sum" in said(cases)


def test_a_country_above_only_some_of_its_provinces_gets_a_question():
    table = by_label("zona", ZONES | {"Chile": WHOLE * 3 // 2})
    [question] = questions_about(table)
    assert total(read_with(table, *pasted(question.choices[0]))) == (WHOLE * 3 // 2).sum()
    origins = by_label("origin", {"Chile": NORTH, "abroad": EAST // 9, "unknown": EAST // 5})
    assert ledger(read_with(origins)) == {"used": 90}


def test_rows_of_other_periods_are_left_out_if_few_and_otherwise_asked_about():
    months = pd.date_range("2020-01-01", periods=24, freq="MS")
    monthly = pd.DataFrame({"start_date": months, "end_date": months + pd.offsets.MonthEnd(0)})
    monthly = monthly.assign(new_cases=wave(24), periodo="Mensual")
    year = monthly[:1].assign(end_date=pd.Timestamp("2020-12-31"), new_cases=9000, periodo="Anual")
    weekly = pd.DataFrame({"start_date": weeks(30) - pd.Timedelta(days=6), "end_date": weeks(30)})
    weekly = weekly.assign(new_cases=NORTH, periodo="Semanal")
    for unused in ("start_date", "periodo"):
        assert total(read_with(stack(monthly, year).drop(columns=unused))) == wave(24).sum()
        mixed = stack(monthly, weekly).drop(columns=unused)
        [question] = questions_about(mixed)
        totals = [total(read_with(mixed, *pasted(choice))) for choice in question.choices]
        assert totals == [NORTH.sum(), wave(24).sum()]

    christmas = weekly.drop(columns="periodo", index=10)
    christmas.loc[11, "start_date"] -= pd.Timedelta(days=7)
    cases = read_with(christmas)
    assert "covers 14 days" in said(cases) and ledger(cases) == {"used": 29}


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("cases_7d", 7),
        ("Casos últimos 14 días", 14),
        ("Faelle_7-Tage", 7),
        ("Cases in the past four weeks", 28),
        ("newDeaths28DaysByDeathDate", None),
        ("cases aged 0-28 days", None),
        ("COVID-19 day cases", None),
        ("1 wk ahead inc case", None),
    ],
)
def test_the_window_that_words_name(text, days):
    assert window_in(text) == days


def test_a_window_is_asked_about_only_if_it_is_longer_than_the_step():
    path = AWKWARD / "last-21-days.csv"
    [question] = questions_about(path)
    assert "covers 21 days" in question.unclear
    assert [read_with(path, *pasted(c)).facts.kind for c in question.choices] == ["rate", "count"]
    assert "covers 21 days" in said(read_with(path, "--column", "new_cases=value"))
    own_week = series(NORTH, "value").assign(indicator="Cases in the past 7 days")
    assert total(read_with(own_week)) == NORTH.sum()


def test_rolling_sums_are_noticed_by_their_numbers_and_plain_counts_are_not():
    def notes_on(counts):
        notes = []
        days = np.arange(len(counts))
        note_rolling_numbers(Sample(days * 0, days, np.asarray(counts, float)), "day", notes)
        return notes

    plain = [(wave(300, 500, seed) - 15).clip(min=0) for seed in range(20)]
    rolling = [notes_on(np.convolve(counts, np.ones(7), "valid")) for counts in plain]
    assert sum("over 7 days" in "".join(notes) for notes in rolling) >= 15
    weekdays = plain[0] * np.resize([3, 2, 2, 2, 2, 1, 0], 300)
    assert "over 14 days" in notes_on(np.convolve(weekdays, np.ones(14), "valid"))[0]
    smooth = [(500 + 400 * np.sin(np.arange(300) * np.pi / half)).round() for half in (7, 26, 60)]
    assert not any(map(notes_on, [*plain, weekdays, *smooth]))
    table = series(np.convolve((wave(200) - 15).clip(min=0), np.ones(4, int), "valid"))
    assert "rolling sums over 4 weeks" in said(read_with(table))


@pytest.mark.parametrize(
    ("dates", "days_into_year", "header"),
    [
        (pd.date_range("2020-01-31", periods=39, freq="ME"), 0, "cases"),
        (weeks(130, "2021-10-09"), 3, "casos_acumulados"),
        (weeks(60, "2021-10-09"), 276, "cumulative_cases"),
        (weeks(130, "2021-05-22"), 137, "total_cases"),
    ],
    ids=["months", "weeks", "one season", "each May"],
)
def test_a_total_that_restarts_runs_on(dates, days_into_year, header):
    year = (dates - pd.Timedelta(days=days_into_year)).year
    common = wave(len(dates))
    rare = np.random.default_rng(0).poisson(0.3, len(dates))
    places = [
        pd.DataFrame(
            {"date": dates, "region": name, header: pd.Series(counts).groupby(year).cumsum()}
        )
        for name, counts in (("A", common), ("B", rare))
    ]
    cases = read_with(stack(*places))
    assert cases.frame["confirmed"].tolist() == [*common.cumsum(), *rare.cumsum()]


def test_other_falls_in_january_are_no_restart():
    revised = wave(40).cumsum()
    revised[27:] -= revised[26] // 5
    slip = wave(40).cumsum()
    slip[27] = 0
    for totals in (revised, slip):
        assert read_with(series(totals, "cumulative_cases")).frame["confirmed"].tolist() == list(
            totals
        )
    new_cases = [10, 20, 40, 70, 110, 160, 220, 300, 380, 150, 90, 60]
    assert total(read_with(series(new_cases, "cases", "2023-11-04"))) == sum(new_cases)


def test_slight_falls_do_not_turn_a_weekly_total_into_new_cases():
    totals = [100, 400, 900, 1500, 1490, 1800, 1900, 1895, 1950, 1948, 1960, 1959]
    assert total(read_with(series(totals, "total_cases"))) == 1959
    [question] = questions_about(series(totals, "cases"))
    answers = [read_with(series(totals, "cases"), *pasted(choice)) for choice in question.choices]
    assert list(map(total, answers)) == [sum(totals), 1959]
    growing = [3, 2, 5, 4, 9, 8, 20, 50, 120, 200]
    assert total(read_with(series(growing, "cases"))) == sum(growing)


@pytest.mark.parametrize("typed", ["2024-09-09", "2203-09-09", "1900-01-01"])
def test_a_mistyped_year_is_named_and_left_out(typed):
    table = series(NORTH)
    table.loc[10, "date"] = pd.Timestamp(typed)
    cases = read_with(table)
    assert total(cases) == NORTH.sum() - NORTH[10] and f"Row 12 is dated {typed}" in said(cases)


def test_a_late_date_that_may_be_right_is_kept():
    new_season = stack(series(NORTH, start="2023-10-07"), series([25], start="2024-10-05"))
    cases = read_with(new_season)
    assert total(cases) == NORTH.sum() + 25 and "Row 32 is dated" in said(cases)
    flare_up = people(43)
    flare_up.loc[40:, "date_onset"] = pd.date_range("2025-03-10", periods=3)
    assert total(read_with(flare_up)) == 43
    assert total(read_with(AWKWARD / "mistyped-year.csv", "--all-dates")) == 50


def test_week_one_under_the_calendar_year_of_its_monday():
    def labelled(mondays):
        week = mondays.isocalendar()["week"].to_numpy()
        return pd.DataFrame({"year": mondays.year, "week": week, "new_cases": wave(len(mondays))})

    short = read_with(labelled(weeks(20, "2024-10-07")))
    assert short.frame["new_cases"].tolist() == list(wave(20)) and "row 14" in said(short)
    mondays = weeks(70, "2024-01-01")
    with pytest.raises(InputError, match=r"row 54 .* wrong year"):
        read_with(labelled(mondays))
    dated = read_with(labelled(mondays).assign(date_first=mondays))
    assert dated.frame["new_cases"].tolist() == list(wave(70)) and "row 54" in said(dated)


def test_the_last_52_weeks_may_be_sorted_by_their_numbers():
    table = pd.DataFrame(
        {"year": [2024] * 10 + [2023] * 42, "week": range(1, 53), "new_cases": wave(52)}
    )
    assert ledger(read_with(table)) == {"used": 52}


def test_a_date_that_contradicts_the_column_of_years_is_named():
    table = series(NORTH).assign(year=weeks(30).year)
    table.loc[5, "year"] = 2022
    assert "In row 7, the date contradicts the year" in said(read_with(table))


def test_a_week_that_is_listed_twice_is_not_added_up_unless_the_user_says_so():
    table = stack(series(EAST), series(EAST + 50)[5:6])
    [question] = questions_about(table)
    assert "Rows 7, 32" in question.unclear
    answers = [read_with(table, *pasted(choice)) for choice in question.choices]
    assert [total(cases) - EAST.sum() for cases in answers] == [50, -EAST[5], EAST[5] + 50]
    assert ledger(answers[1]) == {"used": 29, "for contradicting each other": 2}

    long = stack(series(wave(100)), series(wave(100) + 50)[5:6])
    assert np.isnan(read_with(long).frame["new_cases"][5])


def test_what_tells_repeated_rows_apart_decides_whether_they_add_up():
    local = series(EAST).assign(origin="local")
    imported = series([2, 3, 2]).assign(origin="imported")
    assert total(read_with(stack(local, imported))) == EAST.sum() + 7

    twice = stack(series(EAST), series(EAST * 3)[5:6])
    assert questions_about(twice.assign(shelf=np.resize(["p", "q", "r"], 31)))

    days = pd.Timestamp("2024-03-01") + pd.to_timedelta([0, 3, 3, 8, 12, 21, 23, 29], "D")
    outbreaks = pd.DataFrame({"date": days, "outbreak": range(8), "new_cases": range(6, 14)})
    assert total(read_with(outbreaks)) == sum(range(6, 14))

    revised = by_label("status", {"provisional": EAST - 3, "final": EAST})
    [question] = questions_about(revised)
    assert "'status'" in question.unclear
    assert total(read_with(revised, *pasted(question.choices[0]))) == EAST.sum()

    numbered = read_with(stack(series(EAST), series(EAST)[20:]).assign(line=range(40)))
    assert total(numbered) == EAST.sum() and "differ in 'line'" in said(numbered)

    slow = 5000 + EAST.cumsum() // 10
    assert questions_about(stack(series(slow, "total_cases"), series(slow + 90, "total_cases")))


@pytest.mark.parametrize("placeholder", ["#N/A", "NA", "null", ""])
def test_a_placeholder_never_joins_two_places(placeholder):
    table = by_label("iso_code", {"PER": NORTH, "CHL": SOUTH, "XKX": EAST, "BES": EAST + 1})
    table["country"] = table["iso_code"].map({"PER": "Peru", "CHL": "Chile"}).fillna(placeholder)
    assert read_with(table).regions == ["BES", "Chile", "Peru", "XKX"]
    without_codes = read_with(table.drop(columns="iso_code"))
    assert ledger(without_codes) == {"used": 60, "without a place": 60}


def test_a_placeholder_is_no_spelling_of_namibia():
    table = series(EAST).assign(code=["NA"] * 20 + ["#N/A"] * 10)
    assert read_with(table).regions == ["#N/A", "NA"]


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        ({"clasificacion_final": ["Confirmado", "Descartado", "Sospechoso", "Confirmado"]}, 30),
        ({"status": ["Confirmed", "Negative", "Probable", "Ruled out"]}, 20),
        ({"duplicate": ["no", "no", "yes", ""]}, 30),
        ({"hiv_status": ["positive", "negative", "negative", ""]}, 40),
        ({"sample_status": ["confirmed", "discarded", "", ""]}, 40),
    ],
    ids=lambda value: str(value)[:25],
)
def test_rows_that_are_not_cases_are_left_out(details, expected):
    table = people(40, **{header: values * 10 for header, values in details.items()})
    assert total(read_with(table)) == expected


def test_the_users_choice_of_rows_wins_and_a_count_of_discarded_cases_marks_nothing():
    path = AWKWARD / "linelist-not-a-case.csv"
    assert total(read_with(path, "--where", "classification=discarded")) == 10
    assert total(read_with(AWKWARD / "linelist-copies.csv", "--repeats", "add")) == 50
    assert (
        total(read_with(AWKWARD / "linelist-spellings.csv", "--where", "district=Northside")) == 54
    )
    assert total(read_with(series(EAST).assign(discarded=np.arange(30) % 2))) == EAST.sum()


@pytest.mark.parametrize(
    "details",
    [
        {"case_id": ["NA", "pending", "0", "1.23E+15"] * 3 + list(range(1, 29))},
        {"case_id": [*range(20)] * 2, "district": ["North"] * 20 + ["South"] * 20},
        {"case_id": [*range(20)] * 2, "sex": ["f"] * 20 + ["m"] * 20},
    ],
    ids=["placeholders", "numbered in each district", "different people"],
)
def test_an_id_that_is_not_one_persons_joins_nobody(details):
    cases = read_with(people(40, **details))
    assert total(cases) == 40 and ("'case_id' repeats" in said(cases)) == (len(details) > 1)


def test_a_person_counts_on_the_earliest_date_and_in_one_place_whatever_the_order():
    table = people(40, district=["North", "South"] * 20)
    table.loc[[1, 39], "case_id"] = "c0"
    for ordered in (table, table[::-1]):
        counts = read_with(ordered).frame.groupby("region")["new_cases"]
        assert counts.sum().to_dict() == {"North": 20, "South": 18}


def test_only_the_style_of_a_name_is_ignored():
    names = ["São Paulo"] * 30 + ["SAO PAULO", "sao-paulo", "São Paolo", "Ward 1-1", "Ward 11"]
    cases = read_with(people(35, district=names))
    assert cases.regions == ["São Paolo", "São Paulo", "Ward 1-1", "Ward 11"]
    assert "different places: 'São Paolo' and 'São Paulo'." in said(cases)


def test_independent_questions_about_rows_come_together():
    ages = by_label("age", {"0-14": NORTH / 7, "15+": SOUTH / 7}, "rate")
    table = stack(ages.assign(disease="flu"), ages.assign(disease="RSV, type A=1"))
    first, second = questions_about(table)
    cases = read_with(table, *pasted(first.choices[0]), *pasted(second.choices[1]))
    assert np.allclose(cases.frame["new_cases"], SOUTH / 7)


@pytest.mark.skipif(not USER_FILES.is_dir(), reason="needs the real files beside EPILIB_SOURCES")
@pytest.mark.parametrize(
    ("name", "choice", "region", "date", "column", "expected"),
    [
        ("singapore.csv", "=Dengue Fever", "singapore", "2015-01-03", "new_cases", 158),
        (
            "ebola-indicators.csv",
            "ive number of confirmed Ebola cases",
            "Guinea",
            "2015-03-10",
            "confirmed",
            2871,
        ),
        ("linelist.xlsx", None, "linelist", "2014-11-28", "confirmed", 665),
    ],
)
def test_real_files(name, choice, region, date, column, expected):
    options = []
    if choice:
        offered = questions_about(USER_FILES / name)[0].choices
        [options] = [pasted(answer) for answer in offered if answer.options[1].endswith(choice)]
    cases = read_with(USER_FILES / name, *options)
    assert cases.daily(region).loc[date, column] == expected and ledger(cases)["used"] > 500
