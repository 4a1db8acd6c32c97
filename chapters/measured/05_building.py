# %% [markdown]
# # The book's building, one day ahead
#
# In the [semi-physical chapter](../semi_physical/11_building.ipynb), a model of a **measured**
# building ran freely for weeks, and lost to a table of the usual day. But nobody who runs a building
# needs next month's temperature from last month's reading. They have today's reading, and need
# tomorrow.
#
# With process noise, the same balances can take in each reading as it arrives. We ask how well they
# then forecast the next 24 hours. These data ship with the book, so this page needs no download.

# %% tags=["parameters"]
seed = 0  # not used: nothing here is random
days = 22  # days of training; the last six of them choose the linear rival's order

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("measured/05_building", globals())

# %% tags=["hide-input"]
import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from _rivals import arx_forecasts
from _study import rms

from gblib import datasets, plots
from gblib.book.page import explore, figure, say, table
from gblib.dynamics import Model, Parameter, fit

data = datasets.building()
angle = 2 * np.pi * data.index.hour / 24
WAVES = {
    f"{wave.__name__}{n}": wave(n * angle) for n in (1, 2) for wave in (np.sin, np.cos)
}
data = data.assign(**WAVES)
split, LEADS = 24 * days, np.arange(1, 25)
train = data.iloc[:split]

# %% [markdown]
# ## The model
#
# The balances are those of that chapter. Power $P$ reaches the room as $q$, with a lag. The room at
# $T_i$ exchanges heat with the wall at $T_w$, and the wall with the outside at $T_a$:
#
# $$
# \begin{aligned}
# \dot q &= (P - q)/\tau_q, \\
# \dot T_i &= a\,q + (T_w - T_i)/\tau_i + b, \\
# \dot T_w &= (T_i - T_w)/\tau_w + (T_a - T_w)/\tau_a .
# \end{aligned} \tag{E1}
# $$
#
# The term $b$ is the heat of people, machines and sun. To complete the physics we let it follow the
# clock, as two waves with periods of 24 and 12 hours. We do not know where the disturbances enter, so
# every state gets process noise, and the likelihood decides.


# %%
def rates(x, u, p):
    (q, indoor, wall), (power, outdoor, *waves) = x, u
    b = p["b"] + sum(p[name] * wave for name, wave in zip(WAVES, waves, strict=True))
    return [
        (power - q) / p["tau_q"],
        p["a"] * q + (wall - indoor) / p["tau_i"] + b,
        (indoor - wall) / p["tau_w"] + (outdoor - wall) / p["tau_a"],
    ]


lags = {"tau_q": 2, "tau_i": 10, "tau_w": 40, "tau_a": 200}
physics = Model(
    rates,
    states=["q", "Ti", "Tw"],
    inputs=["Ph", "Ta", *WAVES],
    outputs=["Ti"],
    parameters={name: Parameter(x, lower=0.5, unit="h") for name, x in lags.items()}
    | {"a": Parameter(0.005, lower=0), "b": Parameter(0.1, unit="K/h")}
    | dict.fromkeys(WAVES, 0.0),
    initial={"q": 0.0, "Tw": Parameter(18.0, unit="°C")},
    time_unit="h",
    substeps=2,
)
clocked = physics.replace(parameters=dict.fromkeys(WAVES, Parameter(0.0)))
fits = {
    "Physics": fit(physics, train, process_noise=True, tolerance=1e-6),
    "Physics completed": fit(clocked, train, process_noise=True, tolerance=1e-6),
}
chosen = min(fits, key=lambda title: fits[title].aic)

# %% tags=["remove-input"]
say(
    """On the training days the AIC is {plain:.0f} for the plain physics and {clocked:.0f} with the
    clock, so our choice before the test is *{chosen}*. Its innovations are {white}, by the Ljung–Box
    test.""",
    plain=fits["Physics"].aic,
    clocked=fits["Physics completed"].aic,
    chosen=chosen,
    white="white" if fits[chosen].whiteness()["white"].all() else "still not white",
)

# %% [markdown]
# ## The rivals
#
# Two rivals need no fitting. *The usual day* is the mean of each hour over the last week of training,
# and *yesterday* repeats the reading of 24 hours before. The third is a linear regression on earlier
# readings and on the same inputs as ours, run forward one hour at a time.


# %%
def by_origin(forecasts, first, last):
    """Errors with a row for each lead, and a column for each hour at which we forecast."""
    errors = np.asarray(forecasts) - data["Ti"].to_numpy()[: np.shape(forecasts)[1]]
    return np.array([errors[h - 1, first - 1 + h : last - 24 + h] for h in LEADS])


inputs, early = list(physics.inputs), split - 6 * 24
orders = {
    n: rms(by_origin(arx_forecasts(train, "Ti", inputs, early, n, 24), early, split))
    for n in (1, 2, 3, 4, 6, 12, 24)
}
order = min(orders, key=orders.get)
usual = train["Ti"].iloc[-168:].groupby(lambda time: time.hour).mean()

# %% [markdown]
# ## The test
#
# At every hour of the held-out days, each model forecasts the next 24 hours. The constants stay as
# they were fitted. The coming heating power and weather are taken as known, which flatters the
# physics and the regression alike: in use they would be a plan and a weather forecast.

# %%
forecasts = {
    "Usual day": [usual[data.index.hour]] * 24,
    "Yesterday": [data["Ti"].shift(24)] * 24,
    "Linear": arx_forecasts(data, "Ti", inputs, split, order, 24),
} | {
    title: [result.forecast(data, int(h))["Ti"] for h in LEADS]
    for title, result in fits.items()
}
errors = {title: by_origin(f, split, len(data)) for title, f in forecasts.items()}
scores = pd.DataFrame(
    {
        t: {"1 hour": rms(e[0]), "24 hours": rms(e[-1]), "All": rms(e)}
        for t, e in errors.items()
    }
).T

# %% tags=["hide-input"]
table(
    scores.rename_axis("Model"),
    "Held-out RMSE in K: one hour ahead, 24 hours ahead, and over all 24 leads.",
    spec=".2f",
)
fig, ax = plots.subplots()
for title, values in errors.items():
    ax.plot(LEADS, [rms(row) for row in values], label=title)
ax.set(
    xlabel="Hours ahead", ylabel="RMSE (K)", ylim=(0, None), xticks=[1, 6, 12, 18, 24]
)
ax.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
figure(
    fig,
    "How the error grows with the lead.",
    alt="The models that use the latest reading start near zero and worsen with the lead. "
    "The two simple rivals are flat.",
)

# %% tags=["remove-input"]
best_rival = scores["All"].iloc[:3].idxmin()
say(
    """Over the whole day ahead our choice scores {ours:.2f} K. That beats the best rival, *{rival}*,
    at {theirs:.2f} K.""",
    ours=scores.loc[chosen, "All"],
    rival=best_rival,
    theirs=scores.loc[best_rival, "All"],
    holds=scores.loc[chosen, "All"] < scores.loc[best_rival, "All"],
    otherwise="""Over the whole day ahead our choice scores {ours:.2f} K. The rival called *{rival}*
    does better, at {theirs:.2f} K.""",
)

# %% tags=["remove-input"]
say(
    """The plain physics scores {unchosen:.2f} K, so the completion that AIC preferred made the
    forecast worse. AIC rewards a model for predicting one hour ahead, on days like those of training.
    That is not the same task as a whole day ahead in other weather. We report the choice that we made
    before the test, and not the one that hindsight suggests.""",
    unchosen=scores.loc["Physics", "All"],
    holds=chosen != "Physics"
    and scores.loc["Physics", "All"] < scores.loc[chosen, "All"],
    otherwise="The plain physics scores {unchosen:.2f} K.",
)

# %% [markdown]
# ## One forecast at a time
#
# `Fit.filter` forecasts any rows that have no reading. Here we hide the readings after a midnight.
# Move the slider to choose the day.


# %% tags=["hide-input"]
def draw(day):
    now = split + 24 * (day - 1)
    blind = data.assign(Ti=data["Ti"].where(np.arange(len(data)) < now))
    seen = fits[chosen].filter(blind, band=0.95).iloc[now - 24 : now + 24]
    rows = data.iloc[: now + 24]
    fig, ax = plots.subplots()
    ax.fill_between(seen.index, seen["Ti_low"], seen["Ti_high"], alpha=0.2, linewidth=0)
    ax.plot(seen["Ti"], label="Filtered, then forecast")
    ax.plot(
        rows["Ti"].iloc[now - 24 :], ".", ls="none", color=plots.BLACK, label="Measured"
    )
    ax.axvline(rows.index[now - 1], color=plots.GREY, linewidth=1)
    ax.set(ylabel="Indoors (°C)", ylim=(15, 23.5))
    ax.xaxis.set_major_locator(mdates.HourLocator([0, 12]))
    ax.xaxis.set_major_formatter(mdates.DateFormatter("%d %b\n%H:%M"))
    ax.legend(ncols=2, loc="upper left")
    return fig


explore(
    draw,
    range(1, min(len(data) - split, 288) // 24 + 1, 2),
    "Held-out day",
    "The filter follows the readings up to the grey line, and forecasts beyond it.",
    alt="The 95% band is thin while readings arrive, and widens once they stop.",
)

# %% tags=["remove-input"]
band = fits[chosen].forecast(data, 24, band=0.95).iloc[split:]
covered = data["Ti"].iloc[split:].between(band["Ti_low"], band["Ti_high"]).mean()
say(
    """A day ahead, the 95% band holds only {covered:.0%} of the held-out readings. The band allows for
    disturbances like those of the training days. It cannot allow for constants that are wrong, and
    the cold spell in these days is weather that the fit never saw.""",
    covered=covered,
    holds=covered < 0.9,
    otherwise="A day ahead, the 95% band holds {covered:.0%} of the held-out readings.",
)

# %% tags=["remove-input"]
say(
    """**How often the test was scored.** This page scored the held-out days {looks} times, once for
    each model, and checked one band on them. We did so in one round, and changed no model afterwards.
    They are not fresh, though. The semi-physical chapter and the example for your own data score other
    models on them, and a prototype of this forecast had scored 0.58 K.""",
    looks=len(errors),
)
