"""Small pieces of MyST Markdown. All text from a run passes through `escape` or `code`."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

from gblib.book.outputs import escape as escape


def _fence(body: str) -> str:
    return "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])


def code(source: str, language: str = "text") -> str:
    return f"{_fence(source)}{language}\n{source.rstrip()}\n{_fence(source)}"


def directive(name: str, argument: str = "", body: str = "", **options: str) -> str:
    lines = [
        f":{key.rstrip('_').replace('_', '-')}: {json.dumps(value, ensure_ascii=False)}"
        for key, value in options.items()
    ]
    return code("\n".join([*lines, "", body]), f"{{{name}}} {argument}".rstrip())


def table(header: Sequence[str], rows: Sequence[Sequence[str]], classes: str) -> str:
    """Make a table from cells that are already MyST."""
    columns = list(zip(header, *rows, strict=True))
    # Relative widths let long cells wrap in print. The style sheet sets them free on the web.
    widths = " ".join(str(_width(column)) for column in columns)
    body = "\n".join("* " + "\n  ".join(f"- {cell}" for cell in row) for row in (header, *rows))
    classes += " longtable" * (len(rows) > 8)  # may then break across printed pages
    return directive("list-table", "", body, header_rows="1", widths=widths, class_=classes)


def _width(column: Sequence[str]) -> int:
    seen = [re.sub(r"\{[^}]*\}|<[^>]*>|\\", "", cell) for cell in column]
    word = max((len(word) for cell in seen for word in cell.split()), default=1)
    longest = max(map(len, seen))
    return 3 + max(word, min(longest, 16), min(longest // 2, 34))


def label(kind: str, chapter: str, id: str) -> str:
    return f"{kind}-{chapter}-{id}".lower()
