"""Remove outliers by the three-sigma rule, and say what was removed."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import positive
from gblib._names import suggest

__all__ = ["Cleaned", "three_sigma"]


@dataclass(frozen=True)
class Cleaned:
    """A table after cleaning, in two forms, with the evidence.

    Examples
    --------
    >>> cleaned = three_sigma({"T": [600.0, 601.0] * 10 + [640.0]})
    >>> len(cleaned.kept), len(cleaned.masked), int(cleaned.masked["T"].isna().sum())
    (20, 21, 1)
    """

    kept: pd.DataFrame
    """The rows that hold no outlier, under their original index."""
    masked: pd.DataFrame
    """Every row, with only the outliers set to NaN. This keeps the time step for dynamic models."""
    removed: pd.DataFrame
    """One line per outlier: its ``row`` label, ``column``, ``value`` and distance in ``sigmas``."""
    limits: pd.DataFrame
    """The ``lower`` and ``upper`` limit of each column tested."""


def three_sigma(
    table: Any, columns: Sequence[Hashable] | None = None, *, sigmas: float = 3.0
) -> Cleaned:
    """Find the values far from their column's mean: the Pauta criterion, in one pass.

    The rule also removes about 0.3% of sound Gaussian values, and cannot find anything in ten rows
    or fewer. Missing values are neither counted nor removed.

    Parameters
    ----------
    table
        A data frame, or anything that makes one. It is not changed.
    columns
        The columns to test; by default every numeric one.
    sigmas
        How many sample standard deviations from the mean a value may lie. Infinities never pass.

    Examples
    --------
    >>> cleaned = three_sigma({"T": [600.0, 601.0] * 10 + [640.0]})
    >>> len(cleaned.kept)
    20
    >>> cleaned.removed.round(1)
       row column  value  sigmas
    0   20      T  640.0     4.4
    """
    frame = pd.DataFrame(table)
    positive("sigmas", sigmas)
    if not frame.columns.is_unique:
        raise ValueError("Two columns share a name. Rename one.")
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind in "iuf"]
    names = numeric if columns is None else [columns] if isinstance(columns, str) else [*columns]
    for name in names:
        if name not in numeric:
            raise ValueError(f"There is no numeric column {name!r}. {suggest(name, numeric)}")
    if not names:
        raise ValueError("There is no numeric column to test. Convert the readings to numbers.")

    values = frame[names].to_numpy(dtype=float, na_value=np.nan)
    finite = pd.DataFrame(np.where(np.isinf(values), np.nan, values), columns=names)
    mean, spread = finite.mean(), finite.std()
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = (values - mean.to_numpy()) / spread.to_numpy()
    varies = (finite.max() > finite.min()).to_numpy()
    outlier = (np.abs(distance) > sigmas) & varies | np.isinf(values)

    masked = frame.copy()
    for place in np.flatnonzero(outlier.any(axis=0)):
        masked[names[place]] = np.where(outlier[:, place], np.nan, values[:, place])
    rows, places = np.nonzero(outlier)
    removed = {
        "row": list(frame.index[rows]),
        "column": [names[place] for place in places],
        "value": values[outlier],
        "sigmas": distance[outlier],
    }
    limits = {"lower": mean - sigmas * spread, "upper": mean + sigmas * spread}
    kept = frame[~outlier.any(axis=1)].copy()
    return Cleaned(kept, masked, pd.DataFrame(removed), pd.DataFrame(limits))
