"""The three notebooks for records in time, on simulated plants whose answer is known."""

import html
import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gblib.dynamics import Fit
from gblib.latent import DPLVM
from gblib.sparse import SparseModel

ODD = "=炉温 $T_{x$ <img src=x> {{ size }} `|"
PHYSICS = """from gblib.dynamics import Model, Parameter
model = Model(
    lambda x, u, p: (p["gain"] * u - x) / p["tau"], ["Y"], ["U"], time_unit="min",
    parameters={"gain": Parameter(1.0), "tau": Parameter(20.0, lower=1)},
)
"""


def test_soft_sensor_on_an_untidy_export_with_awkward_names(run, plant):
    plant["twin"] = 2 * plant["y"] + np.random.default_rng(1).normal(0, 0.3, len(plant))
    plant["y"] = plant["y"].where(plant.index % 5 == 0)
    export = plant.drop(range(200, 230)).sample(frac=1, random_state=0).rename(columns={"y": ODD})
    options = {"sep": ";", "decimal": ",", "na_rep": "Bad Data", "encoding": "gb18030"}
    export.to_csv("my log.csv", index=False, date_format="%d.%m.%Y %H:%M", **options)
    before = Path("my log.csv").read_bytes()

    status, printed = run("soft_sensor", file="my log.csv", target=ODD.upper())

    assert status == 0, printed
    assert "From the inputs alone: yes" in printed
    page = Path("out/soft_sensor.html").read_text(encoding="utf-8")
    assert html.escape(ODD) in page and "<img src=x" not in page
    assert "Sorted the rows by time" in page and "Cut the table at 1 gap" in page
    rows = pd.read_csv("out/soft_sensor.predictions.csv")
    assert rows["Time"].is_monotonic_increasing and rows["held out"].is_monotonic_increasing
    again = DPLVM.load("out/soft_sensor.model.json").predict(plant[["u", "twin"]][:200])
    np.testing.assert_allclose(again, rows["Latent model"][:200])
    assert Path("my log.csv").read_bytes() == before

    kept = {file: file.read_bytes() for file in Path("out").iterdir()}
    status, printed = run("soft_sensor", file="my log.csv", target="twn")
    assert (status, "Traceback" in printed) == (2, False)
    assert "Did you mean 'twin'?" in printed
    assert {file: file.read_bytes() for file in Path("out").iterdir()} == kept


def test_soft_sensor_does_not_claim_to_predict_noise(run, plant):
    plant["lab"] = np.random.default_rng(2).normal(size=len(plant))
    plant.to_excel("log.xlsx", index=False)
    status, printed = run("soft_sensor", file="log.xlsx", target="lab", latent=2)
    assert status == 0, printed
    assert "alone: yes" not in printed and "readings: yes" not in printed


def test_held_out_readings_do_not_reach_the_model(run, plant):
    saved = []
    for shift in (0, 100):
        plant.loc[400:, "y"] += shift
        plant.to_csv("log.csv", index=False)
        assert run("sparse_dynamics", file="log.csv", target="y", lags=1)[0] == 0
        saved.append(json.loads(Path("out/sparse_dynamics.model.json").read_bytes()))
    assert saved[0] == saved[1]


def test_sparse_dynamics_finds_the_rate_and_keeps_batches_whole(run, plant):
    plant["lot"] = [f"=L{k // 75}" for k in plant.index]
    plant["Time"] = plant.index % 75 * 5.0
    plant.loc[100, "u"] = np.nan
    plant.to_csv("log.csv", index=False)
    status, printed = run("sparse_dynamics", file="log.csv", target="y")
    assert status == 2 and "-p batch" in printed
    status, printed = run(
        "sparse_dynamics", file="log.csv", target="y", batch="lot", continuous=True
    )
    assert status == 0, printed
    slopes = SparseModel.load("out/sparse_dynamics.model.json").coef_["y"]
    assert sorted(slopes[abs(slopes) > 0.01]) == pytest.approx([-1 / 50, 3 / 50], rel=0.05)
    rows = pd.read_csv("out/sparse_dynamics.predictions.csv")
    assert rows["batch"].value_counts().to_dict() == {"'=L4": 75, "'=L5": 75}


def test_semi_physical_recovers_the_constants_from_uneven_times(run, plant):
    plant[(plant.index % 15).isin([0, 1, 4, 5, 9])].to_csv("log.csv", index=False)
    Path("tank.py").write_text(PHYSICS)
    status, printed = run("semi_physical", file="log.csv", physics="tank.py", warmup=4)
    assert status == 0, printed
    assert "The physics, for Y: yes" in printed and "The nets, for Y: yes" not in printed
    found = Fit.load("out/semi_physical.model.json", runpy.run_path("tank.py")["model"])
    assert found.parameters == pytest.approx({"gain": 3, "tau": 50}, rel=0.01)


@pytest.mark.parametrize(
    ("notebook", "change", "parameters", "words"),
    [
        ("soft_sensor", lambda f: f.head(8), {"target": "y"}, "Too few rows"),
        ("soft_sensor", lambda f: f.assign(y=1), {"target": "y"}, "'y' is constant"),
        ("soft_sensor", lambda f: f, {}, "Name the column to estimate with -p target"),
        ("sparse_dynamics", lambda f: pd.DataFrame(), {"target": "y"}, "it is empty"),
        ("sparse_dynamics", lambda f: f.assign(Time=f.index**1.5), {"target": "y"}, "-p step"),
        ("semi_physical", lambda f: f, {"physics": "bad.py"}, "bad.py, line 2: NameError"),
    ],
)
def test_bad_input_gets_a_sentence(run, plant, notebook, change, parameters, words):
    change(plant).to_csv("log.csv", index=False)
    Path("bad.py").write_text("\nmodel = nothing\n")
    status, printed = run(notebook, file="log.csv", **parameters)
    assert status == 2
    assert words in printed.splitlines()[-1]
    assert "Traceback" not in printed
