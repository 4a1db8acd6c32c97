"""The didactic example's records, models and score, shared by this chapter's notebooks."""

import warnings

import numpy as np
from matplotlib import ticker

from gblib import plots
from gblib.dynamics import (
    ConvergenceWarning,
    Net,
    Parameter,
    SimulationError,
    Substitution,
    fit,
)
from gblib.plants.didactic import PHYSICS, PROCESS, Design

RUNAWAY = 1000.0  # The MSE of a run that diverges, and the cap on any other.
RUNGS = ["Physics", "One weight", "Net of x1", "Net of x1, x2"]

# The stand-in process is integrated finely, so that no model shares its scheme.
DESIGN = Design(step=0.02, low=3.0, high=21.0, hold=15)
TRUTH = PROCESS.replace(parameters={"w": 5.5}, scheme="rk4", substeps=2)


def form(new, old, u, p, dt):
    """Return K and Ψ of the paper's (15). What a net adds to the term w x1 goes into Ψ."""
    extra = 0.0
    if "g" in p:
        extra = p["g"](new)[0] - p["w"] * new[0]
    if "g1" in p:
        extra = p["g1"](new[0])[0] - p["w"] * new[0]
    K = [[1 + dt * (new[0] + 4 * new[1]), 4 * dt * new[1]], [-dt * p["w"], 1]]
    return K, [-old[0] - dt * u[0], -old[1] - dt * extra]


# The knowledge-based model, with the three passes of the paper's Figure 9.
KNOWN = PHYSICS.replace(form=form, scheme=Substitution(passes=3), initial=DESIGN.start)


def records(seed, design=DESIGN, process=TRUTH, physics=KNOWN):
    """Return a training and a test record on which neither process nor physics diverges."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(200):
        try:
            data = design.record(rng, process)
            physics.simulate(data, design.start)
        except SimulationError:
            continue
        found.append(data)
        if len(found) == 2:
            return found
    raise ValueError(f"Nearly every run diverges under {design}. Shorten the step.")


def mse(model, data):
    """Return the mean squared error of a free run."""
    try:
        return min(((model.simulate(data)["x2"] - data["x2"]) ** 2).mean(), RUNAWAY)
    except SimulationError:
        return RUNAWAY


def with_net(x, u, p):
    return [u[0] - (x[0] + 2 * x[1]) ** 2, p["g1"](x[0])[0]]


def with_wider_net(x, u, p):
    return [u[0] - (x[0] + 2 * x[1]) ** 2, p["g"](x)[0]]


def grey_box(physics, train, inputs, hidden=2, seed=0, pretrain=True):
    """Return the model with a net of the first ``inputs`` states in its second equation."""
    states = physics.simulate(train)[:: max(1, len(train) // 200)]
    seen = states.to_numpy()[:, :inputs]
    net = Net(
        inputs, hidden, ranges=np.transpose([seen.min(0), seen.max(0)]), scale=8.0
    )
    if pretrain:
        net = net.pretrained(seen, 8.32 * states["x1"], seed)
    if inputs == 1:
        return physics.replace(rates=with_net, parameters={"g1": net})
    return physics.replace(rates=with_wider_net, parameters={"g": net})


def trained(model, data, **options):
    """Fit with a cap on the effort. A start that reaches the cap is scored as it stands."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return fit(model, data, **{"tolerance": 1e-3, "max_evaluations": 100} | options)


def climb(physics, train, seed, rungs=4, starts=3):
    """Return the paper's first ``rungs`` models, fitted to one record.

    Each start of a net is trained roughly, and the best of them is then trained further.
    """
    models = [
        physics,
        trained(physics.replace(parameters={"w": Parameter(8.32)}), train).model,
    ]
    for inputs in range(1, rungs - 1):
        grey = grey_box(physics, train, inputs, seed=seed)
        best = trained(grey, train, starts=starts, seed=seed + 1).model
        models.append(trained(best, train, tolerance=1e-5, max_evaluations=40).model)
    return models


def error_plot(model, data):
    """Return a figure of a model's free-run error, on the scale that all such figures share."""
    fig, ax = plots.subplots(height=2.5)
    draw_error(ax, model, data)
    ax.set(xlabel="Sample")
    return fig


def draw_error(ax, model, data):
    error = data["x2"].to_numpy() - model.simulate(data)["x2"].to_numpy()
    ax.plot(error, linewidth=0.5)
    ax.set(ylabel="Measured − model", ylim=(-2, 2))


def dot_plot(errors, label, floor=None):
    """Return a figure with a row of dots, one per seed, for each column of ``errors``."""
    fig, ax = plots.subplots(height=1.0 + 0.45 * errors.shape[1])
    for row, (_, values) in enumerate(errors.items()):
        spread = row + np.linspace(-0.2, 0.2, len(values))
        ax.plot(
            values,
            spread,
            "o",
            color=plots.BLUE,
            alpha=0.55,
            markersize=4,
            linestyle="none",
        )
        ax.plot([values.median()] * 2, [row - 0.35, row + 0.35], "-", color=plots.BLACK)
    if floor:
        ax.axvline(floor, color=plots.GREY, linestyle="--")
    ax.set_yticks(range(errors.shape[1]), errors.columns)
    ax.set(xscale="log", xlabel=label, ylim=(errors.shape[1] - 0.5, -0.5))
    narrow = errors.max(axis=None) < 100 * errors.min(axis=None)
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if narrow else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    return fig
