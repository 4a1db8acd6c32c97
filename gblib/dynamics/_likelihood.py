"""Maximum likelihood through the Kalman filter, by Fisher's scoring."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from gblib._errors import SimulationError
from gblib._jax import float64
from gblib.dynamics._data import Experiment
from gblib.dynamics._engine import Columns, Run
from gblib.dynamics._failures import KINK
from gblib.dynamics._kalman import Track
from gblib.dynamics._least_squares import Solution, bounded_step, triangle, workable
from gblib.dynamics._marquardt import Local, descend
from gblib.dynamics._model import Model
from gblib.dynamics._parameters import Parameter
from gblib.dynamics._problem import Problem, Start


class Likelihood(Problem):
    """The cost is twice the negative log-likelihood, with the penalty."""

    kind = "One-step"

    def track(self, k: int, point: np.ndarray, slopes: bool = True) -> Track:
        """Filter experiment k."""
        model, experiment, theta = self.model, self.experiments[k], self.theta(point)
        grid, used = self.timetables[k].grid(theta), experiment.used
        readings = np.where(
            used[..., None], np.dstack([experiment.measured, experiment.weights]), 0
        )
        spread = np.array([model.initial_spread.get(name, 0.0) for name in model.states])
        start = self.start(k, point), np.diag(spread**2)
        by = self.columns if slopes else Columns((), ())
        track = model._filter.run(grid, readings, start, theta, by)
        with self.blaming(k):
            if (
                not np.isfinite(track.expected[0]).all()
                or (track.expected[0, :, 1] <= 0)[used[0]].any()
            ):
                message = f"output or its slope is not finite at the start, or has no noise. {KINK}"
                raise SimulationError(message, experiment.time[0], "not finite")
            model._guard.run(Run(grid, track.states, track.expected[:0]), theta)
            sound = np.isfinite(track.expected).all(axis=(1, 2))
            sound &= ((track.expected[..., 1] > 0) | ~used).all(axis=1)
            if not sound.all() or not np.isfinite(track.slopes.sum()):
                sound &= np.isfinite(track.slopes).all(axis=(1, 2, 3))
                time = experiment.time[sound.argmin()]
                message = f"The filter's variances or slopes are unsound at t = {time:.6g}. {KINK}"
                raise SimulationError(message, time, "not finite")
        return track

    def linear(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the cost, and J and r such that J'r is half its gradient and J'J the information.

        Each reading gives two rows: one for its mean, and one for its variance.
        """
        cost, means, variances = 0.0, [], []
        for k, experiment in enumerate(self.experiments):
            track, used = self.track(k, point), experiment.used
            (mean, S), slopes = (
                track.expected[used].T,
                self.placed(k, self.picked(track.slopes[used])),
            )
            z = (mean - experiment.measured[used]) / np.sqrt(S)
            cost += float(z @ z + np.log(2 * np.pi * S).sum())
            means.append((slopes[:, 0] / np.sqrt(S)[:, None], z))
            variances.append((slopes[:, 1] / (2**0.5 * S[:, None]), (1 - z**2) / 2**0.5))
        decay = self.decay(point)
        jacobian, residuals = map(np.concatenate, zip(*means, *variances, decay, strict=True))
        return cost + float(decay[1] @ decay[1]), jacobian, residuals

    def errors(self) -> list[tuple[np.ndarray, np.ndarray]]:
        pairs = []
        for k, e in enumerate(self.experiments):
            expected = self.track(k, self.point).expected
            errors = np.where(e.used, e.measured - expected[..., 0], np.nan)
            pairs.append((errors, errors / np.sqrt(np.where(e.used, expected[..., 1], 1))))
        return pairs

    def solve(self, tolerance: float, max_evaluations: int) -> tuple[Problem, Solution]:
        typical = self.scale()
        levels = np.isin(self.names, [name for name in self.model._extras if "noise(" in name])
        factors = {}

        def step(point: np.ndarray, factor: np.ndarray, damping: float) -> Any:
            # A level σ moves along its variance, in which the likelihood is nearly quadratic and
            # zero is an ordinary bound: a step d stands for σ² + 2σd.
            level = point[levels]
            low, high = self.lower - point, self.upper - point
            low[levels] = (np.maximum(self.lower[levels], level / 10) ** 2 - level**2) / (2 * level)
            high[levels] = (self.upper[levels] ** 2 - level**2) / (2 * level)
            scale = workable(np.maximum(typical, np.abs(point)), factor)
            scale[levels] = np.maximum(typical[levels], level) ** 2 / level * 5
            move, promised = bounded_step(factor, np.sqrt(damping) / scale, low, high)
            trial = point + move
            trial[levels] = np.sqrt(level**2 + 2 * level * move[levels])
            return trial.clip(self.lower, self.upper), promised

        def visit(point: np.ndarray) -> Local:
            cost, jacobian, residuals = self.linear(point)
            factors[point.tobytes()] = factor = triangle(jacobian, residuals)
            if not (np.isfinite(cost) and np.isfinite(factor).all()):
                raise SimulationError("The likelihood is not finite.", cause="not finite")
            return Local(point, cost, self.count, functools.partial(step, point, factor))

        best, ending = descend(visit, self.point, tolerance, max_evaluations)
        solution = Solution(best.point, best.cost, factors[best.point.tobytes()], *ending)
        return self.at(best.point), solution


def with_noise(
    model: Model, experiments: Sequence[Experiment], initial: Sequence[Start], states: Sequence[str]
) -> Model:
    """Return the model with noise on these ``states`` too, and a first guess of whatever it lacks.

    The guesses are shares of how far the readings and states move from one sample to the next.
    """
    gaps = np.concatenate([np.diff(e.time) for e in experiments])
    interval = np.median(gaps[gaps > 0]) if (gaps > 0).any() else 1.0
    moves = np.array(
        [
            _move([e.measured[e.used[:, j], j] for e in experiments])
            for j in range(len(model.outputs))
        ]
    )
    weighted = np.concatenate([np.where(e.used, e.weights, np.nan) for e in experiments])
    reading = {
        name: Parameter(0.3 * (move or 1.0) * np.nanmedian(weights), 0)
        if np.isfinite(weights).any()
        else 1.0
        for name, move, weights in zip(model.outputs, moves, weighted.T, strict=True)
    }

    start, theta = np.array([item.value for item in initial[0].values()]), model._theta
    grid = model._timing.timetables(experiments[:1])[0].grid(theta)
    with float64():
        C = np.abs(model._engine.output_slopes(start, grid.input(0), theta))
    with np.errstate(all="ignore"):  # How far each state must move to explain an output's move.
        seen = np.where((C > 0) & (moves[:, None] > 0), moves[:, None] / C, np.inf).min(axis=0)
    process, spread = {}, {}
    for i, name in enumerate(model.states):
        # A state that is estimated and certain could match its first reading exactly, and the
        # likelihood would then grow without limit as that reading's noise went to zero.
        if 0 < seen[i] < np.inf and not all(given[name].fixed for given in initial):
            spread[name] = float(seen[i])
    if wanted := [name for name in states if name not in model.process_noise]:
        path = model._engine.run(grid, start, theta).states[grid.rows]
        for name in wanted:
            i = model.states.index(name)
            # A run from poor guesses may blow up, which must not set the level.
            steps = np.abs(np.diff(path[np.isfinite(path[:, i]), i]))
            typical = np.median(steps[:200]) if len(steps) else 0.0
            move = seen[i] if 0 < seen[i] < np.inf else typical or 0.01 * (abs(start[i]) or 1.0)
            process[name] = Parameter(0.3 * move / np.sqrt(interval), 0)
    return model.replace(
        process_noise={**model.process_noise, **process},
        reading_noise={**reading, **model.reading_noise},
        initial_spread={**spread, **model.initial_spread},
    )


def _move(records: Sequence[np.ndarray]) -> float:
    steps = np.concatenate([np.diff(record) for record in records])
    return float(np.sqrt(np.mean(steps**2))) if len(steps) else 0.0
