# %% [markdown]
# # How long a step is stable?
#
# A semi-physical model is run thousands of times in training, so we want long steps. The paper
# says that explicit Euler has a longest stable step and that implicit Euler has none. It shows this
# on the simplest decay, with a rate $\alpha > 0$:
#
# $$
# \frac{dx}{dt} = -\alpha x . \tag{E1}
# $$
#
# On (E1), each scheme multiplies $x$ by a fixed factor at every step.
#
# | Scheme | Takes the rate at | Factor | Paper |
# |---|---|---|---|
# | Explicit Euler | the old state | $1 - \alpha\Delta t$ | (18) |
# | Implicit Euler | the new state | $1 / (1 + \alpha\Delta t)$ | (21) |
# | Tustin | the mean of both | $(2 - \alpha\Delta t) / (2 + \alpha\Delta t)$ | (13) |
#
# A scheme is stable if its factor is smaller than one in size. For explicit Euler that means
# $\Delta t < 2/\alpha$, the paper's (19). The other two have no limit.

# %% tags=["parameters"]
seed = 0  # fixes the rates and steps that are tried
runs = 40  # values of α to try

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/06_stability", globals())

# %%
import numpy as np
import pandas as pd

from gblib import plots
from gblib.book.page import compare, figure, record, say
from gblib.dynamics import Model, SimulationError
from gblib.plants.didactic import PHYSICS

decay = Model(lambda x, u, p: -p["alpha"] * x, ["x"], parameters={"alpha": 1.0})


def factor(scheme, alpha, dt):
    model = decay.replace(scheme=scheme, parameters={"alpha": alpha})
    return model.step([1.0], [], dt)[0]


# %% [markdown]
# We measure the factor by taking a step. For rates over six decades, we try steps just either side
# of the limit, and far from it.

# %%
rng = np.random.default_rng(seed)
explicit, implicit, swapped = [], [], []
for alpha in 10 ** rng.uniform(-3, 3, runs):
    limit = 2 / alpha
    steps = limit * np.array([0.999, 1.001, *10 ** rng.uniform(-4, 6, 8)])
    stable = [abs(factor("euler", alpha, dt)) < 1 for dt in steps]
    explicit.append(np.array_equal(stable, steps < limit))
    implicit.append(all(0 < factor("implicit_euler", alpha, dt) < 1 for dt in steps))
    bounded = [abs(factor("implicit_euler", alpha, dt)) < 1 for dt in steps]
    swapped += [all(stable), np.array_equal(bounded, steps < limit)]

# %% tags=["hide-input"]
record("explicit-limit", explicit)
record("implicit-stable", implicit)
compare()

# %% tags=["remove-input"]
say(
    """
    As a control we swap the schemes, and test each claim on the other's scheme. Then
    {passed} of the {tests} tests pass, so the tests do tell the schemes apart.
    """,
    passed=sum(swapped),
    tests=len(swapped),
    holds=not any(swapped),
)

# %% tags=["hide-input"]
steps = np.linspace(0.01, 6, 60)
schemes = {"euler": "Explicit Euler", "implicit_euler": "Implicit Euler"}
schemes |= {"tustin": "Tustin", "rk4": "Runge–Kutta 4"}
fig, ax = plots.subplots(height=3.8)
ax.axhspan(-1, 1, color=plots.GREY, alpha=0.12, linewidth=0)
for scheme, name in schemes.items():
    ax.plot(steps, [factor(scheme, 1.0, dt) for dt in steps], label=name)
ax.plot(steps, np.exp(-steps), "-", color=plots.BLACK, linewidth=0.8, label="Exact")
ax.set(xlabel="Step, $\\alpha\\,\\Delta t$", ylabel="Factor per step", ylim=(-1.6, 1.6))
ax.legend(loc="upper right")
figure(
    fig,
    "What one step does to a decaying state. A scheme is stable inside the grey band.",
    alt="Explicit Euler leaves the band at 2 and Runge–Kutta near 2.8. Implicit Euler "
    "and Tustin stay inside.",
)

# %% [markdown]
# Stable does not mean accurate. Tustin's factor tends to $-1$, so a very fast state flips its sign
# at each step and barely decays. Implicit Euler damps it, which suits [diffusion](08_film.ipynb).
#
# ## The didactic model's limit
#
# Near its steady state, the [physical model](01_process.ipynb) is a damped oscillator. Its Jacobian has
# a pair of complex eigenvalues $\lambda$, which play the part of $-\alpha$. Explicit Euler then needs
# $|1 + \lambda\Delta t| < 1$, that is,
#
# $$
# \Delta t < \frac{-2\,\mathrm{Re}\,\lambda}{|\lambda|^2} = \frac{1}{2 \cdot 8.32} . \tag{E2}
# $$
#
# The input cancels out of (E2).

# %%
limit = 1 / (2 * 8.32)
steady = [0.0, np.sqrt(26) / 2]
A = PHYSICS.linearise(steady, [26.0], limit).A

# %% tags=["hide-input"]
fig, axes = plots.subplots(3, sharex=True, sharey=True, height=4.8)
cases = [("euler", 0.05), ("euler", 0.061), ("implicit_euler", 0.061)]
for ax, (scheme, dt) in zip(axes, cases, strict=True):
    inputs = pd.DataFrame({"u": 26.0}, index=dt * np.arange(80))
    run = PHYSICS.replace(scheme=scheme).simulate(inputs, [0, steady[1] + 0.1])
    ax.plot(run["x2"])
    ax.set(ylabel="$x_2$", title=f"{schemes[scheme]}, step {dt}")
axes[-1].set(xlabel="Time", xlim=(0, 4))
figure(
    fig,
    "The physical model after a small push, under a constant input. The "
    "first step is inside the limit (E2), and the other two are just beyond it.",
    alt="The oscillation dies slowly at the shorter explicit step, grows at the longer "
    "one, and dies at once with the implicit scheme.",
)

# %% tags=["remove-input"]
say(
    """
    At a step of {limit:.4f}, the largest eigenvalue of the step's Jacobian has size
    {radius:.6f}, which confirms (E2). Well before that limit, explicit Euler makes the model
    ring for longer than the equations do, and implicit Euler damps it too quickly.
    """,
    limit=limit,
    radius=np.abs(np.linalg.eigvals(A)).max(),
    holds=np.isclose(np.abs(np.linalg.eigvals(A)).max(), 1),
)

# %% [markdown]
# ## No scheme can follow a blow-up
#
# The paper's guarantee is for a linear decay. The solution of $dx/dt = x^2$ from $x(0) = 1$ is
# $1/(1 - t)$, which ends at $t = 1$. A simulation past that point should fail, and say when.

# %%
growth = Model(lambda x, u, p: x**2, ["x"])
times = pd.DataFrame(index=np.linspace(0, 2, 2001))
for scheme in ("euler", "implicit_euler"):
    try:
        growth.replace(scheme=scheme).simulate(times, initial=[1.0])
    except SimulationError as error:
        print(f"{scheme}: {error.cause} at t = {error.time:.3f}")
