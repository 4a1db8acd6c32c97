# %% [markdown]
# # Does the grey box beat the heat balance alone?
#
# This is the paper's headline. Model 1 is the heat balance alone, and Model 2 is the same balance
# fed by the soft sensor. In the paper's Table 2, Model 2 halves the error of the upper half and
# lowers that of the lower half by a fifth.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 40  # months on which the controls are also run
baseline_runs = (
    120  # months for Table 2, enough to steady Model 1's widely varying scores
)

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/05_models", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import KILN, MEASURES, ZONES, Balance, Study, gather, spread

from gblib.book.page import compare, figure, record, reported, say, table
from gblib.plots import BLACK, BLUE, ORANGE, subplots
from gblib.sweep import seeds, sweep

months = seeds(seed, max(runs, baseline_runs))


def one_month(month):
    study = Study(KILN, month)
    first, second = study.model1(), study.model2(n_latent=4)
    fits = {"Model 1": first, "Model 2": second}
    if month in months[:runs]:
        rng = np.random.default_rng(month)
        shuffled = rng.permutation(second.balance.terms[0, 5])  # the estimated outlet
        fits["Estimate shuffled in time"] = Balance(study, shuffled).swarm(start=4)
        readings = study.log["outlet"][study.learn].copy()
        readings[readings.notna()] = rng.permutation(readings.dropna())
        misled = study.estimate(study.soft_sensor(readings=readings))
        fits["Sensor taught on shuffled readings"] = Balance(study, misled).swarm(
            start=4
        )
        fits["Model 1, exact"] = first.balance.least_squares()
        fits["Model 2, exact"] = second.balance.least_squares()
    scores = {name: study.score(fit.free_run()) for name, fit in fits.items()}
    for name in ("Model 1", "Model 2"):
        scores[f"{name}, one step"] = study.score(fits[name].one_step())
    return scores


def gain(model, baseline="Model 1"):
    """Return the cut in each half's RMSE, month by month."""
    cut = (1 - results[model] / results[baseline]).dropna()
    return pd.DataFrame({zone: cut[f"{zone}.rmse"] for zone in ZONES})


results = gather(sweep(one_month, months))
gains = gain("Model 2")
for n in (1, 2):
    for measure in MEASURES:
        record(f"table2.model{n}.{measure}", results[f"Model {n}", measure])
for zone in ZONES:
    record(f"beats-physics.{zone}", gains[zone] > 0)

# %% tags=["remove-input", "audit"]
paper = {
    n: {key: reported(f"table2.model{n}.{key}") for key in MEASURES} for n in (1, 2)
}
wins = (gains > 0).mean()
say(
    """**What came out.** In the upper half the sensor cuts the error by {upper_gain:.0%} in the
    median month, against the paper's {upper_paper_gain:.0%}, and it helps in {upper_wins:.0%} of
    the months. In the lower half it gains {lower_gain:.0%} against the paper's
    {lower_paper_gain:.0%}. There it helps in only {lower_wins:.0%} of the months, so that claim
    does not hold on our kiln with the short search.""",
    upper_gain=gains["upper"].median(),
    lower_gain=gains["lower"].median(),
    upper_paper_gain=1 - paper[2]["upper.rmse"] / paper[1]["upper.rmse"],
    lower_paper_gain=1 - paper[2]["lower.rmse"] / paper[1]["lower.rmse"],
    upper_wins=wins["upper"],
    lower_wins=wins["lower"],
    holds=wins["upper"] >= 0.8 > wins["lower"],
)

# %% [markdown]
# ## Table 2
#
# The paper does not say how far ahead it predicts, and that matters.
#
# - A **one-step** prediction starts from the measured temperatures of the sample before.
# - A **free run** starts once, at the beginning of the test period, and then feeds on its own
#   output for about twelve days. It still gets the measured currents, flow and neighbours.
#
# We judge the free run. Our other choices are the simulated kiln, a constant outlet in Model 1, and
# the [short search](02_method.ipynb). Every cell comes from the same months and test points.
#
# RMSE is the root mean squared error, in kelvin. $R^2$ is the share of the test variance that a
# model explains. It is negative for a model that does worse than the test points' own mean.

# %% tags=["hide-input"]
cells = {
    zone.title(): {
        f"Model {n}, {label}": f"{results[f'Model {n}', f'{zone}.{key}'].median():.2f} "
        f"({paper[n][f'{zone}.{key}']:.2f})"
        for n in (1, 2)
        for key, label in (("rmse", "RMSE (K)"), ("r2", "R²"))
    }
    for zone in ZONES
}
table(
    pd.DataFrame(cells).replace("-", "−", regex=True),
    "Table 2: our median, with the paper's value in brackets.",
)
compare("table2.*", "beats-physics.*")

# %% [markdown]
# Three things should be kept in mind about these verdicts.
#
# - Model 1 was [calibrated](03_calibration.ipynb) to its rows, so an agreement there is no news.
# - Model 2's two RMSEs are [Table 1's](04_latent_size.ipynb) column for $H$ = 4, in the paper and
#   here. They are listed in both tables, but counted once. The paper picked that
#   column as the best of five, which flatters it.
# - No kiln could match all four upper scores. On one test set, an RMSE and its $R^2$ fix the
#   variance of the data, and the paper's two models [imply different variances](09_errata.ipynb).
#
# ## The control: break the sensor
#
# Model 2 has one more term than Model 1 and another random start. Either might help by luck. So we
# shuffle the estimated outlet in time, which keeps the term and destroys its information. We also
# teach the sensor on shuffled readings, and fit both models exactly, by least squares. These
# controls use only the first `runs` months, so the first row need not equal the gains above.

# %% tags=["hide-input"]
controls = {
    "Model 2": gains[:runs],
    "Estimate shuffled in time": gain("Estimate shuffled in time"),
    "Sensor taught on shuffled readings": gain("Sensor taught on shuffled readings"),
    "Both models by least squares": gain("Model 2, exact", "Model 1, exact"),
}
rows = {
    name: {f"{zone.title()} gain": cut[zone].median() for zone in ZONES}
    | {f"{zone.title()}: months won": (cut[zone] > 0).mean() for zone in ZONES}
    for name, cut in controls.items()
}
rows = pd.DataFrame(rows).T
table(
    rows,
    "The median cut in error from Model 1, and how often there is one.",
    spec=".0%",
)

# %% tags=["remove-input"]
real, broken, misled, exact = (rows.iloc[i] for i in range(4))
say(
    """With the estimate shuffled, the upper gain goes from {real:.0%} to {broken:.0%}, so it does
    come from the sensor. A sensor taught on shuffled readings keeps {misled:.0%}. Its estimate is
    still a mixture of the logged signals, and the balance can rescale whatever is useful in it.""",
    real=real["Upper gain"],
    broken=broken["Upper gain"],
    misled=misled["Upper gain"],
    holds=broken["Upper: months won"] < 0.8 <= real["Upper: months won"]
    and broken["Upper gain"] < misled["Upper gain"] < real["Upper gain"],
)

# %% tags=["remove-input"]
say(
    """Is the lower half's failure only the fault of our short swarm? In part. With exact fits the
    sensor helps there in {exact_wins:.0%} of the months, but by just {exact_gain:.0%}. The outlet
    is not in that balance, and can help only through a better upper temperature.""",
    exact_wins=exact["Lower: months won"],
    exact_gain=exact["Lower gain"],
    holds=exact["Lower: months won"] > wins["lower"] and exact["Lower gain"] < 0.1,
)

# %% [markdown]
# ## One step beside the free run

# %% tags=["hide-input"]
rows = {}
for n in (1, 2):
    rows[f"Model {n}, paper"] = {
        k: f"{v:.2f}".replace("-", "−") for k, v in paper[n].items()
    }
    rows[f"Model {n}, free run"] = results[f"Model {n}"].apply(spread).to_dict()
    rows[f"Model {n}, one step"] = (
        results[f"Model {n}, one step"].apply(spread).to_dict()
    )
table(
    pd.DataFrame(rows).T.rename(columns=MEASURES),
    "Both horizons, with the same coefficients: the median, and the 10th to 90th percentile.",
)

# %% tags=["remove-input"]
step_gain = gain("Model 2, one step", "Model 1, one step")["upper"].median()
step_r2 = results["Model 1, one step", "upper.r2"].median()
say(
    """One step ahead, the last measurement already carries most of what the outlet has done. The
    sensor's gain in the upper half shrinks to {step_gain:.0%}, and Model 1's $R^2$ is
    {step_r2:.2f}. The paper's is negative, which suggests errors that had time to build up. That
    inference is our reason for judging the free run.""",
    step_gain=step_gain,
    step_r2=step_r2,
    holds=step_gain < gains["upper"].median() and step_r2 > 0,
)

# %% [markdown]
# > **Note.** Model 2's free run is not wholly free. The paper's sensor takes the zone's own
# > measured temperatures as inputs, so they can reach the prediction through the estimated outlet.
# > [The next page](06_baselines.ipynb) closes that path.
#
# ## Figure 4

# %% tags=["hide-input"]
ranked = np.argsort(results["Model 2", "upper.rmse"].to_numpy())
study = Study(KILN, months[ranked[len(ranked) // 2]])
first, second = study.model1().free_run(), study.model2().free_run()
fig, axes = subplots(2, height=5.2, sharex=True)
for j, (ax, zone) in enumerate(zip(axes, ZONES, strict=True)):
    ax.plot(study.actual[study.points, j], ".", color=BLACK, label="simulated readings")
    ax.plot(first[study.points, j], "--", color=ORANGE, label="Model 1")
    ax.plot(second[study.points, j], "-", color=BLUE, label="Model 2")
    ax.set_ylabel(f"{zone.title()} half (°C)")
ax.set_xlabel("Test point, in time order")
fig.legend(*ax.get_legend_handles_labels(), ncols=3, loc="outside upper center")
figure(
    fig,
    "Our Figure 4, from the simulated month with Model 2's median upper error: both models in a free run. Look for their "
    "difference in the upper half, whose balance holds the outlet. We have only the paper's "
    "caption, so we claim no likeness.",
    alt="The readings of both halves at the 150 test points, with the predictions of both models.",
)
