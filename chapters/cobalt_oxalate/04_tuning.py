# %% [markdown]
# # Tuning three methods alike
#
# The paper states no setting for its method or for the baselines. A comparison means little if one
# side is tuned and the other is not. So each method gets twenty settings on each history, and we
# judge the winners later, on other seeds.

# %% tags=["parameters"]
seed = 0  # unused: tuning always draws on the tuning seeds
runs = 5  # campaigns for each setting

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/04_tuning", globals())

# %% tags=["hide-input"]
from dataclasses import astuple
from itertools import product

import numpy as np
import pandas as pd
from _study import ILC, MA, SPREAD, TUNED, TWO_STEP, UNPENALISED, run

from gblib.batch import IterativeLearning, ModifierAdaptation, TwoStep
from gblib.book.page import figure, record, say, table
from gblib.plots import BLUE, GREY, subplots
from gblib.sweep import tuning_seeds

# %% [markdown]
# A campaign starts from the constant feed and runs 30 batches. Its **end** is the mean size of the
# last ten, in per cent of the true optimum. We also tune modifier adaptation without its penalty,
# for [a later page](06_penalty.ipynb).

# %%
gains, penalties, components = (0.6, 0.95), (0.001, 0.003, 0.01, 0.03, 0.1), (3, 11)
forgetting, move_costs = (0.3, 0.6), (1, 3, 10, 30, 100)
unpenalised = product((0.15, 0.4, 0.95), [0], components)
grids = {
    MA: [ModifierAdaptation(*s) for s in product(gains, penalties, components)],
    ILC: [IterativeLearning(*s) for s in product(forgetting, move_costs, components)],
    TWO_STEP: [TwoStep(*s) for s in product(gains, penalties, components)],
    "No penalty": [ModifierAdaptation(*s) for s in unpenalised],
}
scores = {}
for kind, (name, grid) in product(SPREAD, grids.items()):
    results = run(dict(enumerate(grid)), kind, tuning_seeds(runs))
    scores[kind, name] = np.array([each.end.mean() for each in results.values()])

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
    ax.set(title=f"{kind.capitalize()} history", ylim=(3.5, -0.5))
axes[1].set_xlabel("End of the campaign (% of optimum)")
figure(
    fig,
    "Every setting tried, with each method's best as a diamond.",
    alt="On the collinear history the three methods' best settings nearly tie. On the independent "
    "one iterative learning leads. Each method's settings spread over several per cent.",
)

rows, near = [], []
for (kind, name), ends in scores.items():
    used = TUNED[kind].get(name, UNPENALISED[kind])
    score = ends[grids[name].index(used)]
    near.append(score > ends.max() - (0.1 if name in TUNED[kind] else 0.5))
    rows.append((kind, name, *astuple(used), score, ends.max()))
columns = [
    "History",
    "Method",
    "Gain or forgetting",
    "Penalty or move cost",
    "A",
    "End",
    "Best end",
]
table(
    pd.DataFrame(rows, columns=columns),
    "The settings that the chapter uses, and their scores beside the best of the grid (%).",
    spec={"End": ".1f", "Best end": ".1f"},
)
record("own.settings", all(near))
ma, ilc, two_step = np.meshgrid(
    *(scores["collinear", name] for name in (MA, ILC, TWO_STEP))
)

# %% tags=["remove-input"]
say(
    """
    A method's settings matter as much as the choice of method. Keep modifier adaptation
    at its best on the collinear history, and draw the baselines' settings at random
    from their grids. The paper's order then appears in {ordered:.0%} of the pairs, on
    these seeds.
    """,
    ordered=np.mean((ma.max() > ilc) & (ilc > two_step)),
)

# %% [markdown]
# Modifier adaptation does best with all eleven components, where PLS is ordinary regression. With
# three, $T^2$ sees only three directions, and the other eight run unpenalised to their limits.
#
# The grids are coarse, some winners lie on an edge, and five seeds are few. These are good
# settings rather than the best, for all three methods alike.
