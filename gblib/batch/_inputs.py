"""Check and order what a user gives a campaign."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import floats
from gblib._names import suggest
from gblib.batch._region import Array


def numeric(values: Any, what: str) -> Array:
    try:
        if isinstance(values, pd.Series):
            if values.dtype.kind in "mM":
                raise TypeError
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return floats(values).copy()
    except (TypeError, ValueError):
        raise ValueError(f"{what} must hold only numbers. Correct it or leave it out.") from None


def history(recipes: Any, results: Any) -> tuple[list[str], str, Array, Array]:
    """Return the recipe's names, the result's name, and the complete rows of both."""
    label = str(getattr(results, "name", None) or "result")
    if isinstance(results, str):
        columns = list(getattr(recipes, "columns", []))
        if results not in columns:
            raise ValueError(f"The table has no column {results!r}. {suggest(results, columns)}")
        label, results, recipes = results, recipes[results], recipes.drop(columns=results)
    if isinstance(recipes, pd.DataFrame):
        if isinstance(results, pd.Series) and not results.index.equals(recipes.index):
            raise ValueError("recipes and results have different row labels. Use one table.")
        names = [str(name) for name in recipes.columns]
        U = np.array([numeric(x, f"The column {name!r}") for name, x in recipes.items()]).T
    else:
        U = numeric(recipes, "recipes")
        names = [f"u{j + 1}" for j in range(U.shape[-1] if U.ndim else 0)]
    y = numeric(results, f"The column {label!r}")
    if U.ndim != 2 or not U.size or y.shape != U.shape[:1]:
        raise ValueError(
            f"The recipes have shape {U.shape} and the results {y.shape}. Give one row of "
            "settings and one result for each past batch."
        )
    if len({*names, label}) <= len(names):
        raise ValueError(f"A name occurs twice in {[*names, label]}. Rename or drop a column.")
    complete = np.isfinite(U).all(axis=1) & np.isfinite(y)
    if complete.sum() < 4:
        raise ValueError(f"Only {complete.sum()} past batches are complete. Give at least 4.")
    if not complete.all():
        warnings.warn(
            f"{(~complete).sum()} of {len(y)} past batches have a missing value and are left out.",
            stacklevel=3,
        )
    U, y = np.ascontiguousarray(U[complete]), y[complete]
    if not np.ptp(y) or not np.ptp(U, axis=0).any():
        raise ValueError("The past recipes or results are all equal. Add batches that differ.")
    return names, label, U, y


def by_name(given: Any, names: list[str], what: str, default: Array | None = None) -> Array:
    """Order a mapping by ``names``, filling in from ``default``. Pass anything else through."""
    if isinstance(given, pd.DataFrame):
        given = dict(zip(given.index, given.to_numpy(), strict=True))
    if not isinstance(given, Mapping | pd.Series):
        return numeric(given, what)
    entries = {str(name): value for name, value in given.items()}
    for name in entries:
        if name not in names:
            raise ValueError(f"{what} names {name!r}, which is no setting. {suggest(name, names)}")
    if default is not None:
        entries = dict(zip(names, default, strict=True)) | entries
    if missing := [name for name in names if name not in entries]:
        raise ValueError(f"{what} lacks {', '.join(missing)}. Give every setting.")
    if len({np.shape(value) for value in entries.values()}) > 1:
        raise ValueError(f"{what} mixes pairs and single numbers. See the help of Campaign.")
    return numeric([entries[name] for name in names], what)


def recipe(given: Any, names: list[str], what: str, default: Array | None = None) -> Array:
    values = by_name(given, names, what, default)
    if values.shape != (len(names),) or not np.isfinite(values).all():
        raise ValueError(f"{what} must hold one finite number for each of {', '.join(names)}.")
    return values


def box(limits: Any, names: list[str], U: Array) -> Array:
    """Return (low, high) for each column. What is not given is the range of the history."""
    seen = np.column_stack([U.min(axis=0), U.max(axis=0)])
    pairs = seen if limits is None else by_name(limits, names, "limits", seen)
    if pairs.shape not in ((2,), seen.shape):
        raise ValueError("limits must be one pair (low, high), or a pair for each setting.")
    pairs = np.broadcast_to(pairs, seen.shape)
    for name, (low, high) in zip(names, pairs, strict=True):
        if not -np.inf < low <= high < np.inf:
            raise ValueError(
                f"The limits of {name} are {low:g} and {high:g}. Give finite numbers, low first."
            )
    return pairs


def total(given: Any, weights: Any, names: list[str], pairs: Array) -> tuple[Array, Array]:
    """Return the weights and the limits of the total, which the box must be able to reach."""
    if given is None:
        if weights is not None:
            raise ValueError("weights only define the total. Give total=(low, high) too.")
        return np.zeros(len(names)), np.zeros(2)
    if weights is None or np.isscalar(weights):
        weights = [1.0 if weights is None else weights] * len(names)
    weights, ends = recipe(weights, names, "weights", np.zeros(len(names))), numeric(given, "total")
    if ends.shape != (2,) or not ends[0] <= ends[1]:
        raise ValueError(f"total is {given!r}. Give (low, high); one may be infinite.")
    least, most = np.sort(weights[:, None] * pairs, axis=1).sum(axis=0)
    slack = 1e-12 * max(abs(least), abs(most))
    if ends[0] > most + slack or ends[1] < least - slack:
        raise ValueError(
            f"No recipe has a total from {ends[0]:g} to {ends[1]:g}: within the limits it runs "
            f"from {least:g} to {most:g}. Widen one of them, or check the weights."
        )
    return weights, ends
