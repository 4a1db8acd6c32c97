"""Candidate terms: the conditions and their transforms."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gblib._errors import listed
from gblib._names import suggest

CONSTANT = "1"
Custom = Mapping[str, Callable[[pd.DataFrame], ArrayLike]]
Recipes = dict[str, list[str]]  # A term's name -> its kind, then the conditions that it needs.


@dataclass(frozen=True)
class Terms:
    """The terms on offer to every parameter, beside a constant. They keep the conditions' units.

    Parameters
    ----------
    linear, squares, products, logs
        True for all conditions, or a list of names. The terms are called ``flow``, ``flow^2``,
        ``flow*water`` and ``log(flow)``. A square or product is nearly proportional to a condition
        that varies little about its mean, so centre such conditions first.
    custom
        Your own terms: a name, and a function of the table of conditions that works row by row.

    Examples
    --------
    >>> terms = Terms(products=True, logs=["flow"], custom={"ratio": lambda c: c.flow / c.water})
    >>> list(terms.table(pd.DataFrame({"flow": [1, 2], "water": [4, 5]})))
    ['1', 'flow', 'water', 'flow*water', 'log(flow)', 'ratio']
    """

    linear: bool | Sequence[str] = True
    squares: bool | Sequence[str] = False
    products: bool | Sequence[str] = False
    logs: bool | Sequence[str] = False
    custom: Custom = field(default_factory=dict)

    def table(self, conditions: pd.DataFrame) -> pd.DataFrame:
        """Return every term's value, with a row for each row of ``conditions``."""
        recipes = list_recipes(self, list(conditions.columns))
        values = evaluate(recipes, conditions, self.custom)
        return pd.DataFrame(values, conditions.index, list(recipes))


def list_recipes(terms: Terms, conditions: list[str]) -> Recipes:
    def chosen(choice: bool | Sequence[str]) -> list[str]:
        if isinstance(choice, bool):
            return conditions if choice else []
        return listed(choice)

    pairs = itertools.combinations(chosen(terms.products), 2)
    entries = [
        (CONSTANT, ["product"]),
        *((name, ["product", name]) for name in chosen(terms.linear)),
        *((f"{name}^2", ["product", name, name]) for name in chosen(terms.squares)),
        *((f"{a}*{b}", ["product", a, b]) for a, b in pairs),
        *((f"log({name})", ["log", name]) for name in chosen(terms.logs)),
        *((name, ["custom"]) for name in terms.custom),
    ]
    recipes: Recipes = {}
    for name, recipe in entries:
        if name in recipes:
            raise ValueError(f"Two terms are called {name!r}. Rename the condition or the term.")
        recipes[name] = recipe
    return recipes


def evaluate(recipes: Recipes, conditions: pd.DataFrame, custom: Custom) -> np.ndarray:
    """Return the terms' values, of shape (rows, terms)."""
    columns = dict(zip(conditions.columns, conditions.to_numpy(float).T, strict=True))
    values = np.ones((len(conditions), len(recipes)))
    with np.errstate(all="ignore"):
        for j, (name, (kind, *needs)) in enumerate(recipes.items()):
            for need in needs:
                if need not in columns:
                    raise ValueError(f"There is no condition {need!r}. {suggest(need, columns)}")
                values[:, j] *= columns[need]
            if kind == "log":
                values[:, j] = np.log(values[:, j])
            elif kind == "custom":
                if name not in custom:
                    raise ValueError(f"The term {name!r} is your own. Pass it to load in custom.")
                own = np.asarray(custom[name](conditions.copy()), float)
                if own.shape != (len(conditions),):
                    raise ValueError(
                        f"The term {name!r} has shape {own.shape}. Return one value for each row."
                    )
                values[:, j] = own
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise ValueError(
            f"The term {list(recipes)[column]!r} is not finite at {conditions.index[row]}. "
            "Leave it out; a logarithm needs positive values."
        )
    return values


def standardise(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return centred and scaled terms, and the matrix that takes their coefficients to raw units.

    The first term is the constant. Any other that does not vary becomes zero.
    """
    mean, std = values.mean(axis=0), values.std(axis=0)
    std[std <= 1e-12 * np.abs(mean)] = np.inf
    mean[0], std[0] = 0, 1
    to_raw = np.diag(1 / std)
    to_raw[0] -= mean / std
    return (values - mean) / std, to_raw
