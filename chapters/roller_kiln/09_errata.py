# %% [markdown]
# # Errata, by experiment
#
# A reader who codes the paper as printed will meet three faults: two in its (8) and one in its (9).
# For each, a cell shows the printed form failing a test that the corrected form
# passes. We worked from text extracted from the paper, so any of them may lie in our copy. We
# therefore call them possible misprints, and judge the paper's claims by the corrected equations. A
# puzzle in Table 2 follows them.
#
# The symbols are those of [the method](02_method.ipynb), and $E$ is the expected value given all the
# data.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months on which EM is tried

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/09_errata", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import INPUTS, KILN, ZONES, Study
from scipy.signal import lfilter

from gblib.book.page import compare, erratum, figure, record, reported, say, table
from gblib.latent import EM, StateSpace
from gblib.plots import BLUE, RED, subplots
from gblib.sweep import seeds

rng = np.random.default_rng(seed)
studies = [Study(KILN, month) for month in seeds(seed, runs)]

# %% [markdown]
# ## The update of $A$ in the paper's (8)
#
# The update is a regression of each hidden state on the one before. As printed, it is
#
# $$
# A = S_{01} \Big[\sum_k E(h_{k-1}) E(h_{k-1})^\top\Big]^{-1}, \tag{E1}
# $$
#
# where $S_{01}$ is the sum of $E(h_k h_{k-1}^\top)$. The regression needs
#
# $$
# A = S_{01} \Big[\sum_k E(h_{k-1} h_{k-1}^\top)\Big]^{-1}. \tag{E2}
# $$
#
# (E1) leaves the states' uncertainty out of the divisor, so $A$ comes out too large. A correct EM step
# can never lower the likelihood, which makes a sharp test. We take records like
# [the lesson's](00_lesson.ipynb), in which noisy sensors leave the state uncertain. From the true
# matrices we make one step of EM, and change nothing but the update of $A$.


# %%
def printed_transition(moments):
    m = moments.means[:-1]
    return moments.cross @ np.linalg.inv(m.T @ m)


def one_step(month):
    """Return the new A and the change in log-likelihood, as printed and as corrected."""
    draw, W, one = np.random.default_rng(month), np.array([[1.0], [-0.8]]), np.eye(1)
    h = lfilter([0.3], [1, -0.95], draw.normal(size=400))
    em = EM([h[:, None] @ W.T + draw.normal(size=(400, 2))], n_inputs=1)
    truth = StateSpace(
        0.95 * one, 0.09 * one, W, np.zeros(2), np.eye(2), np.zeros(1), one
    )
    moments = em.expect(truth)
    corrected = em.maximise(truth, moments)
    printed = corrected._replace(transition=printed_transition(moments))
    return [
        (
            model.transition.item(),
            em.expect(model).log_likelihood - moments.log_likelihood,
        )
        for model in (printed, corrected)
    ]


new_A, change = np.transpose([one_step(month) for month in seeds(seed, runs)])
erratum("transition", (change[0] < 0).any() and (change[1] >= 0).all())

# %% tags=["hide-input"]
fig, ax = subplots(height=3.4)
ax.plot(new_A[0], change[0], "s", color=RED, label="printed")
ax.plot(new_A[1], change[1], "o", color=BLUE, label="corrected")
ax.axhline(0, color="black", lw=1)
ax.set(
    xlabel="A after one step from its true value, 0.95",
    ylabel="Change in log-likelihood",
)
ax.legend()
figure(
    fig,
    "One step of EM on each simulated record. A correct step never lands below the line. An A above "
    "1 also makes the model unstable.",
    alt="The change in log-likelihood against the new A, for the printed and the corrected update.",
)


def loses_likelihood(em):
    model, last = em.start(n_latent=4), -np.inf
    for _ in range(30):
        moments = em.expect(model)
        if moments.log_likelihood < last - 1e-6:
            return True
        model = em.maximise(model, moments)._replace(
            transition=printed_transition(moments)
        )
        last = moments.log_likelihood
    return False


logs = [study.log[study.learn][[*INPUTS, "outlet"]] for study in studies]
ems = [
    EM([((rows - rows.mean()) / rows.std()).to_numpy()], len(INPUTS)) for rows in logs
]
on_kiln = sum(map(loses_likelihood, ems))

# %% tags=["remove-input"]
say(
    """As printed, the likelihood falls on {fell_printed} of {runs} records. Corrected, it falls on
    {fell_corrected}. The harm depends on how uncertain the states are. On our kiln eight good sensors
    pin them down, and 30 printed steps lose likelihood in {on_kiln} of {runs} months.""",
    fell_printed=int(np.sum(change[0] < 0)),
    fell_corrected=int(np.sum(change[1] < 0)),
    on_kiln=on_kiln,
    runs=runs,
    holds=on_kiln < np.sum(change[0] < 0),
)

# %% [markdown]
# ## The update of $\Sigma_\eta$ in the paper's (8)
#
# $\Sigma_\eta$ is the mean square of $h_k - A h_{k-1}$. Multiplying that out gives four terms, of
# which the last is
#
# $$
# \begin{aligned}
# \text{printed:}\quad & A\, E(h_k h_k^\top)\, A^\top, \\
# \text{corrected:}\quad & A\, E(h_{k-1} h_{k-1}^\top)\, A^\top.
# \end{aligned} \tag{E3}
# $$
#
# We check on states that are known exactly, for which the mean square can be computed directly. The
# two sums differ only in their end terms, so this slip fades on a long record.

# %%
h, A = rng.normal(size=(30, 2)).cumsum(axis=0), 0.9 * np.eye(2)
now, before = h[1:], h[:-1]
direct = (now - before @ A.T).T @ (now - before @ A.T)
common = now.T @ now - A @ before.T @ now - now.T @ before @ A.T
printed, corrected = (common + A @ g.T @ g @ A.T for g in (now, before))
erratum(
    "process-noise", np.allclose(corrected, direct) and not np.allclose(printed, direct)
)

# %% [markdown]
# ## The first sample in the paper's (9)
#
# The filter multiplies the first sample's surprise by the Kalman gain $K$. With $V$ the variance of the state
# after that sample,
#
# $$
# \begin{aligned}
# \text{printed:}\quad & K = V (\Sigma_e^{-1} P)^{-1}, \\
# \text{corrected:}\quad & K = V (\Sigma_e^{-1} P)^\top.
# \end{aligned} \tag{E4}
# $$
#
# $\Sigma_e^{-1} P$ has a row for each input and a column for each state, so it has no inverse. We give
# the printed form its best chance by taking the pseudo-inverse, and compare both forms with the gain
# in the paper's own (10).

# %%
model = ems[0].start(n_latent=4)
P, noise, prior = model.loadings[:-1], model.noise[:-1, :-1], model.initial_covariance
weighted = np.linalg.solve(noise, P)
V = np.linalg.inv(P.T @ weighted + np.linalg.inv(prior))
printed, corrected = V @ np.linalg.pinv(weighted), V @ weighted.T
kalman = prior @ P.T @ np.linalg.inv(P @ prior @ P.T + noise)
erratum(
    "first-sample",
    np.allclose(corrected, kalman) and not np.allclose(printed, kalman, 0.5),
)

# %% [markdown]
# ## Table 2 has two variances
#
# By the paper's (16) and (17), any model that is scored on a given test set has
#
# $$
# \frac{\text{RMSE}^2}{1 - R^2} = \text{test variance}. \tag{E5}
# $$
#
# The paper says that both models were built on the same data. If they were also scored on the same 150
# points, (E5) must give one value for each zone. We allow for the rounding of the last printed digit. As a control, we put a table from our own
# kiln, rounded alike, through the same test.


# %% tags=["audit"]
def variance(scores, zone, nudge=0.0):
    return (scores[f"{zone}.rmse"] + nudge) ** 2 / (1 - scores[f"{zone}.r2"] - nudge)


def consistent(models):
    return all(
        max(variance(m, zone, -5e-5) for m in models)
        <= min(variance(m, zone, 5e-5) for m in models)
        for zone in ZONES
    )


study = studies[0]
fits = study.model1(), study.model2()
ours = [pd.Series(study.score(fit.free_run())).round(4) for fit in fits]
paper = [
    {key: reported(f"table2.model{n}.{key}") for key in ours[0].index} for n in (1, 2)
]
record("table2.consistent", consistent(paper))

# %% tags=["hide-input"]
implied = {
    f"{source}, {zone}": {
        f"Model {n}": variance(m, zone) for n, m in enumerate(models, 1)
    }
    for source, models in (("Paper", paper), ("Ours", ours))
    for zone in ZONES
}
implied = pd.DataFrame(implied).T.assign(Ratio=lambda f: f["Model 1"] / f["Model 2"])
table(implied, "The test variance (K²) that each model's scores imply.", spec=".2f")
compare("table2.consistent")
ratios = []
for month in studies:
    values = month.log["upper"][month.test].dropna().to_numpy()
    draws = rng.permuted(np.tile(values, (1000, 1)), axis=1)[:, :150].var(axis=1)
    ratios.append(np.maximum(draws[:500] / draws[500:], draws[500:] / draws[:500]))

# %% tags=["remove-input"]
ratio = implied["Ratio"]["Paper, upper"]
unsquared = [scores["upper.rmse"] / (1 - scores["upper.r2"]) for scores in paper]
say(
    """Could each model have had its own draw of 150 test points? On our kiln, {as_large} of
    {pairs:,} pairs of draws differ by the upper half's factor of {ratio:.2f}. Real data with more
    extreme values would do so more often.

    Another possibility is that the rows labelled RMSE hold mean squared errors. The upper variances
    would then be {unsquared1:.2f} and {unsquared2:.2f}, which are much closer but still unequal. We
    cannot settle this without the data, so we count no erratum.""",
    as_large=int(np.sum(np.array(ratios) >= ratio)),
    pairs=int(np.size(ratios)),
    ratio=ratio,
    unsquared1=unsquared[0],
    unsquared2=unsquared[1],
    holds=consistent(ours) and not consistent(paper),
)

# %% [markdown]
# ## What is open, and what is no fault
#
# Besides the test points, the paper leaves four things open that change how it is rebuilt. They are not errors. The
# [chapter's first page](index.md) lists them as ambiguities, with the interpretation that we took.
#
# Three more things may catch your eye, and none is a mistake.
#
# - In the paper's (12) the heater enters as an energy over one sample. Other terms in that bracket
#   are energies too, and the factor in front converts them all.
# - The paper's (15) divides two changes by the same number before it multiplies their signs. The
#   division cancels and does no harm, so we leave it out.
# - Table 1's lower row varies with $H$, although the sensor is not in the lower balance.
#   [A short swarm does that](04_latent_size.ipynb).
