# %% [markdown]
# # Which libraries give a usable model?
#
# A sparse regression always returns something. Whether that something survives a free run depends
# on what it was offered. The paper's (10) suggests a partial differential equation for the solid
# alone, so we start there and try alternatives.
#
# Every model faces the same test, which none was trained on: a cold start, then a step of coal,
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
from _study import (
    INPUTS,
    SOLID,
    STATES,
    TERMS,
    THRESHOLDS,
    experiments,
    full_work,
    logged,
    sparse_work,
)

from gblib.book.page import record, say, table
from gblib.plants.zinc_kiln import PHASES, Kiln
from gblib.sparse import (
    Custom,
    Derivative,
    Polynomial,
    Product,
    SimulationError,
    SparseModel,
    Trigonometric,
)
from gblib.sweep import seeds, sweep

# %%
kiln = Kiln()
test_inputs = np.repeat([[5.9, 10], [5.5, 10], [5.5, 7]], [16, 10, 11], axis=0)
test = logged(kiln, test_inputs)
results = {}  # by library: the zone's RMSE and the work, for each training set


def error(zone):
    return np.sqrt(np.mean((zone - test["zone"]) ** 2))


# %% [markdown]
# ## Equations along the kiln
#
# These models keep the grid and look for a law that holds at every point. They learn from whole
# temperature fields, logged every 0.05 ks. The first sees only the solid, with the polynomial,
# trigonometric and derivative terms of (10), and the second drops its second derivative. The third sees all three phases and is offered the
# physics: fourth powers, transport and the shape of the flame.

# %% tags=["hide-input"]
grid = np.linspace(0, kiln.length, kiln.cells + 1)


def fields(inputs, dt):
    states = kiln.simulate(kiln.rest(), inputs, dt)
    run = {phase: kiln.at(states, phase, grid) for phase in PHASES}
    held = dict(zip(INPUTS, inputs.T, strict=True))
    return run | {"t": dt * np.arange(len(inputs))} | held


# %%
def flame(v):
    z = v["position"]
    return v["coal"] * (kiln.unburnt(z + 0.5) - kiln.unburnt(z - 0.5))


transport = Product("speed", Derivative("solid", flow=1))
solid_alone = [
    Product(Polynomial(3, ["solid", "position"]), Polynomial(1, ["coal"])),
    Trigonometric(["solid"], [0.005]),
    transport,
]
diffusing = [*solid_alone, Derivative("solid", 2)]
exchange = [Polynomial(1, PHASES), *[Product(*[phase] * 4) for phase in PHASES]]
physics = [*exchange, transport, Derivative("gas", flow=-1), Custom("flame", flame)]
laws = {
    "Solid alone, along the kiln": (["solid"], diffusing, {"solid": 0}),
    "The same, without diffusion": (["solid"], solid_alone, {"solid": 0}),
    "Three phases, along the kiln": (PHASES, physics, {"solid": 0, "gas": -1}),
}

# %% [markdown]
# Each is fitted to one run with eight settings of the inputs, and then runs free through the test.

# %%
rng = np.random.default_rng(seed)
levels = rng.uniform([4.8, 5], [7, 11], (8, 2))
training, trial = fields(np.repeat(levels, 70, axis=0), 0.05), fields(test_inputs, 1.0)
found = {}
for name, (states, terms, inlets) in laws.items():
    model = SparseModel(
        states, INPUTS, terms, threshold=0.01, time="t", grid=grid, held=inlets
    ).fit(training)
    try:
        zone = model.simulate(trial)["solid"][:, grid == kiln.zone_position][:, 0]
        results[name] = [(error(zone - 273.15), sparse_work(model))]
    except SimulationError:
        results[name] = [(np.nan, np.nan)]
    found |= model.coef_["solid"].to_dict()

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
    pd.DataFrame({"From Table 2": true, "Found": found})
    .loc[list(true)]
    .rename_axis("Term"),
    "The solid's equation in the three-phase fit, beside the true one.",
    spec=".3g",
)

# %% tags=["remove-input"]
say(
    """
    Offered the physics, the regression finds it, apart from the wall's small
    convection. The fit to the solid alone has a diffusion coefficient of
    {diffusion:.0f} m²/ks. A negative one sharpens every ripple, and no simulation
    survives that.
    """,
    diffusion=found["solid_xx"],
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
    (training, validation), found = experiments(kiln, each), {}
    for name, (states, terms) in libraries.items():
        model = SparseModel(states, INPUTS, terms, **options)
        try:
            data = training[:7] if "a third" in name else training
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

# %% [markdown]
# Four lessons follow.

# %% tags=["remove-input"]
say(
    """
    - **The solid alone is not enough.** It is heated by gas that was warmed elsewhere and earlier.
      Models that cannot see that gas are inaccurate or unstable.
    - **Recovering the physics saves nothing.** The three-phase fit is the full model again, with the
      same grid and the same stiffness.
    - **More terms need more data.** A linear library is stable but off by {linear:.0f} K. The full
      quadratic one can be the most accurate, at several times our work. Short of data, it cancels
      large terms against each other, and its free runs stray or diverge.
    - **A few well-placed states beat a coarse grid.** Ours is off by {ours:.1f} K, and 14 cells by
      {coarse:.0f} K with more work. The coarse grid, though, needs no training and stays sensible at
      any input.
    """,
    linear=summary.loc["11 sensors, linear", "RMSE (K)"],
    ours=np.nanmedian(ours),
    coarse=summary.loc["Full model on 14 cells", "RMSE (K)"],
)

# %% [markdown]
# The gas temperatures that make our model work are free in a simulation. On a real kiln they would
# be hard to measure.
