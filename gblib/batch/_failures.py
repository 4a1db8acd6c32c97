"""Keep recipes on the near side of those that failed."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from gblib.batch._region import Array

_APART = 1e-6  # as a share of the limits


class Fences:
    """Planes ``normals @ z <= ends``, each halfway from the good batches to a failure beyond them.

    A good batch near a fence moves it on, so a campaign closes in on the true edge by halves. A
    failure among good batches is taken for bad luck, and sets no fence.
    """

    def __init__(self, good: Array, failed: Array) -> None:
        count = good.shape[1]
        axes = np.vstack([np.eye(count), -np.eye(count)])
        normals, ends = [], []
        # Most often one setting went too far. Take first the one that explains most failures.
        reach = (good @ axes.T).max(axis=0)
        while (beyond := (excess := failed @ axes.T - reach) > _APART).any():
            axis = np.lexsort((np.where(beyond, excess, 0).sum(axis=0), beyond.sum(axis=0)))[-1]
            normals.append(axes[axis])
            ends.append(reach[axis] + excess[beyond[:, axis], axis].min() / 2)
            failed = failed[~beyond[:, axis]]
        for z in failed:  # A combination of settings: measure from the nearest blend of good ones.
            system = np.vstack([good.T, np.full(len(good), 1e4)])
            blend = nnls(system, np.append(z, 1e4))[0]
            nearest = blend @ good / blend.sum()
            if (distance := np.linalg.norm(z - nearest)) > _APART:
                normals.append((z - nearest) / distance)
                ends.append(normals[-1] @ nearest + distance / 2)
        self.normals, self.ends = np.reshape(normals, (-1, count)), np.array(ends)

    def allow(self, z: Array) -> NDArray[np.bool_]:
        """For each row, whether it lies inside every fence."""
        return (z @ self.normals.T <= self.ends + 1e-12).all(axis=-1)

    def inside(self, z: Array) -> Array:
        """Slide a recipe along the fences until it is inside them all."""
        for _ in range(100):
            if self.allow(z):
                break
            excess = self.normals @ z - self.ends
            z = z - excess.max() * self.normals[excess.argmax()]
        return z
