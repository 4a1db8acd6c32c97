"""Take out the rows below the header that are not data."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gblib.tables._bulk import objects, opens_like_a_value, rows_of
from gblib.tables._cells import VALUES, Kind, kind_of, tidy
from gblib.tables._reading import Reading, counted, quoted, some

_TOTAL = re.compile(
    r"(?i)((grand |sub-?)?totals?|sum|summe|gesamt|mean|average|mittelwert|合计|总计|平均值?)\s*:?"
)
_STATISTIC = re.compile(r"(?i)(avg|min(imum)?|max(imum)?|median|count|std\.? ?(dev)?)\s*:?")
_TAIL = 30


def data_rows(body: pd.DataFrame, header: Sequence[object], reading: Reading) -> pd.DataFrame:
    """Drop blank rows, comments, repeated headers, totals and a footer."""
    if body.empty:
        return body
    top = [list(map(kind_of, objects(body[j].iloc[:200]))) for j in body.columns[:60]]
    valued = [
        j
        for j, kinds in enumerate(top)
        if sum(kind in VALUES for kind in kinds) >= max(kinds.count(Kind.TEXT), 1)
    ]
    names = [tidy(cell) for cell in header if tidy(cell)]
    # Such a row is near the end, or has no value in the first of these columns that it fills.
    bare, open_rows = np.ones(len(body), bool), np.arange(len(body), dtype=np.int32)
    for j in valued:
        if len(open_rows) == len(body) and body[j].dtype.kind in "fM" and not body[j].hasnans:
            bare[:] = False
            break
        column = rows_of(body[j], open_rows)
        bare[open_rows] = ~opens_like_a_value(column)
        if not len(open_rows := open_rows[column.isna().to_numpy()]):
            break
    bare[-_TAIL:] = True
    places = np.flatnonzero(bare)
    suspects = [objects(rows_of(body[j], places))[::-1] for j in body]
    blank, dropped, in_tail = [], {}, True
    for line, *row in zip(body.index[places[::-1]], *suspects, strict=True):
        if not in_tail and valued and kind_of(row[valued[0]]) in VALUES:
            continue
        cells = list(filter(None, map(tidy, row)))
        if not cells:
            blank.append(line)
            continue
        kinds = [kind_of(row[j]) for j in valued]
        no_values = bool(valued) and not any(kind in VALUES for kind in kinds)
        first = next(j for j, cell in enumerate(row) if tidy(cell))
        total = _TOTAL.fullmatch(cells[0]) or (first in valued and _STATISTIC.fullmatch(cells[0]))
        words = kind_of(cells[0]) == Kind.TEXT
        comment = no_values and words and (cells[0][0] == "#" or cells[0].startswith("```"))
        footer = in_tail and words and first in valued and (no_values or len(cells) < len(valued))
        if cells == names or comment or footer or (total and (in_tail or first in valued)):
            dropped[line] = cells[0]
        else:
            in_tail = False
    kept = body.drop([*blank, *dropped]) if blank or dropped else body
    if inside := len(kept) and sum(kept.index[0] < line < kept.index[-1] for line in blank):
        reading.note(f"Left out {counted(inside, 'blank row')}.")
    if dropped:
        shown = (f"{line} ({quoted(text)})" for line, text in sorted(dropped.items()))
        reading.doubt(f"Left out these rows as totals, notes or repeated names: {some(shown)}.")
    return kept
