"""One zone of a roller kiln, simulated from the heat balance (12) of Chen et al. (2020).

The paper prints the balance but none of its constants. Every value here is assumed, and the law
of the outlet temperature is our own. The chapter's calibration notebook derives its own
``outlet_swing``, ``drift`` and ``lower_upset`` from the paper's Table 2.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

__all__ = ["Kiln"]

_WARM_UP = 200
_MONTH = 31 * 24 * 3600.0  # s
_LATENT_HEAT = 2490.0  # kJ/kg, as printed in (12)


@dataclass(frozen=True)
class Kiln:
    """The upper and lower halves of a heated zone. Pairs of values are (upper, lower).

    A swing is the standard deviation of a random, slowly varying signal. A memory is that signal's
    correlation from one sample to the next.

    Examples
    --------
    >>> log = Kiln().simulate(seed=0, samples=80)
    >>> len(log), int(log["outlet"].count())
    (80, 10)
    """

    step: float = 1800.0
    """Sampling interval, s."""
    capacity: float = 3600.0
    """Heat capacity of each half, kJ/K: the paper's 1/a."""
    resistance: float = 2.0
    """Heater resistance, Ω."""
    to_previous: float = 0.16
    """Conductance to the previous zone, saggars included, kW/K."""
    to_next: float = 0.10
    """Conductance to the next zone, kW/K."""
    between: float = 0.20
    """Conductance between the halves, gas included, kW/K."""
    to_gas: float = 0.50
    """Conductance to the outlet gas (upper) and, at nominal flow, the inlet gas (lower), kW/K."""
    wall_loss: float = 4.0
    """Heat lost through the wall of each half, kW."""
    evaporation: float = 0.001
    """Water evaporated in each half, kg/s."""
    nominal: tuple[float, float] = (600.0, 590.0)
    """Working temperatures, °C."""
    gradient: float = 50.0
    """Rise in working temperature from one zone to the next, K."""
    gas: tuple[float, float] = (570.0, 540.0)
    """Working temperatures of the outlet and inlet gas, °C."""
    nominal_flow: float = 100.0
    """Inlet gas flow, m³/h."""
    flow_swing: float = 2.4
    """Swing of the inlet flow, m³/h."""
    power_swing: float = 2.0
    """Swing of each heater's power, kW."""
    input_memory: float = 0.8
    """Memory of the powers and the flow."""
    neighbour_swing: float = 3.0
    """Swing of each neighbouring temperature, K."""
    neighbour_memory: float = 0.95
    """Memory of the neighbouring temperatures and of the outlet's unseen driver."""
    outlet_memory: float = 0.7
    """Share of the outlet temperature's deviation that survives one sample."""
    outlet_swing: float = 5.4
    """Swing of the temperature that the outlet gas tends to, K."""
    hidden_share: float = 0.0
    """Share of the variance of that swing that no sensor sees, from 0 to 1."""
    drift: float = 8.4
    """Rise of the lower neighbours' temperatures over a month, K."""
    upper_upset: float = 4.0
    """Standard deviation of the unmeasured heat flow into the upper half, kW."""
    lower_upset: float = 4.4
    """The same for the lower half, kW."""
    sensor_noise: float = 0.5
    """Standard deviation of every temperature reading, K."""
    spike: float = 40.0
    """Size of a thermocouple glitch, K."""
    spike_rate: float = 1 / 160
    """Share of the rows with a glitch."""
    label_every: int = 8
    """Samples from one outlet reading to the next."""

    def __post_init__(self) -> None:
        for name in ("hidden_share", "spike_rate", "input_memory", "neighbour_memory"):
            if not 0 <= getattr(self, name) <= 1:
                raise ValueError(f"{name} is {getattr(self, name)!r}. Give a value from 0 to 1.")
        if not isinstance(self.label_every, int | np.integer) or self.label_every < 1:
            raise ValueError(f"label_every is {self.label_every!r}. Give a whole number from 1.")
        if not (self.neighbour_swing > 0 and 0 <= self.outlet_memory < 1):
            raise ValueError("The outlet needs neighbour_swing > 0 and 0 <= outlet_memory < 1.")
        conductance = self.to_previous + self.to_next + 2 * self.between + self.to_gas
        if not 0 < self.step * conductance < 2 * self.capacity:
            raise ValueError("The balance is unstable at this step. Shorten it or add capacity.")

    def heat_flows(
        self, halves: Any, previous: Any, following: Any, outlet: float, flow: float
    ) -> tuple[float, float]:
        """Return the heat entering each half other than from its heater, in kW.

        This is (12) with the exchange between the halves made to conserve heat. The first three
        arguments are (upper, lower) temperatures of this zone and its neighbours, in °C.
        """
        upper, lower = halves
        losses = self.wall_loss + _LATENT_HEAT * self.evaporation
        downwards = self.between * (upper - lower)
        into_upper = self.to_gas * (outlet - upper) - downwards - losses
        into_upper += self.to_previous * (previous[0] - upper)
        into_upper += self.to_next * (following[0] - upper)
        into_lower = self.to_gas * flow / self.nominal_flow * (self.gas[1] - lower)
        into_lower += downwards - losses + self.to_previous * (previous[1] - lower)
        into_lower += self.to_next * (following[1] - lower)
        return into_upper, into_lower

    def simulate(self, seed: Any, samples: int = 1600) -> pd.DataFrame:
        """Return a plant log, one row per sample, stepped as in the paper's (13).

        The columns are ``upper`` and ``lower`` (°C), each also with the prefixes ``previous_`` and
        ``next_`` (°C) and ``current_`` (A); ``flow`` (m³/h); ``outlet`` (°C, NaN between readings);
        and ``true_outlet`` (°C), which no real log would have.
        """
        rng, n = np.random.default_rng(seed), samples + _WARM_UP

        def wander(memory: float, *shape: int) -> np.ndarray:
            shocks = rng.normal(size=(n, *shape))
            return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)

        nominal = np.array(self.nominal)
        working = nominal + np.array([[-self.gradient], [self.gradient]])
        deviation = self.neighbour_swing * wander(self.neighbour_memory, 2, 2)
        ramp = self.drift * ((np.arange(n) - _WARM_UP) * self.step / _MONTH - 0.5)
        deviation[:, :, 1] += ramp[:, None]
        neighbours = working + deviation
        flow = self.nominal_flow + self.flow_swing * wander(self.input_memory)
        steady = self.heat_flows(nominal, working[0], working[1], self.gas[0], self.nominal_flow)
        power = np.maximum(wander(self.input_memory, 2) * self.power_swing - steady, 0.0)

        # The unseen driver has the same statistics as the seen one, drift included.
        scale = self.neighbour_swing * np.sqrt(2)
        seen = deviation[:, :, 1].sum(axis=1) / scale
        unseen = wander(self.neighbour_memory) + 2 * ramp / scale * rng.choice([-1, 1])
        driver = np.sqrt(1 - self.hidden_share) * seen + np.sqrt(self.hidden_share) * unseen
        lag = [0, 1 - self.outlet_memory], [1, -self.outlet_memory]
        outlet = self.gas[0] + self.outlet_swing * lfilter(*lag, driver)

        supplied = power + rng.normal(size=(n, 2)) * (self.upper_upset, self.lower_upset)
        rate, halves = self.step / self.capacity, [self.nominal]
        pairs = supplied, neighbours[:, 0], neighbours[:, 1]
        by_row = (zip(*pair[:-1].T.tolist(), strict=True) for pair in pairs)
        for heat, previous, following, gas, inflow in zip(
            *by_row, outlet[:-1].tolist(), flow[:-1].tolist(), strict=True
        ):
            upper, lower = halves[-1]
            other = self.heat_flows(halves[-1], previous, following, gas, inflow)
            halves.append(
                (upper + rate * (heat[0] + other[0]), lower + rate * (heat[1] + other[1]))
            )

        readings = np.column_stack([halves, neighbours.reshape(n, 4), outlet])
        readings += self.sensor_noise * rng.normal(size=readings.shape)
        glitches = np.flatnonzero(rng.random(n) < self.spike_rate)
        sizes = self.spike * rng.choice([-1, 1], len(glitches))
        readings[glitches, rng.integers(6, size=len(glitches))] += sizes
        readings[(np.arange(n) - _WARM_UP) % self.label_every > 0, -1] = np.nan
        current = np.sqrt(1000 * power / self.resistance)
        names = [
            prefix + half
            for prefix in ("current_", "", "previous_", "next_")
            for half in ("upper", "lower")
        ]
        log = np.column_stack([current, readings, flow, outlet])[_WARM_UP:]
        columns = [*names, "outlet", "flow", "true_outlet"]
        return pd.DataFrame(log, columns=columns).rename_axis("sample")
