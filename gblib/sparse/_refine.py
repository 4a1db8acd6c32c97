"""Refit the kept terms on the error of a free run."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from gblib._errors import SimulationError
from gblib.sparse._equations import Equations
from gblib.sparse._runs import Run, pieces

Array = NDArray[np.float64]
_NUDGE, _DIVERGED = 1e-7, 1e6


class _Variants(Equations):
    """Equations whose weights differ along the batch, so that one pass gives a whole Jacobian."""

    variants: Array  # (variants, states, terms)

    def change(self, x: Array, u: Array) -> Array:
        values = self._library(x, u).reshape(self.variants.shape[2], len(self.variants), -1)
        changes = (self.variants @ values.swapaxes(0, 1)).swapaxes(0, 1)
        return changes.reshape(-1, *x.shape[1:]) * self._free


def refined(equations: Equations, runs: Sequence[Run], horizon: int, max_iter: int) -> Equations:
    """Cut the runs into stretches, run each freely from its first rows, and fit them all."""
    layout, count = equations.layout, len(equations.layout.states)
    whole = [
        p for run in runs for p in pieces(run, count, layout.lag, equations.dt, layout.discrete)
    ]
    horizon = min(horizon, max((len(p.time) for p in whole), default=0) - layout.lag - 1)
    stretches = [
        values[:, first : first + horizon + 1]
        for values in (layout.unfold(piece)[:, layout.lag :] for piece in whole)
        for first in range(0, values.shape[1] - horizon, max(horizon // 2, 1))
        if not np.isnan(values[:, first]).any()
    ]
    if horizon < 1 or not stretches:
        raise ValueError("No run has a complete start and a row after it. Give longer runs.")
    data = np.stack(stretches, axis=2)  # (variables, rows, stretches, points)
    model = _Variants(**{f.name: getattr(equations, f.name) for f in dataclasses.fields(equations)})
    weights, kept = equations._weights, equations._weights != 0

    def errors(factors: Array) -> Array:
        """For each row of factors on the kept weights, the scaled errors of all stretches."""
        model.variants = np.tile(weights, (len(factors), 1, 1))
        model.variants[:, kept] *= factors
        x, found = np.tile(data[: layout.size, 0], (1, len(factors), 1)), []
        for k in range(horizon):
            u = np.tile(data[layout.size :, k], (1, len(factors), 1))
            x = model.advance(x, u, equations.dt)
            guess = x[:count].reshape(count, len(factors), *data.shape[2:]).swapaxes(0, 1)
            found.append((guess - data[:count, k + 1]) / equations.span[:, None, None])
        return np.nan_to_num(np.stack(found, axis=1).reshape(len(factors), -1))

    def residuals(factors: Array) -> Array:
        try:
            return errors(factors[None])[0]
        except SimulationError:  # The search then takes a shorter step.
            return np.full(horizon * data[:count, 0].size, _DIVERGED)

    def jacobian(factors: Array) -> Array:
        found = errors(np.vstack([factors, factors + _NUDGE * np.eye(len(factors))]))
        return (found[1:] - found[0]).T / _NUDGE

    coef = equations.coef.copy()
    start = np.ones(kept.sum())
    if kept.any() and residuals(start)[0] != _DIVERGED:
        best = least_squares(
            residuals, start, jacobian, x_scale="jac", ftol=1e-3, max_nfev=max_iter
        )
        coef[coef != 0] *= best.x
    return dataclasses.replace(equations, coef=coef)
