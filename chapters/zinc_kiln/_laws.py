"""Reduced models of the paper's kind: one law that holds at every point along the kiln."""

import numpy as np
from _study import INPUTS, KILN, LIMITS

from gblib.plants.zinc_kiln import PHASES
from gblib.sparse import (
    Custom,
    Derivative,
    Polynomial,
    Product,
    SparseModel,
    Trigonometric,
)

GRID = np.linspace(0, KILN.length, KILN.cells + 1)  # m
ZONE = int(np.searchsorted(GRID, KILN.zone_position))


def flame(v):
    z = v["position"]
    return v["coal"] * (KILN.unburnt(z + 0.5) - KILN.unburnt(z - 0.5))


TRANSPORT = Product("speed", Derivative("solid", flow=1))
SOLID_ALONE = [
    Product(Polynomial(3, ["solid", "position"]), Polynomial(1, ["coal"])),
    Trigonometric(["solid"], [0.005]),
    TRANSPORT,
]
THREE_PHASES = [
    Polynomial(1, [*PHASES, "position"]),
    *[Product(*[phase] * 4) for phase in PHASES],
    Trigonometric(PHASES, [0.005]),
    TRANSPORT,
    Derivative("gas", flow=-1),
    Derivative("solid", 2),
    Custom("flame", flame),
]


def fields(inputs, dt=1.0, start=None):
    """Simulate the full kiln, by default from cold, and log each phase along the grid, K."""
    states = KILN.simulate(KILN.rest() if start is None else start, inputs, dt)
    run = {phase: KILN.at(states, phase, GRID) for phase in PHASES}
    held = dict(zip(INPUTS, inputs.T, strict=True))
    return run | {"t": dt * np.arange(len(inputs))} | held


def training(seed):
    """Return one run from cold through eight random settings, logged every 0.05 ks."""
    low, high = np.transpose(list(LIMITS.values()))
    levels = np.random.default_rng(seed).uniform(low, high, (8, 2))
    return fields(np.repeat(levels, 70, axis=0), 0.05)


def law(run, states=PHASES, terms=THREE_PHASES, threshold=0.1):
    """Fit the paper's (11) by its Algorithm 1. Each stream keeps its inlet temperature."""
    inlets = {name: at for name, at in (("solid", 0), ("gas", -1)) if name in states}
    return SparseModel(
        states, INPUTS, terms, threshold=threshold, time="t", grid=GRID, held=inlets
    ).fit(run)
