# %% [markdown]
# # Exercises
#
# These follow on from the exercises of [the lesson](00_lesson.ipynb). All three use simulated data. Try each before you open its solution.

# %% tags=["parameters"]
seed = 0  # fixes the records

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/13_exercises", globals())

# %%
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from _ladder import DESIGN, TRUTH, mse, records
from _oven import TRAINING, dry, weigh

from gblib.book.page import say
from gblib.dynamics import Parameter, fit
from gblib.plants.didactic import PHYSICS
from gblib.plants.drying import FREE_VOLUME, TOLUENE, free_volume

physics = PHYSICS.replace(initial=DESIGN.start, scheme="rk4")
train, test = records(seed)

# %% [markdown]
# ## 1. Turn the net back into physics
#
# [The learnt term](02_ladder.ipynb) looks like a sine of $x_1$ plus a line in $x_2$. Fit
# $dx_2/dt = w \sin x_1 + c\,x_2$ to a training record. How well are $w$ and $c$ determined,
# and can you believe their standard errors?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# Only the rates and the list of parameters change. We step the model by Runge–Kutta, so that the
# estimates belong to the equations and not to a coarse scheme.


# %% tags=["solution"]
def guessed(x, u, p):
    return [u[0] - (x[0] + 2 * x[1]) ** 2, p["w"] * jnp.sin(x[0]) + p["c"] * x[1]]


unknowns = {"w": Parameter(8.32), "c": Parameter(0.0)}
formula = physics.replace(rates=guessed, parameters=unknowns)
result = fit(formula, train)
result

# %% tags=["solution", "remove-input"]
say(
    """
    Two parameters reach a test MSE of {formula:.4f}, and the truth is $w$ = {w} and $c$ =
    {c}. Both estimates lie within three standard errors of it. The residuals are just the
    noise, so those errors can be believed. A net is often best used like this, as a way to
    find a formula.
    """,
    formula=mse(result.model, test),
    w=(w := TRUTH.parameters["w"].value),
    c=f"{(c := TRUTH.parameters['feedback'].value):g}",
    holds=all(
        abs(result.parameters[name] - true)
        < 3 * result.estimates.loc[name, "standard error"]
        for name, true in {"w": w, "c": c}.items()
    ),
)

# %% [markdown]
# ## 2. Ask for too much
#
# A colleague wants to fit the sensor's gain as well, $y = k\,x_2$, and the input's gain, $m\,u$.
# Then another writes the feedback as a product of two constants, $c = c_1 c_2$. Which of $k$, $m$,
# $c_1$ and $c_2$ can the data determine? Guess, then fit.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# `fit` names every unknown that can move without changing the fit.


# %% tags=["solution"]
def greedy(x, u, p):
    return guessed(x, p["m"] * u, {"w": p["w"], "c": p["c1"] * p["c2"]})


model = physics.replace(
    rates=greedy,
    output=lambda x, u, p: p["k"] * x[1],
    parameters={"w": 5.5} | {name: Parameter(1.0) for name in ("k", "m", "c1", "c2")},
)
result = fit(model, train)

# %% tags=["solution", "remove-input"]
say(
    """
    It names {lost}. Only their product, {product:.2f}, reaches the output. The two
    gains would act almost as a product in a linear model. Here the nonlinearity tells
    them apart, though their estimates have a correlation of {correlation:.3f}.
    """,
    lost=" and ".join(result.undetermined),
    product=result.parameters["c1"] * result.parameters["c2"],
    correlation=result.correlations.loc["k", "m"],
    holds=set(result.undetermined) == {"c1", "c2"},
)

# %% [markdown]
# ## 3. Trust the wrong physics
#
# A fitted term absorbs the errors of the terms that you kept. Simulate the
# [toluene film](08_film.ipynb), then fit $D_0$ and $E$ with a model whose dry thickness is 10% too
# large. Start each model film with the right weight of solvent. What happens to the fit, and to
# $D$?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# More polymer with the same solvent means that $s = \phi/(1-\phi)$ starts lower by that factor.

# %% tags=["solution"]
true = TOLUENE.model(free_volume, FREE_VOLUME, substeps=8)
data = weigh(dry(TOLUENE, true, TRAINING), TRAINING, 0.1, seed)
thick = replace(TOLUENE, dry_thickness=1.1 * TOLUENE.dry_thickness)
free = {"log_D0": Parameter(-17.0), "energy": Parameter(1.0)}
starts = [thick.start(wet / (1.1 - 0.1 * wet)) for _, wet in TRAINING]
model = thick.model(free_volume, FREE_VOLUME | free, substeps=8)
result = fit(model, data, initial=starts)
gap = free_volume(0.2, 70, result.parameters) - free_volume(0.2, 70, FREE_VOLUME)

# %% tags=["solution", "remove-input"]
say(
    r"""
    The curves still look right: the RMSE is {misfit:.2f} g/m², on loads of tens. Yet
    $D$ at $\phi = 0.2$ and 70 °C is {factor:.2f} times the truth: the solvent has
    further to go, so the fit makes it faster. No standard error warns of this. A learnt
    term is a physical property only if the rest of the model is right.
    """,
    misfit=result.rmse["solvent"],
    factor=np.exp(gap),
    holds=gap > 0 and result.rmse["solvent"] < 0.5,
)
