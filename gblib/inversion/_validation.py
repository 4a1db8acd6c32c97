"""Can the conditions predict the residuals? The paper's section 5, made into a test."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gblib._errors import floats, whole
from gblib._names import suggest
from gblib.inversion._model import Tangent
from gblib.inversion._result import Completion
from gblib.inversion._search import decompose
from gblib.inversion._selection import DEPENDENT
from gblib.inversion._statistics import pooled, votes
from gblib.inversion._surveys import Surveys, condition_table
from gblib.inversion._terms import Terms, evaluate, list_recipes, standardise

_FEWEST = 6  # With fewer groups, even a perfect pattern has a chance above 5%.
_MANY = 30  # From here on, votes find nearly as much as pooling, and assume less.
_STATISTICS = ("auto", "votes", "pooled")


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """The result of `validate` or `validate_residuals`. Print it for a summary.

    Attributes
    ----------
    p_value
        The chance that the best of all the unused terms would look this good if none mattered.
        A large value means no evidence of a missing term, not proof that there is none.
    table
        One row for each unused term of each parameter, the most significant first:
        ``parameter``, ``term``, its ``coefficient`` if added alone, ``t``, a ``p_value`` that
        allows for the whole search, and ``fall``, the share of ``refitted_rmse`` that it would
        remove. Coefficient and fall are linear estimates on the data tested. ``detectable`` is
        roughly the smallest coefficient that the test would find four times in five.
    rmse
        The root mean square of the residuals as they stand.
    refitted_rmse
        The same after refitting the model's own terms. Well below ``rmse``, it shows that the
        coefficients do not carry over to these data, whatever the test says of the terms.
    groups
        The number of surveys or blocks, which are the independent observations.
    unseen
        The ``fall`` of a term of detectable size, for the median candidate. A missing term worth
        less than this may well go unseen.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> few, many = (validate_residuals(rng.normal(size=n), rng.normal(size=(n, 3)), groups=n)
    ...              for n in (12, 1000))
    >>> few.weak, many.weak
    (True, False)
    """

    p_value: float
    table: pd.DataFrame
    rmse: float
    refitted_rmse: float
    groups: int
    unseen: float = 0.0

    @property
    def weak(self) -> bool:
        """Whether a pass means little: a term worth over 5% of the RMSE could go unseen."""
        return self.unseen > 0.05

    def __repr__(self) -> str:
        best = self.table.iloc[0]
        verdict = "Something predicts" if self.p_value <= 0.05 else "Nothing clearly predicts"
        caution = (
            f"\nThis pass means little: a term worth up to {self.unseen:.0%} of the RMSE could "
            "have gone unseen.\nGive more surveys or groups, or fewer candidates."
        )
        return (
            f"{verdict} the residuals (p = {self.p_value:.3f}, {self.groups} groups).\n"
            f"The strongest of {len(self.table)} candidates is {best['term']} in "
            f"{best['parameter']}.\n"
            f"It would lower the RMSE of {self.refitted_rmse:.4g} by {best['fall']:.1%}."
        ) + caution * (self.weak and self.p_value > 0.05)


def validate(
    result: Completion,
    surveys: Surveys,
    *,
    terms: Terms | None = None,
    draws: int = 999,
    seed: int = 0,
    statistic: str = "auto",
) -> Validation:
    """Test whether any term that the model lacks can predict its residuals.

    Each candidate gets a t statistic that counts a survey as one observation, and the largest is
    set against the largest that chance would give. So the test needs no σ, and keeps its level
    when whole surveys scatter. Few surveys can reveal only a large term: see `Validation.weak`.

    Parameters
    ----------
    result
        A completed model. To test a model of your own, fit it with ``criterion=None``.
    surveys
        At least six: those fitted, or better, held-out ones. Selection has already removed the
        strongest patterns from the surveys that it saw.
    terms
        The candidates, which may use new conditions. By default, all that `complete` was given.
    draws, seed
        The number of chance data sets, and their seed. The smallest p-value is 1/(draws + 1).
    statistic
        ``"votes"`` changes the signs of whole surveys at random, a wild cluster bootstrap. It
        allows some surveys to be noisier than others, but finds little among few. ``"pooled"``
        fits one scatter to all surveys and draws from that. ``"auto"`` pools below 30 surveys.

    Examples
    --------
    >>> from gblib.inversion import Curve, Surveys, complete
    >>> rng, x = np.random.default_rng(0), np.arange(1.0, 6.0)
    >>> heat, stir = rng.normal(size=(2, 30))
    >>> y = np.outer(2 + 0.3 * heat, x) + rng.normal(0, 0.1, (30, 5))
    >>> surveys = Surveys([x] * 30, y, {"heat": heat, "stir": stir})
    >>> constant = complete(Curve(lambda x, k: k * x), surveys, {"k": 1.0}, criterion=None)
    >>> check = validate(constant, surveys)
    >>> check.p_value < 0.05, check.table["term"][0]
    (True, 'heat')
    """
    if statistic not in _STATISTICS:
        raise ValueError(f"There is no statistic {statistic!r}. {suggest(statistic, _STATISTICS)}")
    model = result._model(surveys)
    if statistic == "auto":
        statistic = "votes" if len(surveys) >= _MANY else "pooled"
    recipes, custom = result._recipes, result._custom
    offered = recipes
    if terms is not None:
        offered = list_recipes(terms, list(surveys.conditions.columns))
        recipes = offered | {term: recipes[term] for _, term in result.labels}
        custom = {**custom, **terms.custom}
    values, to_raw = standardise(evaluate(recipes, surveys.conditions, custom))
    tangent = model.tangent(result._linear(surveys.conditions), model.first)
    size = len(result.links)
    labels = [(name, term) for term in recipes for name in result.links]
    keep = [j for j, own in enumerate(labels) if own[1] in offered or own in result.labels]
    return _test(
        tangent.design(values)[:, keep],
        tangent.z.ravel(),
        groups=np.repeat(np.arange(len(surveys)), size),
        labels=[labels[j] for j in keep],
        fitted=np.array([labels[j] in result.labels for j in keep]),
        units=np.repeat(np.diag(to_raw), size)[keep],
        rest=tangent.rest,
        floor=model.round_off(tangent),
        rows=model.rows,
        draws=draws,
        seed=seed,
        tangent=tangent if statistic == "pooled" else None,
    )


def validate_residuals(
    residuals: ArrayLike,
    conditions: Any,
    *,
    groups: int | ArrayLike = 20,
    sensitivities: Any = None,
    terms: Terms | None = None,
    draws: int = 999,
    seed: int = 0,
) -> Validation:
    """Apply the test of `validate` to the residuals of any model, such as a dynamic one.

    Parameters
    ----------
    residuals
        Measured minus predicted, of shape (N,), for one output.
    conditions
        A table of N rows, matched by position. Its values may change from row to row. A row with
        a NaN here, in the residuals or in the sensitivities is left out.
    groups
        A label for each row, or a number of consecutive blocks; at least six. Groups must be
        nearly independent, so make a block several times longer than the residuals' memory.
    sensitivities
        An optional table of N rows: the prediction's derivative by each fitted parameter. The
        test then allows for their fit, and also asks whether each depends on the conditions. It
        always asks this of an added constant, which it calls the parameter ``"offset"``.
    terms, draws, seed
        As in `validate`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> weather = pd.DataFrame(rng.normal(size=(400, 2)), columns=["wind", "sun"])
    >>> check = validate_residuals(0.5 * weather["sun"] + rng.normal(size=400), weather)
    >>> check.p_value, check.table["term"][0]
    (0.001, 'sun')
    """
    y = floats(residuals)
    if y.ndim != 1 or np.isinf(y).any():
        raise ValueError(f"residuals has shape {y.shape}. Give one output's, with no infinity.")
    table = condition_table(conditions, gaps=True)
    slopes = pd.DataFrame(index=range(len(y))) if sensitivities is None else sensitivities
    slopes = condition_table(slopes, gaps=True)
    blocks = np.ndim(groups) == 0
    if blocks and not (isinstance(groups, numbers.Integral) and int(groups) > 0):
        raise ValueError(f"groups is {groups!r}. Give a number of blocks, or a label for each row.")
    codes = np.zeros(len(y), int) if blocks else pd.factorize(np.asarray(groups))[0]
    for name, given in (("conditions", table), ("sensitivities", slopes), ("groups", codes)):
        if len(given) != len(y):
            raise ValueError(f"{name} has {len(given)} rows for {len(y)} residuals. Match them.")
    kept = ~np.isnan(np.column_stack([y, table, slopes])).any(axis=1) & (codes >= 0)
    rows = int(kept.sum())
    if not rows:
        raise ValueError("Every row has a missing value. Leave out the emptiest column.")
    codes = np.arange(rows) * np.asarray(groups) // rows if blocks else codes[kept]
    terms = terms or Terms()
    recipes = list_recipes(terms, list(table.columns))
    values, to_raw = standardise(evaluate(recipes, table[kept], terms.custom))
    M = np.column_stack([np.ones(rows), slopes[kept]])
    names = ["added offset" if "offset" in slopes else "offset", *slopes.columns]
    labels = [(name, term) for term in recipes for name in names]
    order = np.argsort(codes, kind="stable")
    return _test(
        (values[:, :, None] * M[:, None, :]).reshape(rows, -1)[order],
        y[kept][order],
        groups=codes[order],
        labels=labels,
        fitted=np.arange(len(labels)) < len(names),
        units=np.repeat(np.diag(to_raw), len(names)),
        rest=0.0,
        floor=1e-24 * float(y[kept] @ y[kept]) + 1e-300,
        rows=rows,
        draws=draws,
        seed=seed,
    )


def _test(
    X: np.ndarray,
    y: np.ndarray,
    *,
    groups: np.ndarray,
    labels: list[tuple[str, str]],
    fitted: np.ndarray,
    units: np.ndarray,
    rest: float,
    floor: float,
    rows: int,
    draws: int,
    seed: int,
    tangent: Tangent | None = None,
) -> Validation:
    """Test the columns of X that are not ``fitted``: by votes, or pooled if given the ``tangent``.

    Each group's rows lie together.
    """
    whole("draws", draws, 19)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    if len(starts) < _FEWEST:
        raise ValueError(
            f"With {len(starts)} surveys or groups the test could never reject. "
            f"Give at least {_FEWEST}."
        )
    Q = decompose(X[:, fitted])[0]
    r, free = y - Q @ (Q.T @ y), X - Q @ (Q.T @ X)
    squares = (free**2).sum(axis=0)
    new = np.flatnonzero(~fitted & (squares > DEPENDENT**2 * (X**2).sum(axis=0)))
    if not new.size:
        raise ValueError(
            "No term is left to test: each is in the model or does not vary. Offer more, such as "
            "terms=Terms(squares=True, products=True)."
        )
    free, squares = free[:, new], squares[new]
    rss = float(r @ r) + rest

    rng = np.random.default_rng(seed)
    if tangent is None:
        t, detectable = votes(Q, free, r, starts, floor, rng, draws)
    else:
        t, detectable = pooled(tangent, X, fitted, new, rows, floor, rng, draws)
    largest = np.abs(t).max(axis=1)
    p_values = (largest[:, None] >= np.abs(t[0]) * (1 - 1e-9)).mean(axis=0)
    if rss <= rows * floor:
        p_values[:] = 1

    slopes = r @ free / squares
    fall = 1 - np.sqrt(np.maximum(1 - slopes**2 * squares / (rss + floor), 0))
    unseen = 1 - np.sqrt((rss + floor) / (rss + floor + detectable**2 * squares))
    order = np.lexsort((-fall, p_values))
    columns = {
        "parameter": [labels[j][0] for j in new[order]],
        "term": [labels[j][1] for j in new[order]],
        "coefficient": (slopes * units[new])[order],
        "t": t[0, order],
        "p_value": p_values[order],
        "fall": fall[order],
        "detectable": (detectable * np.abs(units[new]))[order],
    }
    rmse, refitted = np.sqrt(np.array([y @ y + rest, rss]) / rows).tolist()
    table = pd.DataFrame(columns)
    return Validation(
        float(p_values.min()), table, rmse, refitted, len(starts), float(np.median(unseen))
    )
