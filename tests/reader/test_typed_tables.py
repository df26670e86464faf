"""A DataFrame, a Series or a Parquet file keeps its types, and is not parsed as text."""

import io
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import epilib
from epilib import InputError, load
from epilib.reader import Reading, read_flows, times

DAYS = pd.date_range("2024-02-01", periods=3)
COUNTS = [4, 5, 6]
WAVE = [40, 55, 38, 61, 47, 70, 52, 66, 49, 58, 45, 60]
SATURDAYS = pd.date_range("2024-01-06", periods=len(WAVE), freq="7D")


@pytest.fixture(params=["frame", "parquet"])
def read(request, tmp_path):
    """Load a DataFrame as it is, or from a Parquet file."""

    def read(frame, **options):
        if request.param == "frame":
            return load(frame, **options)
        pytest.importorskip("pyarrow")
        path = tmp_path / "cases.parquet"
        frame.to_parquet(path)
        return load(path, **options)

    return read


def new_cases(cases):
    return cases.frame["new_cases"].tolist()


def dates(cases):
    return cases.frame["date"].dt.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize("decimal", [None, ",", "."])
@pytest.mark.parametrize("values", [[1.234, 2.345, 3.456], [1e-12, 1 / 3, 123456.789]])
def test_a_float_keeps_its_exact_value(read, values, decimal):
    cases = read(pd.DataFrame({"date": DAYS, "new_cases": values}), reading={"decimal": decimal})
    assert new_cases(cases) == values


def test_numbers_keep_their_values_beside_text():
    cells = [1.234, "<5", Decimal("2.500"), None, "7"]
    frame = pd.DataFrame({"date": pd.date_range("2024-02-01", periods=5), "new_cases": cells})
    cases = load(frame)
    np.testing.assert_array_equal(new_cases(cases), [1.234, np.nan, 2.5, np.nan, 7])
    assert "1 cell (<5)" in " ".join(cases.provenance.notes)


def test_a_float_keeps_its_value_beside_a_column_with_decimal_commas():
    frame = pd.DataFrame({"date": DAYS, "new_cases": 1.234, "deaths": ["0,5", "1,5", "2,5"]})
    rows = load(frame).frame
    assert rows["new_cases"].tolist() == [1.234] * 3
    assert rows["deaths"].tolist() == [0.5, 1.5, 2.5]


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "UInt8", "float32", "category", object])
def test_a_missing_number_of_any_type_is_unknown(read, dtype):
    counts = pd.Series([4, None, 6], dtype="Int64").astype(dtype)
    cases = read(pd.DataFrame({"date": DAYS, "new_cases": counts}))
    np.testing.assert_array_equal(new_cases(cases), [4, np.nan, 6])


@pytest.mark.parametrize(
    "column",
    [
        DAYS,
        DAYS.as_unit("s"),
        DAYS.date,
        pd.Categorical(DAYS),
        DAYS.to_period("D"),
        (DAYS + pd.Timedelta("23:30:00")).tz_localize("America/New_York"),
        (DAYS + pd.Timedelta("00:30:00")).tz_localize("Asia/Tokyo"),
    ],
    ids=["datetime", "seconds", "date", "category", "period", "behind UTC", "ahead of UTC"],
)
@pytest.mark.parametrize("in_index", [False, True])
def test_dates_are_never_parsed_and_keep_their_local_day(read, monkeypatch, column, in_index):
    monkeypatch.delattr(times, "parse_dates")
    frame = pd.DataFrame({"date": column, "new_cases": COUNTS})
    if in_index:
        frame = frame.set_index("date").rename_axis(None)
    cases = read(frame, reading={"date_order": "dmy"})
    assert dates(cases) == ["2024-02-01", "2024-02-02", "2024-02-03"]


def test_a_frame_of_pyarrow_types_is_read():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"date": DAYS, "region": "01", "new_cases": [1.234, None, 6]})
    cases = load(frame.convert_dtypes(dtype_backend="pyarrow"))
    assert cases.regions == ["01"]
    assert cases.to_csv() == load(frame).to_csv()


def test_the_only_column_of_dates_needs_no_usual_header(read):
    cases = read(pd.DataFrame({"when": DAYS, "new_cases": COUNTS}))
    assert dates(cases)[0] == "2024-02-01"


@pytest.mark.parametrize(
    ("frequency", "step", "last_days"),
    [
        ("W-SAT", "week", ["2024-02-03", "2024-02-10"]),
        ("M", "month", ["2024-02-29", "2024-03-31"]),
    ],
)
@pytest.mark.parametrize("header", ["date", "week_start"])
def test_periods_give_their_step_and_their_last_days(read, frequency, step, last_days, header):
    periods = pd.period_range("2024-02-01", periods=2, freq=frequency)
    cases = read(pd.DataFrame({header: periods, "new_cases": [4, 5]}))
    assert (cases.facts.step, dates(cases)) == (step, last_days)


def test_periods_in_parquet_are_read_by_a_new_process(tmp_path):
    pytest.importorskip("pyarrow")
    months = pd.period_range("2024-02", periods=3, freq="M")
    path = tmp_path / "cases.parquet"
    pd.DataFrame({"new_cases": COUNTS}, months).to_parquet(path)
    command = [sys.executable, "-m", "epilib", "data", "show", path]
    assert "cases,2024-02-29,4," in subprocess.run(command, capture_output=True, text=True).stdout


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_codes_stay_text(read, dtype):
    codes = pd.Series(["01", "NA", "1.50"], dtype=dtype)
    cases = read(pd.DataFrame({"date": DAYS[0], "location": codes, "new_cases": COUNTS}))
    assert cases.regions == ["01", "1.50", "NA"]


def test_codes_of_groups_stay_apart(read):
    frame = pd.DataFrame({"date": DAYS.repeat(2), "lab": ["01", "1"] * 3, "new_cases": 7})
    assert new_cases(read(frame)) == [14] * 3


def test_numbers_name_places_without_decimals(read):
    frame = pd.DataFrame({"date": DAYS[0], "location": [6.0, 48.0], "new_cases": [4, 5]})
    assert read(frame).regions == ["48", "6"]


def test_typed_versions_can_be_chosen(read):
    versions = pd.to_datetime(["2024-03-01", "2024-04-01"])
    frame = pd.DataFrame({"date": DAYS[0], "as_of": versions, "new_cases": [4, 9]})
    assert new_cases(read(frame)) == [9]
    assert new_cases(read(frame, as_of="2024-03-15")) == [4]
    assert new_cases(read(frame, where={"as_of": "2024-03-01"})) == [4]


def test_a_row_without_a_date_is_left_out_with_a_note(read):
    days = pd.Series(pd.date_range("2024-02-01", periods=10)).mask(lambda day: day.index == 9)
    cases = read(pd.DataFrame({"date": days, "new_cases": 1}))
    assert len(cases.frame) == 9
    assert "1 row, from row 11 on" in " ".join(cases.provenance.notes)


@pytest.mark.parametrize("headers", [DAYS, DAYS.to_period("D"), DAYS.tz_localize("UTC")])
def test_dates_may_run_across_the_top(headers):
    cases = load(pd.DataFrame([[1.234, 5, 6]], index=["Aby"], columns=headers))
    assert cases.daily("Aby")["confirmed"].to_dict() == dict(zip(DAYS, [1.234, 5, 6], strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "date;new_cases\n2024-02-01;4\n2024-02-02;5\n2024-02-03;6",
        "Cases by day,\ndate,new_cases\n2024-02-01,4\n2024-02-02,5\n2024-02-03,6",
    ],
    ids=["wrong delimiter", "title taken for the header"],
)
def test_a_file_that_pandas_misread_is_still_understood(text):
    assert new_cases(load(pd.read_csv(io.StringIO(text)))) == COUNTS


def test_the_users_frame_is_not_changed():
    frame = pd.DataFrame({"new_cases": [4.0, -99, 6], "lists": [[1], [2], None]}, DAYS)
    before = frame.copy()
    load(frame, reading={"missing": "zero"})
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame(), "DataFrame: It is empty"),
        (pd.DataFrame(columns=["date", "cases"]), "no rows"),
        (pd.DataFrame({"date": DAYS, "cases": [1, np.inf, 2]}), "Row 3, column 'cases': 'inf'"),
        (pd.DataFrame({"date": DAYS, "cases": [1, "many", 2]}), "Row 3, column 'cases': 'many'"),
        (pd.DataFrame({"date": DAYS, "new_cases": True}), "'True' is not a count"),
        (pd.DataFrame({"date": pd.NaT, "cases": COUNTS}), "Row 2 has no date"),
        (pd.Series(COUNTS), "Series: Its index holds no dates"),
        (pd.Series([], DAYS[:0], dtype=float), "no rows"),
    ],
)
def test_refusals_name_the_cause(table, message):
    with pytest.raises(InputError, match=message):
        load(table)


@pytest.mark.parametrize("name", [None, "cases", "new_cases", "flu", "deaths", 0, ("a", "b")])
@pytest.mark.parametrize(
    "index",
    [SATURDAYS, SATURDAYS.rename("when"), SATURDAYS.to_period("W-SAT"), SATURDAYS.astype(str)],
    ids=["dates", "named dates", "periods", "text"],
)
def test_a_series_may_have_any_name(name, index):
    cases = load(pd.Series(WAVE, index, name=name))
    assert (cases.regions, cases.facts.step, cases.end) == (["Series"], "week", SATURDAYS[-1])
    assert new_cases(cases) == WAVE


@pytest.mark.parametrize("names", [[None, None], ["state", "week_ending"]])
@pytest.mark.parametrize("date_first", [False, True])
def test_a_series_may_have_places_in_its_index(names, date_first):
    index = pd.MultiIndex.from_product([["01", "02"], SATURDAYS], names=names)
    series = pd.Series([*WAVE, *WAVE[::-1]], index)
    cases = load(series.swaplevel() if date_first else series)
    assert cases.regions == ["01", "02"]
    assert new_cases(cases) == [*WAVE, *WAVE[::-1]]


@pytest.mark.parametrize("scale", [1, 0.013], ids=["count", "rate"])
def test_an_unnamed_series_is_forecast_as_it_was_reported(scale):
    series = pd.Series(WAVE, SATURDAYS) * scale
    forecast = epilib.forecast(series, model="flat")
    assert forecast.target == "weekly_cases"
    assert forecast.series.iloc[0] == pytest.approx(series.iloc[-1])


def test_travellers_keep_their_types(monkeypatch):
    cases = load(pd.DataFrame({"date": DAYS[0], "region": ["01", "02"], "confirmed": 1}))
    trips = pd.DataFrame({"date": DAYS, "origin": "01", "destination": "02", "people": 1.234})
    monkeypatch.delattr(times, "parse_dates")
    mobility = read_flows(trips, cases, Reading(decimal=","), [])
    assert mobility.flows[:, 0, 1].tolist() == [1.234] * 3
