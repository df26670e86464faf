"""A table written in any form that people use reads back the same."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from epilib import load

NAMES = {
    "utf-8": [
        "NA",
        "湖北",
        "Côte d'Ivoire",
        "Korea, South",
        'a "b"; c',
        "<script>",
        "$x_1$",
        "007",
    ],
    "cp1252": ["NA", "São Tomé", "Conceição", "Île-de-France", "Köln"],
    "gb18030": ["NA", "湖北省", "内蒙古", "A区"],
}
HEADERS = [
    ["region", "date", "confirmed", "deaths", "new_cases", "new_deaths"],
    [
        "Country/Region",
        "Date_reported",
        "Cumulative_cases",
        "TOTAL DEATHS",
        "New cases",
        "daily-deaths",
    ],
    ["provinceName", "updateTime", "confirmedCount", "deadCount", "newCases", "newDeaths"],
]
CHINESE = ["地区", "日期", "累计确诊", "累计死亡", "新增确诊", "新增死亡"]
DATES = [
    "{0:%Y-%m-%d}".format,
    "{0:%Y-%m-%d}T23:30:00-05:00".format,
    "{0:%Y%m%d}".format,
    "{0.month}/{0.day}/{0:%y}".format,
    "{0:%d/%m/%Y} 6:00 PM".format,
    "{0:%d.%m.%Y}".format,
    "{0:%d-%b-%y}".format,
    "{0:%B} {0.day}, {0.year}".format,
    lambda day: str((day - pd.Timestamp("1899-12-30")).days),
]
NUMBERS = [
    str,
    "{:.1f}".format,
    "{:,}".format,
    lambda n: f"{n:,}".replace(",", "."),
    lambda n: f"{n:,}".replace(",", "\N{NO-BREAK SPACE}"),
    lambda n: f"{n:,.2f}".translate(str.maketrans(",.", ".,")),
]


def workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


@settings(max_examples=150, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.data())
def test_every_form_reads_back_the_same(tmp_path_factory, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    encoding = pick("utf-8", "utf-8-sig", "utf-16", "cp1252", "gb18030")
    chinese = encoding != "cp1252"
    names = data.draw(
        st.lists(st.sampled_from(NAMES.get(encoding, NAMES["utf-8"])), min_size=1, unique=True)
    )
    rng = np.random.default_rng(pick(*range(50)))
    days = pd.date_range(pick("2019-12-25", "2020-02-10"), periods=pick(5, 20))
    new = rng.integers(0, pick(9, 5000, 900_000), (len(names), len(days), 2))
    total = new.cumsum(axis=1)

    container = pick("text", "text", "xlsx", "frame")
    typed = container != "text" and pick(False, True)
    date = (
        pd.Timestamp.to_pydatetime
        if typed
        else pick(*DATES, *["{0.year}年{0.month}月{0.day}日".format] * chinese)
    )
    number = int if typed else pick(*NUMBERS)
    region, when, *counts = pick(*HEADERS, *[CHINESE] * chinese)
    shape = pick("totals", "daily", "wide", "parts")
    if shape == "wide":
        header = [region, *map(date, days)]
        rows = [[name, *(number(int(n)) for n in total[k, :, 0])] for k, name in enumerate(names)]
    else:
        values, header = (new, counts[2:]) if shape == "daily" else (total, counts[:2])
        parts = {"": values}
        if shape == "parts":
            parts = {"East": values // 3, "West": values - values // 3}
            parts |= pick({}, {"Total": values}, {"": values})
        header = [region, when, *header, "District"]
        rows = [
            [name, date(day), *(number(int(n)) for n in counted[k, t]), part]
            for k, name in enumerate(names)
            for t, day in enumerate(days)
            for part, counted in parts.items()
        ]
    if pick(False, True):
        rng.shuffle(rows)

    source = tmp_path_factory.getbasetemp() / "form"
    above = pick([], [["Cases by day"], []], [["Updated", "2020-05-01"]])
    untidy = [*above, header, *rows[:2], *pick([], [[]], [[""] * len(header)]), *rows[2:]]
    if container == "frame":
        source = pd.DataFrame(rows, columns=header)
    elif container == "xlsx":
        source.write_bytes(workbook(untidy))
    else:
        pad, text = pick("{}", " {} "), io.StringIO()
        writer = csv.writer(text, delimiter=pick(",", ";", "\t"), lineterminator=pick("\n", "\r\n"))
        writer.writerows([pad.format(cell) for cell in row] for row in untidy)
        source.write_bytes(text.getvalue().encode(encoding))

    cases = load(source, names)
    assert cases.regions == sorted(names)
    for k, name in enumerate(names):
        daily = cases.daily(name)
        assert (
            list(daily.index) == list(days)
            and daily["confirmed"].tolist() == total[k, :, 0].tolist()
        )
        assert shape == "wide" or daily["deaths"].tolist() == total[k, :, 1].tolist()
