"""From data frames to the arrays of one experiment."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import positive
from gblib._names import suggest

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
Weights = Mapping[str, float | str]


@dataclass(frozen=True)
class Experiment:
    """Time runs down the rows. ``measured`` is NaN where an output was not read."""

    index: pd.Index
    time: np.ndarray
    inputs: np.ndarray
    measured: np.ndarray
    weights: np.ndarray

    @property
    def used(self) -> np.ndarray:
        return ~np.isnan(self.measured) & (self.weights > 0)

    def head(self, rows: int) -> Experiment:
        return Experiment(*(getattr(self, name)[:rows] for name in self.__dataclass_fields__))

    def clock(self, moment: Any, unit: str) -> float:
        """Return a date, span or number as a time of this record; NaN if it is of another kind."""
        dated, first = isinstance(self.index, pd.DatetimeIndex), self.index[0]
        if isinstance(moment, numbers.Real):
            spans = isinstance(first, pd.Timedelta)
            zero = first.total_seconds() / SECONDS[unit] if spans else np.nan if dated else 0.0
            return float(moment) - zero
        try:
            moment = pd.Timestamp(moment) if isinstance(moment, str) else moment
            return float((moment - first).total_seconds()) / SECONDS[unit]
        except (TypeError, AttributeError):
            return np.nan

    def before(self, other: Experiment, unit: str) -> Experiment | None:
        """Return this record up to ``other`` and then ``other``, if that carries this one on.

        It does if it repeats rows of this one, or begins within two intervals of its end. Where
        there are no inputs and no dates, it may begin any time later.
        """
        start = self.clock(other.index[0], unit)
        if not start > self.time[0] or isinstance(self.index, pd.DatetimeIndex) != isinstance(
            other.index, pd.DatetimeIndex
        ):
            return None
        time, gap = other.time - other.time[0] + start, np.diff(self.time).max(initial=0)
        rows = int(np.searchsorted(self.time, start - 1e-9 * gap))
        if shared := min(len(self.time) - rows, len(time)):
            mine, theirs = self.measured[rows:][:shared], other.measured[:shared]
            follows = (
                np.allclose(self.time[rows:][:shared], time[:shared], rtol=0, atol=1e-6 * gap)
                and np.array_equal(self.inputs[rows:][:shared], other.inputs[:shared])
                and ((mine == theirs) | np.isnan(mine + theirs)).all()
            )
        else:
            unforced = not self.inputs.size and not isinstance(self.index, pd.DatetimeIndex)
            follows = unforced or start - self.time[-1] <= 2.000001 * gap
        if not follows:
            return None
        head = self.head(rows)
        rest = (
            np.concatenate([getattr(head, a), getattr(other, a)])
            for a in ("inputs", "measured", "weights")
        )
        return Experiment(head.index.append(other.index), np.r_[head.time, time], *rest)

    def begins(self, other: Experiment) -> bool:
        """Whether ``other`` is this record, or this record continued."""
        return all(
            np.array_equal(getattr(self, a), getattr(other, a)[: len(self.time)], equal_nan=True)
            for a in ("time", "inputs", "measured")
        )


def read(
    data: Any,
    inputs: Sequence[str],
    outputs: Sequence[str],
    time: str | None,
    time_unit: str,
    weights: Weights | None = None,
    label: str = "data",
) -> Experiment:
    """Check a frame and copy what the model needs from it. An absent output is all missing."""
    if not isinstance(data, pd.DataFrame):
        raise ValueError(
            f"{label} is a {type(data).__name__}. Give a pandas DataFrame with one row per sample."
        )
    if len(data) == 0:
        raise ValueError(f"{label} has no rows. Give at least one.")
    index = data.index if time is None else pd.Index(_column(data, time, label))
    times = _times(index, time_unit, label)
    u, y = np.empty((len(data), len(inputs))), np.full((len(data), len(outputs)), np.nan)
    for j, name in enumerate(inputs):
        u[:, j] = _numbers(data, name, label)
        if (gaps := np.isnan(u[:, j])).any():
            raise ValueError(
                f"The input {name!r} is missing in {gaps.sum()} rows of {label}, first at "
                f"{index[gaps.argmax()]}. A model cannot run without its inputs: fill the gaps "
                "(ffill or interpolate), or split the record there."
            )
    if (clash := (np.diff(times) == 0) & (np.diff(u, axis=0) != 0).any(axis=1)).any():
        raise ValueError(
            f"Time does not advance in {label}: {index[clash.argmax()]} comes twice, with "
            "different inputs. Replicate readings must share their inputs; drop other repeats."
        )
    for j, name in enumerate(outputs):
        if name in data:
            y[:, j] = _numbers(data, name, label)
    return Experiment(index, times, u, y, _weights(data, outputs, weights or {}, y, label))


def _column(data: pd.DataFrame, name: str, label: str) -> pd.Series:
    if name not in data:
        raise ValueError(f"{label} has no column {name!r}. {suggest(name, data.columns)}")
    column = data[name]
    if column.ndim > 1:
        raise ValueError(f"{label} has several columns named {name!r}. Keep one.")
    return column


def _numbers(data: pd.DataFrame, name: str, label: str) -> np.ndarray:
    column = _column(data, name, label)
    try:
        if column.dtype.kind in "mMc":
            raise TypeError(f"it holds {column.dtype}")
        values = column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The column {name!r} of {label} is not all numbers ({error}). Convert it with "
            "pandas.to_numeric."
        ) from None
    if np.isinf(values).any():
        raise ValueError(f"The column {name!r} of {label} holds infinity. Mark it missing, as NaN.")
    return values


def _times(index: pd.Index, unit: str, label: str) -> np.ndarray:
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        times = np.asarray((index - index[0]).total_seconds(), dtype=float) / SECONDS[unit]
    elif index.dtype.kind in "iuf":
        times = np.array(index.to_numpy(dtype=float, na_value=np.nan))
    else:
        raise ValueError(
            f"The times of {label} are neither numbers nor dates: the first is {index[0]!r}. Name "
            "the time column with time=, or convert it with pandas.to_datetime."
        )
    if not np.isfinite(times).all():
        raise ValueError(f"Some times of {label} are missing. Drop those rows.")
    if (back := np.diff(times) < 0).any():
        row = int(back.argmax())
        raise ValueError(
            f"Time does not advance in {label}: {index[row + 1]} follows {index[row]}. Sort the "
            "rows, or give separate experiments as a list."
        )
    return times


def _weights(
    data: pd.DataFrame, outputs: Sequence[str], given: Weights, y: np.ndarray, label: str
) -> np.ndarray:
    if not isinstance(given, Mapping):
        raise ValueError("weights must map each output's name to a number or a column's name.")
    weights = np.ones_like(y)
    for name, weight in given.items():
        if name not in outputs:
            raise ValueError(
                f"weights names {name!r}, which is no output. {suggest(name, outputs)}"
            )
        j = outputs.index(name)
        if isinstance(weight, numbers.Real) or not isinstance(weight, str):
            weights[:, j] = positive(f"The weight of {name!r}", weight, or_zero=True)
            continue
        weights[:, j] = _numbers(data, weight, label)
        if not (weights[~np.isnan(y[:, j]), j] >= 0).all():
            raise ValueError(
                f"The weights in column {weight!r} of {label} are negative or missing beside a "
                "measurement. Give 0 to leave a row out."
            )
    return weights
