"""A completed model: its equations, its predictions and its file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gblib._storage import PathLike, load_json, save_json
from gblib.inversion._model import Curve, Model, Residual, natural
from gblib.inversion._surveys import Surveys, condition_table
from gblib.inversion._terms import CONSTANT, Custom, Recipes, evaluate

_KIND, _FORMAT = "completion", 1
_SAVED = (
    *("links", "labels", "estimates", "covariance", "rmse", "rows", "status", "notes"),
    *("evaluations", "_steps", "_recipes", "_scales", "_vectorized"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Completion:
    """What `complete` found. Print it for each parameter's equation.

    Attributes
    ----------
    links
        Each parameter's link, in the order that the model takes them.
    labels, estimates, covariance
        The (parameter, term) of each coefficient, its value in the conditions' own units, and
        their covariance. The constant's term is ``"1"``. The covariance takes the terms as given,
        so it is optimistic for a term that was only just selected.
    rmse, rows
        The root mean square of the weighted residuals that were fitted, and their number.
    status
        ``"settled"``; ``"cycled"`` if the selection went round and one set of terms was kept; or
        ``"unsettled"``.
    notes
        Sentences on anything unusual.
    evaluations
        How often the model was evaluated on a survey.

    Examples
    --------
    >>> from gblib.inversion import complete
    >>> surveys = Surveys([[1, 2]] * 3, [[2, 4], [3, 6], [4, 8]], {"flow": [0, 1, 2]})
    >>> result = complete(Curve(lambda x, k: k * x), surveys, {"k": 1.0})
    >>> result.selected
    {'k': ['flow']}
    >>> result.predict([10], {"flow": 3}).round(6)
    array([50.])
    """

    links: dict[str, str]
    labels: list[tuple[str, str]]
    estimates: np.ndarray
    covariance: np.ndarray
    rmse: float
    rows: int
    status: str
    notes: list[str]
    evaluations: int
    _steps: list[tuple[list[tuple[str, str]], float, float]]
    _recipes: Recipes
    _scales: np.ndarray
    _vectorized: bool
    _residual: Residual | None
    _custom: Custom

    @property
    def selected(self) -> dict[str, list[str]]:
        """Each parameter's terms beside its constant, in the form that ``force`` takes."""
        slopes = [label for label in self.labels if label[1] != CONSTANT]
        return {name: [term for own, term in slopes if own == name] for name in self.links}

    @property
    def table(self) -> pd.DataFrame:
        """The ``estimate`` and ``std_error`` of each coefficient, by parameter and term."""
        index = pd.MultiIndex.from_tuples(self.labels, names=["parameter", "term"])
        columns = {"estimate": self.estimates, "std_error": np.sqrt(np.diag(self.covariance))}
        order = np.argsort([list(self.links).index(n) for n, _ in self.labels], kind="stable")
        return pd.DataFrame(columns, index).iloc[order]

    @property
    def history(self) -> pd.DataFrame:
        """For each linearisation: the ``terms`` chosen, the ``rmse`` there and the ``step`` taken.

        ``step`` is the share of the way to the regression's answer.
        """
        return pd.DataFrame(self._steps, columns=["terms", "rmse", "step"])

    def equations(self) -> list[str]:
        """Return each parameter's equation, with standard errors in brackets."""
        sides = {n: f"{n} =" if k == "identity" else f"{k}({n}) =" for n, k in self.links.items()}
        errors = np.sqrt(np.diag(self.covariance))
        for (name, term), value, error in zip(self.labels, self.estimates, errors, strict=True):
            spread = "(not determined)" if np.isnan(error) else f"(±{error:.2g})"
            if term == CONSTANT:
                sides[name] += f" {value:.4g} {spread}"
            else:
                sides[name] += f" {'-' if value < 0 else '+'} {abs(value):.4g} {spread} {term}"
        return list(sides.values())

    def parameters(self, conditions: Any) -> pd.DataFrame:
        """Return the parameters in their own units, for a table of conditions or for one row.

        Only the conditions in the selected terms are needed.
        """
        one = isinstance(conditions, Mapping) and not any(map(np.ndim, conditions.values()))
        if one or isinstance(conditions, pd.Series):
            conditions = pd.DataFrame([dict(conditions)], index=[0])
        table = pd.DataFrame(conditions)
        recipes = [self._recipes[term] for _, term in self.labels]
        needed = {name for _, *names in recipes for name in names}
        if ["custom"] not in recipes and needed <= set(table.columns):
            table = table.loc[:, table.columns.isin(needed)]
        table = condition_table(table)
        q = natural(self._linear(table), list(self.links.values()))
        return pd.DataFrame(q, table.index, list(self.links))

    def predict(
        self, feed: ArrayLike, conditions: Any, *, guess: ArrayLike | None = None
    ) -> np.ndarray:
        """Return the product of one feed at one row of conditions, by solving m(f, p, q) = 0.

        A `Curve` is simply evaluated. Otherwise the search starts from ``guess``, which has the
        product's shape and is by default the feed.
        """
        residual, f = self._function(), np.array(feed, float)
        rows = self.parameters(conditions).to_numpy()
        if len(rows) != 1:
            raise ValueError(f"There are {len(rows)} rows of conditions. Predict one at a time.")
        if isinstance(residual, Curve):
            return np.asarray(residual.function(f, *rows[0]), float)
        from scipy.optimize import least_squares

        p = np.array(f if guess is None else guess, float)

        def imbalance(flat: np.ndarray) -> np.ndarray:
            if self._vectorized:
                return np.ravel(residual(f[None], flat.reshape(1, *p.shape), rows.T[:, :, None]))
            return np.ravel(residual(f, flat.reshape(p.shape), rows[0]))

        remedy = "Give a guess near the product, in its shape."
        try:
            first = imbalance(p.ravel())
        except (ValueError, IndexError) as error:
            raise ValueError(f"The model fails at the guess ({error}). {remedy}") from error
        if first.size < p.size:
            raise ValueError(f"{first.size} residuals cannot fix {p.size} values. {remedy}")
        found = least_squares(imbalance, p.ravel(), method="lm", xtol=1e-13, ftol=1e-13)
        size = np.linalg.norm(first) + np.linalg.norm(found.jac @ found.x)
        if not np.linalg.norm(found.fun) <= 1e-7 * size:
            raise ValueError(f"No product was found that makes the residuals zero. {remedy}")
        return found.x.reshape(p.shape)

    def residuals(self, surveys: Surveys) -> list[np.ndarray]:
        """Return each survey's weighted residuals, as a flat array."""
        model = self._model(surveys)
        return np.split(model.first, np.cumsum(model.sizes)[:-1])

    def rmse_on(self, surveys: Surveys) -> float:
        """Return the root mean square of the weighted residuals, say on held-out surveys."""
        model = self._model(surveys)
        return float(np.sqrt(model.first @ model.first / model.rows))

    def save(self, path: PathLike) -> None:
        """Write everything but your functions to a JSON file."""
        save_json(path, _KIND, _FORMAT, {key.lstrip("_"): getattr(self, key) for key in _SAVED})

    @classmethod
    def load(
        cls, path: PathLike, residual: Residual | None = None, *, custom: Custom | None = None
    ) -> Completion:
        """Read what `save` wrote. Give the functions again: the model, and any terms of your own.

        Without ``residual`` the result still gives its equations and parameters.
        """
        document = load_json(path, _KIND, _FORMAT)
        saved = {key: document[key.lstrip("_")] for key in _SAVED}
        for key in ("estimates", "covariance", "_scales"):
            saved[key] = np.array(saved[key], float)
        saved["labels"] = list(map(tuple, saved["labels"]))
        saved["_steps"] = [(list(map(tuple, own)), *rest) for own, *rest in saved["_steps"]]
        return cls(**saved, _residual=residual, _custom=custom or {})

    def __repr__(self) -> str:
        summary = f"RMSE {self.rmse:.4g} over {self.rows} residuals; {self.status}."
        lines = []
        for equation in self.equations():
            first, *slopes = re.split(r"(?= [+-] [\d.e+-]+ \((?:±|not determined))", equation)
            lines.append(first)
            for slope in slopes:
                if len(lines[-1] + slope) > 80:
                    lines.append(" " * first.index("=") + " ")
                lines[-1] += slope
        return "\n".join([*lines, summary, *self.notes])

    def _function(self) -> Residual:
        if self._residual is None:
            raise ValueError("This needs the model. Pass the residual function to load.")
        return self._residual

    def _linear(self, conditions: pd.DataFrame) -> np.ndarray:
        used = {term: self._recipes[term] for _, term in self.labels}
        A = np.zeros((len(used), len(self.links)))
        for (name, term), value in zip(self.labels, self.estimates, strict=True):
            A[list(used).index(term), list(self.links).index(name)] = value
        return evaluate(used, conditions, self._custom) @ A

    def _model(self, surveys: Surveys) -> Model:
        if not isinstance(surveys, Surveys):
            raise ValueError(f"surveys is a {type(surveys).__name__}. Use Surveys.from_table.")
        q, links = self._linear(surveys.conditions), list(self.links.values())
        return Model(self._function(), surveys, links, self._scales, self._vectorized, q)
