"""Parse delimited text with pyarrow, and make sure that no cell lands in the wrong column."""

from __future__ import annotations

import csv
import io
import itertools
import mmap
import re
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from gblib.tables._clocks import TIME_WORD
from gblib.tables._dialect import dialect
from gblib.tables._layout import HEAD, Layout, Rows
from gblib.tables._reading import MAX_BYTES, MAX_COLUMNS, THREADS, Reading, counted

_PIECE_BYTES = 2**20
_DECIMAL = re.compile(r"-?\d{1,15}(?:([.,])(\d+))?(?:[eE][-+]?\d+)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:.]{5,15}")


class Delimited:
    """Text with a sign between its cells."""

    def __init__(self, data: bytes | mmap.mmap, delimiter: str, reading: Reading) -> None:
        self.data, self.delimiter, self.reading = data, delimiter, reading
        head: list[list[str]] = []
        self.ends = [0]  # the line on which each row of the head ends
        cells, reader = 0, self._reader()
        for row in self._checked(reader):
            if len(row) > MAX_COLUMNS and reading.variables != "rows" and not reading.cells:
                reading.limit_columns(len(row))
            head.append(row)
            self.ends.append(reader.line_num)
            cells += len(row)
            beyond = len(head) - (reading.header or 0)
            if (beyond >= HEAD and cells > beyond) or (beyond >= 40 and cells > 30_000):
                break
        self.head: Rows = head or [[]]

    def rows(self) -> Iterator[list[str]]:
        return self._checked(self._reader())

    def body(self, layout: Layout) -> pd.DataFrame:
        """Columns of text; or, in a large file, of numbers and times where all cells are such."""
        offset = 0
        for _ in range(self.ends[layout.start]):
            offset = self.data.find(b"\n", offset) + 1 or len(self.data)
        if not re.compile(rb"\S").search(self.data, offset):
            return pd.DataFrame()
        self.has_quotes = self.data.find(b'"', offset) >= 0
        width = len(self.head[layout.start if layout.header is None else layout.header])
        # A space before a quote mark would hide it from the parser.
        hidden = self.has_quotes and self.data.find(b' "', offset) >= 0
        body = None if hidden else self._regular(layout, offset, width)
        if body is None:
            width = self._width(layout, offset)
            padded = self._padded(layout.start, offset, width)
            table = self._parse(padded, [None] * width, self.has_quotes)
            if table is None or (body := _frame([table])) is None:
                self.reading.fail("its cells run together. Check its quote marks.")
        body.index = pd.RangeIndex(layout.start + 1, layout.start + 1 + len(body))
        return body

    def _regular(self, layout: Layout, offset: int, width: int) -> pd.DataFrame | None:
        """Parse pieces side by side, if every line is one row of ``width`` cells."""
        cuts, size = [offset], max(_PIECE_BYTES, width * _PIECE_BYTES // 50)
        while cuts[-1] < len(self.data):
            cuts.append(self.data.find(b"\n", cuts[-1] + size) + 1 or len(self.data))
        typed, mark = self._types(layout, width) if len(cuts) > 2 else ([], "")
        # Status words stand among the numbers more often than among the times.
        dated = [kind if str(kind).startswith("timestamp") else None for kind in typed]
        for types in dict.fromkeys(tuple(t) for t in (typed, dated, [None] * width) if t):
            failed = threading.Event()

            def parse(start: int, end: int, types: Any = types, failed: Any = failed) -> Any:
                if failed.is_set():
                    return None
                table = self._parse(memoryview(self.data)[start:end], types, False, mark)
                if table is None or (
                    self.has_quotes and len(table) != self.data[start : end - 1].count(b"\n") + 1
                ):
                    failed.set()
                return table

            with ThreadPoolExecutor(THREADS) as pool:
                tables = list(pool.map(parse, cuts[:-1], cuts[1:]))
            if not failed.is_set() and (body := _frame(tables)) is not None:
                self.reading.marks |= {mark} if "double" in map(str, types) else set()
                return body
        return None

    def _types(self, layout: Layout, width: int) -> tuple[list[Any], str]:
        """The types that the first rows prove, and their decimal mark. None stands for text."""
        import pyarrow as pa

        rows = [row for row in self.head[layout.start :][:50] if len(row) == width]
        types: list[Any] = [None] * width
        mark = self.reading.decimal or ""
        for j, column in enumerate(zip(*rows, strict=True) if not self.reading.text else ()):
            cells = [str(cell) for cell in column if cell]
            found = [_DECIMAL.fullmatch(cell) for cell in cells]
            own = {match[1] for match in found if match and len(match[2] or "123") != 3}
            timed = TIME_WORD.search("".join(layout.names[j : j + 1]))  # 07.30 may be a clock.
            if cells and all(map(_ISO.fullmatch, cells)):
                types[j] = pa.timestamp("us")
            elif all(found) and len(own) == 1 and mark in ("", *own) and not timed:
                types[j], mark = pa.float64(), own.pop()
        return types, mark if pa.float64() in types else ""

    def _parse(self, data: Any, types: list[Any], line_breaks: bool, mark: str = "") -> Any:
        """Return nothing unless every row has a cell of each of these types."""
        import pyarrow as pa
        from pyarrow import csv as parser

        named = {str(j): kind or pa.string() for j, kind in enumerate(types or [None])}
        block = min(len(data) + 1, 2**24)
        try:
            return parser.read_csv(
                pa.BufferReader(pa.py_buffer(data)),
                parser.ReadOptions(column_names=list(named), block_size=block, use_threads=False),
                parser.ParseOptions(
                    delimiter=self.delimiter,
                    newlines_in_values=line_breaks,
                    ignore_empty_lines=False,
                ),
                parser.ConvertOptions(
                    column_types=named,
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                    decimal_point=mark or ".",
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _padded(self, start: int, offset: int, width: int) -> bytes:
        """The body, with empty cells at the end of each row that is short."""
        if self.has_quotes:
            text = io.StringIO()
            rows = (row + [""] * (width - len(row)) for row in self._unswallowed(start))
            csv.writer(text, delimiter=self.delimiter, lineterminator="\n").writerows(rows)
            return text.getvalue().encode()
        return b"".join(
            np.insert(piece, ends.repeat(width - lengths), ord(self.delimiter)).tobytes()
            for piece, ends, lengths in self._pieces(offset)
        )

    def _width(self, layout: Layout, offset: int) -> int:
        """Return the longest row's length, having made sure that no cell is in the wrong column."""
        named = 0 if layout.header is None else len(self.head[layout.header])
        if not self.has_quotes:
            lengths = np.concatenate([lengths for *_, lengths in self._pieces(offset)])
        else:
            lengths = np.array([len(row) for row in self._unswallowed(layout.start)])
        usual = int(np.bincount(lengths[lengths > 1], minlength=2).argmax()) or 1
        self.reading.limit_columns(int(lengths.max()))
        if len(lengths) * lengths.max() > MAX_BYTES // 4:
            self.reading.limit_cells(len(lengths), int(lengths.max()))
        if named and usual == named + 1 and self._has_row_names(layout, usual):
            layout.names[:], layout.units[:] = ["", *layout.names[:-1]], ["", *layout.units[:-1]]
            self.reading.note("The first column has no name, so the names begin at the second.")
            named += 1
        expected = named or usual
        if lengths.max() > expected:
            rows = itertools.islice(enumerate(self.rows(), 1), layout.start, None)
            for number, row in rows:
                if any(cell.strip() for cell in row[expected:]) and row[0][:1] != "#":
                    self.reading.fail(
                        f"row {number} has {len(row)} cells, but the table has {expected} columns. "
                        f"Put quotes round cells that hold {self.delimiter!r}, or give the right "
                        "delimiter or header."
                    )
        last = max((j + 1 for j, name in enumerate(layout.names) if name), default=expected)
        if (short := (lengths > 1) & (lengths < min(last, expected))).any():
            self.reading.doubt(
                f"Too few cells in {counted(short.sum(), 'row')}, first in row "
                f"{short.argmax() + layout.start + 1}. Those at the end were taken as missing."
            )
        return max(int(lengths.max()), 1)

    def _pieces(self, offset: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Runs of whole lines, with the end of each line and its number of cells."""
        data = np.frombuffer(self.data, np.uint8)
        while offset < len(data):  # A piece at a time, which stays in the processor's cache.
            end = self.data.find(b"\n", offset + 2**18) + 1 or len(data)
            piece, offset = data[offset:end], end
            line_ends = np.flatnonzero(piece == 10)
            if piece[-1] != 10:
                line_ends = np.append(line_ends, len(piece))
            before = np.searchsorted(np.flatnonzero(piece == ord(self.delimiter)), line_ends)
            yield piece, line_ends, np.diff(before, prepend=0) + 1

    def _unswallowed(self, start: int) -> Iterator[list[str]]:
        """The rows from ``start``, stopping at a quote mark that takes in the rows after it."""
        reader, line = self._reader(), 0
        width = max(map(len, self.head))
        for number, row in enumerate(self._checked(reader)):
            if number >= start and reader.line_num > line + 1:
                inner = [part for cell in row for part in cell.split("\n")[1:]]
                last = row[-1].encode()
                unclosed = last.endswith(b"\n") and self.data[-len(last) :] == last
                if unclosed or any(part.count(self.delimiter) >= width - 1 > 0 for part in inner):
                    self.reading.fail(
                        f"the quote mark opened in line {line + 1} is not closed there, and takes "
                        "in the rows below. Close it or remove it."
                    )
            line = reader.line_num
            if number >= start:
                yield row

    def _has_row_names(self, layout: Layout, width: int) -> bool:
        """R writes a label before each row, and no name above those labels."""
        rows = [row for row in self.head[layout.start :] if row]
        labels = [row[0] for row in rows]
        counting = labels == [str(number + 1) for number in range(len(rows))]
        return counting and all(len(row) == width for row in rows) and any(r[-1] for r in rows)

    def _reader(self) -> Any:
        lines = (line[0].decode() for line in re.finditer(rb".*\n|.+", self.data))
        return csv.reader(lines, **dialect(self.delimiter))

    def _checked(self, reader: Any) -> Iterator[list[str]]:
        try:
            yield from reader
        except csv.Error:
            self.reading.fail(
                f"a cell near line {reader.line_num} is longer than {csv.field_size_limit():,} "
                "signs. Look for a quote mark that is not closed, or give the delimiter."
            )


def _frame(tables: list[Any]) -> pd.DataFrame | None:
    """Return nothing if the parser took a word such as NaN for a number, and so hid it."""
    import pyarrow as pa

    def joined(column: Any) -> Any:
        if column.type == pa.string():
            return pd.arrays.ArrowExtensionArray(column)
        values = column.to_numpy()
        hidden = values.dtype.kind == "f" and np.count_nonzero(np.isnan(values)) > column.null_count
        return None if hidden else np.require(values, requirements="W")

    with ThreadPoolExecutor(THREADS) as pool:
        columns = dict(enumerate(pool.map(joined, pa.concat_tables(tables).columns)))
    return None if any(c is None for c in columns.values()) else pd.DataFrame(columns, copy=False)
