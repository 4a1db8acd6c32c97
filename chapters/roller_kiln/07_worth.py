# %% [markdown]
# # When is the method worth using?
#
# Our kiln grants the paper's premise in full: everything that drives the outlet is logged. A real
# outlet may also answer to a damper, a leak or the load in the saggars.
#
# So we let an unlogged signal supply a share of the variance of the outlet's driver. The outlet
# wanders as much as before, but the soft sensor sees less of the reason.
#
# We also go **one step beyond the paper**. Once trained, its sensor ignores the outlet readings.
# We try two ways to use them as they arrive, neither of which refits the sensor.
#
# - **In the filter.** The Kalman filter takes each reading in as one more measurement.
# - **As a correction.** At each reading we note the sensor's error, and add it to the estimates
#   until the next reading.

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months at each setting
delay = 1  # samples from drawing a reading to using it

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/07_worth", globals())

# %% tags=["hide-input"]
import pandas as pd
from _study import INPUTS, Balance, Study, spread

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.plants.roller_kiln import Kiln
from gblib.plots import BLACK, BLUE, GREEN, ORANGE, PURPLE, subplots
from gblib.sweep import seeds, sweep


# %%
def latest(values):
    """Return the newest value that has arrived by each row."""
    return values.shift(delay).ffill().bfill()


def one_month(kiln, month, rivals):
    study = Study(kiln, month)
    sensor, inputs = study.soft_sensor(), study.log[INPUTS]
    estimate, readings = sensor.predict(inputs), study.log["outlet"]
    outlets = {"Model 1": None, "Model 2": estimate}
    if rivals:
        filtered = sensor.predict(inputs, readings=readings, delay=delay)
        outlets["In the filter"] = filtered
        outlets["As a correction"] = estimate + latest(readings - estimate)
        outlets["Last reading held"] = latest(readings)
        outlets["True outlet"] = study.held["true_outlet"]
    balances = {name: Balance(study, outlet) for name, outlet in outlets.items()}
    balances["ARX"] = Balance(study, extra=INPUTS)
    return {
        name: study.score(balance.least_squares().free_run())["upper.rmse"]
        for name, balance in balances.items()
    }


def errors(kiln, rivals=False):
    months = seeds(seed, runs)
    return pd.DataFrame(sweep(lambda month: one_month(kiln, month, rivals), months))


shares = [0.0, 0.25, 0.5, 1.0]
rmse = {share: errors(Kiln(hidden_share=share), rivals=True) for share in shares}
gains = {share: 1 - e.div(e["Model 1"], axis=0) for share, e in rmse.items()}
record("own.hidden", gains[1]["Model 2"] < gains[0]["Model 2"])
record("own.readings", rmse[1]["As a correction"] < rmse[1]["Model 2"])

# %% [markdown]
# ## The gain against the hidden share
#
# The gain is the cut in the upper half's free-run error, relative to Model 1 in the same month.
# We fit by least squares, which [scores like the swarm](06_baselines.ipynb).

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
    "Median gain over months. The band is the spread of the paper's method, Model 2.",
    alt="The gains of Model 2 and ARX fall as more of the driver is hidden. The two models "
    "that use outlet readings keep more of their gain.",
)
for key, share in (("seen", 0), ("half", 0.5), ("hidden", 1)):
    glue(f"{key}_gain", gains[share]["Model 2"].median(), ".0%")
    glue(f"{key}_readings", gains[share]["As a correction"].median(), ".0%")
    glue(f"{key}_filter", gains[share]["In the filter"].median(), ".0%")
    glue(f"{key}_held", gains[share]["Last reading held"].median(), ".0%")

compare("own.hidden")

# %% tags=["remove-input"]
say(
    """
    The paper's method gains {seen_gain} when the driver is logged, {half_gain} when
    half of it is hidden, and {hidden_gain} when all of it is.
    """,
)

# %% [markdown]
# You can place your own plant on this curve before building any balance. Fit the sensor on one
# period and score it against the readings of a later one, with `DPLVM.score`. If it explains
# little of them, expect little gain.
#
# ## One step beyond: what the readings add

# %% tags=["hide-input"]
shown = middle[["Model 2", "In the filter", "As a correction", "Last reading held"]]
shown = shown.rename(
    index=lambda share: f"{share:.0%}", columns={"Model 2": "No readings"}
)
table(shown.rename_axis("Hidden"), "Median gain over Model 1 (%).", spec=".0f")
compare("own.readings")

# %% tags=["remove-input"]
say(
    """
    In the filter the readings do almost nothing: with the driver hidden, the gain is
    {hidden_filter} with them and {hidden_gain} without. The model explains why. Its
    states are pinned down by eight inputs at every sample, and it takes what they leave
    unexplained in the outlet for white noise. White noise says nothing about the next
    sample, so the filter lets it go.

    But that error is slow, and the correction carries it forward. It lifts the gain to
    {hidden_readings}, about what holding the last reading gives ({hidden_held}). With
    the driver logged there is no slow error to catch, and the corrected sensor gains
    {seen_readings} against {seen_gain} without.
    """,
)

# %% [markdown]
# So if readings keep coming, use them. The correction is one line, and it protects you when the
# paper's premise fails.
#
# ## Our other assumptions
#
# Each row changes one constant of the kiln, with no recalibration.

# %%
changed = {
    "As calibrated": rmse[0],
    "No drift": errors(Kiln(drift=0.0)),
    "Upper upset doubled": errors(Kiln(upper_upset=8.0)),
    "Outlet read a third as often": errors(Kiln(label_every=24)),
}

# %% tags=["hide-input"]
rows = {
    name: {
        "Model 1 (K)": e["Model 1"].median(),
        "Model 2 (K)": e["Model 2"].median(),
        "ARX (K)": e["ARX"].median(),
        "Gain of Model 2 (%)": spread(100 * (1 - e["Model 2"] / e["Model 1"]), ".0f"),
    }
    for name, e in changed.items()
}
table(
    pd.DataFrame.from_dict(rows, orient="index"),
    "Median upper RMSE in a free run, and the gain with its spread.",
    spec=".2f",
)

# %% [markdown]
# The size of the gain belongs to the kiln more than to the method. Drift hurts Model 1, whose
# constant outlet goes stale. The upset sets a floor that no sensor can lower. The number of
# readings matters least, since the inputs fix the states and the readings need only fix $C$.
