# %% [markdown]
# # Which parts of the method earn their place?
#
# The paper adds three things to a heat balance: a soft sensor, a swarm and a trend reward. It
# compares the whole with Model 1 only. Here we try simpler rivals, and switch the parts off in turn.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months to judge on

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/06_baselines", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import INPUTS, KILN, LONG_SWARM_MOVES, ZONES, Balance, Fit, Study, gather
from scipy.optimize import minimize

from gblib.book.page import allow_drift, compare, figure, record, say, table
from gblib.plots import BLUE, subplots
from gblib.sweep import seeds, sweep

outside = [name for name in INPUTS if name not in ZONES]
searches = {  # settings of the swarm; weight is α = β, in K²
    "Short swarm": {},
    "Short swarm, α = 10": {"weight": 10},
    "Short swarm, α = 0": {"weight": 0},
    "Long swarm": {"moves": LONG_SWARM_MOVES},
    "Long swarm, α = 10": {"moves": LONG_SWARM_MOVES, "weight": 10},
    "Long swarm, α = 0": {"moves": LONG_SWARM_MOVES, "weight": 0},
    "Fitted in a free run": {"free": True},
    "Fitted in a free run, α = 0": {"free": True, "weight": 0},
}


def judge(study, free, step):
    scores = {f"free.{key}": value for key, value in study.score(free).items()}
    scores |= {f"step.{key}": value for key, value in study.score(step).items()}
    return scores | {
        "free.trend": study.agreement(free),
        "step.trend": study.agreement(step),
    }


def polish(fit, evaluations=930):
    """Go on from a fit by Nelder and Mead's simplex, with the short swarm's budget."""
    found = minimize(
        lambda coefficients: fit.balance.fitness(coefficients)[0],
        fit.coefficients.ravel(),
        method="Nelder-Mead",
        options={"maxfev": evaluations},
    )
    return Fit(fit.balance, found.x.reshape(2, -1))


def one_month(month):
    study = Study(KILN, month)
    both = slice(0, study.test.start)  # all the rows that the grey box learns from
    blind = study.careful_sensor(inputs=outside)
    balances = {
        "Model 1": Balance(study),
        "Model 1, 60%": Balance(study, period=both),
        "ARX": Balance(study, extra=INPUTS),
        "ARX, 60%": Balance(study, extra=INPUTS, period=both),
        "Last reading held, 60%": Balance(
            study, study.held["outlet"].bfill(), period=both
        ),
        "Model 2": Balance(study, study.estimate(study.careful_sensor())),
        "Blind sensor": Balance(study, study.estimate(blind)),
        "True outlet, 60%": Balance(study, study.held["true_outlet"], period=both),
    }
    fits = {name: balance.least_squares() for name, balance in balances.items()}
    grey = Balance(study, study.estimate(study.soft_sensor()))
    fits["Least squares"] = grey.least_squares()
    fits["Least squares, then simplex"] = polish(fits["Least squares"])
    fits |= {
        name: grey.swarm(start=4, **settings) for name, settings in searches.items()
    }

    last = study.held[ZONES].shift().to_numpy()
    start = np.broadcast_to(last[study.test.start + 1], last.shape)
    mean = np.broadcast_to(np.nanmean(study.actual[study.identify], axis=0), last.shape)
    scores = {
        "Constant": judge(study, mean, mean),
        "Persistence": judge(study, start, last),
    }
    for name, fit in fits.items():
        scores[name] = judge(study, fit.free_run(), fit.one_step())
        scores[name]["cost"] = fit.fitness(weight=1.0)
    return scores


results = gather(sweep(one_month, seeds(seed, runs)))
medians = results.median().unstack()
upper, cost, free_trend, step_trend = (
    results.xs(key, axis=1, level=1)
    for key in ("free.upper.rmse", "cost", "free.trend", "step.trend")
)
lower_cost = cost.lt(cost["Least squares"], axis=0)
helps = free_trend["Short swarm"] > free_trend["Short swarm, α = 0"]
record("swarm", lower_cost["Long swarm"])
record("own.swarm-short", ~lower_cost["Short swarm"])
record("trend-index", helps)

# %% tags=["remove-input"]
middle = upper.median()
say(
    """**What came out.** On our kiln the extra inputs bring the gain, and the machinery adds little.
    A plain regression on the same data scores {arx:.2f} K in the upper half, beside {model2:.2f} K
    for a carefully fitted grey box. The swarm needs many moves just to match least squares, and the
    trend reward does not reliably improve the trends of a free run.""",
    arx=middle["ARX, 60%"],
    model2=middle["Model 2"],
    holds=middle["ARX, 60%"] < 1.15 * middle["Model 2"]
    and lower_cost["Short swarm"].mean() < 0.5
    and helps.mean() < 0.8,
)

# %% [markdown]
# ## The sensor
#
# | Rival | What it does |
# |---|---|
# | Constant | Predicts the mean of the identification period |
# | Persistence | Repeats the last measured temperature that it is allowed to see |
# | ARX | Regresses each half on the previous sample of both temperatures and all the other inputs |
# | Last reading held | Puts the latest outlet reading into the balance |
# | Blind sensor | Model 2, with the zone's own temperatures withheld from the sensor |
# | True outlet | Puts in the simulator's outlet: what a perfect sensor would give |
#
# The grey box learns from the first 60% of the month, half for its sensor and half for its balance.
# The rows marked 60% give a rival all of that. The others fit on the identification period alone,
# which can be better when the kiln drifts. To keep luck out of the comparison, the sensors get the
# long EM and every balance is fitted by least squares.

# %% tags=["hide-input"]
names = list(results.columns.unique(0)[:10])
columns = {
    "free.upper.rmse": "Upper, free run",
    "free.lower.rmse": "Lower, free run",
    "step.upper.rmse": "Upper, one step",
    "step.lower.rmse": "Lower, one step",
}
table(
    medians.loc[names, list(columns)].rename(columns=columns),
    "Median test RMSE (K).",
    spec=".2f",
)
low, centre, high = upper[names].quantile([0.1, 0.5, 0.9]).to_numpy()
fig, ax = subplots(height=3.8)
ax.errorbar(
    centre, names, xerr=[centre - low, high - centre], fmt="o", color=BLUE, capsize=3
)
ax.set(xlabel="Upper RMSE in a free run (K)", xlim=(0, None))
ax.invert_yaxis()
figure(
    fig,
    "The upper half's error: the median, and the 10th to 90th percentile over months. See how "
    "close each rival comes to the true outlet, which marks the best that a sensor could do.",
    alt="The error of ten models, each as a dot with a bar.",
)

# %% tags=["remove-input"]
say(
    """Model 2 is close to the {true:.2f} K of a perfect sensor. Blinding it to the zone's own
    temperatures gives {blind:.2f} K, so on this kiln little of its gain is a leak. But ARX on equal
    data, which never sees an outlet reading, does about as well: the blind sensor beats it in {beats_arx:.0%}
    of the months. Model 1, at {model1:.2f} K, is an easy baseline, since a constant scores
    {constant:.2f} K.""",
    true=middle["True outlet, 60%"],
    blind=middle["Blind sensor"],
    beats_arx=(upper["Blind sensor"] < upper["ARX, 60%"]).mean(),
    model1=middle["Model 1"],
    constant=middle["Constant"],
    holds=middle["Blind sensor"] < 1.2 * middle["True outlet, 60%"]
    and abs(middle["ARX, 60%"] / middle["Blind sensor"] - 1) < 0.1
    and middle["Model 1"] > 0.75 * middle["Constant"],
)

# %% [markdown]
# ## The swarm
#
# The paper prefers a swarm to traditional methods, which it does not name. We ask whether the swarm
# reaches a lower value of the paper's cost (15) than least squares. That is a claim about what
# the swarm can reach, and it would be unfair to judge it on a swarm that we stop early on purpose. So
# this one verdict uses the long swarm of 200 moves, with the short one of 30 beside it. The trend weight $\alpha$ is 1 K²
# unless a row says otherwise.
#
# Least squares does not aim at the trend reward, so beating it proves little. A fairer rival starts
# from least squares and goes on by Nelder and Mead's simplex, a standard search that needs no
# gradient. As a control, we also take the reward away from the long swarm.

# %% tags=["hide-input"]
names = ["Least squares", "Least squares, then simplex"]
names += ["Short swarm", "Long swarm", "Long swarm, α = 0"]
shown = {
    "Cost at α = 1 (K²)": cost.median(),
    "Months below least squares": lower_cost.mean(),
    "Upper RMSE, free run (K)": middle,
}
allow_drift(0.05, "The cost jumps, so round-off can send a search down another path.")
table(
    pd.DataFrame(shown).loc[names],
    "One sensor, with its balance fitted five ways: medians over months.",
    spec=dict(zip(shown, [",.0f", ".0%", ".2f"], strict=True)),
)
compare("swarm", "own.swarm-short")

# %% tags=["remove-input"]
saving = 1 - cost.div(cost["Least squares"], axis=0).median()
say(
    """The verdict turns with the number of moves. The short swarm ends {excess:.0%} above least
    squares, and the long one {saving:.1%} below. The simplex gets {simplex:.1%} below, with the
    short swarm's budget of evaluations.""",
    excess=-saving["Short swarm"],
    saving=saving["Long swarm"],
    simplex=saving["Least squares, then simplex"],
    holds=saving["Short swarm"]
    < 0
    < min(saving["Long swarm"], saving["Least squares, then simplex"]),
)

# %% [markdown]
# ## The trend reward
#
# Does the reward buy better trends on new data? We count the share of the test period's rises and
# falls that the prediction also makes. Each fit is compared with its control: the same swarm, from
# the same start, with $\alpha$ = 0. The verdict is the first row's free run, which is how the tables
# are scored. The last row also computes the cost itself on a free run.

# %% tags=["hide-input"]
rows = {}
for name in (name for name in searches if not name.endswith("α = 0")):
    control = name.removesuffix(", α = 10") + ", α = 0"
    rows[name] = {
        "Right, free run": free_trend[name].median(),
        "Months helped, free run": (free_trend[name] > free_trend[control]).mean(),
        "Right, one step": step_trend[name].median(),
        "Months helped, one step": (step_trend[name] > step_trend[control]).mean(),
    }
rows = pd.DataFrame(rows).T
table(
    rows,
    "The median share of trends predicted rightly, and how often the reward raises it. A coin "
    "would get 50% right.",
    spec=".0%",
)
compare("trend-index")

# %% tags=["remove-input"]
long = rows.loc["Long swarm"]
say(
    """In a free run the reward helps in {helped:.0%} of the months, which is not reliable. One step
    ahead, and with a long swarm, it helps in {step_helped:.0%}. That is the case that the cost
    rewards, but even there only {trend:.0%} of the trends are right. A one-step prediction largely
    repeats the last move, and a temperature that has just been upset tends to move back.""",
    helped=helps.mean(),
    step_helped=long["Months helped, one step"],
    trend=long["Right, one step"],
    holds=helps.mean() < 0.8
    and long["Months helped, one step"] > helps.mean()
    and long["Right, one step"] < 0.6,
)
