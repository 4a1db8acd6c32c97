"""A controller says when its horizon is too short, and can choose one."""

import warnings

import numpy as np
import pytest

from gblib.control import MPC, System


def late(x, u, dt):
    return np.r_[0.9 * x[0] + 0.1 * x[-1], u[0], x[1:-1]]


def lift(x, u, dt):
    a = u[0] / 1.5 - 9.81
    return np.array([x[0] + dt * x[1] + dt**2 * a / 2, x[1] + dt * a])


def inverse(x, u, dt):
    """Its output first moves the wrong way."""
    slow, fast = 0.9 * x[1] + 0.2 * u[0], 0.3 * x[2] + 0.7 * u[0]
    return np.array([slow - fast, slow, fast])


PLANTS = {
    "for 5 samples": (late, 1, np.zeros(6), 0.0),
    "unstable with it": (lift, 0.1, np.zeros(2), 14.715),
    "the loop is unstable": (inverse, 1, np.zeros(3), 0.0),
}


def controller(name, **options):
    step, dt, x, u = PLANTS[name]
    return MPC(System(step, ["u"], ["y"]), dt, state=x, inputs=[u], **options)


@pytest.mark.parametrize("name", PLANTS)
def test_a_short_horizon_is_named(name):
    with pytest.warns(UserWarning, match=name):
        assert "horizon of 2 is too short" in controller(name).step({"y": 2.0}).message


@pytest.mark.parametrize("name", PLANTS)
def test_the_chosen_horizon_settles_without_a_word(name):
    (step, dt, x, _), mpc = PLANTS[name], controller(name, horizon="auto")
    with warnings.catch_warnings(action="error"):
        for _ in range(300):
            move = mpc.step({"y": 2.0}, {"y": x[0]})
            x = step(x, move.inputs, dt)
    assert (x[0], move.message) == (pytest.approx(2, abs=0.02), "")
    assert mpc.horizon > 2
