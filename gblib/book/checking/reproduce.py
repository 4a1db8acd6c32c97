"""``gblib reproduce``: run, judge, compare with the record and report."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock

from gblib._paths import PACKAGE
from gblib.book.checking import report
from gblib.book.checking.check import Findings, examine
from gblib.book.claims.recorded import read_recorded, write_recorded
from gblib.book.errors import Failure, UsageError
from gblib.book.running.runner import Options, run_notebooks
from gblib.book.sources.layout import Chapter
from gblib.book.sources.pairs import differs, disagreement


def make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(
            f"Cannot use {out} for the output: {error.strerror}. Give another folder with --out."
        ) from None


@contextlib.contextmanager
def holding(out: Path) -> Iterator[None]:
    """Keep other commands out of an output folder."""
    make_folder(out)
    lock = filelock.FileLock(out / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        print(f"Waiting for another gblib command that is using {out} ...", flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def reproduce(chapters: Sequence[Chapter], options: Options, accept: bool) -> list[Findings]:
    if accept and options.seed:
        raise UsageError("The record is for seed 0. Use --accept without --seed.")
    if accept and any(chapter.folder.is_relative_to(PACKAGE) for chapter in chapters):
        raise UsageError("--accept would write into the installed package. Use it in a clone.")
    # Read every claims file and record first: a typing error should not cost a whole run.
    recorded = {c: read_recorded(c.folder) for c in chapters if c.paper is not None}
    notebooks = [notebook for chapter in chapters for notebook in chapter.notebooks]
    if not notebooks and not any(chapter.paper.claims for chapter in chapters):
        raise UsageError("There are no notebooks and no claims, so nothing can be checked.")
    for name in ("report.json", "junit.xml"):  # An interrupted run must not leave an old pass.
        (options.out / name).unlink(missing_ok=True)
    for notebook in notebooks:
        if notebook.twin.exists() and differs(notebook):
            print(f"warning: the .py file is what runs. {disagreement(notebook)}")
    runs = run_notebooks(notebooks, options)
    findings = [examine(chapter, runs) for chapter in chapters]
    for found in findings:
        if not options.seed:
            found.compare_with(recorded[found.chapter])
        name = found.chapter.name
        if accept and found.whole and (found.runs or found.judgements or found.drifts):
            write_recorded(found.chapter.folder, found.as_recorded(recorded[found.chapter]))
            for id, moved in found.drifts.items():
                print(f"accepted: {name} {id} {moved}")
            found.drifts.clear()
        elif found.runs and recorded[found.chapter].format < 2:
            print(
                f"notice: the numbers in the sentences, tables and figures of {name} are not yet "
                f"guarded. Record them with: gblib reproduce {name} --accept"
            )
    report.write_reports(findings, options.seed, options.out)
    print(report.summary(findings), flush=True)
    if options.seed:
        print(f"Seed {options.seed} was judged afresh; the drift check is for seed 0.")
    return findings


def raise_problems(findings: Sequence[Findings]) -> None:
    lines = report.problems(findings)
    if not lines:
        return
    traces = [
        f"--- {r.notebook.name} ---\n{r.trace}\n" for f in findings for r in f.runs if r.trace
    ]
    if all(found.whole for found in findings):
        lines.append("If you understand the change, record it with: gblib reproduce --accept")
    raise Failure("\n".join(["The check failed.", *traces, *(f"  {line}" for line in lines)]))
