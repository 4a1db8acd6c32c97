"""Noticing that a simulation has failed, and saying when and why."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gblib._errors import SimulationError
from gblib._jax import float64
from gblib.dynamics._engine import Engine, Run
from gblib.dynamics._functions import SINGLE

HUGE = 1e30  # A state beyond this has diverged.
KINK = "A square root or power at zero is the usual cause: write jnp.sqrt(jnp.maximum(x, 1e-9))."


class Guard:
    """Passes a sound run or step through, and raises `SimulationError` for any other."""

    def __init__(
        self, engine: Engine, states: Sequence[str], limits: Mapping[str, tuple[float, float]]
    ) -> None:
        self.engine, self.states, self.limited = engine, states, bool(limits)
        ends = [limits.get(name, (-HUGE, HUGE)) for name in states]
        self.ends = np.transpose(ends).clip(-HUGE, HUGE)

    def run(self, run: Run, theta: np.ndarray) -> Run:
        grid = run.grid
        if self.limited or not np.abs(run.states).max() <= HUGE:
            sound = self._within(run.states).all(axis=1)
            if not sound.all():
                row = int(sound.argmin())
                before = max(row - 1, 0)
                old, u = run.states[before], grid.input(before)
                raise self._failure(run.states[row], old, u, theta, grid.time(row))
        if self.engine.functions.user_output and not np.isfinite(run.outputs).all():
            time = grid.time(int(np.isfinite(run.outputs).all(axis=1).argmin()))
            remedy = self._overflow() or "Check its domain."
            raise SimulationError(
                f"output is not finite at t = {time:.6g}. {remedy}", time, "not finite"
            )
        return run

    def step(
        self, new: np.ndarray, old: np.ndarray, u: np.ndarray, theta: np.ndarray, dt: float
    ) -> np.ndarray:
        if not self._within(new).all():
            raise self._failure(new, old, u, theta, dt)
        return new

    def _within(self, states: np.ndarray) -> np.ndarray:
        return (states >= self.ends[0]) & (states <= self.ends[1])

    def _overflow(self) -> str:
        if np.isinf(self.engine.functions.rounded).any():
            return f"A constant in single precision is infinite, as any beyond 3e38 is. {SINGLE}"
        return ""

    def _failure(
        self, new: np.ndarray, old: np.ndarray, u: np.ndarray, theta: np.ndarray, time: float
    ) -> SimulationError:
        """Explain a step from a sound state to an unsound one."""
        i = int(self._within(new).argmin())
        name, at = self.states[i], f"at t = {time:.6g}"
        shorter = "take shorter steps (substeps or max_step)"
        if abs(new[i]) <= HUGE:
            message = f"{name!r} left its limits {at}: it is {new[i]:.4g}."
            return SimulationError(f"{message} Check the model, or {shorter}.", time, "limit")
        with float64():
            defined = np.isfinite(self.engine.rates(old, u, theta)).all()
        if defined and self.engine.stepper.equation and np.isnan(new).any():
            cause, message = "no root", f"The implicit step found no root {at}."
            remedy = f"The solution may blow up there; if not, {shorter}."
        elif np.abs(old).max() < math.sqrt(HUGE) and (np.isnan(new[i]) or not defined):
            cause, message = "not finite", f"The rates are not finite {at}."
            remedy = f"Look for a root, logarithm or division outside its domain, or {shorter}."
            remedy = self._overflow() or remedy
        else:
            cause, message = "diverged", f"The simulation diverged {at}."
            remedy = f"If the process itself is stable, {shorter} or use an implicit scheme."
        return SimulationError(f"{message} {name!r} was last {old[i]:.4g}. {remedy}", time, cause)
