"""A solved problem, and the statistics that follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from gblib._errors import SimulationError, positive
from gblib.dynamics import _correlated, _data, _diagnostics, _least_squares
from gblib.dynamics._parameters import Parameter
from gblib.dynamics._problem import Problem


class Attempt(NamedTuple):
    cost: float
    converged: bool
    evaluations: int
    reason: str


@dataclass(frozen=True)
class Outcome:
    """``problem`` stands at the estimates. ``time`` and ``weights`` say how data are laid out."""

    problem: Problem
    solution: _least_squares.Solution
    attempts: Sequence[Attempt]
    time: str | None
    weights: _data.Weights
    correlated: bool

    @cached_property
    def _residuals(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return self.problem.errors()

    @property
    def errors(self) -> list[np.ndarray]:
        return [plain for plain, _ in self._residuals]

    @property
    def weighted(self) -> list[np.ndarray]:
        return [weighted for _, weighted in self._residuals]

    @property
    def squares(self) -> float:
        return float(sum(np.nansum(r**2) for r in self.weighted))

    @cached_property
    def independent(self) -> _least_squares.Uncertainty:
        """The uncertainty if the residuals are independent."""
        problem = self.problem
        return _least_squares.uncertainty(
            self.solution,
            self.squares,
            max(problem.freedom(), 1),
            problem.lower,
            problem.upper,
            standardised=problem.model._noisy,
        )

    @cached_property
    def uncertainty(self) -> _least_squares.Uncertainty:
        if not self.correlated:
            return self.independent
        jacobian = self.problem.linear(self.problem.point)[1]
        return _correlated.widened(self.independent, jacobian, self.weighted)

    def quantile(self, name: str, probability: float) -> float:
        """Return the half-width, in standard errors, of an interval with this probability."""
        if not positive(name, probability) < 1:
            raise ValueError(
                f"{name} is {probability!r}. Give a probability below 1, such as 0.95."
            )
        return float(special.stdtrit(self.uncertainty.freedom, (1 + probability) / 2))

    @cached_property
    def spread(self) -> np.ndarray:
        """Each output's standard deviation of weighted noise."""
        means = (pd.DataFrame(np.concatenate(self.weighted)) ** 2).mean().to_numpy()
        return np.sqrt(means * self.problem.count / max(self.independent.freedom, 1))

    def named(self, chosen: np.ndarray) -> list[str]:
        return [self.problem.names[i] for i in np.flatnonzero(chosen)]

    def estimates(self) -> pd.DataFrame:
        problem, known = self.problem, self.uncertainty
        vague = known.errors > np.abs(problem.point)
        vague[len(problem.free) :] = False  # An initial state may well be zero.
        status = np.select(
            [known.at_bound, known.undetermined, vague],
            ["at a bound", "undetermined", "poorly determined"],
            "estimated",
        )
        rows = {
            name: (item.value, known.errors[i], item.unit, str(status[i]))
            for i, (name, item) in enumerate(zip(problem.names, problem.unknowns, strict=True))
        }
        for name, item in problem.model._unknowns.items():
            if isinstance(item, Parameter) and item.fixed:
                rows[name] = (item.value, np.nan, item.unit, "fixed")
        columns = ["estimate", "standard error", "unit", "status"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def covariance(self) -> pd.DataFrame:
        known, names = self.uncertainty, self.problem.names
        root = np.where((known.at_bound | known.undetermined)[:, None], np.nan, known.root)
        matrix = root @ root.T if root.size else np.nan
        return pd.DataFrame(matrix, index=names, columns=names)

    def correlations(self) -> pd.DataFrame:
        return self.covariance() / np.outer(self.uncertainty.errors, self.uncertainty.errors)

    def rmse(self) -> pd.Series:
        errors = pd.DataFrame(np.concatenate(self.errors), columns=list(self.problem.model.outputs))
        return (errors**2).mean() ** 0.5

    def whiteness(self, lags: int | None = None) -> pd.DataFrame:
        outputs = list(self.problem.model.outputs)
        tests = [
            _diagnostics.whiteness([r[:, j] for r in self.weighted], lags)
            for j in range(len(outputs))
        ]
        return pd.DataFrame(tests, index=outputs)

    def log_likelihood(self) -> float:
        problem = self.problem
        if problem.model._noisy:
            terms = problem.decay(problem.point)[1]
            return float(terms @ terms - self.solution.cost) / 2
        if problem.kind != Problem.kind:
            raise ValueError("Separate pieces have no likelihood. Fit with process_noise=True.")
        scales = sum(np.log(e.weights[e.used]).sum() for e in problem.experiments)
        with np.errstate(divide="ignore"):
            return float(
                scales - problem.count / 2 * (np.log(2 * np.pi * self.squares / problem.count) + 1)
            )

    def size(self) -> float:
        """Return the number of unknowns, less the share of each weight that the penalty settles."""
        problem, known = self.problem, self.independent
        held = problem.penalty * np.sum(known.root[problem.weights] ** 2) / (known.variance or 1)
        return float(len(problem.names) - held + (not problem.model._noisy))

    @cached_property
    def halved(self) -> Problem:
        """The same problem with steps half as long."""
        problem, model = self.problem, self.problem.model
        finer = model.replace(
            substeps=2 * model.substeps, max_step=model.max_step and model.max_step / 2
        )
        timetables = finer._timing.timetables(problem.experiments, problem.timetables[0].block)
        return problem.like(finer, problem.initial, timetables)

    def step_error(self) -> float:
        """How far the outputs move when the steps are halved, as a multiple of the residual."""
        try:
            finer = [plain for plain, _ in self.halved.errors()]
        except SimulationError:
            return np.inf
        experiments = self.problem.experiments
        moved, errors = (
            np.concatenate(
                [(r * e.weights)[e.used] for r, e in zip(part, experiments, strict=True)]
            )
            for part in (finer, self.errors)
        )
        floor = 1e-6 * max(np.nanmax(np.abs(e.measured * e.weights)) for e in experiments)
        size = max(np.linalg.norm(errors), floor * np.sqrt(len(errors)), 1e-300)
        return float(np.linalg.norm(moved - errors) / size)

    def step_shifts(self) -> np.ndarray:
        """How far each estimate would move if the steps were halved, by one Gauss–Newton step."""
        known, factor = self.independent, self.solution.triangle
        _, jacobian, residuals = self.halved.linear(self.problem.point)
        pull = residuals @ jacobian - factor[:, -1] @ factor[:, :-1]
        return -known.root @ (pull @ known.root) / (known.variance or 1)
