"""Digests of everything that a result can depend on."""

from __future__ import annotations

import hashlib
import importlib.metadata
import os
import platform
import sys
from collections.abc import Iterable
from pathlib import Path

from gblib import __version__
from gblib._paths import PACKAGE, SHIPPED

_SHOWN = ("numpy", "scipy", "pandas", "scikit-learn", "jax", "matplotlib", "papermill")
_SETTINGS = ("JAX_", "XLA_", "OPENBLAS_CORETYPE", "GBLIB_DATA", "PYTHONPATH", "PYTHONOPTIMIZE")


def digest(*parts: str | bytes) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()


def files_in(folder: Path) -> list[Path]:
    """Every file below a folder, through links too, without hidden ones and Python's caches."""
    found = []
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [f for f in folders if f[0] != "." and f not in ("__pycache__", "_build")]
        found += [Path(parent, name) for name in names if name[0] != "."]
    return sorted(file for file in found if file.is_file())


def digest_files(files: Iterable[Path], base: Path) -> str:
    return digest(*(digest(file.relative_to(base).as_posix(), file.read_bytes()) for file in files))


def digest_file(path: str) -> str:
    try:
        if Path(path).is_dir():
            return digest(*sorted(entry.name for entry in Path(path).iterdir()))
        if not Path(path).is_file():
            return "absent"
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


def chapter_inputs(chapter: Path) -> list[Path]:
    """The files that a chapter's notebooks get: its claims, helpers and data, and the book's."""

    def is_input(file: Path) -> bool:
        if file.parent != chapter:
            return True
        if file.suffix == ".py":
            return file.name.startswith("_")
        return file.suffix not in (".md", ".bib", ".ipynb") and file.name != "recorded.json"

    return [*filter(is_input, files_in(chapter)), *files_in(chapter.parents[1] / "data")]


def library() -> str:
    """gblib's code and data. The site's code is left out: no kernel loads it."""
    apart = (PACKAGE / "book" / "site", PACKAGE / "_shipped")
    code = [f for f in files_in(PACKAGE) if not any(f.is_relative_to(p) for p in apart)]
    return digest(digest_files(code, PACKAGE), digest_files(files_in(SHIPPED / "data"), SHIPPED))


def environment() -> str:
    """Python, the machine, every installed package's version and the settings that bear on them."""
    packages = {info.name for entry in sys.path if entry for info in Path(entry).glob("*.*-info")}
    settings = [f"{k}={v}" for k, v in sorted(os.environ.items()) if k.startswith(_SETTINGS)]
    return digest(sys.version, platform.machine(), *sorted(packages), *settings)


def provenance(seed: int) -> str:
    names = ", ".join(f"{name} {version}" for name, version in versions().items())
    return f"Computed with seed {seed} by {names}."


def versions() -> dict[str, str]:
    """The versions that reports and pages name."""
    packages = {name: importlib.metadata.version(name) for name in _SHOWN}
    return {"gblib": __version__, "python": platform.python_version(), **packages}
