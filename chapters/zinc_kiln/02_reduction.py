# %% [markdown]
# # Can a sparse model stand in for the kiln?
#
# A controller tries many futures before each move, so it needs a cheap model. The paper gets one
# by running the full model, logging the results and fitting simple equations to the log.
#
# ## Many candidates, few survivors
#
# Write down every term that might matter: temperatures, their squares, products with the inputs.
# Evaluate them on the log, one column each, to form a **library** $\Theta$. Then ask for
#
# $$
# \text{change of } x \approx \Theta(x, u)\,\xi
# $$
#
# with most entries of $\xi$ zero. This is the paper's (11), after [Brunton et al. (2016)](../references.md). Its
# Algorithm 1, sequentially thresholded least squares, has three steps.
#
# 1. Fit $\xi$ by least squares.
# 2. Drop every term whose coefficient is below a threshold.
# 3. Refit the rest, and repeat until nothing drops.
#
# We scale each column first, so that the choice does not depend on units. Here the algorithm
# finds two true terms among six, beside the lasso that the paper's (12) writes down.

# %% tags=["parameters"]
seed = 0  # fixes the training inputs
runs = 20  # training sets to judge on
step = 0.05  # size of the input steps in Figure 8, as a share

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/02_reduction", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import (
    INPUTS,
    SOLID,
    STATES,
    THRESHOLDS,
    experiments,
    full_work,
    logged,
    sensors,
    sparse_work,
)
from sklearn.linear_model import Lasso

from gblib.book.page import compare, erratum, figure, record, say, table
from gblib.plants.zinc_kiln import KELVIN, Kiln
from gblib.plots import BLACK, BLUE, GREY, ORANGE, RED, subplots
from gblib.sparse import STLSQ, Polynomial, Product, SparseModel
from gblib.sweep import seeds, sweep

# %%
rng = np.random.default_rng(seed)
library, truth = rng.normal(size=(200, 6)), np.array([2.0, 0, 0, -1.0, 0, 0])
target = library @ truth + 0.1 * rng.normal(size=200)
fits = {
    "True": truth,
    "Algorithm 1": STLSQ(threshold=0.1).fit(library, target).coef_,
    "Lasso": Lasso(alpha=0.1, fit_intercept=False).fit(library, target).coef_,
}

# %% tags=["hide-input"]
table(
    pd.DataFrame(fits, index=list("abcdef")).T, "Coefficients of six terms.", spec=".2f"
)


def objective(xi):
    return ((target - library @ xi) ** 2).mean() / 2 + 0.1 * np.abs(xi).sum()


erratum("lasso", objective(fits["Algorithm 1"]) > 1.01 * objective(fits["Lasso"]))

# %% [markdown]
# Both pick the right terms, but the lasso also shrinks them. They are different estimators.
#
# ## A reduced kiln
#
# The paper prints neither its library nor the equation it found. Ours follows eleven
# temperatures: the solid every 10 m, and the gas at four places. It predicts their change over
# 1 ks. The [next page](03_libraries.ipynb) shows why we chose it.
#
# The training data are ten runs of the full model from cold, under random steps of both inputs. A
# further run picks the threshold: the sparsest model whose **free run** is within 5% of the best.

# %%
kiln = Kiln()
terms = [
    Polynomial(1),  # a constant, each temperature and each input
    *[Product(name, name) for name in STATES],  # curvature, for radiation
    *[Product("speed", name) for name in SOLID],  # transport of the solid
    Polynomial(2, INPUTS),
]


def fit(seed):
    training, validation = experiments(kiln, seed)
    options = {"threshold": THRESHOLDS, "discrete": True, "centre": True}
    return SparseModel(STATES, INPUTS, terms, **options).fit(training, validation)


models = sweep(fit, seeds(seed, runs))
model = models[0]

# %% tags=["hide-input"]
selection = model.selection_.rename_axis("Threshold").reset_index()
selection["error"] = [
    f"{e:.2%}" if np.isfinite(e) else "diverges" for e in selection["error"]
]
selection.columns = ["Threshold", "Terms kept", "Validation error"]
table(
    selection, "Choosing the first model's threshold. Errors are shares of the range."
)

# %% tags=["remove-input"]
say(
    """
    The threshold {threshold} keeps {kept} of {offered} coefficients. That is not very
    sparse, because the gas crosses a third of the kiln in one step and ties the sensors
    together. The saving comes from having few states. `model.equations()` prints them
    all.
    """,
    threshold=model.threshold_,
    kept=int(np.count_nonzero(model.coef_)),
    offered=model.coef_.size,
)

# %% [markdown]
# ## Figure 6: the steady profile
#
# We run each reduced model from cold at constant inputs until it settles. No training run held
# these inputs. To draw the profile between the sensors, a second regression maps the eleven
# temperatures to all 70 cells. It is fitted to one more random run.

# %%
nominal = np.array([5.896, 10.0])
cold = logged(kiln, np.tile(nominal, (61, 1)))
free_runs = [each.simulate(cold) for each in models]

inputs = np.repeat(rng.uniform([4.8, 5], [7, 11], (20, 2)), 10, axis=0)
fields = kiln.simulate(kiln.rest(), inputs, 1.0)
read_out = STLSQ(0.001).fit(sensors(kiln, fields), fields[:, 1] - KELVIN)
profiles = read_out.predict(np.array([run.iloc[-1] for run in free_runs]))

steady = kiln.steady(nominal)
full = steady[1] - KELVIN
steady_error = np.abs(profiles - full).max(axis=1) / np.ptp(full)
record("reduced.steady", steady_error <= 0.02)

# %% tags=["hide-input"]
fig, (ax, gap) = subplots(2, height=4.6, sharex=True, height_ratios=[2, 1])
ax.plot(kiln.positions, full, color=BLACK, label="full")
ax.plot(kiln.positions, profiles[0], color=ORANGE, ls="--", label="reduced")
ax.set_ylabel("Solid (°C)")
ax.legend()
gap.plot(kiln.positions, (profiles - full).T, color=ORANGE, ls="-", lw=0.7, alpha=0.6)
gap.set(xlabel="Distance from the tail (m)", ylabel="Error (K)")
figure(
    fig,
    "Figure 6, from our run. The lower panel has a line for each training set.",
    alt="The full and reduced solid profiles overlap. Their difference is a few kelvin.",
)

# %% tags=["remove-input"]
say(
    """
    The worst point is typically off by {steady_error:.2%} of the profile's range.
    """,
    steady_error=np.median(steady_error),
)

# %% [markdown]
# ## Figure 7: warming up
#
# The same free runs show the transient. We score the first 30 ks, while the kiln still changes.

# %%
places = {"s10": "10 m", "zone": "40 m", "s60": "60 m"}
true = cold.loc[:30, list(places)]
errors = [((run.loc[:30, list(places)] - true) ** 2).mean() ** 0.5 for run in free_runs]
transient_error = (pd.DataFrame(errors) / (true.max() - true.min())).max(axis=1)
record("reduced.transient", transient_error <= 0.02)

# %% tags=["hide-input"]
fig, ax = subplots()
for (name, words), colour in zip(places.items(), (BLUE, RED, GREY), strict=True):
    ax.plot(true[name], color=colour, ls="-")
    ax.plot(free_runs[0].loc[:30, name], "o", color=colour, mfc="white", ms=4)
    ax.annotate(
        words, (30, true[name].iloc[-1]), (-30, -16), textcoords="offset points"
    )
ax.set(xlabel="Time from lighting (ks)", ylabel="Solid (°C)")
figure(
    fig,
    "Figure 7, from our run. Lines are the full model and circles the reduced one.",
    alt="At 10, 40 and 60 m the solid warms and levels off. The circles lie on the lines.",
)

# %% tags=["remove-input"]
say(
    """
    The RMSE at the worst of the three places is typically {transient_error:.2%} of its
    range.
    """,
    transient_error=transient_error.median(),
)

# %% [markdown]
# ## Figure 8: steps of the inputs
#
# Operators know that more coal, or a slower solid, makes the zone hotter. We step each input up
# and down from the steady state.

# %%
responses, right_way = {}, np.ones(runs, dtype=bool)
for name, direction, heats in (("coal", [1, 0], 1), ("speed", [0, 1], -1)):
    for sign in (1, -1):
        inputs = np.tile(nominal * (1 + sign * step * np.array(direction)), (31, 1))
        run = logged(kiln, inputs, start=steady)
        curves = np.array([run["zone"], *(m.simulate(run)["zone"] for m in models)])
        agrees = np.sign(curves[:, -1] - curves[:, 0]) == sign * heats
        right_way &= agrees[0] & agrees[1:]
        responses[name, sign] = curves
record("reduced.steps", right_way)

# %% tags=["hide-input"]
fig, axes = subplots(2, height=5, sharex=True)
for (name, sign), curves in responses.items():
    ax, colour = axes[int(sign < 0)], RED if name == "coal" else BLUE
    ax.plot(curves[0], color=colour, ls="-")
    ax.plot(curves[1], "o", color=colour, mfc="white", ms=4)
    shift = (-40, -17 if curves[0, -1] > curves[0, 0] else 9)
    ax.annotate(name, (30, curves[0, -1]), shift, textcoords="offset points")
    ax.set(title=f"Step of {sign * step:+.0%}".replace("-", "−"), ylabel="Zone (°C)")
axes[1].set_xlabel("Time from the step (ks)")
figure(
    fig,
    "Figure 8, from our run. Lines are the full model and circles the reduced one.",
    alt="More coal heats the zone and a faster solid cools it. Steps down do the opposite. "
    "Both models agree.",
)

# %% [markdown]
# ## What it saves
#
# Seconds depend on the computer, so we count multiplications per ks simulated. For the full model
# we count only its linear solves, which understates its work.

# %%
work = np.array([sparse_work(each) for each in models])
record("reduced.faster", work <= full_work(kiln) / 10)
compare()

# %% tags=["remove-input"]
say(
    """
    The reduced model needs {saving:.0f} times less arithmetic. In Python the gain in
    time is smaller, because calling a function costs more than these few sums. The
    paper gives no number for any of these claims, so the 2% and the tenth are our own
    bars, fixed beforehand.
    """,
    saving=full_work(kiln) / np.median(work),
)
