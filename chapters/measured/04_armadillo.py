# %% [markdown]
# # The Armadillo box: what if the plant is disturbed?
#
# The Armadillo is a small test building. Its heating power, its indoor and outdoor temperatures and
# the sunshine were **measured** every half hour for five days, and published with the pySIP project.
#
# So far we have blamed every miss on the sensor: the plant follows the equations exactly, and only
# the readings are noisy. A building is not like that. A gust or a cloud changes its true temperature,
# and the effect lasts for hours. This page gives such *process noise* a place in the model.

# %% tags=["parameters"]
seed = 0  # fixes the net's starting weights
training_rows = 168  # half-hours that choose and fit the models; the rest are the test
hours = 6  # how far ahead the test looks

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("measured/04_armadillo", globals())

# %% tags=["hide-input"]
import pandas as pd
from _rivals import arx_forecasts
from _study import Test, load, rms

from gblib import plots
from gblib.book.page import allow_drift, figure, say, table
from gblib.dynamics import Model, Net, Parameter, fit

data = load("armadillo")["all"]
hour = data.index / 3600

# %% tags=["hide-input"]
fig, (heat, air) = plots.subplots(2, sharex=True, height=4.2)
heat.plot(hour, data["P_hea"] / 1000, color=plots.BLACK)
heat.set(ylabel="Heating (kW)")
air.plot(hour, data["T_int"], label="Indoors")
air.plot(hour, data["T_ext"], label="Outdoors")
air.set(xlabel="Time (h)", ylabel="Temperature (°C)")
air.legend(loc="upper left")
figure(
    fig,
    "The whole record.",
    alt="The heating is switched on and off. The indoor temperature rises and falls with it.",
)

# %% [markdown]
# ## The physics alone
#
# Heat $P$ enters the air at $T_i$, passes through a resistance $R_i$ to the wall at $T_w$, and through
# $R_o$ to the outside at $T_o$. The air and the wall have heat capacities $C_i$ and $C_w$:
#
# $$
# \begin{aligned}
# C_w \dot T_w &= \frac{T_i - T_w}{R_i} + \frac{T_o - T_w}{R_o}, \\
# C_i \dot T_i &= \frac{T_w - T_i}{R_i} + P .
# \end{aligned} \tag{E1}
# $$
#
# We first fit (E1) as on the earlier pages, to the error of a free run.


# %%
def rates(x, u, p):
    (wall, indoor), (outdoor, power, sun) = x, u
    to_air = (wall - indoor) / p["Ri"]
    gains = p.get("window", 0) * sun
    gains += p["net"](indoor - outdoor, power)[0] if "net" in p else 0
    return [
        ((outdoor - wall) / p["Ro"] - to_air) / p["Cw"],
        (to_air + power + gains) / p["Ci"],
    ]


building = Model(
    rates,
    states=["wall", "T_int"],
    inputs=["T_ext", "P_hea", "I_sol"],
    outputs=["T_int"],
    parameters={
        "Ro": Parameter(0.01, lower=0, unit="K/W"),
        "Ri": Parameter(0.001, lower=0, unit="K/W"),
        "Cw": Parameter(1e7, lower=0, unit="J/K"),
        "Ci": Parameter(1e6, lower=0, unit="J/K"),
    },
    initial={"wall": Parameter(25.0), "T_int": 26.701},
    initial_spread={"wall": 1.0, "T_int": 0.1},  # as in pySIP; only a filter uses it
    between="linear",
    substeps=4,
)
free = fit(building, data)

# %% [markdown]
# ## Letting the state wander
#
# Now add a random push to the wall's temperature. Over a time $\Delta t$ the pushes add up to a
# standard deviation of $\sigma_w \sqrt{\Delta t}$. Each reading also has its own noise, $\sigma_v$.
#
# The true state is then never known exactly, so a *Kalman filter* carries a best guess and its
# variance. Between readings the guess follows (E1), and its variance grows. At each reading the guess
# moves part of the way towards what was read. The surprise $e_k$, the reading less its prediction,
# is called the *innovation*, and the filter knows what variance $S_k$ it should have. The negative
# log-likelihood of the whole record is then
#
# $$
# L = \frac12 \sum_k \left( \frac{e_k^2}{S_k} + \ln 2\pi S_k \right) . \tag{E2}
# $$
#
# The first term punishes surprises, and the second punishes a model that avoids them by being vague.
# One option makes `fit` minimise (E2), over the constants and both noise levels.

# %%
noisy = fit(building, data, process_noise=["wall"])
held = fit(building.replace(between="held"), data, process_noise=["wall"])

# %% tags=["hide-input"]
allow_drift(0.02, "residuals pass through zero", absolute=1e-3)
fig, axes = plots.subplots(2, sharex=True, sharey=True, height=4.4)
for ax, result, title in zip(
    axes, (free, noisy), ("Errors of the free run", "Innovations"), strict=True
):
    ax.plot(hour, result.residuals()[0]["T_int"], ".", markersize=4, ls="none")
    ax.axhline(0, color=plots.BLACK, linewidth=0.8)
    ax.set(title=title, ylabel="Residual (K)")
axes[1].set(xlabel="Time (h)")
figure(
    fig,
    "What each fit leaves unexplained.",
    alt="The free run's errors swing slowly. The innovations are far smaller, and scatter "
    "about zero apart from a few spikes.",
)

# %% tags=["remove-input"]
correlation = [f.whiteness().loc["T_int", "lag-1 correlation"] for f in (free, noisy)]
say(
    """Neighbouring errors of the free run have a correlation of {free:.2f}, so its {count} readings
    hold far less evidence than its standard errors assume. For the innovations it is {noisy:.2f}, and
    the Ljung–Box test finds them {white}.""",
    free=correlation[0],
    noisy=correlation[1],
    count=len(data),
    white="white" if noisy.whiteness()["white"].all() else "not yet white",
    holds=correlation[0] > 0.8,
)

# %% [markdown]
# ## A check against two other filters
#
# This record has no official test. It has a known answer instead: pySIP's own test holds $L$ at
# −328.975, at its estimate under weak priors. An independent exact filter, with no priors, reaches
# −328.994 at the reference values below.
#
# Beside each estimate is its *profile interval*. It holds the values at which, with all the other
# unknowns refitted, $L$ rises by less than chance would allow 95 times in 100.

# %%
reference = pd.Series(
    {"Ro": 0.01759, "Ri": 0.001985, "Cw": 1.465e7, "Ci": 1.637e6}
    | {
        "process_noise(wall)": 0.001777,
        "reading_noise(T_int)": 0.03434,
        "wall(0)": 26.59,
    }
)
intervals = noisy.intervals(list(reference.index))
mismatch = (intervals["estimate"] / reference - 1).abs().max()

# %% tags=["hide-input"]
shown = intervals.rename(columns=str.capitalize)
shown.insert(0, "Reference", reference)
shown.index = [
    "Ro (K/W)",
    "Ri (K/W)",
    "Cw (J/K)",
    "Ci (J/K)",
    "σw (K/√s)",
    "σv (K)",
    "First Tw (°C)",
]
table(
    shown.rename_axis("Unknown"),
    "Our estimates, with 95% profile intervals.",
    spec=".4g",
)

# %% tags=["remove-input"]
say(
    """We reach $L$ = {nll:.3f}, and every estimate is within 0.1% of the reference. With the inputs
    held between samples, $L$ gets no lower than {held:.1f}.""",
    nll=-noisy.log_likelihood,
    held=-held.log_likelihood,
    holds=mismatch < 1e-3,
)

# %% tags=["remove-input"]
width = intervals.loc["Ro", "high"] - intervals.loc["Ro", "low"]
claimed = 2 * 1.96 * free.estimates.loc["Ro", "standard error"]
say(
    """The free run's 95% interval for the outer resistance is {ratio:.1f} times narrower than this
    one. It is not more exact. It has counted the same slow error over and over.""",
    ratio=width / claimed,
    holds=width > 1.5 * claimed,
)

# %% [markdown]
# ## The physics completed
#
# Equation (E1) leaves out the sun. It also assumes that every flow of heat is linear. We try a window
# that lets sunshine in, and a net for any other gain. To keep some rows for a test of our own, we fit
# these to the first three and a half days.
#
# The linear rival regresses each reading on earlier readings and inputs.
#
# A model with more unknowns always fits better. Akaike's criterion, *AIC*, is $2L$ plus two for each
# unknown. The charge allows for the chance patterns that an unknown fits in these rows and will not
# meet in new ones. The lowest wins.

# %%
train = data.iloc[:training_rows]
net = Net(2, 2, ranges=[(5, 25), (0, 2000)], scale=100.0)
offers = {
    "Physics": {},
    "With a window": {"window": Parameter(0.1, unit="m²")},
    "With a net": {"net": net},
}
fits = {
    title: fit(
        building.replace(rates=rates, parameters=added),
        train,
        process_noise=["wall"],
        penalty=1.0,
        seed=seed,
        tolerance=1e-6,
    )
    for title, added in offers.items()
}
aic = pd.Series({title: result.aic for title, result in fits.items()})
completion = aic.iloc[1:].idxmin()

# The last training day chooses how far back the linear rival looks.
steps, inputs = 2 * hours, list(building.inputs)
orders = {}
for n in (1, 2, 3, 4):
    ahead = arx_forecasts(train, "T_int", inputs, training_rows - 48, n, steps)[-1]
    orders[n] = rms((ahead - train["T_int"]).iloc[-48:])
order = min(orders, key=orders.get)

# %% tags=["hide-input"]
free_aic = pd.Series({"Physics, no process noise": fit(building, train).aic})
table(
    pd.concat([free_aic, aic]).rename("AIC").rename_axis("Model"),
    "Akaike's criterion on the training rows.",
    spec=".1f",
)

# %% tags=["remove-input"]
say(
    """The better completion is the one **{completion}**. It lowers the AIC by {gain:.1f}. A difference
    of under about four is weak evidence.""",
    completion=completion.lower(),
    gain=aic["Physics"] - aic[completion],
    holds=aic[completion] < aic["Physics"],
    otherwise="""Neither completion lowers the AIC, so we would keep the plain physics. The better of
    the two, the one {completion}, goes to the test all the same.""",
)

# %% [markdown]
# ## The test
#
# `Fit.forecast` predicts each row from the readings up to a given number of rows before it. The
# heating and the weather are taken as known.

# %%
later = data.iloc[training_rows:]
test = Test(later, "T_int", 0)
physical, completed = (
    fits[t].forecast(later, steps, band=0.95) for t in ("Physics", completion)
)
forecasts = {
    "Linear": arx_forecasts(data, "T_int", inputs, training_rows, order, steps)[-1][
        training_rows:
    ],
    "Physics": physical["T_int"],
    "Physics completed": completed["T_int"],
}
scores = pd.Series({title: rms(test.errors(f)) for title, f in forecasts.items()})

# %% tags=["hide-input"]
table(
    scores.rename("RMSE (K)").rename_axis("Model"),
    f"Error {hours} hours ahead, on the rows that were held out.",
    spec=".2f",
)
fig, ax = plots.subplots()
when = hour[training_rows:]
ax.fill_between(when, physical["T_int_low"], physical["T_int_high"], alpha=0.2, lw=0)
ax.plot(when, physical["T_int"], label="Forecast")
ax.plot(when, later["T_int"], ".", ls="none", color=plots.BLACK, label="Measured")
ax.set(xlabel="Time (h)", ylabel="Indoors (°C)")
ax.legend()
figure(
    fig,
    f"The plain physics, {hours} hours ahead, with its 95% band.",
    alt="The forecast and its band run beside the readings as the building cools.",
)

# %% tags=["remove-input"]
say(
    """The lowest error is that of the model called *{winner}*. The test is only {length:.0f} hours
    long, which is a handful of independent forecasts, so it cannot settle a close race.

**How often the test was scored.** This page scored it {looks} times, once for each model, in one
    round. The check against the reference fits (E1) to every row, these included. The completions and
    the rival were chosen on the training rows alone.""",
    winner=scores.idxmin(),
    length=len(later) / 2,
    looks=test.count,
)
