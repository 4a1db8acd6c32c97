# %% [markdown]
# # The next recipe
#
# This notebook models your past batches, proposes the next recipe, and keeps a campaign from day to
# day. It uses the methods of the [cobalt oxalate chapter](../cobalt_oxalate/index.md). Give a row
# per batch, or each batch's trajectories with a column that names the batch.
#
# ```sh
# gblib run your_data/batch -p file batches.csv -p target purity -p limits "heat=50:80;time=10:25" -p campaign purity.json
# ```
#
# Run the recipe, and then enter its result to get the next:
#
# ```sh
# gblib run your_data/batch -p campaign purity.json -p result 91.3
# ```
#
# If a setting differed from the recipe, add it, as in `-p ran "heat=61.5"`. Enter
# `-p result failed` for a batch that failed, and no later recipe goes beyond it.
#
# The default method improves on the best recipe by steps. If your plant may have several optima, use
# `-p method gaussian_process`. That method also takes settings with only a few possible values, as
# in `-p levels "baffles=2:4:6"`, or a file of the only possible recipes, with `-p candidates`.
#
# With no file it runs on measured batches of an industrial dryer, and seeks the recipe that fills
# its collector tank the most. Nobody has run that recipe.

# %% tags=["parameters"]
file = ""  # your table of past batches; by default the dryer
target = ""  # the column with each batch's result
recipe = ""  # the columns that you can set, as "a;b"; by default all that vary
batch = ""  # the column that names the batch
stages = 3  # parts into which a trajectory is averaged
goal = ""  # max (the default), min, or a number to come close to
limits = ""  # allowed ranges, written as shown above; by default those of past batches
total = ""  # as "low:high", for the sum of all settings
method = ""  # trust_region (the default), modifier_adaptation or gaussian_process
levels = (
    ""  # for gaussian_process: the only values of a setting, written as shown above
)
candidates = ""  # for gaussian_process: a table of the only recipes that can be run
radius = 0.0  # trust_region's longest step, as a share of the limits; by default 0.4
campaign = ""  # the campaign's file; by default in the output folder
result = ""  # of the waiting recipe: a number, "failed", or "undo" for the last one
ran = ""  # settings that differed from that recipe, written as shown above
test_share = 0.3  # the latest batches, held out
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

begin("your_data/batch", globals())

# %% [markdown]
# ## What was read

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from gblib import plots
from gblib.batch import Campaign, GaussianProcess, ModifierAdaptation, TrustRegion
from gblib.book.page import figure, say, table
from gblib.pls import MultiwayPLS
from gblib.tables import read_table
from gblib.your_data.contest import Contest
from gblib.your_data.inputs import batches
from gblib.your_data.inputs.series import Series, find_time
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models import lagged, simple
from gblib.your_data.models.papers import Recipe, document
from gblib.your_data.showing.charts import label, parity
from gblib.your_data.showing.scores import conclude, scores, verdict
from gblib.your_data.winner import Winner, coverage, run_all

path = batches.campaign_file(campaign)
if not file and (result or campaign):
    if path is None or not path.exists():
        raise ValueError(
            "There is no such campaign. Check its path, or start one with -p file."
        )
    current = Campaign.load(path)
    history = current.history.set_axis(
        pd.RangeIndex(1, len(current.history) + 1, name="batch")
    )
    trial = Trial("batch", globals(), table=(path.name, history))
    *settings, y = history
    used = {"columns": settings}
    trial.show({"result": [y], "recipe": settings})
else:
    trial = Trial("batch", globals(), example="dryer", least=batches.LEAST_BATCHES)
    y = trial.column(
        trial.setting("target", "CollectorTankLevel", "the column of results")
    )
    named = trial.setting("recipe", "JacketTemperatureSP;AgitatorSpeed")
    columns = trial.inputs(named, apart=[y, *find_time(trial)], most=30)
    if not columns:
        raise ValueError(
            "No other column varies, so there is no recipe. Export the settings."
        )
    used = {"columns": columns, "batch": trial.setting("batch", "batch_id")}
    history = batches.recipes(trial, columns, y, used["batch"], stages)
    settings = list(history)[:-1]
    current = batches.kept_campaign(path, history, named=bool(campaign))
    trial.show({"result": [y], "recipe": columns})

# %% [markdown]
# ## Does the recipe predict the result?
#
# If it does not, the first proposals are experiments and no more. We fit to the earlier batches, and
# test on the latest. Partial least squares (PLS) is linear. The Gaussian process, which the default
# method steers by, can bend. Their rivals are the mean, the batch before and ridge regression. All
# five first compete within the earlier batches, and the column "Batch" holds the winner.

# %%
cut = round((1 - test_share) * len(history))
if not 6 <= cut <= len(history) - 3:
    raise ValueError("test_share must leave six batches to fit, and three to test.")
past, test = history.iloc[:cut], history.iloc[cut:]
pls = MultiwayPLS().fit(past[settings], past[y])

families = {
    "Training mean": lambda runs: simple.constant(runs, [y]),
    "Batch before": lambda runs: {
        "": lagged.Corrected(simple.constant(runs, [y])[""], y, 1, 1.0, 1.0)
    },
    "Ridge regression": lambda runs: lagged.regressions(
        runs, lagged.static(runs, settings, [y])
    ),
    "PLS": lambda runs: {
        "": Recipe(
            document(MultiwayPLS().fit(runs[0][settings], runs[0][y])), settings, False
        )
    },
    "Gaussian process": lambda runs: {
        "": Recipe(document(Campaign(runs[0], y)), settings, True)
    },
}
contest = Contest(Series([past], [], [y], 1.0))
for name, family in families.items():
    contest.enter(name, family)
winner = Winner.of(trial, contest.past, settings, **used)
chosen = winner.choose("Batch", contest)

whole = Series([history], [], [y], 1.0)
fits = {name: entry.fit([past]) for name, entry in contest.entries.items()}
fits |= {name: families[name]([past])[""] for name in ("PLS", "Gaussian process")}
tested = {name: run_all(model, whole)[cut:, 0] for name, model in fits.items()}
bands = winner.predict(whole).iloc[cut:]
tested["Batch"] = bands["Batch"].to_numpy()
unusual = (pls.t2(test[settings]) > pls.t2_limit(0.99)) | (
    pls.spe(test[settings]) > pls.spe_limit(0.99)
)

# %% tags=["hide-input"]
contest.show("The contest")
table(
    scores(test[y], tested),
    f"Error in {y} on {len(test)} held-out batches.",
    spec=".3g",
)
models = {name: tested[name] for name in ("PLS", "Gaussian process")}
parity(
    test[y],
    models,
    f"{y} of the held-out batches. A perfect model would lie on the line.",
)
if unusual.any():
    names = ", ".join(map(str, test.index[unusual][:20]))
    trial.remark(
        f"These held-out batches have recipes unlike the earlier ones: {names}."
    )
rivals = ["Training mean", "Batch before", "Ridge regression"]
answers = [
    f"Chosen to predict the result: {chosen}.",
    *(f"{name}: " + verdict(test[y], tested, name, rivals[:2]) for name in models),
    "PLS, beyond the best plain rival: " + verdict(test[y], tested, "PLS", rivals),
    coverage(test[y], bands, "Batch"),
]
trial.export(pd.DataFrame({"measured": test[y], **tested, **bands, "unusual": unusual}))
winner.save(trial.product("winner.json"))
pls.save(trial.product("model.json"))

# %% [markdown]
# ## The campaign
#
# The campaign uses all the batches. It moves on from the best so far, and never leaves your
# limits. Its steps can be bold: `-p radius 0.1` keeps each within a tenth of their range.

# %% tags=["hide-input"]
done = []
if (result or ran) and (current is None or not result):
    raise ValueError(
        "There is no recipe to give a result for. Run without -p result and -p ran."
    )
if result == "undo":
    current.undo()
    done.append("Took back the last result.")
elif result:
    changed = batches.by_setting(ran, pd.Index(settings), "ran", 1)
    value = None if result == "failed" else batches.numbers(result, "result")[0]
    current.tell(value, {name: x for name, (x,) in changed.items()} or None)
    done.append(f"Entered {result} for batch {len(current.log)} of the campaign.")
methods = {"trust_region": TrustRegion, "modifier_adaptation": ModifierAdaptation}
methods["gaussian_process"] = lambda: GaussianProcess(
    batches.by_setting(levels, pd.Index(settings), "levels", 0),
    read_table(trial.path(candidates)).select_dtypes("number") if candidates else None,
)
if levels or candidates:
    if method not in ("", "gaussian_process"):
        raise ValueError("levels and candidates need the method gaussian_process.")
    method = "gaussian_process"
if radius and method not in ("", "trust_region"):
    raise ValueError(
        "radius belongs to the method trust_region. Leave one of them out."
    )
if method and method not in methods:
    raise ValueError(f"method is {method!r}. Give {' or '.join(methods)}.")
options = {
    "goal": goal if goal in ("", "max", "min") else batches.numbers(goal, "goal")[0],
    "limits": batches.by_setting(limits, pd.Index(settings), "limits", 2),
    "total": total and batches.numbers(total, "total", 2),
    "method": TrustRegion(radius) if radius else method and methods[method](),
}
options = {name: value for name, value in options.items() if value not in ("", {})}
if current is None:
    current = Campaign(history, y, **options)
elif options:
    current = current.revise(**options)

# %%
proposal = current.ask()
expected, deviation = current.predict(proposal)

# %% tags=["hide-input"]
listing = current.limits.assign(best=current.best, proposal=proposal).rename_axis(
    "Setting"
)
listing.columns = ["Low limit", "High limit", "Best batch", "Next recipe"]
table(listing, "The next recipe, beside the best batch so far.")
trial.export(listing, "recipe.csv")

fig, ax = plots.subplots()
numbers = np.arange(1, len(history) + len(current.log) + 2)
ax.plot(
    numbers[: len(history)], history[y], "o", color=plots.GREY, label="Past batches"
)
if len(current.log):
    ax.plot(
        numbers[len(history) : -1],
        current.log[y],
        "s",
        color=plots.BLUE,
        label="Campaign",
    )
ax.errorbar(
    numbers[-1],
    expected,
    2 * deviation,
    fmt="D",
    color=plots.RED,
    label="Next, expected",
)
ax.set_xlabel("Batch")
label(ax.yaxis, y, "Result")
fig.legend(loc="outside upper center", ncols=3)
figure(
    fig,
    f"{y} of each batch. The bar on the next is two standard deviations.",
    alt="The result of each batch in order, and the expected result of the next with its error bar.",
)
if len(current.log):
    table(
        current.log.rename_axis("Campaign batch"),
        "The campaign's own batches. – is a failure.",
    )

# %% tags=["hide-input"]
path = path or trial.product("campaign.json")
current.save(path)  # last, so that a run that fails changes nothing
conclude(
    *answers,
    *done,
    "Next recipe: "
    + "; ".join(f"{name} = {x:.5g}" for name, x in proposal.items())
    + ".",
    f"The campaign is kept in {campaign or path.name}.",
)

# %% tags=["remove-input"]
say(
    """
    The model expects {expected} ± {margin:.2g}, and the best so far is {best}. Past
    batches show what went together, and not what caused what: a setting that operators
    change *because* of how a batch is going will mislead. The campaign's own batches
    are real experiments, and count for more.
    """,
    expected=expected,
    margin=2 * deviation,
    best=current.best[y],
)

# %% [markdown]
# ## What you get
#
# `batch.recipe.csv` holds the proposal, `batch.predictions.csv` the held-out batches,
# `batch.winner.json` the winner for `gblib apply`, and `batch.model.json` the PLS model that was tested, for `MultiwayPLS.load`. The campaign's file is
# the one file that a run updates, and it is replaced in one step. Python can carry it on too:
#
# ```python
# from gblib.batch import Campaign
#
# campaign = Campaign.load("purity.json")
# campaign.tell(91.3)
# print(campaign.ask())
# campaign.save("purity.json")
# ```
#
# The limits are the only safety that the method knows of. Check each recipe before you run it.
