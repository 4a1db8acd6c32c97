"""The two-state process of Oussar and Dreyfus (2001), section II.1.2. It has no units.

The paper prints only the imperfect model, its equation (2). The true second equation here, and the
way the process is excited, are our assumptions.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from gblib._errors import positive, whole
from gblib.dynamics import Model

__all__ = ["NOISE_VARIANCE", "PHYSICS", "PROCESS", "Design"]

NOISE_VARIANCE = 0.01


def _first(x: Any, u: Any) -> Any:
    return u[0] - (x[0] + 2 * x[1]) ** 2


def _believed(x: Any, u: Any, p: Any) -> Any:
    return [_first(x, u), p["w"] * x[0]]


def _true(x: Any, u: Any, p: Any) -> Any:
    return [_first(x, u), p["w"] * jnp.sin(x[0]) + p["feedback"] * x[1]]


PHYSICS = Model(_believed, ["x1", "x2"], ["u"], ["x2"], {"w": 8.32}, scheme="euler")
"""The paper's knowledge-based model (2), stepped by explicit Euler as in its (3)."""

PROCESS = PHYSICS.replace(rates=_true, parameters={"feedback": 1.135})
"""The stand-in for the true process: dx2/dt = 8.32 sin(x1) + 1.135 x2."""


@dataclass(frozen=True)
class Design:
    """How the process is excited: random input levels, each held for a while.

    The defaults give errors near the paper's when `PROCESS` and the models all take one explicit
    Euler step per sample. The book's chapter calibrates other values for the substitution method.

    Parameters
    ----------
    step
        Sampling period.
    low, high
        The levels are uniform between these. The model has no steady state for a negative input.
    hold
        Samples for which each level is held.
    samples
        Length of a record.

    Examples
    --------
    >>> Design().record(np.random.default_rng(0)).shape
    (4000, 2)
    """

    step: float = 0.05
    low: float = 12.0
    high: float = 40.0
    hold: int = 30
    samples: int = 4000

    def __post_init__(self) -> None:
        positive("step", self.step)
        whole("hold", self.hold)
        whole("samples", self.samples)
        if not positive("low", self.low) < positive("high", self.high):
            raise ValueError(f"low is {self.low} and high is {self.high}. Put low below high.")

    @property
    def start(self) -> dict[str, float]:
        """The knowledge-based model's steady state at the middle input. Every run starts there."""
        return {"x1": 0.0, "x2": float(np.sqrt((self.low + self.high) / 2) / 2)}

    def record(self, rng: np.random.Generator, process: Model = PROCESS) -> pd.DataFrame:
        """Return the input ``u`` and the noisy output ``x2``, indexed by time.

        Raises `SimulationError` if these inputs make the process itself diverge.
        """
        levels = rng.uniform(self.low, self.high, -(-self.samples // self.hold))
        time = pd.Index(self.step * np.arange(self.samples), name="t")
        data = pd.DataFrame({"u": np.repeat(levels, self.hold)[: self.samples]}, index=time)
        noise = rng.normal(0, np.sqrt(NOISE_VARIANCE), self.samples)
        data["x2"] = process.simulate(data, self.start)["x2"] + noise
        return data
