"""Partial least squares on batch-wise unfolded data, with its monitoring statistics."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.cross_decomposition import PLSRegression
from sklearn.utils.validation import check_is_fitted, validate_data

from gblib._errors import floats, whole
from gblib._storage import PathLike, load_json, save_json
from gblib.pls._gaps import completed, filled

Array = NDArray[np.float64]
_MOST = 15  # Components that cross-validation tries.
_GAPS_ALLOWED = {"dtype": float, "ensure_all_finite": "allow-nan"}


class _Factors(NamedTuple):
    """One fit. Any leading components of it are the fit with that many components."""

    mean: Array
    scale: Array
    rotations: Array  # W(PᵀW)⁻¹: scaled columns to scores
    loadings: Array  # P: scores to scaled columns
    effects: Array  # Q, in the units of y
    level: Array

    def first(self, count: int) -> _Factors:
        return self._replace(
            rotations=self.rotations[:, :count],
            loadings=self.loadings[:, :count],
            effects=self.effects[:, :count],
        )

    def scores(self, X: Array) -> Array:
        return (X - self.mean) / self.scale @ self.rotations

    def predict(self, X: Array) -> Array:
        return self.level + self.scores(X) @ self.effects.T

    def residuals(self, X: Array) -> Array:
        return (X - self.mean) / self.scale - self.scores(X) @ self.loadings.T


def _standardise(X: Array) -> tuple[Array, Array, Array]:
    mean, scale = X.mean(axis=0), X.std(axis=0, ddof=1)
    constant = scale <= 1e-12 * np.abs(mean)
    scale[constant] = 1.0
    return np.where(constant, 0.0, (X - mean) / scale), mean, scale


def _rank(scaled: Array) -> int:
    singular = np.linalg.svd(scaled, compute_uv=False)
    return int((singular > 1e-8 * singular[0]).sum())


def _factorise(X: Array, Y: Array, count: int) -> _Factors:
    """Fit up to ``count`` components: fewer if X runs out of rank or Y is already explained."""
    (x, mean, scale), (y, level, spread) = _standardise(X), _standardise(Y)
    count = min(count, _rank(x))
    if not count or not (x.T @ y).any():
        none = np.zeros((X.shape[1], 0))
        return _Factors(mean, scale, none, none, np.zeros((Y.shape[1], 0)), level)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "y residual is constant")
        pls = PLSRegression(count, scale=False, tol=1e-12, max_iter=5000).fit(x, y)
    # A component found after Y is explained has no direction, and would put 0/0 into T².
    real = np.linalg.norm(pls.x_weights_, axis=0) > 0.5
    effects = spread[:, None] * pls.y_loadings_[:, real]
    return _Factors(
        mean, scale, pls.x_rotations_[:, real], pls.x_loadings_[:, real], effects, level
    )


class MultiwayPLS(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Multiway partial least squares: equations (9), (10) and (18) of Huang et al.

    Each batch is unfolded to one row, time by time, and every column is scaled to unit variance.
    scikit-learn's `PLSRegression` finds the components. Use `align` first on unequal batches.
    NaN marks a missing reading, which is estimated from the rest of its batch. A batch with no
    result is not fitted.

    Parameters
    ----------
    n_components
        Latent variables. None takes the number, up to 15, with the least cross-validated error.
    cv
        Folds of whole batches. Batch ``i`` is in fold ``i % cv``, so nothing is random.

    Attributes
    ----------
    coef_, intercept_ : ndarray of shape (columns,) and float
        In raw units: ``X.reshape(len(X), -1) @ coef_.T + intercept_`` is the prediction. With
        several targets each has a leading axis of targets.
    n_components_ : int
        Components kept. Fewer than asked if fewer already explain ``y`` exactly.
    cv_rmse_ : ndarray of shape (tried + 1,)
        Cross-validated error with 0, 1, 2 … components; with 0 the prediction is the mean. It is
        in the units of ``y``, or in standard deviations if there are several targets.
    batch_shape_ : tuple
        Shape of one batch, (columns,) or (times, variables).

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 3, 2))  # batches, times, variables
    >>> model = MultiwayPLS(n_components=6).fit(X, 5 + 2 * X[:, 1, 0])
    >>> round(float(model.coef_.reshape(3, 2)[1, 0]), 6), round(model.intercept_, 6)
    (2.0, 5.0)
    >>> bool(model.t2(10 * X[:1])[0] > model.t2_limit())
    True
    """

    batch_shape_: tuple[int, ...]
    cv_rmse_: Array
    _factors: _Factors
    _variances: Array
    _spe_roots: tuple[float, float]
    _batches: int
    _single: bool

    def __init__(self, n_components: int | None = None, cv: int = 5) -> None:
        self.n_components = n_components
        self.cv = cv

    def fit(self, X: ArrayLike, y: ArrayLike) -> MultiwayPLS:
        """Fit ``X``, (batches, columns) or (batches, times, variables), to a ``y`` per batch."""
        asked = self.n_components
        if asked is not None:
            whole("n_components", asked)
        whole("cv", self.cv, 2)
        unfolded, shape = _unfold(X)
        unfolded, y = _with_results(unfolded, y)
        checks = {"multi_output": True, "y_numeric": True, "ensure_min_samples": 4}
        rows, targets = validate_data(self, unfolded, y, **_GAPS_ALLOWED, **checks)
        rows = filled(rows)
        Y = np.asarray(targets, dtype=float).reshape(len(rows), -1)
        rank = _rank(_standardise(rows)[0])
        if (asked or 1) > rank:
            raise ValueError(
                f"n_components is {asked}, but the {len(rows)} centred batches have rank {rank} "
                f"(n_features={rows.shape[1]}). Ask for at most {rank}, or add varied batches."
            )
        tried = asked or min(rank, _MOST)
        factors = _factorise(rows, Y, tried)
        if not factors.rotations.size:
            raise ValueError("y is constant, or varies with no column of X. Check the results.")

        fold = np.arange(len(rows)) % self.cv
        held = [fold == k for k in np.unique(fold)]
        fits = [(out, _factorise(rows[~out], Y[~out], tried)) for out in held]
        unit = _standardise(Y)[2] if Y.shape[1] > 1 else 1.0
        errors = [
            np.vstack([fit.first(a).predict(rows[out]) - Y[out] for out, fit in fits]) / unit
            for a in range(tried + 1)
        ]
        self.cv_rmse_ = np.sqrt(np.mean(np.square(errors), axis=(1, 2)))
        count = asked or 1 + int(self.cv_rmse_[1:].argmin())
        spe = np.concatenate(
            [(fit.first(count).residuals(rows[out]) ** 2).sum(axis=1) for out, fit in fits]
        )
        self._factors = factors.first(count)
        self._variances = self._factors.scores(rows).var(axis=0, ddof=1)
        centre = float(np.median(np.cbrt(spe)))
        self._spe_roots = centre, 1.4826 * float(np.median(np.abs(np.cbrt(spe) - centre)))
        self._batches, self._single = len(rows), targets.ndim == 1
        self.batch_shape_ = shape or rows.shape[1:]
        return self._publish()

    def _publish(self) -> MultiwayPLS:
        factors = self._factors
        coef = factors.effects @ factors.rotations.T / factors.scale
        intercept = factors.level - coef @ factors.mean
        self.coef_ = coef[0] if self._single else coef
        self.intercept_ = float(intercept[0]) if self._single else intercept
        self.n_components_ = factors.rotations.shape[1]
        return self

    def _rows(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        unfolded, shape = _unfold(X)
        if shape and len(self.batch_shape_) == 2 and shape != self.batch_shape_:
            raise ValueError(
                f"Each batch has shape {shape}, and the model was fitted on {self.batch_shape_} "
                "(times, variables). Align the new batches in the same way."
            )
        rows, factors = validate_data(self, unfolded, reset=False, **_GAPS_ALLOWED), self._factors
        if not np.isnan(rows).any():
            return rows
        scaled = completed((rows - factors.mean) / factors.scale, factors.loadings, self._variances)
        return np.where(np.isnan(rows), factors.mean + factors.scale * scaled, rows)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def predict(self, X: ArrayLike) -> Array:
        """Return each batch's predicted quality, shaped like the ``y`` of the fit."""
        return self._rows(X) @ self.coef_.T + self.intercept_

    def scores(self, X: ArrayLike) -> Array:
        """Return the latent variables, of shape (batches, components)."""
        rows = self._rows(X)
        return self._factors.scores(rows)

    def t2(self, X: ArrayLike) -> Array:
        """Return Hotelling's T² of (18): how far each batch lies out along the components."""
        return (self.scores(X) ** 2 / self._variances).sum(axis=1)

    def residuals(self, X: ArrayLike) -> Array:
        """Return what the components miss, in standard deviations, shaped like ``X``.

        Their squares say which times and variables make a batch's `spe` large.
        """
        rows = self._rows(X)
        return self._factors.residuals(rows).reshape(-1, *self.batch_shape_)

    def spe(self, X: ArrayLike) -> Array:
        """Return the squared prediction error, or Q: how far each batch lies off the components."""
        residuals = self.residuals(X)
        return (residuals.reshape(len(residuals), -1) ** 2).sum(axis=1)

    def t2_limit(self, confidence: float = 0.95) -> float:
        """Return the T² that this share of new, normal batches stay under (an F quantile)."""
        self._check(confidence)
        n, a = self._batches, self.n_components_
        return float(a * (n**2 - 1) / (n * (n - a)) * special.fdtri(a, n - a, confidence))

    def spe_limit(self, confidence: float = 0.95) -> float:
        """Return the `spe` that this share of new, normal batches stay under.

        It rests on the *cross-validated* errors, since those of the fitted batches are too small
        when columns outnumber batches. Their cube roots are taken as normal, as a χ² nearly is,
        with centre and spread from medians, so that a few wild batches do not widen the limit.
        """
        self._check(confidence)
        centre, spread = self._spe_roots
        floor = 1e-12 * self.n_features_in_  # With every component kept, only round-off is left.
        return float(max((centre + spread * special.ndtri(confidence)) ** 3, floor))

    def _check(self, confidence: float) -> None:
        check_is_fitted(self)
        if not 0 < confidence < 1:
            raise ValueError(f"confidence is {confidence!r}. Give a share such as 0.95.")

    def save(self, path: PathLike) -> None:
        """Write the fitted model as versioned JSON."""
        check_is_fitted(self)
        content = {
            "settings": self.get_params(),
            "names": getattr(self, "feature_names_in_", None),
            "batch_shape": self.batch_shape_,
            "batches": self._batches,
            "single": self._single,
            "cv_rmse": self.cv_rmse_,
            "variances": self._variances,
            "spe_roots": self._spe_roots,
        }
        save_json(path, "MultiwayPLS", 1, content | self._factors._asdict())

    @classmethod
    def load(cls, path: PathLike) -> MultiwayPLS:
        """Read a model that `save` wrote."""
        saved = load_json(path, "MultiwayPLS", 1)
        model = cls(**saved["settings"])
        model._factors = _Factors(*(np.array(saved[name], float) for name in _Factors._fields))
        model._variances, model.cv_rmse_ = np.array(saved["variances"]), np.array(saved["cv_rmse"])
        model._spe_roots = tuple(saved["spe_roots"])
        model._batches, model._single = saved["batches"], saved["single"]
        model.batch_shape_ = tuple(saved["batch_shape"])
        model.n_features_in_ = len(model._factors.mean)
        if saved["names"] is not None:
            model.feature_names_in_ = np.array(saved["names"], dtype=object)
        return model._publish()


def _with_results(X: Any, y: Any) -> tuple[Any, Any]:
    """Leave out the batches that have no result, unless none has one."""
    y = floats(y) if np.ma.isMaskedArray(y) else y
    if np.asarray(y).ndim == 0 or np.asarray(y).shape[:1] != getattr(X, "shape", ())[:1]:
        return X, y  # scikit-learn says what is wrong
    read = ~pd.isna(np.asarray(y)).reshape(len(np.asarray(y)), -1).any(axis=1)
    return (X, y) if read.all() or not read.any() else (X[read], np.asarray(y)[read])


def _unfold(X: Any) -> tuple[Any, tuple[int, ...]]:
    """Return one row per batch, and the shape of a batch if that needed unfolding."""
    if isinstance(X, list | tuple):
        if len({np.shape(batch) for batch in X}) > 1:
            raise ValueError("The batches differ in shape. Resample them with gblib.pls.align.")
        X = np.ma.asarray(X)
    if np.ma.isMaskedArray(X):
        X = floats(X) if np.ma.is_masked(X) else X.data
    if getattr(X, "ndim", 2) == 3:
        return np.reshape(X, (len(X), -1)), tuple(X.shape[1:])
    return X, ()
