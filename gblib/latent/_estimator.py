"""The scikit-learn estimator."""

from __future__ import annotations

import numbers
import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from gblib._errors import naming_run, positive, whole
from gblib._storage import PathLike, load_json, save_json
from gblib.latent._em import EM, FLOOR
from gblib.latent._filter import filter_states
from gblib.latent._fitted import Fitted
from gblib.latent._model import StateSpace
from gblib.latent._online import SoftSensor
from gblib.latent._tables import check_aligned, column_names, is_several, to_array

_KIND, _FORMAT = "DPLVM", 1


class DPLVM(RegressorMixin, BaseEstimator):
    """Dynamic probabilistic latent variable model: a soft sensor that learns from sparse labels.

    A few hidden states with linear dynamics generate both the inputs and the outputs, as in
    equations (1) and (2) of Chen et al. (2020). Rows are evenly spaced in time. NaN marks a missing
    value in any channel, and the rest of its row is still used.

    Parameters
    ----------
    n_latent
        Number of hidden states, the paper's H.
    max_iter
        Most EM iterations.
    tol
        Stop when an iteration adds less than this to the log-likelihood per observed value.
        Reaching ``max_iter`` first gives a warning. With 0, exactly ``max_iter`` iterations run.
    random_state
        Seed or generator. A start from the components needs it only when ``n_latent`` exceeds the
        number of independent channels.
    start
        Where EM begins: ``"components"``, the principal components of the data, or ``"random"``.
        A random start needs more iterations. Several of them can reveal a poor local maximum.

    Attributes
    ----------
    log_likelihoods_ : numpy.ndarray
        Log-likelihood of the standardised data at the start and after each iteration.
    n_iter_ : int
        Iterations run.
    converged_ : bool
        Whether ``tol`` was met.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> hidden = np.sin(np.arange(400) / 12)
    >>> X = np.outer(hidden, [1, -2, 3]) + rng.normal(0, 0.3, (400, 3))
    >>> y = np.full(400, np.nan)
    >>> y[::8] = 80 + 5 * hidden[::8] + rng.normal(0, 0.3, 50)  # a reading on every eighth row
    >>> model = DPLVM(n_latent=2).fit(X, y)
    >>> estimate, std = model.predict(X, return_std=True)
    >>> bool(np.std(estimate - (80 + 5 * hidden)) < 0.4)
    True
    """

    def __init__(
        self,
        n_latent: int = 4,
        max_iter: int = 500,
        tol: float = 1e-5,
        random_state: Any = 0,
        start: str = "components",
    ) -> None:
        self.n_latent = n_latent
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.start = start

    def fit(self, X: Any, y: Any) -> Self:
        """Fit by expectation maximisation.

        Parameters
        ----------
        X
            Inputs, (rows, inputs), in any units; or a list of such tables, one per sequence.
        y
            Outputs, (rows,) or (rows, outputs), with NaN where unmeasured; or a list of them.
        """
        whole("n_latent", self.n_latent, 1)
        whole("max_iter", self.max_iter, 1)
        positive("tol", self.tol, or_zero=True)
        if self.start not in ("components", "random"):
            raise ValueError(f"start is {self.start!r}. Give 'components' or 'random'.")
        pairs = _pairs(X, y, "y")
        first_X, first_y = pairs[0]
        names = column_names(first_X), column_names(first_y)
        widths = to_array(first_X, "X").shape[1], to_array(first_y, "y").shape[1]
        sequences = _joined(pairs, "y", names, widths)
        data = np.concatenate(sequences)
        self._check_enough(data, len(sequences), names, widths)

        mean, scale = np.nanmean(data, axis=0), np.nanstd(data, axis=0)
        scale[scale <= 1e-13 * np.abs(mean)] = 1.0  # A constant channel, up to rounding.
        em = EM([(sequence - mean) / scale for sequence in sequences], widths[0])
        begin = em.random_start if self.start == "random" else em.start
        model = begin(self.n_latent, self.random_state)
        moments = em.expect(model)
        history, converged = [moments.log_likelihood], False
        values = np.count_nonzero(~np.isnan(data))
        while len(history) <= self.max_iter and not converged:
            model = em.maximise(model, moments)
            moments = em.expect(model)
            gain = (moments.log_likelihood - history[-1]) / values
            if not gain > -1e-6:
                raise ValueError(
                    f"EM lost precision in iteration {len(history)}, and the likelihood fell. Use "
                    "fewer latent variables, or split the record at its long gaps."
                )
            history.append(moments.log_likelihood)
            converged = bool(self.tol > 0 and gain < self.tol)
        if self.tol > 0 and not converged:
            warnings.warn(
                f"EM was still improving after {self.max_iter} iterations. Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=2,
            )

        _report_floor(model.noise, _labels(names, widths))
        overall = moments.state_state.sum(axis=0) / len(data)
        centre = overall[-1, :-1]
        spread = overall[:-1, :-1] - np.outer(centre, centre)
        flat = np.ndim(first_y) == 1
        fitted = Fitted(model, mean, scale, centre, spread, widths[0], *names, flat)
        return self._adopt(fitted, history, converged)

    def predict(
        self, X: Any, *, readings: Any = None, delay: int = 1, return_std: bool = False
    ) -> Any:
        """Estimate the outputs at each row from that row's inputs and earlier ones: (9) to (11).

        Parameters
        ----------
        X
            Inputs, as for `fit`. A data frame's columns are matched by name.
        readings
            Outputs to use as they arrive, shaped like ``y``. The paper uses none.
        delay
            A reading drawn at row k is used from row ``k + delay`` on. With 1 or more, no estimate
            has seen the reading of its own row, so it can be scored against that reading.
        return_std
            Also return the standard deviation of a reading about the estimate. It covers the
            uncertain state and the reading's noise, but not error in the fitted parameters.

        Returns
        -------
        numpy.ndarray or tuple
            Estimates in the units and shape of ``y``, or (estimates, standard deviations).
            Several sequences give lists.
        """
        fitted = self._fit()
        whole("delay", delay, 0)
        late = [(rows - fitted.mean) / fitted.scale for rows in self._read(X, readings, "readings")]
        is_input = np.arange(len(fitted.mean)) < fitted.n_inputs
        prompt = [np.where(is_input, rows, np.nan) for rows in late]
        states = filter_states(fitted.for_new_data, prompt, late, 0 if readings is None else delay)
        results: Any = fitted.outputs(*states)
        if is_several(X):
            ends = np.cumsum([len(rows) for rows in late])[:-1]
            results = tuple(np.split(result, ends) for result in results)
        return results if return_std else results[0]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R² from the inputs alone, over the measured values, averaged over outputs."""
        actual = np.concatenate(self._read(X, y, "y"))[:, self.n_features_in_ :]
        estimate = np.concatenate(self.predict(X if is_several(X) else [X]))
        estimate = estimate.reshape(actual.shape)
        weight = np.ones(len(actual)) if sample_weight is None else np.asarray(sample_weight)
        seen = ~np.isnan(actual)
        if seen.sum(axis=0).min() < 2:
            raise ValueError("R² needs two readings of every output. Give a longer record.")
        scores = [
            r2_score(actual[rows, j], estimate[rows, j], sample_weight=weight[rows])
            for j, rows in enumerate(seen.T)
        ]
        return float(np.mean(scores))

    def online(self, memory: int = 100) -> SoftSensor:
        """Return a sensor fed one sample at a time, with readings up to ``memory`` samples late."""
        return SoftSensor(self, memory)

    @property
    def model_(self) -> StateSpace:
        """The fitted matrices, for channels standardised by their training mean and deviation."""
        return self._fit().model

    def save(self, path: PathLike) -> None:
        """Write the fitted model as JSON. A generator given as ``random_state`` is not kept."""
        fitted, settings = self._fit(), self.get_params()
        if not isinstance(self.random_state, numbers.Integral):
            settings["random_state"] = None
        if self.start == "components":  # The default is implied, so every reader of format 1 copes.
            del settings["start"]
        payload = {"settings": settings, **fitted.to_json(), "converged": self.converged_}
        save_json(path, _KIND, _FORMAT, {**payload, "log_likelihoods": self.log_likelihoods_})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a model that `save` wrote."""
        saved = dict(load_json(path, _KIND, _FORMAT))
        try:
            fitted = Fitted.from_json(saved)
            estimator = cls(**saved["settings"])
            return estimator._adopt(fitted, saved["log_likelihoods"], saved["converged"])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged ({error!r}). Save the model again.") from None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.target_tags.multi_output = True
        return tags

    def _fit(self) -> Fitted:
        check_is_fitted(self, "log_likelihoods_")
        return self._fitted

    def _adopt(self, fitted: Fitted, history: list[float], converged: bool) -> Self:
        self._fitted = fitted
        self.log_likelihoods_ = np.array(history, dtype=float)
        self.n_iter_, self.converged_ = len(history) - 1, converged
        self.n_features_in_ = fitted.n_inputs
        self.__dict__.pop("feature_names_in_", None)
        if fitted.input_names:
            self.feature_names_in_ = np.array(fitted.input_names, dtype=object)
        return self

    def _read(self, X: Any, y: Any, what: str) -> list[np.ndarray]:
        fitted = self._fit()
        names = fitted.input_names, fitted.output_names
        widths = fitted.n_inputs, len(fitted.mean) - fitted.n_inputs
        if y is None:
            tables = X if is_several(X) else [X]
            X = [to_array(table, "X", names[0], widths[0]) for table in tables]
            y = [np.full((len(table), widths[1]), np.nan) for table in X]
        return _joined(_pairs(X, y, what), what, names, widths)

    def _check_enough(self, data: np.ndarray, sequences: int, names: Any, widths: Any) -> None:
        least = self.n_latent + 2
        if len(data) - sequences < least:
            raise ValueError(
                f"{self.n_latent} latent variables need at least {least} steps from row to row, "
                f"and there are {len(data) - sequences}. Give more rows or lower n_latent."
            )
        for label, count in zip(_labels(names, widths), (~np.isnan(data)).sum(axis=0), strict=True):
            if count < least:
                raise ValueError(
                    f"There are {count} values in {label}, and {self.n_latent} latent variables "
                    f"need at least {least}. Give more, lower n_latent or leave the column out."
                )


def _pairs(X: Any, y: Any, what: str) -> list[tuple[Any, Any]]:
    if y is None:
        raise ValueError(f"{what} is None. Give the outputs, with NaN where they are unmeasured.")
    if not is_several(X):
        return [(X, y)]
    if not isinstance(y, list | tuple) or len(y) != len(X):
        raise ValueError(f"X is a list of {len(X)} sequences. Give {what} as a list of as many.")
    return list(zip(X, y, strict=True))


def _joined(
    pairs: list[tuple[Any, Any]], what: str, names: Any, widths: tuple[int, int]
) -> list[np.ndarray]:
    joined = []
    for number, (X, y) in enumerate(pairs, 1):
        with naming_run(number, len(pairs)):
            arrays = to_array(X, "X", names[0], widths[0]), to_array(y, what, names[1], widths[1])
            check_aligned(X, y, what)
        joined.append(np.hstack(arrays))
    return joined


def _labels(names: Any, widths: tuple[int, int]) -> list[str]:
    return [
        f"column {name!r} of {what}"
        for what, known, width in zip("Xy", names, widths, strict=True)
        for name in known or range(width)
    ]


def _report_floor(noise: np.ndarray, labels: list[str]) -> None:
    values, vectors = np.linalg.eigh(noise)
    weights = (vectors[:, values <= 1.01 * FLOOR] ** 2).sum(axis=1)
    if at_fault := [label for label, weight in zip(labels, weights, strict=True) if weight > 0.01]:
        warnings.warn(
            f"The noise covariance was held at its floor in {', '.join(at_fault)}. These are "
            "constant, free of noise, or repeat each other, and the model trusts them fully. Leave "
            "out any that is constant or a repeat.",
            stacklevel=3,
        )
