"""What every competing model can do, and how it is saved."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Saved:
    """A dataclass that goes to JSON and back by its fields. Only its subclasses can be restored."""

    kinds: ClassVar[dict[str, type[Saved]]] = {}

    def __init_subclass__(cls) -> None:
        Saved.kinds[cls.__name__] = cls

    def to_json(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        values = {field.name: _plain(getattr(self, field.name)) for field in fields}
        return {"$model": type(self).__name__, **values}


class Predictor(Saved):
    def predict(self, run: pd.DataFrame) -> Array:
        """Return (rows, targets). No row's value may depend on a later row."""
        raise NotImplementedError


def remembering(method: Callable[[Any, pd.DataFrame], Array]) -> Callable[[Any, Any], Array]:
    """Keep a method's result for each run, where many competing models ask for the same."""

    @functools.wraps(method)
    def remembered(self: Any, run: pd.DataFrame) -> Array:
        made = vars(self).setdefault("_made", {})
        if id(run) not in made:
            made[id(run)] = run, method(self, run)  # Holding the run keeps its id its own.
        return made[id(run)][1]

    return remembered


def restore(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(restore, value))
    if isinstance(value, dict) and "$array" in value:
        return np.array(value["$array"], float).reshape(value["shape"])
    if isinstance(value, dict) and "$model" in value:
        fields = {name: restore(item) for name, item in value.items() if name != "$model"}
        return Saved.kinds[value["$model"]](**fields)
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"$array": value.ravel(), "shape": value.shape}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.to_json() if isinstance(value, Saved) else value


def standardised(run: pd.DataFrame, names: list[str], mean: Array, scale: Array) -> Array:
    """The columns in units of their training spread. A gap holds the value before it."""
    return np.nan_to_num((run[names].ffill().to_numpy(float) - mean) / scale)


def moments(runs: list[pd.DataFrame], names: list[str]) -> tuple[Array, Array]:
    table = pd.concat(runs)[names]
    scale = table.std().to_numpy(float)
    return np.nan_to_num(table.mean().to_numpy(float)), np.where(scale > 0, scale, 1.0)


def delayed(values: Array, lag: int) -> Array:
    """Each row's value ``lag`` rows earlier. A run is taken to have been still before."""
    return values[np.maximum(np.arange(len(values)) - lag, 0)]


def ridge_path(X: Array, Y: Array, penalties: tuple[float, ...]) -> list[Array]:
    """Ridge coefficients for each penalty per row. One factorisation serves them all."""
    values, vectors = np.linalg.eigh(X.T @ X)
    values, projected = np.maximum(values, 0)[:, None], vectors.T @ (X.T @ Y)
    return [vectors @ (projected / (values + penalty * len(X))) for penalty in penalties]
