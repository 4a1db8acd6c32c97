"""The zinc oxide rotary kiln of Wei et al. (2023): their equations (1) to (4), simulated.

Solid enters at the tail, position 0, and gas at the head. Lengths are in m, time in ks (1000 s)
and heat flows in W. A state has shape (3, cells) and holds gas, solid and wall temperatures in K.
An input is the pair (coal rate in the paper's unnamed unit, solid speed in m/ks).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.lapack import dgbtrf, dgbtrs

from gblib._errors import positive

__all__ = ["KELVIN", "PHASES", "Kiln"]

Array = NDArray[np.float64]
KELVIN = 273.15
PHASES = ("gas", "solid", "wall")

# Table 2, read per metre of kiln: kJ/K, W/K and W/K⁴.
_CAPACITY = np.array([[450.0], [550.0], [55.0]])
_SOLID_GAS, _WALL_GAS, _WALL_SOLID, _WALL_OUTSIDE = 74.5, 5.1, 2.5, 119.3
_RADIATION = 1e-8 * np.array([[0, 5.04, 5.32], [5.04, 0, 5.22], [5.32, 5.22, 0]])
_RADIATION -= np.diag(_RADIATION.sum(axis=1))
_BAND = 6  # A cell feels the two cells upstream, and a cell has three unknowns.
_COLUMNS = np.arange(3)[:, None]
_DIAGONALS = 2 * _BAND - _COLUMNS + np.arange(3)  # Where LAPACK keeps a cell's own 3 by 3 block.
_MAX_CORRECTION = 10.0  # K. Only a cold start comes near it.
_GAMMA = 1 - math.sqrt(0.5)  # Makes the two-stage Rosenbrock step L-stable.


@dataclass(frozen=True)
class Kiln:
    """Three heat balances along a kiln, on second-order upwind finite volumes.

    The paper prints none of these values. ``gas_speed`` and ``heat_per_coal`` put the two
    baselines of its Table 3 on their setpoints, at solid speeds of 7.76 m/ks (tail) and 10 m/ks
    (zone), and the rest are assumed. The book's chapter calibrates these two in closed loop.

    Parameters
    ----------
    gas_speed
        Speed of the gas towards the tail, m/ks.
    heat_per_coal
        Heat released per unit of coal rate, W.
    length, cells
        Length of the kiln, m, and the number of finite volumes.
    flame_start, flame_length
        The flame burns from ``flame_start`` towards the tail, 98% of it in ``flame_length``, m.
    zone_position
        Where the reaction zone's solid temperature is read, m.
    ambient
        Temperature of both feeds and of the surroundings, K.
    max_step
        Longest time step, ks.
    printed_wall_sign
        Keep the sign that (3) prints for convection from solid to wall, which loses energy.

    Examples
    --------
    >>> kiln = Kiln()
    >>> state = kiln.steady([5.896, 10.0])
    >>> round(float(kiln.zone(state)))
    1100
    """

    gas_speed: float = 24.2235
    heat_per_coal: float = 2.404735e6
    length: float = 70.0
    cells: int = 70
    flame_start: float = 60.0
    flame_length: float = 30.0
    zone_position: float = 40.0
    ambient: float = 298.15
    max_step: float = 0.5
    printed_wall_sign: bool = False

    def __post_init__(self) -> None:
        for name in ("gas_speed", "heat_per_coal", "length", "flame_length", "ambient", "max_step"):
            positive(name, getattr(self, name))
        for name in ("flame_start", "zone_position"):
            if not 0 < getattr(self, name) <= self.length:
                raise ValueError(f"{name} lies outside the kiln. Give 0 to {self.length} m.")
        if self.cells < 4:
            raise ValueError(f"cells is {self.cells}. Give at least 4.")

    @cached_property
    def positions(self) -> Array:
        """Centres of the cells, m."""
        return (np.arange(self.cells) + 0.5) * self.length / self.cells

    def unburnt(self, positions: ArrayLike) -> Array:
        """Return the share of the coal's heat still to be released at ``positions``, from (4)."""
        travelled = np.maximum(self.flame_start - np.asarray(positions, dtype=float), 0)
        return np.exp(-3.912 * (travelled / self.flame_length) ** 2)

    def rest(self) -> Array:
        """Return the state of a cold kiln."""
        return np.full((3, self.cells), self.ambient)

    def rates(self, state: Array, inputs: ArrayLike) -> Array:
        """Return the rate of change of ``state``, K/ks: equations (1) to (3)."""
        coal, speed = np.asarray(inputs, dtype=float)
        square = state * state
        heat = self._convection @ state + _RADIATION @ (square * square)
        heat[0] += coal * self._flame
        heat[2] += _WALL_OUTSIDE * self.ambient
        rates = heat / _CAPACITY
        rates[0] -= self.gas_speed * (self._upwind @ (state[0, ::-1] - self.ambient))[::-1]
        rates[1] -= speed * (self._upwind @ (state[1] - self.ambient))
        return rates

    def steady(self, inputs: ArrayLike, guess: Array | None = None) -> Array:
        """Return the steady state at constant ``inputs``, by Newton's method."""
        inputs = _checked(inputs)
        state = np.full((3, self.cells), 1000.0) if guess is None else guess
        for _ in range(60):
            change = self._solve(self._factor(state, inputs[1], 0.0), self.rates(state, inputs))
            size = np.abs(change).max()
            state = np.maximum(state + change * 500 / max(size, 500), self.ambient / 2)
            if size < 1e-6:
                return state
        raise ValueError(f"No steady state was found at inputs {inputs}. Give a nearer guess.")

    def step(self, state: Array, inputs: ArrayLike, dt: float) -> Array:
        """Return the state ``dt`` ks later, by second-order linearly implicit steps."""
        inputs = _checked(inputs)
        positive("dt", dt)
        count = math.ceil(dt / self.max_step - 1e-9)
        for _ in range(count):
            state = self._advance(state, inputs, dt / count)
        return state

    def simulate(self, state: Array, inputs: ArrayLike, dt: float) -> Array:
        """Return states (N, 3, cells) from ``state`` on. Each row of ``inputs`` holds for dt."""
        states = [state]
        for held in np.asarray(inputs, dtype=float)[:-1]:
            states.append(self.step(states[-1], held, dt))
        return np.array(states)

    def at(self, states: Array, phase: str, positions: ArrayLike) -> Array:
        """Return a phase's temperature in K at ``positions``, for one state or a stack of them."""
        if phase not in PHASES:
            raise ValueError(f"There is no phase {phase!r}. Choose from {', '.join(PHASES)}.")
        where = np.asarray(positions, dtype=float)
        if where.min() < 0 or where.max() > self.length:
            raise ValueError(f"A position lies outside the kiln. Give 0 to {self.length} m.")
        index = where * self.cells / self.length - 0.5
        left = np.clip(np.floor(index).astype(int), 0, self.cells - 2)
        field, share = states[..., PHASES.index(phase), :], index - left
        values = field[..., left] * (1 - share) + field[..., left + 1] * share
        inlet = {"gas": self.length, "solid": 0.0}.get(phase)
        return np.where(where == inlet, self.ambient, values)

    def zone(self, states: Array) -> Array:
        """Return the solid's temperature in the reaction zone, °C."""
        return self.at(states, "solid", self.zone_position) - KELVIN

    def tail(self, states: Array) -> Array:
        """Return the temperature of the gas that leaves the tail, °C."""
        return self.at(states, "gas", 0.0) - KELVIN

    def heat_flows(self, state: Array, inputs: ArrayLike) -> dict[str, float]:
        """Return the heat from the coal and the losses to gas, solid and shell, W, by name."""
        coal, speed = _checked(inputs)
        width = self.length / self.cells
        gas = self.at(state, "gas", 0.0) - self.ambient
        solid = self.at(state, "solid", self.length) - self.ambient
        return {
            "coal": float(coal * self._flame.sum() * width),
            "gas": float(_CAPACITY[0, 0] * self.gas_speed * gas),
            "solid": float(_CAPACITY[1, 0] * speed * solid),
            "shell": float(_WALL_OUTSIDE * (state[2] - self.ambient).sum() * width),
        }

    @cached_property
    def _flame(self) -> Array:
        faces = np.linspace(0, self.length, self.cells + 1)
        return self.heat_per_coal * np.diff(self.unburnt(faces)) / np.diff(faces)

    @cached_property
    def _convection(self) -> Array:
        wall_solid = -_WALL_SOLID if self.printed_wall_sign else _WALL_SOLID
        gains = np.array(
            [[0, _SOLID_GAS, _WALL_GAS], [_SOLID_GAS, 0, _WALL_SOLID], [_WALL_GAS, wall_solid, 0]]
        )
        return gains - np.diag(gains.sum(axis=1) + np.array([0, 0, _WALL_OUTSIDE]))

    @cached_property
    def _upwind(self) -> Array:
        """The derivative along the flow of a stream that enters at zero."""
        leaving = 1.5 * np.eye(self.cells) - 0.5 * np.eye(self.cells, k=-1)
        leaving[0, 0] = 2.0
        return np.diff(leaving, axis=0, prepend=0) * self.cells / self.length

    @cached_property
    def _bands(self) -> Array:
        """Minus the Jacobian's constant part, and its part per unit of solid speed.

        The axes of each are the cell and phase of a column, and LAPACK's diagonal.
        """
        bands = np.zeros((2, self.cells, 3, 3 * _BAND + 1))
        bands[0][:, _COLUMNS, _DIAGONALS] = -self._convection.T / _CAPACITY.T
        for far in range(3):
            weights = self._upwind.diagonal(-far)
            bands[0, far:, 0, 2 * _BAND - 3 * far] += self.gas_speed * weights[::-1]
            bands[1, : self.cells - far, 1, 2 * _BAND + 3 * far] = weights
        return bands

    def _advance(self, state: Array, inputs: Array, h: float) -> Array:
        """Take one Rosenbrock step, or two halves where its stages disagree."""
        factors = self._factor(state, inputs[1], 1 / (_GAMMA * h))
        first = self._solve(factors, self.rates(state, inputs)) / _GAMMA
        second = self._solve(factors, self.rates(state + first, inputs) - 2 * first / h) / _GAMMA
        correction = (first + second) / 2
        if np.abs(correction).max() < _MAX_CORRECTION:
            return state + first + correction
        if h < 1e-5:
            raise ValueError(f"The kiln's simulation failed at inputs {inputs}. Check the state.")
        return self._advance(self._advance(state, inputs, h / 2), inputs, h / 2)

    def _factor(self, state: Array, speed: float, shift: float) -> tuple[Array, Array]:
        """Factorise ``shift`` minus the Jacobian, with the unknowns ordered cell by cell."""
        linear, transport = self._bands
        band = linear + speed * transport
        band[:, :, 2 * _BAND] += shift
        cubes = (state * state * state).T[:, :, None]
        band[:, _COLUMNS, _DIAGONALS] -= cubes * (4 * _RADIATION / _CAPACITY.T)
        lu, pivots, _ = dgbtrf(band.reshape(3 * self.cells, -1).T, _BAND, _BAND, overwrite_ab=True)
        return lu, pivots

    def _solve(self, factors: tuple[Array, Array], rates: Array) -> Array:
        solution, _ = dgbtrs(factors[0], _BAND, _BAND, rates.T.ravel(), factors[1])
        return solution.reshape(self.cells, 3).T


def _checked(inputs: ArrayLike) -> Array:
    pair = np.asarray(inputs, dtype=float)
    if pair.shape != (2,) or not (0 <= pair[0] < math.inf and 0 < pair[1] < math.inf):
        raise ValueError(f"inputs is {inputs!r}. Give a coal rate, 0 or more, and a speed above 0.")
    return pair
