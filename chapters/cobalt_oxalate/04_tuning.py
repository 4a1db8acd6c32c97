# %% [markdown]
# # Tuning three methods alike
#
# The paper states no setting for its method or for the baselines. A comparison means little if one
# side is tuned and the other is not. So this page searches a grid of settings for each method, asks
# how stable the choice is, and stores the winners. Later pages judge them on other seeds.
#
# The settings turn out to matter more than the method. A poor one costs any method several per cent,
# while the best of modifier adaptation and of iterative learning are level on the collinear history.

# %% tags=["parameters"]
seed = 0  # unused: tuning always draws on the tuning seeds
runs = 5  # campaigns for each setting in one group of seeds
groups = 6  # groups of seeds; the independent history gets half as many

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/04_tuning", globals())

# %% tags=["hide-input"]
from dataclasses import astuple
from itertools import product

import numpy as np
import pandas as pd
from _study import (
    ILC,
    ILC_ELEVEN,
    MA,
    MA_THREE,
    SPREAD,
    STRONG,
    TUNED,
    TWO_STEP,
    UNPENALISED,
    run,
)

from gblib.batch import IterativeLearning, ModifierAdaptation, TwoStep
from gblib.book.page import figure, record, say, table
from gblib.plots import BLUE, GREY, subplots
from gblib.sweep import tuning_seeds

# %% [markdown]
# A campaign starts from the constant feed and runs 30 batches. Its **end** is the mean size of the
# last ten, in per cent of the true optimum. We choose the setting with the highest mean end.
#
# Modifier adaptation uses one fixed model, so its number of components is the chapter's. The rivals
# refit a model after every batch, and may choose their own number. It is the only setting that the
# plain two-step method has. We also tune modifier adaptation without its penalty, for
# [a later page](06_penalty.ipynb).

# %%
gains, components = (0.6, 0.95), (3, 11)
grids = {
    MA: [
        ModifierAdaptation(*s)
        for s in product(gains, (0.001, 0.003, 0.01, 0.03), components)
    ],
    ILC: [
        IterativeLearning(*s) for s in product((0.1, 0.3), (3, 10, 30, 100), components)
    ],
    TWO_STEP: [TwoStep(1, 0, count) for count in (2, 3, 5, 11)],
    STRONG: [TwoStep(*s) for s in product(gains, (0.003, 0.01, 0.03, 0.1), components)],
    "No penalty": [ModifierAdaptation(gain, 0, 11) for gain in (0.15, 0.4, 0.6, 0.95)],
}
counts = {"collinear": runs * groups, "independent": runs * max(groups // 2, 1)}
each_seed = {}  # (settings, seeds)
for kind, (name, grid) in product(SPREAD, grids.items()):
    results = run(dict(enumerate(grid)), kind, tuning_seeds(counts[kind]))
    each_seed[kind, name] = np.array([each.end for each in results.values()])
scores = {key: ends.mean(axis=1) for key, ends in each_seed.items()}

# %% tags=["hide-input"]
fig, axes = subplots(2, height=4.8, sharex=True)
for ax, kind in zip(axes, SPREAD, strict=True):
    for row, name in enumerate(grids):
        ends = scores[kind, name]
        ax.plot(
            ends,
            row + np.linspace(-0.2, 0.2, len(ends)),
            "o",
            color=GREY,
            alpha=0.7,
            ms=4,
        )
        ax.plot(ends.max(), row, "D", color=BLUE, ms=7)
    ax.set_yticks(range(len(grids)), list(grids))
    ax.set(title=f"{kind.capitalize()} history", ylim=(4.5, -0.5))
axes[1].set_xlabel("End of the campaign (% of optimum)")
figure(
    fig,
    "Every setting tried, with each method's best as a diamond. Compare the spread within a row with the gaps between the diamonds.",
    alt="Each method's settings spread over several per cent. On the collinear history the best of "
    "modifier adaptation and iterative learning are level. On the independent one iterative "
    "learning's is highest.",
)

# %% [markdown]
# ## Is the choice stable?
#
# We draw the tuning seeds again with replacement, a thousand times, and choose a winner each time.
# The *regret* is how much lower those winners end than the best setting, on average, when all are
# scored on the full set of seeds. A small regret means that a different choice would hardly matter.


# %%
def regret(ends, size):
    """Return the mean loss, in points, from choosing on ``size`` resampled seeds."""
    draws = np.random.default_rng(0).integers(ends.shape[1], size=(1000, size))
    winners, score = ends[:, draws].mean(axis=2).argmax(axis=0), ends.mean(axis=1)
    return score.max() - score[winners].mean()


# %% tags=["hide-input"]
rows, near = [], []
for (kind, name), ends in scores.items():
    used = TUNED[kind].get(name, UNPENALISED)
    score = ends[grids[name].index(used)]
    near.append(score > ends.max() - 0.1)
    lost = regret(each_seed[kind, name], counts[kind])
    rows.append((kind, name, "{:g}, {:g}, {:g}".format(*astuple(used)), score, lost))
table(
    pd.DataFrame(rows, columns=["History", "Method", "Setting", "End (%)", "Regret"]),
    "The settings that the chapter uses: gain, penalty and components. For iterative learning "
    "they are the forgetting factor, the cost of moving and components. Compare the gaps between "
    "the ends with the regrets.",
    spec={"End (%)": ".1f", "Regret": ".2f"},
)


def best_with(name, count):
    """Return a method's best collinear end among its settings with ``count`` components."""
    cases = zip(grids[name], scores["collinear", name], strict=True)
    return max(end for method, end in cases if method.n_components == count)


for name, used in {MA: MA_THREE, ILC: ILC_ELEVEN}.items():
    score = scores["collinear", name][grids[name].index(used)]
    near.append(score > best_with(name, used.n_components) - 0.1)
record("own.settings", all(near))
few, many = (
    max(regret(each_seed["collinear", name], size) for name in TUNED["collinear"])
    for size in (runs, counts["collinear"])
)
three = best_with(MA, 3)
lead = scores["collinear", MA].max() - scores["collinear", ILC].max()

# %% tags=["remove-input"]
say(
    """
    On the collinear history, which the verdicts use, choosing on {runs} seeds costs a
    method up to {few:.2f} points. Choosing on {tuned_on} costs at most {many:.2f}, so a
    gap between two methods of that size or less means nothing. Modifier adaptation's
    best setting leads that of iterative learning by only {lead:.2f}.
    """,
    lead=lead,
    holds=many < few and 0 < lead < 0.1,
    runs=runs,
    few=few,
    tuned_on=counts["collinear"],
    many=many,
)

# %% tags=["remove-input"]
say(
    """
    **Modifier adaptation does best with all eleven components,** where PLS is ordinary
    regression. It then ends at {eleven:.1f}%, against {three:.1f}% at best with three.
    With three, $T^2$ sees only three directions, and nothing holds back the other eight.
    The authors may well have kept fewer than eleven, so the
    pages on [the ranking](05_ranking.ipynb) and [the penalty](06_penalty.ipynb)
    show what that does to the verdicts.
    """,
    eleven=scores["collinear", MA].max(),
    three=three,
    holds=scores["collinear", MA].max() > three,
)

# %% [markdown]
# The grids are coarse, and a winner may lie on an edge. These are good settings rather than the
# best, for all methods alike.
