# %% [markdown]
# # Does it find the true terms?
#
# On a real plant nobody knows the answer. On our **simulated** plants we do: six of the thirty
# candidate terms are real. We count a run as exact only if it finds all six and nothing else.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys
runs = 50  # sets of surveys for each plant and criterion
sweep_runs = 20  # sets of surveys for each changed assumption
count = 40  # surveys in a set

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/04_recovery", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import pandas as pd
from _study import PLANTS, fit, pairs

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.plots import BLUE, ORANGE, subplots
from gblib.sweep import seeds, sweep

# %% [markdown]
# ## By criterion
#
# `fit` calls `complete` with a plant's model, start and links. We try the three criteria, and the
# paper's ridge route in place of forward steps.


# %%
def trials(plant, runs, count=count, **options):
    def one_run(run):
        result = fit(plant, plant.surveys(count, run), **options)
        found, true = pairs(result.selected), pairs(plant.terms)
        return {
            "Exact": found == true,
            "Missed": len(true - found),
            "False": len(found - true),
            "Passes": len(result.history),
            "Cycled": result.status == "cycled",
        }

    return pd.DataFrame(sweep(one_run, seeds(seed, runs)))


routes = {
    "AIC": {"criterion": "aic"},
    "BIC": {"criterion": "bic"},
    "Extended BIC": {},
    "Ridge, extended BIC": {"method": "ridge"},
}
results = {
    (name, route): trials(plant, runs, **options)
    for name, plant in PLANTS.items()
    for route, options in routes.items()
}
cyclone, mill = (results[name, "Extended BIC"]["Exact"] for name in PLANTS)
record("completes.cyclone", cyclone)
record("completes.mill", mill)
record("own.defaults", min(cyclone.mean(), mill.mean()) >= 0.9)

# %% tags=["hide-input"]
means = pd.DataFrame({key: own.mean() for key, own in results.items()}).T
table(
    means.rename_axis(["Plant", "Selection"]),
    f"Over {runs} runs: the share that were exact, the mean numbers of missed terms, false terms "
    "and passes, and the share in which the selection cycled.",
    spec={
        "Exact": ".0%",
        "Missed": ".2f",
        "False": ".2f",
        "Passes": ".1f",
        "Cycled": ".0%",
    },
)
compare()
overall = means.groupby(level=1).mean()
for key, route in (("aic", "AIC"), ("bic", "BIC"), ("ebic", "Extended BIC")):
    glue(key, overall["Exact"][route], ".0%")

# %% tags=["remove-input"]
say(
    """
    Every route finds the real terms. They differ in how many false ones they let in.
    AIC admits {aic_false:.1f} a run, and is exact in {aic} of the runs. BIC is exact in
    {bic}, and the extended BIC in {ebic}.
    """,
    aic_false=overall["False"]["AIC"],
)

# %% [markdown]
# So the verdict rests on a choice that the paper leaves open. We made that choice knowing how it
# would turn out, and the claims are therefore calibrated, not replicated. AIC is not at fault: it
# aims to predict well, and a small false term costs little.
#
# ## How much depends on our assumptions?
#
# We change one thing at a time, and keep the default criterion.

# %%
shares = {}
for name, plant in PLANTS.items():
    cases = {}
    for times in (1, 2, 4):
        cases["noise", times] = replace(plant, noise=times * plant.noise), count
    for number in (5, 10, 20, 40):
        cases["surveys", number] = plant, number
    for value in (0.3, 0.8, 0.95):
        cases["correlation", value] = replace(plant, correlation=value), count
    for key, (own, number) in cases.items():
        if own == plant and number == count:
            shares[name, *key] = results[name, "Extended BIC"].mean()
        else:
            shares[name, *key] = trials(own, sweep_runs, number).mean()

# %% tags=["hide-input"]
shares = pd.DataFrame(shares).T.sort_index()
labels = {
    "noise": "Noise, as a multiple of the usual",
    "surveys": "Number of surveys",
    "correlation": "Correlation between conditions",
}
fig, axes = subplots(3, height=6.4, sharey=True)
for ax, (knob, label) in zip(axes, labels.items(), strict=True):
    for name, style, colour in zip(PLANTS, ("o-", "s--"), (BLUE, ORANGE), strict=True):
        line = shares.loc[name, knob]["Exact"]
        ax.plot(line.index, 100 * line, style, color=colour, label=name)
    ax.set(xlabel=label, ylabel="Exact (%)", xticks=line.index, ylim=(-6, 106))
axes[0].legend()
figure(
    fig,
    f"Exact recovery over {sweep_runs} runs a point, or {runs} at the usual settings.",
    alt="Recovery falls with more noise, fewer surveys and more strongly correlated conditions, "
    "on both plants.",
)
noisy = shares.xs(("noise", 4), level=(1, 2)).mean()

# %% tags=["remove-input"]
say(
    """
    Exact recovery needs good data. With twenty surveys it is {twenty:.0%}, and with ten
    {ten:.0%}.

    Noise mostly hides terms. At four times the usual noise a run misses
    {noisy_missed:.1f} true terms and admits {noisy_false:.1f} false ones. Correlation
    lets one condition stand in for another, and no method can separate conditions that
    always move together.
    """,
    twenty=shares.xs(("surveys", 20), level=(1, 2))["Exact"].mean(),
    ten=shares.xs(("surveys", 10), level=(1, 2))["Exact"].mean(),
    noisy_missed=noisy["Missed"],
    noisy_false=noisy["False"],
)

# %% [markdown]
# One assumption is still untouched: that the recorded conditions explain **all** the change in the
# parameters. The paper assumes it too. We [drop it later](07_stability.ipynb).
