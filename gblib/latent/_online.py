"""A fitted model run one sample at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

from gblib._errors import whole
from gblib.latent._fitted import Fitted
from gblib.latent._tables import to_array

Belief = tuple[np.ndarray, np.ndarray]


class Estimator(Protocol):
    def _fit(self) -> Fitted: ...


class SoftSensor:
    """The Kalman filter of a fitted `DPLVM`: equations (9) to (11) of Chen et al. (2020).

    `DPLVM.online` makes one. Refitting the estimator does not change a running sensor.

    Examples
    --------
    >>> from gblib.latent import DPLVM
    >>> x = np.sin(np.arange(200) / 9)[:, None]
    >>> sensor = DPLVM(n_latent=1).fit(x, 50 + 2 * x[:, 0]).online()
    >>> estimate, std = sensor.update([0.5])
    >>> round(estimate, 1)
    51.0
    """

    def __init__(self, estimator: Estimator, memory: int = 100) -> None:
        whole("memory", memory, 0)
        self._fitted = estimator._fit()
        self._model = self._fitted.for_new_data
        # Each recent sample, with the belief held just before it, so that a late reading can join.
        self._recent: deque[tuple[Belief, np.ndarray]] = deque(maxlen=memory + 1)
        self._next: Belief = self._model.initial_mean, self._model.initial_covariance

    def update(self, x: Any) -> tuple[Any, Any]:
        """Take the next sample's inputs, and return the output's estimate and standard deviation.

        ``x`` is a sequence, or a series or mapping by column name. NaN marks a missing input.
        """
        fitted, n = self._fitted, self._fitted.n_inputs
        row = np.full(len(fitted.mean), np.nan)
        row[:n] = _sample(x, "x", fitted.input_names, n)
        self._recent.append((self._next, (row - fitted.mean) / fitted.scale))
        return self._replay(0)

    def observe(self, y: Any, age: int = 0) -> tuple[Any, Any]:
        """Take a reading of the output, and return the revised estimate for the latest sample.

        ``age`` is how many samples ago the reading was drawn: 0 for the latest one.
        """
        whole("age", age, 0)
        if age >= len(self._recent):
            raise ValueError(
                f"The reading is {age} samples old, and the sensor holds {len(self._recent)}. "
                "Call update() for its sample first, or ask online() for a longer memory."
            )
        fitted, n = self._fitted, self._fitted.n_inputs
        reading = _sample(y, "y", fitted.output_names, len(fitted.mean) - n)
        scaled = (reading - fitted.mean[n:]) / fitted.scale[n:]
        np.copyto(self._recent[-1 - age][1][n:], scaled, where=~np.isnan(scaled))
        return self._replay(age)

    def _replay(self, age: int) -> tuple[Any, Any]:
        A, Q = self._model.transition, self._model.process_noise
        belief = self._recent[-1 - age][0]
        for place in range(-1 - age, 0):
            row = self._recent[place][1]
            self._recent[place] = belief, row
            mean, covariance = self._correct(*belief, row)
            belief = A @ mean, A @ covariance @ A.T + Q
        self._next = belief
        estimate, std = self._fitted.outputs(mean[None], covariance[None])
        return (float(estimate[0]), float(std[0])) if self._fitted.flat else (estimate[0], std[0])

    def _correct(self, mean: np.ndarray, covariance: np.ndarray, row: np.ndarray) -> Belief:
        seen = ~np.isnan(row)
        W, R = self._model.loadings[seen], self._model.noise[np.ix_(seen, seen)]
        gain = np.linalg.solve(W @ covariance @ W.T + R, W @ covariance).T
        keep = np.eye(len(mean)) - gain @ W
        surprise = row[seen] - self._model.offset[seen] - W @ mean
        return mean + gain @ surprise, keep @ covariance @ keep.T + gain @ R @ gain.T


def _sample(values: Any, what: str, names: list[str] | None, width: int) -> np.ndarray:
    named = isinstance(values, Mapping | pd.Series)
    table = pd.DataFrame([dict(values)]) if named else [np.ravel(values)]
    return to_array(table, what, names, width)[0]
