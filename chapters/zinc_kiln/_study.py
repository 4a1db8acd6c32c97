"""What this chapter's notebooks share: the kiln, its sensors, the sensor model and the cost."""

import dataclasses

import numpy as np
import pandas as pd
from scipy.optimize import minimize, root

from gblib.plants.zinc_kiln import KELVIN, Kiln
from gblib.sparse import Polynomial, Product, SparseModel

# Calibrated in 05_calibration.py, which checks these copies.
KILN = Kiln(gas_speed=27.588, heat_per_coal=2.60742e6)
NOISE = 1.134  # K

SOLID_AT, GAS_AT = [10, 20, 30, 40, 50, 60, 70], [0, 20, 40, 50]  # m
SOLID = ["s10", "s20", "s30", "zone", "s50", "s60", "s70"]
STATES, INPUTS = [*SOLID, "tail", "g20", "g40", "g50"], ["coal", "speed"]
LIMITS = {"coal": (4.8, 7.0), "speed": (5.0, 11.0)}
NOMINAL = (5.9, 10.0)  # coal, and m/ks
SETPOINTS = {"tail": 670.0, "zone": 1100.0}  # °C
NAMES = {"tail": "MPC on the tail", "zone": "MPC on the zone", "mao": "MAO-MPC"}
THRESHOLDS = [0.001, 0.003, 0.01, 0.03, 0.1]
TERMS = [
    Polynomial(1),
    *[Product(name, name) for name in STATES],
    *[Product("speed", name) for name in SOLID],
    Polynomial(2, INPUTS),
]


def sensors(kiln, states):
    """Return the temperatures named in STATES, °C."""
    both = [kiln.at(states, "solid", SOLID_AT), kiln.at(states, "gas", GAS_AT)]
    return np.concatenate(both, axis=-1) - KELVIN


def logged(kiln, inputs, start=None):
    """Simulate the full kiln, by default from cold, and log the sensors every 1 ks."""
    states = kiln.simulate(kiln.rest() if start is None else start, inputs, 1.0)
    return pd.DataFrame(
        np.hstack([sensors(kiln, states), inputs]), columns=STATES + INPUTS
    )


def experiments(kiln, seed):
    """Return training and validation runs: cold starts under random steps of both inputs."""
    rng = np.random.default_rng(seed)

    def run(length):
        levels = rng.uniform(*np.transpose(list(LIMITS.values())), size=(length, 2))
        return logged(
            kiln, np.repeat(levels, rng.integers(2, 25, length), axis=0)[:length]
        )

    return [run(length) for length in [10] * 6 + [140] * 4], [run(80)]


def reduced(kiln, seed):
    """Return the sensor model of 02_reduction.py."""
    model = SparseModel(
        STATES, INPUTS, TERMS, threshold=THRESHOLDS, discrete=True, centre=True
    )
    return model.fit(*experiments(kiln, seed))


def full_work(kiln):
    """Return a lower bound on the full kiln's multiplications per ks: its linear solves alone.

    Each step factorises a matrix with six bands on either side and solves with it twice.
    """
    return round(3 * kiln.cells * (6**2 + 4 * 6) / kiln.max_step)


def sparse_work(model):
    """Return a sparse model's multiplications per ks, allowing two for forming each term."""
    used = model.coef_.to_numpy() != 0
    evaluations = 1 / model.time if model.discrete else 4 / model.max_step_
    points = 1 if model.grid is None else len(model.grid)
    return round((used.sum() + 2 * used.any(axis=1).sum()) * evaluations * points)


def cost(coal, celsius, zero=KELVIN, alpha=0.035, beta=4.8, tau=0.0035):
    """Return the paper's (23) to (25). With ``zero=0`` the temperature enters in °C."""
    return alpha * coal + beta * np.exp(-tau * (celsius + zero))


def match_coal(kiln, tail_inputs, zone_inputs):
    """Return the kiln with the gas speed and heat that put both baselines on their setpoints."""
    guess = kiln.steady(zone_inputs)

    def scaled(logs):
        speed, heat = np.exp(logs - 1) * [kiln.gas_speed, kiln.heat_per_coal]
        return dataclasses.replace(kiln, gas_speed=speed, heat_per_coal=heat)

    def misses(logs):
        trial = scaled(logs)
        tail, zone = (
            trial.steady(inputs, guess) for inputs in (tail_inputs, zone_inputs)
        )
        return [
            trial.tail(tail) - SETPOINTS["tail"],
            trial.zone(zone) - SETPOINTS["zone"],
        ]

    found = root(misses, [1, 1], options={"factor": 0.2, "xtol": 1e-7})
    if np.abs(found.fun).max() > 0.01:
        raise ValueError(
            "No gas speed and heat reach both setpoints. Try another geometry."
        )
    return scaled(found.x)


def cheapest(kiln, price, speeds=LIMITS["speed"]):
    """Return the inputs at which ``price(coal, state)`` is least on the steady full kiln."""
    start = [5.6, np.mean(speeds)]
    guess = kiln.steady(start)
    return minimize(
        lambda u: 100 * price(u[0], kiln.steady(u, guess)),
        start,
        bounds=[LIMITS["coal"], speeds],
        method="SLSQP",
        options={"ftol": 1e-8},
    ).x
