"""Allowing for surveys whose parameters scatter about ``A c`` for reasons that nobody recorded."""

from __future__ import annotations

import numpy as np

from gblib.inversion._model import Tangent


def discount(tangent: Tangent, rows: int, fitted: int, floor: float) -> Tangent:
    """Return the tangent with each survey's rows weighted as in a linear mixed model."""
    rows_and_z = np.concatenate([tangent.R, tangent.z[:, :, None]], axis=2)
    weighted = np.linalg.solve(covariance_roots(tangent, rows, fitted, floor), rows_and_z)
    return Tangent(tangent.q, weighted[:, :, :-1], weighted[:, :, -1], tangent.rest)


def covariance_roots(tangent: Tangent, rows: int, fitted: int, floor: float) -> np.ndarray:
    """Return the Cholesky factor of each survey's covariance, in units of the noise.

    If the parameters scatter with covariance σ² D, survey k's rows have covariance
    σ² (I + Rₖ D Rₖᵀ). Expectation maximisation estimates D from the residuals that ``fitted``
    coefficients have left. A long survey then counts as one observation of its parameters.
    """
    lengths = np.sqrt((tangent.R**2).sum(axis=1).mean(axis=0))
    R, z = tangent.R / np.where(lengths > 0, lengths, 1), tangent.z[:, :, None]
    count, size = tangent.z.shape
    D = 100 * np.linalg.pinv((R.mT @ R).mean(axis=0), rcond=1e-10, hermitian=True)
    for _ in range(25):
        before = D
        precision = np.linalg.inv(np.eye(size) + R @ D @ R.mT)
        variance = ((z.mT @ precision @ z).sum() + tangent.rest + floor) / rows
        gain = D @ R.mT @ precision
        shift = gain @ z
        D = (shift @ shift.mT / variance + D - gain @ R @ D).mean(axis=0)
        values, vectors = np.linalg.eigh(D)
        D = vectors * np.clip(values, 0, 1e12) @ vectors.T
        if np.abs(D - before).max() < 1e-3 * (1 + values[0]):
            break
    D *= count / max(count - fitted / size, 1)
    return np.linalg.cholesky(np.eye(size) + R @ D @ R.mT)
