"""Linear dynamic rivals for a free run: ARX, and a state-space model by the subspace method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from gblib.your_data.models.base import (
    Array,
    Predictor,
    Saved,
    delayed,
    moments,
    ridge_path,
    standardised,
)

_PENALTIES = (1e-8, 1e-4, 1e-2)


@dataclass
class Signals(Saved):
    """The scales of a model's columns, and how many rows of readings start its free run."""

    inputs: list[str]
    targets: list[str]
    mean: Array
    scale: Array
    start: int

    @classmethod
    def of(
        cls, runs: list[pd.DataFrame], inputs: list[str], targets: list[str], start: int
    ) -> Signals:
        return cls(inputs, targets, *moments(runs, inputs + targets), start)

    def read(self, run: pd.DataFrame) -> tuple[Array, Array]:
        """The inputs with a column of ones, and the targets, with short gaps bridged."""
        both = run[self.inputs + self.targets].ffill().bfill()
        values = standardised(both, self.inputs + self.targets, self.mean, self.scale)
        u, y = np.split(values, [len(self.inputs)], axis=1)
        return np.column_stack([u, np.ones(len(u))]), y

    def first(self, run: pd.DataFrame) -> Array:
        return self.read(run.iloc[: self.start])[1]

    def raw(self, y: Array) -> Array:
        return y * self.scale[len(self.inputs) :] + self.mean[len(self.inputs) :]


@dataclass
class ARX(Predictor):
    """Each target is linear in the past of all targets, and in the past and present inputs."""

    signals: Signals
    own: Array  # (order × targets, targets), the oldest lag first
    driven: Array  # ((reach + 1) × inputs, targets)
    reach: int

    def predict(self, run: pd.DataFrame) -> Array:
        first, width = self.signals.first(run), len(self.own)
        push = _lags(self.signals.read(run)[0], range(self.reach + 1)) @ self.driven
        y = np.vstack([np.tile(first[0], (width // push.shape[1], 1)), first, push[len(first) :]])
        flat, count = y.ravel(), y.shape[1]
        with np.errstate(all="ignore"):
            for at in range(width + first.size, flat.size, count):
                flat[at : at + count] += flat[at - width : at] @ self.own
        return self.signals.raw(y[width // count :])


@dataclass
class StateSpace(Predictor):
    """x[k+1] = A x[k] + B u[k] and y[k] = C x[k] + D u[k], with x[0] fitted to the first rows."""

    signals: Signals
    A: Array
    B: Array
    C: Array
    D: Array
    spread: Array  # a root of the states' covariance, over the noise: how far x[0] may move

    def predict(self, run: pd.DataFrame) -> Array:
        u, first = self.signals.read(run)[0], self.signals.first(run)
        rest = np.linalg.lstsq(np.eye(len(self.A)) - self.A, self.B @ u[0], rcond=1e-3)[0]
        seen = [self.C @ np.linalg.matrix_power(self.A, k) for k in range(len(first))]
        effect = np.vstack(seen) @ self.spread
        gap = (first - self._simulate(rest, u[: len(first)])).ravel()
        move = np.linalg.solve(effect.T @ effect + np.eye(len(rest)), effect.T @ gap)
        return self.signals.raw(self._simulate(rest + self.spread @ move, u))

    def _simulate(self, state: Array, u: Array) -> Array:
        x = np.vstack([state, u[:-1] @ self.B.T])
        with np.errstate(all="ignore"):
            for k in range(1, len(x)):
                x[k] += self.A @ x[k - 1]
            return x @ self.C.T + u @ self.D.T


def arx(runs: list[pd.DataFrame], signals: Signals) -> dict[str, Predictor]:
    found: dict[str, Predictor] = {}
    data = [signals.read(run) for run in runs]
    read = np.concatenate([run[signals.targets].notna().all(axis=1) for run in runs])
    Y = np.vstack([y for _, y in data])[read]
    for order, reach in ((1, 1), (2, 2), (3, 4), (5, 5), (2, 10), (10, 10), (3, 25), (20, 25)):
        width = order * Y.shape[1]
        if width + (reach + 1) * data[0][0].shape[1] > min(len(Y) / 2, 450) and found:
            continue
        parts = [[_lags(y, range(order, 0, -1)), _lags(u, range(reach + 1))] for u, y in data]
        path = ridge_path(np.block(parts)[read], Y, _PENALTIES)
        for penalty, coef in zip(_PENALTIES, path, strict=True):
            label = f"{order} past targets, {reach} past inputs, penalty {penalty:g}"
            found[label] = ARX(signals, coef[:width], coef[width:], reach)
    return found


def subspace(runs: list[pd.DataFrame], signals: Signals) -> dict[str, Predictor]:
    """N4SID: the states are the few combinations of the past that best predict the future."""
    found: dict[str, Predictor] = {}
    data = [signals.read(run) for run in runs]
    for window in (5, 12, 30):
        long = [(u, y) for u, y in data if len(u) > 2 * window + 1]
        rows = sum(len(u) - 2 * window for u, _ in long)
        width = window * (2 * data[0][0].shape[1] + data[0][1].shape[1])
        if not long or width > min(rows / 2, 700):
            continue
        pasts = [_windows(np.hstack([u[:, :-1], y]), window) for u, y in long]
        pasts = [np.column_stack([own, np.ones(len(own))]) for own in pasts]
        past = np.vstack([own[:-window] for own in pasts])
        ahead = np.vstack([_windows(u[:, :-1], window)[window:] for u, _ in long])
        future = np.vstack([_windows(y, window)[window:] for _, y in long])
        gain = ridge_path(np.hstack([past, ahead]), future, (1e-8,))[0][: past.shape[1]]
        effect = past @ gain
        directions = np.linalg.eigh(effect.T @ effect)[1][:, ::-1]
        for order in (n for n in (1, 2, 3, 4, 6, 8, 12, 16) if n <= future.shape[1]):
            states = [own @ gain @ directions[:, :order] for own in pasts]
            found[f"{order} states, window {window}"] = _from_states(signals, states, long, window)
    return found


def _from_states(
    signals: Signals, states: list[Array], data: list[tuple[Array, Array]], window: int
) -> StateSpace:
    """Once the states are known, the four matrices are one regression."""
    pairs = list(zip(states, data, strict=True))
    now = np.block([[x[:-1], u[window:]] for x, (u, _) in pairs])
    after = np.block([[x[1:], y[window:]] for x, (_, y) in pairs])
    coef, order = np.linalg.lstsq(now, after)[0].T, states[0].shape[1]
    noise = (after - now @ coef.T)[:, order:].std() + 1e-9
    spread = np.linalg.qr(now[:, :order]).R.T / np.sqrt(len(now)) / noise
    top, bottom = coef[:order], coef[order:]
    matrices = top[:, :order], top[:, order:], bottom[:, :order], bottom[:, order:], spread
    # Laid out as a saved file gives them back, so that both round alike.
    return StateSpace(signals, *map(np.ascontiguousarray, matrices))


def _lags(values: Array, lags: range) -> Array:
    return np.hstack([delayed(values, lag) for lag in lags])


def _windows(values: Array, rows: int) -> Array:
    return sliding_window_view(values, rows, axis=0).reshape(len(values) - rows + 1, -1)
