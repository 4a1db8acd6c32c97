# %% [markdown]
# # Does it work on measured data?
#
# A heated room is a kiln zone in miniature. It gains heat from a heater at $T_h$, and loses heat to
# the outdoors at $T_a$. One hour of its balance is
#
# $$
# \begin{aligned}
# T_{k+1} ={}& \theta_1 T_k + \theta_2 T_{a,k} \\
#   &+ \theta_3 T_{h,k} + \theta_4.
# \end{aligned} \tag{E1}
# $$
#
# The book's building data, from the darkgreybox package, are 792 **measured** hours of these three
# temperatures and the heating power. The file states no units, and we take the temperatures as °C.
#
# We let the heater temperature play the outlet, by hiding all but every eighth value. Does a soft
# sensor for it predict the room better than simpler models that have the same data?

# %% tags=["parameters"]
seed = 0  # fixes the resampling of the test period
label_every = 8  # hours from one heater reading to the next
n_latent = 4  # hidden states, as in the paper

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/08_building", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import spread
from scipy.signal import lfilter

from gblib.book.page import compare, figure, record, say, table
from gblib.datasets import building
from gblib.latent import DPLVM
from gblib.plots import BLACK, BLUE, GREEN, ORANGE, subplots

data = building().reset_index(drop=True)
room = data["Ti"].to_numpy()
a, b = round(0.3 * len(data)), round(0.6 * len(data))
GREY_BOX, MODEL1 = "Sensor on power and outdoors", "Model 1: no heater"
ARX, HELD = "ARX on eight hours of power", "Last reading held"


def predict_room(first, *heat):
    """Fit the balance on the rows from first to b. Return its free run and its single steps."""
    terms = np.column_stack([room, data["Ta"], *heat, np.ones(len(room))])
    theta = np.linalg.lstsq(terms[first : b - 1], room[first + 1 : b])[0]
    drive = terms[b:-1, 1:] @ theta[1:]
    free = lfilter([1], [1, -theta[0]], np.r_[room[b], drive])[1:]
    return free, terms[b:-1] @ theta


def one_run(offset):
    """Return the heater's estimates, and every model's predictions, for one sampling time."""
    readings = data["Th"].where(data.index % label_every == offset)

    def sense(inputs, size):
        sensor = DPLVM(size, max_iter=40, tol=0).fit(data[inputs][:a], readings[:a])
        return sensor.predict(data[inputs])

    sensed = {
        GREY_BOX: sense(["Ph", "Ta"], n_latent),
        "Sensor that also sees the room": sense(["Ph", "Ta", "Ti"], n_latent),
        "The same, with two states": sense(["Ph", "Ta", "Ti"], 2),
    }
    read = {
        HELD: readings.ffill().bfill().to_numpy(),
        "Every heater value": data["Th"].to_numpy(),
    }
    powers = [data["Ph"].shift(lag, fill_value=0) for lag in range(8)]
    flat = np.ones(len(room) - b - 1)
    heats = {MODEL1: [], "ARX on the latest power": powers[:1], ARX: powers}
    heats |= {name: [heater] for name, heater in read.items()}
    predictions = {("Persistence", a): (room[b] * flat, room[b:-1])}
    for first in (0, a):
        predictions["Constant", first] = (room[first:b].mean() * flat,) * 2
        predictions |= {
            (name, first): predict_room(first, *heat) for name, heat in heats.items()
        }
    predictions |= {
        (name, a): predict_room(a, heater) for name, heater in sensed.items()
    }
    return read | sensed, predictions


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors), axis=-1))


heaters, predictions = zip(*map(one_run, range(label_every)), strict=True)
errors = {}  # each of shape (sampling times, free run or one step, hours)
for name, first in predictions[
    0
]:  # a rival keeps the better of its two training periods
    error = np.array([run[name, first] for run in predictions]) - room[b + 1 :]
    errors[name] = min(
        errors.get(name, error), error, key=lambda e: np.median(rmse(e[:, 0]))
    )
free = {name: np.median(rmse(error[:, 0])) for name, error in errors.items()}

hours, block = len(room) - b - 1, 48
rng = np.random.default_rng(seed)
starts = rng.integers(hours, size=(2000, hours // block + 1, 1))
resampled = ((starts + np.arange(block)) % hours).reshape(len(starts), -1)[:, :hours]
offsets = rng.integers(label_every, size=(len(starts), 1))
again = {name: rmse(error[offsets, 0, resampled]) for name, error in errors.items()}
lead = {name: np.percentile(again[name] - again[GREY_BOX], [5, 95]) for name in errors}
record("own.building", lead[MODEL1][0] > 0)
record("own.building-arx", lead[ARX][0] > 0)
record("own.building-held", lead[HELD][0] > 0)

# %% tags=["remove-input"]
say(
    """**What came out.** The method shows no clear gain over a plain regression. The grey box predicts the
    room with an error of {blind:.2f} K in a free run, and a regression on the last eight hours of
    power scores {long_arx:.2f} K without any heater reading. The balance alone scores {model1:.2f} K,
    and a constant {constant:.2f} K.""",
    blind=free[GREY_BOX],
    long_arx=free[ARX],
    model1=free[MODEL1],
    constant=free["Constant"],
    holds=lead[ARX][0] <= 0,
)

# %% [markdown]
# ## A fair comparison
#
# We split the record 30/30/40 in time order. The grey box fits its sensor on the first part, by 40
# steps of EM, and (E1) on the second, by least squares. Every rival is fitted twice, on both parts and on
# the second alone, and keeps whichever scores better, so any doubt favours the rivals. All are tested
# on every hour of the last part.
#
# The first heater reading could fall in any hour of the cycle, so we try each and take the median.
# These runs share one record, so they are not independent evidence. To see how much the record
# leaves open, we rebuild the test period 2,000 times from two-day stretches drawn at random, each time
# with one sampling time drawn at random too. The grey box counts
# as better only if its lead is above zero throughout the central 90% of those draws.

# %% tags=["hide-input"]
heater_error = {
    name: np.median([rmse((run[name] - data["Th"].to_numpy())[b:]) for run in heaters])
    for name in heaters[0]
}
rows = {}
for name, error in errors.items():
    runs = rmse(error[:, 0])
    rows[name] = {
        "Room, free run": spread(runs) if np.ptp(runs) > 1e-9 else f"{runs[0]:.2f}",
        "Grey box's lead": None
        if name == GREY_BOX
        else "{:z.2f} to {:z.2f}".format(*lead[name]),
        "Room, one step": np.median(rmse(error[:, 1])),
        "Heater": heater_error.get(name, np.nan),
    }
table(
    pd.DataFrame.from_dict(rows, orient="index").replace("-", "−", regex=True),
    "Test RMSE (K) on the measured building. Brackets hold the spread over sampling times. The "
    "lead is that row's free-run error less the grey box's, as a 90% interval.",
    spec={"Room, one step": ".3f", "Heater": ".1f"},
)
compare("own.*")

time = np.arange(1, hours + 1)
first = {name: room[b + 1 :] + error[0] for name, error in errors.items()}
fig, (top, ax) = subplots(2, height=5.6, sharex=True)
top.plot(time, data["Th"][b + 1 :], color=BLACK, lw=1)
top.plot(time, heaters[0][GREY_BOX][b + 1 :], "-", color=BLUE, lw=1.3)
top.set_ylabel("Heater (°C)")
ax.plot(time, room[b + 1 :], color=BLACK, lw=1, label="measured")
ax.plot(time, first[MODEL1][0], "--", color=ORANGE, label="Model 1")
ax.plot(time, first[ARX][0], "-.", color=GREEN, lw=1.2, label="ARX")
ax.plot(time, first[GREY_BOX][0], "-", color=BLUE, label="grey box")
ax.set(xlabel="Time into the test period (h)", ylabel="Room (°C)")
fig.legend(ncols=4, loc="outside upper center")
figure(
    fig,
    "The estimated heater temperature, and the room in a free run, for the first sampling time. "
    "Look for the daily swings, which only a model that knows of the heating can follow.",
    alt="The measured and estimated heater temperature, and the measured room temperature with "
    "three predictions of it.",
)

# %% tags=["remove-input"]
say(
    """The heater estimate itself is rough. From about {labels} readings, it is off by
    {blind_heater:.0f} K, for a signal whose standard deviation is {heater_std:.0f} K. A linear filter
    is a coarse model of a heater that switches, and the sensor learnt from a period with long
    stretches of no heating.""",
    labels=a // label_every,
    blind_heater=heater_error[GREY_BOX],
    heater_std=data["Th"][b:].std(),
    holds=heater_error[GREY_BOX] > data["Th"][b:].std() / 3,
)

# %% [markdown]
# ## A score that is too good
#
# The paper's recipe also gives the sensor the temperature being predicted.

# %% tags=["remove-input"]
leaky = "The same, with two states"
say(
    """That scores {sees:.2f} K, and with two states {leak:.2f} K. Knowing the heater exactly gives
    only {true:.2f} K. So the gain cannot come from the heater, whose two-state estimate is off by
    {leak_heater:.0f} K. The sensor is passing the measured room temperature to the balance, and the
    free run has become a one-step prediction in disguise.""",
    sees=free["Sensor that also sees the room"],
    leak=free[leaky],
    true=free["Every heater value"],
    leak_heater=heater_error[leaky],
    holds=free[leaky] < free["Every heater value"],
)

# %% [markdown]
# > **Warning.** If you need a forecast, keep the predicted variable out of the soft sensor's inputs.
