# %% [markdown]
# # A short equation for the dynamics
#
# This notebook offers a regression many candidate terms, and keeps the few that your data support.
# The result is an equation that you can read, simulate and hand to a controller. It is the method
# of the [zinc kiln chapter](../zinc_kiln/index.md). Plain linear rivals compete with it, and you get
# the best.
#
# ```sh
# gblib run your_data/sparse_dynamics -p file export.csv -p target "T1;T2" -p inputs "Q1;Q2"
# ```
#
# With no file it runs on a measured gas furnace, and predicts its outlet CO₂ from the gas rate.

# %% tags=["parameters"]
file = ""  # your table; by default the gas furnace
target = ""  # the columns to predict, as "a;b"; each must be read at nearly every row
inputs = ""  # the columns that drive them; by default all others that vary
time = ""  # the column of times; by default it is looked for
batch = ""  # a column that tells separate runs apart, which then stay whole
step = 0.0  # average the rows into intervals of this length, in seconds for dates
test_share = 0.3  # the last part of the record, held out
degree = 2  # the highest power among the candidate terms
lags = 5  # the most past samples that the equation may use
continuous = False  # fit dx/dt with no past samples, in place of a step from row to row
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

begin("your_data/sparse_dynamics", globals())

# %% [markdown]
# ## What was read

# %% tags=["hide-input"]
import math
import warnings

import numpy as np
import pandas as pd

from gblib.book.page import say, table
from gblib.sparse import Polynomial, SimulationError, SparseModel, SparseWarning
from gblib.your_data.contest import Contest
from gblib.your_data.free_runs import TRIVIAL, enter_rivals, held_out, show_free_runs
from gblib.your_data.inputs.series import find_time, make_series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models.papers import Sparse, document
from gblib.your_data.showing.progress import progress
from gblib.your_data.showing.scores import conclude, verdict
from gblib.your_data.winner import Winner, run_all

warnings.simplefilter("ignore", SparseWarning)  # the page gives the winner's
trial = Trial("sparse_dynamics", globals(), example="gas_furnace")
states = trial.columns(
    trial.setting("target", "CO2", "the columns to predict"), varying=True
)
drivers = trial.inputs(inputs, apart=[*states, *find_time(trial)], most=12)
drivers = trial.without_copies(drivers, states)
if not (1 <= degree <= 5 and 0 <= lags <= 50 and states):
    raise ValueError("Give a target, a degree from 1 to 5, and lags from 0 to 50.")
depth = 0 if continuous else lags
record = make_series(trial, states, drivers, even=True).complete(
    drivers, depth + 4, trial
)
past, test = record.split(test_share, least=depth + 4)
trial.show({"target": states, "input": drivers, "time": find_time(trial)})

# %% [markdown]
# ## The search
#
# The last part of the record is held out. Of the rest, the last quarter judges each library of
# terms and each threshold, by its error in a **free run**: the model gets the inputs and a start,
# and never sees a reading again. The shortest equation within 5% of the best wins.


# %%
def sparse(power, memory, threshold):
    options = {
        "lags": memory,
        "threshold": threshold,
        "time": record.step,
        "centre": True,
    }
    return SparseModel(
        states, drivers, Polynomial(power), discrete=not continuous, **options
    )


early, late = past.split(0.25, least=depth + 4)
rows, skipped = [], []
for power in range(1, degree + 1):
    for memory in sorted({0, 1, 2, depth // 2, depth} & {*range(depth + 1)}):
        offered = math.comb(len(states + drivers) * (memory + 1) + power, power)
        if offered > min(len(early.table.dropna()) / 3, 300):
            skipped.append(
                f"Degree {power} with {memory} lags has too many terms to try."
            )
            continue
        progress(f"Searching degree {power} with {memory} lags")
        candidate = sparse(power, memory, np.geomspace(0.003, 0.5, 10))
        try:
            candidate.fit(early.runs, validation=late.runs)
        except SimulationError:
            skipped.append(
                f"Degree {power} with {memory} lags diverged at every threshold."
            )
            continue
        kept, error = candidate.selection_.loc[candidate.threshold_]
        rows.append((power, memory, candidate.threshold_, offered, int(kept), error))
if not rows:
    raise ValueError(
        f"No model could be fitted. {skipped[0]} Give more rows or fewer inputs."
    )
search = pd.DataFrame(
    rows, columns=["Degree", "Lags", "Threshold", "Offered", "Kept", "Error"]
)
near = search[search["Error"] <= 1.05 * search["Error"].min()]
power, memory, threshold, *_ = rows[
    near.sort_values(["Kept", "Degree", "Lags"]).index[0]
]

# %% [markdown]
# ## The contest
#
# The regression matches one step at a time. We also **refine** its coefficients, so that whole
# stretches of a free run match. Both versions then compete with the plain rivals within the training
# rows. Each model is fitted to the first part of them and run freely through the stretch that
# follows, three times over.
#
# The rivals are a constant, the start held, the usual day or week, ridge regression on lagged inputs,
# and two linear dynamic models: ARX, and a state-space model found by the subspace method.


# %%
def equations(runs):
    model = sparse(power, memory, threshold).fit(runs)
    found = {"as fitted": Sparse(document(model), start)}
    if np.count_nonzero(model.coef_) <= 80:  # Refining more would take minutes.
        found["refined"] = Sparse(document(model.refine(runs)), start)
    return found


start = depth + 1
contest = Contest(past, start)
rivals = enter_rivals(contest, drivers, start)
contest.enter("Sparse equation", equations)
contest.add_average()
winner = Winner.of(trial, past, drivers, start)
chosen = winner.choose("Sparse model", contest)

entry = contest.entries.get("Sparse equation")
equation = entry.fit(past.runs) if entry else equations(past.runs)["as fitted"]
model = equation.model
model.save(trial.product("model.json"))

# %% tags=["hide-input"]
table(
    search,
    "The search: terms offered and kept. The error is a share of the training range.",
    spec=".3g",
)
contest.show("The contest")
trial.remark(
    *skipped,
    *(f"No term was kept for {name!r}." for name in model.emptied_),
    *(
        f"{name!r} repeats other terms, and was left out."
        for name in model.dependent_[:10]
    ),
)

# %% tags=["remove-input"]
say(
    """
    The winner is **{winner}**, and from here on the column "Sparse model" holds it.

    The sparse equation has {chosen}. Fitted to all the training rows, it reads as follows.
    Each variable is measured from its mean, and `[k-1]` is the sample before.
    """,
    winner=chosen,
    chosen=f"degree {power} and {memory} lag{'s' * (memory != 1)}",
)

# %% tags=["hide-input"]
for name, column in model.coef_.items():
    what = f"rate of {name}" if continuous else f"change in {name} over one step"
    terms = column[column != 0].rename("Coefficient").rename_axis("Term")
    table(terms, f"The {what} is the sum of these terms.")

# %% [markdown]
# ## The test
#
# The choice is made, so we now score the held-out rows, once. A linear model that keeps all its terms
# shows whether the selection was worth it.

# %% tags=["hide-input"]
full = Sparse(document(sparse(1, memory, 0.0).fit(past.runs)), start)
runs = held_out(contest, rivals, test, start)
for name, own in (("Sparse equation", equation), ("Full linear model", full)):
    runs[name] = pd.DataFrame(run_all(own, test, start), test.table.index, states)
tested, bands = show_free_runs(trial, test, runs, winner, ["Sparse equation"])
answers = [*trial.copies.values(), f"Chosen: {chosen}."]
for name, own in tested.items():
    actual = test.table[name]
    answers += [
        f"The chosen model, for {name}: "
        + verdict(actual, own, "Sparse model", TRIVIAL),
        f"The equation for {name}: " + verdict(actual, own, "Sparse equation", TRIVIAL),
        "The equation, beyond the best plain rival: "
        + verdict(actual, own, "Sparse equation", rivals),
    ]
conclude(*answers, *bands)

# %% [markdown]
# ## What you get
#
# `sparse_dynamics.predictions.csv` holds the held-out runs, and `sparse_dynamics.winner.json` the
# winner. This runs it on a new export, whose first rows of readings start the run:
#
# ```sh
# gblib apply sparse_dynamics.winner.json new_export.csv
# ```
#
# `sparse_dynamics.model.json` holds the sparse equation:
#
# ```python
# from gblib.sparse import SparseModel
#
# model = SparseModel.load("sparse_dynamics.model.json")
# print(model.equations())
# model.simulate(new_rows)  # one row per step, starting with measured ones
# ```
#
# A kept term is one that predicts, and need not be a mechanism. Data logged under feedback control
# can even return the controller's equation in place of the plant's.
