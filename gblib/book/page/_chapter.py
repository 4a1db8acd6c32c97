"""Where a notebook's chapter is, and whether this run is the book's own."""

from __future__ import annotations

import ast
import atexit
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from gblib._paths import SHIPPED
from gblib.book.claims.recorded import read_recorded
from gblib.book.outputs import escape
from gblib.book.page._show import _show


def begin(name: str, variables: Mapping[str, Any]) -> None:
    """Open a notebook: call ``begin("chapter/notebook", globals())`` after its parameters.

    It finds the chapter's claims and shared modules, beside the notebook or else in the installed
    book, so that the notebook runs in any folder. If a parameter is not the book's, it says so.
    """
    chapter, _, stem = name.partition("/")
    source = Path.cwd()
    if "GBLIB_CHAPTER" not in os.environ:
        shipped = SHIPPED / "chapters" / chapter
        at_home = source.name == chapter and (source / f"{stem}.py").exists()
        if not at_home and (shipped / f"{stem}.py").exists():
            # A copy, because importing from it would write into the installed package.
            scratch = tempfile.mkdtemp(prefix="gblib-")
            atexit.register(shutil.rmtree, scratch, ignore_errors=True)
            os.environ["GBLIB_CHAPTER"] = str(shutil.copytree(shipped, Path(scratch, chapter)))
            sys.path.insert(0, os.environ["GBLIB_CHAPTER"])
    changed = [
        f"{key} = {variables[key]!r} in place of {default!r}"
        for key, default in _book_parameters(stem).items()
        if key in variables and _plain(variables[key]) != _plain(default)
    ]
    if changed:
        text = (
            f"> **This is no longer the book's run.** It has {escape('; '.join(changed))}. "
            "The numbers, figures and conclusions below are those of this run."
        )
        _show({"kind": "rerun"}, text, markdown=text)


def stop(reason: str) -> NoReturn:
    """End a notebook that cannot run here, as when its data must be downloaded first.

    ``reason`` is Markdown, and should say what to do. The build goes on, and reports the notebook
    as skipped. A claim that it would have recorded still counts as missing.
    """
    _show({"kind": "stop"}, reason, markdown=reason)
    # papermill takes an error of this name for a clean end, and IPython prints no traceback.
    raise type("SystemExit", (Exception,), {"_render_traceback_": lambda self: []})


def chapter_folder() -> Path:
    return Path(os.environ.get("GBLIB_CHAPTER", "."))


def _book_parameters(stem: str) -> dict[str, Any]:
    """The runner gives them. Elsewhere the record does, since saving a notebook moves its own."""
    if given := os.environ.get("GBLIB_DEFAULTS"):
        return dict(ast.literal_eval(given))
    if page := read_recorded(chapter_folder()).pages.get(stem):
        return page.parameters
    from gblib.book.sources.layout import Notebook

    file = chapter_folder() / f"{stem}.py"
    return Notebook(file).defaults if file.exists() else {}


def _plain(value: Any) -> Any:
    """As the record and papermill hold it: with lists for tuples, and text for keys."""
    try:
        return json.loads(json.dumps(value, default=repr))
    except TypeError:
        return repr(value)
