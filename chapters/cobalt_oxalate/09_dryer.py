# %% [markdown]
# # Does multiway PLS work on measured batches?
#
# So far every batch was simulated. Here are 71 **measured** batches from an industrial dryer
# (García-Muñoz, McMaster University, 2004). Solvent evaporates from a wet cake and gathers in a collector tank. We cannot
# run new recipes on that plant, so we test the model alone. Can it tell early how much solvent a
# batch will give? Can it point out odd batches?
#
# It predicts no better than a line on the previous batch's result. It does rank the odd batches and
# name the signal behind each, but its limits flag far more batches than they promise.

# %% tags=["parameters"]
seed = 0  # fixes how batches fall into folds
shuffles = 8  # repeats of the cross-validation
seen = 40  # samples of a batch that a prediction may use

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/09_dryer", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_val_predict

from gblib.book.page import compare, figure, record, say, table
from gblib.datasets import dryer
from gblib.plots import BLACK, BLUE, GREY, RED, subplots
from gblib.pls import MultiwayPLS, align
from gblib.sweep import seeds

# %%
data = dryer()
signals = list(data.columns.drop(["batch_id", "ClockTime"]))
batches = dict(list(data.groupby("batch_id")[signals]))
final = np.array([batch["CollectorTankLevel"].max() for batch in batches.values()])

# %% tags=["hide-input"]
fig, ax = subplots(height=3.2)
for batch in batches.values():
    ax.plot(
        batch["CollectorTankLevel"].to_numpy(), color=BLUE, ls="-", lw=0.7, alpha=0.5
    )
ax.axvspan(0, seen, color=GREY, alpha=0.2, lw=0)
ax.set(xlabel="Sample", ylabel="Collector level (no unit given)")
figure(
    fig,
    "The collector level of all 71 batches. A prediction sees only the shaded part.",
    alt="Levels rise at similar rates, then flatten at very different heights. One drops to nearly "
    "zero near its end.",
)
drop = np.sort(
    final - [batch["CollectorTankLevel"].iloc[-1] for batch in batches.values()]
)

# %% tags=["remove-input"]
say(
    """
    One tank was emptied before its log ended. So we take a batch's highest level as its
    final one, which for all the others is within {drop:.1f} of the last reading.
    """,
    drop=drop[-2],
)

# %% [markdown]
# ## Predicting the final level

# %% tags=["remove-input"]
say(
    """
    Batches last from {shortest} to {longest} samples. We must not stretch them to one
    length here, for that would leak how long each will run. We take the first {seen}
    samples as they are.
    """,
    shortest=min(map(len, batches.values())),
    longest=max(map(len, batches.values())),
    seen=seen,
)

# %% [markdown]
# We predict **forward in time**, as a plant would, and take the batches' numbers as their order. Each
# batch of the second half is predicted by a model fitted on earlier batches only; we refit after every
# fourth batch. The number of components is chosen inside each training set.
#
# One PLS model gets all ten signals. Another gets four that vary smoothly and describe the load. We
# picked those from plots of all 71 batches, the test batches included, which may flatter that model.
# The simple rivals include the most obvious one: the batch before.

# %%
# The first batch has no batch before it, so no method uses it.
early = np.array([batch[:seen] for batch in batches.values()])[1:]  # (70, seen, 10)
target, before = final[1:], final[:-1, None]
load = ["CollectorTankLevel", "AgitatorPower", "AgitatorSpeed", "DryerTemp"]
smooth, level = early[..., [signals.index(name) for name in load]], early[..., 0]
models = {
    "Mean of past batches": (DummyRegressor(), level),
    "Line on the latest reading": (LinearRegression(), level[:, -1:]),
    "Line on two early readings": (LinearRegression(), level[:, [-6, -1]]),
    "Line on the previous batch": (LinearRegression(), before),
    "Line on it and two readings": (
        LinearRegression(),
        np.c_[before, level[:, [-6, -1]]],
    ),
    "PLS, all ten signals": (MultiwayPLS(), early),
    "PLS, four smooth signals": (MultiwayPLS(), smooth),
}
FOUR, half = "PLS, four smooth signals", len(target) // 2
misses = {"Previous batch, as it is": (before[:, 0] - target)[half:]}
for name, (model, X) in models.items():
    ahead = [
        model.fit(X[:k], target[:k]).predict(X[k : k + 4])
        for k in range(half, len(target), 4)
    ]
    misses[name] = np.concatenate(ahead) - target[half:]

# %% [markdown]
# So few test batches leave much to chance. To see how much, we resample stretches of five consecutive
# batches, and note each time how far a rival's RMSE lies above that of PLS on four signals. For
# comparison we also shuffle the batches into six folds, which lets a model learn from the future.

# %%
tested = len(target) - half
starts = np.random.default_rng(seed).integers(tested, size=(2000, tested // 5, 1))
stretches = (starts + np.arange(5)).reshape(2000, -1) % tested
resampled = pd.DataFrame(
    {name: np.sqrt((m[stretches] ** 2).mean(axis=1)) for name, m in misses.items()}
)
gaps = resampled.sub(resampled[FOUR], axis=0).quantile([0.05, 0.95]).T

folds = [KFold(6, shuffle=True, random_state=s) for s in seeds(seed, shuffles)]
shuffled = {
    name: np.median(
        [
            np.sqrt(np.mean((cross_val_predict(model, X, target, cv=cv) - target) ** 2))
            for cv in folds
        ]
    )
    for name, (model, X) in models.items()
}

# %% tags=["hide-input"]
rmse = pd.Series({name: np.sqrt(np.mean(m**2)) for name, m in misses.items()})
shown = {
    "Forward RMSE": rmse,
    "Gap, from": gaps[0.05].drop(FOUR),
    "Gap, to": gaps[0.95].drop(FOUR),
    "Shuffled RMSE": shuffled,
}
table(
    pd.DataFrame(shown, rmse.index).rename_axis("Prediction"),
    "Error of the final level. The gap is a 90% interval for a row's forward RMSE less that of "
    "the last row. Where it spans zero, these batches cannot tell the two apart.",
    spec=".1f",
)
simple = [name for name in rmse.index if not name.startswith("PLS")]
clear = (gaps.loc[simple, 0.05] > 0).all()
record("own.dryer", clear)
compare()

# %% tags=["remove-input"]
say(
    """
    Going forward, four signals give an RMSE of {four:.1f}, against {mean:.1f} for the
    mean of past batches. The best simple rival is "{rival}", with {rival_rmse:.1f}. **So
    we cannot claim that PLS beats every simple rule on this dryer.**
    """,
    four=rmse[FOUR],
    mean=rmse["Mean of past batches"],
    rival=rmse[simple].idxmin(),
    rival_rmse=rmse[simple].min(),
    holds=not clear,
    otherwise="""
    Going forward, four signals give an RMSE of {four:.1f}, against {mean:.1f} for the
    mean. They beat even the best simple rival, "{rival}", which scores {rival_rmse:.1f}.
    """,
)

# %% tags=["remove-input"]
say(
    """
    All ten signals score {ten:.1f} going forward, but {ten_shuffled:.1f} when the batches
    are shuffled, so that every batch is tested. Setpoints and switches hardly vary early
    in a normal batch. Scaling to unit variance magnifies them, so one interrupted batch
    lands far out and gets a wild prediction. A model should say when a batch is that
    unlike its training data.
    """,
    ten=rmse["PLS, all ten signals"],
    ten_shuffled=shuffled["PLS, all ten signals"],
    holds=shuffled["PLS, all ten signals"] > shuffled[FOUR],
)

# %% [markdown]
# ## Flagging unusual batches
#
# $T^2$ measures how far a batch lies *along* the components. The squared prediction error (SPE)
# measures how far it lies *off* them ([Nomikos and MacGregor, 1995](../references.md)). These batches are finished, so now we may
# align them. Each is scored by a model that has not seen it.

# %%
X = align(batches, 100)  # (71, 100, 10)
t2, spe, residuals = np.empty(71), np.empty(71), np.empty_like(X)
for train, test in folds[0].split(X):
    model = MultiwayPLS(n_components=3).fit(X[train], final[train])
    t2[test] = model.t2(X[test]) / model.t2_limit(0.99)
    spe[test] = model.spe(X[test]) / model.spe_limit(0.99)
    residuals[test] = model.residuals(X[test])

# %% tags=["hide-input"]
names, flagged = np.array(list(batches)), (t2 > 1) | (spe > 1)
worst = np.argsort(-spe)[:5]
fig, ax = subplots(height=3.8)
ax.loglog(t2[~flagged], spe[~flagged], "o", color=BLUE, label="within both limits")
ax.loglog(t2[flagged], spe[flagged], "^", color=RED, label="flagged")
for k in worst:
    ax.annotate(names[k], (t2[k], spe[k]), xytext=(5, 2), textcoords="offset points")
ax.axhline(1, color=BLACK, ls=":", lw=1)
ax.axvline(1, color=BLACK, ls=":", lw=1)
ax.set(xlabel="$T^2$ over its 99% limit", ylabel="SPE over its 99% limit")
ax.legend(loc="upper left")
figure(
    fig,
    "Each held-out batch against the two limits. The five largest residuals carry their numbers.",
    alt="Most batches lie under both limits. A handful exceed the residual limit by orders of "
    "magnitude.",
)
rows = []
for k in worst:
    squares = residuals[k] ** 2
    signal = squares.sum(axis=0).argmax()
    share = 100 * squares[:, signal].sum() / squares.sum()
    rows.append(
        (names[k], spe[k], signals[signal], share, squares[:, signal].argmax() + 1)
    )
columns = [
    "Batch",
    "SPE over limit",
    "Main signal",
    "Its share (%)",
    "Peak (% of batch)",
]
table(
    pd.DataFrame(rows, columns=columns),
    "Where the largest residuals come from. Each row names the signal and the moment to look at.",
    spec=".0f",
)

# %% tags=["remove-input"]
say(
    """
    {flagged} of the 71 batches are flagged, far more than the one or so that 99% limits
    promise. The limits assume one normal population, and this plant's switches flip at
    irregular times. The data carry no fault labels, so a flag means *unlike the rest*,
    not *bad*. Use the ranking: start with the worst batch, and let its residuals name
    the signal and the moment to look at.
    """,
    flagged=int(flagged.sum()),
    holds=flagged.sum() > 4,
)
