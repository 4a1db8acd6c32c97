# %% [markdown]
# # Does it help on a real building?
#
# So far we wrote the truth ourselves. These data are **measured**: 33 winter days of hourly
# readings from a heated building, from the darkgreybox package. The task is to predict the indoor
# temperature from the heating power, the outdoor temperature and the clock.
#
# We train on the first 22 days. Each model then runs freely through the whole record, and is scored
# on the last 11. The file states no units; we take the temperatures to be in °C.

# %% tags=["parameters"]
seed = 0  # fixes the nets' starting weights
runs = 20  # seeds for each model that has a net
days = 22  # days of training; the last six of them choose the weight decay
hidden = 3  # neurons
penalties = [0.1, 0.3, 1.0, 3.0, 10.0]  # weight decays to choose from

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/11_building", globals())

# %%
from functools import partial

import jax.numpy as jnp
import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from _ladder import trained

from gblib import datasets, plots
from gblib.book.page import compare, figure, glue, record, say, table
from gblib.dynamics import Model, Net, Parameter, fit
from gblib.sweep import seeds, sweep, tuning_seeds

data = datasets.building()
angle = 2 * np.pi * data.index.hour / 24
data = data.assign(sin=np.sin(angle), cos=np.cos(angle))
split = 24 * days
train = data[:split]

# %% [markdown]
# ## The physics
#
# Heat passes from the radiators to the air, from the air to the walls, and from the walls to the
# outside. With $q$ the power that has reached the room, $P$ the power supplied, and $T_i$, $T_w$
# and $T_a$ the indoor, wall and outdoor temperatures:
#
# $$
# \begin{aligned}
# \dot q &= (P - q)/\tau_q, \\
# \dot T_i &= a\,q + (T_w - T_i)/\tau_i + b + g, \\
# \dot T_w &= (T_i - T_w)/\tau_w + (T_a - T_w)/\tau_a .
# \end{aligned} \tag{E1}
# $$
#
# A dot marks a rate of change, each $\tau$ is a time constant, and $a$ turns power into warming.
# The constant $b$ stands for people, machines and sun. It is the doubtful term, so the
# semi-physical model adds a net $g$ of the heating, the indoor excess temperature and the hour.


# %%
def rates(x, u, p):
    (q, indoor, wall), (power, outdoor, sin, cos) = x, u
    g = p["g"](q, indoor - outdoor, sin, cos)[0] if "g" in p else 0
    return [
        (power - q) / p["tau_q"],
        p["a"] * q + (wall - indoor) / p["tau_i"] + p["b"] + g,
        (indoor - wall) / p["tau_w"] + (outdoor - wall) / p["tau_a"],
    ]


hours = {"tau_q": 2, "tau_i": 10, "tau_w": 40, "tau_a": 200}
physics = Model(
    rates,
    states=["q", "Ti", "Tw"],
    inputs=["Ph", "Ta", "sin", "cos"],
    outputs=["Ti"],
    parameters={name: Parameter(x, lower=0.5, unit="h") for name, x in hours.items()}
    | {"a": Parameter(0.005, lower=0), "b": Parameter(0.1, unit="K/h")},
    initial={"q": 0.0, "Tw": Parameter(18.0, unit="°C")},
    time_unit="h",
    scheme="euler",
    substeps=2,
)
physical = fit(physics, train)
physical

# %% [markdown]
# The standard errors above assume that the residuals are independent of each other. The plot tests
# that. If the model is too warm or too cold for days on end, those errors are too hopeful.

# %% tags=["hide-input"]
fig = physical.plot_residuals()
fig.axes[0].xaxis.set_major_formatter(mdates.DateFormatter("%d %b"))
fig.axes[0].set(xlabel="Date", ylabel="Residual (K)")
figure(
    fig,
    "The physical model's training residuals, and their autocorrelation. "
    "Independent residuals would stay inside the band.",
    alt="The residuals wander slowly. Their autocorrelation is far outside the band "
    "for white noise.",
)

# %% [markdown]
# ## Two models with a net
#
# The semi-physical model starts from the fitted physics. The black box has two states and a net of
# everything, with a leak on each state to keep it stable.

# %%
clock = [(-1, 1), (-1, 1)]
gains = Net(4, hidden, ranges=[(0, 100), (5, 17), *clock], scale=0.1)
everything = [(14, 22), (-2, 2), (0, 100), (0, 14), *clock]


def unknown(x, u, p):
    return p["f"](*x, *u) - jnp.array([(x[0] - 18) / 20, x[1] / 5])


black_box = Model(
    unknown,
    ["Ti", "z"],
    physics.inputs,
    ["Ti"],
    {"f": Net(6, hidden, 2, ranges=everything, scale=0.5)},
    initial={"z": Parameter(0.0)},
    time_unit="h",
    scheme="euler",
)


def known(rows):
    return train.assign(Ti=train["Ti"][:rows])  # Later readings become NaN.


def forecast(kind, rows, penalty, seed):
    model = black_box
    if kind == "Semi-physical":
        model = fitted[rows].replace(rates=rates, parameters={"g": gains})
    result = trained(model, known(rows), penalty=penalty, seed=seed)
    return result.predict(data)["Ti"]


def rmse(predicted, start, stop=None):
    return np.sqrt(((predicted - data["Ti"])[start:stop] ** 2).mean())


# %% [markdown]
# Each gets its weight decay from the training days alone: fit on the early ones, and score on the
# last six. The trivial baseline is the *usual day*, the mean of each hour over the last week of
# training.

# %%
early = split - 6 * 24
fitted = {rows: fit(physics, known(rows)).model for rows in (early, split)}


def usual_day(last):
    means = train["Ti"][-24 * last :].groupby(lambda time: time.hour).mean()
    return pd.Series(means[data.index.hour].to_numpy(), data.index)


forecasts = {
    "Usual day": [usual_day(7)],
    "Physics": [physical.predict(data)["Ti"]],
}
chosen = {}
for kind in ("Semi-physical", "Black box"):
    tried = [
        [rmse(forecast(kind, early, x, case), early, split) for case in tuning_seeds(3)]
        for x in penalties
    ]
    chosen[kind] = penalties[np.argmin(np.median(tried, axis=1))]
    one_run = partial(forecast, kind, split, chosen[kind])
    forecasts[kind] = sweep(one_run, seeds(seed, runs))

errors = {kind: [rmse(f, split) for f in fs] for kind, fs in forecasts.items()}
worse = np.maximum(errors["Physics"], errors["Semi-physical"])
record("building.baseline", worse < errors["Usual day"])
compare()

# %% tags=["hide-input"]
summary = pd.DataFrame(
    {
        kind: {
            "Training": np.median([rmse(f, 0, split) for f in forecasts[kind]]),
            "Held out": np.median(values),
            "Best seed": min(values) if kind in chosen else np.nan,
            "Worst seed": max(values) if kind in chosen else np.nan,
            "Weight decay": chosen.get(kind, np.nan),
        }
        for kind, values in errors.items()
    }
).T.rename_axis("Model")
table(
    summary, "Free-run RMSE in K. For the nets it is the median over seeds.", spec=".2f"
)
for name, value in zip(
    ("usual", "physics", "grey", "black"), summary["Held out"], strict=True
):
    glue(name, value, ".2f")

band = physical.predict(data, band=0.95)[split:]
covered = data["Ti"][split:].between(band["Ti_low"], band["Ti_high"])
fig, (*axes, weather) = plots.subplots(4, sharex=True, height=7.4)
weather.plot(data["Ta"][split:], color=plots.BLACK, linewidth=1.2)
weather.axhspan(*train["Ta"].quantile([0.05, 0.95]), color=plots.GREY, alpha=0.2, lw=0)
weather.set(ylabel="Outdoor (°C)", title="Weather; 90% of training lay in the band")
for ax, kind in zip(axes, ["Physics", *chosen], strict=True):
    for curve in forecasts[kind]:
        ax.plot(curve[split:], "-", color=plots.BLUE, linewidth=0.8, alpha=0.7)
    ax.plot(
        data["Ti"][split:], "--", color=plots.BLACK, linewidth=1.2, label="Measured"
    )
    ax.set(ylabel="Indoor (°C)", title=kind, ylim=(15.5, 22.5))
axes[0].fill_between(
    band.index, band["Ti_low"], band["Ti_high"], alpha=0.2, linewidth=0
)
axes[0].legend(loc="lower left")
weather.xaxis.set_major_formatter(mdates.DateFormatter("%d %b"))
figure(
    fig,
    "The held-out days. The physics has its 95% band, and the nets a line for each seed. "
    "Compare each model with the dashed readings when the weather leaves its band.",
    alt="All models follow the indoor temperature for five days. After the weather turns "
    "cold, they predict too low.",
)

# %% tags=["remove-input"]
say(
    """
    The winner is the **{winner}**. The usual day scores {usual} K, the black box
    {black} K, the semi-physical model {grey} K and the physics {physics} K. The net
    improves the training fit, and hardly changes the forecast. The 95% band holds
    {covered:.0%} of the readings: it is too narrow, because the residuals
    are not independent.
    """,
    winner=summary["Held out"].idxmin().lower(),
    covered=covered.mean(),
    holds=summary["Training"]["Semi-physical"] < summary["Training"]["Physics"]
    and abs(summary["Held out"]["Semi-physical"] / errors["Physics"][0] - 1) < 0.2
    and covered.mean() < 0.9,
)

# %% [markdown]
# The seeds share one building and one winter, so they say nothing about luck in the weather. For that
# we resample whole held-out days, and compare each model's median forecast with the usual day.

# %% tags=["hide-input"]
daily = {
    kind: ((pd.concat(fs, axis=1).median(axis=1) - data["Ti"])[split:] ** 2)
    .groupby(np.arange(len(data) - split) // 24)
    .mean()
    .to_numpy()
    for kind, fs in forecasts.items()
}
count = len(daily["Usual day"])
picks = np.random.default_rng(seed).integers(count, size=(2000, count))
drawn = {kind: np.sqrt(x[picks].mean(axis=1)) for kind, x in daily.items()}
gaps = pd.DataFrame(drawn).sub(drawn["Usual day"], axis=0).drop(columns="Usual day")
table(
    gaps.quantile([0.05, 0.95]).set_axis(["From", "To"]).T.rename_axis("Model"),
    "A 90% interval for each model's RMSE less that of the usual day, in K. Above zero the "
    "usual day wins. Neighbouring days are alike, so the true intervals are wider.",
    spec=".2f",
)

# %% tags=["remove-input"]
say(
    "Every interval lies above zero, so the usual day does not owe its win to a single day.",
    holds=(gaps.quantile(0.05) > 0).all(),
    otherwise="Not every interval lies above zero, so the usual day's lead may be luck.",
)

# %% [markdown]
# The usual day has a setting too. We averaged it over a week, so we try other spans.

# %% tags=["hide-input"]
spans = pd.Series({last: rmse(usual_day(last), split) for last in (3, 7, 14, days)})
table(
    spans.rename("Held out").rename_axis("Days averaged"),
    "RMSE of the usual day in K, by the number of final training days that it averages.",
    spec=".2f",
)

# %% tags=["remove-input"]
say(
    """
    Our week is the luckiest of these spans. With half or twice as many days, the usual day
    still beats the physical and semi-physical models, but is about level with the black box.
    Averaged over all the training days, it loses to all three.
    """,
    holds=spans.idxmin() == 7
    and spans[[3, 14]].max() < summary["Held out"][["Physics", "Semi-physical"]].min()
    and np.allclose(spans[[3, 14]], summary["Held out"]["Black box"], rtol=0.15)
    and spans[days] > summary["Held out"].max(),
)

# %% [markdown]
# ## What went wrong?
#
# What follows was chosen after we saw the result, so it explains and does not test. We split
# the held-out period where the weather turns cold, and refit the physics to all
# 33 days to see which constants move.

# %%
cold = data.index.get_loc("2020-01-19 00:00")
mild = {kind: [rmse(f, split, cold) for f in fs] for kind, fs in forecasts.items()}
worse = np.maximum(mild["Physics"], mild["Semi-physical"])
record("building.mild", worse < mild["Usual day"])
hindsight = fit(physics, data)
compare("building.mild")

# %% tags=["hide-input"]
periods = {
    kind: [np.median(mild[kind]), np.median([rmse(f, cold) for f in fs])]
    for kind, fs in forecasts.items()
}
table(
    pd.DataFrame(periods, ["Before 19 January", "From then on"]).T.rename_axis("Model"),
    "Held-out RMSE in K, before the cold spell and after it begins.",
    spec=".2f",
)

# %% tags=["remove-input"]
ahead = pd.DataFrame(periods).lt(periods["Usual day"], axis=0).drop(columns="Usual day")
say(
    "All three models beat the usual day before the cold spell, and none does afterwards.",
    holds=ahead.iloc[0].all() and not ahead.iloc[1].any(),
)

# %% tags=["remove-input"]
say(
    r"""
    Training gave $\tau_a$ = {tau:.0f} ± {tau_error:.0f} h and $b$ = {b:.2f} K/h. With
    the cold spell included they become {tau_later:.0f} h and {b_later:.2f} K/h. In
    weather that varies little, a leaky building with much free heat looks like a tight
    one with little. The fit chose the leaky one, and so it expects the cold to bite far
    harder than it does. A net trained on the same days cannot know better.
    """,
    tau=physical.parameters["tau_a"],
    tau_error=physical.estimates.loc["tau_a", "standard error"],
    b=physical.parameters["b"],
    tau_later=hindsight.parameters["tau_a"],
    b_later=hindsight.parameters["b"],
    holds=hindsight.parameters["tau_a"] > physical.parameters["tau_a"]
    and hindsight.parameters["b"] < physical.parameters["b"],
)

# %% [markdown]
# The usual day is hard to beat as long as the heating keeps to the schedule of the last week. But
# it cannot say what another schedule would do. For
# that you need the model, and data from the conditions that you mean to predict.
