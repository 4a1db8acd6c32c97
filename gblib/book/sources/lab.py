"""``gblib lab``: the chapters as notebooks in JupyterLab."""

from __future__ import annotations

import importlib.util
import os
import subprocess
import sys
from collections.abc import Sequence

from gblib._paths import PACKAGE
from gblib.book.errors import UsageError
from gblib.book.sources.layout import Book
from gblib.book.sources.pairs import differs, pair


def open_lab(book: Book, arguments: Sequence[str]) -> int:
    if importlib.util.find_spec("jupyterlab") is None:
        raise UsageError('JupyterLab is not installed. Install the "lab" extra.')
    if book.root.is_relative_to(PACKAGE):
        raise UsageError(
            "Edits would change the installed package. Use lab in a clone of the book."
        )
    # On opening a pair, jupytext takes the .py side, and would lose an edit of the other.
    notebooks = [notebook for chapter in book.chapters for notebook in chapter.notebooks]
    try:
        pair(filter(differs, notebooks))
    except UsageError as conflict:
        print(f"warning: {conflict}", file=sys.stderr)
    command = [
        *(sys.executable, "-m", "jupyterlab"),
        f"--ServerApp.root_dir={book.root}",
        "--ServerApp.kernel_spec_manager_class=gblib.book.running.kernels.OwnKernels",
        "--LabApp.default_url=/lab/tree/chapters",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        *arguments,
    ]
    os.environ.pop("MPLBACKEND", None)  # An inherited "Agg" would drop every figure.
    if os.name == "posix":
        os.execv(sys.executable, command)
    return subprocess.call(command)
