"""Which sheet, header, date, place and value are read, and when the reader asks."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from answering import pasted, questions_about, read_with

from epilib import InputError

AWKWARD = Path(__file__).parents[1] / "awkward"
WAVE = np.array([12, 19, 31, 55, 38, 61, 47, 23, 29, 8])
OTHER = np.array([7, 40, 3, 18, 90, 26, 5, 64, 11, 33])
WEEKS = pd.date_range("2024-01-06", periods=len(WAVE), freq="7D")


def weekly(columns):
    return pd.DataFrame({"date": WEEKS, **columns})


def new_cases(cases, region=None):
    rows = cases.select(region or cases.regions[0]).frame
    return dict(zip(rows["date"].dt.strftime("%Y-%m-%d"), rows["new_cases"], strict=True))


def offered(table, *options):
    return [
        " ".join(pasted(choice))
        for question in questions_about(table, *options)
        for choice in question.choices
    ]


@pytest.mark.parametrize(
    ("name", "answer", "region", "date", "count"),
    [
        ("sites-and-load.csv", "value=viral_load", None, "2024-05-18", 810.96),
        ("subtype-columns.csv", "value=Influenza cases overall", None, "2024-05-18", 32),
        ("linelist-two-date-forms.csv", "date=date onset", None, "2024-03-01", 3),
        ("case-definition.csv", None, "Cuba", "2024-01-06", 36),
        ("places-across.csv", None, "Aomori", "2024-03-20", 16),
        ("date-ranges.csv", None, None, "2024-05-18", 8),
        ("two-sheets.xlsx", None, None, "2024-03-02", 9),
        ("current-week-header.csv", None, None, "2024-01-13", 4),
    ],
)
def test_an_awkward_file_gives_its_value_after_at_most_one_question(
    name, answer, region, date, count
):
    options = []
    if answer:
        assert f"--column {answer}" in offered(AWKWARD / name)
        options = ["--column", answer]
    assert new_cases(read_with(AWKWARD / name, *options), region)[date] == pytest.approx(count)


@pytest.mark.parametrize(
    "columns",
    [
        {"new_cases": WAVE, "flu cases": OTHER, "x": OTHER},
        {"value": WAVE, "weekly_rate": WAVE / 7, "x": OTHER},
        {"dengue_cases": WAVE, "rainfall": OTHER, "ndvi": OTHER / 7, "deaths": OTHER // 9},
        {"flu cases": WAVE, "flu admissions": OTHER, "tests": OTHER, "k": 5, "x": range(10)},
        {"inc": WAVE, "inc_low": OTHER, "inc_up": OTHER, "inc100": OTHER},
        {"%UNWEIGHTED ILI": WAVE, "% WEIGHTED ILI": "X", "ILITOTAL": OTHER},
        {"n": WAVE, "population": 5000, "id": OTHER},
        {"Antal": WAVE},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_a_column_without_a_plausible_rival_is_read_and_the_others_are_named(columns):
    cases = read_with(weekly(columns))
    assert cases.frame["new_cases"].tolist() == list(WAVE)
    notes = " ".join(cases.provenance.notes)
    assert [header for header in columns if f"'{header}'" not in notes] == []


@pytest.mark.parametrize(
    "columns",
    [
        {"n": WAVE, "percent_positive": OTHER / 7},
        {"count": WAVE, "copies": OTHER / 7},
        {"Influenza B cases": WAVE, "H3": OTHER},
        {"admissions": WAVE, "Total_reported": OTHER},
        {"covid_cases": WAVE, "flu_cases": OTHER},
        {"ili_rate": WAVE, "rsv_total": OTHER},
        {"record_id": range(10), "admissions": WAVE, "x": OTHER},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_a_rival_is_offered_and_each_choice_reads_its_own_column(columns):
    [question] = questions_about(weekly(columns))
    headers = [choice.options[1].removeprefix("value=") for choice in question.choices]
    assert sorted(headers) == sorted(set(columns) - {"record_id"})
    for header, choice in zip(headers, question.choices, strict=True):
        cases = read_with(weekly(columns), *pasted(choice))
        assert cases.frame["new_cases"].tolist() == list(columns[header])


def test_a_rival_that_is_empty_in_the_first_rows_still_counts(tmp_path):
    days = pd.date_range("2024-01-01", periods=200)
    late = pd.Series(np.resize(OTHER, 200)).mask(days < days[100])
    path = tmp_path / "cases.csv"
    pd.DataFrame({"date": days, "n": np.resize(WAVE, 200), "load": late}).to_csv(path, index=False)
    assert offered(path) == ["--column value=n", "--column value=load"]


def test_the_users_column_wins_over_standard_headers():
    table = weekly({"total_cases": WAVE.cumsum(), "admitted": OTHER, "nya": WAVE})
    admissions = read_with(table, "--column", "new_cases=admitted")
    assert admissions.frame["confirmed"].tolist() == list(OTHER.cumsum())
    # A total that belongs to the user's column is kept, with the cases before the first row.
    table["total_cases"] += 1000
    assert read_with(table, "--column", "new_cases=nya").frame["confirmed"].iloc[0] == 1012


def test_one_answer_settles_the_places_although_two_kinds_have_rivals():
    table = weekly({"new_cases": WAVE, "country": "A", "nation": "B", "city": "C", "town": "D"})
    [question] = questions_about(table)
    assert [read_with(table, *pasted(choice)).regions for choice in question.choices] == [
        ["A"],
        ["B"],
    ]


def test_independent_questions_come_together_and_dependent_ones_wait():
    days = [f"{day:02}/02/2024" for day in range(1, 11)]
    flu = pd.DataFrame({"date": days, "disease": "flu", "x_1": WAVE, "x_2": OTHER})
    table = pd.concat([flu, flu.assign(disease="measles")])
    table["x_1"] = np.resize([1, 5, 9, 8, 12, 15, 14, 19, 22, 21], 20)  # It may be a total.
    questions = questions_about(table)
    flags = [question.choices[0].options[0] for question in questions]
    assert flags == ["--column", "--date-order", "--where"]
    answers = [word for question in questions for word in pasted(question.choices[1])]
    assert read_with(table, *answers).frame["new_cases"].tolist() == list(OTHER)


@pytest.mark.parametrize(
    "dates",
    [
        {"Date_of_report": "2024-09-01", "Date_of_publication": WEEKS},
        {"last_updated": WEEKS[-2:].repeat(5), "sample_date": WEEKS},
    ],
    ids=["one date for the file", "a stamp"],
)
def test_a_date_that_may_say_when_the_rows_were_saved_has_rivals(dates):
    table = pd.DataFrame({**dates, "new_cases": WAVE})
    assert offered(table) == [f"--column date={header}" for header in dates]


def test_dates_under_any_header_are_found_but_seasons_and_births_are_not():
    table = pd.DataFrame({"Tag": WEEKS.strftime("%d.%m.%Y"), "Saison": "2023/24", "cases": WAVE})
    assert read_with(table).end == WEEKS[-1]
    assert offered(table.rename(columns={"Tag": "dob"}))[0] == "--column date=dob"


def test_an_unreadable_date_is_not_replaced_by_another_column():
    days = [f"{day} lutego 2024" for day in range(1, 11)]
    table = pd.DataFrame({"date": days, "saved": WEEKS, "new_cases": WAVE})
    assert offered(table) == ["--column date=date", "--column date=saved"]


def test_the_header_is_found_under_a_row_that_names_groups_of_columns(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("Details,Values,,,\n" + (AWKWARD / "places-across.csv").read_text())
    assert read_with(path).regions == ["Aomori", "Hokkaido", "Iwate"]


def test_a_line_list_names_its_other_dates_and_may_number_its_cases():
    onsets = WEEKS[0] + pd.to_timedelta([0, 1, 1, 2, 2, 2, 3, 4, 4, 5], unit="D")
    table = pd.DataFrame({"Case no.": range(501, 511), "Report date": WEEKS[1:3].repeat(5)})
    cases = read_with(table.assign(onset=onsets))
    assert cases.frame["confirmed"].iloc[-1] == 10
    assert "--column date=onset" in " ".join(cases.provenance.notes)


NAMES = ["Norr", "Söder", "Rio de Fora", "Upper Nile", "BACS", "Delta", "Öst_Väst", "青森"]


def across(names):
    return weekly({name: np.roll(WAVE, shift) for shift, name in enumerate(names)})


def test_many_names_across_the_top_are_places():
    cases = read_with(across(NAMES).assign(ID=range(10), temperature=OTHER))
    assert cases.regions == sorted(NAMES)
    assert list(new_cases(cases, "Norr").values()) == list(WAVE)


def test_fractions_among_the_counts_of_places_are_a_rival():
    assert "--column value=Weight" in offered(across(NAMES).assign(Weight=OTHER / 11.3))


def test_a_row_of_dates_and_decimals_is_not_taken_for_the_header(tmp_path):
    decimals = {f"x{number}": WAVE % 12 + 1.5 + number / 100 for number in range(25)}
    table = pd.DataFrame({**decimals, "date": WEEKS, "saved": WEEKS[-1], "new_cases": WAVE})
    table.loc[1::2, list(decimals)] = None
    table.to_csv(path := tmp_path / "cases.csv", index=False)
    assert read_with(path).frame["new_cases"].tolist() == list(WAVE)


def test_the_total_of_the_places_is_no_place_unless_it_is_asked_for():
    path = AWKWARD / "places-across.csv"
    assert read_with(path).regions == ["Aomori", "Hokkaido", "Iwate"]
    assert new_cases(read_with(path, "--region", "ALL"), "ALL")["2024-03-01"] == 72


@pytest.mark.parametrize(
    "names",
    [
        ["Hospitalizados", "UCI", "Altas"],
        [*NAMES, "Cholera"],
        [*NAMES, "Antal_avlidna"],
        [*NAMES, "Alpha", "Omicron"],
        [f"{code:05}" for code in range(1001, 1011)],
    ],
    ids=lambda names: names[-1],
)
def test_columns_that_may_be_measures_are_asked_about(names):
    assert {"--across places", f"--column value={names[-1]}"} <= set(offered(across(names)))
    assert names[0] in read_with(across(names), "--across", "places").regions
    assert names[0] in read_with(across(names), "--region", names[0]).regions


@pytest.mark.parametrize(
    ("ranges", "step", "last_days"),
    [
        ("2024-01-01 to 2024-01-07|2024-01-08 to 2024-01-14", "week", "2024-01-07 2024-01-14"),
        ("01/02/2024 - 07/02/2024|03/05/2024 - 09/05/2024", "week", "2024-02-07 2024-05-09"),
        ("28 Dec – 3 Jan 2021|4-10 Jan 2021", "week", "2021-01-03 2021-01-10"),
        ("Jan 7-13, 2024|Jan 28 - Feb 3, 2024", "week", "2024-01-13 2024-02-03"),
        ("2024-01-01/2024-01-08|2024-01-08/2024-01-15", "week", "2024-01-07 2024-01-14"),
        ("Week 2 (7-13 Jan 2024)|Week 3 (14-20 Jan 2024)", "week", "2024-01-13 2024-01-20"),
        ("20240101-20240131|20240201-20240229", "month", "2024-01-31 2024-02-29"),
    ],
)
def test_a_range_is_dated_by_its_last_day(ranges, step, last_days):
    expected = dict(zip(last_days.split(), [4, 5], strict=True))
    long = pd.DataFrame({"when": ranges.split("|"), "new_cases": [4, 5]})
    wide = pd.DataFrame([["Aby", 4, 5]], columns=["region", *ranges.split("|")])
    for table in (long, wide):
        cases = read_with(table, "--counts", "new")
        reported = {date: count for date, count in new_cases(cases).items() if count > 0}
        assert (cases.facts.step, reported) == (step, expected)


def test_a_range_of_a_year_among_weeks_is_not_taken_for_a_week():
    ranges = [f"{last - pd.Timedelta(days=6):%F}/{last:%F}" for last in WEEKS]
    table = pd.DataFrame({"period": ["2023-01-01/2023-12-30", *ranges], "new_cases": [900, *WAVE]})
    assert read_with(table).frame["confirmed"].iloc[-1] == WAVE.sum()
    with pytest.raises(InputError, match=r"Row 2.*ends before it begins"):
        read_with(table.replace("2023-01-01/2023-12-30", "2023-12-30/2023-12-24"))


def test_sheets_with_dates_are_rivals_and_a_summary_is_not(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"region": ["A"], "cases": 1}).to_excel(book, sheet_name="Sum", index=False)
        weekly({"Fall": WAVE}).to_excel(book, sheet_name="By day", index=False)
        weekly({"rate": OTHER}).to_excel(book, sheet_name="Rates", index=False)
    assert offered(path) == ["--sheet By day", "--sheet Rates"]
    assert read_with(path, "--column", "value=Fall").frame["new_cases"].tolist() == list(WAVE)


@pytest.mark.pinned
@pytest.mark.parametrize(
    ("name", "answers", "region", "date", "count"),
    [
        ("flunet.csv", ["--column value=ALL_INF"], "Germany", "2018-02-11", 184),
        (
            "nndss-2018.csv",
            ["--column value=Current week", "--where Disease=Listeriosis"],
            None,
            "2018-12-29",
            7,
        ),
        ("hungary-chickenpox.csv", [], "Budapest", "2014-12-29", 259),
        ("sari-triangle.csv", [], None, "2023-01-01", 26_853),
    ],
)
def test_a_real_file_gives_its_value_after_one_try(name, answers, region, date, count):
    path = Path(os.environ["EPILIB_SOURCES"]).parent / "user-files" / name
    if not path.exists():
        pytest.skip(f"There is no copy of {name} beside the pinned files")
    if answers:
        assert set(answers) <= set(offered(path))
    options = [word for answer in answers for word in answer.split(" ", maxsplit=1)]
    assert new_cases(read_with(path, *options), region)[date] == count
