"""The three methods that Huang et al. compare, all built on a linear PLS model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gblib._errors import whole
from gblib.batch._method import Evidence, Method
from gblib.batch._region import Array

_REPEAT = 1e-3  # A move shorter than this share of the limits repeats the recipe.


def regress(X: Array, y: Array, count: int) -> tuple[Array, Array]:
    """Return PLS coefficients, and the matrix of T² divided by ``len(X) - 1``, without centring.

    For one target the PLS weights span a Krylov space of XᵀX, so PLS is least squares in that
    space. This gives `MultiwayPLS`'s answer in a fraction of its time, which counts when a model
    is refitted after each of many thousand simulated batches.
    """
    scale = np.sqrt((X**2).sum(axis=0))
    scale[scale < 1e-12] = np.inf
    X = X / scale
    gram, cross = X.T @ X, X.T @ y
    if count >= len(gram):
        basis = np.eye(len(gram))
    else:
        basis, vector = np.zeros((count, len(gram))), cross
        for row in basis:
            size = vector @ vector
            for _ in range(2):
                vector = vector - (basis @ vector) @ basis
            if vector @ vector <= 1e-24 * size:
                break
            row[:] = vector / np.sqrt(vector @ vector)
            vector = gram @ row
    values, vectors = np.linalg.eigh(basis @ gram @ basis.T)
    real = values > 1e-13 * values[-1]
    directions = basis.T @ vectors[:, real]
    inverse = directions / values[real] @ directions.T
    return inverse @ cross / scale, inverse / np.outer(scale, scale)


class Plane(NamedTuple):
    """A PLS model: ``y = level + slope @ d`` and ``T² = d @ metric @ d``, with ``d = z - mean``."""

    mean: Array
    level: float
    slope: Array
    metric: Array

    @classmethod
    def fit(cls, z: Array, y: Array, count: int) -> Plane:
        mean, level = z.mean(axis=0), float(y.mean())
        slope, metric = regress(z - mean, y - level, count)
        return cls(mean, level, slope, (len(z) - 1) * metric)


def _check_components(count: int | None) -> None:
    if count is not None:
        whole("n_components", count)


def _components(asked: int | None, evidence: Evidence) -> int:
    if "components" not in evidence.memo:
        z, y = evidence.z[: evidence.past], evidence.y[: evidence.past]
        if asked is None:
            from gblib.pls import MultiwayPLS  # Loads scikit-learn, which nothing else here needs.

            asked = MultiwayPLS().fit(z, y).n_components_
        elif asked > (rank := np.linalg.matrix_rank(z - z.mean(axis=0), rtol=1e-8)):
            raise ValueError(
                f"n_components is {asked}, but the past recipes have rank {rank}. "
                f"Ask for at most {rank}, or None."
            )
        evidence.memo["components"] = asked
    return evidence.memo["components"]


@dataclass(frozen=True)
class _Penalised(Method):
    gain: float = 0.5
    penalty: float = 0.02
    n_components: int | None = None

    def __post_init__(self) -> None:
        self._require("gain", 1)
        self._require("penalty", zero=True)
        _check_components(self.n_components)

    def _move(self, evidence: Evidence, model: Plane, gradient: Array, level: float) -> Array:
        """Solve the paper's (17), and filter by its (16)."""
        z, curvature = evidence.z[evidence.current], 2 * self.penalty * model.metric
        best = evidence.step(gradient, level, curvature @ (model.mean - z), curvature)
        return z + self.gain * (best - z)


@dataclass(frozen=True)
class ModifierAdaptation(_Penalised):
    """Correct a fixed PLS model by the plant's value and slope: Huang et al.'s (13) to (19).

    The slope starts as the model's and follows Broyden's update (15), with each column measured as
    a share of its limits. A repeated recipe says nothing about slopes and leaves it unchanged.

    Parameters
    ----------
    gain
        K of the input filter (16): the share of the way to the computed optimum that is taken.
    penalty
        g₁ of (17): the cost of one unit of T², in standard deviations of the past results. It
        keeps recipes near the history, and so also holds them back from a distant optimum.
    n_components
        Of the PLS model. None chooses by cross-validation on the history.

    Examples
    --------
    >>> ModifierAdaptation(gain=0.7)
    ModifierAdaptation(gain=0.7, penalty=0.02, n_components=None)
    """

    def _propose(self, evidence: Evidence) -> Array:
        z, y, past, memo = evidence.z, evidence.y, evidence.past, evidence.memo
        if "model" not in memo:
            model = Plane.fit(z[:past], y[:past], _components(self.n_components, evidence))
            last = past if evidence.given_start else int(evidence.merit(y[:past]).argmax())
            memo.update(model=model, gradient=model.slope, last=last, seen=past)
        for k in range(memo["seen"], len(y)):
            du, dy = z[k] - z[memo["last"]], y[k] - y[memo["last"]]
            if du @ du > _REPEAT**2:
                memo["gradient"] = memo["gradient"] + (dy - memo["gradient"] @ du) * du / (du @ du)
            memo.update(last=k, seen=k + 1)
        # The model is linear, so adding the modifiers (14) leaves just the plant's own tangent.
        return self._move(evidence, memo["model"], memo["gradient"], y[evidence.current])


@dataclass(frozen=True)
class TwoStep(_Penalised):
    """Refit the PLS model on all batches so far, then optimise it under the T² penalty.

    The settings are those of `ModifierAdaptation`.

    Examples
    --------
    >>> TwoStep(gain=1.0, n_components=3)
    TwoStep(gain=1.0, penalty=0.02, n_components=3)
    """

    def _propose(self, evidence: Evidence) -> Array:
        model = Plane.fit(evidence.z, evidence.y, _components(self.n_components, evidence))
        level = model.level + model.slope @ (evidence.z[evidence.current] - model.mean)
        return self._move(evidence, model, model.slope, level)


@dataclass(frozen=True)
class IterativeLearning(Method):
    """Iterative learning control on a PLS model, linearised afresh round the latest batch.

    Each move minimises the squared miss of a target plus ``move_cost`` times its squared length.
    If the campaign's goal is not a number, the target lies one standard deviation of the past
    results beyond the best result so far.

    Parameters
    ----------
    forgetting
        Weight of a batch relative to the next. The whole history counts as one batch old.
    move_cost
        With moves as shares of the limits, and misses in standard deviations of the past results.
    n_components
        Of the PLS model. None chooses by cross-validation on the history.

    Examples
    --------
    >>> IterativeLearning(forgetting=0.9)
    IterativeLearning(forgetting=0.9, move_cost=3.0, n_components=None)
    """

    forgetting: float = 0.7
    move_cost: float = 3.0
    n_components: int | None = None

    def __post_init__(self) -> None:
        self._require("forgetting", 1)
        self._require("move_cost")
        _check_components(self.n_components)

    def _propose(self, evidence: Evidence) -> Array:
        z, y, now = evidence.z, evidence.y, evidence.current
        age = np.minimum(np.arange(len(y))[::-1], len(y) - evidence.past)
        weight = np.maximum(self.forgetting ** (age / 2), 1e-5)
        count = _components(self.n_components, evidence)
        slope = regress(weight[:, None] * (z - z[now]), weight * (y - y[now]), count)[0]
        target = y.max() + 1 if evidence.target is None else evidence.target
        curvature = np.outer(slope, slope) + self.move_cost * np.eye(len(slope))
        return evidence.region.maximise(z[now], (target - y[now]) * slope, curvature)
