"""The sparse dynamic model."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator

from gblib._errors import naming_run, positive, whole
from gblib._storage import PathLike, load_json, save_json
from gblib.sparse._equations import Equations, Layout, Library
from gblib.sparse._fitting import choose, free_run_rmse, samples
from gblib.sparse._refine import refined
from gblib.sparse._runs import Run, Table, breaks, read, tables
from gblib.sparse._settings import make_layout, make_terms
from gblib.sparse._stlsq import Regression, check_threshold, warn
from gblib.sparse._terms import (
    Candidate,
    Custom,
    label,
    listed,
    rebuild,
)

Array = NDArray[np.float64]
_KIND, _FORMAT = "sparse model", 1


class SparseModel(BaseEstimator):
    """Differential or difference equations with few terms: (5) to (11) of Wei et al. (2023).

    A run is a data frame or a dict of arrays, with time down the rows. An input holds from its
    row to the next. NaN marks a missing reading. No difference is ever taken across a missing
    reading, a gap in time or the join between two runs.

    Parameters
    ----------
    states, inputs
        Column names. Every state must be measured.
    terms
        Candidates: variable names, `Polynomial`, `Trigonometric`, `Derivative`, `Product` and
        `Custom`. A dict gives each state its own list. The default is ``Polynomial(2)``.
    threshold
        As in `STLSQ`. Given several, `fit` takes the sparsest model whose free-run error on the
        validation runs is within 5% of the best.
    time
        The name of the time column, or the constant step. Dates count in seconds.
    discrete
        Fit each state's change from one sample to the next, not its rate.
    lags
        Past samples that a discrete model sees, for all variables or by name. They become
        variables named like ``"y[k-1]"``.
    centre
        Take powers of each variable's distance from its training mean. The chosen terms then do
        not depend on a unit's zero (°C or K), as they never do on its size.
    window
        Intervals over which each slope is averaged. Raise it for noisy, finely sampled data.
    grid
        Rising positions, for a partial differential equation. Each state is then an array
        (samples, positions), and terms may use the variable ``"position"``.
    held
        For each state, the indices on the grid at which it keeps its first value: an inlet.

    Attributes
    ----------
    coef_ : DataFrame
        Raw-unit coefficients, a row per term and a column per state.
    threshold_ : float
        The threshold used.
    selection_ : DataFrame
        Terms kept and validation error at each threshold. The error is the RMSE as a share of the
        training range, averaged over states, and infinite if the run diverged.
    dependent_, emptied_ : list of str
        Terms left out as repeats of others, and states with no term. A warning names them too.
    max_step_ : float
        Longest Runge-Kutta step, set by the sampling and by the model's fastest mode.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.linspace(0, 5, 500)
    >>> run = {"t": t, "x": 1 / (1 + 9 * np.exp(-2 * t))}
    >>> model = SparseModel(["x"], time="t").fit(run)
    >>> model.equations()
    ['d(x)/dt = 2 x - 2 x^2']
    >>> bool(model.rmse(run)["x"] < 1e-4)
    True
    """

    vectorised = True  #: Tells a controller that `step` takes a batch of states.

    def __init__(
        self,
        states: Sequence[str],
        inputs: Sequence[str] = (),
        terms: Candidate | Sequence[Candidate] | Mapping[str, Sequence[Candidate]] | None = None,
        *,
        threshold: float | Sequence[float] = 0.1,
        time: str | float = 1.0,
        discrete: bool = False,
        lags: int | Mapping[str, int] = 0,
        centre: bool = False,
        window: int = 1,
        grid: ArrayLike | None = None,
        held: Mapping[str, int | Sequence[int]] | None = None,
    ) -> None:
        self.states, self.inputs, self.terms = states, inputs, terms
        self.threshold, self.time, self.discrete, self.lags = threshold, time, discrete, lags
        self.centre, self.window, self.grid, self.held = centre, window, grid, held

    def fit(
        self, runs: Table | Sequence[Table], validation: Table | Sequence[Table] | None = None
    ) -> SparseModel:
        """Fit one run or a list of runs of any lengths. ``validation`` only picks the threshold."""
        layout, thresholds = make_layout(self), listed(self.threshold)
        for threshold in thresholds or [None]:
            check_threshold(threshold)
        if len(thresholds) > 1 and validation is None:
            raise ValueError("Several thresholds need runs to choose on. Pass validation=.")
        training = self._read(runs, layout)
        values = np.concatenate([layout.unfold(run) for run in training], axis=1)
        values = values[:, ~np.isnan(values).any(axis=(0, 2))]
        steps = np.concatenate([np.diff(run.time) for run in training])
        if not values.size or not steps.size:
            raise ValueError("The runs have too few complete rows. Fill or drop empty columns.")
        dt, count = float(np.median(steps)), len(layout.states)
        means = values.mean(axis=(1, 2)).tolist()
        centres = dict(zip(layout.variables, means, strict=True)) if self.centre else {}
        terms, offered, custom = make_terms(self, layout)
        labels = [label(term, centres) for term in terms]
        library = Library(layout, terms, centres, custom)
        parts = [samples(layout, library, run, dt, self.window, labels) for run in training]
        columns, targets = (np.concatenate(part, axis=1) for part in zip(*parts, strict=True))

        problems, dependent = [], []
        for target, free, own in zip(targets, layout.free, offered, strict=True):
            if target[:, free].size < len(own):
                raise ValueError(
                    f"There are {len(own)} terms and only {target[:, free].size} usable samples. "
                    "Give more data, or use fewer terms, fewer lags or a shorter window."
                )
            matrix = columns[own].compress(free, axis=2).reshape(len(own), -1).T
            problems.append(Regression(matrix, target[:, free].reshape(-1, 1)))
            dependent += [labels[j] for j in own[~problems[-1].independent]]

        low, high = values[:count].min(axis=(1, 2)), values[:count].max(axis=(1, 2))
        probes = values[:, np.linspace(0, values.shape[1] - 1, 32).astype(int)]
        candidates = []
        for threshold in thresholds:
            coef = np.zeros((count, len(terms)))
            for row, problem, own in zip(coef, problems, offered, strict=True):
                row[own] = problem.solve(threshold)[0][0]
            equations = Equations(layout, terms, coef, centres, custom, low, high, dt, dt)
            if not layout.discrete:
                equations.max_step = equations.stable_step(probes[:count], probes[count:])
            candidates.append(equations)
        held_out = None if validation is None else self._read(validation, layout)
        chosen, selection = choose(candidates, thresholds, held_out)
        dependent = list(dict.fromkeys(dependent))
        self._adopt(candidates[chosen], thresholds[chosen], selection, dependent)
        warn(self.dependent_, self.emptied_, self.threshold_)
        return self

    def refine(
        self, runs: Table | Sequence[Table], horizon: int = 100, max_iter: int = 15
    ) -> SparseModel:
        """Refit the kept terms to free runs of ``horizon`` samples, in at most ``max_iter`` steps.

        `fit` matches one step at a time. Noise in the readings then biases the coefficients, and
        small errors pile up in a simulation. This lowers the error of the simulation itself. It
        keeps the coefficients if the model diverges within the horizon.
        """
        data = self._read(runs, self._fitted.layout)
        equations = refined(
            self._fitted, data, whole("horizon", horizon), whole("max_iter", max_iter)
        )
        self._adopt(equations, self.threshold_, self.selection_, self.dependent_)
        return self

    def equations(self, digits: int = 4) -> list[str]:
        """Return each state's equation as text, with ``digits`` significant figures."""
        lines, discrete = [], self._fitted.layout.discrete
        for state, column in self.coef_.items():
            total = " ".join(
                f"{'-' if value < 0 else '+'} {abs(value):.{digits}g}"
                + ("" if name == "1" else f" {name}")
                for name, value in column[column != 0].items()
            )
            if discrete:
                lines.append(f"{state}[k+1] = {state} {total}".rstrip())
            else:
                total = f"-{total[2:]}" if total.startswith("-") else total[2:]
                lines.append(f"d({state})/dt = {total or 0}")
        return lines

    def simulate(self, run: Table) -> Any:
        """Return a free run under the inputs of ``run``, from its first row of states.

        With lags, the first ``lags + 1`` rows are the start. Later states are never read, and may
        be NaN. The result is a data frame of states or, with a grid, a dict of arrays.

        Raises
        ------
        SimulationError
            If the run diverges. The message names the state and the sample.
        """
        equations, layout = self._fitted, self._fitted.layout
        data, count = self._read([run], layout)[0], len(layout.states)
        self._start(data.rows(0, layout.lag + 1))
        if (gaps := np.argwhere(np.isnan(data.values[count:, :-1]))).size:
            raise ValueError(
                f"{layout.inputs[gaps[0, 0]]!r} is missing at row {gaps[0, 1]}. Fill the gap or "
                "split the run there; rmse() splits by itself."
            )
        if layout.discrete and (uneven := np.flatnonzero(breaks(data, equations.dt, True))).size:
            raise ValueError(
                f"The model steps by {equations.dt:g}, but the run does not at row "
                f"{uneven[0] + 1}. Resample it or split it there."
            )
        states = equations.run(data)
        if layout.grid is not None:
            return dict(zip(layout.states, states, strict=True))
        index = run.index if isinstance(run, pd.DataFrame) else None
        return pd.DataFrame(states[:, :, 0].T, index=index, columns=layout.states)

    def rmse(self, runs: Table | Sequence[Table]) -> pd.Series:
        """Return each state's free-run RMSE, restarting only after a gap in time or inputs."""
        layout = self._fitted.layout
        return pd.Series(free_run_rmse(self._fitted, self._read(runs, layout)), layout.states)

    def state(self, run: Table) -> Array:
        """Return the vector that `step` takes, at the last row of ``run``.

        It holds the states in order, each along its grid if there is one, and then the lags.
        """
        layout = self._fitted.layout
        return self._start(self._read([run], layout)[0].rows(-layout.lag - 1))

    def step(self, state: ArrayLike, inputs: ArrayLike, dt: float | None = None) -> Array:
        """Return the `state` vector ``dt`` later, by default one training sample later.

        ``state`` is (size,) with ``inputs`` (inputs,), or both have a leading batch axis. A
        discrete model takes whole samples only.
        """
        equations, layout = self._fitted, self._fitted.layout
        x, u = np.asarray(state, dtype=float), np.asarray(inputs, dtype=float)
        size = layout.size * layout.points
        if x.shape[-1:] != (size,) or u.shape != (*x.shape[:-1], len(layout.inputs)):
            raise ValueError(
                f"Got a state of shape {x.shape} and inputs of shape {u.shape}. Give {size} values "
                f"from state(), and one for each of {layout.inputs}."
            )
        dt = equations.dt if dt is None else dt
        positive("dt", dt)
        count = max(round(dt / equations.dt), 1) if layout.discrete else 1
        if layout.discrete and abs(dt / equations.dt - count) > 0.01 * count:
            raise ValueError(f"Cannot step by {dt!r}. Give a multiple of {equations.dt:g}.")
        fields = x.reshape(-1, layout.size, layout.points).swapaxes(0, 1)
        held = u.reshape(fields.shape[1], -1).T[:, :, None]
        for _ in range(count):
            fields = equations.advance(fields, held, dt)
        return fields.swapaxes(0, 1).reshape(x.shape)

    def save(self, path: PathLike) -> None:
        """Write the fitted model as JSON. `Custom` terms are saved by name only."""
        equations = self._fitted
        payload = {
            field.name: getattr(equations, field.name) for field in dataclasses.fields(equations)
        }
        payload |= {
            "layout": dataclasses.asdict(equations.layout),
            "custom": list(equations.custom),
            "time": self.time,
            "window": self.window,
            "threshold": self.threshold_,
            "selection": self.selection_.reset_index().to_dict("list"),
            "dependent": self.dependent_,
        }
        save_json(path, _KIND, _FORMAT, payload)

    @classmethod
    def load(cls, path: PathLike, custom: Sequence[Custom] = ()) -> SparseModel:
        """Read a saved model. Pass its `Custom` terms again: a file never holds code."""
        saved = load_json(path, _KIND, _FORMAT)
        functions = {term.name: term.function for term in listed(custom)}
        if absent := [name for name in saved["custom"] if name not in functions]:
            raise ValueError(f"{path} uses the custom terms {absent}. Pass them as custom=.")
        try:
            terms = [tuple(map(tuple, term)) for term in saved["terms"]]
            model = cls(
                terms=[rebuild(term, functions) for term in terms],
                centre=bool(saved["centres"]),
                **{key: saved[key] for key in ("threshold", "time", "window")},
                **saved["layout"],
            )
            coef, low, high = (np.array(saved[key], float) for key in ("coef", "low", "high"))
            functions = {name: functions[name] for name in saved["custom"]}
            equations = Equations(
                make_layout(model), terms, coef, saved["centres"], functions, low, high,
                float(saved["dt"]), float(saved["max_step"]),
            )  # fmt: skip
            selection = pd.DataFrame(saved["selection"]).set_index("threshold")
            model._adopt(equations, saved["threshold"], selection, saved["dependent"])
        except (TypeError, LookupError) as error:
            raise ValueError(f"{path} is damaged ({error}). Save it again.") from None
        return model

    @property
    def _fitted(self) -> Equations:
        if not hasattr(self, "_equations"):
            raise ValueError("This SparseModel is not fitted. Call fit() first.")
        return self._equations

    def _adopt(
        self, equations: Equations, threshold: float, selection: pd.DataFrame, dependent: list[str]
    ) -> None:
        labels = [label(term, equations.centres) for term in equations.terms]
        self._equations, self.max_step_ = equations, equations.max_step
        self.coef_ = pd.DataFrame(equations.coef.T, labels, equations.layout.states)
        self.threshold_, self.selection_, self.dependent_ = float(threshold), selection, dependent
        self.emptied_ = [state for state in self.coef_ if not self.coef_[state].any()]

    def _read(self, runs: Table | Sequence[Table], layout: Layout) -> list[Run]:
        names = [*layout.states, *layout.inputs]
        given, found = tables(runs), []
        for number, table in enumerate(given, 1):
            with naming_run(number, len(given)):
                found.append(read(table, names, self.time, layout.points))
        return found

    def _start(self, rows: Run) -> Array:
        layout = self._fitted.layout
        start = layout.unfold(rows)[: layout.size, -1]
        if (missing := np.isnan(start).any(axis=1)).any():
            raise ValueError(
                f"The start lacks {layout.variables[np.argmax(missing)]!r}. Begin where "
                f"{layout.lag + 1} row(s) are complete."
            )
        return start.ravel()
