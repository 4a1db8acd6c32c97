# %% [markdown]
# # Does multiway PLS work on measured batches?
#
# So far every batch was simulated. Here are 71 **measured** batches from an industrial dryer
# (García-Muñoz, McMaster University, 2004). Solvent evaporates from a wet cake and gathers in a collector tank. We cannot
# run new recipes on that plant, so we test the model alone. Can it tell early how much solvent a
# batch will give? Can it point out odd batches?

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

from gblib.book.page import compare, figure, glue, record, say, table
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
# Whole batches are held out, and the number of components is chosen inside each training set. One
# model gets all ten signals. Another gets four that vary smoothly and describe the load. We picked
# those from plots of the signals, and tried no other subset.

# %%
early = np.array([batch[:seen] for batch in batches.values()])  # (71, seen, 10)
load = ["CollectorTankLevel", "AgitatorPower", "AgitatorSpeed", "DryerTemp"]
smooth, level = early[..., [signals.index(name) for name in load]], early[..., 0]
models = {
    "Mean of past batches": (DummyRegressor(), level),
    "Line on the latest reading": (LinearRegression(), level[:, -1:]),
    "Line on it and its recent rise": (LinearRegression(), level[:, [-6, -1]]),
    "PLS, all ten signals": (MultiwayPLS(), early),
    "PLS, four smooth signals": (MultiwayPLS(), smooth),
}
folds = [KFold(6, shuffle=True, random_state=s) for s in seeds(seed, shuffles)]
misses = {"Latest reading, as it is": np.array([level[:, -1] - final] * shuffles)}
for name, (model, X) in models.items():
    misses[name] = [cross_val_predict(model, X, final, cv=cv) - final for cv in folds]
rmse = pd.DataFrame({name: np.sqrt(np.square(m).mean(1)) for name, m in misses.items()})

# %% tags=["hide-input"]
shown = {
    "RMSE": rmse.median(),
    "Lowest": rmse.min(),
    "Highest": rmse.max(),
    "Median miss": {name: np.median(np.abs(m)) for name, m in misses.items()},
}
table(
    pd.DataFrame(shown).rename_axis("Prediction"),
    "Held-out error of the final level, with the range of the RMSE over the shuffles.",
    spec=".1f",
)
record("own.dryer", rmse["PLS, four smooth signals"] < rmse.iloc[:, :3].min(axis=1))
for key, name in zip(
    ("latest", "mean", "line", "rise", "ten", "four"), rmse, strict=True
):
    glue(key, rmse[name].median(), ".1f")
squares = np.sort(np.square(misses["PLS, all ten signals"]).mean(axis=0))
compare()

# %% tags=["remove-input"]
say(
    """
    Four signals give an RMSE of {four}, against {mean} for the mean and {latest} for
    the latest reading. The gain is real but modest: a line through two readings scores
    {rise}.

    All ten signals score {ten}, and three batches cause {blame:.0%} of that squared
    error. Setpoints and switches hardly vary early in a normal batch. Scaling to unit
    variance magnifies them, so one interrupted batch lands far out and gets a wild
    prediction. A model should say when it is that far from home.
    """,
    blame=squares[-3:].sum() / squares.sum(),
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
    "Where the largest residuals come from.",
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
)
