"""Each scheme's accuracy and derivatives, and the linear solves beneath them."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from gblib.dynamics import Model, Net, Parameter, SimulationError, Substitution, _data, _linear
from gblib.dynamics._engine import Columns
from gblib.dynamics._problem import Problem

ORDERS = {
    "euler": 1,
    "rk4": 4,
    "implicit_euler": 1,
    "tustin": 2,
    Substitution(passes=1): 1,
    Substitution(): 1,
}
START = [0.3, 2.0]


def rates(x, u, p):
    return [u[0] - (x[0] + 2 * x[1]) ** 2, p["w"] * x[0]]


def form(new, old, u, p, dt):
    K = [[1 + dt * new[0] + 4 * dt * new[1], 4 * dt * new[1]], [-dt * p["w"], 1]]
    return K, [-old[0] - dt * u[0], -old[1]]


MODEL = Model(rates, ["x1", "x2"], ["u"], parameters={"w": Parameter(8.32)}, form=form)


def differences(function, point, step=1e-6):
    steps = step * np.eye(len(point))
    return np.transpose([(function(point + h) - function(point - h)) / (2 * step) for h in steps])


def check_jacobian(model, frames, initial, **options):
    weights = options.pop("weights", None)
    records = [_data.read(f, model.inputs, model.outputs, None, "s", weights) for f in frames]
    starts = [model._start(r, x) for r, x in zip(records, initial, strict=True)]
    problem = Problem(model, records, starts, **options)
    expected = differences(problem.residuals, problem.point)
    problem.residuals(problem.point)
    assert np.abs(expected).max(axis=0).min() > 1e-4
    np.testing.assert_allclose(problem.jacobian(problem.point), expected, atol=2e-6, rtol=1e-5)


@pytest.mark.parametrize("scheme", ORDERS, ids=str)
def test_the_order_of_convergence(scheme):
    exact = solve_ivp(
        lambda t, x: rates(x, [20], {"w": 8.32}), (0, 0.25), START, "DOP853", rtol=1e-13, atol=1e-14
    ).y[:, -1]
    coarse, fine = (
        np.linalg.norm(MODEL.replace(scheme=scheme, substeps=n).step(START, [20], 0.25) - exact)
        for n in (100, 200)
    )
    assert np.log2(coarse / fine) == pytest.approx(ORDERS[scheme], abs=0.05)


@pytest.mark.parametrize("scheme", [*ORDERS, Substitution(passes=3)], ids=str)
def test_sensitivities_match_central_differences(scheme):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.02, 0.05, 20))
    data = pd.DataFrame({"u": rng.uniform(15, 25, 20), "x1": 0.0, "x2": 2.0}, index=times)
    check_jacobian(MODEL.replace(scheme=scheme), [data], [[Parameter(x) for x in START]])


def test_sensitivities_with_everything_at_once():
    """Nets, an output function, gaps, weights, a penalty, substeps and runs of several blocks."""
    rng = np.random.default_rng(1)
    model = Model(
        lambda x, u, p: u - p["k"] * x + p["g"](x[0], x[2]),
        ["a", "b", "c"],
        ["u"],
        ["y", "z"],
        {"c": 2.0, "g": Net(2, 2, 3, weights=rng.normal(0, 0.5, 15)), "k": Parameter(1.5)},
        output=lambda x, u, p: [p["k"] * x[0] * x[1], p["c"] * x[2] + u[0]],
        scheme="tustin",
        max_step=0.07,
    )
    frames = [
        pd.DataFrame(rng.uniform(size=(n, 4)), np.cumsum(rng.uniform(0.05, 0.2, n)), list("uyzw"))
        for n in (5, 9, 4, 7, 6, 90)
    ]
    frames[-1].iloc[::3, 1] = np.nan
    initial = [[Parameter(0.1), 0.2, 0.3], [0.1, 0.5, Parameter(1.0)]] * 3
    check_jacobian(model, frames, initial, weights={"y": 3.0, "z": "w"}, penalty=0.1)


@pytest.mark.parametrize("scheme", ["rk4", "implicit_euler"])
def test_linearise_matches_differences_of_step(scheme):
    model, point = MODEL.replace(scheme=scheme, substeps=3), np.array([*START, 20.0])
    state, A, B, C, D = model.linearise(START, [20], 0.05)
    expected = differences(lambda z: model.step(z[:2], z[2:], 0.05), point)
    np.testing.assert_allclose(state, model.step(START, [20], 0.05), rtol=1e-12)
    np.testing.assert_allclose(np.hstack([A, B]), expected, atol=1e-7)
    np.testing.assert_array_equal(np.hstack([C, D]), np.eye(2, 3))


@pytest.mark.parametrize("scheme", ["implicit_euler", Substitution()], ids=str)
def test_an_implicit_step_is_the_root_that_scipy_finds(scheme):
    root = fsolve(lambda x: x - START - 0.05 * np.array(rates(x, [20], {"w": 8.32})), START)
    np.testing.assert_allclose(MODEL.replace(scheme=scheme).step(START, [20], 0.05), root, 1e-8)


@pytest.mark.parametrize("scheme", ["implicit_euler", Substitution()], ids=str)
def test_a_step_with_no_root_is_detected(scheme):
    growth = Model(
        lambda x, u, p: x**2, ["x"], scheme=scheme, form=lambda n, o, u, p, dt: ([1 - dt * n], -o)
    )
    assert growth.step([1], [], 0.16) == pytest.approx(1.25)
    with pytest.raises(SimulationError, match="no root") as caught:
        growth.step([1], [], 0.3)  # new = 1 + 0.3 new² has none
    assert caught.value.cause == "no root"


def test_a_root_on_another_branch_is_refused():
    cubic = Model(lambda x, u, p: x**3, ["x"], scheme="implicit_euler")
    with pytest.raises(SimulationError, match="no root"):
        cubic.step([1], [], 0.5)  # The only root of new = 1 + new³ / 2 is negative.


def test_newton_reaches_a_root_that_full_steps_would_overshoot():
    model = Model(
        lambda x, u, p: [-50 * jnp.arctan(x[0]), -jnp.sqrt(x[1])],
        ["a", "b"],
        scheme="implicit_euler",
    )
    a, b = model.step([10.0, 0.01], [], 1.0)
    assert a + 50 * np.arctan(a) == pytest.approx(10)
    assert b + np.sqrt(b) == pytest.approx(0.01)


def test_banded_diffusion_matches_the_dense_newton_step_and_differences():
    def conductances(x, p):
        return jnp.pad(p["D"] * jnp.exp(x[1:] + x[:-1]), 1)

    def diffusion(x, u, p):
        return jnp.diff(conductances(x, p) * jnp.pad(jnp.diff(x), 1))

    def bands(new, old, u, p, dt):
        g = dt * conductances(new, p)
        return [-g[:-1], 1 + g[:-1] + g[1:], -g[1:]], -old

    names, start = list("abcdef"), np.linspace(0, 1, 6) ** 2
    model = Model(diffusion, names, parameters={"D": Parameter(2.0)}, form=bands, bandwidth=1)
    dense, banded = (model.replace(scheme=s) for s in ("implicit_euler", Substitution()))
    np.testing.assert_allclose(banded.step(start, [], 0.5), dense.step(start, [], 0.5), rtol=1e-9)
    data = pd.DataFrame(0.0, index=np.arange(5) / 10, columns=names)
    for scheme in (Substitution(passes=2), Substitution(tolerance=1e-13)):
        check_jacobian(model.replace(scheme=scheme), [data], [start])


@pytest.mark.parametrize(("size", "width"), [(1, None), (3, None), (5, None), (4, 0), (7, 2)])
def test_linear_solves_match_numpy(size, width):
    rng = np.random.default_rng(size)
    K, b = rng.normal(size=(size, size)), rng.normal(size=size)
    if width is None:
        K[0, 0] *= size == 1  # A zero here needs pivoting.
        given = K
    else:
        K = np.triu(np.tril(K, width), -width) + 6 * np.eye(size)
        padded = np.pad(K, ((0, 0), (width, width)))
        given = np.array([np.diagonal(padded, j)[:size] for j in range(2 * width + 1)])
    with jax.enable_x64(True):
        x = np.asarray(jax.jit(_linear.solve, static_argnums=2)(given, b, width))
    np.testing.assert_allclose(x, np.linalg.solve(K, b), rtol=1e-10)


@pytest.mark.parametrize("scheme", ORDERS, ids=str)
def test_derivatives_taken_during_a_run_are_those_taken_after_it(scheme):
    model, by = MODEL.replace(scheme=scheme), Columns((0,), [1])
    frame = pd.DataFrame({"u": np.linspace(15, 25, 40)}, index=0.02 * np.arange(40))
    record = _data.read(frame, model.inputs, model.outputs, None, "s")
    engine, theta, found = model._engine, model._theta, []
    for block, during in ((48, None), (16, None), (16, by)):
        grid = model._timing.timetables([record], block)[0].grid(theta)
        run = engine.run(grid, np.array(START), theta, during)
        found.append((run.states, run.outputs, *engine.sensitivities(run, theta, by)))
    for whole, *cut in zip(*found, strict=True):
        np.testing.assert_allclose(cut, [whole, whole], rtol=1e-12, atol=1e-14)
