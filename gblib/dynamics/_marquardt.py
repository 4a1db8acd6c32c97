"""Levenberg–Marquardt for problems that SciPy's cannot take: it knows nothing of dynamics.

A likelihood is no sum of squares, though it has a Gauss–Newton model. Multiple shooting has many
unknowns that are eliminated before each step.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gblib._errors import SimulationError
from gblib.dynamics._least_squares import BLOCKED, exhausted


@dataclass(frozen=True)
class Local:
    """The problem about one point.

    ``step(damping)`` returns the next point to try and the fall in cost that it promises. Falls
    are judged as shares of ``size``, and a damping of ``size`` allows a step of one typical value.
    """

    point: np.ndarray
    cost: float
    size: float
    step: Callable[[float], tuple[np.ndarray, float]]


def descend(
    visit: Callable[[np.ndarray], Local], start: np.ndarray, tolerance: float, max_evaluations: int
) -> tuple[Local, tuple[bool, str, int]]:
    """Return the lowest point found, whether it is a minimum, why the search ended, and its work.

    A failure at the start raises `SimulationError`; a failure at a trial point shortens the step.
    """
    failed = [False]

    def attempt(point: np.ndarray) -> tuple[Local, float]:
        """Return the lower of the point and where we stand, and by how much the point is lower."""
        failed.append(True)
        try:
            there = visit(point)
        except SimulationError:
            return here, -np.inf
        failed[-1] = False
        return (there if there.cost < here.cost else here), here.cost - there.cost

    with np.errstate(all="ignore"):
        here = visit(start)
        damping, growth = here.size, 2.0
        while len(failed) < max_evaluations:
            little = tolerance * here.size
            point, promised = here.step(damping)
            if promised <= little and growth == 2:  # Little may be promised for the damping alone.
                if here.step(0.0)[1] <= little:
                    return here, (True, "the gradient is zero", len(failed))
                while promised <= little and damping > 1e-30 * here.size:
                    damping /= 10
                    point, promised = here.step(damping)
            still = np.allclose(point, here.point, rtol=1e-13, atol=0)
            here, fall = attempt(point)
            if fall > 0:
                damping *= max(0.1, 1 - (2 * fall / max(promised, fall) - 1) ** 3)
                growth = 2.0
            else:
                damping, growth = max(damping, 1e-12 * here.size) * 2 * growth, 2 * growth
            if not (still or max(promised, fall) <= little or 0 < fall < min(little, promised / 2)):
                continue
            if any(failed[-3:]):
                return here, (False, BLOCKED, len(failed))
            # Short steps gain nothing. If the gradient promises much for longer ones, try those.
            for lighter in () if still else (damping * 1e-3, damping * 1e-6, 0.0):
                point, promised = here.step(lighter)
                if promised > 10 * little:
                    if len(failed) >= max_evaluations:
                        break
                    here, fall = attempt(point)
                    if fall > 10 * little:
                        damping, growth = lighter or damping * 1e-9, 2.0
                        break
            else:
                return here, (True, "the error stopped falling", len(failed))
    return here, (False, exhausted(max_evaluations), len(failed))
