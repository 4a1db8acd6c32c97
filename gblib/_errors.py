"""What several methods raise, and their checks on plain arguments."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Iterable, Iterator
from typing import Any


class SimulationError(ValueError):
    """A simulation could not go on.

    Attributes
    ----------
    time : float
        The first time at which there is no sound result, in the model's unit.
    cause : str
        ``"diverged"``, ``"no root"`` (an implicit step), ``"not finite"`` (the user's function or
        its derivative) or ``"limit"`` (a state left its ``limits``).

    Examples
    --------
    >>> from gblib.dynamics import Model
    >>> tank = Model(lambda x, u, p: -1.0, ["level"], limits={"level": (0, 5)})
    >>> try:
    ...     tank.step([1.0], [], 2.0)
    ... except SimulationError as error:
    ...     print(error.cause, error.time)
    limit 2.0
    """

    def __init__(self, message: str, time: float = math.nan, cause: str = "") -> None:
        super().__init__(message)
        self.time, self.cause = time, cause


class ConvergenceWarning(UserWarning):
    """A fit stopped before it reached a minimum. `Fit.reason` says why.

    Examples
    --------
    To make it an error:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=ConvergenceWarning):
    ...     warnings.warn("The fit has not converged.", ConvergenceWarning)
    Traceback (most recent call last):
    gblib._errors.ConvergenceWarning: The fit has not converged.
    """


@contextlib.contextmanager
def naming_run(number: int, count: int) -> Iterator[None]:
    """Say which of several runs a complaint is about, counting from 1."""
    try:
        yield
    except ValueError as error:
        if count > 1 and error.args:
            error.args = (f"In run {number} of {count}: {error.args[0]}", *error.args[1:])
        raise


def floats(values: Any) -> Any:
    """Return an array of floats, with NaN wherever a NumPy mask hides an entry."""
    import numpy as np

    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def whole(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def positive(name: str, value: Any, *, or_zero: bool = False, most: float = math.inf) -> float:
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    number = float(plain) if isinstance(plain, numbers.Real) else math.nan
    if not (0 < number < math.inf or (or_zero and number == 0)) or number > most:
        wanted = "a number, 0 or more" if or_zero else "a positive number"
        limit = f", at most {most:g}" if most < math.inf else ""
        raise ValueError(f"{name} is {value!r}. Give {wanted}{limit}.")
    return number


def listed(items: Any) -> list[Any]:
    """Return a list of ``items``, which may be one name or other thing on its own."""
    return [items] if isinstance(items, str) or not isinstance(items, Iterable) else list(items)
