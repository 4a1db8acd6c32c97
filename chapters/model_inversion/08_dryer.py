# %% [markdown]
# # Does it work on measured data?
#
# The book's dryer data are 71 **measured** batches from an industrial dryer (García-Muñoz, McMaster
# University, 2004). A jacket heats a wet cake, and the solvent that leaves is collected in a tank.
# The file gives no units.
#
# We treat each batch as a survey. The tank fills steadily at first, and slows as the cake dries:
#
# $$
# \text{level}(t) = \text{total} \times \tanh\frac{\text{rate} \times t}{\text{total}} . \tag{E1}
# $$
#
# Can the first few samples of a batch tell us the `rate` and the `total` in (E1)? We complete the
# curve, and then forecast batches that it has not seen, beside three plain rivals.

# %% tags=["parameters"]
seed = 0  # fixes the folds and the resampling
runs = 10  # shuffles of the batches into five folds
window = 10  # samples that give the conditions

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/08_dryer", globals())

# %% tags=["hide-input"]
import warnings
from functools import partial

import numpy as np
import pandas as pd
from _study import with_constant

from gblib.book.page import compare, figure, record, say, table
from gblib.datasets import dryer
from gblib.inversion import (
    Curve,
    InversionWarning,
    Surveys,
    complete,
    ridge,
    stability,
    validate,
)
from gblib.plots import BLACK, BLUE, GREY, ORANGE, subplots
from gblib.sweep import seeds

# %% [markdown]
# ## Batches as surveys
#
# We keep the heating phase, from the first to the last sample with the jacket above 70. The
# conditions are seven signals averaged over its first samples, and the tank's rise in that time. We
# fit and score only every third sample **after** that window, so that we score forecasts. We
# discard no batch.

# %%
signals = ["AgitatorPower", "AgitatorSpeed", "DryerPressure", "DifferentialPressure"]
signals += ["JacketTemperature", "JacketTemperatureSP", "DryerTemp"]


def heating_phase(batch):
    hot = np.flatnonzero(batch["JacketTemperature"] > 70)
    phase = batch.iloc[hot[0] : hot[-1] + 1]
    rise = phase - phase.iloc[0]
    points = {"time": rise["ClockTime"], "level": rise["CollectorTankLevel"]}
    early = dict(phase[signals][:window].mean())
    early["EarlyRise"] = points["level"].iloc[window - 1]
    return pd.DataFrame({"batch": phase["batch_id"], **points, **early})[window::3]


points = pd.concat(heating_phase(batch) for _, batch in dryer().groupby("batch_id"))
batches = Surveys.from_table(points, survey="batch", x="time", y="level")

drying = Curve(lambda t, total, rate: total * np.tanh(rate * t / total))
start = {"total": 60, "rate": 1}
links = dict.fromkeys(start, "log")
constant = complete(drying, batches, start, links=links, criterion=None)
print(validate(constant, batches))

# %% [markdown]
# That is the test of the residuals, for a curve with constant parameters. A batch strays from the
# curve as a whole, so we complete the model [allowing for scatter](07_stability.ipynb).

# %%
result = complete(drying, batches, start, links=links, scatter=True)

# %% tags=["hide-input"]
options = {"links": links, "scatter": True, "resamples": 20, "seed": seed}
shares = stability(drying, batches, start, **options).unstack()
shown = result.table.assign(halves=shares)
shown.columns = ["Estimate", "Standard error", "Chosen in halves"]
table(
    shown.rename(index={"1": "constant"}).rename_axis(["Logarithm of", "Term"]),
    "The completed model on all batches, and how often half of the batches choose each term.",
    spec={"Estimate": ".3g", "Standard error": ".2g", "Chosen in halves": ".0%"},
)

# %% tags=["remove-input"]
say(
    """
    It keeps {terms} of the {candidates} candidates, where plain selection keeps
    {plain_terms}. That the early rise foretells the rate is no surprise. That a
    harder-working agitator foretells more solvent would fit a larger cake. But most
    halves agree on only {stable} of the terms, so treat the rest as suggestions.
    """,
    terms=len(result.labels) - len(start),
    candidates=len(shares),
    plain_terms=len(complete(drying, batches, start, links=links).labels) - len(start),
    stable=int((shares > 0.5).sum()),
    holds="EarlyRise" in result.selected["rate"]
    and "AgitatorPower" in result.selected["total"],
)

# %% [markdown]
# ## Held-out batches
#
# We split the batches into five folds. Each fold is forecast by a model whose terms and coefficients
# come from the other four. The batches are numbered, so we also make a forward split: we fit the
# first two thirds and forecast the last third.
#
# Constant parameters are one rival. Another repeats the previous batch. The third is a ridge
# regression with no curve in it: a cubic in time, each of whose coefficients is linear in the same
# conditions. Its penalty is chosen on whole batches of its training part.

# %%
models = {
    "Constant parameters": {"criterion": None},
    "Plain selection": {},
    "Allowing for scatter": {"scatter": True},
}


def completion(train, test, curve=drying, start=start, **options):
    links = dict.fromkeys(start, "log")
    fitted = complete(curve, batches.take(train), start, links=links, **options)
    return fitted.residuals(batches.take(test))


def previous_batch(train, test):
    t, level = batches.feeds, batches.products
    before = [k - 1 if k else train[0] for k in test]
    return [
        level[k] - np.interp(t[k], t[j], level[j])
        for k, j in zip(test, before, strict=True)
    ]


def ridge_regression(train, test):
    known = batches.conditions.to_numpy()
    z = with_constant((known - known[train].mean(0)) / known[train].std(0))
    X = [
        np.kron(own, np.vander(t / 50, 4))
        for own, t in zip(z, batches.feeds, strict=True)
    ]
    fold = np.concatenate([np.full(len(X[k]), n % 5) for n, k in enumerate(train)])
    rows, levels = (
        np.concatenate([a[k] for k in train]) for a in (X, batches.products)
    )

    def fitted(keep, penalty):
        return ridge(rows[keep], levels[keep], penalty)

    def inner_error(penalty):
        left = [
            (levels - rows @ fitted(fold != n, penalty))[fold == n] for n in range(5)
        ]
        return np.mean(np.concatenate(left) ** 2)

    beta = fitted(fold >= 0, min([0.3, 1, 3, 10, 30], key=inner_error))
    return [batches.products[k] - X[k] @ beta for k in test]


methods = {name: partial(completion, **options) for name, options in models.items()}
methods |= {"Previous batch": previous_batch, "Ridge regression": ridge_regression}
everything = np.arange(len(batches))


def held_out_errors(run, method):
    """Return each batch's residuals from the model that did not see it."""
    folds, errors = np.random.default_rng(run).permutation(len(batches)) % 5, {}
    for test in (everything[folds == fold] for fold in range(5)):
        residuals = method(np.setdiff1d(everything, test), test)
        errors.update(zip(test, residuals, strict=True))
    return [errors[k] for k in everything]


shuffles = seeds(seed, runs)
errors = {n: [held_out_errors(run, m) for run in shuffles] for n, m in methods.items()}
early, late = np.split(everything, [2 * len(batches) // 3])
forward = {name: [method(early, late)] for name, method in methods.items()}

# %% [markdown]
# The shuffles are not independent evidence, since they all use the same batches. So we average each
# batch's squared errors over the shuffles. To see how much of a difference could be luck, we then
# draw whole batches at random, with replacement, and work out the difference again.


# %%
def rmse(shuffled, chosen=slice(None)):
    """The error over all points of the chosen batches. Rows of choices give one each."""
    squares = np.mean([[own @ own for own in errors] for errors in shuffled], axis=0)
    points = np.array([len(own) for own in shuffled[0]])
    return np.sqrt(squares[chosen].sum(axis=-1) / points[chosen].sum(axis=-1))


def gains(errors):
    """For each method: how far its error lies above ours, with a 95% interval."""
    ours, count = errors["Allowing for scatter"], len(errors["Plain selection"][0])
    draws = np.random.default_rng(seed).integers(count, size=(2000, count))
    return {
        name: [
            rmse(own) - rmse(ours),
            *np.percentile(rmse(own, draws) - rmse(ours, draws), [2.5, 97.5]),
        ]
        for name, own in errors.items()
    }


# %% tags=["hide-input"]
def median_batch(shuffled):
    each = [[np.mean(own**2) for own in errors] for errors in shuffled]
    return np.median(np.sqrt(np.mean(each, axis=0)))


def scores(errors):
    rows = {
        name: {
            "Median batch": median_batch(errors[name]),
            "All points": rmse(errors[name]),
            "Above ours, over all points": f"{gap:.1f} ({low:.1f} to {high:.1f})".replace(
                "-", "−"
            ),
        }
        for name, (gap, low, high) in gains(errors).items()
    }
    rows["Allowing for scatter"]["Above ours, over all points"] = None
    return pd.DataFrame(rows).T


table(
    scores(errors),
    "Held-out RMSE of the tank level, in five folds. The last column compares each "
    "method with the completion that allows for scatter. An interval that includes zero "
    "means that the difference may be luck.",
    spec=".1f",
)
table(scores(forward), "The same for the last third of the batches.", spec=".1f")
gain, low, high = gains(errors)["Constant parameters"]
record("own.dryer", low > 0 and gains(forward)["Constant parameters"][1] > 0)
compare()

fig, (top, ax) = subplots(2, height=6.2)
for time, level in zip(batches.feeds, batches.products, strict=True):
    lines = top.plot(time, level, "-", color=GREY, lw=0.6)
lines[0].set_label("measured batches")
time = np.arange(0, 140)
top.plot(
    time,
    constant.predict(time, {}),
    "--",
    color=ORANGE,
    lw=2.5,
    label="constant parameters",
)
top.set(xlabel="Time since heating began (samples)", ylabel="Rise in tank level")
top.legend(loc="lower right")
before, after = (
    [np.sqrt(np.mean(own**2)) for own in errors[name][0]]
    for name in ("Constant parameters", "Allowing for scatter")
)
ax.loglog(before, after, "o", color=BLUE, alpha=0.8)
ax.axline((1, 1), (10, 10), color=BLACK, lw=1, ls="-")
ax.set(xlabel="Held-out RMSE, constant parameters", ylabel="Held-out RMSE, completed")
for axis in (ax.xaxis, ax.yaxis):
    axis.set_ticks([1, 3, 10, 30], [1, 3, 10, 30])
ax.minorticks_off()
figure(
    fig,
    "The measured batches, and each one's error in the first shuffle. Below the line, the "
    "completed model is better.",
    alt="Tank levels rise and flatten, with a wide spread between batches. The completed model "
    "lowers most of the large errors, and raises some of the small ones.",
)

# %% [markdown]
# ## What came out

# %% tags=["remove-input"]
best = min(errors, key=lambda name: rmse(errors[name]))
say(
    """
    On the median batch, completion lowers the error from {fixed_median:.1f} to
    {allowing_median:.1f}. Over all points, where a few odd batches weigh heavily, the
    gain is {gain:.1f}, with an interval from {low:.1f} to {high:.1f}. That interval
    includes zero, so these batches do not establish the gain.
    """,
    fixed_median=median_batch(errors["Constant parameters"]),
    allowing_median=median_batch(errors["Allowing for scatter"]),
    gain=gain,
    low=low,
    high=high,
    holds=low < 0 < high
    and median_batch(errors["Allowing for scatter"])
    < median_batch(errors["Constant parameters"]),
)
say(
    """
    The lowest error over all points belongs to "{best}" in the five folds, and to
    "{best_forward}" in the forward split.
    """,
    best=best,
    best_forward=min(forward, key=lambda name: rmse(forward[name])),
)

# %% [markdown]
# ## What we tried first
#
# This was our third design. We began without the early rise, and with Page's three-parameter curve,
# $\text{total} \times (1 - e^{-(t/\tau)^n})$, with a time constant $\tau$ and a shape $n$. We changed both after seeing held-out errors on these
# same batches, so the scores above are somewhat optimistic.

# %% tags=["hide-input"]
page = Curve(lambda t, total, tau, n: -total * np.expm1(-((t / tau) ** n)))
blind = {"scatter": True, "forbid": dict.fromkeys(start, "EarlyRise")}
page_start = {"total": 60, "tau": 30, "n": 1}
page_options = {
    "curve": page,
    "start": page_start,
    "forbid": dict.fromkeys(page_start, "EarlyRise"),
}
with warnings.catch_warnings(record=True) as troubles:
    warnings.simplefilter("always", InversionWarning)
    designs = {
        "Constant parameters": errors["Constant parameters"][0],
        "1. Page's curve, seven signals": held_out_errors(
            shuffles[0], partial(completion, **blind | page_options)
        ),
        "2. Our curve, seven signals": held_out_errors(
            shuffles[0], partial(completion, **blind)
        ),
        "3. Our curve, with the early rise": errors["Allowing for scatter"][0],
    }
table(
    pd.DataFrame(
        [(median_batch([own]), rmse([own])) for own in designs.values()],
        list(designs),
        ["Median batch", "All points"],
    ),
    "Held-out RMSE in the first shuffle, allowing for scatter. Warnings of an unsettled or "
    f"undetermined fit in the first two designs: {len(troubles)}.",
    spec=".1f",
)

# %% [markdown]
# Inversion can only find what the recorded conditions know. A difference between batches that is
# not in those conditions stays in the error.
