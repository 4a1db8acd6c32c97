# %% [markdown]
# # Would other surveys give the same terms?
#
# This page goes one step beyond the paper. A completed model arrives as a tidy equation with small
# standard errors. Those errors take the terms as given. They do not say whether another set of
# surveys would have chosen other terms.
#
# The question bites when the recorded conditions do not explain everything. So here each
# **simulated** survey has a small random shift of its own parameters.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys and the resampling
runs = 20  # sets of surveys
count = 60  # surveys in a set
scatter = 0.05  # each survey's own departure, in the parameters' logs and logit
resamples = 15  # half-samples of each set

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/07_stability", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import fit, pairs

from gblib.book.page import compare, figure, record, say, table
from gblib.inversion import stability
from gblib.plants.hydrocyclone import Hydrocyclone
from gblib.plots import BLUE, ORANGE, subplots
from gblib.sweep import seeds, sweep

# %% [markdown]
# ## Resample the surveys
#
# Complete the model on a random half of the surveys, many times, and count how often each term is
# chosen ([Meinshausen and Bühlmann, 2010](../references.md)). We draw whole surveys, and never the same one twice, since a copy
# would pass for fresh evidence.

# %%
plant = Hydrocyclone(scatter=scatter)
true = pairs(plant.terms)
options = {"links": plant.links, "vectorized": True, "resamples": resamples}
sets = {run: plant.surveys(count, run) for run in seeds(seed, runs)}


def one_set(run):
    return stability(
        plant.residual, sets[run], plant.start, seed=run, **options
    ).unstack()


shares = pd.DataFrame(sweep(one_set, sets))
real = shares.columns.isin(true)
weakest_true = shares.loc[:, real].min(axis=1)
strongest_false = shares.loc[:, ~real].max(axis=1)
record("own.stability", weakest_true > strongest_false)

# %% tags=["hide-input"]
first = shares.iloc[0].sort_values(ascending=False, kind="stable").head(12)
fig, ax = subplots(height=4)
for is_true, colour, hatch, label in (
    (True, BLUE, "", "true"),
    (False, ORANGE, "//", "false"),
):
    places = np.flatnonzero(first.index.isin(true) == is_true)
    ax.barh(
        places,
        100 * first.iloc[places],
        color=colour,
        hatch=hatch,
        ec="white",
        label=label,
    )
ax.set_yticks(range(len(first)), [f"{term} in {name}" for name, term in first.index])
ax.invert_yaxis()
ax.set_xlabel("Half-samples that chose the term (%)")
ax.legend(loc="lower right")
figure(
    fig,
    "The twelve terms chosen most often, in the first set of surveys. Look for a gap between the true terms and the false ones.",
    alt="The true terms are chosen in most half-samples, and false terms in fewer.",
)

# %% tags=["remove-input"]
say(
    """
    In the median set, the weakest true term is chosen in {weakest:.0%} of the halves,
    and the strongest false term in {strongest:.0%}. A false term owes its place to a
    few surveys, and loses it when they are left out.
    """,
    weakest=weakest_true.median(),
    strongest=strongest_false.median(),
    holds=weakest_true.median() > strongest_false.median(),
)

# %% [markdown]
# ## Or allow for the scatter
#
# Resampling shows the trouble. We can also treat its cause. Suppose that each survey's shift of its
# parameters has the covariance $\Sigma$. The derivatives $M_k$ carry that shift into all the
# residuals of survey $k$ at once, on top of the noise $\sigma$. So their covariance is
#
# $$ \sigma^2 I + M_k \Sigma M_k^\top . \tag{E1} $$
#
# With `scatter=True`, the library estimates $\Sigma$ and weights each survey by the inverse of (E1)
# when it chooses terms. Statisticians call this a linear mixed model. More points in a survey then
# pin down its own shift, but no longer count as if they were more surveys. The standard errors come
# from leaving out one survey at a time.

# %%
plain = [fit(plant, surveys) for surveys in sets.values()]
allowing = [fit(plant, surveys, scatter=True) for surveys in sets.values()]
halves = [set(row.index[row > 0.5]) for _, row in shares.iterrows()]
chosen = {
    "Plain selection": [pairs(result.selected) for result in plain],
    "Chosen in most halves": halves,
    "Allowing for scatter": [pairs(result.selected) for result in allowing],
}
record("own.scatter", [found == true for found in chosen["Allowing for scatter"]])


# %% tags=["hide-input"]
def coverage(results):
    rows = pd.concat(result.table.reindex(list(plant.slopes)) for result in results)
    errors = rows["estimate"] - np.tile(list(plant.slopes.values()), len(results))
    return (errors.abs() <= 1.96 * rows["std_error"]).mean()


summary = pd.DataFrame(
    [
        np.mean([(f == true, len(true - f), len(f - true)) for f in own], 0)
        for own in chosen.values()
    ],
    list(chosen),
    ["Exact", "Missed", "False"],
)
table(
    summary,
    f"Over {runs} sets of surveys: the share with exactly the true terms, and the mean numbers "
    "of missed and false terms.",
    spec={"Exact": ".0%", "Missed": ".2f", "False": ".2f"},
)
compare()

# %% tags=["remove-input"]
say(
    """
    A little scatter cuts plain selection to {plain:.0%} exact. Allowing for it gives
    {allowing:.0%}.

    The error bars suffer too. A 95% interval from the plain fit holds the true slope
    {plain_cover:.0%} of the time, and one that allows for scatter {allowing_cover:.0%}.
    """,
    plain=summary["Exact"]["Plain selection"],
    allowing=summary["Exact"]["Allowing for scatter"],
    plain_cover=coverage(plain),
    allowing_cover=coverage(allowing),
    holds=summary["Exact"].iloc[0] < summary["Exact"].iloc[2]
    and coverage(plain) < coverage(allowing),
)

# %% [markdown]
# > **Tip.** On measured surveys, start with `scatter=True`. Then run `stability` before you give any term a
# > physical meaning.
