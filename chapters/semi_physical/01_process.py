# %% [markdown]
# # What is wrong with the physics?
#
# [Oussar and Dreyfus (2001)](../references.md) teach their method on a process with two states, one input and no units. An
# engineer has derived this model of it, the paper's (2):
#
# $$
# \begin{aligned}
# \frac{dx_1}{dt} &= u - (x_1 + 2x_2)^2, \\
# \frac{dx_2}{dt} &= 8.32\,x_1, \qquad y = x_2 .
# \end{aligned} \tag{E1}
# $$
#
# Here $u$ is the input, $x_1$ and $x_2$ are the states, and $y$ is the output.
# The engineer trusts the first equation and doubts the second. Only $x_2$ is measured, with noise.
# The idea of a **semi-physical** model is to keep what is trusted, and to learn only the rest.

# %% tags=["parameters"]
seed = 0  # fixes the inputs and the noise

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/01_process", globals())

# %%
import pandas as pd
from _diagrams import terms
from _ladder import DESIGN, KNOWN, TRUTH, error_plot, mse, records

from gblib import plots
from gblib.book.page import figure, say, table
from gblib.plants.didactic import NOISE_VARIANCE
from gblib.sweep import seeds

# %% tags=["hide-input"]
fig, ax = plots.subplots(height=2.7)
boxes = [
    (2.3, 2, "Trusted physics\n$u-(x_1+2x_2)^2$", plots.SKY),
    (2.3, 0.6, "Doubtful term\nweight or net", plots.ORANGE),
    (5.2, 1.3, "One step\nin time", plots.GREY),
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
labels = [(0.1, 2.25, "$u$"), (3.8, 1.9, "$dx_1/dt$"), (3.8, 0.5, "$dx_2/dt$")]
labels += [(6.6, 1.45, "$\\hat y = x_2$"), (3.6, -0.1, "the model's own $x_1, x_2$")]
for x, y, text in labels:
    ax.text(x, y, text)
ax.set(xlim=(0, 7.5), ylim=(-0.4, 2.6))
ax.axis("off")
figure(
    fig,
    "A semi-physical model. The states that go round the loop are the model's own, so "
    "an error made early is carried forward. The paper's Figures 3, 5 and 7 share this loop.",
    alt="Two boxes, trusted physics and a doubtful term, feed a time step. Its states "
    "are fed back to both.",
)
figure(
    terms(),
    "Our diagrams for Figures 3, 5 and 7: what goes into the orange box above. Each has "
    "more freedom than the one before. The nets also have biases, which are not drawn.",
    alt="Three small networks lead to the rate of x2: one weight on x1, two tanh neurons "
    "on x1, and two tanh neurons on x1 and x2.",
)

# %% [markdown]
# ## Our stand-in for the true process
#
# The paper does not say what generated its data. It does say that the number 8.32 may be wrong,
# that the term may be curved, and that it may depend on $x_2$. We **assume** a process with all
# three faults,
#
# $$
# \frac{dx_2}{dt} = 5.5 \sin x_1 + 1.135\,x_2 , \tag{E2}
# $$
#
# and integrate it accurately by a Runge–Kutta method, so that no model shares its time step's
# error. Every result on (E2) is a result on simulated data of our own.

# %%
train, test = records(seeds(seed, 1)[0])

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
    "Figure 1, from our run. The process's response to two sequences of input steps. "
    "Models learn from the first and are scored on the second.",
    alt="Two records of random input levels. The output rings after each step.",
)

# %% [markdown]
# ## The physics alone
#
# We judge every model in a **free run**. It gets the inputs and the first state, and never sees a
# measured output. We step (E1) by [substitution](07_implicit.ipynb), the scheme to which the paper
# credits its results, with the three passes that its Figure 9 draws.

# %% tags=["hide-input"]
figure(
    error_plot(KNOWN, test),
    "Figure 2, from our run. Error of the knowledge-based model on the test record. "
    "A perfect model would leave an even band of noise, about 0.2 either side of zero.",
    alt="The error comes in bursts after input steps, many times larger than the noise.",
)

# %% tags=["remove-input"]
say(
    """
    The mean squared error (MSE) is {error:.2f}, far above the noise variance of {noise},
    which a perfect model would score. On average the output lies {offset:.2f} above the
    model's, so the model's steady state is wrong too. [The next page](02_ladder.ipynb)
    mends the second equation step by step.
    """,
    error=mse(KNOWN, test),
    noise=NOISE_VARIANCE,
    offset=(offset := (test["x2"] - KNOWN.simulate(test)["x2"]).mean()),
    holds=mse(KNOWN, test) > 5 * NOISE_VARIANCE and offset > 0.05,
)

# %% [markdown]
# ## Every constant
#
# The paper calls the time step $T$. We write $\Delta t$, and keep $T$ for temperature.

# %% tags=["hide-input"]
constants = [
    ("Coefficient of x1 in the physics", KNOWN.parameters["w"].value, "printed"),
    ("Noise variance", NOISE_VARIANCE, "printed"),
    ("Samples in each record", DESIGN.samples, "printed"),
    ("Hidden neurons", 2, "printed"),
    ("Passes of substitution", KNOWN.scheme.passes, "as in Figure 9"),
    ("True coefficient of sin x1", TRUTH.parameters["w"].value, "calibrated"),
    ("True coefficient of x2", TRUTH.parameters["feedback"].value, "assumed"),
    ("First x1, known to the models", DESIGN.start["x1"], "assumed"),
    ("First x2, known to the models", DESIGN.start["x2"], "assumed"),
    ("Noise and neurons", "Gaussian; tanh", "assumed"),
    ("Time step", DESIGN.step, "assumed"),
    ("Lowest input", DESIGN.low, "calibrated"),
    ("Highest input", DESIGN.high, "calibrated"),
    ("Samples for which an input is held", DESIGN.hold, "calibrated"),
]
table(
    pd.DataFrame(constants, columns=["Constant", "Value", "Source"]),
    "The didactic example's constants. The first states follow from the input's range.",
)

# %% [markdown]
# Now and then a draw of inputs makes the process or the physics diverge. We then draw again, since
# the paper's records did neither.
