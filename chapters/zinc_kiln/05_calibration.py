# %% [markdown]
# # What did we assume, and how much does it matter?
#
# The paper prints ten coefficients of its kiln and the tuning of its controller. Everything else
# is ours. This page fits three values to three entries in the **baseline** rows of Table 3, lists
# every constant, and then varies the assumptions to see which verdicts turn. MAO-MPC's row is
# never fitted.

# %% tags=["parameters"]
seed = 0  # unused: the calibration always draws on the tuning seeds
noise_runs = 4  # long runs on which the noise is fitted

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/05_calibration", globals())

# %% tags=["hide-input"]
import dataclasses

import numpy as np
import pandas as pd
from _loop import LENGTH, SAMPLE, SETTLED, START, TUNING, calibrate, operate, score
from _study import KILN, LIMITS, NAMES, NOISE, NOMINAL

from gblib.book.page import compare, record, reported, say, table
from gblib.plants.zinc_kiln import KELVIN, Kiln
from gblib.sweep import tuning_seeds

# %% [markdown]
# ## Three values for three numbers
#
# We choose the gas speed and the heat per unit of coal so that the two baseline controllers, in
# closed loop, burn the coal that the paper prints.
#
# Without noise, a settled loop has no error at all. The tracking error grows in proportion to the
# sensor's noise, so one division fits the noise to the zone controller's RMSE. We give the tail's
# sensor the same noise.

# %% tags=["calibration"]
coal = {name: reported(f"table3.{name}.coal") for name in ("tail", "zone")}
kiln, model = calibrate(Kiln(), coal)
per_kelvin = [
    score(operate(kiln, model, "zone", each, noise=1.0, length=400))["rmse"]
    for each in tuning_seeds(noise_runs)
]
noise = reported("table3.zone.rmse") / np.mean(per_kelvin)

# %% tags=["hide-input"]
fitted = [kiln.gas_speed, kiln.heat_per_coal, noise]
stored = [KILN.gas_speed, KILN.heat_per_coal, NOISE]
record("own.constants", np.allclose(fitted, stored, rtol=0.005))
compare()

# %% [markdown]
# Three values that meet three numbers prove nothing. The test is in the nine entries that are
# left over.
#
# ## Every constant

# %% tags=["hide-input"]
constants = [
    (
        "Heat capacity of gas, solid, wall",
        "450, 550, 55 kJ/(m K)",
        "printed; unit assumed",
    ),
    (
        "Convection: gas–solid, gas–wall, solid–wall",
        "74.5, 5.1, 2.5 W/(m K)",
        "printed; unit assumed",
    ),
    ("Convection from the shell", "119.3 W/(m K)", "printed; unit assumed"),
    (
        "Radiation, same three pairs",
        "5.04, 5.32, 5.22 × 10⁻⁸ W/(m K⁴)",
        "printed; unit assumed",
    ),
    ("Cost: α, β, τ", "0.035, 4.8, 0.0035", "printed"),
    ("MPC: a, b, horizon, moves", "1, 1, 2, 1", "printed"),
    ("Setpoints of tail and zone", "670, 1100 °C", "printed"),
    ("Gas speed", f"{kiln.gas_speed:.1f} m/ks", "calibrated"),
    ("Heat per unit of coal", f"{kiln.heat_per_coal / 1e6:.2f} MW", "calibrated"),
    ("Sensor noise σ", f"{noise:.2f} K", "calibrated"),
    ("Length", f"{kiln.length:g} m in {kiln.cells} cells", "assumed"),
    (
        "Start and length of the flame",
        f"{kiln.flame_start:g}, {kiln.flame_length:g} m",
        "assumed",
    ),
    (
        "Zone sensor; tail sensor",
        f"solid at {kiln.zone_position:g} m; leaving gas",
        "assumed",
    ),
    ("Feeds, surroundings, cold kiln", f"{kiln.ambient - KELVIN:.0f} °C", "assumed"),
    ("Start of every run", "steady at coal {:g}, {:g} m/ks".format(*START), "assumed"),
    ("Range of coal", "{:g} to {:g}".format(*LIMITS["coal"]), "assumed"),
    ("Range of speed", "{:g} to {:g} m/ks".format(*LIMITS["speed"]), "assumed"),
    ("Largest move of either input", f"{TUNING['max_move']:g}", "assumed"),
    ("Sampling time", f"{SAMPLE:g} ks", "assumed"),
    ("Window of all scores", f"{SETTLED:g} to {LENGTH:g} ks", "assumed"),
    ("Gradient steps per sample; decay ω", f"{TUNING['max_iter']}; 0.05", "assumed"),
    ("Samples between optimisations", "20", "assumed"),
    ("Unit of T in the cost", "K", "assumed"),
]
table(
    pd.DataFrame(constants, columns=["Constant", "Value", "Origin"]),
    "The chapter's constants. The first four rows are the paper's Table 2.",
)

# %% tags=["remove-input"]
say(
    """At 10 m/ks the solid stays in the kiln for {hours:.1f} hours. At the paper's 29 MJ/kg, one
    unit of coal heats like {tonnes:.2f} t/h of coke. The gas speed is far below a real kiln's. It
    stands for the heat that the gas carries, and should not be taken as a velocity.""",
    hours=kiln.length / NOMINAL[1] / 3.6,
    tonnes=kiln.heat_per_coal / 29e6 * 3.6,
)

# %% [markdown]
# ## Which verdicts turn?
#
# We change one assumption at a time and run the three controllers, once each. After a change to
# the kiln or to the start, we first calibrate on the baselines' coal again.

# %% tags=["hide-input"]
kilns = {
    "Start at coal 6.5": ({}, (6.5, 10)),
    "Start at 8 m/ks": ({}, (5.0, 8)),
    "Start at coal 5.5, 6 m/ks": ({}, (5.5, 6)),
    "Flame starts at 55 m": ({"flame_start": 55}, START),
    "Flame 40 m long": ({"flame_length": 40}, START),
    "Kiln 75 m long": ({"length": 75}, START),
}
loops = {
    "As assumed": {},
    "Half the noise": {"noise": NOISE / 2},
    "Twice the noise": {"noise": 2 * NOISE},
    "Sampling every 1 ks": {"sample": 1.0},
    "Sampling every 4 ks": {"sample": 4.0},
    "One gradient step": {"max_iter": 1},
    "Solved to the optimum": {"scaled": True, "max_iter": 50},
}
variants = {name: (kiln, model, options) for name, options in loops.items()}
for name, (changes, start) in kilns.items():
    other = calibrate(dataclasses.replace(kiln, **changes), coal, start)
    variants[name] = (*other, {"start": start})

rows = {}
for name, (plant, predictor, options) in variants.items():
    ours = pd.DataFrame(
        {n: score(operate(plant, predictor, n, 0, **options)) for n in NAMES}
    ).T
    rows[name] = {
        "MAO coal": ours["coal"]["mao"],
        "MAO cost": ours["cost"]["mao"],
        "Least coal": ours["coal"].idxmin(),
        "Least cost": ours["cost"].idxmin(),
        "Tail RMSE": ours["rmse"]["tail"],
        "Tail move": ours["move"]["tail"],
        "Zone move": ours["move"]["zone"],
    }
varied = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Assumption")
table(
    varied.replace({"mao": "MAO"}),
    "Table 3 under other assumptions. The paper has MAO in both columns of names.",
    spec=".3f",
)

# %% tags=["remove-input"]
say(
    """MAO-MPC's coal runs from {least:.2f} to {most:.2f}, and it is never the lowest of the three.
    Its cost stays between {cheapest:.3f} and {dearest:.3f}. None of these assumptions turns the
    verdicts on its coal or its cost.""",
    least=varied["MAO coal"].min(),
    most=varied["MAO coal"].max(),
    cheapest=varied["MAO cost"].min(),
    dearest=varied["MAO cost"].max(),
    holds=(varied["Least coal"] != "mao").all() and varied["MAO cost"].max() < 0.3,
)
say(
    """Which controller costs least does turn: it is MAO-MPC in {wins} of the {variants} rows. The
    errors and the moves follow the noise and the sampling time, so agreement or disagreement in
    those columns says little about the paper.""",
    wins=int((varied["Least cost"] == "mao").sum()),
    variants=len(varied),
    holds=varied["Least cost"].nunique() > 1,
)

# %% [markdown]
# Two more assumptions have sections of their own: [how strongly the kiln answers to
# coal](04_readings.ipynb), and [the unit of temperature in the cost](06_control.ipynb).
