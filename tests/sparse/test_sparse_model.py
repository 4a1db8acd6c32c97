from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from gblib.sparse import (
    Custom,
    Derivative,
    Polynomial,
    Product,
    SimulationError,
    SparseModel,
    SparseWarning,
    Trigonometric,
)

ROOT = Custom("√h", lambda v: np.sqrt(v["h"]))


def solve(rates, start, t):
    return solve_ivp(lambda _, x: rates(*x), t[[0, -1]], start, t_eval=t, rtol=1e-10, atol=1e-12).y


def lag(seed, rows=400, dt=0.02):
    """Return the exact samples of dx/dt = -2 x + 3 u under held inputs."""
    rng = np.random.default_rng(seed)
    u, a = np.repeat(rng.normal(size=rows // 20), 20), np.exp(-2 * dt)
    x = lfilter([0, 1.5 * (1 - a)], [1, -a], u) + 5 * rng.normal() * a ** np.arange(rows)
    return pd.DataFrame({"t": dt * np.arange(rows), "x": x, "u": u})


def kept(model, state):
    return {name: value for name, value in model.coef_[state].items() if value}


def first_order(**options):
    return SparseModel(["x"], ["u"], time="t", **options)


def test_lorenz_agrees_with_pysindy_and_the_truth():
    pysindy = pytest.importorskip("pysindy")
    t = np.arange(0, 4, 0.001)
    data = solve(
        lambda x, y, z: [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z], [-8, 8, 27], t
    )
    frame = pd.DataFrame(data.T, columns=list("xyz"))
    model = SparseModel(list("xyz"), threshold=0.02, time=0.001).fit(frame)
    peer = pysindy.SINDy(pysindy.STLSQ(0.1, alpha=0)).fit(data.T, t=0.001)
    np.testing.assert_allclose(model.coef_.T, peer.coefficients(), rtol=5e-3)
    assert kept(model, "y") == pytest.approx({"x": 28, "y": -1, "x z": -1}, rel=2e-3)


def test_no_derivative_crosses_a_join_or_an_input_step():
    model = first_order(threshold=0.01).fit([lag(0, 40), lag(1, 400), lag(2, 100)])
    assert kept(model, "x") == pytest.approx({"x": -2, "u": 3}, rel=2e-4)
    assert model.equations(3) == ["d(x)/dt = -2 x + 3 u"]
    np.testing.assert_allclose(model.simulate(lag(3))["x"], lag(3)["x"], atol=1e-3)


@pytest.mark.parametrize("window", [1, 7])
def test_no_derivative_crosses_a_gap_or_a_missing_reading(window):
    run = pd.concat([lag(0), lag(1).assign(t=lambda f: f.t + 9)], ignore_index=True)
    run.loc[[50, 51, 300], "x"] = np.nan
    run.loc[120, "u"] = np.nan
    model = first_order(window=window).fit(run)
    assert kept(model, "x") == pytest.approx({"x": -2, "u": 3}, rel=2e-4)
    assert model.rmse(run)["x"] < 1e-3


def test_dates_count_in_seconds():
    run = lag(0).assign(t=lambda f: pd.Timestamp("2024-01-01") + pd.to_timedelta(f.t, "min"))
    model = first_order().fit(run.set_index("t"))
    assert kept(model, "x") == pytest.approx({"x": -2 / 60, "u": 3 / 60}, rel=2e-4)


def test_trigonometric_terms_find_a_pendulum():
    t = np.arange(0, 8, 0.005)
    a, w = solve(lambda a, w: [w, -4 * np.sin(a) - 0.5 * w], [2.8, 0], t)
    model = SparseModel(["a", "w"], terms=[Polynomial(1), Trigonometric(["a"])], time="t")
    model.fit({"t": t, "a": a, "w": w})
    assert kept(model, "w") == pytest.approx({"w": -0.5, "sin(a)": -4}, rel=1e-3)


def test_a_custom_term_is_found_saved_and_asked_for_again(tmp_path):
    t = np.linspace(0, 3, 100)
    run = {"t": t, "h": (2 - 0.5 * t) ** 2}
    model = SparseModel(["h"], terms=[Polynomial(1), ROOT], time="t").fit(run)
    assert model.equations() == ["d(h)/dt = -1 √h"]
    model.save(tmp_path / "tank.json")
    with pytest.raises(ValueError, match="custom terms"):
        SparseModel.load(tmp_path / "tank.json")
    again = SparseModel.load(tmp_path / "tank.json", [ROOT])
    pd.testing.assert_frame_equal(again.simulate(run), model.simulate(run))


def test_spatial_derivatives_find_advection_and_diffusion(tmp_path):
    z, t = np.linspace(0, 12, 121), np.linspace(0, 1.5, 76)

    def pulse(speed):
        spread = 0.4 * (t[:, None] + 1)
        field = np.exp(-((z - 3.5 - speed * t[:, None]) ** 2) / spread) / np.sqrt(spread)
        return {"t": t, "c": field, "v": np.full(len(t), speed)}

    terms = [Polynomial(2, ["c"]), Product(Polynomial(1, ["v"]), Derivative("c", flow=1))]
    model = SparseModel(
        ["c"], ["v"], [*terms, Derivative("c", 2)], time="t", grid=z, held={"c": [0, -1]}
    ).fit([pulse(0.5), pulse(1.0)])
    assert kept(model, "c") == pytest.approx({"v c_x": -1, "c_xx": 0.1}, rel=0.05)
    model.save(tmp_path / "pulse.json")
    again = SparseModel.load(tmp_path / "pulse.json")
    np.testing.assert_allclose(again.simulate(pulse(0.8))["c"], pulse(0.8)["c"], atol=0.03)


def delayed(seed):
    u = np.random.default_rng(seed).normal(size=200)
    return pd.DataFrame({"y": lfilter([0, 0, 0, 0.7], [1, -1.2, 0.5], u), "u": u})


def test_lags_find_a_delay_and_step_matches_simulate():
    model = SparseModel(["y"], ["u"], Polynomial(1), discrete=True, lags=2).fit(delayed(0))
    assert kept(model, "y") == pytest.approx({"y": 0.2, "y[k-1]": -0.5, "u[k-2]": 0.7})
    run = delayed(1)
    state = model.state(run[:10])
    for k in range(9, 30):
        state = model.step(state, [run.u[k]])
        assert state[0] == pytest.approx(run.y[k + 1])
    twice = model.step(model.step(state, [1.0]), [1.0])
    np.testing.assert_allclose(model.step(state, [1.0], 2), twice)
    with pytest.raises(ValueError, match="multiple of 1"):
        model.step(state, [1.0], 1.5)
    batch = model.step([state, 2 * state], [[1.0], [2.0]])
    np.testing.assert_allclose(batch, np.outer([1, 2], model.step(state, [1.0])))


def test_validation_picks_the_sparse_model_that_predicts():
    noise = 0.003 * np.random.default_rng(0).normal(size=400)
    noisy = lag(0).assign(x=lambda f: f.x + noise)
    model = first_order(terms=Polynomial(3), threshold=[0, 0.1, 5]).fit(noisy, validation=lag(5))
    assert model.threshold_ == 0.1
    assert model.selection_["terms"].tolist() == [10, 2, 0]


@pytest.mark.parametrize("seed", range(4))
def test_units_change_no_choice(seed):
    run = lag(seed).assign(x=lambda f: np.tanh(f.x / 3))
    other = run.assign(x=1.8e3 * run.x + 32e3, u=1e-5 * run.u - 1e-4, t=3600 * run.t)
    a, b = (
        first_order(terms=Polynomial(3), centre=True).fit(r).coef_.to_numpy() for r in (run, other)
    )
    assert 0 < np.count_nonzero(a) < a.size
    np.testing.assert_array_equal(a != 0, b != 0)


def test_a_constant_input_and_an_emptied_state_are_named():
    t = np.linspace(0, 1, 50)
    with pytest.warns(SparseWarning, match="earlier columns: u"):
        first_order(terms=Polynomial(1)).fit({"t": t, "x": np.exp(-t), "u": np.ones(50)})
    with pytest.warns(SparseWarning, match="No term is left for x"):
        assert first_order(threshold=50).fit(lag(0)).equations() == ["d(x)/dt = 0"]


def test_divergence_is_an_error():
    t = np.linspace(0, 0.5, 100)
    model = SparseModel(["x"], time="t").fit({"t": t, "x": 1 / (1 - t)})
    with pytest.raises(SimulationError, match=r"At sample \d+, 'x' diverged"):
        model.simulate({"t": 4 * t, "x": np.ones(100)})


def test_format_1_still_loads():
    model = SparseModel.load(Path(__file__).with_name("sparse_format_1.json"))
    np.testing.assert_allclose(model.simulate(lag(3))["x"], lag(3)["x"], atol=1e-3)


@pytest.mark.parametrize(
    ("options", "run", "message"),
    [
        ({}, lag(0).drop(columns="u"), "no column 'u'"),
        ({}, lag(0)[::-1], "does not rise"),
        ({}, lag(0).assign(x="hot"), "other than numbers"),
        ({}, lag(0).assign(x=np.inf), "infinite"),
        ({}, lag(0).assign(x=np.nan), "too few complete rows"),
        ({}, lag(0)[:4], "usable samples"),
        ({}, np.ones((5, 3)), "Give a data frame"),
        ({"threshold": [0.1, 0.2]}, lag(0), "validation="),
        ({"terms": ["y"]}, lag(0), "no variable"),
        ({"terms": Derivative("x")}, lag(0), "grid"),
        ({"terms": Custom("log", lambda v: np.log(v["u"]))}, lag(0), "'log' is not finite"),
        ({"lags": 2}, lag(0), "discrete=True"),
        ({"window": 0}, lag(0), "window"),
    ],
)
def test_bad_input_is_explained(options, run, message):
    with pytest.raises(ValueError, match=message):
        first_order(**options).fit(run)
