"""Made-up files with the headers and the layouts that health agencies around the world use."""

import numpy as np
import pandas as pd
import pytest
from answering import pasted, questions_about, read_with

WEEKS = pd.date_range("2024-01-06", periods=20, freq="7D")
A, B, C, D, E = np.random.default_rng(0).poisson([[20], [35], [50], [80], [15]], (5, len(WEEKS)))


def long_table(label, series, value="new_cases", **others):
    """Return a row for each week and each name in `series`, with the names under `label`."""
    parts = [
        pd.DataFrame({"date": WEEKS, label: name, value: counts, **others})
        for name, counts in series.items()
    ]
    return pd.concat(parts, ignore_index=True)


def new_cases(cases, region=None):
    frame = cases.frame
    rows = frame if region is None else frame[frame["region"] == region]
    return rows["new_cases"].tolist()


def notes_of(cases):
    return " ".join(cases.provenance.notes)


def offered(table, *options):
    questions = questions_about(table, *options)
    return [pasted(choice) for question in questions for choice in question.choices]


@pytest.mark.parametrize("header", ["Governorate", "dep", "provincia_iso", "kabupaten"])
def test_a_wanted_region_is_found_under_any_header(header):
    table = long_table(header, {"Amran": A, "Aden": C})
    assert new_cases(read_with(table, "--region", "Aden"), "Aden") == list(C)
    together = read_with(table)
    assert new_cases(together) == list(A + C)
    assert f"--column region={header}" in notes_of(together)


def test_places_that_each_have_a_source_are_not_different_measures():
    table = long_table("abbreviation_canton", {"GE": A, "TI": C})
    table["source"] = "https://" + table["abbreviation_canton"]
    assert new_cases(read_with(table, "--region", "TI"), "TI") == list(C)


def test_a_viral_load_in_whole_numbers_is_not_added_over_sites():
    table = long_table("standort", {"Aachen": A, "Bonn": C}, value="viruslast")
    cases = read_with(table, "--column", "value=viruslast")
    assert cases.facts.kind == "rate"
    assert new_cases(cases, "Bonn") == list(C)


@pytest.mark.parametrize("header", ["cases_100k", "casos_por_100_mil"])
def test_rates_in_whole_numbers_are_not_added_over_ages(header):
    table = long_table("age", {"0-4": A, "5-14": C}, value=header)
    assert ["--where", "age=0-4"] in offered(table, "--column", f"value={header}")


def test_cells_with_percent_signs_are_a_rate():
    cases = read_with(pd.DataFrame({"date": WEEKS, "flu": [f"{count}%" for count in A]}))
    assert cases.facts.kind == "rate"
    assert new_cases(cases) == list(A)


def test_wards_that_keep_filling_are_no_running_total():
    days = pd.date_range("2024-01-01", periods=len(A))
    table = pd.DataFrame({"date": days, "hospitalizedCurrently": A.cumsum()})
    cases = read_with(table, "--column", "value=hospitalizedCurrently")
    assert new_cases(cases) == list(A.cumsum())
    assert cases.facts.name == "patients"


def test_a_german_sum_over_seven_days_gets_a_question():
    table = pd.DataFrame({"Datum": pd.date_range("2024-01-01", periods=len(A)), "7T_Faelle": A})
    assert ["--kind", "rate"] in offered(table, "--column", "value=7T_Faelle")


@pytest.mark.parametrize("role", ["new_cases", "confirmed"])
def test_subtotals_without_a_grand_total_are_not_added(role):
    series = {"North": A + B, "South": C + D + E, "a": A, "b": B, "c": C, "d": D, "e": E}
    if role == "confirmed":
        series = {name: counts.cumsum() for name, counts in series.items()}
    table = long_table("district", series, value=role, country="Utopia")
    cases = read_with(table)
    assert cases.frame["confirmed"].iloc[-1] == (A + B + C + D + E).sum()
    assert "the same cases: North, South." in notes_of(cases)
    all_added = read_with(table, "--repeats", "add")
    assert all_added.frame["confirmed"].iloc[-1] == 2 * (A + B + C + D + E).sum()


def test_two_breakdowns_of_the_same_cases_count_once():
    series = {"anak": A + B, "dewasa": C + D, "laki-laki": A + C, "perempuan": B + D}
    assert new_cases(read_with(long_table("kelompok", series))) == list(A + B + C + D)


def test_a_named_subtotal_that_stands_for_all_rows_gets_a_warning():
    table = long_table("subtype", {"H1": A, "H3": B, "A total": A + B, "B": C})
    assert "A total are below the sum" in notes_of(read_with(table))


@pytest.mark.parametrize(
    ("label", "names"),
    [
        ("group", ["0-17", "18+", "Male", "Female"]),
        ("date_type", ["onset", "report"]),
        ("timeframe", ["new", "cumulative"]),
        ("estimate", ["lower", "median", "upper"]),
        ("source_nom", ["Ministère", "Agence"]),
    ],
)
def test_rows_that_describe_the_same_cases_get_a_question(label, names):
    table = long_table(label, dict(zip(names, [A, B, C, D], strict=False)))
    assert ["--where", f"{label}={names[0]}"] in offered(table)


def test_a_line_list_with_nationalities_and_states_of_health():
    table = pd.DataFrame(
        {
            "patient_id": range(12),
            "date": "2020-03-01",
            "country": ["China", "China", *["Korea"] * 10],
            "province": ["Seoul", "Busan", "Seoul"] * 4,
            "state": ["released", "deceased"] * 6,
        }
    )
    cases = read_with(table)
    assert new_cases(cases, "Seoul") == [8]
    assert new_cases(cases, "Busan") == [4]


def test_columns_beside_the_series_raise_no_needless_question():
    table = pd.DataFrame({"date": WEEKS, "new_cases": C, "population": "1,000-3,000"})
    cases = read_with(table.assign(deaths=E, cumulative_deaths=E.cumsum()))
    assert cases.frame["deaths"].tolist() == list(E.cumsum())


@pytest.mark.parametrize(
    "months", [range(1, 7), ["Enero", "Fev", "März", "avril", "maggio", "juin"]]
)
def test_years_and_months_under_headers_of_any_language(months):
    table = pd.DataFrame({"tahun": 2023, "bulan": months, "new_cases": A[:6]})
    assert offered(table) == [["--column", "date=bulan"]]
    cases = read_with(table, "--column", "date=bulan")
    assert cases.frame["date"].tolist() == list(pd.date_range("2023-01", periods=6, freq="ME"))


def test_months_across_the_top_and_years_down_the_side(tmp_path):
    path = tmp_path / "measles.csv"
    path.write_text(
        "Country,Year,September,October,November,December\n"
        "Benin,2022,5,9,4,7\nBenin,2023,8,3,,\nBenin,Total,13,12,4,7\n"
    )
    counts = read_with(path).frame.set_index("date")["new_cases"]
    assert counts["2022-12-31"] == 7
    assert counts.index[-1] == pd.Timestamp("2023-10-31")
    assert counts.sum() == 36


def test_seasons_across_the_top_and_weeks_down_the_side(tmp_path):
    path = tmp_path / "flu.csv"
    path.write_text("Week,2021-22,2022-23\n51,15,20\n52,9,31\n53,0,0\n1,14,12\n2,8,17\n")
    counts = read_with(path, "--weeks", "iso").frame.set_index("date")["new_cases"]
    assert counts["2022-01-02"] == 9
    assert counts["2023-01-08"] == 12


def test_a_japanese_file_is_offered_its_encoding(tmp_path):
    path = tmp_path / "tokyo.csv"
    text = "全国地方公共団体コード,date,new_cases\n130001,2021-03-01,12\n130001,2021-03-02,9\n"
    path.write_text(text, encoding="cp932")
    assert offered(path)[0] == ["--encoding", "cp932"]
    assert new_cases(read_with(path, "--encoding", "cp932")) == [12, 9]
