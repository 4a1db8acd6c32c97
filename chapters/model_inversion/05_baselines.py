# %% [markdown]
# # Is it better than the usual ways?
#
# The paper's introduction describes two older ways to complete a model, and runs neither.
#
# 1. **Fit each survey** alone, then regress its parameters on the conditions. This is simple, but
#    needs every survey to determine its own parameters.
# 2. **Stepwise nonlinear least squares:** refit the whole model for every term that might be added
#    or dropped. This works with small surveys too, but is slow.
#
# We ask whether inversion matches the second at a fraction of its cost, and whether it works where
# the first cannot. All surveys here are **simulated**.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys
runs = 10  # sets of full surveys for each of the two plants
small_runs = 20  # sets of small surveys for each plant
count = 40  # surveys in a set
small_count = 120  # surveys in a set, when each has only two sizes
singular_runs = 10  # sets of surveys that all have the same two sizes

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/05_baselines", globals())

# %% tags=["hide-input"]
import warnings
from functools import partial

import numpy as np
import pandas as pd
from _study import PLANTS, fit, fit_each_survey, pairs, spread

from gblib.book.page import allow_drift, compare, figure, record, say, table
from gblib.inversion import InversionWarning, Surveys
from gblib.plants.hydrocyclone import SIZES, fine_fraction
from gblib.plots import BLACK, subplots
from gblib.sweep import seeds, sweep

# %% [markdown]
# ## Full surveys
#
# We give both baselines their best chance. All three methods use the extended BIC. The separate
# fits are weighted by their standard errors. The stepwise search shares inversion's solver and
# tolerance, and starts each trial from the best model so far, with its derivatives already known.
#
# We count work as evaluations of the model on one survey, including those for derivatives.


# %%
def one_run(plant, run):
    surveys = plant.surveys(count, run)
    inverted = fit(plant, surveys)
    stepwise = fit(plant, surveys, method="nonlinear")
    return {
        "Inversion": inverted.selected == plant.terms,
        "Stepwise": stepwise.selected == plant.terms,
        "Each survey": fit_each_survey(plant, surveys) == plant.terms,
        "same": inverted.selected == stepwise.selected,
        "work": inverted.evaluations,
        "stepwise work": stepwise.evaluations,
    }


def repeat(experiment, runs):
    cases = [(name, run) for name in PLANTS for run in seeds(seed, runs)]
    rows = sweep(lambda case: experiment(PLANTS[case[0]], case[1]), cases)
    return pd.DataFrame(rows, [name for name, _ in cases])


full = repeat(one_run, runs)
full["saving"] = full["stepwise work"] / full["work"]
record("cheaper", full["saving"] >= 10)
record("own.same-terms", full["same"])

# %% tags=["hide-input"]
methods = ["Inversion", "Stepwise", "Each survey"]
table(
    full[methods].groupby(level=0).mean(),
    f"The share of {runs} runs with exactly the true terms.",
    spec=".0%",
)
names = {"work": "Inversion", "stepwise work": "Stepwise", "saving": "Ratio"}
work = full[list(names)].groupby(level=0).agg(lambda v: spread(v, ",.0f"))
table(work.rename(columns=names), "Model evaluations: median and spread.")

# %% tags=["remove-input"]
say(
    """
    Inversion and the stepwise search choose the same terms in {same} of {total} runs,
    and the stepwise search does {saving:.0f} times the work. The paper claims only far
    greater efficiency; the factor of ten is our interpretation.
    """,
    same=int(full["same"].sum()),
    total=len(full),
    saving=full["saving"].median(),
)
say(
    """

    Fitting each survey is exact in {each:.0%} of the runs, against {inversion:.0%}.
    Within one survey, an error in one parameter is partly made up by another.
    Regressing the parameters one at a time throws that knowledge away. Still, with full
    surveys it is a fair method.
    """,
    each=full["Each survey"].mean(),
    inversion=full["Inversion"].mean(),
    holds=0.5 <= full["Each survey"].mean() <= full["Inversion"].mean(),
    otherwise="Fitting each survey is exact in {each:.0%} of the runs, against {inversion:.0%}.",
)

# %% [markdown]
# The saving arises because one linearisation serves all the candidates. So it should shrink when we
# offer fewer conditions, and vanish when there is almost nothing to choose.


# %%
def saving(plant, run, conditions):
    whole = plant.surveys(count, run)
    surveys = Surveys(
        whole.feeds, whole.products, whole.conditions.iloc[:, :conditions]
    )
    stepwise = fit(plant, surveys, method="nonlinear")
    return stepwise.evaluations / fit(plant, surveys).evaluations


savings = {n: repeat(partial(saving, conditions=n), 5)[0] for n in (1, 2, 3, 5)}
savings = pd.DataFrame({n: own.to_numpy() for n, own in savings.items()})

# %% tags=["hide-input"]
table(
    pd.DataFrame(
        {
            "Candidate terms": 3 * savings.columns,
            "Ratio of work": savings.apply(spread, spec=".1f").to_numpy(),
            "Ten or more": (savings >= 10).mean().to_numpy(),
        }
    ),
    "The stepwise search's work over inversion's, in ten runs a row. The claim needs a "
    "ratio of ten.",
    spec={"Ten or more": ".0%"},
)

# %% tags=["remove-input"]
enough = (savings >= 10).mean() >= 0.8
say(
    """
    So the verdict rests on the number of candidate terms. It holds with nine or more, and
    turns with six or fewer.
    """,
    holds=enough.tolist() == [False, False, True, True],
    otherwise="The last column shows which numbers of candidate terms give a saving of ten.",
)

# %% [markdown]
# ## Surveys too small to fit alone
#
# Now let each survey measure only two sizes, picked at random. Two points cannot fix three
# parameters.

# %% tags=["hide-input"]
points, fine = SIZES[[3, 7]], np.geomspace(20, 600, 100)
shares = fine_fraction(points, **PLANTS["Hydrocyclone"].typical)
fig, ax = subplots(height=3.2)
for sharpness in (1.5, 2.5, 6.0):
    cuts = np.linspace(30, 250, 4000)[:, None]
    shapes = fine_fraction(points, sharpness, 1, cuts)
    best = np.abs(shapes[:, 1] / shapes[:, 0] - shares[1] / shares[0]).argmin()
    height, cut = shares[0] / shapes[best, 0], cuts[best, 0]
    label = f"a = {sharpness}, c = {height:.2f}, d = {cut:.0f} µm"
    ax.semilogx(fine, fine_fraction(fine, sharpness, height, cut), label=label)
ax.plot(points, shares, "o", color=BLACK, ms=7)
ax.set(xlabel="Particle size (µm)", ylabel="Share to fine product")
ax.set_xticks([20, 50, 100, 200, 500], [20, 50, 100, 200, 500])
ax.minorticks_off()
ax.legend()
figure(
    fig,
    "Three hydrocyclones that one small survey cannot tell apart.",
    alt="Three curves of different height and sharpness pass through the same two points.",
)

# %% [markdown]
# Inversion never asks for one survey's parameters. It needs only that all the surveys together
# determine $A$.


# %%
def small_run(plant, run):
    surveys = plant.surveys(small_count, run, measured=2)
    return {
        "Inversion": fit(plant, surveys).selected == plant.terms,
        "Each survey": fit_each_survey(plant, surveys) == plant.terms,
    }


small = repeat(small_run, small_runs)
record("unidentifiable", small["Inversion"])

# %% tags=["hide-input"]
table(
    small.groupby(level=0).mean(),
    f"The share of {small_runs} runs with exactly the true terms, from {small_count} "
    "two-point surveys.",
    spec=".0%",
)

# %% tags=["remove-input"]
say(
    """
    Inversion is exact in {small_inversion:.0%} of the runs, and separate fits in
    {small_each:.0%}.
    """,
    small_inversion=small["Inversion"].mean(),
    small_each=small["Each survey"].mean(),
)

# %% [markdown]
# ## Where it breaks
#
# It matters that the sizes differ between surveys. If every survey has the **same** two, then at a
# constant guess every survey has the same derivatives $M_k$. Two rows cannot tell three parameters
# apart, so the regression has no single answer: it is singular. The
# library notices, spreads the parameters out by a few damped steps, and says so in `result.notes`.

# %%
plant, singular = PLANTS["Hydrocyclone"], []
for run in seeds(seed, singular_runs):
    whole = plant.surveys(small_count, run)
    feeds, products = np.array(whole.feeds), np.array(whole.products)
    surveys = Surveys(feeds[:, [3, 7]], products[:, [3, 7]], whole.conditions)
    with warnings.catch_warnings(action="ignore", category=InversionWarning):
        singular.append(fit(plant, surveys))  # We count the troubles below.

# %% tags=["hide-input"]
allow_drift(0, "A singular regression lets round-off choose the terms.", absolute=2)
outcomes = {
    "Singular start reported": sum("singular" in " ".join(r.notes) for r in singular),
    "Cycled or did not settle": sum(r.status != "settled" for r in singular),
    "Error within 20% of the noise": sum(r.rmse < 1.2 * plant.noise for r in singular),
    "All true terms found": sum(
        pairs(r.selected) >= pairs(plant.terms) for r in singular
    ),
    "Exactly the true terms": sum(r.selected == plant.terms for r in singular),
}
table(
    pd.Series(outcomes, name="Runs"),
    f"Outcomes of {singular_runs} runs with the same two sizes.",
)

# %% tags=["remove-input"]
say(
    """
    The result usually fits, but often with the wrong terms, because only the model's
    curvature separates the three parameters. A good fit is no proof of the right
    structure. The cure is to measure different sizes in different surveys.
    """,
    holds=outcomes["Error within 20% of the noise"]
    > max(outcomes["Exactly the true terms"], singular_runs / 2),
)

# %% [markdown]
# ## Verdicts

# %% tags=["hide-input"]
compare()
