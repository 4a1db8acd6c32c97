"""Rivals that need no inputs, and the average of several models."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gblib.your_data.models.base import Array, Predictor, moments

DAY, WEEK = 86_400, 7 * 86_400


@dataclass
class Constant(Predictor):
    mean: Array

    def predict(self, run: pd.DataFrame) -> Array:
        return np.tile(self.mean, (len(run), 1))


@dataclass
class StartHeld(Predictor):
    targets: list[str]
    start: int

    def predict(self, run: pd.DataFrame) -> Array:
        known = run[self.targets].to_numpy(float, copy=True)
        known[self.start :] = np.nan
        return pd.DataFrame(known).ffill().to_numpy()


@dataclass
class Usual(Predictor):
    """The training mean at the same time of day, or of the week."""

    period: int
    profile: Array  # (slots, targets)

    def predict(self, run: pd.DataFrame) -> Array:
        return self.profile[_slots(run.index, self.period, len(self.profile))]


@dataclass
class Average(Predictor):
    members: list[Predictor]

    def predict(self, run: pd.DataFrame) -> Array:
        return np.mean([member.predict(run) for member in self.members], axis=0)


def constant(runs: list[pd.DataFrame], targets: list[str]) -> dict[str, Predictor]:
    return {"": Constant(moments(runs, targets)[0])}


def periods(runs: list[pd.DataFrame], step: float) -> list[int]:
    """The day and the week, in seconds, if the runs have a calendar and repeat them enough."""
    if runs[0].index.dtype.kind != "M":
        return []
    span = sum(map(len, runs)) * step
    return [period for period in (DAY, WEEK) if span >= 3 * period and step <= period / 4]


def usual(
    runs: list[pd.DataFrame], targets: list[str], periods: list[int], step: float
) -> dict[str, Predictor]:
    table, found = pd.concat(runs)[targets], {}
    for period in periods:
        count = round(period / max(step, 3600))
        means = table.groupby(_slots(table.index, period, count)).mean().reindex(range(count))
        profile = means.fillna(table.mean()).to_numpy(float)
        found["the usual day" if period == DAY else "the usual week"] = Usual(period, profile)
    return dict(found)


def phase(index: pd.Index, period: int) -> Array:
    """How far each time is through its day or week, by the local clock, from 0 to 1."""
    times = pd.DatetimeIndex(index)
    seconds = times.day_of_week * DAY + times.hour * 3600 + times.minute * 60 + times.second
    return np.asarray(seconds % period / period)


def _slots(index: pd.Index, period: int, count: int) -> NDArray[np.int_]:
    return (phase(index, period) * count + 1e-9).astype(int) % count
