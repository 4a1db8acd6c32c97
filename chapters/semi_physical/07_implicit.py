# %% [markdown]
# # How do you train through an implicit step?
#
# An implicit step has the new state on both sides. The paper writes it as its (22),
#
# $$
# K(x_{k+1})\,x_{k+1} + \Psi(x_k, u) = 0 ,
# $$
#
# which would be a linear system if $K$ did not depend on the answer. For the
# [didactic model](01_process.ipynb) under implicit Euler, with the sign of $\Psi$
# [corrected](12_errata.ipynb),
#
# $$
# K(x) = \begin{pmatrix} 1 + \Delta t\,(x_1 + 4x_2) & 4\Delta t\,x_2 \\ -\Delta t\,w & 1 \end{pmatrix},
# \qquad
# \Psi = -\begin{pmatrix} x_{1,k} + \Delta t\,u \\ x_{2,k} \end{pmatrix}.
# $$
#
# Two things are needed to train such a model: a way to solve the step, and its derivative.

# %% tags=["parameters"]
seed = 0  # fixes the inputs
runs = 20  # records to test on
samples = 120  # steps in each

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/07_implicit", globals())

# %%
import numpy as np
from _ladder import records
from scipy.optimize import fsolve

from gblib import plots
from gblib.book.page import compare, figure, record, say
from gblib.dynamics import Substitution
from gblib.plants.didactic import PHYSICS, Design
from gblib.sweep import seeds


def form(new, old, u, p, dt):
    K = [[1 + dt * (new[0] + 4 * new[1]), 4 * dt * new[1]], [-dt * p["w"], 1]]
    return K, [-old[0] - dt * u[0], -old[1]]


design, p = Design(samples=samples), {"w": 8.32}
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
# x^{(l)} = -K\big(x^{(l-1)}\big)^{-1}\,\Psi(x_k, u), \qquad x^{(0)} = x_k .
# $$
#
# These are the paper's (24) and (25). Its (26) stops when the relative changes of the states add up
# to less than a tolerance. We hold every step of each run against a general root finder, which
# sees only the differential equation.


# %%
def root(old, u, dt):
    def gap(x):
        return x - old - dt * np.array(PHYSICS.rates(x, u, p))

    return fsolve(gap, old, xtol=1e-12, full_output=True)[0]


def worst_gap(run):
    x, u = settled.simulate(run).to_numpy(), run[["u"]].to_numpy()
    roots = [root(x[k], u[k], dt) for k in range(samples - 1)]
    return np.abs(x[1:] - roots).max()


record("substitution", [worst_gap(run) < 1e-8 for run in data])

# %% tags=["hide-input"]
fig, ax = plots.subplots()
old, u = np.array([0.3, 2.0]), [20.0]
for step in (0.05, 0.2, 0.5, 2.0):
    guess, exact, gaps = old, root(old, u, step), []
    for _ in range(15):
        K, psi = form(guess, old, u, p, step)
        guess = -np.linalg.solve(K, psi)
        gaps.append(np.abs(guess - exact).max())
    ax.semilogy(range(1, 16), gaps, marker="o", markersize=3, label=f"Step {step}")
ax.set(xlabel="Pass", ylabel="Distance from the implicit step", ylim=(1e-12, 1))
ax.legend()
figure(
    fig,
    "Substitution from x = (0.3, 2) with u = 20. Each pass cuts the error by a fixed "
    "factor, which nears one as the step grows.",
    alt="Straight falling lines on a log scale, steep for short steps and almost flat "
    "for the longest.",
)

# %% [markdown]
# Substitution is quick at the sampling step and crawls at long ones, just where an implicit scheme
# is wanted. The schemes `"implicit_euler"` and `"tustin"` use Newton's method, and need no $K$.
#
# ## Carry the derivative forward
#
# Levenberg–Marquardt needs $S_k = \partial x_k / \partial\theta$. A parameter acts on the next
# state in two ways: through the present state, and directly. That is the paper's (30):
#
# $$
# S_{k+1} = A_k S_k + B_k, \qquad S_0 = 0 .
# $$
#
# Take a single pass, $K(x_k)\,x_{k+1} + \Psi = 0$, the paper's (23). Differentiating $K^{-1}$ would
# need a formula for it. The paper's trick is to differentiate the equation instead, its (34) and
# (35):
#
# $$
# A_k = -K^{-1}\Big(\frac{\partial K}{\partial x_k} x_{k+1} + \frac{\partial\Psi}{\partial x_k}\Big),
# \qquad
# B_k = -K^{-1}\Big(\frac{\partial K}{\partial\theta} x_{k+1} + \frac{\partial\Psi}{\partial\theta}\Big).
# $$
#
# Now $K$ is only ever inverted as numbers. Here it is by hand, for $\theta = w$.


# %%
def by_hand(old, new):
    K = form(old, old, [0], p, dt)[0]
    by_state = dt * np.array([[new[0], 4 * new[0] + 4 * new[1]], [0, 0]]) - np.eye(2)
    by_weight = [0, -dt * new[0]]
    return -np.linalg.solve(K, by_state), -np.linalg.solve(K, by_weight)


def gradient_error(model, run):
    x, S = model.simulate(run).to_numpy(), [np.zeros(2)]
    for k in range(samples - 1):
        A, B = by_hand(x[k], x[k + 1])
        S.append(A @ S[-1] + B)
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
record("sensitivities", exact)
compare()

# %% tags=["remove-input"]
say(
    """
    The recursion is exact for one pass. Applied to the *converged* step it is off by
    {off:.0%}, since $K$ then depends on the new state. For that case `gblib`
    differentiates the converged equation.
    """,
    off=np.median([gradient_error(settled, run) for run in data]),
)
