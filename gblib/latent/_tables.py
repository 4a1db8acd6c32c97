"""Turn what a user passes into float arrays, or say what is wrong with it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import floats
from gblib._names import suggest


def is_several(X: Any) -> bool:
    """Tell a list of tables from one table written as a list of rows."""
    return isinstance(X, list | tuple) and len(X) > 0 and np.ndim(X[0]) == 2


def column_names(table: Any) -> list[str] | None:
    """Return a table's column names, if it has distinct ones that are all text."""
    names = list(table.columns) if isinstance(table, pd.DataFrame) else []
    usable = names and all(isinstance(n, str) for n in names) and len(set(names)) == len(names)
    return names if usable else None


def to_array(
    table: Any, what: str, names: Sequence[str] | None = None, width: int | None = None
) -> np.ndarray:
    """Return a (rows, columns) array. A data frame's columns are picked by ``names``."""
    if isinstance(table, pd.Series):
        table, names = table.to_frame(what), None
    if isinstance(table, pd.DataFrame):
        if names is not None:
            for name in names:
                if name not in table.columns:
                    raise ValueError(f"{what} lacks {name!r}. {suggest(name, table.columns)}")
            table = table[list(names)]
        for label, column in table.items():
            if column.dtype.kind in "Mmc" or not _numeric(column):
                raise ValueError(
                    f"Column {label!r} of {what} holds {column.dtype}, not real numbers. "
                    "Convert it or leave it out."
                )
        table = table.to_numpy(dtype=float, na_value=np.nan)
    try:
        array: np.ndarray = floats(table)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} is not a table of numbers ({error}). Use NaN for gaps.") from None
    if array.ndim == 1 and what != "X":
        array = array[:, None]
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"{what} has shape {array.shape}. Give one row per sample, in 2-D.")
    if width is not None and array.shape[1] != width:
        raise ValueError(f"{what} has {array.shape[1]} columns, not {width}. Give the same ones.")
    if np.isinf(array).any():
        row, column = np.argwhere(np.isinf(array))[0]
        raise ValueError(f"{what} is infinite in row {row}, column {column}. Use NaN for gaps.")
    return array


def check_aligned(X: Any, y: Any, what: str) -> None:
    """Refuse outputs that do not pair up row by row with the inputs."""
    if len(X) != len(y):
        raise ValueError(
            f"X has {len(X)} rows and {what} has {len(y)}. Give one row for each sample, with NaN "
            "where there is no reading."
        )
    indexed = isinstance(X, pd.DataFrame) and isinstance(y, pd.DataFrame | pd.Series)
    if indexed and not X.index.equals(y.index):
        raise ValueError(f"X and {what} have different indexes. Use {what}.reindex(X.index).")


def _numeric(column: pd.Series) -> bool:
    try:
        column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        return False
    return True
