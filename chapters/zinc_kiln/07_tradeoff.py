# %% [markdown]
# # What does the saving cost?
#
# The [previous page](06_control.ipynb) found that MAO-MPC saves coal once its upper layer hands
# down the speed as well as the temperature. This page goes beyond the paper with that version,
# which we call **ours**. It asks where the saving comes from, what it means for carbon dioxide,
# and whether a simpler controller would do. Everything here is simulated.

# %% tags=["parameters"]
seed = 0  # fixes the sensor model and the sensor noise
cap = 1050.0  # highest zone temperature allowed in the capped run, °C
coke = 0.95  # heat of the poorer coke, as a share of the usual
carbon = 0.85  # assumed share of carbon in the coke

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/07_tradeoff", globals())

# %% tags=["hide-input"]
import dataclasses
import itertools

import numpy as np
import pandas as pd
from _loop import SAMPLE, START, operate
from _study import KILN, LIMITS, NAMES, NOISE, cheapest, cost, reduced
from scipy.optimize import brentq

from gblib.book.page import compare, figure, record, say, table
from gblib.plots import BLACK, BLUE, GREEN, GREY, ORANGE, RED, subplots
from gblib.sweep import seeds

kiln, (draw,) = KILN, seeds(seed, 1)
model = reduced(kiln, draw)


def settled(log):
    return log.loc[90:, ["coal", "speed", "zone"]].mean()


def zone(coal, speed):
    return float(kiln.zone(kiln.steady([coal, speed])))


def run(name, **options):
    if name == "Ours":
        return operate(kiln, model, "mao", draw, pass_speed=True, **options)
    return operate(kiln, model, name, draw, **options)


logs = {NAMES.get(name, name): run(name) for name in [*NAMES, "Ours"]}
points = {name: settled(log) for name, log in logs.items()}

# %% [markdown]
# ## A map of the steady states
#
# Each pair of inputs has one steady temperature and one cost. The map shows both, with the place
# at which each controller settles.

# %% tags=["hide-input"]
coals, speeds = np.linspace(4.9, 6.5, 21), np.linspace(*LIMITS["speed"], 19)
zones = np.array([[zone(m, v) for m in coals] for v in speeds])
fig, ax = subplots(height=4.8)
levels = [0.24, 0.242, 0.246, 0.25, 0.26, 0.28]
lines = ax.contour(
    coals, speeds, cost(coals, zones), levels, colors=GREY, linewidths=0.9
)
for label in ax.clabel(lines, fmt="%.3f", fontsize=9, inline=False):
    label.set_bbox({"fc": "white", "ec": "none", "pad": 1})
ax.contour(coals, speeds, zones, [points["Ours"]["zone"]], colors=RED, linestyles="--")
ax.plot([], [], color=RED, ls="--", label="MAO-MPC's setpoint")
ax.plot(*START, "x", color=BLACK, ms=9, label="start")
marks = zip(
    points.items(), (ORANGE, BLUE, GREEN, BLACK), "s^o*", (8, 11, 7, 13), strict=True
)
for (name, at), colour, mark, size in marks:
    ax.plot(at["coal"], at["speed"], mark, color=colour, ms=size, label=name)
ax.set(xlabel="Coal rate", ylabel="Solid speed (m/ks)")
ax.grid(False)
fig.legend(loc="outside upper center", ncols=3)
figure(
    fig,
    "Grey contours join steady states of equal cost. Every point on the dashed line meets "
    "MAO-MPC's setpoint, so follow that line and watch the cost change.",
    alt="The cost is lowest at a slow speed, where our version settles. The paper's MAO-MPC "
    "settles on the same temperature line at a faster speed and a higher cost.",
)

# %% [markdown]
# Two baselines that the paper leaves out separate the effect of the speed from that of the
# setpoint. One keeps the operators' 1100 °C and only slows the solid. The other optimises the
# setpoint and keeps the zone controller's speed.

# %% tags=["hide-input"]
slow, usual_speed = points["Ours"]["speed"], points["MPC on the zone"]["speed"]
coal = brentq(lambda m: zone(m, slow) - 1100, *LIMITS["coal"])
points["1100 °C, slower solid"] = {"coal": coal, "speed": slow, "zone": 1100.0}
coal, speed = cheapest(kiln, lambda m, x: cost(m, kiln.zone(x)), (usual_speed,) * 2)
points["Best setpoint, same speed"] = {
    "coal": coal,
    "speed": speed,
    "zone": zone(coal, speed),
}

states = pd.DataFrame({name: dict(point) for name, point in points.items()}).T
states["cost"] = cost(states["coal"], states["zone"])
burnt = states["coal"] * kiln.heat_per_coal / 29e6 * 3.6  # t/h at 29 MJ/kg
states["co2"] = burnt * carbon * 44 / 12
per_feed = states["coal"] / states["speed"]  # the feed rate goes with the speed
states["per_feed"] = per_feed / per_feed["MPC on the zone"]
record("own.throughput", states.loc["Ours", "per_feed"] > 1)
headings = {
    "Coal": ".2f",
    "Speed (m/ks)": ".1f",
    "Zone (°C)": ".0f",
    "Cost": ".3f",
    "CO₂ (t/h)": ".2f",
    "CO₂ per feed": ".0%",
}
table(
    states.set_axis(list(headings), axis=1),
    "Settled operation. The last column is relative to MPC on the zone.",
    spec=headings,
)
ours, usual = states.loc["Ours"], states.loc["MPC on the zone"]

# %% tags=["remove-input"]
gains = usual["cost"] - states["cost"]
say(
    """The saving comes from the **speed**, not from the setpoint. Slowing the solid at 1100 °C
    gives {by_speed:.0%} of our version's fall in cost.""",
    by_speed=gains["1100 °C, slower solid"] / gains["Ours"],
    holds=gains["1100 °C, slower solid"] > 2 * gains["Best setpoint, same speed"],
)

# %% [markdown]
# ## Carbon dioxide

# %% tags=["remove-input"]
say(
    """Our version emits {co2:.2f} t/h less than the zone controller. The tonnes rest on our
    calibrated heat per unit of coal, so trust the ratios more.

    There is a catch. In the paper's equations the kiln holds a fixed mass per metre, so a slower
    solid means {less_feed:.0%} less feed. **Per tonne treated, emissions rise by {more_co2:.0%}.**
    The cost has no term for throughput, so the optimiser gives it away.""",
    co2=usual["co2"] - ours["co2"],
    less_feed=1 - ours["speed"] / usual["speed"],
    more_co2=ours["per_feed"] - 1,
    holds=ours["co2"] < usual["co2"] and ours["per_feed"] > 1,
)

# %% [markdown]
# A plant with a fixed amount of residue to treat should add a term for throughput, or fix the
# speed. The paper prints no speeds, so we cannot say whether its own saving has this source.
#
# ## A temperature cap, and poorer coke
#
# A hot charge can melt and stick to the lining, so a plant may cap the zone temperature. Both
# layers take the cap as a limit on the output. In a second test the coke loses some of its heat
# at 50 ks, and nobody tells the controllers.


# %% tags=["hide-input"]
def quality(time):
    return coke if time >= 50 else 1.0


capped = settled(run("Ours", limits=LIMITS | {"zone": (None, cap)}))
poorer = {
    NAMES.get(n, n): run(n, coke=quality, every=5) for n in ("tail", "zone", "Ours")
}
weak = dataclasses.replace(kiln, heat_per_coal=coke * kiln.heat_per_coal)
ideal = cheapest(weak, lambda m, x: cost(m, weak.zone(x)))
after = {"Ours, capped": capped}
after |= {f"{name}, poorer coke": settled(log) for name, log in poorer.items()}
after["True optimum, poorer coke"] = [*ideal, float(weak.zone(weak.steady(ideal)))]
on_cap = abs(capped["zone"] - cap) < 2 and capped["coal"] < ours["coal"]
record("own.cap", on_cap)
after = pd.DataFrame(
    {name: list(row) for name, row in after.items()}, list(headings)[:3]
).T
after["Cost"] = cost(after["Coal"], after["Zone (°C)"])
table(after, "Settled operation under a cap, and on poorer coke.", spec=headings)

fig, ax = subplots()
for (name, log), colour in zip(poorer.items(), (ORANGE, BLUE, BLACK), strict=True):
    ax.plot(log.loc[40:, "zone"], color=colour, label=name)
ax.set(xlabel="Time (ks)", ylabel="Zone (°C)")
ax.legend()
figure(
    fig,
    "The zone when the coke changes at 50 ks. Watch how far each curve dips, and where it ends.",
    alt="The zone cools briefly under every controller, and then recovers.",
)
compare()

# %% tags=["remove-input"]
say(
    """The cap saves {cap_coal:.1%} more coal and raises the cost by only {cap_cost:.1%}, because
    the minimum is so flat. Anyone who values carbon above the paper's price can have that saving
    cheaply.""",
    cap_coal=1 - capped["coal"] / ours["coal"],
    cap_cost=after["Cost"].iloc[0] / ours["cost"] - 1,
    holds=on_cap and after["Cost"].iloc[0] < 1.01 * ours["cost"],
)
say(
    """On the poorer coke our version sees only an offset in temperature, not its cause. Its cost
    still ends within 0.5% of the true optimum.""",
    holds=abs(after["Cost"].iloc[-2] / after["Cost"].iloc[-1] - 1) < 0.005,
)

# %% [markdown]
# ## Would a PI controller do?
#
# The paper compares MPC only with MPC. A proportional-integral (PI) controller needs no model: it
# moves the coal in proportion to the error and to the error's change. We tune one on a coke that
# turns *richer*, and then give it the poorer one.


# %%
def with_pi(gain, reset, share, seed):
    rng, coal, last, errors = np.random.default_rng(seed), usual["coal"], 0.0, []
    state = kiln.steady([coal, usual_speed])
    for _ in range(20):
        errors.append(1100 - float(kiln.zone(state)))
        error = errors[-1] + NOISE * rng.normal()
        coal += np.clip(gain * (error - last) + reset * error, -0.3, 0.3)
        coal, last = np.clip(coal, *LIMITS["coal"]), error
        state = kiln.step(state, [share * coal, usual_speed], SAMPLE)
    return np.sqrt(np.mean(np.square(errors)))


tunings = itertools.product([0.001, 0.002, 0.004, 0.006], [0.001, 0.002, 0.003, 0.005])
tuning = min(tunings, key=lambda pair: with_pi(*pair, share=1.03, seed=0))
pi = with_pi(*tuning, coke, draw)
mpc = np.sqrt(
    ((poorer["MPC on the zone"].loc[50:, "zone"].iloc[:20] - 1100) ** 2).mean()
)

# %% tags=["remove-input"]
say(
    """Over the 40 ks after the change, the zone's RMSE is {pi:.1f} K under PI and {mpc:.1f} K under
    MPC. For holding one temperature, a simple loop is enough. The model earns its keep in the upper
    layer and at the limits.""",
    pi=pi,
    mpc=mpc,
    holds=pi < 1.25 * mpc,
)
