"""Profile-likelihood intervals: move one unknown, refit the rest, and see when the cost objects."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import optimize

from gblib._errors import ConvergenceWarning, SimulationError
from gblib._names import suggest
from gblib.dynamics._outcome import Outcome

_REACH = 12  # An end that so many widenings, each up to threefold, do not find is infinite.


def intervals(outcome: Outcome, names: str | Sequence[str] | None, level: float) -> pd.DataFrame:
    problem, quantile = outcome.problem, outcome.quantile("level", level)
    if names is None:
        names = [
            name
            for i, name in enumerate(problem.names[: len(problem.free)])
            if i not in problem.weights
        ]
    known = [name for i, name in enumerate(problem.names) if i not in problem.weights]
    rows = {}
    for name in [names] if isinstance(names, str) else names:
        if name not in known:
            raise ValueError(f"The fit estimated no constant {name!r}. {suggest(name, known)}")
        i = problem.names.index(name)
        sides = [_Side(outcome, i, sign, quantile) for sign in (-1, 1)]
        rows[name] = problem.point[i], *(side.end() for side in sides)
        for doubt in sorted({doubt for side in sides for doubt in side.doubts}):
            message = f"The interval of {name} is in doubt: {doubt}."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "low", "high"])


class _Side:
    """The profile of unknown ``i`` on one side of its estimate, by distance from it."""

    def __init__(self, outcome: Outcome, i: int, sign: int, quantile: float) -> None:
        self.outcome, self.i, self.sign, self.quantile = outcome, i, sign, quantile
        plain, wide = outcome.independent.errors[i], outcome.uncertainty.errors[i]
        self.error = wide if 0 < wide < np.inf else 0.1 * outcome.problem.scale()[i]
        # Correlated residuals flatten the profile by the factor by which they widen the error.
        self.variance = outcome.independent.variance * (
            (wide / plain) ** 2 if 0 < plain < np.inf else 1
        )
        self.points = {0.0: outcome.problem.point}
        self.heights = {0.0: 0.0}
        self.doubts: set[str] = set()

    def end(self) -> float:
        problem = self.outcome.problem
        centre, bound = (
            problem.point[self.i],
            (problem.upper if self.sign > 0 else problem.lower)[self.i],
        )
        room = abs(bound - centre) * (1 - 1e-6)
        if not self.variance > 0:
            return centre if self.variance == 0 else bound
        near, far = 0.0, min(self.quantile * min(self.error, 10 * problem.scale()[self.i]), room)
        for _ in range(_REACH):
            height = self.height(far)
            if abs(height - self.quantile) < 2e-3:
                return centre + self.sign * far
            if height > self.quantile:
                found = optimize.brentq(
                    lambda d: self.height(d) - self.quantile, near, far, xtol=1e-6 * far, rtol=2e-3
                )
                if abs(self.height(found) - self.quantile) > 0.2:
                    self.doubts.add("the model fails, or the cost jumps, at one of its ends")
                return centre + self.sign * found
            if far >= room:
                break
            near, far = far, min(far * min(3, 1.05 * self.quantile / max(height, 1e-9)), room)
        return bound

    def height(self, distance: float) -> float:
        """Return the square root of the rise in cost, which would be the distance in errors."""
        if distance not in self.heights:
            self.heights[distance] = 10 * self.quantile
            with contextlib.suppress(SimulationError):
                self.heights[distance] = self._refit(distance)
        return self.heights[distance]

    def _refit(self, distance: float) -> float:
        problem, i = self.outcome.problem, self.i
        point = self.points[min(self.points, key=lambda known: abs(known - distance))].copy()
        point[i] = problem.point[i] + self.sign * distance
        pinned = problem.at(point, fix=i)
        if pinned.names:
            _, solution = pinned.solve(min(1e-4 / problem.count, 1e-6), 200)
            cost, self.points[distance] = solution.cost, np.insert(solution.point, i, point[i])
            if not solution.converged:
                self.doubts.add(f"a refit did not converge ({solution.reason})")
        else:
            cost = problem.linear(point)[0]
        rise = (cost - self.outcome.solution.cost) / self.variance
        if rise < -0.1:
            self.doubts.add("a refit found a lower cost than the fit did, so fit again from there")
        return float(np.sqrt(max(rise, 0)))
