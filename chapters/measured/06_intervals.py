# %% [markdown]
# # Do the 95% intervals hold the truth 95 times in 100?
#
# On a real plant nobody knows the true constants, so nobody can check an interval. This page
# therefore uses **simulated** data, and needs no download. We make many records from a known plant,
# fit each, and count how often the interval holds the value that we put in.

# %% tags=["parameters"]
seed = 0
runs = 200  # records of each kind
rows = 400  # readings in each record

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("measured/06_intervals", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from scipy import signal

from gblib import plots
from gblib.book.page import allow_drift, figure, say, table
from gblib.dynamics import Model, Parameter, fit
from gblib.sweep import seeds

# %% [markdown]
# The plant is a tank with feed $u$ and level $y$, read once a second:
#
# $$
# \dot y = b\,u - a\,y , \tag{E1}
# $$
#
# with $a = 0.2$ and $b = 1$. The sensor's noise is 0.2. In a *calm* record that is all. In a
# *disturbed* record the level itself also gets random pushes, of 0.3 per √s. We step (E1) by its
# exact solution, so the data owe nothing to the library.

# %%
A, KEEP = 0.2, np.exp(-0.2)


def record(case, push):
    rng = np.random.default_rng(case)
    u = rng.normal(size=rows).repeat(10)[:rows]
    pushes = rng.normal(0, push * np.sqrt((1 - KEEP**2) / (2 * A)), rows)
    level = signal.lfilter([0, 1], [1, -KEEP], (1 - KEEP) / A * u + pushes)
    return pd.DataFrame({"u": u, "y": level + rng.normal(0, 0.2, rows)})


tank = Model(
    lambda x, u, p: p["b"] * u - p["a"] * x,
    states=["y"],
    inputs=["u"],
    parameters={"a": Parameter(0.3, lower=0), "b": Parameter(0.7)},
    initial=[0.0],
)

# %% [markdown]
# We compare three fits. The plain one takes its residuals to be independent. With `correlated=True`
# the estimates are the same, but their errors allow for the correlation that the residuals show. With
# `process_noise=True` the pushes are a part of the model. Each interval is the estimate of $a$, give
# or take two standard errors.

# %%
WAYS = {
    "Calm, plain fit": (0.0, {}),
    "Disturbed, plain fit": (0.3, {}),
    "Disturbed, correlated": (0.3, {"correlated": True}),
    "Disturbed, process noise": (0.3, {"process_noise": True}),
}


def interval(data, **options):
    estimate, error = fit(tank, data, tolerance=1e-6, **options).estimates.iloc[0, :2]
    return {
        "estimate": estimate,
        "low": estimate - 2 * error,
        "high": estimate + 2 * error,
    }


found = {
    title: pd.DataFrame(
        interval(record(case, push), **options) for case in seeds(seed, runs)
    )
    for title, (push, options) in WAYS.items()
}
holds = {title: (f["low"] <= A) & (f["high"] >= A) for title, f in found.items()}
covered = pd.Series({title: inside.mean() for title, inside in holds.items()})

# %% tags=["hide-input"]
fig, axes = plots.subplots(3, sharex=True, sharey=True, height=6)
for ax, title in zip(axes, list(WAYS)[1:], strict=True):
    some, inside = found[title].iloc[:40], holds[title].to_numpy()[:40]
    number = np.arange(1, len(some) + 1)
    ax.vlines(
        number, some["low"], some["high"], np.where(inside, plots.BLUE, plots.RED)
    )
    ax.plot(number[~inside], some["estimate"][~inside], "x", ls="none", color=plots.RED)
    ax.axhline(A, color=plots.BLACK, linewidth=0.8)
    ax.set(title=title, ylabel="a (1/s)")
axes[-1].set(xlabel="Record")
figure(
    fig,
    "The first intervals from disturbed records. A cross marks one that misses the truth.",
    alt="The plain fit's intervals are short, and many miss the true value. The other two "
    "kinds are longer, and few miss.",
)

# %% tags=["hide-input"]
allow_drift(0.02, "an interval that ends at the truth may fall on either side")
widths = {title: (f["high"] - f["low"]).median() for title, f in found.items()}
table(
    pd.DataFrame({"Holds the truth": covered, "Width": widths}).rename_axis(
        "Record and fit"
    ),
    "The share of 95% intervals that hold the true a, and their median width in 1/s.",
    spec={"Holds the truth": ".1%", "Width": ".4f"},
)

# %% tags=["remove-input"]
chance = 2 * np.sqrt(0.95 * 0.05 / runs)
calm, plain, widened, filtered = covered
say(
    """With {runs} records, chance alone moves a share by up to {chance:.0%}. The plain fit is honest on
    calm records, at {calm:.0%}, but on disturbed ones it holds the truth only {plain:.0%} of the time.
    Allowing for the correlation restores {widened:.0%}, and modelling the noise {filtered:.0%}.""",
    runs=runs,
    chance=chance,
    calm=calm,
    plain=plain,
    widened=widened,
    filtered=filtered,
    holds=plain < 0.85
    and all(abs(x - 0.95) < 1.5 * chance for x in (calm, widened, filtered)),
)

# %% [markdown]
# The [benchmarks](../../docs/benchmarks.md) make the same count for profile intervals, which cost
# more. There the allowance for correlation falls a few points short. A plain fit tests its own residuals, and its summary warns you when they are correlated. Both
# remedies still assume that the equations are right. If they are wrong, no interval is safe, as the
# [building's band](05_building.ipynb) shows.
