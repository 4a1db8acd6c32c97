# %% [markdown]
# # Does the method work on measured data?
#
# The paper publishes no plant data, so we turn to a classic record of combustion: Box and
# Jenkins's gas furnace. Its gas feed was varied, and the CO₂ in the outlet was **measured** every
# 9 s. We ask whether a sparse model predicts it as well as an ordinary regression, with fewer
# terms.
#
# We fit on the first 150 samples and choose all settings on the next 50. The last 96 are held
# out.

# %% tags=["parameters"]
seed = 0  # fixes the resampling of the held-out errors
most_lags = 4  # past samples that a model may see

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/08_gas_furnace", globals())

# %% tags=["hide-input"]
import itertools

import numpy as np
import pandas as pd
from sklearn.base import clone

from gblib.book.page import compare, figure, record, say, table
from gblib.control import MPC
from gblib.datasets import gas_furnace
from gblib.plots import BLACK, BLUE, GREY, ORANGE, subplots
from gblib.sparse import Polynomial, SimulationError, SparseModel

# %% [markdown]
# The baseline is ARX: a linear regression on past outputs and inputs, with every term kept. The
# sparse model chooses among linear and quadratic terms. Each picks how many past samples to use
# by its free run on the validation samples. This is the sparse model's equation.

# %%
data = gas_furnace().set_axis(["gas", "CO2"], axis=1)


def part(start, stop, model):
    """Return these samples, preceded by those that start the model."""
    return data[start - max(model.lags.values()) - 1 : stop]


def best(degrees, thresholds):
    candidates, lags = [], range(most_lags + 1)
    for degree, past_co2, past_gas in itertools.product(degrees, lags, lags):
        model = SparseModel(
            ["CO2"],
            ["gas"],
            Polynomial(degree),
            threshold=thresholds,
            discrete=True,
            lags={"CO2": past_co2, "gas": past_gas},
            centre=True,
        )
        try:
            model.fit(data[:150], part(150, 200, model))
        except SimulationError:
            continue  # it diverged on the validation samples
        candidates.append((model.rmse(part(150, 200, model))["CO2"], model))
    return min(candidates, key=lambda pair: round(pair[0], 9))[1]


models = {"ARX": best([1], 0), "Sparse": best([1, 2], [0.03, 0.1, 0.2, 0.3, 0.5])}
longest = dict.fromkeys(data, most_lags)
models["ARX, every lag"] = clone(models["ARX"]).set_params(lags=longest).fit(data[:150])
print(models["Sparse"].equations(3)[0])

# %% [markdown]
# On the held-out samples we score each model in two ways: in a free run, and one step ahead from
# the latest readings.


# %% tags=["hide-input"]
def one_step(model, samples):
    steps = [model.step(model.state(data[:k]), [data["gas"][k - 1]]) for k in samples]
    return np.array(steps)[:, 0]


def rmse(guess):
    return np.sqrt(np.mean((guess - data["CO2"][200:]) ** 2))


held_out, free_runs, rows = range(200, len(data)), {}, {}
for name, model in models.items():
    free_runs[name] = model.simulate(part(200, None, model))["CO2"].loc[200:]
    terms = np.count_nonzero(model.coef_)
    rows[name] = terms, rmse(free_runs[name]), rmse(one_step(model, held_out))
rows["No model"] = 0, rmse(data["CO2"][:150].mean()), rmse(data["CO2"].shift()[200:])
scores = pd.DataFrame(rows.values(), list(rows), ["Terms", "Free run", "One step"])
sparse, arx = scores.loc["Sparse"], scores.loc["ARX"]
record(
    "own.furnace",
    sparse["Terms"] < arx["Terms"] and sparse["Free run"] <= 1.05 * arx["Free run"],
)

table(
    scores,
    "Held-out RMSE, in per cent CO₂. With no model, we guess the training mean in a free run "
    "and the last reading one step ahead.",
    spec=".2f",
)
minutes = data.index.to_series() * 9 / 60
fig, (top, bottom) = subplots(2, height=4.8, sharex=True, height_ratios=[2, 1])
top.plot(minutes, data["CO2"], color=BLACK, lw=1.1, label="measured")
for (name, run), colour, style in zip(
    free_runs.items(), (ORANGE, BLUE), ("-", "--"), strict=False
):
    top.plot(minutes[200:], run, color=colour, ls=style, label=name)
top.set(ylabel="CO₂ (%)", ylim=(43, 64))
top.legend(ncols=3, loc="upper left")
bottom.plot(minutes, data["gas"], color=BLACK, lw=1.1)
bottom.set(xlabel="Time (min)", ylabel="Gas rate (coded)")
for ax in (top, bottom):
    ax.axvspan(minutes[150], minutes[200], color=GREY, alpha=0.15, lw=0)
figure(
    fig,
    "The measured record, with free runs over the held-out part. Validation samples are shaded.",
    alt="Both models follow the held-out CO2 at first. Near the end the measurements rise "
    "above both.",
)
compare()

# %% tags=["hide-input"]
misses = [
    (free_runs[name] - data["CO2"][200:]).to_numpy() for name in ("Sparse", "ARX")
]
stretches = (np.array(misses) ** 2).reshape(2, 8, 12).mean(axis=2)
draws = np.random.default_rng(seed).integers(8, size=(4000, 8))
low, high = np.percentile(
    np.subtract(*np.sqrt(stretches[:, draws].mean(axis=2))), [2.5, 97.5]
)

# %% tags=["remove-input"]
say(
    """With {terms} terms to ARX's {arx_terms}, the sparse model scores {sparse:.2f} against
    {arx:.2f} in a free run. Resampling the held-out part in eight stretches puts the difference
    between {low:.2f} and {high:.2f} (95% interval). What sparsity bought here is a shorter equation,
    at about the same accuracy.""",
    terms=int(sparse["Terms"]),
    arx_terms=int(arx["Terms"]),
    sparse=sparse["Free run"],
    arx=arx["Free run"],
    low=low,
    high=high,
    holds=sparse["Terms"] < arx["Terms"]
    and abs(sparse["Free run"] / arx["Free run"] - 1) < 0.1,
)

# %% [markdown]
# ## Control, in simulation
#
# We cannot act on a furnace that ran decades ago, so what follows is a **simulation**. The larger
# ARX model plays the plant, disturbed by its own held-out one-step errors. MPC predicts with the
# sparse model, and looks further ahead than the furnace's delay.

# %%
plant, model = models["ARX, every lag"], models["Sparse"]
upsets = data["CO2"][200:].to_numpy() - one_step(plant, held_out)
setpoint = np.where(np.arange(len(upsets)) < 30, 53.0, 55.0)


def control(correction):
    state, log = plant.state(data[:200]), []
    mpc = MPC(
        model,
        1.0,
        state=model.state(data[:200]),
        inputs=[data["gas"][199]],
        horizon=10,
        moves=3,
        limits={"gas": (-2.5, 2.5)},
        max_move=0.5,
        correction=correction,
    )
    for target, upset in zip(setpoint, upsets, strict=True):
        move = mpc.step({"CO2": target}, {"CO2": state[0]})
        log.append((state[0], move.inputs[0]))
        state = plant.step(state, move.inputs)
        state[0] += upset
    return pd.DataFrame(log, columns=["CO2", "gas"])


loops = {"with correction": control(1.0), "model alone": control(0.0)}

# %% tags=["hide-input"]
tracking = {}
fig, (top, bottom) = subplots(2, height=4.6, sharex=True, height_ratios=[2, 1])
time = np.arange(len(upsets)) * 9 / 60
for (name, log), key in zip(loops.items(), ("closed", "open"), strict=True):
    top.plot(time, log["CO2"], label=name)
    bottom.plot(time, log["gas"], drawstyle="steps-post")
    tracking[key] = np.sqrt(((log["CO2"] - setpoint) ** 2).mean())
top.plot(
    time,
    setpoint,
    color=BLACK,
    ls=":",
    lw=1.2,
    drawstyle="steps-post",
    label="setpoint",
)
top.set_ylabel("CO₂ (%)")
top.legend()
bottom.set(xlabel="Time (min)", ylabel="Gas rate (coded)")
figure(
    fig,
    "Simulated control of a model fitted to the furnace. Compare how far the two runs stray "
    "from the dotted setpoint.",
    alt="The CO2 follows a step of its setpoint. Disturbances push it away with or without "
    "the correction.",
)

# %% tags=["remove-input"]
say(
    """The tracking RMSE is {closed:.2f} with the correction and {open:.2f} without. Feedback gains
    little here. It answers a lasting upset, but a brief one has passed before the delayed move
    arrives, and the move then overshoots.""",
    **tracking,
    holds=tracking["closed"] > 0.75 * tracking["open"],
)
