# %% [markdown]
# # What is wrong with the physics?
#
# [Oussar and Dreyfus (2001)](../references.md) teach their method on a process with two states, one input and no units. An
# engineer has derived this model of it, the paper's (2):
#
# $$
# \frac{dx_1}{dt} = u - (x_1 + 2x_2)^2, \qquad \frac{dx_2}{dt} = 8.32\,x_1, \qquad y = x_2 .
# $$
#
# The engineer trusts the first equation and doubts the second. Only $x_2$ is measured, with noise.
# The idea of a **semi-physical** model is to keep what is trusted, and to learn only the rest.

# %% tags=["parameters"]
seed = 0  # fixes the inputs and the noise

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/01_process", globals())

# %%
import pandas as pd
from _ladder import error_plot, mse, records

from gblib import plots
from gblib.book.page import figure, say, table
from gblib.plants.didactic import NOISE_VARIANCE, PHYSICS, PROCESS, Design
from gblib.sweep import seeds

# %% tags=["hide-input"]
fig, ax = plots.subplots(height=2.7)
boxes = [
    (2.3, 2, "Trusted physics\n$u-(x_1+2x_2)^2$", plots.SKY),
    (2.3, 0.6, "Doubtful term\nweight or net", plots.ORANGE),
    (5.2, 1.3, "Time step\n$x + \\Delta t\\,f$", plots.GREY),
]
for x, y, text, colour in boxes:
    box = {"boxstyle": "round,pad=0.5", "facecolor": colour, "alpha": 0.35}
    ax.text(x, y, text, ha="center", va="center", bbox=box)
arrows = [
    ((0.2, 2.15), (1.35, 2.15)),
    ((3.25, 2), (4.55, 1.45)),
    ((3.25, 0.6), (4.55, 1.15)),
    ((5.85, 1.3), (7.3, 1.3)),
    ((0.7, 1.8), (1.35, 1.8)),
    ((0.7, 0.6), (1.35, 0.6)),
]
for start, end in arrows:
    ax.annotate("", end, start, arrowprops={"arrowstyle": "->"})
ax.plot([6.4, 6.4, 0.7, 0.7], [1.3, -0.2, -0.2, 1.8], "-", color="k", linewidth=1)
labels = [(0.1, 2.25, "$u$"), (3.8, 1.9, "$f_1$"), (3.8, 0.5, "$f_2$")]
labels += [(6.6, 1.45, "$\\hat y = x_2$"), (3.6, -0.1, "the model's own $x_1, x_2$")]
for x, y, text in labels:
    ax.text(x, y, text)
ax.set(xlim=(0, 7.5), ylim=(-0.4, 2.6))
ax.axis("off")
figure(
    fig,
    "A semi-physical model. The states that go round the loop are the model's own, so "
    "an error made early is carried forward. Ours, after the paper's Figures 3, 5 and 7.",
    alt="Two boxes, trusted physics and a doubtful term, feed a time step. Its states "
    "are fed back to both.",
)

# %% [markdown]
# ## Our stand-in for the true process
#
# The paper does not say what generated its data. It does let on that the second equation is
# nonlinear in $x_1$ and depends on $x_2$. We **assume**
#
# $$
# \frac{dx_2}{dt} = 8.32 \sin x_1 + 1.135\,x_2 ,
# $$
#
# and step it by explicit Euler, as the paper steps its models. We could not confirm that this is
# the authors' process. Every result on it is a result on simulated data of our own.

# %%
design = Design()
train, test = records(seeds(seed, 1)[0], design)

# %% tags=["hide-input"]
fig, axes = plots.subplots(4, sharex=True, height=6.2)
for k, (name, data) in enumerate({"(a) Training": train, "(b) Test": test}.items()):
    axes[2 * k].plot(data["u"].to_numpy(), color=plots.GREY, linewidth=1)
    axes[2 * k].set(ylabel="Input $u$", title=name)
    axes[2 * k + 1].plot(data["x2"].to_numpy(), linewidth=0.6)
    axes[2 * k + 1].set(ylabel="Output $y$")
axes[-1].set(xlabel="Sample")
figure(
    fig,
    "Figure 1, from our run. The process's response to two sequences of input steps.",
    alt="Two records of random input levels. The output rings after each step.",
)

# %% [markdown]
# ## The physics alone
#
# We judge every model in a **free run**. It gets the inputs and the first state, and never sees a
# measured output.

# %%
physics = PHYSICS.replace(initial=design.start)

# %% tags=["hide-input"]
figure(
    error_plot(physics, test),
    "Figure 2, from our run. Error of the knowledge-based model on the test record.",
    alt="The error comes in bursts after input steps, many times larger than the noise.",
)

# %% tags=["remove-input"]
say(
    """
    The mean squared error (MSE) is {error:.2f}. A perfect model would score the noise
    variance, {noise}. The error sits above zero, so the steady state is wrong. It also
    comes in bursts, because the model rings differently after a step. [The next
    page](02_ladder.ipynb) mends that.
    """,
    error=mse(physics, test),
    noise=NOISE_VARIANCE,
)

# %% [markdown]
# ## Every constant
#
# The paper calls the time step $T$. We write $\Delta t$, and keep $T$ for temperature.

# %% tags=["hide-input"]
constants = [
    ("Coefficient of x1 in the physics", PHYSICS.parameters["w"].value, "printed"),
    ("Noise variance", NOISE_VARIANCE, "printed"),
    ("Samples in each record", design.samples, "printed"),
    ("Hidden neurons", 2, "printed"),
    ("True coefficient of sin x1", PROCESS.parameters["w"].value, "assumed"),
    ("True coefficient of x2", PROCESS.parameters["feedback"].value, "assumed"),
    ("First x1, known to the models", design.start["x1"], "assumed"),
    ("First x2, known to the models", design.start["x2"], "assumed"),
    ("Noise and neurons", "Gaussian; tanh", "assumed"),
    ("Time step", design.step, "calibrated"),
    ("Lowest input", design.low, "calibrated"),
    ("Highest input", design.high, "calibrated"),
    ("Samples for which an input is held", design.hold, "calibrated"),
]
table(
    pd.DataFrame(constants, columns=["Constant", "Value", "Source"]),
    "The didactic example's constants.",
)

# %% [markdown]
# Now and then a draw of inputs makes the process or the physics diverge. We then draw again, since
# the paper's records did neither.
