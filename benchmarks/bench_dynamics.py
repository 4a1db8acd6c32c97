"""The engine against CasADi, diffrax and optimistix, on the didactic model.

The model has 4,000 steps and a net of nine weights, in double precision. Compilation is outside
every ratio, and ours is reported by itself.

Much of our speed comes from an internal XLA option that gblib sets on import, and any JAX program
gains from it. The targets are held against peers that have all of our settings (``_tuned``), and
that take turns with us in one process. The figures without that ending are against peers as
installed. They show what the option is worth, and have no target.
"""

from __future__ import annotations

import multiprocessing
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import jax
import numpy as np
import pandas as pd

from benchmarks import bench_dynamics_peers as peers
from benchmarks.harness import benchmark, median_times
from gblib._jax import COMPILER_OPTIONS
from gblib.dynamics import Model, Net, _data, fit
from gblib.dynamics._problem import Problem
from gblib.plants.didactic import PHYSICS, Design

DESIGN = Design()
START = np.array(list(DESIGN.start.values()))
SCHEMES = {"explicit": "euler", "implicit": "implicit_euler"}
Evaluation = Callable[[], tuple[np.ndarray, np.ndarray]]


def case(seed: int = 0) -> tuple[pd.DataFrame, Net]:
    """Return a record, and a net pretrained on the physics."""
    data = DESIGN.record(np.random.default_rng(seed))
    states = PHYSICS.simulate(data, START)[::10]
    return data, Net(2, 2, scale=peers.SCALE).pretrained(states, 8.32 * states["x1"], seed)


def grey_box(net: Net, scheme: str = "euler") -> Model:
    return Model(
        lambda x, u, p: [u[0] - (x[0] + 2 * x[1]) ** 2, p["g"](x)[0]],
        ["x1", "x2"],
        ["u"],
        ["x2"],
        {"g": net},
        initial=START,
        scheme=scheme,
    )


def ours(data: pd.DataFrame, model: Model) -> Evaluation:
    record = _data.read(data, model.inputs, model.outputs, None, "s")
    problem = Problem(model, [record], [dict(model.initial)])
    return lambda: (problem.residuals(problem.point), problem.jacobian(problem.point))


def with_casadi(data: pd.DataFrame, weights: np.ndarray, implicit: bool) -> list[Evaluation]:
    """Return its forms that need no C compiler, with sensitivities built into the step.

    The implicit step is tried with CasADi's two root finders, and with Newton's method unrolled
    for the fewest passes that reach the agreed accuracy. Arrays pass through buffers, uncopied.
    """
    import casadi as ca

    x, new, S = ca.SX.sym("x", 2), ca.SX.sym("new", 2), ca.SX.sym("S", 2, 9)
    u, w, dt = ca.SX.sym("u"), ca.SX.sym("w", 9), DESIGN.step
    inputs, measured = data["u"].to_numpy()[:-1].copy(), data["x2"].to_numpy()

    def loop(advance: Any, carry: Any, symbol: Any) -> Evaluation:
        state, u, w = symbol("state", 20), symbol("u"), symbol("w", 9)
        after = advance(state[:2], u, w)
        slopes = carry(after, state[:2], ca.reshape(state[2:], 2, 9), u, w)
        outputs = [ca.vertcat(after, ca.vec(slopes))]
        step = ca.Function("step", [state, u, w], outputs, {"cse": True}).mapaccum(len(inputs))
        state, u, w = ca.MX.sym("state", 20), ca.MX.sym("u", 1, len(inputs)), ca.MX.sym("w", 9)
        whole: Any = ca.Function("run", [state, u, w], [step(state, u, w)])
        buffer, run = whole.buffer()
        rows: Any = np.zeros((len(data), 20))
        rows[0, :2] = START
        arguments: Any = [rows[0], inputs, weights.copy()]

        def evaluate() -> tuple[np.ndarray, np.ndarray]:
            for i, argument in enumerate(arguments):
                buffer.set_arg(i, memoryview(argument))
            buffer.set_res(0, memoryview(rows[1:].reshape(-1)))
            run()
            return rows[:, 1] - measured, rows[:, 3::2]

        return evaluate

    gap = new - x - dt * ca.vertcat(*peers.rates(ca.tanh, new if implicit else x, u, w))
    slope = ca.jacobian(gap, new)
    pushed = -ca.solve(slope, ca.jacobian(gap, x) @ S + ca.jacobian(gap, w))
    carry = ca.Function("carry", [new, x, S, u, w], [pushed])
    newton = ca.Function("newton", [new, x, u, w], [new - ca.solve(slope, gap)])

    def unrolled(passes: int) -> Evaluation:
        def advance(x: Any, u: Any, w: Any) -> Any:
            guess = x
            for _ in range(passes):
                guess = newton(guess, x, u, w)
            return guess

        return loop(advance, carry, ca.SX.sym)

    def with_finder(method: str) -> Evaluation:
        equation = ca.Function("gap", [new, ca.vertcat(x, u, w)], [gap])
        root = ca.rootfinder("root", method, equation, {"abstol": 1e-10})
        return loop(lambda x, u, w: root(x, ca.vertcat(x, u, w)), carry, ca.MX.sym)

    if not implicit:
        return [unrolled(1)]
    exact = unrolled(10)()
    fewest = next(form for form in map(unrolled, range(1, 11)) if agree(form(), exact))
    return [fewest, with_finder("newton"), with_finder("fast_newton")]


def agree(first: Any, second: Any) -> bool:
    return all(np.allclose(a, b, rtol=1e-6, atol=1e-6) for a, b in zip(first, second, strict=True))


def as_installed(peer: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a JAX peer's answer and seconds, from a process without gblib's XLA option."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, peers.use_stock_xla) as pool:
        return pool.submit(peers.alone, peer, *arguments).result()


def plain(data: pd.DataFrame, net: Net) -> peers.Case:
    return peers.Case(data["u"].to_numpy(), data["x2"].to_numpy(), START, DESIGN.step, net.weights)


@benchmark(
    at_least={"jacobian_vs_casadi": 3},
    also=["explicit_vs_casadi", "implicit_vs_casadi"],
    peers=["casadi"],
)
def against_casadi() -> dict[str, float]:
    data, net = case()
    found = {}
    for kind, scheme in SCHEMES.items():
        mine = ours(data, grey_box(net, scheme))
        forms = with_casadi(data, net.weights, kind == "implicit")
        if not all(agree(form(), mine()) for form in forms):
            raise AssertionError(f"CasADi's {kind} residuals or Jacobian differ from ours.")
        their_time, my_time = median_times(peers.fastest(forms), mine, repeats=101)
        found[f"{kind}_vs_casadi"] = their_time / my_time
    return {"jacobian_vs_casadi": min(found.values()), **found}


@benchmark(at_least={"jacobian_vs_diffrax_tuned": 2}, peers=["diffrax"])
def against_diffrax() -> dict[str, float]:
    """The lower of the ratios for explicit and implicit Euler."""
    data, net = case()
    ratios = []
    for kind, scheme in SCHEMES.items():
        mine = ours(data, grey_box(net, scheme))
        theirs = peers.with_diffrax(plain(data, net), COMPILER_OPTIONS, kind == "implicit")
        if not agree(theirs(), mine()):
            raise AssertionError(f"diffrax's {kind} residuals or Jacobian differ from ours.")
        their_time, my_time = median_times(theirs, mine, repeats=101 if kind == "explicit" else 7)
        ratios.append(their_time / my_time)
    return {"jacobian_vs_diffrax_tuned": min(ratios)}


@benchmark(also=["jacobian_vs_diffrax", "jacobian_vs_diffrax_usual"], peers=["diffrax"])
def against_diffrax_as_installed() -> dict[str, float]:
    """Its fastest form, and the ordinary call, on explicit Euler, where it comes closest."""
    data, net = case()
    mine, found = ours(data, grey_box(net)), {}
    for suffix, usual in (("", False), ("_usual", True)):
        answer, seconds = as_installed(peers.with_diffrax, plain(data, net), None, False, usual)
        if not agree(answer, mine()):
            raise AssertionError("diffrax's residuals or Jacobian differ from ours.")
        found[f"jacobian_vs_diffrax{suffix}"] = seconds / median_times(mine, repeats=51)[0]
    return found


@benchmark(
    at_least={"fit_vs_optimistix_tuned": 2},
    at_most={"fit_recompilations": 0},
    also=["fit_vs_optimistix", "fit_compile_seconds", "fit_seconds"],
    peers=["optimistix"],
)
def against_optimistix() -> dict[str, float]:
    """Whole fits to five records, from the same weights to the same errors.

    A target is 1% above the higher of the two sides' lowest costs. Each side stops at the loosest
    tolerance that gets it there. Our time runs from a data frame to a result.
    """
    cases = [case(seed) for seed in range(5)]
    first = grey_box(cases[0][1])
    problems = [(first.replace(parameters={"g": net}), data) for data, net in cases]

    def cost(problem: tuple[Model, pd.DataFrame], tolerance: float) -> float:
        return fit(*problem, tolerance=tolerance).cost

    cold, warm = (median_times(lambda: cost(problems[0], 0.1), repeats=1)[0] for _ in range(2))
    loops: Any = first._engine.march, first._engine.carry
    compiled = sum(loop._cache_size() for loop in loops)
    costs = [cost(problem, peers.TOLERANCES[-1]) for problem in problems]
    recompilations = sum(loop._cache_size() for loop in loops) - compiled
    given = [plain(*one) for one in cases]
    targets = list(1.01 * np.maximum(costs, peers.lowest_costs(given, COMPILER_OPTIONS)))
    runs = [
        (problem, next(t for t in peers.TOLERANCES if cost(problem, t) <= target))
        for problem, target in zip(problems, targets, strict=True)
    ]
    peer = peers.with_optimistix(given, COMPILER_OPTIONS, targets)
    tuned, mine = median_times(peer, lambda: [cost(*run) for run in runs], repeats=15)
    _, installed = as_installed(peers.with_optimistix, given, None, targets)
    return {
        "fit_vs_optimistix_tuned": tuned / mine,
        "fit_vs_optimistix": installed / mine,
        "fit_recompilations": recompilations,
        "fit_compile_seconds": cold - warm,
        "fit_seconds": mine / len(cases),
    }


@benchmark(at_most={"dynamics_tenfold_time": 12, "dynamics_tenfold_memory": 12})
def ten_times_the_samples() -> dict[str, float]:
    """Memory is NumPy's peak plus the JAX arrays that are alive after an evaluation."""
    data, net = case()
    model = grey_box(net)
    longer = pd.concat([data] * 10).set_axis(DESIGN.step * np.arange(10 * len(data)))
    calls, memory = [ours(frame, model) for frame in (data, longer)], []
    for call in calls:
        before = sum(array.nbytes for array in jax.live_arrays())
        call()
        tracemalloc.start()
        kept = call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        memory.append(peak + sum(array.nbytes for array in jax.live_arrays()) - before)
        del kept
    short, long = median_times(*calls, repeats=25)
    return {"dynamics_tenfold_time": long / short, "dynamics_tenfold_memory": memory[1] / memory[0]}
