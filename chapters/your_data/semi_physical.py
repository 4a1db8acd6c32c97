# %% [markdown]
# # Your balances, completed by nets
#
# You write the balances that you trust, in a short Python file. This notebook fits their constants
# to your table, adds a small net to each balance for whatever they miss, and tests both models in a
# free run. It is the method of the [semi-physical chapter](../semi_physical/index.md).
#
# ```sh
# gblib run your_data/semi_physical -p file export.csv -p physics my_plant.py
# ```
#
# With no file it runs on a measured building, and writes the equations below to
# `semi_physical.physics.py` for you to copy.

# %% tags=["parameters"]
file = ""  # your table; by default the building
physics = ""  # your Python file, which defines `model`; it is run as it stands
time = ""  # the column of times; by default it is looked for
batch = ""  # a column that tells separate runs apart, which then stay whole
step = 0.0  # average the rows into intervals of this length, in seconds for dates
test_share = 0.3  # the last part of the record, held out
hidden = 2  # neurons in each net
warmup = 12  # rows at the start of a test run that set its initial state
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

begin("your_data/semi_physical", globals())

# %% [markdown]
# ## The equations

# %% tags=["hide-input"]
import warnings

import numpy as np
import pandas as pd

from gblib.book.page import say, table
from gblib.book.trial import Trial, conclude, find_time, make_series, verdict
from gblib.book.trial.free_runs import TRIVIAL, show_free_runs
from gblib.dynamics import ConvergenceWarning, Model, SimulationError, add_nets, fit

warnings.simplefilter("ignore", ConvergenceWarning)  # the page says how fits ended
trial = Trial("semi_physical", globals(), example="building")
model = trial.physics("semi_physical.py", "model")["model"]
if not isinstance(model, Model) or warmup < 1:
    raise ValueError("`model` must be a gblib.dynamics.Model, and warmup 1 or more.")
free_start = any(
    s not in model.initial or not model.initial[s].fixed for s in model.states
)

# %% [markdown]
# ## What was read

# %% tags=["hide-input"]
outputs, drivers = list(model.outputs), list(model.inputs)
roles = {
    "output": trial.columns(outputs, varying=True),
    "input": trial.columns(drivers),
}
roles["time"] = find_time(trial)
for name in outputs + drivers:
    trial.frame[name] = trial.frame[trial.columns([name])[0]]
record = make_series(trial, outputs, drivers, even=False).complete(
    drivers, warmup + 3, trial
)
past, test = record.split(test_share, least=warmup + 3)
trial.show(roles)

# %% [markdown]
# ## The physics alone
#
# The fit minimises the error of a **free run**: the model gets the inputs and a start, and never
# sees a reading again. The last part of the record is held out until the test.


# %%
def physical_fit(part):
    weights = {name: 1 / (part.table[name].std() or 1) for name in outputs}
    return fit(model, part.runs, weights=weights, starts=3, seed=seed, tolerance=1e-6)


physical = physical_fit(past)

# %% tags=["hide-input"]
constants = physical.estimates.reindex(list(model.parameters)).dropna(how="all")
table(constants.rename_axis("Constant"), "The fitted constants.", spec=".3g")
trial.remark(*physical.notes)

# %% [markdown]
# ## The nets
#
# Each net sees all states and inputs, and starts at zero. A penalty on its weights holds it near
# zero unless the data insist. The last quarter of the training rows chooses that penalty.


# %%
def completed_fit(base, part, penalty):
    run = pd.concat([base.predict(run).join(run[drivers]) for run in part.runs])
    noise = base.rmse + 1e-6 * part.table[outputs].std()
    return fit(
        add_nets(base.model, run, hidden=hidden, seed=seed),
        part.runs,
        weights=dict(1 / noise),
        penalty=penalty * len(run),
        tolerance=1e-4,
        max_evaluations=100,
    )


def free_run(result, part):
    """Predictions after each warm-up; infinite if the simulation fails."""

    def one(run):
        try:
            guess = result.predict(run, warmup=warmup * free_start)
        except SimulationError as error:
            failures.append(f"A held-out run failed. {error}")
            guess = run[outputs].fillna(0) + np.inf
        return guess[outputs].iloc[warmup:].reindex(run.index)

    return part.each(one)


def error(result, part):
    scaled = (free_run(result, part) - part.table[outputs]) / past.table[outputs].std()
    return (scaled**2).mean().mean() ** 0.5


failures = []
early, late = past.split(0.25, least=warmup + 3)
base = physical_fit(early)
errors = {p: error(completed_fit(base, early, p), late) for p in (10.0, 1.0, 0.1, 0.01)}
penalty = min(errors, key=errors.get)
completed = completed_fit(physical, past, penalty)
use_nets = errors[penalty] < 0.95 * error(base, late)

# %% tags=["hide-input"]
shown = {"No nets": error(base, late)} | {
    f"Nets, penalty {p:g}": e for p, e in errors.items()
}
table(
    pd.Series(shown, name="RMSE").rename_axis("Model"),
    "Free-run error on the rows that choose, in standard deviations of the readings.",
    spec=".3g",
)
ending = "converged" if completed.converged else "stopped short of a minimum"
trial.remark(
    *dict.fromkeys(failures), f"The final fit with nets {ending}: {completed.reason}."
)

# %% tags=["remove-input"]
say(
    """
    Nets must cut this error by 5% to earn their place. On that evidence, and before the
    test, we would choose **{choice}**.
    """,
    choice="the model with nets" if use_nets else "the physics alone",
)

# %% [markdown]
# ## The test

# %% tags=["hide-input"]
failures, answers = [], []
runs = {
    "Physics": free_run(physical, test),
    "Physics and nets": free_run(completed, test),
}
for name, tested in show_free_runs(trial, past, test, runs, warmup).items():
    actual = test.table[name]
    answers += [
        f"The physics, for {name}: " + verdict(actual, tested, "Physics", TRIVIAL),
        f"The nets, for {name}: "
        + verdict(actual, tested, "Physics and nets", ["Physics"]),
    ]
trial.remark(*dict.fromkeys(failures))
conclude(*answers)
physical.save(trial.product("model.json"))
completed.save(trial.product("model_with_nets.json"))

# %% [markdown]
# ## What you get
#
# `semi_physical.predictions.csv` holds the held-out runs. Both fits are saved without their
# equations, so loading one needs your file again:
#
# ```python
# from my_plant import model
#
# from gblib.dynamics import Fit, add_nets
#
# physical = Fit.load("semi_physical.model.json", model)
# completed = Fit.load("semi_physical.model_with_nets.json", add_nets(model, hidden=2))
# completed.predict(new_rows, warmup=12, band=0.95)
# ```
#
# A net on every balance is a blunt tool. If you know which term is doubtful, put a `Net` in its
# place in your own file: it needs less data, and you can plot what it learnt.
