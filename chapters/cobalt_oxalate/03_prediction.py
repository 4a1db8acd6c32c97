# %% [markdown]
# # How well does PLS predict the size?
#
# The paper fits its model on 50 batches and tests it on 20. Table 2 reports the relative RMSE when
# the temperature deviates by 0, 3 and 5%. Two things are unstated: how widely the feeds varied, and
# what a deviation is. We choose both while looking at the table, so all three entries are
# **calibrated**: they show that the table can be reached, and no more. The model is the one that
# modifier adaptation uses on the later pages.

# %% tags=["parameters"]
seed = 0  # fixes the seeds that we judge on
runs = 60  # seeds to judge on
calibration_runs = 60  # other seeds, to calibrate on
components = 11  # of the PLS model

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/03_prediction", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import PLANT, SPREAD, profiles

from gblib.book.page import compare, figure, glue, record, reported, say, table
from gblib.plots import BLACK, BLUE, subplots
from gblib.pls import MultiwayPLS
from gblib.sweep import seeds, tuning_seeds


# %%
def experiment(kind, seeds, spread=None):
    """Return test profiles (seeds, 20, 11) and the sizes that PLS predicts for them."""
    U = np.array([profiles(kind, 70, np.random.default_rng(s), spread) for s in seeds])
    train, test = U[:, :50], U[:, 50:]
    model = MultiwayPLS(components, cv=2)
    cases = zip(train, PLANT.run(train).size, test, strict=True)
    return test, np.array([model.fit(X, y).predict(new) for X, y, new in cases])


def error(test, predicted, temperature=25.0):
    """Return each seed's relative RMSE, in per cent."""
    actual = PLANT.run(test, temperature=temperature).size
    return 100 * np.sqrt(np.mean((predicted / actual - 1) ** 2, axis=1))


# %% [markdown]
# ## The width of the history
#
# With no noise, a linear model's only error is the plant's curvature. That grows about as the
# square of the history's width, so one correction of a rough guess fits the width to the first entry.

# %% tags=["calibration"]
wanted, tuning = reported("table2.deviation0"), tuning_seeds(calibration_runs)
widths = {"collinear": 0.75, "independent": 1.2}
for kind, guess in widths.items():
    got = np.median(error(*experiment(kind, tuning, guess)))
    widths[kind] = guess * np.sqrt(wanted / got)

# %% tags=["hide-input"]
record(
    "own.widths", np.allclose(list(widths.values()), list(SPREAD.values()), rtol=0.01)
)
for kind, width in widths.items():
    glue(kind, width, ".2f")

# %% tags=["remove-input"]
say(
    """
    The half-widths are {collinear} L/s for the collinear history and {independent} L/s
    for the independent one. The whole chapter uses them.
    """,
)

# %% [markdown]
# ## What is a deviation of 3%?
#
# It may be a share of 25 °C or of 298 K. It may be one offset for all test batches, or a bound on a
# random one. We try each interpretation on twelve calibration seeds. The model is always fitted at 25 °C.


# %%
def interpretations(seeds):
    """Return each interpretation's change of temperature, in K, for a deviation of 100%."""
    rngs = [np.random.default_rng([s, 2]) for s in seeds]
    normal = np.array([rng.normal(size=20) for rng in rngs])
    uniform = np.array([rng.uniform(-1, 1, 20) for rng in rngs])
    return {
        "°C, all batches warmer": 25.0,
        "°C, all batches cooler": -25.0,
        "°C, uniform within the deviation": 25 * uniform,
        "°C, normal, deviation = σ": 25 * normal,
        "°C, normal, deviation = 2σ": 25 * normal / 2,
        "°C, normal, deviation = 3σ": 25 * normal / 3,
        "K, all batches cooler": -298.15,
        "K, normal, deviation = 3σ": 298.15 * normal / 3,
    }


# %% tags=["calibration"]
paper = np.array([reported(f"table2.deviation{d}") for d in (3, 5)])
tested = experiment("collinear", tuning[:12])
medians = {
    name: [np.median(error(*tested, 25 + share * change)) for share in (0.03, 0.05)]
    for name, change in interpretations(tuning[:12]).items()
}
chosen = min(medians, key=lambda name: np.abs(medians[name] / paper - 1).max())

# %% tags=["hide-input"]
shown = pd.DataFrame({"The paper": paper} | medians, ["At 3%", "At 5%"]).T
table(
    shown.rename_axis("Interpretation"),
    "Relative RMSE (%) under every interpretation we tried. Compare each row with the first.",
    spec=".2f",
)


# %% tags=["remove-input"]
say(
    """
    Kelvin is ruled out: 3% more would speed growth {faster:.1f} times. The closest
    interpretation is "{chosen}". As the best of eight, it shows that the table is attainable,
    and does not show that this is what the authors did.
    """,
    faster=PLANT.kinetics(25 + 0.03 * 298.15)[1] / PLANT.kinetics()[1],
    chosen=chosen,
    holds=shown.filter(regex="^K", axis=0).min().min() > 3 * paper.max(),
)

# %% [markdown]
# ## Table 2, on fresh seeds

# %%
judging = seeds(seed, runs)
change = interpretations(judging)[chosen]
test, predicted = experiment("collinear", judging)
found = {d: error(test, predicted, 25 + d / 100 * change) for d in (0, 3, 5)}

# %% tags=["hide-input", "audit"]
for d, errors in found.items():
    record(f"table2.deviation{d}", errors)
cells = {
    f"Deviation {d}%": [reported(f"table2.deviation{d}"), np.median(errors)]
    for d, errors in found.items()
}
table(
    pd.DataFrame(cells, ["The paper", "Ours"]).rename_axis("Relative RMSE (%)"),
    "The paper's Table 2 beside our medians. One model and one set of test batches give a seed's three errors.",
    spec=".2f",
)
compare("table2.*")

# %% [markdown]
# ### A control: break the model
#
# Would any model score this well? We give each test batch the prediction that was meant for
# another one.

# %%
broken = np.median(error(test, np.roll(predicted, 1, axis=1)))

# %% tags=["remove-input"]
say(
    """
    The error rises from {whole:.1f}% to {broken:.1f}%. So the table does measure what
    the model knows about each batch.
    """,
    whole=np.median(found[0]),
    broken=broken,
    holds=broken > 2 * np.median(found[0]),
)

# %% tags=["hide-input"]
fig, axes = subplots(3, height=5.6, sharex=True, sharey=True)
number = np.arange(1, 21)
for ax, d in zip(axes, (0, 3, 5), strict=True):
    actual = PLANT.run(
        test[0], temperature=25 + d / 100 * (change * np.ones((runs, 20)))[0]
    ).size
    ax.plot(number, actual, "o", color=BLACK, label="plant")
    ax.plot(number, predicted[0], color=BLUE, ls="-", marker="x", lw=1, label="PLS")
    ax.set(title=f"Deviation {d}%", ylabel="Size (µm)")
axes[2].set(xlabel="Test batch", xticks=number[1::2])
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
figure(
    fig,
    "Our run for the paper's Figure 4: the first seed's test batches. See how closely the crosses follow the dots.",
    alt="Predictions follow the plant's sizes closely, and a little less so as the deviation grows.",
)
other = experiment("independent", judging[:20])
change = interpretations(judging[:20])[chosen]
errors = [np.median(error(*other, 25 + d / 100 * change)) for d in (0, 3, 5)]
actual = PLANT.run(test[:20]).size

# %% tags=["remove-input"]
say(
    """
    The independent history gives {other}%, so Table 2 cannot tell the two apart. For
    scale, the sizes themselves vary by {mean_only:.1%}, which is what guessing their
    mean would score.
    """,
    other="{:.2f}, {:.2f} and {:.2f}".format(*errors),
    mean_only=np.median(actual.std(axis=1) / actual.mean(axis=1)),
    holds=np.allclose(errors, [np.median(e) for e in found.values()], rtol=0.25),
)
