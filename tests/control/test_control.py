import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from gblib.control import MPC, System, optimise_setpoint
from gblib.sparse import Polynomial, SparseModel

TANK = System(lambda x, u, dt: 0.8 * x + 0.4 * u, ["feed"], ["level"])


def tank(**options):
    return MPC(TANK, 1.0, **{"state": [0.0], "inputs": [0.0], **options})


def coupled(x, u, dt):
    return np.array(
        [
            0.7 * x[0] + 0.2 * np.tanh(x[1]) + u[0] - 0.3 * u[1],
            0.5 * x[1] + u[1] + 0.1 * u[0] * x[0],
        ]
    )


COUPLED = System(coupled, ["p", "q"], ["a", "b"])


def rollout(x, u, moves, horizon):
    plan = u + np.cumsum(moves.reshape(-1, 2), axis=0)
    states = [x]
    for k in range(horizon):
        states.append(coupled(states[-1], plan[min(k, len(plan) - 1)], 1.0))
    return plan, np.array(states[1:])


@pytest.mark.parametrize("scaled", [True, False])
def test_a_free_move_matches_the_closed_form(scaled):
    gains = np.array([0.4, 0.72])
    move = tank(tracking=2, effort=3, scaled=scaled).step({"level": [1.0, 2.0]})
    assert move.status == "optimal"
    assert move.inputs[0] == pytest.approx(2 * gains @ [1, 2] / (2 * gains @ gains + 3))
    np.testing.assert_allclose(move.predicted[:, 0], gains * move.inputs[0])


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_scipy_under_every_kind_of_limit(seed):
    rng = np.random.default_rng(seed)
    x, u, goal = rng.uniform(-0.3, 0.3, 2), rng.uniform(-0.2, 0.2, 2), rng.uniform(-2, 2, 2)
    limits = {"p": (-0.5, 0.5), "q": (-0.6, 0.6), "a": (-0.8, 0.8), "b": (None, 0.7)}

    def room(moves):
        plan, y = rollout(x, u, moves, 5)
        gaps = [[0.5, 0.6] - plan, plan + np.array([0.5, 0.6]), [0.8, 0.7] - y, y[:, 0] + 0.8]
        return np.concatenate([gap.ravel() for gap in gaps])

    peer = minimize(
        lambda z: ((rollout(x, u, z, 5)[1] - goal) ** 2).sum() + 0.5 * z @ z,
        np.zeros(6),
        bounds=[(-0.3, 0.3)] * 6,
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-13},
    )
    options = {"horizon": 5, "moves": 3, "effort": 0.5, "limits": limits, "max_move": 0.3}
    for extra in ({}, {"scaled": False, "decay": 0, "max_iter": 2000}):
        if extra and seed > 2:
            continue
        mpc = MPC(COUPLED, 1.0, state=x, inputs=u, **options, **extra)
        move = mpc.step({"a": goal[0], "b": goal[1]})
        assert move.status == "optimal"
        np.testing.assert_allclose(move.plan[:3], rollout(x, u, peer.x, 5)[0], atol=2e-5)


def test_a_plain_step_is_the_clipped_gradient_and_says_that_it_stopped():
    mpc = MPC(
        COUPLED,
        1.0,
        state=[0, 0],
        inputs=[0, 0],
        horizon=1,
        scaled=False,
        max_iter=1,
        max_move={"p": 0.1},
    )
    move, B = mpc.step({"a": 1, "b": 2}), np.array([[1, -0.3], [0, 1]])
    step = B.T @ [1, 2] / (1 + np.linalg.norm(B, 2) ** 2)
    np.testing.assert_allclose(move.inputs, np.minimum(step, [0.1, np.inf]), rtol=1e-6)
    assert move.status == "stopped"


@pytest.mark.parametrize("feedback", ["measured", "state"])
@pytest.mark.parametrize("correction", [0, 0.4, 1])
def test_correction_removes_the_offset_of_a_wrong_model(feedback, correction):
    mpc, level = tank(horizon=4, correction=correction), 0.0
    for _ in range(80):
        reading = {"level": level} if feedback == "measured" else [level]
        level = 0.7 * level + 0.5 * mpc.step({"level": 2}, **{feedback: reading}).inputs[0] - 0.1
    assert (abs(level - 2) < 1e-4) == (correction > 0)


def test_a_missing_reading_keeps_the_correction():
    mpc = tank()
    mpc.step({"level": 1}, {"level": 1.0})
    assert mpc.step({"level": 1}, {"level": np.nan}).inputs[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("scaled", [True, False])
def test_an_output_limit_out_of_reach_is_named_and_approached(scaled):
    limits = {"level": (None, 1), "feed": (0, 5)}
    move = tank(state=[4.0], inputs=[2.0], limits=limits, max_move=0.5, scaled=scaled).step(
        {"level": 9}
    )
    assert move.status == "infeasible"
    assert "level cannot keep its upper limit of 1" in move.message
    assert move.inputs[0] == pytest.approx(1.5)


def test_a_limit_behind_a_dead_time_is_named_and_met_later():
    delayed = System(lambda x, u, dt: [x[1], u[0]], ["feed"], ["level"])
    mpc = MPC(delayed, 1.0, state=[0, 3], inputs=[3], horizon=3, limits={"level": (None, 2)})
    first, second = mpc.step({"level": 5}), mpc.step({"level": 5})
    assert first.status == "infeasible"
    assert second.inputs[0] == pytest.approx(2, abs=1e-4)


def test_an_input_outside_its_range_returns_at_full_rate():
    mpc = tank(inputs=[2.2], limits={"feed": (0, 1)}, max_move=0.5, horizon=3, moves=2)
    moves = [mpc.step({"level": 9}) for _ in range(3)]
    assert [move.inputs[0] for move in moves] == pytest.approx([1.7, 1.2, 1.0])
    assert [move.status for move in moves] == ["infeasible", "infeasible", "optimal"]
    assert "feed cannot return to 1 with max_move 0.5" in moves[0].message


@pytest.mark.parametrize("seed", range(5))
def test_input_and_rate_limits_always_hold(seed):
    rng, last = np.random.default_rng(seed), np.zeros(2)
    limits = {"p": (-0.4, 0.7), "q": (-1, 0.3), "a": (-1, 1)}
    mpc = MPC(
        COUPLED, 1.0, state=last, inputs=last, horizon=4, moves=2, limits=limits, max_move=0.2
    )
    for _ in range(25):
        move = mpc.step({"a": 5 * rng.normal(), "b": rng.normal()}, {"a": rng.normal()})
        assert np.abs(move.inputs - last).max() <= 0.2 + 1e-12
        assert -0.4 <= move.inputs[0] <= 0.7 and -1 <= move.inputs[1] <= 0.3
        assert (np.abs(move.predicted[:, 0]).max() > 1 + 1e-5) == (move.status == "infeasible")
        last = move.inputs


def test_an_input_that_others_set_is_left_alone_and_allowed_for():
    mpc = MPC(COUPLED, 1.0, state=[0, 0], inputs=[0, 0], horizon=1, effort=0, max_move={"q": 0})
    np.testing.assert_allclose(mpc.step({"a": 0}, inputs={"q": 2}).inputs, [0.6, 2], rtol=1e-6)


def test_a_failed_model_holds_the_inputs():
    mpc = MPC(System(lambda x, u, dt: np.sqrt(x) + u, ["u"], ["y"]), 1.0, state=[1], inputs=[0.5])
    move = mpc.step({"y": 2}, state=[-1])
    assert (move.status, move.inputs[0]) == ("failed", 0.5)
    assert mpc.step({"y": 2}, state=[1]).status == "optimal"


def test_controls_a_sparse_model():
    feed, level = np.random.default_rng(0).normal(size=50), np.zeros(50)
    for k in range(49):
        level[k + 1] = 0.8 * level[k] + 0.4 * feed[k]
    run = pd.DataFrame({"level": level, "feed": feed})
    model = SparseModel(["level"], ["feed"], Polynomial(1), discrete=True).fit(run)
    move = MPC(model, 1.0, state=[0], inputs={"feed": 0}).step({"level": 1})
    assert move.inputs == pytest.approx(tank().step({"level": 1}).inputs)


def test_importing_loads_no_jax():
    code = "import sys, gblib.control, gblib.sparse; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def price(v):
    return v["feed"] + 8 * np.exp(-v["level"])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_optimum_matches_the_closed_form_with_the_correction(unit):
    mpc = tank(limits={"feed": (0, 5)})
    assert optimise_setpoint(mpc, price).outputs["level"] == pytest.approx(np.log(16), abs=1e-3)
    mpc.step({"level": 0}, {"level": 0.5})
    best = optimise_setpoint(mpc, lambda v: unit * price(v))
    assert (best.status, best.active) == ("optimal", [])
    assert best.inputs["feed"] == pytest.approx((np.log(16) - 0.5) / 2, abs=1e-3)


def test_the_optimum_keeps_limits_and_names_those_it_cannot():
    best = optimise_setpoint(tank(limits={"feed": (0, 5), "level": (None, 2)}), price)
    assert (best.active, best.inputs["feed"]) == (["level"], pytest.approx(1))
    assert optimise_setpoint(tank(limits={"feed": (2, 5)}), price).active == ["feed"]
    best = optimise_setpoint(tank(limits={"feed": (2, 5), "level": (None, 2)}), price)
    assert best.status == "infeasible"
    assert "upper limit of level" in best.message


def test_a_nonlinear_optimum_agrees_with_scipy():
    def cost(u, x):
        return (x[0] - 1) ** 2 + (x[1] - 0.5) ** 2 + u @ u

    peer = minimize(lambda u: cost(u, rollout(np.zeros(2), u, np.zeros(2), 150)[1][-1]), [0, 0])
    mpc = MPC(COUPLED, 1.0, state=[0, 0], inputs=[0, 0], limits={"p": (-1, 1), "q": (-1, 1)})
    best = optimise_setpoint(mpc, lambda v: cost(np.array([v["p"], v["q"]]), [v["a"], v["b"]]))
    np.testing.assert_allclose(list(best.inputs.values()), peer.x, atol=1e-4)


INTEGRATOR = System(lambda x, u, dt: x + u, ["feed"], ["level"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tank(moves=3), "beyond the horizon"),
        (lambda: tank(horizon=0), "horizon is 0"),
        (lambda: tank(effort=-1), "effort"),
        (lambda: tank(max_move=0), "let one input move"),
        (lambda: tank(correction=2), "correction"),
        (lambda: tank(limits={"fed": (0, 1)}), "Did you mean 'feed'"),
        (lambda: tank(limits={"feed": (1, 0)}), "lowest, highest"),
        (lambda: tank(limits={"feed": 3}), "lowest, highest"),
        (lambda: tank(inputs=[1, 2]), "inputs is"),
        (lambda: tank(state=[np.nan]), "state is"),
        (lambda: MPC(print, 1.0, state=[0], inputs=[0]), "System"),
        (lambda: tank().step(3.0), "by name"),
        (lambda: tank().step({"level": [1, 2, 3]}), "1 or 2 finite"),
        (lambda: tank().step({"level": 1}, {"level": np.inf}), "NaN"),
        (lambda: tank().step({"level": 1}, state=[1, 2]), "state is"),
        (lambda: optimise_setpoint(tank(), price), "lowest and a highest"),
        (lambda: optimise_setpoint(tank(limits={"feed": (0, 1)}), lambda v: np.nan), "finite"),
        (
            lambda: optimise_setpoint(
                MPC(INTEGRATOR, 1.0, state=[0], inputs=[1], limits={"feed": (1, 2)}), price
            ),
            "no steady state",
        ),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_controls_a_dynamics_model_and_its_fit():
    from gblib.dynamics import Model, Parameter, fit

    def heater(gain):
        return Model(
            lambda x, u, p: (p["gain"] * u - x) / 2,
            states=["level"],
            inputs=["feed"],
            parameters={"gain": Parameter(gain)},
            scheme="rk4",
            substeps=10,
        )

    true, slopes = heater(3.0), 3 * (1 - np.exp([-0.5, -1.0]))
    run = pd.DataFrame({"feed": np.sin(np.arange(30.0))}, index=np.arange(30.0))
    fitted = fit(heater(1.0), run.assign(level=true.simulate(run, initial=[0])["level"]))
    for model in (true, fitted):
        mpc = MPC(model, 1.0, state=[0], inputs=[0], limits={"feed": (0, 5)})
        move = mpc.step({"level": 1}, {"level": 0})
        assert move.inputs[0] == pytest.approx(slopes.sum() / (slopes @ slopes + 1), rel=1e-5)
        best = optimise_setpoint(mpc, price)
        assert best.outputs["level"] == pytest.approx(np.log(24), abs=1e-3)


def test_converges_when_the_setpoint_is_out_of_reach_of_a_curved_model():
    def dome(x, u, dt):
        return [10 - 8 * (u[0] - 1) ** 2 - 3 * (u[1] + u[0]) ** 2]

    mpc = MPC(System(dome, ["p", "q"], ["y"]), 1.0, state=[0], inputs=[0, 0], horizon=1)
    move = mpc.step({"y": 30})
    peer = minimize(lambda u: (30 - dome(0, u, 1)[0]) ** 2 + u @ u, [0, 0])
    assert move.status == "optimal"
    np.testing.assert_allclose(move.inputs, peer.x, atol=1e-4)
