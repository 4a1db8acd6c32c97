# %% [markdown]
# # Does each added freedom lower the error?
#
# The paper doubts the term $8.32\,x_1$ in three ways, and builds a model for each doubt. With the
# untouched physics they make four models, which we call the *ladder*. The paper reports that each
# rung has a lower test error than the one before, and that the last leaves only noise. We repeat
# that experiment on our [simulated process](01_process.ipynb).

# %% tags=["parameters"]
seed = 0  # fixes the records and the starting weights
runs = 30  # pairs of training and test records
starts = 3  # starts of each net; the lowest training error wins

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/02_ladder", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _ladder import (
    DESIGN,
    KNOWN,
    RUNGS,
    TRUTH,
    climb,
    dot_plot,
    draw_error,
    form,
    mse,
    records,
)

from gblib import plots
from gblib.book.page import compare, figure, record, reported, say, table
from gblib.dynamics import Model, Net, Substitution, fit
from gblib.plants.didactic import NOISE_VARIANCE
from gblib.sweep import seeds, sweep


def one_run(seed, process=TRUTH, starts=starts):
    train, test = records(seed, process=process)
    models = climb(KNOWN, train, seed, starts=starts)
    return models, [mse(model, test) for model in models]


ladders, scores = zip(*sweep(one_run, seeds(seed, runs)), strict=True)
errors = pd.DataFrame(scores, columns=RUNGS)
descends = (np.diff(errors, axis=1) < 0).all(axis=1)
train, test = records(seeds(seed, 1)[0])

# %% tags=["remove-input"]
say(
    """
    **The errors do fall.** Over {runs} pairs of records, the median test MSE goes from
    {a:.3f} to {b:.3f}, {c:.4f} and {d:.4f}. The noise variance is {noise}.
    """,
    runs=runs,
    noise=NOISE_VARIANCE,
    **dict(zip("abcd", errors.median(), strict=True)),
    holds=errors.median().is_monotonic_decreasing,
)

# %% [markdown]
# ## The four models
#
# All four keep the first equation, and differ only in the term $g$ of the second:
#
# $$
# \begin{aligned}
# \frac{dx_1}{dt} &= u - (x_1 + 2x_2)^2, \\
# \frac{dx_2}{dt} &= g(x_1, x_2), \qquad \hat y = x_2 .
# \end{aligned} \tag{E1}
# $$
#
# | Doubt | The term $g$ | Unknowns |
# |---|---|---|
# | None | $8.32\,x_1$ | 0 |
# | The number may be wrong | $w\,x_1$ | 1 |
# | The term may be curved | A net of $x_1$ | 7 |
# | It may depend on $x_2$ | A net of $x_1$ and $x_2$ | 9 |
#
# Each net has two neurons. A neuron $n_j$ bends a weighted sum of the states, and the net adds the
# neurons up:
#
# $$
# \begin{aligned}
# n_j &= \tanh(a_{1j}\,x_1 + a_{2j}\,x_2 + b_j), \\
# g &= v_0 + v_1 n_1 + v_2 n_2 .
# \end{aligned} \tag{E2}
# $$
#
# The net of $x_1$ has no $a_{2j}$. We write $\theta$ for all the weights of (E2) together.
#
# ## The method in three steps
#
# **Step 1: discretise.** Write the rates (E1), with a net in place of the doubtful term, and choose
# how to step them in time. The paper derives its models with explicit Euler, but later credits all
# their results to *substitution*, which approaches an implicit step. We follow that statement, with
# the three passes of its Figure 9. [A later page](07_implicit.ipynb) explains the scheme and its function `form`. The paper
# writes the scheme out only for the one-weight model, so the place of the net in `form` is our choice.


# %%
def rates(x, u, p):
    return [u[0] - (x[0] + 2 * x[1]) ** 2, p["g"](x)[0]]


model = Model(
    rates,
    states=["x1", "x2"],
    inputs=["u"],
    outputs=["x2"],
    parameters={"w": 8.32, "g": Net(inputs=2, hidden=2, scale=8.0)},
    initial=DESIGN.start,
    form=form,
    scheme=Substitution(passes=3),
)

# %% [markdown]
# **Step 2: pretrain on the physics.** Simulate the physical model, and teach the net to imitate the
# term that it replaces. This is plain curve fitting. The model then behaves as the physics does, so
# the next step starts from something stable.

# %%
states = KNOWN.simulate(train)[::20]
net = model.parameters["g"].pretrained(states, 8.32 * states["x1"], seed)

# %% [markdown]
# **Step 3: train on the measurements.** Run the model freely, and let Levenberg–Marquardt minimise
#
# $$
# J(\theta) = \sum_k \big(y_k - \hat y_k(\theta)\big)^2 . \tag{E3}
# $$
#
# Nobody measures $x_1$ or $g$. The net is corrected only through its effect on the output.

# %%
model = model.replace(parameters={"g": net})
result = fit(model, train, starts=starts, seed=seed, tolerance=1e-3)

# %% tags=["remove-input"]
say(
    "On the first pair of records, this model's test MSE is {worked:.3f}.",
    worked=mse(result.model, test),
)

# %% [markdown]
# ## What did the net learn?
#
# Because the process is simulated, we can compare the learnt $g$ with the true one. The true term is
# a sine of $x_1$ plus a multiple of $x_2$. We subtract that multiple from the net's output, so that a
# perfect net would lie on the sine.

# %% tags=["hide-input"]
visited = TRUTH.simulate(test, DESIGN.start)[::4]
x1, x2 = visited["x1"], visited["x2"]
gain, feedback = (TRUTH.parameters[name].value for name in ("w", "feedback"))
grid = np.linspace(x1.min(), x1.max(), 100)
learnt = ladders[0][3].parameters["g"](x1, x2)[:, 0] - feedback * x2
fig, ax = plots.subplots()
ax.plot(x1, learnt, ".", linestyle="none", alpha=0.4, label="Net of x1, x2")
ax.plot(grid, gain * np.sin(grid), "-", color=plots.BLACK, lw=1, label="Truth")
ax.plot(grid, 8.32 * grid, "--", color=plots.ORANGE, label="Physics, $8.32\\,x_1$")
ax.set(xlabel="$x_1$", ylabel="Part of $dx_2/dt$ due to $x_1$")
ax.legend()
figure(
    fig,
    "The learnt term at the states that the test record visits. See whether the dots "
    "follow the black curve or the dashed line that the net was pretrained on.",
    alt="The net's values follow a sine curve and leave the straight line of the physics.",
)

# %% tags=["remove-input"]
gap, before = (np.std(g - gain * np.sin(x1)) for g in (learnt, 8.32 * x1))
say(
    """
    The net has left the straight line and found the bend of the sine. Its gap from the
    true curve has a standard deviation of {gap:.2f}, against {before:.2f} for the physics.
    The single weight cannot bend. It settles near {w:.1f}, a compromise between the steep
    and the flat parts of the curve.
    """,
    gap=gap,
    before=before,
    w=np.median([models[1].parameters["w"].value for models in ladders]),
    holds=gap < before / 3,
)

# %% [markdown]
# ## Beside the paper's numbers
#
# We [calibrated](03_calibration.ipynb) the process on the first two errors, and fixed it before we
# trained any net on it.

# %% tags=["hide-input", "audit"]
names = [f"mse.{name}" for name in ("physics", "one-weight", "net-x1", "net-x1-x2")]
for name, rung in zip(names, RUNGS, strict=True):
    record(name, errors[rung])
record("ladder", descends)
compare()
excess = errors["Net of x1"].median() / reported("mse.net-x1") - 1

# %% tags=["hide-input"]
figure(
    dot_plot(errors, "Test MSE", NOISE_VARIANCE),
    "Test error of each rung. A dot is a seed and a bar the median. A perfect model "
    "would average the noise variance, which is the dashed line.",
    alt="The errors fall from rung to rung, and the last sits near the noise variance.",
)

# %% tags=["remove-input"]
say(
    """
    The net of $x_1$ has an error {excess:.0%} above the paper's. What this net cannot learn is
    the true term in $x_2$, whose size we had to assume. [The next page](03_calibration.ipynb)
    shows how the error moves with it.
    """,
    excess=excess,
    holds=excess > 0,
    otherwise="The net of $x_1$ has an error no larger than the paper's.",
)

# %% tags=["hide-input"]
fig, axes = plots.subplots(3, sharex=True, height=6.0)
titles = ["Figure 4: one weight", "Figure 6: net of x1", "Figure 8: net of x1, x2"]
for ax, fitted, title in zip(axes, ladders[0][1:], titles, strict=True):
    draw_error(ax, fitted, test)
    ax.set(title=title)
axes[-1].set(xlabel="Sample")
figure(
    fig,
    "Figures 4, 6 and 8, from our run: the error on the first test record, on the scale "
    "of Figure 2. Whatever stands out from an even band of noise is a fault of the model.",
    alt="Three error traces. The bursts shrink from the first to the last, which is an "
    "almost even band.",
)

# %% [markdown]
# ## Control: a process with nothing to mend
#
# Would any model with more weights score better? To find out, we make the data with the
# knowledge-based model itself, so that the doubtful term is right, and climb the same ladder.

# %% tags=["hide-input"]
control = sweep(lambda case: one_run(case, KNOWN, 1)[1], seeds(seed, 5))
control = pd.DataFrame(control, columns=RUNGS)
medians = {"Faulty physics": errors.median(), "Correct physics": control.median()}
table(
    pd.DataFrame(medians).rename_axis("Model"),
    "Median test MSE. The control, on the right, has five seeds.",
    spec=".4f",
)

# %% tags=["remove-input"]
falling = (np.diff(control, axis=1) < 0).all(axis=1)
say(
    """
    With correct physics, the error falls at every rung in {falling} of the five runs. With
    the faulty physics it does so in {descends} of {runs}. So the gains come from mending
    real faults, and not from the mere number of weights.
    """,
    falling=falling.sum(),
    descends=descends.sum(),
    holds=falling.mean() < 0.5 < descends.mean(),
)
