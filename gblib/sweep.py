"""Repeat an experiment over seeds or settings, here or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import reprlib
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import joblib
import numpy as np

from gblib._errors import whole

__all__ = ["SweepError", "seeds", "sweep", "tuning_seeds"]

Case = TypeVar("Case")
Result = TypeVar("Result")
_HALF = 2**30  # Tuning seeds lie below and judging seeds above, so the two never meet.


class SweepError(RuntimeError):
    """Some runs of a sweep failed.

    ``failures`` holds a (case, traceback text) pair for each. ``results`` holds every run's result
    in order, with None for the failed ones.

    Examples
    --------
    >>> try:
    ...     sweep(lambda x: 1 / x, [2, 0])
    ... except SweepError as error:
    ...     print(error.results)
    [0.5, None]
    """

    def __init__(self, failures: list[tuple[Any, str]], results: list[Any]) -> None:
        named = [
            f"  {reprlib.repr(case)}: {text.strip().splitlines()[-1]}"
            for case, text in failures[:20]
        ]
        super().__init__(
            f"{len(failures)} of {len(results)} runs failed. Mend the cause, or catch it in the "
            "function and count it as a result. The seeds or cases:\n"
            + "\n".join(named)
            + f"\nThe first failure:\n{failures[0][1]}"
        )
        self.failures, self.results = failures, results


def seeds(seed: int, count: int) -> list[int]:
    """Return ``count`` seeds to judge on. Each ``seed`` gives its own; a longer list extends it.

    >>> seeds(0, 5)[:2] == seeds(0, 2)
    True
    """
    for name, value in (("seed", seed), ("count", count)):
        whole(name, value, 0)
    start = int(np.random.SeedSequence(seed).generate_state(1)[0]) % (_HALF // 2)
    return list(range(_HALF + start, _HALF + start + count))


def tuning_seeds(count: int) -> list[int]:
    """Return ``count`` seeds to calibrate and tune on. `seeds` never returns one of them.

    They do not depend on a notebook's seed, so another seed judges the same calibration afresh.
    """
    return list(range(count))


def sweep(
    function: Callable[[Case], Result],
    cases: Iterable[Case],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> list[Result]:
    """Return ``[function(case) for case in cases]``, computed through joblib.

    Parameters
    ----------
    function
        One run. It must draw its random numbers from its case alone.
    cases
        Seeds, settings or tuples of both.
    jobs
        Local processes. The default is one because the book already runs a notebook per core.
    scheduler
        Address of a Dask scheduler whose workers have gblib; by default ``GBLIB_SCHEDULER`` from
        the environment. Needs the ``cluster`` extra.

    Raises
    ------
    SweepError
        After all runs have ended, if any failed. No run is dropped.

    Examples
    --------
    >>> sweep(lambda n: n**2, [1, 2, 3])
    [1, 4, 9]
    """
    cases = list(cases)
    address = scheduler or os.environ.get("GBLIB_SCHEDULER")
    if address:
        with _cluster(address):
            packed = (cloudpickle.dumps((warnings.filters, function, case)) for case in cases)
            tasks = map(joblib.delayed(_attempt_packed), packed)
            outcomes = list(map(cloudpickle.loads, joblib.Parallel(n_jobs=-1)(tasks)))
    else:
        # joblib would hand a worker each large array as a read-only map of a file.
        parallel = joblib.Parallel(jobs, max_nbytes=None)
        attempt = _attempt if jobs == 1 else partial(_attempt_elsewhere, warnings.filters)
        outcomes = parallel(joblib.delayed(attempt)(function, c) for c in cases)
    seen: dict[Any, Any] = {}  # as in one process, the default filter shows a warning once
    for text, category, file, line in (w for outcome in outcomes for w in outcome.warned):
        warnings.warn_explicit(text, category, file, line, registry=seen)
    results = [outcome.value for outcome in outcomes]
    failures = [(case, o.trace) for case, o in zip(cases, outcomes, strict=True) if o.trace]
    if failures:
        raise SweepError(failures, results)
    return results


class _Outcome(NamedTuple):
    value: Any = None
    trace: str = ""
    warned: Sequence[tuple[Any, ...]] = ()


def _attempt(function: Callable[[Case], Any], case: Case) -> _Outcome:
    try:
        return _Outcome(function(case))
    except Exception:
        return _Outcome(trace=traceback.format_exc())


def _attempt_elsewhere(filters: Any, function: Callable[[Case], Any], case: Case) -> _Outcome:
    """Run under the caller's warning filters, and bring the warnings back."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filters[:] = list(filters)  # type: ignore[index]
        outcome = _attempt(function, case)
    warned = [(str(w.message), w.category, w.filename, w.lineno) for w in caught]
    return outcome._replace(warned=warned)


def _attempt_packed(task: bytes) -> bytes:
    """Unpack on the worker: Dask itself would wait for ever on a task that it cannot unpack."""

    def run(task: bytes) -> Any:
        return _attempt_elsewhere(*cloudpickle.loads(task))

    unpacked = _attempt(run, task)
    return cloudpickle.dumps(unpacked if unpacked.trace else unpacked.value)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'A scheduler was given, but Dask is not installed. Install the "cluster" extra.'
        ) from None
    # A chapter's helper modules are not installed on the workers, so they travel with the task.
    chapter = Path(os.environ.get("GBLIB_CHAPTER", ".")).resolve()
    for module in list(sys.modules.values()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and Path(file).parent == chapter:
            cloudpickle.register_pickle_by_value(module)
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address} ({error}). Start it or correct the address."
        ) from None
    if not client.ncores():
        client.close()
        raise ValueError(f"The Dask scheduler at {address} has no workers. Start some.")
    with client, joblib.parallel_config(backend="dask"):
        yield
