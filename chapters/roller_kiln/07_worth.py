# %% [markdown]
# # When is the method worth using?
#
# Our kiln grants the paper's premise in full: everything that drives the outlet is logged. A real
# outlet may also answer to a damper, a leak or the load in the saggars. We ask how much of the gain
# survives then, and how much of it rests on our other assumptions.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months at each setting
delay = 1  # samples from drawing a reading to using it

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/07_worth", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import pandas as pd
from _study import INPUTS, KILN, ZONES, Balance, Study, gather

from gblib.book.page import compare, figure, record, say, table
from gblib.plots import BLACK, BLUE, GREEN, ORANGE, PURPLE, subplots
from gblib.sweep import seeds, sweep

months = seeds(seed, runs)


def latest(values):
    """Return the newest value that has arrived by each row."""
    return values.shift(delay).ffill().bfill()


def rivals(share, month):
    study = Study(replace(KILN, hidden_share=share), month)
    sensor, inputs = study.careful_sensor(), study.log[INPUTS]
    estimate, readings = sensor.predict(inputs), study.log["outlet"]
    outlets = {
        "Model 1": None,
        "Model 2": estimate,
        "In the filter": sensor.predict(inputs, readings=readings, delay=delay),
        "As a correction": estimate + latest(readings - estimate),
        "Last reading held": latest(readings),
        "True outlet": study.held["true_outlet"],
    }
    balances = {name: Balance(study, outlet) for name, outlet in outlets.items()}
    balances["ARX"] = Balance(study, extra=INPUTS, period=slice(0, study.test.start))
    return {
        name: study.score(balance.least_squares().free_run())["upper.rmse"]
        for name, balance in balances.items()
    }


shares = [0.0, 0.25, 0.5, 1.0]
rmse = {
    s: pd.DataFrame(sweep(lambda month, s=s: rivals(s, month), months)) for s in shares
}
gains = {share: 1 - e.div(e["Model 1"], axis=0) for share, e in rmse.items()}
typical = {share: gain.median() for share, gain in gains.items()}
record("own.hidden", gains[1]["Model 2"] < gains[0]["Model 2"])
record("own.readings", rmse[1]["As a correction"] < rmse[1]["Model 2"])

# %% tags=["remove-input"]
say(
    """**What came out.** The gain belongs to the kiln more than to the method. A carefully fitted
    sensor cuts the upper error by {seen_gain:.0%} when the outlet's driver is logged, by
    {half_gain:.0%} when half of it is hidden, and by {hidden_gain:.0%} when all of it is. Using the
    outlet readings as they arrive brings that last figure back to {hidden_readings:.0%}.""",
    seen_gain=typical[0]["Model 2"],
    half_gain=typical[0.5]["Model 2"],
    hidden_gain=typical[1]["Model 2"],
    hidden_readings=typical[1]["As a correction"],
    holds=typical[1]["Model 2"]
    < min(typical[0]["Model 2"] / 2, typical[1]["As a correction"]),
)

# %% [markdown]
# ## The gain against the hidden share
#
# We let an unlogged signal supply a share of the variance of the outlet's driver. The outlet wanders
# as much as before, but the soft sensor sees less of the reason. The *gain* is the cut in the upper
# half's free-run error, relative to Model 1 in the same month. The sensor gets the long EM and the
# balances are fitted by least squares, so that the method is seen at its best. ARX is the
# [plain regression](06_baselines.ipynb), fitted on all the rows that the grey box learns from.

# %% tags=["hide-input"]
percent = 100 * pd.concat(gains)
middle, x = percent.groupby(level=0).median(), [100 * share for share in shares]
band = [percent["Model 2"].groupby(level=0).quantile(q) for q in (0.1, 0.9)]
styles = {
    "Model 2": ("o-", BLUE),
    "ARX": ("s--", ORANGE),
    "As a correction": ("^-.", GREEN),
    "Last reading held": ("v--", PURPLE),
    "True outlet": (":", BLACK),
}
fig, ax = subplots(height=4.4)
ax.fill_between(x, *band, color=BLUE, alpha=0.13, lw=0)
for name, (style, colour) in styles.items():
    ax.plot(
        x, middle[name], style, color=colour, label=name.replace("As a", "Model 2 with")
    )
ax.axhline(0, color=BLACK, lw=0.8)
ax.set(xlabel="Share of the outlet's driver that no sensor sees (%)")
ax.set(ylabel="Gain over Model 1 (%)")
fig.legend(ncols=3, loc="outside upper center")
figure(
    fig,
    "Median gain over months, with the middle 80% of Model 2's as a band. Follow each line to the "
    "right to see which models can do without a logged driver.",
    alt="The gains of five models against the share of the driver that is hidden.",
)
compare("own.hidden")

# %% tags=["remove-input"]
ends = [rmse[share]["Model 1"].median() for share in (0, 1)]
say(
    """Model 1 scores {model1_seen:.1f} K at the left end and {model1_hidden:.1f} K at the right. A slightly
    smaller swing of the outlet would close that gap, so the baseline's score cannot tell us where on this curve the authors' kiln lies.""",
    model1_seen=ends[0],
    model1_hidden=ends[1],
    holds=abs(ends[1] / ends[0] - 1) < 0.25,
)

# %% [markdown]
# You can place your own plant on this curve before building any balance. Fit the sensor on one
# period and score it against the readings of a later one, with `DPLVM.score`. If it explains
# little of them, expect little gain.
#
# ## One step beyond: what the readings add
#
# Once trained, the paper's sensor ignores the outlet readings. We try two ways to use them as they
# arrive, neither of which refits the sensor.
#
# - **In the filter.** The Kalman filter takes each reading in as one more measurement.
# - **As a correction.** At each reading we note the sensor's error, and add it to the estimates
#   until the next reading.

# %% tags=["hide-input"]
shown = middle[["Model 2", "In the filter", "As a correction", "Last reading held"]]
shown = shown.rename(
    index=lambda share: f"{share:.0%}", columns={"Model 2": "No readings"}
)
table(shown.rename_axis("Hidden"), "Median gain over Model 1 (%).", spec=".0f")
compare("own.readings")

# %% tags=["remove-input"]
hidden = typical[1]
say(
    """In the filter the readings do little: with the driver hidden, the gain is
    {hidden_filter:.0%}. The hidden states are pinned down by eight inputs at every sample, and the
    model takes whatever they leave unexplained in the outlet for white noise. White noise says
    nothing about the next sample, so the filter lets it go.

    In truth that error changes slowly, and the correction carries it forward. It gains about as much
    as holding the last reading ({hidden_held:.0%}), and costs little when the driver is logged. So if
    readings keep coming, use them.""",
    hidden_filter=hidden["In the filter"],
    hidden_held=hidden["Last reading held"],
    holds=hidden["In the filter"] < hidden["As a correction"] / 2
    and abs(hidden["As a correction"] - hidden["Last reading held"]) < 0.1
    and typical[0]["As a correction"] > typical[0]["Model 2"] - 0.05,
)

# %% [markdown]
# ## Where the headline verdicts turn
#
# Here we return to the short search that gives the verdicts. Each row changes the kiln in one way,
# with no recalibration. "Noise" is the unmeasured heat flows and the thermocouples' noise together.
# A claim that Model 2 beats Model 1 holds where it wins in at least 80% of the months.


# %% tags=["hide-input"]
def noise(factor):
    names = ("upper_upset", "lower_upset", "sensor_noise")
    return {name: factor * getattr(KILN, name) for name in names}


changes = {
    "As calibrated": {},
    "No drift": {"drift": 0.0},
    "Drift doubled": {"drift": 2 * KILN.drift},
    "Noise halved": noise(0.5),
    "Noise doubled": noise(2),
    "Outlet read twice as often": {"label_every": 4},
    "Outlet read half as often": {"label_every": 16},
    "Half of the driver hidden": {"hidden_share": 0.5},
}


def both_models(change, month):
    study = Study(replace(KILN, **change), month)
    return {
        1: study.score(study.model1().free_run()),
        2: study.score(study.model2().free_run()),
    }


rows = {}
for name, change in changes.items():
    scores = gather(
        sweep(lambda month, change=change: both_models(change, month), months)
    )
    cut = 1 - scores[2] / scores[1]
    rows[name] = {
        "Model 1, upper (K)": scores[1, "upper.rmse"].median(),
        "Model 2, upper (K)": scores[2, "upper.rmse"].median(),
        "Upper gain": cut["upper.rmse"].median(),
    } | {f"{z.title()}: months won": (cut[f"{z}.rmse"] > 0).mean() for z in ZONES}
rows = pd.DataFrame(rows).T
table(
    rows,
    "Median errors and gain in a free run, and how often Model 2 wins.",
    spec={name: ".2f" if "(K)" in name else ".0%" for name in rows},
)

# %% tags=["remove-input"]
gain = rows["Upper gain"]
say(
    """On this page's smaller set of months the gain is {calibrated_gain:.0%} as calibrated, and {no_drift_gain:.0%}
    without the drift that we fitted to Model 1's scores. Drift hurts Model 1, whose constant outlet
    goes stale. Doubling the noise leaves {noisy_gain:.0%}, because noise sets a floor that no sensor
    can lower.""",
    calibrated_gain=gain["As calibrated"],
    no_drift_gain=gain["No drift"],
    noisy_gain=gain["Noise doubled"],
    holds=max(gain["No drift"], gain["Noise doubled"]) < gain["As calibrated"],
)
