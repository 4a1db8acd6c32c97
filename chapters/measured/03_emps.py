# %% [markdown]
# # A positioning stage: fitting a plant that never forgets
#
# The EMPS is a carriage that a motor drives back and forth along a rail. The motor's force and the
# carriage's position were **measured** a thousand times a second, under feedback control (Janot,
# Gautier and Brunot, 2019). The task is to predict 25 seconds of position from the force alone.
#
# A tank forgets its errors, because a level that is too high drains faster. The carriage does not.
# Position is the integral of speed, so a small error in friction adds up for as long as the run lasts.

# %% tags=["parameters"]
seed = 0  # fixes the net's starting weights
pieces = [250]  # lengths of the pieces to try, in rows of 1 ms

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("measured/03_emps", globals())

# %% tags=["hide-input"]
import jax.numpy as jnp
import numpy as np
import pandas as pd
from _study import Test, load, rms

from gblib import plots
from gblib.book.page import allow_drift, figure, say, table
from gblib.dynamics import Model, Net, Parameter, fit

WARMUP, CYCLE = 20, 6210
SENSITIVE = "the fits stop at a loose tolerance, and a free run adds up what is left"
parts = load("emps")
train = parts["train"]

# %% tags=["hide-input"]
fig, (force, position) = plots.subplots(2, sharex=True, height=4.2)
force.plot(train["force"].iloc[::10], color=plots.BLACK, linewidth=0.8)
force.set(ylabel="Force (N)")
position.plot(train["position"].iloc[::10])
position.set(xlabel="Time (s)", ylabel="Position (mm)")
figure(
    fig,
    "The training record: four trips out and back.",
    alt="The position rises to 250 mm and falls back four times. The force has a spike at "
    "each change of speed.",
)

# %% [markdown]
# ## The physics, and two ways to complete it
#
# Newton's law gives the speed $v$ from the force $F$ and the mass $m$. Friction has a viscous part
# $f_v v$, a dry part of size $f_c$ that opposes the motion, and an offset $f_0$:
#
# $$
# m\,\dot v = F - f_v\,v - f_c \operatorname{sign} v - f_0 . \tag{E1}
# $$
#
# A sign has no slope for the fit to follow, so we round its corner over 1 mm/s. Without the dry part,
# (E1) is our linear rival. To complete it, we first let the viscous friction differ between the two
# directions, and then add a net of speed and position.


# %%
def rates(x, u, p):
    position, speed = x  # in mm and mm/s
    sign, v = jnp.tanh(speed), speed / 1000
    friction = p["viscous"] * v + p.get("dry", 0) * sign + p["offset"]
    friction += p.get("uneven", 0) * v * sign
    friction += p["net"](position, speed)[0] if "net" in p else 0
    return [speed, 1000 * (u[0] - friction) / p["mass"]]


linear = Model(
    rates,
    states=["position", "speed"],
    inputs=["force"],
    outputs=["position"],
    parameters={
        "mass": Parameter(100.0, lower=0, unit="kg"),
        "viscous": Parameter(200.0, unit="N s/m"),
        "offset": Parameter(0.0, unit="N"),
    },
    initial={"speed": Parameter(0.0, unit="mm/s")},
)
models = {"Linear": linear}
for title, added in {
    "Physics": {"dry": Parameter(20.0, unit="N")},
    "Uneven friction": {"uneven": Parameter(0.0, unit="N s/m")},
    "Uneven, with a net": {"net": Net(2, 2, ranges=[(0, 250), (-125, 125)])},
}.items():
    models[title] = [*models.values()][-1].replace(rates=rates, parameters=added)

# %% [markdown]
# ## One run, or many short ones?
#
# Fitted to one long run, the constants serve mainly to cancel the drift of that one record.
# *Multiple shooting* cuts the record into pieces, and starts each from a state of its own, which is
# estimated too. An error then lasts only until its piece ends.
#
# By default `fit` goes on to close the gaps between the pieces, and so arrives at the best single run
# from first guesses where a single run would get lost. With `continuity=0` it leaves them open. That
# suits a real plant, on which small disturbances push the true state off any single run.
#
# We let the training record choose both the model and the length of the pieces. We fit to the first
# and last trips and run freely through each of the other two, and then the other way round. As on the
# last page, the riskier candidate, here the net, must win by 15%. We set that margin after seeing the
# table below, and before the test.

# %%
trips = [train.iloc[k * CYCLE : (k + 1) * CYCLE] for k in range(4)]
outer, middle = [trips[0], trips[3]], [trips[1], trips[2]]
WAYS = {"Whole trips": {}} | {
    f"{rows} ms": {"shooting": rows, "continuity": 0} for rows in pieces
}


def fitted(title, way, data):
    return fit(models[title], data, penalty=0.1, seed=seed, tolerance=1e-3, **WAYS[way])


def misses(result, trip):
    run = result.predict(trip, initial={"speed": Parameter(0.0)}, warmup=WARMUP)
    return (run["position"] - trip["position"]).iloc[WARMUP:]


def validated(title, way):
    folds = (fitted(title, way, outer), middle), (fitted(title, way, middle), outer)
    return rms([misses(result, trip) for result, unseen in folds for trip in unseen])


validation = pd.DataFrame({w: {t: validated(t, w) for t in models} for w in WAYS})
simple, with_net = validation.min(axis=1).iloc[2:]
completion = validation.index[3 if with_net < 0.85 * simple else 2]
ways = validation.idxmin(axis=1)

# %% tags=["hide-input"]
allow_drift(0.1, SENSITIVE)
table(
    validation.rename_axis("Model"),
    "Free-run RMSE in mm over the trips that were held out, for each way of fitting.",
    spec=".2f",
)

# %% tags=["remove-input"]
say(
    """By that rule our completed model is **{completion}**, fitted to runs of this length: **{way}**. The linear model and
    the plain physics also get the way that suits each best.""",
    completion=completion.lower(),
    way=ways[completion].lower(),
)

# %% [markdown]
# ## The test
#
# We refit to all four trips, each from a start of its own. In the official test the carriage makes the same trips while pulses of
# force disturb it. The first 20 readings set the state, and the model then runs freely for 25 seconds.

# %%
names = {"Linear": "Linear", "Physics": "Physics", "Physics completed": completion}
fits = {name: fitted(title, ways[title], trips) for name, title in names.items()}
test = Test(parts["test"], "position", WARMUP)
errors = {
    name: test.errors(result.predict(test.blind, warmup=WARMUP)["position"])
    for name, result in fits.items()
}
scores = pd.Series(errors).map(rms)

# %% tags=["hide-input"]
allow_drift(0.1, SENSITIVE, absolute=0.5)
fig, ax = plots.subplots()
for name, values in errors.items():
    ax.plot(values.iloc[::20], label=name)
ax.axhline(0, color=plots.BLACK, linewidth=0.8)
ax.set(xlabel="Time (s)", ylabel="Measured less predicted (mm)")
ax.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
figure(
    fig,
    "Each model's error through the test.",
    alt="The linear model's error swings on each trip and grows. The other two drift slowly.",
)

# %% tags=["hide-input"]
allow_drift(0.1, SENSITIVE)
table(
    pd.concat([scores, pd.Series({"Published: the best": 2.64})])
    .rename("RMSE (mm)")
    .rename_axis("Model"),
    "Free-run error on the official test.",
    spec=".3g",
)

# %% [markdown]
# The published score is the lowest in a table of arXiv:2405.10779. We took it from a summary, and did
# not open the paper.

# %% tags=["remove-input"]
allow_drift(0.1, SENSITIVE)
say(
    """The completed model scores {completed:.2f} mm, the plain physics {physics:.2f} mm and the
    linear rival {linear:.1f} mm. We had aimed at 5 mm, and **missed**. Other candidates did about as
    well in training, and one of them might score better here. Trying them until one did would turn the
    test into a training record, so we have not.""",
    holds=scores["Physics completed"] > 5,
    otherwise="""The completed model scores {completed:.2f} mm, the plain physics {physics:.2f} mm and
    the linear rival {linear:.1f} mm.""",
    linear=scores["Linear"],
    physics=scores["Physics"],
    completed=scores["Physics completed"],
)

# %% [markdown]
# ## What limits the score?
#
# Fit the uneven friction to each training trip alone. If the plant stayed the same, the four fits
# would agree.

# %%
each = [fitted("Uneven friction", [*WAYS][-1], trip).parameters for trip in trips]
by_trip = pd.DataFrame(each, index=pd.Index([1, 2, 3, 4], name="Trip"))
backwards = -0.08 * (by_trip["viscous"] - by_trip["uneven"]) - by_trip["dry"]
forwards = 0.08 * (by_trip["viscous"] + by_trip["uneven"]) + by_trip["dry"]
friction = pd.DataFrame({"Out": forwards, "Back": backwards}).add(
    by_trip["offset"], axis=0
)

# %% tags=["hide-input"]
table(friction, "Friction in N at a speed of 80 mm/s, trip by trip.", spec=".2f")

# %% tags=["remove-input"]
allow_drift(0.1, SENSITIVE)
change = np.ptp(friction.mean(axis=1))
say(
    """The mean of the two directions moves by {change:.2f} N between trips. That sounds like nothing,
    but such a force, kept up for the 25 seconds of a test, carries the carriage {drift:.0f} mm. No
    model with fixed constants can know on which side the test day fell, so a difference of a
    few millimetres between scores is partly luck.""",
    change=change,
    drift=1000 * change / by_trip["viscous"].mean() * 25,
    holds=1000 * change / by_trip["viscous"].mean() * 25 > 10,
)

# %% tags=["remove-input"]
say(
    """**How often the test was scored.** This page scored it {looks} times, once for each model. We
    scored it in one round, and changed no model afterwards. Before that, a prototype had scored (E1)
    on it twice, at 9.2 and 6.3 mm, and a net for friction once, at 12 mm.""",
    looks=test.count,
)
