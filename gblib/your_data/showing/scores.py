"""Held-out errors, and a plain statement of whether a method helped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gblib.book.page import _show

_BLOCKS = 12


def scores(actual: ArrayLike, predictions: Mapping[str, ArrayLike]) -> pd.Series:
    """Each prediction's RMSE, on the rows where the reading and all predictions exist."""
    return (_squares(actual, predictions).mean() ** 0.5).rename("RMSE").rename_axis("Prediction")


def verdict(
    actual: ArrayLike,
    predictions: Mapping[str, ArrayLike],
    method: str,
    baselines: Sequence[str],
    groups: ArrayLike | None = None,
) -> str:
    """Compare a method with the best of the baselines, in a sentence that starts with the answer.

    Errors that are neighbours in time are alike, so the interval comes from resampling a dozen
    stretches of rows, or whole ``groups``.
    """
    squares = _squares(actual, predictions)
    rival = squares[list(baselines)].mean().idxmin()
    ours, theirs = squares[method].mean() ** 0.5, squares[rival].mean() ** 0.5
    blocks = np.arange(len(squares)) * _BLOCKS // len(squares)
    keys = blocks if groups is None else np.asarray(groups)[squares.index]
    sums = squares[[method, rival]].groupby(keys).sum().to_numpy()
    draws = sums[np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))].sum(axis=1)
    sure = len(sums) >= 4 and (draws[:, 0] < draws[:, 1]).mean() >= 0.95
    figures = f"held-out RMSE {ours:.3g} against {theirs:.3g} for “{rival}”"
    if not ours < theirs:
        return f"no, with {figures}."
    answer = "yes" if sure and ours < 0.95 * theirs else "not clearly"
    doubt = (
        "" if answer == "yes" else ", too little to rely on" if sure else ", which may be chance"
    )
    return f"{answer}, with {figures}: {1 - ours / theirs:.0%} less{doubt}."


def conclude(*sentences: str) -> None:
    """Show the answer. ``gblib run`` prints it too."""
    text = "\n".join(sentences)
    _show({"kind": "conclusion", "text": text}, text)


def _squares(actual: ArrayLike, predictions: Mapping[str, ArrayLike]) -> pd.DataFrame:
    y = np.asarray(actual, float).ravel()
    errors = pd.DataFrame({name: np.ravel(p) - y for name, p in predictions.items()}).dropna()
    if len(errors) < 3:
        raise ValueError("Too few held-out readings are left to score. Give a longer record.")
    return errors**2
