# %% [markdown]
# # Can a sparse model stand in for the kiln?
#
# A controller tries many futures before each move, so it needs a cheap model. The paper gets one
# by running the full model, logging the results and fitting simple equations to the log. It
# claims that this **reduced model** is both faithful and much cheaper. We test each half. The
# [lesson](00_lesson.ipynb) teaches the fitting itself.

# %% tags=["parameters"]
seed = 0  # fixes the training inputs
runs = 20  # training sets to judge on
step = 0.05  # size of the input steps in Figure 8, as a share

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/02_reduction", globals())

# %% tags=["hide-input"]
import contextlib

import numpy as np
import pandas as pd
from _laws import GRID, ZONE, fields, law, training
from _sketches import identification
from _study import KILN, NOMINAL, full_work, logged, reduced, sparse_work
from sklearn.linear_model import Lasso

from gblib.book.page import compare, figure, record, say, table
from gblib.plants.zinc_kiln import KELVIN
from gblib.plots import BLACK, BLUE, GREY, ORANGE, RED, subplots
from gblib.sparse import STLSQ, SimulationError
from gblib.sweep import seeds, sweep

cases, nominal, steady = seeds(seed, runs), np.array(NOMINAL), KILN.steady(NOMINAL)
places = {"10 m": "s10", "40 m": "zone", "60 m": "s60"}
points = np.searchsorted(GRID, [10, 40, 60])
cold = fields(np.tile(nominal, (41, 1)))
stepped = {
    (name, sign): fields(
        np.tile(nominal * (1 + sign * step * way), (21, 1)), start=steady
    )
    for name, way in zip(("coal", "speed"), np.eye(2), strict=True)
    for sign in (1, -1)
}
full = cold["solid"] - KELVIN
settled = KILN.at(steady, "solid", GRID) - KELVIN


def examine(model):
    """Run a model free through the tests of Figures 6 to 8, and score it."""
    run = model.simulate(cold)["solid"] - KELVIN
    state = np.tile(
        model.state({k: v[:1] for k, v in stepped["coal", 1].items()}), (4, 1)
    )
    inputs = np.array(
        [[test["coal"][0], test["speed"][0]] for test in stepped.values()]
    )
    states = [state]
    for _ in range(20):
        states.append(model.step(states[-1], inputs, 1.0))
    zones = np.array(states)[:, :, len(GRID) + ZONE] - KELVIN
    miss = (run - full)[:31, points]
    return {
        "run": run,
        "zones": zones,
        "steady": np.abs(run[-1] - settled).max() / np.ptp(settled),
        "transient": (
            np.sqrt((miss**2).mean(0)) / np.ptp(full[:31, points], axis=0)
        ).max(),
        "mape": np.abs(miss / full[:31, points]).mean(),
        "steps": (np.sign(zones[-1] - zones[0]) == [1, -1, -1, 1]).all(),
        "work": sparse_work(model) / full_work(KILN),
    }


models = sweep(lambda each: law(training(each)), cases)
found = pd.DataFrame(sweep(examine, models))

# %% tags=["remove-input"]
say(
    """**What came out.** A reduced model of the paper's kind is faithful: it follows a cold start
    to {transient_error:.2%} of the range. It is not cheaper than our full model: as we integrate
    the two, it needs up to {more_work:.0f} times the arithmetic. A model of our own, which follows only eleven
    temperatures, is at the foot of the page.""",
    transient_error=found["transient"].median(),
    more_work=found["work"].median(),
    holds=found["transient"].median() <= 0.02 and found["work"].median() > 1,
)

# %% [markdown]
# ## From a log to an equation
#
# The paper looks for one law that holds at every point along the kiln. It writes down many terms
# that might matter, and evaluates each on the log to form one column of a **library** $\Theta$.
# It then asks for
#
# $$ \partial_t T \approx \Theta\,\xi, \tag{E1} $$
#
# with most of the coefficients $\xi$ zero. This is the paper's (11), after [Brunton et al.
# (2016)](../references.md).

# %% tags=["hide-input"]
figure(
    identification(),
    "Sparse identification. Only the dark columns of the library keep a coefficient. Our "
    "diagram for the paper's Figure 4.",
    alt="A column of logged rates equals a wide matrix of candidate terms times a column of "
    "coefficients, of which only three are not zero.",
)

# %% [markdown]
# The paper prints neither its library nor the equation that it found. Its (10) lists the
# position, powers, sines, cosines and spatial derivatives of the temperature. We offer such terms
# for all three phases, and add the shape of the flame. Our powers are the first and the fourth,
# because we know the physics. That help is one reason why the verdicts below are at best
# *calibrated*. The [next page](03_libraries.ipynb) tries the solid alone.
#
# Each model learns from one run of the full model through eight random settings of the inputs.
# This is the solid's equation from the first run, in kelvin and ks. The suffix `_x` marks a
# derivative along the kiln.

# %%
model = law(training(cases[0]))  # a SparseModel, set up in _laws.py
print(model.equations(3)[1].replace(" + ", "\n    + ").replace(" - ", "\n    - "))

# %% tags=["remove-input"]
kept = set(model.coef_.index[model.coef_["solid"] != 0])
say(
    """The solid's equation keeps {kept} of the {offered} terms on offer. They are the convection
    from the gas, the radiation, and the transport of the solid. Every sine and cosine has gone.""",
    kept=len(kept),
    offered=len(model.coef_),
    holds=kept == {"gas", "solid", "gas^4", "solid^4", "wall^4", "speed solid_x"},
)

# %% [markdown]
# ## Figure 6: the steady profile
#
# We run each reduced model from cold, at constant inputs that no training run held, until it
# settles. These are **free runs**: the model sees the inputs and is never corrected.

# %% tags=["hide-input"]
record("reduced.steady", found["steady"] <= 0.02)
fig, (ax, gap) = subplots(2, height=4.6, sharex=True, height_ratios=[2, 1])
ax.plot(GRID, settled, color=BLACK, label="full")
ax.plot(GRID, found["run"][0][-1], color=ORANGE, ls="--", label="reduced")
ax.set_ylabel("Solid (°C)")
ax.legend()
for run in found["run"]:
    gap.plot(GRID, run[-1] - settled, color=ORANGE, ls="-", lw=0.7, alpha=0.6)
gap.set(xlabel="Distance from the tail (m)", ylabel="Error (K)")
figure(
    fig,
    "Figure 6, from our run. Look for a gap between the two profiles. The lower panel "
    "magnifies it, with a line for each training set.",
    alt="The full and reduced solid profiles overlap. Their difference is a few kelvin.",
)

# %% [markdown]
# ## Figure 7: warming up
#
# The same free runs show the way to the steady state. We score the first 30 ks, while the kiln
# still changes.

# %% tags=["hide-input"]
record("reduced.transient", found["transient"] <= 0.02)
fig, ax = subplots()
for words, point, colour in zip(places, points, (BLUE, RED, GREY), strict=True):
    ax.plot(full[:31, point], color=colour, ls="-")
    ax.plot(found["run"][0][:31, point], "o", color=colour, mfc="white", ms=4)
    ax.annotate(words, (30, full[30, point]), (-30, -16), textcoords="offset points")
ax.set(xlabel="Time from lighting (ks)", ylabel="Solid (°C)")
figure(
    fig,
    "Figure 7, from our run. A faithful reduced model (circles) stays on the full one (lines).",
    alt="At 10, 40 and 60 m the solid warms and levels off. The circles lie on the lines.",
)

# %% [markdown]
# ## Figure 8: steps of the inputs
#
# Operators know that more coal, or a slower solid, makes the zone hotter. We step each input up
# and down from the steady state.

# %% tags=["hide-input"]
true = np.array([test["solid"][:, ZONE] for test in stepped.values()]).T - KELVIN
expected = (np.sign(true[-1] - true[0]) == [1, -1, -1, 1]).all()
record("reduced.steps", found["steps"] & expected)
fig, axes = subplots(2, height=5, sharex=True)
for (name, sign), line, dots in zip(stepped, true.T, found["zones"][0].T, strict=True):
    ax, colour = axes[int(sign < 0)], RED if name == "coal" else BLUE
    ax.plot(line, color=colour, ls="-")
    ax.plot(dots, "o", color=colour, mfc="white", ms=4)
    shift = (-40, -17 if line[-1] > line[0] else 9)
    ax.annotate(name, (20, line[-1]), shift, textcoords="offset points")
    ax.set(title=f"Step of {sign * step:+.0%}".replace("-", "−"), ylabel="Zone (°C)")
axes[1].set(xlabel="Time from the step (ks)", xticks=range(0, 21, 5))
figure(
    fig,
    "Figure 8, from our run. Check that the reduced model (circles) goes the same way as the "
    "full one (lines) after each step.",
    alt="More coal heats the zone and a faster solid cools it. Steps down do the opposite. "
    "Both models agree.",
)

# %% [markdown]
# ## Could these checks have failed?
#
# As a control we break the training data: the logged inputs run backwards, so that they no longer
# belong to the temperatures. We also halve and double the threshold, which the paper does not
# give. MAPE is the paper's (27), the mean of the absolute error over the true value, taken on the
# temperatures of Figure 7 in °C.

# %% tags=["hide-input"]
broken = training(cases[0])
broken |= {name: broken[name][::-1] for name in ("coal", "speed")}
others = {
    "Half the threshold": law(training(cases[0]), threshold=0.05),
    "Twice the threshold": law(training(cases[0]), threshold=0.2),
    "Control: wrong inputs": law(broken),
}
formats = {"Steady error": ".2%", "Warm-up error": ".2%", "MAPE": ".2%", "Work": ".1f"}
keys = ["steady", "transient", "mape", "work"]
checks = pd.DataFrame(np.nan, list(others), keys)
for name, other in others.items():
    with contextlib.suppress(SimulationError):
        checks.loc[name] = pd.Series(examine(other))[keys].astype(float)
rows = pd.concat([found[keys].median().to_frame("Median of the runs").T, checks[keys]])
table(
    rows.astype(float).set_axis(list(formats), axis=1),
    "Errors are shares of the range, and our bar is 2%. Work is a multiple of the full model's. "
    "A dash marks a model whose free run diverged.",
    spec=formats,
)

# %% tags=["remove-input"]
errors = checks[["steady", "transient"]].fillna(np.inf)
say(
    """The model with the wrong inputs fails both tests, so the checks can fail. The threshold
    turns neither verdict. The paper gives no number for these claims, so the bars are ours.""",
    holds=(errors.iloc[2] > 0.02).all() and (errors.iloc[:2] <= 0.02).all(axis=None),
)

# %% [markdown]
# ## Is it cheaper?
#
# Seconds depend on the computer, so we count multiplications per ks simulated. Our bar is a tenth
# of the full model's. The count favours the full model, for which it covers only the linear solves.

# %% tags=["hide-input"]
record("reduced.faster", found["work"] <= 0.1)
compare("reduced.*")

# %% tags=["remove-input"]
say(
    """The reduced model has found the full model again, on the same grid. It takes short explicit
    steps where our full model takes long implicit ones, and so it needs up to {more_work:.0f} times
    *more* arithmetic. That excess comes from our integrators and not from the paper's method. With
    the same integrator, two such similar sets of equations would cost about the same, which still
    misses the bar. This verdict rests on how lean our full model is. It would turn against a
    full model {turns:.0f} times as costly as ours, and the paper names a general-purpose
    simulation package that may well be that costly.""",
    turns=10 * found["work"].median(),
    holds=found["work"].median() > 1,
)

# %% [markdown]
# ## Our own reduction: eleven temperatures
#
# A real saving needs fewer states. Our **sensor model** drops the grid. It follows the solid
# every 10 m and the gas at four places, and predicts their change over 1 ks from their values,
# their squares and the inputs. The same algorithm fits it, and a separate run picks the
# threshold. It is the model with which our controllers predict.

# %% tags=["hide-input"]
small = sweep(lambda each: reduced(KILN, each), cases)
log = logged(KILN, np.tile(nominal, (31, 1)))
truth = log[list(places.values())]
misses = [((m.simulate(log)[truth.columns] - truth) ** 2).mean() ** 0.5 for m in small]
small_error = (pd.DataFrame(misses) / (truth.max() - truth.min())).max(axis=1)
savings = full_work(KILN) / np.array([sparse_work(m) for m in small])
record("own.sensor-model", (small_error <= 0.02) & (savings >= 10))
compare("own.*")

# %% tags=["remove-input"]
say(
    """It follows the cold start to {small_error:.2%} of the range, with {saving:.0f} times less
    arithmetic than the full model. It is small but hardly sparse: the first one keeps {small_kept}
    of its {small_offered} coefficients, because the gas crosses a third of the kiln in one step and
    so ties all the sensors together.""",
    small_error=small_error.median(),
    saving=np.median(savings),
    small_kept=int(np.count_nonzero(small[0].coef_)),
    small_offered=small[0].coef_.size,
    holds=np.count_nonzero(small[0].coef_) > small[0].coef_.size / 3,
)

# %% [markdown]
# ## Thresholding or the lasso?
#
# The paper's (12) states the fit as a lasso, which penalises the size of the coefficients. Its
# Algorithm 1 drops small coefficients and refits the rest. We follow the algorithm. Here are both
# on a problem with two true terms among six.

# %% tags=["hide-input"]
rng = np.random.default_rng(seed)
library, truth = rng.normal(size=(200, 6)), np.array([2.0, 0, 0, -1.0, 0, 0])
target = library @ truth + 0.1 * rng.normal(size=200)
fits = {
    "True": truth,
    "Algorithm 1": STLSQ(threshold=0.1).fit(library, target).coef_,
    "Lasso": Lasso(alpha=0.1, fit_intercept=False).fit(library, target).coef_,
}
table(
    pd.DataFrame(fits, index=list("abcdef")).T,
    "Coefficients of six terms. Compare the sizes of the two that are kept.",
    spec=".2f",
)

# %% tags=["remove-input"]
say(
    "Both pick the right terms, but the lasso also shrinks them.",
    holds=all(((fit != 0) == (truth != 0)).all() for fit in fits.values())
    and np.abs(fits["Lasso"]).sum() < np.abs(fits["Algorithm 1"]).sum(),
)
