# %% [markdown]
# # Learning a recipe from batch to batch
#
# A real plant has no simulator to optimise. It has a log of past batches, and one new batch at a
# time. The paper fits a linear model to the log, and then lets each new batch correct it.
#
# [The lesson](00_lesson.ipynb) builds each idea on a toy problem. This page puts them to work on the
# simulated crystalliser, and says which of the paper's equations each one is.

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
from _diagrams import loop, unfolding
from _study import AMOUNT, FLOW, MOLES, PLANT, SPREAD, START, history, optimum, tangent

from gblib.batch import Campaign, ModifierAdaptation
from gblib.book.page import figure, record, say, table
from gblib.plots import BLACK, BLUE, GREY, ORANGE, subplots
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
    "Fifty simulated past profiles of each kind, with three picked out. Collinear ones are smooth; independent ones zigzag.",
    alt="Collinear profiles are smooth tilts and bows round a constant feed. Independent ones "
    "zigzag from minute to minute.",
)

# %% [markdown]
# ## Multiway PLS
#
# *Multiway* means that each batch's trajectories are laid end to end in one row
# ([Nomikos and MacGregor, 1995](../references.md)). The crystalliser has one variable and eleven
# times, so a row is simply the feed profile.

# %% tags=["hide-input"]
figure(
    unfolding(),
    "Our diagram for the paper's Figure 2. Each time's table is laid beside the last, so that a batch becomes one row.",
    alt="Three stacked tables of batches by variables, one for each time, are placed side by side.",
)

# %% [markdown]
# Partial least squares (PLS) standardises each column, which turns a recipe $u$ into $\tilde u$.
# It compresses the columns into $A$ **scores** $z_a$, chosen to vary together with the result, and
# regresses the result on those. The paper's (9), (10) and (18) are
#
# $$
# \begin{aligned}
# z &= \tilde u\,R, \\
# f(u) &= \bar y + z\,q, \\
# T^2(u) &= \sum_{a=1}^{A} z_a^2 / s_a^2.
# \end{aligned} \tag{E1}
# $$
#
# The matrix $R$ turns a recipe into its scores (the paper calls it $W$), $q$ holds the regression's
# coefficients, and $s_a$ is a score's standard deviation in the history. Hotelling's $T^2$, which is
# no temperature, says how far a recipe lies from the past ones.
#
# The paper does not give $A$. This chapter's model keeps all eleven components, because
# [modifier adaptation does best with it](04_tuning.ipynb). Its predictions are then those of
# ordinary regression.

# %%
model = MultiwayPLS(n_components=11).fit(U, y)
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
    "Cross-validated error against the number of components. With none, the model is the mean. Once the curve is flat, prediction cannot choose the number.",
    alt="For both histories the error falls steeply over the first few components and then levels.",
)

# %% tags=["remove-input"]
say(
    """
    For the best profile the model predicts
    {promised:.2f} µm, and the plant gives {best:.2f}. That profile has $T^2 =$
    {distance:.0f}, against a 95% limit of {limit:.1f}. The optimum lies outside the
    model's experience.
    """,
    promised=promised,
    best=best_size,
    distance=distance,
    limit=model.t2_limit(),
    holds=distance > model.t2_limit(),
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
# \varepsilon_k &= y_k - f(u_k), \\
# \lambda_k &= b_k - \nabla f(u_k), \\
# u^* &= \arg\max_u\; \big[f(u) + \varepsilon_k \\
# &\quad + \lambda_k^\top (u - u_k) - g_1 T^2(u)\big].
# \end{aligned} \tag{E2}
# $$
#
# Here $y_k$ is the measured size and $b_k$ the plant's slope. These are the paper's (14) and (17), solved within the limits. The penalty $g_1 T^2$ keeps the
# recipe near the history. We give $g_1$ in standard deviations of the past sizes.

# %% tags=["hide-input"]
along = np.linspace(0, 1, 41)
line = START + along[:, None] * (best - START)
size, slope = tangent(line[30])
fig, ax = subplots(height=3.3)
ax.plot(along, PLANT.run(line).size, color=BLACK, ls="-", label="Plant")
ax.plot(along, model.predict(line), color=ORANGE, ls="--", label="PLS model")
ax.plot(
    along,
    size + (line - line[30]) @ slope,
    color=BLUE,
    ls="-.",
    label="Model with modifiers",
)
ax.plot(along[30], size, "o", color=BLUE)
ax.set(xlabel="Share of the way from the constant feed to the best", ylabel="Size (µm)")
ax.legend()
figure(
    fig,
    "A cut through the recipes. The modifiers lift and turn the model until it is the plant's tangent at the latest recipe (dot). The true slope is used here.",
    alt="The plant's curve bends away from the straight model. The corrected line touches the curve at a dot.",
)

# %% [markdown]
# Nobody measures the plant's slope $b_k$. Broyden's update, the paper's (15), makes the smallest
# change to it that explains the last step $\Delta u$ and the change of size $\Delta y$ that followed.
# The filter, the paper's (16), then goes only a share $K$ of the way to $u^*$:
#
# $$
# \begin{aligned}
# b_k &= b_{k-1} + \frac{\Delta y - b_{k-1}^\top \Delta u}{\Delta u^\top \Delta u}\,\Delta u, \\
# u_{k+1} &= u_k + K\,(u^* - u_k).
# \end{aligned} \tag{E3}
# $$
#
# Notice that a linear $f$ cancels in (E2): its first three terms equal $y_k + b_k^\top(u - u_k)$. PLS
# supplies just two things, the first slope $b_0$ and the shape of $T^2$.

# %% tags=["hide-input"]
figure(
    loop(),
    "Our diagram for the paper's Figure 3. The model is fitted once; the loop runs once for each batch.",
    alt="Past batches give a PLS model. A loop runs a batch, updates the slope, optimises the corrected model and filters the step.",
)

# %% [markdown]
# ## One batch a day
#
# A `Campaign` holds the history, the limits and the method. Each day we load it, ask for a recipe,
# run that, tell it the result and save. On day 4 we pretend that the batch failed, and gave no size.
# The campaign then takes half the step, and keeps later recipes short of the failed one.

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
    "The campaign's log. After the failed batch it takes half the step.",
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
    holds=inside and log["result"].iloc[-1] > y.max(),
)

# %% [markdown]
# ## The two rivals
#
# The paper names its baselines without their equations, so these forms are ours. Both take the
# place of `method` above.
#
# - `TwoStep` refits PLS on all batches so far, and runs the recipe that the new model likes best.
#   This plain form is the paper's baseline. We also try it *strengthened* with the penalty and the
#   filter, which the paper presents as parts of its own method.
# - `IterativeLearning` (ILC) refits PLS on differences from the latest batch, with old batches
#   fading. It steps towards a target, at a cost for moving. We keep the target one standard
#   deviation of the past sizes above the best size so far.
