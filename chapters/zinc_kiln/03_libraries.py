# %% [markdown]
# # Which libraries give a usable model?
#
# A sparse regression always returns something. Whether that something survives a free run depends
# on the terms that it was offered. The paper's (10) can be taken as a law for the solid alone, so
# we start there and try alternatives. The table at the foot of the page scores them all.
#
# Every model faces the same test, on which none was trained: a cold start, then a step of coal,
# then a step of speed.

# %% tags=["parameters"]
seed = 0  # fixes the training inputs
runs = 6  # training sets for each library of sensors

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/03_libraries", globals())

# %% tags=["hide-input"]
import dataclasses

import numpy as np
import pandas as pd
from _laws import SOLID_ALONE, THREE_PHASES, ZONE, fields, law, training
from _study import (
    INPUTS,
    KILN,
    SOLID,
    STATES,
    TERMS,
    THRESHOLDS,
    experiments,
    full_work,
    logged,
    sparse_work,
)

from gblib.book.page import compare, record, say, table
from gblib.plants.zinc_kiln import KELVIN, PHASES
from gblib.sparse import Derivative, Polynomial, Product, SimulationError, SparseModel
from gblib.sweep import seeds, sweep

# %%
kiln = KILN
test_inputs = np.repeat([[5.9, 10], [5.5, 10], [5.5, 7]], [16, 10, 11], axis=0)
test = logged(kiln, test_inputs)
results = {}  # by library: the zone's RMSE and the work, for each training set


def error(zone):
    return np.sqrt(np.mean((zone - test["zone"]) ** 2))


# %% [markdown]
# ## Laws along the kiln
#
# These models keep the grid and look for a law that holds at every point. The first sees only the
# solid, with the powers, sines and derivatives of the paper's (10). The second is the same
# without the second derivative, which acts as diffusion. The third sees all three phases, and is
# the model of the [previous page](02_reduction.ipynb).

# %%
laws = {
    "Solid alone, along the kiln": (
        ["solid"],
        [*SOLID_ALONE, Derivative("solid", 2)],
        0.01,
    ),
    "The same, without diffusion": (["solid"], SOLID_ALONE, 0.01),
    "Three phases, along the kiln": (PHASES, THREE_PHASES, 0.1),
}
record_of_kiln, trial, found = training(seeds(seed, 1)[0]), fields(test_inputs), []
for name, (states, terms, threshold) in laws.items():
    model = law(record_of_kiln, states, terms, threshold)
    try:
        zone = model.simulate(trial)["solid"][:, ZONE] - KELVIN
        results[name] = [(error(zone), sparse_work(model))]
    except SimulationError:
        results[name] = [(np.nan, np.nan)]
    found.append(model.coef_["solid"])

# %% tags=["hide-input"]
true = {
    "gas": 74.5 / 550,
    "solid": -77 / 550,
    "wall": 2.5 / 550,
    "gas^4": 5.04e-8 / 550,
    "solid^4": -10.26e-8 / 550,
    "wall^4": 5.22e-8 / 550,
    "speed solid_x": -1.0,
}
table(
    pd.DataFrame({"From Table 2": true, "Found": found[2]})
    .loc[list(true)]
    .rename_axis("Term"),
    "The solid's equation in the three-phase fit, beside the true one. A zero is a term that "
    "fell below the threshold.",
    spec=".3g",
)

# %% tags=["remove-input"]
say(
    """The fit to the solid alone has a diffusion coefficient of {diffusion:.0f} m²/ks. A negative
    one sharpens every ripple in place of smoothing it, and no simulation survives that.""",
    diffusion=found[0]["solid_xx"],
    holds=found[0]["solid_xx"] < 0,
    otherwise="The fit to the solid alone has a diffusion coefficient of {diffusion:.0f} m²/ks.",
)

# %% [markdown]
# ## Equations for a few sensors
#
# These models drop the grid and follow a handful of temperatures from one ks to the next. Each
# picks its threshold on a validation run.

# %%
few, outside = ["s10", "zone", "s60"], [*SOLID, "tail"]
no_gas = [
    Polynomial(1),
    Polynomial(2, INPUTS),
    *[Product(name, name) for name in outside],
    *[Product("speed", name) for name in SOLID],
]
libraries = {
    "3 solid sensors, all quadratic terms": (few, Polynomial(2)),
    "8 sensors, no inner gas, chosen terms": (outside, no_gas),
    "11 sensors, linear": (STATES, Polynomial(1)),
    "11 sensors, all quadratic terms": (STATES, Polynomial(2)),
    "The same, on a third of the data": (STATES, Polynomial(2)),
    "11 sensors, chosen terms (ours)": (STATES, TERMS),
}
options = {"threshold": THRESHOLDS, "discrete": True, "centre": True}


def one_run(each):
    (logs, validation), found = experiments(kiln, each), {}
    for name, (states, terms) in libraries.items():
        model = SparseModel(states, INPUTS, terms, **options)
        try:
            data = logs[:7] if "a third" in name else logs
            zone = model.fit(data, validation).simulate(test)["zone"]
            found[name] = error(zone), sparse_work(model)
        except SimulationError:
            found[name] = np.nan, np.nan
    return found


outcomes = sweep(one_run, seeds(seed, runs))
results |= {name: [found[name] for found in outcomes] for name in libraries}

# %% [markdown]
# ## A baseline that the paper leaves out
#
# The plainest way to make the full model cheaper needs no regression: use fewer cells.

# %%
for cells in (7, 14, 28):
    coarse = dataclasses.replace(kiln, cells=cells, max_step=1.0)
    zone = logged(coarse, test_inputs)["zone"]
    results[f"Full model on {cells} cells"] = [(error(zone), full_work(coarse))]

# %% tags=["hide-input"]
rows = {}
for name, outcomes in results.items():
    frame = pd.DataFrame(outcomes, columns=["rmse", "work"])
    stable = frame.dropna()
    rows[name] = {
        "Stable": f"{len(stable)} of {len(frame)}",
        "RMSE (K)": stable["rmse"].median(),
        "Saving": full_work(kiln) / stable["work"].median(),
    }
summary = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Model")
table(
    summary,
    "Free runs of the test, scored at the zone: medians over the stable fits. The saving is "
    "the full model's arithmetic over this model's.",
    spec={"RMSE (K)": ".1f", "Saving": ".3g"},
)
ours, blind = (
    np.array(results[name])[:, 0]
    for name in (
        "11 sensors, chosen terms (ours)",
        "8 sensors, no inner gas, chosen terms",
    )
)
record("own.gas-sensors", np.nan_to_num(blind, nan=np.inf) > ours)
compare()
rmse = summary["RMSE (K)"].fillna(np.inf)

# %% tags=["remove-input"]
best = np.nanmedian(ours)
say(
    """**The solid alone is not enough.** It is heated by gas that was warmed elsewhere and
    earlier. The laws that cannot see that gas diverge, or stray many times further than our sensor
    model, which is off by {ours:.1f} K.""",
    ours=best,
    holds=rmse.iloc[:2].min() > 5 * best,
)
say(
    """**Curvature matters.** A linear library is off by {linear:.0f} K, because radiation goes
    with the fourth power of the temperature.""",
    linear=rmse["11 sensors, linear"],
    holds=rmse["11 sensors, linear"] > 2 * best,
)
say(
    """**A few well-placed states beat a coarse grid.** The full model on 14 cells is off by
    {coarse:.0f} K, with more work than ours. The coarse grid, though, needs no training and stays
    sensible at any input.""",
    coarse=rmse["Full model on 14 cells"],
    holds=rmse["Full model on 14 cells"] > best
    and summary["Saving"]["Full model on 14 cells"]
    < summary["Saving"]["11 sensors, chosen terms (ours)"],
)

# %% [markdown]
# The gas temperatures that our sensor model learns from are free in a simulation. On a real kiln
# they would be hard to measure.
