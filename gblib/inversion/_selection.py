"""Choosing the columns of a linear regression: the paper's section 3."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from gblib._errors import floats, positive
from gblib._names import suggest

CRITERIA = ("aic", "bic", "ebic")
DEPENDENT = 1e-6  # Of a column's length. Finite differences leave errors near 1e-8 of it.


@dataclass(frozen=True)
class Selection:
    """What `select` chose.

    Attributes
    ----------
    columns
        The chosen columns, in increasing order.
    coefficients
        Least-squares coefficients, of shape (all columns,), and zero for those not chosen.
    rss
        The residual sum of squares.
    dependent
        Forced columns that were left out because other forced columns reproduce them.

    Examples
    --------
    >>> chosen = select([[1, 0], [2, 1], [3, 0], [4, 1]], [2.1, 3.9, 5.9, 8.1])
    >>> chosen.columns, chosen.coefficients.round(1)
    ((0,), array([2., 0.]))
    """

    columns: tuple[int, ...]
    coefficients: np.ndarray
    rss: float
    dependent: tuple[int, ...]


def select(
    X: ArrayLike,
    y: ArrayLike,
    *,
    criterion: str | float = "ebic",
    force: Sequence[int] = (),
    sigma: float | None = None,
) -> Selection:
    """Choose columns of ``X`` to predict ``y``, by steps on an updated QR factor (equation 3).

    Each step adds or drops the column that most lowers ``N ln(RSS) + price × columns``. Beyond the
    forced columns, at most half of the remaining degrees of freedom are spent.

    Parameters
    ----------
    X, y
        Shapes (N, columns) and (N,). No constant is added.
    criterion
        The price of a column: 2 for ``"aic"``, ln N for ``"bic"``, and ln N + 2 ln(candidates) for
        the extended BIC, ``"ebic"``, which allows for the size of the search. A number is the
        price itself.
    force
        Columns that are always in.
    sigma
        If given, take the ridge route (equations 5 and 6) in place of forward steps. Ridge on
        columns of unit length repeatedly discards those with the smallest coefficients. The
        criterion then says how many of the last survivors to keep.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(50, 8))
    >>> select(X, 2 * X[:, 1] - X[:, 5] + 0.1 * rng.normal(size=50)).columns
    (1, 5)
    """
    X, y = _checked(X, y)
    if any(j not in range(X.shape[1]) for j in force):
        raise ValueError(f"force is {list(force)}. Give column numbers below {X.shape[1]}.")
    forced = list(dict.fromkeys(force))
    cost = price(criterion, len(y), X.shape[1] - len(forced))
    return search(X, y, forced, len(y), cost, 1e-24 * (y @ y), sigma)


def ridge(X: ArrayLike, y: ArrayLike, sigma: float) -> np.ndarray:
    """Return the ``a`` that minimises ``|X a − y|² + σ² |a|²`` (equation 5).

    With more columns than rows it is ``Xᵀ (σ² I + X Xᵀ)⁻¹ y``. That is as cheap as equation 6, and
    avoids its subtraction, which loses every digit as σ shrinks.

    Examples
    --------
    >>> ridge([[1.0, 1.0]], [3.0], sigma=1).round(6)
    array([1., 1.])
    """
    X, y = _checked(X, y)
    positive("sigma", sigma)
    rows, columns = X.shape
    if columns > rows:
        Q, U = np.linalg.qr(np.vstack([X.T, sigma * np.eye(rows)]))
        return Q[:columns] @ linalg.solve_triangular(U, y, trans="T")
    Q, U = np.linalg.qr(np.vstack([X, sigma * np.eye(columns)]))
    return linalg.solve_triangular(U, Q[:rows].T @ y)


def price(criterion: str | float, rows: int, candidates: int) -> float:
    if not isinstance(criterion, str):
        return positive("criterion", criterion)
    if criterion not in CRITERIA:
        raise ValueError(f"There is no criterion {criterion!r}. {suggest(criterion, CRITERIA)}")
    bic = math.log(rows)
    return {"aic": 2.0, "bic": bic, "ebic": bic + 2 * math.log(max(candidates, 1))}[criterion]


def search(
    X: np.ndarray,
    y: np.ndarray,
    forced: list[int],
    rows: int,
    cost: float,
    rest: float,
    sigma: float | None,
) -> Selection:
    """Select in a system compressed from ``rows`` rows, whose other rows add ``rest`` to RSS."""
    factor = _Factor(X, y, rest + np.finfo(float).tiny)
    dependent = tuple(j for j in forced if not factor.add(j))
    fixed = len(factor.active)
    limit = fixed + (rows - fixed) // 2
    worth = math.exp(cost / rows)  # A column must divide the sum of squares by this.

    def prune() -> None:
        while len(factor.active) > fixed:
            losses = factor.losses()[fixed:]
            if factor.rss + losses.min() >= factor.rss * worth * (1 - 1e-12):
                return
            factor.drop(fixed + int(losses.argmin()))

    if sigma is None:
        while len(factor.active) < limit:
            gains = factor.gains()
            if (factor.rss - gains.max()) * worth >= factor.rss:
                break
            factor.add(int(gains.argmax()))
            prune()
    else:
        path = [math.log(factor.rss)]
        for j in _ridge_order(factor, sigma):
            if len(factor.active) < limit and factor.add(j):
                path.append(math.log(factor.rss) + len(path) * cost / rows)
        del factor.active[fixed + int(np.argmin(path)) :]
        prune()
    coefficients = np.zeros(X.shape[1])
    coefficients[factor.active] = factor.solve()[0]
    return Selection(tuple(sorted(factor.active)), coefficients, factor.rss, dependent)


class _Factor:
    """``Qᵀ [X y]``, kept upper triangular in the active columns as they come and go."""

    def __init__(self, X: np.ndarray, y: np.ndarray, rest: float) -> None:
        self.T = np.column_stack([X, y])
        if self.T.shape[0] > self.T.shape[1]:
            self.T = np.asarray(np.linalg.qr(self.T, mode="r"))
        self.negligible = DEPENDENT**2 * (self.T[:, :-1] ** 2).sum(axis=0)
        self.active: list[int] = []
        self.rest = rest

    @property
    def tail(self) -> np.ndarray:
        """What the active columns leave unexplained, of each column and of y."""
        return self.T[len(self.active) :]

    @property
    def rss(self) -> float:
        v = self.tail[:, -1]
        return float(v @ v + self.rest)

    def gains(self) -> np.ndarray:
        """The fall in the sum of squares from adding each column."""
        X, y = self.tail[:, :-1], self.tail[:, -1]
        squares = (X * X).sum(axis=0)
        return (y @ X) ** 2 / np.where(squares > self.negligible, squares, np.inf)

    def losses(self) -> np.ndarray:
        """The rise in the sum of squares from dropping each active column."""
        a, inverse = self.solve()
        return a**2 / (inverse**2).sum(axis=1)

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the solution of U a = u, and the inverse of U."""
        top = self.T[: len(self.active)]
        inverse = np.linalg.inv(top[:, self.active])
        return inverse @ top[:, -1], inverse

    def add(self, column: int) -> bool:
        """Bring a column in by one Householder reflection, unless it is dependent."""
        tail = self.tail
        v = tail[:, column].copy()
        square = v @ v
        if square <= self.negligible[column]:
            return False
        v[0] += math.copysign(math.sqrt(square), v[0])
        tail -= v[:, None] * (2 / (v @ v) * (v @ tail))
        self.active.append(column)
        return True

    def drop(self, position: int) -> None:
        later = self.active[position + 1 :]
        del self.active[position:]
        for column in later:
            self.add(column)


def _ridge_order(factor: _Factor, sigma: float) -> list[int]:
    """Return the free columns, those that survive the ridge longest first."""
    X, y = factor.tail[:, :-1], factor.tail[:, -1]
    squares = (X * X).sum(axis=0)
    alive = np.flatnonzero(squares > factor.negligible)
    order: list[int] = []
    while alive.size:
        sizes = np.abs(ridge(X[:, alive] / np.sqrt(squares[alive]), y, sigma))
        alive = alive[np.argsort(-sizes, kind="stable")]
        keep = 4 * alive.size // 5
        alive, order = alive[:keep], alive[keep:].tolist() + order
    return order


def _checked(X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    X, y = floats(X), floats(y)
    if X.ndim != 2 or y.shape != X.shape[:1] or not X.size:
        raise ValueError(f"X has shape {X.shape} and y {y.shape}. Give (N, columns) and (N,).")
    if not (np.isfinite(X).all() and np.isfinite(y).all()):
        raise ValueError("X or y holds a NaN, a masked entry or an infinity. Remove those rows.")
    return X, y
