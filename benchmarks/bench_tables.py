"""The table reader against pandas: a million rows, clean and with status words, and a workbook."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Skip, benchmark, median_times
from gblib.tables import read_table

WORDS = ["Bad Data", "I/O Timeout", "Comm Fail"]
# In a new process, so that nothing before it has raised the peak. Linux counts in kB.
_PEAK = """
import re, sys
from gblib.tables import read_table

def resident(name):
    return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

before = resident("VmRSS")
read_table(sys.argv[1])
print(resident("VmHWM") - before)
"""


def _table(rows: int, dirty: bool = False) -> pd.DataFrame:
    """Times and six signals. If ``dirty``, one reading in a hundred is a status word."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(50, 20, (rows, 6)).round(4)).add_prefix("tag ")
    for name in frame if dirty else ():
        words = pd.Series(rng.choice(WORDS, rows), dtype=object)
        frame[name] = words.where(rng.random(rows) < 0.01, frame[name])
    frame.insert(0, "time", pd.date_range("2024-01-01", periods=rows, freq="10s", unit="us"))
    return frame


def _write(file: Path, rows: int, dirty: bool = False) -> Path:
    _table(rows, dirty).to_csv(file, index=False)
    return file


def _peak(file: Path) -> int:
    tracemalloc.start()
    read_table(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _against_read_csv(file: Path, words: list[str] | None = None) -> float:
    def peer() -> pd.DataFrame:
        return pd.read_csv(file, parse_dates=["time"], na_values=words)

    pd.testing.assert_frame_equal(read_table(file), peer())
    theirs, ours = median_times(peer, lambda: read_table(file), repeats=5)
    return theirs / ours


@benchmark(at_least={"read_vs_pandas": 1.5}, at_most={"read_memory_growth": 6}, peers=["pandas"])
def read() -> dict[str, float]:
    """pandas is told which column holds dates. Memory is for five times the rows."""
    with tempfile.TemporaryDirectory() as folder:
        large = _write(Path(folder, "large.csv"), 10**6)
        small = _write(Path(folder, "small.csv"), 2 * 10**5)
        return {
            "read_vs_pandas": _against_read_csv(large),
            "read_memory_growth": _peak(large) / _peak(small),
        }


@benchmark(at_least={"read_dirty_vs_pandas": 0.5}, peers=["pandas"])
def read_dirty() -> dict[str, float]:
    """pandas is told the status words, and we are not."""
    with tempfile.TemporaryDirectory() as folder:
        file = _write(Path(folder, "dirty.csv"), 10**6, dirty=True)
        return {"read_dirty_vs_pandas": _against_read_csv(file, WORDS)}


@benchmark(at_most={"read_dirty_peak_per_byte": 6})
def read_dirty_peak() -> dict[str, float]:
    """Growth of the process's peak resident memory, over the file's size."""
    if sys.platform != "linux":
        raise Skip("peak memory is read from /proc, which needs Linux")
    with tempfile.TemporaryDirectory() as folder:
        file = _write(Path(folder, "dirty.csv"), 10**6, dirty=True)
        growth = int(subprocess.check_output([sys.executable, "-c", _PEAK, file]))
        return {"read_dirty_peak_per_byte": growth / file.stat().st_size}


@benchmark(at_least={"read_xlsx_vs_pandas": 3}, peers=["pandas", "openpyxl"])
def read_xlsx() -> dict[str, float]:
    """100,000 rows. pandas uses its default engine."""
    with tempfile.TemporaryDirectory() as folder:
        _table(10**5).to_excel(file := Path(folder, "book.xlsx"), index=False)
        pd.testing.assert_frame_equal(read_table(file), pd.read_excel(file))
        theirs, ours = median_times(
            lambda: pd.read_excel(file), lambda: read_table(file), repeats=3
        )
        return {"read_xlsx_vs_pandas": theirs / ours}
