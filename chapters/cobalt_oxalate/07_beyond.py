# %% [markdown]
# # Can one setting serve both histories?
#
# Modifier adaptation [stalls](06_penalty.ipynb) for two reasons, and its best penalty differs
# widely between our histories. A plant cannot tune on hundreds of campaigns. So we set a harder
# goal: **reach 98% of the optimum within 15 batches, in nine seeds of ten, on both histories, with
# one setting.**
#
# A method of our own meets that goal on this plant, and modifier adaptation does not. Ours was
# designed on this plant, and its average batch is no better on the collinear history.

# %% tags=["parameters"]
seed = 0  # fixes the histories
runs = 30  # campaigns for each method and history
radius = 0.4  # of the trust region, as a share of the range of flows
exploration = 1.0  # standard deviations of optimism

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/07_beyond", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import MA, TUNED, band, count, run

from gblib.batch import TrustRegion
from gblib.book.page import compare, figure, glue, record, say, table
from gblib.plots import BLACK, RED, subplots
from gblib.sweep import seeds

# %% [markdown]
# ## A Gaussian process in a trust region
#
# A Gaussian process is a flexible regression that also says how unsure it is. A trust region is a
# limit on how far the next recipe may lie from the best one so far. Each change answers one fault.
#
# | Fault | Remedy |
# |---|---|
# | A plane has no curvature, and Broyden keeps one number from each batch | Fit a Gaussian process to *all* batches, with a length scale for each flow |
# | The penalty pulls towards the old recipes for ever | Limit the step from the best recipe so far. That limit travels with the campaign, so it does not move the goal |
# | Untried directions stay untried | Add a bonus for uncertainty |
#
# With the process's mean $m$ and standard deviation $\sigma$, the next recipe is
#
# $$
# \begin{aligned}
# u_{k+1} &= \arg\max_u\; m(u) + \kappa\,\sigma(u), \\
# &\text{with } \lVert u - u_\text{best} \rVert \le r_k,
# \end{aligned} \tag{E1}
# $$
#
# within the limits. The weight $\kappa$ rewards trying what is uncertain. The radius $r_k$ shrinks after a batch that sets no record, and grows back after
# one that does. The ingredients are standard, and the paper uses none of them.
#
# We settled the design and its two defaults on this plant, using tuning seeds only. That took about
# thirty trials, against up to sixteen on each history for each rival. The rivals keep the settings tuned
# for the history at hand, though for their end rather than their speed.

# %%
ours = {"Trust region": TrustRegion(radius, exploration)}
results = {
    kind: run(methods | ours, kind, seeds(seed, runs), batches=15)
    for kind, methods in TUNED.items()
}

# %% tags=["hide-input"]
reached = {
    kind: {name: r.share.max(axis=1) >= 98 for name, r in each.items()}
    for kind, each in results.items()
}
record("own.beyond", [each["Trust region"].mean() >= 0.9 for each in reached.values()])
compare()

# %% tags=["hide-input"]
fig, axes = subplots(2, height=5.4, sharex=True, sharey=True)
for ax, (kind, each) in zip(axes, results.items(), strict=True):
    band(ax, each[MA], label=MA)
    band(ax, each["Trust region"], label="Trust region", color=RED, ls="--")
    ax.axhline(98, color=BLACK, ls=":", lw=1, label="goal")
    ax.set(title=f"{kind.capitalize()} history", ylim=(88, 101))
axes[0].legend(loc="lower right")
axes[1].set_xlabel("Batch")
figure(
    fig,
    "Each batch's size, not the best so far: medians and spread over seeds. See where each curve crosses the dotted goal.",
    alt="The trust region passes 98 per cent on both histories and keeps rising. Modifier "
    "adaptation levels off, below the goal on the independent history.",
)
rows, means = [], {}
for kind, each in results.items():
    for name, r in each.items():
        best, mean = r.share.max(axis=1), np.median(r.share[:, 1:].mean(axis=1))
        means[kind, name] = mean
        rows.append(
            (
                kind,
                name,
                count(best >= 98),
                np.median(best),
                count(r.share[:, -1] >= 98),
                mean,
            )
        )
    glue(kind, count(reached[kind]["Trust region"]))
    glue(f"{kind}_ma", count(reached[kind][MA]))
    glue(f"{kind}_last", count(each["Trust region"].share[:, -1] >= 98))
columns = [
    "History",
    "Method",
    "Reach 98%",
    "Best batch (%)",
    "Batch 15 at 98%",
    "Mean batch (%)",
]
table(
    pd.DataFrame(rows, columns=columns),
    "The first 15 batches, with medians over seeds. The mean leaves out the common first batch. Compare how often each method reaches 98% on the two histories.",
    spec=".1f",
)

# %% tags=["remove-input"]
say(
    """
    The trust region reaches 98% in {collinear} seeds on the collinear history and
    {independent} on the independent one. Modifier adaptation does so in {collinear_ma}
    and {independent_ma}.

    Batch 15 itself is at 98% in {collinear_last} and {independent_last} seeds. Short steps
    and exploring have a price, though. On the collinear history the trust region's mean
    batch reaches {mean_trust:.1f}%, and that of modifier adaptation {mean_ma:.1f}%. To stop
    experimenting, run `campaign.best`.
    """,
    mean_trust=means["collinear", "Trust region"],
    mean_ma=means["collinear", MA],
    holds=means["collinear", "Trust region"] < means["collinear", MA]
    and reached["independent"][MA].mean() < 0.9,
)

# %% [markdown]
# These sizes are measured without error. The
# [next page](08_assumptions.ipynb) adds noise and changes the plant. `TrustRegion()` is the default
# method of a `Campaign`.
