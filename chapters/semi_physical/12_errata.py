# %% [markdown]
# # Errata, by experiment
#
# We found two errors and two possible misprints. None touches the paper's ideas, but the first would
# stop a reader's code from working. For each, a cell shows the printed form failing where the corrected
# one passes. We worked from text extracted from the open copy, so a possible misprint may be a fault of
# the extraction. This page keeps the paper's $T$ for the time step.
#
# We take one implicit Euler step of the didactic model, from a point of no special kind.

# %% tags=["parameters"]
seed = 0  # fixes the inputs in the comparison of schemes
T = 0.05  # time step

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/12_errata", globals())

# %%
import numpy as np
from scipy.optimize import fsolve

from gblib.book.page import erratum, glue, say

old, u, w = np.array([0.3, 2.0]), 20.0, 8.32


def f(x, u=u):
    return np.array([u - (x[0] + 2 * x[1]) ** 2, w * x[0]])


def K(x):
    return np.array([[1 + T * x[0] + 4 * T * x[1], 4 * T * x[1]], [-T * w, 1]])


def printed_psi(x, u=u):
    return np.array([x[0] + T * u, x[1]])


def shown(name, x):
    glue(name, "({:z.3f}, {:z.3f})".format(*x).replace("-", "−"))


new = fsolve(lambda x: x - old - T * f(x), old, xtol=1e-12)

# %% [markdown]
# ## Error: the sign of Ψ
#
# By the paper's (10), $Kx + \Psi$ must vanish at the new state. Its (15) and (27) print $\Psi$ without
# the minus sign in
#
# $$
# \Psi = -\begin{pmatrix} x_1(kT) + Tu \\ x_2(kT) \end{pmatrix} . \tag{E1}
# $$

# %%
printed, corrected = K(new) @ new + printed_psi(old), K(new) @ new - printed_psi(old)
shown("residual", printed)
erratum("psi-sign", np.abs(printed).min() > 1 and np.allclose(corrected, 0))

# %% tags=["remove-input"]
say(
    """
    As printed, $Kx + \\Psi$ is {residual}. The sign carries into the paper's (28) and (29),
    the two neurons that take one pass. That is the same slip, so we count it once.
    """,
)


# %%
def neurons(guess, square):
    scale = 1 + T * guess[0] + 4 * T * (1 + T * w) * guess[1]
    o1 = -(old[0] + T * u) + 4 * T * square
    o2 = -T * w * (old[0] + T * u) - (1 + T * guess[0] + 4 * T * guess[1]) * old[1]
    return np.array([o1, o2]) / scale


first = np.linalg.solve(K(old), printed_psi(old))
shown("neurons", neurons(old, old[1] ** 2))
shown("first", first)

# %% tags=["remove-input"]
say(
    """
    They give {neurons} where the pass gives {first}. Figure 9, which our copy lacks, may
    turn that sign round again, but (15) would still contradict (10).
    """,
    holds=np.allclose(neurons(old, old[1] ** 2), -first),
)

# %% [markdown]
# ## Possible misprint: a square in (28)
#
# The last term of the paper's (28) has the square of the old $x_2$. It should be the old $x_2$ times
# the latest guess of the new one. The two agree in the first pass, so we mend the sign and test the
# second.

# %%
second = np.linalg.solve(K(first), printed_psi(old))
as_printed, mended = (-neurons(first, old[1] * x2) for x2 in (old[1], first[1]))
erratum("square", np.allclose(mended, second) and not np.allclose(as_printed, second))

# %% [markdown]
# ## Error: faster decay costs more
#
# After its (19), the paper says that computation time is inversely proportional to $\alpha$. It is the
# longest stable step that falls as $1/\alpha$, so the time grows with $\alpha$. We count the fewest explicit steps that cover one unit of time and still decay.

# %%
counts = np.arange(1, 1000)
slow, fast = (counts[np.abs(1 - alpha / counts) < 1][0] for alpha in (100, 1000))
erratum("cost", fast > 9 * slow)

# %% tags=["remove-input"]
say(
    r"""
    It takes {slow} for $\alpha = 100$, and {fast} for $\alpha = 1000$.
    """,
    slow=slow,
    fast=fast,
)

# %% [markdown]
# ## Possible misprint: the caption of Figure 3
#
# The caption calls the outputs of neurons 1 and 2 both $o_2$, and then uses an $o_1$ that it has not
# defined. If the first formula is really $o_2$, it goes into the update of $x_2$, and the network misses
# the step of the paper's (4). With that formula named $o_1$, the network takes the step exactly.

# %%
neuron1, neuron2 = -((old[0] + 2 * old[1]) ** 2) + u, w * old[0]
as_printed, mended = old[1] + T * neuron1, old + T * np.array([neuron1, neuron2])
step = old + T * f(old)
erratum("caption", not np.isclose(as_printed, step[1]) and np.allclose(mended, step))

# %% [markdown]
# ## What the paper leaves open
#
# These three are not errors, and we do not count them.
#
# **The old state in (25).** That equation writes both $K$ and $\Psi$ as functions of the latest guess.
# The paper's (27) to (29) show that $\Psi$ is meant to keep the old state, and we follow them.
#
# **The notation of (12) and (27).** A symbol $h$ appears beside $T$, and the inverse of $K$ is labelled
# with the old state. We take $h$ to be $T$, and the inverse to be at the latest guess. The input is the old
# one in (27) and the new one in (15). We take the old one, which is held throughout the step.
#
# **The scheme of the didactic example.** The paper derives its models by explicit Euler. After Figure 9
# it credits their results to the substitution method, and calls that explicit. One pass is indeed
# explicit by the paper's own definition (9), while Figure 9 draws three. We use three passes, and
# [show the other two schemes beside them](03_calibration.ipynb). Here is how far the schemes lie apart
# at this page's step.

# %% tags=["hide-input"]
states, outputs = dict.fromkeys((0, 1, 3), old), []  # By passes; 0 is explicit Euler.
for level in np.repeat(np.random.default_rng(seed).uniform(12, 40, 40), 30):
    for passes, x in states.items():
        guess = x if passes else x + T * f(x, level)
        for _ in range(passes):
            guess = np.linalg.solve(K(guess), printed_psi(x, level))
        states[passes] = guess
    outputs.append([x[1] for x in states.values()])
explicit, one, three = np.transpose(outputs)

# %% tags=["remove-input"]
say(
    """
    Under random input steps, the output of the physical model with three passes differs by
    an MSE of {gap:.3f} from explicit Euler, and of {one:.4f} from one pass.
    """,
    gap=np.mean((three - explicit) ** 2),
    one=np.mean((three - one) ** 2),
)
