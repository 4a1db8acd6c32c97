# %% [markdown]
# # Is anything left in the residuals?
#
# The usual check of a model is the chi-squared test, which asks whether the residuals are as small
# as the measurement error $\sigma$. The paper objects that nobody knows $\sigma$ well enough, and
# that a failure gives no hint of what to do next. It asks another question: **can the conditions
# predict the residuals?** If so, they also show how to mend the model.
#
# The paper gives no test statistic, so we supply one. On the **simulated** hydrocyclone we measure
# how often it raises a false alarm, how often it finds a real fault, and how many surveys it needs.
# The verdicts are at the end.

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
import warnings

import numpy as np
import pandas as pd
from _study import f_test, fit
from scipy.special import chdtrc as chi_squared_tail

from gblib.book.page import compare, figure, record, say, table
from gblib.inversion import InversionWarning, Surveys, validate, validate_residuals
from gblib.plants.hydrocyclone import SIZES, Hydrocyclone
from gblib.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, subplots
from gblib.sweep import seeds, sweep

# %% [markdown]
# ## The test on one example
#
# [The lesson](00_lesson.ipynb) builds the test. Each survey votes on each unused term, and we flip
# the signs of whole surveys at random to see how much agreement chance would give. Statisticians
# call this a wild cluster bootstrap ([Cameron et al., 2008](../references.md)).
#
# Let wear raise the cut size a little, and fit the old model, which does not know of it.

# %%
known = Hydrocyclone()


def worn(slope, scatter=0.0):
    return Hydrocyclone(slopes=known.slopes | {("d", "wear"): slope}, scatter=scatter)


def old_model(surveys, terms=known.terms):
    return fit(known, surveys, start=known.typical, force=terms, criterion=None)


surveys = worn(0.06).surveys(count, seed)
check = validate(old_model(surveys), surveys)
print(check)

# %% tags=["hide-input"]
headings = ["Parameter", "Term", "Slope", "T", "p-value", "Fall in RMSE"]
table(
    check.table.iloc[:4, :6].set_axis(headings, axis=1),
    "The four strongest candidates. Each row names a condition and a parameter, and "
    "says by how much that term would lower the error.",
    spec={"Slope": ".3f", "T": ".1f", "p-value": ".3f", "Fall in RMSE": ".1%"},
)

# %% [markdown]
# ## Against chi-squared
#
# We compare it with the chi-squared test, given the true $\sigma$ or one that is 10% off, and with
# the textbook F-test for adding all the unused terms at once. Each test should reject a correct
# model 5% of the time, and a faulty one as often as it can.


# %%
def chi_squared(result):
    freedom, p = result.rows - len(result.labels), {}
    for factor in (1.0, 0.9, 1.1):
        squares = result.rows * (result.rmse / (factor * known.noise)) ** 2
        p[f"χ², {factor} σ"] = chi_squared_tail(freedom, squares)
    return p


def rejections(plant, runs=runs, count=count):
    def one_run(run):
        surveys = plant.surveys(count, run)
        result = old_model(surveys)
        return {
            "Residual test": validate(result, surveys, draws=199, seed=run).p_value,
            "F-test": f_test(plant, surveys, result),
            **chi_squared(result),
        }

    return pd.DataFrame(sweep(one_run, seeds(seed, runs))) <= 0.05


by_slope = {slope: rejections(worn(slope)) for slope in (0, 0.01, 0.02, 0.04)}


# %% tags=["hide-input"]
def turned(rejected):
    wrong = rejected[["χ², 0.9 σ", "χ², 1.1 σ"]]
    return wrong.ne(rejected["χ², 1.0 σ"], axis=0).any(axis=1)


record("validation.accepts", ~by_slope[0]["Residual test"])
record("chi-squared", turned(by_slope[0]))
power = pd.DataFrame({slope: own.mean() for slope, own in by_slope.items()}).T
fig, ax = subplots(height=3.9)
styles = zip(
    ("o-", "s--", "^-.", "v:", "D:"), (BLUE, ORANGE, GREEN, RED, PURPLE), strict=True
)
for name, (style, colour) in zip(power, styles, strict=True):
    ax.plot(power.index, 100 * power[name], style, color=colour, label=name)
ax.axhline(5, color=GREY, lw=1, ls="-")
ax.set(
    xlabel="Missing slope of ln d on wear",
    ylabel="Models rejected (%)",
    xticks=power.index,
)
fig.legend(ncols=3, loc="outside upper center")
figure(
    fig,
    f"Rejections in {runs} runs a point. At slope zero the model is correct, so a good "
    "test starts on the grey line at 5% and then climbs steeply.",
    alt="The residual test and the F-test rise from about 5% to most runs as the missing slope "
    "grows. Chi-squared rises slowly. With sigma 10% low it nearly always rejects, and with "
    "sigma 10% high it seldom does.",
)

# %% tags=["remove-input"]
say(
    r"""
    The paper is right about chi-squared. With $\sigma$ 10% too low, it rejects
    {low:.0%} of correct models. With $\sigma$ 10% too high, it catches the largest
    fault here in {high:.0%} of the runs, where the residual test catches
    {ours_large:.0%}. Even with the true $\sigma$ it finds a slope of 0.02 in only
    {chi_power:.0%} of the runs, against {ours_power:.0%}.
    """,
    low=power["χ², 0.9 σ"][0],
    high=power["χ², 1.1 σ"][0.04],
    ours_large=power["Residual test"][0.04],
    chi_power=power["χ², 1.0 σ"][0.02],
    ours_power=power["Residual test"][0.02],
    holds=power["χ², 0.9 σ"][0] > 0.3
    and power["χ², 1.1 σ"][0.04] < power["Residual test"][0.04]
    and power["χ², 1.0 σ"][0.02] < power["Residual test"][0.02],
)

# %% [markdown]
# ## Does it find a missing term?
#
# For this verdict we do not pick the size of the fault. In each run we leave out one of the plant's
# six real terms, taking them in turn. We fit the rest, and test on **held-out** surveys.
#
# As a control, we then deal the conditions out to the wrong surveys before the test. They can no
# longer predict anything, so the alarms should stop.


# %%
def without_one(run):
    name, term = missing = list(known.slopes)[run % 6]
    return missing, known.terms | {name: [t for t in known.terms[name] if t != term]}


def detection(run):
    train, test = known.surveys(2 * count, run).split(0.5, seed=run)
    missing, fewer = without_one(run)
    lacking = old_model(train, fewer)
    check = validate(lacking, test, draws=199, seed=run)
    shuffled = test.conditions.sample(frac=1, random_state=run).reset_index(drop=True)
    muddled = Surveys(test.feeds, test.products, shuffled)
    return {
        "found": check.p_value <= 0.05,
        "named": tuple(check.table.iloc[0, :2]) == missing,
        "control": validate(lacking, muddled, draws=199, seed=run).p_value <= 0.05,
    }


outcomes = pd.DataFrame(sweep(detection, seeds(seed, runs)))

# %% tags=["remove-input"]
record("validation.detects", outcomes["found"])
record("own.names", outcomes["named"])
say(
    """
    The test raises the alarm in {detected} of {cases} runs, and puts the right term
    first in {named}. With the conditions shuffled, the alarms fall to {control}.
    """,
    detected=outcomes["found"].sum(),
    cases=runs,
    named=outcomes["named"].sum(),
    control=outcomes["control"].sum(),
    holds=outcomes["control"].sum() < outcomes["found"].sum(),
)

# %% [markdown]
# ## How many surveys does it need?
#
# A plant survey costs days of work, so real studies often have only 10 or 20. Votes are then a weak
# test, because their statistic cannot exceed the square root of the number of surveys.
#
# Below 30 surveys, `validate` therefore **pools** them. It assumes that all surveys stray from the
# model by the same amount, and estimates that amount. A term's statistic is then its slope divided
# by its standard error, which has no upper limit. The chance values come from simulating surveys
# that stray by that same amount. We try both statistics with one real term left out, and with none.


# %%
def few(case):
    size, shift, run = case
    surveys = Hydrocyclone(scatter=shift).surveys(size, run)
    right, wrong = old_model(surveys), old_model(surveys, without_one(run)[1])
    row = {"size": size, "scatter": shift}
    for name in ("pooled", "votes"):
        options = {"statistic": name, "draws": 199, "seed": run}
        row[name] = validate(wrong, surveys, **options).p_value <= 0.05
    passed = validate(right, surveys, draws=199, seed=run)
    row |= {"alarm": passed.p_value <= 0.05, "weak": passed.weak}
    return row | {name: p <= 0.05 for name, p in chi_squared(right).items()}


sizes = (8, 10, 15, 20)
cases = [(n, s, run) for n in sizes for s in (0, scatter) for run in seeds(seed, runs)]
with warnings.catch_warnings(action="ignore", category=InversionWarning):
    small = pd.DataFrame(sweep(few, cases))  # A fit that stalls is tested as it stands.

# %% tags=["hide-input"]
shares = small.groupby(["scatter", "size"]).mean()
fig, axes = subplots(1, 2, height=3.4, sharey=True)
for ax, shift, title in zip(axes, (0, scatter), ("No scatter", "Scatter"), strict=True):
    own = 100 * shares.loc[shift]
    ax.plot(own["pooled"], "o-", label="Found, pooled")
    ax.plot(own["votes"], "s--", label="Found, by votes")
    ax.plot(own["alarm"], "^:", color=RED, label="False alarms, pooled")
    ax.axhline(5, color=GREY, lw=1, ls="-")
    ax.set(xlabel="Number of surveys", xticks=sizes, title=title)
axes[0].set_ylabel("Runs (%)")
fig.legend(*ax.get_legend_handles_labels(), ncols=3, loc="outside upper center")
figure(
    fig,
    f"Power and false alarms in {runs} runs a point. Compare the two upper curves, and "
    "check that the lowest stays near the grey line at 5%. On the right, each survey "
    "also has a small random shift of its own parameters.",
    alt="Pooling finds the missing term much more often than votes do, at every number "
    "of surveys, and false alarms stay near five per cent.",
)
typical = small[small["size"] >= 10]
record("own.power", small.query("size == 15 and scatter == 0")["pooled"])
record("own.level-few", typical["alarm"].mean() <= 0.07)

# %% tags=["remove-input"]
say(
    """
    With 10, 15 and 20 surveys, pooling finds the missing term in {ten:.0%},
    {fifteen:.0%} and {twenty:.0%} of the runs. Votes find it in only {ten_votes:.0%},
    {fifteen_votes:.0%} and {twenty_votes:.0%}. Over those three sizes, with and without
    scatter, the pooled test raises {few_level:.1%} false alarms.

    Ten surveys that also scatter are still too few: the term is found in
    {ten_scatter:.0%} of the runs. So `validate` works out how large a term could have
    escaped it, and says that a pass means little if that term is worth more than 5% of
    the error. It says so in {warned:.0%} of those runs, as it does here:
    """,
    **{
        word + end: shares.loc[(0, size), name]
        for word, size in (("ten", 10), ("fifteen", 15), ("twenty", 20))
        for end, name in (("", "pooled"), ("_votes", "votes"))
    },
    few_level=typical["alarm"].mean(),
    ten_scatter=shares.loc[(scatter, 10), "pooled"],
    warned=shares.loc[(scatter, 10), "weak"],
    holds=(shares["pooled"] > shares["votes"]).loc[0].all()
    and shares.loc[(scatter, 10), "pooled"] < 0.8,
)

# %%
ten = Hydrocyclone(scatter=scatter).surveys(10, seed)
print(validate(old_model(ten), ten))

# %% tags=["remove-input"]
turning = turned(small).groupby([small["scatter"], small["size"]]).mean().loc[0]
say(
    r"""
    The claim about chi-squared also depends on the number of surveys. A 10% error in
    $\sigma$ turns its verdict on a correct model in {turned_all:.0%} of the runs with
    {count} surveys, {turned_twenty:.0%} with 20 and {turned_ten:.0%} with 10.
    """,
    count=count,
    turned_all=turned(by_slope[0]).mean(),
    turned_twenty=turning[20],
    turned_ten=turning[10],
    holds=abs(turned(by_slope[0]).mean() - turning[10]) > 0.1,
)

# %% [markdown]
# ## When whole surveys scatter
#
# Real surveys differ for reasons that nobody wrote down. We imitate that **scatter** by giving each
# survey a small random shift of its own parameters. No recorded condition can predict the shifts,
# so the model is still as good as it can be, and a fair test should pass it.

# %%
alarms = rejections(worn(0, scatter), level_runs).mean()
found = rejections(worn(0.04, scatter)).mean()

# %% tags=["hide-input"]
record("own.level", alarms["Residual test"] <= 0.07)
table(
    pd.DataFrame({"Correct model": alarms, "Missing slope of 0.04": found}),
    f"Models rejected when {count} surveys scatter, over {level_runs:,} and {runs} runs. "
    "The first column should read 5%.",
    spec=".1%",
)

# %% tags=["remove-input"]
say(
    """
    The F-test now rejects {f_level:.0%} of correct models. It takes a survey's twelve
    points for twelve independent witnesses, when they all share one shift. The residual
    test counts surveys, and rejects {level:.1%}. It finds the slope of 0.04 in
    {scatter_power:.0%} of the runs.
    """,
    f_level=alarms["F-test"],
    level=alarms["Residual test"],
    scatter_power=found["Residual test"],
    holds=alarms["F-test"] > 2 * alarms["Residual test"],
)

# %% [markdown]
# ## Sort the residuals by type
#
# The paper suggests testing each type of residual by itself. That matters for a fault that no
# parameter of the model can express. Suppose that clay clogs the coarsest sieve, so that this one
# share reads wrong when there is much clay. We test all the residuals together, and then each size
# alone with `validate_residuals`. Twelve tests get twelve chances of a false alarm, so each must
# pass the stricter limit of 0.05/12.


# %%
def clogged(run):
    clean = known.surveys(count, run)
    products = np.array(clean.products)
    products[:, -1] += 0.03 * clean.conditions["clay"]
    surveys = Surveys(clean.feeds, products, clean.conditions)
    result = old_model(surveys)
    by_size = [
        validate_residuals(own, surveys.conditions, groups=count, draws=499, seed=run)
        for own in np.transpose(result.residuals(surveys))
    ]
    worst = int(np.argmin([check.p_value for check in by_size]))
    together = validate(result, surveys, draws=199, seed=run).p_value <= 0.05
    alone = by_size[worst].p_value <= 0.05 / len(SIZES) and worst == len(SIZES) - 1
    return together, alone and by_size[worst].table["term"][0] == "clay"


together, alone = np.sum(sweep(clogged, seeds(seed, 20)), axis=0)

# %% tags=["remove-input"]
say(
    """
    Tested together, the residuals raise an alarm in {together} of 20 runs, because no
    change of a parameter moves that one size alone. Sorted by size, they name the sieve
    and the clay in {alone}. The paper's advice is worth following.
    """,
    together=together,
    alone=alone,
    holds=alone > together,
)

# %% [markdown]
# ## Significant is not relevant
#
# The paper warns that enough data make any flaw significant. Try a tiny slope and a great many
# surveys.

# %%
many = worn(0.005).surveys(3000, seed)
check = validate(old_model(many), many)
print(check)

# %% tags=["remove-input"]
say(
    """
    The test finds the term, yet adding it would lower the error by only
    {tiny_fall:.1%}. Read the fall before you act on the p-value.
    """,
    tiny_fall=check.table["fall"][0],
    holds=check.p_value <= 0.05 and check.table["fall"][0] < 0.01,
)

# %% [markdown]
# ## Verdicts
#
# The paper's three statements can be calibrated at best, because we designed the statistic and
# assumed the number of surveys.

# %% tags=["hide-input"]
compare()
