"""One reading of a file: the options that it was given, and what it found."""

from __future__ import annotations

import codecs
import datetime
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

MAX_BYTES = 10**9
MAX_UNPACKED_BYTES = 5 * 10**8
MAX_COLUMNS = 5000
THREADS = min(os.cpu_count() or 1, 4)
MAX_CELLS = 5 * 10**7  # in a table that is larger than its file, as when tags become columns
_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class TableWarning(UserWarning):
    """The reader made a judgement that you should check.

    Examples
    --------
    To make it an error:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=TableWarning):
    ...     warnings.warn("Check this.", TableWarning)
    Traceback (most recent call last):
    gblib.tables._reading.TableWarning: Check this.
    """


@dataclass
class Reading:
    """The options are those of `read_table`. Each may also be the text typed for it."""

    file: str
    sheet: Any = None
    cells: Any = None
    encoding: Any = None
    delimiter: Any = None
    decimal: Any = None
    header: Any = None
    variables: Any = None
    date_order: Any = None
    year: Any = None
    missing: Any = ()
    text: Any = ()
    clock: Any = None
    timezone: Any = None
    layout: Any = None
    tag_column: Any = None
    value_column: Any = None
    quality_column: Any = None
    good: Any = ()
    hold: Any = None
    join: Any = None
    join_tolerance: Any = None
    join_options: Any = None
    among_others: bool = False  # whether this is one of several files
    size: int = 0  # in bytes, unpacked
    marks: set[str] = field(default_factory=set)  # decimal marks in columns parsed as numbers
    proven: dict[str, str] = field(default_factory=dict)  # options that the cells settle
    guessed: set[str] = field(default_factory=set)  # options that they need, and do not settle
    units: dict[str, str] = field(default_factory=dict)
    words: dict[str, Counter[str]] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name in OPTIONS:
            if isinstance(getattr(self, name), str) and not getattr(self, name):
                setattr(self, name, None)
        self._choose("decimal", (".", ","))
        self._choose("variables", ("columns", "rows"))
        self._choose("date_order", ("dmy", "mdy", "ymd"))
        self._choose("clock", ("hh:mm", "mm:ss"))
        self._choose("layout", ("wide", "long", "paired"))
        self.good = _listed(self.good)
        self.header, self.year = self._whole("header", 0, 10**7), self._whole("year", 1000, 9999)
        self.missing, self.text = _listed(self.missing), _listed(self.text)
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if not re.fullmatch(r"[\t !#-/:-@\\^_|~]", str(self.delimiter)):
                self.fail(f"delimiter is {self.delimiter!r}. Give one sign, or tab or space.")
        if self.encoding is not None:
            try:
                b"".decode(codecs.lookup(self.encoding).name)
                "a".encode(self.encoding)
            except (LookupError, TypeError):
                self.fail(f"encoding is {self.encoding!r}. Give one such as utf-8 or cp1252.")

    def fail(self, message: str) -> NoReturn:
        raise ValueError(f"{self.file}: {message}") from None

    def note(self, text: str) -> None:
        self.notes.append(text)

    def doubt(self, text: str) -> None:
        """Note something that is also worth a warning."""
        if text not in self.doubts:
            self.notes.append(text)
            self.doubts.append(text)

    def interval(self, name: str, value: Any, timed: bool) -> float:
        """An option's length of time: in seconds, or in the unit of times that are numbers."""
        if isinstance(value, datetime.timedelta):
            value = f"{value.total_seconds():f} s"
        match = re.fullmatch(r"(\d+\.?\d*) ?(ms|[a-z]*?)s??", str(value).strip().lower())
        unit = match and (match[2] or "s" * match[0].endswith("s"))
        if not match or (unit and unit not in _SECONDS):
            self.fail(f"{name} is {value!r}. Give a length of time, such as 90s, 10min or 2h.")
        if unit and not timed:
            self.fail(f"the times are plain numbers. Give {name} in their unit, as a number alone.")
        return float(match[1]) * _SECONDS.get(unit or "s", 1)

    def limit_bytes(self, size: int) -> None:
        if size > MAX_BYTES:
            self.fail(
                f"it unpacks to more than the limit, which is {MAX_BYTES / 1e9:g} GB. Export a "
                "shorter period or fewer columns."
            )

    def limit_cells(self, rows: int, columns: int) -> None:
        if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
            self.fail(
                f"the table would have {rows:,} rows and {columns:,} columns, and the limit is "
                f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Export fewer tags, a shorter "
                "period, or readings at common times."
            )

    def limit_columns(self, count: int) -> None:
        if count > MAX_COLUMNS:
            self.fail(
                f"it has {count:,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer, or "
                'give variables="rows" if each row is a variable.'
            )

    def _choose(self, name: str, choices: Sequence[str]) -> None:
        if getattr(self, name) not in (None, *choices):
            self.fail(f"{name} is {getattr(self, name)!r}. Give {' or '.join(map(repr, choices))}.")

    def _whole(self, name: str, least: int, most: int) -> int | None:
        value = getattr(self, name)
        if value is None:
            return None
        if not re.fullmatch(r"\d{1,9}", str(value)) or not least <= int(value) <= most:
            self.fail(f"{name} is {value!r}. Give a whole number from {least} to {most}.")
        return int(value)


OPTIONS = (
    *("sheet", "cells", "encoding", "delimiter", "decimal", "header", "variables"),
    *("date_order", "year", "missing", "text", "clock", "timezone", "layout", "tag_column"),
    *("value_column", "quality_column", "good", "hold", "join", "join_tolerance", "join_options"),
)


def _listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(";") if item.strip()]
    return [] if value is None else list(value) if isinstance(value, Iterable) else [value]


def quoted(value: object) -> str:
    """A cell or a name as a message shows it: on one line, and not too long."""
    text = str(value)
    return repr(text if len(text) <= 50 else text[:49] + "…")


def some(items: Iterable[str], most: int = 5) -> str:
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
