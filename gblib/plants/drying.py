"""A coating that dries in an oven: equations (36) to (43) of Oussar and Dreyfus (2001).

The film shrinks, so its surface moves. Depth is therefore counted in polymer, z, of which there is
always the same amount. With φ the solvent's volume fraction and s = φ / (1 - φ), the paper's (36)
to (40) become ∂s/∂t = ∂/∂z [D (1 - φ)² ∂s/∂z] on a fixed interval.

The paper prints no constant and no energy balance. All those here are our assumptions.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from gblib._errors import positive, whole
from gblib.dynamics import Model, Substitution

__all__ = ["FREE_VOLUME", "TOLUENE", "WATER", "Film", "clustering", "free_volume"]

_KELVIN, _GAS_CONSTANT = 273.15, 8.314

FREE_VOLUME = {
    "log_D0": float(np.log(4.82e-8)),  # D0 in m²/s
    "energy": 0.0,  # kJ/mol
    "solvent_slope": 1.45e-3,  # free volume gained per kelvin, cm³/(g K)
    "solvent_zero": 86.32,  # the temperature at which it would vanish, K
    "polymer_slope": 4.33e-4,
    "polymer_zero": 258.2,
    "jump_ratio": 0.82,
}
"""Constants of `free_volume` for toluene in poly(vinyl acetate), as in PolyKin's example."""


@dataclass(frozen=True)
class Film:
    """A polymer and one solvent on an impermeable substrate, at one temperature throughout.

    Parameters
    ----------
    density, polymer_density
        In kg/m³. Volumes add.
    antoine
        A, B and C of (43), for bar and kelvin.
    mass_transfer
        The coefficient of (37), in kg/(m² s Pa).
    latent_heat
        In J/kg.
    chi
        The Flory–Huggins parameter of (42).
    dry_thickness
        In m.
    heat_capacity, heat_transfer
        Of film and substrate together, in J/(m² K) and W/(m² K).
    nodes, shrink
        Grid points through the film, and how many times wider the first gap is than the one at
        the surface. The gaps fall geometrically.

    Examples
    --------
    >>> model = TOLUENE.model(free_volume, FREE_VOLUME, substeps=100)
    >>> wet = TOLUENE.start(0.6)
    >>> [round(model.observe(x)[0]) for x in (wet, model.step(wet, [80], 30))]
    [26, 4]
    """

    density: float
    antoine: tuple[float, float, float]
    mass_transfer: float
    latent_heat: float
    chi: float = 0.5
    polymer_density: float = 1190.0
    dry_thickness: float = 20e-6
    heat_capacity: float = 150.0
    heat_transfer: float = 50.0
    nodes: int = 20
    shrink: float = 100.0

    def __post_init__(self) -> None:
        whole("nodes", self.nodes, 3)
        for name in ("density", "polymer_density", "dry_thickness", "heat_capacity", "shrink"):
            positive(name, getattr(self, name))
        for name in ("mass_transfer", "latent_heat", "heat_transfer"):
            positive(name, getattr(self, name), or_zero=True)

    @property
    def gaps(self) -> np.ndarray:
        """Polymer between neighbouring nodes, in m, from the substrate up. Shape (nodes - 1,)."""
        gaps = np.geomspace(self.shrink, 1, self.nodes - 1)
        return gaps * self.dry_thickness / gaps.sum()

    def start(self, fraction: float, temperature: float = 25.0) -> np.ndarray:
        """Return the state of an even film with this volume fraction of solvent, at this °C."""
        if not positive("fraction", fraction) < 1:
            raise ValueError(f"fraction is {fraction!r}. Give a volume fraction below 1.")
        return np.append(np.full(self.nodes, fraction / (1 - fraction)), temperature)

    def profile(self, state: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return each node's height in m, and its φ. The last height is the thickness X of (39)."""
        s = np.asarray(state, dtype=float)[: self.nodes]
        return np.append(0, np.cumsum(self.gaps * (1 + (s[1:] + s[:-1]) / 2))), s / (1 + s)

    def model(
        self,
        law: Callable[..., Any],
        parameters: Mapping[str, Any] | None = None,
        *,
        transport: Callable[..., Any] | None = None,
        activity: Callable[..., Any] | None = None,
        **settings: Any,
    ) -> Model:
        """Return the film as a `Model` with a tridiagonal K.

        The states are s at each node and the temperature ``T`` (°C). The input is ``oven`` (°C),
        and the output is the residual ``solvent`` (g/m²). Time is in seconds.

        Parameters
        ----------
        law
            ``law(phi, T, p)`` returns ln D, with D in m²/s, for an array of φ and one T in °C.
        parameters
            The ``p`` of the law, and of the next two functions.
        transport
            Relaxes Fick's law (40). ``transport(phi, slope, p)`` returns the logarithm of a factor
            on the flow. ``slope`` is the fall of φ towards the surface, per dry thickness.
        activity
            Replaces Flory–Huggins (42). ``activity(phi, T, p)`` returns ln γ at the surface, where
            the partial pressure is γ φ times the vapour pressure.
        **settings
            Passed to `Model`. The default scheme is two passes of `Substitution`.
        """
        gaps = self.gaps
        cells = (np.append(gaps, 0) + np.append(0, gaps)) / 2
        A, B, C = self.antoine

        def balance(x: Any, u: Any, p: Any) -> Any:
            """Return the bands of M, and b, in dx/dt = b - M x."""
            s, T = x[:-1], x[-1]
            between = 2 / (2 + s[1:] + s[:-1])  # The polymer's volume fraction.
            conductance = jnp.exp(law(1 - between, T, p)) * between**2 / gaps  # (40)
            if transport is not None:
                slope = (s[:-1] - s[1:]) * between**2 * self.dry_thickness / gaps
                conductance *= jnp.exp(transport(1 - between, slope, p))
            polymer = 1 / (1 + s[-1])
            huggins = polymer + self.chi * polymer**2
            log_gamma = huggins if activity is None else activity(1 - polymer, T, p)
            vapour = 1e5 * 10 ** (A - B / (T + _KELVIN + C))  # (43)
            # (37) and (42), as kg/(m² s) for each unit of s at the surface.
            loss = self.mass_transfer * vapour * polymer * jnp.exp(log_gamma)
            down = jnp.append(0.0, conductance) / cells  # (38)
            up = jnp.append(conductance, 0.0) / cells
            own = (down + up).at[-1].add(loss / self.density / cells[-1])
            heating = self.heat_transfer / self.heat_capacity
            cooling = self.latent_heat * loss / self.heat_capacity
            bands = [jnp.append(-down, cooling), jnp.append(own, heating), jnp.append(-up, 0.0)]
            return jnp.stack(bands), jnp.append(jnp.zeros(self.nodes), heating * u[0])

        def rates(x: Any, u: Any, p: Any) -> Any:
            (below, own, above), b = balance(x, u, p)
            return b - below * jnp.roll(x, 1) - own * x - above * jnp.roll(x, -1)

        def form(new: Any, old: Any, u: Any, p: Any, dt: Any) -> Any:
            M, b = balance(new, u, p)
            return np.array([[0], [1], [0]]) + dt * M, -old - dt * b

        names = [f"s{j}" for j in range(self.nodes)]
        defaults: dict[str, Any] = {
            "scheme": Substitution(passes=2),
            "limits": dict.fromkeys(names, (0, np.inf)),
        }
        return Model(
            rates,
            [*names, "T"],
            ["oven"],
            ["solvent"],
            parameters or {},
            output=lambda x, u, p: 1e3 * self.density * jnp.sum(cells * x[:-1]),
            form=form,
            bandwidth=1,
            **defaults | settings,
        )


TOLUENE = Film(867.0, (4.07827, 1343.943, -53.773), mass_transfer=2e-7, latent_heat=4.0e5)
"""A film with toluene as its solvent."""

WATER = Film(1000.0, (4.6543, 1435.264, -64.848), mass_transfer=5e-8, latent_heat=2.3e6)
"""A film with water as its solvent."""


def free_volume(phi: Any, T: Any, p: Mapping[str, Any]) -> Any:
    """Return ln D by the free-volume law (41), in Vrentas and Duda's form, with Q for χ = 0.5.

    ``phi`` is the solvent's volume fraction, ``T`` is in °C, and ``p`` is as `FREE_VOLUME`.

    >>> round(float(free_volume(0.5, 80.0, FREE_VOLUME)), 1)
    -22.8
    """
    solvent, polymer, kelvin = (
        TOLUENE.density * phi,
        TOLUENE.polymer_density * (1 - phi),
        T + _KELVIN,
    )
    needed = 0.917 * solvent + p["jump_ratio"] * 0.728 * polymer
    free = p["solvent_slope"] * solvent * (kelvin - p["solvent_zero"])
    free += p["polymer_slope"] * polymer * (kelvin - p["polymer_zero"])
    log_Q = 3 * _numpy(phi, T).log(1 - phi)  # (1 - φ)² (1 - 2χφ)
    return log_Q + p["log_D0"] - 1e3 * p["energy"] / (_GAS_CONSTANT * kelvin) - needed / free


def clustering(phi: Any, T: Any, p: Any = None) -> Any:
    """Return ln D of an invented water-borne coating that breaks the free-volume law.

    In a wet film, water moves fast through channels. They close near φ = 0.45. Below that it
    moves through the polymer, and the more slowly the more there is, as if it formed clusters.

    >>> bool(clustering(0.3, 70.0) < min(clustering(0.05, 70.0), clustering(0.6, 70.0)))
    True
    """
    xp = _numpy(phi, T)
    at_70 = 2e-11 * xp.exp(-8 * phi) + 2e-10 / (1 + xp.exp((0.45 - phi) / 0.03))
    return xp.log(at_70) - 30e3 / _GAS_CONSTANT * (1 / (T + _KELVIN) - 1 / (70 + _KELVIN))


def _numpy(*values: Any) -> Any:
    """Return jax.numpy inside a model, and NumPy, which keeps double precision, outside."""
    return jnp if any(isinstance(value, jnp.ndarray) for value in values) else np
