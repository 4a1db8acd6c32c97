"""Bounded nonlinear least squares with standard errors. It knows nothing of dynamics."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from gblib._errors import SimulationError

Function = Callable[[np.ndarray], np.ndarray]
_RANK = 1e-9  # Singular values below this share of the largest count as zero.
BLOCKED = "the model fails wherever the error would be lower"


def exhausted(max_evaluations: int) -> str:
    return f"it reached the limit of {max_evaluations} evaluations"


@dataclass(frozen=True)
class Solution:
    """Where a search ended. ``triangle`` is R of the QR factors of [Jacobian, residuals]."""

    point: np.ndarray
    cost: float
    triangle: np.ndarray
    converged: bool
    reason: str
    evaluations: int


@dataclass(frozen=True)
class Uncertainty:
    """The covariance is ``root @ root.T``, and infinite along the columns of ``null``."""

    root: np.ndarray
    null: np.ndarray
    variance: float
    freedom: int
    at_bound: np.ndarray
    undetermined: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        errors = np.linalg.norm(self.root, axis=1)
        return np.where(self.at_bound, np.nan, np.where(self.undetermined, np.inf, errors))


def triangle(jacobian: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Compress a linearised problem to a square matrix with the same sums of squares.

    Cholesky's method is several times faster than QR, and is used where it keeps six digits.
    """
    rows, size = jacobian.shape
    gram = np.zeros((size + 1, size + 1))
    gram[:size, :size] = jacobian.T @ jacobian
    gram[:size, size], gram[size, size] = residuals @ jacobian, residuals @ residuals
    factor, failed = linalg.lapack.dpotrf(gram)
    if not failed and linalg.lapack.dpocon(factor / np.sqrt(gram.diagonal()), 1.0)[0] > 1e-10:
        return factor
    both = np.zeros((max(rows, size + 1), size + 1), order="F")
    both[:rows, :size], both[:rows, size] = jacobian, residuals
    return np.triu(linalg.lapack.dgeqrf(both, overwrite_a=True)[0][: size + 1])


def bounded_step(
    factor: np.ndarray, damping: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the damped Gauss–Newton step of a `triangle` within bounds, and its promised fall."""
    jacobian, residuals = factor[:, :-1], factor[:, -1]
    norms, size = np.hypot(np.linalg.norm(jacobian, axis=0), damping), np.linalg.norm(residuals)
    if not (len(norms) and size > 0):
        return np.zeros(len(norms)), 0.0
    norms = np.where(norms > 0, norms, 1.0)
    matrix = np.vstack([jacobian / norms, np.diag(np.maximum(damping / norms, 1e-7))])
    target, ends = (
        np.r_[-residuals / size, np.zeros(len(norms))],
        (low * norms / size, high * norms / size),
    )
    ends = ends[0], np.maximum(ends[1], np.nextafter(ends[0], np.inf))
    step = optimize.lsq_linear(matrix, target, ends, method="bvls", tol=1e-14).x * size / norms
    change = jacobian @ step
    return step, float(-change @ (2 * residuals + change))


def workable(scale: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Widen any scale on which the residuals hardly change, as that of a first guess of 1e-10."""
    with np.errstate(all="ignore"):
        telling = np.linalg.norm(factor[:, -1]) / np.linalg.norm(factor[:, :-1], axis=0)
    numb = (scale < 1e-6 * telling) & np.isfinite(telling)
    return np.where(numb, np.maximum(scale, np.minimum(telling, 1)), scale)


class _Search:
    """The problem as SciPy sees it: scaled, compressed, and NaN wherever the model fails.

    The Jacobian is taken as soon as a trial lowers the cost, so that a point with no finite
    derivative is rejected like any other failure.
    """

    def __init__(self, residuals: Function, jacobian: Function, scale: np.ndarray) -> None:
        self.residuals, self.jacobian, self.scale = residuals, jacobian, scale
        self.norm = np.inf
        self.failed: list[bool] = []

    def visit(self, point: np.ndarray) -> np.ndarray:
        residuals = self.residuals(point)
        norm = float(np.linalg.norm(residuals))
        if not np.isfinite(norm):
            raise SimulationError("The residuals are not finite.", cause="not finite")
        if norm >= self.norm * (1 - 1e-15):
            return np.append(np.zeros(len(point)), max(norm, self.norm) * (1 + 1e-14))
        factor = triangle(self.jacobian(point), residuals)
        if not np.isfinite(factor).all():
            raise SimulationError("The derivatives are not finite.", cause="not finite")
        self.point, self.norm, self.factor = point, norm, factor
        return factor[:, -1]

    def trial(self, scaled: np.ndarray) -> np.ndarray:
        if not self.failed:  # The start, which has been visited already.
            self.failed.append(False)
            self.unit = 1e-10 * self.norm or 1.0  # So that only a zero gradient meets gtol.
            return self.factor[:, -1] / self.unit
        try:
            compressed = self.visit(scaled * self.scale)
        except SimulationError:
            compressed = np.full(len(scaled) + 1, np.nan)
        self.failed.append(bool(np.isnan(compressed[0])))
        return compressed / self.unit

    def slopes(self, scaled: np.ndarray) -> np.ndarray:
        return self.factor[:, :-1] * (self.scale / self.unit)


def solve(
    residuals: Function,
    jacobian: Function,
    start: np.ndarray,
    *,
    lower: np.ndarray | float = -np.inf,
    upper: np.ndarray | float = np.inf,
    scale: np.ndarray | None = None,
    tolerance: float = 1e-8,
    max_evaluations: int = 500,
) -> Solution:
    """Minimise a sum of squares by SciPy's trust-region form of Levenberg–Marquardt.

    ``jacobian`` is only called at the point last given to ``residuals``. A failure at the start
    raises `SimulationError`; a failure at a trial point shortens the step.
    """
    scale = np.where(start == 0, 1.0, np.abs(start)) if scale is None else scale
    ends = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    used = 0
    with np.errstate(all="ignore"):
        while True:
            search = _Search(residuals, jacobian, scale)
            solution = _trust_region(search, start, *ends, tolerance, max_evaluations - used)
            used += solution.evaluations
            stalled = solution.converged and _probe(search, solution, *ends, tolerance)
            if not stalled or used >= max_evaluations:
                break
            start, scale = stalled
    if stalled or (not solution.converged and solution.reason != BLOCKED):
        solution = dataclasses.replace(solution, converged=False, reason=exhausted(max_evaluations))
    return dataclasses.replace(solution, evaluations=used)


def _trust_region(
    search: _Search,
    start: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    tolerance: float,
    max_evaluations: int,
) -> Solution:
    def within(scale: np.ndarray) -> np.ndarray:
        low, high = lower / scale, upper / scale
        margin = np.minimum(1e-9 * np.maximum(1, np.abs(start / scale)), (high - low) / 4)
        return np.clip(start / scale, low + margin, high - margin)

    search.visit(within(search.scale) * search.scale)
    scale = workable(search.scale, search.factor)
    # SciPy's first step is as long as its start, so a start at zero would never get away.
    shift = np.where((start == 0) | (scale != search.scale), 1.0, 0.0)
    search.scale = scale
    found = optimize.least_squares(
        lambda shifted: search.trial(shifted - shift),
        within(scale) + shift,
        search.slopes,
        bounds=(lower / scale + shift, upper / scale + shift),
        method="trf",
        x_scale=1.0,
        ftol=tolerance,
        xtol=min(tolerance, 1e-10),
        gtol=1e-15,
        max_nfev=max_evaluations,
    )
    if found.status == 0:
        converged, reason = False, exhausted(max_evaluations)
    elif any(search.failed[-3:]):
        converged, reason = False, BLOCKED
    else:
        reasons = {1: "the gradient is zero", 3: "the estimates stopped changing"}
        converged, reason = True, reasons.get(found.status, "the error stopped falling")
    point = np.clip(search.point, lower, upper)
    return Solution(point, search.norm**2, search.factor, converged, reason, len(search.failed))


def _probe(
    search: _Search, solution: Solution, lower: np.ndarray, upper: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Test a supposed minimum. Return a clearly lower point and new scales, if there is one.

    The search stops when its steps gain little, which they also do when its scales are wrong. The
    gradient, measured in each unknown's own effect, has no scale. If it promises a clear fall, the
    step is tried, since at a kink the promise is empty.
    """
    point, factor = solution.point, solution.triangle
    norms, clear = np.linalg.norm(factor[:, :-1], axis=0), max(1e-4, min(100 * tolerance, 0.5))
    if np.sum(factor[:-1, -1] ** 2) < clear * solution.cost:  # No step at all promises as much.
        return None
    size = np.maximum(np.abs(point), search.scale)
    steps = [
        bounded_step(factor, damping * norms, lower - point, upper - point)[0]
        for damping in (1e-3, 1e-1, 1.0, 10.0)
    ]
    # Each unknown alone, too: one on which nothing depends yet may spoil every joint step.
    alone = np.nan_to_num(-factor[:, -1] @ factor[:, :-1] / norms**2)
    for step in [*steps, *np.diag(alone.clip(lower - point, upper - point))]:
        promised = solution.cost - np.sum((factor @ np.append(step, 1)) ** 2)
        if promised < clear * solution.cost or (np.abs(step) <= 1e-9 * np.abs(point)).all():
            continue
        trial = np.clip(point + step, lower, upper)
        try:
            if np.sum(search.residuals(trial) ** 2) < (1 - clear) * solution.cost:
                search.jacobian(trial)
                telling = np.sqrt(solution.cost) / norms
                return trial, np.maximum(
                    np.maximum(np.abs(trial), np.abs(step)), np.minimum(size, telling)
                )
        except SimulationError:
            continue
    return None


def uncertainty(
    solution: Solution,
    squares: float,
    count: int,
    lower: np.ndarray | float = -np.inf,
    upper: np.ndarray | float = np.inf,
    *,
    standardised: bool = False,
) -> Uncertainty:
    """Linearise about a solution whose ``count`` data residuals have this sum of ``squares``.

    ``standardised`` residuals are known to have a variance of 1.
    """
    jacobian, residuals = solution.triangle[:, :-1], solution.triangle[:, -1]
    point, norms = solution.point, np.linalg.norm(jacobian, axis=0)
    units = np.where(norms > 0, norms, 1.0)
    # The search stays strictly inside the bounds. A parameter is at one if it is within a
    # twentieth of a standard error, and its own Newton step would cross it.
    wanted = point - (jacobian / units).T @ residuals / units
    gap = np.minimum(point - lower, upper - point)
    close = gap * units <= 0.05 * np.sqrt(squares / count)
    at_bound = (norms > 0) & close & ((wanted <= lower) | (wanted >= upper))

    free = ~at_bound
    _, singular, vectors = np.linalg.svd((jacobian / units)[:, free], full_matrices=False)
    directions = np.zeros((len(point), len(singular)))
    directions[free] = vectors.T
    seen = singular > _RANK * singular.max(initial=0)
    freedom = count - int(seen.sum())
    variance = 1.0 if standardised else squares / freedom if freedom > 0 else np.nan
    undetermined = free & ((np.linalg.norm(directions[:, ~seen], axis=1) > 1e-5) | (freedom <= 0))
    directions /= units[:, None]
    root = directions[:, seen] / singular[seen] * np.sqrt(variance)
    return Uncertainty(root, directions[:, ~seen], variance, freedom, at_bound, undetermined)
