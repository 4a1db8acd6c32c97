"""Make up what a book lacks to be a Jupyter Book, in a copy: settings, contents, pages and twins.

The shipped book lacks nothing. A folder with one chapter of a user's own lacks all of it, and a
build of some chapters, or for print, needs shorter contents.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Sequence
from typing import Any

import nbformat
import yaml

from gblib._paths import SHIPPED
from gblib.book.errors import UsageError
from gblib.book.outputs import escape
from gblib.book.sources.fingerprint import files_in
from gblib.book.sources.layout import Book, Chapter, read_yaml

_GENERAL = ("scoreboard", "errata", "checks", "references")  # borrowed if a book lacks its own
_SHOWN = (".md", ".bib", ".py", ".png", ".jpg", ".jpeg", ".svg")
_SHARED = "# Shared code\n\nThis chapter's notebooks import these files.\n\n{{ shared-code }}\n"
_FRONT = """# Papers, rebuilt and checked

Of {{ count:claims }} claims, {{ count:replicated }} are replicated, {{ count:calibrated }} are
calibrated, {{ count:differs }} differ and {{ count:untestable }} cannot be tested.
The [scoreboard](scoreboard.md) lists them.

{{ picture }}
"""


def assemble(book: Book, chapters: Sequence[Chapter], for_print: bool) -> dict[str, bytes]:
    """Return every file of the Jupyter Book, by its path."""
    own = (f for top in ("chapters", "docs", "data") for f in files_in(book.root / top))
    files = {f.relative_to(book.root).as_posix(): f.read_bytes() for f in own if f.suffix in _SHOWN}
    subset = len(chapters) < len(book.chapters)
    lacking = {
        f"chapters/{n}.md": (SHIPPED / f"chapters/{n}.md").read_text("utf-8") for n in _GENERAL
    }
    if subset:
        files.pop("chapters/index.md", None)
    lacking["chapters/index.md"] = _FRONT
    for chapter in chapters:
        lacking[f"chapters/{chapter.name}/index.md"] = (
            f"# {escape(chapter.name)}\n\n{{{{ verdicts }}}}"
        )
        lacking[f"chapters/{chapter.name}/shared-code.md"] = _SHARED
        for notebook in chapter.notebooks:
            lacking[f"chapters/{notebook.name}.ipynb"] = nbformat.writes(notebook.node)
    files = {name: text.encode() for name, text in lacking.items()} | files
    lacking["_toc.yml"] = yaml.safe_dump(_toc(book, chapters, subset, for_print, files))
    lacking["_config.yml"] = yaml.safe_dump(_config(book))
    return {name: text.encode() for name, text in lacking.items()} | files


def _toc(
    book: Book, chapters: Sequence[Chapter], subset: bool, for_print: bool, files: dict[str, bytes]
) -> dict[str, Any]:
    below = {}
    for chapter in chapters:
        stems = [notebook.file.stem for notebook in chapter.notebooks]
        stems += ["shared-code"] * bool(chapter.helpers)
        below[f"chapters/{chapter.name}/index"] = [f"chapters/{chapter.name}/{s}" for s in stems]
    parts: list[Any] = copy.deepcopy((book.toc or {}).get("parts", []))
    entries = {entry["file"]: entry for part in parts for entry in part["chapters"]}
    if subset or not parts:
        general = [f"chapters/{name}" for name in (*_GENERAL, "glossary")]
        pages = [{"file": page} for page in general if f"{page}.md" in files]
        parts = [{"caption": "Findings", "chapters": pages}]
    listed = {entry["file"] for part in parts for entry in part["chapters"]}
    if unlisted := [entries.get(page, {"file": page}) for page in below if page not in listed]:
        caption = "More chapters" if listed & {*below} else "Chapters"
        parts.append({"caption": caption, "chapters": unlisted})

    named = set(re.findall(r"file: (\S+)", yaml.safe_dump(parts)))

    def completed(entry: dict[str, Any]) -> dict[str, Any]:
        page, sections = entry["file"], entry.pop("sections", [])
        if not any(f"{page}{end}" in files for end in (".md", ".ipynb")):
            raise UsageError(f"_toc.yml lists {page}, but there is no such page. Remove the entry.")
        sections += [{"file": name} for name in below.get(page, ()) if name not in named]
        if for_print:
            code = ("shared-code", "docs/api/")
            sections = [s for s in sections if not any(part in s["file"] for part in code)]
        return entry | ({"sections": list(map(completed, sections))} if sections else {})

    parts = [part | {"chapters": list(map(completed, part["chapters"]))} for part in parts]
    return {"format": "jb-book", "root": "chapters/index", "parts": parts}


def _config(book: Book) -> dict[str, Any]:
    config = read_yaml(SHIPPED / "_config.yml")
    if book.root == SHIPPED:
        return config
    own = read_yaml(book.root / "_config.yml") if (book.root / "_config.yml").exists() else {}
    return _merged(config | {"title": "Papers, rebuilt and checked", "author": ""}, own)


def _merged(base: Any, own: Any) -> Any:
    if not isinstance(base, dict) or not isinstance(own, dict):
        return own
    return base | {key: _merged(base.get(key), value) for key, value in own.items()}
