# %% [markdown]
# # Inversion on the hydrocyclone
#
# [The lesson](00_lesson.ipynb) built the method on a toy. This page states it as the paper does,
# and runs it on the **simulated** hydrocyclone, which has three parameters and ten conditions. We
# first make the passes by hand, and then call the library.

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
# The paper's (7) writes the model as residuals $m$ that should vanish, for a feed $f$ and a product
# $p$:
#
# $$ m(f, p, q) = 0, \qquad q = A\,z . \tag{E1} $$
#
# The vector $q$ holds the parameters, and $z$ holds a 1 and the conditions. The paper writes $c$ for
# $z$, but we need that letter for the height of the curve. For the hydrocyclone, $q$ holds the
# logarithm of the sharpness $a$, the logit of the height $c$, and the logarithm of the cut size $d$.
# The logit is $\ln (c / (1 - c))$. Such a transformation is called a **link**, and it keeps a
# parameter within its range whatever the conditions are.
#
# Take a guess $q_k^*$ for survey $k$. Let $m_k^*$ be the residuals there, and $M_k$ their derivatives
# by $q$. The paper's (10) replaces the model by its tangent:
#
# $$ m \approx m_k^* + M_k\,(A\,z_k - q_k^*) . \tag{E2} $$
#
# We ask for $m = 0$ in every survey, and list the columns of $A$ in one vector $\beta$. Survey $k$
# then gives these rows of a linear regression $X \beta \approx b$:
#
# $$
# \begin{aligned}
# X_k &= \begin{bmatrix} z_{k1} M_k & z_{k2} M_k & \cdots \end{bmatrix}, \\
# b_k &= M_k\,q_k^* - m_k^* .
# \end{aligned} \tag{E3}
# $$
#
# The paper prints $b_k$ with [the opposite sign](03_identities.ipynb). Here is (E3) for the first
# survey alone, so that you can see the shapes.

# %%
plant = Hydrocyclone()
surveys = plant.surveys(count, seed)
f, p, z = surveys.feeds, surveys.products, with_constant(surveys.conditions)
q = np.tile(linked(plant, plant.start), (count, 1))
m, M = linearise(plant, f, p, q)

X_first = np.hstack([condition * M[0] for condition in z[0]])
b_first = M[0] @ q[0] - m[0]

# %% tags=["hide-input"]
parts = {
    "$z_k$": (z[0], "the constant and the conditions"),
    "$q_k^*$": (q[0], "the parameters"),
    "$M_k$": (M[0], "sizes × parameters"),
    "$X_k$": (X_first, "sizes × one column for each entry of A"),
    "$b_k$": (b_first, "sizes"),
}
shapes = [(n, " × ".join(map(str, a.shape)), what) for n, (a, what) in parts.items()]
table(
    pd.DataFrame(shapes, columns=["Symbol", "Shape", "Counts"]),
    "The arrays of one survey.",
    math=True,
)

# %% [markdown]
# ## The passes by hand
#
# `stack` puts all the surveys' blocks one below another. `select` adds or drops one column at a
# time, to lower
#
# $$ N \ln S + \text{price} \times \text{columns} , \tag{E4} $$
#
# where $N$ is the number of rows and $S$ the residual sum of squares. The paper leaves the price
# open. We use the extended BIC ([Chen and Chen, 2008](../references.md)), and
# [compare the others later](04_recovery.ipynb). The guess is rough, so we repeat three steps:
# linearise, select and move.

# %%
estimates = []
for _ in range(4):
    m, M = linearise(plant, f, p, q)
    X = stack(z, M)
    b = np.concatenate([M[k] @ q[k] - m[k] for k in range(count)])
    A = select(X, b, force=[0, 1, 2]).coefficients.reshape(-1, 3).T
    q = z @ A.T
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
    "The slopes in A after each pass. Blank entries were not selected. Compare each grid with the truth at the bottom.",
    alt="Four grids of parameters against conditions. The first pass is rough, and later "
    "passes approach the six true slopes.",
)

# %% tags=["remove-input"]
say(
    """
    Each pass is one regression with {rows} rows and {columns} columns. The first is
    made at a poor guess, and its slopes are rough. From such a guess it takes a few
    passes. The paper describes one, which [needs a better start](04_recovery.ipynb).
    """,
    holds=np.abs(estimates[0] - true_matrix(plant)).max()
    > np.abs(estimates[-1] - true_matrix(plant)).max(),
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
table(
    scores,
    "Error on 200 new simulated surveys. No model can beat the last row.",
    spec=".4f",
)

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
