"""The data: one feed, one product and one row of conditions for each survey."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gblib._errors import floats, listed
from gblib._names import suggest


class Surveys:
    """Data sets, each taken at its own operating conditions. Their sizes may differ.

    Parameters
    ----------
    feeds, products
        One array for each survey. The residual function gets them as ``f`` and ``p``.
    conditions
        A table with one row for each survey, in the same order. Its index names the surveys.
    weights
        For each survey, one number or one for each residual. They multiply the residuals, so use
        1/σ. Only their ratios matter. A residual of weight zero counts as not measured.

    Examples
    --------
    >>> surveys = Surveys([[1, 2], [1, 2, 3]], [[2, 4], [3, 6, 9]], {"flow": [10, 15]})
    >>> surveys
    <2 surveys with conditions flow>
    >>> surveys.take([1]).products
    [array([3., 6., 9.])]
    """

    def __init__(
        self,
        feeds: Iterable[ArrayLike],
        products: Iterable[ArrayLike],
        conditions: Any,
        weights: Iterable[ArrayLike] | None = None,
    ) -> None:
        self.conditions, products = condition_table(conditions), list(products)
        self.feeds = self._arrays("feeds", feeds)
        self.products = self._arrays("products", products)
        self.weights = None if weights is None else self._arrays("weights", weights)
        self._leave_out_masked(products)
        if not self.feeds:
            raise ValueError("There are no surveys. Give at least one.")
        if self.weights is not None:
            flat = np.concatenate([weight.ravel() for weight in self.weights])
            if not np.isfinite(flat).all() or (flat < 0).any():
                raise ValueError("Some weights are negative or not finite. Give 1/σ, or 0.")

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        *,
        survey: str,
        x: str | Sequence[str],
        y: str | Sequence[str],
        conditions: str | Sequence[str] | None = None,
        weight: str | None = None,
    ) -> Surveys:
        """Split one long table into surveys, in order of first appearance.

        Parameters
        ----------
        table
            One row for each measured point. Rows that lack ``x`` or ``y`` are left out.
        survey
            The column that says which survey a row belongs to.
        x, y
            The feed and the product. A name gives arrays of shape (rows,), and a list of names
            gives (rows, names).
        conditions
            Columns that hold one value in each survey; it need be written only once. By default,
            all the other columns.
        weight
            A column of weights, 1/σ.

        Examples
        --------
        >>> table = pd.DataFrame({"run": list("aabb"), "t": [1, 2, 1, 2], "y": [2, 4, 3, 6],
        ...                       "flow": [10, 10, 15, None]})
        >>> Surveys.from_table(table, survey="run", x="t", y="y").conditions["flow"].to_dict()
        {'a': 10.0, 'b': 15.0}
        """
        points = [*listed(x), *listed(y)]
        used = [survey, *points, *listed(weight or ())]
        if conditions is None:
            conditions = [name for name in table.columns if name not in used]
        names = listed(conditions)
        for name in used + names:
            if name not in table.columns:
                raise ValueError(f"There is no column {name!r}. {suggest(name, table.columns)}")
        _require_numbers(table[list(dict.fromkeys(used[1:] + names))])
        measured = table[points].notna().all(axis=1).to_numpy()
        if unnamed := int(table[survey][measured].isna().sum()):
            raise ValueError(f"{survey!r} is blank in {unnamed} rows. Name each row's survey.")
        grouped = table[names].astype(float).groupby(table[survey].to_numpy(), sort=False)
        low, high = grouped.min(), grouped.max()
        for label, column in np.argwhere((high - low > 1e-9 * high.abs()).to_numpy())[:1]:
            raise ValueError(
                f"The condition {names[column]!r} varies within survey {low.index[label]}. "
                "Give it one value for each survey, such as its mean, or leave it out."
            )
        parts = dict(iter(table[measured].groupby(survey, sort=False, observed=True)))

        def split(columns: str | Sequence[str]) -> list[np.ndarray]:
            key = columns if isinstance(columns, str) else list(columns)
            return [part[key].to_numpy(float) for part in parts.values()]

        rows = low.loc[list(parts)].rename_axis(survey)
        return cls(split(x), split(y), rows, split(weight) if weight else None)

    def take(self, positions: ArrayLike) -> Surveys:
        """Return the surveys at these positions, or where a mask is true."""
        chosen = np.atleast_1d(np.arange(len(self))[np.asarray(positions)])
        return Surveys(
            [self.feeds[k] for k in chosen],
            [self.products[k] for k in chosen],
            self.conditions.iloc[chosen],
            None if self.weights is None else [self.weights[k] for k in chosen],
        )

    def split(self, held_out: float = 0.25, *, seed: int = 0) -> tuple[Surveys, Surveys]:
        """Return surveys to fit and surveys to test, holding out this share at random."""
        count = round(held_out * len(self))
        if not 0 < count < len(self):
            raise ValueError(
                f"held_out={held_out} holds out {count} of {len(self)} surveys. "
                "Give a share that leaves some on each side."
            )
        held = np.random.default_rng(seed).permutation(len(self)) < count
        return self.take(~held), self.take(held)

    def __len__(self) -> int:
        return len(self.feeds)

    def __repr__(self) -> str:
        return f"<{len(self)} surveys with conditions {', '.join(self.conditions.columns)}>"

    def _leave_out_masked(self, products: list[ArrayLike]) -> None:
        """A masked point was not measured, so it gets weight zero."""
        if any(map(np.ma.is_masked, products)):
            given = self.weights or [np.ones(1)] * len(products)
            seen = [~np.ma.getmaskarray(np.ma.asarray(own)).ravel() for own in products]
            pairs = zip(given, seen, strict=True)
            self.weights = [np.repeat(w, own.size // w.size) * own for w, own in pairs]

    def _arrays(self, name: str, values: Iterable[ArrayLike]) -> list[np.ndarray]:
        try:
            arrays = [floats(value).copy() for value in values]
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold an array of numbers per survey: {error}.") from None
        if len(arrays) != len(self.conditions):
            raise ValueError(
                f"There are {len(arrays)} {name} and {len(self.conditions)} rows of conditions. "
                "Give one of each for every survey."
            )
        for array in arrays:
            array.flags.writeable = False
        return arrays


def condition_table(conditions: Any, *, gaps: bool = False) -> pd.DataFrame:
    """Return a checked copy as a table of floats. Unnamed columns become c1, c2 and so on."""
    table = pd.DataFrame(conditions)
    if isinstance(table.columns, pd.RangeIndex):
        names = [f"c{j + 1}" for j in range(table.shape[1])]
    else:
        names = [str(name) for name in table.columns]
    if len(set(names)) < len(names):
        raise ValueError(f"Two conditions share a name among {names}. Rename one.")
    _require_numbers(table)
    values = table.to_numpy(float, copy=True, na_value=np.nan)
    for row, column in np.argwhere(np.isinf(values) if gaps else ~np.isfinite(values))[:1]:
        raise ValueError(
            f"The condition {names[column]!r} is {values[row, column]} at {table.index[row]}. "
            "Fill it in, or leave out that survey or condition."
        )
    return pd.DataFrame(values, table.index, names)


def _require_numbers(table: pd.DataFrame) -> None:
    if table.to_numpy().dtype.kind in "biuf":
        return
    for name, dtype in table.dtypes.items():
        if not pd.api.types.is_numeric_dtype(dtype):
            raise ValueError(
                f"The column {name!r} does not hold numbers. Leave it out, or turn its categories "
                "into columns of 0 and 1 with pandas.get_dummies."
            )
