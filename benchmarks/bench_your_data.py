"""The contests of the ``your_data`` notebooks: on measured records, and for their time."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.metrics import root_mean_squared_error

from benchmarks.harness import benchmark, data_folder
from gblib.latent import DPLVM
from gblib.your_data import sensors
from gblib.your_data.inputs.series import Series
from gblib.your_data.models.papers import shifted


@benchmark(at_most={"debutanizer_rmse": 0.0215})
def debutanizer_contest() -> dict[str, float]:
    """Estimate butane from the inputs up to now and the analyser up to four samples ago.

    Rows 0-1199 fit, 1200-1599 choose among all the soft sensor's models, and the rest test.
    """
    published = "github.com/ML-PSE/Machine_Learning_for_PSE, Chapter_ANN/debutanizer_data.txt"
    data = np.loadtxt(data_folder("debutanizer", published) / "debutanizer_data.txt", skiprows=5)
    inputs = [f"u{k}" for k in range(1, data.shape[1])]
    table = pd.DataFrame(data, columns=[*inputs, "y"])

    def latent(runs: list[pd.DataFrame], dead_times: dict[str, int]) -> DPLVM:
        model = DPLVM(6, max_iter=200, tol=0)
        with warnings.catch_warnings(action="ignore"):
            return model.fit([shifted(run, dead_times) for run in runs], [r["y"] for r in runs])

    past = Series([table[:1600]], [], ["y"], 1.0)
    contest = sensors.contests(past, inputs, 4, latent, shares=(0.25,))[1]
    name = contest.ranking[0]
    print(f"The debutanizer's winner: {name} ({contest.entries[name].setting})")
    estimate = contest.entries[name].fit([table[:1200]]).predict(table)[:, 0]
    return {"debutanizer_rmse": root_mean_squared_error(table["y"][1600:], estimate[1600:])}


@benchmark(at_most={"soft_sensor_seconds": 60, "sparse_dynamics_seconds": 60})
def long_record() -> dict[str, float]:
    """Each notebook, from the command to its page, on 10,000 simulated rows of 10 inputs."""
    rng = np.random.default_rng(0)
    u = lfilter([0.3], [1, -0.9], rng.normal(size=(10_000, 10)), axis=0)
    y = lfilter([0] * 4 + [0.1], [1, -0.9], u @ rng.normal(size=10)) + rng.normal(0, 0.05, len(u))
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(u).add_prefix("u").assign(y=y).to_csv(Path(folder, "log.csv"), index=False)
        for name in ("soft_sensor", "sparse_dynamics"):
            words = ["run", f"your_data/{name}", "-p", "file", "log.csv", "-p", "target", "y"]
            started = time.perf_counter()
            command = [sys.executable, "-m", "gblib", *words]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            figures[f"{name}_seconds"] = time.perf_counter() - started
    return figures
