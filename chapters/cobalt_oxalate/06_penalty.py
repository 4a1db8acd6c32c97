# %% [markdown]
# # What does the penalty do, and why does the method stall?
#
# The paper's Figures 7 and 8 remove the $T^2$ penalty. The climb is then slower, and ends lower. We
# repeat that, and then ask what keeps the penalised method from the optimum.

# %% tags=["parameters"]
seed = 0  # fixes the histories
runs = 21  # campaigns for each variant and history

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/06_penalty", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from _study import (
    MA,
    TUNED,
    UNPENALISED,
    band,
    count,
    history,
    optimise,
    optimum,
    run,
    spread,
    tangent,
    typical_profiles,
)

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.plots import BLACK, subplots
from gblib.sweep import seeds

# %% [markdown]
# ## With and without
#
# Like the paper, we drop the penalty and change nothing else. To be fair to that variant, we also
# run it with [settings of its own](04_tuning.ipynb). The *early* score is the mean of batches 2 to
# 15, the first half of a campaign.

# %%
judging, results = seeds(seed, runs), {}
for kind, methods in TUNED.items():
    variants = {
        "With penalty": methods[MA],
        "Without": replace(methods[MA], penalty=0),
        "Without, retuned": UNPENALISED[kind],
    }
    results[kind] = run(variants, kind, judging)


def early(campaigns):
    return campaigns.share[:, 1:15].mean(axis=1)


kept, dropped, _ = results["collinear"].values()
record("t2.faster", early(kept) > early(dropped))
record("t2.higher", kept.end > dropped.end)
compare("t2.*")

# %% tags=["hide-input"]
fig, axes = subplots(2, height=5.4, sharex=True, sharey=True)
for ax, (kind, each) in zip(axes, results.items(), strict=True):
    for name, campaigns in each.items():
        band(ax, campaigns, label=name)
    ax.axhline(100, color=BLACK, ls=":", lw=1)
    ax.set(title=f"{kind.capitalize()} history", ylim=(85, 102))
axes[1].legend(loc="lower right")
axes[1].set_xlabel("Batch")
figure(
    fig,
    "Figure 7, redrawn: modifier adaptation with and without the penalty. Medians and spread.",
    alt="With the penalty the size ends higher on both histories. The gap is wide on the collinear "
    "history and narrow on the independent one.",
)
rows = []
for kind, each in results.items():
    ours = each["With penalty"]
    for name in ("Without", "Without, retuned"):
        wins = early(ours) > early(each[name]), ours.end > each[name].end
        rows.append((kind, name, spread(each[name].end), *map(count, wins)))
table(
    pd.DataFrame(
        rows,
        columns=["History", "Variant", "End (%)", "Penalty faster", "Penalty higher"],
    ),
    "The unpenalised variants, and the seeds in which the penalty beats them.",
)

fig, ax = subplots(height=3.2)
typical_profiles(ax, dropped)
ax.set_xlabel("Time (min)")
fig.legend(loc="outside upper center", ncols=5)
figure(
    fig,
    "Figure 8, redrawn: profiles without the penalty, for the collinear seed with the median end.",
    alt="The flow jumps between its lowest and highest limits from minute to minute.",
)

# %% [markdown]
# On the collinear history the paper is right on both counts. Figure 8 shows why. Without the penalty
# the objective is linear, and a linear programme ends in a corner: nearly every flow sits on a limit.
# The penalty is the method's *only* source of curvature. On the independent history it helps less,
# and a retuned method without it can even climb faster.
#
# ## First cause: the penalty moves the goal
#
# Modifier adaptation is known to stop only where the plant's own optimality conditions hold. With
# the penalty, it stops where those of $y - g_1 T^2$ hold. Even a perfect gradient would end there.
# We find that point directly, for the first seed's history. With all eleven components, $T^2$ is
# the squared Mahalanobis distance.


# %%
def fixed_point(kind, penalty):
    U, y = history(kind, judging[0])
    weight = penalty * y.std(ddof=1) * np.linalg.inv(np.cov(U.T))

    def cost(u):
        d = u - U.mean(axis=0)
        return d @ weight @ d, 2 * weight @ d

    return 100 * optimise(start=optimum()[0], cost=cost)[1] / optimum()[1]


penalties = [0.001, 0.003, 0.01, 0.03, 0.1]
ceilings = {kind: [fixed_point(kind, g1) for g1 in penalties] for kind in TUNED}

# %% tags=["hide-input"]
fig, ax = subplots(height=3.3)
for kind, ceiling in ceilings.items():
    (line,) = ax.semilogx(
        penalties, ceiling, marker="o", label=f"{kind}, true gradient"
    )
    used, ended = TUNED[kind][MA].penalty, np.median(results[kind]["With penalty"].end)
    ax.plot(used, ended, "X", color=line.get_color(), ms=10, label=f"{kind}, Broyden")
    glue(f"{kind}_lost", 100 - ceiling[penalties.index(used)], ".2f")
    glue(f"{kind}_short", 100 - ended, ".1f")
ax.set(
    xlabel="Penalty $g_1$ (standard deviations of size)", ylabel="Size (% of optimum)"
)
ax.legend(loc="lower left")
figure(
    fig,
    "Where a perfect gradient would stop, and the median end of the tuned method.",
    alt="The attainable size falls as the penalty grows. The tuned method lies below the curve on "
    "both histories.",
)
record(
    "own.fixed-point", [(np.diff([100, *each]) < 0).all() for each in ceilings.values()]
)

# %% tags=["remove-input"]
say(
    """
    On the independent history the tuned penalty alone costs {independent_lost}% of the
    optimum, and the median campaign falls {independent_short}% short. On the collinear
    history the penalty costs only {collinear_lost}%, against a shortfall of
    {collinear_short}%. Something else is at work.
    """,
)

# %% [markdown]
# ## Second cause: Broyden learns few directions
#
# One batch measures the slope along one direction. The steps soon line up and die away, so the
# other directions keep the slopes that PLS found far from the optimum. We count the directions that
# carry 99% of a campaign's squared movement. We also replay the update, to see its last gradient.


# %%
def learnt(kind, seed, flows, share):
    U, y = history(kind, seed)
    gradient = np.linalg.lstsq(U - U.mean(axis=0), y)[0]
    steps, gains = np.diff(flows, axis=0), np.diff(share) * optimum()[1] / 100
    for du, dy in zip(steps, gains, strict=True):
        if np.linalg.norm(du) > 0.0035:  # a shorter step counts as a repeat
            gradient = gradient + (dy - gradient @ du) * du / (du @ du)
    energy = np.linalg.svd(steps, compute_uv=False) ** 2
    directions = 1 + (energy.cumsum() < 0.99 * energy.sum()).sum()
    true = tangent(flows[-1])[1]
    return directions, 100 * np.linalg.norm(gradient - true) / np.linalg.norm(true)


found = {}
for kind, each in results.items():
    cases = zip(judging, *each["With penalty"], strict=True)
    found[kind] = np.array([learnt(kind, *case) for case in cases])

# %% tags=["hide-input"]
shown = pd.DataFrame(
    {
        kind: [spread(column, ".0f") for column in each.T]
        for kind, each in found.items()
    },
    ["Directions explored, of 11", "Error of the last gradient (%)"],
)
table(
    shown.rename(columns=str.capitalize),
    "What Broyden's update learns: median and spread.",
)
both = np.vstack(list(found.values()))
record("own.directions", (both[:, 0] <= 6) & (both[:, 1] > 25))

# %% tags=["remove-input"]
say(
    """
    A typical campaign explores {directions:.0f} of the eleven directions, and ends with
    a gradient that is {gradient_error:.0f}% wrong. More batches cannot help, because a
    method that has stopped moving has stopped learning. A weaker penalty lifts the
    first limit but trusts this gradient more. The [next page](07_beyond.ipynb) tackles
    both.
    """,
    directions=np.median(both[:, 0]),
    gradient_error=np.median(both[:, 1]),
)
