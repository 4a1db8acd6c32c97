"""Run many notebooks side by side, skipping those whose results are still good."""

from __future__ import annotations

import concurrent.futures
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gblib.book.outputs import warnings_of
from gblib.book.running.cache import Cache
from gblib.book.running.execute import Run, execute
from gblib.book.running.kernels import Kernel
from gblib.book.sources.layout import Notebook


@dataclass(frozen=True)
class Options:
    out: Path
    seed: int = 0
    jobs: int = 1
    timeout: float = 900.0
    force: bool = False
    scheduler: str = ""

    @property
    def env(self) -> dict[str, str]:
        env = {"JAX_COMPILATION_CACHE_DIR": str(self.out.resolve() / "cache" / ".jax")}
        return env | ({"GBLIB_SCHEDULER": self.scheduler} if self.scheduler else {})


def default_jobs() -> int:
    from joblib import cpu_count  # It knows of a container's limits too.

    return min(cpu_count(), 8)


def run_notebooks(notebooks: Sequence[Notebook], options: Options) -> list[Run]:
    """Return one run per notebook, in order. One's failure does not stop the others."""
    cache, shared = Cache(options.out / "cache"), Cache.shared_key()
    runs: dict[Notebook, Run] = {}
    waiting: dict[Notebook, tuple[dict[str, Any], str]] = {}
    for notebook in notebooks:
        seed = notebook.parameters.get("seed")
        parameters = {"seed": options.seed} if seed and seed.default != options.seed else {}
        key = cache.key(notebook, parameters, shared)
        if not (options.force or os.environ.get("CI")) and (run := cache.load(notebook, key)):
            runs[notebook] = run
        else:
            waiting[notebook] = parameters, key
    print(f"Notebooks: {len(runs)} unchanged, {len(waiting)} to run", flush=True)
    kernels = {notebook: Kernel() for notebook in waiting}

    def work(notebook: Notebook, parameters: Mapping[str, Any], key: str) -> Run:
        cache.forget(notebook)
        began = time.time()
        run = execute(notebook, parameters, kernels[notebook], options.timeout, options.env)
        # A file edited during the run may have been read before the edit or after it.
        edited = any(_changed_since(path, began) for path in run.read)
        same = not edited and key == cache.key(notebook, parameters, cache.shared_key())
        if not run.error and same and not run.doubt:
            cache.store(run, key)
        return run

    order = sorted(waiting, key=cache.last_seconds, reverse=True)  # no long one left for the end
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        try:
            futures = [pool.submit(work, notebook, *waiting[notebook]) for notebook in order]
            for done, future in enumerate(concurrent.futures.as_completed(futures), 1):
                run = future.result()
                runs[run.notebook] = run
                print(f"[{done:2}/{len(futures)}] {_progress(run)}", flush=True)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for kernel in kernels.values():
                kernel.stop("interrupted")
    return [runs[notebook] for notebook in notebooks]


def _changed_since(path: str, moment: float) -> bool:
    try:
        return Path(path).stat().st_mtime > moment
    except OSError:
        return False


def _progress(run: Run) -> str:
    line = f"{run.status:7} {run.notebook.name:44} {run.seconds:5.1f} s ({run.cpu_seconds:.1f} CPU)"
    return line + "".join(f"\n  warning: {text[:400]}" for text in warnings_of(run.executed))
