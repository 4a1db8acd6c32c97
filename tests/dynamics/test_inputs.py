"""Inputs between samples, dead times, replicates and the time of the initial state."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from gblib.dynamics import Fit, Model, Parameter, _data, fit
from gblib.dynamics._problem import Problem

LAG = Model(
    lambda x, u, p: (u - x) / p["tau"],
    ["y"],
    ["u"],
    parameters={"tau": Parameter(2.0)},
    initial=[0.0],
    substeps=20,
)
DECAY = Model(
    lambda x, u, p: -p["k"] * x,
    ["c"],
    parameters={"k": Parameter(0.1)},
    initial=[10.0],
    max_step=0.5,
)
T = np.arange(30.0)


def ramp_response(t):
    return t - 2 * (1 - np.exp(-t / 2))


@pytest.mark.parametrize("delay", [0, 1, 2.3])
def test_a_delayed_step_and_ramp_match_their_closed_forms(delay):
    late = LAG.replace(delays={"u": delay})
    step = late.simulate(pd.DataFrame({"u": 1.0 * (T >= 3)}, index=T))["y"]
    np.testing.assert_allclose(step, 1 - np.exp(-(T - 3 - delay).clip(0) / 2), atol=1e-8)
    ramp = late.replace(between="linear").simulate(pd.DataFrame({"u": T}, index=T))["y"]
    np.testing.assert_allclose(ramp, ramp_response((T - delay).clip(0)), atol=1e-8)


@pytest.mark.parametrize(
    ("scheme", "order"), [("euler", 1), ("implicit_euler", 1), ("tustin", 2), ("rk4", 4)]
)
def test_a_moving_input_keeps_each_schemes_order(scheme, order):
    model, data = LAG.replace(between="linear", scheme=scheme), pd.DataFrame({"u": [0, 3]}, [0, 3])
    coarse, fine = (
        model.replace(substeps=n).simulate(data)["y"][3] - ramp_response(3) for n in (40, 80)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_smooth_follows_a_sine_of_three_samples_a_cycle():
    t, w = np.arange(200.0), 2.0
    steady = (np.sin(w * t) - 2 * w * np.cos(w * t)) / (1 + 4 * w**2)
    data = pd.DataFrame({"u": np.sin(w * t)}, index=t)
    errors = {
        shape: np.abs(LAG.replace(between=shape).simulate(data)["y"] - steady)[50:150].max()
        / steady.max()
        for shape in ("linear", "smooth")
    }
    assert errors["smooth"] < 1e-3 and errors["linear"] > 0.1


def test_a_dead_time_of_whole_samples_is_a_shift_whatever_the_rounding():
    data = pd.DataFrame({"u": np.random.default_rng(0).normal(size=60)}, index=np.arange(60) * 0.1)
    through = LAG.replace(outputs=["z"], output=lambda x, u, p: x + u, substeps=2)
    expected = through.simulate(data.shift(3).bfill())
    np.testing.assert_allclose(
        through.replace(delays={"u": 0.3}).simulate(data), expected, atol=1e-7
    )


@pytest.mark.parametrize(("scheme", "seed"), [("rk4", 0), ("rk4", 1), ("tustin", 2)])
def test_slopes_by_dead_times_match_differences(scheme, seed):
    rng, names = np.random.default_rng(seed), ["a", "b", "c"]
    model = Model(
        _mixed,
        ["x"],
        names,
        ["y"],
        {"k": Parameter(0.7)},
        output=_mixed_output,
        scheme=scheme,
        between=dict(zip(names, rng.permutation(["held", "linear", "smooth"]), strict=True)),
        delays={name: Parameter(rng.uniform(0.1, 3)) for name in names},
        initial=[Parameter(0.3)],
        initial_time=-1,
    )
    frame = pd.DataFrame(rng.normal(size=(25, 4)), rng.uniform(0.2, 1, 25).cumsum(), [*names, "y"])
    problem = Problem(model, [_data.read(frame, names, ["y"], None, "s")], [dict(model.initial)])
    x, f = problem.point, problem.residuals
    expected = np.transpose([(f(x + h) - f(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))])
    np.testing.assert_allclose(problem.linear(x)[1], expected, atol=1e-6)


def _mixed(x, u, p):
    return u[0] * u[1] + jnp.sin(u[2]) - p["k"] * x


def _mixed_output(x, u, p):
    return x + u.sum()


@pytest.mark.parametrize("shape", ["held", "linear", "smooth"])
def test_a_dead_time_is_estimated_and_saved(shape, tmp_path):
    rng, model = np.random.default_rng(0), LAG.replace(between=shape, substeps=2)
    data = pd.DataFrame({"u": rng.normal(size=20).repeat(10)})
    data["y"] = model.replace(delays={"u": 2.6}).simulate(data)["y"] + rng.normal(0, 0.01, 200)
    result = fit(model.replace(delays={"u": Parameter(0.0, lower=0)}), data)
    estimate, error = result.estimates.loc["delay(u)"].iloc[:2]
    assert abs(estimate - 2.6) < 3 * error < 0.05
    result.save(tmp_path / "fit.json")
    loaded = Fit.load(tmp_path / "fit.json", LAG)
    pd.testing.assert_frame_equal(loaded.predict(data, band=0.9), result.predict(data, band=0.9))
    with pytest.raises(ValueError, match="no past inputs"):
        result.step([0], [1], 1.0)


@pytest.mark.parametrize("scheme", ["rk4", "tustin"])
def test_replicates_give_the_fit_of_their_means(scheme):
    t = np.repeat([0.0, 5, 10, 20], 3)
    data = pd.DataFrame(
        {"c": 10 * np.exp(-0.1 * t) + np.random.default_rng(0).normal(0, 0.1, 12)}, t
    )
    each, means = (fit(DECAY, d, scheme=scheme) for d in (data, data.groupby(level=0).mean()))
    assert each.parameters["k"] == pytest.approx(means.parameters["k"], rel=1e-6)
    assert len(each.residuals()[0]) == 12


@pytest.mark.parametrize("clock", ["numbers", "spans", "dates"])
def test_a_known_state_holds_at_its_own_time_and_is_carried_on(clock, tmp_path):
    t, zero = np.arange(5.0, 60), pd.Timestamp("2024-05-06 08:00", tz="Europe/Oslo")
    index = {
        "numbers": t,
        "spans": pd.to_timedelta(t, "s"),
        "dates": zero + pd.to_timedelta(t, "s"),
    }
    data = pd.DataFrame({"c": 10 * np.exp(-0.05 * t)}, index=index[clock])
    model = DECAY.replace(initial_time=zero if clock == "dates" else 0)
    fit(model, data.iloc[:30]).save(tmp_path / "fit.json")
    result, later = Fit.load(tmp_path / "fit.json", DECAY), data.iloc[30:]
    assert result.parameters["k"] == pytest.approx(0.05, rel=1e-6)
    for warmup in (0, 3):
        np.testing.assert_allclose(
            result.predict(later, warmup=warmup, band=0.9)["c"], later["c"], rtol=1e-5
        )


def test_a_held_out_stretch_with_inputs_carries_the_state_on_or_warns():
    data = pd.DataFrame({"u": np.sin(T)}, index=T)
    data["y"] = LAG.simulate(data)["y"] + np.random.default_rng(0).normal(0, 0.01, 30)
    result = fit(LAG.replace(initial_time=0, delays={"u": 0.2}), data.iloc[:20])
    whole = result.predict(data, band=0.9)
    for first in (12, 20):
        pd.testing.assert_frame_equal(
            result.predict(data.iloc[first:], band=0.9), whole.iloc[first:]
        )
    plain = fit(LAG, data.iloc[:20])
    with pytest.warns(UserWarning, match="initial_time"):
        assert plain.predict(data.iloc[20:])["y"].iloc[0] == 0
    assert np.abs(plain.predict(data.iloc[20:], warmup=4)["y"] - data["y"]).max() < 0.05


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"between": "linar"}, "Did you mean 'linear'"),
        ({"between": {"v": "held"}}, "cannot apply to 'v'"),
        ({"delays": 3}, "Give a dict"),
        ({"delays": {"u": -1}}, "0 or more"),
        ({"initial_time": "soon"}, "number or a date"),
        ({"initial_time": 1}, "no later"),
        ({"initial_time": "2024-01-01"}, "same kind"),
        ({"process_noise": {"y": Parameter(0.0)}}, "positive"),
        ({"initial_spread": {"y": -1}}, "0 or more"),
    ],
)
def test_a_bad_option_is_explained(changes, advice):
    with pytest.raises(ValueError, match=advice):
        LAG.replace(**changes).simulate(pd.DataFrame({"u": T}))


def test_a_repeated_time_with_other_inputs_is_refused():
    with pytest.raises(ValueError, match="share their inputs"):
        LAG.simulate(pd.DataFrame({"u": [0, 1, 2]}, index=[0, 1, 1]))
