"""The predictive controller."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gblib._errors import positive, whole
from gblib.control._horizon import Horizon, Now, Point, Setup
from gblib.control._reach import linearised, suitable, too_short
from gblib.control._system import Batched, ModelFailure, by_name, place, ranges

Array = NDArray[np.float64]
Values = ArrayLike | Mapping[str, float]


@dataclass(frozen=True)
class Move:
    """What a controller decided at one sample.

    Attributes
    ----------
    inputs : ndarray of shape (inputs,)
        Apply these until the next sample. They always respect the rate limits.
    status : str
        ``"optimal"``; ``"stopped"`` short of the optimum; ``"infeasible"`` if a limit cannot be
        met, when the move comes as near as it can; or ``"failed"`` if the model did, when the
        inputs are held.
    message : str
        The cause if it is not optimal, naming any limit that cannot be met. It also says if the
        horizon is too short, when a move can be optimal over the horizon and still be useless.
    plan, predicted : ndarray of shape (horizon, inputs) and (horizon, outputs)
        The inputs planned, and the corrected outputs one sample after each. NaN outputs if failed.
    iterations, work : int
        Gradient steps, and the model steps that they took.

    Examples
    --------
    >>> from gblib.control import System
    >>> tank = System(lambda x, u, dt: x + dt * (u - x), ["feed"], ["level"])
    >>> move = MPC(tank, 0.5, state=[0], inputs=[0], max_move=0.2).step({"level": 1.0})
    >>> print(move.status, move.inputs.round(3), move.predicted[:, 0].round(3))
    optimal [0.2] [0.1  0.15]
    """

    inputs: Array
    status: str
    message: str
    plan: Array
    predicted: Array
    iterations: int
    work: int


class MPC:
    """Model predictive control by projected gradient: (13) to (22) of Wei et al. (2023).

    Each `step` minimises ``Σ tracking (setpoint - output)² + Σ effort (change of input)²`` over
    the horizon, within the limits, and returns the first move. The model runs beside the plant,
    and the gap between them corrects its predictions, so a settled loop has no offset.

    Parameters
    ----------
    model
        A `gblib.sparse.SparseModel`, a `gblib.dynamics` model or fit, or a `System`.
    dt
        Time between samples, in the model's unit.
    state, inputs
        The model's state vector now, and the inputs in force, in order or by name.
    horizon, moves
        Samples predicted (the paper's Tp) and moves planned (Tc). The horizon ``"auto"`` is chosen
        from the model near its first state: it passes the dead time, and lets the loop settle. The
        first `step` warns of a horizon that is too short for either.
    tracking, effort
        The weights a and b, as one number or by name. They depend on the signals' units.
    limits
        ``(lowest, highest)`` by the name of an input or an output. Either may be None.
    max_move
        Largest change of each input in one sample. Zero marks an input that others set.
    correction
        Share of each new model error taken into the correction, 0 to 1. Lower it to filter noise.
    scaled
        Scale the gradient by the cost's curvature, which converges in a few steps in any units.
        False gives the paper's plain gradient, which is slow when several inputs act alike.
    decay
        ω in (22). The plain gradient's rate is exp(-ω k) over the cost's largest curvature.
    max_iter, tol
        Most gradient steps at a sample, and the change of an input, as a share of its size or
        range, that counts as none.

    Examples
    --------
    >>> from gblib.control import System
    >>> tank = System(lambda x, u, dt: x + dt * (u - x), ["feed"], ["level"])
    >>> mpc = MPC(tank, 0.5, state=[0], inputs=[0], effort=0.1, limits={"feed": (0, 3)})
    >>> level = 0.0
    >>> for _ in range(40):  # The real tank leaks, which the model does not know.
    ...     move = mpc.step({"level": 1.0}, measured={"level": level})
    ...     level += 0.5 * (move.inputs[0] - level - 0.2)
    >>> print(move.status, round(level, 4), move.inputs.round(4))
    optimal 1.0 [1.2]
    """

    def __init__(
        self,
        model: Any,
        dt: float,
        *,
        state: ArrayLike,
        inputs: Values,
        horizon: int | str = 2,
        moves: int = 1,
        tracking: Values = 1.0,
        effort: Values = 1.0,
        limits: Mapping[str, tuple[float | None, float | None]] | None = None,
        max_move: Values = np.inf,
        correction: float = 1.0,
        scaled: bool = True,
        decay: float = 0.05,
        max_iter: int = 50,
        tol: float = 1e-6,
    ) -> None:
        whole("moves", moves)
        whole("max_iter", max_iter)
        if horizon != "auto" and moves > whole("horizon", horizon):
            raise ValueError(f"moves is {moves}, beyond the horizon of {horizon}. Give fewer.")
        positive("dt", dt)
        positive("tol", tol)
        positive("correction", correction, or_zero=True, most=1)
        positive("decay", decay, or_zero=True, most=1)
        self._model = Batched(model, dt)
        names, outputs = self._model.inputs, self._model.outputs
        self._moves, self._correction = moves, correction
        self._tracking = by_name(tracking, outputs, 1.0, "tracking")
        self._effort = by_name(effort, names, 1.0, "effort")
        self._rate = by_name(max_move, names, np.inf, "max_move")
        for name, weights in (("tracking", self._tracking), ("effort", self._effort)):
            if not (np.isfinite(weights) & (weights >= 0)).all():
                raise ValueError(f"{name} is {weights}. Give finite weights, 0 or more.")
        if not (self._rate >= 0).all() or not self._rate.any():
            raise ValueError(f"max_move is {self._rate}. Give 0 or more, and let one input move.")
        table = ranges(limits or {}, names + outputs)
        self._input_range, self._output_range = table[:, : len(names)], table[:, len(names) :]

        self._free = np.flatnonzero(self._rate)
        self._inputs = np.full(len(names), np.nan)
        self._inputs = self._checked_inputs(inputs)
        self._state = np.array(state, dtype=float, ndmin=1)
        self._state = self._checked_state(state)
        self._drift, self._bias = np.zeros(len(self._state)), np.zeros(len(outputs))
        self._predicted = False
        x, u = self._state[None], self._inputs[None]
        sizes = self._model.step(x, u).size, self._model.observe(x, u).size
        if sizes != (x.size, len(outputs)):
            raise ValueError(
                f"The model gives {sizes[0]} states and {sizes[1]} outputs. It must give {x.size} "
                f"states, as in state, and the outputs {outputs}."
            )
        self._local = linearised(
            self._model, self._state, self._inputs, self._free, self._input_range
        )
        self._advice: dict[bytes, str] = {}  # by the outputs that have a setpoint
        if horizon == "auto":
            horizon = suitable(self._local, moves, self._tracking, self._effort[self._free])
        self._horizon = int(horizon)
        bounds = np.tile(self._output_range, self._horizon)
        side, index = np.nonzero(np.isfinite(bounds))
        sums = np.kron(np.tri(moves), np.eye(len(self._free))).astype(float)
        same = np.eye(len(sums))
        self._setup = Setup(
            self._model, self._horizon, moves, self._free, self._effort, self._rate,
            self._input_range, sums, rows=np.vstack([sums, -sums, same, -same]),
            fences=(index, np.where(side, -1.0, 1.0), bounds[side, index]),
            scaled=scaled, decay=decay, max_iter=max_iter, tol=tol,
        )  # fmt: skip

    @property
    def horizon(self) -> int:
        """The number of samples that it predicts."""
        return self._horizon

    def step(
        self,
        setpoint: Mapping[str, ArrayLike],
        measured: Mapping[str, float] | None = None,
        *,
        state: ArrayLike | None = None,
        inputs: Values | None = None,
    ) -> Move:
        """Take in this sample's readings, and return the move to make.

        Parameters
        ----------
        setpoint
            By output: one value, or one for each of the next ``horizon`` samples.
        measured
            Readings now, by output. One that is absent or NaN leaves its correction as it was.
        state
            The whole state now, if it is measured or estimated. An unstable model needs it.
        inputs
            Inputs that someone else has just set, such as a measured disturbance.
        """
        model, work = self._model, self._model.work
        reference, weights = self._reference(setpoint)
        if (tracked := weights[0].tobytes()) not in self._advice:
            costs = self._moves, weights[0], self._effort[self._free]
            self._advice[tracked] = too_short(self._local, self._horizon, *costs)
            if self._advice[tracked]:
                warnings.warn(self._advice[tracked], stacklevel=2)
        readings = by_name({} if measured is None else measured, model.outputs, np.nan, "measured")
        if np.isinf(readings).any():
            raise ValueError(f"measured is {measured!r}. Mark a bad reading as NaN.")
        given = self._inputs if inputs is None else self._checked_inputs(inputs)
        if state is not None:
            now = self._checked_state(state)
            if self._predicted:
                self._drift = self._drift + self._correction * (now - self._state)
            self._state = now
        try:
            error = readings - model.observe(self._state[None], self._inputs[None])[0] - self._bias
            self._bias = self._bias + self._correction * np.where(np.isnan(error), 0, error)
            self._inputs = given
            plant = Now(self._state, self._inputs, self._drift, self._bias)
            point, status, iterations = Horizon(self._setup, plant, reference, weights).solve()
        except ModelFailure as failure:
            self._inputs, self._predicted = given, False
            plan, unknown = np.tile(given, (self._horizon, 1)), np.full(reference.shape, np.nan)
            return Move(given.copy(), "failed", str(failure), plan, unknown, 0, model.work - work)
        low, high = self._input_range
        near = np.clip(point.inputs[0], low, high)
        outside = np.abs(near - point.inputs[0]) > 1e-12 * (np.abs(near) + np.abs(given))
        self._inputs = np.where(outside, point.inputs[0], near)
        self._state, self._predicted = point.first, True
        missed = [
            f"{model.inputs[j]} cannot return to {near[j]:g} with max_move {self._rate[j]:g}."
            for j in np.flatnonzero(outside)
        ]
        if status == "infeasible":
            missed += self._missed(point)
        if missed:
            status = "infeasible"
        elif status != "optimal":
            status, missed = "stopped", [f"Not converged after {iterations} gradient steps."]
        missed += filter(None, [self._advice[tracked]])
        return Move(
            self._inputs.copy(), status, " ".join(missed), point.inputs, point.outputs,
            iterations, model.work - work,
        )  # fmt: skip

    def _missed(self, point: Point) -> list[str]:
        worst = point.outputs.min(axis=0), point.outputs.max(axis=0)
        return [
            f"{name} cannot keep its {side} limit of {bound:g}: it reaches {value:.6g}."
            for side, sign, bounds, values in zip(
                ("lower", "upper"), (-1, 1), self._output_range, worst, strict=True
            )
            for name, bound, value in zip(self._model.outputs, bounds, values, strict=True)
            if sign * (value - bound) > 0
        ]

    def _reference(self, setpoint: Mapping[str, ArrayLike]) -> tuple[Array, Array]:
        outputs = self._model.outputs
        if not hasattr(setpoint, "items") or not len(setpoint):
            raise ValueError(f"setpoint is {setpoint!r}. Give values by name, from {outputs}.")
        reference, weights = np.zeros((2, self._horizon, len(outputs)))
        for name, values in setpoint.items():
            j = place(name, outputs, "setpoint")
            try:
                reference[:, j], weights[:, j] = values, self._tracking[j]
            except (TypeError, ValueError):
                reference[:, j] = np.nan
        if not np.isfinite(reference).all():
            raise ValueError(f"setpoint is {setpoint!r}. Give 1 or {self._horizon} finite values.")
        return reference, weights

    def _checked_inputs(self, inputs: Values) -> Array:
        vector = by_name(inputs, self._model.inputs, self._inputs, "inputs")
        if not np.isfinite(vector).all():
            raise ValueError(f"inputs is {inputs!r}. Give finite values for {self._model.inputs}.")
        return vector

    def _checked_state(self, state: ArrayLike) -> Array:
        vector = np.array(state, dtype=float, ndmin=1)
        if vector.shape != (self._state.size,) or not np.isfinite(vector).all():
            raise ValueError(f"state is {state!r}. Give a finite vector of {self._state.size}.")
        return vector
