"""Turn users' tables into checked arrays, and cut them where time or an input has a gap."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gblib._errors import floats
from gblib._names import suggest

Array = NDArray[np.float64]
Table: TypeAlias = pd.DataFrame | Mapping[str, Any]
_GAP = 3.5  # A continuous model bridges up to two lost rows.
_JITTER = 0.25  # A discrete model accepts this much relative error in its step.


class Run(NamedTuple):
    time: Array  # (samples,)
    values: Array  # (states + inputs, samples, points)

    def rows(self, start: int, stop: int | None = None) -> Run:
        return Run(self.time[start:stop], self.values[:, start:stop])


def tables(runs: Table | Sequence[Table]) -> list[Table]:
    found = list(runs) if isinstance(runs, list | tuple) else [runs]
    if not found or not all(isinstance(run, pd.DataFrame | Mapping) for run in found):
        raise ValueError("Give a data frame, a dict of arrays by name, or a list of those.")
    return found


def read(table: Table, names: Sequence[str], time: str | float, points: int) -> Run:
    """Return the named columns of one run. ``time`` is a column's name or the step."""
    columns = [_numbers(_column(table, name), name) for name in names]
    count = len(columns[0])
    for name, column in zip(names, columns, strict=True):
        if not count or column.shape not in ((count,), (count, 1), (count, points)):
            wanted = f"({count},)" if points == 1 else f"({count},) or ({count}, {points})"
            raise ValueError(f"{name!r} has shape {column.shape}. Give {wanted}, with some rows.")
    values = np.array([np.broadcast_to(c.reshape(count, -1), (count, points)) for c in columns])
    if not isinstance(time, str):
        return Run(np.arange(count, dtype=np.float64) * float(time), values)
    stamps = pd.Index(_column(table, time))
    if stamps.dtype.kind in "Mm":
        stamps = (stamps - stamps[0]).total_seconds()
    clock = _numbers(stamps, time)
    if len(clock) != count:
        raise ValueError(f"{time!r} has {len(clock)} rows and {names[0]!r} {count}. Match them.")
    if (wrong := np.flatnonzero(~(np.diff(clock) > 0))).size:
        raise ValueError(
            f"{time!r} does not rise at row {wrong[0] + 1}. Sort the rows, drop repeated or "
            "missing times, and pass separate runs as a list."
        )
    return Run(clock, values)


def breaks(run: Run, dt: float, discrete: bool) -> NDArray[np.bool_]:
    """Mark the intervals that are not an ordinary step of a run sampled every ``dt``."""
    steps = np.diff(run.time)
    if discrete:
        return np.abs(steps / dt - 1) > _JITTER
    return steps > _GAP * (np.median(steps) if steps.size else dt)


def pieces(run: Run, states: int, lag: int, dt: float, discrete: bool) -> list[Run]:
    """Return the stretches that a free run can cross, each from its first complete start."""
    cut = breaks(run, dt, discrete) | np.isnan(run.values[states:, :-1]).any(axis=(0, 2))
    found = []
    for start, stop in itertools.pairwise([0, *(np.flatnonzero(cut) + 1), len(run.time)]):
        whole = np.isnan(run.values[:, start:stop]).sum(axis=(0, 2)) == 0
        for first in range(len(whole) - lag - 1):
            if whole[first : first + lag + 1].all():
                found.append(run.rows(start + first, stop))
                break
    return found


def _column(table: Table, name: str) -> Any:
    if name in table:
        return table[name]
    if isinstance(table, pd.DataFrame) and table.index.name == name:
        return table.index
    raise ValueError(f"A run has no column {name!r}. {suggest(name, table)}")


def _numbers(column: Any, name: str) -> Array:
    try:
        if isinstance(column, pd.Series):
            column = column.to_numpy(dtype=float, na_value=np.nan)
        numbers = np.atleast_1d(floats(column))
    except (TypeError, ValueError):
        raise ValueError(f"{name!r} holds something other than numbers. Convert it.") from None
    if np.isinf(numbers).any():
        raise ValueError(f"{name!r} holds an infinite value. Mark bad readings as NaN.")
    return numbers
