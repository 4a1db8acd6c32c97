"""An executed notebook as a MyST page, and as a notebook to download."""

from __future__ import annotations

import ast
import base64
import copy
import itertools
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from gblib.book.check import Findings
from gblib.book.execute import Run
from gblib.book.outputs import note_of, plain
from gblib.book.site import myst, scoreboard
from gblib.book.site.marks import Marks

Cell = dict[str, Any]


@dataclass
class Page:
    """Renders one run. ``images`` collects the files that the text refers to."""

    run: Run
    found: Findings
    marks: Marks
    relink: Callable[[str], str]
    medium: str = "site"  # or "print", or "report" for a page without code
    images: dict[str, bytes] = field(default_factory=dict)
    _labels: set[str] = field(default_factory=set)

    def text(self) -> str:
        parts = []
        cells = self.run.executed["cells"]
        for solution, group in itertools.groupby(cells, lambda cell: "solution" in _tags(cell)):
            body = "\n\n".join(filter(None, map(self._cell, group)))
            if solution:
                body = myst.directive("dropdown", "Solution", body, class_container="solution")
            parts.append(body)
        return "\n\n".join(parts) + "\n"

    def notebook(self) -> bytes:
        executed = copy.deepcopy(self.run.executed)
        for cell in executed["cells"]:
            if cell["cell_type"] == "markdown":
                cell["source"] = self.marks.fill(cell["source"], self.run.notebook.name, False)
        return json.dumps(executed, indent=1, ensure_ascii=False).encode()

    def _cell(self, cell: Cell) -> str:
        if cell["cell_type"] == "markdown":
            return self.marks.fill(self.relink(cell["source"]), self.run.notebook.name)
        if cell["cell_type"] != "code" or not cell["source"].strip():
            return ""
        outputs = cell["outputs"]
        parts = [self._source(cell), *map(self._output, _joined(outputs))]
        labels = {
            myst.label(kind.replace("record", "claim"), self.found.chapter.name, note["id"])
            for note in map(note_of, outputs)
            if (kind := note.get("kind", "")) in ("record", "erratum")
        } - self._labels
        self._labels |= labels
        body = "\n\n".join(filter(None, parts)) or (labels and "(Computed here.)")
        targets = "".join(f"({label})=\n" for label in sorted(labels))
        return targets + body if body else ""

    def _source(self, cell: Cell) -> str:
        tags = _tags(cell)
        if {"injected-parameters", "remove-input"} & set(tags):
            return ""  # The page's footer or its settings table gives these.
        source = cell["source"]
        if "parameters" in tags:
            return self._code(source, "" if self.medium == "print" else "Parameters")
        if self.medium == "report":
            return ""  # The notebook beside the page has the code.
        if {"hide-input", "hide-cell"} & set(tags):
            return self._code(source, "Code")
        imports, rest = _split_imports(source)
        return "\n\n".join(filter(None, [self._code(imports, "Imports"), self._code(rest, "")]))

    def _code(self, source: str, fold: str) -> str:
        if not source or (fold and self.medium == "print"):
            return ""
        code = myst.code(source, "ipython3")
        return (
            myst.directive("dropdown", fold, code, class_container="folded-code") if fold else code
        )

    def _output(self, output: dict[str, Any]) -> str:
        note, data = note_of(output), output.get("data", {})
        if output["output_type"] == "stream":
            text = _without_paths(plain(output["text"]))
            if not text.strip():
                return ""
            if output["name"] == "stderr":
                return myst.directive("warning", "", myst.code(text), class_="stderr")
            return _printed(text)
        if "image/png" in data:
            name = f"{self.run.notebook.name.replace('/', '-')}-{len(self.images) + 1}.png"
            self.images[name] = base64.b64decode(data["image/png"])
            caption = myst.escape(note.get("caption", ""), note.get("math", False))
            alt = " ".join(note.get("alt", "A figure with no description").split())
            return myst.directive("figure", name, caption, alt=alt)
        if note:
            return self._note(note, data)
        if "text/latex" in data:
            return myst.directive("math", "", data["text/latex"].strip().strip("$"))
        if "text/markdown" in data:
            return data["text/markdown"]
        if "text/html" in data and self.medium != "print":
            markup = f'<div class="html-output">{data["text/html"]}</div>'
            return myst.directive("raw", "html", markup)
        return _printed(plain(data["text/plain"])) if data.get("text/plain") else ""

    def _note(self, note: dict[str, Any], data: dict[str, Any]) -> str:
        match note["kind"]:
            case "compare":
                return scoreboard.claims_table(self.found, note["ids"], links=False)
            case "table":
                header, *rows = (
                    [myst.escape(text, note["math"]) for text in row]
                    for row in (note["header"], *note["rows"])
                )
                caption = myst.escape(note["caption"], note["math"])
                caption = myst.directive("container", "table-caption", caption) if caption else ""
                return f"{caption}\n\n{myst.table(header, rows, 'results')}"
            case "erratum":
                where = myst.escape(self.found.chapter.paper.errata[note["id"]].where)
                text = scoreboard.erratum_text(self.found, note["id"])
                if not note["shown"]:
                    text += "\n\n**This run does not show it.**"
                return myst.directive("admonition", f"Erratum: {where}", text, class_="attention")
            case "stop" | "say":
                return self.relink(data["text/markdown"])
            case "conclusion":
                return conclusion(note)
            case "remarks":
                return "\n".join(f"- {myst.escape(item)}" for item in note["items"])
            case "listing":
                return myst.code(note["text"], "python")
        return ""


def conclusion(note: dict[str, Any]) -> str:
    text = "\n\n".join(map(myst.escape, note["text"].splitlines()))
    return myst.directive("admonition", "Did it help?", text, class_="tip")


def _tags(cell: Cell) -> list[str]:
    return cell["metadata"].get("tags", [])


def _split_imports(source: str) -> tuple[str, str]:
    """Set apart a cell's opening imports, if they take more than three lines."""
    try:
        body = ast.parse(source).body
    except SyntaxError:  # IPython's magics
        return "", source
    imports = list(itertools.takewhile(lambda s: isinstance(s, ast.Import | ast.ImportFrom), body))
    lines, end = source.split("\n"), (imports[-1].end_lineno or 0) if imports else 0
    end *= end > 3
    return "\n".join(lines[:end]), "\n".join(lines[end:]).strip("\n")


def _printed(text: str) -> str:
    return myst.directive("container", "printed", myst.code(text))


def _joined(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Join pieces of one stream, which the kernel splits at chance moments."""
    joined: list[dict[str, Any]] = []
    for name, group in itertools.groupby(outputs, lambda output: output.get("name")):
        pieces = list(group)
        joined += [pieces[0] | {"text": "".join(p["text"] for p in pieces)}] if name else pieces
    return joined


def _without_paths(text: str) -> str:
    """Keep a warning's words, and drop its file name and source line."""
    return re.sub(r"(?m)^\S.*\.py:\d+: (\w*Warning: .*\n)(?:  .*\n)?", r"\1", text)
