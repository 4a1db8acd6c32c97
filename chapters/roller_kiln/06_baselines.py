# %% [markdown]
# # Which parts of the method earn their place?
#
# The paper adds three things to a heat balance: a soft sensor, a swarm and a trend reward. It
# compares the whole with Model 1 only. Here we try simpler rivals, and switch the parts off in
# turn.
#
# | Rival | What it does |
# |---|---|
# | Persistence | Repeats the last measured temperature that it is allowed to see |
# | ARX | Regresses each half on both temperatures and all the sensor's other inputs |
# | Last reading held | Puts the latest outlet reading into the balance |
# | Blind sensor | Model 2, with the zone's own temperatures withheld from the sensor |
# | True outlet | Puts in the simulator's outlet: what a perfect sensor would give |

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months to judge on

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/06_baselines", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import INPUTS, ZONES, Balance, Study, gather, spread

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.plants.roller_kiln import Kiln
from gblib.plots import BLUE, subplots
from gblib.sweep import seeds, sweep

# %%
weights = [0, 1, 10]  # α = β, in K²
outside = [name for name in INPUTS if name not in ZONES]


def judge(study, free, step):
    scores = {f"free.{key}": value for key, value in study.score(free).items()}
    scores |= {f"step.{key}": value for key, value in study.score(step).items()}
    scores["free.trend"] = study.agreement(free)
    scores["step.trend"] = study.agreement(step)
    return scores


def one_month(month):
    study = Study(Kiln(), month)
    grey = Balance(study, study.estimate_outlet())
    balances = {
        "Model 1": Balance(study),
        "ARX": Balance(study, extra=INPUTS),
        "Last reading held": Balance(study, study.held["outlet"]),
        "Model 2": grey,
        "Blind sensor": Balance(study, study.estimate_outlet(inputs=outside)),
        "True outlet": Balance(study, study.held["true_outlet"]),
    }
    fits = {name: balance.least_squares() for name, balance in balances.items()}
    fits |= {f"Swarm, α = {weight}": grey.swarm(weight) for weight in weights}

    last = study.held[ZONES].shift().to_numpy()
    start = np.broadcast_to(last[study.test.start + 1], last.shape)
    scores = {"Persistence": judge(study, start, last)}
    for name, fit in fits.items():
        scores[name] = judge(study, fit.free_run(), fit.one_step())
        scores[name]["cost"] = fit.fitness(weight=1.0)
    return scores


results = gather(sweep(one_month, seeds(seed, runs)))

# %% [markdown]
# ## The sensor
#
# All the rivals are fitted by least squares on the same rows, so that only their information
# differs.

# %% tags=["hide-input"]
medians = results.median().unstack()
names = [name for name in results.columns.unique(0) if not name.startswith("Swarm")]
columns = {
    "free.upper.rmse": "Upper, free run",
    "free.lower.rmse": "Lower, free run",
    "step.upper.rmse": "Upper, one step",
    "step.lower.rmse": "Lower, one step",
}
shown = medians.loc[names, list(columns)].rename(columns=columns)
table(shown, "Median test RMSE (K).", spec=".2f")
upper = results.xs("free.upper.rmse", axis=1, level=1)
low, middle, high = upper[names].quantile([0.1, 0.5, 0.9]).to_numpy()
fig, ax = subplots(height=3.2)
ax.errorbar(
    middle, names, xerr=[middle - low, high - middle], fmt="o", color=BLUE, capsize=3
)
ax.set(xlabel="Upper RMSE in a free run (K)", xlim=(0, None))
ax.invert_yaxis()
figure(
    fig,
    "The upper half's error: median and spread over months.",
    alt="Persistence and Model 1 have large errors. The other five lie close together at about "
    "half that size.",
)
keys = ["persistence", "model1", "arx", "held", "model2", "blind", "true"]
for key, name in zip(keys, names, strict=True):
    glue(key, upper[name].median(), ".2f")

# %% tags=["remove-input"]
say(
    """
    Model 2 scores {model2} K, close to the {true} K of a perfect sensor. Blinding it to
    the zone's own temperatures gives {blind} K, so on this kiln little of its gain is a
    leak.

    But most of that gain needs no latent variables. ARX, which never sees an outlet
    reading, scores {arx} K, and Model 2 beats it in {beats_arx:.0%} of the months.
    Holding the last reading scores {held} K, though it needs the readings to keep
    coming. Model 1, at {model1} K, is an easy baseline to beat: persistence, which
    never moves from its start, scores {persistence} K.
    """,
    beats_arx=(upper["Model 2"] < upper["ARX"]).mean(),
)

# %% [markdown]
# ## The swarm and the trend reward
#
# Without the reward, the cost is a sum of squares and least squares finds its exact minimum.
# With it, the swarm can find a lower cost. Does that buy better trends on new data? We count the
# share of the test period's rises and falls that the prediction also makes. The verdict uses
# one-step predictions, since those are what the cost rewards.

# %%
on, off = results["Swarm, α = 1"], results["Swarm, α = 0"]
record("swarm", on["cost"] < results["Model 2", "cost"])
record("trend-index", on["step.trend"] > off["step.trend"])

# %% tags=["hide-input"]
names = ["Model 2", *(f"Swarm, α = {weight}" for weight in weights)]
shown = {
    "Cost at α = 1 (K²)": medians["cost"],
    "Trends right, one step": medians["step.trend"],
    "Trends right, free run": medians["free.trend"],
    "Upper RMSE, one step (K)": medians["step.upper.rmse"],
    "Upper RMSE, free run (K)": medians["free.upper.rmse"],
}
table(
    pd.DataFrame(shown).loc[names].rename({"Model 2": "Least squares"}),
    "Model 2 fitted four ways: medians over months.",
    spec=dict(zip(shown, [",.0f", ".1%", ".1%", ".2f", ".2f"], strict=True)),
)
compare("swarm", "trend-index")

# %% tags=["remove-input"]
say(
    """
    The swarm lowers the cost by {saving:.1%}, as it should: least squares was not
    aiming at the reward. On test data the reward changes the share of right trends by
    {points} percentage points. The effect is small, and a month can go either way.

    The share itself is {trend:.0%}, no better than a coin. A one-step prediction
    largely repeats the last move, and a temperature that has just been upset tends to
    move back. A heavier reward gets more trends right and pays for them in one-step
    error.
    """,
    saving=(1 - on["cost"] / results["Model 2", "cost"]).median(),
    points=spread(100 * (on["step.trend"] - off["step.trend"]), ".1f"),
    trend=on["step.trend"].median(),
)

# %% [markdown]
# On this kiln, then, the extra inputs bring the gain. Least squares would do as well as the swarm.
