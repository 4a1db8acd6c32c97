"""The didactic model in diffrax and optimistix. It must not import gblib, which tunes XLA."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.harness import median_times

SCALE = 8.0
TOLERANCES = 10 ** -np.arange(0.25, 5.1, 0.25)
GATHER = jnp.stack, list  # The states as one array, or as separate numbers.
Call = Callable[..., Any]
Options = dict[str, Any] | None  # XLA's compiler options.


class Case(NamedTuple):
    inputs: np.ndarray
    measured: np.ndarray
    start: np.ndarray
    step: float
    weights: np.ndarray


def use_stock_xla() -> None:
    os.environ.pop("XLA_FLAGS", None)


def rates(tanh: Any, x: Any, u: Any, w: Any) -> list[Any]:
    neurons = [tanh(w[j] * x[0] + w[2 + j] * x[1] + w[4 + j]) for j in range(2)]
    return [u - (x[0] + 2 * x[1]) ** 2, SCALE * (w[6] * neurons[0] + w[7] * neurons[1] + w[8])]


def fastest(forms: Sequence[Call]) -> Call:
    """Return the quickest of several ways to the same answer."""
    for form in forms:
        form()
    return forms[int(np.argmin(median_times(*forms, repeats=5)))]


def alone(peer: Callable[..., Call], *arguments: Any) -> tuple[Any, float]:
    """Return a peer's answer and its seconds, for a process that is timed by itself."""
    call = peer(*arguments)
    return call(), median_times(call)[0]


def with_diffrax(case: Case, options: Options, implicit: bool, usual: bool = False) -> Call:
    """Return a call for the residuals and Jacobian, by explicit or implicit Euler.

    Stepping to given times and saving the steps is its fastest form: it interpolates nothing.
    The states are tried as one array and as separate numbers, which is how gblib holds them.
    The ``usual`` call gives an array, a step size and the times to save at.
    """
    import diffrax
    import optimistix

    steps = len(case.inputs) - 1

    def residuals(w: Any, gather: Any) -> Any:
        def field(t: Any, x: Any, w: Any) -> Any:
            # Time is counted in samples, so that the held input is found exactly.
            u = jnp.asarray(case.inputs)[jnp.round(t).astype(int) - implicit]
            return gather([case.step * rate for rate in rates(jnp.tanh, x, u, w)])

        times: Any = np.arange(steps + 1.0)
        finder: Any = optimistix.Newton(rtol=1e-8, atol=1e-8)
        save = functools.partial(diffrax.SaveAt, fn=lambda t, x, w: x[1])
        run = diffrax.diffeqsolve(
            diffrax.ODETerm(field),
            diffrax.ImplicitEuler(root_finder=finder) if implicit else diffrax.Euler(),
            0.0,
            float(steps),
            1.0 if usual else None,
            gather(list(jnp.asarray(case.start))),
            w,
            saveat=save(ts=times) if usual else save(t0=True, steps=True),
            stepsize_controller=diffrax.ConstantStepSize() if usual else diffrax.StepTo(times),
            adjoint=diffrax.ForwardMode(),
            max_steps=steps,
            throw=False,
        )
        return (run.ys - case.measured,) * 2

    both = jax.jit(jax.jacfwd(residuals, has_aux=True), static_argnums=1, compiler_options=options)

    def evaluate(gather: Any) -> list[np.ndarray]:
        with jax.enable_x64(True):
            return [np.asarray(part) for part in both(case.weights, gather)[::-1]]

    return fastest([functools.partial(evaluate, gather) for gather in GATHER[: 1 if usual else 2]])


def with_optimistix(cases: list[Case], options: Options, targets: list[float]) -> Call:
    """Return a call that fits every case, at the loosest tolerance that reaches its target cost.

    The model is a plain scan, which is faster than diffrax. Besides its default form, it is tried
    with gblib's own choices: states as separate numbers, and Cholesky's method for QR.
    """
    import lineax

    def form(gather: Any, linear: Any) -> Call:
        fit, cost = optimistix_fit(gather, linear, options)
        runs = [
            (case, next(t for t in TOLERANCES if cost(fit(case, t), case) <= target))
            for case, target in zip(cases, targets, strict=True)
        ]
        return lambda: [fit(*run) for run in runs]

    solvers = lineax.QR(), lineax.Normal(lineax.Cholesky())
    return fastest([form(gather, linear) for gather in GATHER for linear in solvers])


def lowest_costs(cases: list[Case], options: Options) -> list[float]:
    """Return the cost that optimistix reaches in each case, at the tightest tolerance."""
    import lineax

    fit, cost = optimistix_fit(list, lineax.QR(), options)
    return [cost(fit(case, TOLERANCES[-1]), case) for case in cases]


def optimistix_fit(gather: Any, linear: Any, options: Options) -> tuple[Call, Call]:
    """Return ``fit(case, tolerance)``, which gives the weights, and ``cost(weights, case)``."""
    import optimistix

    def residuals(w: Any, case: Case) -> Any:
        def step(x: Any, u: Any) -> Any:
            slopes = gather(rates(jnp.tanh, x, u, w))
            return jax.tree.map(lambda x, rate: x + case.step * rate, x, slopes), x[1]

        return jax.lax.scan(step, gather(list(case.start)), case.inputs)[1] - case.measured

    def fit(case: Case, tolerance: Any) -> Any:
        solver: Any = optimistix.LevenbergMarquardt(tolerance, tolerance, linear_solver=linear)
        return optimistix.least_squares(
            residuals, solver, case.weights, case, max_steps=300, throw=False
        ).value

    def compiled(function: Call) -> Call:
        function = jax.jit(function, compiler_options=options)

        def call(*arguments: Any) -> np.ndarray:
            with jax.enable_x64(True):
                return np.asarray(function(*arguments))

        return call

    return compiled(fit), compiled(lambda w, case: jnp.sum(residuals(w, case) ** 2))
