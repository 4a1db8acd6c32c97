"""The options of the semi-physical notebook, on simulated plants whose answer is known."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gblib.dynamics import Fit, Model, Parameter, fit
from gblib.your_data.inputs.balances import Starts
from gblib.your_data.inputs.series import Series

DECAY = """import jax.numpy as jnp
from gblib.dynamics import Model, Parameter
from my_constants import GUESS
FACTOR = jnp.array(1e40)
model = Model(
    lambda x, u, p: -p["k"] * FACTOR * 1e-40 * x, ["c"], parameters={"k": Parameter(GUESS, 0)},
    initial={"c": float(open("start.txt").read())},
)
"""
LAG = """from gblib.dynamics import Model, Parameter
model = Model(
    lambda x, u, p: p["b"] * u - p["a"] * x, ["y"], ["u"],
    parameters={"a": Parameter(0.3, 0), "b": Parameter(0.7)},
)
"""


def test_a_known_start_late_readings_and_a_file_with_neighbours(run):
    Path("plant").mkdir()
    Path("plant/decay.py").write_text(DECAY)
    Path("plant/my_constants.py").write_text("GUESS = 0.1")
    Path("plant/start.txt").write_text("10")
    t = np.arange(8.0, 80)
    c = 10 * np.exp(-0.05 * t) + np.random.default_rng(0).normal(0, 0.01, len(t))
    pd.DataFrame({"t": t, "c": c}).to_csv("log.csv", index=False)
    status, printed = run(
        "semi_physical", file="log.csv", physics="plant/decay.py", warmup=2, initial_time=0
    )
    assert status == 0 and "The physics, for c: yes" in printed, printed
    saved = json.loads(Path("out/semi_physical.model.json").read_bytes())
    assert saved["parameters"]["k"]["value"] == pytest.approx(0.05, rel=0.01)
    assert not Path("out/semi_physical.forecasts.csv").exists()


def test_process_noise_is_tried_unasked_and_a_dead_time_is_estimated(run):
    rng, keep = np.random.default_rng(0), np.exp(-0.2)
    u = rng.normal(size=40).repeat(10)
    y = lfilter(
        [0, 1], [1, -keep], (1 - keep) / 0.2 * np.r_[u[0], u[0], u[:-2]] + rng.normal(0, 0.2, 400)
    )
    table = {"t": np.arange(400), "u": u, "y": y + rng.normal(0, 0.05, 400)}
    pd.DataFrame(table).to_csv("log.csv", index=False)
    Path("lag.py").write_text(LAG)
    options = {"delays": "u:~1.5", "horizon": 1, "intervals": True, "correlated": True}
    status, printed = run("semi_physical", file="log.csv", physics="lag.py", **options)
    assert status == 0 and "Forecasts with process noise, for y: yes" in printed, printed
    found = Fit.load("out/semi_physical.model_with_noise.json", runpy.run_path("lag.py")["model"])
    assert found.parameters["delay(u)"] == pytest.approx(2, abs=0.15)
    assert {"y_low", "y_high"} < set(pd.read_csv("out/semi_physical.forecasts.csv"))
    status, printed = run("semi_physical", file="log.csv", physics="lag.py", delays="u:soon")
    assert status == 2 and "first guess" in printed


@pytest.mark.parametrize("initial_time", [None, 0])
@pytest.mark.parametrize("batches", [[], ["A", "B", "C"]])
def test_a_known_state_holds_at_the_first_row_whatever_the_split(batches, initial_time):
    model = Model(
        lambda x, u, p: [u[0] - p["k"] * x[0], p["k"] * x[0] - 0.1 * x[1]],
        ["a", "b"],
        ["u"],
        ["b"],
        {"k": Parameter(0.1)},
        initial=[10.0, 0.0],
        initial_time=initial_time,
    )
    truth = pd.DataFrame({"u": np.sin(np.arange(80) / 5)}, index=np.arange(80.0))
    truth["b"] = model.replace(parameters={"k": 0.05}).simulate(truth)["b"]
    late = truth.assign(b=truth["b"].iloc[6:])
    raw = Series([late.copy() for _ in batches or [""]], batches, ["b"], 1.0)
    record = Series([run.iloc[6:].copy() for run in raw.runs], batches, ["b"], 1.0)
    starts = Starts(model, raw, record)
    past, test = record.split(0.3)
    result = fit(model, **starts.training(past))
    assert result.parameters["k"] == pytest.approx(0.05, rel=1e-6)
    (held_out,) = test.runs
    np.testing.assert_allclose(starts.free_run(result, held_out, 3)["b"], held_out["b"], rtol=1e-5)
