"""The filter's speed, the growth of each way of fitting, and how often intervals hold the truth."""

from __future__ import annotations

import functools
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.harness import benchmark
from gblib._jax import float64
from gblib.dynamics import Model, Parameter, _data, fit
from gblib.dynamics._likelihood import Likelihood

STEP = 0.05


def rates(x: Any, u: Any, p: Any) -> Any:
    return [x[1], u[0] - p["k"] * jnp.sin(x[0]) - p["c"] * x[1]]


PENDULUM = Model(
    rates,
    ["angle", "speed"],
    ["u"],
    ["angle"],
    {"k": Parameter(2.0), "c": Parameter(0.5)},
    initial=[0.0, 0.0],
    scheme="euler",
)


def median_times(*calls: Callable[[], object], repeats: int) -> np.ndarray:
    """Each call's median processor time, which other work on the machine disturbs less."""
    clock = [time.process_time()]
    for call in calls * repeats:
        call()
        clock.append(time.process_time())
    return np.median(np.diff(clock).reshape(repeats, -1), axis=0)


def swings(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"u": rng.normal(0, 0.5, rows // 20).repeat(20)}, STEP * np.arange(rows))
    return data.assign(angle=PENDULUM.simulate(data)["angle"] + rng.normal(0, 0.05, rows))


@benchmark(at_least={"kalman_vs_dynamax": 10}, also=["kalman_ms"], peers=["dynamax"])
def against_dynamax() -> dict[str, float]:
    """The likelihood of 4,000 steps of a pendulum, and its gradient by five unknowns.

    Ours is the call that a fit makes, which gives Fisher's information too. The peer runs in this
    process, so it has the same XLA option, and gets the faster of forward and reverse mode.
    """
    from dynamax.nonlinear_gaussian_ssm import ParamsNLGSSM, extended_kalman_filter

    data = swings(4000)
    model = PENDULUM.replace(
        process_noise={"angle": Parameter(0.02), "speed": Parameter(0.1)},
        reading_noise={"angle": Parameter(0.05)},
        initial_spread={"angle": 0.1, "speed": 0.1},
    )
    record = _data.read(data, model.inputs, model.outputs, None, "s")
    problem = Likelihood(model, [record], [dict(model.initial)])

    def ours() -> tuple[float, np.ndarray]:
        cost, jacobian, residuals = problem.linear(problem.point)
        return cost / 2, residuals @ jacobian

    def loss(theta: Any, y: Any, u: Any) -> Any:
        def advance(x: Any, u: Any) -> Any:
            return x + STEP * jnp.stack(rates(x, u, {"k": theta[0], "c": theta[1]}))

        Q, R = jnp.diag(theta[2:4] ** 2 * STEP), theta[4:, None] ** 2
        parameters = ParamsNLGSSM(
            jnp.zeros(2), 0.01 * jnp.eye(2), advance, Q, lambda x, u: x[:1], R
        )
        filtered = extended_kalman_filter(parameters, y, u, output_fields=[])
        return (-filtered.marginal_loglik,) * 2

    with float64():
        # dynamax steps from one row to the next with the next row's input.
        arguments = [
            jnp.asarray(a) for a in (problem.point, record.measured, np.roll(record.inputs, 1, 0))
        ]
        modes = [jax.jit(mode(loss, has_aux=True)) for mode in (jax.grad, jax.jacfwd)]
        value, gradient = ours()
        for slopes, theirs in (mode(*arguments) for mode in modes):
            if not (
                np.isclose(theirs, value, rtol=1e-6) and np.allclose(slopes, gradient, rtol=1e-3)
            ):
                raise AssertionError(
                    f"dynamax gives {theirs} and {slopes}; we {value} and {gradient}."
                )
        calls = [lambda mode=mode: jax.block_until_ready(mode(*arguments)) for mode in modes]
        mine, *peer = median_times(ours, *calls, repeats=31)
    return {"kalman_vs_dynamax": min(peer) / mine, "kalman_ms": 1e3 * mine}


def _fitted(model: Model, data: pd.DataFrame, options: dict[str, Any]) -> int:
    result = fit(model, data, tolerance=1e-5, **options)
    result.estimates  # noqa: B018  (the standard errors are worked out on request)
    return result.evaluations


MODES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "smooth": ({"between": "smooth"}, {}),
    "delay": ({"delays": {"u": Parameter(0.02, 0)}}, {}),
    "noise": ({}, {"process_noise": ["speed"]}),
    "shooting": ({}, {"shooting": 100, "continuity": 1}),
    "correlated": ({}, {"correlated": True}),
}


@benchmark(at_most={f"{mode}_tenfold_{what}": 12 for mode in MODES for what in ("time", "memory")})
def ten_times_the_samples() -> dict[str, float]:
    """A fit with its standard errors, on 8,000 and 80,000 rows. Time is per evaluation.

    Memory is NumPy's peak. Compiled code works on one block at a time, whatever the length.
    """
    found: dict[str, float] = {}
    records = swings(8000), swings(80000)
    for mode, (settings, options) in MODES.items():
        model, work, memory = PENDULUM.replace(**settings), [], []

        calls = [functools.partial(_fitted, model, data, options) for data in records]
        for run in calls:
            work.append(run())
            tracemalloc.start()
            run()
            memory.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        short, long = np.divide(median_times(*calls, repeats=5), work)
        found |= {
            f"{mode}_tenfold_time": long / short,
            f"{mode}_tenfold_memory": memory[1] / memory[0],
        }
    return found


COVERAGE: dict[str, tuple[float, dict[str, Any]]] = {
    "coverage_calm": (0.0, {}),
    "coverage_correlated": (0.3, {"correlated": True}),
    "coverage_process_noise": (0.3, {"process_noise": True}),
    "coverage_disturbed_plain": (0.3, {}),
}


@benchmark(at_least=dict.fromkeys(list(COVERAGE)[:3], 0.92), also=["coverage_disturbed_plain"])
def coverage() -> dict[str, float]:
    """The share of 300 simulated tanks in which the 95% profile interval holds the true rate."""
    tank = Model(
        lambda x, u, p: p["b"] * u - p["a"] * x,
        ["y"],
        ["u"],
        parameters={"a": Parameter(0.3, 0), "b": Parameter(0.7)},
        initial=[0.0],
    )
    keep, found = np.exp(-0.2), {}
    for name, (push, options) in COVERAGE.items():
        held = []
        for rng in map(np.random.default_rng, range(300)):
            u, pushes = rng.normal(size=40).repeat(10), rng.normal(size=400)
            drive = (1 - keep) / 0.2 * u + push * np.sqrt((1 - keep**2) / 0.4) * pushes
            y = signal.lfilter([0, 1], [1, -keep], drive) + rng.normal(0, 0.2, 400)
            result = fit(tank, pd.DataFrame({"u": u, "y": y}), **options)
            _, low, high = result.intervals("a").iloc[0]
            held.append(low <= 0.2 <= high)
        found[name] = float(np.mean(held))
    return found
