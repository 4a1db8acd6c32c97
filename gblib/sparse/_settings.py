"""Check a sparse model's settings, and turn them into variables and terms."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from gblib._errors import listed, whole
from gblib._names import suggest
from gblib.sparse._equations import Layout
from gblib.sparse._terms import POSITION, Polynomial, Term, expand


class Settings(Protocol):
    """The arguments of a `SparseModel`, as the user gave them and not yet checked."""

    states: Any
    inputs: Any
    time: Any
    terms: Any
    window: Any
    lags: Any
    grid: Any
    held: Any
    discrete: Any


def make_layout(model: Settings) -> Layout:
    """Check the settings of a model, and return its variables."""
    states, inputs = listed(model.states), listed(model.inputs)
    names = states + inputs
    if not states or len(set(names)) < len(names):
        raise ValueError(f"Got states {states} and inputs {inputs}. Name a state, none twice.")
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"The columns {names} are not all named by text. Rename them.")
    if not isinstance(model.time, str) and not (
        isinstance(model.time, numbers.Real) and 0 < float(model.time) < np.inf
    ):
        raise ValueError(f"time is {model.time!r}. Give a column's name or a positive step.")
    whole("window", model.window, 1)
    lags = dict(model.lags) if isinstance(model.lags, Mapping) else dict.fromkeys(names, model.lags)
    for name, lag in lags.items():
        if name not in names:
            raise ValueError(f"lags names {name!r}, no variable. {suggest(name, names)}")
        if not isinstance(lag, numbers.Integral) or lag < 0 or (lag and not model.discrete):
            raise ValueError(f"A lag is {lag!r}. Lags are whole numbers and need discrete=True.")
    grid = None if model.grid is None else np.array(model.grid, dtype=float)
    if grid is not None:
        if grid.ndim != 1 or len(grid) < 3 or not (np.diff(grid) > 0).all():
            raise ValueError("grid is not a rising list of positions. Give at least three.")
        if POSITION in names:
            raise ValueError(f"With a grid, {POSITION!r} means the grid. Rename the column.")
    held = {name: listed(points) for name, points in (model.held or {}).items()}
    for name, points in held.items():
        if name not in states:
            raise ValueError(f"held names {name!r}, no state. {suggest(name, states)}")
        if grid is None or not all(p in range(-len(grid), len(grid)) for p in points):
            raise ValueError(f"held is {points} for {name!r}. Give indices into the grid.")
    return Layout(states, inputs, lags, grid, held, bool(model.discrete))


def make_terms(
    model: Settings, layout: Layout
) -> tuple[list[Term], list[Any], dict[str, Callable]]:
    """Return all terms, the indices offered to each state, and the custom functions."""
    given = Polynomial(2) if model.terms is None else model.terms
    by_state = given if isinstance(given, Mapping) else dict.fromkeys(layout.states, given)
    if set(by_state) != set(layout.states):
        raise ValueError(f"terms covers {list(by_state)}. Give a list for each state instead.")
    custom: dict[str, Callable] = {}
    terms: dict[Term, Term] = {}  # Keyed by sorted factors, so that x y and y x are one term.
    offered = []
    for state in layout.states:
        own = {}
        for candidate in listed(by_state[state]):
            for term in expand(candidate, layout.variables, layout.grid is not None, custom):
                own[tuple(sorted(term))] = terms.setdefault(tuple(sorted(term)), term)
        if not own:
            raise ValueError(f"No terms are offered for {state!r}. Give at least one.")
        place = {key: j for j, key in enumerate(terms)}
        offered.append(np.array([place[key] for key in own]))
    return list(terms.values()), offered, custom
