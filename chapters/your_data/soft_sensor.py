# %% [markdown]
# # A soft sensor
#
# A soft sensor estimates a variable that is measured rarely or late from those that are logged all
# the time. This notebook fits the [roller kiln's](../roller_kiln/02_method.ipynb) latent variable
# model to one table, beside the rivals that an engineer would try, and hands you the best. Leave the target's cell empty wherever it was not measured.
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
import warnings

import numpy as np
import pandas as pd

from gblib.book.page import say, table
from gblib.latent import DPLVM
from gblib.your_data import sensors
from gblib.your_data.inputs.series import find_time, make_series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models.papers import shifted
from gblib.your_data.showing.charts import traces
from gblib.your_data.showing.progress import progress
from gblib.your_data.showing.scores import conclude, scores, verdict
from gblib.your_data.winner import Winner, coverage, run_all

warnings.filterwarnings(
    "ignore", "The noise covariance"
)  # the page gives the last fit's
trial = Trial("soft_sensor", globals(), example="building")
y = trial.column(trial.setting("target", "Th", "the column to estimate"))
X = trial.inputs(inputs, apart=[y, *find_time(trial)], most=60)
if not (X := trial.without_copies(X, [y])):
    raise ValueError(
        " ".join(
            [
                *trial.copies.values(),
                "No input is left that varies. Export more signals.",
            ]
        )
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
# ## The paper's model
#
# The last part of the record is held out, and plays no part until the test. Of the rest, the last
# quarter chooses the number of hidden states.


# %%
def fitted(runs, size, dead_times):
    sensor = DPLVM(size, max_iter=200, tol=0, random_state=seed)
    return sensor.fit([shifted(run, dead_times) for run in runs], [r[y] for r in runs])


def estimate(size):
    progress(f"Fitting {size} hidden state{'s' * (size > 1)}")
    sensor = fitted(early.runs, size, undelayed)
    return np.concatenate(sensor.predict([run[X] for run in late.runs]))


undelayed = dict.fromkeys(X, 0)
early, late = past.split(0.25)
errors = scores(
    late.table[y], {n: estimate(n) for n in ([latent] if latent else range(1, 7))}
)
size = errors.index[errors <= 1.02 * errors.min()][0]  # the fewest that do as well
with warnings.catch_warnings(record=True, action="always") as doubts:
    sensor = fitted(past.runs, size, undelayed)
sensor.save(trial.product("model.json"))

# %% tags=["hide-input"]
table(
    errors.rename_axis("Hidden states"),
    f"Error in {y} on the rows that choose. We keep {size}.",
    spec=".3g",
)
trial.remark(*(str(doubt.message) for doubt in doubts))

# %% [markdown]
# ## The contest
#
# Many models now compete within the training rows. Each is fitted to the first part of them and
# scored on the stretch that follows, three times over. This is called forward validation.
#
# The plain rivals are a constant, the usual day or week, and ridge regression on the recent past of
# each input. The paper's model enters as it is, with each input delayed by its dead time, and as one
# more input to that regression.
#
# A sensor can be used in two ways, so there are two contests. One uses the **inputs alone**. The
# other may also use **earlier readings** of the target, either as further inputs or to correct its
# estimate by its recent errors. A reading is compared with the estimate for the row at which the
# sample was drawn, however late it arrives.

# %%
alone, with_readings = sensors.contests(
    past, X, delay, lambda runs, dead_times: fitted(runs, size, dead_times)
)
winner = Winner.of(trial, past, X)
first = winner.choose("Soft sensor", alone)
second = winner.choose("Soft sensor with readings", with_readings)
winner.save(trial.product("winner.json"))

# %% tags=["hide-input"]
alone.show("From the inputs alone")
with_readings.show("With earlier readings")

# %% tags=["remove-input"]
say(
    """
    From the inputs alone the winner is **{first}**. With earlier readings it is
    **{second}**. From here on, "Soft sensor" means these winners.
    """,
    first=first,
    second=second,
)

# %% [markdown]
# ## The test
#
# The choice is made, so we now score the held-out rows, once.

# %% tags=["hide-input"]
rows, chosen = record.table, winner.predict(record)
rival, late_rival = map(sensors.best_rival, (alone, with_readings))
others = {
    "Training mean": alone.entries["Training mean"],
    "Linear regression": alone.entries["Linear regression"],
    "Best rival": alone.entries[rival],
    "Last reading held": with_readings.entries["Last reading held"],
    "Best rival with readings": with_readings.entries[late_rival],
}
predictions = {
    name: run_all(e.fit(past.runs), record)[:, 0] for name, e in others.items()
}
runs, readings = ([run[names] for run in record.runs] for names in (X, y))
predictions["Latent model"] = np.concatenate(sensor.predict(runs))
predictions["Latent model with readings"] = np.concatenate(
    sensor.predict(runs, readings=readings, delay=delay)
)
predictions |= {title: chosen[title].to_numpy() for title in winner.titles}
held_out = np.arange(len(rows)) >= len(past.table)
actual = rows[y][held_out]
tested = {name: values[held_out] for name, values in predictions.items()}

table(
    scores(actual, tested),
    f"Error in {y} on {actual.count():,} held-out readings. The best rivals in the "
    f"contests were “{rival}” and “{late_rival}”.",
    spec=".3g",
)
(band,) = winner.choices[0].band
traces(
    actual,
    {name: tested[name] for name in ("Soft sensor", "Latent model")},
    f"{y} in the held-out period, from the inputs alone. The band comes from the errors "
    "in the contest, and should hold 95% of the readings.",
    spread=np.full(len(actual), band),
)
conclude(
    *trial.copies.values(),
    f"Chosen: {first} from the inputs alone, and {second} with earlier readings.",
    "From the inputs alone: "
    + verdict(actual, tested, "Soft sensor", ["Training mean"]),
    "With earlier readings: "
    + verdict(
        actual,
        tested,
        "Soft sensor with readings",
        ["Last reading held", "Training mean"],
    ),
    "The paper's model, beyond the best plain rival: "
    + verdict(actual, tested, "Latent model", ["Best rival", "Linear regression"]),
    *(coverage(actual, chosen[held_out], title) for title in winner.titles),
)
output = {"measured": rows[y].to_numpy(), **predictions, "Soft sensor std": band / 2}
output |= {name: values.to_numpy() for name, values in chosen.items()}
trial.export(pd.DataFrame(output | {"held out": held_out}, index=rows.index))

# %% [markdown]
# ## What you get
#
# `soft_sensor.predictions.csv` has every row's estimates, with the held-out rows marked.
# `soft_sensor.winner.json` holds the two winners. This runs them on a new export, which is read as
# this one was:
#
# ```sh
# gblib apply soft_sensor.winner.json new_export.csv
# ```
#
# `soft_sensor.model.json` is the paper's model. It can also run sample by sample:
#
# ```python
# from gblib.latent import DPLVM
#
# sensor = DPLVM.load("soft_sensor.model.json").online()
# estimate, std = sensor.update(sample)  # a dict of the inputs, by column name
# ```
#
# If nothing helped, the target may follow something that no column records. The kiln chapter
# [shows that case](../roller_kiln/07_worth.ipynb).
