# %% [markdown]
# # Exercises
#
# These go further than those in [the lesson](00_lesson.ipynb). All three use the **simulated** hydrocyclone. Try each before you open its solution.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/09_exercises", globals())

# %%
import numpy as np
import pandas as pd
from _study import fit, pairs

from gblib.book.page import glue, say, table
from gblib.inversion import Surveys, Terms, validate
from gblib.plants.hydrocyclone import Hydrocyclone

plant = Hydrocyclone()
surveys = plant.surveys(60, seed)

# %% [markdown]
# ## 1. The wrong scale
#
# Suppose the plant logs the flow as $100\,e^{0.5\,\text{flow}}$ m³/h, so the true model needs its
# logarithm. Complete the model with the logged value. Can `validate` see what is wrong? Mend it.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# The test can only try the terms that it is offered, so offer it logarithms.

# %% tags=["solution"]
logged = surveys.conditions.assign(flow=lambda c: 100 * np.exp(0.5 * c["flow"]))
raw = Surveys(surveys.feeds, surveys.products, logged)
straight = fit(plant, raw)
richer = Terms(logs=["flow"])
print(validate(straight, raw, terms=richer))

# %% tags=["solution"]
mended = fit(plant, raw, terms=richer)
print(mended)

# %% tags=["solution", "remove-input"]
say(
    """
    The error falls from {straight:.4f} to {mended:.4f}, and the slopes on `log(flow)`
    are about twice the plant's, as they should be. The p-value may be unimpressive:
    curvature shows mainly in the few surveys with extreme flows, and the test wants
    many surveys to agree.
    """,
    straight=straight.rmse,
    mended=mended.rmse,
    holds=mended.rmse < straight.rmse and "log(flow)" in mended.selected["d"],
)

# %% [markdown]
# ## 2. More candidates than measurements
#
# Keep 15 surveys, and offer every square and product. How many candidates and how many residuals
# are there? Compare forward steps with the ridge route, under BIC and the extended BIC.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# Ten conditions have ten squares and 45 products, and each of the three parameters may use any.

# %% tags=["solution"]
few, wide = surveys.take(range(15)), Terms(squares=True, products=True)
test, true, rows = plant.surveys(200, seed + 1), pairs(plant.terms), {}
for method in ("steps", "ridge"):
    for criterion in ("bic", "ebic"):
        result = fit(plant, few, terms=wide, method=method, criterion=criterion)
        found = pairs(result.selected)
        counts = len(found & true), len(found - true)
        rows[f"{method}, {criterion}"] = *counts, result.rmse, result.rmse_on(test)
columns = ["True terms", "False terms", "Fitted RMSE", "Held-out RMSE"]
table(pd.DataFrame(rows.values(), list(rows), columns), "Wide searches.", spec=".4f")

# %% tags=["solution", "remove-input"]
say(
    """
    There are {candidates} candidates for {residuals} residuals. Fifteen surveys hold
    only 45 parameter values, so many sets of terms fit them almost equally well. The
    fitted error hardly tells those sets apart. The held-out error does, which is why
    the paper advises holding data back.
    """,
    candidates=3 * (wide.table(few.conditions).shape[1] - 1),
    residuals=result.rows,
)

# %% [markdown] tags=["solution"]
# Do not assume that the ridge route is the better one for wide problems. It spreads an effect over
# all the columns that resemble it, and may then discard the true one.

# %% [markdown]
# ## 3. Predict the false terms
#
# A useless column lowers $N \ln S$ by about a $\chi^2$ variable with one degree of freedom. With 480
# residuals and 24 useless candidates among 30, how often should each criterion admit none?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# A column gets in when that variable exceeds the price. Treat the 24 as independent.

# %% tags=["solution"]
from scipy.stats import chi2

prices = {"aic": 2, "bic": np.log(480), "ebic": np.log(480) + 2 * np.log(30)}
for criterion, price in prices.items():
    glue(criterion, chi2.cdf(price, 1) ** 24, ".0%")

# %% tags=["solution", "remove-input"]
say(
    """
    The rule gives {aic} for AIC, {bic} for BIC and {ebic} for the extended BIC. The
    [experiment](04_recovery.ipynb) measures the same three shares, so you can see how
    much of its false terms is the ordinary cost of any search.
    """,
)
