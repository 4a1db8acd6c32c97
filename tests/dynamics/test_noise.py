"""The Kalman filter and its likelihood, against an exact filter and closed forms."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from gblib.dynamics import Fit, Model, Net, Parameter, SimulationError, _data, fit
from gblib.dynamics._likelihood import Likelihood

LAG = Model(
    lambda x, u, p: p["b"] * u - p["a"] * x,
    ["y"],
    ["u"],
    parameters={"a": Parameter(0.1, 0), "b": Parameter(0.3)},
    initial=[Parameter(0.0)],
)


def disturbed(seed, rows=600):
    """The lag with a = 0.2, b = 1, process noise 0.3 and reading noise 0.2, sampled exactly."""
    rng, keep = np.random.default_rng(seed), np.exp(-0.2)
    u, x = rng.normal(size=rows // 10).repeat(10), np.zeros(rows)
    for k, kick in enumerate(rng.normal(0, 0.3 * np.sqrt((1 - keep**2) / 0.4), rows - 1)):
        x[k + 1] = keep * x[k] + (1 - keep) / 0.2 * u[k] + kick
    return pd.DataFrame({"u": u, "y": x + rng.normal(0, 0.2, rows), "x": x})


def likelihood(model, frame):
    record = _data.read(frame, model.inputs, model.outputs, None, "s")
    return Likelihood(model, [record], [dict(model.initial)])


@pytest.fixture(scope="module")
def result():
    return fit(LAG, disturbed(0), process_noise=True)


@pytest.mark.parametrize(
    ("size", "scheme", "substeps", "error"),
    [(2, "rk4", 8, 1e-6), (5, "rk4", 8, 1e-6), (2, "tustin", 100, 1e-4), (2, "euler", 3000, 1e-3)],
)
def test_a_linear_model_agrees_with_an_exact_filter(size, scheme, substeps, error):
    rng, rows, dt = np.random.default_rng(size), 40, 0.3
    F, B = rng.normal(0, 0.5, (size, size)) - np.eye(size), rng.normal(size=(size, 1))
    C, q = rng.normal(size=(2, size)), rng.uniform(0.2, 1, size)
    data = pd.DataFrame(rng.normal(size=(rows, 3)), np.arange(rows) * dt, ["u", "y", "z"])
    data[["y", "z"]] = data[["y", "z"]].mask(rng.uniform(size=(rows, 2)) < 0.3)
    names = [f"x{i}" for i in range(size)]
    model = Model(
        lambda x, u, p: F @ x + B @ u,
        names,
        ["u"],
        ["y", "z"],
        output=lambda x, u, p: C @ x,
        initial=np.ones(size),
        initial_spread=dict.fromkeys(names, 0.5),
        scheme=scheme,
        substeps=substeps,
        process_noise=dict(zip(names, q, strict=True)),
        reading_noise={"y": 0.3, "z": 0.6},
    )
    A = linalg.expm(F * dt)
    steady = linalg.solve_continuous_lyapunov(F, -np.diag(q**2))
    exact = KalmanFilter(2, size, tolerance=0)
    exact.bind(data[["y", "z"]].to_numpy().copy(order="C"))
    exact["design"], exact["obs_cov"], exact["transition"] = C, np.diag([0.09, 0.36]), A
    exact["selection"], exact["state_cov"] = np.eye(size), steady - A @ steady @ A.T
    exact["state_intercept"] = linalg.solve(F, (A - np.eye(size)) @ B) * data["u"].to_numpy()
    exact.initialize_known(np.ones(size), 0.25 * np.eye(size))
    expected, ours = exact.filter(), likelihood(model, data)
    assert ours.linear(ours.point)[0] == pytest.approx(-2 * expected.llf, rel=error)
    states = ours.track(0, ours.point).states[::substeps]
    np.testing.assert_allclose(states, expected.filtered_state.T, atol=10 * error)


@pytest.mark.parametrize("scheme", ["rk4", "implicit_euler"])
def test_the_gradient_matches_differences(scheme):
    model = Model(
        lambda x, u, p: [x[1], u[0] - p["k"] * jnp.sin(x[0]) - x[1]],
        ["x", "v"],
        ["u"],
        ["y"],
        {"k": Parameter(1.3)},
        output=lambda x, u, p: x[0] + 0.1 * x[0] ** 3,
        scheme=scheme,
        initial=[Parameter(0.2), 0.1],
        initial_spread={"v": 0.3},
        between="linear",
        delays={"u": Parameter(0.13)},
        process_noise={"v": Parameter(0.4)},
        reading_noise={"y": Parameter(0.5)},
    )
    data = pd.DataFrame(
        np.random.default_rng(0).normal(size=(30, 2)), np.arange(30) / 3, ["u", "y"]
    )
    problem = likelihood(model, data)
    x, f = problem.point, problem.linear
    expected = [(f(x + h)[0] - f(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    _, jacobian, residuals = f(x)
    np.testing.assert_allclose(2 * residuals @ jacobian, expected, rtol=1e-5)


def test_constants_and_noise_levels_are_recovered_and_innovations_are_white(result):
    truth = pd.Series({"a": 0.2, "b": 1, "process_noise(y)": 0.3, "reading_noise(y)": 0.2})
    found = result.estimates.loc[truth.index]
    assert (abs(found["estimate"] - truth) < 3 * found["standard error"]).all()
    assert (found["standard error"] < 0.15 * truth).all()
    free = fit(result.model, disturbed(0), process_noise=False)
    assert result.converged and not result.notes and "process_noise=True" in free.notes[0]
    assert result.aic < free.aic - 100
    assert "AIC" in result.summary()


@pytest.mark.parametrize(("process", "reading"), [(1e-6, 1e-6), (1e3, 1e3), (1e-6, 10), (10, 1e-6)])
def test_the_first_guesses_of_the_levels_hardly_matter(result, process, reading):
    model = result.model.replace(
        parameters=LAG.parameters,
        process_noise={"y": Parameter(process)},
        reading_noise={"y": Parameter(reading)},
    )
    assert fit(model, disturbed(0)).cost == pytest.approx(result.cost, abs=1e-3)


def test_with_no_process_noise_the_likelihood_is_that_of_the_free_run():
    data, known = disturbed(1, 100), LAG.replace(initial=[0.0])
    free, filtered = fit(known, data), fit(known.replace(reading_noise={"y": Parameter(1.0)}), data)
    assert filtered.aic == pytest.approx(free.aic, abs=1e-4)
    assert filtered.parameters["a"] == pytest.approx(free.parameters["a"], rel=1e-3)


def test_a_level_that_the_data_do_not_need_goes_to_its_bound():
    data = disturbed(0, 200)
    clean = LAG.simulate(data)["y"] + np.tile([0.1, -0.1], 100)
    found = fit(LAG, data.assign(y=clean), process_noise=True)
    assert found.converged and found.at_bound == ["process_noise(y)"]


def test_bands_cover_what_they_claim_on_new_data(result):
    new = disturbed(5, 4000)
    frames = [(result.filter(new, band=0.9), "x"), (result.predict(new, warmup=5, band=0.9), "y")]
    frames += [(result.forecast(new, steps, band=0.9), "y") for steps in (1, 10)]
    for frame, truth in frames:
        assert new[truth].between(frame["y_low"], frame["y_high"]).mean() == pytest.approx(
            0.9, abs=0.04
        )


def test_a_forecast_is_the_filter_with_the_later_readings_hidden(result):
    new = disturbed(2, 60)
    ahead = result.forecast(new, 7)
    blind = result.filter(new.assign(y=new["y"].iloc[:31]))
    assert ahead["y"].iloc[37] == pytest.approx(blind["y"].iloc[37])
    assert ahead["y"].isna().tolist() == [True] * 7 + [False] * 53


def test_a_held_out_stretch_carries_the_filter_on():
    data = disturbed(3, 100)
    found = fit(LAG, data.iloc[:70], process_noise=True)
    pd.testing.assert_frame_equal(
        found.forecast(data.iloc[70:], 3, band=0.9), found.forecast(data, 3, band=0.9).iloc[70:]
    )


def test_nets_experiments_gaps_starts_and_saving_work_together(tmp_path):
    model = Model(
        lambda x, u, p: u - p["g"](x),
        ["y"],
        ["u"],
        parameters={"g": Net(1, 1, ranges=[(-10, 10)], scale=3.0)},
        scheme="euler",
        substeps=4,
    )
    runs = [disturbed(seed, 200) for seed in (1, 2)]
    runs[0].loc[50:70, "y"] = np.nan
    found = fit(model, runs, process_noise=["y"], penalty=0.1, starts=2, tolerance=1e-6)
    assert found.converged and found.parameters["g"](3.0)[0] == pytest.approx(0.6, abs=0.1)
    found.save(tmp_path / "fit.json")
    loaded = Fit.load(tmp_path / "fit.json", model)
    assert loaded.aic == pytest.approx(found.aic)
    pd.testing.assert_frame_equal(loaded.filter(runs[1], band=0.9), found.filter(runs[1], band=0.9))


def test_misuse_is_explained(result):
    data = disturbed(0, 50)
    for call, advice in [
        (lambda: fit(LAG, data).filter(data), "process_noise=True"),
        (lambda: fit(LAG, data, process_noise=0.1), "True or a list"),
        (lambda: fit(LAG, data, process_noise=["x"]), "no state"),
        (lambda: fit(LAG, data, process_noise=True, shooting=10), "do not combine"),
        (lambda: result.forecast(data, 50), "only 50 rows"),
    ]:
        with pytest.raises(ValueError, match=advice):
            call()
    with pytest.raises(SimulationError, match="left its limits"):
        fit(LAG.replace(limits={"y": (-0.5, 0.5)}), data, process_noise=True)
