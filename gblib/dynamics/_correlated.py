"""Standard errors that allow for residuals correlated in time: a sandwich estimate.

Each output's noise is taken to be an autoregression, independent of the other outputs'. A fit
absorbs the slow part of the noise, so its residuals look smaller and whiter than the noise was.
What was absorbed is computed and put back.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg

from gblib.dynamics._least_squares import Uncertainty

_PASSES = 8


def widened(
    known: Uncertainty, jacobian: np.ndarray, weighted: Sequence[np.ndarray]
) -> Uncertainty:
    """``weighted`` holds each experiment's residuals; the Jacobian begins with their rows."""
    if not (known.variance > 0 and known.root.size):
        return known
    basis = jacobian @ known.root / np.sqrt(known.variance)  # Its columns are orthonormal.
    outputs: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in weighted[0].T]
    first = 0
    for errors in weighted:
        used = ~np.isnan(errors)
        rows = first + np.cumsum(used).reshape(used.shape) - 1
        first += int(used.sum())
        for j in np.flatnonzero(used.any(axis=0)):
            outputs[j].append((errors[used[:, j], j], basis[rows[used[:, j], j]]))
    outputs = [records for records in outputs if records]
    counts = [sum(len(e) for e, _ in records) for records in outputs]
    seen = []
    for records, count in zip(outputs, counts, strict=True):
        lags = min(20, max(len(e) for e, _ in records) // 5)
        sums = np.sum([_lagged(e, e, lags) for e, _ in records], axis=0) / count
        seen.append(sums[: _order(sums, count) + 1])

    covariances = seen
    for _ in range(_PASSES):
        meat = known.variance * basis[first:].T @ basis[first:]
        coloured, memory = [], 1.0
        for records, start in zip(outputs, covariances, strict=True):
            full = _continued(start, max(len(e) for e, _ in records))
            coloured.append([_spread(full[: len(Q)], Q) for _, Q in records])
            meat = meat + sum(Q.T @ W for (_, Q), W in zip(records, coloured[-1], strict=True))
            memory = max(memory, 2 * full @ full / (full[0] ** 2 or np.inf) - 1)
        updated = []
        for records, products, own, last, count in zip(
            outputs, coloured, seen, covariances, counts, strict=True
        ):
            lost = sum(
                _lagged(Q, W, len(own) - 1) + _lagged(W - Q @ meat, Q, len(own) - 1)
                for (_, Q), W in zip(records, products, strict=True)
            )
            restored = own + lost / count
            valid = np.linalg.eigvalsh(linalg.toeplitz(restored))[0] > 0
            updated.append(restored if valid else last)
        covariances = updated
    values, vectors = np.linalg.eigh(meat / known.variance)
    freedom = max(round(known.freedom / memory), min(known.freedom, 3))
    return dataclasses.replace(
        known, root=known.root @ vectors * np.sqrt(values.clip(0)), freedom=freedom
    )


def _spread(covariances: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Multiply by the covariance matrix. SciPy's matmul_toeplitz is slow at awkward lengths."""
    reach = len(covariances) - 1
    size = fft.next_fast_len(len(columns) + reach, real=True)
    kernel = fft.rfft(np.r_[covariances[:0:-1], covariances], size)
    return fft.irfft(kernel[:, None] * fft.rfft(columns, size, 0), size, 0)[reach:][: len(columns)]


def _lagged(a: np.ndarray, b: np.ndarray, lags: int) -> np.ndarray:
    return np.array([np.vdot(a[: max(len(a) - k, 0)], b[k:]) for k in range(lags + 1)])


def _order(covariances: np.ndarray, count: int) -> int:
    """Return the order of autoregression, 1 or more, that Schwarz's criterion prefers."""
    if len(covariances) < 2 or not covariances[0] > 0:
        return 0
    left = (
        np.diag(
            np.linalg.cholesky(
                linalg.toeplitz(covariances) + 1e-12 * covariances[0] * np.eye(len(covariances))
            )
        )
        ** 2
    )
    return 1 + int(np.argmin((count * np.log(left) + np.log(count) * np.arange(len(left)))[1:]))


def _continued(covariances: np.ndarray, length: int) -> np.ndarray:
    """Continue the first autocovariances as their autoregression would (Yule and Walker)."""
    from scipy import signal  # It is slow to import, and only this needs it.

    if len(covariances) == 1:
        return covariances
    poles = np.r_[1, -linalg.solve_toeplitz(covariances[:-1], covariances[1:])]
    slowest = np.clip(np.abs(np.roots(poles)).max(), 1e-3, 1 - 1e-12)
    rest = np.zeros(min(length, int(np.log(1e-12) / np.log(slowest))))  # The rest is negligible.
    past = signal.lfiltic([1], poles, covariances[:0:-1])
    return np.r_[covariances, signal.lfilter([1], poles, rest, zi=past)[0]][:length]
