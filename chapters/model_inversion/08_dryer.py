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
# \text{level}(t) = \text{total} \times \tanh\frac{\text{rate} \times t}{\text{total}} .
# $$
#
# Can the first few samples of a batch tell us its `rate` and `total`?

# %% tags=["parameters"]
seed = 0  # fixes the folds and the resampling
runs = 10  # shuffles of the batches into five folds
window = 10  # samples that give the conditions

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/08_dryer", globals())

# %% tags=["hide-input"]
import warnings

import numpy as np
import pandas as pd
from _study import spread

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.datasets import dryer
from gblib.inversion import (
    Curve,
    InversionWarning,
    Surveys,
    complete,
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
# So constant parameters leave something that the conditions can predict. A batch strays from the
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
)

# %% [markdown]
# ## Held-out batches
#
# We split the batches into five folds. Each fold is forecast by a model whose terms and coefficients
# come from the other four.

# %%
models = {
    "Constant parameters": {"criterion": None},
    "Plain selection": {},
    "Allowing for scatter": {"scatter": True},
}


def held_out_errors(run, curve=drying, start=start, **options):
    """Return each batch's residuals from the model that did not see it."""
    folds = np.random.default_rng(run).permutation(len(batches)) % 5
    links, errors = dict.fromkeys(start, "log"), {}
    for held in (folds == fold for fold in range(5)):
        fitted = complete(curve, batches.take(~held), start, links=links, **options)
        residuals = fitted.residuals(batches.take(held))
        errors.update(zip(np.flatnonzero(held), residuals, strict=True))
    return [errors[k] for k in range(len(batches))]


def score(errors):
    each = [np.sqrt(np.mean(own**2)) for own in errors]
    overall = np.sqrt(np.mean(np.concatenate(errors) ** 2))
    return {"Median batch": np.median(each), "All points": overall, "Worst": max(each)}


shuffles = seeds(seed, runs)
errors = {n: [held_out_errors(run, **models[n]) for run in shuffles] for n in models}
scores = {name: pd.DataFrame(map(score, own)) for name, own in errors.items()}
fixed, plain, allowing = scores.values()
record("own.dryer", (allowing < fixed)[["Median batch", "All points"]].all(axis=1))

# %% tags=["hide-input"]
table(
    pd.DataFrame(
        {name: own.apply(spread, spec=".1f") for name, own in scores.items()}
    ).T,
    f"Held-out RMSE of the tank level: median and spread over {runs} shuffles of the same batches.",
)
compare()
for key, own in zip(("fixed", "plain", "allowing"), scores.values(), strict=True):
    glue(f"{key}_median", own["Median batch"].median(), ".1f")
    glue(f"{key}_all", own["All points"].median(), ".1f")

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
# ## A modest gain

# %% tags=["remove-input"]
say(
    """
    On the median batch, completion lowers the error from {fixed_median} to
    {allowing_median}. Over all points, where a few odd batches weigh heavily, it goes
    from {fixed_all} to {allowing_all}.

    Plain selection scores {plain_median} on the median batch and {plain_all} over all
    points. Its many terms serve ordinary batches, and extrapolate badly to the odd
    ones. Over all points, allowing for scatter beats it in {wins} of the {runs}
    shuffles. Neither is better on every count.
    """,
    wins=int((allowing["All points"] < plain["All points"]).sum()),
    runs=runs,
)

# %% [markdown]
# ## What we tried first
#
# This was our third design. We began without the early rise, and with Page's three-parameter curve,
# $\text{total} \times (1 - e^{-(t/\tau)^n})$. We changed both after seeing held-out errors on these
# same batches, so the scores above are somewhat optimistic, and our claim is marked calibrated.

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
            shuffles[0], **blind | page_options
        ),
        "2. Our curve, seven signals": held_out_errors(shuffles[0], **blind),
        "3. Our curve, with the early rise": errors["Allowing for scatter"][0],
    }
table(
    pd.DataFrame({name: score(own) for name, own in designs.items()}).T,
    "Held-out RMSE in the first shuffle, allowing for scatter. Warnings of an unsettled or "
    f"undetermined fit in the first two designs: {len(troubles)}.",
    spec=".1f",
)

# %% [markdown]
# Inversion can only find what the recorded conditions know. Here much of the difference between
# batches is not in them.
