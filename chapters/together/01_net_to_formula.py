# %% [markdown]
# # From a net to a formula, and a check on what is left
#
# Three of the methods make a natural chain. A net finds the *shape* of an unknown term. Sparse
# regression turns that shape into a *formula*. A test of the residuals then asks what the formula
# has *missed*.
#
# We try the chain on a **simulated** stirred reactor. Its concentration $x$ obeys
#
# $$
# \frac{dx}{dt} = u - x - r , \tag{E1}
# $$
#
# where $u$ is the feed's concentration, both in mol/l, and time is in hours. The reaction rate $r$
# is unknown. The log covers a month. Each day also has a temperature, a stirrer speed and a pressure,
# which nobody has thought to put in the model.

# %% tags=["parameters"]
seed = 0
runs = 20  # seeds to judge on
noise = 0.01  # standard deviation of the analyser, mol/l
sensitivity = 0.02  # the true rate's rise per kelvin; try 0

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("together/01_net_to_formula", globals())

# %% tags=["hide-input"]
import jax.numpy as jnp
import numpy as np
import pandas as pd

from gblib import plots
from gblib.book.page import compare, figure, record, say, table
from gblib.dynamics import Model, Net, Parameter, fit
from gblib.inversion import validate_residuals
from gblib.sparse import STLSQ
from gblib.sweep import seeds, sweep

CONDITIONS = ["temperature", "stirrer", "pressure"]


def reactor(rate, **parameters):
    """`rate` gets the concentration, the conditions by name, and the parameters."""

    def rates(x, u, p):
        return u[0] - x[0] - rate(x[0], dict(zip(CONDITIONS, u[1:], strict=True)), p)

    inputs = ["feed", *CONDITIONS]
    return Model(rates, ["x"], inputs, parameters=parameters, initial=[1.0], substeps=2)


truth = reactor(lambda x, c, p: 0.8 * x**2 * jnp.exp(sensitivity * c["temperature"]))


def month(rng, feeds=(0.2, 4.0)):
    """Thirty days of half-hourly rows. Conditions are measured from their usual values."""
    log = pd.DataFrame(
        np.repeat(rng.normal(0, 3, (30, 3)), 48, axis=0), columns=CONDITIONS
    )
    log["feed"] = np.repeat(rng.uniform(*feeds, 240), 6)
    log.index = log.index / 2
    return log.join(truth.simulate(log))


def measured(rng):
    log = month(rng)
    return log.assign(x=log["x"] + rng.normal(0, noise, len(log)))


log = measured(np.random.default_rng(seeds(seed, 1)[0]))

# %% [markdown]
# ## 1. A net finds the shape
#
# As in the [semi-physical chapter](../semi_physical/index.md), we put a small net in place of $r$ in (E1),
# and train it on the error of a free run.

# %%
with_net = reactor(lambda x, c, p: p["r"](x)[0], r=Net(1, hidden=2, ranges=(0, 2)))


def learn(log):
    return fit(with_net, log, penalty=noise**2, tolerance=1e-4)


net = learn(log)

# %% [markdown]
# ## 2. Sparse regression finds the formula
#
# The net gives a smooth $r$ at every concentration that the reactor visited, with no need to
# differentiate noisy data. We offer those values to the [zinc kiln's](../zinc_kiln/index.md)
# regression at rising thresholds, and fit each formula that it proposes to the log again. The
# shortest that comes within 5% of the net's error wins.

# %%
POWERS = {"1": 0, "x": 1, "x²": 2, "x³": 3}
zeros = dict.fromkeys(POWERS, 0.0)


def polynomial_rate(x, c, p):
    return sum(p[name] * x**power for name, power in POWERS.items())


polynomial = reactor(polynomial_rate, **zeros)


def distil(log, net):
    x = net.predict(log)["x"].to_numpy()
    library, rate = x[:, None] ** list(POWERS.values()), net.parameters["r"](x)[:, 0]
    formulas = {}
    for threshold in (0.0, 0.03, 0.1, 0.2, 0.3):
        weights = STLSQ(threshold).fit(library, rate).coef_
        kept = {k: Parameter(w) for k, w in zip(POWERS, weights, strict=True) if w}
        if kept and tuple(kept) not in formulas:
            formulas[tuple(kept)] = fit(polynomial.replace(parameters=kept), log)
    good = [k for k, f in formulas.items() if f.rmse["x"] < 1.05 * net.rmse["x"]]
    return min(good or formulas, key=len), formulas


terms, formulas = distil(log, net)
formula = formulas[terms]


# %% tags=["hide-input"]
def spelled(result, terms):
    text = " + ".join(
        f"{result.parameters[k]:.3f} {k}".removesuffix(" 1") for k in terms
    )
    return "r = " + text.replace("+ -", "− ").replace("-", "−")


errors = {"The net": net.rmse["x"]} | {
    spelled(f, k): f.rmse["x"] for k, f in formulas.items()
}
table(
    pd.Series(errors, name="RMSE (mol/l)").rename_axis("Rate"),
    "Free-run error on the month that was fitted.",
    spec=".4f",
)

# %% tags=["remove-input"]
say(
    """
    The winner is {formula}. Its error is {excess:.1f} times the analyser's noise, but
    on a real plant we would seldom know the noise well enough to be alarmed.
    """,
    formula=spelled(formula, terms),
    excess=formula.rmse["x"] / noise,
)

# %% [markdown]
# ## 3. The residuals name what is missing
#
# The [inversion chapter's](../model_inversion/index.md) test needs no noise level. It asks whether
# any logged condition can predict the residuals, and counts each day as one observation. We then
# let the rate depend on the condition that it names, and test again.


# %%
def check(log, result):
    residuals = result.residuals()[0]["x"]
    return validate_residuals(residuals, log[CONDITIONS], groups=30)


def extended_rate(x, c, p):
    factor = jnp.exp(sum(p[name] * c[name] for name in CONDITIONS))
    return factor * polynomial_rate(x, c, p)


extended = reactor(extended_rate, **zeros, **dict.fromkeys(CONDITIONS, 0.0))


def extend(log, formula, terms):
    test = check(log, formula)
    named = [test.table["term"][0]] if test.p_value <= 0.05 else []
    free = {k: Parameter(formula.parameters[k]) for k in terms}
    free |= {name: Parameter(0.0) for name in named}
    return named, fit(extended.replace(parameters=free), log)


named, final = extend(log, formula, terms)

# %% tags=["hide-input"]
before, after = (
    check(log, r).table.set_index("term")["p_value"] for r in (formula, final)
)
table(
    pd.DataFrame({"Before": before, "After": after}).rename_axis("Condition"),
    "The p-value of each condition as a predictor of the residuals.",
    spec=".3f",
)
found = ", ".join(
    f"the {name}, with a coefficient of {final.parameters[name]:.4f}" for name in named
)

# %% tags=["remove-input"]
say(
    r"""
    The final model depends on {found}. The simulated plant's true law is $r = 0.8\,x^2
    e^{bT}$, with $T$ the temperature above its usual value and $b$ = {sensitivity} per
    kelvin.
    """,
    found=found or "no condition",
    sensitivity=sensitivity,
)

# %% [markdown]
# ## Does the chain work every time?
#
# We repeat it on other months, and test each stage on two new ones: one like the training month,
# and one with stronger feeds than any that it held.


# %%
def chain(run_seed):
    rng = np.random.default_rng(run_seed)
    log = measured(rng)
    net = learn(log)
    terms, formulas = distil(log, net)
    named, final = extend(log, formulas[terms], terms)
    stages = {"Net": net, "Formula": formulas[terms], "Formula and condition": final}
    tests = {"Usual feeds": month(rng), "Stronger feeds": month(rng, (4.0, 9.0))}
    errors = {
        title: {
            name: np.sqrt(np.mean((result.predict(test)["x"] - test["x"]) ** 2))
            for name, result in stages.items()
        }
        for title, test in tests.items()
    }
    return terms, named, pd.DataFrame(errors)


results = sweep(chain, seeds(seed, runs))
record("order", [terms == ("x²",) for terms, _, _ in results])
record("condition", [named == ["temperature"] for _, named, _ in results])
strong = pd.DataFrame([errors["Stronger feeds"] for *_, errors in results])
record("beyond", strong["Formula"] < strong["Net"])
compare()

# %% tags=["hide-input"]
median = (
    pd.concat([errors for *_, errors in results]).groupby(level=0, sort=False).median()
)
table(
    median.rename_axis("Model"),
    f"Free-run RMSE in mol/l against the noise-free plant: the median of {runs} seeds.",
    spec=".4f",
)
x = np.linspace(0, 3, 100)
fig, ax = plots.subplots()
ax.axvspan(
    log["x"].min(),
    log["x"].max(),
    color=plots.GREY,
    alpha=0.12,
    label="Seen in training",
)
ax.plot(x, 0.8 * x**2, color=plots.GREY, lw=5, alpha=0.5, label="Plant")
ax.plot(
    x,
    polynomial_rate(x, None, formula.parameters),
    "-",
    color=plots.BLUE,
    label="Formula",
)
ax.plot(x, net.parameters["r"](x)[:, 0], "--", color=plots.ORANGE, label="Net")
ax.set(xlabel="Concentration (mol/l)", ylabel="Rate (mol/l per hour)")
ax.legend()
figure(
    fig,
    "The reaction rate at the usual temperature, for the first seed. Compare the net and the formula to the right of the shaded range.",
    alt="The net and the formula both follow the true rate where there were data. Beyond that the "
    "net bends away and the formula keeps to it.",
)

# %% tags=["remove-input"]
say(
    """
    Each link does what the one before could not. The net needs no guess at the law, but
    bends away where the data end. The formula carries on, but is blind to a variable
    that it was never offered. The test finds that variable, but cannot say what form it
    takes: the exponential was our guess.
    """,
    holds=median.loc["Formula", "Stronger feeds"] < median.loc["Net", "Stronger feeds"]
    and np.mean([named == ["temperature"] for _, named, _ in results]) > 0.5,
)

# %% [markdown]
# We built this plant so that its true law is in the library, and its hidden cause in the log. On
# your plant neither is promised. The formula is then only a summary of the net, and it should be
# trusted no further than the net.
#
# ## Exercise
#
# Would the test cry wolf? Estimate how often it names a condition when none matters. You need not
# simulate another plant: shuffle the days' conditions, so that they no longer belong to the residuals.

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
residuals = formula.residuals()[0]["x"]
days = log[CONDITIONS].to_numpy().reshape(30, 48, 3)
rng = np.random.default_rng(seed)
p_values = [
    validate_residuals(
        residuals,
        pd.DataFrame(rng.permutation(days).reshape(-1, 3), columns=CONDITIONS),
        groups=30,
    ).p_value
    for _ in range(200)
]

# %% tags=["solution", "remove-input"]
say(
    """
    It raises an alarm in {alarms:.1%} of 200 shuffles, where 5% is promised. It keeps
    that promise by counting days and not rows, since a day's residuals all lean the
    same way.
    """,
    alarms=np.mean(np.array(p_values) <= 0.05),
    holds=np.mean(np.array(p_values) <= 0.05) < 0.1,
)
