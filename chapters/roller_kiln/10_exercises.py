# %% [markdown]
# # Exercises
#
# These three use one simulated month of the kiln. Try each before you open its solution.
# [The lesson](00_lesson.ipynb) has three more, on the filter and EM.

# %% tags=["parameters"]
seed = 0  # fixes the simulated month

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/10_exercises", globals())

# %%
import numpy as np
import pandas as pd
from _study import INPUTS, KILN, Balance, Study

from gblib.book.page import reported, say, table

study = Study(KILN, seed)
sensor = study.careful_sensor()
log = study.log

# %% [markdown]
# ## 1. Read the physics back
#
# A grey box should have coefficients that mean something. In the upper balance, the coefficient of
# the outlet is $G_q \Delta t / c$, where $\Delta t$ is the sampling interval.
# Recover $G_q$ from a least-squares fit, once with the true outlet
# and once with the sensor's estimate. `Balance` standardises its signals over the identification
# period, so you must undo that.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# The outlet is the sixth term. A standardised coefficient returns to kelvin per kelvin when
# multiplied by the ratio of the two standard deviations.

# %% tags=["solution"]
estimated = sensor.predict(log[INPUTS])
outlets = {"true": study.held["true_outlet"], "estimated": estimated}
found = {}
for name, outlet in outlets.items():
    balance = Balance(study, outlet)
    slope = balance.least_squares().coefficients[0, 5]
    slope *= balance.std[0] / np.std(outlet[study.identify])
    found[name] = slope * KILN.capacity / KILN.step

# %% tags=["solution", "remove-input"]
say(
    """The kiln has $G_q$ = {actual:.2f} kW/K. The true outlet gives {true:.2f} kW/K, and the estimate
    gives {estimated:.2f} kW/K. Any error in the estimate's scale goes straight into this coefficient,
    and leaves the forecast unchanged. So a good forecast does not certify the physics.""",
    actual=KILN.to_gas,
    **found,
)

# %% [markdown]
# ## 2. Lose a thermocouple
#
# Run the sensor through the test period one sample at a time, with `sensor.online()`. Then repeat
# with one input missing throughout. Which loss hurts more, `next_upper` or `next_lower`? Does the
# sensor know?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# A missing input is passed as NaN. The filter carries on with the others.

# %% tags=["solution"]
test, rows = log[study.test], {}
for lost in ["nothing", "next_upper", "next_lower"]:
    inputs = test.assign(**{lost: np.nan})[INPUTS].to_numpy()
    online = sensor.online()
    estimate, std = np.transpose([online.update(sample) for sample in inputs])
    error = np.sqrt(((estimate - test["true_outlet"]) ** 2).mean())
    rows[lost] = {"RMSE (K)": error, "Stated deviation (K)": np.median(std)}
losses = pd.DataFrame(rows).T.rename_axis("Lost")
table(losses, "The outlet estimate.", spec=".2f")

# %% tags=["solution", "remove-input"]
say(
    """The lower neighbours drive our outlet, so losing one of them is the serious fault. The stated
    deviation widens too, which can warn an operator. It rests on the correlations of the learning
    period, so it can understate the harm after the kiln has drifted.""",
    holds=bool((losses.loc["next_lower"] > losses.loc["next_upper"]).all()),
)

# %% [markdown]
# ## 3. Predict one score from three
#
# Suppose a test set gives Model 1 an RMSE of 5 K and an $R^2$ of −0.5. Model 2 halves the RMSE. What
# is its $R^2$? Check your rule on this month.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# Since $1 - R^2$ is the squared RMSE over the test variance, halving the RMSE divides it by four:
# $R^2 = 1 - 1.5/4 = 0.625$. In general,
#
# $$
# R_2^2 = 1 - (1 - R_1^2)\,\frac{\text{RMSE}_2^2}{\text{RMSE}_1^2} . \tag{E1}
# $$

# %% tags=["solution"]
first = study.score(Balance(study).least_squares().free_run())
second = study.score(Balance(study, estimated).least_squares().free_run())
ratio = second["upper.rmse"] / first["upper.rmse"]

# %% tags=["solution", "remove-input", "audit"]
say(
    """The rule gives {by_rule:.4f}, and scoring gives {scored:.4f}. The paper's upper rows are close
    to our example, yet it reports {printed:.4f}. The [errata](09_errata.ipynb) take this up.""",
    by_rule=1 - (1 - first["upper.r2"]) * ratio**2,
    scored=second["upper.r2"],
    printed=reported("table2.model2.upper.r2"),
)
