"""Model completion: the paper's section 4, iterated and followed by a nonlinear fit."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from gblib._errors import listed, whole
from gblib._names import suggest
from gblib.inversion._model import LINKS, Model, Residual, Tangent
from gblib.inversion._result import Completion
from gblib.inversion._search import LOOSE, TIGHT, Search, decompose
from gblib.inversion._selection import price
from gblib.inversion._surveys import Surveys
from gblib.inversion._terms import CONSTANT, Terms, evaluate, list_recipes, standardise

Choice = Mapping[str, str | Sequence[str]]
_METHODS = ("steps", "ridge", "nonlinear")


class InversionWarning(UserWarning):
    """A completion did not converge, or the surveys do not determine all of its coefficients.

    Examples
    --------
    To make it an error:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=InversionWarning):
    ...     warnings.warn("Check this.", InversionWarning)
    Traceback (most recent call last):
    gblib.inversion._complete.InversionWarning: Check this.
    """


def complete(
    residual: Residual,
    surveys: Surveys,
    start: Mapping[str, float],
    *,
    links: Mapping[str, str] | None = None,
    terms: Terms | None = None,
    force: Choice | None = None,
    forbid: Choice | None = None,
    criterion: str | float | None = "ebic",
    scatter: bool = False,
    method: str = "steps",
    sigma: float = 0.1,
    max_iter: int = 50,
    vectorized: bool = False,
) -> Completion:
    """Find which conditions each parameter depends on, and fit the model (equations 7 to 10).

    After a fit with the forced terms alone, it linearises, selects terms by linear regression and
    takes a damped step, until the terms settle. Nonlinear least squares then refines them.

    Parameters
    ----------
    residual
        ``m(f, p, q)`` in plain NumPy: one survey's residuals, from its feed, its product and an
        array of parameters in the order of ``start``. `Curve` makes one from ``y = g(x, *q)``.
    surveys
        The data. A survey may have fewer residuals than there are parameters.
    start
        Each parameter's name and a rough value, in its own units.
    links
        ``"log"`` for a positive parameter and ``"logit"`` for one between 0 and 1. It is then the
        logarithm or logit that is linear in the terms.
    terms
        The candidates. By default, each condition as it stands.
    force, forbid
        For a parameter's name, terms that it must or must not have, or ``"all"``. Every parameter
        has a constant, and forcing a term overrides ``"all"`` in ``forbid``.
    criterion
        ``"ebic"``, ``"bic"``, ``"aic"`` or a price, as in `select`. None fits only forced terms.
    scatter
        Allow for whole surveys that depart from the model together, as measured ones usually do.
        Terms are then judged against the scatter between surveys, and the standard errors treat
        each survey as one observation. It needs a few dozen surveys to find weak terms.
    method
        ``"steps"`` selects by forward and backward steps, and ``"ridge"`` by the ridge route with
        penalty ``sigma``. ``"nonlinear"`` does without inversion: it fits every model that the
        steps try, which is far slower and serves as a check.
    max_iter
        The most linearisations to spend on selection.
    vectorized
        Call ``residual`` once for all surveys, which must be of one size. ``f``, ``p`` and the
        result gain a first axis of surveys, and ``q`` has shape (parameters, surveys, 1).

    Warns
    -----
    InversionWarning
        If the terms do not settle, the last fit does not converge or a coefficient is not
        determined. A singular start or a cycle that was dealt with appears only in ``notes``.

    Examples
    --------
    >>> from gblib.inversion import Curve, Surveys
    >>> rng, time = np.random.default_rng(0), np.arange(1.0, 9.0)
    >>> heat, stir = rng.normal(size=(2, 20))
    >>> left = np.exp(-np.outer(0.2 * np.exp(0.5 * heat), time)) + rng.normal(0, 0.01, (20, 8))
    >>> surveys = Surveys([time] * 20, left, {"heat": heat, "stir": stir})
    >>> decay = Curve(lambda t, rate: np.exp(-rate * t))
    >>> result = complete(decay, surveys, {"rate": 1.0}, links={"rate": "log"})
    >>> result.selected
    {'rate': ['heat']}
    >>> result.parameters({"heat": 0.0}).round(2)
       rate
    0   0.2
    """
    if method not in _METHODS:
        raise ValueError(f"There is no method {method!r}. {suggest(method, _METHODS)}")
    if scatter and method == "nonlinear":
        raise ValueError('scatter needs the linearised model. Use method="steps" or "ridge".')
    whole("max_iter", max_iter, 1)
    if not isinstance(surveys, Surveys):
        raise ValueError(f"surveys is a {type(surveys).__name__}. Use Surveys.from_table.")
    kinds, origin = _origin(start, links or {})
    names, terms = list(start), terms or Terms()
    recipes = list_recipes(terms, list(surveys.conditions.columns))
    values, to_raw = standardise(evaluate(recipes, surveys.conditions, terms.custom))
    forced, allowed = _columns(force or {}, forbid or {}, names, list(recipes))
    scales = np.where((np.array(kinds) == "identity") & (origin != 0), np.abs(origin), 1.0)
    model = Model(residual, surveys, kinds, scales, vectorized, np.tile(origin, (len(surveys), 1)))
    if model.rows <= len(forced):
        raise ValueError(
            f"{model.rows} residuals are too few for {len(forced)} constants and forced terms. "
            "Add surveys or force less."
        )
    if scatter and len(surveys) < 3:
        raise ValueError(f"scatter needs at least 3 surveys, not {len(surveys)}. Add some.")

    search = Search(model, values, origin, forced, allowed)
    columns, status, notes = tuple(forced), "settled", []
    point = search.fit(search.start, columns, LOOSE)
    if criterion is not None:
        candidates = len(allowed) - len(forced)
        cost = price(criterion, model.rows, candidates)
        if method == "nonlinear":
            point, columns = search.refit_each(point, cost)
        else:
            if search.singular(point):
                point = search.fit(search.start, tuple(allowed), LOOSE, 10, least_damping=1e-2)
                notes.append(
                    "The regression was singular at the start, so damped steps on all terms came "
                    "first. Other terms may fit as well as these."
                )
            penalty = sigma if method == "ridge" else None
            if scatter:  # Plain passes come first, so that real effects do not pass for scatter.
                point = search.invert(point, cost, penalty, 3, rough=True)[0]
                cost = price(criterion, len(surveys), candidates)
            point, columns, status = search.invert(point, cost, penalty, max_iter, scatter=scatter)
    point = search.fit(point, columns, TIGHT)
    if status == "cycled":
        notes.append("The selection cycled. The best of the sets of terms it visited was kept.")

    size, keep = len(names), list(columns)
    labels = [(name, term) for term in recipes for name in names]
    raw = np.kron(to_raw, np.eye(size))[np.ix_(keep, keep)]
    estimates = raw @ point.a[keep]
    estimates[:size] += origin
    covariance = _covariance(point.tangent, values, keep, raw, model.rows, scatter)
    problems = []
    if status == "unsettled":
        problems.append(f"The terms did not settle in {max_iter} linearisations. Raise max_iter.")
    if not point.converged:
        status = "unsettled"
        problems.append("The last fit did not converge. Try another start, or links.")
    if loose := [labels[keep[j]] for j in np.flatnonzero(np.isnan(np.diag(covariance)))]:
        listed = ", ".join(name if t == CONSTANT else f"{t} in {name}" for name, t in loose)
        problems.append(
            f"The surveys do not determine {listed}. Fix a parameter, force fewer terms or try "
            "another start."
        )
    for problem in problems:
        warnings.warn(problem, InversionWarning, stacklevel=2)
    return Completion(
        links=dict(zip(names, kinds, strict=True)),
        labels=[labels[j] for j in keep],
        estimates=estimates,
        covariance=covariance,
        rmse=float(np.sqrt(point.tangent.rss / model.rows)),
        rows=model.rows,
        status=status,
        notes=notes + problems,
        evaluations=model.evaluations,
        _steps=[
            ([labels[j] for j in own[size:]], float(np.sqrt(rss / model.rows)), share)
            for own, rss, share in search.history
        ],
        _recipes=recipes,
        _scales=scales,
        _vectorized=vectorized,
        _residual=residual,
        _custom=terms.custom,
    )


def _origin(start: Mapping[str, float], links: Mapping[str, str]) -> tuple[list[str], np.ndarray]:
    if not isinstance(start, Mapping) or not start:
        raise ValueError(f'start is {start!r}. Give names and values, such as {{"rate": 1.0}}.')
    for name, link in links.items():
        if name not in start:
            raise ValueError(f"links names no parameter {name!r}. {suggest(name, start)}")
        if link not in LINKS:
            raise ValueError(f"There is no link {link!r}. {suggest(link, LINKS)}")
    kinds, origin = [links.get(name, "identity") for name in start], []
    for (name, value), kind in zip(start.items(), kinds, strict=True):
        with np.errstate(all="ignore"):
            number = isinstance(value, numbers.Real)
            origin.append(LINKS[kind][0](float(value)) if number else np.nan)
        if not np.isfinite(origin[-1]):
            wanted = {"log": "above 0", "logit": "between 0 and 1"}.get(kind, "that is finite")
            raise ValueError(f"The start of {name!r} is {value!r}. Give a number {wanted}.")
    return kinds, np.array(origin)


def _columns(
    force: Choice, forbid: Choice, names: list[str], terms: list[str]
) -> tuple[list[int], list[int]]:
    """Return the forced and the allowed columns of the stacked matrix."""

    def columns_of(choice: Choice) -> set[int]:
        columns = set()
        for name, own in choice.items():
            if name not in names:
                raise ValueError(f"There is no parameter {name!r}. {suggest(name, names)}")
            for term in terms[1:] if own == "all" else listed(own):
                if term not in terms:
                    raise ValueError(f"There is no term {term!r}. {suggest(term, terms)}")
                columns.add(terms.index(term) * len(names) + names.index(name))
        return columns

    forced = columns_of(force) | set(range(len(names)))
    for j in forced & columns_of({name: own for name, own in forbid.items() if own != "all"}):
        raise ValueError(
            f"The term {terms[j // len(names)]!r} of {names[j % len(names)]!r} is both forced and "
            "forbidden; constants are always forced. Remove it from forbid."
        )
    return sorted(forced), sorted(set(range(len(terms) * len(names))) - columns_of(forbid) | forced)


def _covariance(
    tangent: Tangent, terms: np.ndarray, keep: list[int], raw: np.ndarray, rows: int, scatter: bool
) -> np.ndarray:
    """Return the covariance in raw units, with NaN for coefficients that are not determined."""
    U, s, Vt, lengths = decompose(tangent.design(terms)[:, keep])
    to_raw = raw / lengths
    root = to_raw @ Vt.T / s
    if scatter:
        # The jackknife over surveys. Unlike the plain sandwich, it is not too small for few.
        blocks = U.reshape(*tangent.z.shape, -1)
        left = np.eye(blocks.shape[1]) - blocks @ blocks.mT
        inflated = np.linalg.pinv(left, rcond=1e-9, hermitian=True) @ tangent.z[:, :, None]
        root = root @ (blocks.mT @ inflated)[:, :, 0].T * np.sqrt(1 - 1 / len(blocks))
    else:
        root = root * np.sqrt(tangent.rss / (rows - len(s)))
    covariance = root @ root.T
    total = (to_raw**2).sum(axis=1)
    loose = ((to_raw @ Vt.T) ** 2).sum(axis=1) <= (1 - 1e-8) * total
    covariance[loose] = covariance[:, loose] = np.nan
    return covariance
