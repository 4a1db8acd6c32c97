"""Free-run error as a least-squares problem in one vector of unknowns."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from gblib._errors import SimulationError
from gblib.dynamics import _least_squares
from gblib.dynamics._data import Experiment
from gblib.dynamics._engine import Columns, Run
from gblib.dynamics._failures import KINK
from gblib.dynamics._grid import Timetable
from gblib.dynamics._model import Model
from gblib.dynamics._net import Net
from gblib.dynamics._parameters import Layout, Parameter, typical

Start = dict[str, Parameter]


class Problem:
    """The unknowns are the free parameters and weights, then each experiment's free states.

    ``hold`` keeps the parameters as they are, and leaves only the states unknown.
    """

    kind = "Free-run"  # What its errors are called.

    def __init__(
        self,
        model: Model,
        experiments: Sequence[Experiment],
        initial: Sequence[Start],
        penalty: float = 0.0,
        *,
        hold: bool = False,
        timetables: Sequence[Timetable] | None = None,
    ) -> None:
        self.model, self.experiments, self.initial = model, experiments, initial
        self.penalty = penalty
        self.timetables = timetables or model._timing.timetables(experiments)
        self.names: list[str] = []
        self.unknowns: list[Parameter] = []
        free: list[int] = []
        weights: list[int] = []
        for name, first, _, _ in Layout.of(model._unknowns).entries:
            item = model._unknowns[name]
            if item.fixed or hold:
                continue
            if isinstance(item, Net):
                weights += range(len(free), len(free) + item.size)
                free += range(first, first + item.size)
                self.names += [f"{name}[{i}]" for i in range(item.size)]
                self.unknowns += map(Parameter, item.weights)
            else:
                free.append(first)
                self.names.append(name)
                self.unknowns.append(item)
        self.free, self.weights = tuple(free), weights
        self.traced = self.free  # Kept when an unknown is fixed, so that nothing is compiled anew.
        # For each experiment, the place of each of its unknown states among the unknowns.
        self.places: list[dict[int, int]] = []
        for number, start in enumerate(initial):
            self.places.append({})
            for i, (name, item) in enumerate(start.items()):
                if not item.fixed:
                    self.places[-1][i] = len(self.names)
                    self.names.append(f"{name}(0)" + (f" #{number}" if len(initial) > 1 else ""))
                    self.unknowns.append(item)
        self.states = sorted({i for places in self.places for i in places})
        self.point, self.lower, self.upper = (
            np.array([getattr(item, name) for item in self.unknowns], dtype=float)
            for name in ("value", "lower", "upper")
        )
        self._known = [np.array([item.value for item in start.values()]) for start in initial]
        self.count = sum(int(e.used.sum()) for e in experiments)
        self._used = [slice(None) if e.used.all() else e.used.ravel() for e in experiments]
        self.runs: list[Run] = []

    @property
    def columns(self) -> Columns:
        return Columns(self.traced, self.states)

    def scale(self) -> np.ndarray:
        """Return the size by which a search measures each unknown's steps."""
        scale = np.array([typical(item) for item in self.unknowns])
        scale[self.weights] = 1
        for experiment, places in zip(self.experiments, self.places, strict=True):
            for i, place in places.items():  # A first reading near zero says nothing of scale.
                if (name := self.model.states[i]) in self.model.outputs:
                    readings = experiment.measured[:, self.model.outputs.index(name)]
                    scale[place] = np.fmax.reduce(np.abs(readings), initial=scale[place])
        return scale

    def solve(
        self, tolerance: float, max_evaluations: int
    ) -> tuple[Problem, _least_squares.Solution]:
        """Return the problem at the lowest point found, and how the search ended."""
        solution = _least_squares.solve(
            self.residuals,
            self.jacobian,
            self.point,
            lower=self.lower,
            upper=self.upper,
            scale=self.scale(),
            tolerance=tolerance,
            max_evaluations=max_evaluations,
        )
        return self.at(solution.point), solution

    def freedom(self) -> int:
        """Return the number of readings that are left to determine the listed unknowns."""
        return self.count

    def theta(self, point: np.ndarray) -> np.ndarray:
        theta = self.model._theta.copy()
        theta[list(self.free)] = point[: len(self.free)]
        return theta

    def start(self, k: int, point: np.ndarray) -> np.ndarray:
        start = self._known[k].copy()
        start[list(self.places[k])] = point[list(self.places[k].values())]
        return start

    def like(
        self, model: Model, initial: Sequence[Start], timetables: Sequence[Timetable]
    ) -> Problem:
        """Return a problem of the same kind on the same data."""
        twin = type(self)(
            model,
            self.experiments,
            initial,
            self.penalty,
            hold=not self.free,
            timetables=timetables,
        )
        twin.traced = self.traced
        return twin

    def at(self, point: np.ndarray, fix: int = -1) -> Problem:
        """Return the same problem with ``point`` as its values, and the unknown ``fix`` fixed."""
        initial = [
            {
                name: dataclasses.replace(item, value=point[places[i]], fixed=places[i] == fix)
                if i in places
                else item
                for i, (name, item) in enumerate(start.items())
            }
            for start, places in zip(self.initial, self.places, strict=True)
        ]
        model = self.model._at(self.theta(point), self.names[fix] if fix >= 0 else "")
        return self.like(model, initial, self.timetables)

    @contextlib.contextmanager
    def blaming(self, k: int) -> Iterator[None]:
        """Name experiment k in any failure, if there are several."""
        try:
            yield
        except SimulationError as error:
            where = f"Experiment {k}: " if len(self.experiments) > 1 else ""
            raise SimulationError(f"{where}{error}", error.time, error.cause) from None

    def run(self, k: int, point: np.ndarray, by: Columns | None = None) -> Run:
        """Return the free run of experiment k."""
        theta = self.theta(point)
        with self.blaming(k):
            return self.model._run(self.timetables[k].grid(theta), self.start(k, point), theta, by)

    def residuals(self, point: np.ndarray) -> np.ndarray:
        """Return the weighted errors of the free runs, then the penalty's terms."""
        # A search accepts most of the points that it tries, and then asks for their slopes.
        by = self.columns if self.model._engine.slopes_are_cheap(self.columns) else None
        parts, self.runs = [], []
        for k, experiment in enumerate(self.experiments):
            self.runs.append(self.run(k, point, by))
            errors = (self.runs[k].sampled - experiment.measured) * experiment.weights
            parts.append(errors.ravel()[self._used[k]])
        if self.penalty:
            parts.append(self.decay(point)[1])
        return np.concatenate(parts)

    def decay(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the penalty's rows of the Jacobian and of the residuals."""
        root, weights = np.sqrt(self.penalty), self.weights if self.penalty else []
        return root * np.eye(len(point))[weights], root * point[weights]

    def linear(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the cost, Jacobian and residuals. The readings' rows come first."""
        residuals = self.residuals(point)
        return float(residuals @ residuals), self.jacobian(point), residuals

    def errors(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return each experiment's measured minus modelled outputs, plain and weighted."""
        self.residuals(self.point)
        runs, self.runs, pairs = self.runs, [], []
        for e, run in zip(self.experiments, runs, strict=True):
            errors = np.where(e.used, e.measured - run.sampled, np.nan)
            pairs.append((errors, errors * e.weights))
        return pairs

    def picked(self, slopes: np.ndarray) -> np.ndarray:
        """Drop the slopes by parameters that are traced but no longer free."""
        if self.traced == self.free:
            return slopes
        idle = [i for i, place in enumerate(self.traced) if place not in self.free]
        return np.delete(slopes, idle, axis=-1)

    def placed(self, k: int, own: np.ndarray) -> np.ndarray:
        """Spread experiment k's slopes, by the parameters and its own states, over all unknowns."""
        if len(self.experiments) == 1 or not self.states:
            return own
        size, slopes = len(self.free), np.zeros((*own.shape[:-1], len(self.names)))
        slopes[..., :size] = own[..., :size]
        for i, place in self.places[k].items():
            slopes[..., place] = own[..., size + self.states.index(i)]
        return slopes

    def slopes(self, k: int, point: np.ndarray, run: Run) -> np.ndarray:
        """Return dy/d(unknowns) in a run of experiment k: (samples, outputs, unknowns)."""
        own, _ = self.model._engine.sensitivities(run, self.theta(point), self.columns)
        slopes = self.placed(k, self.picked(own))
        if not np.isfinite(slopes.sum()):
            time = self.experiments[k].time[np.isfinite(slopes).all(axis=(1, 2)).argmin()]
            message = f"The derivatives are not finite at t = {time:.6g}. {KINK}"
            raise SimulationError(message, time, "not finite")
        return slopes

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Return the derivatives of `residuals`, which must just have been called at ``point``."""
        parts = []
        for k, experiment in enumerate(self.experiments):
            slopes = self.slopes(k, point, self.runs[k])
            if (experiment.weights != 1).any():
                slopes = slopes * experiment.weights[..., None]
            parts.append(slopes.reshape(-1, len(point))[self._used[k]])
        if self.penalty:
            parts.append(self.decay(point)[0])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
