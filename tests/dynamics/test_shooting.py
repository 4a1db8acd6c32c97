"""Multiple shooting on oscillating, unstable and integrating plants."""

import warnings

import numpy as np
import pandas as pd
import pytest

from gblib.dynamics import ConvergenceWarning, Fit, Model, Net, Parameter, SimulationError, fit

TRUTH = {"a": 1.0, "b": 0.5, "c": 1.0, "d": 0.3}
HUNT = Model(
    lambda x, u, p: [x[0] * (p["a"] - p["b"] * x[1]), x[1] * (p["d"] * x[0] - p["c"])],
    ["prey", "predator"],
    parameters=TRUTH,
)


def hunted(seed, rows=200):
    clean = HUNT.simulate(pd.DataFrame(index=np.arange(rows) * 0.2), [6, 1])
    return clean + np.random.default_rng(seed).normal(0, 0.1, clean.shape)


def guessed(*values):
    return HUNT.replace(
        parameters={name: Parameter(x, 0) for name, x in zip(TRUTH, values, strict=True)}
    )


@pytest.mark.parametrize("guess", [(0.3, 0.2, 0.4, 0.1), (2.5, 1, 2.5, 1), (3, 0.3, 0.5, 0.6)])
def test_predator_and_prey_are_recovered_where_one_run_fails(guess):
    data = hunted(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            single = fit(guessed(*guess), data, max_evaluations=200).rmse.max()
        except SimulationError:
            single = np.inf
    found, best = fit(guessed(*guess), data, shooting=10), fit(guessed(*TRUTH.values()), data)
    assert single > 0.5
    assert found.converged and found.cost == pytest.approx(best.cost, rel=1e-6)
    assert found.parameters == pytest.approx(TRUTH, rel=0.03)


def test_a_hidden_state_gaps_and_two_experiments():
    runs = [hunted(1)[["prey"]], hunted(2, 90)[["prey"]]]
    runs[0].iloc[40:65] = np.nan
    model = guessed(0.5, 0.5, 0.5, 0.2).replace(
        outputs=["prey"], parameters={"b": 0.5}, initial={"predator": Parameter(1.5, 0)}
    )
    assert fit(model, runs, shooting=10).parameters == pytest.approx(TRUTH, rel=0.05)


def test_an_unstable_plant_that_no_single_run_can_span(tmp_path):
    rng, x, rows = np.random.default_rng(0), 0.0, []
    for kick in rng.normal(size=400):  # dx/dt = 0.5 x + u, held by feedback.
        rows.append((kick - x, x))
        x = np.exp(0.5) * x + np.expm1(0.5) / 0.5 * rows[-1][0]
    data = pd.DataFrame(rows, columns=["u", "x"]) + [0, 1] * rng.normal(0, 0.05, (400, 2))
    model = Model(
        lambda x, u, p: p["a"] * x + p["b"] * u,
        ["x"],
        ["u"],
        parameters={"a": Parameter(0.3), "b": Parameter(0.5)},
        substeps=3,
    )
    with pytest.raises(SimulationError, match="diverged"):
        fit(model, data)
    found = fit(model, data, shooting=5)
    estimates = found.estimates.loc[["a", "b"]]
    assert found.converged and "did not join" in found.notes[-1]
    assert (abs(estimates["estimate"] - [0.5, 1]) < 3 * estimates["standard error"]).all()
    assert found.rmse["x"] == pytest.approx(0.05, rel=0.1)
    found.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(Fit.load(tmp_path / "fit.json", model).estimates, found.estimates)


def test_independent_pieces_are_separate_experiments():
    data, model = hunted(3, 100), guessed(1.2, 0.4, 0.9, 0.4)
    pieces = fit(model, data, shooting=20, continuity=0)
    apart = fit(model, [data.iloc[k : k + 20] for k in range(0, 100, 20)])
    ours, theirs = (f.estimates.iloc[:4, :2].to_numpy(float) for f in (pieces, apart))
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)
    np.testing.assert_allclose(pieces.intervals("a"), apart.intervals("a"), rtol=1e-3)


def test_a_net_a_bound_and_a_dead_time_work_in_pieces():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"u": rng.normal(size=30).repeat(5)})
    truth = Model(lambda x, u, p: u - 0.1 * x, ["x"], ["u"], initial=[0], delays={"u": 1.4})
    data["x"] = truth.simulate(data)["x"] + rng.normal(0, 0.02, 150)
    model = truth.replace(
        rates=lambda x, u, p: u - p["g"](x),
        parameters={"g": Net(1, 1, ranges=[(-9, 9)])},
        delays={"u": Parameter(0.5, 0, 3)},
    )
    found = fit(model, data, shooting=15, continuity=1, penalty=1e-4, tolerance=1e-5)
    assert found.parameters["delay(u)"] == pytest.approx(1.4, abs=0.03)
    assert found.parameters["g"](3.0)[0] == pytest.approx(0.3, abs=0.03)


def test_limits_on_work_and_bad_options():
    data, model = hunted(0, 50), guessed(0.3, 0.2, 0.4, 0.1)
    for most in (1, 4):
        with pytest.warns(ConvergenceWarning, match=f"limit of {most} "):
            assert fit(model, data, shooting=10, max_evaluations=most).evaluations <= most
    assert fit(guessed(*TRUTH.values()), data, shooting=500).converged
    for options in ({"shooting": 1}, {"continuity": 1}, {"shooting": 5, "continuity": -1}):
        with pytest.raises(ValueError, match="Give"):
            fit(model, data, **options)
