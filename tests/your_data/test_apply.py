"""``gblib apply`` gives a notebook's own predictions, and opens the methods' own files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gblib.cli import main

SEMICOLONS = {"index": False, "sep": ";", "decimal": ","}


@pytest.fixture
def apply(run, capsys):
    def apply(model, frame, *words):
        frame.to_csv("new.csv", **SEMICOLONS)
        status = main(["apply", str(model), "new.csv", *words])
        printed = "".join(capsys.readouterr())
        return status or pd.read_csv("new.predictions.csv"), printed

    return apply


def same(ours, theirs, *columns):
    for name in columns:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-9)


def test_a_soft_sensor(run, apply, plant):
    plant.loc[plant.index % 4 > 0, "y"] = -999
    plant.to_csv("log.csv", **SEMICOLONS)
    assert run("soft_sensor", file="log.csv", target="y", missing=-999, latent=1, delay=2)[0] == 0
    made, winner = pd.read_csv("out/soft_sensor.predictions.csv"), "out/soft_sensor.winner.json"
    again = apply(winner, plant)[0]
    same(again, made, "Soft sensor", "Soft sensor low", "Soft sensor with readings")
    np.testing.assert_allclose(
        apply("out/soft_sensor.model.json", plant)[0].iloc[:, 1], made["Latent model"]
    )

    few, printed = apply(winner, plant[["Time", "u"]].head(9).assign(u=[10] * 8 + [500]))
    assert few["outside the range seen"].fillna("").tolist() == [""] * 8 + ["u"]
    assert "1 of 9 rows" in printed
    for frame, words in ((plant.drop(columns="u"), "under 'u'"), (plant[::3], "more finely")):
        status, printed = apply(winner, frame)
        assert status == 2 and words in printed
    assert apply("log.csv", plant)[0] == apply(winner, plant, "--out", "new.csv")[0] == 2


def test_a_free_run_and_a_copy_of_its_target(run, apply, plant):
    plant.assign(y_prev=plant["y"].shift()).to_csv("log.csv", index=False)
    status, printed = run("sparse_dynamics", file="log.csv", target="y", lags=1, degree=1)
    assert status == 0 and "Left out 'y_prev'" in printed and "Trying" in printed
    made = pd.read_csv("out/sparse_dynamics.predictions.csv")
    rows = plant.tail(len(made))
    same(
        apply("out/sparse_dynamics.winner.json", rows)[0],
        made,
        "y, Sparse model",
        "y, Sparse model high",
    )
    plain = apply("out/sparse_dynamics.model.json", rows)[0]["y, Sparse model"]
    assert np.nanmax(abs(plain - rows["y"].to_numpy())) < 0.3


def test_physics_needs_its_file(run, apply, plant):
    Path("tank.py").write_text(
        "from gblib.dynamics import Model, Parameter\n"
        "model = Model(lambda x, u, p: (3 * u - x) / p['tau'], ['y'], ['u'], time_unit='min',\n"
        "              parameters={'tau': Parameter(20.0, lower=1)})\n"
    )
    plant = plant[(plant.index % 15).isin([0, 1, 4, 5, 9])]
    plant.to_csv("log.csv", index=False)
    status, printed = run("semi_physical", file="log.csv", physics="tank.py", warmup=4)
    assert status == 0 and "Chosen: Physics" in printed, printed
    made = pd.read_csv("out/semi_physical.predictions.csv")
    rows, winner = plant.tail(len(made)), "out/semi_physical.winner.json"
    assert "-p physics" in apply(winner, rows)[1]
    same(apply(winner, rows, "-p", "physics", "tank.py")[0], made, "y, Semi-physical")
    plain = apply("out/semi_physical.model.json", rows, "-p", "physics", "tank.py")[0]
    assert np.nanmax(abs(plain["y"] - rows["y"].to_numpy())) < 0.5


def test_batches_and_surveys(run, apply):
    rng = np.random.default_rng(0)
    lots = pd.DataFrame(rng.uniform(1, 2, (30, 2)), columns=["heat", "stir"])
    lots["purity"] = 3 * lots["heat"] + rng.normal(0, 0.05, 30)
    lots.to_csv("lots.csv", index=False)
    assert run("batch", file="lots.csv", target="purity")[0] == 0
    made, recipes = pd.read_csv("out/batch.predictions.csv"), lots.iloc[21:, :2]
    same(apply("out/batch.winner.json", recipes)[0], made, "Batch")
    same(apply("out/batch.model.json", recipes)[0], made, "PLS")

    points = lots.reset_index().merge(pd.DataFrame({"t": [0.5, 1, 2, 3]}), how="cross")
    points["y"] = np.exp(-points["heat"] * points["t"]) + rng.normal(0, 0.003, 120)
    points.drop(columns="purity").to_csv("points.csv", index=False)
    Path("curve.py").write_text(
        "import numpy\ncurve = lambda t, k: numpy.exp(-k * t)\nstart = {'k': 1}"
    )
    options = {"file": "points.csv", "physics": "curve.py", "survey": "index", "x": "t"}
    assert run("complete_model", target="y", **options)[0] == 0
    made, new = pd.read_csv("out/complete_model.predictions.csv"), points[84:].drop(columns="y")
    physics = ("-p", "physics", "curve.py")
    same(apply("out/complete_model.winner.json", new, *physics)[0], made, "Completed model")
    plain = apply("out/complete_model.model.json", new, *physics, "-p", "x", "t")[0]
    np.testing.assert_allclose(plain["Completed model"], made["Inversion"])
