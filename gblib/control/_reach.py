"""Is a horizon long enough? The model, made linear near its first state, can tell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gblib.control._system import Batched, ModelFailure

Array = NDArray[np.float64]
_HORIZONS = (2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64, 85, 113, 150, 200)
_MOST_STATES = 300
_SAMPLES = 600  # of each trial of the loop


class Local(NamedTuple):
    """x[k+1] = A x[k] + B u[k], and y[k+1] = C x[k+1] + D u[k], for the inputs that may move."""

    A: Array
    B: Array
    C: Array
    D: Array

    def steps(self, count: int) -> Array:
        """The outputs after a unit step of each input: (samples, outputs, inputs)."""
        x, found = np.zeros_like(self.B), []
        for _ in range(count):
            x = self.A @ x + self.B
            found.append(self.C @ x + self.D)
        return np.array(found)


def linearised(
    model: Batched, x: Array, u: Array, free: NDArray[np.intp], limits: Array
) -> Local | None:
    """Return None for a model that is too large, or that fails beside its first state."""
    if len(x) > _MOST_STATES:
        return None
    point, work = np.concatenate([x, u]), model.work
    moved = np.concatenate([np.arange(len(x)), len(x) + free])
    nudges = 1e-6 * np.maximum(np.abs(point), 1)
    nudges[len(x) :][u + nudges[len(x) :] > limits[1]] *= -1
    batch = np.vstack([point, point + np.diag(nudges)[moved]])
    xs, us = np.split(batch, [len(x)], axis=1)
    try:
        values = np.hstack([model.step(xs, us), model.observe(xs, us)])
    except ModelFailure:
        return None
    finally:
        model.work = work  # A move's work counts only that move.
    top, bottom = np.split((values[1:] - values[0]).T / nudges[moved], [len(x)])
    return Local(*np.split(top, [len(x)], axis=1), *np.split(bottom, [len(x)], axis=1))


def too_short(local: Local | None, horizon: int, moves: int, tracking: Array, effort: Array) -> str:
    """Say why a horizon will not do, if a longer one would."""
    if local is None:
        return ""
    dead = _dead_time(local, tracking)
    if horizon <= dead:
        fault = f"no input reaches a tracked output for {dead} samples, so no move seems to help"
    elif _growth(local, horizon, moves, tracking, effort) > 1.01:
        fault = "the loop is unstable with it, even on the model"
    else:
        return ""
    better = suitable(local, moves, tracking, effort)
    if better <= horizon or _growth(local, better, moves, tracking, effort) > 1.01:
        return ""
    return f'The horizon of {horizon} is too short: {fault}. Give horizon={better}, or "auto".'


def suitable(local: Local | None, moves: int, tracking: Array, effort: Array) -> int:
    """The shortest horizon that follows a step of the setpoint within 10% as well as the best."""
    if local is None:
        raise ValueError(
            f'horizon="auto" needs a model of at most {_MOST_STATES} states that works beside its '
            "first state. Give a number."
        )
    dead = _dead_time(local, tracking)
    horizons = sorted({dead + max(h, moves) for h in (1, *_HORIZONS)})
    costs = np.array([_cost(local, h, moves, tracking, effort) for h in horizons])
    return horizons[int(np.argmax(costs <= 1.1 * costs.min()))]


def _dead_time(local: Local, tracking: Array) -> int:
    """The samples before the slowest tracked output moves by a millionth of what it will."""
    with np.errstate(all="ignore"):
        size = np.abs(local.steps(len(local.A) + 1)[:, tracking > 0]).max(axis=2)
    moving = size > 1e-6 * np.minimum(size.max(axis=0), np.median(size, axis=0) * 1e3)
    return int(moving.argmax(axis=0).max(initial=0))


def _loop(
    local: Local, horizon: int, moves: int, tracking: Array, effort: Array
) -> tuple[Array, Array]:
    """The loop without limits, on (state, last input): its matrix, and the pull of a setpoint."""
    A, B, C, D = local
    size, count = B.shape
    F = np.block([[A, B], [np.zeros((count, size)), np.eye(count)]])
    G, seen = np.vstack([B, np.eye(count)]), [np.hstack([C, D])]
    for _ in range(horizon):
        seen.append(seen[-1] @ F)
    steps = np.concatenate([np.zeros((moves, *D.shape)), local.steps(horizon)])
    effect = np.hstack([steps[moves - k :][:horizon].reshape(-1, count) for k in range(moves)])
    weighted = effect.T * np.tile(tracking, horizon)
    gain = np.linalg.lstsq(weighted @ effect + np.diag(np.tile(effort, moves)), weighted)[0][:count]
    return F - G @ gain @ np.vstack(seen[1:]), G @ gain @ np.tile(np.eye(len(C)), (horizon, 1))


def _growth(local: Local, horizon: int, moves: int, tracking: Array, effort: Array) -> float:
    """By how much the loop's worst mode grows in a hundred samples."""
    with np.errstate(all="ignore"):
        try:
            loop = _loop(local, horizon, moves, tracking, effort)[0]
            return float(np.abs(np.linalg.eigvals(loop)).max() ** 100)
        except np.linalg.LinAlgError:
            return np.inf


def _cost(local: Local, horizon: int, moves: int, tracking: Array, effort: Array) -> float:
    """What the controller minimises, summed over a long run after a step of each setpoint."""
    if _growth(local, horizon, moves, tracking, effort) > 1.01:
        return np.inf
    loop, pull = _loop(local, horizon, moves, tracking, effort)
    seen, size = np.hstack([local.C, local.D]), len(local.A)
    wanted = np.diag(tracking > 0).astype(float)
    state, total = np.zeros_like(pull), 0.0
    for _ in range(_SAMPLES):
        before, state = state, loop @ state + pull @ wanted
        total += (tracking @ (seen @ state - wanted) ** 2).sum()
        total += (effort @ (state - before)[size:] ** 2).sum()
    return float(total)
