"""Candidate terms. Each expands to products of factors, and a factor is a plain tuple."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gblib._errors import listed, whole
from gblib._names import suggest

Array = NDArray[np.float64]
Factor = tuple[Any, ...]  # Kind, name, then the kind's own settings.
Term = tuple[Factor, ...]
POSITION = "position"


@dataclass(frozen=True)
class Polynomial:
    """The constant and every product of up to ``degree`` of the variables ``of`` (default: all).

    Examples
    --------
    >>> from gblib.sparse import SparseModel
    >>> run = {"x": [0.9**k for k in range(20)]}
    >>> list(SparseModel(["x"], terms=Polynomial(2), discrete=True).fit(run).coef_.index)
    ['1', 'x', 'x^2']
    """

    degree: int = 2
    of: Sequence[str] | None = None


@dataclass(frozen=True)
class Trigonometric:
    """Sine and cosine of each variable ``of`` (default: all) times each of ``frequencies``.

    A frequency is in radians per unit of its variable, so it changes when the unit does.

    Examples
    --------
    >>> from gblib.sparse import SparseModel
    >>> t = np.linspace(0, 3, 300)
    >>> run = {"t": t, "x": 2 * np.arctan(np.exp(1 - t))}
    >>> SparseModel(["x"], terms=Trigonometric(), time="t").fit(run).equations(3)
    ['d(x)/dt = -1 sin(x)']
    """

    of: Sequence[str] | None = None
    frequencies: Sequence[float] = (1.0,)


@dataclass(frozen=True)
class Derivative:
    """The first or second derivative of the state ``of`` along the model's grid.

    ``flow`` is 1 for a stream that moves up the grid and -1 for one that moves down it. The
    difference then leans upstream, which keeps a simulation of transport stable.

    Examples
    --------
    >>> from gblib.sparse import SparseModel
    >>> t, z = np.linspace(0, 1, 100), np.linspace(0, 6, 200)
    >>> wave = {"t": t, "c": np.sin(z - 2 * t[:, None])}
    >>> SparseModel(["c"], terms=Derivative("c", flow=1), time="t", grid=z).fit(wave).equations(2)
    ['d(c)/dt = -2 c_x']
    """

    of: str
    order: int = 1
    flow: int = 0


@dataclass(frozen=True)
class Custom:
    """A term of your own: ``function`` maps the variables, by name, to an array of their shape.

    Examples
    --------
    >>> Custom("√level", lambda v: v["level"] ** 0.5).name
    '√level'
    """

    name: str
    function: Callable[[Mapping[str, Array]], Any]


class Product:
    """Every product of one term from each factor. A factor is a variable's name or a term.

    Examples
    --------
    >>> Product("speed", Derivative("solid", flow=1))
    Product('speed', Derivative(of='solid', order=1, flow=1))
    """

    def __init__(self, *factors: Candidate) -> None:
        self.factors = factors

    def __repr__(self) -> str:
        return f"Product({', '.join(map(repr, self.factors))})"


Candidate = str | Polynomial | Trigonometric | Derivative | Custom | Product


def expand(
    candidate: Candidate, variables: Sequence[str], spatial: bool, custom: dict[str, Callable]
) -> list[Term]:
    """Return a candidate's terms, and put the functions that they need into ``custom``."""

    def known(names: Any) -> list[str]:
        allowed = [*variables, POSITION] if spatial else variables
        names = listed(variables if names is None else names)
        for name in names:
            if name not in allowed:
                raise ValueError(f"A term uses {name!r}, no variable. {suggest(name, allowed)}")
        return names

    match candidate:
        case str():
            return [(("value", known(candidate)[0]),)]
        case Polynomial(degree, of):
            whole("degree", degree, 0)
            values = [("value", name) for name in known(of)]
            return [
                term
                for power in range(degree + 1)
                for term in itertools.combinations_with_replacement(values, power)
            ]
        case Trigonometric(of, frequencies):
            return [
                ((kind, name, float(frequency)),)
                for name in known(of)
                for frequency in listed(frequencies)
                for kind in ("sin", "cos")
            ]
        case Derivative(of, order, flow):
            if not spatial:
                raise ValueError("A Derivative term needs positions. Give the model a grid.")
            if order not in (1, 2) or flow not in (-1, 0, 1):
                raise ValueError(f"Cannot make {candidate}. Give order 1 or 2 and flow -1, 0 or 1.")
            return [(("derivative", known(of)[0], order, flow if order == 1 else 0),)]
        case Custom(name, function):
            if custom.setdefault(name, function) is not function:
                raise ValueError(f"Two custom terms are named {name!r}. Rename one.")
            return [(("custom", name),)]
        case Product():
            parts = [expand(part, variables, spatial, custom) for part in candidate.factors]
            return [sum(choice, ()) for choice in itertools.product(*parts)]
    raise ValueError(
        f"{candidate!r} is not a term. Give a variable's name, or a Polynomial, Trigonometric, "
        "Derivative, Product or Custom."
    )


def rebuild(term: Term, custom: Mapping[str, Callable]) -> Candidate:
    """Return a candidate that offers a saved term again; a sine comes back with its cosine."""
    factors: list[Candidate] = []
    for kind, name, *settings in term:
        if kind == "value":
            factors.append(name)
        elif kind == "derivative":
            factors.append(Derivative(name, *settings))
        elif kind == "custom":
            factors.append(Custom(name, custom[name]))
        else:
            factors.append(Trigonometric([name], settings))
    return Product(*factors)


def label(term: Term, centres: Mapping[str, float]) -> str:
    """Return a term as it is printed."""
    words = []
    for (kind, name, *settings), power in Counter(term).items():
        if kind == "value" and (centre := centres.get(name)):
            name = f"({name} {'-' if centre > 0 else '+'} {abs(centre):.6g})"
        elif kind in ("sin", "cos"):
            name = f"{kind}({name})" if settings[0] == 1 else f"{kind}({settings[0]:g} {name})"
        elif kind == "derivative":
            name = f"{name}_{'x' * settings[0]}"
        words.append(name if power == 1 else f"{name}^{power}")
    return " ".join(words) or "1"


def stencil(grid: Array, order: int, flow: int) -> Array:
    """Return the matrix that differentiates a field on ``grid``, which may be uneven."""
    matrix = np.zeros((len(grid), len(grid)))
    for point in range(len(grid)):
        first = min(max(point - 1 - (flow > 0), 0), len(grid) - 3)
        last = max(min(point + 1 + (flow < 0), len(grid) - 1), 2)
        offsets = grid[first : last + 1] - grid[point]
        width = np.ptp(offsets)
        moments = np.vander(offsets / width, increasing=True).T
        wanted = math.factorial(order) * np.eye(len(offsets))[order]
        matrix[point, first : last + 1] = np.linalg.solve(moments, wanted) / width**order
    return matrix
