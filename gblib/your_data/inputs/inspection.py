"""``gblib inspect``: show how a data file is read."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gblib._names import suggest
from gblib.book.errors import UsageError
from gblib.book.outputs import plain
from gblib.tables._read import read
from gblib.tables._reading import OPTIONS, counted

_OPTION = re.compile(rf'\b({"|".join(OPTIONS)}|step)="([^"]*)"')
_LAYOUTS = {
    "wide": "wide, with a row for each time and a column for each signal",
    "long": "long, with a row for each tag and time; each tag is now a column",
    "paired": "paired, with a column of times for each tag; all now share one",
}
_KINDS = {"M": "time", "m": "clock time", "O": "text"}


def inspect_file(file: Path, pairs: Sequence[tuple[str, str]], as_json: bool) -> str:
    for name, _ in pairs:
        if name not in OPTIONS:
            raise UsageError(f"There is no reading option {name!r}. {suggest(name, OPTIONS)}")
    try:
        frame = read_quietly(file, dict(pairs))
    except ValueError as error:
        raise UsageError(plain(str(error))) from None
    columns, notes = describe_columns(frame), frame.attrs["notes"]
    if as_json:
        report = {"format": 1, "rows": len(frame), "dialect": frame.attrs["dialect"]}
        return json.dumps(report | {"columns": columns, "notes": notes}, indent=1)
    found = dict(frame.attrs["dialect"])
    layout = f"Layout: {_LAYOUTS[found.pop('layout')]}"
    dialect = ", ".join(f"{key} {value!r}" for key, value in found.items())
    with pd.option_context("display.unicode.east_asian_width", True):
        listing = column_table(frame).to_string(index=False)
    size = f"{counted(len(frame), 'row')}, {counted(frame.shape[1], 'column')}"
    lines = [f"{file.name}: {size}", f"Read with {dialect}", layout, "", listing, ""]
    return plain("\n".join([*lines, *(f"- {note}" for note in notes)])).rstrip()


def read_quietly(file: Path, options: dict[str, Any], step: float | None = None) -> pd.DataFrame:
    """`read_table` for a caller who shows the notes, with options spelled as on a command line."""
    try:
        frame, _ = read(file, options, step)
    except ValueError as error:
        raise ValueError(as_command(str(error))) from None
    frame.attrs["notes"] = list(map(as_command, frame.attrs["notes"]))
    return frame


def as_command(advice: str) -> str:
    """Respell options.

    >>> as_command('Give date_order="dmy".')
    'Give -p date_order dmy.'
    """

    def spell(match: re.Match[str]) -> str:
        value = f'"{match[2]}"' if match[2] in (".", ",") else shlex.quote(match[2])
        return f"-p {match[1]} {value}"

    return _OPTION.sub(spell, advice)


def describe_columns(frame: pd.DataFrame) -> list[dict[str, Any]]:
    attrs: dict[str, Any] = {"units": {}, "missing_words": {}, "sentinels": {}} | frame.attrs
    columns = []
    bare = pd.DataFrame(frame, copy=False)
    bare.attrs = {}  # pandas would copy them for every column
    for name, column in bare.items():
        kind, present = _KINDS.get(column.dtype.kind, "number"), column.dropna()
        entry = {"name": name, "kind": kind, "unit": attrs["units"].get(name, "")}
        entry["missing"] = len(column) - len(present)
        ends: list[Any] = [None] * 3
        if len(present) and kind == "number":
            ends = [float(present.min()), float(present.mean()), float(present.max())]
        elif len(present):
            ends = [_spelled(present.min()), None, _spelled(present.max())]
        entry |= dict(zip(("min", "mean", "max"), ends, strict=True))
        entry["missing_words"] = attrs["missing_words"].get(name, {})
        entry["sentinels"] = attrs["sentinels"].get(name, [])
        columns.append(entry)
    return columns


def column_table(frame: pd.DataFrame) -> pd.DataFrame:
    def short(value: object) -> str:
        text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
        return " ".join(text.split())[:30]

    rows = [
        [c["name"], c["kind"], c["unit"], c["missing"], short(c["min"]), short(c["max"])]
        for c in describe_columns(frame)
    ]
    table = pd.DataFrame(rows, columns=["Column", "Holds", "Unit", "Missing", "From", "To"])
    return table if table["Unit"].any() else table.drop(columns="Unit")


def _spelled(value: object) -> str:
    return str(value).removeprefix("0 days ") if isinstance(value, pd.Timedelta) else str(value)
