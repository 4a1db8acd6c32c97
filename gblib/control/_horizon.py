"""The problem (13) of one sample, and its solution by projected gradient steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from gblib.control._projection import project, project_softly
from gblib.control._system import Batched, ModelFailure

Array = NDArray[np.float64]
_NUDGE = 1e-7  # Finite differences move an input by this share of its size.
_PATIENCE = 3  # Gauss-Newton steps before the curvature of the model itself is estimated.
_STIFFNESS = 1e6  # How much dearer missing an output limit is than missing a setpoint.


class Point(NamedTuple):
    moves: Array  # ΔU of the inputs that may move, flattened
    inputs: Array  # (horizon, inputs)
    outputs: Array  # (horizon, outputs)
    first: Array  # The state one sample on
    cost: float  # Half of J
    gradient: Array
    curvature: Array  # Gauss-Newton's, which takes the model as linear
    jacobian: Array
    pull: Array  # The weighted tracking errors
    margins: Array  # Distance inside each output limit
    slopes: Array  # Its derivative by the moves


class Setup(NamedTuple):
    """What stays the same from one sample to the next. The names are those of `MPC`."""

    model: Batched
    horizon: int
    moves: int
    free: NDArray[np.intp]  # The inputs that may move
    effort: Array
    rate: Array
    input_range: Array
    sums: Array  # Turns moves into their running totals
    rows: Array  # The left side of every limit on the inputs
    fences: tuple[NDArray[np.intp], Array, Array]  # Place, side and value of each output limit
    scaled: bool
    decay: float
    max_iter: int
    tol: float


class Now(NamedTuple):
    """Where the plant is at this sample, and the corrections of the model."""

    state: Array
    inputs: Array
    drift: Array
    bias: Array


class Horizon:
    """The limits and cost of a controller now. ``reference`` and ``weights`` are per output."""

    def __init__(self, setup: Setup, plant: Now, reference: Array, weights: Array) -> None:
        self.setup, self.plant = setup, plant
        self.reference, self.weights = reference, weights.ravel()
        self.free, self.sums = setup.free, setup.sums
        now, self.rate = self.plant.inputs[self.free], setup.rate[self.free]
        low, high = setup.input_range[:, self.free]
        # An input outside its range returns as fast as its rate limit allows.
        reach = np.arange(1, setup.moves + 1)[:, None] * self.rate
        self.low, self.high = np.minimum(low - now, reach), np.maximum(high - now, -reach)
        width = np.where(np.isfinite(high - low), high - low, 0)
        size = np.maximum(np.abs(now), width)
        self.size = np.tile(np.where(size > 0, size, 1.0), setup.moves)
        self.effort = np.tile(setup.effort[self.free], setup.moves)
        rates = np.tile(self.rate, setup.moves)
        floor = np.concatenate([self.low.ravel(), -self.high.ravel(), -rates, -rates])
        finite = np.isfinite(floor)
        self.G, self.floor = setup.rows[finite], (floor - 1e-10 * np.tile(self.size, 4))[finite]

    def clip(self, moves: Array) -> Array:
        """Apply the projections (20) and (21), so that round-off never crosses an input limit."""
        rows, total = moves.reshape(self.low.shape).copy(), 0.0
        for row, low, high in zip(rows, self.low, self.high, strict=True):
            row[:] = np.minimum(np.maximum(row, low - total), high - total)
            row[:] = np.minimum(np.maximum(row, -self.rate), self.rate)
            total = total + row
        return rows.ravel()

    def evaluate(self, moves: Array) -> Point:
        """Predict under ``moves`` and, in the same batch, under a nudge of each."""
        setup, count = self.setup, len(moves)
        nudge = _NUDGE * self.size
        nudge[self.sums @ moves + nudge > self.high.ravel()] *= -1
        totals = np.vstack([moves, moves + np.diag(nudge)]) @ self.sums.T
        u = np.empty((setup.horizon, count + 1, len(self.plant.inputs)))
        u[:] = self.plant.inputs
        planned = totals.reshape(count + 1, setup.moves, -1).swapaxes(0, 1)
        u[: setup.moves, :, self.free] += planned
        u[setup.moves :] = u[setup.moves - 1]
        x, y = np.repeat(self.plant.state[None], count + 1, axis=0), []
        for k, held in enumerate(u):
            x = setup.model.step(x, held) + self.plant.drift
            if k == 0:
                first = x[0]
            y.append(setup.model.observe(x, held))
        flat = np.concatenate(y, axis=1)
        jacobian = (flat[1:] - flat[0]).T / nudge
        outputs = flat[0].reshape(setup.horizon, -1) + self.plant.bias
        error = (outputs - self.reference).ravel()
        weighted = jacobian.T * self.weights
        curvature = weighted @ jacobian
        ridge = 1e-10 * curvature.diagonal() + 1e-30
        curvature.flat[:: count + 1] += self.effort + ridge
        index, sign, bound = setup.fences
        return Point(
            moves,
            u[:, 0],
            outputs,
            first,
            (self.weights @ error**2 + self.effort @ moves**2) / 2,
            weighted @ error + self.effort * moves,  # (16)
            curvature,
            jacobian,
            self.weights * error,
            sign * (outputs.ravel()[index] - bound),
            sign[:, None] * jacobian[index],
        )

    def solve(self) -> tuple[Point, str, int]:
        """Return the last iterate, its status and the number of steps taken."""
        setup = self.setup
        point = self.evaluate(self.clip(np.zeros(len(self.size))))
        penalty, price = self._penalty(point), np.zeros(len(point.margins))
        bend = np.zeros_like(point.curvature)
        for k in range(setup.max_iter + 1):
            metric = _corrected(point.curvature, bend) if bend.any() else point.curvature
            step, multiplier, hard = self._step(point, metric, penalty)
            if (np.abs(step) <= setup.tol * self.size).all():
                return point, "optimal" if hard else "infeasible", k
            if k == setup.max_iter:
                break
            if not setup.scaled:
                rate = math.exp(-min(setup.decay * k, 30)) / np.linalg.eigvalsh(point.curvature)[-1]
                step, multiplier, hard = self._step(point, np.eye(len(step)) / rate, penalty)
            price = np.maximum(1.5 * multiplier, (price + multiplier) / 2)  # After Powell.
            better = self._search(point, step, price if hard else None, penalty)
            if better is None:
                break
            if setup.scaled and k >= _PATIENCE:
                bend = _secant(bend, point, better)
            point = better
        return point, "stopped" if hard else "infeasible", k

    def _step(self, point: Point, metric: Array, penalty: Array) -> tuple[Array, Array, bool]:
        """Return the step (18), each output limit's multiplier, and whether all can be met."""
        G = np.vstack([self.G, point.slopes])
        h = np.concatenate([self.floor - self.G @ point.moves, -point.margins])
        if (found := project(metric, point.gradient, G, h)) is not None:
            return found[0], found[1][len(self.G) :], True
        step = project_softly(metric, point.gradient, G, h, penalty)
        return np.zeros(len(metric)) if step is None else step, np.zeros(len(penalty)), False

    def _penalty(self, point: Point) -> Array:
        """Price a missed output limit by the move that would mend it, whatever its unit."""
        output = self.setup.fences[0] % point.outputs.shape[1]
        reach = ((point.slopes * self.size) ** 2).sum(axis=1)
        largest = np.array([reach[output == j].max() or 1.0 for j in output])
        return _STIFFNESS * (point.curvature.diagonal() @ self.size**2) / largest

    def _search(
        self, point: Point, step: Array, price: Array | None, penalty: Array
    ) -> Point | None:
        """Halve the step until it lowers the cost plus the price of any missed limit."""

        def merit(at: Point) -> float:
            missed = np.minimum(at.margins, 0)
            return at.cost + float(penalty @ missed**2 / 2 if price is None else -price @ missed)

        before = merit(point)
        for halvings in range(12):
            try:
                trial = self.evaluate(self.clip(point.moves + step / 2**halvings))
            except ModelFailure:
                continue
            if merit(trial) <= before * (1 + 1e-8):  # Round-off must not block the last steps.
                return trial
        return None


def _secant(bend: Array, old: Point, new: Point) -> Array:
    """Update the curvature that Gauss-Newton omits, which rules when a setpoint is out of reach."""
    step = new.moves - old.moves
    miss = new.pull @ (new.jacobian - old.jacobian) - bend @ step
    if abs(miss @ step) <= 1e-6 * np.abs(miss) @ np.abs(step):
        return bend
    return bend + np.outer(miss, miss) / (miss @ step)


def _corrected(curvature: Array, bend: Array) -> Array:
    """Return their sum, kept positive definite."""
    values, vectors = eigh(bend, curvature)
    basis = curvature @ vectors
    return (basis * np.clip(1 + values, 0.05, 1e4)) @ basis.T
