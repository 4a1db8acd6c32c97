"""The compiled time loops: the states alone, or with their sensitivities.

Time is cut into blocks of equal length. One compilation therefore serves experiments of any
length, and the working memory does not grow with it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gblib._jax import float64, jit, warn_if_slow
from gblib.dynamics import _schemes
from gblib.dynamics._functions import Functions
from gblib.dynamics._grid import Grid
from gblib.dynamics._linear import FEW, apart, together

_FEW_COLUMNS = 16  # Beyond this, derivatives at a rejected point cost more than one loop saves.


class Columns(NamedTuple):
    """What derivatives are taken by: ``theta[free]``, then the initial ``states``."""

    free: tuple[int, ...]
    states: Sequence[int]

    def initial(self, size: int) -> np.ndarray:
        """Return the derivatives of the initial state, which has this size."""
        slopes = np.zeros((size, len(self.free) + len(self.states)))
        for column, state in enumerate(self.states, len(self.free)):
            slopes[state, column] = 1
        return slopes


class Slopes(NamedTuple):
    """Derivatives of the outputs, shape (samples, outputs, columns), and of the last state."""

    outputs: np.ndarray
    last: np.ndarray


@dataclass(frozen=True)
class Run:
    """States and outputs at every step of a grid.

    A loop that took the derivatives too leaves them in ``slopes``. One that did not leaves its
    ``blocks``, the states and last state of each, so that no root need be sought again for them.
    """

    grid: Grid
    states: np.ndarray
    outputs: np.ndarray
    slopes: Slopes | None = None
    blocks: Sequence[tuple[Array, Array]] = ()

    @property
    def sampled(self) -> np.ndarray:
        """The outputs at the times of the samples."""
        return self.outputs[self.grid.rows]


def join(parts: Sequence[Any]) -> np.ndarray:
    return np.asarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)


def drive(u: Array, dt: Array, theta: Array) -> tuple[Array, Array]:
    """Return one step's inputs and length, from a row of a `Grid`.

    The grid was made for the dead times that end theta. Only their derivatives are attached here.
    """
    if dt.ndim == 0:
        return u, dt
    inputs, length = u[0], dt[0]
    for k in range(1, len(dt)):
        nudge = theta[k - len(dt)] - lax.stop_gradient(theta[k - len(dt)])
        inputs, length = inputs + nudge * u[k], length + nudge * dt[k]
    return inputs, length


class Engine:
    """Everything compiled for one set of equations and one scheme."""

    def __init__(self, functions: Functions, scheme: str | _schemes.Substitution) -> None:
        warn_if_slow()
        self.functions, self.scheme = functions, scheme
        self.stepper = _schemes.stepper(
            scheme, functions.rates, functions.form, functions.bandwidth
        )
        self.rates = jit(functions.rates)
        self.output = jit(functions.output)
        self.output_slopes = jit(jax.jacfwd(functions.output))
        self.leap = jit(self._leap)
        self.linearise = jit(self._linearise)
        self.march = jit(self._march)
        self.carry = jit(self._carry, static_argnums=0)

    def run(
        self, grid: Grid, start: np.ndarray, theta: np.ndarray, by: Columns | None = None
    ) -> Run:
        """Step through a grid. An explicit scheme takes the derivatives ``by`` on the way."""
        slopes, blocks = None, []
        if by is not None and self.stepper.equation is None:
            slopes, (states, outputs) = self._sweep(grid, start, (), theta, by)
        else:
            x, parts = start, []
            with float64():
                for inputs, steps in grid.blocks:
                    x, xs, y = self.march(x, inputs, steps, theta)
                    blocks.append((xs, x))
                    parts.append((xs, y))
            states, outputs = (join(part) for part in zip(*parts, strict=True))
        return Run(grid, states[: grid.length], outputs[: grid.length], slopes, blocks)

    def sensitivities(self, run: Run, theta: np.ndarray, by: Columns) -> Slopes:
        """Return the derivatives that came with a run, or work them out."""
        if run.slopes is not None:
            return run.slopes
        roots = () if self.stepper.equation is None else run.blocks
        return self._sweep(run.grid, run.states[0], roots, theta, by)[0]

    def slopes_are_cheap(self, by: Columns) -> bool:
        """Whether derivatives add so little to a run that they are best taken before they are due.

        Each step of a small model waits for the one before it, and the derivatives fill the wait.
        """
        small = self.functions.sizes[0] <= FEW and self.stepper.equation is None
        return small and 0 < len(by.free) + len(by.states) <= _FEW_COLUMNS

    def _sweep(
        self, grid: Grid, x: np.ndarray, roots: Sequence[Any], theta: np.ndarray, by: Columns
    ) -> tuple[Slopes, list[np.ndarray]]:
        """Return the derivatives and, unless ``roots`` are given, the states and outputs."""
        S, parts = by.initial(len(x)), []
        with float64():
            for k, (inputs, steps) in enumerate(grid.blocks):
                known = roots[k] if roots else None
                x, S, *part = self.carry(by.free, x, S, known, inputs, steps, theta)
                parts.append(part)
        dy, *path = (join(part) for part in zip(*parts, strict=True))
        return Slopes(dy[grid.rows], np.asarray(S)), path

    def _march(self, x: Array, inputs: Array, steps: Array, theta: Array) -> Any:
        def step(x: Any, row: Any) -> Any:
            u, dt = drive(row[0], row[1], theta)
            return apart(self.stepper.advance(together(x), u, theta, dt)), together(x)

        last, xs = lax.scan(step, apart(x), (inputs, steps))
        return together(last), xs, jax.vmap(self._output, (0, 0, 0, None))(xs, inputs, steps, theta)

    def _output(self, x: Array, u: Array, dt: Array, theta: Array) -> Array:
        return self.functions.output(x, _schemes.stage(drive(u, dt, theta)[0], 0), theta)

    def _carry(
        self,
        free: tuple[int, ...],
        x: Array,
        S: Array,
        known: tuple[Array, Array] | None,
        inputs: Array,
        steps: Array,
        theta: Array,
    ) -> Any:
        """Carry x and S = dx/dθ through one block: Oussar and Dreyfus's (30).

        An explicit step gives the next state along with its derivatives. An implicit one reads it
        from ``known``: seeking it in this loop would double the time to compile, for little gain.
        """
        seeds = np.zeros((len(theta), S.shape[1]))
        seeds[list(free), range(len(free))] = 1
        roots = None if known is None else jnp.concatenate([known[0][1:], known[1][None]])

        def push(function: Any, x: Array, S: Any) -> Any:
            def tangent(dx: Any, dp: Any) -> Any:
                value, slope = jax.jvp(function, (x, theta), (together(dx), together(dp)))
                return value, apart(slope)

            rows = list(seeds) if 0 < len(seeds) <= 32 else seeds
            return jax.vmap(tangent, -1, (None, -1))(S, rows)

        def step(carried: Any, row: Any) -> Any:
            x, S, (root, u, dt) = together(carried[0]), carried[1], row

            def through(x: Array, theta: Array) -> Array:
                inputs, length = drive(u, dt, theta)
                return self.stepper.through(root, x, inputs, theta, length)

            y, dy = push(lambda x, theta: self._output(x, u, dt, theta), x, S)
            new, S = push(through, x, S)
            if root is None:
                return (apart(new), S), (together(dy), x, y)
            return (apart(root), S), (together(dy),)

        (x, S), parts = lax.scan(step, (apart(x), apart(S)), (roots, inputs, steps))
        return together(x), together(S), *parts

    def _leap(self, x: Array, u: Array, theta: Array, dt: Array, count: Array) -> Array:
        return lax.fori_loop(
            0, count, lambda _, x: self.stepper.advance(x, u, theta, dt / count), x
        )

    def _linearise(self, x: Array, u: Array, theta: Array, dt: Array, count: Array) -> Any:
        def step(_: Any, carried: Any) -> Any:
            x, A, B = carried
            new = self.stepper.advance(x, u, theta, dt / count)
            a, b = jax.jacfwd(self.stepper.through, (1, 2))(new, x, u, theta, dt / count)
            return new, a @ A, a @ B + b

        start = x, jnp.eye(len(x)), jnp.zeros((len(x), len(u)))
        C, D = jax.jacfwd(self.functions.output, (0, 1))(x, u, theta)
        return *lax.fori_loop(0, count, step, start), C, D
