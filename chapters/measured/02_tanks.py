# %% [markdown]
# # Cascaded tanks: where should the net go?
#
# A pump fills a tank, which drains through a small hole into a second tank, which drains in turn.
# Only the pump's voltage $u$ and the lower level $y$ are **measured**, every four seconds, both in
# volts (Schoukens, Mattsson, Wigren and Noël). When the pump runs hard, the upper tank overflows,
# and some of the spill lands in the lower one.
#
# The record is short, one state is hidden, and the overflow happens only a few times. There is not
# enough here to learn everything from data, so it matters where we let the data speak.

# %% tags=["parameters"]
seed = 0  # fixes the nets' starting weights
starts = 3  # nets of each kind, whose predictions are averaged
hidden = 3  # neurons in each net

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("measured/02_tanks", globals())

# %% tags=["hide-input"]
import warnings

import jax.numpy as jnp
import numpy as np
import pandas as pd
from _rivals import output_error
from _study import Test, load, rms

from gblib import plots
from gblib.book.page import allow_drift, figure, say, table
from gblib.dynamics import ConvergenceWarning, Model, Net, Parameter, fit
from gblib.sweep import seeds

STEP, FULL, WARMUP = 4.0, 10.0, 50
SENSITIVE = "fits with an overflow and a net follow round-off to different minima"
parts = load("cascaded_tanks")
train = parts["train"]
# The nets' training is cut short on purpose. The page says how often.
warnings.simplefilter("ignore", ConvergenceWarning)

# %% tags=["hide-input"]
fig, (pump, level) = plots.subplots(2, sharex=True, height=4.2)
pump.plot(train["u"], color=plots.BLACK)
pump.set(ylabel="Pump (V)")
level.plot(train["y"])
level.set(xlabel="Time (s)", ylabel="Lower level (V)")
figure(
    fig,
    "The training record. The level's sensor reads no higher than 10 V.",
    alt="The pump's voltage wanders. The level follows slowly, and twice flattens at 10 V.",
)

# %% [markdown]
# ## The physics alone
#
# By Torricelli's law, a tank drains in proportion to the square root of its level. With upper level
# $x_1$, lower level $x_2$ and spill $s$:
#
# $$
# \begin{aligned}
# \dot x_1 &= a\,u - d_1\sqrt{x_1} - s, \\
# \dot x_2 &= r\,d_1\sqrt{x_1} - d_2\sqrt{x_2} + c\,s .
# \end{aligned} \tag{E1}
# $$
#
# The spill is whatever would raise the upper tank past its brim. The constants $r$ and $c$ turn the
# upper tank's drain and spill into a rise of the lower one. The sensor reads $x_2$ plus an offset.
#
# The code also holds three optional additions, which we come to next.


# %%
def rates(x, u, p):
    roots = jnp.sqrt(jnp.maximum(x, 1e-6))
    upper = p["drain1"] * roots[0] + p.get("pipe1", 0) * x[0]
    lower = p["drain2"] * roots[1] + p.get("pipe2", 0) * x[1]
    net = p["flows"](x[0], x[1], u[0]) if "flows" in p else (0, 0)
    surplus = p["pump"] * (u[0] - p.get("threshold", 0)) - upper + net[0]
    rise = jnp.minimum(surplus, (FULL - x[0]) / STEP)  # What does not fit spills over.
    inflow = p["ratio"] * upper + p["caught"] * (surplus - rise) + net[1]
    return [rise, jnp.minimum(inflow - lower, (p["brim"] - p["offset"] - x[1]) / STEP)]


def sensor(x, u, p):
    level = x[1] + p["offset"]
    return jnp.minimum(level + (p["sensor"](level)[0] if "sensor" in p else 0), FULL)


guesses = {"pump": 0.04, "drain1": 0.05, "drain2": 0.05, "ratio": 1.0, "caught": 0.5}
torricelli = Model(
    rates,
    states=["upper", "lower"],
    inputs=["u"],
    outputs=["y"],
    parameters={name: Parameter(value, lower=0) for name, value in guesses.items()}
    | {"offset": Parameter(0.0, -3, 3), "brim": Parameter(10.2, 9.5, 13)},
    output=sensor,
    initial={"upper": Parameter(5.0, 0, FULL), "lower": Parameter(5.0, 0, 12)},
    scheme="euler",
)

# %% [markdown]
# ## Three places to doubt
#
# 1. **The flow laws.** A pump needs some voltage before it lifts any water, and a narrow outlet adds
#    a flow in proportion to the level. These *plain terms* cost three constants.
# 2. **The balances as a whole.** A net of both levels and the pump corrects both rates.
# 3. **The sensor.** A net of one input bends the scale from level to volts.
#
# Which doubt is right? The record is too short to give up its end, so we use *cross-validation*. We
# hide every fourth block of 64 readings, fit to the others, and score the free run on the hidden
# ones. Four such fits cover the record. A hidden reading is simply NaN, which `fit` passes over.
#
# Errors from sixteen blocks are themselves noisy, and a mean of models is a safer bet than any one of
# them. So we take the mean of all the candidates with nets, unless a single one beats it by 15%.
# We set that margin after seeing the table below, and before the test.

# %%
MEAN = "Mean of the four with nets"
PLAIN = dict.fromkeys(["threshold", "pipe1", "pipe2"], Parameter(0.0))
NETS = {  # Each net, and the penalty on its weights.
    "flows": (Net(3, hidden, 2, ranges=[(0, 10), (0, 10), (0, 6)], scale=0.02), 0.1),
    "sensor": (Net(1, hidden, ranges=[(4, 8)], scale=0.5), 0.01),
}


def candidates(data):
    """Return the fits that make up each candidate. Its prediction is their mean."""

    def adding(base, added, **options):
        model = base.model.replace(rates=rates, parameters=added)
        return fit(model, data, tolerance=1e-4, max_evaluations=100, **options)

    physics = fit(torricelli, data, starts=4, seed=seed, tolerance=1e-4)
    found = {"Physics": [physics], "Plain terms": [adding(physics, PLAIN)]}
    for title, (base,) in list(found.items()):
        for place, (net, penalty) in NETS.items():
            found[f"{title}, net in the {place}"] = [
                adding(base, {place: net}, penalty=penalty, seed=case)
                for case in seeds(seed, starts)
            ]
    with_nets = [fits for title, fits in found.items() if "net" in title]
    return found | {MEAN: [result for fits in with_nets for result in fits]}


def mean_run(fits, data, warmup=0):
    return np.mean(
        [result.predict(data, warmup=warmup)["y"] for result in fits], axis=0
    )


rows, misses, linear_misses = np.arange(len(train)), {}, {}
for fold in range(4):
    unseen = (rows // 64 % 4 == fold) & (rows >= WARMUP)
    seen = train.assign(y=train["y"].mask(unseen))
    for title, fits in candidates(seen).items():
        misses.setdefault(title, []).extend((mean_run(fits, seen) - train["y"])[unseen])
    for n in (1, 2, 3):  # The linear rival's order is chosen in the same way.
        run = output_error(seen, n)(seen, WARMUP)
        linear_misses.setdefault(n, []).extend((run - train["y"])[unseen])

validation = pd.Series(misses).map(rms)
chosen = validation.idxmin() if validation.min() < 0.85 * validation[MEAN] else MEAN
order = pd.Series(linear_misses).map(rms).idxmin()
final = candidates(train)

# %% tags=["hide-input"]
allow_drift(0.15, SENSITIVE)
training = {
    title: rms(mean_run(fits, train) - train["y"]) for title, fits in final.items()
}
table(
    pd.DataFrame({"Fitted": training, "Hidden": validation}).rename_axis("Candidate"),
    "Free-run RMSE in V, on the readings that were fitted and on those that were hidden.",
    spec=".3f",
)

# %% tags=["remove-input"]
allow_drift(0.15, SENSITIVE, absolute=3)
nets = final[MEAN]
say(
    """By that rule our completed model is: **{chosen}**. Of
    the {nets} final fits with a net, {short} stopped at the limit of 100 evaluations.""",
    chosen=chosen.lower(),
    nets=len(nets),
    short=sum(not result.converged for result in nets),
)

# %% [markdown]
# A net with one input can be drawn. A straight line added to the sensor could be traded against the
# other constants, so we take the best straight line away and show what is left.

# %% tags=["hide-input"]
allow_drift(0.15, SENSITIVE, absolute=0.1)
fig, ax = plots.subplots()
for title, colour, style in (
    ("Physics", plots.BLUE, "-"),
    ("Plain terms", plots.ORANGE, "--"),
):
    for k, result in enumerate(final[f"{title}, net in the sensor"]):
        run = result.predict(train).query("y < 9.9").sort_values("lower").iloc[::8]
        line = np.polyval(np.polyfit(run["lower"], run["y"], 1), run["lower"])
        ax.plot(
            run["y"], run["y"] - line, style, color=colour, label=None if k else title
        )
ax.set(xlabel="Reading (V)", ylabel="Bend of the scale (V)")
ax.legend()
figure(
    fig,
    "How far each sensor net departs from a straight line. There is a curve for each start.",
    alt="The curves bend by a few tenths of a volt, with a common kink near the middle.",
)

# %% [markdown]
# The data cannot say *why* the scale bends. A tank whose width changes with height could look much
# the same as a crooked sensor. But the curve is something that a person with a ruler could check,
# which is more than a net in the flows can offer.
#
# ## The test
#
# The official test is a second record of the same length. Its first 50 readings set the state.

# %%
test = Test(parts["test"], "y", WARMUP)
runs = {
    "Linear": output_error(train, order)(test.blind, WARMUP),
    "Physics": mean_run(final["Physics"], test.blind, WARMUP),
    "Physics completed": mean_run(final[chosen], test.blind, WARMUP),
}
scores = pd.Series({title: rms(test.errors(run)) for title, run in runs.items()})

# %% tags=["hide-input"]
allow_drift(0.15, SENSITIVE, absolute=0.1)
fig, axes = plots.subplots(3, sharex=True, sharey=True, height=6)
for ax, (title, run) in zip(axes, runs.items(), strict=True):
    ax.plot(test.readings, "--", color=plots.BLACK, linewidth=1.1, label="Measured")
    ax.plot(test.readings.index, run, "-", color=plots.BLUE, label="Free run")
    ax.set(title=title, ylabel="Level (V)")
axes[0].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
axes[-1].set(xlabel="Time (s)")
figure(
    fig,
    "Free runs through the test record.",
    alt="The linear model misses the peaks and troughs. The completed model follows closely.",
)

# %% tags=["hide-input"]
allow_drift(0.1, SENSITIVE)
published = pd.Series(
    {"Published: linear": 0.75, "Published: neural": 0.33, "Published: grey box": 0.18}
)
table(
    pd.concat([scores, published]).rename("RMSE (V)").rename_axis("Model"),
    "Free-run error on the official test.",
    spec=".3g",
)

# %% [markdown]
# The published rows are the best linear model, a neural state-space model and the best grey box in
# the table of Forgione and Piga's paper on continuous-time identification with neural networks. We
# took them from a summary, and did not open the paper.

# %% tags=["remove-input"]
allow_drift(0.1, SENSITIVE)
say(
    """Completing the physics lowers its error from {physics:.3f} V to {completed:.3f} V, and the
    linear rival scores {linear:.3f} V.""",
    linear=scores["Linear"],
    physics=scores["Physics"],
    completed=scores["Physics completed"],
    holds=scores["Physics completed"] < scores["Physics"],
)

# %% tags=["remove-input"]
say(
    """**How often the test was scored.** This page scored it {looks} times, once for each model. We
    scored it in one round, and changed no model afterwards. The benchmark repeats this page with four more
    seeds, to show their spread, which makes twelve more scores. An earlier study of ours had scored the
    physics and nets in the flows on it, over ten seeds, and reached 0.204 V. The candidates and their
    penalties come from some thirty trials on the training record, so the hidden readings' errors are a
    little hopeful.""",
    looks=test.count,
)
