# %% [markdown]
# # Errata, by experiment
#
# A reader who codes the paper as printed will meet these points. We worked from text extracted
# from the paper, so the slips in (8), (9) and (12) may lie in our copy. The two points about the
# tables rest on printed digits.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months on which EM is tried

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/09_errata", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import INPUTS, ZONES, Balance, Study

from gblib.book.page import compare, erratum, figure, glue, record, reported, say, table
from gblib.latent import EM
from gblib.plants.roller_kiln import Kiln
from gblib.plots import BLUE, RED, subplots
from gblib.sweep import seeds

rng = np.random.default_rng(seed)
studies = [Study(Kiln(), month) for month in seeds(seed, runs)]
study = studies[0]

# %% [markdown]
# ## EM as printed loses likelihood
#
# A correct EM step can never lower the likelihood, which makes a sharp test. The printed update
# of $A$ divides by $\sum E(h)E(h)^\top$, where the regression needs $\sum E(hh^\top)$. The states'
# uncertainty is left out of the divisor, so $A$ comes out too large.


# %%
def as_printed(new, moments):
    m, cross, after = moments.means[:-1], moments.cross, moments.after
    A = cross @ np.linalg.inv(m.T @ m)
    noise = after - A @ cross.T - cross @ A.T + A @ after @ A.T
    return new._replace(transition=A, process_noise=noise / len(m))


def prepare(study):
    rows = study.log[study.learn][[*INPUTS, "outlet"]]
    return EM([((rows - rows.mean()) / rows.std()).to_numpy()], len(INPUTS))


def climb(em, printed):
    model, history = em.start(n_latent=4), []
    for _ in range(30):
        moments = em.expect(model)
        history.append(moments.log_likelihood)
        model = em.maximise(model, moments)
        model = as_printed(model, moments) if printed else model
        if np.linalg.eigvalsh(model.process_noise).min() <= 0:
            break  # a negative variance: there is no likelihood to go on with
    return np.array(history)


ems = [prepare(study) for study in studies]
paths = {printed: [climb(em, printed) for em in ems] for printed in (True, False)}
fell = {key: sum(np.any(np.diff(p) < -1e-6) for p in paths[key]) for key in paths}
erratum("transition", fell[True] > 0 and fell[False] == 0)

# %% tags=["hide-input"]
fig, ax = subplots(height=3.6)
for printed, style, colour, name in (
    (False, "-", BLUE, "corrected"),
    (True, "--", RED, "printed"),
):
    for j, (path, right) in enumerate(zip(paths[printed], paths[False], strict=True)):
        ax.plot(
            path - right[-1], style, color=colour, lw=0.8, label=None if j else name
        )
ax.set(xlabel="EM iteration", ylabel="Log-likelihood, less the\ncorrected fit's last")
ax.set_ylim(-1000, 50)
ax.legend(loc="lower right")
figure(
    fig,
    "EM on each simulated month, from the same start with each update.",
    alt="The corrected curves rise steadily. Many of the printed ones rise at first and then plunge.",
)

# %% tags=["remove-input"]
say(
    """
    As printed, the likelihood fell within 30 iterations in {fell_printed} of {runs}
    months. Corrected, it fell in {fell_corrected}.
    """,
    fell_printed=int(fell[True]),
    runs=runs,
    fell_corrected=int(fell[False]),
)

# %% [markdown]
# The printed update has a second slip. $\Sigma_\eta$ is the mean of
# $(h_k - A h_{k-1})(h_k - A h_{k-1})^\top$, so its last term needs the moment at $k - 1$, where the
# paper has $k$. We check on states that are known exactly, for which the answer is plain.

# %%
h, A = rng.normal(size=(30, 2)).cumsum(axis=0), 0.9 * np.eye(2)
now, before = h[1:], h[:-1]
plain = (now - before @ A.T).T @ (now - before @ A.T)
common = now.T @ now - A @ before.T @ now - now.T @ before @ A.T
printed, corrected = (common + A @ g.T @ g @ A.T for g in (now, before))
right = np.allclose(corrected, plain)
erratum("process-noise", right and not np.allclose(printed, plain))

# %% [markdown]
# The two sums differ only in their end terms, so this slip fades on a long record.
#
# ## Table 2 has two variances
#
# By the paper's (16) and (17), $\text{RMSE}^2 / (1 - R^2)$ is the variance of the test data. It does
# not depend on the model. We allow for the rounding of the last printed digit.


# %% tags=["audit"]
def variance(model, zone, nudge=0.0):
    rmse = reported(f"table2.model{model}.{zone}.rmse") + nudge
    r2 = reported(f"table2.model{model}.{zone}.r2") + nudge
    return rmse**2 / (1 - r2)


def can_agree(zone):
    least = max(variance(model, zone, -5e-5) for model in (1, 2))
    return least <= min(variance(model, zone, 5e-5) for model in (1, 2))


consistent = all(map(can_agree, ZONES))
record("table2.consistent", consistent)
erratum("variances", not consistent)

# %% tags=["hide-input", "audit"]
implied = {
    f"Model {n}": {zone.title(): variance(n, zone) for zone in ZONES} for n in (1, 2)
}
implied = pd.DataFrame(implied).assign(Ratio=lambda f: f["Model 1"] / f["Model 2"])
table(implied, "The test variance (K²) that each row of Table 2 implies.", spec=".2f")
compare("table2.consistent")
ratios = []
for month in studies:
    values = month.log["upper"][month.test].dropna().to_numpy()
    draws = rng.permuted(np.tile(values, (1000, 1)), axis=1)[:, :150].var(axis=1)
    ratios.append(np.maximum(draws[:500] / draws[500:], draws[500:] / draws[:500]))
for n in (1, 2):
    rmse, r2 = (reported(f"table2.model{n}.upper.{key}") for key in ("rmse", "r2"))
    glue(f"unsquared{n}", rmse / (1 - r2), ".2f")

# %% tags=["remove-input"]
say(
    """
    Could each model have had its own draw of 150 points? On our kiln, {as_large} of
    {pairs:,} pairs of draws differ by the upper half's factor of {ratio:.2f}. Real data
    with heavier tails would do so more often.

    One more possibility is that the column labelled RMSE holds mean squared errors. The
    upper variances would then be {unsquared1} and {unsquared2}: much closer, though
    still unequal. We cannot settle this without the data.
    """,
    as_large=int(np.sum(np.array(ratios) >= implied["Ratio"]["Upper"])),
    pairs=np.size(ratios),
    ratio=implied["Ratio"]["Upper"],
)

# %% [markdown]
# ## Table 1's lower row should be flat
#
# The cost (15) is a sum over the two halves, and the sensor enters only the upper one. So the best
# lower coefficients cannot depend on $H$.

# %%
balances = [Balance(study, study.estimate_outlet(size)) for size in range(2, 7)]
fits = [balance.least_squares() for balance in balances]
step = [study.score(fit.one_step())["lower.rmse"] for fit in fits]
free = [study.score(fit.free_run())["lower.rmse"] for fit in fits]
erratum("lower-row", np.ptp(step) < 1e-9 and max(free) < 1.5 * min(free))

# %% [markdown]
# A swarm that stops short of the optimum can scatter the row, though. Here we keep $H$ = 4, cut
# the swarm to 20 iterations, and change only its seed.

# %%
hasty = [balances[2].swarm(iterations=20, seed=s) for s in seeds(seed, 5)]
scatter = [study.score(fit.free_run())["lower.rmse"] for fit in hasty]

# %% tags=["remove-input"]
say(
    """
    Five such restarts span {hasty_range:.2f} K in a free run, where the five sizes span
    {free_range:.2f} K when fitted exactly. Table 1 may therefore show the swarm's luck
    as much as the effect of $H$. This is a conjecture: the paper gives no swarm
    settings.
    """,
    hasty_range=np.ptp(scatter),
    free_range=np.ptp(free),
)

# %% [markdown]
# ## The first sample in (9)
#
# The paper inverts $\Sigma_e^{-1} P$, which has a row per input and a column per state, so it has no
# inverse. With a transpose, the formula is the usual Kalman gain.

# %%
model = ems[0].start(n_latent=4)
P, noise = model.loadings[:-1], model.noise[:-1, :-1]
prior = model.initial_covariance
weighted = np.linalg.solve(noise, P)
gain = np.linalg.solve(P.T @ weighted + np.linalg.inv(prior), weighted.T)
kalman = prior @ P.T @ np.linalg.inv(P @ prior @ P.T + noise)
square = weighted.shape[0] == weighted.shape[1]
erratum("first-sample", not square and np.allclose(gain, kalman))

# %% [markdown]
# ## A sign and a unit in (12)
#
# Heat that leaves one half must enter the other. As printed, both halves lose
# $\omega^c (T_1 - T_2)$. We isolate two halves at 610 and 590 °C, with only that term acting,
# and let it move each by 5% of their difference every half hour.


# %%
def after_a_day(sign, rate=0.05):
    halves = np.array([610.0, 590.0])
    for _ in range(48):
        halves += rate * (halves[0] - halves[1]) * np.array([-1, sign])
    return halves


printed, corrected = after_a_day(sign=-1), after_a_day(sign=+1)
erratum("exchange", printed.mean() < 599 and np.isclose(corrected.mean(), 600))

# %% tags=["remove-input"]
say(
    """
    A day later the printed halves are at {printed_end} °C, and still cooling. The
    corrected ones are at {corrected_end} °C.
    """,
    printed_end="{:.0f} and {:.0f}".format(*printed),
    corrected_end="{:.1f} and {:.1f}".format(*corrected),
)

# %% [markdown]
# The heater term is $\int I^2 R\,dt$ over one sample. That is an energy, added to heat flows. If it
# were right, logging twice as often would halve the heating.

# %%
power = 100.0**2 * Kiln.resistance  # W, at a steady 100 A
times = [np.linspace(0, step, 11) for step in (1800.0, 900.0)]
energy = [np.trapezoid(np.full(11, power), t) for t in times]
mean_power = [e / t[-1] for e, t in zip(energy, times, strict=True)]
erratum("energy", energy[0] > energy[1] and np.allclose(mean_power, power))

# %% [markdown]
# Neither point harms the paper's results, because the fitted coefficients of (13) absorb both.
#
# ## The denominators in (15)
#
# The printed reward divides both changes by the change in the mean input before it takes their
# signs. The divisor's sign then appears twice, and cancels.

# %%
actual, predicted, divisor = rng.normal(size=(3, 100_000))
printed = np.sign(actual / divisor) * np.sign(predicted / divisor)
erratum("denominators", np.array_equal(printed, np.sign(actual * predicted)))
