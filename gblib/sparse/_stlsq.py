"""Sequentially thresholded least squares."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lapack
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from gblib._errors import floats, positive

Array = NDArray[np.float64]
_DEPENDENT = 1e-10  # A unit column this near the span of the earlier ones adds nothing.
_BLOCK = 2048  # Rows factorised at a time, so that the work stays in cache.


class SparseWarning(UserWarning):
    """A sparse fit emptied an equation, or left out columns that repeat others.

    Examples
    --------
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     fit = STLSQ().fit([[1, 2], [2, 4], [3, 6]], [1, 2, 3])
    >>> caught[0].category.__name__, fit.dependent_
    ('SparseWarning', ['x1'])
    """


class Regression:
    """A scaled least-squares problem, reduced once to a triangle that every threshold reuses."""

    def __init__(self, columns: Array, targets: Array) -> None:
        count = columns.shape[1]
        triangle = _triangle(columns, targets)
        norms = np.hypot.reduce(triangle, axis=0)
        norms[norms == 0] = 1.0
        triangle /= norms
        self._columns, self._targets = triangle[:count, :count], triangle[:count, count:]
        self._to_raw = norms[count:, None] / norms[:count]
        self.independent = _independent(self._columns)

    def solve(self, threshold: float) -> tuple[Array, int]:
        """Return coefficients (targets, columns) in raw units, and the most passes any took."""
        scaled = np.zeros_like(self._to_raw)
        most = 1
        for row, target in zip(scaled, self._targets.T, strict=True):
            kept, passes = np.flatnonzero(self.independent), 0
            while kept.size:  # Every pass but the last drops a column, so this ends.
                passes += 1
                weights = lapack.dgels(self._columns[:, kept], target)[1][: kept.size]
                large = np.abs(weights) >= threshold
                if large.all():
                    row[kept] = weights
                    break
                kept = kept[large]
            most = max(most, passes)
        return scaled * self._to_raw, most


def _triangle(columns: Array, targets: Array) -> Array:
    """Return R of the QR factorisation of the columns with the targets beside them."""
    count, width = columns.shape[1], columns.shape[1] + targets.shape[1]
    triangle = np.zeros((width, width), order="F")
    for start in range(0, len(columns), _BLOCK):
        rows = slice(start, start + _BLOCK)
        block = np.empty((len(columns[rows]), width), order="F")
        block[:, :count], block[:, count:] = columns[rows], targets[rows]
        triangle = lapack.dtpqrt(0, min(4, width), triangle, block, True, True)[0]
    return triangle


def _independent(triangle: Array) -> NDArray[np.bool_]:
    """Mark each unit column that the earlier ones cannot make."""
    keep = np.ones(len(triangle), dtype=bool)
    reduced = triangle
    while (small := np.flatnonzero(np.abs(reduced.diagonal()) < _DEPENDENT)).size:
        keep[np.flatnonzero(keep)[small[0]]] = False
        reduced = np.asarray(np.linalg.qr(triangle[:, keep], mode="r"))
    return keep


def check_threshold(threshold: Any) -> None:
    positive("threshold", threshold, or_zero=True)


def warn(dependent: Sequence[str], emptied: Sequence[str], threshold: float) -> None:
    if dependent:
        warnings.warn(
            f"Left out because they are zero or a combination of earlier columns: "
            f"{', '.join(dependent)}. Remove them, or use data in which they vary on their own.",
            SparseWarning,
            stacklevel=3,
        )
    if emptied:
        warnings.warn(
            f"No term is left for {', '.join(emptied)} at threshold {threshold:g}. "
            "Lower the threshold or offer other terms.",
            SparseWarning,
            stacklevel=3,
        )


class STLSQ(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Sequentially thresholded least squares: Algorithm 1 of Wei et al. (2023).

    Fit by least squares, drop the small coefficients, and repeat until none is dropped. There is
    no intercept: add a column of ones if you want one.

    Parameters
    ----------
    threshold
        Smallest coefficient kept, after every column and target is scaled to a root mean square
        of one. The choice of columns therefore does not depend on their scales.

    Attributes
    ----------
    coef_ : ndarray of shape (columns,) or (targets, columns)
        Coefficients in raw units.
    dependent_ : list of str
        Columns left out because earlier ones make them. A `SparseWarning` names them too.
    emptied_ : list of str
        Targets with no column left, likewise.
    n_iter_ : int
        Passes that the slowest target took.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(50, 3))
    >>> STLSQ(threshold=0.1).fit(X, 2 * X[:, 0] - X[:, 2]).coef_.round(6)
    array([ 2.,  0., -1.])
    """

    def __init__(self, threshold: float = 0.1) -> None:
        self.threshold = threshold

    def fit(self, X: ArrayLike, y: ArrayLike) -> STLSQ:
        """Fit ``X`` (samples, columns) to ``y`` (samples,) or (samples, targets)."""
        check_threshold(self.threshold)
        labels = getattr(y, "columns", [getattr(y, "name", None) or "y"])
        columns, targets = validate_data(
            self, _unmasked(X), _unmasked(y), dtype=np.float64, multi_output=True, y_numeric=True
        )
        problem = Regression(columns, targets.reshape(len(targets), -1))
        coef, self.n_iter_ = problem.solve(self.threshold)
        if len(labels) != len(coef):
            labels = [f"y{j}" for j in range(len(coef))]
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(columns.shape[1])])
        self.coef_ = coef[0] if targets.ndim == 1 else coef
        self.dependent_ = [str(names[j]) for j in np.flatnonzero(~problem.independent)]
        self.emptied_ = [str(labels[j]) for j in np.flatnonzero(~coef.any(axis=1))]
        warn(self.dependent_, self.emptied_, self.threshold)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return predictions for ``X`` (samples, columns), shaped like the ``y`` of the fit."""
        check_is_fitted(self)
        return validate_data(self, _unmasked(X), dtype=np.float64, reset=False) @ self.coef_.T


def _unmasked(values: ArrayLike) -> ArrayLike:
    """scikit-learn would use the values under a mask. As NaN, it refuses them."""
    return floats(values) if np.ma.isMaskedArray(values) else values
