"""Put readings that have times of their own into one table."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gblib.tables._clocks import TIME_WORD
from gblib.tables._layout import TIME_NAME
from gblib.tables._lookup import find_column
from gblib.tables._reading import Reading, counted, quoted, some
from gblib.tables._zones import repeated_hour

BATCH_NAME = re.compile(
    r"(?i)^(batch|lot|run|charge|campaign|experiment|trial|survey|批次|批号)"
    r"[ _]?(id|no\.?|nr\.?|number)?$"
)


def time_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that give the time: none, one, or a date and a clock time."""
    dates, clocks = ([str(n) for n, t in frame.dtypes.items() if t.kind == kind] for kind in "Mm")
    if dates and clocks and is_days(frame[dates[0]]):
        return [dates[0], clocks[0]]
    numbers = [str(name) for name, dtype in frame.dtypes.items() if dtype.kind in "iuf"]
    named = [*filter(TIME_NAME.match, numbers), *filter(TIME_WORD.fullmatch, numbers)]
    named.sort(key=lambda name: bool(re.match(r"T\b", name)))  # T is a temperature, as a rule.
    return [*dates, *clocks, *named][:1]


def is_days(times: pd.Series) -> bool:
    return times.dropna().equals(times.dropna().dt.normalize())


def with_one_time(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, str]:
    """Add a clock column to its dates. Return the table, and the name of its time, if any."""
    names = time_columns(frame)
    if names[1:]:
        reading.note(f"The times in {quoted(names[1])} were added to {quoted(names[0])}.")
        frame = frame.assign(**{names[0]: frame[names[0]] + frame[names[1]]}).drop(columns=names[1])
    return frame, names[0] if names else ""


def refuse_repeated_hour(times: pd.Series, reading: Reading) -> None:
    if told := repeated_hour(times):
        reading.fail(told)


def batch_columns(names: Sequence[str], reading: Reading) -> list[str]:
    """The columns that tell runs apart: those named so, and those to be kept as written."""
    kept = set()
    for name in reading.text:
        try:
            kept.add(find_column(names, name))
        except ValueError:  # It was a column of another kind.
            continue
    return [name for name in names if name in kept or BATCH_NAME.match(name)]


def align(parts: Sequence[pd.DataFrame], keys: list[str], reading: Reading) -> pd.DataFrame:
    """One row for each time of any part. ``keys`` are batch labels, if any, and then the time.

    Readings of one part at one time keep a row each, so that none is averaged or lost.
    """
    time, kept, lost, again = keys[-1], [], 0, 0
    for part in parts:
        untimed = part[time].isna()
        lost += int(part[untimed].drop(columns=keys).notna().any(axis=1).sum())
        kept.append(part[~untimed])
        refuse_repeated_hour(kept[-1][time], reading)
    if all(part[time].dtype.kind == "m" for part in kept) and not keys[1:]:
        kept = _past_midnight(kept, time, reading)
    if lost:
        reading.doubt(f"Left out {counted(lost, 'row')} with a value and no time.")
    turns = []
    for part in kept:
        repeats = int(part.duplicated(keys).sum())
        turn = part.groupby(keys, dropna=False).cumcount() if repeats else np.zeros(len(part), int)
        turns.append(np.asarray(turn))
        again += repeats
    if again:
        reading.doubt(
            f"A tag has more than one reading at a time in {counted(again, 'case')}. Each has a "
            "row of its own."
        )
    stamps = pd.concat([part[keys] for part in kept], ignore_index=True)
    order = [pd.factorize(stamps[key], use_na_sentinel=False)[0] for key in keys[:-1]]
    order = [stamps[time], *order] if stamps[time].dtype.kind == "M" else [*order, stamps[time]]
    rows = stamps.groupby([*order, np.concatenate(turns)]).ngroup().to_numpy()
    first = np.unique(rows, return_index=True)[1]
    reading.limit_cells(len(first), sum(part.shape[1] - len(keys) for part in kept) + len(keys))
    columns = dict(stamps.iloc[first].reset_index(drop=True).items())
    for part, at in zip(kept, np.split(rows, np.cumsum(list(map(len, kept)))), strict=False):
        columns |= part.drop(columns=keys).set_axis(at).reindex(range(len(first))).items()
    return pd.DataFrame(columns)


def _past_midnight(parts: list[pd.DataFrame], time: str, reading: Reading) -> list[pd.DataFrame]:
    """Let clocks with no dates run on, so that sorting keeps their order."""
    day = pd.Timedelta(days=1)
    passed = [(part[time].diff() < -day / 2).cumsum() for part in parts]
    starts = [part[time].iloc[0] for part, days in zip(parts, passed, strict=True) if days.any()]
    if not starts or any(part[time].max() > day for part in parts):
        return parts
    reading.note("The clock passes midnight, and runs on from 24:00.")
    late = [int((part[time].iloc[:1] < max(starts) - day / 2).any()) for part in parts]
    return [
        part.assign(**{time: part[time] + day * (days + first)})
        for part, days, first in zip(parts, passed, late, strict=True)
    ]


def ages(hold: object, names: list[str], timed: bool, reading: Reading) -> dict[str, float]:
    """Read the option ``hold``: one age for all columns, or an age for each that it names."""
    if isinstance(hold, str) and "=" in hold:
        hold = dict(item.rpartition("=")[::2] for item in hold.split(";") if item.strip())
    given = hold if isinstance(hold, dict) else dict.fromkeys(names, hold)
    return {
        str(find_column(names, n)): reading.interval("hold", a, timed) for n, a in given.items()
    }


def seconds(times: pd.Series, origin: object) -> np.ndarray:
    elapsed = times - origin
    return (elapsed.dt.total_seconds() if elapsed.dtype.kind == "m" else elapsed).to_numpy(float)


def hold_values(frame: pd.DataFrame, reading: Reading, step: float | None) -> pd.DataFrame:
    """Fill empty cells with the last reading, up to its age. A bad reading ends the hold.

    With ``step``, a row is first added at each multiple of it where a value can still be held.
    """
    names = time_columns(frame)
    if not names:
        reading.fail("hold needs a column of times, and none was found. Name that column Time.")
    if step:
        frame, time = with_one_time(frame, reading)
        names = [time]
    batches = batch_columns([name for name in frame if name not in names], reading)
    held = [n for n in frame if n not in (*names, *batches) and frame[n].dtype.kind not in "mM"]
    limits = ages(reading.hold, held, frame[names[0]].dtype.kind in "mM", reading)
    if step and not batches:
        frame = _with_steps(frame, names[0], step, max(limits.values(), default=0), reading)
    times = frame[names[0]] + frame[names[1]] if names[1:] else frame[names[0]]
    refuse_repeated_hour(times, reading)
    ticks = seconds(times, times.min())
    runs = frame.groupby(batches, dropna=False).ngroup().to_numpy() if batches else ticks > np.inf
    if times.dtype.kind != "M" and 0 < (back := np.diff(ticks, prepend=0) < 0).mean() < 0.5:
        runs = runs * len(runs) + back.cumsum()  # Elapsed time starts again with each run.
    order = np.lexsort((ticks, runs))
    ticks, runs, counts = ticks[order], runs[order], {}
    for name, age in limits.items():
        present = frame[name].notna().to_numpy()[order]
        last = np.maximum.accumulate(np.where(present, np.arange(len(order)), 0))
        fill = ~present & present[last] & (runs == runs[last]) & (ticks - ticks[last] <= age + 1e-7)
        source = np.arange(len(order))
        source[order[fill]] = order[last[fill]]
        frame[name] = frame[name].array.take(source)
        counts[name] = int((~frame[name].isin(BAD)).to_numpy()[order[fill]].sum())
    shown = some(f"{quoted(name)} ({count:,})" for name, count in counts.items() if count)
    reading.note(
        f"Filled empty cells with the reading before: {shown or 'none was recent enough'}."
    )
    return frame


BAD = (np.inf, "\0")  # Until values have been held, these stand for a bad number and a bad text.


def _with_steps(
    frame: pd.DataFrame, time: str, step: float, age: float, reading: Reading
) -> pd.DataFrame:
    refuse_repeated_hour(frame[time], reading)
    origin = frame[time].min()
    ticks = np.unique(seconds(frame[time].dropna(), origin))
    reading.limit_cells(int(ticks[-1] / step), frame.shape[1])
    grid = np.arange(int(ticks[-1] / step) + 1) * step
    since = grid - ticks[np.searchsorted(ticks, grid + 1e-7, "right") - 1]
    grid = grid[(since > 1e-7) & (since <= age)]
    timed = frame[time].dtype.kind in "mM"
    added = origin + (pd.to_timedelta(grid.round(6), unit="s").as_unit("us") if timed else grid)
    frame = pd.concat([frame, pd.DataFrame({time: added})])
    return frame.sort_values(time, kind="stable", ignore_index=True)
