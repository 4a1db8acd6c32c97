"""Small pieces of MyST Markdown. All text from a run passes through `escape` or `code`."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

_NUMBERED = re.compile(r"(?ms)^\$\$((?:(?!\$\$).)*?\\tag\{([\w.]+)\}.*?)\$\$[ ]*$")
_VERBATIM = re.compile(r"(?s)(\$\$.*?\$\$|\$[^$]*\$|`+[^`]*`+|\[[^\]]*\]\([^)]*\))")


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
    widths = " ".join(str(width(column)) for column in columns)
    body = "\n".join("* " + "\n  ".join(f"- {cell}" for cell in row) for row in (header, *rows))
    classes += " longtable" * (len(rows) > 8)  # may then break across printed pages
    return directive("list-table", "", body, header_rows="1", widths=widths, class_=classes)


def width(column: Sequence[str]) -> int:
    """Return a column's share of a printed table's width."""
    seen = [re.sub(r"\{[^}]*\}|<[^>]*>|\\", "", cell) for cell in column]
    word = max((len(word) for cell in seen for word in cell.split()), default=1)
    longest = max(map(len, seen))
    return 3 + max(word, min(longest, 16), min(longest // 2, 34))


def numbered(texts: Sequence[str], page: str) -> list[str]:
    """Anchor each equation with a ``\\tag{E1}``, and link "(E1)" in the page's texts to it.

    A tag is how JupyterLab shows a number. Sphinx would wrap it in what LaTeX refuses.
    """
    tags = {match[2] for text in texts for match in _NUMBERED.finditer(text)}
    mention = re.compile(rf"\(({'|'.join(re.escape(t) for t in tags if t[0].isalpha()) or '$^'})\)")

    def anchor(tag: str) -> str:
        return label("equation", page.replace("/", "-"), tag)

    def equation(match: re.Match[str]) -> str:
        body = f"\\begin{{equation*}}\n{match[1].strip()}\n\\end{{equation*}}"
        return f"\n({anchor(match[2])})=\n" + code(f":nowrap:\n\n{body}", "{math}") + "\n"

    def linked(text: str) -> str:
        pieces = _VERBATIM.split(text)
        pieces[::2] = [mention.sub(lambda m: f"[{m[0]}](#{anchor(m[1])})", p) for p in pieces[::2]]
        return "".join(pieces)

    return [_NUMBERED.sub(equation, linked(text)) for text in texts]


def label(kind: str, chapter: str, id: str) -> str:
    return f"{kind}-{chapter}-{id}".lower()
