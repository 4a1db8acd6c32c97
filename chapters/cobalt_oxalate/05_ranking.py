# %% [markdown]
# # Which method ends highest?
#
# In the paper's Figure 5, modifier adaptation ends near the optimum. Iterative learning control
# (ILC) stays below it, and the two-step method far below. We rerun that race on the simulated
# plant, with [equally tuned](04_tuning.ipynb) methods and fresh seeds.

# %% tags=["parameters"]
seed = 0  # fixes the histories and disturbances
runs = 48  # campaigns for each method and history
disturbance = 0.05  # relative standard deviation of each batch's feed concentration

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/05_ranking", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import (
    ILC,
    LAST,
    MA,
    TUNED,
    TWO_STEP,
    band,
    count,
    run,
    spread,
    typical_profiles,
)

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.plots import BLACK, BLUE, GREEN, ORANGE, subplots
from gblib.sweep import seeds

# %%
judging = seeds(seed, runs)
results = {kind: run(methods, kind, judging) for kind, methods in TUNED.items()}

# %% tags=["hide-input"]
styles = {MA: (BLUE, "-"), ILC: (ORANGE, "--"), TWO_STEP: (GREEN, "-.")}


def race(results):
    fig, axes = subplots(2, height=5.4, sharex=True, sharey=True)
    for ax, (kind, each) in zip(axes, results.items(), strict=True):
        for name, campaigns in each.items():
            band(ax, campaigns, label=name, color=styles[name][0], ls=styles[name][1])
        ax.axhline(100, color=BLACK, ls=":", lw=1)
        ax.set(title=f"{kind.capitalize()} history", ylim=(85, 102))
    axes[0].legend(loc="lower right")
    axes[1].set_xlabel("Batch")
    return fig


figure(
    race(results),
    "Figure 5, redrawn: medians and spread over seeds. All start below the axis, at constant feed.",
    alt="On the collinear history all three methods end together just under the optimum. On the "
    "independent one iterative learning ends highest and the two-step method lowest.",
)
ends = {
    kind: {name: r.end for name, r in each.items()} for kind, each in results.items()
}
table(
    pd.DataFrame(ends).map(spread).rename_axis("Method").rename(columns=str.capitalize),
    "The last ten batches, in per cent of the optimum: median and spread.",
)

# %% [markdown]
# The paper's claims are comparisons, so we make them seed by seed, on the same history. We call a
# profile converged if, over the last ten batches, its largest change averages under 1% of the range
# of flows.


# %%
def statements(each):
    ma, ilc, two_step = each[MA].end, each[ILC].end, each[TWO_STEP].end
    moves = np.abs(np.diff(each[MA].flows[:, -LAST:], axis=1)).max(axis=2)
    return {
        "near-optimum": ma >= 97,
        "beats-ilc": ma > ilc,
        "beats-two-step": ma > two_step,
        "ilc-beats-two-step": ilc > two_step,
        "profile-converges": moves.mean(axis=1) < 0.01 * 3.5,
    }


for claim, holds in statements(results["collinear"]).items():
    record(claim, holds)
compare()

# %% tags=["hide-input"]
other = statements(results["independent"])
for claim, holds in other.items():
    glue(f"other_{claim}", count(holds))
record("own.independent", ~other["beats-ilc"])
for kind, each in ends.items():
    for key, name in {"ma": MA, "ilc": ILC, "two_step": TWO_STEP}.items():
        glue(f"{kind}_{key}", np.median(each[name]), ".1f")

# %% [markdown]
# **On the collinear history the race is close to a tie.** All three methods come near the optimum,
# and none wins in four seeds of five. Our two-step method is far better than the paper's. It has the
# same penalty and filter as modifier adaptation, which the authors' may have lacked.
#
# The first verdict is **borderline**. Modifier adaptation ends within 3% in about four seeds of five,
# which is just the book's threshold, so another set of seeds can turn it.

# %% tags=["remove-input"]
say(
    """
    **On the independent history there is an order, with ILC first.** Modifier
    adaptation is within 3% of the optimum in {other_near-optimum} seeds. It beats ILC
    in {other_beats-ilc} and the two-step method in {other_beats-two-step}. ILC beats
    the two-step method in {other_ilc-beats-two-step}.
    """,
)

# %% [markdown]
# ILC climbs slowly where its tuning prefers short moves: we tuned every method for its end only.
#
# The collinear history is the kinder one. Its profiles are tilts and bows, and the optimum is a
# tilt, so $T^2$ makes the right direction cheap.
#
# ## Does the profile settle?

# %% tags=["hide-input"]
fig, axes = subplots(2, height=5, sharex=True)
for ax, (kind, each) in zip(axes, results.items(), strict=True):
    typical_profiles(ax, each[MA])
    ax.set_title(f"{kind.capitalize()} history")
axes[1].set_xlabel("Time (min)")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
figure(
    fig,
    "Figure 6, redrawn: modifier adaptation's profiles, for the seed with the median end.",
    alt="The profile drops to the lowest flow in the first minute and settles by batch 10. It "
    "follows the optimal ramp more closely on the collinear history.",
)

# %% tags=["remove-input"]
say(
    """
    It does, and mostly on the independent history too ({other_profile-converges}
    seeds). But settling is not arriving. The [next page](06_penalty.ipynb) asks why it
    stops short.
    """,
)

# %% [markdown]
# ## With a disturbed feed
#
# For Figure 9 the paper varies the reactant's concentration from batch to batch, by an unstated
# amount. We draw the feed's concentration afresh for each batch and hide it from the methods. Both
# keep their settings. A campaign's *fluctuation* is the standard deviation of its last ten sizes.

# %%
disturbed = {}
for kind, methods in TUNED.items():
    pair = {name: methods[name] for name in (MA, TWO_STEP)}
    disturbed[kind] = run(pair, kind, judging, disturbance=disturbance)
wobble = {
    kind: {name: r.share[:, -LAST:].std(axis=1, ddof=1) for name, r in each.items()}
    for kind, each in disturbed.items()
}
record("disturbed.converges", disturbed["collinear"][MA].end >= 95)
record("disturbed.steadier", wobble["collinear"][MA] < wobble["collinear"][TWO_STEP])
compare("disturbed.*")

# %% tags=["hide-input"]
figure(
    race(disturbed),
    "Figure 9, redrawn: the feed's concentration varies from batch to batch.",
    alt="Both methods still climb to within a few per cent of the undisturbed optimum. On the "
    "collinear history modifier adaptation is lower and has the wider band.",
)
rows = [
    (kind, name, spread(r.end), spread(wobble[kind][name], ".2f"))
    for kind, each in disturbed.items()
    for name, r in each.items()
]
table(
    pd.DataFrame(rows, columns=["History", "Method", "End", "Fluctuation"]),
    "Under disturbance, in per cent of the undisturbed optimum: median and spread.",
)

# %% [markdown]
# Modifier adaptation still comes close, but it is the *less* steady method. Broyden's update blames
# every change of size on the last change of recipe. When that step is short, a disturbance reads as
# a steep slope. The two-step method averages over fifty batches and more.

# %% tags=["remove-input"]
say(
    """
    On the independent history, modifier adaptation ends within 5% in {other_converges}
    seeds and is the steadier in {other_steadier}.
    """,
    other_converges=count(disturbed["independent"][MA].end >= 95),
    other_steadier=count(wobble["independent"][MA] < wobble["independent"][TWO_STEP]),
)
