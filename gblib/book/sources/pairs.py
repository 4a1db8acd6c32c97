"""``gblib pair``: keep each notebook's ``.py`` file and its ``.ipynb`` twin the same.

The twin remembers a digest of the cells at the last pairing. That tells which side was edited
since, where file times would not: git and editors set them as they please.
"""

from __future__ import annotations

import copy
import difflib
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gblib._storage import write_atomic
from gblib.book.errors import UsageError
from gblib.book.sources.fingerprint import digest
from gblib.book.sources.layout import PERCENT, Notebook, read_text

if TYPE_CHECKING:
    from nbformat import NotebookNode

# Kept in each twin, so that a book with no jupytext settings of its own is paired too.
_PAIRING = {
    "formats": "ipynb,py:percent",
    "notebook_metadata_filter": "-all",
    "cell_metadata_filter": "tags,-all",
    "comment_magics": False,
}


def disagreement(notebook: Notebook) -> str:
    """Say what is wrong with a pair and how to mend it, or return an empty string."""
    if not notebook.twin.exists():
        return f"{notebook.name} has no .ipynb twin. Write it with: gblib pair"
    twin = _read_twin(notebook)
    match _edited(notebook, twin):
        case "both":
            return (
                f"{notebook.name}.py and its .ipynb twin differ, and either may hold an edit. "
                f"Choose with: gblib pair {notebook.name} --keep py (or --keep ipynb)"
            )
        case "py" | "ipynb" as side:
            return (
                f"{notebook.name}.{side} was edited and its twin was not. Mend it with: gblib pair"
            )
    if any(cell.get("outputs") for cell in twin.cells):
        return f"{notebook.name}.ipynb holds outputs. Clear them with: gblib pair"
    return ""


def differs(notebook: Notebook) -> bool:
    """Whether the twin is absent or has other cells. Outputs do not count."""
    return not notebook.twin.exists() or bool(_edited(notebook, _read_twin(notebook)))


def pair(notebooks: Iterable[Notebook], keep: str = "") -> None:
    """Carry each edit to the other side, and clear the twins' outputs.

    A pair with edits on both sides is left alone and named, unless ``keep`` chooses a side.
    """
    import jupytext
    import nbformat

    conflicts = []
    for notebook in notebooks:
        twin = _read_twin(notebook) if notebook.twin.exists() else None
        side = _edited(notebook, twin) if twin else "py"
        side = side and (keep or side)
        if side == "both":
            conflicts.append(disagreement(notebook))
            continue
        if twin and side == "ipynb":
            bare = nbformat.v4.new_notebook(cells=twin.cells, metadata={"jupytext": dict(_PAIRING)})
            write_atomic(notebook.file, jupytext.writes(bare, dict(PERCENT)))
            print(f"Wrote {notebook.name}.py")
            notebook = Notebook(notebook.file)
        text = nbformat.writes(_new_twin(notebook, twin)) + "\n"
        if not twin or text != read_text(notebook.twin):
            write_atomic(notebook.twin, text)
            print(f"Wrote {notebook.name}.ipynb")
            times = notebook.file.stat()  # JupyterLab refuses a twin that is newer than its source.
            os.utime(notebook.twin, ns=(times.st_atime_ns, times.st_mtime_ns))
    if conflicts:
        raise UsageError("\n".join(conflicts))


def fold(node: NotebookNode) -> None:
    """Have JupyterLab fold what the site hides: bookkeeping code, and solutions."""
    for cell in node.cells:
        tags = cell.metadata.get("tags", ())
        if "remove-input" in tags or "hide-input" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "solution" in tags and cell.source == "### Solution":
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True


def _read_twin(notebook: Notebook) -> NotebookNode:
    import nbformat

    try:
        return nbformat.reads(read_text(notebook.twin), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise UsageError(f"{notebook.twin} is damaged ({error}). Restore or delete it.") from None


def _cells(node: NotebookNode) -> list[str]:
    return [
        digest(cell.cell_type, repr(cell.metadata.get("tags") or []), cell.source.strip())
        for cell in node.cells
    ]


def _edited(notebook: Notebook, twin: NotebookNode) -> str:
    source, paired = digest(*_cells(notebook.node))[:16], digest(*_cells(twin))[:16]
    if source == paired:
        return ""
    return {paired: "py", source: "ipynb"}.get(twin.metadata.get("paired_at"), "both")


def _new_twin(notebook: Notebook, old: NotebookNode | None) -> NotebookNode:
    """A cell keeps its id when it is edited, and when cells come and go around it."""
    node, cells = copy.deepcopy(notebook.node), _cells(notebook.node)
    ids: dict[int, str] = {}
    if old:
        for _, start, end, first, last in difflib.SequenceMatcher(
            None, _cells(old), cells, autojunk=False
        ).get_opcodes():
            kept = (cell.get("id") for cell in old.cells[start:end])
            ids |= {k: id for k, id in zip(range(first, last), kept, strict=False) if id}
    for number, cell in enumerate(node.cells):
        cell.id = ids.get(number) or digest(cells[number], str(number), *ids.values())[:8]
        if not cell.metadata.get("tags"):
            cell.metadata.clear()
        cell.metadata.pop("lines_to_next_cell", None)
    node.metadata.update(jupytext=_PAIRING, paired_at=digest(*cells)[:16])
    fold(node)
    return node
