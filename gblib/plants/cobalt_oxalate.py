"""The fed-batch crystalliser of Huang et al.: their equations (1) to (8), simulated.

A feed profile holds one flow of ammonium oxalate, in L/s, for each segment of the batch. Sizes are
in µm, amounts in mol and concentrations in mol/m³.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gblib._errors import positive
from gblib._jax import float64

__all__ = ["Batch", "Crystalliser"]

Array = NDArray[np.float64]
_LANES = 32  # Profiles integrated together. One fixed width means one compilation.
_STABLE = 2.5  # Largest decay rate times step that we accept. Runge-Kutta's limit is 2.78.
_MOST_STEPS = 2**17  # In one segment.


class Batch(NamedTuple):
    """The state of each batch at its end, or through time along the last axis.

    Examples
    --------
    >>> batch = Crystalliser().run([[2.424] * 11, [2.0] * 11])
    >>> batch.size.shape
    (2,)
    """

    size: Array
    """Mean size μ1/μ0 of the paper's (8), µm. NaN where there is no crystal."""
    number: Array
    """Crystals per m³, μ0."""
    concentration: Array
    """Dissolved cobalt oxalate, mol/m³."""
    volume: Array
    """Suspension, m³."""
    solid: Array
    """Precipitate, mol."""
    fed: Array
    """Oxalate added, mol."""


@dataclass(frozen=True)
class Crystalliser:
    """Nucleation and growth in a stirred vessel, by the method of moments.

    The kinetics are those of the paper's Table 1, except ``k_b``: with the printed 8.3e11 nothing
    precipitates. The paper gives no volume, feed concentration, solubility or density.

    Parameters
    ----------
    k_b, K_b, gamma, alpha
        Nucleation in (6), ``k_b exp(-K_b/T) N**gamma ΔC**alpha`` per m³ and s.
    k_g, K_g
        Growth in (6), ``k_g exp(-K_g/T) ΔC`` in m/s. The printed exponent β is 1.
    k_v, density
        Volume shape factor, and molar density of the crystals in mol/m³.
    stirring, temperature
        N in revolutions per second, and °C.
    volume
        Cobalt chloride solution at the start, m³. Cobalt is taken to be in excess.
    feed, solubility
        Concentration of the feed and of a saturated solution, mol/m³.
    segment, max_step
        Duration of each flow and longest time step, s. A stiff batch gets shorter steps.
    printed_balance
        Keep the feed term that (7) prints, which dilutes twice and loses oxalate.

    Examples
    --------
    >>> batch = Crystalliser().run([2.424] * 11)
    >>> round(float(batch.size), 3), round(float(batch.fed))
    (1.515, 1600)
    """

    k_b: float = 8.3e31
    K_b: float = 1.36e4
    gamma: float = 2.13
    alpha: float = 2.78
    k_g: float = 2.8e14
    K_g: float = 1.58e4
    k_v: float = 0.74
    density: float = 12550.0
    stirring: float = 0.7
    temperature: float = 25.0
    volume: float = 1.4
    feed: float = 1000.0
    solubility: float = 0.2
    segment: float = 60.0
    max_step: float = 1.0
    printed_balance: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in ("temperature", "printed_balance") or (
                field.name == "solubility" and value == 0
            ):
                continue
            positive(field.name, value)

    def kinetics(self, temperature: ArrayLike | None = None) -> tuple[Array, Array]:
        """Return B in 1/(m³ s) and G in m/s of (6), at a supersaturation of 1 mol/m³."""
        kelvin = np.asarray(self.temperature if temperature is None else temperature) + 273.15
        if not (np.isfinite(kelvin) & (kelvin > 0)).all():
            raise ValueError("A temperature is missing or below absolute zero. Give it in °C.")
        birth = self.k_b * np.exp(-self.K_b / kelvin) * self.stirring**self.gamma
        return birth, self.k_g * np.exp(-self.K_g / kelvin)

    def run(
        self,
        flows: ArrayLike,
        *,
        temperature: ArrayLike | None = None,
        feed: ArrayLike | None = None,
    ) -> Batch:
        """Run profiles of shape (..., segments) and return the end of each, of shape (...).

        ``temperature`` and ``feed`` replace the plant's own, and may differ from batch to batch.
        A batch's result does not depend on which others are run with it.
        """
        return Batch(*(part[..., -1] for part in self._simulate(flows, temperature, feed, 1)))

    def trajectory(self, flows: ArrayLike, samples: int = 30) -> tuple[Array, Batch]:
        """Return times in s and the batches at those times, ``samples`` of them in each segment."""
        if not isinstance(samples, int | np.integer) or samples < 1:
            raise ValueError(f"samples is {samples!r}. Give a whole number, 1 or more.")
        batch = self._simulate(flows, None, None, samples)
        return np.arange(1, batch.size.shape[-1] + 1) * self.segment / samples, batch

    def _simulate(
        self, flows: ArrayLike, temperature: ArrayLike | None, feed: ArrayLike | None, samples: int
    ) -> Batch:
        flow = np.asarray(flows, dtype=float) / 1000
        if not flow.ndim or not flow.size or not (np.isfinite(flow) & (flow >= 0)).all():
            raise ValueError("flows must hold one flow of 0 L/s or more for each segment.")
        strength = np.asarray(self.feed if feed is None else feed, dtype=float)
        if not (np.isfinite(strength) & (strength > 0)).all():
            raise ValueError("feed must be a positive concentration in mol/m³.")
        varying = np.broadcast_arrays(*self.kinetics(temperature), strength, flow[..., 0])[:3]
        shape, per_batch = varying[0].shape, np.reshape(varying, (3, -1))
        flow = np.broadcast_to(flow, (*shape, flow.shape[-1])).reshape(per_batch.shape[1], -1)
        flow, span = np.repeat(flow, samples, axis=1), self.segment / samples
        m0, m1, _, m3, dissolved = self._integrate(flow, per_batch, span)
        added = np.cumsum(flow, axis=1) * span
        volume = self.volume + added
        size = 1e6 * np.divide(m1, m0, out=np.full_like(m0, np.nan), where=m0 > 0)
        solid, fed = self.density * self.k_v * m3, added * per_batch[2, :, None]
        parts = size, m0 / volume, dissolved / volume, volume, solid, fed
        return Batch(*(part.reshape(*shape, -1) for part in parts))

    def _integrate(self, flow: Array, per_batch: Array, span: float) -> Array:
        """Return the states (5, batches, segments), halving the step of any batch too stiff."""
        shared = [self.alpha, self.density * self.k_v, self.volume, self.solubility]
        constants = np.array([*shared, self.printed_balance, span])
        states = np.empty((5, *flow.shape))
        left, steps = np.arange(len(flow)), math.ceil(span / self.max_step)
        with float64():
            while left.size:
                if steps > _MOST_STEPS:
                    raise ValueError(
                        f"The batch needs steps below {span / _MOST_STEPS:.1g} s. Check the "
                        "kinetics, max_step, and that the temperature is in °C."
                    )
                stable = []
                for start in range(0, len(left), _LANES):
                    rows = left[start : start + _LANES]
                    lanes = np.resize(rows, _LANES)
                    path, rate = _segments(flow[lanes].T, per_batch[:, lanes], constants, steps)
                    states[:, rows] = np.asarray(path).transpose(1, 2, 0)[:, : len(rows)]
                    stable.append(np.asarray(rate)[: len(rows)] * span / steps < _STABLE)
                left, steps = left[~np.concatenate(stable)], 2 * steps
        return states


@jax.jit
def _segments(flows: Any, per_batch: Any, constants: Any, steps: Any) -> tuple[Any, Any]:
    """Integrate the vessel's totals V·μ0 … V·μ3 and V·C, in which dilution drops out.

    Also returns the fastest rate, in 1/s, at which growth consumed the supersaturation.
    """
    birth, growth, feed = per_batch
    alpha, packing, first_volume, solubility, printed, span = constants
    dt = span / steps

    def segment(carry: Any, flow: Any) -> Any:
        state, start, start_volume = carry

        def rates(elapsed: Any, x: Any) -> Any:
            volume = start_volume + flow * elapsed
            excess = jnp.maximum(x[4] / volume - solubility, 0)
            G = growth * excess
            B = birth * jnp.exp(alpha * jnp.log(excess))
            kept = volume * first_volume / (first_volume + flow * (start + elapsed)) ** 2
            inflow = flow * feed * jnp.where(printed, kept, 1)
            deposit = 3 * G * x[2]
            moments = volume * B, G * x[0], 2 * G * x[1], deposit
            return jnp.stack([*moments, inflow - packing * deposit])

        def step(i: Any, x: Any) -> Any:
            k1 = rates(i * dt, x)
            k2 = rates((i + 0.5) * dt, x + dt / 2 * k1)
            k3 = rates((i + 0.5) * dt, x + dt / 2 * k2)
            k4 = rates((i + 1) * dt, x + dt * k3)
            return x + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)

        state = jax.lax.fori_loop(0, steps, step, state)
        rate = 3 * packing * growth * jnp.abs(state[2]) / (start_volume + flow * span)
        return (state, start + span, start_volume + flow * span), (state, rate)

    empty = jnp.zeros((5, len(feed))), jnp.zeros(()), jnp.full_like(feed, first_volume)
    path, rates = jax.lax.scan(segment, empty, flows)[1]
    return path, rates.max(axis=0)
