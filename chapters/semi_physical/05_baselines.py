# %% [markdown]
# # Would a black box do as well?
#
# The paper argues that prior knowledge saves data, but fits no black box. We add two, and give
# every model a short record and a long one from the [simulated process](01_process.ipynb).
#
# - The **linear** model has two states, and each rate is a weighted sum of the states and the input.
# - The **black box** adds a net of both states and the input to both equations. It starts from the
#   fitted linear model, which spares it the unstable starts of [the last page](04_training.ipynb).

# %% tags=["parameters"]
seed = 0  # fixes the records and the starting weights
runs = 20  # pairs of training and test records
short = 300  # samples in the short training record
hidden = 5  # neurons of the black box
penalties = [0.001, 0.01, 0.1]  # weight decays to choose from, on tuning seeds

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/05_baselines", globals())

# %%
import jax.numpy as jnp
import numpy as np
import pandas as pd
from _ladder import DESIGN, KNOWN, dot_plot, grey_box, mse, records, trained

from gblib.book.page import allow_drift, compare, figure, glue, record, say, table
from gblib.dynamics import Net, Parameter
from gblib.plants.didactic import NOISE_VARIANCE, PHYSICS
from gblib.sweep import seeds, sweep, tuning_seeds


def unknown(x, u, p):
    drive = p["a"] * x[0] + p["b"] * x[1] + p["c"] * u[0] + p["d"]
    linear = jnp.array([drive, p["w"] * x[0]])
    return linear + p["f"](x[0], x[1], u[0]) if "f" in p else linear


guesses = {"a": -10.0, "b": -10.0, "c": 1.0, "d": 1.0}
linear = PHYSICS.replace(
    initial=DESIGN.start,
    rates=unknown,
    parameters={name: Parameter(x) for name, x in guesses.items()},
)
net = Net(
    3, hidden, 2, ranges=[(-2, 1), (0.5, 3), (DESIGN.low, DESIGN.high)], scale=8.0
)

# %% [markdown]
# Any two-state linear model can be rewritten so that its hidden state is proportional to the output's
# rate of change. We use that form, because it has no redundant unknowns. Both rivals take explicit
# Euler steps: they have no equations to respect, so their weights can absorb the scheme's error.

# %%
data = {case: records(case) for case in tuning_seeds(20) + seeds(seed, runs)}


def fitted(kind, train, penalty, seed):
    if kind == "Semi-physical":
        model = grey_box(KNOWN, train, 2, seed=seed)
    else:
        model = trained(linear, train).model
        if kind == "Linear":
            return model
        model = model.replace(rates=unknown, parameters={"f": net})
    return trained(model, train, penalty=penalty, seed=seed).model


def scores(kind, samples, penalty, cases):
    def one_run(case):
        train, test = data[case]
        return mse(fitted(kind, train[:samples], penalty, case), test)

    return sweep(one_run, cases)


# %% [markdown]
# *Weight decay* is a penalty on large weights, which keeps a net smooth. Both models with a net get
# theirs chosen in the same way, on short records from twenty other seeds. The paper mentions no such
# penalty, so we also try both without it below.

# %%
best = {"Linear": 0.0}
for kind in ("Black box", "Semi-physical"):
    tried = [np.median(scores(kind, short, x, tuning_seeds(20))) for x in penalties]
    best[kind] = penalties[np.argmin(tried)]

errors = pd.DataFrame(
    {
        f"{kind}, {samples:,}": scores(kind, samples, best[kind], seeds(seed, runs))
        for samples in (short, DESIGN.samples)
        for kind in best
    }
)

# %% tags=["hide-input"]
record("less-data", errors.iloc[:, 2] < errors.iloc[:, 1])
compare()

# %% tags=["hide-input"]
figure(
    dot_plot(errors.clip(upper=1), "Test MSE", NOISE_VARIANCE),
    "Test error by model and number of training samples. Bars are medians, and the "
    "dashed line is the noise variance. An error above 1 is drawn at 1. Compare the "
    "second row with the third, and the fifth with the sixth.",
    alt="With a short record the semi-physical model is best. With a long one the "
    "black box is about as good.",
)
for k, name in enumerate(["linear", "black", "grey"]):
    glue(f"{name}_short", errors.iloc[:, k].median(), ".3f")
    glue(f"{name}_long", errors.iloc[:, k + 3].median(), ".4f")

# %% tags=["remove-input"]
say(
    """
    From {short} samples the semi-physical model scores {grey_short} and the black box
    {black_short}, so the physics does save data. From the paper's full record they score
    {grey_long} and {black_long}. With that much data the example hardly needs the physics
    for accuracy. What remains is a smaller model whose states mean something.
    """,
    short=short,
    holds=errors.iloc[:, 2].median() < errors.iloc[:, 1].median()
    and errors.iloc[:, 4].median() < 1.5 * errors.iloc[:, 5].median(),
)

# %% [markdown]
# ## How short is short?
#
# We chose the length of the short record, so we halve and double it.

# %% tags=["hide-input"]
rows, few = {}, seeds(seed, min(runs, 10))
for samples in (short // 2, 2 * short):
    black, grey = (
        np.array(scores(kind, samples, best[kind], few))
        for kind in ("Black box", "Semi-physical")
    )
    rows[samples] = [np.median(black), np.median(grey), np.mean(grey < black)]
table(
    pd.DataFrame(rows, ["Black box", "Semi-physical", "Wins"]).T.rename_axis("Samples"),
    f"Median test MSE over {len(few)} seeds, and the share that the semi-physical model wins.",
    spec={"Black box": ".3f", "Semi-physical": ".3f", "Wins": ".0%"},
)

# %% tags=["remove-input"]
say(
    """
    The semi-physical model has the lower median at both lengths, so its lead does not rest
    on our choice. It does not win every run, though.
    """,
    holds=all(grey < black for black, grey, _ in rows.values())
    and (errors.iloc[:, 2] >= errors.iloc[:, 1]).any(),
)

# %% [markdown]
# ## Where this verdict turns
#
# The verdict asks for a win in 80% of the runs. We count the wins on the short record for every pair of
# weight decays, including none.

# %% tags=["hide-input"]
decays = [0, *penalties]
black, grey = (
    np.array([scores(kind, short, x, seeds(seed, runs)) for x in decays])
    for kind in ("Black box", "Semi-physical")
)
wins = (grey[:, None] < black[None]).mean(axis=-1)
names = [f"{x:g}" for x in decays]
allow_drift(0.0, "Rounding can send a fit to another local minimum.", absolute=0.11)
table(
    pd.DataFrame(wins, names, names).rename_axis("Semi-physical"),
    "The share of runs that the semi-physical model wins. Its weight decay is at the left, "
    "and the black box's is at the head of each column. Tuning chose "
    f"{best['Semi-physical']:g} and {best['Black box']:g}.",
    spec=".0%",
)

# %% tags=["remove-input"]
say(
    """
    The semi-physical model wins most runs with every pair, and the claim also holds when
    neither model has a penalty. But it falls short of 80% when the black box keeps its tuned
    decay and the semi-physical model has little or none. So the verdict counts as calibrated.
    """,
    holds=wins.min() > 0.5
    and wins[0, 0] >= 0.8 > wins[:2, decays.index(best["Black box"])].max(),
)
