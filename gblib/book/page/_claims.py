"""A notebook's dealings with its chapter's ``claims.yml``."""

from __future__ import annotations

import fnmatch
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from gblib._names import suggest
from gblib.book.claims.paper import Paper, read_claims
from gblib.book.claims.verdicts import judge
from gblib.book.outputs import escape
from gblib.book.page._chapter import chapter_folder
from gblib.book.page._show import _show

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_Entry = TypeVar("_Entry")
_recorded: dict[str, list[float]] = {}


def record(id: str, values: ArrayLike) -> None:
    """Give a claim its values: one number per seed, or one truth value per seed for a statement.

    A result that involves no randomness is a single value.
    """
    claim = _lookup(id, _paper().claims, "claim")
    array = np.atleast_1d(np.asarray(values))
    if array.ndim != 1 or not array.size or array.dtype.kind not in "biuf":
        raise ValueError(
            f"{id} got values of shape {array.shape} and type {array.dtype}. Give one per seed."
        )
    if claim.untestable:
        raise ValueError(f"{id} is marked untestable. Remove that mark, or record nothing.")
    if claim.reported is None and not np.isin(array[np.isfinite(array)], (0, 1)).all():
        raise ValueError(f"{id} is a statement. Give True or False for each seed, not numbers.")
    if claim.reported is not None and array.dtype.kind == "b":
        raise ValueError(f"{id} is a number. Give its value for each seed, not True or False.")
    _recorded[id] = array.astype(float).tolist()
    # As text, because a notebook is strict JSON and a NaN must reach the checker.
    _show({"kind": "record", "id": id, "values": [repr(value) for value in _recorded[id]]})


def compare(*patterns: str) -> None:
    """Show the paper's values beside those recorded in this notebook, with the verdicts.

    ``patterns`` are ids, in which ``*`` stands for any text. With none, all are shown.
    """
    claims = _paper().claims
    ids: list[str] = []
    for pattern in patterns or ("*",):
        matches = [id for id in claims if id in _recorded and fnmatch.fnmatchcase(id, pattern)]
        if not matches:
            raise ValueError(
                f"Nothing recorded so far matches {pattern!r}. {suggest(pattern, _recorded)}"
            )
        ids += [id for id in matches if id not in ids]
    judged = [judge(claims[id], _recorded[id]) for id in ids]
    frame = pd.DataFrame(
        [
            (j.claim.says, j.paper_text, j.tolerance_text, j.value_text, j.spread_text, j.word)
            for j in judged
        ],
        columns=["Claim", "Paper", "Tolerance", "Ours", "Spread", "Verdict"],
    )
    _show({"kind": "compare", "ids": ids}, frame.to_string(index=False), frame.to_html(index=False))


def reported(id: str) -> float:
    """Return the paper's value, for use in a cell tagged ``calibration`` or ``audit``.

    The check fails if another cell asks, or if a calibration reads a claim not marked calibrated.
    """
    claim = _lookup(id, _paper().claims, "claim")
    if claim.reported is None:
        raise ValueError(f"{id} is a statement and has no reported value. Ask for a number's id.")
    _show({"kind": "reported", "id": id})
    return claim.reported


def erratum(id: str, shown: bool | np.bool_) -> None:
    """Mark this cell as the evidence for an erratum; ``shown`` is the computed test of it."""
    entry = _lookup(id, _paper().errata, "erratum")
    if np.shape(shown) or np.asarray(shown).dtype != bool:
        raise ValueError(f"The erratum {id} got {shown!r}. Give one True or False.")
    text = f"**{entry.title}, {escape(entry.where)}.**\n\n{entry.markdown}"
    if not shown:
        text = f"This run does not show the erratum in {escape(entry.where)}."
    _show({"kind": "erratum", "id": id, "shown": bool(shown)}, text, markdown=text)


def _paper() -> Paper:
    file = chapter_folder() / "claims.yml"
    if not file.exists():
        raise ValueError("There is no claims.yml here. Run the notebook in its chapter's folder.")
    return read_claims(file)


def _lookup(id: str, entries: Mapping[str, _Entry], kind: str) -> _Entry:
    if id not in entries:
        raise ValueError(f"claims.yml has no {kind} {id!r}. {suggest(id, entries)}")
    return entries[id]
