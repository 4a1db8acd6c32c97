# %% [markdown]
# # What do the parameters depend on?
#
# You have a curve that fits each test, with parameters that change from test to test. This notebook
# finds the operating conditions that they follow, and checks the result on tests that it has not
# seen. It is the method of the [model inversion chapter](../model_inversion/index.md), where such a
# test is called a **survey**. Give one row per measured point.
#
# ```sh
# gblib run your_data/complete_model -p file tests.csv -p physics my_curve.py -p survey run -p x size -p target passing
# ```
#
# With no file it runs on measured batches of an industrial dryer, and writes the curve below to
# `complete_model.physics.py` for you to copy.

# %% tags=["parameters"]
file = ""  # your table; by default the dryer
physics = ""  # your Python file, which is run; it defines `curve` and `start`
survey = ""  # the column that names each row's survey
x = ""  # the curve's argument; several columns as "a;b"
target = ""  # the measured column
conditions = ""  # as "a;b"; by default all columns that are constant within each survey
second_order = False  # offer squares and products of the conditions too
scatter = True  # allow for whole surveys that depart from the model together
test_share = 0.3  # the last surveys, held out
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

begin("your_data/complete_model", globals())

# %% [markdown]
# ## The curve

# %% tags=["hide-input"]
import warnings

import numpy as np

from gblib.book.page import table
from gblib.inversion import Curve, InversionWarning, Surveys, Terms, complete, validate
from gblib.your_data.contest import Contest
from gblib.your_data.inputs.series import Series
from gblib.your_data.inputs.surveys import survey_table
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models import lagged, simple
from gblib.your_data.models.papers import PHYSICS, Completed, document
from gblib.your_data.showing.charts import parity
from gblib.your_data.showing.scores import conclude, scores, verdict
from gblib.your_data.winner import Winner, coverage, run_all

warnings.simplefilter("ignore", InversionWarning)  # the page shows the result's notes
trial = Trial("complete_model", globals(), example="dryer", least=12)
own = trial.physics("complete_model.py", "start")
if not callable(own.get("residual", own.get("curve"))) or not isinstance(
    own["start"], dict
):
    raise ValueError(
        "The Python file needs a function `curve` or `residual`, and a dict `start`."
    )
residual = PHYSICS["residual"] = (
    own["residual"] if "residual" in own else Curve(own["curve"])
)

# %% [markdown]
# ## What was read

# %% tags=["hide-input"]
y = trial.column(trial.setting("target", "CollectorTankLevel", "the measured column"))
feeds = trial.columns(trial.setting("x", "ClockTime", "the curve's argument"))
label = trial.setting("survey", "batch_id", "the column of survey names")
named = trial.setting(
    "conditions", "DifferentialPressure;AgitatorPower;AgitatorSpeed;DryerTemp"
)
rows, label, offered = survey_table(trial, label, [*feeds, y], named)
surveys = Surveys.from_table(
    rows, survey=label, x=feeds if feeds[1:] else feeds[0], y=y
)
cut = round((1 - test_share) * len(surveys))
if not 4 <= cut <= len(surveys) - 2:
    raise ValueError(
        f"Too few surveys: of {len(surveys)}, four must be fitted and two tested."
    )
past, test = surveys.take(np.arange(cut)), surveys.take(np.arange(cut, len(surveys)))
trial.show({"target": [y], "x": feeds, "survey": [label], "condition": offered})

# %% [markdown]
# ## The completed model
#
# Every parameter is offered every condition, and keeps those that the earlier surveys support. The
# last surveys are held out.

# %%
terms = Terms(squares=second_order, products=second_order)
options = {"links": own.get("links"), "terms": terms, "scatter": scatter}
with trial.blaming_physics():
    constant = complete(residual, past, own["start"], criterion=None, **options)
    completed = complete(residual, past, own["start"], **options)
completed.save(trial.product("model.json"))

# %% tags=["hide-input"]
scales = {
    n: n if link == "identity" else f"{link}({n})"
    for n, link in completed.links.items()
}
found = completed.table.rename(index=scales, level=0).rename(
    index={"1": "constant"}, level=1
)
table(
    found.rename_axis(["Parameter", "Term"]).set_axis(
        ["Estimate", "Standard error"], axis=1
    ),
    "Each parameter is the sum of its terms times these estimates.",
    spec=".3g",
)
trial.remark(f"How the selection ended: {completed.status}.", *completed.notes)

# %% [markdown]
# ## The contest
#
# One rival is the same curve with constant parameters. Another has no curve in it: ridge regression
# on the argument and the conditions, with their squares and products. Each model is fitted to the
# first of the training surveys and scored on those that follow. The column "Completed model" holds
# the winner, whichever it is, and "Inversion" holds the paper's method.


# %% tags=["hide-input"]
def curves(runs, **choice):
    part = surveys.take(np.arange(len(runs)))
    result = complete(residual, part, own["start"], **options, **choice)
    return {"": Completed(document(result), feeds, offered, y)}


def ridge(runs):
    plain = lagged.static(runs, [*feeds, *offered], [y])
    return lagged.regressions(runs, plain)


is_past = rows[label].isin(past.conditions.index)
held, record = rows[~is_past], Series.by(rows[~is_past], label, y)
contest = Contest(Series.by(rows[is_past], label, y))
contest.enter("Training mean", lambda runs: simple.constant(runs, [y]))
contest.enter("Constant parameters", lambda runs: curves(runs, criterion=None))
contest.enter("Inversion", curves)
contest.enter("Ridge regression", ridge)
used = {"survey": label, "feeds": feeds}
winner = Winner.of(trial, contest.past, [*feeds, *offered], **used)
chosen = winner.choose("Completed model", contest)
winner.save(trial.product("winner.json"))
contest.show("The contest")

# %% [markdown]
# ## The test

# %% tags=["hide-input"]
models = {
    name: contest.entries[name].fit(contest.past.runs)
    for name in ("Training mean", "Ridge regression")
}
for name, result in (("Constant parameters", constant), ("Inversion", completed)):
    models[name] = Completed(document(result), feeds, offered, y)
tested = {name: run_all(model, record)[:, 0] for name, model in models.items()}
bands = {name: values.to_numpy() for name, values in winner.predict(record).items()}
tested["Completed model"] = bands["Completed model"]
table(
    scores(held[y], tested),
    f"Error in {y} on {len(test)} held-out surveys.",
    spec=".3g",
)
parity(
    held[y],
    {name: tested[name] for name in ("Inversion", "Constant parameters")},
    f"{y} in the held-out surveys. A perfect model would lie on the line.",
)
trial.export(held[[label, *feeds, y]].assign(**tested | bands))

# %% [markdown]
# ## Is anything left?
#
# If a condition can still predict the errors, the model lacks a term. The p-value allows for having
# tried all the terms. A significant term can still be too small to matter, so look at the fall.

# %% tags=["hide-input"]
answers = [
    f"Chosen: {chosen}.",
    "The curve: "
    + verdict(held[y], tested, "Constant parameters", ["Training mean"], held[label]),
    "The conditions: "
    + verdict(held[y], tested, "Inversion", ["Constant parameters"], held[label])
    if any(completed.selected.values())
    else "The conditions: no, since the surveys support none of them.",
    "Beyond a plain regression: "
    + verdict(held[y], tested, "Inversion", ["Ridge regression"], held[label]),
    coverage(held[y], bands, "Completed model"),
]
checked, which = (
    (test, "held-out") if len(test) >= 12 else (surveys, "fitted and held-out")
)
try:
    check = validate(completed, checked, seed=seed)
except ValueError as error:
    trial.remark(f"The errors could not be tested. {error}")
else:
    best = check.table.head(5)[["parameter", "term", "p_value", "fall"]]
    best.columns = ["Parameter", "Unused term", "p-value", "Fall in RMSE"]
    spec = {"p-value": ".3f", "Fall in RMSE": ".1%"}
    table(best, f"The strongest unused terms, on the {which} surveys.", spec=spec)
    left = (
        f"{best.iloc[0, 1]} still predicts"
        if check.p_value <= 0.05
        else "no term predicts"
    )
    answers.append(f"What is left: {left} the errors (p = {check.p_value:.3f}).")
    if check.weak and check.p_value > 0.05:
        answers.append(
            f"That pass means little: with {check.groups} surveys, a term worth up to "
            f"{check.unseen:.0%} of the error could have gone unseen."
        )
conclude(*answers)

# %% [markdown]
# ## What you get
#
# `complete_model.predictions.csv` holds the held-out surveys, and `complete_model.winner.json` the
# winner. This runs it on new surveys:
#
# ```sh
# gblib apply complete_model.winner.json new_export.csv -p physics my_curve.py
# ```
#
# `complete_model.model.json` holds the curve that inversion completed:
#
# ```python
# from my_curve import curve
#
# from gblib.inversion import Completion, Curve
#
# model = Completion.load("complete_model.model.json", Curve(curve))
# model.parameters({"pressure": 1.8, "solids": 35})
# model.predict([10, 20, 40], {"pressure": 1.8, "solids": 35})
# ```
#
# A condition that is averaged over a survey is known only once that survey has ended. Such a model
# explains the past, and forecasts only if you can set that condition.
