"""From a file's bytes, a workbook or a DataFrame to delimited text in UTF-8."""

import codecs
import csv
import datetime
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilib.errors import InputError, unknown
from epilib.reader.arrow import parquet_text
from epilib.reader.options import Reading

MAX_BYTES = 500_000_000
MAX_CELLS = 20_000_000  # of a workbook, whose size says little about its empty cells
SAVE_AS = "Save the table as CSV or xlsx."
PARQUET = "(Parquet)"  # in place of a sheet's name
NOT_TABLES = {
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF8": "a GIF picture",
    b"%PDF": "a PDF document",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
}


def _written(number: float) -> str:
    """Never with three decimals, which would look like a thousands separator."""
    return f"{number:.10f}".removesuffix(".0000000000")


def _ends(index: pd.Index) -> pd.Index:
    return index.asfreq("D") if isinstance(index, pd.PeriodIndex) else index


def from_frame(frame: pd.DataFrame) -> Iterator[tuple[str, bytes]]:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.rename_axis(frame.index.name or "date")
    elif not any(frame.index.names) and pd.api.types.is_string_dtype(frame.index):
        frame = frame.rename_axis("region")
    # A week or a month is dated by its last day.
    frame = frame.set_axis(_ends(frame.index))
    if (spans := [isinstance(kind, pd.PeriodDtype) for kind in frame.dtypes]).count(True):
        frame = frame.copy()
        for k in np.flatnonzero(spans):
            frame.isetitem(k, _ends(pd.PeriodIndex(frame.iloc[:, k])))
    labelled = any(name and name not in frame for name in frame.index.names)
    yield "", frame.to_csv(index=labelled, float_format=_written).encode()


def from_file(path: Path, reading: Reading, notes: list[str]) -> Iterator[tuple[str, bytes]]:
    """The name and text of each sheet. Anything but a workbook has one, without a name."""
    try:
        _require_small(path.stat().st_size, "It is")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1) if not path.is_file() else file.read()
        _require_small(len(raw), "It is")
        if raw.startswith(b"\x1f\x8b"):
            raw = _gunzip(raw)
        if raw.startswith(b"PAR1"):
            yield PARQUET, parquet_text(raw, MAX_BYTES)
            return
        if raw.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            _require_small(sum(part.file_size for part in archive.infolist()), "Unzipped, it is")
            if "xl/workbook.xml" in archive.namelist():
                yield from _sheets(raw, reading.sheet)
                return
            tables = [n for n in archive.namelist() if re.search(r"(?i)(^|/)\w[^/]*\.[ct]sv$", n)]
            if len(tables) != 1:
                raise InputError(f"It is an archive with {len(tables)} CSV files. {SAVE_AS}")
            raw = archive.read(tables[0])
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"It is a damaged or locked archive ({error}). {SAVE_AS}") from None
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    yield "", _utf8(raw, reading.encoding, notes)


def _require_small(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} larger than the limit of {MAX_BYTES // 10**6} MB. "
            "Keep only the regions and columns that you need."
        )


def _gunzip(raw: bytes) -> bytes:
    with gzip.open(io.BytesIO(raw)) as file:  # measured first, so that too much is never held
        while file.read(2**22):
            _require_small(file.tell(), "Unzipped, it is")
    return gzip.decompress(raw)


def _sheets(raw: bytes, wanted: str | None) -> Iterator[tuple[str, bytes]]:
    import openpyxl

    def text(cell: Any) -> Any:
        if isinstance(cell, datetime.date):
            return cell.isoformat()
        return _written(cell) if isinstance(cell, float) else cell

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and drawings that it skips
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            if wanted is not None and wanted not in book.sheetnames:
                raise unknown("sheet", wanted, book.sheetnames)
            texts = []
            for sheet in [book[wanted]] if wanted else book.worksheets:
                sheet.reset_dimensions()  # some programs state a wrong size
                writer, cells = csv.writer(out := io.StringIO()), 0
                for row in sheet.iter_rows(values_only=True):
                    if (cells := cells + len(row) + 1) > MAX_CELLS:
                        raise InputError(f"It has over {MAX_CELLS:,} cells. Save it as CSV.")
                    writer.writerow(map(text, row))
                texts.append((sheet.title, out.getvalue().encode()))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its XML parser meets
        raise InputError(f"It is a damaged workbook ({error}). {SAVE_AS}") from None
    yield from texts


def _utf8(raw: bytes, encoding: str | None, notes: list[str]) -> bytes:
    for signature, kind in NOT_TABLES.items():
        if raw.startswith(signature):
            raise InputError(f"It is {kind}, not a table. {SAVE_AS}")
    name = encoding or _encoding(raw)
    if not name.startswith(("utf-16", "utf-32")) and b"\0" in raw[:100_000]:
        raise InputError(f"It is not text. {SAVE_AS}")
    try:
        text = raw if name == "ascii" and not encoding else raw.decode(name).encode()
    except (UnicodeError, LookupError):
        raise InputError(f"It is not {name} text. Name its encoding with --encoding.") from None
    if name in ("gb18030", "cp1252") and not encoding:
        notes.append(f"The text is not Unicode, and was read as {name}; --encoding names another.")
    return text.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = raw[:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) > len(raw[:4000]) / 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if raw.isascii():
        return "ascii"
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        sample = raw[: max(error.end, 10**6)].decode(errors="replace")
        # By chance, other encodings give valid UTF-8 too, but less often than they fail.
        if 3 * sample.count("\ufffd") < len(re.findall(r"[^\x00-\x7f\ufffd]", sample)):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"Line {line} is not UTF-8, unlike the rest. Type it again.") from None
    else:
        return "utf-8"
    with suppress(UnicodeDecodeError):
        if _looks_chinese(raw.decode("gb18030")):
            return "gb18030"
    return "cp1252"


def _looks_chinese(text: str) -> bool:
    """Accented letters, misread as GB18030, give rare characters inside Latin words."""
    if text.startswith("\ufeff"):
        return True
    found = re.finditer(r"([A-Za-z]?)([^\x00-\x7f]+)([A-Za-z]?)", text)
    runs = {match.groups() for match, _ in zip(found, range(10_000), strict=False)}
    common = [
        b"?" not in run.encode("gb2312", "replace")
        and (len(run) > 1 or re.fullmatch("[A-Z]?", before + after) is not None)
        for before, run, after in runs
    ]
    return sum(common) >= 0.5 * len(common)
