# %% [markdown]
# # How many hidden states does the sensor need?
#
# Too few states cannot carry what the outlet depends on. Too many have to be learnt from a few
# dozen readings. The paper's Table 1 tries $H$ = 2 to 6 and settles on 4.
#
# We repeat its whole procedure at each size on many simulated months. The errors are those of a
# free run through the test period, a reading that [the next page](05_models.ipynb) explains.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months to judge on

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/04_latent_size", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import ZONES, Balance, Study, gather

from gblib.book.page import compare, figure, glue, record, reported, say, table
from gblib.plants.roller_kiln import Kiln
from gblib.plots import BLACK, BLUE, RED, subplots
from gblib.sweep import seeds, sweep

# %%
sizes = [2, 3, 4, 5, 6]


def one_month(month):
    study, scores = Study(Kiln(), month), {}
    for size in sizes:
        fit = Balance(study, study.estimate_outlet(size)).swarm()
        scores[size] = study.score(fit.free_run())
    return scores


results = gather(sweep(one_month, seeds(seed, runs)))
errors = {zone: results.xs(f"{zone}.rmse", axis=1, level=1) for zone in ZONES}
for zone in ZONES:
    for size in sizes:
        record(f"table1.{zone}.h{size}", errors[zone][size])

# %% [markdown]
# ## Table 1

# %% tags=["hide-input", "audit"]
compare("table1.*")
fig, axes = subplots(2, height=5, sharex=True, sharey=True)
for ax, zone in zip(axes, ZONES, strict=True):
    paper = np.array([reported(f"table1.{zone}.h{size}") for size in sizes])
    low, middle, high = errors[zone].quantile([0.1, 0.5, 0.9]).to_numpy()
    ax.fill_between(sizes, low, high, color=BLUE, alpha=0.18, lw=0)
    ax.plot(sizes, middle, "o-", color=BLUE, label="ours: median and spread")
    ax.errorbar(
        sizes, paper, 0.1 * paper, fmt="s", color=RED, capsize=3, label="paper ± 10%"
    )
    ax.set(ylabel=f"{zone.title()} RMSE (K)", xticks=sizes)
    glue(f"{zone}_range", np.ptp(middle), ".2f")
    glue(f"{zone}_paper_range", np.ptp(paper), ".2f")
axes[0].legend()
axes[1].set_xlabel("Hidden states H")
figure(
    fig,
    "Table 1 as a picture. The band runs from the 10th to the 90th percentile over months.",
    alt="Our errors are nearly the same at every H. "
    "The paper's errors go up and down in both zones.",
)

# %% tags=["remove-input"]
say(
    """
    Both of our rows are nearly flat. Over all sizes our upper median moves by
    {upper_range} K and our lower by {lower_range} K. The paper's move by
    {upper_paper_range} K and {lower_paper_range} K.
    """,
)

# %% [markdown]
# Our outlet has a single driver, so two states are already enough. A real outlet may have more,
# which would explain the paper's larger upper errors at small $H$.
#
# A flat lower row is what the equations lead one to expect, since the sensor does not enter the lower
# balance. Where our flat line passes through one of the paper's points, the agreement says
# little, and the verdicts marked borderline can change with the seed. The
# [errata](09_errata.ipynb) show one thing that could scatter the row.
#
# ## Is four the best?
#
# The paper's own lower zone does best at $H$ = 5, so we take its choice to rest on both zones
# together, and pool their squared errors.

# %%
pooled = np.sqrt((errors["upper"] ** 2 + errors["lower"] ** 2) / 2)
winner = pooled.idxmin(axis=1)
record("h4-best", winner == 4)

# %% tags=["hide-input"]
summary = {
    "Median pooled RMSE (K)": pooled.median(),
    "Months won": winner.value_counts(),
}
summary = pd.DataFrame(summary).fillna(0).astype({"Months won": int})
table(summary.rename_axis("H"), "Which size has the lowest pooled error?", spec=".2f")
compare("h4-best")

# %% tags=["remove-input"]
say(
    """
    Four is a sound choice: in the median month it is within {regret:.2f} K of the best
    size. But the winner changes from month to month, so one month cannot name it.
    Choosing $H$ on the test points, as Table 1 does, also flatters the chosen model a
    little.
    """,
    regret=(pooled[4] - pooled.min(axis=1)).median(),
)

# %% [markdown]
# ## Figure 3

# %% tags=["hide-input"]
study = Study(Kiln(), seeds(seed, 1)[0])
predicted = Balance(study, study.estimate_outlet(4)).swarm().free_run()
fig, axes = subplots(2, height=5, sharex=True)
for j, (ax, zone) in enumerate(zip(axes, ZONES, strict=True)):
    ax.plot(
        study.actual[study.points, j],
        ".-",
        color=BLACK,
        lw=0.7,
        ms=4,
        label="simulated readings",
    )
    ax.plot(predicted[study.points, j], "-", color=BLUE, label="Model 2, H = 4")
    ax.set_ylabel(f"{zone.title()} half (°C)")
ax.set_xlabel("Test point, in time order")
fig.legend(*ax.get_legend_handles_labels(), ncols=2, loc="outside upper center")
figure(
    fig,
    "Figure 3, redrawn from our first simulated month: the prediction with H = 4. We have "
    "only the paper's caption, so we claim no likeness.",
    alt="The prediction follows the slow movements of both halves and misses their fast jitter.",
)
