"""The upper layer: choose the steady state that costs least."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from gblib.control._mpc import MPC
from gblib.control._system import ModelFailure, place

Array = NDArray[np.float64]
_NUDGE = 1e-7
_SETTLING = 200  # Most samples for which the model runs before Newton's method takes over.


@dataclass(frozen=True)
class Optimum:
    """The cheapest steady state that was found.

    Attributes
    ----------
    inputs, outputs : dict
        Steady values by name. The outputs include the controller's correction.
    cost : float
        The cost there.
    status, message : str
        ``"optimal"``, ``"stopped"`` or ``"infeasible"``, and the cause unless it is optimal.
    active : list of str
        The inputs and outputs that sit on a limit.
    work : int
        Model steps taken.

    Examples
    --------
    >>> from gblib.control import MPC, System
    >>> tank = System(lambda x, u, dt: x + dt * (u - x), ["feed"], ["level"])
    >>> mpc = MPC(tank, 0.5, state=[1], inputs=[1], limits={"feed": (0.5, 1.5)})
    >>> best = optimise_setpoint(mpc, lambda v: v["feed"] + 4 / v["level"])
    >>> round(best.inputs["feed"], 3), best.active
    (1.5, ['feed'])
    """

    inputs: dict[str, float]
    outputs: dict[str, float]
    cost: float
    status: str
    message: str
    active: list[str]
    work: int


def optimise_setpoint(
    mpc: MPC, cost: Callable[[Mapping[str, float]], float], vary: Sequence[str] | None = None
) -> Optimum:
    """Minimise a cost over steady states: (26) of Wei et al. (2023).

    The search is local, starts from the inputs in force, and leaves the controller as it was.

    Parameters
    ----------
    mpc
        Supplies the model, its latest correction, and the limits on inputs and outputs.
    cost
        Maps the steady inputs and outputs, by name, to a number.
    vary
        The inputs to choose, by default all. Each needs both limits. Rate limits play no part.

    Raises
    ------
    ValueError
        If the model has no steady state at some inputs within the limits.

    Examples
    --------
    >>> from gblib.control import MPC, System
    >>> tank = System(lambda x, u, dt: x + dt * (u - x), ["feed"], ["level"])
    >>> mpc = MPC(tank, 0.5, state=[1], inputs=[1], limits={"feed": (0.5, 5)})
    >>> best = optimise_setpoint(mpc, lambda v: v["feed"] + 4 / v["level"])
    >>> best.status, round(best.outputs["level"], 2)
    ('optimal', 2.0)
    """
    model, work = mpc._model, mpc._model.work
    chosen = model.inputs if vary is None else [vary] if isinstance(vary, str) else list(vary)
    free = [place(name, model.inputs, "vary") for name in chosen]
    low, high = mpc._input_range[:, free]
    if not free or not (np.isfinite(high - low) & (high > low)).all():
        raise ValueError(f"Cannot vary {chosen}. Give each a lowest and a highest value in limits.")
    names = model.inputs + model.outputs
    shares = np.clip((mpc._inputs[free] - low) / (high - low), 0, 1)
    steady = _Steady(mpc, free, low, high, shares)

    def costs(at: Array) -> tuple[float, Array]:
        values, nudges = steady(at)
        found = np.array([cost(dict(zip(names, row.tolist(), strict=True))) for row in values])
        if found.shape != (len(values),) or not np.isfinite(found).all():
            raise ValueError(f"cost gives {found[0]} at {values[0]}. Return one finite number.")
        return found[0], (found[1:] - found[0]) / nudges

    side, index = np.nonzero(np.isfinite(mpc._output_range))
    sign, bound, index = 1 - 2 * side, mpc._output_range[side, index], index + len(model.inputs)

    def margins(at: Array) -> tuple[Array, Array]:
        values, nudges = steady(at)
        found = sign * (values[:, index] - bound)
        return found[0], (found[1:] - found[0]).T / nudges

    # Cost and limits are scaled by their first slopes, so that the search ignores their units.
    unit = float(np.linalg.norm(costs(shares)[1])) or 1.0
    units = np.linalg.norm(margins(shares)[1], axis=1)
    units[units == 0] = 1.0
    fences = {
        "type": "ineq",
        "fun": lambda at: margins(at)[0] / units,
        "jac": lambda at: margins(at)[1] / units[:, None],
    }
    result = minimize(
        lambda at: tuple(part / unit for part in costs(at)),
        shares,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(free),
        constraints=[fences] if len(index) else [],
        options={"ftol": 1e-9},
    )
    values, room = steady(result.x)[0][0], margins(result.x)[0] / units
    missed = [
        f"No steady state was found that keeps the {('lower', 'upper')[side[j]]} limit of "
        f"{names[index[j]]}, {bound[j]:g}."
        for j in np.flatnonzero(room < -1e-6)
    ]
    on_limit = [chosen[j] for j in np.flatnonzero(np.abs(result.x - 0.5) > 0.5 - 1e-6)]
    return Optimum(
        dict(zip(model.inputs, values.tolist(), strict=False)),
        dict(zip(model.outputs, values[len(model.inputs) :].tolist(), strict=True)),
        float(costs(result.x)[0]),
        "infeasible" if missed else "optimal" if result.success else "stopped",
        " ".join(missed) or ("" if result.success else result.message),
        on_limit + [names[j] for j in index[np.abs(room) <= 1e-6]],
        model.work - work,
    )


class _Steady:
    """Steady inputs and outputs, at given shares of the inputs' ranges and at a nudge of each."""

    def __init__(self, mpc: MPC, free: list[int], low: Array, high: Array, start: Array) -> None:
        self.mpc, self.free, self.low, self.width = mpc, free, low, high - low
        self.known: dict[bytes, tuple[Array, Array]] = {}
        self.x, x, u = mpc._state, mpc._state[None], self._inputs(start[None])
        # Letting a stable model settle first leads Newton to the root that a plant would reach.
        with contextlib.suppress(ModelFailure):
            for _ in range(_SETTLING):
                x, old = mpc._model.step(x, u) + mpc._drift, x
                if np.abs(x - old).max() <= 1e-3 * np.abs(x).max():
                    self.x = x[0]
                    break

    def __call__(self, shares: Array) -> tuple[Array, Array]:
        if (key := shares.tobytes()) not in self.known:
            self.known[key] = self._solve(np.clip(shares, 0, 1))
        return self.known[key]

    def _inputs(self, shares: Array) -> Array:
        u = np.tile(self.mpc._inputs, (len(shares), 1))
        u[:, self.free] = self.low + self.width * shares
        return u

    def _solve(self, shares: Array) -> tuple[Array, Array]:
        model, x, count = self.mpc._model, self.x, len(self.x)
        nudges = np.where(shares > 0.5, -10 * _NUDGE, 10 * _NUDGE)
        u = self._inputs(np.vstack([shares, shares + np.diag(nudges)]))
        held = np.vstack([u, np.tile(u[0], (count, 1))])
        with contextlib.suppress(ModelFailure, np.linalg.LinAlgError):
            for _ in range(40):
                size = np.abs(x) + np.abs(self.x) + (1e-3 * np.abs(x).max() or 1.0)
                starts = np.vstack([np.tile(x, (len(u), 1)), x + np.diag(_NUDGE * size)])
                ends = model.step(starts, held) + self.mpc._drift
                A = (ends[len(u) :] - ends[0]).T / (_NUDGE * size)
                changes = np.linalg.solve(np.eye(count) - A, (ends[: len(u)] - x).T).T
                if (np.abs(changes[0]) <= 1e-7 * size).all():
                    self.x = x + changes[0]
                    return np.hstack([u, model.observe(x + changes, u) + self.mpc._bias]), nudges
                x = x + changes[0]
        raise ValueError(
            f"The model has no steady state that can be found at inputs {u[0]}. Narrow the limits "
            "to where it is valid. A process that integrates has none."
        )
