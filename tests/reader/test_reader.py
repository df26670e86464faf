import gzip
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from epilib import InputError, load

CLEAN = "region,date,confirmed,recovered,deaths\nNA,2020-03-01,1200,3,\nNA,2020-03-02,1500,5,1\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "cases.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, **options)

    return read


def test_values(read):
    assert read(CLEAN).to_csv().splitlines()[1:] == [
        "NA,2020-03-01,1200,3,,,,,",
        "NA,2020-03-02,1500,5,1,,1494,300,",
    ]


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace("confirmed", "Confirmed"),
        CLEAN.replace("2020-03-01", "2020-03-01T18:00:00"),
        CLEAN.replace("2020-03-0", "2020030"),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("utf-16-le"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "sep=,\n" + CLEAN + "Source: the ministry\n,Total,2700,8,1\n",
        CLEAN + CLEAN,
        CLEAN.replace("3,\n", "3,n/a\n"),
        CLEAN.replace("1200", "1200.000"),
        CLEAN.replace("1200", "1.200e+03").replace("1500", "1.500e+03"),
    ],
)
def test_other_ways_to_save_it_read_the_same(read, saved):
    assert read(saved).to_csv() == read(CLEAN).to_csv()


def test_the_tidy_table_reads_back(read, bundled):
    assert read(bundled.to_csv()).frame.equals(bundled.frame)


def test_other_headers_and_no_region(read):
    columns = {"date": "Day", "confirmed": "total"}
    cases = read("Day,total\n2020-03-01,4\n", columns=columns, population=500)
    assert cases.to_csv().splitlines()[1] == "cases,2020-03-01,4,,,,,,500"


def test_a_files_own_names_answer_to_the_other_language(read):
    assert read(CLEAN.replace("NA", "湖北省"), region="hubei").regions == ["湖北省"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ("date,confirmed\n", "no rows"),
        ("date,confirmed", "no rows"),
        (b"\x89PNG\r\n\x1a\n\xff", "a PNG picture, not a table. Save"),
        (bytes(range(256)), "not text"),
        ("date,confirmed\n2020-03-01,\n", "no confirmed or new cases"),
        (
            "date,confirmed\n2020-03-01,4\n2020-03-01,5\n",
            "Rows 2, 3 are for the same place and day",
        ),
        (
            "date,cases\n20200301,5\n20200302,9\n20200303,7\n",
            "--counts daily\n.*\n  --counts cumulative",
        ),
        (
            CLEAN.replace("NA", "Müllerstraße").encode().replace(b"1500", b"15\xe9"),
            "Line 3 is not UTF-8",
        ),
        (b"PK\x03\x04 cut off", "damaged"),
        ("date,total\n2020-03-01,4\n", "--column value=total"),
        ("when,cases\nsoon,4\n", "headers are: when, cases.*--column date=HEADER"),
        ("when,cases\n20200301,4\n", "--column date=when"),
        ("date,confirmed,confirmed\n2020-03-01,4,5\n", "Two columns"),
        (
            "date,cases,Total cases\n2020-03-01,4,5\n",
            "confirmed=cases\n  --column 'confirmed=Total cases'",
        ),
        (CLEAN.replace("1500", "many"), "Row 3, column 'confirmed': 'many'"),
        ("A title\n\n" + CLEAN.replace("1500", "inf"), "Row 5, column 'confirmed': 'inf'"),
        (CLEAN.replace("1500", "1,500"), "Row 3 has more cells"),
        (CLEAN + 100 * "NA,2020-03-03,1,1,1\n" + "NA,2020-03-04,1,500,5,1\n", "Row 104 has more"),
        (CLEAN.replace("NA,2020-03-02", '"NA,2020-03-02'), "never closed"),
        (CLEAN.replace("NA,2020-03-02", ",2020-03-02"), "Row 3 has no region"),
        (CLEAN.replace("2020-03-02", ""), "Row 3 has no date"),
        (CLEAN.replace("03-02", "02-30"), "Row 3, column 'date': '2020-02-30' is not a date"),
        (CLEAN.replace("2020-03-02", "02/03/2020"), "--date-order dmy\n.*\n  --date-order mdy"),
        (CLEAN.replace("2020-03-02", "2 March"), "no year.*--year"),
        (CLEAN.replace("2020-03-02", "2002-03-02"), "limit is 4,000 days"),
        ("date,cases\n13/03/2020,1\n03/14/2020,2\n", "Use one order"),
        (
            "region,date,cases\n" + "".join(f"r{k},20200301,1\n" for k in range(5001)),
            "limit is 5,000",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_spellings_of_one_region_are_joined_unless_they_share_a_day(read):
    rows = "region,date,confirmed\nanhui.,20200301,1\nAnhui,20200302,2\nAnhui,20200303,4\n"
    assert read(rows).daily("Anhui")["confirmed"].tolist() == [1, 2, 4]
    assert read(rows.replace("0301", "0302")).regions == ["Anhui", "anhui."]


def totals(cases, role="confirmed"):
    return {region: cases.daily(region)[role].tolist() for region in cases.regions}


JHU = """Province/State,Country/Region,Lat,Long,3/12/20,3/13/20
North,Atlantis,1.5,2,10,20
South,Atlantis,1.5,2,1,3
,Lemuria,0,0,500,600
Isle,Lemuria,0,0,5,6
,"Mu, South",0,0,7,8
"""
LEVELS = """date,country,province,city,confirmed,cured,dead
2020-02-01,中国,,,100,0,0
2020-02-01,中国,湖北省,,90,0,0
2020-02-01,中国,湖北省,武汉市,60,0,0
2020-02-01,中国,湖北省,孝感市,28,0,0
2020-02-01,中国,广东省,,10,0,0
2020-02-01,泰国,,,2,0,0
"""
BESIDE = "省,省确诊,市,新增确诊,确诊,日期\n湖北,9,武汉,1,5,2020-02-01\n湖北,9,孝感,1,3,2020-02-01\n"


def by_day(header, *days):
    rows = [f"2020-03-0{k},{row}" for k, day in enumerate(days, 1) for row in day.split()]
    return "\n".join([f"date,{header}", *rows])


@pytest.mark.parametrize(
    ("content", "region", "expected"),
    [
        (JHU, None, {"Atlantis": [11, 23], "Lemuria": [505, 606], "Mu, South": [7, 8]}),
        (JHU, ["North", "Atlantis"], {"Atlantis": [11, 23], "North": [10, 20]}),
        (LEVELS, None, {"中国": [100], "泰国": [2]}),
        (LEVELS, ["Hubei", "Wuhan"], {"武汉市": [60], "湖北省": [90]}),
        (BESIDE, ["Hubei", "Wuhan"], {"武汉": [5], "湖北": [9]}),
        (
            by_day("state,county,cases", "A,x,1 B,x,2 B,y,4", "A,x,1 B,x,3"),
            None,
            {"A": [1, 1], "B": [6, 7]},
        ),
        (by_day("state,county,cases", "A,x,1 B,x,2"), ["x, B"], {"x, B": [2]}),
        (
            by_day("age,cases", "young,1 old,2 Total,3", "young,2 old,5 Total,7"),
            None,
            {"cases": [3, 7]},
        ),
        (by_day("state,county,cases", "NY,NY,50 NY,Kings,55"), None, {"NY": [105]}),
        (by_day("country,province,cases", *["A,x,1 A,y,2 A,A,3"] * 3), None, {"A": [3, 3, 3]}),
        (by_day("region,district,cases", "A,x,1 A,y,2 A,Subtotal,3"), None, {"A": [3]}),
        (by_day("lab,new cases", "a,1 b,2 a,1", "b,5"), None, {"cases": [4, 9]}),
        (by_day("total cases", "1 2 3", "4 7 11", "12 20"), None, {"cases": [3, 11, 20]}),
        (by_day("total cases", "10 2", "11 4", "12 6"), None, {"cases": [12, 15, 18]}),
        (by_day("total cases", "10 2 12", "11 4 15"), None, {"cases": [12, 15]}),
        (by_day("total cases", "10", "20 3", "30"), None, {"cases": [10, 20, 30]}),
        ("time,cases\n2020-03-01 18:00,8\n2020-03-01 9:00,9\n", None, {"cases": [8]}),
        (by_day("cases", *["5", "2", "6", "1", "7", "3"]), None, {"cases": [5, 7, 13, 14, 21, 24]}),
        (by_day("new_cases", *["5", "-2", "6"]), None, {"cases": [5, 3, 9]}),
        (by_day("active,recovered,deaths", "5,2,1"), None, {"cases": [8]}),
        (by_day("Italy,Spain", "1,2", "3,4"), None, {"Italy": [1, 3], "Spain": [2, 4]}),
        (by_day("type,value", "confirmed,9 deaths,1", "confirmed,12"), None, {"cases": [9, 12]}),
        (by_day("code,cases", "007,1 7,2"), None, {"007": [1], "7": [2]}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_shapes_and_sums(read, content, region, expected):
    assert totals(read(content, region=region)) == expected


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        (
            "date,state,fips,cases,deaths",
            "2020-04-10,Georgia,13,90,4",
            "Georgia,2020-04-10,90,,4,,,,",
        ),
        (
            "iso_code,location,date,total_cases,new_cases,total_deaths,new_deaths,"
            "total_cases_per_million,total_tests,population,population_density",
            "ATL,Atlantis,2020-04-10,90,7,4,1,18.733,500,4800000.0,58.125",
            "Atlantis,2020-04-10,90,,4,,,7,4800000",
        ),
        (
            "data,stato,totale_positivi,variazione_totale_positivi,nuovi_positivi,dimessi_guariti,"
            "deceduti,casi_da_screening,totale_casi,casi_testati",
            "2020-04-10T17:00:00,ITA,66,2,7,20,4,,90,500",
            "ITA,2020-04-10,90,20,4,,66,7,59729081",
        ),
        (
            "Date_reported,Country_code,Country,WHO_region,New_cases,Cumulative_cases,Cumulative_deaths",
            "2020-04-10,NA,Namibia,AFRO,7,90,4",
            "Namibia,2020-04-10,90,,4,,,7,2448255",
        ),
        (
            "Date,Country,Cumulative number of case(s),Number of deaths,Number recovered",
            "2003-04-10,Mu,90,4,20",
            "Mu,2003-04-10,90,20,4,,66,,",
        ),
        (
            "provinceName,dateId,confirmedCount,currentConfirmedCount,curedCount,deadCount",
            "Mu,20200410,90,66,20,4",
            "Mu,2020-04-10,90,20,4,,66,,",
        ),
        (
            "地区,日期,累计确诊,累计治愈,累计死亡",
            "甲,2020年4月10日,90,20,4",
            "甲,2020-04-10,90,20,4,,66,,",
        ),
    ],
)
def test_the_usual_headers(read, caplog, header, row, expected):
    assert read(f"{header}\n{row}\n").to_csv().splitlines()[1] == expected
    assert "cases.csv: Columns: region from '" in caplog.text


@pytest.mark.parametrize(
    ("rows", "reading", "expected"),
    [
        ("02/03/2020,1\n03/03/2020,2", {"date_order": "dmy"}, "2020-03-02,1"),
        ("02/03/2020,1\n02/04/2020,2", {"date_order": "mdy"}, "2020-02-03,1"),
        ("20/03/02,1", {"date_order": "ymd"}, "2020-03-02,1"),
        ("1月1日,2\n12月31日,1", {"year": 2019}, "2019-12-31,1"),
        ("20200302,1.200", {"decimal": "."}, "2020-03-02,1.2"),
        ("20200302,1.200", {}, "2020-03-02,1200"),
        ("20200302,1\n20200303,2", {"counts": "daily"}, "2020-03-03,3"),
    ],
)
def test_an_option_settles_what_the_file_cannot(read, rows, reading, expected):
    assert f"cases,{expected}," in read(f"date,cases\n{rows}\n", reading=reading).to_csv()


def test_a_workbook_with_two_tables_asks_which(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["A note"]}).to_excel(book, sheet_name="Read me", index=False)
        for sheet, cases in (("Old", 1), ("New", 2)):
            pd.DataFrame({"date": ["2020-03-01"], "cases": cases}).to_excel(book, sheet_name=sheet)
    with pytest.raises(InputError, match=r"--sheet Old\n.*\n  --sheet New"):
        load(path)
    assert totals(load(path, reading={"sheet": "New"})) == {"book": [2]}


def test_a_formula_stays_text_on_the_way_out_and_in(cli):
    Path("in.csv").write_text(CLEAN.replace("NA", "=1+1"))
    Path("out.csv").write_text(shown := cli("data", "show", "in.csv").stdout)
    assert "\n'=1+1," in shown and load("out.csv").regions == ["=1+1"]
    assert ",'=1+1," in cli("forecast", "--data", "out.csv", "--model", "flat").stdout


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with RLIMIT_AS")
@pytest.mark.parametrize("name", ["big.csv", "big.xlsx", "big.csv.gz"])
def test_too_much_is_refused_under_a_memory_cap(tmp_path, name):
    path, block = tmp_path / name, bytes(10**6)
    if name.endswith("xlsx"):
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("xl/workbook.xml", "w") as part,
        ):
            part.writelines([block] * 501)
    elif name.endswith("gz"):
        path.write_bytes(gzip.compress(block) * 501)
    else:
        with path.open("wb") as file:
            file.truncate(501 * 10**6)
    capped = """
import resource, runpy
resource.setrlimit(resource.RLIMIT_DATA, (450 * 10**6,) * 2)
runpy.run_module("epilib", run_name="__main__")
"""
    done = subprocess.run(
        [sys.executable, "-c", capped, "data", "show", path],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 2 and "larger than the limit of 500 MB" in done.stderr
