"""``recorded.json``: what a chapter last gave.

Format 2 has ``claims`` and ``pages``. Format 1 was a plain map from each claim's id to its
``value`` and ``verdict``.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from gblib._storage import write_atomic
from gblib.book.errors import UsageError

FILE = "recorded.json"
FORMAT = 2


class RecordedPage(NamedTuple):
    parameters: dict[str, Any]
    shown: dict[str, Any]  # place -> what stood there


@dataclass
class Recorded:
    format: int = 0  # 0 where there is no file
    claims: dict[str, dict[str, Any]] = field(default_factory=dict)
    pages: dict[str, RecordedPage] = field(default_factory=dict)


def read_recorded(folder: Path) -> Recorded:
    path = folder / FILE
    if not path.exists():
        return Recorded()
    try:
        content = json.loads(path.read_bytes())
        version = content.get("format")
        if not isinstance(version, int):
            version = max((entry.get("format", 1) for entry in content.values()), default=1)
            content = {"claims": content, "pages": {}}
        if version <= FORMAT:
            claims = {
                id: entry | {"value": _number(entry["value"]), "verdict": str(entry["verdict"])}
                for id, entry in content["claims"].items()
            }
            pages = {
                name: RecordedPage(dict(page["parameters"]), dict(page["shown"]))
                for name, page in content["pages"].items()
            }
            return Recorded(version, claims, pages)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(
            f"{path} is damaged ({error}). Restore it, or delete it and use --accept."
        ) from None
    raise UsageError(f"{path} has format {version}, and this gblib reads {FORMAT}. Upgrade gblib.")


def write_recorded(folder: Path, recorded: Recorded) -> None:
    """Write one line for each claim and each place, so that a diff reads as a list of changes."""
    pages = {name: page._asdict() for name, page in recorded.pages.items()}
    text = f'"claims": {_lines(recorded.claims, 1, 1)},\n "pages": {_lines(pages, 1, 3)}'
    write_atomic(folder / FILE, f'{{\n "format": {FORMAT},\n {text}\n}}\n')


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _lines(value: Any, indent: int, depth: int) -> str:
    if not depth or not value:
        return json.dumps(value, ensure_ascii=False, default=repr)
    entries = [
        f"{' ' * (indent + 1)}{_lines(key, 0, 0)}: {_lines(item, indent + 1, depth - 1)}"
        for key, item in value.items()
    ]
    return "{\n" + ",\n".join(entries) + f"\n{' ' * indent}}}"
