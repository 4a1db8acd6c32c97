"""Expectation maximisation for the linear Gaussian model, with gaps in any channel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gblib.latent._model import Rows, StateSpace, log_determinants
from gblib.latent._smoother import Smoother

FLOOR = 1e-6  # The least variance in any direction, for channels scaled to unit variance.


class Moments(NamedTuple):
    """What the E-step knows of the states: equation (7) of Chen et al. (2020), summed over time.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(50, 3)).cumsum(axis=0) / 5
    >>> em = EM([data], n_inputs=2)
    >>> moments = em.expect(em.start(n_latent=2))
    >>> moments.means.shape, moments.cross.shape
    ((50, 2), (2, 2))
    """

    log_likelihood: float
    """Log density of the observed values under the parameters that gave these moments."""
    means: np.ndarray
    """E(h[k]) for every row, shape (N, H)."""
    before: np.ndarray
    """Sum of E(h[k-1] h[k-1]ᵀ) over all steps, shape (H, H)."""
    cross: np.ndarray
    """Sum of E(h[k] h[k-1]ᵀ) over all steps, shape (H, H)."""
    after: np.ndarray
    """Sum of E(h[k] h[k]ᵀ) over all steps, shape (H, H)."""
    state_state: np.ndarray
    """Sums of E(g gᵀ), where g is h with a 1 appended, for each pattern of missing channels."""
    data_state: np.ndarray
    """Sums of z E(g)ᵀ for each pattern of missing channels."""


class EM:
    """The two steps of the fit, on data as they are given. `DPLVM` is the usual way in.

    Parameters
    ----------
    sequences
        Arrays of shape (rows, D), inputs first and outputs last, with NaN for missing values.
        Scale the channels to about unit variance: no variance is allowed below 1e-6.
    n_inputs
        How many of the channels are inputs.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(50, 3)).cumsum(axis=0) / 5
    >>> em = EM([data], n_inputs=2)
    >>> model = em.start(n_latent=2)
    >>> moments = em.expect(model)
    >>> em.expect(em.maximise(model, moments)).log_likelihood > moments.log_likelihood
    True
    """

    def __init__(self, sequences: Sequence[np.ndarray], n_inputs: int) -> None:
        self._sequences = [np.array(sequence, dtype=float) for sequence in sequences]
        shapes = {sequence.shape[1:] for sequence in self._sequences}
        if len(shapes) != 1 or len(min(shapes)) != 1 or not 0 < n_inputs < min(shapes)[0]:
            raise ValueError(
                f"Cannot take {n_inputs} inputs from rows of shape {sorted(shapes)}. Give a list "
                "of 2-D arrays with the same columns: at least one input, then an output."
            )
        self._rows = rows = Rows(self._sequences)
        self._steps = len(rows) - len(self._sequences)
        if self._steps < 1 or not rows.seen.any(axis=0).all():
            raise ValueError("EM needs two consecutive rows and a value in every column. Add data.")
        self._smoother = Smoother(rows.kind)
        self._blocks = slice(0, n_inputs), slice(n_inputs, None)
        self._data_data = np.stack([values.T @ values for values in rows.values])
        self._data_sums = np.stack([values.sum(axis=0) for values in rows.values])

    def start(self, n_latent: int, seed: Any = 0) -> StateSpace:
        """Return first parameters, from the principal components of the data with gaps bridged.

        ``seed`` matters only if there are more latent variables than independent channels. The
        surplus ones then start as noise.
        """
        filled = np.concatenate([_bridge(sequence) for sequence in self._sequences])
        offset = filled.mean(axis=0)
        filled -= offset
        N, D = filled.shape
        variances, directions = np.linalg.eigh(filled.T @ filled / N)
        keep = np.flatnonzero(variances > FLOOR)[::-1][:n_latent]
        directions = directions[:, keep]
        directions *= np.sign(directions[np.abs(directions).argmax(axis=0), range(len(keep))])
        states = filled @ directions / np.sqrt(variances[keep])
        surplus = np.random.default_rng(seed).normal(size=(N, n_latent - len(keep)))
        states = np.hstack([states, surplus])

        later = np.flatnonzero(~self._rows.starts[self._rows.kind])
        transition = np.linalg.lstsq(states[later - 1], states[later])[0].T
        shocks = states[later] - states[later - 1] @ transition.T
        loadings = np.linalg.lstsq(states, filled)[0].T
        unexplained = (filled - states @ loadings.T).var(axis=0)
        # EM leaves a variance near zero only very slowly, so none starts there.
        return StateSpace(
            transition,
            shocks.T @ shocks / len(later) + 0.01 * np.eye(n_latent),
            loadings + 0.1 * np.hstack([0 * directions, surplus[np.arange(D) % N]]),
            offset,
            np.diag(unexplained + 0.01),
            np.zeros(n_latent),
            np.eye(n_latent),
        )

    def random_start(self, n_latent: int, seed: Any = 0) -> StateSpace:
        """Return first parameters that ignore the data: random matrices and unit covariances."""
        rng, D = np.random.default_rng(seed), self._data_sums.shape[1]
        return StateSpace(
            rng.normal(size=(n_latent, n_latent)) / (2 * np.sqrt(n_latent)),
            np.eye(n_latent),
            rng.normal(size=(D, n_latent)),
            np.zeros(D),
            np.eye(D),
            np.zeros(n_latent),
            np.eye(n_latent),
        )

    def expect(self, model: StateSpace) -> Moments:
        """Return the moments of the states given all the data: the paper's (4) to (7)."""
        rows, H = self._rows, len(model.transition)
        try:
            precisions, noise_determinants = rows.noise_precisions(model.noise)
            means, covariances, determinant = self._smoother.solve(*rows.links(model, precisions))
            prior_determinants = log_determinants(
                np.stack([model.process_noise, model.initial_covariance])
            )
        except np.linalg.LinAlgError:
            raise ValueError(
                "A covariance is not positive definite. Use fewer latent variables, or split the "
                "record into separate sequences at its long gaps."
            ) from None

        # Products of the means alone, over (h[k-1], h[k], 1), by kind of row.
        products = np.empty((len(rows.counts), 2 * H + 1, 2 * H + 1))
        data_state = np.empty((*self._data_sums.shape, H + 1))
        data_state[:, :, H] = self._data_sums
        stacked = np.concatenate([means[:-1], means[1:], np.ones((len(rows), 1))], axis=1)
        for kind, members in enumerate(rows.members):
            block = stacked.take(members, axis=0)
            products[kind] = block.T @ block
            data_state[kind, :, :H] = rows.values[kind].T @ block[:, H:-1]

        # log p(z) = log p(z, h) - log p(h | z) for any h, and the mean is the simplest choice.
        step = np.hstack([-model.transition, np.eye(H), np.zeros((H, 1))])
        first = np.hstack([np.zeros((H, H)), np.eye(H), -model.initial_mean[:, None]])
        emission = np.column_stack([model.loadings, model.offset])
        errors = _scatter(self._data_data, data_state, products[:, H:, H:], emission)
        misfit = np.vdot(precisions, errors)
        for residual, kinds, covariance in (
            (step, ~rows.starts, model.process_noise),
            (first, rows.starts, model.initial_covariance),
        ):
            scatter = residual @ products[kinds].sum(axis=0) @ residual.T
            misfit += np.linalg.solve(covariance, scatter).trace()
        determinant += prior_determinants @ [self._steps, len(self._sequences)]
        determinant += rows.counts @ (noise_determinants + rows.seen.sum(1) * np.log(2 * np.pi))

        products[:, :-1, :-1] += covariances
        steps = products[~rows.starts].sum(axis=0)
        return Moments(
            log_likelihood=-0.5 * float(misfit + determinant),
            means=means[1:],
            before=steps[:H, :H],
            cross=steps[H:-1, :H],
            after=steps[H:-1, H:-1],
            state_state=products[:, H:, H:],
            data_state=data_state,
        )

    def maximise(self, model: StateSpace, moments: Moments) -> StateSpace:
        """Return parameters that are at least as likely: the paper's (8), corrected.

        A row with no output says nothing about the outputs' parameters and is left out of their
        update. In a row with only some inputs, or only some outputs, the others enter through
        their distribution given the state and the channels that were seen.
        """
        rows, H = self._rows, len(model.transition)
        transition = np.linalg.solve(moments.before, moments.cross.T).T
        shocks = _scatter(moments.after, moments.cross, moments.before, transition)
        first = moments.state_state[rows.starts].sum(axis=0) / len(self._sequences)

        emission = np.column_stack([model.loadings, model.offset])
        noise = np.zeros_like(model.noise)
        for block in self._blocks:
            zz, zg, gg = self._completed(model, moments, block)
            count, new = gg[H, H], emission[block]
            new[:, :H] = np.linalg.solve(gg[:H, :H], (zg[:, :H] - new[:, H:] * gg[H, :H]).T).T
            noise[block, block] = _floored(_scatter(zz, zg, gg, new) / count)
            new[:, H] = (zg[:, H] - new[:, :H] @ gg[H, :H]) / count
        return StateSpace(
            transition,
            _floored(shocks / self._steps),
            emission[:, :H],
            emission[:, H],
            noise,
            first[H, :H],
            _floored(first[:H, :H] - np.outer(first[H, :H], first[H, :H])),
        )

    def _completed(
        self, model: StateSpace, moments: Moments, block: slice
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the expected sums of z zᵀ, z gᵀ and g gᵀ over the rows that see some of z."""
        used = self._rows.seen[:, block].any(axis=1)
        seen = self._rows.seen[used, block]
        zz, zg = self._data_data[used, block, block], moments.data_state[used, block]
        gg = moments.state_state[used]
        if not seen.all():
            # The whole z is from_data @ (z as seen) + from_state @ g + independent noise.
            noise = model.noise[block, block]
            from_data = noise @ self._rows.noise_precisions(model.noise)[0][used, block, block]
            rest = np.eye(len(noise)) - from_data
            from_state = rest @ np.column_stack([model.loadings, model.offset])[block]
            zz = (from_data @ zz + from_state @ zg.mT) @ from_data.mT
            zg = from_data @ zg + from_state @ gg
            zz += zg @ from_state.mT + gg[:, -1:, -1:] * (rest @ noise)
        return zz.sum(axis=0), zg.sum(axis=0), gg.sum(axis=0)


def _scatter(yy: np.ndarray, yx: np.ndarray, xx: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Return the sum of (y - slope x)(y - slope x)ᵀ from the sums of y yᵀ, y xᵀ and x xᵀ."""
    mixed = yx @ slope.T
    return yy - mixed - mixed.mT + slope @ xx @ slope.T


def _floored(scatter: np.ndarray) -> np.ndarray:
    """Return the likeliest covariance with no eigenvalue under the floor, so EM still climbs."""
    values, vectors = np.linalg.eigh((scatter + scatter.T) / 2)
    covariance = (vectors * np.maximum(values, FLOOR)) @ vectors.T
    return (covariance + covariance.T) / 2


def _bridge(sequence: np.ndarray) -> np.ndarray:
    """Return a copy with each gap crossed by a straight line, and empty columns at zero."""
    filled, time = np.zeros_like(sequence), np.arange(len(sequence))
    for column, values in enumerate(sequence.T):
        seen = ~np.isnan(values)
        if seen.any():
            filled[:, column] = np.interp(time, time[seen], values[seen])
    return filled
