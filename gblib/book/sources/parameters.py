"""A notebook's parameters: read from its tagged cell, and parsed from the command line."""

from __future__ import annotations

import ast
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from gblib._names import suggest
from gblib.book.errors import UsageError

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    list: "a list, such as [1, 2]",
    dict: 'a mapping, such as {"a": 1}',
}


@dataclass(frozen=True)
class Parameter:
    default: Any
    help: str


def read_parameters(source: str, where: str) -> dict[str, Parameter]:
    """Read ``name = value  # help`` lines.

    Only plain values are allowed: papermill overrides them in a later cell, so anything derived
    from them here would keep its old value.
    """
    lines = source.splitlines()
    found: dict[str, Parameter] = {}
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise UsageError(f"{where}: the parameters cell is not Python ({error.msg}).") from None
    for statement in statements:
        try:
            match statement:
                case ast.Assign(targets, node) if all(isinstance(t, ast.Name) for t in targets):
                    names, default = list(map(ast.unparse, targets)), ast.literal_eval(node)
                case ast.AnnAssign(ast.Name(name), _, value):
                    names, default = [name], ast.literal_eval(value or "")
                case _:
                    raise ValueError
        except (ValueError, SyntaxError):
            raise UsageError(
                f"{where}: the parameters cell may hold only 'name = plain value' lines. Move "
                f"{lines[statement.lineno - 1].strip()!r} to the next cell."
            ) from None
        tail = lines[(statement.end_lineno or 1) - 1].encode()[statement.end_col_offset :].decode()
        found |= dict.fromkeys(names, Parameter(default, tail.strip().removeprefix("#").strip()))
    return found


def parse_overrides(
    pairs: Iterable[tuple[str, str]], parameters: Mapping[str, Parameter], where: str
) -> dict[str, Any]:
    """Convert each ``-p NAME VALUE`` to the type of that parameter's default."""
    values: dict[str, Any] = {}
    for name, text in pairs:
        if name not in parameters:
            raise UsageError(f"{where} has no parameter {name!r}. {suggest(name, parameters)}")
        if name in values:
            raise UsageError(f"The parameter {name} is given twice. Keep one.")
        default = parameters[name].default
        try:
            values[name] = _convert(text, default)
        except (ValueError, SyntaxError):
            kind = _KINDS.get(type(default), _KINDS[list])
            raise UsageError(
                f"The parameter {name} takes {kind} (its default is {default!r}), not {text!r}."
            ) from None
    return values


def _convert(text: str, default: Any) -> Any:
    if isinstance(default, str):
        return text
    try:
        value = json.loads(text.lower() if isinstance(default, bool) else text)
    except ValueError:
        try:
            value = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            value = text
    return _like(value, default)


def _like(value: Any, default: Any) -> Any:
    if default is None:
        return value
    if isinstance(default, list | tuple) and isinstance(value, list | tuple):
        kinds = {type(item) for item in default}
        return [_like(item, default[0] if len(kinds) == 1 else None) for item in value]
    if isinstance(default, float) and type(value) in (int, float) and not math.isnan(value):
        return float(value)
    if type(value) is not type(default) or isinstance(value, float):
        raise ValueError
    return value
