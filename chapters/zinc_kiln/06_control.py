# %% [markdown]
# # Does optimising the setpoint save coal?
#
# The paper compares three controllers. Two hold a temperature that operators chose: the tail at
# 670 °C, or the reaction zone at 1100 °C. The third, MAO-MPC (multi-objective adaptive
# optimisation MPC), chooses the zone's temperature for itself. The paper reports that it burns
# the least coal and costs the least. We run all three on our simulated kiln.

# %% tags=["parameters"]
seed = 0  # fixes the training data and the sensor noise
runs = 20  # repeats, each with a sensor model of its own
every = 20  # samples from one optimisation of the setpoint to the next

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/06_control", globals())

# %% tags=["hide-input"]
import functools

import numpy as np
import pandas as pd
from _loop import COLUMNS, LENGTH, SETTLED, START, operate, score
from _sketches import horizon, layers
from _study import KILN, NAMES, cost, reduced

from gblib.book.page import compare, figure, record, reported, say, table
from gblib.plots import BLACK, BLUE, GREEN, GREY, ORANGE, subplots
from gblib.sweep import seeds, sweep

cases = seeds(seed, runs)
models = dict(zip(cases, sweep(lambda each: reduced(KILN, each), cases), strict=True))


def closed_loops(name, chosen=cases, **options):
    options = {"every": every} | options
    return sweep(lambda s: operate(KILN, models[s], name, s, **options), chosen)


def scored(logs):
    return pd.DataFrame(map(score, logs))


logs = {name: closed_loops(name) for name in NAMES}
scores = {name: scored(logs[name]) for name in NAMES}
medians = pd.DataFrame({name: frame.median() for name, frame in scores.items()}).T
wins = {
    key: scores["mao"][key] < np.minimum(scores["tail"][key], scores["zone"][key])
    for key in ("coal", "cost")
}

# %% tags=["remove-input"]
say(
    """**What came out.** On our kiln the paper's ranking does not come back. MAO-MPC burns the
    least coal in {coal_wins} of {runs} runs and costs the least in {cost_wins}. Its upper layer
    finds a cheaper way to run the kiln, but a temperature alone does not tell the lower layer how
    to get there.""",
    coal_wins=int(wins["coal"].sum()),
    cost_wins=int(wins["cost"].sum()),
    runs=runs,
    holds=max(wins["coal"].mean(), wins["cost"].mean()) < 0.8,
)

# %% [markdown]
# ## The two layers

# %% tags=["hide-input"]
figure(
    layers(),
    "The two layers. Only a temperature passes from the upper to the lower one. Our diagram "
    "for the paper's Figure 5.",
    alt="The optimiser sends a setpoint to MPC, which sends coal and speed to the kiln and "
    "to the reduced model. The gap between kiln and model corrects both layers.",
)

# %% [markdown]
# The upper layer solves the paper's (26). It searches the model's steady states for the coal rate
# and speed with the lowest [cost](04_readings.ipynb), and hands down the zone temperature there
# as the setpoint $r$.
#
# The lower layer is model predictive control (MPC). At each sample $k$ it asks which move $\Delta
# u$ of the two inputs would bring the next two predicted outputs $\hat y$ nearest to $r$. It
# minimises the paper's (13),
#
# $$ J = a \sum_{j=1}^{2} (r - \hat y_{k+j})^2 + b\,\lVert\Delta u\rVert^2, \tag{E1} $$
#
# with the weights $a = b = 1$, within limits on the inputs and their moves. It makes that move,
# and asks again at the next sample. The [lesson](00_lesson.ipynb) builds both layers by hand.

# %% tags=["hide-input"]
figure(
    horizon(),
    "One decision of MPC, as a sketch. It picks one move so that the two predictions come near "
    "the setpoint.",
    alt="Past outputs lie below the setpoint. After one step up of the input, two predicted "
    "outputs rise towards it.",
)

# %% [markdown]
# ## Figure 9 and Table 3
#
# Every run starts from the same steady kiln, too cold for any of the setpoints. MPC moves both
# inputs by the paper's plain gradient steps. All four columns of the table come from the same
# runs and from one window, after the loop has settled. The RMSE is that of the true temperature,
# as in the paper's (28), and not of the noisy reading.
#
# > **Where we depart from the paper, or fill a gap.** Both layers predict with our [sensor
# > model](02_reduction.ipynb), because the reduced model of the paper's kind is slower than the
# > kiln itself. We take three gradient steps at each sample, and count only the coal in the mean
# > move. The cost takes its temperature in kelvin. The loop is `operate`, in the chapter's
# > `_loop.py`.

# %% tags=["hide-input"]
fig, axes = subplots(5, height=8.4, sharex=True)
colours = {"mao": GREEN, "tail": ORANGE, "zone": BLUE}
for ax, (name, colour), style in zip(
    axes, colours.items(), ("-", "--", ":"), strict=False
):
    log, sensor = logs[name][0], "Tail" if name == "tail" else "Zone"
    ax.plot(log["output"], color=colour, ls="-")
    ax.plot(log["reading"], ".", color=GREY, ms=4)
    ax.plot(log["setpoint"], color=BLACK, ls=":", lw=1.2)
    centre = log["setpoint"].iloc[-1]
    ax.set(title=NAMES[name], ylabel=f"{sensor} (°C)", ylim=(centre - 14, centre + 10))
    for below, key in zip(axes[3:], ("coal", "speed"), strict=True):
        below.plot(log[key], color=colour, ls=style, drawstyle="steps-post")
axes[3].legend(["MAO-MPC", "tail", "zone"], ncols=3, loc="lower right")
for ax in axes:
    ax.axvspan(SETTLED, LENGTH, color=GREY, alpha=0.1, lw=0)
axes[3].set(ylabel="Coal", ylim=(4.9, None))
axes[4].set(xlabel="Time (ks)", ylabel="Speed (m/ks)", xlim=(0, LENGTH))
figure(
    fig,
    "Figure 9, from our run: true temperatures, readings (dots) and setpoints (dotted). The "
    "kiln starts below the scale, and the shaded window is scored. Compare the coal of the "
    "three controllers in the fourth panel.",
    alt="Each controller brings its temperature to the setpoint and holds it within a few "
    "kelvin. The tail controller burns least, and the other two burn nearly the same.",
)

# %% tags=["audit", "hide-input"]
paper = pd.DataFrame(
    {key: {name: reported(f"table3.{name}.{key}") for name in NAMES} for key in COLUMNS}
)
both = medians[list(COLUMNS)].map("{:.3f}".format) + paper.map(" ({:.3f})".format)
table(
    both.rename(index=NAMES, columns=COLUMNS),
    "Table 3: the median of our runs, with the paper's value in brackets. The baselines' coal "
    "and the zone's RMSE were fitted.",
)


# %% tags=["hide-input"]
def settles(log):
    error = (log["output"] - log["setpoint"]).loc[SETTLED:]
    return error.abs().max() < 5 and abs(error.mean()) < 1


for name, frame in scores.items():
    for key in COLUMNS:
        record(f"table3.{name}.{key}", frame[key])
record("tracks", np.all([list(map(settles, logs[name])) for name in NAMES], axis=0))
for key, won in wins.items():
    record(f"least-{key}", won)
compare("tracks", "least-*")

# %% tags=["remove-input"]
say(
    """We call a loop settled if the true temperature stays within 5 K of the setpoint and averages
    within 1 K of it. MAO-MPC chooses {chosen:.0f} °C, close to the operators' 1100 °C, and so it
    burns only {saving:.1%} less coal than the zone controller. The paper reports
    {paper_saving:.1%}. All three costs are far below the paper's, whose zone row
    [does not follow from its own formula](04_readings.ipynb). The
    [chapter's first page](index.md) gives the verdict on each entry.""",
    chosen=medians["zone"]["mao"],
    saving=1 - medians["coal"]["mao"] / medians["coal"]["zone"],
    paper_saving=1 - paper["coal"]["mao"] / paper["coal"]["zone"],
    holds=abs(medians["zone"]["mao"] - 1100) < 30
    and (medians["cost"] < 0.8 * paper["cost"]).all(),
)

# %% [markdown]
# ## Controls: what does each layer contribute?
#
# We take MAO-MPC apart. First no move reaches the kiln, so that there is no controller at all.
# Then we keep the lower layer and drop the upper one, which leaves the zone controller. Last
# comes a change of our own: the upper layer hands down its speed as well, and MPC moves only the
# coal.

# %% tags=["hide-input"]
idle = closed_loops("mao", cases[:3], act=False, every=10**6)
passed = scored(closed_loops("mao", pass_speed=True))
parts = {
    "No controller": scored(idle).median(),
    "No upper layer": medians.loc["zone"],
    "MAO-MPC, as in the paper": medians.loc["mao"],
    "Ours: speed handed down": passed.median(),
}
formats = {
    "RMSE (K)": ".1f",
    "Coal": ".3f",
    "Cost": ".4f",
    "Speed (m/ks)": ".1f",
    "Zone (°C)": ".0f",
}


def shown(rows):
    return pd.DataFrame(rows).T.drop(columns="move").set_axis(list(formats), axis=1)


table(
    shown(parts),
    "Medians. Read down the cost to see what each part buys.",
    spec=formats,
)
others = pd.concat([frame["cost"] for frame in scores.values()], axis=1).min(axis=1)
record("own.pass-speed", passed["cost"] < others)
compare("own.*")

# %% tags=["remove-input"]
say(
    """Without a controller the kiln stays at its starting coal of {start:g}, far from any
    setpoint, so these scores do depend on the loop.""",
    start=START[0],
    holds=not any(map(settles, idle)),
)
say(
    """The upper layer's optimum has a slow solid, at {slow:.1f} m/ks. Many pairs of inputs give
    its temperature, and MPC stops at one near its start, at {fast:.1f} m/ks, because (E1) knows
    nothing of the price of coal. When the speed is handed down too, MAO-MPC does cost least, and
    burns {our_saving:.1%} less coal than the zone controller. The [next page](07_tradeoff.ipynb)
    asks what it gives up for that.""",
    slow=passed["speed"].median(),
    fast=medians["speed"]["mao"],
    our_saving=1 - passed["coal"].median() / medians["coal"]["zone"],
    holds=passed["speed"].median() < medians["speed"]["mao"]
    and (passed["cost"] < others).mean() >= 0.8,
)

# %% [markdown]
# ## Where the ranking turns
#
# The paper does not say in which unit the temperature enters its cost. Here is the same
# experiment in °C, on five runs.

# %% tags=["hide-input"]
celsius = functools.partial(cost, zero=0)
other = {n: scored(closed_loops(n, cases[:5], price=celsius)).median() for n in NAMES}
table(
    shown(other).rename(NAMES),
    "The three controllers with the cost in °C. Look at MAO-MPC's zone temperature.",
    spec=formats,
)
other = pd.DataFrame(other).T

# %% tags=["remove-input"]
say(
    """In °C heat is worth more, and the verdict on cost turns: MAO-MPC costs least. But it gets
    there by running the zone at {hot:.0f} °C and burning the *most* coal. On our kiln neither unit
    gives both of the paper's statements. The verdict on coal turns on a kiln that
    [answers more weakly to coal](04_readings.ipynb).""",
    hot=other["zone"]["mao"],
    holds=other["cost"].idxmin() == "mao" and other["coal"].idxmax() == "mao",
)

# %% [markdown]
# ## Figure 10: is it worth optimising often?
#
# The paper says that optimising the setpoint more often takes more time, and need not control
# better, because the kiln changes slowly. To give the upper layer something to follow, we let the
# coke lose 1% of its heat every 50 ks. We count steps of the sensor model in place of seconds.
#
# Any extra call adds some work, so we ask for more than that: each rise in frequency must add at
# least a tenth to the total. We would call the control better if optimising at every sample, in
# place of every twentieth, cut the RMSE by a tenth or the cost by 0.1%.

# %% tags=["hide-input"]
periods, drift = [20, 5, 2, 1], {"length": 80, "coke": lambda time: 1 - 0.0002 * time}
trials = {f"every {n}": closed_loops("mao", every=n, **drift) for n in periods}
trials = {"MPC alone": closed_loops("zone", **drift)} | trials
work = pd.DataFrame({k: [log["work"].sum() for log in v] for k, v in trials.items()})
growth = work.to_numpy()[:, 1:] / work.to_numpy()[:, :-1]
record("rto-work", (growth >= 1.1).all(axis=1))
rare, often = scored(trials["every 20"]), scored(trials["every 1"])


def better(often, rare):
    return (often["rmse"] < 0.9 * rare["rmse"]) | (often["cost"] < 0.999 * rare["cost"])


record("rto-no-better", ~better(often, rare))
fig, ax = subplots(height=3)
bars = ax.bar(work.columns, work.median(), color=[BLUE] + [GREEN] * len(periods))
ax.bar_label(bars, fmt="{:,.0f}")
ax.set(xlabel="Samples between optimisations of the setpoint", ylabel="Model steps")
ax.margins(y=0.12)
ax.grid(axis="x", visible=False)
figure(
    fig,
    "Figure 10, from our run: the median work of a run of 40 samples. The first bar is the "
    "control, with the upper layer removed.",
    alt="The work rises steadily as the setpoint is optimised more often, to many times that "
    "of MPC alone.",
)
compare("rto-*")
sudden = {"length": 80, "market": lambda time: 1.5 if time >= 42 else 1.0}
quick, late, our_quick, our_late = (
    scored(closed_loops("mao", cases[:3], every=n, pass_speed=ours, **sudden))
    for ours in (False, True)
    for n in (1, 20)
)

# %% tags=["remove-input"]
say(
    """Optimising at every sample takes {times:.0f} times the work of every twentieth, and changes
    the cost by less than 0.1%.""",
    times=(work["every 1"] / work["every 20"]).median(),
    holds=abs((often["cost"] / rare["cost"]).median() - 1) < 0.001,
)
say(
    """Could this test fail? As a control we raise the price of coal by half, just after one of the
    rare optimisations. With the speed handed down, frequent optimisation is then better: the cost
    is {our_quick:.4f} against {our_late:.4f}. With only a temperature handed down it does not help
    even then, at {quick:.4f} against {late:.4f}.""",
    our_quick=our_quick["cost"].median(),
    our_late=our_late["cost"].median(),
    quick=quick["cost"].median(),
    late=late["cost"].median(),
    holds=better(our_quick, our_late).all()
    and quick["cost"].median() > late["cost"].median(),
)

# %% [markdown]
# ## Two things that the search leaves open
#
# Neither is an error, but anyone who writes the controller must decide them.
#
# **What is $\Delta U$ in the paper's (17)?** It stands both for the move and for one step of the
# search. With one step per sample the two are the same. With many, the weight $b$ only shortens
# each step, and the search does not end at the minimum of (E1). We use the gradient of (E1)
# itself.
#
# **How fast does the step length decay?** The paper's (22) multiplies the *previous* length by
# $e^{-\omega i}$ at step $i$, so the decay compounds. We multiply the *first* length by it. Both
# are valid, and either stalls if $\omega$ is large.
#
# The [calibration page](05_calibration.ipynb) runs the loop with a single step, for which the
# decay plays no part, and with the search carried to its end.
