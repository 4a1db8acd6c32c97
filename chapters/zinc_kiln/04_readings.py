# %% [markdown]
# # What do Table 3's costs mean?
#
# The paper prices a state of the kiln by its (23) to (25):
#
# $$ C = \alpha\,m + \beta\,e^{-\tau T}, \tag{E1} $$
#
# with $\alpha = 0.035$, $\beta = 4.8$ and $\tau = 0.0035$. The first term buys coal at the rate
# $m$. The second pays for zinc left in the slag, and falls as the temperature $T$ of the reaction
# zone rises.
#
# Table 3 prints $m$ and $C$ for three controllers. One holds the tail at 670 °C, one holds the
# zone at 1100 °C, and the paper's own, MAO-MPC, minimises $C$. This page asks whether the printed
# costs follow from (E1), and whether some other interpretation brings the whole table back.

# %% tags=["parameters"]
seed = 0  # fixes the sensor models and the noise of the closed loops
longest = 200  # longest run over which a mean is tried, ks

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/04_readings", globals())

# %% tags=["hide-input"]
import dataclasses
import functools
import itertools

import numpy as np
import pandas as pd
from _loop import COLUMNS, calibrate, operate, score
from _study import KILN, LIMITS, NAMES, NOMINAL, cheapest, cost, match_coal, reduced
from matplotlib.colors import LogNorm
from scipy.integrate import cumulative_trapezoid

from gblib.book.page import compare, figure, record, reported, say, table
from gblib.plants.zinc_kiln import KELVIN, Kiln
from gblib.plots import subplots
from gblib.sweep import seeds

# %% [markdown]
# ## The one row that can be checked
#
# Only the zone controller's row gives both values that (E1) needs. The tail controller's 670 °C
# is the temperature of another place, and MAO-MPC's setpoint is not printed. The paper does not
# say whether $T$ enters in °C or in kelvin, so we try both.

# %% tags=["audit"]
paper = pd.DataFrame(
    {key: {row: reported(f"table3.{row}.{key}") for row in NAMES} for key in COLUMNS}
)
coal, printed = paper["coal"], paper["cost"]
computed = np.array([cost(coal["zone"], 1100, zero) for zero in (0, KELVIN)])
consistent = (np.abs(computed / printed["zone"] - 1) <= 0.01).any()

# %% tags=["hide-input"]
record("table3.consistent", consistent)
compare()

# %% tags=["remove-input"]
say(
    """The formula gives {in_celsius:.3f} in °C and {in_kelvin:.3f} in kelvin. The table prints
    {printed:.3f}. So the row is not a steady state at 1100 °C under the printed constants.""",
    in_celsius=computed[0],
    in_kelvin=computed[1],
    printed=printed["zone"],
    holds=not consistent,
)

# %% [markdown]
# ## First lead: one wrong digit
#
# We can solve (E1) for the temperature that each row implies. We do so with the printed $\beta$,
# and with 8.8 in its place.

# %% tags=["hide-input"]
implied = pd.DataFrame(
    {beta: -np.log((printed - 0.035 * coal) / beta) / 0.0035 for beta in (4.8, 8.8)}
)
table(
    implied.rename(NAMES).set_axis(["T if β is 4.8", "T if β is 8.8"], axis=1),
    "The temperature that each printed row implies. The zone's row should give 1100.",
    spec=".0f",
)

# %% [markdown]
# The second column is striking. But we went looking for it, so we must ask how often such a
# search succeeds by chance. We list every way of changing one significant digit of $\alpha$,
# $\beta$ or $\tau$, in either unit. Then we pretend that the table had printed some other cost
# between 0.300 and 0.499, and count how many of those one of the changes would match to three
# decimals.

# %%
constants = {"alpha": (35, 1e-3), "beta": (48, 0.1), "tau": (35, 1e-4)}
mended = [
    round(cost(coal["zone"], 1100, zero, **{name: digits * unit}), 3)
    for name, (given, unit) in constants.items()
    for digits in range(1, 100)
    if (digits // 10 == given // 10) != (digits % 10 == given % 10)
    for zero in (0, KELVIN)
]
chance = np.isin(np.arange(300, 500), np.rint(1000 * np.array(mended))).mean()

# %% tags=["remove-input"]
say(
    """With β = 8.8 and °C the zone's row comes out exactly. The {changes} changes would also have
    explained {chance:.0%} of all the other costs. That is too likely a coincidence for an erratum,
    so our verdicts keep the printed β.""",
    changes=len(mended),
    chance=chance,
    holds=round(cost(coal["zone"], 1100, 0, beta=8.8), 3) == printed["zone"]
    and chance > 0.05,
)

# %% [markdown]
# ## Second lead: a kiln that answers weakly to coal
#
# At the optimum, one more unit of coal saves exactly what it costs. Setting the derivative of
# (E1) to zero gives the **coal gain** that this requires, in kelvin per unit of coal:
#
# $$ \frac{dT}{dm} = \frac{\alpha}{\tau\,(C - \alpha m)}. \tag{E2} $$
#
# The right side needs only MAO-MPC's printed row. It depends neither on $\beta$ nor on the unit
# of $T$.


# %% tags=["hide-input"]
@dataclasses.dataclass(frozen=True)
class Damped(Kiln):
    """A kiln in which only ``share`` of the heat follows the coal. The rest is constant."""

    share: float = 1.0

    def rates(self, state, inputs):
        burnt = NOMINAL[0] + self.share * (inputs[0] - NOMINAL[0])
        return super().rates(state, [burnt, inputs[1]])


def gain(kiln):
    low, high = (kiln.zone(kiln.steady([m, NOMINAL[1]])) for m in (5.85, 5.95))
    return (high - low) / 0.1


needed = 0.035 / (0.0035 * (printed["mao"] - 0.035 * coal["mao"]))

# %% tags=["remove-input"]
say(
    """The printed optimum needs a gain of {needed:.0f}, and our kiln has {gain:.0f}. A kiln that
    gets all its heat from some six units of coal can hardly have so low a gain. We can force one by
    letting only a share of the heat follow the coal.""",
    needed=needed,
    gain=gain(KILN),
    holds=gain(KILN) > 3 * needed,
)

# %% [markdown]
# ## Do the leads bring the table back?
#
# We calibrate each such kiln on the two baselines' coal, and run the paper's three controllers on
# it as the [control page](06_control.ipynb) does. Each row is the median of three runs.

# %% tags=["hide-input"]
prices = {"4.8, K": cost, "8.8, °C": functools.partial(cost, zero=0, beta=8.8)}
tolerance, tried = paper * [0.1, 0.1, 0.01, 0.01], {}
for share in (1.0, 0.6, 0.5, 0.4, needed / gain(KILN)):
    kiln, _ = calibrate(Damped(KILN.gas_speed, KILN.heat_per_coal, share=share), coal)
    models = {each: reduced(kiln, each) for each in seeds(seed, 3)}
    for words, price in prices.items():
        scores = {
            name: [
                score(operate(kiln, m, name, s, price=price)) for s, m in models.items()
            ]
            for name in NAMES
        }
        ours = pd.DataFrame({n: pd.DataFrame(s).median() for n, s in scores.items()}).T
        tried[f"{gain(kiln):.0f}", words] = {
            "MAO coal": ours["coal"]["mao"],
            "MAO cost": ours["cost"]["mao"],
            "Zone move": ours["move"]["zone"],
            "Least coal": ours["coal"].idxmin(),
            "Least cost": ours["cost"].idxmin(),
            "agree": int(
                ((ours[list(COLUMNS)] - paper).abs() <= tolerance).sum(axis=None)
            ),
        }
tried = pd.DataFrame.from_dict(tried, orient="index").rename_axis(["Gain", "β, unit"])
shown = tried.drop(columns="agree").replace({"mao": "MAO"})
first = [coal["mao"], printed["mao"], paper["move"]["zone"], "MAO", "MAO"]
shown.loc[("Paper", "4.8"), :] = first
table(
    shown,
    "Both leads in closed loop. Look for a row that matches the paper's, at the bottom.",
    spec=".3f",
)

# %% tags=["remove-input"]
say(
    """No row brings the table back: none has more than half of the twelve entries within
    tolerance. The weak kiln does move its coal more, as the paper's does.""",
    holds=tried["agree"].max() <= 6
    and tried["Zone move"].iloc[-2] > tried["Zone move"].iloc[0],
)
frugal = tried[tried["Least coal"] == "mao"]
say(
    """**The verdict on coal rests on the gain.** With the printed β in kelvin, MAO-MPC does burn
    least on the kilns with gains of {gains}, and its coal falls as low as {lowest:.2f}. It also
    costs least on {both} of them. We do not adopt such a kiln, because the paper takes the coal as
    the only source of heat that matters.""",
    gains=", ".join(frugal.index.get_level_values(0)),
    lowest=frugal["MAO coal"].min(),
    both=int((frugal["Least cost"] == "mao").sum()),
    holds=len(frugal) > 0 and set(frugal.index.get_level_values(1)) == {"4.8, K"},
)

# %% [markdown]
# ## Eighty other interpretations
#
# Perhaps the constants are right and the table means something else. The paper leaves four things
# open, and we try every combination.
#
# | Open question | Interpretations |
# |---|---|
# | Which temperature is $T$? | The solid in the zone, at its hottest, on average or as it leaves; or the tail gas |
# | In which unit? | °C or K |
# | Who may change the solid speed? | Nobody; MAO-MPC, by 20%; MAO-MPC, freely; or every controller, so that each baseline has a speed of its own |
# | What is averaged? | The steady state, or a run that starts cold |
#
# For each one, we fit the kiln so that both baselines burn their printed coal. If it has a run
# length or a speed for the tail baseline, we fit these to the two baseline costs. We then find
# MAO-MPC's row by minimising the cost on the full model. The inputs are constant here, so this
# search tests no controller, and no verdict rests on it.

# %% tags=["hide-input"]
TICK, ZONE_SPEED = 0.5, 10.0  # ks, m/ks


def running_mean(values):
    times = TICK * np.arange(1, len(values))
    return times, cumulative_trapezoid(values, dx=TICK) / times


def warm_up(kiln, inputs, length):
    return kiln.simulate(kiln.rest(), [inputs] * round(length / TICK + 1), TICK)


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
ax.set_xticks(range(8), [*SPEEDS] * 2, fontsize=10)
ax.set_yticks(range(10), [f"{name}, {unit}" for name in TEMPERATURES for unit in UNITS])
ax.secondary_xaxis("top").set_xticks(
    [1.5, 5.5], ["Steady values", "Means with the warm-up"]
)
ax.set(xlabel="Solid speed", ylabel="Temperature in the cost")
ax.grid(False)
figure(
    fig,
    "The worst miss, in per cent, over the three costs and MAO-MPC's coal. An interpretation "
    "that brought the table back would show 1.0 or less.",
    alt="A grid of eighty interpretations. Most miss by more than ten per cent. The closest use "
    "a reaction temperature in kelvin and include the warm-up.",
)

# %% tags=["remove-input"]
closest = found["Worst miss"].idxmin()
say(
    """No steady interpretation comes nearer than {steady_miss:.0%}. The closest of all misses by
    {closest_miss:.1%}. It averages over a warm-up, which adds nearly the same amount to every cost,
    because a cold kiln is very costly. But it has a fitted run length, and it is the best of eighty.
    A mean that includes the warm-up also cannot share a window with tracking errors below 1 K.""",
    steady_miss=found.xs(False, level="Warm-up")["Worst miss"].min(),
    closest_miss=found["Worst miss"].min(),
    holds=bool(closest[3]) and found["Worst miss"].min() > 0.01,
)

# %% [markdown]
# ## The interpretation that we judge
#
# We keep the printed constants, and take $T$ to be the zone's temperature, as the paper's (26)
# does. We take it in kelvin, because only then does the optimum lie in the 1000 to 1200 °C at
# which the paper says the kiln works. The [control page](06_control.ipynb) also gives the result
# in °C.
