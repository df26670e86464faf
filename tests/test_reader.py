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
        ("date,confirmed\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\xff", "not UTF-8"),
        ("date,total\n2020-03-01,4\n", "--column confirmed=HEADER"),
        ("date,confirmed,Confirmed\n2020-03-01,4,5\n", "Two columns"),
        (CLEAN.replace("1500", "many"), "Row 3, column 'confirmed': 'many'"),
        (CLEAN.replace("1200", "1.200"), "'1.200' is not a plain number"),
        (CLEAN.replace("1500", "1,500"), "Row 3 has more cells"),
        (CLEAN.replace("2020-03-02", "02/03/2020"), "Row 3: '02/03/2020' is not a date"),
        (CLEAN.replace("03-02", "03-01"), "two rows for 2020-03-01"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_spellings_of_one_region_are_joined_unless_they_share_a_day(read):
    rows = "region,date,confirmed\nanhui.,20200301,1\nAnhui,20200302,2\nAnhui,20200303,4\n"
    assert read(rows).daily("Anhui")["confirmed"].tolist() == [1, 2, 4]
    assert read(rows.replace("0301", "0302")).regions == ["Anhui", "anhui."]
