# %% [markdown]
# # Learning a recipe from batch to batch
#
# A real plant has no simulator to optimise. It has a log of past batches, and one new batch at a
# time. The paper fits a linear model to the log, and then lets each new batch correct it.

# %% tags=["parameters"]
seed = 0  # fixes the past batches
days = 8  # batches in the example campaign

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/02_method", globals())

# %% tags=["hide-input"]
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _study import AMOUNT, FLOW, MOLES, PLANT, SPREAD, START, history, optimum
from sklearn.cross_decomposition import PLSRegression
from sklearn.preprocessing import scale

from gblib.batch import Campaign, ModifierAdaptation
from gblib.book.page import erratum, figure, record, say, table
from gblib.plots import GREY, subplots
from gblib.pls import MultiwayPLS
from gblib.sweep import seeds

# %% [markdown]
# ## Two kinds of past
#
# The paper simulates 50 past batches and does not say how their feeds varied. We try two answers.
#
# - In a **collinear** history, operators tilt or bend the whole profile. Neighbouring minutes move
#   together, with a little jitter.
# - In an **independent** history, every minute is drawn on its own, as in a designed experiment.
#
# The paper chooses PLS *because* its flows are collinear, so we judge its claims on the collinear
# history. We always show the other too.

# %%
pasts = {kind: history(kind, seeds(seed, 1)[0]) for kind in SPREAD}
U, y = pasts["collinear"]  # 50 profiles of 11 flows, and 50 sizes

# %% tags=["hide-input"]
fig, axes = subplots(2, height=4.4, sharex=True)
for ax, (kind, (flows, _)) in zip(axes, pasts.items(), strict=True):
    ax.plot(np.arange(11) + 0.5, flows[3:].T, color=GREY, ls="-", lw=0.6, alpha=0.4)
    ax.plot(np.arange(11) + 0.5, flows[:3].T, marker="o")
    ax.set(title=kind.capitalize(), ylabel="Feed (L/s)", ylim=(0, 4.3))
axes[1].set_xlabel("Time (min)")
figure(
    fig,
    "Fifty simulated past profiles of each kind, with three picked out.",
    alt="Collinear profiles are smooth tilts and bows round a constant feed. Independent ones "
    "zigzag from minute to minute.",
)

# %% [markdown]
# ## Multiway PLS
#
# *Multiway* means that each batch's trajectories are laid end to end in one row
# ([Nomikos and MacGregor, 1995](../references.md)). Partial least squares (PLS) standardises the columns, to $\tilde u$, and
# compresses them into $A$ **scores** that covary most with the result. It then regresses on those:
#
# $$
# t = \tilde u\,W (P^\top W)^{-1}, \qquad \hat y = \bar y + s_y\,t\,q^\top, \qquad
# T^2 = \sum_{a=1}^{A} \frac{t_a^2}{s_a^2}.
# $$
#
# $W$ holds the weights, $P$ and $q$ the loadings, and $s$ is a standard deviation in the history.
# Hotelling's $T^2$, which is no temperature, says how far a recipe lies from the past ones.

# %%
model = MultiwayPLS(n_components=3).fit(U, y)
best, best_size = optimum()
promised, distance = model.predict([best])[0], model.t2([best])[0]

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
for kind, past in pasts.items():
    ax.plot(MultiwayPLS().fit(*past).cv_rmse_, marker="o", label=kind)
ax.set(xlabel="Components, A", ylabel="Held-out RMSE (µm)", ylim=(0, None))
ax.legend()
figure(
    fig,
    "Cross-validated error against the number of components. With none, the model is the mean.",
    alt="For both histories the error falls steeply over the first few components and then levels.",
)

# %% tags=["remove-input"]
say(
    """
    A few components do most of the work. Yet for the best profile the model predicts
    {promised:.2f} µm, and the plant gives {best:.2f}. That profile has $T^2 =$
    {distance:.0f}, against a 95% limit of {limit:.1f}. The optimum lies outside the
    model's experience.
    """,
    promised=promised,
    best=best_size,
    distance=distance,
    limit=model.t2_limit(),
)

# %% [markdown]
# ## Modifier adaptation
#
# An optimiser stops where the slope vanishes or a limit blocks it. So a wrong model can still find
# the right recipe, if its *slope* is right there. Modifier adaptation ([Marchetti et al., 2009](../references.md)) adds
# two terms that give the model $f$ the plant's value and slope at the latest recipe $u_k$:
#
# $$
# \begin{aligned}
# u^* &= \arg\max_u\; f(u) + \varepsilon_k + \lambda_k^\top (u - u_k) - g_1 T^2(u), \\
# \varepsilon_k &= y_k - f(u_k), \qquad \lambda_k = g_k - \nabla f(u_k).
# \end{aligned}
# $$
#
# These are the paper's (14) and (17), solved within the limits. The penalty $g_1 T^2$ keeps the
# recipe near the history. We give $g_1$ in standard deviations of the past sizes.
#
# Nobody measures the plant's slope $g_k$. Broyden's update (15) makes the smallest change that
# explains the last step, $\Delta u$ and $\Delta y$. The filter (16) then goes only part of the way:
#
# $$
# \begin{aligned}
# g_k &= g_{k-1} + \frac{\Delta y - g_{k-1}^\top \Delta u}{\Delta u^\top \Delta u}\,\Delta u, \\
# u_{k+1} &= u_k + K\,(u^* - u_k).
# \end{aligned}
# $$
#
# Notice that a linear $f$ cancels: the first three terms equal $y_k + g_k^\top(u - u_k)$. PLS
# supplies just two things, the first slope $g_0$ and the shape of $T^2$.
#
# ## One batch a day
#
# A `Campaign` holds the history, the limits and the method. Each day we load it, ask for a recipe,
# run that, tell it the result and save. On day 4 the sample is lost.

# %%
method = ModifierAdaptation(gain=0.6, penalty=0.01, n_components=11)
limits = {"limits": FLOW, "total": AMOUNT, "weights": MOLES}

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "campaign.json"
    Campaign(U, y, method=method, start=START, **limits).save(file)
    for day in range(1, days + 1):
        campaign = Campaign.load(file)
        recipe = campaign.ask()
        campaign.tell(None if day == 4 else PLANT.run(recipe).size)
        campaign.save(file)

# %% tags=["hide-input"]
log = campaign.log
flows = log.drop(columns="result")
shown = {f"Minute {k} (L/s)": flows[f"u{k}"] for k in (1, 6, 11)}
shown |= {"Fed (mol)": MOLES * flows.sum(axis=1), "Size (µm)": log["result"]}
table(
    pd.DataFrame(shown).rename_axis("Day"),
    "The campaign's log. After the lost batch it takes half the step.",
    spec=dict.fromkeys(shown, ".2f") | {"Fed (mol)": ".0f"},
)
inside = (
    flows.stack().between(*FLOW).all() and shown["Fed (mol)"].between(*AMOUNT).all()
)
record("own.campaign", inside and log["result"].iloc[-1] > y.max())

# %% tags=["remove-input"]
say(
    """
    The best past batch gave {past_best:.2f} µm. The campaign reaches {reached:.2f} µm,
    and every recipe is within the limits.
    """,
    past_best=y.max(),
    reached=log["result"].iloc[-1],
)

# %% [markdown]
# ## The two rivals
#
# The paper names its baselines without their equations, so these forms are ours. Both take the
# place of `method` above.
#
# - `TwoStep` refits PLS on all batches so far, then optimises it with the same penalty and filter.
# - `IterativeLearning` (ILC) refits PLS on differences from the latest batch, with old batches
#   fading. It steps towards a target, at a cost for moving. We keep the target one standard
#   deviation of the past sizes above the best size so far.
#
# ## Three corrections
#
# The paper's (9) and (19) compute scores as $\tilde u\,W$. With PLS's usual weights that is right
# for the first component only. The authors may mean the rotated weights that we use above.

# %%
pls = PLSRegression(3).fit(U, y)
plain = (U - U.mean(axis=0)) / U.std(axis=0, ddof=1) @ pls.x_weights_
same = np.isclose(abs(plain), abs(model.scores(U))).all(axis=0)
erratum("weights", same.tolist() == [True, False, False])

# %% [markdown]
# The paper also says that standardising reduces the effect of nonlinearity. A shift and a stretch
# cannot straighten a curve: a linear fit misses the same share of the variance before and after.


# %%
def missed(X, y):
    return np.linalg.lstsq(np.c_[X, np.ones(len(X))], y)[1][0] / len(y) / y.var()


erratum("standardising", np.isclose(missed(U, y), missed(scale(U), scale(y))))

# %% [markdown]
# The sentence before (16) speaks of applying $K u^*$ directly, where $u^*$ is meant. With a gain
# below one, that would feed too little.

# %%
erratum("filter", MOLES * (method.gain * best).sum() < AMOUNT[0])
