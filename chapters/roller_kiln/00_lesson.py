# %% [markdown]
# # Lesson: a soft sensor from scratch
#
# An oven is warmed by a heater and by a stream of hot gas. To predict the oven's temperature you need
# the gas temperature at every step, but someone measures it only now and then. Two cheap, noisy
# sensors upstream respond to the same cause as the gas. Can they fill the gaps?
#
# A model that does this is a *soft sensor*. In about half an hour you will write one in NumPy: a
# Kalman filter, a smoother, and the EM step that learns their matrices. Then you will put it inside
# the oven's heat balance. You need linear regression and matrix products, and nothing from the paper.

# %% tags=["parameters"]
seed = 0  # fixes the simulated oven
label_every = 15  # steps from one gas reading to the next

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/00_lesson", globals())

# %% tags=["hide-input"]
import numpy as np

from gblib.book.page import explore, figure, say
from gblib.latent import DPLVM, EM, StateSpace
from gblib.plots import BLACK, BLUE, GREEN, GREY, ORANGE, RED, subplots

# %% [markdown]
# ## The problem
#
# We simulate the oven, so that we can check every estimate against the truth. One cause $h$ wanders
# slowly, and nobody measures it. We call it the *hidden state*. It moves the two sensors $x$ and the
# gas temperature $y$. Every signal is a deviation from its usual value, so its mean is zero.
#
# We cut the record into three periods: one to learn the soft sensor, one to identify the oven's
# coefficients, and one to test both.

# %%
rng, N = np.random.default_rng(seed), 1200
h = np.zeros(N)
for k in range(1, N):
    h[k] = 0.95 * h[k - 1] + rng.normal(0, 0.3)

x = np.outer(h, [1.0, -0.8]) + rng.normal(0, 1.0, (N, 2))  # two noisy sensors
gas = 5 * h  # the truth, in kelvin
y = gas + rng.normal(0, 0.5, N)
y[np.arange(N) % label_every > 0] = np.nan  # NaN marks a step with no reading

learn, identify, test = slice(0, 400), slice(400, 800), slice(800, N)


def error(estimate, truth=gas):
    """Return the root mean squared error (RMSE) over the test period."""
    return np.sqrt(np.mean((estimate - truth)[test] ** 2))


# %% tags=["hide-input"]
view, steps = slice(800, 1000), np.arange(N)


def show(ax, truth, label, **curves):
    ax.plot(steps[view], truth[view], "-", color=BLACK, lw=1.2, label="truth")
    for (name, curve), style, colour in zip(
        curves.items(), ["-", "--"], [BLUE, ORANGE], strict=False
    ):
        ax.plot(
            steps[view],
            curve[view],
            style,
            color=colour,
            lw=1.3,
            label=name.replace("_", " "),
        )
    ax.set(xlabel="Step k", ylabel=label)
    ax.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


fig, (top, ax) = subplots(2, height=4.6, sharex=True)
top.plot(steps[view], x[view], lw=0.9, label=["sensor 1", "sensor 2"])
top.set_ylabel("Sensors x")
top.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
ax.plot(steps[view], y[view], "o", color=RED, label="readings y")
show(ax, gas, "Gas (K)")
figure(
    fig,
    "What we have, and what we want. The two sensors are always there but noisy. The gas is known "
    "only at the dots, and the job is to recover the black line.",
    alt="Two noisy signals, and a slowly wandering gas temperature with a few readings on it.",
)

# %% [markdown]
# ## Two obvious ideas
#
# We could repeat the last reading until the next one comes. Or we could regress the readings on the
# sensors' values at the same step.

# %%
held = y[np.arange(N) // label_every * label_every]
read = np.flatnonzero(~np.isnan(y[learn]))  # the learning steps that have a reading
regressed = x @ np.linalg.lstsq(x[read], y[read])[0]

# %% tags=["hide-input"]
fig, ax = subplots(height=3.2)
show(ax, gas, "Gas (K)", regression=regressed, last_reading=held)
figure(
    fig,
    "Each idea fails in its own way. The held reading goes stale, and the regression copies the "
    "sensors' noise.",
    alt="A staircase and a jagged line, both around the true gas temperature.",
)

# %% tags=["remove-input"]
say(
    """The held reading is off by {held:.2f} K and the regression by {regressed:.2f} K. The first
    remembers the past and ignores the sensors. The second uses the sensors and forgets the past. We
    want both.""",
    held=error(held),
    regressed=error(regressed),
)

# %% [markdown]
# ## Idea 1: predict, then correct
#
# Begin with the first sensor alone, and suppose that we know how the data were made:
#
# $$
# \begin{aligned}
# h_k &= A h_{k-1} + \eta_k, \\
# x_k &= h_k + e_k.
# \end{aligned} \tag{E1}
# $$
#
# $A$ is the share of the state that survives one step. The random push $\eta$ has variance
# $\Sigma_\eta$, and the sensor's noise $e$ has variance $\Sigma_e$. The code calls
# these two variances `push` and `noise`.
#
# We describe what we know of $h_k$ by a best guess $m_k$ and a variance $V_k$, which says how unsure
# we are. Before looking at the sensor, we **predict** both from the step before. A bar marks a
# prediction. The guess decays as the state does, and the unknown push adds to our doubt:
#
# $$
# \begin{aligned}
# \bar m_k &= A m_{k-1}, \\
# \bar V_k &= A^2 V_{k-1} + \Sigma_\eta.
# \end{aligned} \tag{E2}
# $$
#
# Then the sensor gives a second opinion, and we **correct**. The best average of two opinions gives
# more weight to the one with less variance. So we move a share $K_k$ of the way towards the sensor:
#
# $$
# \begin{aligned}
# K_k &= \bar V_k / (\bar V_k + \Sigma_e), \\
# m_k &= \bar m_k + K_k (x_k - \bar m_k), \\
# V_k &= (1 - K_k) \bar V_k.
# \end{aligned} \tag{E3}
# $$
#
# These two steps are the *Kalman filter*, and $K$ is the *Kalman gain*.


# %%
def simple_filter(sensor, A, push, noise):
    m, V, guesses = 0.0, 1.0, []
    for value in sensor:
        m, V = A * m, A**2 * V + push  # predict, (E2)
        K = V / (V + noise)  # correct, (E3)
        m, V = m + K * (value - m), (1 - K) * V
        guesses.append(m)
    return np.array(guesses), K


# %% tags=["hide-input"]
def draw(noise):
    guesses, K = simple_filter(x[:, 0], 0.95, 0.3**2, noise)
    fig, ax = subplots(height=3.5)
    ax.plot(steps[view], x[view, 0], ".", color=GREY, ms=4, label="sensor 1")
    show(ax, h, "Hidden state h", filter=guesses)
    ax.set_ylim(-5, 5)
    note = f"Kalman gain {K:.2f}, RMSE {error(guesses, h):.2f}"
    ax.text(0.02, 0.03, note, transform=ax.transAxes, weight="bold")
    return fig


explore(
    draw,
    [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100],
    "Noise variance that the filter assumes",
    "How far should the filter trust its sensor? The true noise variance is 1. Assume less, and the "
    "filter chases every dot. Assume more, and it lags behind the truth.",
    alt="The filter's estimate of the hidden state, with the truth and the noisy sensor.",
    start=1,
)

# %% [markdown]
# ## Idea 2: many signals, some of them missing
#
# Stack both sensors and the gas reading into one vector $z_k = (x_k, y_k)$, and let $h_k$ be a vector
# of $H$ hidden states. The model becomes
#
# $$
# \begin{aligned}
# h_k &= A h_{k-1} + \eta_k, \\
# z_k &= W h_k + \varepsilon_k.
# \end{aligned} \tag{E4}
# $$
#
# The matrix $W$ holds the *loadings*: its rows say how strongly each signal follows each state. The
# noise $\varepsilon$ has the covariance matrix $\Sigma_z$. The filter is (E2) and (E3) again, with
# matrices:
#
# $$
# \begin{aligned}
# \bar m_k &= A m_{k-1}, \\
# \bar V_k &= A V_{k-1} A^\top + \Sigma_\eta, \\
# F_k &= W \bar V_k W^\top + \Sigma_z, \\
# K_k &= \bar V_k W^\top F_k^{-1}, \\
# m_k &= \bar m_k + K_k (z_k - W \bar m_k), \\
# V_k &= \bar V_k - K_k W \bar V_k.
# \end{aligned} \tag{E5}
# $$
#
# The difference $d_k = z_k - W \bar m_k$ is the *surprise*, also called the innovation. $F_k$ is the
# covariance that the model expects it to have. A missing value needs no new theory. At that step we
# drop its entry of $z_k$, its row of $W$, and its row and column of $\Sigma_z$. The first step has no
# step before it, so we start from $\bar m_0 = 0$ and the identity matrix for $\bar V_0$.
#
# The surprises also score the model. The *log-likelihood* is high when they are small and the model
# expected them to be small:
#
# $$
# \begin{aligned}
# L = -\tfrac12 \sum_k \big[\, & d_k^\top F_k^{-1} d_k \\
#   &+ \log\det(2\pi F_k) \big].
# \end{aligned} \tag{E6}
# $$


# %%
def kalman(z, A, push, W, noise):
    """Return the means (steps, H), the covariances (steps, H, H) and the log-likelihood."""
    m, V, L = np.zeros(len(A)), np.eye(len(A)), 0.0
    means, covariances = [], []
    for row in z:
        seen = ~np.isnan(row)
        w = W[seen]
        F = w @ V @ w.T + noise[seen][:, seen]
        d, inverse = row[seen] - w @ m, np.linalg.inv(F)
        K = V @ w.T @ inverse
        m, V = m + K @ d, V - K @ w @ V  # correct
        L -= (d @ inverse @ d + np.log(np.linalg.det(2 * np.pi * F))) / 2
        means.append(m)
        covariances.append(V)
        m, V = A @ m, A @ V @ A.T + push  # predict the next step
    return np.array(means), np.array(covariances), L


# %% [markdown]
# To use this as a soft sensor, we hide every gas reading and filter the two sensors alone. The last
# row of $W$ then turns the estimated state into an estimated gas temperature.

# %%
z = np.column_stack([x, y])


def soft_sensor(A, push, W, noise):
    sensors_only = np.column_stack([x, np.full(N, np.nan)])
    return kalman(sensors_only, A, push, W, noise)[0] @ W[-1]


true_model = (
    np.array([[0.95]]),  # A
    np.array([[0.3**2]]),  # the covariance of the push
    np.array([[1.0], [-0.8], [5.0]]),  # W
    np.diag([1.0, 1.0, 0.5**2]),  # the covariance of the noise
)
ideal = soft_sensor(*true_model)

# %% tags=["hide-input"]
fig, ax = subplots(height=3.2)
show(ax, gas, "Gas (K)", filter=ideal)
figure(
    fig,
    "The filter with the true matrices. Compare it with the regression above: it has the same two "
    "sensors, and averages their noise over time.",
    alt="The filtered estimate beside the true gas temperature.",
)

# %% tags=["remove-input"]
say(
    """The error is {ideal:.2f} K, which beats both obvious ideas. But we gave the filter the true
    matrices, and on a real plant nobody knows them. The next two ideas learn them from the data.""",
    ideal=error(ideal),
    holds=error(ideal) < min(error(held), error(regressed)),
)

# %% [markdown]
# ## Idea 3: use hindsight
#
# When we learn from a stored record, we also know what came *after* each step. A *smoother* uses that.
# At the last step there is no hindsight, so it takes the filter's values. From there it walks
# backwards. If the next state turned out higher than the filter predicted, this one was probably higher
# too. A star marks a smoothed value:
#
# $$
# \begin{aligned}
# B_k &= V_k A^\top \bar V_{k+1}^{-1}, \\
# m^*_k &= m_k + B_k (m^*_{k+1} - \bar m_{k+1}), \\
# V^*_k &= V_k + B_k (V^*_{k+1} - \bar V_{k+1}) B_k^\top.
# \end{aligned} \tag{E7}
# $$
#
# $B_k$ is the slope of a regression of this state on the next. It also gives the covariance between
# the two, $V^*_{k+1} B_k^\top$, which we shall need in a moment.


# %%
def smooth(z, A, push, W, noise):
    """Return the smoothed means and covariances, and each state's covariance with the one before."""
    m, V, _ = kalman(z, A, push, W, noise)
    lagged = np.zeros_like(V[1:])
    for k in reversed(range(len(z) - 1)):
        predicted = A @ V[k] @ A.T + push
        B = V[k] @ A.T @ np.linalg.inv(predicted)
        m[k] += B @ (m[k + 1] - A @ m[k])
        V[k] += B @ (V[k + 1] - predicted) @ B.T
        lagged[k] = V[k + 1] @ B.T
    return m, V, lagged


filtered, smoothed = kalman(z, *true_model)[0][:, 0], smooth(z, *true_model)[0][:, 0]

# %% tags=["hide-input"]
fig, ax = subplots(height=3.2)
show(ax, h, "Hidden state h", smoother=smoothed, filter=filtered)
figure(
    fig,
    "Filter and smoother, both given the gas readings too. Look at the turning points: the filter "
    "can only react to a turn, and the smoother sees it coming.",
    alt="The true hidden state, with the filtered and the smoothed estimate.",
)

# %% tags=["remove-input"]
say(
    """Hindsight lowers the error in the state from {filtered:.2f} to {smoothed:.2f}. A running plant
    has no hindsight, so we use the smoother only for learning.""",
    filtered=error(filtered, h),
    smoothed=error(smoothed, h),
    holds=error(smoothed, h) < error(filtered, h),
)

# %% [markdown]
# ## Idea 4: learn the matrices by EM
#
# If we knew the states, each line of (E4) would be a regression. If we knew the matrices, the smoother
# would give the states. *Expectation maximisation* (EM) starts from a guess at the matrices and takes
# these two steps in turn.
#
# **The E-step** runs the smoother. A regression needs sums of products of the states, and we use the
# expected value $E$ of each product. That is the product of the means **plus the covariance**. Leaving
# the covariance out would treat our guesses as facts.
#
# $$
# \begin{aligned}
# E(h_k h_k^\top) &= m^*_k (m^*_k)^\top + V^*_k, \\
# E(h_{k+1} h_k^\top) &= m^*_{k+1} (m^*_k)^\top \\
#   &\quad + V^*_{k+1} B_k^\top.
# \end{aligned} \tag{E8}
# $$
#
# **The M-step** does the regressions. Over the $n - 1$ pairs of neighbouring steps in a record of $n$
# steps, let $S_{00}$ be the sum of $E(h_{k+1} h_{k+1}^\top)$, $S_{01}$ that of $E(h_{k+1} h_k^\top)$ and
# $S_{11}$ that of $E(h_k h_k^\top)$. A subscript 0 stands for the later step of a pair, and 1 for the
# step before it. The slope and the mean squared residual are
#
# $$
# \begin{aligned}
# A &= S_{01} S_{11}^{-1}, \\
# \Sigma_\eta &= (S_{00} - A S_{01}^\top) / (n - 1).
# \end{aligned} \tag{E9}
# $$
#
# The signals are regressed on the states in the same way. Let $S_{zh}$, $S_{hh}$ and $S_{zz}$ be the
# sums of $z_k (m^*_k)^\top$, $E(h_k h_k^\top)$ and $z_k z_k^\top$. Then
#
# $$
# \begin{aligned}
# W &= S_{zh} S_{hh}^{-1}, \\
# \Sigma_z &= (S_{zz} - W S_{zh}^\top) / n.
# \end{aligned} \tag{E10}
# $$
#
# We apply (E10) twice: to the sensors, over all steps, and to the gas, over only the steps with a
# reading. Each time, $n$ counts the steps used. The noise of the gas is taken to be independent of the
# sensors' noise, so the entries of $\Sigma_z$ that link the gas to a sensor stay zero.
#
# With one hidden state, a plain first guess will do. With several, start $W$ from random numbers. If
# the states all start alike, EM treats them alike, and they stay near copies for many steps.


# %%
def em_step(z, A, push, W, noise):
    m, V, lagged = smooth(z, A, push, W, noise)
    hh = m[:, :, None] * m[:, None, :] + V  # (E8), one matrix for each step
    S01 = m[1:].T @ m[:-1] + lagged.sum(axis=0)
    S00, S11 = hh[1:].sum(axis=0), hh[:-1].sum(axis=0)

    A = S01 @ np.linalg.inv(S11)  # (E9)
    push = (S00 - A @ S01.T) / (len(z) - 1)

    W, noise = np.zeros_like(W), np.zeros_like(noise)
    for part in slice(0, -1), slice(-1, None):  # (E10): the sensors, then the gas
        rows = ~np.isnan(z[:, part]).any(axis=1)
        values = z[rows, part]
        Szh = values.T @ m[rows]
        W[part] = Szh @ np.linalg.inv(hh[rows].sum(axis=0))
        noise[part, part] = (values.T @ values - W[part] @ Szh.T) / rows.sum()
    return A, push, W, noise


# A first guess that knows nothing of the oven.
guess = np.array([[0.5]]), np.eye(1), np.ones((3, 1)), np.eye(3)
models = [guess]
for _ in range(40):
    models.append(em_step(z[learn], *models[-1]))
learnt = soft_sensor(*models[-1])
likelihoods = [kalman(z[learn], *model)[2] for model in models]
assert np.all(np.diff(likelihoods) > -1e-9)

# %% [markdown]
# The last line is the best test of your own EM. A correct step can never lower the log-likelihood
# (E6), and many slips in the algebra soon do.

# %% tags=["hide-input"]
fig, (top, ax) = subplots(2, height=5.4, height_ratios=[2, 3])
top.plot(range(1, len(models)), likelihoods[1:], "o-", ms=3, color=GREEN)
top.set(xlabel="EM step", ylabel="Log-likelihood L")
show(ax, gas, "Gas (K)", after_40_steps=learnt, after_1_step=soft_sensor(*models[1]))
figure(
    fig,
    "EM climbs at every step (top). Below, compare the soft sensor after one step with the finished "
    "one, on data that EM has not seen.",
    alt="A rising log-likelihood, and two estimates of the gas temperature beside the truth.",
)

# %% tags=["remove-input"]
say(
    """From {readings} gas readings, EM finds $A$ = {A:.2f}, where the truth is 0.95. Its soft sensor
    is off by {learnt:.2f} K, close to the {best:.2f} K of the true matrices. Do not expect it to
    recover $W$ itself: doubling the state and halving $W$ describes the same data.""",
    readings=len(read),
    A=models[-1][0].item(),
    learnt=error(learnt),
    best=error(ideal),
    holds=error(learnt) < 1.25 * error(ideal),
)

# %% [markdown]
# ## Idea 5: put the estimate into the heat balance
#
# Physics gives the form of the oven's balance. Its temperature $T$ keeps part of its value, and gains
# from the heater's power $u$ and from the gas:
#
# $$
# T_{k+1} = \theta_1 T_k + \theta_2 u_k + \theta_3 y_k. \tag{E11}
# $$
#
# We put the soft sensor's estimate in place of $y_k$, and fit the three coefficients $\theta$ by least
# squares. Known physics with a learnt part inside is a *grey box*. We fit on the second period, where
# the soft sensor makes the errors that it will make in use, and not on the period that it learnt from.
# For comparison we also fit the *balance alone*, which is (E11) without its gas term.
#
# The test is a *free run*: the model gets the oven's temperature once, and from then on feeds on its
# own predictions.

# %%
u = np.repeat(rng.normal(0, 1, N // 20), 20)  # the heater changes every 20 steps
T = np.zeros(N)
for k in range(N - 1):
    T[k + 1] = 0.8 * T[k] + 0.5 * u[k] + 0.2 * gas[k] + rng.normal(0, 0.2)


def free_run(gas_estimate):
    terms = np.column_stack([T, u, gas_estimate])
    theta = np.linalg.lstsq(terms[identify][:-1], T[identify][1:])[0]
    predicted = T.copy()
    for k in range(test.start, N - 1):
        predicted[k + 1] = theta @ [predicted[k], u[k], gas_estimate[k]]
    return predicted


alone, grey = free_run(np.zeros(N)), free_run(learnt)

# %% tags=["hide-input"]
fig, ax = subplots(height=3.2)
show(ax, T, "Oven (K)", grey_box=grey, balance_alone=alone)
figure(
    fig,
    "The oven in a free run. The balance alone knows only the heater, so look for the swings that "
    "the gas causes and that it misses.",
    alt="The true oven temperature, with the predictions of the grey box and of the balance alone.",
)

# %% tags=["remove-input"]
say(
    """The soft sensor cuts the oven's error from {alone:.2f} K to {grey:.2f} K. That is the whole
    method. The paper calls the balance alone Model 1, and the grey box Model 2.""",
    alone=error(alone, T),
    grey=error(grey, T),
    holds=error(grey, T) < error(alone, T),
)

# %% [markdown]
# ## The same with `gblib`
#
# `gblib.latent.EM` holds the two steps. From the same guess, it must give our log-likelihood, our
# smoothed states and our new matrices. Its model also has an offset for each signal and a first state,
# which we set to what our filter assumed. Its M-step learns those too, so compare just one step: from
# the second on, it follows a slightly different path from ours.

# %%
A, push, W, noise = guess
start = StateSpace(A, push, W, np.zeros(3), noise, np.zeros(1), np.eye(1))
em = EM([z[learn]], n_inputs=2)
moments = em.expect(start)
new = em.maximise(start, moments)

assert np.isclose(moments.log_likelihood, likelihoods[0])
assert np.allclose(moments.means, smooth(z[learn], *guess)[0])
theirs = new.transition, new.process_noise, new.loadings, new.noise
assert all(map(np.allclose, theirs, models[1]))

# %% [markdown]
# In daily work, `DPLVM` does the whole job. The name stands for *dynamic probabilistic latent variable
# model*, which is (E4); "latent" means hidden. It scales the signals, chooses a start, and runs EM until
# the log-likelihood stops rising. It also learns each signal's mean, which we knew to be zero. So its
# estimate moves with ours but may sit at a slightly different level.

# %%
library = DPLVM(n_latent=1).fit(x[learn], y[learn]).predict(x)
assert np.corrcoef(library[test], learnt[test])[0, 1] > 0.99

# %% tags=["remove-input"]
say(
    """The library's soft sensor is off by {library:.2f} K, and ours by {own:.2f} K.
    [The method on the kiln](02_method.ipynb) takes the same steps with eight sensors.""",
    library=error(library),
    own=error(learnt),
)

# %% [markdown]
# ## Exercise 1: change a value
#
# Suppose that the hidden state had no memory. Set $A$ = 0 in `true_model`, and set the push's variance
# to that of the state, `h.var()`. Before you run it, guess which of the two obvious ideas the filter
# turns into.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# With $A$ = 0 the prediction is always zero, so the estimate is a fixed mixture of the present
# sensor values. That is a regression.

# %% tags=["solution"]
forgetful = soft_sensor(np.zeros((1, 1)), np.array([[h.var()]]), *true_model[2:])

# %% tags=["solution", "remove-input"]
say(
    "Its error is {forgetful:.2f} K, beside {plain:.2f} K for the fitted regression.",
    forgetful=error(forgetful),
    plain=error(regressed),
)

# %% [markdown]
# ## Exercise 2: add an error bar
#
# The filter also returns $V_k$. Turn it into a standard deviation for the gas estimate, using
# `true_model`. How often does the truth lie within two standard deviations of the estimate?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# The estimate is $C m_k$, where $C$ is the last row of $W$. So its variance is $C V_k C^\top$. For a
# Gaussian error, about 95% of the values should lie within two standard deviations.

# %% tags=["solution"]
m, V, _ = kalman(np.column_stack([x, np.full(N, np.nan)]), *true_model)
C = true_model[2][-1]
inside = np.abs(m @ C - gas) < 2 * np.sqrt(V @ C @ C)

# %% tags=["solution", "remove-input"]
say("The band holds the truth at {inside:.0%} of the steps.", inside=inside.mean())

# %% [markdown]
# ## Exercise 3: write a step
#
# Our filter always starts from $\bar m_0 = 0$ and the identity matrix. EM can learn that start too.
# Write the M-step for the mean and the covariance of the first state, and check it against
# `new.initial_mean` and `new.initial_covariance` from the library.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# A record has only one first state, and the smoother has already said all that we know of it. So the
# new mean is $m^*_0$ and the new covariance is $V^*_0$.


# %% tags=["solution"]
def first_state(z, *model):
    m, V, _ = smooth(z, *model)
    return m[0], V[0]


mean, covariance = first_state(z[learn], *guess)
assert np.allclose(mean, new.initial_mean)
assert np.allclose(covariance, new.initial_covariance)
