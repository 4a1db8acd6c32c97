# %% [markdown]
# # A soft sensor inside a heat balance
#
# The heat balance needs the outlet temperature at every step, and has it only now and then.
# The paper fills the gaps with a *soft sensor*: a model that estimates a rarely measured
# variable from those measured all the time. Then it fits the balance as if the estimate were a
# measurement. We follow both steps on one simulated month. [The lesson](00_lesson.ipynb) builds
# the same tools by hand on a smaller problem.

# %% tags=["parameters"]
seed = 0  # fixes the simulated month
n_latent = 4  # hidden states, the paper's H
weight = 1.0  # reward for a right trend, the paper's α and β, in K²

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/02_method", globals())

# %% tags=["hide-input"]
import numpy as np
from _study import INPUTS, KILN, SWARM_MOVES, ZONES, Balance, Fit, Study

from gblib.book.page import compare, figure, record, say
from gblib.latent import DPLVM
from gblib.plots import BLACK, BLUE, GREY, ORANGE, RED, subplots
from gblib.swarm import minimise

fig, ax = subplots(height=3.3)
ax.set(xlim=(0, 10), ylim=(0, 6))
ax.axis("off")
boxes = {
    "log": (1.5, 3, "Logged signals:\ncurrents and\ntemperatures", "#F0F0F0"),
    "sensor": (5.2, 4.8, "Soft sensor\n(fitted by EM)", "#D6EAF8"),
    "readings": (8.8, 4.8, "Rare outlet\nreadings", "#F0F0F0"),
    "balance": (5.2, 1.2, "Heat balance\n(fitted by a swarm)", "#FBE9CF"),
    "result": (8.8, 1.2, "Predicted\ntemperatures", "#F0F0F0"),
}
drawn = {
    name: ax.text(
        x,
        y,
        text,
        ha="center",
        va="center",
        bbox={"boxstyle": "round,pad=0.6", "fc": fc},
    )
    for name, (x, y, text, fc) in boxes.items()
}
links = (
    "log sensor",
    "log balance",
    "sensor balance",
    "balance result",
    "readings sensor",
)
for start, end in map(str.split, links):
    ends = {
        "patchA": drawn[start].get_bbox_patch(),
        "patchB": drawn[end].get_bbox_patch(),
    }
    line = {
        "arrowstyle": "-|>",
        "color": BLACK,
        "ls": ":" if start == "readings" else "-",
    }
    ax.annotate("", boxes[end][:2], boxes[start][:2], arrowprops=ends | line)
ax.text(5.4, 3, "estimated outlet\ntemperature", va="center", color=BLUE)
figure(
    fig,
    "The grey box: our diagram for the paper's Figure 1. The learnt part supplies one input of the "
    "physical part. The dotted arrow is used only while the sensor learns.",
    alt="Logged signals feed a soft sensor and a heat balance. The sensor's estimate of the outlet "
    "temperature also feeds the balance, which predicts the zone's temperatures.",
)

# %% [markdown]
# ## A few hidden causes
#
# Eight signals are logged: two currents, the zone's two temperatures and its neighbours' four.
# They move together, because a few slow causes drive them all. If the same causes drive the
# outlet, the eight signals reveal it.
#
# The *dynamic probabilistic latent variable model* (DPLVM) says this in three lines, the paper's
# (1) and (2):
#
# $$
# \begin{aligned}
# h_k &= A h_{k-1} + \eta_k, \\
# x_k &= P h_k + e_k, \\
# y_k &= C h_k + f_k.
# \end{aligned} \tag{E1}
# $$
#
# The hidden state $h$ holds $H$ causes, $x$ holds the eight inputs, and $y$ is the outlet temperature
# $T_q$. The three noises are Gaussian, with covariances $\Sigma_\eta$, $\Sigma_e$ and $\Sigma_f$. This is
# the lesson's model: its matrix $W$ is $P$ stacked above $C$.
#
# ## Learning it
#
# Expectation maximisation, or EM ([Dempster et al., 1977](../references.md)), learns the matrices in
# (E1). Each step of the lesson has its place in the paper.
#
# | Step | What it does | The paper's equations |
# |---|---|---|
# | Kalman filter | Estimates each state from the past | (4) and (5) |
# | Smoother | Improves each estimate with hindsight | (6) |
# | E-step | Takes expected products of the states | (7) |
# | M-step | Regresses on them to get new matrices | (8), with [two corrections](09_errata.ipynb) |
# | Soft sensor | Filters the inputs alone, and multiplies by $C$ | (9) to (11) |
#
# The paper does not say what happens where $y$ is missing. We keep every row: its inputs still inform
# the states, and only the sums for $C$ and $\Sigma_f$ skip it. We also fit an offset for each signal.
# On this page EM starts from the principal components, the directions in which the signals vary most.

# %%
study = Study(KILN, seed)
learn = study.log[study.learn]
sensor = DPLVM(n_latent, max_iter=20, tol=0)
sensor.fit(learn[INPUTS], learn["outlet"])  # NaN between readings
outlet, std = sensor.predict(study.log[INPUTS], return_std=True)

# %% [markdown]
# `predict` runs the Kalman filter on the inputs alone. It uses no outlet
# reading and nothing from the future. So a plant can run it one sample at a time, and get the same
# numbers.

# %%
online = sensor.online()
live = [online.update(sample) for sample in study.log[INPUTS].to_numpy()]

# %% tags=["hide-input"]
record("own.online", np.allclose(np.transpose(live), [outlet, std], rtol=0, atol=1e-6))
test, truth = study.test, study.log["true_outlet"]
guesses = {
    "sensor": outlet,
    "held": study.held["outlet"],
    "constant": learn["outlet"].mean(),
}
errors = {
    name: np.sqrt(((guess - truth)[test] ** 2).mean())
    for name, guess in guesses.items()
}
covered = ((outlet - study.log["outlet"]).abs() / std)[test].dropna().lt(2).mean()
record("own.sensor", errors["sensor"] < errors["constant"] / 2)

shown = slice(test.start, test.start + 240)
hours = np.arange(240) * KILN.step / 3600
fig, (top, ax) = subplots(2, height=5.6, height_ratios=[2, 3])
top.plot(sensor.log_likelihoods_, "o-", ms=3)
top.set(xlabel="EM step", ylabel="Log-likelihood", xticks=range(0, 21, 5))
band = (outlet - 2 * std)[shown], (outlet + 2 * std)[shown]
ax.fill_between(hours, *band, color=BLUE, alpha=0.18, lw=0)
ax.plot(hours, outlet[shown], color=BLUE, label="estimate ± 2σ")
ax.plot(hours, truth[shown], "--", color=BLACK, lw=1.1, label="true outlet")
ax.plot(
    hours, study.log["outlet"][shown], "o", color=RED, ms=4, label="readings, not used"
)
ax.set(xlabel="Time into the test period (h)", ylabel="Outlet (°C)")
fig.legend(ncols=3, loc="outside lower center")
figure(
    fig,
    "EM raises the likelihood at every step (top). Below, compare the fitted sensor with the true "
    "outlet in a period that it has not seen.",
    alt="A rising likelihood curve, and an estimate with an error band that follows the true "
    "outlet temperature.",
)
compare("own.*")

# %% tags=["remove-input"]
say(
    """Over the test period the estimate is off by {sensor_error:.2f} K (RMSE). A constant, the mean of
    the learning period's readings, is off by {constant_error:.2f} K. Repeating the last reading is off
    by {held_error:.2f} K, and needs the readings to keep coming.

    The band holds {covered:.0%} of the readings. It allows for the uncertain state, but not for error
    in the fitted matrices.""",
    sensor_error=errors["sensor"],
    constant_error=errors["constant"],
    held_error=errors["held"],
    covered=covered,
)

# %% [markdown]
# ## Fitting the balance
#
# One time step of [the heat balance](01_kiln.ipynb) is a weighted sum of seven terms for each half. This
# is the paper's (13) and (14), with the sensor's estimate $\hat T_q$ in the upper half:
#
# $$
# \begin{aligned}
# T_{1,k+1} = \theta_1^\top (&T_1,\ T_2,\ I_1^2, \\
#   &T_1^-,\ T_1^+,\ \hat T_q,\ 1)_k, \\
# T_{2,k+1} = \theta_2^\top (&T_1,\ T_2,\ I_2^2, \\
#   &T_2^-,\ T_2^+,\ v,\ 1)_k.
# \end{aligned} \tag{E2}
# $$
#
# That is **Model 2**, the grey box, and its 14 coefficients are $\theta_1$ and $\theta_2$. **Model 1** is
# (E2) without the sensor. The paper does not say what Model 1 uses for $T_q$, and we hold it constant.
#
# An operator cares whether the temperature is about to rise or fall. So the paper's cost (15)
# adds a reward for each step on which the prediction moves the right way:
#
# $$
# \begin{aligned}
# J = \sum_{\text{halves}} \sum_k \Big[ & \tfrac12 (T_k - \hat T_k)^2 \\
#   &- \alpha \operatorname{sgn}(\Delta T_k \, \Delta \hat T_k) \Big].
# \end{aligned} \tag{E3}
# $$
#
# $\Delta$ is the change since the step before, and sgn is +1 for a positive number and −1 for a
# negative one. So a step in the right direction lowers the cost $J$ by the weight $\alpha$.
# The paper allows each half its own weight and gives neither. We use one weight for both, and
# take $\hat T$ here to be the one-step prediction.
#
# The sign makes (E3) jump, so a gradient is of no use. The paper uses a *particle swarm*. Each of our
# 30 particles is a guess at the 14 coefficients. At each *move* it keeps some of its velocity, and is
# pulled by random amounts towards its own best place so far and towards the swarm's.

# %%
box = np.ones(14)  # the signals are standardised, so one range suits all


def fit(balance):
    found = minimise(lambda stack: balance.fitness(stack, weight), -box, box, seed=seed)
    return Fit(balance, found.x.reshape(2, 7)), found.history


model1, _ = fit(Balance(study))
model2, history = fit(Balance(study, outlet))

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
ax.plot(history, label="best particle")
exact = model2.balance.least_squares().fitness(weight)
ax.axhline(exact, color=BLACK, ls="--", lw=1.1, label="least squares")
ax.axvline(SWARM_MOVES, color=GREY, ls=":", label="the short search stops")
ax.set(xlabel="Move of the swarm", ylabel="Cost J (K²)")
ax.legend()
figure(
    fig,
    "The swarm's best cost for Model 2. See how many moves it needs to reach the cost of least "
    "squares, which ignores the reward and takes one linear solve.",
    alt="The swarm's cost falls quickly at first and then levels off.",
)

# %% [markdown]
# ## A short search and a long one
#
# The paper says neither how EM starts nor when EM and the swarm stop. This chapter uses two settings.
#
# | Search | EM | Balance | Used for |
# |---|---|---|---|
# | Short | 5 steps from a random start | 30 moves of the swarm | Tables 1 and 2 and the trend reward, because it [behaves like Table 1](04_latent_size.ipynb) |
# | Long | 20 steps from the principal components | 200 moves, or least squares | This page, the claim for the swarm, and showing the method at its best |
#
# On your own data, use a long search.
#
# ## Model 1 against Model 2
#
# Both models now run freely through the test period. They get the zone's temperatures at its start, and
# then feed their own predictions back into (E2).

# %% tags=["hide-input"]
runs = model1.free_run(), model2.free_run()
fig, axes = subplots(2, height=5.2, sharex=True)
for j, (ax, zone) in enumerate(zip(axes, ZONES, strict=True)):
    ax.plot(
        hours,
        study.actual[shown, j],
        ".",
        color=BLACK,
        ms=3,
        label="simulated readings",
    )
    ax.plot(hours, runs[0][shown, j], "--", color=ORANGE, label="Model 1")
    ax.plot(hours, runs[1][shown, j], "-", color=BLUE, label="Model 2")
    ax.set_ylabel(f"{zone.title()} half (°C)")
ax.set_xlabel("Time into the test period (h)")
fig.legend(*ax.get_legend_handles_labels(), ncols=3, loc="outside upper center")
figure(
    fig,
    "The first five days of the free run. Compare the upper panel with the outlet's swings in the "
    "figure above: Model 2 is told of them and Model 1 is not.",
    alt="The temperatures of both halves, with the predictions of both models.",
)

# %% tags=["remove-input"]
first, second = map(study.score, runs)
say(
    """In this month the sensor lowers the upper half's error from {upper1:.2f} K to {upper2:.2f} K. The
    lower half's goes from {lower1:.2f} K to {lower2:.2f} K. One month can mislead, so
    [the verdicts](05_models.ipynb) rest on many.""",
    upper1=first["upper.rmse"],
    upper2=second["upper.rmse"],
    lower1=first["lower.rmse"],
    lower2=second["lower.rmse"],
    holds=second["upper.rmse"] < first["upper.rmse"],
)
