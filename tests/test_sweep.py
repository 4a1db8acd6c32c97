import importlib
import sys
import warnings

import numpy as np
import pytest

from gblib.sweep import SweepError, seeds, sweep, tuning_seeds


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def test_judging_seeds_differ_by_seed_and_never_meet_tuning_seeds():
    lists = [tuning_seeds(1000), *(seeds(seed, 1000) for seed in range(10))]
    assert len(set().union(*lists)) == 11_000


def test_one_job_two_jobs_and_a_cluster_give_the_same_values(scheduler):
    def run(seed):
        return np.random.default_rng(seed).normal(size=50).sum()

    cases = seeds(0, 12)
    expected = [run(seed) for seed in cases]
    assert sweep(run, cases) == sweep(run, cases, jobs=2) == expected
    assert sweep(run, cases, scheduler=scheduler) == expected


def test_a_chapters_helper_travels_to_the_workers(scheduler, tmp_path, monkeypatch):
    (tmp_path / "_helper.py").write_text("import os\ndef pid(case):\n    return os.getpid()\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("GBLIB_CHAPTER", str(tmp_path))
    monkeypatch.setenv("GBLIB_SCHEDULER", scheduler)
    monkeypatch.delitem(sys.modules, "_helper", raising=False)
    pid = importlib.import_module("_helper").pid
    assert pid(0) not in sweep(pid, range(4))


@pytest.mark.parametrize("clustered", [False, True])
def test_a_failed_run_is_reported_with_its_seed(scheduler, clustered):
    with pytest.raises(
        SweepError, match=r"1 of 3 runs failed[^$]*  7: ZeroDivisionError"
    ) as caught:
        sweep(lambda seed: 1 / (seed - 7), [6, 7, 8], scheduler=scheduler if clustered else None)
    assert caught.value.results == [-1, None, 1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_two_jobs_keep_arrays_writable_and_warnings_heard(jobs):
    def run(array):
        array[0] = 1
        warnings.warn("a run's own warning", RuntimeWarning, stacklevel=1)
        return array.sum()

    with pytest.warns(RuntimeWarning, match="own warning"):
        assert sweep(run, [np.zeros(500_000), np.zeros(500_000)], jobs=jobs) == [1, 1]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(SweepError, match="own warning"):
            sweep(run, [np.zeros(2)], jobs=jobs)
