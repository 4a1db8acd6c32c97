"""One file as a table with a column for each signal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from gblib.tables import _checks, _long, _workbook, _zones
from gblib.tables._cells import tidy
from gblib.tables._columns import Column, proven_marks
from gblib.tables._decode import to_utf8
from gblib.tables._delimited import Delimited
from gblib.tables._files import file_bytes
from gblib.tables._layout import Layout, find_layout
from gblib.tables._lookup import find_column
from gblib.tables._paired import find_pairs, pair_parts
from gblib.tables._quality import bad_rows, is_known, is_quality
from gblib.tables._reading import THREADS, Reading, quoted, some
from gblib.tables._rows import data_rows
from gblib.tables._sources import Grid, parquet_table, reshaped, text_source
from gblib.tables._timeline import BAD, align, is_days


def read_file(path: Path, reading: Reading) -> pd.DataFrame:
    columns = _columns(*_cells(path, reading), reading)
    if long := _long.find_long(columns, reading):
        tags = _long.split_tags(long, reading)
        others = [c for c in columns if c not in (long.tag, long.value, *long.qualities)]
        marks = proven_marks([*tags, *others]) | reading.marks
        frame = _frame(others, marks, reading, long.tag.labels())
        bad = pd.Series(False, frame.index)
        for quality in long.qualities:
            bad |= bad_rows(quality, reading)
        values = {c.name: _convert(c, marks, False, reading) for c in tags}
        values = {name: _spoil(v, bad[v.index].to_numpy(), reading) for name, v in values.items()}
        frame, layout = _long.pivot(frame, values, long, reading), "long"
    else:
        marks = proven_marks(columns) | reading.marks
        frame, layout = _frame(columns, marks, reading), "wide"
        pairs = find_pairs(frame, reading)
        for value, quality in _rated(columns, bool(pairs), reading):
            frame[value.name] = _spoil(frame[value.name], bad_rows(quality, reading), reading)
        if pairs:
            parts, time = pair_parts(frame, pairs, reading)
            frame, layout = align(parts, [time], reading), "paired"
    reading.found["decimal"] = reading.decimal or "".join(sorted(marks)) or "."
    reading.proven |= {"decimal": marks.pop()} if len(marks) == 1 else {}
    reading.found["layout"] = layout
    return frame.reset_index(drop=True)


def _cells(path: Path, reading: Reading) -> tuple[Layout, pd.DataFrame]:
    """The names, and the rows of data below them, indexed by their numbers in the file."""
    data = file_bytes(path, reading)
    reading.size = len(data)
    if data[:4] == data[-4:] == b"PAR1":
        return parquet_table(data[:], reading)
    source: Grid | Delimited
    if data[:4] in _workbook.STARTS:
        source = Grid(_workbook.sheet_rows(data[:], reading), reading)
    elif reading.sheet is not None:
        reading.fail("it is a text file, which has no sheets. Leave out the option sheet.")
    else:
        data = to_utf8(data, reading)
        source = text_source(data, reading)
    source = reshaped(source, reading)
    layout = find_layout(source.head, reading)
    header = () if layout.header is None else source.head[layout.header]
    return layout, data_rows(source.body(layout), header, reading)


def _columns(layout: Layout, body: pd.DataFrame, reading: Reading) -> list[Column]:
    if body.empty:
        reading.fail("it has no rows of data. Give a file with values below the names.")
    width = max(body.shape[1], len(layout.names))
    body = body.reindex(columns=range(width)) if width > body.shape[1] else body
    names = dict(enumerate(layout.names))
    kept = [j for j in range(width) if names.get(j) or any(map(tidy, body[j].dropna()))]
    unique = _unique([names.get(j, "") for j in kept], reading)
    keep_text = {find_column(unique, name) for name in reading.text}

    def column(j: int, name: str, raw: pd.Series) -> Column:
        made = Column(name, raw, name in keep_text, reading)
        made.unit = layout.units[j] if j < len(layout.units) else ""
        return made

    with ThreadPoolExecutor(THREADS if len(body) > 10**4 else 1) as pool:
        return list(pool.map(column, kept, unique, [body[j] for j in kept]))


def _unique(given: Sequence[str], reading: Reading) -> list[str]:
    given = [" ".join(name.split()) for name in given]
    names: dict[str, None] = {}
    seen: Counter[str] = Counter()
    taken = set(given)
    for number, base in enumerate(given, 1):
        name = base = base or f"column {number}"
        seen[base] += 1
        while name in names or (name != base and name in taken):
            name = f"{base} ({seen[base]})"
            seen[base] += name in names or name in taken
        names[name] = None
    if repeated := [name for name, count in seen.items() if count > 1]:
        reading.note(
            f"Repeated names were numbered: {some(map(quoted, repeated))}. If tables stand side by "
            'side, take one by its range, such as cells="B5:E33".'
        )
    return list(names)


def _convert(column: Column, marks: set[str], dated: bool, reading: Reading) -> pd.Series:
    converted = column.convert(marks, dated).rename(column.name)
    values, masked = _checks.mask_named(converted, reading)
    if words := column.words + Counter(masked):
        reading.words[column.name] = words
    if column.unit:
        reading.units[column.name] = column.unit
    if reading.hold is None or column.as_text:
        return values
    bad = (values.isna() & converted.notna()).to_numpy(copy=True)
    bad[column.lost] = True
    return _spoil(values, bad, reading)


def _spoil(values: pd.Series, bad: np.ndarray, reading: Reading) -> pd.Series:
    """Make bad readings missing, or mark them, so that nothing is held through them."""
    if reading.hold is None or values.dtype.kind in "mM":
        return values.mask(bad)
    return values.mask(bad, BAD[values.dtype.kind == "O"])


def _frame(
    columns: Sequence[Column], marks: set[str], reading: Reading, tags: pd.Series | None = None
) -> pd.DataFrame:
    """Convert the columns, and change times to UTC where their zone is known."""
    days = [column for column in columns if column.has_days]
    values = {c.name: _convert(c, marks, any(d is not c for d in days), reading) for c in columns}
    zones = {column.name: column.zones for column in columns}
    dates = [name for name, column in values.items() if column.dtype.kind == "M"]
    clocks = [name for name, column in values.items() if column.dtype.kind == "m"]
    written = _zone_column(columns) if dates else None
    for name in dates:
        zone = written if zones[name] is None else zones[name]
        if (clocks or zone is not None or reading.timezone) and is_days(values[name]):
            if not clocks and zones[name] is None:
                continue  # A day is the same day in any zone.
            places = list(values).index
            clock = min(clocks, key=lambda c: abs(places(c) - places(name) - 0.1), default="")
            zone = zones[clock] if zones.get(clock) is not None else zone
            if clock and (zone is not None or reading.timezone):
                reading.note(f"The times in {quoted(clock)} were added to {quoted(name)}.")
                values[name] = (values[name] + values.pop(clock)).rename(name)
                clocks.remove(clock)
        values[name] = _zones.to_utc(values[name], zone, reading, tags)
    for name in clocks:
        if (zone := zones[name]) is not None:
            found = [word.upper() for word in zone.dropna().unique()]
            if len(found) > 1:
                reading.fail(
                    f"{quoted(name)} has times in the zones {some(map(quoted, found))}, and no "
                    f'dates. Add a column of dates, or give text="{name}".'
                )
            reading.units[name] = found[0]
            reading.note(f"The times in {quoted(name)} are in {found[0]}, and were not changed.")
    if reading.timezone and not dates:
        reading.doubt("There are no dates, so timezone changed nothing.")
    return pd.DataFrame(values, copy=False)


def _zone_column(columns: Sequence[Column]) -> pd.Series | None:
    """A column that gives each row's zone, if that changes."""
    for column in columns:
        if column.kind == "text" and tidy(column.raw.iloc[0]).lower() in _zones.NAMES - {"z"}:
            labels = column.labels().astype(str).str.lower()
            if labels.nunique() > 1 and labels.isin(_zones.NAMES).all():
                return labels
    return None


def _rated(columns: list[Column], paired: bool, reading: Reading) -> list[tuple[Column, Column]]:
    """Columns of values, each with the column of quality that follows it."""
    given = _long.named_column(columns, reading.quality_column)
    if reading.layout == "wide" and not given:
        return []
    found = []
    signals = [c for c in columns if c.kind == "number" and not _long.is_time(c)]
    for place, column in enumerate(columns):
        if column not in given and (given or not is_quality(column)):
            continue
        before = [c for c in signals if columns.index(c) < place]
        others = [c for c in signals if c is not column]
        if not (value := before[-1] if before else others[0] if len(others) == 1 else None):
            continue
        rating = "qualit" in column.name.casefold()
        own = column.name.startswith(value.name) or _long.VALUE_NAME.match(value.name)
        words = {word.casefold() for word in column.labels().cat.categories}
        historian = bool(words & {"good", "192"}) and (rating or is_known(column))
        if given or ((paired or own) and historian) or (paired and rating):
            found.append((value, column))
        elif rating and historian and len(words - {""}) > 1:
            reading.doubt(
                f"If {quoted(column.name)} rates the readings of {quoted(value.name)}, give "
                f'quality_column="{column.name}" to make the bad ones missing.'
            )
    return found
