"""Estimate missing readings from the other readings of their batch."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_ROUNDS = 30


def filled(X: Array) -> Array:
    """Fill the training batches' gaps from their principal components. The results play no part."""
    gaps = np.isnan(X)
    if not gaps.any():
        return X
    for what, counts in (("Column", (~gaps).sum(axis=0) - 1), ("Batch", (~gaps).sum(axis=1))):
        if (counts < 1).any():
            raise ValueError(f"{what} {counts.argmin()} has too few readings. Leave it out.")
    mean, scale = np.nanmean(X, axis=0), np.nanstd(X, axis=0)
    x = np.nan_to_num((X - mean) / np.where(scale > 0, scale, 1))
    for _ in range(_ROUNDS):
        centre = x.mean(axis=0)
        U, s, Vt = np.linalg.svd(x - centre, full_matrices=False)
        # Noise alone gives no component three times the size of the middle one.
        kept = s * (s >= min(3 * np.median(s[: len(x) - 1]), s[0]))
        x = np.where(gaps, centre + U * kept @ Vt, x)
    return np.where(gaps, mean + scale * x, X)


def completed(x: Array, loadings: Array, variances: Array) -> Array:
    """Fill the gaps of scaled new batches with what the model expects, given their readings."""
    x, spread = x.copy(), loadings * np.sqrt(variances)
    noise = max(1 - (spread**2).sum() / len(spread), 1e-6)  # what the components leave of a column
    for number in np.flatnonzero(np.isnan(x).any(axis=1)):
        seen = ~np.isnan(x[number])
        if not seen.any():
            raise ValueError(f"Batch {number} has no readings. Leave it out.")
        known = spread[seen]
        system = known.T @ known + noise * np.eye(spread.shape[1])
        x[number, ~seen] = spread[~seen] @ np.linalg.solve(system, known.T @ x[number, seen])
    return x
