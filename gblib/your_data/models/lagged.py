"""Ridge regression on lagged inputs, and the use of readings that arrive late."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gblib.your_data.models.base import (
    Array,
    Predictor,
    Saved,
    delayed,
    moments,
    remembering,
    ridge_path,
    standardised,
)
from gblib.your_data.models.simple import DAY, phase

PENALTIES = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
_MOST_COLUMNS, _MOST_CELLS = 420, 4e7
# How the past of each input is offered: single lags, means of blocks of lags, and fading means.
_DESIGNS: dict[str, dict[str, list]] = {
    "no lags": {"blocks": [[0, 1]]},
    "lags up to 2": {"blocks": [[k, k + 1] for k in range(3)]},
    "lags up to 6": {"blocks": [[k, k + 1] for k in range(7)]},
    "lags up to 15": {"blocks": [[k, k + 1] for k in range(16)]},
    "lags up to 35": {"blocks": [[k, k + 1] for k in range(36)]},
    "fading means": {"blocks": [[0, 1], [1, 2]], "fading": [2, 5, 12, 30, 80, 200]},
    "lags up to 120, in blocks": {
        "blocks": [[0, 1], [1, 3], *([k, k + 3] for k in range(3, 30, 3))]
        + [[k, k + 10] for k in range(30, 120, 10)],
        "fading": [60, 200],
    },
}


@dataclass
class Features(Saved):
    """The columns of a regression, from the inputs and perhaps from earlier readings."""

    inputs: list[str]
    targets: list[str]
    mean: Array  # of the inputs, then the targets
    scale: Array
    blocks: list[list[int]]
    fading: list[int] = field(default_factory=list)
    squares: bool = False
    periods: list[int] = field(default_factory=list)
    readings: int = 0  # how many past rows of the targets
    delay: int = 1
    helper: Predictor | None = None  # another model, whose estimates join the columns

    def scaled(self, targets: Array) -> Array:
        return (targets - self.mean[len(self.inputs) :]) / self.scale[len(self.inputs) :]

    @remembering
    def __call__(self, run: pd.DataFrame) -> Array:
        count = len(self.inputs)
        u = standardised(run, self.inputs, self.mean[:count], self.scale[:count])
        columns = [np.mean([delayed(u, k) for k in range(*block)], 0) for block in self.blocks]
        columns += [_fading_mean(u, rows) for rows in self.fading]
        if self.squares:  # Clipped, because a parabola is a poor guide outside its data.
            recent = np.clip(_fading_mean(u, 3) if self.blocks[1:] else u, -3, 3)
            first, second = np.triu_indices(count) if count <= 12 else np.diag_indices(count)
            columns.append(recent[:, first] * recent[:, second] / 2)
        for period in self.periods:
            angles = 2 * np.pi * np.outer(phase(run.index, period), [1, 2, 3, 4])
            columns += [np.sin(angles), np.cos(angles)]
            if period > DAY:
                columns.append((phase(run.index, period) >= 5 / 7)[:, None] * 1.0)
        if self.readings:
            late = run[self.targets].shift(self.delay)
            y = standardised(late, self.targets, self.mean[count:], self.scale[count:])
            columns += [delayed(y, lag) for lag in range(self.readings)]
        if self.helper:
            estimate = self.scaled(self.helper.predict(run))
            columns += [delayed(estimate, lag) for lag in sorted({0, 1, self.delay})]
        return np.hstack(columns)


@dataclass
class Lagged(Predictor):
    features: Features
    coef: Array
    intercept: Array

    def predict(self, run: pd.DataFrame) -> Array:
        return self.features(run) @ self.coef + self.intercept


@dataclass
class Corrected(Predictor):
    """A model, plus a running mean of its known errors, which fades until the next reading.

    Each error is taken at the row where the sample was drawn, and is used ``delay`` rows later.
    """

    base: Predictor
    target: str
    delay: int
    gain: float
    fade: float  # the share of the correction that is left after one row

    def predict(self, run: pd.DataFrame) -> Array:
        estimate = self.base.predict(run)
        errors = run[self.target].to_numpy(float) - estimate[:, 0]
        if not (drawn := np.flatnonzero(~np.isnan(errors))).size:
            return estimate
        keep = 1 - self.gain
        bias = lfilter([self.gain], [1, -keep], errors[drawn], zi=[keep * errors[drawn[0]]])[0]
        rows = np.arange(len(run))
        latest = np.searchsorted(drawn + self.delay, rows, "right") - 1
        age = np.maximum(rows - drawn[latest], 0)
        return estimate + np.where(latest >= 0, bias[latest] * self.fade**age, 0)[:, None]


def designs(
    runs: list[pd.DataFrame], inputs: list[str], targets: list[str], periods: list[int], rows: int
) -> dict[str, Features]:
    """The sets of columns that fit in memory for a record of so many ``rows``."""
    mean, scale = moments(runs, inputs + targets)
    most = min(_MOST_COLUMNS, _MOST_CELLS / rows)
    found = {
        name: Features(inputs, targets, mean, scale, **design)  # type: ignore[arg-type]
        for name, design in _DESIGNS.items()
        if name == "no lags" or len(inputs) * sum(map(len, design.values())) <= most
    }
    for name in found.keys() & {"no lags", "lags up to 6", "fading means"}:
        found[f"{name}, with squares"] = replace(found[name], squares=True)
        if periods:
            found[f"{name}, with the calendar"] = replace(found[name], periods=periods)
    return dict(sorted(found.items()))


def static(runs: list[pd.DataFrame], inputs: list[str], targets: list[str]) -> dict[str, Features]:
    """The columns for rows that are separate cases, and have no past."""
    plain = Features(inputs, targets, *moments(runs, inputs + targets), [[0, 1]])
    return {"straight": plain, "with squares": replace(plain, squares=True)}


def regressions(
    runs: list[pd.DataFrame], offered: dict[str, Features], memory: tuple[float, ...] = (0.0,)
) -> dict[str, Predictor]:
    """Fit each set of columns with each penalty.

    With a ``memory`` above 0, that share of the reading before is taken off each reading and its
    row. A slow drift then cancels, where it would otherwise be blamed on the inputs.
    """
    found: dict[str, Predictor] = {}
    for name, features in offered.items():
        read = [run[features.targets].notna().all(axis=1).to_numpy() for run in runs]
        X = np.vstack([features(run)[rows] for run, rows in zip(runs, read, strict=True)])
        Y = pd.concat(runs)[features.targets].to_numpy(float)[np.concatenate(read)]
        vars(features).pop("_made")  # The columns of all designs together would be large.
        x, y = X - X.mean(axis=0), Y - Y.mean(axis=0)
        for share in memory:
            changes = (x[1:] - share * x[:-1], y[1:] - share * y[:-1]) if share else (x, y)
            for penalty, coef in zip(PENALTIES, ridge_path(*changes, PENALTIES), strict=True):
                label = f"{name}, penalty {penalty:g}" + f", on changes ({share:g})" * bool(share)
                found[label] = Lagged(features, coef, Y.mean(axis=0) - X.mean(axis=0) @ coef)
    return found


def with_readings(offered: dict[str, Features], delay: int) -> dict[str, Features]:
    """Give each set of columns about as many past readings as it has lags."""
    return {
        name: replace(features, readings=min(len(features.blocks) + 1, 16), delay=delay)
        for name, features in offered.items()
    }


def corrections(base: Predictor, target: str, delay: int, spacing: float) -> dict[str, Predictor]:
    """``spacing`` is the usual number of rows from one reading to the next."""
    return {
        f"gain {gain:g}, {left:.0%} left at the next reading": Corrected(
            base, target, delay, gain, left ** (1 / max(spacing, delay))
        )
        for gain in (0.03, 0.1, 0.3, 0.6, 1.0)
        for left in (0.25, 0.5, 0.75, 0.9, 1.0)
    }


def _fading_mean(values: Array, rows: int) -> Array:
    keep = np.exp(-1 / rows)
    return lfilter([1 - keep], [1, -keep], values, axis=0, zi=keep * values[:1])[0]
