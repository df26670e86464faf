"""From a sheet of any shape to reports: a row for each place and time, a column for each role."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epilib.datasets.reader import headers as h
from epilib.datasets.reader.dates import date_column, date_headers, parse_dates, split
from epilib.datasets.reader.numbers import parse_numbers
from epilib.datasets.reader.options import Reading
from epilib.datasets.reader.sheet import Sheet
from epilib.datasets.regions import english_name, places
from epilib.datasets.table import unguarded
from epilib.errors import InputError

TOTAL = (
    ".*totals?|totale|all(regions|areas|states|provinces|districts|ages|countries)?|both|overall|sum"
    "|national|gesamt|insgesamt|合计|总计|全部|全国|全省"
)


@dataclass(frozen=True, eq=False)
class Reports:
    counts: pd.DataFrame  # `time`, and a column for each role
    labels: pd.DataFrame  # the other columns, by position, as categories; "" where empty
    layout: h.Layout
    sources: dict[str, str]  # the header behind each role


def labels(column: pd.Series) -> pd.Series:
    """Trimmed text, as categories."""
    cells, written = pd.factorize(column)
    names = [unguarded(" ".join(str(name).split())) for name in written]
    codes, uniques = pd.factorize(np.array([*names, ""], object))  # an empty cell has code -1
    return pd.Series(pd.Categorical.from_codes(codes[cells], uniques), column.index)


def without_notes(
    rows: pd.DataFrame, date: int, counts: list[int], header: str, notes: list[str]
) -> pd.DataFrame:
    """Drop empty rows, footnotes, repeated headers, and a total over all days."""
    rows[date] = cells = labels(rows[date])
    suspects = rows[cells.isin([cell for cell in cells.cat.categories if split(cell) is None])]
    if suspects.empty:
        return rows
    text = suspects.astype(object).fillna("").map(lambda cell: str(cell).strip())
    remark = text[date].str.startswith("#") | (text[date] == header)
    summed = text.map(lambda cell: h.fits(TOTAL, cell)).any(axis=1) & ~text[date].str.contains(
        r"\d"
    )
    empty = (text[counts] == "").all(axis=1)
    dropped = text[remark | summed | empty]
    if len(said := dropped.index[(dropped != "").any(axis=1)]):
        notes.append(f"Rows skipped as notes or totals: {len(said)}, from row {said[0]} on.")
    if len(dropped) == len(rows):
        raise InputError("It has a header but no rows with counts. Add a row for each day.")
    return rows.drop(dropped.index)


def _measure_column(others: pd.DataFrame) -> int | None:
    """The column, if any, that says what each row counts."""
    for column, cells in others.items():
        names = [name for name in cells.unique() if name]
        if 0 < len(names) <= 30 and any(
            (c := h.count_in(n)) and c.measure == "confirmed" for n in names
        ):
            return int(column)
    return None


def _spread(values: pd.Series, measures: pd.Series) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """A column for each role, from one of values and one of their names."""
    names = list(measures.unique())
    roles = {role: k for role, k in h.assign(names, {}).roles.items() if role != "date"}
    return {r: values.where(measures == names[k]) for r, k in roles.items()}, {
        r: names[k] for r, k in roles.items()
    }


def read_reports(
    sheet: Sheet, chosen: Mapping[str, str], reading: Reading, notes: list[str]
) -> Reports:
    headers = sheet.headers
    days = [] if chosen.get("date") else date_headers(headers)
    layout = h.assign(headers, chosen, skip=days)
    roles = dict(layout.roles)
    date = roles.pop("date", None)
    if date is None and not days:
        raise h.missing("date", headers)
    rest = [k for k in range(len(headers)) if k not in (date, *roles.values(), *days)]
    across, value = days, None
    if days:
        roles = {role: k for role, k in roles.items() if role == "population"}
        if not layout.places and rest:  # the first column names the rows, whatever its header
            layout = layout._replace(places={rest[0]: "region"})
    elif not roles.keys() - {"population"}:
        value = h.only("confirmed", (k for k in rest if h.fits(h.VALUES, headers[k])), headers)
        known = [k for k in rest if english_name(headers[k]) in places().index]
        if value is None and not layout.places and 2 * len(known) >= max(len(rest), 1):
            across = rest
    numeric = [
        *roles.values(),
        *layout.provincial.values(),
        *across,
        *([] if value is None else [value]),
    ]
    if not numeric or (
        not across and value is None and not roles.keys() & {"confirmed", "new_cases", "active"}
    ):
        raise h.missing("confirmed", headers, ", or with --column new_cases=HEADER if it is daily")

    rest = [k for k in rest if k not in numeric]
    rows = sheet.read([k for k in (date, *layout.places) if k is not None], numeric)
    if days or date is None:
        if (rows := rows[rows[days].notna().any(axis=1)]).empty:
            raise InputError("It has dates but no counts. Fill them in.")
    else:
        rows = without_notes(rows, date, numeric, headers[date], notes)
    numbers = parse_numbers(rows, {k: headers[k] for k in numeric}, reading.decimal, notes)
    # Besides places, only text can tell the rows of one day apart.
    texts = [k for k in rest if k in layout.places or rows[k].dtype.kind not in "f"]
    others = pd.DataFrame(
        {
            k: labels(rows[k])
            for k in texts
            if k in layout.places or rows[k].iloc[:1000].nunique() < 500
        },
        rows.index,
    )
    counts = pd.DataFrame({role: numbers[k] for role, k in roles.items()}, rows.index)
    sources = {role: headers[k] for role, k in roles.items()}
    if date is not None and not days:
        counts["time"], sources["date"] = (
            date_column(rows[date], headers[date], reading, notes),
            headers[date],
        )

    if cities := [k for k, kind in layout.places.items() if kind == "city" and layout.provincial]:
        totals = counts[["time"]].assign(**{r: numbers[k] for r, k in layout.provincial.items()})
        whole = others.astype(str)
        whole[cities[0]] = "Total"
        once = ~pd.concat([totals, whole[list(layout.places)]], axis=1).duplicated()
        counts, others = (
            pd.concat([counts, totals[once]]),
            pd.concat([others, whole[once]]).apply(labels),
        )

    values = counts.get("confirmed") if value is None else numbers[value]
    if across:
        values = pd.Series(
            np.column_stack([numbers[k] for k in across]).ravel(), rows.index.repeat(len(across))
        )
        counts, others = counts.loc[values.index], others.loc[values.index]
        if days:
            cells = {headers[k]: f"Column {k + 1} of the header" for k in days}
            times = pd.Series(parse_dates(cells, reading, notes), list(cells))
            counts["time"] = np.tile(times[[headers[k] for k in days]], len(rows))
            sources["date"] = f"the header, from {headers[days[0]]}"
        else:
            names = pd.Series(np.tile([headers[k] for k in across], len(rows)), values.index)
            others[len(headers)], layout = (
                labels(names),
                layout._replace(places={len(headers): "region"}),
            )
    unnamed = bool(across) or value is not None
    candidates = others if unnamed else others.drop(columns=list(layout.places))
    measure = _measure_column(candidates) if unnamed or roles.keys() == {"confirmed"} else None
    if measure is not None:
        columns, names_of = _spread(values, others.pop(measure))
        counts, sources = counts.assign(**columns), sources | names_of
        layout = layout._replace(
            places={k: kind for k, kind in layout.places.items() if k != measure}
        )
        counts, others = _join_measures(counts, others, list(layout.places))
    elif across:
        counts["confirmed"], sources["confirmed"] = values, "the cells"
    elif unnamed:
        raise h.missing("confirmed", headers, ", or with --column new_cases=HEADER if it is daily")
    return Reports(counts, others, layout, sources)


def _join_measures(
    counts: pd.DataFrame, others: pd.DataFrame, where: list[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row from those that give a place's different counts for one time."""
    roles = [role for role in counts if role not in ("time", "population")]
    keep = counts[roles].notna().any(axis=1).to_numpy()
    both = pd.concat(
        [counts[keep].reset_index(names="row"), others[keep].reset_index(drop=True)], axis=1
    )
    both["role"] = both[roles].notna().idxmax(axis=1)
    both["turn"] = both.groupby([*where, "time", "role"], observed=True).cumcount()
    joined = (
        both.groupby([*where, "time", "turn"], observed=True, as_index=False)
        .first()
        .set_index("row")
    )
    return joined[list(counts)], joined[list(others)]
