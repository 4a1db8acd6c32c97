"""``gblib build``: Jupyter Book's build, made aside and put in place only once it is whole."""

from __future__ import annotations

import contextlib
import json
import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from gblib._paths import PACKAGE
from gblib.book.checking.check import Findings
from gblib.book.errors import Failure, UsageError
from gblib.book.outputs import plain
from gblib.book.running.cache import Cache
from gblib.book.running.runner import Options
from gblib.book.site import HANDOVER, STAMP
from gblib.book.site.assemble import assemble
from gblib.book.sources import fingerprint
from gblib.book.sources.layout import Book

_JUPYTER_BOOK = (
    "import gblib.book.startup as startup; startup.skip_iri_grammar(); "
    "from jupyter_book.cli.main import main; main()"
)


def require_room(out: Path) -> None:
    site = out / "html"
    if site.exists() and not (site / STAMP).exists() and (site.is_file() or any(site.iterdir())):
        raise UsageError(f"{site} was not made by gblib and would be replaced. Use another --out.")


def build_site(book: Book, findings: Sequence[Findings], options: Options) -> Path:
    """Return the front page. Sphinx is skipped if neither its input nor its output has changed."""
    site = options.out / "html"
    files = assemble(book, [found.chapter for found in findings], for_print=False)
    code = fingerprint.digest_files(fingerprint.files_in(PACKAGE / "book" / "site"), PACKAGE)
    results = (
        json.dumps([repr(f.chapter.paper), f.drifts, [run.executed for run in f.runs]])
        for f in findings
    )
    inputs = fingerprint.digest(Cache.shared_key(), code, *files, *files.values(), *results)
    stamp = site / STAMP
    if not options.force and stamp.exists() and stamp.read_text() == _stamp(inputs, site):
        return site / "index.html"
    print("Making the site ...", flush=True)
    with jupyter_book(book, files, findings, options, "html") as made:
        (made / STAMP).write_text(_stamp(inputs, made))
        previous = made.with_name("previous")
        try:
            if site.exists():
                site.rename(previous)
            made.rename(site)
        finally:
            if not site.exists() and previous.exists():
                previous.rename(site)
    return site / "index.html"


@contextlib.contextmanager
def jupyter_book(
    book: Book,
    files: dict[str, bytes],
    findings: Sequence[Findings],
    options: Options,
    builder: str,
) -> Iterator[Path]:
    """Run ``jupyter-book build`` with warnings as errors, and yield the folder of its output."""
    work = options.out.resolve() / "gblib-work"
    shutil.rmtree(work, ignore_errors=True)
    try:
        for name, content in files.items():
            (work / name).parent.mkdir(parents=True, exist_ok=True)
            (work / name).write_bytes(content)
        subset = len(findings) < len(book.chapters)
        (work / "findings").write_bytes(
            pickle.dumps((findings, options.seed, subset, options.jobs))
        )
        words = ["build", str(work), "--builder", builder, "-W", "--keep-going", "-q"]
        done = subprocess.run(
            [sys.executable, "-c", _JUPYTER_BOOK, *words],
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | {"JAX_PLATFORMS": "cpu", HANDOVER: str(work / "findings")},
        )
        if done.returncode:
            log = plain(done.stderr).replace(f"{work}{os.sep}", "")
            raise Failure(f"Sphinx found faults, so the last good site is kept.\n{log.strip()}")
        yield work / "_build" / builder
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _stamp(inputs: str, site: Path) -> str:
    return fingerprint.digest(inputs, fingerprint.digest_files(fingerprint.files_in(site), site))
