"""``gblib new``: a working chapter with one claim, to edit into a real one."""

from __future__ import annotations

import re
from pathlib import Path

from gblib._paths import PACKAGE
from gblib._storage import write_atomic
from gblib.book.errors import UsageError
from gblib.book.sources.fingerprint import files_in
from gblib.book.sources.layout import Chapter, enclosing_book, read_text
from gblib.book.sources.pairs import pair

_TEMPLATE = Path(__file__).parent / "template"
_TAKEN = ("docs", "index", "scoreboard", "errata", "checks", "references", "search", "genindex")


def new_chapter(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name) or name.lower() in _TAKEN:
        raise UsageError(
            f"{name!r} cannot name a chapter. Start with a letter, go on with letters, digits, "
            f"'_' or '-', and avoid {', '.join(_TAKEN)}."
        )
    book = enclosing_book()
    folder = (book.root if book else Path.cwd()) / "chapters" / name
    if folder.is_relative_to(PACKAGE):
        raise UsageError("This folder is inside the installed package. Work in one of your own.")
    if folder.exists():
        raise UsageError(f"{folder} exists already. Choose another name.")
    folder.mkdir(parents=True)
    for file in files_in(_TEMPLATE):
        text = file.read_text(encoding="utf-8").replace("CHAPTER_NAME", name)
        (folder / file.name.removesuffix(".in")).write_text(text, encoding="utf-8")
    pair(Chapter(folder).notebooks)
    _list_in_contents(folder.parents[1] / "_toc.yml", name)
    print(
        f"Made {folder}\n"
        "Write what the paper says in claims.yml, and your experiment in 01_result.py. Then:\n"
        "  gblib pair\n"
        f"  gblib reproduce {name} --accept\n"
        "  gblib build"
    )


def _list_in_contents(toc: Path, name: str) -> None:
    """Add a part for the chapter, where the parts come last. The rest of the file is untouched."""
    text = read_text(toc) if toc.exists() else ""
    if parts := re.search(r"(?m)^parts:\n( *)- .*(\n(?!\w).*)*\Z", text):
        lines = ["  chapters:", f"    - file: chapters/{name}/index", "      sections:"]
        lines = [f"- caption: {name!r}", *lines, f"        - file: chapters/{name}/01_result"]
        write_atomic(toc, text.rstrip() + "".join(f"\n{parts[1]}{line}" for line in lines) + "\n")
