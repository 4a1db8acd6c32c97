"""The linear Gaussian model, and its rows of data written as links of a chain.

A link is the precision matrix, of size 2H, that one row adds over the states before and at that
row. The posterior precision of all states is the sum of these overlapping blocks. A sequence's
first link ignores the state before it, so sequences can simply follow one another.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class StateSpace(NamedTuple):
    """The parameters of ``h[k] = A h[k-1] + noise`` and ``z[k] = W h[k] + offset + noise``.

    These are equations (1) and (2) of Chen et al. (2020), with the inputs and outputs stacked in
    ``z``. There are H latent variables and D channels.

    Examples
    --------
    One slow state, seen by two noisy channels:

    >>> one = np.eye(1)
    >>> W = np.array([[1.0], [5.0]])
    >>> model = StateSpace(0.9 * one, 0.19 * one, W, np.zeros(2), np.eye(2), np.zeros(1), one)
    >>> model.loadings @ model.transition @ [2.0]  # the channels expected one step after h = 2
    array([1.8, 9. ])
    """

    transition: np.ndarray
    """A, shape (H, H)."""
    process_noise: np.ndarray
    """Covariance of the state's noise, shape (H, H)."""
    loadings: np.ndarray
    """W, shape (D, H): the paper's P above its C."""
    offset: np.ndarray
    """Shape (D,)."""
    noise: np.ndarray
    """Covariance of the channels' noise, shape (D, D): zero between inputs and outputs."""
    initial_mean: np.ndarray
    """Mean of a sequence's first state, shape (H,)."""
    initial_covariance: np.ndarray
    """Covariance of a sequence's first state, shape (H, H)."""


class Rows:
    """Sequences laid end to end, with their rows sorted into kinds.

    Rows are of one kind if they lack the same channels and either all start a sequence or none do.
    """

    def __init__(self, sequences: Sequence[np.ndarray]) -> None:
        data = np.concatenate(sequences)
        flags = np.zeros((len(data), data.shape[1] + 1), dtype=bool)
        flags[:, :-1] = ~np.isnan(data)
        flags[np.cumsum([0, *map(len, sequences[:-1])]), -1] = True
        packed = np.packbits(flags, axis=1)
        _, first, self.kind, self.counts = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.seen, self.starts = flags[first, :-1], flags[first, -1]
        self.members = np.split(np.argsort(self.kind, kind="stable"), np.cumsum(self.counts)[:-1])
        self.values = [np.nan_to_num(data[rows]) for rows in self.members]
        self._both_seen = self.seen[:, :, None] & self.seen[:, None, :]

    def __len__(self) -> int:
        return len(self.kind)

    def noise_precisions(self, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, by kind, the inverse and log determinant of the seen channels' covariance."""
        padded = np.where(self._both_seen, noise, np.eye(len(noise)))
        return np.linalg.inv(padded) * self._both_seen, log_determinants(padded)

    def links(self, model: StateSpace, precisions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each kind's link, (kinds, 2H, 2H), and each row's information vector, (N, H)."""
        H = len(model.transition)
        step = np.hstack([-model.transition, np.eye(H)])
        prior = np.linalg.inv(model.initial_covariance)
        links = np.zeros((len(self.counts), 2 * H, 2 * H))
        links[~self.starts] = step.T @ np.linalg.solve(model.process_noise, step)
        links[self.starts, H:, H:] = prior
        weights = precisions @ model.loadings
        links[:, H:, H:] += model.loadings.T @ weights
        constants = np.outer(self.starts, prior @ model.initial_mean) - model.offset @ weights
        information = np.empty((len(self), H))
        for kind, rows in enumerate(self.members):
            information[rows] = self.values[kind] @ weights[kind] + constants[kind]
        return links, information


def log_determinants(matrices: np.ndarray) -> np.ndarray:
    """Return the log determinants of positive definite matrices, or raise LinAlgError."""
    return 2 * np.log(np.linalg.cholesky(matrices).diagonal(0, -2, -1)).sum(-1)
