# %% [markdown]
# # Does it work on measured data?
#
# A heated room is a kiln zone in miniature. It gains heat from a heater at $T_h$, and loses heat to
# the outdoors at $T_a$. One hour of its balance is
#
# $$
# T_{k+1} = \theta_1 T_k + \theta_2 T_{a,k} + \theta_3 T_{h,k} + \theta_4.
# $$
#
# The book's building data, from the darkgreybox package, are 792 **measured** hours of these
# three temperatures and the heating power. The file states no units, and we read the temperatures
# as °C.
#
# We let the heater temperature play the outlet, by hiding all but every eighth value. Because we
# hid the rest ourselves, we can check the soft sensor as well as the balance.

# %% tags=["parameters"]
seed = 0  # unused: nothing here is random
label_every = 8  # hours from one heater reading to the next
n_latent = 4  # hidden states, as in the paper

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/08_building", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import gather, spread
from scipy.signal import lfilter

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.datasets import building
from gblib.latent import DPLVM
from gblib.plots import BLACK, BLUE, ORANGE, subplots

# %% [markdown]
# We split the record 30/30/40 in time order, fit the balance by least squares, and test on every
# hour of the last part.

# %%
data = building().reset_index(drop=True)
room = data["Ti"].to_numpy()
a, b = round(0.3 * len(data)), round(0.6 * len(data))


def predict_room(*heat):
    """Fit the balance with this heat term. Return its free run and its single steps."""
    terms = np.column_stack([room, data["Ta"], *heat, np.ones(len(room))])
    theta = np.linalg.lstsq(terms[a : b - 1], room[a + 1 : b])[0]
    drive = terms[b:-1, 1:] @ theta[1:]
    free = lfilter([1], [1, -theta[0]], np.r_[room[b], drive])[1:]
    return free, terms[b:-1] @ theta


def heater_estimates(offset):
    readings = data["Th"].where(data.index % label_every == offset)

    def sense(inputs, size):
        sensor = DPLVM(size, max_iter=40, tol=0).fit(data[inputs][:a], readings[:a])
        return sensor.predict(data[inputs])

    return {
        "Last reading held": readings.ffill().bfill().to_numpy(),
        "Sensor on power and outdoors": sense(["Ph", "Ta"], n_latent),
        "Sensor that also sees the room": sense(["Ph", "Ta", "Ti"], n_latent),
        "The same, with two states": sense(["Ph", "Ta", "Ti"], 2),
        "Every heater value": data["Th"].to_numpy(),
    }


# %% [markdown]
# The first reading could fall in any hour of the cycle, so we try each. These runs share one
# record. Their spread shows the effect of the sampling times, and says nothing of other buildings.


# %%
def rmse(predicted, actual):
    return np.sqrt(np.mean((predicted - actual) ** 2))


def judge(*heat):
    free, step = predict_room(*heat)
    return {"free": rmse(free, room[b + 1 :]), "step": rmse(step, room[b + 1 :])}


def one_run(heaters):
    powers = [data["Ph"].shift(lag, fill_value=0) for lag in range(8)]
    scores = {
        "Model 1: no heater": judge(),
        "ARX on the latest power": judge(powers[0]),
        "ARX on eight hours of power": judge(*powers),
    }
    for name, heater in heaters.items():
        scores[name] = judge(heater) | {"heater": rmse(heater[b:], data["Th"][b:])}
    return scores


estimates = [heater_estimates(offset) for offset in range(label_every)]
results = gather(map(one_run, estimates))
free = results.xs("free", axis=1, level=1)
sensed = free["Sensor on power and outdoors"]
record("own.building", sensed < free["Model 1: no heater"])
record("own.building-held", sensed < free["Last reading held"])

# %% tags=["hide-input"]
medians = results.median().unstack().loc[free.columns]
shown = {
    "Room, free run": free.apply(lambda v: spread(v) if np.ptp(v) else f"{v[0]:.2f}"),
    "Room, one step": medians["step"],
    "Heater": medians["heater"],
}
shown = pd.DataFrame(shown)
shown.loc["Persistence"] = [
    f"{rmse(room[b], room[b + 1 :]):.2f}",
    rmse(room[b:-1], room[b + 1 :]),
    np.nan,
]
table(
    shown,
    "Test RMSE (K) on the measured building: median and spread over the sampling times.",
    spec={"Room, one step": ".3f", "Heater": ".1f"},
)
compare("own.*")
keys = ["model1", "arx", "long_arx", "held", "blind", "sees", "leak", "true"]
for key, name in zip(keys, free, strict=True):
    glue(key, medians["free"][name], ".2f")

heater, hours = (
    estimates[0]["Sensor on power and outdoors"],
    np.arange(1, len(room) - b),
)
fig, (top, ax) = subplots(2, height=5.4, sharex=True)
top.plot(hours, data["Th"][b + 1 :], color=BLACK, lw=1)
top.plot(hours, heater[b + 1 :], "-", color=BLUE, lw=1.3)
top.set_ylabel("Heater (°C)")
ax.plot(hours, room[b + 1 :], color=BLACK, lw=1, label="measured")
ax.plot(hours, predict_room()[0], "--", color=ORANGE, label="Model 1")
ax.plot(
    hours,
    predict_room(heater)[0],
    "-",
    color=BLUE,
    label="sensor on power and outdoors",
)
ax.set(xlabel="Time into the test period (h)", ylabel="Room (°C)")
fig.legend(ncols=3, loc="outside upper center")
figure(
    fig,
    "The estimated heater temperature, and the room in a free run, for the first sampling time.",
    alt="The estimated heater temperature follows the daily heating cycle. With it the room "
    "model shows the daily swings, which Model 1 misses.",
)

# %% [markdown]
# ## The method helps

# %% tags=["remove-input"]
say(
    """
    From about {labels} readings, the sensor on power and outdoor temperature cuts the
    free-run error from {model1} K to {blind} K. Measuring the heater every hour gives
    {true} K.

    Unlike on our kiln, ARX does not keep up in a free run. It scores {arx} K on the
    latest power and {long_arx} K on eight hours of it. One step ahead, though, the
    longer ARX is the best model in the table, and it needs no heater reading.

    Holding the last reading is erratic. The sensor beats it at {beats_held} of the
    {offsets} sampling times, and avoids the runaway that the top of its spread shows.

    The heater estimate itself is rough. It is off by {blind_heater:.0f} K, for a signal
    whose standard deviation is {heater_std:.0f} K. A linear filter is a coarse model of
    a heater that switches, and the sensor learnt from a period with long stretches of
    no heating.
    """,
    labels=a // label_every,
    beats_held=int((sensed < free["Last reading held"]).sum()),
    offsets=label_every,
    blind_heater=medians["heater"]["Sensor on power and outdoors"],
    heater_std=data["Th"][b:].std(),
)

# %% [markdown]
# ## A score that is too good

# %% tags=["remove-input"]
say(
    """
    The paper's recipe also gives the sensor the temperature being predicted. That
    scores {sees} K, and with two states {leak} K: far better than knowing the heater
    exactly.

    It cannot be the heater that does this, for the two-state estimate is off by
    {leak_heater:.0f} K. The sensor is passing the measured room temperature to the
    balance, and the free run has become a one-step prediction in disguise.
    """,
    leak_heater=medians["heater"]["The same, with two states"],
)

# %% [markdown]
# > **Warning.** If you need a forecast, keep the predicted variable out of the soft sensor's inputs.
