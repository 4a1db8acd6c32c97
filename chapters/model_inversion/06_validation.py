# %% [markdown]
# # Is anything left in the residuals?
#
# The usual check of a model is chi-squared: are the residuals as small as the measurement error?
# The paper objects that nobody knows that error well enough, and that a failure gives no hint of
# what to do next.
#
# It asks another question: **can the conditions predict the residuals?** If so, they also show
# how to mend the model. The paper gives no test statistic, so we supply one, and try it on the
# **simulated** hydrocyclone.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys
runs = 100  # sets of surveys for each case
level_runs = 1000  # sets of surveys for the false alarms under scatter
count = 40  # surveys in a set
scatter = 0.05  # each survey's own departure, in the parameters' logs and logit

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/06_validation", globals())

# %% tags=["hide-input"]
import pandas as pd
from _study import f_test, fit
from scipy.special import chdtrc as chi_squared_tail

from gblib.book.page import compare, figure, record, say, table
from gblib.inversion import validate
from gblib.plants.hydrocyclone import Hydrocyclone
from gblib.plots import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, subplots
from gblib.sweep import seeds, sweep

# %% [markdown]
# ## The test
#
# Every unused column of the [stacked regression](02_method.ipynb) is a possible mend. Take one, and
# remove from it what the model's own columns explain. Multiply it by the residuals and sum within
# survey $k$, to get that survey's vote $g_k$. Then
#
# $$
# t = \frac{\sum_k g_k}{\sqrt{\sum_k g_k^2}}
# $$
#
# is large when the surveys agree. No $\sigma$ appears in it.
#
# How large is large? If no term is missing, each survey's residuals might as well have had the
# opposite sign. So we flip whole surveys at random, refit, and note the largest $|t|$ of all the
# columns. The p-value is the share of flips that match or beat the real one. This is a wild cluster
# bootstrap ([Cameron et al., 2008](../references.md)), and taking the largest allows for our search.
#
# Let wear raise the cut size a little, and fit the old model, which does not know it.

# %%
known = Hydrocyclone()


def worn(slope, scatter=0.0):
    return Hydrocyclone(slopes=known.slopes | {("d", "wear"): slope}, scatter=scatter)


surveys = worn(0.06).surveys(count, seed)
old_model = fit(known, surveys, force=known.terms, criterion=None)
check = validate(old_model, surveys)
print(check)

# %% tags=["hide-input"]
headings = ["Parameter", "Term", "Slope", "t", "p-value", "Fall in RMSE"]
table(
    check.table.head(4).set_axis(headings, axis=1),
    "The four strongest candidates.",
    spec={"Slope": ".3f", "t": ".1f", "p-value": ".3f", "Fall in RMSE": ".1%"},
)

# %% [markdown]
# The table says which condition, for which parameter, and what it is worth.
#
# ## False alarms and power
#
# We compare it with chi-squared, given the true $\sigma$ or one that is 10% off, and with the
# textbook F-test for all the unused columns. Each should reject a correct model 5% of the time.


# %%
def one_run(plant, run):
    surveys = plant.surveys(count, run)
    result = fit(plant, surveys, start=known.typical, force=known.terms, criterion=None)
    check = validate(result, surveys, draws=199, seed=run)
    p = {"Residual test": check.p_value, "F-test": f_test(plant, surveys, result)}
    freedom = result.rows - len(result.labels)
    for factor in (1.0, 0.9, 1.1):
        squares = result.rows * (result.rmse / (factor * plant.noise)) ** 2
        p[f"χ², {factor} σ"] = chi_squared_tail(freedom, squares)
    return p


def rejections(plant, runs=runs):
    p_values = sweep(lambda run: one_run(plant, run), seeds(seed, runs))
    return pd.DataFrame(p_values) <= 0.05


by_slope = {slope: rejections(worn(slope)) for slope in (0, 0.01, 0.02, 0.04)}
correct = by_slope[0]
turned = correct[["χ², 0.9 σ", "χ², 1.1 σ"]].ne(correct["χ², 1.0 σ"], axis=0)
record("validation.accepts", ~correct["Residual test"])
record("chi-squared", turned.any(axis=1))

# %% tags=["hide-input"]
power = pd.DataFrame({slope: own.mean() for slope, own in by_slope.items()}).T
fig, ax = subplots(height=3.9)
styles = zip(
    ("o-", "s--", "^-.", "v:", "D:"), (BLUE, ORANGE, GREEN, RED, PURPLE), strict=True
)
for name, (style, colour) in zip(power, styles, strict=True):
    ax.plot(power.index, 100 * power[name], style, color=colour, label=name)
ax.axhline(5, color=GREY, lw=1, ls="-")
ax.text(0.031, 7, "5%", color=BLACK, size=9)
ax.set(
    xlabel="Missing slope of ln d on wear",
    ylabel="Models rejected (%)",
    xticks=power.index,
)
fig.legend(ncols=3, loc="outside upper center")
figure(
    fig,
    f"Rejections over {runs} runs a point. At slope zero the model is correct.",
    alt="The residual test and the F-test rise from about 5% to most runs as the missing slope "
    "grows. Chi-squared rises slowly. With sigma 10% low it nearly always rejects, and with "
    "sigma 10% high it seldom does.",
)

# %% tags=["remove-input"]
say(
    r"""
    The paper is right about chi-squared. With $\sigma$ 10% too low it rejects {low:.0%}
    of correct models. With $\sigma$ 10% too high it catches the largest fault here in
    {high:.0%} of the runs, where the residual test catches {ours_large:.0%}. Even the
    true $\sigma$ does not rescue it: at a slope of 0.02 it finds {chi_power:.0%},
    against {ours_power:.0%}.
    """,
    low=power["χ², 0.9 σ"][0],
    high=power["χ², 1.1 σ"][0.04],
    ours_large=power["Residual test"][0.04],
    chi_power=power["χ², 1.0 σ"][0.02],
    ours_power=power["Residual test"][0.02],
)

# %% [markdown]
# For the verdict on missing terms we pick no slope of our own. We leave out each of the plant's six
# real terms in turn, fit, and test on **held-out** surveys.

# %%
detected, named = [], []
for run in seeds(seed, 20):
    train, test = known.surveys(2 * count, run).split(0.5, seed=run)
    for name, term in known.slopes:
        fewer = known.terms | {name: [t for t in known.terms[name] if t != term]}
        lacking = fit(known, train, force=fewer, criterion=None)
        check = validate(lacking, test, draws=199, seed=run)
        detected.append(check.p_value <= 0.05)
        named.append(tuple(check.table.iloc[0, :2]) == (name, term))
record("validation.detects", detected)
record("own.names", named)

# %% tags=["remove-input"]
say(
    """
    The test raises the alarm in {detected} of {cases} cases, and puts the right term
    first in {named}.
    """,
    detected=sum(detected),
    cases=len(named),
    named=sum(named),
)

# %% [markdown]
# ## When whole surveys scatter
#
# Real surveys differ for reasons that nobody wrote down. Give each one a small random shift of its
# own parameters. No recorded condition can predict that, so the model is still as good as it can be.

# %%
alarms = rejections(worn(0, scatter), level_runs).mean()
found = rejections(worn(0.04, scatter)).mean()
record("own.level", alarms["Residual test"] <= 0.07)

# %% tags=["hide-input"]
table(
    pd.DataFrame({"Correct model": alarms, "Missing slope of 0.04": found}),
    f"Models rejected when surveys scatter, over {level_runs:,} and {runs} runs.",
    spec=".1%",
)

# %% tags=["remove-input"]
say(
    """
    The F-test now rejects {f_level:.0%} of correct models. It takes a survey's twelve
    points for twelve independent witnesses, when they share one shift. The residual
    test counts surveys, and rejects {level:.1%}. Scatter does cost it power: it finds
    the slope of 0.04 in {scatter_power:.0%} of the runs.
    """,
    f_level=alarms["F-test"],
    level=alarms["Residual test"],
    scatter_power=found["Residual test"],
)

# %% [markdown]
# ## Significant is not relevant
#
# The paper warns that enough data make any flaw significant. Try a tiny slope and a great many
# surveys.

# %%
many = worn(0.005).surveys(3000, seed)
check = validate(fit(known, many, force=known.terms, criterion=None), many)
print(check)

# %% tags=["remove-input"]
say(
    """
    The term is real, and would lower the error by {tiny_fall:.1%}. Read the fall before
    you act on the p-value.
    """,
    tiny_fall=check.table["fall"][0],
)

# %% [markdown]
# ## Verdicts

# %% tags=["hide-input"]
compare()
