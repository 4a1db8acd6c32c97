# %% [markdown]
# # What did we assume, and how much does it matter?
#
# The paper prints its kinetics, its limits and the sizes of its data sets. Everything else is ours.

# %% tags=["parameters"]
seed = 0  # fixes the histories and the noise
runs = 8  # campaigns for each method and variant

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/08_assumptions", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from _study import BATCHES, LAST, PLANT, SPREAD, START, TUNED, optimum, run

from gblib.batch import TrustRegion
from gblib.book.page import glue, say, table
from gblib.sweep import seeds

constants = [
    (
        "Nucleation: $K_b$, $\\gamma$, $\\alpha$",
        f"{PLANT.K_b:g} K, {PLANT.gamma}, {PLANT.alpha}",
        "printed",
    ),
    (
        "Growth: $k_g$, $K_g$, $\\beta$",
        f"{PLANT.k_g:g} m/s, {PLANT.K_g:g} K, 1",
        "printed; ΔC taken in mol/m³",
    ),
    ("Shape factor $k_V$", f"{PLANT.k_v}", "printed"),
    (
        "Temperature; stirring",
        f"{PLANT.temperature:g} °C; {PLANT.stirring} r/s",
        "printed",
    ),
    ("Batch", "11 segments in 11 min", "printed"),
    ("Limits of flow; of amount", "0.5 to 4 L/s; 1500 to 1700 mol", "printed"),
    ("Batches to fit; to test", "50; 20", "printed"),
    (
        "Nucleation: $k_b$",
        f"{PLANT.k_b:g} per m³ and s",
        "assumed: one printed digit changed",
    ),
    ("Starting volume $V_0$", f"{PLANT.volume} m³", "assumed"),
    (
        "Feed $C_B$; solubility $C_s$",
        f"{PLANT.feed:g}; {PLANT.solubility} mol/m³",
        "assumed",
    ),
    ("Molar density $\\rho$", f"{PLANT.density:g} mol/m³", "assumed"),
    ("Cobalt; seed crystals", "in excess; none", "assumed"),
    ("First recipe", f"constant {START[0]:.2f} L/s", "assumed"),
    ("Campaign; its end", f"{BATCHES} batches; the last {LAST}", "assumed"),
    ("Components for Table 2", "3", "assumed"),
    (
        "Measurement noise; Figure 9's disturbance",
        "none; 5% standard deviation",
        "assumed",
    ),
    ("Shapes in the collinear history", "tilt, bow and 15% jitter", "assumed"),
    (
        "Half-width of the history: collinear; independent",
        "{}; {} L/s".format(*SPREAD.values()),
        "calibrated",
    ),
    ("Temperature deviation", "three standard deviations, in °C", "calibrated"),
    ("History on which claims are judged", "collinear", "calibrated"),
    (
        "Gains, penalties, components",
        "see the tuning page",
        "tuned for size, not to the paper",
    ),
]
table(
    pd.DataFrame(constants, columns=["Constant", "Value", "Origin"]),
    "The chapter's constants.",
    math=True,
)

# %% [markdown]
# We knew that the collinear history favours the paper when we chose it. We also set the test of
# convergence after seeing our runs. So the statements that hold are marked calibrated.
# No gain or penalty was
# chosen to agree with the paper.
#
# ## Change one thing at a time
#
# Each variant gets its own optimum and a collinear history. No method is retuned. To keep the page
# quick, a campaign has 12 batches, and we score the true sizes of its last four.

# %%
variants = {
    "As assumed": {},
    "Nucleation 100 times slower": {"plant": replace(PLANT, k_b=8.3e29)},
    "Equation (7) as printed": {"plant": replace(PLANT, printed_balance=True)},
    "Twice the starting volume": {"plant": replace(PLANT, volume=2.8)},
    "Ten times the solubility": {"plant": replace(PLANT, solubility=2.0)},
    "Size measured with 3% noise": {"noise": 0.03},
}
methods = TUNED["collinear"] | {"Trust region": TrustRegion()}
rows = {}
for name, changes in variants.items():
    results = run(methods, "collinear", seeds(seed, runs), batches=12, **changes)
    rows[name] = {"Optimum (µm)": optimum(changes.get("plant", PLANT))[1]}
    for method, each in results.items():
        rows[name][method] = np.median(each.share[:, -4:].mean(axis=1))

# %% tags=["hide-input"]
shown = pd.DataFrame(rows).T.rename_axis("Variant")
table(
    shown,
    "Median size in batches 9 to 12, in per cent of each variant's optimum.",
    spec=dict.fromkeys(methods, ".1f") | {"Optimum (µm)": ".2f"},
)
plants = shown.iloc[:5]
for key, method in zip(("ma", "ilc", "two_step", "trust"), methods, strict=True):
    glue(f"noisy_{key}", shown[method].iloc[-1], ".1f")
    glue(f"slow_{key}", shown[method].iloc[1], ".1f")

# %% tags=["remove-input"]
say(
    """
    The plant's constants move the optimum from {smallest:.1f} to {largest:.1f} µm, so
    our sizes in µm say nothing about the authors'. As shares of the optimum the results
    move far less: on these plants no median falls below {lowest:.1f}%. With {runs}
    seeds, differences under a point mean little, and so short a campaign is hard on a
    method that was tuned to climb slowly.

    **No method leads everywhere.** With slower nucleation the trust region scores
    {slow_trust}% and modifier adaptation {slow_ma}%. So the [last page's
    result](07_beyond.ipynb) belongs to the plant on which we designed it, and is no
    promise for another.

    The paper's simulation mentions no measurement noise. At 3%, modifier adaptation
    scores {noisy_ma}%, ILC {noisy_ilc}%, the two-step method {noisy_two_step}% and the
    trust region {noisy_trust}%. When a single result says little, averaging over the
    whole history pays.
    """,
    smallest=plants["Optimum (µm)"].min(),
    largest=plants["Optimum (µm)"].max(),
    lowest=plants[list(methods)].min().min(),
    runs=runs,
)
