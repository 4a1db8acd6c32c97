"""Several files as one table: exports that follow each other, and a file joined by time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gblib.tables._checks import duration
from gblib.tables._reading import Reading, counted, quoted, some
from gblib.tables._timeline import (
    BAD,
    ages,
    batch_columns,
    refuse_repeated_hour,
    seconds,
    time_columns,
    with_one_time,
)


def stack(files: dict[str, pd.DataFrame], reading: Reading) -> pd.DataFrame:
    """Put files in order of time. What they overlap in is kept once, from the later one."""
    timed = {name: with_one_time(frame, reading) for name, frame in files.items()}
    reading.notes[:] = dict.fromkeys(reading.notes)
    _, time = next(iter(timed.values()))
    dated = [bool(own) and frame[own].dtype.kind == "M" for frame, own in timed.values()]
    if any(dated) and not all(dated):
        name = list(files)[dated.index(False)]
        reading.fail(f"{quoted(name)} has no dates, and other files have. Give a closer pattern.")
    if all(dated):
        files = {name: frame.rename(columns={own: time}) for name, (frame, own) in timed.items()}
    names = _same_columns(files, reading)
    rows = sum(map(len, files.values()))
    if rows * len(names) > 2 * sum(frame.size for frame in files.values()):
        reading.limit_cells(rows, len(names))
    if not all(dated):
        label = "file" if "file" not in names else "file (2)"
        reading.doubt(
            f"The files have no dates, so they follow each other in order of name, and overlaps "
            f"are kept. The column {quoted(label)} tells them apart."
        )
        return pd.concat([f.assign(**{label: n}) for n, f in files.items()], ignore_index=True)
    if lost := sum(int(frame[time].isna().sum()) for frame in files.values()):
        reading.doubt(f"Left out {counted(lost, 'row')} with no time.")
    files = {name: frame[frame[time].notna()] for name, frame in files.items()}
    frames = sorted(files.values(), key=lambda frame: (frame[time].min(), frame[time].max()))
    keys = [time, *(n for n in batch_columns(names, reading) if all(n in f for f in frames))]
    for frame in frames:
        refuse_repeated_hour(frame[time], reading)
    table = pd.concat(frames, ignore_index=True).reindex(columns=names)
    turn = np.concatenate([frame.groupby(keys, dropna=False).cumcount() for frame in frames])
    row = table.groupby([*keys, turn], dropna=False).ngroup()
    shared = row.duplicated(keep=False)
    overlap = table[shared]
    sound = overlap.mask(overlap.isin(BAD)).groupby(row[shared])
    differs = (sound.nunique() > 1).rename(index=sound[time].first())
    if (clashes := differs.any(axis=1)).any():
        refuse_repeated_hour(overlap[time][overlap[time].isin(clashes.index[clashes])], reading)
        where = f"{quoted(differs.any().idxmax())} at {clashes.idxmax()}"
        if clashes.sum() > max(3, min(map(len, frames)) / 2):
            reading.fail(
                f"the files give different values for the same times, first {where}, so they are "
                "not parts of one record. Give a closer pattern, or add one to another with join."
            )
        reading.doubt(
            f"The files disagree in {counted(clashes.sum(), 'row')} of their overlap, first "
            f"{where}. The value of the file that starts later was taken."
        )
    merged = sound.last().fillna(overlap.groupby(row[shared]).last())
    table = pd.concat([table[~shared].set_axis(row[~shared]), merged]).sort_index()
    reading.note(
        f"Put {counted(len(files), 'file')} in order of time, and left out "
        f"{counted(len(overlap) - len(merged), 'row')} in which they overlap."
    )
    return table.reset_index(drop=True)


def _same_columns(files: dict[str, pd.DataFrame], reading: Reading) -> list[str]:
    names = list(dict.fromkeys(name for frame in files.values() for name in frame))
    for name in names:
        filled = {file: f[name] for file, f in files.items() if name in f and f[name].count()}
        kinds = {_kind(column): file for file, column in filled.items()}
        if len(kinds) > 1:
            found = " and ".join(f"{kind} in {quoted(file)}" for kind, file in kinds.items())
            zoned = any("zone" in kind for kind in kinds)
            remedy = 'a zone, such as timezone="Europe/Berlin"' if zoned else f'text="{name}"'
            reading.fail(f"{quoted(name)} holds {found}. Give {remedy}, or a closer pattern.")
        for file, frame in files.items():  # An empty column would change the type of the others.
            if filled and name in frame and file not in filled:
                frame[name] = next(iter(filled.values())).iloc[:0].reindex(frame.index)
    if partial := [name for name in names if not all(name in frame for frame in files.values())]:
        reading.doubt(f"Only some of the files have {some(map(quoted, partial))}.")
    return names


def _kind(column: pd.Series) -> str:
    if column.dtype.kind == "M":
        return "times with a zone" if column.dt.tz else "dates"
    return {"m": "clock times", "O": "text"}.get(column.dtype.kind, "numbers")


def join(
    frame: pd.DataFrame, other: pd.DataFrame, reading: Reading, joined: Reading
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Put each row of ``other`` in the first row at or after its time. Return its new names too."""
    other, own = with_one_time(other, joined)
    names = time_columns(frame)
    if not names or not own:
        lacking = reading.file if not names else joined.file
        reading.fail(f"join needs times, and {quoted(lacking)} has none. Name that column Time.")
    times = frame[names[0]] + frame[names[1]] if names[1:] else frame[names[0]]
    if _kind(times) != _kind(other[own]):
        reading.fail(
            f"it has {_kind(times)}, and {quoted(joined.file)} has {_kind(other[own])}. If one "
            'lacks only its zone, give that, such as timezone="Europe/Berlin".'
        )
    refuse_repeated_hour(times, reading)
    refuse_repeated_hour(other[own], joined)
    timed = times.dtype.kind in "mM"
    tolerance = reading.interval("join_tolerance", reading.join_tolerance, timed)
    if times.dtype.kind == "M" and other[own].dt.normalize().equals(other[own]):
        reading.doubt(
            f"{quoted(joined.file)} gives days and no times, so each sample counts from midnight, "
            "which may be before it was taken."
        )
    other = other.sort_values(own, kind="stable", ignore_index=True)
    ticks, taken = (seconds(column, times.min()) for column in (times, other.pop(own)))
    if times.dtype.kind != "M" and (np.diff(ticks) < 0).any():
        reading.fail(f"the times in {quoted(names[0])} start again, so join needs dates.")
    order = np.argsort(ticks, kind="stable")
    at = order[np.minimum(np.searchsorted(ticks[order], taken), len(order) - 1)]
    wait = ticks[at] - taken
    placed = (wait >= 0) & (wait <= tolerance + 1e-7)
    limits = ages(joined.hold, list(other), timed, joined) if joined.hold is not None else {}
    within = duration(tolerance) if timed else f"{tolerance:g}"
    if not placed.any() and not limits:
        reading.fail(
            f"no row of {quoted(joined.file)} has a row here within {within} after it. Check the "
            "dates and zones of both, or give a longer join_tolerance."
        )
    renamed, crowded = {}, 0
    for name, column in other.items():
        new = renamed[name] = f"{name} ({joined.file})" if name in frame else name
        usable = placed & column.notna().to_numpy()
        values = column[usable].set_axis(at[usable])
        crowded += int(values.index.duplicated().sum())
        frame[new] = values[~values.index.duplicated(keep="last")].reindex(frame.index)
        if name in limits and (known := column.notna().to_numpy() & ~np.isnan(taken)).any():
            last = np.searchsorted(taken[known], ticks, "right") - 1
            fresh = (last >= 0) & (ticks - taken[known][last] <= limits[name] + 1e-7)
            frame[new] = frame[new].fillna(column[known].iloc[last].set_axis(frame.index)[fresh])
    reading.note(
        f"Joined {counted(placed.sum(), 'row')} of {quoted(joined.file)}, each to the first row "
        f"at its time or up to {within} later{', and held its values' if limits else ''}."
    )
    if not placed.all():
        reading.doubt(
            f"Left out {counted((~placed).sum(), 'row')} of {quoted(joined.file)} with no row "
            f"here within {within} after it."
        )
    if crowded:
        reading.doubt(
            f"Left out {counted(crowded, 'value')} of {quoted(joined.file)}, because a later one "
            "falls in the same row."
        )
    return frame, renamed
