"""Particle swarm optimisation, and a fitness that rewards getting the trend right."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gblib._errors import floats, whole

__all__ = ["SwarmResult", "minimise", "trend_agreement", "trend_fitness"]


@dataclass(frozen=True)
class SwarmResult:
    """The best point that a swarm found. A swarm cannot tell whether it is the minimum.

    Examples
    --------
    >>> result = minimise(lambda x: (x[:, 0] - 1) ** 2, [-5], [5], particles=10, iterations=50)
    >>> result.x.round(2), result.evaluations, result.reached_target
    (array([1.]), 510, False)
    """

    x: np.ndarray
    """The best position, shape (dimensions,)."""
    cost: float
    """Its cost."""
    history: np.ndarray
    """The best cost at the start and after each iteration."""
    evaluations: int
    """How many positions were costed."""
    reached_target: bool
    """Whether ``target`` ended the search, rather than the limit on iterations."""
    at_bound: np.ndarray
    """Which coordinates of ``x`` lie on a bound, a sign that the box is too small."""


def minimise(
    cost: Callable[[np.ndarray], ArrayLike],
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    particles: int = 30,
    iterations: int = 200,
    inertia: float = 0.729,
    own_pull: float = 1.494,
    swarm_pull: float = 1.494,
    target: float = -np.inf,
    seed: Any = 0,
) -> SwarmResult:
    """Minimise a cost within a box by a particle swarm: Section 3.2 of Chen et al. (2020).

    Parameters
    ----------
    cost
        Takes all positions, (particles, dimensions), and returns their costs, (particles,).
        Infinity or NaN marks a position as unusable. It is never called outside the box.
    lower, upper
        The box, shape (dimensions,). Equal bounds fix a coordinate.
    particles, iterations
        Size of the swarm, and the most moves that it makes.
    inertia, own_pull, swarm_pull
        The share of its velocity that a particle keeps, and the largest pulls towards its own best
        position and the swarm's.
    target
        Stop once the best cost is at most this.
    seed
        Seed or generator.

    Raises
    ------
    ValueError
        If no position tried had a finite cost.

    Examples
    --------
    >>> result = minimise(lambda x: ((x - [1, 2]) ** 2).sum(axis=1), [-5, -5], [5, 5])
    >>> result.x.round(4)
    array([1., 2.])
    """
    low, high = (np.atleast_1d(np.asarray(bound, dtype=float)) for bound in (lower, upper))
    if low.ndim != 1 or low.shape != high.shape or not low.size:
        raise ValueError(
            f"The bounds have shapes {low.shape} and {high.shape}. Give one pair per coordinate."
        )
    if not (np.isfinite([low, high]).all() and np.all(low <= high)):
        raise ValueError(f"The box is {low} to {high}. Give finite bounds, with lower <= upper.")
    for name, count, least in (("particles", particles, 2), ("iterations", iterations, 0)):
        whole(name, count, least)
    if not all(0 <= weight < np.inf for weight in (inertia, own_pull, swarm_pull)):
        raise ValueError("inertia or a pull is negative or not finite. Give numbers, 0 or more.")

    def evaluate(positions: np.ndarray) -> np.ndarray:
        costs = np.asarray(cost(positions.copy()), dtype=float)
        if costs.shape != (particles,):
            raise ValueError(
                f"cost returned shape {costs.shape} for {particles} positions. Return one number "
                "per row, for example with np.apply_along_axis(function, 1, positions)."
            )
        return np.where(np.isfinite(costs), costs, np.inf)

    rng, shape = np.random.default_rng(seed), (particles, len(low))
    position = rng.uniform(low, high, shape)
    velocity = (rng.uniform(low, high, shape) - position) / 2
    best, best_cost = position.copy(), evaluate(position)
    history = [best_cost.min()]
    while len(history) <= iterations and not history[-1] <= target:
        if history[-1] == np.inf:  # There is nothing to be pulled towards yet.
            position = rng.uniform(low, high, shape)
        else:
            own, social = rng.random((2, *shape))
            velocity *= inertia
            velocity += own_pull * own * (best - position)
            velocity += swarm_pull * social * (best[best_cost.argmin()] - position)
            free = position + velocity
            position = np.minimum(np.maximum(free, low), high)
            velocity[position != free] *= -0.5  # Rebound, or the swarm would stick to a wall.
        costs = evaluate(position)
        better = (costs < best_cost) | (best_cost == np.inf)
        best[better], best_cost[better] = position[better], costs[better]
        history.append(best_cost.min())

    evaluations = particles * len(history)
    if history[-1] == np.inf:
        raise ValueError(
            f"None of {evaluations} positions had a finite cost. Check the cost or narrow the box."
        )
    x = best[best_cost.argmin()]
    return SwarmResult(
        x,
        float(history[-1]),
        np.array(history),
        evaluations,
        bool(history[-1] <= target),
        ((x == low) | (x == high)) & (low < high),
    )


def trend_fitness(actual: ArrayLike, predicted: ArrayLike, weights: ArrayLike = 1.0) -> Any:
    """Return half the squared error, less a reward for moving the right way.

    This is equation (15) of Chen et al. (2020), without its denominators, which cancel. Each step
    on which prediction and measurement move the same way earns the weight; each on which they move
    opposite ways costs it.

    Parameters
    ----------
    actual
        Measurements, (rows,) or (rows, outputs). NaN marks a gap, and no step spans one.
    predicted
        Predictions of the same shape, or a stack of them along leading axes.
    weights
        The paper's α and β, in the outputs' units squared: one number, or one per output.

    Returns
    -------
    float or numpy.ndarray
        One fitness for each prediction. It is infinite where a measured value has no finite
        prediction.

    Examples
    --------
    >>> float(trend_fitness([0, 1, 2], [0, 1, 4], weights=0.5))  # 4 / 2 - 2 * 0.5
    1.0
    """
    y, guess = _by_output(actual, predicted)
    weight = np.asarray(weights, dtype=float)
    if weight.shape not in ((), (len(y),)) or not np.all((weight >= 0) & (weight < np.inf)):
        raise ValueError(f"weights is {weight}. Give one number, 0 or more, or {len(y)} of them.")
    with np.errstate(over="ignore", invalid="ignore"):
        error = guess - y
        error[(..., *np.nonzero(np.isnan(y)))] = 0.0
        fitness = 0.5 * np.einsum("...jk,...jk->...", error, error)
        if weight.any():
            rises, falls, change = _moves(y, guess)
            way = rises.view(np.int8) - falls.view(np.int8)
            guessed = (change > 0).view(np.int8) - (change < 0).view(np.int8)
            fitness = fitness - ((way * guessed).sum(axis=-1, dtype=np.int32) * weight).sum(axis=-1)
    return np.where(np.isfinite(fitness), fitness, np.inf)[()]


def trend_agreement(actual: ArrayLike, predicted: ArrayLike) -> Any:
    """Return the share of the measurement's rises and falls that the prediction also makes.

    Shapes are as for `trend_fitness`, and outputs are pooled. Guessing scores one half.

    Examples
    --------
    >>> float(trend_agreement([0, 1, 2, 1, 0], [0, 2, 3, 4, 3]))
    0.75
    """
    y, guess = _by_output(actual, predicted)
    if not np.isfinite(guess[..., ~np.isnan(y)]).all():
        raise ValueError("predicted is not finite at a measured row. Mend the model's failure.")
    rises, falls, change = _moves(y, guess)
    if not (rises | falls).any():
        raise ValueError("actual never changes between neighbouring rows. Give a longer record.")
    return (rises & (change > 0) | falls & (change < 0)).sum(axis=(-2, -1)) / (rises | falls).sum()


def _by_output(actual: ArrayLike, predicted: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return both with time on the last axis and outputs on the one before."""
    y, guess = floats(actual), floats(predicted)
    if y.ndim not in (1, 2) or guess.shape[-y.ndim :] != y.shape:
        raise ValueError(
            f"actual has shape {y.shape} and predicted {guess.shape}. Give (rows,) or "
            "(rows, outputs), and predictions whose last axes match."
        )
    if np.isinf(y).any() or np.isnan(y).all():
        raise ValueError("actual is infinite or empty. Give measurements, with NaN for gaps.")
    return (y[None], guess[..., None, :]) if y.ndim == 1 else (y.T.copy(), guess.mT)


def _moves(y: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return where the measurement rises, where it falls, and the prediction's changes."""
    return y[:, 1:] > y[:, :-1], y[:, 1:] < y[:, :-1], guess[..., 1:] - guess[..., :-1]
