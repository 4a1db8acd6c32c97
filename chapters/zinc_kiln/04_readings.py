# %% [markdown]
# # What do Table 3's costs mean?
#
# The paper prices a state of the kiln by its (23) to (25):
#
# $$
# C = 0.035\,m + 4.8\,e^{-0.0035\,T}.
# $$
#
# The first term buys coal. The second pays for zinc left in the slag, and falls as the reaction
# zone gets hotter. Table 3 prints $m$ and $C$ for three controllers. One holds the tail at 670 °C,
# one holds the zone at 1100 °C, and the paper's own, MAO-MPC, minimises $C$.
#
# Before simulating anything, we can check the table against the formula.

# %% tags=["parameters"]
seed = 0  # unused: nothing on this page is random
longest = 200  # longest run over which a mean is tried, ks

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/04_readings", globals())

# %% tags=["hide-input"]
import itertools

import numpy as np
import pandas as pd
from _study import (
    LIMITS,
    NAMES,
    SETPOINTS,
    TICK,
    ZONE_SPEED,
    cheapest,
    cost,
    match_coal,
    running_mean,
    warm_up,
)
from matplotlib.colors import LogNorm

from gblib.book.page import compare, figure, glue, record, reported, say, table
from gblib.plants.zinc_kiln import KELVIN, Kiln
from gblib.plots import RED, subplots

# %% tags=["audit"]
coal = pd.Series({row: reported(f"table3.{row}.coal") for row in NAMES})
printed = pd.Series({row: reported(f"table3.{row}.cost") for row in NAMES})
setpoints = pd.Series(SETPOINTS)
audit = pd.DataFrame(
    {
        "Printed cost": printed,
        "With T in °C": cost(coal, setpoints, zero=0),
        "With T in K": cost(coal, setpoints),
        "Implied T": -np.log((printed - 0.035 * coal) / 4.8) / 0.0035,
    }
).loc[list(NAMES)]
misses = audit.iloc[:2, 1:3].div(printed[:2], axis=0) - 1
record("table3.consistent", (misses.abs() <= 0.01).all().any())

# %% tags=["hide-input"]
table(
    audit.rename(NAMES),
    "The printed costs, the formula at each setpoint, and the T that would give the cost.",
    spec={**dict.fromkeys(audit, ".3f"), "Implied T": ".0f"},
)
compare()

# %% tags=["remove-input"]
say(
    """
    Neither unit works. The implied temperatures are far from 1100 °C, and they lie
    within {spread:.0f} degrees of each other although the coal rates differ by a tenth.
    So the table is not a list of steady states, or $T$ is not what we think.
    """,
    spread=np.ptp(audit["Implied T"]),
)

# %% [markdown]
# ## Eighty readings
#
# The paper leaves four things open, and we try every combination.
#
# | Open question | Readings |
# |---|---|
# | Which temperature is $T$? | The solid in the zone, at its hottest, on average or as it leaves; or the tail gas |
# | In which unit? | °C or K |
# | Who may change the solid speed? | Nobody; MAO-MPC, by 20%; MAO-MPC, freely; or every controller, so that each baseline has a speed of its own |
# | What is averaged? | The steady state, or a run that starts cold |
#
# Each reading gets the same treatment. The kiln is fitted so that both baselines burn their printed
# coal. Where the reading has a run length or a tail speed, these are fitted to the two baseline
# costs. MAO-MPC's row is then **predicted**, by minimising the cost on the full model, with
# the coal between 4.8 and 7.

# %% tags=["hide-input"]
TEMPERATURES = {
    "zone": Kiln.zone,
    "hottest": lambda kiln, x: x[..., 1, :].max(axis=-1) - KELVIN,
    "mean solid": lambda kiln, x: x[..., 1, :].mean(axis=-1) - KELVIN,
    "slag": lambda kiln, x: x[..., 1, -1] - KELVIN,
    "tail gas": Kiln.tail,
}
UNITS = {"°C": 0.0, "K": KELVIN}
SPEEDS = {  # MAO-MPC's range, and the tail baseline's possible speeds, m/ks
    "fixed": ((10, 10), [10.0]),
    "±20%": ((8, 12), [10.0]),
    "free": (LIMITS["speed"], [10.0]),
    "all free": (LIMITS["speed"], np.arange(6.5, 10.1, 0.25)),
}
kilns, histories = {}, {}


def kiln_for(tail_speed):
    if tail_speed not in kilns:
        pairs = [coal["tail"], tail_speed], [coal["zone"], ZONE_SPEED]
        kilns[tail_speed] = match_coal(Kiln(), *pairs)
    return kilns[tail_speed]


def costs(tail_speed, inputs, temperature, unit, run):
    """Return the steady cost, or the mean cost over runs of every length."""
    kiln, key = kiln_for(tail_speed), (tail_speed, *np.round(inputs, 3))
    if key not in histories:
        histories[key] = np.array([*warm_up(kiln, inputs, 24), kiln.steady(inputs)])
    values = cost(
        inputs[0], TEMPERATURES[temperature](kiln, histories[key]), UNITS[unit]
    )
    if not run:
        return values[-1:]
    return running_mean(
        np.pad(values, (0, round(longest / TICK) - len(values)), "edge")
    )[1]


# %%
def predict(temperature, unit, speeds, run):
    reading, (allowed, tail_speeds) = (temperature, unit, run), SPEEDS[speeds]
    fits = []
    for speed in tail_speeds:
        tail = costs(speed, [coal["tail"], speed], *reading)
        zone = costs(speed, [coal["zone"], ZONE_SPEED], *reading)
        miss = np.abs(np.c_[tail, zone] / printed[:2].to_numpy() - 1).max(axis=1)
        fits.append((miss.min(), speed, miss.argmin()))
    baseline_miss, speed, length = min(fits)

    kiln, read = kiln_for(speed), TEMPERATURES[temperature]
    best = cheapest(kiln, lambda m, x: cost(m, read(kiln, x), UNITS[unit]), allowed)
    return baseline_miss, best[0], costs(speed, best, *reading)[length]


readings = list(itertools.product(TEMPERATURES, UNITS, SPEEDS, [False, True]))
found = pd.DataFrame(
    [predict(*reading) for reading in readings],
    pd.MultiIndex.from_tuples(readings, names=["T", "Unit", "Speed", "Warm-up"]),
    ["Baseline miss", "MAO coal", "MAO cost"],
)
mao_miss = (found[["MAO coal", "MAO cost"]] / [coal["mao"], printed["mao"]] - 1).abs()
found["Worst miss"] = np.maximum(found["Baseline miss"], mao_miss.max(axis=1))

# %% tags=["hide-input"]
worst = 100 * found["Worst miss"].to_numpy().reshape(10, 4, 2).swapaxes(1, 2).reshape(
    10, 8
)
fig, ax = subplots(height=5)
ax.imshow(worst, norm=LogNorm(1, 100), cmap="cividis_r", aspect="auto")
for (row, column), value in np.ndenumerate(worst):
    words = f"{value:.1f}" if value < 9.95 else f"{value:.0f}"
    ax.text(
        column, row, words, ha="center", va="center", color="k" if value < 9 else "w"
    )
ax.axvline(3.5, color="white", lw=4, ls="-")
ax.plot(7, 1, "s", ms=29, mfc="none", mec=RED, mew=2)
ax.set_xticks(range(8), [*SPEEDS] * 2, fontsize=10)
ax.set_yticks(range(10), [f"{name}, {unit}" for name in TEMPERATURES for unit in UNITS])
ax.secondary_xaxis("top").set_xticks(
    [1.5, 5.5], ["Steady values", "Means with the warm-up"]
)
ax.set(xlabel="Solid speed", ylabel="Temperature in the cost")
ax.grid(False)
figure(
    fig,
    "The worst miss, in per cent, over the three costs and MAO-MPC's coal. The square marks "
    "the reading that we adopt.",
    alt="A grid of eighty readings. Most miss by more than ten per cent. The closest use a "
    "reaction temperature in kelvin and include the warm-up.",
)
closest = found.nsmallest(6, "Worst miss")
formats = {
    "Baseline miss": ".1%",
    "MAO coal": ".3f",
    "MAO cost": ".3f",
    "Worst miss": ".1%",
}
table(closest, "The six closest readings.", spec=formats)
for name, temperature in (("adopted_miss", "zone"), ("hottest_miss", "hottest")):
    glue(name, found.loc[(temperature, "K", "all free", True), "Worst miss"], ".1%")

# %% [markdown]
# ## What the map says

# %% tags=["remove-input"]
say(
    """
    No steady reading comes nearer than {steady_miss:.0%}. The most literal one, the
    zone in °C at a fixed speed, has its optimum at a coal rate of {literal_coal:.2f}:
    **more** than either baseline.
    """,
    steady_miss=found.xs(False, level="Warm-up")["Worst miss"].min(),
    literal_coal=found.loc[("zone", "°C", "fixed", False), "MAO coal"],
)

# %% [markdown]
# Three choices together come close, and each has a reason.
#
# - **The warm-up** adds nearly the same amount to every row, because a cold kiln is very costly.
#   That explains why the implied temperatures are low and alike.
# - **Kelvin** makes heat worth less, which moves the optimum towards less coal.
# - **A speed for each controller** lets the tail baseline reach a hot zone on less coal. The paper
#   does name both $m$ and $v_s$ as its controls.

# %% tags=["remove-input"]
say(
    """
    With these three and the solid at the zone's sensor, the worst miss is
    {adopted_miss}. Pricing the *hottest* solid comes nearer still, at {hottest_miss},
    so no reading returns the whole table within our 1% on this kiln. And that reading
    prices one temperature and controls another, where the paper's (26) uses one for
    both. So we adopt the zone's.
    """,
)

# %% [markdown]
# Two cautions apply. The reading has two more fitted values than the plainest one, so some of its
# advantage is bought. And we chose it with the table in view: whatever agrees later is
# *calibrated*, not replicated.
#
# Noise does not appear in the map, because it barely moves a mean. It decides the table's other two
# columns, and the [next page](05_calibration.ipynb) fits it.
