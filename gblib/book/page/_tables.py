"""Tables with captions."""

from __future__ import annotations

import html
import numbers
from collections.abc import Mapping
from typing import Any

import pandas as pd

from gblib.book.outputs import Fact
from gblib.book.page._show import _show, fact_of, text_of


def table(
    frame: pd.DataFrame | pd.Series,
    caption: str,
    *,
    spec: str | Mapping[Any, str] = "",
    math: bool = False,
) -> None:
    """Show a data frame with its caption. An index that only counts the rows is left out.

    ``spec`` is a format for the fractional numbers, or one per column; the default is four digits.
    Cells and caption are plain text, unless ``math`` is true: then ``$…$`` is mathematics.
    """
    frame = pd.DataFrame(frame)
    header: list[str] = []
    columns: list[list[Fact]] = []
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        for level, name in enumerate(frame.index.names):
            header.append(str(name or ""))
            columns.append([_cell(label, "") for label in frame.index.get_level_values(level)])
    for name, column in frame.items():
        parts = name if isinstance(name, tuple) else (name,)
        header.append(", ".join(filter(None, map(str, parts))))
        if isinstance(spec, Mapping):
            columns.append([_cell(value, spec.get(name, "")) for value in column])
        else:
            whole = numbers.Integral
            columns.append([_cell(v, "" if isinstance(v, whole) else spec) for v in column])
    if not columns:
        raise ValueError(f"The table {caption!r} has no columns. Give it some.")
    cells = list(zip(*columns, strict=True))
    rows = [[cell if isinstance(cell, str) else cell[1] for cell in row] for row in cells]
    facts = {f"row {number}": {"cells": list(row)} for number, row in enumerate(cells, 1)}
    shown = pd.DataFrame(rows, columns=header)
    note = {"kind": "table", "caption": caption, "header": header, "rows": rows, "math": math}
    markup = f"<p><em>{html.escape(caption)}</em></p>{shown.to_html(index=False)}"
    _show(
        note | {"title": caption, "facts": {"header": {"cells": header}, **facts}},
        f"{caption}\n{shown.to_string(index=False)}",
        markup if math else f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>',
    )


def _cell(value: Any, spec: str) -> Fact:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    return fact_of(value, text_of(value, spec, 4))
