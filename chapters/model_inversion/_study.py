"""What this chapter's pages share: short ways to call the library, and two baselines."""

import numpy as np
from scipy.special import expit, fdtrc, logit

from gblib.inversion import complete, select
from gblib.plants.hydrocyclone import Hydrocyclone
from gblib.plants.mill import Mill

PLANTS = {"Hydrocyclone": Hydrocyclone(), "Mill": Mill()}


def fit(plant, surveys, **options):
    """Call `complete` with the plant's model, start and links, on all surveys at once."""
    options = {"start": plant.start, "links": plant.links, "vectorized": True} | options
    return complete(plant.residual, surveys, **options)


def pairs(terms):
    """Turn {parameter: [terms]} into a set of (parameter, term)."""
    return {(name, term) for name, own in terms.items() for term in own}


def linked(plant, values):
    """Return q, the logarithms or logits of the parameters, along the last axis."""
    links = {"log": np.log, "logit": logit}
    columns = [
        links[link](np.asarray(values[name])) for name, link in plant.links.items()
    ]
    return np.stack(columns, axis=-1)


def residuals(plant, f, p, q):
    """Return m(f, p, q) for one survey or a stack, with q on the scale of `linked`."""
    links = {"log": np.exp, "logit": expit}
    values = [
        links[link](q[..., j, None]) for j, link in enumerate(plant.links.values())
    ]
    return plant.residual(np.asarray(f), np.asarray(p), values)


def linearise(plant, f, p, q):
    """Return m, of shape (surveys, sizes), and its derivative M, with a last axis for q."""
    f, p = np.asarray(f), np.asarray(p)
    steps = 1e-5 * np.eye(q.shape[-1])
    slopes = [
        residuals(plant, f, p, q + h) - residuals(plant, f, p, q - h) for h in steps
    ]
    return residuals(plant, f, p, q), np.stack(slopes, axis=-1) / 2e-5


def with_constant(conditions):
    return np.column_stack([np.ones(len(conditions)), conditions])


def true_matrix(plant):
    """Return A, with a row for each parameter and a column for the constant and each condition."""
    slopes = [
        [plant.slopes.get((name, c), 0) for c in plant.conditions]
        for name in plant.links
    ]
    return np.column_stack([linked(plant, plant.typical), slopes])


def stack(z, M):
    """Return the X of the paper's section 4.2. Its columns run by condition, then by parameter."""
    blocks = (
        z[:, None, :, None] * M[:, :, None, :]
    )  # survey, size, condition, parameter
    return blocks.reshape(M[..., 0].size, -1)


def one_pass(plant, surveys, q):
    """Return the terms that a single regression chooses, linearised at one q or at one per survey."""
    q = np.broadcast_to(q, (len(surveys), len(plant.links)))
    m, M = linearise(plant, surveys.feeds, surveys.products, q)
    b = (M @ q[:, :, None])[:, :, 0] - m
    chosen = select(
        stack(with_constant(surveys.conditions), M), b.ravel(), force=range(3)
    )
    names = list(plant.links)
    return {(names[j % 3], plant.conditions[j // 3 - 1]) for j in chosen.columns[3:]}


def own_estimates(plant, surveys):
    """Fit each survey alone, and return its q and the standard errors, with a row per survey.

    A weak pull towards the pooled fit, with a standard deviation of 1 in q, gives even the
    smallest survey an answer.
    """
    pooled = fit(plant, surveys, criterion=None).estimates
    f, p = np.array(surveys.feeds), np.array(surveys.products)
    q, errors = np.tile(pooled, (len(f), 1)), np.empty((len(f), len(pooled)))

    def misfit(k, q):
        m = np.nan_to_num(residuals(plant, f[k], p[k], q)) / plant.noise
        return (m**2).sum(axis=1) + ((q - pooled) ** 2).sum(axis=1)

    # Gauss–Newton for all unfinished fits k at once. Each halves its own step when that fails.
    k = np.arange(len(f))
    best, share = misfit(k, q), np.ones(len(f))
    for _ in range(40):
        m, M = (
            np.nan_to_num(part) / plant.noise
            for part in linearise(plant, f[k], p[k], q[k])
        )
        covariance = np.linalg.inv(M.mT @ M + np.eye(len(pooled)))
        errors[k] = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        gradient = np.einsum("kij,ki->kj", M, m) + q[k] - pooled
        step = -np.einsum("kij,kj->ki", covariance, gradient)
        trial = q[k] + share[k, None] * step
        tried = misfit(k, trial)
        better = tried < best[k]
        q[k[better]], best[k[better]] = trial[better], tried[better]
        share[k] = np.where(better, np.minimum(1.5 * share[k], 1), share[k] / 2)
        k = k[(step * gradient).sum(axis=1) < -1e-2]
        if not k.size:
            break
    return q, errors


def fit_each_survey(plant, surveys):
    """Regress each parameter's own estimates on the conditions, weighted by their errors."""
    q, errors = own_estimates(plant, surveys)
    z, terms = with_constant(surveys.conditions), {}
    for name, own, error in zip(plant.links, q.T, errors.T, strict=True):
        columns = select(z / error[:, None], own / error, force=[0]).columns
        terms[name] = [plant.conditions[j - 1] for j in columns[1:]]
    return terms


def f_test(plant, surveys, result):
    """Return the p-value of the textbook F-test for adding every unused term at once."""
    q = linked(plant, result.parameters(surveys.conditions))
    m, M = linearise(plant, surveys.feeds, surveys.products, q)
    X = stack(with_constant(surveys.conditions), M)
    left = np.linalg.qr(np.column_stack([X, m.ravel()]), mode="r")[-1, -1] ** 2
    unused, spare = X.shape[1] - len(result.labels), m.size - X.shape[1]
    return fdtrc(unused, spare, ((m**2).sum() - left) / unused / (left / spare))


def spread(values, spec=".2f"):
    """Write the median of some runs, with their 10th to 90th percentile."""
    low, middle, high = (f"{v:{spec}}" for v in np.percentile(values, [10, 50, 90]))
    return f"{middle} ({low} to {high})"
