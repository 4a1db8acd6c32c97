# %% [markdown]
# # What does the saving cost?
#
# Table 3 compares three points. The full model can draw the whole curve on which they lie, and
# answer questions that the paper does not ask. Everything here is simulated, and the costs are
# steady ones, without the warm-up.

# %% tags=["parameters"]
seed = 0  # fixes the reduced model and the sensor noise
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
from _study import (
    LIMITS,
    NAMES,
    NOISE,
    SAMPLE,
    ZONE_SPEED,
    cheapest,
    cost,
    operate,
    reduced,
)
from scipy.optimize import brentq, minimize_scalar

from gblib.book.page import compare, erratum, figure, record, say, table
from gblib.plants.zinc_kiln import Kiln
from gblib.plots import BLACK, BLUE, GREEN, GREY, ORANGE, subplots
from gblib.sweep import seeds

# %%
kiln, (draw,) = Kiln(), seeds(seed, 1)
model = reduced(kiln, draw)


def settled(log):
    return log.loc[90:, ["coal", "speed", "zone"]].mean()


def zone(coal, speed):
    return float(kiln.zone(kiln.steady([coal, speed])))


def hottest(coal):
    return -minimize_scalar(lambda v: -zone(coal, v), bounds=LIMITS["speed"]).fun


points = {NAMES[name]: settled(operate(kiln, model, name, draw)) for name in NAMES}
coals = np.linspace(4.9, 6.6, 18)
curves = {
    "best speed": np.array([hottest(coal) for coal in coals]),
    "10 m/ks": np.array([zone(coal, ZONE_SPEED) for coal in coals]),
}

# %% tags=["hide-input"]
fig, (top, bottom) = subplots(2, height=5.8, sharex=True)
for (name, curve), colour, style in zip(
    curves.items(), (BLACK, GREY), ("-", "--"), strict=True
):
    top.plot(coals, curve, color=colour, ls=style, label=name)
    bottom.plot(coals, cost(coals, curve), color=colour, ls=style)
for (name, at), colour, mark in zip(
    points.items(), (ORANGE, BLUE, GREEN), "s^o", strict=True
):
    top.plot(at["coal"], at["zone"], mark, color=colour, ms=8, label=name)
    bottom.plot(at["coal"], cost(at["coal"], at["zone"]), mark, color=colour, ms=8)
top.set_ylabel("Zone (°C)")
top.legend(ncols=2, loc="upper left")
top.margins(y=0.22)
bottom.set(xlabel="Coal rate", ylabel="Steady cost", ylim=(0.226, 0.27))
figure(
    fig,
    "What a coal rate buys at the usual solid speed and at the best one.",
    alt="More coal gives a hotter zone. The cost has a shallow minimum, lower and further "
    "left at the best speed. MAO-MPC sits at that minimum.",
)

# %% [markdown]
# MAO-MPC finds the bottom of the lower curve. But all three controllers hold nearly the same zone
# temperature. The saving comes from the **speed**, not from the setpoint.
#
# Two baselines that the paper leaves out make this plain. One keeps the operators' 1100 °C and only
# slows the solid. The other optimises the setpoint and leaves the speed alone.

# %%
slow = points["MAO-MPC"]["speed"]
coal = brentq(lambda m: zone(m, slow) - 1100, *LIMITS["coal"])
points["1100 °C, slower solid"] = {"coal": coal, "speed": slow, "zone": 1100.0}
coal, speed = cheapest(kiln, lambda m, x: cost(m, kiln.zone(x)), (10, 10))
hot = zone(coal, speed)
points["Best setpoint, 10 m/ks"] = {"coal": coal, "speed": speed, "zone": hot}

states = pd.DataFrame({name: dict(point) for name, point in points.items()}).T
states["cost"] = cost(states["coal"], states["zone"])
burnt = states["coal"] * kiln.heat_per_coal / 29e6 * 3.6  # t/h at 29 MJ/kg
states["co2"] = burnt * carbon * 44 / 12
per_feed = states["coal"] / states["speed"]  # the feed rate goes with the speed
states["per_feed"] = per_feed / per_feed["MPC on the zone"]
record("own.throughput", states.loc["MAO-MPC", "per_feed"] > 1)

# %% tags=["hide-input"]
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
mao, usual = states.loc["MAO-MPC"], states.loc["MPC on the zone"]

# %% [markdown]
# ## Carbon dioxide

# %% tags=["remove-input"]
say(
    """
    MAO-MPC emits {co2:.2f} t/h less than the zone controller. The tonnes rest on our
    calibrated heat per unit of coal, so trust the ratios more.

    There is a catch. In the paper's equations the kiln holds a fixed mass per metre, so
    a slower solid means {less_feed:.0%} less feed. **Per tonne treated, emissions rise
    by {more_co2:.0%}.** The cost has no term for throughput, so the optimiser gives it
    away. A plant with a fixed amount of residue to treat should add that term, or fix
    the speed. The paper prints no speeds, so we cannot say whether its own saving has
    this source.
    """,
    co2=usual["co2"] - mao["co2"],
    less_feed=1 - mao["speed"] / usual["speed"],
    more_co2=mao["per_feed"] - 1,
)

# %% [markdown]
# Its introduction also equates 460 kg of coke with over 3 t of CO₂. Burning carbon multiplies its
# mass by 44/12.

# %%
most = 0.460 * 44 / 12
erratum("co2", most < 3)

# %% tags=["remove-input"]
say(
    """
    That is {most:.2f} t at most.
    """,
    most=most,
)

# %% [markdown]
# ## A temperature cap, and poorer coke
#
# A hot charge can melt and stick to the lining, so a plant may cap the zone temperature. Both layers
# take the cap as an output limit. In a second test the coke loses some of its heat at 50 ks, and
# nobody tells the controllers.


# %%
def quality(time):
    return coke if time >= 50 else 1.0


capped = operate(kiln, model, "mao", draw, limits=LIMITS | {"zone": (None, cap)})
poorer = {n: operate(kiln, model, n, draw, coke=quality, every=5) for n in NAMES}
weak = dataclasses.replace(kiln, heat_per_coal=coke * kiln.heat_per_coal)
ideal = cheapest(weak, lambda m, x: cost(m, weak.zone(x)))

after = {"MAO-MPC, capped": settled(capped)}
after |= {f"{NAMES[name]}, poorer coke": settled(log) for name, log in poorer.items()}
after["True optimum, poorer coke"] = [*ideal, float(weak.zone(weak.steady(ideal)))]
on_cap = abs(settled(capped)["zone"] - cap) < 1
record("own.cap", on_cap and settled(capped)["coal"] < mao["coal"])

# %% tags=["hide-input"]
after = pd.DataFrame(
    {name: list(row) for name, row in after.items()}, list(headings)[:3]
).T
after["Cost"] = cost(after["Coal"], after["Zone (°C)"])
table(after, "Settled operation under a cap, and on poorer coke.", spec=headings)

fig, ax = subplots()
for name, colour in zip(NAMES, (ORANGE, BLUE, GREEN), strict=True):
    ax.plot(poorer[name].loc[40:, "zone"], color=colour, label=NAMES[name])
ax.set(xlabel="Time from lighting (ks)", ylabel="Zone (°C)")
ax.legend()
figure(
    fig,
    "The zone when the coke turns poorer at 50 ks.",
    alt="The zone cools briefly under every controller, and then recovers.",
)

# %% tags=["remove-input"]
say(
    """
    The cap saves {cap_coal:.1%} more coal and raises the cost by only {cap_cost:.1%},
    because the minimum is so flat. Anyone who values carbon above the paper's price can
    have that saving cheaply.

    On poorer coke all three controllers burn more. MAO-MPC sees only an offset in
    temperature, not its cause, yet its cost ends {regret:.2%} above the true optimum.
    """,
    cap_coal=1 - after["Coal"].iloc[0] / mao["coal"],
    cap_cost=after["Cost"].iloc[0] / mao["cost"] - 1,
    regret=after["Cost"].iloc[-2] / after["Cost"].iloc[-1] - 1,
)

# %% [markdown]
# ## Would a PI controller do?
#
# The paper compares MPC only with MPC. We tune a proportional-integral controller on a coke that
# turns *richer*, and then give it the poorer one.


# %%
def with_pi(gain, reset, share, seed):
    rng, coal, last, errors = np.random.default_rng(seed), 5.896, 0.0, []
    state = kiln.steady([coal, ZONE_SPEED])
    for _ in range(20):
        errors.append(1100 - float(kiln.zone(state)))
        error = errors[-1] + NOISE * rng.normal()
        coal += np.clip(gain * (error - last) + reset * error, -0.3, 0.3)
        coal, last = np.clip(coal, *LIMITS["coal"]), error
        state = kiln.step(state, [share * coal, ZONE_SPEED], SAMPLE)
    return np.sqrt(np.mean(np.square(errors)))


tunings = itertools.product([0.001, 0.002, 0.004, 0.006], [0.001, 0.002, 0.003, 0.005])
tuning = min(tunings, key=lambda pair: with_pi(*pair, share=1.03, seed=0))
errors = poorer["zone"].dropna().loc[50:, "zone"].iloc[:20] - 1100
compare()

# %% tags=["remove-input"]
say(
    """
    Over the 40 ks after the change, the zone's RMSE is {pi:.1f} K under PI and
    {mpc:.1f} K under MPC. For holding one temperature, a simple loop is enough. The
    model earns its keep in the upper layer and at the limits.
    """,
    pi=with_pi(*tuning, coke, draw),
    mpc=np.sqrt((errors**2).mean()),
)
