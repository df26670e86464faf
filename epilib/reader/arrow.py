"""What pyarrow does: it unpacks Parquet, and reads long, regular text several times faster."""

import io
from collections.abc import Iterable

import pandas as pd

from epilib.errors import InputError

ROWS_AT_ONCE = 65_536


def regular_rows(
    text: bytes, start: int, delimiter: str, width: int, texts: Iterable[int]
) -> pd.DataFrame | None:
    """Numbers, and categories of text. None where only pandas can read it, or say what is wrong."""
    try:
        import pyarrow as pa
        from pyarrow import csv
    except ImportError:
        return None
    words, quoted = pa.dictionary(pa.int32(), pa.string()), b'"' in text
    try:
        table = csv.read_csv(
            pa.BufferReader(memoryview(text)[start:]),
            csv.ReadOptions(column_names=[*map(str, range(width))]),
            csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            csv.ConvertOptions(
                column_types={str(column): words for column in texts},
                null_values=[""],
                strings_can_be_null=True,
                auto_dict_encode=True,
                auto_dict_max_cardinality=2**30,
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = {}
    for k, column in enumerate(table.columns):
        if column.type not in (words, pa.int64(), pa.float64(), pa.null()):
            return None
        columns[k] = (column.cast(pa.float64()) if column.type == pa.null() else column).to_pandas()
        # pandas opens a quotation after a space, and refuses one that is never closed.
        names = columns[k].cat.categories if column.type == words else pd.Index([], dtype=str)
        if names.str.contains('^ +"|^ +$|\n').any():
            return None
    return pd.DataFrame(columns, copy=False)


def parquet_text(raw: bytes, most_bytes: int) -> bytes:
    """A Parquet file as CSV, within the limits of any other file."""
    try:
        import pyarrow as pa
        from pyarrow import compute, csv, parquet
    except ImportError:
        raise InputError(
            "It is Parquet, which needs pyarrow. Install that, or save the table as CSV."
        ) from None

    def require_small(size: int) -> None:
        if size > most_bytes:
            raise InputError(
                f"Unpacked, it is larger than the limit of {most_bytes // 10**6} MB. "
                "Keep only the regions and columns that you need."
            )

    def text_size(column: pa.Array) -> int:
        if not pa.types.is_dictionary(column.type):
            return 0
        lengths = compute.binary_length(column.dictionary).take(column.indices)
        return compute.sum(lengths).as_py() or 0

    try:
        about = parquet.read_metadata(pa.BufferReader(raw))
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        require_small(about.num_rows * about.num_columns * 2)  # a digit and a comma for each cell
        require_small(sum(group.total_byte_size for group in groups))
        fields = about.schema.to_arrow_schema()
        names = [field.name for field in fields if not pa.types.is_nested(field.type)]
        # Text stays a dictionary until it is measured: one long word may fill every row.
        file = parquet.ParquetFile(pa.BufferReader(raw), read_dictionary=names)
        text = io.BytesIO()
        for batch in file.iter_batches(ROWS_AT_ONCE, columns=names):
            require_small(text.tell() + sum(map(text_size, batch.columns)))
            csv.write_csv(batch, text, csv.WriteOptions(include_header=not text.tell()))
        require_small(text.tell())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"It is a damaged Parquet file ({error}). Save it again.") from None
    return text.getvalue()
