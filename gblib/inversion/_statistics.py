"""Two statistics for "does this column predict the residuals?", each with its chance values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gblib.inversion._model import Tangent
from gblib.inversion._scatter import covariance_roots
from gblib.inversion._search import decompose

_FOUR_IN_FIVE = 0.84  # the normal distribution's 80th percentile


class Scores(NamedTuple):
    t: np.ndarray  # (1 + draws, candidates): the data's row first, then what chance gives
    detectable: np.ndarray  # for each candidate, a coefficient found about four times in five


def votes(
    Q: np.ndarray,
    free: np.ndarray,
    r: np.ndarray,
    starts: np.ndarray,
    floor: float,
    rng: np.random.Generator,
    draws: int,
) -> Scores:
    """Let each group vote, and draw chance values by changing the signs of whole groups.

    This is a wild cluster bootstrap. It assumes nothing about the size of a group's errors, and
    pays for that when groups are few: |t| cannot pass the root of their number.
    """
    signs = np.vstack([np.ones(len(starts)), rng.choice([-1.0, 1.0], (draws, len(starts)))])
    scores, squares = np.add.reduceat(free * r[:, None], starts), (free**2).sum(axis=0)
    refits = signs @ np.add.reduceat(Q * r[:, None], starts)
    t = signs @ scores
    for j, own in enumerate(scores.T):
        # A group's score after a change of signs and a refit is sign × own − overlap · refit.
        overlap = np.add.reduceat(free[:, j, None] * Q, starts)
        cross = refits @ (overlap.T @ overlap) - 2 * signs @ (own[:, None] * overlap)
        variance = own @ own + np.einsum("bf,bf->b", cross, refits)
        t[:, j] /= np.sqrt(np.maximum(variance, 1e-12 * (own @ own)) + floor * squares[j])
    # A real term swells the denominator too, so it must be larger than the errors alone suggest.
    mark = _mark(t)
    needed = (mark + _FOUR_IN_FIVE) / np.sqrt(max(1 - 2 * mark**2 / len(starts), 1e-6))
    return Scores(t, needed * np.linalg.norm(scores, axis=0) / squares)


def pooled(
    tangent: Tangent,
    X: np.ndarray,
    fitted: np.ndarray,
    new: np.ndarray,
    rows: int,
    floor: float,
    rng: np.random.Generator,
    draws: int,
) -> Scores:
    """Give each candidate its t in a linear mixed model, and draw chance values from that model.

    A candidate is held against the scatter that would be left in its own parameter, or against
    the noise within the surveys if that is larger. The surveys are assumed to scatter alike.
    """
    count, size = tangent.z.shape
    whiten = np.linalg.inv(covariance_roots(tangent, rows, int(fitted.sum()), floor))
    X = (whiten @ X.reshape(count, size, -1)).reshape(count * size, -1)
    Q = decompose(X[:, fitted])[0]
    free = X[:, new] - Q @ (Q.T @ X[:, new])
    lengths = np.linalg.norm(free, axis=0)
    free, owner = free / lengths, new % size

    # The direction in which each parameter moves each survey, and what lies along it.
    along = whiten @ tangent.R
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-300)
    taken = along.mT @ Q.reshape(count, size, -1)
    freedom = np.maximum((along**2).sum(axis=(0, 1)) - (taken**2).sum(axis=(0, 2)) - 1, 0.5)
    live = np.count_nonzero(tangent.R.any(axis=2))
    within = tangent.rest / (rows - live) if rows > live else 0.0
    noise = within * ((whiten.mT @ along) ** 2).sum(axis=1).mean(axis=0) + floor

    z = (whiten @ tangent.z[:, :, None]).ravel()
    spread = np.linalg.norm(z - Q @ (Q.T @ z)) / np.sqrt(max(live - Q.shape[1], 1))
    r = np.vstack([z, spread * rng.normal(size=(draws, z.size))])
    r -= r @ Q @ Q.T
    slopes, variances = r @ free, np.empty((len(r), len(new)))
    for parameter in range(size):
        own, unit = owner == parameter, along[:, :, parameter]
        left = np.einsum("bki,ki->bk", r.reshape(-1, count, size), unit)
        moved = np.einsum("kij,ki->kj", free[:, own].reshape(count, size, own.sum()), unit)
        b = slopes[:, own]
        after = (left**2).sum(axis=1)[:, None] - 2 * b * (left @ moved) + b**2 * (moved**2).sum(0)
        variances[:, own] = np.maximum(after / freedom[parameter], floor)
    used = np.maximum(variances, noise[owner])
    # A real term passes for scatter, and the noise then no longer holds the chance values down.
    mark = _mark(slopes / np.sqrt(variances))
    needed = mark + _FOUR_IN_FIVE * np.sqrt(1 + mark**2 / (2 * freedom[owner]))
    return Scores(slopes / np.sqrt(used), needed * np.sqrt(used[0]) / lengths)


def _mark(t: np.ndarray) -> float:
    """The largest |t| that chance passes one time in twenty."""
    return float(np.quantile(np.abs(t[1:]).max(axis=1), 0.95))
