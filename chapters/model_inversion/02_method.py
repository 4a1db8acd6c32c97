# %% [markdown]
# # How inversion works
#
# Choosing terms is easy in a linear regression, where trying one more costs almost nothing. Inside
# a nonlinear model, every trial needs a new nonlinear fit.
#
# The paper's idea is to turn the model inside out. Near a guess, any smooth model is linear in its
# parameters. If the parameters are linear in the conditions, the whole problem is a linear
# regression. This page does it by hand on the **simulated** hydrocyclone, then with the library.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys
count = 40  # surveys

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/02_method", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import linearise, linked, pairs, stack, true_matrix, with_constant

from gblib.book.page import figure, say, table
from gblib.inversion import Curve, complete, select
from gblib.plants.hydrocyclone import SIZES, Hydrocyclone, fine_fraction
from gblib.plots import BLACK, BLUE, GREEN, ORANGE, subplots

# %% [markdown]
# ## From a model to a regression
#
# Write the model as residuals that should vanish, the paper's (7):
#
# $$
# m(f, p, q) = 0, \qquad q = A\,c .
# $$
#
# We keep the paper's letters. The vector $q$ holds the parameters, the book's $\theta$. The vector
# $c$, not to be confused with the curve's height, holds a 1 and the conditions. We want $A$, and above all which of its entries are zero. For the
# hydrocyclone, $q$ is the logarithm of the sharpness, the logit of the height and the logarithm of
# the cut size. These **links** keep the parameters in range whatever the conditions.
#
# Take a guess $q_k^*$ for survey $k$. Let $m_k$ be the residuals there, and $M_k$ their derivative
# by $q$. Then the paper's (10) is
#
# $$
# m \approx m_k + M_k\,(A\,c_k - q_k^*) .
# $$
#
# An ordinary fit would solve for a change in $q$. Here $A c_k$ has taken the place of $q$, and $A$
# appears linearly. Set this to zero for all surveys, and stack the columns of $A$ into a vector:
#
# $$
# \underbrace{\begin{bmatrix} c_1^\top \otimes M_1 \\ c_2^\top \otimes M_2 \\ \vdots \end{bmatrix}}_{X}
# \operatorname{vec} A \approx
# \underbrace{\begin{bmatrix} M_1 q_1^* - m_1 \\ M_2 q_2^* - m_2 \\ \vdots \end{bmatrix}}_{y} .
# $$
#
# Each column of $X$ is one condition times the sensitivity to one parameter. The paper prints $y$
# with [the opposite sign](03_identities.ipynb).
#
# ## Which columns?
#
# With $N$ rows and a residual sum of squares $S$, we add or drop one column at a time to lower
#
# $$
# N \ln S + \text{price} \times \text{columns}.
# $$
#
# The price is 2 for AIC and $\ln N$ for BIC. The extended BIC adds twice the logarithm of the number
# of candidates, because the best of many useless columns looks better than any one would
# ([Chen and Chen, 2008](../references.md)). The paper names AIC and BIC as examples and leaves the choice open.
#
# ## By hand
#
# The guess is rough, so we repeat: linearise, select, move.

# %%
plant = Hydrocyclone()
surveys = plant.surveys(count, seed)
f, p, c = surveys.feeds, surveys.products, with_constant(surveys.conditions)

q = np.tile(linked(plant, plant.start), (count, 1))
estimates = []
for _ in range(4):
    m, M = linearise(plant, f, p, q)
    X, y = stack(c, M), (np.einsum("kij,kj->ki", M, q) - m).ravel()
    A = select(X, y, force=[0, 1, 2]).coefficients.reshape(-1, 3).T
    q = c @ A.T
    estimates.append(A)

# %% tags=["hide-input"]
panels = {f"Pass {k + 1}": estimates[k] for k in (0, 1, 3)} | {
    "Truth": true_matrix(plant)
}
fig, axes = subplots(4, height=5.8, sharex=True)
for ax, (title, A) in zip(axes, panels.items(), strict=True):
    ax.imshow(A[:, 1:], cmap="PuOr", vmin=-0.7, vmax=0.7, aspect="auto")
    for i, j in np.argwhere(A[:, 1:]):
        colour = "white" if abs(A[i, j + 1]) > 0.45 else BLACK
        text = f"{A[i, j + 1]:.2f}".replace("-", "−")
        ax.text(j, i, text, ha="center", va="center", size=10, color=colour)
    ax.set_yticks(range(3), ["ln a", "logit c", "ln d"])
    ax.set_title(title)
    ax.grid(False)
axes[-1].set_xticks(range(10), plant.conditions, rotation=35, ha="right")
figure(
    fig,
    "The slopes in A after each pass. Blank entries were not selected.",
    alt="Four grids of parameters against conditions. The first pass is rough, and later "
    "passes approach the six true slopes.",
)

# %% tags=["remove-input"]
say(
    """
    Each pass is one regression with {rows} rows and {columns} columns. The first is
    made at a poor guess, and its slopes are rough. The paper describes a single pass,
    but it takes a few.
    """,
    rows=X.shape[0],
    columns=X.shape[1],
)

# %% [markdown]
# ## With the library
#
# `complete` adds what a bare loop lacks. It first fits constant parameters. It shortens a step that
# would raise the error, notices a singular start or a selection that cycles, and ends with a
# nonlinear fit of the chosen terms. You supply the model in plain NumPy and a rough start.

# %%
result = complete(
    Curve(fine_fraction),
    surveys,
    start={"a": 2.0, "c": 0.5, "d": 150.0},
    links={"a": "log", "c": "logit", "d": "log"},
)
print(result)

# %% [markdown]
# The brackets hold standard errors. `Curve` wraps an explicit formula; any function `m(f, p, q)`
# will do in its place. The completed model predicts surveys that it has never seen.

# %%
new = plant.surveys(3, seed + 1)
sizes = np.geomspace(20, 600, 100)
curves = [result.predict(sizes, row) for _, row in new.conditions.iterrows()]

# %% tags=["hide-input"]
fig, ax = subplots()
styles = zip((BLUE, ORANGE, GREEN), "os^", ("-", "--", "-."), strict=True)
for curve, measured, (colour, marker, line) in zip(
    curves, new.products, styles, strict=True
):
    ax.semilogx(sizes, curve, line, color=colour)
    ax.plot(SIZES, measured, marker, color=colour)
ax.set(xlabel="Particle size (µm)", ylabel="Share to fine product")
ax.set_xticks([20, 50, 100, 200, 500], [20, 50, 100, 200, 500])
ax.minorticks_off()
figure(
    fig,
    "Three new simulated surveys (points), and the curves predicted from their conditions alone.",
    alt="Three different falling curves each pass through their own measured points.",
)
test = plant.surveys(200, seed + 2)
constant = complete(
    plant.residual, surveys, plant.start, links=plant.links, criterion=None
)
scores = {
    "Constant parameters": (0, constant.rmse_on(test)),
    "Completed model": (len(pairs(result.selected)), result.rmse_on(test)),
    "The plant's own noise": (len(plant.slopes), plant.noise),
}
scores = pd.DataFrame(scores.values(), list(scores), ["Slopes", "RMSE of the share"])
table(scores, "Error on 200 new simulated surveys.", spec=".4f")

# %% [markdown]
# ## With your own surveys
#
# | You have | Use |
# |---|---|
# | One long table of points | `Surveys.from_table(table, survey="run", x="size", y="share")` |
# | Errors of unequal size | `weight=` a column of $1/\sigma$ |
# | Curvature or interactions | `terms=Terms(squares=True, products=True, logs=["flow"])` |
# | Knowledge of the physics | `force={"d": ["flow"]}`, `forbid={"a": "all"}` |
# | More candidates than rows | The default steps, or [`method="ridge"`](09_exercises.ipynb) |
# | Surveys that each stray in their own way | [`scatter=True`](07_stability.ipynb) |
# | A model to keep | `result.save("cyclone.json")` |
