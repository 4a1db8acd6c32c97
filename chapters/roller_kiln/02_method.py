# %% [markdown]
# # A soft sensor inside a heat balance
#
# The heat balance needs the outlet temperature at every step, and has it only now and then.
# The paper fills the gaps with a *soft sensor*: a model that estimates a rarely measured
# variable from those measured all the time. Then it fits the balance as if the estimate were a
# measurement. We follow both steps on one simulated month.

# %% tags=["parameters"]
seed = 0  # fixes the simulated month
n_latent = 4  # hidden states, the paper's H
weight = 1.0  # reward for a right trend, the paper's α and β, in K²

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/02_method", globals())

# %% tags=["hide-input"]
import numpy as np
from _study import INPUTS, Balance, Study

from gblib.book.page import compare, figure, glue, record, say
from gblib.latent import DPLVM
from gblib.plants.roller_kiln import Kiln
from gblib.plots import BLACK, BLUE, RED, subplots
from gblib.swarm import minimise

# %% [markdown]
# ## A few hidden causes
#
# Eight signals are logged: two currents, the zone's two temperatures and its neighbours' four.
# They move together, because a few slow causes drive them all. If the same causes drive the
# outlet, the eight signals reveal it.
#
# The *dynamic probabilistic latent variable model* (DPLVM) says this in three lines, the paper's
# (1) and (2). We write $u$ for the inputs that the paper calls $x$.
#
# $$
# \begin{aligned}
# h_k &= A h_{k-1} + \eta_k, & \eta_k &\sim N(0, \Sigma_\eta), \\
# u_k &= P h_k + e_k, & e_k &\sim N(0, \Sigma_e), \\
# y_k &= C h_k + f_k, & f_k &\sim N(0, \Sigma_f).
# \end{aligned}
# $$
#
# The state $h$ holds the $H$ hidden causes, and $y$ is the outlet temperature. This is a linear
# Gaussian state-space model, so the best estimate of $h$ comes from a Kalman filter.
#
# ## Learning it
#
# If we knew the states, each matrix would be a regression. If we knew the matrices, a Kalman
# smoother would give the states. Expectation maximisation, or EM ([Dempster et al., 1977](../references.md)),
# alternates between the two.
#
# The E-step, the paper's (4) to (7), gives the sums
# $S_{ij} = \sum_k E(h_{k-i} h_{k-j}^\top)$ of the states' moments. The M-step, its (8) with
# [two corrections](09_errata.ipynb), is
#
# $$
# \begin{aligned}
# A &= S_{01} S_{11}^{-1}, \\
# \Sigma_\eta &= \frac{S_{00} - A S_{10} - S_{01} A^\top + A S_{11} A^\top}{N - 1}, \\
# C &= \Big(\sum_k y_k E(h_k)^\top\Big) \Big(\sum_k E(h_k h_k^\top)\Big)^{-1}.
# \end{aligned}
# $$
#
# $P$ is found like $C$, and each noise covariance is the expected square of its residual.
#
# The paper does not say what happens where $y$ is missing. We keep every row: its inputs still
# inform the states, and only the sums for $C$ and $\Sigma_f$ skip it. We also fit an offset for
# each signal, and start from principal components.

# %%
study = Study(Kiln(), seed)
learn = study.log[study.learn]
sensor = DPLVM(n_latent, max_iter=40, tol=0)
sensor.fit(learn[INPUTS], learn["outlet"])  # NaN between readings
outlet, std = sensor.predict(study.log[INPUTS], return_std=True)

# %% [markdown]
# `predict` runs the filter, the paper's (9) to (11), on the inputs alone. It uses no outlet
# reading and nothing from the future. So a plant can run it one sample at a time, and get the same
# numbers.

# %%
online = sensor.online()
live = [online.update(sample) for sample in study.log[INPUTS].to_numpy()]
record("own.online", np.allclose(np.transpose(live), [outlet, std], rtol=0, atol=1e-6))

# %% tags=["hide-input"]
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
for name, error in errors.items():
    glue(f"{name}_error", error, ".2f")
record("own.sensor", errors["sensor"] < errors["constant"] / 2)

shown = slice(test.start, test.start + 240)
hours = np.arange(240) * Kiln.step / 3600
fig, (top, ax) = subplots(2, height=5.6, height_ratios=[2, 3])
top.plot(sensor.log_likelihoods_, "o-", ms=3)
top.set(xlabel="EM iteration", ylabel="Log-likelihood")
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
    "EM raises the likelihood at every iteration (top). The fitted sensor then follows the "
    "outlet through a period that it has not seen (bottom).",
    alt="A rising likelihood curve, and an estimate with an error band that follows the true "
    "outlet temperature.",
)
compare("own.*")

# %% tags=["remove-input"]
say(
    """
    Over the test period the estimate is off by {sensor_error} K (RMSE). A constant, the
    mean of the learning period's readings, is off by {constant_error} K. Repeating the
    last reading is a strong rival at {held_error} K, but it needs the readings to keep
    coming.

    The band holds {covered:.0%} of the readings. It allows for the uncertain state, but
    not for error in the fitted matrices.
    """,
    covered=((outlet - study.log["outlet"]).abs() / std)[test].dropna().lt(2).mean(),
)

# %% [markdown]
# ## Fitting the balance
#
# One time step of the heat balance is linear in seven coefficients for each half. This is the
# paper's (13) and (14), with $\hat T_q$ from the sensor:
#
# $$
# \begin{aligned}
# T_{1,k+1} &= \theta_1^\top (T_1,\ T_2,\ I_1^2,\ T_1^-,\ T_1^+,\ \hat T_q,\ 1)_k, \\
# T_{2,k+1} &= \theta_2^\top (T_1,\ T_2,\ I_2^2,\ T_2^-,\ T_2^+,\ v,\ 1)_k.
# \end{aligned}
# $$
#
# That is **Model 2**, the grey box. **Model 1** is the balance without the sensor. The paper
# does not say what Model 1 uses for $T_q$, and we hold it constant.
#
# An operator cares whether the temperature is about to rise or fall. So the paper's cost (15)
# adds a reward for each step on which the prediction moves the right way:
#
# $$
# J = \sum_{\text{halves}} \sum_k \Big[ \tfrac12 (T_k - \hat T_k)^2
#   - \alpha \operatorname{sgn}(\Delta T_k) \operatorname{sgn}(\Delta \hat T_k) \Big].
# $$
#
# The paper allows each half its own weight and gives neither. We use one weight for both, and
# take $\hat T$ here to be the one-step prediction.
#
# The signs make $J$ jump, so a gradient is of no use. The paper uses a *particle swarm*. Each
# particle is a guess at the 14 coefficients. It keeps some of its velocity, and is pulled towards
# its own best place so far and towards the swarm's.

# %%
balance = Balance(study, outlet)
box = np.ones(14)  # the signals are standardised, so one range suits all
found = minimise(lambda stack: balance.fitness(stack, weight), -box, box, seed=seed)
exact = balance.least_squares().fitness(weight)

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
ax.plot(found.history, label="best particle")
ax.axhline(exact, color=BLACK, ls="--", lw=1.1, label="least squares")
ax.set(xlabel="Swarm iteration", ylabel="Cost J (K²)")
ax.legend()
figure(
    fig,
    "The swarm's best cost, beside the cost of the least-squares coefficients.",
    alt="The swarm's cost falls quickly and levels off near that of least squares.",
)

# %% tags=["remove-input"]
say(
    """
    After {evaluations:,} evaluations the swarm has $J$ = {swarm_cost:,.0f} K². Least
    squares, which ignores the reward and needs one linear solve, has {exact_cost:,.0f}
    K². We [ask later](06_baselines.ipynb) whether the difference matters.
    """,
    evaluations=found.evaluations,
    swarm_cost=found.cost,
    exact_cost=exact,
)
