# %% [markdown]
# # Does each added freedom lower the error?
#
# The paper doubts the term $8.32\,x_1$ in three ways, and builds a model for each. Together with
# the physics they make a ladder.
#
# | Doubt | Second equation | Unknowns |
# |---|---|---|
# | None | $8.32\,x_1$ | 0 |
# | The number may be wrong | $w\,x_1$ | 1 |
# | The term may be curved | $g(x_1)$, a net | 7 |
# | It may depend on $x_2$ | $g(x_1, x_2)$, a net | 9 |
#
# Each net has two neurons: $g(z) = c + \sum_{j=1}^{2} v_j \tanh(a_j^\top z + b_j)$. The data are
# [simulated](01_process.ipynb).

# %% tags=["parameters"]
seed = 0  # fixes the records and the starting weights
runs = 30  # pairs of training and test records
starts = 3  # starts of each net; the lowest training error wins

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/02_ladder", globals())

# %%
import numpy as np
import pandas as pd
from _ladder import RUNGS, climb, dot_plot, error_plot, mse, records

from gblib import plots
from gblib.book.page import compare, figure, record, say
from gblib.dynamics import Model, Net, fit
from gblib.plants.didactic import NOISE_VARIANCE, PHYSICS, PROCESS, Design
from gblib.sweep import seeds, sweep

design = Design()
physics = PHYSICS.replace(initial=design.start)
train, test = records(seeds(seed, 1)[0], design)

# %% [markdown]
# ## The method in three steps
#
# **Step 1: discretise.** Write the rates, with a net in place of the doubtful term, and choose a
# scheme. Explicit Euler gives the paper's (4), $x_{k+1} = x_k + \Delta t\, f(x_k, u_k, \theta)$.


# %%
def rates(x, u, p):
    return [u[0] - (x[0] + 2 * x[1]) ** 2, p["g"](x)[0]]


model = Model(
    rates,
    states=["x1", "x2"],
    inputs=["u"],
    outputs=["x2"],
    parameters={"g": Net(inputs=2, hidden=2, scale=8.0)},
    initial=design.start,
    scheme="euler",
)

# %% [markdown]
# **Step 2: pretrain on the physics.** Simulate the physical model, and teach the net to imitate the
# term that it replaces. This is plain curve fitting. The model now behaves as the physics does, so
# the next step starts from something stable.

# %%
states = physics.simulate(train)[::20]
net = model.parameters["g"].pretrained(states, 8.32 * states["x1"], seed)

# %% [markdown]
# **Step 3: train on the measurements.** Minimise the free-run error
# $J(\theta) = \sum_k (y_k - \hat y_k(\theta))^2$ by Levenberg–Marquardt. Nobody measures $x_1$ or
# the net's output. The net is corrected only through its effect on $y$.

# %%
model = model.replace(parameters={"g": net})
result = fit(model, train, starts=starts, seed=seed, tolerance=1e-3)

# %% tags=["remove-input"]
say(
    """
    This model's test MSE is {worked:.4f}.
    """,
    worked=mse(result.model, test),
)

# %% [markdown]
# ## The whole ladder

# %% tags=["remove-input"]
say(
    """
    `climb` takes the same steps for each rung. We repeat it on {runs} pairs of records.
    """,
    runs=runs,
)


# %%
def one_run(seed):
    train, test = records(seed, design)
    models = climb(physics, train, seed, starts=starts)
    return models, [mse(model, test) for model in models]


ladders, scores = zip(*sweep(one_run, seeds(seed, runs)), strict=True)
errors = pd.DataFrame(scores, columns=RUNGS)

names = ["physics", "one-weight", "net-x1", "net-x1-x2"]
for name, rung in zip(names, RUNGS, strict=True):
    record(f"mse.{name}", errors[rung])
record("ladder", (np.diff(errors, axis=1) < 0).all(axis=1))
compare()

# %% tags=["hide-input"]
figure(
    dot_plot(errors, "Test MSE", NOISE_VARIANCE),
    "Test error of each rung. A dot is a seed, a bar the median, and the dashed line "
    "the noise variance.",
    alt="The errors fall from rung to rung, and the last sits at the noise variance.",
)

# %% [markdown]
# We [calibrated](03_calibration.ipynb) the inputs on the first three errors, so their agreement
# shows only that they are attainable. The last was left as a prediction: nine weights, trained
# through an unmeasured state, leave little but noise.
#
# Here are the errors on the first test record, on the scale of [Figure 2](01_process.ipynb).

# %% tags=["hide-input"]
shown = {
    4: ("one fitted weight", "The bursts are smaller than with the physics alone."),
    6: ("a net of x1", "Only short spikes stand out from the noise."),
    8: ("a net of x1 and x2", "The error is an almost even band of noise."),
}
for fitted, (number, (what, alt)) in zip(ladders[0][1:], shown.items(), strict=True):
    caption = f"Figure {number}, from our run. Test error with {what}."
    figure(error_plot(fitted, test), caption, alt=alt)

# %% [markdown]
# ## What did the net learn?
#
# A simulation lets us look. The plot follows the states that the true process visits.

# %% tags=["hide-input"]
visited = PROCESS.simulate(test, design.start)[::4]
x1, x2 = visited["x1"], visited["x2"]
feedback = PROCESS.parameters["feedback"].value * x2
grid = np.linspace(x1.min(), x1.max(), 100)
fig, ax = plots.subplots()
learnt = ladders[0][3].parameters["g"](x1, x2)[:, 0]
ax.plot(x1, learnt - feedback, ".", linestyle="none", alpha=0.4, label="Net of x1, x2")
ax.plot(grid, 8.32 * np.sin(grid), "-", color=plots.BLACK, lw=1, label="Truth")
ax.plot(grid, 8.32 * grid, "--", color=plots.ORANGE, label="Physics, $8.32\\,x_1$")
ax.set(xlabel="$x_1$", ylabel="Part of $dx_2/dt$ due to $x_1$")
ax.legend()
figure(
    fig,
    "The learnt term, less the true term in x2, against the truth and the physics.",
    alt="The net's values follow a sine curve and leave the straight line of the physics.",
)

# %% tags=["remove-input"]
say(
    """
    The net has found the bend of the sine where the data are dense. The single weight
    cannot bend. It settles near {w:.1f}, a compromise that is not the true coefficient
    of anything.
    """,
    w=np.median([models[1].parameters["w"].value for models in ladders]),
)
