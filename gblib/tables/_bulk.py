"""Convert the ordinary cells of a column all at once. The rest are left for a closer look."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gblib.tables._numbers import split_number

_SWAP = bytes.maketrans(b".,", b",.")
_PLAIN = r"^[-+]?(\d*\.?\d+([eE][-+]?\d{1,3})?|[1-9]\d{0,2}(,\d{3})+\.\d+)$"
_OPEN = r"^[-+]?[1-9]\d{0,2}\.\d{3}$"  # 1.234, which may be over a thousand


def is_strings(raw: pd.Series) -> bool:
    return isinstance(raw.dtype, pd.ArrowDtype)


def as_series(strings: Any) -> pd.Series:
    return pd.Series(pd.arrays.ArrowExtensionArray(strings))


def objects(raw: pd.Series) -> np.ndarray:
    return raw.to_numpy(object, na_value=None) if is_strings(raw) else raw.to_numpy(object)


def rows_of(raw: pd.Series, rows: np.ndarray) -> pd.Series:
    """``rows`` rise. Taking them by position would first copy all the text into one piece."""
    if len(rows) == len(raw):
        return raw
    if not len(rows) or rows[-1] - rows[0] == len(rows) - 1:
        return raw.iloc[rows[0] : rows[-1] + 1] if len(rows) else raw.iloc[:0]
    wanted = np.zeros(len(raw), bool)
    wanted[rows] = True
    return pd.Series(raw.array[wanted], dtype=raw.dtype)


def spread_sample(raw: pd.Series) -> list[Any]:
    """About twenty filled cells, from top to bottom."""
    filled = raw.array
    if not is_strings(raw) or filled.__arrow_array__().null_count:
        filled = filled.dropna()
    return [filled[k] for k in range(0, len(filled), len(filled) // 20 + 1)]


def opens_like_a_value(raw: pd.Series) -> np.ndarray:
    """Which cells are surely no label. A few values are missed, and never the other way round."""
    if raw.dtype == object:
        return np.array([cell is not None and not isinstance(cell, str) for cell in raw], bool)
    if not is_strings(raw):
        return raw.notna().to_numpy()
    cells = _Strings(raw)
    found = (cells.at(cells.starts) - 43 < 15) & (cells.ends > cells.starts)
    if found.mean() < 0.9:
        found |= _matches(cells.array, r"^\s*[-+(]?\d|^\w{3,9},? .*\d:\d\d")
    return found


def plain_numbers(raw: pd.Series, mark: str) -> tuple[np.ndarray, dict[str, str]]:
    """Return the values, NaN for other cells, and what they say of the decimal ``mark``."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if not is_strings(raw):
        return np.array([cell if type(cell) is float else np.nan for cell in raw]), {}
    cells = _Strings(raw)
    first, last = cells.at(cells.starts), cells.at(cells.ends - 1)
    if (first == 32).any() or (last == 32).any():
        cells = _Strings(as_series(pc.ascii_trim_whitespace(cells.array)))
        first, last = cells.at(cells.starts), cells.at(cells.ends - 1)
    data = cells.data if mark == "." else cells.data.tobytes().translate(_SWAP)
    # Bytes wrap round below zero: these are "+" to "9" at the start, and a digit at the end.
    likely = (first - 43 < 15) & (last - 48 < 10) & (cells.ends > cells.starts)
    strings = cells.rebuilt(data, likely)
    try:
        values = strings.cast(pa.float64())
    except pa.ArrowInvalid:
        likely = _matches(strings, _PLAIN)
        strings = cells.rebuilt(data, likely)
        values = pc.replace_substring(strings, ",", "").cast(pa.float64())
    numbers = np.frombuffer(values.buffers()[1], np.float64, len(values))  # Ours alone, so no copy.
    numbers = np.require(numbers, requirements="W")
    numbers[~likely] = np.nan
    if likely.all() and abs(numbers[0]) >= 2**53 and _matches(strings, r"^-?\d+$").all():
        whole = abs(numbers).max() < 2**63  # Long counters keep their last digits.
        numbers = strings.cast(pa.int64()).to_numpy() if whole else numbers
    for cell in cells.array[:20].to_pylist():
        if cell and (number := split_number(cell)) and number.mark == mark:
            return numbers, {mark: cell}
    if not (np.frombuffer(data, np.uint8) == 46).any():
        return numbers, {}
    unsure = _matches(strings, _OPEN)
    found = {"?": unsure, mark: _matches(strings, r"\.") & ~unsure}
    return numbers, {k: cells.array[hit.argmax()].as_py() for k, hit in found.items() if hit.any()}


def whole_times(raw: pd.Series) -> pd.Series | None:
    """The times, if every cell is ISO 8601, and all or none have an offset."""
    import pyarrow as pa

    if not is_strings(raw):
        if pd.api.types.infer_dtype(raw) not in ("date", "datetime"):
            return None
        times = pd.to_datetime(raw).dt.as_unit("us")
        return times if times.min().year > 1900 else None
    strings = pa.chunked_array(raw.array.__arrow_array__())
    for zone in (None, "UTC"):
        try:
            strings[:50].cast(pa.timestamp("us", zone))  # To fail on every cell is slow.
            times = pd.Series(strings.cast(pa.timestamp("us", zone)).to_numpy(), raw.index)
        except pa.ArrowInvalid:
            continue
        return times.dt.tz_localize(zone) if zone else times
    return None


def peel_minutes(raw: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """Set the minutes and seconds after a date to zero, and return them in microseconds.

    This leaves one distinct cell for each hour, whatever the spelling of the date.
    """
    import pyarrow.compute as pc

    cells = _Strings(as_series(pc.utf8_trim_whitespace(raw.array.__arrow_array__())))
    colon = pc.find_substring(cells.array, ":").fill_null(-1).to_numpy()
    data = np.concatenate([cells.data, np.zeros(20, np.uint8)])
    at = cells.starts + np.maximum(colon, 0)
    live = (colon > 8) & ~((data[at - 2] == ord("2")) & (data[at - 1] == ord("4")))
    for place in (cells.starts, at - 2, at - 3):  # a negative time, or the colon of an offset
        live &= (data[place] != ord("+")) & (data[place] != ord("-"))
    total = np.zeros(len(at), np.int64)
    for size in (60 * 10**6, 10**6):
        tens, ones = data[at + 1] - 48, data[at + 2] - 48
        live &= (data[at] == ord(":")) & (tens < 6) & (ones < 10) & (at + 2 < cells.ends)
        total += live * (10 * tens + ones).astype(np.int64) * size
        data[at[live] + 1] = data[at[live] + 2] = 48
        at = at + 3
    live &= (data[at] == ord(".")) | (data[at] == ord(","))
    for place in range(1, 10):
        live &= (data[at + place] - 48 < 10) & (at + place < cells.ends)
        if not live.any():
            break
        total += live * (data[at + place] - 48).astype(np.int64) * (10**6 // 10**place)
        data[at[live] + place] = 48
    return as_series(cells.rebuilt(data, cells.ends > cells.starts)), total


class _Strings:
    """A column of text as its bytes, with the place of each cell among them."""

    def __init__(self, raw: pd.Series) -> None:
        self.array = raw.array.__arrow_array__().combine_chunks()
        _, offsets, data = self.array.buffers()
        self.offsets = np.frombuffer(offsets, np.int32)[self.array.offset :][: len(raw) + 1]
        first, last = self.offsets[[0, -1]]  # A slice shares its bytes with the rest of a column.
        self.data = np.frombuffer(data[first:last] if last > first else b"\0", np.uint8)
        self.offsets = self.offsets - first if first else self.offsets
        self.starts, self.ends = self.offsets[:-1], self.offsets[1:]

    def at(self, places: np.ndarray) -> np.ndarray:
        return self.data.take(places, mode="clip")

    def rebuilt(self, data: Any, kept: np.ndarray) -> Any:
        import pyarrow as pa

        parts = (self.offsets, data, np.packbits(kept, bitorder="little"))
        return pa.StringArray.from_buffers(len(kept), *map(pa.py_buffer, parts))


def _matches(strings: Any, pattern: str) -> np.ndarray:
    import pyarrow.compute as pc

    found = pc.match_substring_regex(strings, pattern).fill_null(False)
    return found.to_numpy(zero_copy_only=False)
