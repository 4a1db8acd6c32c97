"""Run one notebook through papermill, in a scratch copy of its chapter."""

from __future__ import annotations

import copy
import json
import logging
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gblib.book.outputs import notes, plain
from gblib.book.sources.fingerprint import chapter_inputs
from gblib.book.sources.layout import Notebook

if TYPE_CHECKING:
    from gblib.book.running.kernels import Kernel

_NOT_INHERITED = ("MPLBACKEND", "PYTHONSTARTUP")
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@dataclass
class Run:
    """How a notebook's run ended."""

    notebook: Notebook
    status: str = "ok"  # or "skipped", "failed" or "timeout"
    executed: dict[str, Any] = field(default_factory=lambda: {"cells": []})
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    cached: bool = False
    error: str = ""  # names the cell
    trace: str = ""
    complaint: str = ""  # the error's own words, if it blames the input
    read: list[str] = field(default_factory=list)  # outside files and folders
    doubt: str = ""  # how it may have read something that we cannot see
    products: dict[str, bytes] = field(default_factory=dict)  # files made for the user


def execute(
    notebook: Notebook,
    parameters: Mapping[str, Any],
    kernel: Kernel,
    timeout: float,
    env: Mapping[str, str],
) -> Run:
    """Run a notebook. Whatever goes wrong in it is in the result, and no process outlives it."""
    import papermill

    for name in ("papermill", "papermill.translators"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    run, started, source = Run(notebook), time.perf_counter(), ""

    def on_cell_execute(cell: Any, cell_index: int) -> None:
        nonlocal source
        source = cell.source

    timer = threading.Timer(timeout, kernel.stop, [f"timed out after {timeout:g} s"])
    timer.daemon = True
    with tempfile.TemporaryDirectory(prefix="gblib-", ignore_cleanup_errors=True) as name:
        scratch = Path(name).resolve()
        folder = _copy_chapter(notebook.file.parent, scratch)
        problem = words = ""
        defaults = {"GBLIB_DEFAULTS": repr(notebook.defaults)}
        timer.start()
        try:
            run.executed = papermill.execute_notebook(
                copy.deepcopy(notebook.node),
                None,
                dict(parameters),
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_manager_class=kernel.manager(
                    folder, _environment(scratch, folder) | defaults | dict(env), scratch / "k"
                ),
                on_cell_execute=on_cell_execute,
                skip_cells_with_tag="no tag skips a cell",
                force_raise_errors=True,
                record_timing=False,
                coalesce_streams=True,
                start_timeout=120,
            )
            if any(notes(run.executed, "stop")):
                run.status = "skipped"
            else:
                problem = _early_exit(run.executed)
        except papermill.PapermillExecutionError as error:
            words = plain(error.evalue)
            problem, run.trace = f"{error.ename}: {words}", plain("\n".join(error.traceback))
        except Exception as error:
            problem = kernel.stopped or f"the kernel failed ({type(error).__name__}: {error})"
            log = scratch / "k.log"
            run.trace = plain(log.read_text(errors="replace")[-2000:]) if log.exists() else ""
        finally:
            timer.cancel()
            kernel.kill()
        watched = scratch / "watch.json"
        seen = json.loads(watched.read_bytes() or "{}") if watched.exists() else {}
        run.products = {file.name: file.read_bytes() for file in (scratch / "products").glob("*")}
    run.seconds, run.cpu_seconds = time.perf_counter() - started, seen.get("cpu_seconds", 0.0)
    run.read, run.doubt = seen.get("read", []), seen.get("doubt", "it was not watched")
    if problem:
        run.status = "timeout" if problem.startswith("timed out") else "failed"
        run.error = f"{_place(notebook, source)}: {problem}"
        run.complaint = words if seen.get("bad_input") else ""
    else:
        _tidy(run.executed)
    return run


def _copy_chapter(chapter: Path, scratch: Path) -> Path:
    """Copy only what the cache key covers, laid out so that relative paths still work."""
    root = chapter.parents[1]
    folder = scratch / "chapters" / chapter.name
    folder.mkdir(parents=True)
    (scratch / "products").mkdir()
    for file in chapter_inputs(chapter):
        target = scratch / file.relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    return folder


def _environment(scratch: Path, folder: Path) -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    if "PYTHONPATH" in inherited:
        entries = inherited["PYTHONPATH"].split(os.pathsep)
        inherited["PYTHONPATH"] = os.pathsep.join(str(Path(e).absolute()) for e in entries)
    return (
        inherited
        | dict.fromkeys(_ONE_THREAD, "1")
        | {
            "GBLIB_CHAPTER": str(folder),
            "GBLIB_PRODUCTS": str(scratch / "products"),
            "GBLIB_WATCH": str(scratch / "watch.json"),
            "IPYTHONDIR": str(scratch / "ipython"),  # no start-up files of the user's
            "JAX_PLATFORMS": "cpu",
            "MALLOC_MMAP_THRESHOLD_": str(2**25),  # glibc then reuses the memory of large arrays
            "MALLOC_TRIM_THRESHOLD_": str(2**28),
            "PYTHONHASHSEED": "0",
            "TMPDIR": str(scratch),
        }
    )


def _early_exit(executed: dict[str, Any]) -> str:
    """papermill takes ``sys.exit(0)`` for success."""
    for cell in executed["cells"]:
        stopped = any(output["output_type"] == "error" for output in cell.get("outputs", ()))
        if stopped or cell["metadata"].get("papermill", {}).get("status") != "completed":
            return "SystemExit: the notebook stopped before its end"
    return ""


def _place(notebook: Notebook, source: str) -> str:
    for number, cell in enumerate(notebook.node.cells, 1):
        if cell.cell_type == "code" and source and cell.source == source:
            position = notebook.text.find(source)
            line = f", from line {notebook.text.count(chr(10), 0, position) + 1}"
            return f"cell {number}{line if position >= 0 else ''}"
    return "before the first cell"


def _tidy(executed: dict[str, Any]) -> None:
    """Drop times, paths and random ids, so that the same run gives the same file."""
    executed["metadata"].pop("papermill", None)
    for number, cell in enumerate(executed["cells"]):
        cell["id"] = f"cell-{number}"
        if "outputs" in cell:  # `stop` ends a notebook by an error that is none
            cell["outputs"] = [out for out in cell["outputs"] if out["output_type"] != "error"]
        tags = cell["metadata"].get("tags")
        cell["metadata"].clear()
        if tags:
            cell["metadata"]["tags"] = tags
