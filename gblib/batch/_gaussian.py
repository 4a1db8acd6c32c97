"""A search of all the allowed recipes, for a plant with several optima."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm, qmc

from gblib._names import suggest
from gblib.batch import _inputs
from gblib.batch._method import Evidence
from gblib.batch._region import Array

_SAMPLES, _MOST_BATCHES = 2048, 400


@dataclass(frozen=True)
class GaussianProcess:
    """Fit scikit-learn's Gaussian process to all batches, and try where it expects most gain.

    A recipe's *expected improvement* is high if its predicted result is good or very uncertain. So
    the search leaves a local optimum, where the other methods stay. The price is some poor batches.

    Parameters
    ----------
    levels
        For a setting that takes only certain values, its name and a list of them.
    candidates
        A table of the only recipes that can be run, with a column for each setting. None is
        proposed twice.

    Examples
    --------
    >>> from gblib.batch import Campaign
    >>> past = pd.DataFrame({"heat": [50, 60, 70, 80], "baffles": [2, 4, 2, 4], "y": [1, 3, 2, 0]})
    >>> campaign = Campaign(past, "y", method=GaussianProcess(levels={"baffles": [2, 4, 6]}))
    >>> float(campaign.ask()["baffles"]) in (2, 4, 6)
    True
    """

    levels: Mapping[str, Sequence[float]] = field(default_factory=dict)
    candidates: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", _lists(self.levels, "levels"))
        if self.candidates is not None:
            table = dict(pd.DataFrame(self.candidates).items())
            object.__setattr__(self, "candidates", _lists(table, "candidates"))

    def _extent(self, names: list[str], past: Array) -> Array:
        """The past recipes, and the ends of what is listed: together, the default limits."""
        ends = np.array([past.min(axis=0), past.max(axis=0)])
        for name in self.levels.keys() - set(names):
            raise ValueError(f"levels names {name!r}, which is no setting. {suggest(name, names)}")
        if self.candidates is not None and (missing := set(names) - self.candidates.keys()):
            raise ValueError(f"candidates lacks {', '.join(sorted(missing))}. Give every setting.")
        for j, name in enumerate(names):
            if listed := self.levels.get(name) or (self.candidates or {}).get(name):
                ends[:, j] = min(listed), max(listed)
        return np.vstack([past, ends])

    def _options(self, names: list[str], low: Array, span: Array, evidence: Evidence) -> Array:
        """Recipes to choose among: the candidates, or a fresh spread with more near the best."""
        if self.candidates is not None:
            recipes = np.column_stack([self.candidates[name] for name in names])
        else:
            region, rng = evidence.region, np.random.default_rng(len(evidence.y))
            spread = qmc.Sobol(len(names), seed=rng).random(_SAMPLES) * region.high
            steps = rng.normal(size=spread.shape) * 10 ** rng.uniform(-2.5, -0.5, (_SAMPLES, 1))
            points = np.vstack([spread, evidence.z[evidence.best] + steps])
            recipes = low + span * np.array(list(map(region.nearest, points)))
        for j, name in enumerate(names):
            if name in self.levels:
                listed = np.array(self.levels[name])
                nearest = listed[np.abs(recipes[:, [j]] - listed).argmin(axis=1)]
                if self.candidates is None:
                    recipes[:, j] = nearest
                recipes = recipes[recipes[:, j] == nearest]
        return recipes

    def _promise(self, evidence: Evidence, z: Array) -> Array:
        """The expected improvement of each row, or with a target the expected miss, negated."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels

        shape = kernels.Matern(np.full(z.shape[1], 0.5), (0.05, 10), nu=2.5)
        kernel = kernels.ConstantKernel(1, (0.1, 100)) * shape + kernels.WhiteKernel(
            0.05, (1e-6, 1)
        )
        rows = np.argsort(-evidence.merit(evidence.y), kind="stable")[:_MOST_BATCHES]
        # A length at its upper bound only says that a setting does not matter.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model = GaussianProcessRegressor(kernel, normalize_y=True)
            model.fit(evidence.z[rows], evidence.y[rows])
        mean, sd = model.predict(z, return_std=True)
        noise = model.kernel_.k2.noise_level * evidence.y[rows].var()
        sd = np.sqrt(np.maximum(sd**2 - noise, 1e-12))  # Noise is no reason to try a recipe.
        if evidence.target is not None:
            return -np.hypot(mean - evidence.target, sd)
        gain = mean - model.predict(evidence.z[rows]).max()
        return gain * norm.cdf(gain / sd) + sd * norm.pdf(gain / sd)


def _lists(columns: Mapping[Any, Any], what: str) -> dict[str, list[float]]:
    found = {str(name): _inputs.numeric(values, what) for name, values in columns.items()}
    if not all(v.ndim == 1 and v.size and np.isfinite(v).all() for v in found.values()):
        raise ValueError(f"{what} must give each setting a list of finite numbers.")
    return {name: values.tolist() for name, values in found.items()}
