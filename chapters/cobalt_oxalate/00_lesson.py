# %% [markdown]
# # Lesson: improve a recipe with a wrong model
#
# In this lesson you will write two things in NumPy: partial least squares, which learns a model from
# a log of past batches, and modifier adaptation, which finds a better recipe although that model is
# wrong. It takes about 30 minutes. You need linear regression and the idea of a gradient, and
# nothing from the paper.
#
# ## The problem
#
# A bakery bakes one batch a day, in three stages. In each stage it sets the heat and the fan, on
# scales from 0 to 1. Afterwards it gives the batch one mark for quality, $y$. It has a log of twelve
# batches, and wants a higher quality.
#
# The bakers never set the six numbers freely. They think of two **dials**, "hotter" and "windier",
# and each dial moves three settings together. Our bakery is **simulated**, so we can check every
# answer. The methods see only its marks.

# %% tags=["parameters"]
seed = 0  # fixes the past batches
count = 12  # past batches
noise = 0.5  # standard deviation of a mark in the log

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/00_lesson", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from scipy.optimize import minimize

from gblib.book.page import explore, figure, say, table
from gblib.plots import BLACK, BLUE, GREY, ORANGE, subplots

# %%
STAGES = np.array([[0.8], [1.0], [0.9]])  # how strongly a dial acts in each stage
PEAK = np.array([0.7, 0.6])  # the best dials, which the bakery does not know


def plant(u):
    """The true quality for the dials u."""
    return 90 - (u - PEAK) ** 2 @ [50, 40]


rng = np.random.default_rng(seed)
dials = rng.uniform(0.15, 0.45, (count, 2))
log = STAGES * dials[:, None, :]  # (batches, stages, variables)
log += rng.normal(0, 0.002, log.shape)  # the loggers are not quite exact
y = plant(dials) + rng.normal(0, noise, count)

# %% tags=["hide-input"]
fig, axes = subplots(1, 2, height=2.8, sharey=True)
for j, (ax, name) in enumerate(zip(axes, ["Heat", "Fan"], strict=True)):
    ax.plot([1, 2, 3], log[:, :, j].T, "o-", color=BLUE, lw=0.8, ms=3)
    ax.set(title=name, xlabel="Stage", xticks=[1, 2, 3])
axes[0].set_ylabel("Setting")
figure(
    fig,
    "The log, with one line for each batch. A batch that is hot in one stage is hot in all three.",
    alt="Two bundles of nearly parallel lines over three stages.",
)

# %% [markdown]
# ## Idea 1: unfold each batch into a row
#
# Regression wants a table with one row for each batch, but the log has three directions: batch, stage
# and variable. **Unfolding** lays a batch's stages end to end, so that "heat in stage 2" is a column
# of its own. Let $x_{ij}$ be the value of batch $i$ in column $j$. We then standardise each column, with
# its mean $\bar x_j$ and standard deviation $\sigma_j$, so that units do not matter:
#
# $$ X_{ij} = \frac{x_{ij} - \bar x_j}{\sigma_j} . \tag{E1} $$
#
# Every standard deviation in this lesson divides by one less than the number of batches, which is
# `ddof=1` in NumPy.

# %%
rows = log.reshape(count, -1)  # heat 1, fan 1, heat 2, fan 2, heat 3, fan 3
sigma = rows.std(axis=0, ddof=1)
X = (rows - rows.mean(axis=0)) / sigma

# %% [markdown]
# ## The obvious way, and why it fails
#
# Ordinary least squares now gives a slope for each of the six columns.

# %%
ordinary = np.linalg.lstsq(X, y - y.mean())[0] / sigma

# %% tags=["remove-input"]
say(
    """
    It says that a unit of heat is worth {h1:.0f} points in the first stage, {h2:.0f} in
    the second and {h3:.0f} in the third. Yet the log holds no evidence that the stages
    differ. The three columns are nearly copies of each other, or **collinear**, so the
    regression uses the loggers' tiny errors to explain the noise in the marks. An
    optimiser would follow those slopes.
    """,
    h1=ordinary[0],
    h2=ordinary[2],
    h3=ordinary[4],
    holds=np.ptp(ordinary[::2]) > 10,
)

# %% [markdown]
# ## Idea 2: regress on a few directions
#
# Partial least squares (PLS) uses only a few mixtures of the columns, called **components**. For the
# first, it weights each column by how strongly that column varies with the centred result $r = y - \bar y$.
# The weights $w$ give every batch one number, its **score**, $z$. Two small
# regressions on $z$ then say how much of the result ($q$) and of each column ($p$) it explains:
#
# $$
# \begin{aligned}
# w &= X^\top r, & z &= X w, \\
# q &= \frac{z^\top r}{z^\top z}, & p &= \frac{X^\top z}{z^\top z}.
# \end{aligned} \tag{E2}
# $$
#
# We subtract what was explained, replacing $X$ by $X - z p^\top$ and $r$ by $r - q z$, and repeat
# on what is left, $A$ times in all. Put the $w$ and the $p$ as columns in $W$ and $P$, and the $q$ in
# a vector. Each later $w$ acted on a reduced $X$. The matrix $R$ undoes that, so that $XR$ gives all
# the scores straight from the original $X$:
#
# $$
# \begin{aligned}
# R &= W (P^\top W)^{-1}, \\
# \hat y &= \bar y + X R\,q .
# \end{aligned} \tag{E3}
# $$
#
# Here $\hat y$ is the predicted quality. So $Rq$ holds the model's slopes, and dividing each by its
# $\sigma_j$ puts it back into the units of the log.


# %%
def pls(X, y, A):
    r, W, P, q = y - y.mean(), [], [], []
    for _ in range(A):
        w = X.T @ r
        w /= np.linalg.norm(w)  # The length of w does not affect the prediction.
        z = X @ w
        W.append(w)
        P.append(X.T @ z / (z @ z))
        q.append(z @ r / (z @ z))
        X, r = X - np.outer(z, P[-1]), r - q[-1] * z
    W, P = np.transpose(W), np.transpose(P)
    return W @ np.linalg.inv(P.T @ W), np.array(q)


R, q = pls(X, y, A=2)
slopes = R @ q / sigma  # in the units of the log

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
names = [f"{name} {stage}" for stage in (1, 2, 3) for name in ("heat", "fan")]
ax.bar(
    np.arange(6) - 0.2, ordinary, 0.4, color=ORANGE, hatch="//", label="Least squares"
)
ax.bar(np.arange(6) + 0.2, slopes, 0.4, color=BLUE, label="PLS, two components")
ax.set_xticks(range(6), names)
ax.set_ylabel("Slope (points per unit)")
ax.legend()
figure(
    fig,
    "The slopes of both models. PLS shares a dial's effect among the columns that move together.",
    alt="Least squares gives large slopes of both signs. PLS gives small, similar, positive ones.",
)

# %% [markdown]
# With as many components as columns, PLS is ordinary least squares again. In practice one chooses $A$
# by the error on batches that were held out. Regression on unfolded batches is called *multiway* PLS.
#
# ## Why a wrong model stalls
#
# Now we want a better recipe. To see the difficulty, turn only the first dial, $u$, and suppose that
# we have a curved model $f(u)$ whose peak is in the wrong place. We bake at that peak, and the quality
# $y_k$ of batch $k$ is not what the model promised. The obvious repair adds the miss to the model:
#
# $$ \varepsilon_k = y_k - f(u_k) . \tag{E4} $$
#
# But lifting a curve does not move its peak. The repaired model is exactly right at today's recipe,
# and it tells us to bake the same recipe for ever.
#
# ## Idea 3: correct the slope too
#
# An optimiser stops where the slope is zero, so it is the *slope* that must be right. Let $b_k$ be the
# slope of the real process, the *plant*, at $u_k$; for now, suppose that we know it. The model's slope
# there is $\nabla f(u_k)$. We add a straight line that makes up the difference, and bake next at the
# peak of the corrected model $f_k$:
#
# $$
# \begin{aligned}
# \lambda_k &= b_k - \nabla f(u_k), \\
# f_k(u) &= f(u) + \varepsilon_k + \lambda_k^\top (u - u_k).
# \end{aligned} \tag{E5}
# $$
#
# The terms $\varepsilon_k$ and $\lambda_k$ are the **modifiers**. If the recipe stops changing, then $f_k$
# is flat at $u_k$. Its slope there is the plant's, so the plant is flat there too. However wrong the
# model is, the method can come to rest only at such a point, or against a limit.

# %%
grid = np.linspace(0, 1, 1001)


def oven(u):  # the plant, with the second dial at its best
    return 90 - 50 * (u - PEAK[0]) ** 2


def wrong(u):
    return 80 - 90 * (u - 0.3) ** 2


def slope(function, u):
    return (function(u + 1e-4) - function(u - 1e-4)) / 2e-4


def corrected(u_k):
    epsilon = oven(u_k) - wrong(u_k)
    lam = slope(oven, u_k) - slope(wrong, u_k)
    return wrong(grid) + epsilon + lam * (grid - u_k)


path = [0.3]
for _ in range(6):
    path.append(grid[corrected(path[-1]).argmax()])


# %% tags=["hide-input"]
def draw(batch):
    u_k, u_next = path[batch - 1], path[batch]
    fig, ax = subplots(height=3.6)
    ax.plot(grid, oven(grid), color=BLACK, ls="-", label="Plant")
    ax.plot(grid, wrong(grid), color=ORANGE, ls="--", label="Wrong model")
    ax.plot(grid, corrected(u_k), color=BLUE, ls="-.", label="With modifiers")
    ax.plot(u_k, oven(u_k), "o", color=BLACK, ls="none", label="This batch")
    ax.plot(
        u_next,
        corrected(u_k).max(),
        "*",
        color=BLUE,
        ms=13,
        ls="none",
        label="Next recipe",
    )
    ax.set(xlabel="First dial, u", ylabel="Quality", ylim=(60, 93))
    ax.legend(loc="lower center", ncols=2)
    return fig


explore(
    draw,
    range(1, 7),
    "Batch",
    "Move the slider. The corrected model always touches the plant at the latest batch, with the "
    "same slope. Its peak, the star, walks to the plant's.",
    alt="A wrong parabola is shifted until it is tangent to the plant's curve.",
)

# %% [markdown]
# ## Idea 4: stay near what the model knows
#
# Return to both dials, so that $u$ and $b_k$ are vectors. The bakers can set only the dials, so for $f$
# we fit a new PLS model, whose columns are the two dials in place of the six logged settings. That
# model is a plane. With its modifiers, (E5) becomes just the plant's tangent plane,
# $y_k + b_k^\top (u - u_k)$. A plane has no peak, so an optimiser would run to a corner of the limits.
#
# We therefore charge for leaving the past batches behind. **Hotelling's $T^2$** measures that distance
# with the scores $z_a$ of a recipe, each divided by its standard deviation $s_a$ in the log. To get
# the scores, standardise the recipe by (E1) and multiply it by $R$. We then propose the best recipe
# within the limits, $u^*$:
#
# $$
# \begin{aligned}
# T^2(u) &= \sum_{a=1}^{A} z_a(u)^2 / s_a^2, \\
# u^* &= \underset{u}{\operatorname{argmax}}\; b_k^\top u - g_1 \sigma_y T^2(u).
# \end{aligned} \tag{E6}
# $$
#
# We left out the constants, which do not move the peak. The **penalty** $g_1$ sets the charge, and
# $\sigma_y$, the standard deviation of the past results, gives it their unit.

# %%
centre, scale = dials.mean(axis=0), dials.std(axis=0, ddof=1)
R2, q2 = pls((dials - centre) / scale, y, A=2)
s = ((dials - centre) / scale @ R2).std(axis=0, ddof=1)


def t2(u):
    return np.sum(((u - centre) / scale @ R2 / s) ** 2)


def propose(b, g1, latest):
    def cost(u):
        return g1 * y.std(ddof=1) * t2(u) - b @ u

    return minimize(cost, latest, bounds=[(0, 1)] * 2).x


# %% [markdown]
# ## Idea 5: learn the slope from the batches
#
# Nobody measures a slope, and test batches cost a day each. So we start from the model's slope, and
# learn from the batches that we bake anyway. After a step $\Delta u$ we expected the result to change
# by $b^\top \Delta u$, and it changed by $\Delta y$. **Broyden's update** corrects the slope along that
# step, by just enough to explain what happened, and leaves other directions alone:
#
# $$ b_k = b_{k-1} + \frac{\Delta y - b_{k-1}^\top \Delta u}{\Delta u^\top \Delta u}\,\Delta u . \tag{E7} $$
#
# Unlike PLS, this update depends on units: it gives most of the correction to the setting whose numbers
# changed most. Our dials both run from 0 to 1. On a problem of your own, first rescale each setting so
# that its limits are 0 and 1, as `gblib` does.
#
# This slope is only an estimate, so we go just a share $K$, the **gain**, of the way to $u^*$:
#
# $$ u_{k+1} = u_k + K\,(u^* - u_k) . \tag{E8} $$
#
# That is the whole method. We bake the mean of the past recipes first. Then we repeat four steps:
# propose by (E6), move by (E8), bake, and update the slope by (E7). The new batches are marked without
# noise until the second exercise.


# %%
def adapt(measure, K=0.3, g1=0.03, batches=10, step=propose):
    b = R2 @ q2 / scale  # the slope of the PLS model
    recipes, results = [centre], [measure(centre)]
    for _ in range(batches - 1):
        u = recipes[-1]
        du = K * (step(b, g1, u) - u)  # (E6) and (E8)
        recipes.append(u + du)
        results.append(measure(u + du))
        if np.linalg.norm(du) > 1e-3:  # A repeated recipe says nothing about slopes.
            b = b + (results[-1] - results[-2] - b @ du) * du / (du @ du)  # (E7)
    return np.array(recipes)


recipes = adapt(plant)

# %% tags=["hide-input"]
mesh = np.stack(np.meshgrid(grid[::20], grid[::20]), axis=-1)
fig, ax = subplots(height=4)
ax.contour(
    mesh[..., 0],
    mesh[..., 1],
    plant(mesh),
    [70, 75, 80, 85, 88, 89.5],
    colors=GREY,
    linewidths=0.6,
)
ax.plot(*dials.T, "x", color=ORANGE, ls="none", label="Past batches")
ax.plot(*recipes.T, "o-", color=BLUE, ms=4, label="New batches")
ax.plot(*PEAK, "*", color=BLACK, ms=13, ls="none", label="True optimum")
ax.set(xlabel="Hotter", ylabel="Windier")
ax.legend(loc="upper left")
figure(
    fig,
    "The campaign on a map of the true quality. See where the new batches come to rest, between "
    "the past batches and the optimum.",
    alt="A path leaves the cloud of past batches and stops somewhat short of the optimum.",
)

# %% tags=["remove-input"]
say(
    """
    The quality rises from {first:.1f} to {last:.1f}, of a possible 90. The rest is the
    price of the penalty, which pulls towards the old batches for ever, and of a slope that
    is learnt only in the directions travelled. The last exercise removes the pull.
    """,
    first=plant(recipes[0]),
    last=plant(recipes[-1]),
    holds=plant(recipes[0]) < plant(recipes[-1]) < 89.99,
)

# %% [markdown]
# ## The same with the library
#
# `MultiwayPLS` unfolds, standardises and fits. A `Campaign` keeps the batches and the limits: you `ask`
# it for a recipe and `tell` it the result. Both must agree with what we wrote.

# %%
from gblib.batch import Campaign, ModifierAdaptation
from gblib.pls import MultiwayPLS

model = MultiwayPLS(n_components=2).fit(log, y)
np.testing.assert_allclose(model.coef_, slopes, rtol=1e-6)

method = ModifierAdaptation(gain=0.3, penalty=0.03, n_components=2)
campaign = Campaign(dials, y, limits=(0, 1), method=method, start=centre)
for _ in range(10):
    campaign.tell(plant(campaign.ask().to_numpy()))
np.testing.assert_allclose(campaign.log.iloc[:, :2], recipes, atol=2e-3)

# %% [markdown]
# ## Exercise 1: change a value
#
# Run `adapt` with penalties of 0, 0.03 and 0.3. Before you do, say which will
# stay nearest the past batches, and which will keep jumping.

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
tried = {g1: adapt(plant, g1=g1, batches=20)[-5:] for g1 in (0, 0.03, 0.3)}
summary = {
    f"{g1:g}": [plant(u).mean(), np.abs(np.diff(u, axis=0)).max()]
    for g1, u in tried.items()
}
table(
    pd.DataFrame(summary, ["Quality", "Largest move"]).T.rename_axis("Penalty"),
    "The last five batches. Without a penalty every proposal is a corner; a heavy one holds the recipe back.",
    spec=".2f",
)

# %% [markdown]
# ## Exercise 2: add noise
#
# Measure each new batch with noise of standard deviation 0.5. Look at the
# denominator of (E7): when will the noise hurt most?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
noisy = adapt(lambda u: plant(u) + rng.normal(0, 0.5), batches=20)
moves = [
    np.abs(np.diff(u[-10:], axis=0)).max() for u in (adapt(plant, batches=20), noisy)
]

# %% tags=["solution", "remove-input"]
say(
    """
    The largest move in the last ten batches grows from {calm:.2f} to {shaken:.2f}. The
    error of the slope is the noise divided by the length of the step, so it is worst just
    when the campaign has nearly settled. The recipe is then thrown off again.
    """,
    calm=moves[0],
    shaken=moves[1],
    holds=moves[1] > moves[0],
)

# %% [markdown]
# ## Exercise 3: write a step
#
# Replace the penalty of (E6) by $c\,\lVert u - u_k \rVert^2$, which charges for
# leaving the *latest* recipe. Find the peak by hand, and give your function to `adapt` as `step`.
# It is called with the slope, the penalty (here $c$) and the latest recipe.
# Try $c = 50$ and a gain of 0.7. Where can the method come to rest now?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# Setting the gradient to zero gives $u^* = u_k + b_k / 2c$. The recipe rests only where the estimated
# slope is zero, or against a limit.


# %% tags=["solution"]
def follow(b, c, u):
    return np.clip(u + b / (2 * c), 0, 1)


free = adapt(plant, K=0.7, g1=50, batches=20, step=follow)

# %% tags=["solution", "remove-input"]
say(
    """
    The quality ends at {free:.2f}, against {held:.2f} with the penalty on $T^2$. The
    price is that nothing keeps the recipe among those known to be safe.
    """,
    free=plant(free[-1]),
    held=plant(tried[0.03][-1]),
    holds=plant(free[-1]) > plant(tried[0.03][-1]),
)

# %% [markdown]
# ## Where next
#
# [The method](02_method.ipynb) applies these steps to the paper's [crystalliser](01_crystalliser.ipynb),
# which has eleven dials and a limit on their total.
