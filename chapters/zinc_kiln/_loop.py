"""The paper's control study: the closed loop, its scores, and the kiln's calibration on it."""

import numpy as np
import pandas as pd
from _study import (
    INPUTS,
    LIMITS,
    NAMES,
    NOISE,
    SETPOINTS,
    cost,
    match_coal,
    reduced,
    sensors,
)

from gblib.control import MPC, optimise_setpoint
from gblib.sweep import tuning_seeds

START = (5.0, 10.0)  # coal and speed at which every run begins, steady
SAMPLE, SETTLED, LENGTH = 2.0, 40.0, 120.0  # ks
TUNING = {"limits": LIMITS, "max_move": 0.3, "scaled": False, "max_iter": 3}
COLUMNS = {"rmse": "RMSE (K)", "move": "Mean move", "coal": "Coal", "cost": "Cost"}


def operate(
    kiln,
    model,
    strategy,
    seed,
    *,
    noise=NOISE,
    every=20,
    start=START,
    length=LENGTH,
    sample=SAMPLE,
    price=cost,
    coke=None,
    market=None,
    pass_speed=False,
    act=True,
    **tuning,
):
    """Run one controller on the full kiln, and return a log with a row for each sample.

    MPC moves both inputs. Under the strategy "mao", the upper layer minimises ``price`` at every
    ``every``-th sample and hands down a temperature. ``pass_speed`` is our change: it hands down
    its speed as well. With ``act=False`` no move reaches the kiln. ``coke`` maps time to the share
    of its usual heat that the coal gives, and ``market`` to its price as a share of the usual.
    """
    rng = np.random.default_rng([seed, list(NAMES).index(strategy)])
    sensor = "tail" if strategy == "tail" else "zone"
    state, setpoint, fixed = kiln.steady(start), SETPOINTS.get(strategy), None
    if pass_speed:
        tuning["max_move"] = {"coal": TUNING["max_move"], "speed": 0}
    mpc = MPC(
        model, sample, state=sensors(kiln, state), inputs=start, **TUNING | tuning
    )
    rows = []
    for k, time in enumerate(np.arange(0, length, sample)):
        true, aimed, work = float(getattr(kiln, sensor)(state)), setpoint, 0
        dear = market(time) if market else 1
        if strategy == "mao" and k % every == 0:
            best = optimise_setpoint(
                mpc, lambda v, dear=dear: price(dear * v["coal"], v["zone"])
            )
            if best.status != "optimal":
                raise ValueError(f"The upper layer failed at {time} ks: {best.message}")
            setpoint, work = best.outputs["zone"], best.work
            fixed = {"speed": best.inputs["speed"]} if pass_speed else None
        reading = true + noise * rng.normal()
        move = mpc.step({sensor: setpoint}, {sensor: reading}, inputs=fixed)
        if move.status == "failed":
            raise ValueError(f"The controller failed at {time} ks: {move.message}")
        inputs = move.inputs if act else np.array(start)
        zone = float(kiln.zone(state))
        rows.append(
            dict(zip(INPUTS, inputs, strict=True))
            | {"time": time, "output": true, "reading": reading, "zone": zone}
            | {"setpoint": aimed or setpoint, "work": work + move.work}
            | {"cost": price(dear * inputs[0], zone), "status": move.status}
        )
        state = kiln.step(state, inputs * [coke(time) if coke else 1, 1], sample)
    return pd.DataFrame(rows).set_index("time")


def score(log, since=SETTLED):
    """Return a row of Table 3, and the mean speed and zone, all from one window of one run."""
    window = log.loc[since:]
    return {
        "rmse": np.sqrt(((window["output"] - window["setpoint"]) ** 2).mean()),
        "move": window["coal"].diff().abs().mean(),
    } | window[["coal", "cost", "speed", "zone"]].mean().to_dict()


def calibrate(kiln, coal, start=START, **options):
    """Return the kiln on which the two baselines burn ``coal``, and its sensor model.

    Each round finds the speeds at which the noise-free loops would end with that much coal, and
    fits the gas speed and the heat per unit of coal so that those inputs meet both setpoints.
    """
    ends = {name: [coal[name], start[1]] for name in SETPOINTS}
    for _ in range(8):
        kiln = match_coal(kiln, *ends.values())
        model, miss = reduced(kiln, tuning_seeds(1)[0]), 0.0
        for name, end in ends.items():
            last = operate(
                kiln, model, name, 0, noise=0, start=start, length=SETTLED, **options
            ).iloc[-1]
            share = (coal[name] - start[0]) / (last["coal"] - start[0])
            end[1] = start[1] + share * (last["speed"] - start[1])
            miss = max(miss, abs(last["coal"] / coal[name] - 1))
        if miss < 0.002:
            return kiln, model
    raise ValueError(
        f"The baselines still miss their coal by {miss:.1%}. Try another start."
    )
