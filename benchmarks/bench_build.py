"""The whole book, built cold on two jobs and then built again."""

from __future__ import annotations

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.harness import benchmark


def _build(out: str) -> tuple[float, float, float]:
    """Return wall seconds, processor seconds, and the peak of all processes' memory in GB."""
    command = [sys.executable, "-m", "gblib", "build", "--jobs", "2", "--out", out]
    started, seconds, peak = time.perf_counter(), {}, 0
    build = psutil.Popen(command, cwd=Path(__file__).parents[1], stdout=subprocess.DEVNULL)
    while build.poll() is None:
        memory = 0
        with contextlib.suppress(psutil.Error):
            for process in (build, *build.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    # Sampled, so each process's last moments are missed and the figure errs low.
                    seconds[process.pid] = sum(process.cpu_times()[:2])
                    memory += process.memory_info().rss
        peak = max(peak, memory)
        time.sleep(0.1)
    if build.returncode:
        raise RuntimeError("The build failed. Run it alone to see why.")
    return time.perf_counter() - started, sum(seconds.values()), peak / 1e9


@benchmark(
    at_least={"build_core_use": 1.7},
    at_most={"build_minutes": 6, "build_peak_gb": 4, "rebuild_share": 0.2},
)
def build() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        wall, busy, peak = _build(out)
        again = _build(out)[0]
    return {
        "build_core_use": busy / wall,
        "build_minutes": wall / 60,
        "build_peak_gb": peak,
        "rebuild_share": again / wall,
    }
