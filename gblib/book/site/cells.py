"""An executed notebook as myst-nb is to render it.

Code and ordinary outputs pass through. What `gblib.book.page` showed becomes MyST, so that it
links, wraps on a phone and prints.
"""

from __future__ import annotations

import ast
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from gblib.book.checking.check import Findings
from gblib.book.outputs import Note, escape, note_of
from gblib.book.running.execute import Run
from gblib.book.site import myst, scoreboard
from gblib.book.site.marks import Marks

Cell = dict[str, Any]


@dataclass
class Page:
    run: Run
    found: Findings
    marks: Marks
    relink: Callable[[str], str]
    medium: str = "site"  # or "print"; or, standing alone, "page" or "report" (without code)
    _labels: set[str] = field(default_factory=set)

    def text(self, top: str = "", bottom: str = "") -> str:
        """Return the notebook as JSON, with ``top`` below its title and ``bottom`` at its end."""
        cells: list[Cell] = []
        source = self.run.executed["cells"]
        for solution, group in itertools.groupby(source, lambda cell: "solution" in _tags(cell)):
            body = [new for cell in group for new in self._cells(cell)]
            if solution:
                body = [cell for cell in body if cell["source"] != "### Solution"]
            cells += self._folded("Solution", body, "solution") if solution else body
        if top:
            title, _, rest = (cells[0]["source"] if _is_prose(cells[0]) else "").partition("\n")
            cells[: bool(title)] = [new_markdown_cell(f"{title}\n\n{top}\n\n{rest}")]
        cells.append(new_markdown_cell(bottom))
        prose = list(filter(_is_prose, cells))
        texts = myst.numbered([cell["source"] for cell in prose], self.run.notebook.name)
        for cell, text in zip(prose, texts, strict=True):
            cell["source"] = text
        return nbformat.writes(new_notebook(cells=cells, metadata=self.run.executed["metadata"]))

    def _cells(self, cell: Cell) -> Iterator[Cell]:
        tags = _tags(cell)
        if _is_prose(cell) and "remove-cell" not in tags:
            text = self.marks.fill(self.relink(cell["source"]), self.run.notebook.name)
            yield new_markdown_cell(text)
        if cell["cell_type"] != "code" or {"injected-parameters", "remove-cell"} & set(tags):
            return
        for note in map(note_of, cell["outputs"]):
            if note.get("kind") in ("record", "erratum"):
                kind = note["kind"].replace("record", "claim")
                if (
                    label := myst.label(kind, self.found.chapter.name, note["id"])
                ) not in self._labels:
                    self._labels.add(label)
                    # Without the comment, the anchor would pass to a fold's HTML and be lost.
                    yield new_markdown_cell(f"({label})=\n% anchor")
        yield from self._inputs(cell)
        for output in cell["outputs"] if "remove-output" not in tags else ():
            note = note_of(output)
            if note.get("kind") == "figure":
                yield self._figure(output, note)
            elif not note.get("kind"):
                yield _output_cell(_without_paths(output))
            elif text := self._prose(note, output["data"]):
                yield new_markdown_cell(text)

    def _inputs(self, cell: Cell) -> list[Cell]:
        tags, source = _tags(cell), cell["source"]
        if "parameters" in tags:
            return self._code(source, "" if self.medium == "print" else "Parameters")
        if "remove-input" in tags or self.medium == "report":
            return []
        if {"hide-input", "hide-cell"} & set(tags):
            return self._code(source, "Code")
        imports, rest = _split_imports(source)
        return [*self._code(imports, "Imports"), *self._code(rest, "")]

    def _code(self, source: str, fold: str) -> list[Cell]:
        if not source.strip() or (fold and self.medium == "print"):
            return []
        cell = new_code_cell(source)
        return self._folded(fold, [cell], "folded-code") if fold else [cell]

    def _folded(self, title: str, cells: list[Cell], kind: str) -> list[Cell]:
        if self.medium == "print":
            return [new_markdown_cell(f"**{title}**"), *cells]
        opening = f'<details class="{kind}"><summary>{title}</summary>'
        return [new_markdown_cell(opening), *cells, new_markdown_cell("</details>")]

    def _figure(self, output: dict[str, Any], note: Note) -> Cell:
        caption = note.get("caption", "")
        if "still" in note and self.medium != "site":
            caption = f"{caption} This is a still; the slider is on the site. {note['still']}"
        wanted = "text/html" if "still" in note and self.medium == "site" else "image/png"
        cell = _output_cell(output | {"data": {wanted: output["data"][wanted]}, "metadata": {}})
        alt = " ".join(note.get("alt", "A figure with no description").split())
        figure = {"caption": escape(caption, note.get("math", False))} if caption else {}
        cell["metadata"]["mystnb"] = {"image": {"alt": alt}, "figure": figure}
        return cell

    def _prose(self, note: Note, data: dict[str, Any]) -> str:
        match note["kind"]:
            case "say" | "stop":
                return self.relink(data["text/markdown"])
            case "rerun" if self.medium in ("site", "print"):
                return data["text/markdown"]
            case "compare":
                return scoreboard.claims_table(self.found, note["ids"], links=False)
            case "table":
                header, *rows = (
                    [escape(text, note["math"]) for text in row]
                    for row in (note["header"], *note["rows"])
                )
                caption = escape(note["caption"], note["math"])
                caption = myst.directive("container", "table-caption", caption) if caption else ""
                return f"{caption}\n\n{myst.table(header, rows, 'results')}"
            case "erratum":
                remark = "" if note["shown"] else "**This run does not show it.**"
                return scoreboard.erratum_box(self.found, note["id"], remark)
            case "conclusion":
                return conclusion(note)
            case "remarks":
                return "\n".join(f"- {escape(item)}" for item in note["items"])
            case "listing":
                return myst.code(note["text"], "python")
        return ""


def conclusion(note: Note) -> str:
    text = "\n\n".join(map(escape, note["text"].splitlines()))
    return myst.directive("admonition", "Did it help?", text, class_="tip")


def _tags(cell: Cell) -> list[str]:
    return cell["metadata"].get("tags", [])


def _is_prose(cell: Cell) -> bool:
    return cell["cell_type"] == "markdown"


def _output_cell(output: dict[str, Any]) -> Cell:
    outputs = [nbformat.from_dict(output)]  # myst-nb skips a cell with no source
    return new_code_cell("...", outputs=outputs, metadata={"tags": ["remove-input"]})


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


def _without_paths(output: dict[str, Any]) -> dict[str, Any]:
    """Keep a warning's words, and drop its file name and source line."""
    if output.get("name") != "stderr":
        return output
    pattern = r"(?m)^\S.*\.py:\d+: (\w*Warning: .*\n)(?:  .*\n)?"
    return output | {"text": re.sub(pattern, r"\1", output["text"])}
