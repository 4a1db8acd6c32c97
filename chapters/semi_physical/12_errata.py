# %% [markdown]
# # Errata, by experiment
#
# None of these slips touches the paper's ideas, but several would stop a reader's code from
# working. We checked them on text extracted from the open copy, so those marked as such may be
# faults of the extraction. This page keeps the paper's $T$ for the time step.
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

from gblib.book.page import erratum, glue, reported, say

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
# ## The sign of Ψ
#
# By the paper's (10), $Kx + \Psi$ must vanish at the new state.

# %%
printed, corrected = K(new) @ new + printed_psi(old), K(new) @ new - printed_psi(old)
shown("residual", printed)
erratum("psi-sign", np.abs(printed).min() > 1 and np.allclose(corrected, 0))

# %% tags=["remove-input"]
say(
    """
    As printed it is {residual}. The sign carries into the two neurons that take one
    pass.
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
erratum("neurons", np.allclose(neurons(old, old[1] ** 2), -first))

# %% tags=["remove-input"]
say(
    """
    They give {neurons} where the pass gives {first}. With the sign mended, a second
    pass still goes wrong, because of the square in (28).
    """,
)

# %%
second = np.linalg.solve(K(first), printed_psi(old))
as_printed, mended = (-neurons(first, old[1] * x2) for x2 in (old[1], first[1]))
erratum("square", np.allclose(mended, second) and not np.allclose(as_printed, second))

# %% [markdown]
# ## The iteration forgets where it started

# %%
literal = held = old
for _ in range(200):
    literal = np.linalg.solve(K(literal), printed_psi(literal))
    held = np.linalg.solve(K(held), printed_psi(old))
shown("literal", literal)
shown("new", new)
erratum("iteration", np.allclose(held, new) and abs(literal - new).max() > 0.01)

# %% tags=["remove-input"]
say(
    """
    The step is {new}. Read literally, (25) marches on to the steady state, {literal}.
    """,
)

# %% [markdown]
# ## The symbol h

# %%
h, (x1, x2) = T, new
inverse = np.array([[1, -4 * h * x2], [T * w, 1 + T * x1 + 4 * T * x2]])
inverse /= 1 + h * x1 + 4 * T * (1 + T * w) * x2
inverts = [np.allclose(inverse @ K(x), np.eye(2)) for x in (new, old)]
erratum("inverse", inverts == [True, False])

# %% [markdown]
# ## Faster decay costs more
#
# Count the fewest explicit steps that cover one unit of time and still decay.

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
# ## Explicit or implicit?
#
# We run the physical model on the same input steps by explicit Euler, and by the three passes of
# substitution that Figure 9 draws.

# %%
explicit = implicit = old
gaps = []
for level in np.repeat(np.random.default_rng(seed).uniform(12, 40, 40), 30):
    explicit, psi = explicit + T * f(explicit, level), printed_psi(implicit, level)
    for _ in range(3):
        implicit = np.linalg.solve(K(implicit), psi)
    gaps.append(explicit[1] - implicit[1])
erratum("which-scheme", np.mean(np.square(gaps)) > 0.01)

# %% tags=["remove-input", "audit"]
say(
    """
    At our calibrated step, the two schemes differ from each other by an MSE of
    {gap:.3f}. The paper puts the whole error of the physics at {paper_physics}, so it
    matters which was meant.
    """,
    gap=np.mean(np.square(gaps)),
    paper_physics=reported("mse.physics"),
)

# %% [markdown]
# ## The caption of Figure 3
#
# Neuron 3 reads $o_1$, which the caption never defines. Giving that name to neuron 1 makes the
# network take the step (3). Giving it to neuron 2 does not.

# %%
neuron1, neuron2 = -((old[0] + 2 * old[1]) ** 2) + u, w * old[0]
step = old + T * f(old)
readings = [old + T * np.array(o) for o in ([neuron1, neuron2], [neuron2, neuron1])]
erratum("caption", [np.allclose(x, step) for x in readings] == [True, False])
