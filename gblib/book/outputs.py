"""What `gblib.book.page` leaves in an executed notebook, and how to get it back.

Each call of that module makes one ordinary output, which JupyterLab shows as it is. A note in the
output's metadata carries the same content to the checker and the site.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

KEY = "gblib"
Note = dict[str, Any]
# Something shown: a text, a number with its text, a table's row or a plotted series in summary.
Fact = str | list[Any] | dict[str, Any]


def note_of(output: dict[str, Any]) -> Note:
    return output.get("metadata", {}).get(KEY, {})


def notes(notebook: dict[str, Any], kind: str) -> Iterator[tuple[dict[str, Any], Note]]:
    """Yield (cell, note) for every note of one kind."""
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            if note_of(output).get("kind") == kind:
                yield cell, note_of(output)


def glued(notebook: dict[str, Any]) -> dict[str, str]:
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", ()))
    return {name: text for out in outputs for name, text in note_of(out).get("marks", {}).items()}


def warnings_of(notebook: dict[str, Any]) -> list[str]:
    """Return what the notebook wrote to standard error."""
    return [
        plain(output["text"]).strip()
        for cell in notebook["cells"]
        for output in cell.get("outputs", ())
        if output.get("name") == "stderr" and output["text"].strip()
    ]


def escape(text: str, math: bool = False) -> str:
    """Make text that reads as itself, on one line; with ``math``, ``$…$`` stays mathematics."""
    pieces = re.split(r"(\$[^$]+\$)", text) if math else [text]
    pieces[::2] = [re.sub(r"([\\`*_{}\[\]<>$|&~#!])", r"\\\1", piece) for piece in pieces[::2]]
    line = " ".join("".join(pieces).split())
    # What would start a list, a comment or a directive.
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+](?:\D|$)|[%:=(]))", r"\1\\", line)


def plain(text: str) -> str:
    """Remove terminal colours and control characters."""
    return re.sub(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f]", "", text)
