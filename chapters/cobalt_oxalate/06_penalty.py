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
    AMOUNT,
    FLOW,
    MA,
    MA_THREE,
    MOLES,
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
# run it with [a gain of its own](04_tuning.ipynb). The *early* score is the mean of batches 2 to
# 15, the first half of a campaign.

# %%
judging, results = seeds(seed, runs), {}
for kind, methods in TUNED.items():
    variants = {
        "With penalty": methods[MA],
        "Without": replace(methods[MA], penalty=0),
        "Without, retuned": UNPENALISED,
    }
    results[kind] = run(variants, kind, judging)

kept, dropped, _ = results["collinear"].values()

# %% tags=["remove-input"]
say(
    """
    **On the collinear history the paper is right on both counts.** With the penalty the
    early batches average {early_with:.1f}% of the optimum and the last ten
    {end_with:.1f}%. Without it they average {early_without:.1f}% and {end_without:.1f}%.
    """,
    early_with=np.median(kept.early),
    end_with=np.median(kept.end),
    early_without=np.median(dropped.early),
    end_without=np.median(dropped.end),
    holds=min(np.mean(kept.early > dropped.early), np.mean(kept.end > dropped.end))
    >= 0.8,
)

# %% tags=["hide-input"]
record("t2.faster", kept.early > dropped.early)
record("t2.higher", kept.end > dropped.end)
compare("t2.*")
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
    "Our run for the paper's Figure 7: medians and spread. Compare the gap that the penalty opens on the two histories.",
    alt="With the penalty the size ends higher on both histories. The gap is wide on the collinear "
    "history and narrow on the independent one.",
)
rows = []
for kind, each in results.items():
    ours = each["With penalty"]
    for name in ("Without", "Without, retuned"):
        wins = ours.early > each[name].early, ours.end > each[name].end
        rows.append((kind, name, spread(each[name].end), *map(count, wins)))
table(
    pd.DataFrame(
        rows,
        columns=["History", "Variant", "End (%)", "Penalty faster", "Penalty higher"],
    ),
    "The unpenalised variants, and the seeds in which the penalty beats them. See how much less often it wins on the independent history.",
)

fig, ax = subplots(height=3.2)
typical_profiles(ax, dropped)
ax.set_xlabel("Time (min)")
fig.legend(loc="outside upper center", ncols=5)
figure(
    fig,
    "Our run for the paper's Figure 8: profiles without the penalty, for the collinear seed with the median end. See how many flows sit on a limit.",
    alt="The flow jumps between its lowest and highest limits from minute to minute.",
)

# %% [markdown]
# Without the penalty the objective is a plane, and the highest point of a plane lies in a corner of
# the allowed recipes. So nearly every flow is sent to a limit. The penalty is the method's *only*
# source of curvature.
#
# The paper's model may have had fewer components than our eleven, so we repeat the test with three.

# %%
three = {"with": MA_THREE, "without": replace(MA_THREE, penalty=0)}
kept_three, dropped_three = run(three, "collinear", judging).values()

# %% tags=["remove-input"]
say(
    """
    The penalty still helps: the early batches are larger in {three_faster} seeds, and the
    last ten in {three_higher}. The two verdicts are really one finding, however. With or
    without the penalty, our campaigns do nearly all their climbing in the first few
    batches, so the variant that ends higher is also the one that is higher early.
    """,
    three_faster=count(kept_three.early > dropped_three.early),
    three_higher=count(kept_three.end > dropped_three.end),
    holds=np.mean(kept_three.early > dropped_three.early) > 0.5
    and np.mean(kept_three.end > dropped_three.end) > 0.5
    and all(np.median(r.end - r.early) < 2 for r in (kept, dropped)),
)

# %% [markdown]
# ## First cause: the penalty moves the goal
#
# Modifier adaptation with a true slope stops only where no small, allowed change improves the
# plant. With the penalty, it stops where none improves $y - g_1 T^2$. Even a perfect gradient would end there.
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
    "Where a perfect gradient would stop, and the median end of the tuned method. The drop from 100 to a curve is the penalty's cost; the drop from there to a cross is the gradient's.",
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
    holds=all(
        np.median(results[kind]["With penalty"].end)
        < ceiling[penalties.index(TUNED[kind][MA].penalty)]
        for kind, ceiling in ceilings.items()
    ),
)

# %% [markdown]
# ## Second cause: Broyden learns few directions
#
# One batch measures the slope along one direction. The steps soon line up and die away, so the
# other directions keep the slopes that PLS found far from the optimum. We count the directions that
# carry 99% of a campaign's squared movement. We also replay the update, to see its last gradient.
#
# A wrong slope does no harm in a direction that a limit blocks. So we compare the gradients only
# along moves that are still free: flows that sit on no limit, with the total kept if that is at its limit.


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
    last = flows[-1]
    free = (last > FLOW[0] + 0.01) & (last < FLOW[1] - 0.01)
    slopes = np.array([gradient, tangent(last)[1]])[:, free]
    if MOLES * last.sum() > AMOUNT[1] - 1:
        slopes -= slopes.mean(axis=1, keepdims=True)
    miss, true = np.linalg.norm([slopes[0] - slopes[1], slopes[1]], axis=1)
    return directions, 1000 * miss, 1000 * true


found = {}
for kind, each in results.items():
    cases = zip(judging, *each["With penalty"], strict=True)
    found[kind] = np.array([learnt(kind, *case) for case in cases])

# %% tags=["hide-input"]
shown = pd.DataFrame(
    {
        kind: [spread(column, ".1f") for column in each.T]
        for kind, each in found.items()
    },
    [
        "Directions explored, of 11",
        "Error of the free gradient (nm per L/s)",
        "Length of the true free gradient (nm per L/s)",
    ],
)
table(
    shown.rename(columns=str.capitalize),
    "What Broyden's update learns: median and spread. Compare the gradient's error with its true length, in the row below.",
)
both = np.vstack(list(found.values()))
record("own.directions", both[:, 0] <= 6)

# %% tags=["remove-input"]
say(
    """
    A typical campaign explores {directions:.0f} of the eleven directions. Along the free
    moves, the error of its last gradient is {gradient_error:.1f} times as large as the
    true gradient that remains, so the estimate no longer shows the way up. A method that
    has stopped moving has also stopped learning. A weaker penalty moves the goal less,
    but trusts this gradient more. The [next page](07_beyond.ipynb) tackles both causes.
    """,
    directions=np.median(both[:, 0]),
    gradient_error=np.median(both[:, 1] / both[:, 2]),
    holds=np.median(both[:, 0]) <= 6 and np.median(both[:, 1] / both[:, 2]) > 0.5,
)
