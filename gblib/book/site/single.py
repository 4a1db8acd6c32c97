"""``gblib run``: one notebook with other parameters, as a notebook and a self-contained page."""

from __future__ import annotations

import concurrent.futures
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path

from gblib._storage import write_atomic
from gblib.book.checking.check import examine
from gblib.book.checking.reproduce import make_folder
from gblib.book.errors import Failure, UsageError
from gblib.book.outputs import notes, plain, warnings_of
from gblib.book.running.execute import execute
from gblib.book.running.kernels import Kernel
from gblib.book.sources.layout import Chapter, find_notebook
from gblib.book.sources.parameters import parse_overrides


def run_one(name: str, pairs: Sequence[tuple[str, str]], out: Path | None, timeout: float) -> None:
    """Run a notebook and write its files. Nothing is written unless all of it worked."""
    from gblib.book.site.standalone import standalone_files

    notebook = find_notebook(name)
    chapter = Chapter(notebook.file.parent)
    claims = chapter.paper.claims
    parameters = parse_overrides(pairs, notebook.parameters, notebook.name)
    out = out or Path("_build", "run", chapter.name)
    make_folder(out)
    print(f"Running {notebook.name} ...", flush=True)
    kernel = Kernel()
    # In a thread, so that Ctrl-C reaches this one: papermill would swallow it.
    with tempfile.TemporaryDirectory() as jax, concurrent.futures.ThreadPoolExecutor(1) as pool:
        env = {"GBLIB_HERE": str(Path.cwd()), "GBLIB_OUT": str(out.resolve())}
        env["JAX_COMPILATION_CACHE_DIR"] = jax
        log = Path(jax, "progress")
        log.touch()
        env["GBLIB_PROGRESS"] = str(log)
        try:
            running = pool.submit(execute, notebook, parameters, kernel, timeout, env)
            with log.open(encoding="utf-8") as progress:
                while concurrent.futures.wait([running], timeout=0.5).not_done:
                    print(progress.read(), end="", flush=True)
            run = running.result()
        finally:
            kernel.stop("interrupted")
    if run.complaint and parameters:  # With the book's own values, the input cannot be at fault.
        raise UsageError(run.complaint)
    if run.error:
        raise Failure(f"{notebook.name}, {run.error}\n{run.trace}")
    found = examine(chapter, [run])
    stem = notebook.file.stem
    files = {f"{stem}.{name}": content for name, content in sorted(run.products.items())}
    files |= standalone_files(run, found, parameters)
    inputs = {Path(path).resolve() for path in run.read}
    for file in files:
        if (out / file).resolve() in inputs:
            raise UsageError(f"{out / file} is an input and would be replaced. Use another --out.")
    for file, content in files.items():
        write_atomic(out / file, content)
    for text in warnings_of(run.executed):
        print(f"warning: {text}")
    for id in filter(found.claim_pages.__contains__, claims):
        print(f"  {found.judgements[id].verdict:11}{id:30} {found.judgements[id].value_text}")
    for _, note in notes(run.executed, "conclusion"):
        print(f"Did it help?\n{textwrap.indent(plain(note['text']), '  ')}")
    print("\n".join(f"Wrote {out / file}" for file in files))
