"""Put a table's rows on an even time step, for the methods that need one."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from gblib.tables._checks import duration
from gblib.tables._reading import counted, quoted
from gblib.tables._zones import repeated_hour

_JITTER = 0.2  # how far from a whole number of steps an interval may be


def even_runs(
    frame: pd.DataFrame, time: Hashable, *, step: float | None = None, bridge: int = 3
) -> tuple[list[pd.DataFrame], float, list[str]]:
    """Sort the numeric columns by time, and cut them into runs with one row per step.

    Rows at the same time are averaged. A short gap is filled with rows of NaN, and a longer one
    starts a new run. No value is interpolated.

    Parameters
    ----------
    frame, time
        The table, and its column of times or numbers.
    step
        Average the rows into intervals of this length: seconds for dates and clock times, and the
        column's own unit otherwise. By default the step is the usual interval between rows.
    bridge
        The most rows in a row to fill with NaN.

    Returns
    -------
    runs
        Data frames in order of time, each indexed by it.
    step
        The interval between rows, in the unit above.
    notes
        Sentences that say what was changed.

    Raises
    ------
    ValueError
        If the times are too uneven to have a usual step, and none is given; or if they have no
        zone, and pass twice through the hour in which clocks go back.

    Examples
    --------
    >>> frame = pd.DataFrame({"t": [2, 0, 1, 4, 50, 51], "y": [3, 1, 2, 5, 6, 7]})
    >>> runs, step, notes = even_runs(frame, "t")
    >>> [run["y"].tolist() for run in runs]
    [[1.0, 2.0, 3.0, nan, 5.0], [6.0, 7.0]]
    """
    if time not in frame or frame[time].dtype.kind not in "iufmM":
        raise ValueError(f"{quoted(time)} is no column of times or numbers. Give one that is.")
    if step is not None and not 0 < step < math.inf:
        raise ValueError(f"step is {step}. Give a positive interval.")
    notes, dated = [], frame[time].dtype.kind in "mM"
    if absent := int(frame[time].isna().sum()):
        notes.append(f"Left out {counted(absent, 'row')} with no time.")
    frame = frame[frame[time].notna()]
    if frame[time].nunique() < 2:
        raise ValueError(f"{quoted(time)} holds fewer than two different times. Give more rows.")
    if told := repeated_hour(frame[time]):
        raise ValueError(told)
    if not frame[time].is_monotonic_increasing:
        notes.append("Sorted the rows by time.")
    origin = frame[time].min()
    elapsed = frame[time] - origin
    ticks = (elapsed.dt.total_seconds() if dated else elapsed).to_numpy(float)
    distinct, which = np.unique(ticks, return_inverse=True)
    spell = duration if dated else "{:.4g}".format
    if step is None:
        step, numbers = _own_step(distinct, time, notes, dated)
        if repeated := len(ticks) - len(distinct):
            notes.append(f"Averaged {counted(repeated, 'row')} with others of the same time.")
    else:
        numbers = np.floor(distinct / step + 1e-9).astype(np.int64)
        distinct = numbers * step
        notes.append(f"Averaged the rows into intervals of {spell(step)}.")
    values = frame.drop(columns=[time]).select_dtypes("number").astype(float)
    values.attrs = {}
    means = values.groupby(numbers[which]).mean()
    held = means.index.to_numpy()
    starts = np.flatnonzero(np.diff(held) > bridge + 1) + 1
    runs = []
    for part in np.split(held, starts):
        grid = np.arange(part[0], part[-1] + 1)
        offsets = np.interp(grid, numbers, distinct)
        index = origin + (pd.to_timedelta(offsets.round(6), unit="s") if dated else offsets)
        runs.append(means.reindex(grid).set_axis(pd.Index(index, name=time)))
    if filled := sum(map(len, runs)) - len(held):
        notes.append(f"Added {counted(filled, 'empty row')} for skipped steps of {spell(step)}.")
    if len(starts):
        notes.append(f"Cut the table at {counted(len(starts), 'gap')} of over {bridge} rows.")
    return runs, float(step), notes


def _own_step(
    times: np.ndarray, name: Hashable, notes: list[str], dated: bool
) -> tuple[float, np.ndarray]:
    """Return the usual interval, and the number of the step at which each time lies."""
    intervals = np.diff(times)
    usual = float(np.quantile(intervals, 0.5, method="lower"))
    ratios = intervals / usual
    off = (abs(ratios - ratios.round()) > _JITTER) & (ratios < 10) | (ratios < 0.5)
    if off.mean() > 0.05:
        low, high = np.quantile(intervals, [0.05, 0.95])
        raise ValueError(
            f"The times in {quoted(name)} are uneven, mostly {low:.4g} to {high:.4g}"
            f"{' s' if dated else ''} apart, and this method needs even steps. To average the rows "
            f'into intervals, give a length such as step="{high:.3g}".'
        )
    if off.any():
        notes.append(f"Moved {counted(int(off.sum()), 'row')} to the nearest even step.")
    steps = np.minimum(ratios.round(), 1e9).astype(np.int64)
    return float(intervals[steps == 1].mean()), np.concatenate([[0], np.cumsum(steps)])
