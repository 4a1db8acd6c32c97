# %% [markdown]
# # What did we assume, and how much does it matter?
#
# The paper prints ten coefficients of its kiln and the tuning of its controller. Everything else
# is ours. This page fits five values to Table 3's **baseline** rows, lists every constant, and then
# varies the assumptions. MAO-MPC's row is never fitted.

# %% tags=["parameters"]
seed = 0  # unused: the calibration always draws on the tuning seeds
noise_runs = 4  # long runs on which the noise is fitted

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/05_calibration", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import (
    LIMITS,
    NOISE,
    SAMPLE,
    SETTLED,
    TAIL_SPEED,
    WARM_UP,
    WINDOW,
    ZONE_SPEED,
    cheapest,
    cost,
    match_coal,
    operate,
    reduced,
    running_mean,
    score,
    warm_up,
)
from scipy.optimize import least_squares

from gblib.book.page import figure, record, reported, say, table
from gblib.plants.zinc_kiln import KELVIN, Kiln
from gblib.plots import BLACK, BLUE, GREY, subplots
from gblib.sweep import tuning_seeds

# %% [markdown]
# ## Coal and cost
#
# Under the [adopted reading](04_readings.ipynb), four values meet four numbers. The gas speed and
# the heat per unit of coal put both baselines on their setpoints. The length of the run sets the
# level of the two costs, and the tail baseline's solid speed sets their difference.
#
# Four for four proves nothing by itself. The test is the row that is left over.

# %% tags=["calibration"]
tail_coal, zone_coal = reported("table3.tail.coal"), reported("table3.zone.coal")
tail_cost, zone_cost = reported("table3.tail.cost"), reported("table3.zone.cost")


def mean_costs(kiln, inputs):
    return running_mean(cost(inputs[0], kiln.zone(warm_up(kiln, inputs, 26))))


def calibrate(guess, zone_speed=ZONE_SPEED):
    def attempt(tail_speed):
        pairs = [tail_coal, tail_speed], [zone_coal, zone_speed]
        kiln = match_coal(guess, *pairs)
        (times, tail), (_, zone) = (mean_costs(kiln, inputs) for inputs in pairs)
        window = np.interp(-tail_cost - zone_cost, -tail - zone, times)
        return kiln, window, np.interp(window, times, tail) / tail_cost - 1

    found = least_squares(
        lambda share: attempt(share[0] * zone_speed)[2],
        [0.8],
        bounds=(0.55, 1),
        diff_step=1e-3,
        xtol=1e-2,
        gtol=1e-7,
    )
    tail_speed = found.x[0] * zone_speed
    return tail_speed, *attempt(tail_speed)


tail_speed, kiln, window, _ = calibrate(Kiln(gas_speed=25, heat_per_coal=2.5e6))

# %% [markdown]
# ## Noise
#
# Without noise a settled loop has no error at all. The tracking RMSE grows in proportion to the
# sensor's noise, so one division fits it to the zone row. We give the tail's sensor the same noise.

# %% tags=["calibration"]
model = reduced(kiln, tuning_seeds(1)[0])
per_kelvin = [
    score(operate(kiln, model, "zone", each, noise=1.0, length=400))["rmse"]
    for each in tuning_seeds(noise_runs)
]
noise = reported("table3.zone.rmse") / np.mean(per_kelvin)

fitted = [kiln.gas_speed, kiln.heat_per_coal, tail_speed, window, noise]
stored = [Kiln.gas_speed, Kiln.heat_per_coal, TAIL_SPEED, WINDOW, NOISE]
record("own.constants", np.allclose(fitted, stored, rtol=0.005))

# %% [markdown]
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
    ("Solid speed of the tail baseline", f"{tail_speed:.2f} m/ks", "calibrated"),
    ("Run over which coal and cost are averaged", f"{window:.1f} ks", "calibrated"),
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
    ("Solid speed of the zone baseline", f"{ZONE_SPEED:g} m/ks", "assumed"),
    (
        "Range of coal; largest move",
        "{:g} to {:g}; 0.3".format(*LIMITS["coal"]),
        "assumed",
    ),
    ("Range of speed", "{:g} to {:g} m/ks".format(*LIMITS["speed"]), "assumed"),
    ("Sampling time", f"{SAMPLE:g} ks", "assumed"),
    ("Loop closed; tracking scored from", f"{WARM_UP:g}; {SETTLED:g} ks", "assumed"),
    ("Decay ω; samples between optimisations", "0.05; 20", "assumed"),
]
table(
    pd.DataFrame(constants, columns=["Constant", "Value", "Origin"]),
    "The chapter's constants.",
)

# %% tags=["remove-input"]
say(
    """
    The solid stays in the kiln for {hours:.1f} hours. At the paper's 29 MJ/kg, one unit
    of coal heats like {tonnes:.2f} t/h of coke. The gas speed is far below a real
    kiln's. With Table 2's capacity it stands for the heat that the gas carries, and
    should not be read as a velocity.
    """,
    hours=kiln.length / ZONE_SPEED / 3.6,
    tonnes=kiln.heat_per_coal / 29e6 * 3.6,
)

# %% [markdown]
# ## How far does the prediction move?
#
# We change one assumption at a time, calibrate again on the baselines, and predict MAO-MPC's row
# from the full model's optimum.

# %%
variants = {
    "As assumed": ({}, 10),
    "Zone baseline at 9 m/ks": ({}, 9),
    "Zone baseline at 11 m/ks": ({}, 11),
    "Zone baseline at 12 m/ks": ({}, 12),
    "Flame starts at 55 m": ({"flame_start": 55}, 10),
    "Flame 40 m long": ({"flame_length": 40}, 10),
    "Flame 25 m long": ({"flame_length": 25}, 10),
    "Kiln 65 m long": ({"length": 65}, 10),
    "Zone sensor at 38 m": ({"zone_position": 38}, 10),
}
rows = {}
for name, (changes, zone_speed) in variants.items():
    _, other, window, miss = calibrate(Kiln(**changes), zone_speed)
    best = cheapest(other, lambda m, x, kiln=other: cost(m, kiln.zone(x)))
    mean = np.interp(window, *mean_costs(other, best))
    rows[name] = {"coal": best[0], "cost": mean, "miss": abs(miss)}
predicted = pd.DataFrame(rows).T

# %% tags=["audit", "hide-input"]
fig, axes = subplots(1, 2, height=3.9, sharey=True)
for ax, column in zip(axes, ("coal", "cost"), strict=True):
    paper = reported(f"table3.mao.{column}")
    ax.axvspan(0.99 * paper, 1.01 * paper, color=GREY, alpha=0.25, lw=0)
    ax.axvline(paper, color=BLACK, ls="-", lw=1)
    ax.plot(predicted[column], predicted.index, "o", color=BLUE, ms=7)
    ax.set_xlabel(f"MAO-MPC's {column}")
axes[0].invert_yaxis()
figure(
    fig,
    "The prediction under other assumptions. The line is the paper's value and the band is 1%.",
    alt="Predicted coal rates scatter on both sides of the paper's value, most of them above. "
    "Predicted costs scatter within about two per cent of the paper's.",
)

# %% tags=["remove-input", "audit"]
say(
    """
    All these kilns fit the baselines, with a worst miss of {miss:.2%}. Yet their
    optimal coal rates run from {least:.2f} to {most:.2f}. The paper's {paper_coal} lies
    inside that range. It is attainable, but the printed facts do not determine it.

    With the zone baseline at 11 m/ks, the prediction is {coal_11:.3f} and
    {cost_11:.4f}, and all six coal and cost entries are within 1%. We keep the 10 m/ks
    that we began with. Changing it now would spend a fifth value on six numbers and
    turn the prediction into a fit.
    """,
    miss=predicted["miss"].max(),
    least=predicted["coal"].min(),
    most=predicted["coal"].max(),
    paper_coal=reported("table3.mao.coal"),
    coal_11=predicted.loc["Zone baseline at 11 m/ks", "coal"],
    cost_11=predicted.loc["Zone baseline at 11 m/ks", "cost"],
)
