"""The compiled time loops: states forward, then their sensitivities.

Time is cut into blocks of equal length. One compilation therefore serves experiments of any
length, and the working memory does not grow with it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gblib._jax import float64, warn_if_slow
from gblib.dynamics import _schemes
from gblib.dynamics._functions import Functions
from gblib.dynamics._grid import Grid
from gblib.dynamics._linear import apart, together


@dataclass(frozen=True)
class Run:
    """States and outputs at every step of a grid, with the blocks as the loop returned them."""

    states: np.ndarray
    outputs: np.ndarray
    blocks: list[tuple[Array, Array]]


def join(parts: list[Any]) -> np.ndarray:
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
        self.rates = jax.jit(functions.rates)
        self.output = jax.jit(functions.output)
        self.output_slopes = jax.jit(jax.jacfwd(functions.output))
        self.leap = jax.jit(self._leap)
        self.linearise = jax.jit(self._linearise)
        self.march = jax.jit(self._march)
        self.carry = jax.jit(self._carry, static_argnums=0)

    def run(self, grid: Grid, start: np.ndarray, theta: np.ndarray) -> Run:
        x, blocks, outputs = start, [], []
        with float64():
            for inputs, steps in grid.blocks:
                x, states, y = self.march(x, inputs, steps, theta)
                blocks.append((states, x))
                outputs.append(y)
        states = join([states for states, _ in blocks])
        return Run(states[: grid.length], join(outputs)[: grid.length], blocks)

    def sensitivities(
        self, grid: Grid, run: Run, theta: np.ndarray, free: tuple[int, ...], states: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the outputs' derivatives by ``theta[free]``, then by the initial ``states``.

        The shape is (samples, outputs, columns). The last state's derivatives come second.
        """
        size = self.functions.sizes[0]
        S = np.hstack([np.zeros((size, len(free))), np.eye(size)[:, list(states)]])
        parts = []
        with float64():
            for (inputs, steps), (xs, last) in zip(grid.blocks, run.blocks, strict=True):
                S, part = self.carry(free, S, xs, last, inputs, steps, theta)
                parts.append(part)
        return join(parts)[grid.rows], np.asarray(S)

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
        S: Array,
        xs: Array,
        last: Array,
        inputs: Array,
        steps: Array,
        theta: Array,
    ) -> Any:
        """Carry S = dx/dθ through one block: Oussar and Dreyfus's (30)."""
        seeds = np.zeros((len(theta), S.shape[1]))
        seeds[list(free), range(len(free))] = 1
        rows = (jnp.concatenate([xs[1:], last[None]]), xs, inputs, steps)

        def push(function: Any, x: Array, S: Any) -> Any:
            def tangent(dx: Any, dp: Any) -> Any:
                return apart(jax.jvp(function, (x, theta), (together(dx), together(dp)))[1])

            return jax.vmap(tangent, -1, -1)(S, list(seeds) if 0 < len(seeds) <= 32 else seeds)

        def step(S: Any, row: Any) -> Any:
            new, x, u, dt = row

            def through(x: Array, theta: Array) -> Array:
                inputs, length = drive(u, dt, theta)
                return self.stepper.through(new, x, inputs, theta, length)

            dy = push(lambda x, theta: self._output(x, u, dt, theta), x, S)
            S = push(through, x, S)
            return S, together(dy)

        S, slopes = lax.scan(step, apart(S), rows)
        return together(S), slopes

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
