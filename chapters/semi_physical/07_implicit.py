# %% [markdown]
# # How do you train through an implicit step?
#
# An implicit step has the new state on both sides of its equation. To train such a model we need a
# way to solve the step, and a way to differentiate it. The paper offers one of each, and this page
# checks both against independent calculations.
#
# The paper writes an implicit step as its (22),
#
# $$
# K(x_{k+1})\,x_{k+1} + \Psi(x_k, u) = 0 , \tag{E1}
# $$
#
# where the matrix $K$ collects what multiplies the new state, and the vector $\Psi$ the rest. This
# would be a linear system if $K$ did not depend on the answer. For the
# [didactic model](01_process.ipynb) under implicit Euler,
#
# $$
# \begin{aligned}
# K(x) &= \begin{pmatrix} 1 + \Delta t\,(x_1 + 4x_2) & 4\Delta t\,x_2 \\ -\Delta t\,w & 1 \end{pmatrix}, \\
# \Psi &= -\begin{pmatrix} x_{1,k} + \Delta t\,u \\ x_{2,k} \end{pmatrix}.
# \end{aligned} \tag{E2}
# $$
#
# The paper prints $\Psi$ without the minus sign. Throughout the book, a claim about a formula is
# judged on the formula's evident meaning, and the slip is listed as an [erratum](12_errata.ipynb).

# %% tags=["parameters"]
seed = 0  # fixes the inputs
runs = 20  # records to test on
samples = 120  # steps in each

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/07_implicit", globals())

# %%
from dataclasses import replace

import numpy as np
from _diagrams import chain
from _ladder import DESIGN, records
from scipy.optimize import fsolve

from gblib import plots
from gblib.book.page import compare, figure, record, say
from gblib.dynamics import Substitution
from gblib.plants.didactic import PHYSICS
from gblib.sweep import seeds


def form(new, old, u, p, dt):
    K = [[1 + dt * (new[0] + 4 * new[1]), 4 * dt * new[1]], [-dt * p["w"], 1]]
    return K, [-old[0] - dt * u[0], -old[1]]


design, p = replace(DESIGN, samples=samples), {"w": 8.32}
dt = design.step
model = PHYSICS.replace(form=form, initial=design.start)
settled = model.replace(scheme=Substitution())
one_pass = model.replace(scheme=Substitution(passes=1))
data = [records(case, design)[0] for case in seeds(seed, runs)]

# %% [markdown]
# ## Solve by substitution
#
# Guess that the new state is the old one. Build $K$ from the guess, solve the linear system, and
# take the result as the next guess:
#
# $$
# x^{(l)} = -K\big(x^{(l-1)}\big)^{-1}\,\Psi(x_k, u) . \tag{E3}
# $$
#
# Each use of (E3) is a *pass*, and $x^{(0)} = x_k$. These are the paper's (24) and (25).

# %% tags=["hide-input"]
boxes = {"Old state $x_k$ and input $u$": plots.GREY}
for n in (1, 2, 3):
    boxes[f"Pass {n}: solve $K(x^{{({n - 1})}})\\,x^{{({n})}} = -\\Psi$"] = plots.SKY
boxes["New state $x_{k+1} = x^{(3)}$"] = plots.GREY
figure(
    chain(boxes, ("The same $\\Psi$\nin every pass", [(0, 1), (0, 2), (0, 3)])),
    "Our diagram for Figure 9: one time step as three passes. Each pass hands a better "
    "guess to the next, and all three start from the same old state.",
    alt="The old state feeds three passes in a row, which lead to the new state.",
)

# %% [markdown]
# The paper's (26) goes on until the relative changes of the states add up to less than a tolerance.
# We do that at every step of each run, and compare the result with a general root finder, which sees
# only the differential equation.


# %%
def root(old, u, dt):
    def gap(x):
        return x - old - dt * np.array(PHYSICS.rates(x, u, p))

    return fsolve(gap, old, xtol=1e-12, full_output=True)[0]


def worst_gap(model, run):
    x, u = model.simulate(run).to_numpy(), run[["u"]].to_numpy()
    roots = [root(x[k], u[k], dt) for k in range(samples - 1)]
    return np.abs(x[1:] - roots).max()


converges = [worst_gap(settled, run) < 1e-8 for run in data]
single = min(worst_gap(one_pass, run) for run in data[:3])

# %% tags=["remove-input"]
record("substitution", converges)
say(
    """
    In {agree} of {runs} runs, every step agrees with the root finder to within 1e-8. As a
    control we stop after one pass, which leaves a gap of {single:.3f} or more.
    """,
    agree=sum(converges),
    runs=runs,
    single=single,
    holds=single > 1e-6,
)

# %% tags=["hide-input"]
fig, ax = plots.subplots()
old, u, left = np.array([0.3, 2.0]), [20.0], {}
for step in (0.02, 0.05, 0.2, 0.5, 2.0):
    guess, exact, gaps = old, root(old, u, step), []
    for _ in range(15):
        K, psi = form(guess, old, u, p, step)
        guess = -np.linalg.solve(K, psi)
        gaps.append(max(np.abs(guess - exact).max(), 1e-10))
    left[step] = gaps[-1] / gaps[0]
    ax.semilogy(range(1, 16), gaps, marker="o", markersize=3, label=f"Step {step}")
ax.set(xlabel="Pass", ylabel="Distance from the implicit step", ylim=(1e-9, 1))
ax.legend()
figure(
    fig,
    "Substitution from x = (0.3, 2) with u = 20. Each pass cuts the error by a fixed "
    "factor, which nears one as the step grows.",
    alt="Straight falling lines on a log scale, steep for short steps and almost flat "
    "for the longest.",
)

# %% tags=["remove-input"]
say(
    """
    Substitution is quick at the sampling step and crawls at long ones, just where an implicit
    scheme is wanted. At the longest step, the last pass still leaves {left:.0%} of the first
    one's error. The library's schemes `"implicit_euler"` and `"tustin"` use Newton's method
    instead, and need no $K$.
    """,
    left=left[2.0],
    holds=left[0.02] < 1e-6 and left[2.0] > 0.01,
)

# %% [markdown]
# ## Carry the derivative forward
#
# Levenberg–Marquardt needs the *sensitivity* $S_k = \partial x_k / \partial\theta$. A parameter acts on
# the next state in two ways: through the present state, by a matrix $A_k$, and directly, by $B_k$. That is the paper's (30):
#
# $$
# S_{k+1} = A_k S_k + B_k, \qquad S_0 = 0 . \tag{E4}
# $$
#
# Take a single pass, $K(x_k)\,x_{k+1} + \Psi = 0$, the paper's (23). Differentiating $K^{-1}$ would
# need a formula for it. The paper's trick is to differentiate the equation instead, its (34) and
# (35):
#
# $$
# \begin{aligned}
# A_k &= -K^{-1}\Big(\frac{\partial K}{\partial x_k} x_{k+1} + \frac{\partial\Psi}{\partial x_k}\Big), \\
# B_k &= -K^{-1}\Big(\frac{\partial K}{\partial\theta} x_{k+1} + \frac{\partial\Psi}{\partial\theta}\Big).
# \end{aligned} \tag{E5}
# $$
#
# Now $K$ is only ever inverted as numbers. Here it is by hand, for $\theta = w$.


# %%
def by_hand(old, new):
    K = form(old, old, [0], p, dt)[0]
    by_state = dt * np.array([[new[0], 4 * new[0] + 4 * new[1]], [0, 0]]) - np.eye(2)
    by_weight = [0, -dt * new[0]]
    return -np.linalg.solve(K, by_state), -np.linalg.solve(K, by_weight)


def gradient_error(model, run, carry=1):
    x, S = model.simulate(run).to_numpy(), [np.zeros(2)]
    for k in range(samples - 1):
        A, B = by_hand(x[k], x[k + 1])
        S.append(carry * A @ S[-1] + B)
    nudged = [model.replace(parameters={"w": p["w"] + h}) for h in (1e-4, -1e-4)]
    up, down = (other.simulate(run) for other in nudged)
    differences = (up - down).to_numpy() / 2e-4
    return np.linalg.norm(S - differences) / np.linalg.norm(differences)


# %% [markdown]
# We check it against central differences of whole simulations. We also check that `gblib`, which
# derives all this from `form` by itself, finds the same $A_k$.


# %%
def library_agrees(run):
    old, u = one_pass.simulate(run).to_numpy()[-1], [run["u"].iloc[0]]
    step = one_pass.linearise(old, u, dt)
    return np.allclose(step.A, by_hand(old, step.state)[0], rtol=1e-9)


exact = [gradient_error(one_pass, run) < 1e-6 and library_agrees(run) for run in data]

# %% tags=["hide-input"]
record("sensitivities", exact)
compare()

# %% tags=["remove-input"]
say(
    """
    The recursion is exact for one pass. As a control we drop the term $A_k S_k$ from (E4),
    and the gradient is then off by {dropped:.0%}. The formulas (E5) are not meant for the
    *converged* step, where $K$ depends on the new state, and there they are off by
    {off:.0%}. For that case `gblib` differentiates the converged equation.
    """,
    dropped=(dropped := gradient_error(one_pass, data[0], carry=0)),
    off=(off := np.median([gradient_error(settled, run) for run in data[:5]])),
    holds=all(exact) and min(dropped, off) > 1e-3,
)
