# %% [markdown]
# # Lesson: a net inside the equations, from scratch
#
# Water runs into a tank and drains out through a valve. You trust the balance: the level rises by what
# comes in, less what goes out. But you do not know how the outflow depends on the level, and nobody
# measures it. Can a noisy record of the level reveal the valve's law?
#
# In about half an hour you will find that law with a small neural net, written in NumPy. You will put
# the net inside a time step, carry its derivatives forward in time, and train it. Then you will see why
# a drying film needs another kind of time step. You need derivatives and least squares, and nothing
# from the paper.

# %% tags=["parameters"]
seed = 0  # fixes the simulated tank and the net's first weights
noise = 0.05  # standard deviation of a reading of the level

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/00_lesson", globals())

# %% tags=["hide-input"]
import jax.numpy as jnp
import numpy as np
import pandas as pd

from gblib.book.page import explore, figure, say
from gblib.dynamics import Model, Net, Parameter, Substitution, fit
from gblib.plots import BLACK, BLUE, GREY, ORANGE, subplots

# %% [markdown]
# ## The problem
#
# Call the level $x$, the inflow $u$ and the outflow $g(x)$. The balance is
#
# $$
# \frac{dx}{dt} = u - g(x) . \tag{E1}
# $$
#
# A computer follows (E1) in steps of length $\Delta t$. The simplest rule, *explicit Euler*, holds the
# rate fixed during each step:
#
# $$
# x_{k+1} = x_k + \Delta t\,\big(u_k - g(x_k)\big) . \tag{E2}
# $$
#
# We simulate the tank, so that we can check the answer. Its true law is $g(x) = \sqrt x$, and we follow
# it with steps twenty times shorter than any model will get. The readings $y_k$ are the level plus
# noise. The first level is known, and nothing has units.

# %%
rng, dt, start = np.random.default_rng(seed), 0.25, 1.0


def simulate(g, u, dt=dt):
    """Return the level at each step, by (E2)."""
    x = np.full(len(u), start)
    for k in range(len(u) - 1):
        x[k + 1] = x[k] + dt * (u[k] - g(x[k]))
    return x


def experiment(noise):
    u = np.repeat(rng.uniform(0.3, 1.7, 12), 25)  # twelve inflows, each held a while
    level = simulate(np.sqrt, np.repeat(u, 20), dt / 20)[::20]
    return u, level + rng.normal(0, noise, len(u))


u, y = experiment(noise)  # to learn from
u_test, y_test = experiment(noise)  # to judge by
time = dt * np.arange(len(u))
levels = np.linspace(y.min().clip(0.05), y.max(), 60)  # a grid over the readings

# %% [markdown]
# ## Two obvious things fail
#
# **Guess a formula.** Suppose that the outflow is proportional to the level, $g(x) = wx$, and try many
# values of $w$. We judge each in a *free run*: the model gets the inflows and the first level, and never
# sees a reading.
#
# **Work the outflow out from the readings.** Turned round, (E2) says that the outflow is the inflow less
# $(y_{k+1} - y_k)/\Delta t$. We could plot that against the level, and fit a curve through it.

# %%
tries = np.linspace(0.5, 1.5, 51)
w = min(tries, key=lambda w: np.sum((y - simulate(lambda x, w=w: w * x, u)) ** 2))
differenced = u[:-1] - np.diff(y) / dt

# %% tags=["hide-input"]
fig, (top, bottom) = subplots(2, height=5.6)
top.plot(time, y, ".", color=GREY, linestyle="none", label="readings")
top.plot(time, simulate(lambda x: w * x, u), "-", color=ORANGE, label="best $wx$")
top.set(xlabel="Time", ylabel="Level $x$")
top.legend()
bottom.plot(y[:-1], differenced, ".", color=GREY, ls="none", label="from differences")
bottom.plot(levels, np.sqrt(levels), "-", color=BLACK, label="true law")
bottom.set(xlabel="Level $x$", ylabel="Outflow $g$")
bottom.legend()
figure(
    fig,
    "The two obvious attempts. Above, compare the line with the readings at the highest "
    "and lowest levels. Below, see how widely the differences scatter about the true law.",
    alt="The guessed formula misses the peaks and troughs of the level. The outflows "
    "worked out from differences form a wide cloud.",
)

# %% tags=["remove-input"]
guess_error = np.std(y_test - simulate(lambda x: w * x, u_test))
scatter = np.std(differenced - np.sqrt(y[:-1].clip(0)))
say(
    r"""
    The best formula is off by {guess:.2f} on the test record, where the noise is only {noise}.
    No value of $w$ can mend a wrong shape. The differences scatter by {scatter:.2f}, because
    dividing by a short $\Delta t$ magnifies the noise. They also need a reading of every state
    at every step, which a real plant seldom gives.
    """,
    guess=guess_error,
    noise=noise,
    scatter=scatter,
    holds=guess_error > 2 * noise and scatter > 3 * noise,
)

# %% [markdown]
# ## Idea 1: put a net inside the step
#
# Keep the free run, but give $g$ a shape that can bend. A small *neural net* is a sum of S-shaped curves,
# called neurons. We use two:
#
# $$
# \begin{aligned}
# n_j &= \tanh(a_j x + b_j), \\
# g(x) &= v_1 n_1 + v_2 n_2 + v_0 .
# \end{aligned} \tag{E3}
# $$
#
# Each $a_j$ sets how steep a neuron is, $b_j$ shifts it sideways, and $v_j$ sets its height. We collect
# these seven *weights* in one vector, $\theta = (a_1, a_2, b_1, b_2, v_1, v_2, v_0)$. With (E3) in place of
# $g$, the step (E2) is a *semi-physical* model: the balance is physics, and only the valve is learnt.
#
# Training will need the net's slopes. The derivative of $\tanh$ is $1 - \tanh^2$, so the chain rule gives
#
# $$
# \begin{aligned}
# \frac{\partial g}{\partial b_j} &= v_j (1 - n_j^2), &
# \frac{\partial g}{\partial a_j} &= x\,\frac{\partial g}{\partial b_j}, \\
# \frac{\partial g}{\partial x} &= \sum_j a_j \frac{\partial g}{\partial b_j}, &
# \frac{\partial g}{\partial v_j} &= n_j ,
# \end{aligned} \tag{E4}
# $$
#
# and the slope with respect to $v_0$ is 1.


# %%
def net(x, theta):
    """Return g, dg/dx and the seven entries of dg/dtheta, at one level x."""
    a, b, v, v0 = theta[0:2], theta[2:4], theta[4:6], theta[6]
    n = np.tanh(a * x + b)
    by_b = v * (1 - n**2)
    return v @ n + v0, a @ by_b, np.concatenate([x * by_b, by_b, n, [1.0]])


# %% [markdown]
# ## Idea 2: carry the derivatives forward
#
# To improve the weights, we must know how each level $x_k$ would move if a weight moved. That is the
# *sensitivity* $S_k = \partial x_k / \partial\theta$, a row of seven numbers.
#
# A weight acts on $x_{k+1}$ in two ways. It has already changed $x_k$, and the step passes that change on.
# It also changes the outflow during this step. Differentiating (E2) gives one term for each:
#
# $$
# \begin{aligned}
# S_{k+1} &= A_k S_k + B_k, \\
# A_k &= 1 - \Delta t\,\frac{\partial g}{\partial x}, \quad
# B_k = -\Delta t\,\frac{\partial g}{\partial\theta} .
# \end{aligned} \tag{E5}
# $$
#
# The slopes are taken at $x_k$. The first level does not depend on the weights, so $S_0 = 0$. One loop
# can therefore compute the levels and their sensitivities together.
#
# With several states, $S_k$ has a row for each, and $A_k$ is the matrix of the step's derivatives with
# respect to the old states. For rates $f$, that makes $A_k = I + \Delta t\,\partial f/\partial x$, with the identity
# matrix $I$, and $B_k = \Delta t\,\partial f/\partial\theta$. You carry all the rows, and compare only the measured
# states with data.


# %%
def run(theta, u):
    """Return the levels, shape (N,), and their sensitivities, shape (N, 7)."""
    x, S = np.full(len(u), start), np.zeros((len(u), len(theta)))
    for k in range(len(u) - 1):
        g, by_x, by_theta = net(x[k], theta)
        x[k + 1] = x[k] + dt * (u[k] - g)  # (E2)
        S[k + 1] = (1 - dt * by_x) * S[k] - dt * by_theta  # (E5)
    return x, S


# %% [markdown]
# Always check a derivative. We nudge the weight $v_1$ up and down, simulate twice, and see how the level
# changed. We also show what you would get if you forgot the term $A_k S_k$, which is a common slip.

# %%
theta, nudge = np.array([0.8, 0.3, -0.5, 0.2, 1.0, 0.5, 0.4]), 1e-5 * np.eye(7)[4]
x, S = run(theta, u)
nudged = (run(theta + nudge, u)[0] - run(theta - nudge, u)[0]) / 2e-5
assert np.allclose(S[:, 4], nudged, atol=1e-6)

# %% tags=["hide-input"]
fig, ax = subplots()
ax.plot(time, S[:, 4], "-", color=BLUE, label="recursion (E5)")
ax.plot(time[::5], nudged[::5], "o", color=BLACK, ms=3, ls="none", label="nudging")
direct = [-dt * net(level, theta)[2][4] for level in x]
ax.plot(time, direct, "--", color=ORANGE, label="$B_k$ alone")
ax.set(xlabel="Time", ylabel="Sensitivity of the level to $v_1$")
ax.legend()
figure(
    fig,
    "The recursion passes through the dots. The direct effect alone is far too small, "
    "because a tank remembers what flowed out earlier.",
    alt="A solid curve with dots on it swings widely. A dashed curve stays near zero.",
)

# %% [markdown]
# ## Idea 3: train on the free run
#
# We seek the weights that minimise
#
# $$
# J = \sum_k (y_k - x_k)^2 + \rho\,\lVert\theta\rVert^2 . \tag{E6}
# $$
#
# The small penalty $\rho$, called *weight decay*, stops the weights from growing without need.
#
# Stack the rows $S_k$ into a matrix $S$, and the errors $y_k - x_k$ into a vector $e$. A small change
# $\delta$ in the weights moves the levels by about $S\delta$. Finding the best $\delta$ is then a linear
# regression of $e$ on $S$, with the solution
#
# $$
# \big(S^\top S + (\rho + \mu) I\big)\,\delta = S^\top e - \rho\,\theta . \tag{E7}
# $$
#
# We have added a *damping* $\mu$ that shortens the move. If the move to $\theta + \delta$ lowers $J$, we take it
# and divide $\mu$ by 3. If not, we stay and multiply $\mu$ by 4. This is the method of *Levenberg–Marquardt*.
# We start from $\mu = 1$ and make 60 such rounds, with $\rho = 0.001$.


# %%
def train(model, theta, targets, rho=1e-3, rounds=60):
    """Minimise (E6). model(theta) returns predictions and their sensitivities."""
    (x, S), mu = model(theta), 1.0
    for _ in range(rounds):
        e = targets - x
        left = S.T @ S + (rho + mu) * np.eye(len(theta))
        new = theta + np.linalg.solve(left, S.T @ e - rho * theta)  # (E7)
        new_x, new_S = model(new)
        if (
            np.sum((targets - new_x) ** 2) + rho * new @ new
            < e @ e + rho * theta @ theta
        ):
            theta, x, S, mu = new, new_x, new_S, mu / 3
        else:
            mu *= 4
    return theta


# %% [markdown]
# Where should training start? A random net may say that the outflow *falls* as the level rises, and then
# the simulated tank runs away. So we first *pretrain* the net to imitate our guessed formula $wx$. That is
# plain curve fitting with no simulation, and the same `train` can do it.


# %%
def curve(theta):
    """Return the net's outflows on a grid of levels, and their derivatives by theta."""
    g, _, by_theta = zip(*(net(level, theta) for level in levels), strict=True)
    return np.array(g), np.array(by_theta)


pretrained = train(curve, rng.normal(0, 0.5, 7), w * levels, rounds=20)
learnt = train(lambda theta: run(theta, u), pretrained, y)

# %% tags=["hide-input"]
fig, (top, bottom) = subplots(2, height=5.6)
top.plot(levels, np.sqrt(levels), "-", color=BLACK, lw=1, label="true law")
top.plot(levels, curve(pretrained)[0], ":", color=ORANGE, label="after pretraining")
top.plot(levels, curve(learnt)[0], "--", color=BLUE, label="after training")
top.set(xlabel="Level $x$", ylabel="Outflow $g$")
top.legend()
bottom.plot(time, y_test, ".", color=GREY, linestyle="none", label="test readings")
bottom.plot(time, run(learnt, u_test)[0], "-", color=BLUE, label="free run")
bottom.set(xlabel="Time", ylabel="Level $x$")
bottom.legend()
figure(
    fig,
    "Above, see the net move from the straight guess towards the true law. Below, the "
    "trained model runs freely on inflows that it has never seen.",
    alt="The trained net lies on the square-root curve, and its free run passes through "
    "the test readings.",
)

# %% tags=["remove-input"]
net_error = np.std(y_test - run(learnt, u_test)[0])
say(
    """
    The test error falls from {guess:.2f} to {net:.3f}, close to the noise of {noise}. The net
    found the valve's law although it never saw an outflow.
    """,
    net=net_error,
    holds=net_error < min(1.5 * noise, guess_error),
)

# %% [markdown]
# ## Idea 4: a stiff film needs an implicit step
#
# Now think of a wet coat of paint, cut into ten slices of thickness $\Delta z$. Each slice is like a small
# tank. It holds solvent at a concentration $c_i$, and passes it to the slice above at a rate
# $D\,(c_i - c_{i+1})/\Delta z^2$. Nothing leaves through the bottom, and above the top slice is dry air,
# which counts as a slice with $c = 0$. Every slice starts wet, at $c = 1$.
#
# The *diffusivity* $D$ is the doubtful term here. A net could supply it, but one unknown will show the
# idea: $D = e^{\theta(\bar c - 1)}$, where $\bar c$ is the mean of the two slices. For the vector $c$ of all ten
# concentrations, the balances are
#
# $$
# \begin{aligned}
# \frac{dc}{dt} &= -M(c)\,c, \\
# M(c) &= G^\top \mathrm{diag}(D)\,G / \Delta z^2 .
# \end{aligned} \tag{E8}
# $$
#
# The matrix $G$ takes the difference between each slice and the next. Its transpose subtracts each flow
# from the slice that it leaves, and adds it to the slice that it enters.

# %%
slices, dz = 10, 0.1
G = np.eye(slices) - np.eye(slices, k=1)  # G @ c: each slice less the one above
mean = np.abs(G) / 2  # mean @ c: the mean of the same pair


def diffusivity(c, theta):
    return np.exp(theta * (mean @ c - 1))


def exchange(D):
    """Return M of (E8), from the ten diffusivities."""
    return G.T @ (D[:, None] * G) / dz**2


# %% [markdown]
# The whole film dries slowly, but two thin slices even out very fast. A model with such different speeds
# is called *stiff*. To see the danger, take one quantity that decays at a rate $\alpha$, so that
# $dc/dt = -\alpha c$. Explicit Euler takes the rate at the old state, and *implicit Euler* takes it at the
# new one. Solving each for the new state gives
#
# $$
# \begin{aligned}
# \text{explicit:}\quad c_{k+1} &= (1 - \alpha\Delta t)\,c_k, \\
# \text{implicit:}\quad c_{k+1} &= c_k / (1 + \alpha\Delta t) .
# \end{aligned} \tag{E9}
# $$
#
# If $\Delta t > 2/\alpha$, the explicit factor is below $-1$, so $c$ flips its sign and grows at every step.
# The implicit factor lies between 0 and 1 for any step. With several states, the rates $\alpha$ are the
# eigenvalues of $M$, and the largest sets the limit. In a film it is about $4D/\Delta z^2$. Ours starts with
# $D$ near 1 and has $\Delta z = 0.1$, which gives 400. So we expect explicit Euler to fail beyond a step of
# about 0.005.
#
# A fully implicit step would need $M$ at the new state, which we do not know yet. We use $M$ at the old
# state, and keep the new state only in the factor that it multiplies. That leaves a linear system:
#
# $$
# \begin{aligned}
# K\,c_{k+1} &= c_k, \\
# K &= I + \Delta t\,M(c_k) .
# \end{aligned} \tag{E10}
# $$
#
# This is one *pass* of *substitution*. A second pass would rebuild $K$ from the answer and solve again,
# still with $c_k$ on the right. If the balances also had an inflow $u_k$, the right side would be
# $c_k + \Delta t\,u_k$.


# %%
def explicit(c, dt, theta=1.0):
    return c - dt * exchange(diffusivity(c, theta)) @ c


def implicit(c, dt, theta=1.0):
    K = np.eye(slices) + dt * exchange(diffusivity(c, theta))
    return np.linalg.solve(K, c)  # (E10)


# %% tags=["hide-input"]
def profile(scheme, step):
    """Dry until time 0.2, or until a concentration has clearly left the range 0 to 1."""
    c = np.ones(slices)
    for _ in range(round(0.2 / step)):
        c = scheme(c, step)
        if c.min() < -0.1 or c.max() > 1.1:
            break
    return c


height, accurate = dz * (np.arange(slices) + 0.5), profile(implicit, 2e-4)


def draw(step):
    fig, ax = subplots()
    ax.axhspan(0, 1, color=GREY, alpha=0.12, linewidth=0)
    ax.plot(height, accurate, "-", color=BLACK, lw=1, label="accurate")
    ax.plot(height, profile(explicit, step), "s--", color=ORANGE, label="explicit")
    ax.plot(
        height, profile(implicit, step), "o", ls="none", color=BLUE, label="implicit"
    )
    ax.set(xlabel="Height in the film", ylabel="Concentration $c$", ylim=(-0.7, 1.5))
    ax.legend(loc="lower left", ncols=3)
    return fig


explore(
    draw,
    [0.002, 0.004, 0.005, 0.00625, 0.008, 0.01, 0.02, 0.05, 0.1],
    "Time step",
    "The film at time 0.2. Lengthen the step, and watch the explicit profile break up while "
    "the implicit one stays smooth. A run that clearly leaves the grey band of possible "
    "concentrations is stopped early, and drawn as it was at that moment.",
    alt="At short steps both schemes lie on the accurate curve. At longer ones the "
    "explicit profile zigzags out of the possible range.",
    start=0.008,
    spec="g",
)

# %% [markdown]
# To train through (E10) we need its sensitivity, now a vector $S_k = \partial c_k / \partial\theta$. We need no
# formula for the inverse of $K$. Differentiate both sides of the equation as it stands, and move the term
# with the change in $K$ to the right:
#
# $$
# K\,S_{k+1} = S_k - \frac{dK}{d\theta}\,c_{k+1} . \tag{E11}
# $$
#
# So the sensitivity costs one more solve with the same $K$. As in (E5), $\theta$ acts in two ways. It changes
# $D$ directly, and it has already changed the concentrations on which $D$ depends:
#
# $$
# \frac{dD}{d\theta} = D\,\big(\bar c - 1 + \theta\,\bar S_k\big) . \tag{E12}
# $$
#
# The bar again means the mean of two neighbouring slices. $M$ is linear in $D$, so $dK/d\theta$ is $\Delta t$
# times the $M$ that (E8) builds from (E12). With a net in place of $D$, (E11) holds for each weight in turn,
# and (E12) becomes the net's slope by that weight, plus its slope by $\bar c$ times $\bar S_k$.


# %%
def dry(theta, dt=0.05, steps=40):
    """Return the film's mean concentration at each step, and its sensitivity."""
    c, S, rows = np.ones(slices), np.zeros(slices), []
    for _ in range(steps):
        rows.append([c.mean(), S.mean()])
        D = diffusivity(c, theta)
        K = np.eye(slices) + dt * exchange(D)
        dK = dt * exchange(D * (mean @ c - 1 + theta * mean @ S))  # (E12)
        c = np.linalg.solve(K, c)  # (E10)
        S = np.linalg.solve(K, S - dK @ c)  # (E11), with the new c
    return np.transpose(rows)


assert np.allclose(dry(1.0)[1], (dry(1.00001)[0] - dry(0.99999)[0]) / 2e-5, atol=1e-7)

# %% [markdown]
# ## The same with `gblib`
#
# In the library you write only the rates. It derives the sensitivities, and trains by a form of
# Levenberg–Marquardt. `Net` keeps its weights in the order of our $\theta$, so we can start it from our
# pretrained weights and compare the results. `Model`, `Net`, `Parameter`, `Substitution` and `fit` are all
# imported from `gblib.dynamics`.
#
# The first argument of `Model` returns the rates. It gets the states `x` and the inputs `u` as arrays, and
# the parameters `p` by name. The data are a table with the time as its index, and a column for each input
# and each measured state. The `penalty` is our $\rho$.

# %%
tank = Model(
    lambda x, u, p: u - p["g"](x),
    states=["level"],
    inputs=["inflow"],
    parameters={"g": Net(inputs=1, hidden=2, weights=pretrained)},
    initial={"level": start},
    scheme="euler",
)
data = pd.DataFrame({"inflow": u, "level": y}, index=time)
result = fit(tank, data, penalty=1e-3, tolerance=1e-6)

assert np.allclose(tank.simulate(data)["level"], run(pretrained, u)[0])
assert np.allclose(result.parameters["g"](levels)[:, 0], curve(learnt)[0], atol=0.01)

# %% [markdown]
# Functions inside a model use `jax.numpy`, imported as `jnp`, in place of NumPy, so that the library can
# differentiate them. With several states, return the rates as `jnp.array([...])`. A net returns an array even
# when it has one output, so write `p["g"](x[1])[0]` to get a single number. If only some states are measured,
# name them in `outputs`. If you measure something else, such as the film's mean concentration, also give a
# function `output` that computes it.
#
# For substitution you also give a `form`, which returns $K$ and a vector $\Psi$ such that
# $K c_{k+1} + \Psi = 0$. In (E10), $\Psi$ is $-c_k$. The argument `old` is $c_k$, and `new` is the latest estimate of
# $c_{k+1}$. On the first pass that estimate is still $c_k$, so building $K$ from `new` gives (E10).


# %%
def matrix(c, p):
    return exchange(jnp.exp(p["theta"] * (mean @ c - 1)))


film = Model(
    lambda c, u, p: -matrix(c, p) @ c,
    states=[f"c{i}" for i in range(slices)],
    outputs=["solvent"],
    output=lambda c, u, p: c.mean(),
    parameters={"theta": Parameter(1.0)},
    initial=np.ones(slices),
    form=lambda new, old, u, p, dt: (np.eye(slices) + dt * matrix(new, p), -old),
    scheme=Substitution(passes=1),
)
clock = pd.DataFrame(index=0.05 * np.arange(40))
assert np.allclose(film.simulate(clock)["solvent"], dry(1.0)[0])

# %% [markdown]
# That is the whole method. [The ladder](02_ladder.ipynb) applies it to a process with a state that nobody
# measures, and [the organic film](09_organic.ipynb) puts a net in place of $D$.
#
# ## Exercise 1: change a value
#
# Make a record with four times the noise, and train on it. How far is the learnt law from the truth?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
u_noisy, y_noisy = experiment(4 * noise)
rough = train(lambda theta: run(theta, u_noisy), pretrained, y_noisy, rounds=30)
visited = np.quantile(y_noisy, [0.1, 0.3, 0.5, 0.7, 0.9]).clip(0)
gap = max(abs(net(level, rough)[0] - np.sqrt(level)) for level in visited)

# %% tags=["solution", "remove-input"]
say(
    """
    At five levels that the tank often visits, the law is off by {gap:.2f} at most. That is
    less than the noise of one reading, {loud:.1f}, because all the readings share seven weights.
    """,
    gap=gap,
    loud=4 * noise,
    holds=gap < 4 * noise,
)

# %% [markdown]
# ## Exercise 2: fit the film
#
# Weighing a film tells you its mean concentration. Make such weighings by adding a noise of 0.005 to
# `dry(2.5)[0]`. Recover $\theta$ from a first guess of 1, using `train` with `rho=0`. Then check your answer
# with `fit`, which puts no penalty on a `Parameter`.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# `train` wants a vector of unknowns, and a matrix of sensitivities with one column for each.


# %% tags=["solution"]
def weigh(theta):
    solvent, S = dry(theta[0])
    return solvent, S[:, None]


weighings = dry(2.5)[0] + rng.normal(0, 0.005, 40)
ours = train(weigh, np.array([1.0]), weighings, rho=0, rounds=20)[0]
theirs = fit(film, clock.assign(solvent=weighings)).parameters["theta"]
assert np.isclose(ours, theirs, atol=1e-3)

# %% tags=["solution", "remove-input"]
say(
    r"Both find $\theta$ = {estimate:.2f}, close to the value that made the weighings.",
    estimate=ours,
    holds=abs(ours - 2.5) < 0.1,
)

# %% [markdown]
# ## Exercise 3: write a step
#
# Suppose that the tank's first level is unknown too. Write the recursion for the sensitivity of each level
# to the first, and check it by nudging the first level.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# The first level does not appear in the step, so $B_k = 0$ in (E5). Its sensitivity to itself is 1, so the
# recursion starts from 1 and not from 0. To estimate the first level, add this column to $S$.


# %% tags=["solution"]
def from_first(level):
    x, S = [level], [1.0]
    for inflow in u[:40]:
        g, by_x, _ = net(x[-1], learnt)
        x.append(x[-1] + dt * (inflow - g))
        S.append((1 - dt * by_x) * S[-1])
    return np.array(x), np.array(S)


change = (from_first(start + 1e-5)[0] - from_first(start - 1e-5)[0]) / 2e-5
assert np.allclose(from_first(start)[1], change, atol=1e-7)
