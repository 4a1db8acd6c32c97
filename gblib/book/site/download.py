"""An executed notebook as a file that reads and runs away from the book."""

from __future__ import annotations

import copy
import json
import posixpath
import re

import nbformat

from gblib._paths import SHIPPED
from gblib.book.running.execute import Run
from gblib.book.site.marks import Marks
from gblib.book.sources.fingerprint import chapter_inputs
from gblib.book.sources.pairs import fold

_LINK = re.compile(r"(?<![!\w\]])\[([^\[\]]+)\]\(([\w./-]+)\.(?:md|ipynb)(#[\w-]*)?\)")
_ROLE = re.compile(r"\{(?:cite(?::\w+)?|ref|doc|eq|term|class|func|mod|meth)\}`([^`]*)`")
_MOST_BYTES = 2_000_000
_UNPACK = """\
# The files of this notebook's chapter. Any that are not beside it yet are written there.
from pathlib import Path as _Path

for _name, _content in {files}.items():
    if not _Path(_name).exists():
        _Path(_name).parent.mkdir(parents=True, exist_ok=True)
        _Path(_name).write_bytes(_content)"""


def download(run: Run, marks: Marks, site: str = "") -> bytes:
    """Return the notebook. Its links lead to the ``site``, if that has an address."""
    executed = nbformat.from_dict(copy.deepcopy(run.executed))
    name = run.notebook.name
    for cell in executed.cells:
        if cell.cell_type == "markdown":
            cell.source = unlink(marks.fill(cell.source, name, badges=False), name, site)
        elif "say(" in cell.source or "stop(" in cell.source:
            cell.source = unlink(cell.source, name, site)
        for output in cell.get("outputs", ()):
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = unlink(output.data["text/markdown"], name, site)
    if files := _own_files(run):
        first = next(k for k, cell in enumerate(executed.cells) if cell.cell_type == "code")
        cell = nbformat.v4.new_code_cell(_UNPACK.format(files=files), id="chapter-files")
        cell.metadata["tags"] = ["remove-input"]
        executed.cells.insert(first, cell)
    fold(executed)
    return json.dumps(executed, indent=1, ensure_ascii=False).encode()


def unlink(text: str, page: str, site: str = "") -> str:
    """Point links into the book at the site, or leave their words alone if it has no address."""

    def replace(match: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join("chapters", page, "..", match[2]))
        link = f"[{match[1]}]({site.rstrip('/')}/{target}.html{match[3] or ''})"
        return link if site else match[1]

    return _ROLE.sub(r"(\1)", _LINK.sub(replace, text))


def _own_files(run: Run) -> dict[str, bytes]:
    """What the notebook needs and an installed gblib lacks: those of a user's own chapter."""
    chapter = run.notebook.file.parent
    if chapter.parents[1] == SHIPPED:
        return {}
    files = (file for file in chapter_inputs(chapter) if file.is_relative_to(chapter))
    small = (file for file in files if file.stat().st_size <= _MOST_BYTES)
    return {file.relative_to(chapter).as_posix(): file.read_bytes() for file in small}
