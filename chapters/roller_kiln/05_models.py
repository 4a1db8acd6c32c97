# %% [markdown]
# # Does the grey box beat the heat balance alone?
#
# This is the paper's headline. In its Table 2 the soft sensor halves the error of the upper half.
#
# The paper does not say how far ahead it predicts, and that matters.
#
# - A **one-step** prediction starts from the measured temperatures of the sample before.
# - A **free run** starts once, at the beginning of the test period, and then feeds on its own
#   output for about twelve days. It still gets the measured currents, flow and neighbours.
#
# We judge the free run, and show both.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 40  # months on which both models are fitted
baseline_runs = 120  # months for Model 1, whose scores vary much more

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/05_models", globals())

# %% tags=["hide-input"]
import pandas as pd
from _study import MEASURES, ZONES, Balance, Study, gather, spread

from gblib.book.page import compare, figure, glue, record, reported, say, table
from gblib.plants.roller_kiln import Kiln
from gblib.plots import BLACK, BLUE, ORANGE, subplots
from gblib.sweep import seeds, sweep

# %%
months = seeds(seed, max(runs, baseline_runs))


def one_month(month, with_sensor):
    study = Study(Kiln(), month)
    outlet = study.estimate_outlet(n_latent=4) if with_sensor else None
    fit = Balance(study, outlet).swarm(weight=1.0)
    return {"free": study.score(fit.free_run()), "step": study.score(fit.one_step())}


model1 = gather(sweep(lambda month: one_month(month, False), months))
model2 = gather(sweep(lambda month: one_month(month, True), months[:runs]))
for measure in MEASURES:
    record(f"table2.model1.{measure}", model1["free", measure])
    record(f"table2.model2.{measure}", model2["free", measure])

gain = 1 - model2["free"] / model1["free"][:runs]  # month by month
for zone in ZONES:
    record(f"beats-physics.{zone}", gain[f"{zone}.rmse"] > 0)

# %% [markdown]
# ## Table 2
#
# RMSE is in kelvin. $R^2$ is the share of the test variance that a model explains. It is negative
# for a model that does worse than the test points' own mean.

# %% tags=["hide-input", "audit"]
compare("table2.*", "beats-physics.*")
paper = {
    n: {key: reported(f"table2.model{n}.{key}") for key in MEASURES} for n in (1, 2)
}
for zone in ZONES:
    key = f"{zone}.rmse"
    glue(f"{zone}_gain", gain[key].median(), ".0%")
    glue(f"{zone}_paper_gain", 1 - paper[2][key] / paper[1][key], ".0%")

# %% [markdown]
# Model 1 was [calibrated](03_calibration.ipynb) to its row, so its agreement is no news. Its upper
# $R^2$ varies so much between months that even the median of many can leave the tolerance.

# %% tags=["remove-input"]
say(
    """
    **In the upper half** the sensor cuts the error by {upper_gain} in the median month,
    against the paper's {upper_paper_gain}. A gain of the reported size is attainable.
    """,
)

# %% [markdown]
# Model 2's upper $R^2$ is well above the paper's. No kiln could match both rows: on one test set, an
# RMSE and its $R^2$ fix the variance of the data, and the paper's two rows
# [give different variances](09_errata.ipynb). We matched Model 1's row, so we must miss part of
# Model 2's.

# %% tags=["remove-input"]
say(
    """
    **In the lower half** we gain {lower_gain}, against the paper's {lower_paper_gain}.
    The outlet is not in that balance. It can help only through a better upper
    temperature.
    """,
)

# %% [markdown]
# ## One step beside the free run

# %% tags=["hide-input"]
rows = {}
for n, model in ((1, model1), (2, model2)):
    rows[f"Model {n}, paper"] = {
        key: f"{v:.2f}".replace("-", "−") for key, v in paper[n].items()
    }
    for horizon, name in (("free", "free run"), ("step", "one step")):
        rows[f"Model {n}, {name}"] = model[horizon].apply(spread).to_dict()
table(
    pd.DataFrame(rows).T.rename(columns=MEASURES),
    "Both horizons, with the same coefficients: median and spread over months.",
)

# %% tags=["remove-input"]
say(
    """
    One step ahead, the last measurement already carries most of what the outlet has
    done. The sensor's gain in the upper half shrinks to {step_gain:.0%}, and Model 1's
    $R^2$ is {step_r2:.2f}. The paper's is negative, which suggests errors that had time
    to build up. That is our reason for judging the free run. It is an inference, and a
    poorly converged swarm could also explain it.
    """,
    step_gain=(1 - model2 / model1[:runs])["step", "upper.rmse"].median(),
    step_r2=model1["step", "upper.r2"].median(),
)

# %% [markdown]
# > **Note.** Model 2's free run is not wholly free. The paper's sensor takes the zone's own measured
# > temperatures as inputs, so they can reach the prediction through the estimated outlet.
# > [The next page](06_baselines.ipynb) closes that path.
#
# ## Figure 4

# %% tags=["hide-input"]
study = Study(Kiln(), months[0])
first = Balance(study).swarm().free_run()
second = Balance(study, study.estimate_outlet()).swarm().free_run()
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
    "Figure 4, redrawn from our first simulated month: both models in a free run. We have "
    "only the paper's caption, so we claim no likeness.",
    alt="In the upper half Model 2 follows the measurements more closely than Model 1. In the "
    "lower half the two models are close to each other.",
)
