"""What a fit says of its own worth: intervals, the step, convergence, precision and speed."""

import json
import os
import subprocess
import sys
import warnings

import cloudpickle
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

from gblib.dynamics import Fit, Model, Parameter, SimulationError, fit

FILL = Model(
    lambda x, u, p: p["q"] - p["k"] * x,
    ["x"],
    parameters={"q": Parameter(1.0), "k": Parameter(1.0)},
    initial=[0],
    substeps=4,
)
T = np.linspace(0, 10, 41)


def filled(noise, size=1.0):
    x = 3 * (1 - np.exp(-0.5 * T)) + np.random.default_rng(0).normal(0, noise, 41)
    return pd.DataFrame({"x": size * x}, index=T)


@pytest.mark.parametrize("lower", [-np.inf, 0])
@pytest.mark.parametrize(
    ("q", "k", "size"),
    [
        (1e-10, 1, 1),
        (1e-30, 1, 1),
        (1e-7, 1, 1),
        (1, 1e-10, 1),
        (1e-10, 1e-10, 1),
        (1e12, 1, 1),
        (1, 1, 1e12),
        (1e-20, 1, 1e-9),
    ],
)
def test_a_first_guess_of_the_wrong_size_still_finds_the_minimum(q, k, size, lower):
    model = FILL.replace(parameters={"q": Parameter(q, lower), "k": Parameter(k, lower, 10)})
    found = fit(model, filled(0.01, size))
    assert found.converged
    assert found.parameters == pytest.approx({"q": 1.5 * size, "k": 0.5}, rel=0.02)


def test_a_profile_interval_matches_one_worked_from_the_closed_form():
    data = filled(0.6)
    found, x = fit(FILL, data), data["x"].to_numpy()

    def excess(k):
        shape = 1 - np.exp(-k * T)
        squares = x @ x - (shape @ x) ** 2 / (shape @ shape)
        return squares / found.cost - 1 - stats.f.ppf(0.95, 1, 39) / 39

    estimate, low, high = found.intervals("k").loc["k"]
    expected = optimize.brentq(excess, 0.01, estimate), optimize.brentq(excess, estimate, 5)
    assert (low, high) == pytest.approx(expected, rel=2e-3)
    assert high - estimate > 1.15 * (estimate - low)


def test_an_interval_that_the_data_do_not_close_ends_at_the_bound():
    model = Model(
        lambda x, u, p: -p["a"] * p["b"] * x,
        ["x"],
        parameters={"a": Parameter(1.0, 0.1, 10), "b": Parameter(1.0)},
    )
    found = fit(model, 3 - filled(0.05))
    assert found.intervals("a").loc["a", ["low", "high"]].tolist() == [0.1, 10]
    with pytest.raises(ValueError, match="no constant 'c'"):
        found.intervals("c")


def test_errors_for_correlated_residuals_match_the_true_scatter(tmp_path):
    t, rng = np.linspace(0, 10, 400), np.random.default_rng(0)
    estimates, plain, wide = [], [], []
    for _ in range(60):
        noise = signal.lfilter([1], [1, -0.85], rng.normal(0, 0.02, 500))[100:]
        data = pd.DataFrame({"x": 3 * (1 - np.exp(-0.5 * t)) + noise}, index=t)
        found = fit(FILL, data, substeps=1, correlated=True)
        estimates.append(found.parameters["k"])
        plain.append(found._outcome.independent.errors[1])
        wide.append(found.estimates.loc["k", "standard error"])
    assert np.mean(wide) == pytest.approx(np.std(estimates), rel=0.25)
    assert np.mean(plain) < 0.4 * np.std(estimates)
    _, low, high = found.intervals("k").loc["k"]
    assert (high - low) / 4 == pytest.approx(wide[-1], rel=0.1) and not found.notes
    found.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(Fit.load(tmp_path / "fit.json", FILL).estimates, found.estimates)


def test_a_step_that_biases_an_estimate_is_named_with_the_true_shift():
    coarse, fine = (fit(FILL, filled(0.01), scheme="euler", substeps=n) for n in (1, 2))
    shift = fine.parameters["k"] - coarse.parameters["k"]
    assert coarse._outcome.step_shifts()[1] == pytest.approx(shift, rel=0.1)
    assert "Halving the integration step would move q by" in coarse.notes[-1]
    assert not fit(FILL, filled(0.01)).notes


def test_a_fit_with_no_new_option_is_saved_in_the_first_format(tmp_path):
    for correlated in (False, True):
        fit(FILL, filled(0.01), correlated=correlated).save(tmp_path / "fit.json")
        assert json.loads((tmp_path / "fit.json").read_text())["format"] == 1 + correlated


@pytest.mark.parametrize("value", [0.1, 1e-50, 7.2e10, [1.0, 0.3]])
def test_a_constant_in_single_precision_is_pointed_out(value):
    constant = jnp.array(value)
    with pytest.warns(RuntimeWarning, match=r"np\.array for jnp\.array"):
        Model(lambda x, u, p: -constant.sum() * x, ["x"])


def test_an_overflowed_constant_gets_the_right_advice_and_exact_ones_none():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        factor, exact = jnp.array(1e40), jnp.array([-1.0, 0, 0.5])
        model = Model(lambda x, u, p: -factor * jnp.exp(-92.0) * x, ["x"])
    with pytest.raises(SimulationError, match="single precision"):
        model.step([1], [], 0.1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Model(lambda x, u, p: exact * x * jnp.array(0.1), ["a", "b", "c"])


@pytest.mark.parametrize("options", [{"process_noise": True}, {"shooting": 9, "continuity": 1}])
def test_a_fit_travels_to_another_process(options):
    found = fit(FILL, filled(0.05), **options)
    copy = cloudpickle.loads(cloudpickle.dumps(found))
    assert copy.summary() == found.summary()


def test_starting_jax_first_is_pointed_out():
    code = (
        "import jax.numpy as jnp; jnp.ones(1)\n"
        "from gblib.dynamics import Model; Model(lambda x, u, p: -x, ['x'])"
    )
    env = os.environ | {"XLA_FLAGS": ""}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0 and "Import gblib.dynamics before" in done.stderr
