"""Everything that an executed notebook shows, by its place on the page."""

from __future__ import annotations

import html
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from gblib.book.outputs import Fact, Note, note_of, plain

NUMBER = re.compile(
    r"(?<![A-Za-z_\d.])[-−]?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d*)?(?:[eE][-−+]?\d+)?"
)
_NAMES = {"say": "sentence", "glue": "value", "table": "table", "figure": "figure"}
# These are guarded as claims and errata, or show nothing that was computed.
_ELSEWHERE = ("record", "compare", "reported", "erratum", "caption", "band", "rerun", "listing")


class Shown(NamedTuple):
    fact: Fact
    title: str  # helps a reader to find the place
    band: Note  # what `allow_drift` gave its cell, if anything


def shown_by(notebook: dict[str, Any]) -> dict[str, Shown]:
    found: dict[str, Shown] = {}
    counts: Counter[str] = Counter()
    for cell in notebook["cells"]:
        outputs = cell.get("outputs", ())
        band = next((n for n in map(note_of, outputs) if n.get("kind") == "band"), {})
        for kind, title, facts in filter(lambda item: item[2], map(_facts, outputs)):
            counts[kind] += 1
            title = textwrap.shorten(title, 70, placeholder=" …")
            for part, fact in facts.items():
                # A value's name is a better address than a count, which an edit would shift.
                is_named = kind in ("sentence", "value") and " " not in part
                is_named &= part != "conclusion"
                place = f"{kind} {part}" if is_named else f"{kind} {counts[kind]}, {part}"
                counts[place] += 1
                again = f" ({counts[place]})" * (counts[place] > 1)
                found[place + again] = Shown(fact, title, band)
    return found


def _facts(output: dict[str, Any]) -> tuple[str, str, dict[str, Fact]]:
    note, data = note_of(output), output.get("data", {})
    if note.get("kind") in _ELSEWHERE or output.get("name") == "stderr":
        return "", "", {}
    if "facts" in note:
        facts = note["facts"]
        if numbers := NUMBER.findall(note.get("caption", "")):
            facts = {"caption": " ".join(numbers)} | facts
        return _NAMES[note["kind"]], note.get("title", ""), facts
    if "image/png" in data:
        return "", "", {}
    text = output.get("text") or data.get("text/markdown") or data.get("text/latex")
    if not text and "text/html" in data:
        text = _words_in(data["text/html"])
    lines = list(_lines(text or data.get("text/plain", "")))
    return "output", "".join(lines[:1]), {f"line {k}": line for k, line in enumerate(lines, 1)}


def _words_in(markup: str) -> str:
    markup = " ".join(re.sub(r"(?s)<(style|script)\b.*?</\1>", "", markup).split())
    return html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</(tr|p|li|div)>", "\n", markup)))


def _lines(text: str) -> Iterator[str]:
    for line in plain(text).splitlines():
        is_timing = re.match(r"CPU times:|Wall time:|.* per loop \(mean", line)  # %time, %timeit
        if line.strip() and not is_timing:
            yield re.sub(r"0x[0-9a-fA-F]{6,}", "0x…", " ".join(line.split()))
