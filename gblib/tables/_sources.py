"""The forms that a table's cells come in: delimited text, rows already cut, and Parquet."""

from __future__ import annotations

import itertools
import mmap
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gblib.tables._aligned import aligned_rows
from gblib.tables._bulk import as_series
from gblib.tables._cells import tidy
from gblib.tables._delimited import Delimited
from gblib.tables._dialect import NONE, find_delimiter
from gblib.tables._layout import HEAD, Layout, Rows
from gblib.tables._reading import Reading

_SAMPLE_BYTES = 400_000
_FOR_CELLS = ("sheet", "cells", "header", "delimiter", "encoding")


class Grid:
    """Rows of cells: a sheet, aligned text, or a table that was cropped or turned."""

    def __init__(self, rows: list[list[Any]], reading: Reading) -> None:
        self.all = rows or [[]]
        if reading.variables != "rows" and not reading.cells:
            reading.limit_columns(max(map(len, self.all)))
        filled = next((i for i, row in enumerate(self.all) if any(map(tidy, row))), 0)
        self.head: Rows = self.all[: max(filled, reading.header or 0) + HEAD]

    def rows(self) -> Iterator[list[Any]]:
        return iter(self.all)

    def body(self, layout: Layout) -> pd.DataFrame:
        columns = itertools.zip_longest(*self.all[layout.start :])
        body = pd.DataFrame(dict(enumerate(map(_packed, columns))))
        return body.set_axis(body.index + layout.start + 1)


def _packed(cells: tuple[Any, ...]) -> pd.Series:
    import pyarrow as pa

    types = set(map(type, cells))
    if types == {float}:
        return pd.Series(cells, dtype=float)
    filled = [None if cell == "" else cell for cell in cells]
    if types <= {str, type(None)}:
        return as_series(pa.array(filled, pa.string()))
    return pd.Series(filled, dtype=object)


def parquet_table(data: bytes, reading: Reading) -> tuple[Layout, pd.DataFrame]:
    import pyarrow as pa
    from pyarrow import parquet

    if unfit := [name for name in _FOR_CELLS if getattr(reading, name) is not None]:
        reading.fail(f"it is a Parquet file, which names its columns. Leave out {unfit[0]}.")
    try:
        about = parquet.read_metadata(pa.BufferReader(data))
        reading.limit_cells(about.num_rows, about.num_columns)
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        reading.limit_bytes(size)
        if any(column.path != column.name for column in about.schema):
            reading.fail("some of its columns hold lists or records. Export plain columns.")
        table = parquet.ParquetFile(
            pa.BufferReader(data), read_dictionary=about.schema.names
        ).read()
        stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
        columns = {}
        for name in sorted(table.column_names, key=lambda name: name not in stored):
            column = _from_arrow(table[name], reading)
            if not name.startswith("__index_level_"):
                columns[name] = column
            elif column.dtype.kind not in "iu":  # Row numbers are no data.
                columns["" if "" not in columns else name] = column
    except (pa.ArrowException, OSError, KeyError) as error:
        reading.fail(f"it is no Parquet file of plain columns ({error}). Export it again.")
    reading.found["format"] = "parquet"
    body = pd.DataFrame(dict(enumerate(columns.values())))
    return Layout(list(columns), [], 0, None), body.set_axis(body.index + 1)


def _from_arrow(column: Any, reading: Reading) -> pd.Series:
    import pyarrow as pa
    import pyarrow.compute as pc

    kind, types = column.type, pa.types
    if types.is_dictionary(kind):  # Text is stored once, and may be far larger when spelled out.
        sizes = (pc.binary_length(c.dictionary).take(c.indices) for c in column.chunks)
        reading.limit_bytes(sum(pc.sum(size).as_py() or 0 for size in sizes))
    elif types.is_timestamp(kind) or types.is_date(kind):
        zone = "UTC" if getattr(kind, "tz", None) else None
        return column.cast(pa.timestamp("us", zone), safe=False).to_pandas()
    elif types.is_duration(kind):
        return column.cast(pa.duration("us"), safe=False).to_pandas()
    elif types.is_integer(kind) and not column.null_count and kind != pa.uint64():
        return column.cast(pa.int64()).to_pandas()
    elif types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        return column.cast(pa.float64(), safe=False).to_pandas()
    elif types.is_decimal(kind):
        return column.cast(pa.string()).cast(pa.float64()).to_pandas()
    return as_series(column.cast(pa.string()))


def text_source(data: bytes | mmap.mmap, reading: Reading) -> Grid | Delimited:
    delimiter = reading.delimiter
    if declared := re.match(rb'"?sep=([\t!-~])"?[,;\t]*\n', data):  # Excel's own hint
        delimiter, data = delimiter or declared[1].decode(), data[declared.end() - 1 :]
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    below_titles = sample.split("\n", max((reading.header or 1) - 1, 0))[-1]
    delimiter = delimiter or find_delimiter(below_titles, reading)
    reading.found["delimiter"] = "" if delimiter == NONE else delimiter
    if delimiter == " ":
        if reading.variables != "rows":
            reading.limit_columns(max(len(line.split()) for line in sample.split("\n")))
        return Grid(aligned_rows(data[:].decode(), reading), reading)
    return Delimited(data, delimiter, reading)


def reshaped(source: Grid | Delimited, reading: Reading) -> Grid | Delimited:
    """Apply the options ``cells`` and ``variables``."""
    if not reading.cells and reading.variables != "rows":
        return source
    rows = list(source.rows())
    if reading.cells:
        from openpyxl.utils.cell import range_boundaries

        try:
            left, top, right, bottom = range_boundaries(str(reading.cells).upper())
        except ValueError:
            reading.fail(f"cells is {reading.cells!r}. Give a range such as B5:E33 or B:E.")
        # Rows above the range are blanked, so that messages keep the file's own row numbers.
        above = (top or 1) - 1
        rows = [[]] * above + [row[(left or 1) - 1 : right] for row in rows[above:bottom]]
    if reading.variables == "rows":
        sizes = [sum(bool(tidy(cell)) for cell in row) for row in rows]
        rows = [row for row, size in zip(rows, sizes, strict=True) if size > 1]  # no titles
        reading.limit_columns(len(rows))
        rows = list(map(list, itertools.zip_longest(*rows)))
        reading.note("Each row of the file became a column. Row numbers below count its columns.")
    reading.limit_columns(max(map(len, rows), default=0))
    return Grid(rows, reading)
