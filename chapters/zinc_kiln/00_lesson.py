# %% [markdown]
# # Lesson: learn a model and steer with it
#
# You are given an oven, a log of its past, and an energy bill. In this lesson you will find the
# oven's equation from the log, use that equation to hold a temperature, and then work out which
# temperature is worth holding. Each step takes a few lines of NumPy, and at the end `gblib` does
# the same job and gets the same numbers.
#
# It takes about half an hour. You need least squares and the idea of a derivative, and nothing
# from the paper.

# %% tags=["parameters"]
seed = 0  # fixes the logged inputs and the noise
noise = 0.01  # size of the random upsets in the log
threshold = 0.2  # smallest scaled coefficient that is kept
effort = 1.0  # the weight b, which makes the controller reluctant to move

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/00_lesson", globals())

# %%
import numpy as np

# %% tags=["hide-input"]
import pandas as pd

from gblib.book.page import explore, figure, say, table
from gblib.plots import BLACK, BLUE, GREEN, GREY, ORANGE, RED, subplots

# %% [markdown]
# ## The oven
#
# The oven is simulated. Its **state** $x$ is its temperature above the room, in hundreds of
# kelvin. Its **input** $u$ is the heater's power, in kW. Once a minute we take a sample, numbered
# $k$. Between samples the heater adds heat and the walls lose it, and they lose
# disproportionately more when they are hot:
#
# $$ x_{k+1} - x_k = 0.5\,u_k - 0.2\,x_k - 0.05\,x_k^2. \tag{E1} $$
#
# From here on we pretend not to know (E1). All we have is a log, in which someone changed the
# power every five minutes and draughts added small random upsets.


# %%
def oven(x, u):
    return x + 0.5 * u - 0.2 * x - 0.05 * x**2


rng = np.random.default_rng(seed)
u_log = np.repeat(rng.uniform(0, 2, 40), 5)
x_log = np.zeros(len(u_log))
for k in range(len(u_log) - 1):
    x_log[k + 1] = oven(x_log[k], u_log[k]) + noise * rng.normal()


# %% tags=["hide-input"]
def panels(height=4.0):
    fig, (top, bottom) = subplots(2, height=height, sharex=True, height_ratios=[3, 2])
    top.set_ylabel("Temperature x")
    bottom.set(xlabel="Sample k (min)", ylabel="Power u (kW)")
    return fig, top, bottom


fig, top, bottom = panels()
top.plot(x_log, color=BLACK)
bottom.plot(u_log, color=BLUE, drawstyle="steps-post")
figure(
    fig,
    "The log of the simulated oven. Notice that the temperature lags behind the power.",
    alt="The power jumps between random levels, and the temperature follows it smoothly.",
)

# %% [markdown]
# ## 1. Find the equation
#
# ### The obvious approach: fit everything
#
# We do not know which terms belong in the equation, so we offer many: every product of $x$ and
# $u$ up to the third degree. Evaluated on the log, each term gives one column of a matrix
# $\Theta$, called the **library**. The logged changes $x_{k+1} - x_k$ form a vector $y$. We want
# coefficients $\xi$ such that
#
# $$ y \approx \Theta\,\xi. \tag{E2} $$

# %%
names = ["1", "x", "u", "x^2", "x u", "u^2", "x^3", "x^2 u", "x u^2", "u^3"]


def library(x, u):
    terms = [x**0, x, u, x**2, x * u, u**2, x**3, x**2 * u, x * u**2, u**3]
    return np.stack(terms, axis=-1)


Theta = library(x_log[:-1], u_log[:-1])  # 199 samples by 10 terms
y = np.diff(x_log)  # 199 changes
xi_all = np.linalg.lstsq(Theta, y)[0]

# %% [markdown]
# A fair test of a model is a **free run**: give it the starting state and the inputs, and let it
# feed on its own predictions. We try one at 5 kW, well above any power in the log.


# %%
def free_run(step, u, samples=20):
    x = [0.0]
    for _ in range(samples):
        x.append(np.clip(step(x[-1], u), -20, 20))  # the clip only stops an overflow
    return np.array(x)


def fitted(xi):
    return lambda x, u: x + library(x, u) @ xi


truth, everything = free_run(oven, 5.0), free_run(fitted(xi_all), 5.0)

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
ax.plot(truth, color=BLACK, label="oven")
ax.plot(everything, color=ORANGE, ls="--", label="all ten terms")
ax.set(
    xlabel="Sample k (min)", ylabel="Temperature x", ylim=(0, 8), xticks=range(0, 21, 5)
)
ax.legend()
figure(
    fig,
    "A free run at 5 kW. Compare where the two curves end.",
    alt="The oven levels off near 5.3. The model with all ten terms ends somewhere else.",
)

# %% tags=["remove-input"]
say(
    """The model ends {miss:.0f} K from the oven. Least squares gave every false term a small
    coefficient, because each explains a little of the noise. Those terms are harmless inside the
    logged range, but a cube grows fast outside it.""",
    miss=100 * abs(everything - truth)[-1],
    holds=abs(everything - truth)[-1] > 0.02,
    otherwise="In this log the false terms happened to do no harm. Try another seed or more noise.",
)

# %% [markdown]
# ### Drop the small terms, and refit
#
# Physical laws usually have few terms, so we should set the small coefficients to zero. But
# "small" must not depend on units: measured in watts, the power would have a coefficient a
# thousand times smaller. So we judge term $j$ by how much it contributes, compared with what
# there is to explain:
#
# $$ s_j = |\xi_j|\,\frac{\lVert\Theta_j\rVert}{\lVert y\rVert}. \tag{E3} $$
#
# Here $\Theta_j$ is the term's column, and the double bars mean the root of the sum of squares.
# **Sequentially thresholded least squares** then has three steps.
#
# 1. Fit the terms that are still kept, by least squares.
# 2. Drop every term whose $s_j$ is below a threshold.
# 3. Go back to the first step, until nothing more is dropped.
#
# The refit matters, because the remaining terms must take over the work of those that went.


# %%
def thresholded(Theta, y, threshold):
    scale = np.linalg.norm(Theta, axis=0) / np.linalg.norm(y)
    keep = np.ones(Theta.shape[1], dtype=bool)
    while True:
        xi = np.zeros(Theta.shape[1])
        xi[keep] = np.linalg.lstsq(Theta[:, keep], y)[0]
        large = keep & (np.abs(xi) * scale >= threshold)  # (E3)
        if (large == keep).all():
            return xi
        keep = large


xi = thresholded(Theta, y, threshold)
model = fitted(xi)

# %% tags=["hide-input"]
real = np.array([0, -0.2, 0.5, -0.05, 0, 0, 0, 0, 0, 0])
table(
    pd.DataFrame(
        {"Oven": real, "All terms": xi_all, "Thresholded": xi}, names
    ).rename_axis("Term"),
    "The coefficients. Compare the zeros of the first and last columns.",
    spec=".4f",
)

# %% tags=["remove-input"]
say(
    """A threshold of {threshold:g} has found the three terms of (E1), and the free run at 5 kW
    ends {close:.1f} K from the oven.""",
    threshold=threshold,
    close=100 * abs(free_run(model, 5.0) - truth)[-1],
    holds=((xi != 0) == (real != 0)).all(),
    otherwise="With this noise and threshold, the terms kept are not those of (E1).",
)

# %% [markdown]
# Move the slider to see what the threshold does. If it is too low, false terms survive. If it is
# too high, true ones are lost. On real data you would choose it by a free run on a second log.


# %% tags=["hide-input"]
def draw(level):
    found = thresholded(Theta, y, level)
    sizes = np.abs(found) * np.linalg.norm(Theta, axis=0) / np.linalg.norm(y)
    fig, (top, bottom) = subplots(2, height=4.8)
    top.bar(names, sizes, color=[BLUE if term else ORANGE for term in real])
    top.tick_params(axis="x", rotation=45)
    top.axhline(level, color=RED, ls="--")
    top.set(yscale="log", ylim=(1e-3, 10), ylabel="Scaled size s")
    top.set_title(f"{np.count_nonzero(found)} of 10 terms kept")
    bottom.plot(truth, color=BLACK, label="oven")
    bottom.plot(free_run(fitted(found), 5.0), color=GREEN, ls="--", label="model")
    bottom.set(xlabel="Sample k (min)", ylabel="Temperature x", ylim=(-0.3, 9))
    bottom.set_xticks(range(0, 21, 5))
    bottom.legend(loc="lower right")
    return fig


explore(
    draw,
    [0.002, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 1.0, 3.0],
    "Threshold",
    "Above, the terms that survive the dashed threshold: true ones are blue and false ones "
    "orange. Below, the free run at 5 kW. Find the range in which only blue bars remain.",
    alt="As the threshold rises the false terms vanish and the free run meets the oven's. "
    "Higher still, true terms vanish and the free run goes wrong again.",
    start=0.02,
)

# %% [markdown]
# ## 2. Hold a temperature
#
# ### The obvious approach: set the power and wait
#
# We want the oven at a **setpoint** $r = 2$. The model tells us which constant power would hold
# it there, so we could simply apply that. But today the door does not shut properly, and the oven
# loses an extra 0.1 each minute. The model knows nothing of this.


# %%
def leaky(x, u):
    return oven(x, u) - 0.1


powers = np.linspace(0, 3, 301)
constant = powers[np.abs(model(np.full(301, 2.0), powers) - 2.0).argmin()]
waiting = free_run(leaky, constant, 30)

# %% tags=["remove-input"]
say(
    """At a constant {constant:.2f} kW the oven creeps up and stops at {stops:.2f}, short of the
    setpoint. We need something that hurries, and that looks at the thermometer.""",
    constant=constant,
    stops=waiting[-1],
    holds=waiting[-1] < 1.95,
)

# %% [markdown]
# ### Look ahead, and price each move
#
# A hat marks a temperature of the model, as opposed to the oven's. Suppose that at sample $k$ we
# change the power by a **move** $\Delta u$, and then hold it. From its present state $\hat x_k$,
# the model predicts the next $N$ temperatures, $\hat x_{k+1}$ to $\hat x_{k+N}$. The number $N$ is
# called the **horizon**, and we take $N = 3$. We score the move by
#
# $$ J(\Delta u) = \sum_{j=1}^{N} (r - \hat x_{k+j} - d)^2 + b\,\Delta u^2. \tag{E4} $$
#
# The sum punishes missing the setpoint. The last term punishes large moves, with a weight $b$
# that we choose; the code and `gblib` call it `effort`. The term $d$ will correct the model's
# error in the next section, and is zero for now.


# %%
def J(move, x, u, r, d, b=effort, N=3):
    total = b * move**2
    for _ in range(N):
        x = model(x, u + move)
        total += (r - x - d) ** 2
    return total


# %% [markdown]
# To find the best move we walk downhill on $J$. The heater has limits: it gives 0 to 3 kW, and
# may change by at most 1 kW a minute. After each step we clip the move back into the allowed
# range. This is the **projected gradient** method:
#
# $$ \Delta u \leftarrow \operatorname{clip}\!\left(\Delta u - \eta\,\frac{dJ}{d\Delta u}\right).
# \tag{E5} $$
#
# The step length $\eta$ must be short enough that $J$ falls at every step. If it rises on a
# problem of your own, halve $\eta$. We get the slope by nudging the move a little each way.


# %%
def best_move(x, u, r, d, b=effort, N=3):
    low, high = max(-1, 0 - u), min(1, 3 - u)  # limits on the move and on the power
    move, eta = 0.0, 0.5 / (N + b)
    for _ in range(60):
        up, down = (J(move + nudge, x, u, r, d, b, N) for nudge in (1e-5, -1e-5))
        move = np.clip(move - eta * (up - down) / 2e-5, low, high)  # (E5)
    return move


# %% tags=["hide-input"]
fig, (top, bottom) = subplots(2, height=5)
chosen, moves = best_move(1.0, 0.5, 2.0, 0.0), np.linspace(-0.5, 1.6, 60)
for move, colour, style in (
    (0.0, GREY, "--"),
    (chosen, BLUE, "-"),
    (1.5, ORANGE, "-."),
):
    path = [1.0]
    for _ in range(3):
        path.append(model(path[-1], 0.5 + move))
    top.plot(path, marker="o", color=colour, ls=style, label=f"Δu = {move:.2f}")
    bottom.plot(move, J(move, 1.0, 0.5, 2.0, 0.0), "o", color=colour, ms=9, zorder=3)
top.axhline(2, color=BLACK, ls=":")
top.set(xlabel="Samples ahead", ylabel="Predicted x", xticks=range(4))
top.legend(loc="upper left")
bottom.plot(moves, [J(move, 1.0, 0.5, 2.0, 0.0) for move in moves], color=BLACK)
bottom.axvspan(1, 1.6, color=GREY, alpha=0.2, lw=0)
bottom.set(xlabel="Move Δu (kW)", ylabel="Score J")
figure(
    fig,
    "One decision, from x = 1 and u = 0.5. Above, the futures under three moves, with the "
    "setpoint dotted. Below, their scores. The blue move is the best outside the forbidden grey.",
    alt="No move stays far below the setpoint and a large move overshoots. The score is a bowl "
    "with the chosen move at its bottom.",
)

# %% [markdown]
# ### Move once, look again, and correct
#
# We make the best move, wait one sample, and solve the whole problem again. The horizon slides
# forward each time, so this is called **receding-horizon** control, or model predictive control
# (MPC).
#
# One thing is still missing: the thermometer. We run the model beside the oven, on the same
# inputs. The gap between the reading and the model is the **correction**,
#
# $$ d = x_k - \hat x_k. \tag{E6} $$
#
# We assume that the gap will last, and add it to every prediction in (E4). If the oven settled
# below the setpoint, the corrected predictions would be low too, and the controller would move
# again. So it can only come to rest on the setpoint, or against a limit of the heater.
#
# The predictions still start from the model's own state $\hat x_k$, which we never reset to the
# reading. The reading enters through $d$ alone. If you start from $x_k$ and also add $d$, you count
# the gap twice, and the oven settles at the wrong temperature.


# %%
def control(setpoint, correct=True, samples=30, **tuning):
    x, x_hat, u, log = 0.0, 0.0, 0.0, []
    for k in range(samples):
        d = x - x_hat if correct else 0.0  # (E6)
        r = setpoint(k, d)
        u += best_move(x_hat, u, r, d, **tuning)
        log.append((x, u, r))
        x, x_hat = leaky(x, u), model(x_hat, u)
    return np.array(log).T  # temperatures, powers and setpoints


x_mpc, u_mpc, _ = control(lambda k, d: 2.0)
x_blind, u_blind, _ = control(lambda k, d: 2.0, correct=False)

# %% tags=["hide-input"]
fig, top, bottom = panels(4.4)
for x, u, words, colour, style in (
    (waiting[:30], np.full(30, constant), "constant power", GREY, "-."),
    (x_blind, u_blind, "MPC, no correction", ORANGE, "--"),
    (x_mpc, u_mpc, "MPC", BLUE, "-"),
):
    top.plot(x, color=colour, ls=style, label=words)
    bottom.plot(u, color=colour, ls=style, drawstyle="steps-post")
top.axhline(2, color=BLACK, ls=":")
top.legend(loc="lower right")
figure(
    fig,
    "Three ways to steer the leaky oven. See which rises fastest, and which ends on the dotted "
    "setpoint.",
    alt="Both MPC runs rise faster than constant power. Only the corrected one reaches the setpoint.",
)

# %% tags=["remove-input"]
say(
    """Looking ahead buys speed: MPC starts with extra power and then eases off. The correction buys
    accuracy: with it the oven ends at {reached:.2f}, and without it at {blind:.2f}.""",
    reached=x_mpc[-1],
    blind=x_blind[-1],
    holds=abs(x_mpc[-1] - 2) < 0.01 < abs(x_blind[-1] - 2)
    and u_mpc.max() > 1.05 * u_mpc[-1],
)

# %% [markdown]
# ## 3. Choose the temperature
#
# MPC holds whatever setpoint it is given, wise or not. Suppose that power has a price $p$, and
# that a cooler oven spoils more of the product. The cost of a minute is
#
# $$ C = p\,u + 8\,e^{-x}. \tag{E7} $$
#
# We want the cheapest place to *stay*. For each constant power, the model settles at a steady
# state $\hat x_s(u)$, which we find by running it for a long time. The real oven will settle at
# about $\hat x_s(u) + d$. So the optimiser solves
#
# $$ \min_u \; p\,u + 8\,e^{-(\hat x_s(u) + d)}, \tag{E8} $$
#
# and hands the temperature at that minimum down to MPC as the setpoint. With one input, we can
# simply try every power on a fine grid.

# %%
u_grid = np.linspace(0.2, 3, 2801)
x_steady = np.zeros(len(u_grid))
for _ in range(200):
    x_steady = model(x_steady, u_grid)


def cost(u, x, price):
    return price * u + 8 * np.exp(-x)  # (E7)


def best_setpoint(price, d):
    x = x_steady + d
    return x[cost(u_grid, x, price).argmin()]  # (E8)


# %% tags=["hide-input"]
fig, ax = subplots(height=3.2)
for price, colour, style in ((0.5, BLUE, "-"), (2.0, ORANGE, "--")):
    curve = cost(u_grid, x_steady, price)
    ax.plot(x_steady, curve, color=colour, ls=style, label=f"price {price:g}")
    ax.plot(best_setpoint(price, 0), curve.min(), "o", color=colour, ms=8)
ax.set(xlabel="Steady temperature x", ylabel="Cost C")
ax.legend()
figure(
    fig,
    "The cost of staying at each temperature. See how the cheapest point moves with the price.",
    alt="Two bowl-shaped curves. With dearer power the minimum lies at a lower temperature.",
)

# %% [markdown]
# Now we stack the two layers. The upper one, called **real-time optimisation**, runs every ten
# samples, and MPC runs at every sample. Half way through, power becomes four times as dear.

# %%
prices, held = np.repeat([0.5, 2.0], 30), []


def optimiser(k, d):
    if k % 10 == 0:
        held.append(best_setpoint(prices[k], d))
    return held[-1]


x_two, u_two, r_two = control(optimiser, samples=60)
x_fixed, u_fixed, _ = control(lambda k, d: 2.0, samples=60)

# %% tags=["hide-input"]
fig, top, bottom = panels(4.4)
top.plot(x_fixed, color=GREY, ls="--", label="fixed setpoint")
top.plot(x_two, color=GREEN, ls="-", label="two layers")
top.plot(r_two, color=BLACK, ls=":", drawstyle="steps-post", label="chosen setpoint")
top.legend(loc="lower right", ncols=3)
bottom.plot(u_fixed, color=GREY, ls="--", drawstyle="steps-post")
bottom.plot(u_two, color=GREEN, ls="-", drawstyle="steps-post")
figure(
    fig,
    "The two layers at work. Watch the setpoint at sample 30, when power becomes dear.",
    alt="The optimiser runs the oven hot while power is cheap, and cooler afterwards.",
)

# %% tags=["remove-input"]
two, fixed = cost(u_two, x_two, prices).mean(), cost(u_fixed, x_fixed, prices).mean()
say(
    "The mean cost is {two:.2f} with the optimiser and {fixed:.2f} with the fixed setpoint.",
    two=two,
    fixed=fixed,
)

# %% [markdown]
# > **Note.** Our oven has one input, so a temperature fixes the power. With two inputs, many
# > pairs give the same temperature, and MPC need not settle on the cheapest. That is [what
# > happens in the kiln](06_control.ipynb).
#
# ## The same with gblib
#
# `SparseModel` builds the library and thresholds it. `MPC` runs the model beside the plant and
# keeps the correction. `optimise_setpoint` searches the steady states. We check each against our
# own version. With `discrete=True` the model fits the change per sample, as (E2) does. The `1` that
# we give to `MPC` is the time between samples.

# %%
from gblib.control import MPC, optimise_setpoint
from gblib.sparse import Polynomial, SparseModel

learnt = SparseModel(["x"], ["u"], Polynomial(3), threshold=threshold, discrete=True)
learnt.fit({"x": x_log, "u": u_log})
print(learnt.equations(3)[0])
assert np.allclose(learnt.coef_["x"][names], xi)

limits = {"u": (0, 3)}
mpc = MPC(
    learnt,
    1,
    state=[0],
    inputs=[0],
    horizon=3,
    effort=effort,
    limits=limits,
    max_move=1,
)
x, powers = 0.0, []
for _ in range(30):
    powers.append(mpc.step({"x": 2.0}, measured={"x": x}).inputs[0])
    x = leaky(x, powers[-1])
assert np.allclose(powers, u_mpc, atol=1e-3)

fresh = MPC(
    learnt, 1, state=[1], inputs=[1], limits={"u": (0.2, 3)}
)  # no correction yet
best = optimise_setpoint(fresh, lambda v: cost(v["u"], v["x"], price=2.0))
assert abs(best.outputs["x"] - best_setpoint(2.0, d=0)) < 2e-3

# %% [markdown]
# `gblib` adds what a real plant needs: many states and inputs, several planned moves, limits
# on the outputs, and a status that says when a limit cannot be met.
#
# ## Exercise 1: change a value
#
# Run `control` with the weight `b` set to 0.1 and to 30. Before you do, guess which run uses the
# higher peak power.

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
eager, reluctant = (control(lambda k, d: 2.0, b=b) for b in (0.1, 30))

# %% tags=["solution", "remove-input"]
say(
    """The peak power is {eager:.2f} kW with the small weight and {reluctant:.2f} kW with the large
    one. Cheap moves make a controller quick, but on a real plant they also make it chase the noise
    of its sensor.""",
    eager=eager[1].max(),
    reluctant=reluctant[1].max(),
    holds=eager[1].max() > reluctant[1].max(),
)

# %% [markdown]
# ## Exercise 2: spoil the experiment
#
# Log the oven at a constant 1 kW, and build the library of that log. Why can no threshold find
# (E1) from it?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
x_dull = free_run(oven, 1.0, 199)
Theta_dull = library(x_dull[:-1], np.ones(199))
rank = np.linalg.matrix_rank(Theta_dull, tol=1e-8)

# %% tags=["solution", "remove-input"]
say(
    r"""With $u = 1$ throughout, the columns $1$, $u$, $u^2$ and $u^3$ are identical, and only
    {rank} of the ten columns are independent. The fit cannot tell the heater from a constant.
    An input must vary before its effect can be learnt.""",
    rank=int(rank),
)

# %% [markdown]
# ## Exercise 3: write a step
#
# The product scorches above $x = 2.5$. Write an optimiser that never asks for more, and run it at
# the price 0.5. Check its setpoint against `optimise_setpoint` with a limit on `x`.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# We give an infinite cost to every steady state above the cap.


# %% tags=["solution"]
def capped(k, d):
    x = x_steady + d
    return x[np.where(x <= 2.5, cost(u_grid, x, 0.5), np.inf).argmin()]


x_capped, _, _ = control(capped)
safe = MPC(learnt, 1, state=[1], inputs=[1], limits={"u": (0.2, 3), "x": (None, 2.5)})
best = optimise_setpoint(safe, lambda v: cost(v["u"], v["x"], price=0.5))
assert abs(best.outputs["x"] - capped(0, d=0)) < 2e-3

# %% tags=["solution", "remove-input"]
say(
    """The oven ends at {ends:.2f}, and its highest value on the way is {highest:.2f}. A cap on the
    setpoint says nothing about the way there. To limit that too, `MPC` applies the same limit to
    its predictions.""",
    ends=x_capped[-1],
    highest=x_capped.max(),
)

# %% [markdown]
# ## Where next
#
# The rest of the chapter applies these three steps to a [rotary kiln](01_kiln.ipynb), with eleven
# states and two inputs.
