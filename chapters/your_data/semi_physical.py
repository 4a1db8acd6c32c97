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
between = ""  # inputs between rows: held, linear or smooth; or each, as "Ta:linear"
delays = ""  # dead times, as "feed:2.5"; "feed:~2.5" estimates one from that guess
initial_time = ""  # when the known initial state holds, if before the first row
shooting = 0  # fit by multiple shooting, in pieces of this many rows
process_noise = "auto"  # "yes", "no", or "auto": if the residuals are far from white
horizon = 12  # rows ahead at which the model with process noise is tested
correlated = False  # let the standard errors allow for correlated residuals
intervals = False  # add 95% profile intervals to the constants; slower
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

from gblib.book.page import allow_drift, say, table
from gblib.dynamics import ConvergenceWarning, SimulationError, add_nets, fit
from gblib.your_data.contest import Contest
from gblib.your_data.free_runs import TRIVIAL, enter_rivals, held_out, show_free_runs
from gblib.your_data.inputs.balances import Starts, read_model
from gblib.your_data.inputs.series import find_time, make_series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models.papers import PHYSICS, Balances, document
from gblib.your_data.showing.progress import progress
from gblib.your_data.showing.scores import conclude, scores, verdict
from gblib.your_data.winner import Winner

warnings.simplefilter("ignore", ConvergenceWarning)  # the page says how fits ended
trial = Trial("semi_physical", globals(), example="building")
model = read_model(trial, "semi_physical.py")
if min(warmup, horizon) < 1 or process_noise not in ("auto", "yes", "no"):
    raise ValueError(
        "warmup and horizon must be 1 or more, and process_noise auto, yes or no."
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
if trial.without_copies(drivers, outputs) != drivers:
    raise ValueError(
        f"{next(iter(trial.copies))!r} only repeats an output, so a free run would be given "
        "its answer. Take it out of your model's inputs."
    )
raw = make_series(trial, outputs, drivers, even=False)
record = raw.complete(drivers, warmup + 3, trial)
PHYSICS["starts"] = starts = Starts(model, raw, record)
past, test = record.split(test_share, least=warmup + 3)
trial.show(roles)

# %% [markdown]
# ## The physics alone
#
# The fit minimises the error of a **free run**: the model gets the inputs and a start, and never
# sees a reading again. The last part of the record is held out until the test.
#
# An initial state that your file gives as a number holds at the first row, of the table or of each
# batch. A later stretch carries on from the one before it.


# %%
def physical_fit(part):
    progress("Fitting the physics")
    weights = {name: 1 / (part.table[name].std() or 1) for name in outputs}
    return fit(
        model,
        **starts.training(part),
        weights=weights,
        starts=3,
        seed=seed,
        tolerance=1e-6,
        process_noise=False,
        shooting=shooting or None,
        correlated=correlated,
    )


physical = physical_fit(past)


# %% tags=["hide-input"]
def constants(result):
    """The estimates without the initial states and the weights of nets."""
    found = result.estimates.reindex(list(result.parameters)).dropna(how="all")
    if intervals:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", ConvergenceWarning)
            found = found.join(result.intervals()[["low", "high"]])
        trial.remark(*(str(doubt.message) for doubt in doubts))
    return found.rename_axis("Constant")


table(constants(physical), "The fitted constants.", spec=".3g")
trial.remark(*physical.notes)

# %% [markdown]
# ## The nets
#
# Each net sees all states and inputs, and starts at zero. A penalty on its weights holds it near
# zero unless the data insist. The last quarter of the training rows chooses that penalty.


# %%
def completed_fit(base, part, penalty):
    progress(f"Fitting nets with penalty {penalty:g}")
    given = starts.training(part)
    run = pd.concat([base.predict(run).join(run[drivers]) for run in given["data"]])
    noise = base.rmse + 1e-6 * part.table[outputs].std()
    return fit(
        add_nets(base.model, run, hidden=hidden, seed=seed),
        **given,
        weights=dict(1 / noise),
        penalty=penalty * len(run),
        tolerance=1e-4,
        max_evaluations=100,
        shooting=shooting or None,
    )


def free_run(result, part):
    """Predictions after each warm-up; infinite if the simulation fails."""

    def one(run):
        try:
            guess = starts.free_run(result, run, warmup)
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
with_nets = {p: completed_fit(base, early, p) for p in (10.0, 1.0, 0.1, 0.01)}
errors = {p: error(result, late) for p, result in with_nets.items()}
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
# ## The contest
#
# That choice now meets the plain rivals, on the same last quarter of the training rows. They are a
# constant, the start held, the usual day or week and, if the rows are evenly spaced, ARX, a
# state-space model and ridge regression on lagged inputs. The column "Semi-physical" holds the
# winner, whichever it is.


# %% tags=["hide-input"]
def ours(runs):
    fits = (with_nets[penalty], completed) if use_nets else (base, physical)
    return {"": Balances(document(fits[runs is past.runs]), warmup, hidden * use_nets)}


contest = Contest(past, warmup, shares=(0.25,))
contest.enter("Physics and nets" if use_nets else "Physics", ours)
rivals = enter_rivals(contest, drivers, warmup)
winner = Winner.of(trial, past, drivers, warmup)
chosen = winner.choose("Semi-physical", contest)
winner.preparation["balances"] = chosen not in rivals
contest.show("The contest")

# %% [markdown]
# ## The test

# %% tags=["hide-input"]
failures, answers = [], [f"Chosen: {chosen}."]
runs = {
    "Physics": free_run(physical, test),
    "Physics and nets": free_run(completed, test),
} | held_out(contest, rivals, test, warmup)
by_output, bands = show_free_runs(
    trial, test, runs, winner, ["Physics", "Physics and nets"]
)
for name, tested in by_output.items():
    actual = test.table[name]
    answers += [
        f"The physics, for {name}: " + verdict(actual, tested, "Physics", TRIVIAL),
        f"The nets, for {name}: "
        + verdict(actual, tested, "Physics and nets", ["Physics"]),
        "The physics, beyond the best plain rival: "
        + verdict(
            actual, tested, "Physics and nets" if use_nets else "Physics", rivals
        ),
    ]
answers += bands
trial.remark(*dict.fromkeys(failures))
physical.save(trial.product("model.json"))
completed.save(trial.product("model_with_nets.json"))

# %% [markdown]
# ## Process noise
#
# If the free run stays too high or too low for long stretches, something that you do not log may be
# disturbing the plant. Then we fit the physics again with a random push on every state, by a Kalman
# filter. That model corrects itself at each reading, so it is tested as a **forecast**, a fixed number
# of rows ahead with the inputs known. The chapter on [real plants](../measured/04_armadillo.ipynb)
# explains the method.

# %% tags=["hide-input"]
whiteness = physical.whiteness()
coloured = (~whiteness["white"] & (whiteness["lag-1 correlation"] > 0.5)).any()
own = {
    n: getattr(model, n) for n in ("process_noise", "reading_noise", "initial_spread")
}
wanted = coloured or own["process_noise"] or own["reading_noise"]
noisy = None
if process_noise == "no" or (process_noise == "auto" and not wanted):
    why = (
        "it was switched off"
        if process_noise == "no"
        else "the residuals do not call for it"
    )
    trial.remark(f"Process noise was not tried: {why}.")
elif process_noise == "auto" and len(model.states) > 8:
    trial.remark("Process noise is slow with so many states. Try -p process_noise yes.")
else:
    try:
        noisy = fit(
            physical.model.replace(**own),
            **starts.training(past),
            process_noise=None if own["process_noise"] else True,
            tolerance=1e-6,
            max_evaluations=100,
        )
        ahead = test.each(lambda run: starts.forecast(noisy, run, horizon))
    except SimulationError as failure:
        noisy = None
        trial.remark(f"The model with process noise failed. {failure}")

if noisy:
    allow_drift(0.02, "a noise level at its bound is mere round-off", absolute=1e-3)
    table(constants(noisy), "The constants and levels with process noise.", spec=".3g")
    white = "white" if noisy.whiteness()["white"].all() else "still not white"
    rival = "" if shooting else f", against {physical.aic:.0f} for the free run"
    trial.remark(
        f"The errors one row ahead are {white}.",
        f"The AIC, of which less is better, is {noisy.aic:.0f}{rival}.",
        *noisy.notes,
    )
    last = test.each(lambda run: run[outputs].ffill().shift(horizon))
    for name in outputs:
        actual = test.table[name]
        tested = {
            "Last reading": last[name],
            "Free run": runs["Physics"][name],
            "Forecast": ahead[name],
        }
        if (
            usable := pd.concat([actual, *tested.values()], axis=1).notna().all(axis=1)
        ).sum() < 3:
            trial.remark(f"Too few rows to test forecasts of {name}. Lower -p horizon.")
            continue
        inside = actual.between(ahead[f"{name}_low"], ahead[f"{name}_high"])[
            usable
        ].mean()
        table(
            scores(actual, tested),
            f"Error in {name}, {horizon} rows ahead, held out. The forecast's 95% band "
            f"holds {inside:.0%} of these readings.",
            spec=".3g",
        )
        answers.append(
            f"Forecasts with process noise, for {name}: "
            + verdict(actual, tested, "Forecast", ["Last reading", "Free run"])
        )
    trial.export(
        test.table[outputs].add_suffix(", measured").join(ahead), "forecasts.csv"
    )
    noisy.save(trial.product("model_with_noise.json"))

# %% tags=["remove-input"]
conclude(*answers)

# %% [markdown]
# ## What you get
#
# `semi_physical.predictions.csv` holds the held-out runs, and `semi_physical.winner.json` the winner.
# This runs it on a new export:
#
# ```sh
# gblib apply semi_physical.winner.json new_export.csv -p physics my_plant.py
# ```
#
# Both fits are also saved without their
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
# If process noise was tried, `semi_physical.forecasts.csv` holds its forecasts with their bands. Load
# `semi_physical.model_with_noise.json` in the same way, and call its `filter` or `forecast`.
#
# A net on every balance is a blunt tool. If you know which term is doubtful, put a `Net` in its
# place in your own file: it needs less data, and you can plot what it learnt.
