# %% [markdown]
# # A soft sensor
#
# A soft sensor estimates a variable that is measured rarely or late from those that are logged all
# the time. This notebook fits the [roller kiln's](../roller_kiln/02_method.ipynb) latent variable
# model to one table. Leave the target's cell empty wherever it was not measured.
#
# ```sh
# gblib run your_data/soft_sensor -p file export.csv -p target "Outlet T"
# ```
#
# With no file it runs on a measured building, and estimates the heater's temperature from one
# reading in eight.

# %% tags=["parameters"]
file = ""  # your table; by default the building
target = ""  # the column to estimate
inputs = ""  # columns to estimate it from, as "a;b;c"; by default all that vary
time = ""  # the column of times; by default it is looked for
batch = ""  # a column that tells separate runs apart, which then stay whole
step = 0.0  # average the rows into intervals of this length, in seconds for dates
test_share = 0.3  # the last part of the record, held out
latent = 0  # hidden states; 0 chooses among 1 to 6
delay = 1  # rows that pass before a reading of the target is known
seed = 0
sheet = ""  # see "Reading files"
cells = ""  # see "Reading files"
encoding = ""  # see "Reading files"
delimiter = ""  # see "Reading files"
decimal = ""  # see "Reading files"
header = ""  # see "Reading files"
variables = ""  # see "Reading files"
date_order = ""  # see "Reading files"
year = ""  # see "Reading files"
missing = ""  # see "Reading files"
clock = ""  # "hh:mm" or "mm:ss", for times such as 01:30
timezone = ""  # the zone of the file's times, such as "America/Chicago"
layout = ""  # "wide", "long" or "paired"; by default it is recognised
tag_column = ""  # in a long table, the column that names the signal
value_column = ""  # in a long table, the column of readings
quality_column = ""  # the column that says whether a reading is good
good = ""  # the codes in it that mean good, as "192;Good"
hold = ""  # hold values that are logged on change, up to an age such as "10min"
join = ""  # another table, such as a laboratory's, to add by time
join_tolerance = ""  # how long after a sample its row may be, such as "10min"
join_options = ""  # reading options for that table; see "Reading files"

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("your_data/soft_sensor", globals())

# %% [markdown]
# ## What was read

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gblib.book.page import say, table
from gblib.book.trial import (
    Trial,
    conclude,
    find_time,
    make_series,
    scores,
    traces,
    verdict,
)
from gblib.latent import DPLVM

trial = Trial("soft_sensor", globals(), example="building")
y = trial.column(trial.setting("target", "Th", "the column to estimate"))
X = trial.inputs(inputs, apart=[y, *find_time(trial)], most=60)
if not X:
    raise ValueError(
        "No other column varies, so there are no inputs. Export more signals."
    )
if delay < 1:
    raise ValueError("delay must be 1 or more, or the sensor would see its own answer.")
if trial.is_example and not target:
    trial.frame.loc[trial.frame.index % 8 > 0, y] = np.nan
    trial.notes.append("For this example, only every eighth reading of 'Th' was kept.")
record = make_series(trial, [y], X, even=True)
past, test = record.split(test_share)
X = trial.usable(X, past.split(0.25)[0].table)
trial.show({"target": [y], "input": X, "time": find_time(trial)})

# %% [markdown]
# ## The fit
#
# The last part of the record is held out, and plays no part until the test. Of the rest, the last
# quarter chooses the number of hidden states.


# %%
def fitted(part, size):
    sensor = DPLVM(size, max_iter=200, tol=0, random_state=seed)
    return sensor.fit([run[X] for run in part.runs], [run[y] for run in part.runs])


def estimate(sensor, part):
    return np.concatenate(sensor.predict([run[X] for run in part.runs]))


early, late = past.split(0.25)
sizes = [latent] if latent else range(1, 7)
trials = {size: estimate(fitted(early, size), late) for size in sizes}
errors = scores(late.table[y], trials)
size = errors.index[errors <= 1.02 * errors.min()][0]  # the fewest that do as well
sensor = fitted(past, size)
sensor.save(trial.product("model.json"))

# %% tags=["hide-input"]
table(
    errors.rename_axis("Hidden states"),
    f"Error in {y} on the rows that choose.",
    spec=".3g",
)

# %% tags=["remove-input"]
say(
    """
    We keep {size} hidden states. The fit takes 200 rounds of expectation maximisation.
    The last added {gain:.0e} to the log-likelihood per value, where under 1e−4 means
    that it has settled.
    """,
    size=size,
    gain=max(np.diff(sensor.log_likelihoods_)[-1], 0)
    / past.table[[y, *X]].count().sum(),
)

# %% [markdown]
# ## The test
#
# A sensor can be used in two ways, and each has its own trivial rival. From the **inputs alone**,
# it must beat a constant. With **earlier readings** of the target as well, it must beat simply
# holding the last one. We add a share of its latest error to its estimate, and the training rows
# choose that share. A plain regression shows whether the hidden states were needed.


# %% tags=["hide-input"]
def known(values):
    """At each row, the latest of these values that has arrived."""
    series = pd.Series(np.asarray(values)).shift(delay).ffill()
    return series.to_numpy()


rows, train = record.table, past.table.dropna(subset=[y])
usual = past.table[X].mean()
regression = make_pipeline(StandardScaler(), RidgeCV()).fit(
    train[X].fillna(usual), train[y]
)
alone, spread = map(
    np.concatenate, sensor.predict([r[X] for r in record.runs], return_std=True)
)

latest = np.nan_to_num(known(late.table[y] - trials[size]))
shares = scores(late.table[y], {s: trials[size] + s * latest for s in (0.0, 0.5, 1.0)})
share = shares.idxmin()

predictions = {
    "Training mean": np.full(len(rows), train[y].mean()),
    "Linear regression": regression.predict(rows[X].ffill().fillna(usual)),
    "Soft sensor": alone,
    "Last reading held": known(rows[y]),
    "Soft sensor with readings": alone + share * np.nan_to_num(known(rows[y] - alone)),
}
held_out = np.arange(len(rows)) >= len(past.table)
actual = rows[y][held_out]
tested = {name: values[held_out] for name, values in predictions.items()}

# %% tags=["hide-input"]
table(
    scores(actual, tested),
    f"Error in {y} on {actual.count():,} held-out readings.",
    spec=".3g",
)
traces(
    actual,
    {
        "Soft sensor": tested["Soft sensor"],
        "Linear regression": tested["Linear regression"],
    },
    f"{y} in the held-out period, from the inputs alone. The band is two standard deviations.",
    spread=2 * spread[held_out],
)
conclude(
    "From the inputs alone: "
    + verdict(actual, tested, "Soft sensor", ["Training mean"]),
    "With earlier readings: "
    + verdict(
        actual,
        tested,
        "Soft sensor with readings",
        ["Last reading held", "Training mean"],
    ),
    "Beyond a plain regression: "
    + verdict(actual, tested, "Soft sensor", ["Linear regression"]),
)
output = {"measured": rows[y].to_numpy(), **predictions, "Soft sensor std": spread}
trial.export(pd.DataFrame(output | {"held out": held_out}, index=rows.index))

# %% [markdown]
# ## What you get
#
# `soft_sensor.predictions.csv` has every row's estimates, with the held-out rows marked.
# `soft_sensor.model.json` is the sensor that was tested. To run it on new samples, one step apart:
#
# ```python
# from gblib.latent import DPLVM
#
# sensor = DPLVM.load("soft_sensor.model.json").online()
# estimate, std = sensor.update(sample)  # a dict of the inputs, by column name
# ```

# %% tags=["remove-input"]
say(
    """
    To use the readings too, add a share of the latest known error, reading minus
    estimate. The share chosen here was {share}.
    """,
    share=share,
)

# %% [markdown]
# The model is linear. If it did not help, the target may follow something that no column records:
# the kiln chapter [shows that case](../roller_kiln/07_worth.ipynb).
