"""Multiple shooting: short runs that each start from a state of their own, called a node.

The gap between the end of one run and the next node is a residual like a reading's. Its weight
starts low, so that every run can stay near the data, and rises until the runs join up. The nodes
are eliminated from each step by a banded solve, so the work grows only in step with the record.
"""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gblib._errors import SimulationError
from gblib.dynamics._engine import Columns
from gblib.dynamics._failures import KINK
from gblib.dynamics._grid import Grid
from gblib.dynamics._least_squares import Solution, bounded_step, exhausted, triangle, workable
from gblib.dynamics._marquardt import Local, descend
from gblib.dynamics._problem import Problem

_STAGES = (1.0, 10.0, 100.0, 1e3, 1e4)


@dataclasses.dataclass(frozen=True)
class Pieces:
    """``continuity`` is the final weight of a gap, and ``weight`` its weight at this stage.

    ``nodes`` has shape (nodes, states). ``units`` turns a gap in each state into weighted readings.
    """

    rows: int
    continuity: float
    weight: float = 1.0
    nodes: Any = None
    units: Any = None


class Shooting(Problem):
    """`Problem`'s unknowns, with the nodes beside them in ``pieces``."""

    kind = "Piecewise"
    pieces: Pieces

    def like(self, *arguments: Any, **options: Any) -> Problem:
        twin = super().like(*arguments, **options)
        assert isinstance(twin, Shooting)
        twin.pieces = self.pieces
        return twin

    def solve(self, tolerance: float, max_evaluations: int) -> tuple[Problem, Solution]:
        final, used, problem = self.pieces.continuity, 0, self
        stages = [self.pieces.weight]
        if self.pieces.nodes is None:
            problem = self._with(self.point, **self._first_nodes())
            stages = [w for w in _STAGES if w < final] + [final] * (final < np.inf)
        for weight in stages:
            problem = problem._with(problem.point, weight=weight)
            loose = tolerance if weight == stages[-1] else max(tolerance, 1e-4)
            problem, solution = problem._stage(loose, max_evaluations - used)
            used += solution.evaluations
            if used >= max_evaluations - 1 and not (solution.converged and weight == stages[-1]):
                solution = dataclasses.replace(
                    solution, converged=False, reason=exhausted(max_evaluations)
                )
                break
            if final == np.inf and len(stages) > 1:
                whole = Problem(
                    problem.model,
                    self.experiments,
                    problem.initial,
                    self.penalty,
                    timetables=self.timetables,
                )
                used += 1
                if _cost(whole) <= 2 * solution.cost + 1e-20 * self._size():  # The runs have met.
                    whole, solution = whole.solve(tolerance, max_evaluations - used)
                    used += solution.evaluations
                    return whole, dataclasses.replace(solution, evaluations=used)
        return problem, dataclasses.replace(solution, evaluations=used)

    def linear(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        residuals, jacobian, by_nodes = self._evaluate(point, self.pieces.nodes)
        reduced, _ = _eliminate(by_nodes, np.column_stack([jacobian, residuals]), 0.0)
        return float(residuals @ residuals), reduced[:, :-1], reduced[:, -1]

    def errors(self) -> list[tuple[np.ndarray, np.ndarray]]:
        residuals, pairs = self._evaluate(self.point, self.pieces.nodes)[0], []
        for e in self.experiments:
            weighted, count = np.full(e.measured.shape, np.nan), int(e.used.sum())
            weighted[e.used], residuals = -residuals[:count], residuals[count:]
            pairs.append((weighted / np.where(e.used, e.weights, 1), weighted))
        return pairs

    def freedom(self) -> int:
        # Nodes that are tied no more tightly than a reading use up readings, at most one each.
        return self.count - (int(self.pieces.nodes.size) if self.pieces.weight <= 1 else 0)

    def _size(self) -> float:
        return sum(float(np.nansum((e.measured * e.weights) ** 2)) for e in self.experiments)

    def _with(self, point: np.ndarray, **changes: Any) -> Shooting:
        twin = self.at(point)
        assert isinstance(twin, Shooting)
        twin.pieces = dataclasses.replace(self.pieces, **changes)
        return twin

    def _cuts(self, k: int) -> list[int]:
        rows = self.pieces.rows  # A short last piece joins the one before it.
        return list(range(rows, len(self.experiments[k].time) - max(rows // 2, 1), rows))

    def _grids(self, k: int, theta: np.ndarray) -> list[Grid]:
        return self.timetables[k].grid(theta).pieces(tuple(self._cuts(k)))

    def _first_nodes(self) -> dict[str, np.ndarray]:
        """Start each piece at its readings, and its unmeasured states where the last one ended."""
        model, theta, size = self.model, self.model._theta, len(self.model.states)
        measured = {
            model.states.index(y): j for j, y in enumerate(model.outputs) if y in model.states
        }
        nodes, effects, by = [], [], Columns(self.free, range(size))
        for k, e in enumerate(self.experiments):
            x, cuts = self.start(k, self.point), self._cuts(k)
            read = {
                i: np.interp(e.time[cuts], e.time[e.used[:, j]], e.measured[e.used[:, j], j])
                for i, j in measured.items()
                if e.used[:, j].any()
            }
            for n, (grid, first) in enumerate(zip(self._grids(k, theta), [0, *cuts], strict=True)):
                rows = slice(first, first + len(grid.places))
                try:
                    run = model._run(grid, x, theta, by)
                    slopes, _ = model._engine.sensitivities(run, theta, by)
                    weighted = (slopes[..., -size:] * e.weights[rows, :, None])[e.used[rows]]
                    effects += [np.sqrt(np.mean(weighted**2, axis=0))] if len(weighted) else []
                    x = run.states[-1].copy()
                except SimulationError:
                    x = x.copy()
                if n < len(cuts):
                    x[list(read)] = [values[n] for values in read.values()]
                    nodes.append(x.clip(*model._guard.ends))
        units = np.median(effects, axis=0) if effects else np.ones(size)
        for i, j in measured.items():
            weights = np.concatenate([e.weights[e.used[:, j], j] for e in self.experiments])
            units[i] = np.median(weights) if len(weights) else units[i]
        units = np.where(np.isfinite(units) & (units > 0), units, 1.0)
        return {"nodes": np.reshape(nodes, (-1, size)), "units": units}

    def _evaluate(self, point: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        """Return the residuals of readings, gaps and penalty, and slopes by point and nodes."""
        model, theta, size, free = self.model, self.theta(point), nodes.shape[1], len(self.free)
        tie = self.pieces.weight * self.pieces.units
        readings: list[Any] = []
        gaps: list[Any] = []
        node, by = -1, Columns(self.traced, range(size))
        for k, e in enumerate(self.experiments):
            cuts, used = self._cuts(k), e.used
            for n, (grid, first) in enumerate(zip(self._grids(k, theta), [0, *cuts], strict=True)):
                node += n > 0
                start, rows = (
                    nodes[node] if n else self.start(k, point),
                    slice(first, first + len(grid.places)),
                )
                with self.blaming(k):
                    run = model._run(grid, start, theta, by)
                dy, dx = map(self.picked, model._engine.sensitivities(run, theta, by))
                errors = (run.sampled - e.measured[rows]) * e.weights[rows]
                found = [
                    (readings, errors[used[rows]], (dy * e.weights[rows, :, None])[used[rows]])
                ]
                if n < len(cuts):
                    found.append(
                        (gaps, tie * (run.states[-1] - nodes[node + 1]), tie[:, None] * dx)
                    )
                for kind, values, slopes in found:
                    own = slopes[:, [*range(free), *(free + i for i in self.states)]]
                    own[:, free:] *= n == 0
                    by_node = slopes[:, free:] * (n > 0)
                    kind.append(
                        (values, self.placed(k, own), by_node, np.full(len(values), max(node, 0)))
                    )
        residuals, jacobian, slopes, owners = map(
            np.concatenate, zip(*readings, *gaps, strict=True)
        )
        if not np.isfinite(jacobian.sum() + slopes.sum() + residuals @ residuals):
            raise SimulationError(f"The derivatives are not finite. {KINK}", cause="not finite")
        decay, terms = self.decay(point)
        by_nodes = sparse.csr_array((len(residuals) + len(terms), nodes.size))
        if nodes.size:
            each = np.arange(nodes.size)
            values = np.r_[slopes.ravel(), -np.tile(tie, len(nodes))]
            down = np.r_[np.arange(len(residuals)).repeat(size), self.count + each]
            across = np.r_[(owners[:, None] * size + np.arange(size)).ravel(), each]
            by_nodes = sparse.csr_array((values, (down, across)), shape=by_nodes.shape)
        return np.r_[residuals, terms], np.vstack([jacobian, decay]), by_nodes

    def _stage(self, tolerance: float, max_evaluations: int) -> tuple[Shooting, Solution]:
        count, shape, typical = len(self.point), self.pieces.nodes.shape, self.scale()
        low, high = (np.tile(end, shape[0]) for end in self.model._guard.ends)
        # A node's typical move is one that shifts the readings by their own spread.
        readings = [e.measured * e.weights for e in self.experiments]
        spread = np.nanstd(np.concatenate([y - np.nanmean(y) for y in readings])) or 1.0
        stiffness = np.tile(self.pieces.units / spread, shape[0]) ** 2 / max(shape[0], 1)

        def step(both: np.ndarray, dense: np.ndarray, by_nodes: Any, damping: float) -> Any:
            point = both[:count]
            reduced, response = _eliminate(by_nodes, dense, damping * stiffness)
            factor = triangle(reduced[:, :-1], reduced[:, -1])
            scale = workable(np.maximum(typical, np.abs(point)), factor)
            move, _ = bounded_step(
                factor, np.sqrt(damping) / scale, self.lower - point, self.upper - point
            )
            shift = -response @ np.append(move, 1)
            change = dense[:, :-1] @ move + by_nodes @ shift
            trial = np.r_[
                (point + move).clip(self.lower, self.upper), (both[count:] + shift).clip(low, high)
            ]
            return trial, float(-change @ (2 * dense[:, -1] + change))

        def visit(both: np.ndarray) -> Local:
            residuals, jacobian, by_nodes = self._evaluate(
                both[:count], both[count:].reshape(shape)
            )
            cost, dense = float(residuals @ residuals), np.column_stack([jacobian, residuals])
            return Local(both, cost, cost, functools.partial(step, both, dense, by_nodes))

        start = np.r_[self.point, self.pieces.nodes.ravel()]
        best, ending = descend(visit, start, tolerance, max_evaluations)
        problem = self._with(best.point[:count], nodes=best.point[count:].reshape(shape))
        factor = triangle(*problem.linear(problem.point)[1:])
        return problem, Solution(problem.point, best.cost, factor, *ending)


def _eliminate(by_nodes: Any, dense: np.ndarray, damping: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return what is left of each column once the nodes have done their best, and their moves."""
    if not by_nodes.shape[1]:
        return dense, np.zeros((0, dense.shape[1]))
    normal = by_nodes.T @ by_nodes
    # The floor holds still a node that neither a reading nor a gap depends on.
    damping = damping + 1e-14 * normal.diagonal() + (normal.diagonal() == 0)
    banded = splu(sparse.csc_array(normal + sparse.diags_array(damping)), "NATURAL", 0.0)
    response = banded.solve(by_nodes.T @ dense)
    return np.vstack([dense - by_nodes @ response, np.sqrt(damping)[:, None] * response]), response


def _cost(problem: Problem) -> float:
    try:
        with np.errstate(all="ignore"):
            return problem.linear(problem.point)[0]
    except SimulationError:
        return np.inf
