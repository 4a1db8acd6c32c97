"""The compiled extended Kalman filter, with its sensitivities.

The state follows dx = f dt + σ dW, and each reading has independent noise. The mean is stepped by
the model's scheme, and the covariance by that step's Jacobian. Readings are taken in one at a time,
so any of them may be missing and nothing is inverted.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gblib._jax import float64, jit
from gblib.dynamics._engine import Columns, Engine, drive, join
from gblib.dynamics._grid import Grid
from gblib.dynamics._linear import FEW, apart, solve, together
from gblib.dynamics._schemes import stage

Places = tuple[int | None, ...]
_BATCH = 512  # Forecasts made at once. One size means one compilation.


@dataclass(frozen=True)
class Track:
    """A filter's pass. Row k of ``states`` and ``covariances`` has seen the readings of step k.

    ``expected`` (samples, outputs, 2) holds each reading's mean and variance just before it is
    taken in, and ``slopes`` adds an axis for their derivatives.
    """

    states: np.ndarray
    covariances: np.ndarray
    expected: np.ndarray
    slopes: np.ndarray


class Filter:
    """``process`` and ``reading`` say where in theta each state's and output's noise level is."""

    def __init__(self, engine: Engine, process: Places, reading: Places) -> None:
        self.engine, self.process, self.reading = engine, process, reading
        self.size = engine.functions.sizes[0]
        self.block = jit(self._block, static_argnums=0)
        self.leap = jit(jax.vmap(self._leap, (0, 0, 0, 0, None)))
        self.look = jit(jax.vmap(self._look, (0, 0, 0, 0, None)))

    def run(
        self,
        grid: Grid,
        readings: np.ndarray,
        start: tuple[np.ndarray, np.ndarray],
        theta: np.ndarray,
        by: Columns,
    ) -> Track:
        """Filter ``readings``, shape (samples, outputs, 2): values and weights, 0 where missing.

        A slope by an initial state is by its mean.
        """
        spread = np.zeros((len(grid.steps), *readings.shape[1:]))
        spread[grid.rows] = readings
        dx = by.initial(self.size)
        carried, parts = (start, (dx, np.zeros((self.size, *dx.shape)))), []
        with float64():
            for k, block in enumerate(grid.blocks):
                rows = *block, spread[k * grid.block : (k + 1) * grid.block]
                carried, part = self.block(by.free, *carried, rows, theta)
                parts.append(part)
        x, P, expected, slopes = (join(part) for part in zip(*parts, strict=True))
        return Track(x[: grid.length], P[: grid.length], expected[grid.rows], slopes[grid.rows])

    def ahead(
        self, grid: Grid, track: Track, theta: np.ndarray, rows: int
    ) -> tuple[np.ndarray, ...]:
        """Return the means and variances of the states and outputs from sample ``rows`` on.

        Each rests on the readings up to ``rows`` samples earlier.
        """
        count, parts = len(grid.places) - rows, []
        for first in range(0, count, _BATCH):
            origins = np.arange(first, first + _BATCH).clip(max=count - 1)
            step, target = grid.places[origins], grid.places[origins + rows]
            x, P = track.states[step], track.covariances[step]
            with float64():
                while (moving := step < target).any():
                    dt = (grid.steps[step].T * moving).T
                    x, P = map(np.asarray, self.leap(x, P, grid.inputs[step], dt, theta))
                    step = step + moving
                y, variance = self.look(x, P, grid.inputs[target], grid.steps[target], theta)
            parts.append((x, np.einsum("kii->ki", P), y, variance))
        return tuple(np.concatenate(part)[:count] for part in zip(*parts, strict=True))

    def _block(
        self, free: tuple[int, ...], start: Any, tangents: Any, rows: Any, theta: Array
    ) -> Any:
        def step(belief: Any, row: Any, theta: Array) -> Any:
            u, dt = drive(row[0], row[1], theta)
            x, P, expected = self._update(together(belief[0]), _mirror(belief[1]), u, row[2], theta)
            # Without the barriers, XLA works out each shared term again for every entry.
            x, P = lax.optimization_barrier((x, _whole(P)))
            new, grown = self._predict(x, self._lift(P), u, dt, theta)
            return (apart(new), _upper(grown)), (x, P, expected)

        def scan(start: Any, theta: Array) -> Any:
            belief = apart(start[0]), _upper(self._lift(start[1]))
            (x, P), (xs, Ps, expected) = lax.scan(lambda b, r: step(b, r, theta), belief, rows)
            return ((together(x), _whole(_mirror(P))), expected), (xs, Ps)

        seeds = np.zeros((len(theta), tangents[0].shape[1]))
        seeds[list(free), range(len(free))] = 1
        if not seeds.shape[1]:
            (last, expected), path = scan(start, theta)
            return (last, tangents), (*path, expected, jnp.zeros((*expected.shape, 0)))
        (last, expected), (tangents, slopes), path = jax.vmap(
            lambda *d: jax.jvp(scan, (start, theta), d, has_aux=True), -1, (None, -1, None)
        )(tangents, seeds)
        return (last, tangents), (*path, expected, slopes)

    def _update(self, prior: Array, P: Any, u: Array, readings: Array, theta: Array) -> Any:
        output = self.engine.functions.output
        y, H = output(prior, stage(u, 0), theta), jax.jacfwd(output)(prior, stage(u, 0), theta)
        shift, expected = self._lift(jnp.zeros((self.size, 1))), []
        for j, place in enumerate(self.reading):
            C, (value, weight) = self._lift(H[j][None]), readings[j]
            R = (theta[place] / jnp.where(weight > 0, weight, 1)) ** 2
            PC = P @ C.T
            mean, S = y[j] + (C @ shift)[0, 0], (C @ PC)[0, 0] + R
            K = PC * self._number(jnp.where(weight > 0, 1 / jnp.where(weight > 0, S, 1), 0))
            shift = shift + K * self._number(value - mean)
            P = P - K @ PC.T
            P = P - (P @ C.T - K * self._number(R)) @ K.T  # Joseph's form, multiplied out.
            expected.append(jnp.stack([mean, S]))
        x = (
            together([a + b[0] for a, b in zip(prior, shift, strict=True)])
            if self.size <= FEW
            else prior + shift[:, 0]
        )
        return x, _mirror(_upper(P)), jnp.stack(expected)

    def _predict(self, x: Array, P: Any, u: Array, dt: Array, theta: Array) -> Any:
        stepper, scheme, number = self.engine.stepper, self.engine.scheme, self._number
        if stepper.equation is None:
            A, new = jax.jacfwd(lambda x: (stepper.advance(x, u, theta, dt),) * 2, has_aux=True)(x)
        else:
            root = stepper.advance(*lax.stop_gradient((x, u, theta, dt)))
            new = stepper.through(root, x, u, theta, dt)
            by_new, by_old = jax.jacfwd(stepper.equation, (0, 1))(new, x, u, theta, dt)
            A = -jax.vmap(lambda column: solve(by_new, column), 1, 1)(by_old)
        A, I = self._lift(lax.optimization_barrier(A)), self._lift(np.eye(self.size))
        # The noise of one step is the integral of Φ Q Φ' over it, taken to the scheme's order.
        if scheme == "rk4":
            slope = jax.jacfwd(self.engine.functions.rates)(x, stage(u, 0), theta)
            half = (I + A) * 0.5 + self._lift(slope) @ (I - A) * number(dt / 8)
            paths = [(I, 1 / 6), (half, 2 / 3), (A, 1 / 6)]
        else:
            paths = [(I if scheme == "euler" else (I + A) * 0.5 if scheme == "tustin" else A, 1.0)]
        P = A @ P @ A.T
        noisy = np.array([i for i, place in enumerate(self.process) if place is not None])
        for path, share in paths if len(noisy) else ():
            levels = self._lift(jnp.stack([theta[self.process[i]] for i in noisy])[None])
            G = path[:, noisy] * levels
            P = P + G @ G.T * number(share * dt)
        return new, P

    def _leap(self, x: Array, P: Array, u: Array, dt: Array, theta: Array) -> Any:
        new, grown = self._predict(x, self._lift(P), *drive(u, dt, theta), theta)
        return new, _whole(grown)

    def _look(self, x: Array, P: Array, u: Array, dt: Array, theta: Array) -> Any:
        output, u = self.engine.functions.output, stage(drive(u, dt, theta)[0], 0)
        C = jax.jacfwd(output)(x, u, theta)
        return output(x, u, theta), ((C @ P) * C).sum(axis=1)

    def _lift(self, matrix: Any) -> Any:
        """Return a small model's matrix as a NumPy array of separate entries.

        Its products are then written out as scalar arithmetic, which XLA fuses. As matrix products
        they would be separate calls, many times slower.
        """
        if self.size > FEW:
            return jnp.asarray(matrix)
        entries = np.empty(matrix.shape, dtype=object)
        for place in np.ndindex(matrix.shape):
            entries[place] = matrix[place]
        return entries

    def _number(self, value: Array) -> Any:
        if self.size > FEW:
            return value
        entry = np.empty((1, 1), dtype=object)
        entry[0, 0] = value
        return entry


def _upper(P: Any) -> Any:
    """What is carried of a symmetric matrix, so that rounding cannot make it lopsided."""
    return (
        [list(row[i:]) for i, row in enumerate(P)] if isinstance(P, np.ndarray) else (P + P.T) / 2
    )


def _mirror(upper: Any) -> Any:
    if not isinstance(upper, list):
        return upper
    P = np.empty((len(upper),) * 2, dtype=object)
    for i, j in np.ndindex(P.shape):
        P[i, j] = upper[min(i, j)][abs(i - j)]
    return P


def _whole(P: Any) -> Array:
    return jnp.stack(list(P.flat)).reshape(P.shape) if isinstance(P, np.ndarray) else P
