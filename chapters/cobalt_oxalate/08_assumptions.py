# %% [markdown]
# # What did we assume, and how much does it matter?
#
# The paper prints its kinetics, its limits and the sizes of its data sets. Everything else is ours.
# This page lists those choices, and then changes them one at a time to see which verdicts turn.
# The penalty's benefit survives these changes far better than the order of the three methods does.

# %% tags=["parameters"]
seed = 0  # fixes the histories and the noise
runs = 8  # short campaigns for each method and variant
verdict_runs = 20  # full campaigns for each variant, to see where the verdicts turn

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/08_assumptions", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from _study import (
    BATCHES,
    ILC,
    LAST,
    MA,
    PLANT,
    SPREAD,
    START,
    TUNED,
    TWO_STEP,
    optimum,
    run,
)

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
    ("Components of the model", "11", "tuned for size; favours the paper's ranking"),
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
        "Gains, penalties, rivals' components",
        "see the tuning page",
        "tuned for size, not to the paper",
    ),
]
table(
    pd.DataFrame(constants, columns=["Constant", "Value", "Origin"]),
    "The chapter's constants. The last column shows how few of them the paper prints.",
    math=True,
)

# %% [markdown]
# We knew that the collinear history favours the paper when we chose it. We also set the test of
# convergence after seeing our runs. So the statements that hold are marked calibrated.
# No gain or penalty was chosen to agree with the paper. We had seen every outcome before these runs,
# so none of them is a prediction.
#
# ## Where the verdicts turn
#
# Each variant gets its own optimum and a collinear history. No method is retuned, so a fall in a
# count may also mean that a setting no longer suits.

# %%
changes = {
    "As assumed": {},
    "Nucleation 100 times slower": {"plant": replace(PLANT, k_b=8.3e29)},
    "The paper's (7) as printed": {"plant": replace(PLANT, printed_balance=True)},
    "Twice the starting volume": {"plant": replace(PLANT, volume=2.8)},
    "History half as wide": {"width": 0.5},
    "History twice as wide": {"width": 2.0},
    "25 past batches": {"past": 25},
    "Campaign of 15 batches": {"batches": 15},
    "Campaign of 60 batches": {"batches": 60},
    "Size measured with 0.5% noise": {"noise": 0.005},
    "Size measured with 3% noise": {"noise": 0.03},
}
four = {name: TUNED["collinear"][name] for name in (MA, ILC, TWO_STEP)}
four["No penalty"] = replace(four[MA], penalty=0)
wins = {}
for name, change in changes.items():
    ma, ilc, two_step, bare = run(
        four, "collinear", seeds(seed, verdict_runs), **change
    ).values()
    wins[name] = {
        "MA within 3%": ma.end >= 97,
        "MA above ILC": ma.end > ilc.end,
        "MA above two-step": ma.end > two_step.end,
        "ILC above two-step": ilc.end > two_step.end,
        "MA settles": ma.move < 1,
        "Penalty faster": ma.early > bare.early,
        "Penalty higher": ma.end > bare.end,
    }

# %% tags=["hide-input"]
wins = pd.DataFrame(wins).T.map(np.sum).rename_axis("Variant")
needed = int(np.ceil(0.8 * verdict_runs))
table(
    wins,
    f"Seeds of {verdict_runs} in which each statement holds. A verdict turns where its column "
    f"crosses {needed}. MA is modifier adaptation, and ILC iterative learning control.",
)
held = (wins >= needed).sum()

# %% tags=["remove-input"]
say(
    """
    **The penalty's benefit is sturdier than the ranking.** Of these {variants} cases, the
    penalty raises the end in {penalty_holds}. Modifier adaptation ends above the two-step
    method in {ranking_holds}, and above ILC in {ilc_holds}. With 3% of noise on the
    measured size it is within 3% of the optimum in {noisy_near} of {verdict_runs} seeds.
    """,
    variants=len(wins),
    penalty_holds=held["Penalty higher"],
    ranking_holds=held["MA above two-step"],
    ilc_holds=held["MA above ILC"],
    noisy_near=wins["MA within 3%"].iloc[-1],
    verdict_runs=verdict_runs,
    holds=held["Penalty higher"] > held["MA above two-step"],
)

# %% tags=["remove-input"]
say(
    """
    **Both verdicts on ILC may be of our own making.** With the paper's (7) as printed, which
    the authors may have simulated, modifier adaptation ends above ILC in {printed_ilc} of
    {verdict_runs} seeds. In a campaign of 15 batches it does so in {short_ilc}. ILC in turn
    ends above the two-step method in only {rivals_hold} of the {variants} cases. Since ILC
    was not tuned again, these counts settle nothing either way.
    """,
    printed_ilc=wins.loc["The paper's (7) as printed", "MA above ILC"],
    short_ilc=wins.loc["Campaign of 15 batches", "MA above ILC"],
    rivals_hold=held["ILC above two-step"],
    holds=held[["MA above ILC", "ILC above two-step"]].between(1, len(wins) - 1).all(),
)

# %% [markdown]
# ## Does the trust region carry over?
#
# We add [our own method](07_beyond.ipynb) to the race. It is slower to compute, so a campaign here
# has 12 batches, and we score the true sizes of its last four.

# %%
variants = {
    "As assumed": {},
    "Nucleation 100 times slower": {"plant": replace(PLANT, k_b=8.3e29)},
    "The paper's (7) as printed": {"plant": replace(PLANT, printed_balance=True)},
    "Twice the starting volume": {"plant": replace(PLANT, volume=2.8)},
    "Ten times the solubility": {"plant": replace(PLANT, solubility=2.0)},
    "Size measured with 3% noise": {"noise": 0.03},
}
methods = {name: four[name] for name in (MA, ILC, TWO_STEP)}
methods["Trust region"] = TrustRegion()
rows = {}
for name, change in variants.items():
    results = run(methods, "collinear", seeds(seed, runs), batches=12, **change)
    rows[name] = {"Optimum (µm)": optimum(change.get("plant", PLANT))[1]}
    for method, each in results.items():
        rows[name][method] = np.median(each.share[:, -4:].mean(axis=1))

# %% tags=["hide-input"]
shown = pd.DataFrame(rows).T.rename_axis("Variant")
table(
    shown,
    "Median size in batches 9 to 12, in per cent of each variant's optimum. See how the leader changes from row to row.",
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
    """,
    smallest=plants["Optimum (µm)"].min(),
    largest=plants["Optimum (µm)"].max(),
    lowest=plants[list(methods)].min().min(),
    runs=runs,
    holds=plants[list(methods)].min().min() > 80,
)

# %% tags=["remove-input"]
say(
    """
    **No method leads everywhere.** With slower nucleation the trust region scores
    {slow_trust}% and modifier adaptation {slow_ma}%. So the [last page's
    result](07_beyond.ipynb) belongs to the plant on which we designed it, and is no
    promise for another.
    """,
    holds=shown[list(methods)].idxmax(axis=1).nunique() > 1,
)

# %% tags=["remove-input"]
say(
    """
    The paper's simulation mentions no measurement noise. At 3%, modifier adaptation
    scores {noisy_ma}%, ILC {noisy_ilc}%, the two-step method {noisy_two_step}% and the
    trust region {noisy_trust}%. When a single result says little, averaging over the
    whole history pays.
    """,
    holds=shown[TWO_STEP].iloc[-1] > shown[MA].iloc[-1],
)
