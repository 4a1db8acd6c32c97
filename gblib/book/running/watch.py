"""An IPython extension that the runner loads into each kernel, to see what a notebook does.

After every cell it writes to ``GBLIB_WATCH``: the outside files read so far, which the cache must
know of; any reason to doubt that list; the processor time; and whether an error was a deliberate
complaint about the input.

Python reports the files that it opens, but not those that compiled code or another process opens.
So a result is kept only if the notebook used neither, beyond the libraries listed here.
"""

from __future__ import annotations

import dis
import gc
import json
import logging
import os
import re
import site
import sys
import time
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from gblib._paths import PACKAGE
from gblib.book.outputs import KEY

_SYSTEM = ("/proc", "/sys", "/dev", "/usr/share/fonts")
_DERIVED = re.compile(r"(\.pyc|fontlist-v[^/]*)$")  # caches that Python and matplotlib rewrite
# Compiled modules that open no file of the user's behind Python's back, then the exceptions.
_TRUSTED = re.compile(
    r"(numpy|scipy|pandas|sklearn|jaxlib|ml_dtypes|matplotlib|mpl_toolkits|contourpy|kiwisolver|PIL"
    r"|fontTools|yaml|zmq|tornado|psutil|rpds|markupsafe|charset_normalizer|\w*__mypyc|lz4|msgpack"
    r"|_cyutility|_csparsetools|_ni_label|_moduleTNC|_loss|zstandard|backports|_?pydevd\w*|debugpy"
    r"|pyarrow\.(lib|_compute|_csv))\b"
)
_DISTRUSTED = re.compile(r"scipy\.io\b|_g?dbm\b|_tkinter\b")
_UNSEEN = re.compile(
    r"sqlite3\.connect$|subprocess\.|os\.(system|exec|fork|posix_spawn|spawn|startfile)"
    r"|socket\.connect|ctypes\.dl|_posixsubprocess|_winapi\.CreateProcess"
)
# These ask the system about its fonts, processors and libraries, and read no data.
_PROBES = re.compile(r"[\\/](font_manager|threadpoolctl|platform|uuid)\.py$|loky.backend.context")


def load_ipython_extension(shell: Any) -> None:
    report = Path(os.environ["GBLIB_WATCH"])
    opened: set[str] = set()
    doubts: list[str] = []
    # These are fingerprinted in other ways, or are no data.
    folders = [f"{sys.base_prefix}/lib", str(PACKAGE), str(report.parent), *_SYSTEM]
    folders += [*site.getsitepackages(), *(p for p in sys.path if p.endswith("site-packages"))]
    folders += filter(None, [os.environ.get("JAX_COMPILATION_CACHE_DIR")])
    covered = tuple(f"{Path(folder).absolute()}{os.sep}" for folder in folders)

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("open", "os.listdir", "os.scandir"):
            if not isinstance(arguments[0], str | bytes | os.PathLike):
                return
            path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100 (no disk access)
            if path.endswith(f"{os.sep}recorded.json"):
                raise PermissionError("No notebook may read or write recorded.json.")
            reads = not arguments[2] & os.O_WRONLY if event == "open" else not _is_a_probe(covered)
            if reads and not f"{path}{os.sep}".startswith(covered):
                opened.add(path)
        elif _UNSEEN.match(event) and not _is_a_probe(covered):
            doubts.append(event)

    def after_cell(result: Any) -> None:
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if not isinstance(file, str):
                continue
            if not file.startswith(covered):
                opened.add(file)
            if _DISTRUSTED.match(name) or (_is_compiled(name, file) and not _TRUSTED.match(name)):
                doubts.append(name)
        if result is not None and "pyarrow" in result.info.raw_cell:  # pandas alone also loads it
            doubts.append("pyarrow")
        seen = {
            "read": sorted(path for path in opened if not _DERIVED.search(path)),
            "doubt": ", ".join(dict.fromkeys(doubts)),
            "cpu_seconds": time.process_time(),
            "bad_input": result is not None and _is_complaint(result.error_in_exec),
        }
        report.write_text(json.dumps(seen), encoding="utf-8")

    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # its first-use notice
    gc.set_threshold(50_000)  # The default searches the large libraries for garbage far too often.
    sys.addaudithook(audit)
    shell.events.register("post_run_cell", after_cell)
    formatter = shell.display_formatter.mimebundle_formatter
    formatter.for_type_by_name("matplotlib.figure", "Figure", _note_figure)


def _note_figure(fig: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Guard a figure that matplotlib shows by itself."""
    from gblib.book.page._plotted import summarise

    return {}, {KEY: {"kind": "figure", "facts": summarise(fig)}}


def _is_compiled(name: str, file: str) -> bool:
    return file.endswith(tuple(EXTENSION_SUFFIXES)) and name not in sys.stdlib_module_names


def _is_a_probe(covered: tuple[str, ...]) -> bool:
    """Whether a library is looking at the system, or being imported, rather than fetching data."""
    frame: Any = sys._getframe(2)
    while frame and frame.f_code.co_filename.startswith((*covered, "<frozen")):
        if _PROBES.search(frame.f_code.co_filename) or "importlib" in frame.f_code.co_filename:
            return True
        frame = frame.f_back
    return False


def _is_complaint(error: BaseException | None) -> bool:
    """Whether gblib or the chapter raised a ValueError on purpose. A library's is a bug's sign."""
    if not isinstance(error, ValueError) or (trace := error.__traceback__) is None:
        return False
    while trace.tb_next:
        trace = trace.tb_next
    frame = trace.tb_frame
    ours = frame.f_code.co_filename.startswith((str(PACKAGE), os.environ["GBLIB_CHAPTER"]))
    on_purpose = dis.opname[frame.f_code.co_code[trace.tb_lasti]] == "RAISE_VARARGS"
    return on_purpose and (ours or frame.f_globals.get("__name__") == "__main__")
