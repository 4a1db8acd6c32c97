"""`read_table`: from a path to a data frame."""

from __future__ import annotations

import datetime
import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gblib._names import suggest
from gblib._storage import PathLike
from gblib.tables import _checks
from gblib.tables._columns import whole_if_possible
from gblib.tables._files import find_files
from gblib.tables._reading import OPTIONS, Reading, TableWarning, counted, quoted, some
from gblib.tables._several import join as join_by_time
from gblib.tables._several import stack
from gblib.tables._table import read_file
from gblib.tables._timeline import BAD, hold_values, time_columns
from gblib.tables._zones import find_zone, repeated_hour

Interval = str | float | datetime.timedelta
_SHARED = ("timezone", "date_order", "year", "missing")  # These hold for a joined file too.
_ADVICE = re.compile(rf'\b({"|".join(OPTIONS)})="([^"]*)"')


def read_table(
    path: PathLike | Sequence[PathLike],
    *,
    sheet: str | int | None = None,
    cells: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header: int | None = None,
    variables: Literal["columns", "rows"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    year: int | None = None,
    missing: Sequence[str | float] | str = (),
    text: Sequence[str] | str = (),
    clock: Literal["hh:mm", "mm:ss"] | None = None,
    timezone: str | None = None,
    layout: Literal["wide", "long", "paired"] | None = None,
    tag_column: str | None = None,
    value_column: str | None = None,
    quality_column: str | None = None,
    good: Sequence[str | int] | str = (),
    hold: Interval | Mapping[str, Interval] | None = None,
    join: PathLike | Sequence[PathLike] | None = None,
    join_tolerance: Interval | None = None,
    join_options: Mapping[str, Any] | str | None = None,
) -> pd.DataFrame:
    """Read text, a workbook or Parquet into a data frame with a column for each signal.

    The dialect and layout are detected, and the options settle what the file leaves open. The rows
    of one wide table keep their order, and no file is ever changed.

    Parameters
    ----------
    path
        A file; or a folder, pattern or list of files that follow each other in time. The limit is
        1 GB, unpacked, and 5,000 columns. A workbook may unpack to 500 MB.
    sheet
        A sheet's name, or its number from 1. By default, the first that holds a table.
    cells
        Read only this range, such as ``"B5:E33"``.
    encoding, delimiter, decimal
        The file's own. The delimiter may be spelled ``"tab"`` or ``"space"``.
    header
        The row of names, counted from 1, or 0 if there is none.
    variables
        ``"rows"`` if each row of the file is a variable.
    date_order
        How to read a date such as 01/02/2024.
    year
        The year of the first date, if dates have none.
    missing
        Further numbers or words that mean no value: a list, or text with ``;`` between them.
    text
        Columns to keep as written, such as batch labels; likewise a list or text.
    clock
        Whether 07:30 is hours and minutes, or minutes and seconds.
    timezone
        The zone of the file's times, such as ``"America/Chicago"`` or ``"+08:00"``.
    layout
        ``"long"`` for a row for each tag and time, ``"paired"`` for a column of times for each
        tag, or ``"wide"`` to keep the rows as they are.
    tag_column, value_column, quality_column
        The columns of a long table. In a wide one, the quality rates the column before it.
    good
        The words or codes of quality that mean a good reading; a list or text.
    hold
        Fill empty cells with the reading before, up to this age, such as ``"10min"``. For only
        some columns, give ``{"Valve": "8h"}`` or ``"Valve=8h"``. A bad reading ends the hold.
    join, join_tolerance
        Another table, such as a laboratory's. Each of its rows goes to the first row at or after
        its time, if that is no more than the tolerance later.
    join_options
        The options for that table, as a dictionary or as ``"sheet=Lab;hold=4h"``. It shares
        ``timezone``, ``date_order``, ``year`` and ``missing`` unless it is given its own.

    Returns
    -------
    pandas.DataFrame
        Columns of numbers, times or text. Times with an offset, a zone's name or a ``timezone``
        are in UTC. In ``attrs``, ``"notes"`` lists all that was left out, changed or suspected;
        ``"units"``, ``"missing_words"`` and ``"sentinels"`` map columns to what was found in them;
        and ``"dialect"`` says how the file was written.

    Raises
    ------
    ValueError
        If the file holds no table, or can be read in two ways. The message names the option.

    Warns
    -----
    TableWarning
        For each note that rests on a judgement.

    Examples
    --------
    >>> from gblib import datasets
    >>> read_table(datasets.path("gas_furnace")).columns.tolist()
    ['InputGasRate', 'CO2']
    """
    given = locals()
    frame, reading = read(path, {name: given[name] for name in OPTIONS})
    for doubt in reading.doubts:
        warnings.warn(f"{reading.file}: {doubt}", TableWarning, stacklevel=2)
    return frame


def read(
    path: Any, options: Mapping[str, Any], step: float | None = None
) -> tuple[pd.DataFrame, Reading]:
    """`read_table` without its warnings. Held values get a row at least every ``step``."""
    reading = Reading(_name(path), **options)
    if (reading.join is None) != (reading.join_tolerance is None):
        reading.fail(
            "join and join_tolerance go together. Give the other file, and how long after a sample "
            'its row may be, such as join_tolerance="10min".'
        )
    if reading.join is None and reading.join_options is not None:
        reading.fail("join_options are for a joined file. Name that with join.")
    frame = _read_all(path, reading, apart=reading.join)
    if reading.hold is not None:
        frame = hold_values(frame, reading, step)
    if reading.join is not None:
        frame = _joined(frame, reading)
    if reading.hold is not None or reading.join is not None:
        frame = frame.mask(frame.isin(BAD))
    return _described(frame, reading), reading


def _name(path: Any) -> str:
    if isinstance(path, str | os.PathLike):
        return Path(path).name or str(path)
    return some((Path(file).name for file in path), 2)


def _read_all(path: Any, reading: Reading, apart: Any = None) -> pd.DataFrame:
    if reading.timezone is not None and not find_zone(str(reading.timezone)):
        reading.fail(
            f"timezone is {reading.timezone!r}. Give a place such as America/Chicago, an offset "
            "such as +08:00, or UTC."
        )
    reading.timezone = reading.timezone and str(reading.timezone)
    files = find_files(path, reading)
    if apart is not None and len(files) > 1:  # The joined file may lie in the same folder.
        joined = {file.resolve() for file in find_files(apart, Reading(""))}
        files = [file for file in files if file.resolve() not in joined] or files
    if len(files) == 1:
        return read_file(files[0], reading)
    alike = len({file.name for file in files}) < len(files)
    parts = _read_together({str(f) if alike else f.name: f for f in files}, reading)
    told: dict[str, list[str]] = {}
    for name, (_, part) in parts.items():
        reading.found |= part.found
        for note in part.notes:
            told.setdefault(note, []).append(name)
        for column, words in part.words.items():
            reading.words[column] = reading.words.get(column, Counter()) + words
        for column, unit in part.units.items():
            if reading.units.setdefault(column, unit) != unit:
                reading.fail(
                    f"{quoted(column)} is in {unit} in {quoted(name)}, and in "
                    f"{reading.units[column]} before. Convert the files to one unit."
                )
    for note, names in told.items():
        say = reading.doubt if note in parts[names[0]][1].doubts else reading.note
        say(note if len(names) == len(parts) else f"In {some(names, 3)}: {note}")
    reading.found["files"] = len(parts)
    return stack({name: frame for name, (frame, _) in parts.items()}, reading)


def _read_together(
    files: dict[str, Path], reading: Reading
) -> dict[str, tuple[pd.DataFrame, Reading]]:
    """One file that proves the order of dates, or the decimal mark, settles it for the others."""
    options = {name: getattr(reading, name) for name in OPTIONS}
    sizes: dict[str, int] = {}

    def one(name: str, **settled: Any) -> tuple[pd.DataFrame, Reading]:
        part = Reading(name, **options | settled, among_others=True)
        frame = read_file(files[name], part)
        sizes[name] = part.size
        reading.limit_bytes(sum(sizes.values()))
        return frame, part

    parts, failed = {}, {}
    for name in files:
        try:
            parts[name] = one(name)
        except ValueError as error:
            if "it has no rows of data" in str(error):
                reading.doubt(f"Left out {quoted(name)}, which has no rows of data.")
                continue
            if not re.search('(date_order|decimal)="', str(error)):
                raise
            failed[name] = error
    proven: dict[str, str] = {}
    for _, part in parts.values():
        for option, value in part.proven.items():
            if proven.setdefault(option, value) != value:
                proven[option] = ""
    if proven.get("date_order") == "" and not reading.date_order:
        reading.doubt("Some files put the day first, and some the month. Each was read as it is.")
    proven = {option: value for option, value in proven.items() if value}
    if not parts and not failed:
        reading.fail("none of the files has rows of data. Give some with values below the names.")
    names = [name for name in files if name in parts or name in failed]
    for name in names:
        if name in failed and not proven:
            raise failed[name]
        if name in failed:
            parts[name] = one(name, **proven)
        elif guessed := {k: v for k, v in proven.items() if k in parts[name][1].guessed}:
            parts[name] = one(name, **guessed)
    return {name: parts[name] for name in names}


def _joined(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    own = reading.join_options or {}
    if isinstance(own, str):
        items = re.split(rf";\s*(?=(?:{'|'.join(OPTIONS)})\s*=)", own)
        own = {k.strip(): v.strip() for k, _, v in (item.partition("=") for item in items)}
    allowed = [name for name in OPTIONS if not name.startswith("join")]
    for name in own.keys() - allowed:
        reading.fail(f"join_options has no option {name!r}. {suggest(name, allowed)}")
    shared = {name: getattr(reading, name) for name in _SHARED}

    def advice(text: str) -> str:
        return _ADVICE.sub(r'join_options="\1=\2"', text)

    try:
        joined = Reading(_name(reading.join), **shared | dict(own))
        other = _read_all(reading.join, joined)
    except ValueError as error:
        raise ValueError(advice(str(error))) from None
    frame, names = join_by_time(frame, other, reading, joined)
    for note in joined.notes:
        say = reading.doubt if note in joined.doubts else reading.note
        say(f"In {joined.file}: {advice(note)}")
    reading.units |= {names[n]: unit for n, unit in joined.units.items() if n in names}
    reading.words |= {names[n]: words for n, words in joined.words.items() if n in names}
    return frame


def _described(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    values = {str(name): whole_if_possible(column) for name, column in frame.items()}
    if total := sum(reading.words.values(), Counter()):
        shown = (f"{quoted(word)} ({count:,})" for word, count in total.most_common())
        reading.note(f"Made {counted(total.total(), 'cell')} missing: {some(shown)}.")
    if all(column.dtype.kind == "O" for column in values.values()):
        reading.doubt(
            "No column holds numbers. If the table starts further down, give its row of names, "
            'such as header="20"; or give its delimiter.'
        )
    suspected = {name: found for name, v in values.items() if (found := _checks.sentinels(v))}
    _checks.note_sentinels(suspected, reading)
    if (names := time_columns(frame)) and (times := values[names[0]]).dtype.kind == "M":
        times = (times + values[names[1]]).rename(names[0]) if names[1:] else times
        _checks.note_times(names[0], times, reading)
        if told := repeated_hour(times):
            reading.doubt(told)
    frame = pd.DataFrame({name: column.array for name, column in values.items()}, copy=False)
    frame.attrs = {
        "dialect": reading.found,
        "units": {name: unit for name, unit in reading.units.items() if name in values},
        "missing_words": {name: dict(words) for name, words in reading.words.items()},
        "sentinels": {name: list(found) for name, found in suspected.items()},
        "notes": reading.notes,
    }
    return frame
