# %% [markdown]
# # Silverbox: what does the input do between samples?
#
# The Silverbox is an electronic circuit built to behave like a mass on a spring that stiffens as it
# stretches. A voltage $u$ plays the force, and a voltage $y$ the position. Both were **measured**
# 610 times a second by Wigren and Schoukens (2013).
#
# The physics is known almost exactly, and the readings have little noise. A fit should therefore be
# easy. This page shows how it can still go badly wrong, for a reason that has nothing to do with
# the equations.

# %% tags=["parameters"]
seed = 0  # fixes the net's starting weights
fitting_rows = (
    20000  # training rows that fit each candidate; the other training rows judge it
)
gain = 0.01  # the share by which a group of terms must lower the error to be kept

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("measured/01_silverbox", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _rivals import output_error
from _study import Test, load, rms

from gblib import plots
from gblib.book.page import allow_drift, figure, say, table
from gblib.dynamics import Model, Net, Parameter, fit

RATE, WARMUP = 610.35, 50
parts = load("silverbox")
# Time is counted in samples, so that all the constants are of order one.
parts = {name: part.reset_index(drop=True) for name, part in parts.items()}
train = parts.pop("train")
early, late = train.iloc[:fitting_rows], train.iloc[fitting_rows:]

# %% [markdown]
# ## The trouble
#
# A differential equation needs its input at every instant, and a data file gives it only at the
# samples. Something must fill the gaps. Most software *holds* each value until the next one. That is
# right when a computer sets the input, as it does for most valves. Here the input passed through a
# filter first, so it is a smooth wave, with as few as three samples to a cycle.
#
# To see the three ways of filling the gaps, we use a model whose output is its input.

# %%
echo = Model(
    lambda x, u, p: 0 * x, ["x"], ["u"], ["seen"], output=lambda x, u, p: u, initial=[0]
)


def as_seen(between):
    """The input between the samples. A dead time of s shows it s samples earlier."""
    model, rows = echo.replace(between=between), train.iloc[:200]
    seen = [
        model.replace(delays={"u": s}).simulate(rows)["seen"].set_axis(rows.index - s)
        for s in np.arange(0, 1, 0.05)
    ]
    return pd.concat(seen).sort_index().loc[100:118]


# %% tags=["hide-input"]
fig, ax = plots.subplots()
for between in ("held", "linear", "smooth"):
    curve = as_seen(between)
    ax.plot(1e3 * curve.index / RATE, 1e3 * curve, label=between.capitalize())
samples = train["u"].loc[100:118]
ax.plot(1e3 * samples.index / RATE, 1e3 * samples, "o", ls="none", color=plots.BLACK)
ax.set(xlabel="Time (ms)", ylabel="Input (mV)")
ax.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
figure(
    fig,
    "Nineteen samples of the input (dots), and three ways to fill the gaps.",
    alt="A staircase, a zigzag and a smooth wave pass through the same dots. The staircase "
    "lags behind the wave, and the zigzag cuts off its peaks.",
)

# %% [markdown]
# The staircase is late by half a sample on average. The straight lines are on time, but they cut
# off the peaks. A fit cannot mend either fault, so it bends the constants to make up for it.
#
# ## The physics alone
#
# The circuit imitates Duffing's oscillator, with stiffness $k$, hardening $k_3$, damping $c$, gain
# $g$ and a small offset $b$:
#
# $$
# \ddot y = g\,u + b - k\,y - k_3\,y^3 - c\,\dot y . \tag{E1}
# $$
#
# We fit (E1) three times, changing only the option `between`. Each fit uses the first part of the
# training record. The rest of the training record, which we call the *validation* part, judges it in
# a free run. The official tests stay closed until every choice is made.

# %%
TERMS = {  # What may be added to (E1) later, each with a constant of its own.
    "y²": lambda y, v, u: y**2,
    "y²v": lambda y, v, u: y**2 * v,
    "yv²": lambda y, v, u: y * v**2,
    "v³": lambda y, v, u: v**3,
    "uy": lambda y, v, u: u * y,
    "uy²": lambda y, v, u: u * y**2,
    "y⁴": lambda y, v, u: y**4,
    "y⁵": lambda y, v, u: y**5,
}


def rates(x, u, p):
    y, v = x
    force = p["g"] * u[0] + p["b"] - p["k"] * y - p["k3"] * y**3 - p["c"] * v
    force += sum(p[name] * TERMS[name](y, v, u[0]) for name in TERMS if name in p)
    return [v, force + (p["net"](y, v)[0] if "net" in p else 0)]


guesses = {"g": 0.5, "b": 0.0, "k": 0.5, "k3": 1.0, "c": 0.1}
duffing = Model(
    rates,
    states=["y", "v"],
    inputs=["u"],
    outputs=["y"],
    parameters={name: Parameter(value) for name, value in guesses.items()},
    initial={"v": Parameter(0.0)},
    substeps=4,
)


def judged(model, **options):
    """Return the fitted model, and its validation error in mV."""
    result = fit(model, early, tolerance=1e-4, **options)
    errors = result.predict(late, warmup=WARMUP)["y"] - late["y"]
    return result.model, 1e3 * rms(errors.iloc[WARMUP:])


shapes = {s: judged(duffing.replace(between=s)) for s in ("held", "linear", "smooth")}

# %% tags=["hide-input"]
rows = {
    shape.capitalize(): {"RMSE (mV)": error}
    | {name: model.parameters[name].value for name in ("g", "k", "k3", "c")}
    for shape, (model, error) in shapes.items()
}
table(
    pd.DataFrame(rows).T.rename_axis("Input"),
    "Validation error of (E1), and its constants with time in samples.",
    spec=".3g",
)

# %% tags=["remove-input"]
say(
    """The same equation scores {held:.1f} mV with a held input and {smooth:.2f} mV with a smooth
    one. No term that we add below gains nearly as much as this one option.""",
    held=shapes["held"][1],
    smooth=shapes["smooth"][1],
    holds=shapes["smooth"][1] < shapes["held"][1] / 10,
)

# %% [markdown]
# ## The physics completed
#
# A real circuit is not quite its diagram. We offer groups of small terms in turn, with $v = \dot y$,
# and keep a group if it lowers the validation error. Last we offer a net of $y$ and $v$, for
# anything that the polynomials have missed.

# %%
GROUPS = {
    "An uneven spring": ["y²"],
    "Damping that grows with the swing": ["y²v"],
    "The other cubic terms": ["yv²", "v³"],
    "A gain that varies": ["uy", "uy²"],
    "Higher powers": ["y⁴", "y⁵"],
}
offers = {
    title: dict.fromkeys(names, Parameter(0.0)) for title, names in GROUPS.items()
}
offers["A net"] = {"net": Net(2, 2, ranges=[(-0.2, 0.2)] * 2, scale=1e-3)}

physics, lowest = min(shapes.values(), key=lambda pair: pair[1])
completed, steps = physics, {}
for title, added in offers.items():
    offer = completed.replace(rates=rates, parameters=added)
    model, error = judged(offer, penalty=1e-6, seed=seed)
    kept = error < (1 - gain) * lowest
    steps[title] = {"RMSE (mV)": error, "Kept": "yes" if kept else "no"}
    if kept:
        completed, lowest = model, error

# %% tags=["hide-input"]
table(
    pd.DataFrame.from_dict(steps, orient="index").rename_axis("Offered"),
    "Validation error with each group added to those kept before it.",
    spec=".3f",
)

# %% [markdown]
# ## A linear rival
#
# The rival is a linear difference equation, also fitted to the free-run error. It works from sample
# to sample, so it needs no rule for the gaps. The validation part chooses its order.

# %%
orders = {
    n: rms((output_error(early, n)(late, WARMUP) - late["y"]).iloc[WARMUP:])
    for n in (2, 3, 4)
}
order = min(orders, key=orders.get)

# %% [markdown]
# ## The test
#
# We refit the three models to the whole training record. There are three official tests. The
# *multisine* is like the training signal. The *arrow* is noise that grows until it is larger than
# anything in training, and *inside* is the arrow before it gets that far. In each, the first 50
# readings set the state, and the rest are scored.

# %%
fits = {
    "Physics": fit(physics, train, tolerance=1e-4),
    "Physics completed": fit(completed, train, penalty=1e-6, tolerance=1e-4),
}
linear = output_error(train, order)
tests = {name: Test(part, "y", WARMUP) for name, part in parts.items()}
errors = {}
for name, test in tests.items():
    errors[name] = {"Linear": test.errors(linear(test.blind, WARMUP))} | {
        title: test.errors(result.predict(test.blind, warmup=WARMUP)["y"])
        for title, result in fits.items()
    }
scores = 1e3 * pd.DataFrame(errors).map(rms)

# %% tags=["hide-input"]
published = pd.DataFrame(
    [[6.96, 14.4, 6.58], [0.289, 0.334, 0.257], [0.23, 0.74, 0.23]],
    ["Published: linear", "Published: NL-LFR", "Published: DS3M"],
    scores.columns,
)
table(
    pd.concat([scores, published]).rename(columns=str.capitalize).rename_axis("Model"),
    "Free-run RMSE on the official tests, in mV.",
    spec=".3g",
)

# %% [markdown]
# The published rows are a linear state-space model (arXiv:2405.10779), a linear model with a net in
# a feedback loop (NL-LFR, arXiv:2503.14409) and a deep model (DS3M, arXiv:2611.25274). We took them
# from a third party's summary, and did not open the papers. Before the official split was set, 0.26 mV
# was published for the arrow.

# %% tags=["remove-input"]
ours = scores.loc["Physics completed"]
say(
    """The completed model has {constants} constants. It scores {multisine:.3f}, {arrow:.3f} and
    {inside:.3f} mV, where the lowest in the published rows are 0.23, 0.334 and 0.23. The linear rival
    is more than ten times worse on each test. It matches the published linear row, which shows that we
    cut and score the records as others do.""",
    constants=len(fits["Physics completed"].estimates) - 2,
    **ours,
    holds=(scores.loc["Linear"] > 10 * ours).all()
    and np.allclose(scores.loc["Linear"], published.iloc[0], rtol=0.01),
)

# %% tags=["hide-input"]
allow_drift(0.02, "the fits stop at a loose tolerance", absolute=1e-3)
fig, (size, error) = plots.subplots(2, sharex=True)
seconds = errors["arrow"]["Linear"].index // RATE + 0.5
swing = parts["arrow"]["y"].iloc[WARMUP:].abs().groupby(seconds).max()
size.plot(1e3 * swing, color=plots.BLACK)
size.axhline(
    1e3 * train["y"].abs().max(), color=plots.GREY, label="Largest in training"
)
size.set(ylabel="Largest swing (mV)")
size.legend()
for title, values in errors["arrow"].items():
    error.semilogy(1e3 * values.groupby(seconds).apply(rms), label=title)
error.set(xlabel="Time (s)", ylabel="RMSE (mV)")
error.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
figure(
    fig,
    "The arrow test, second by second: the size of the output, and each model's error.",
    alt="The swing grows past the largest in training. The linear model's error grows to tens "
    "of millivolts, while the two physical models stay far lower.",
)

# %% tags=["remove-input"]
say(
    """**How often the tests were scored.** This page scored each test {looks} times, once for each
    model. We scored them in one round, and changed no model afterwards. Before that, a prototype had
    scored at least three variants of (E1) on them, so we knew that a smooth input and a varying damping help.""",
    looks=tests["arrow"].count,
    holds=len({test.count for test in tests.values()}) == 1,
)

# %% [markdown]
# ## For your own plant
#
# Ask of each input how it was made. Use `"held"` for a set point that a computer writes, `"linear"`
# for something that drifts, such as the weather, and `"smooth"` for a filtered signal with few
# samples to a cycle. If you do not know, fit each and compare them on rows that you have held out.
