# %% [markdown]
# # Is it more robust than nonlinear least squares?
#
# The paper's last section says that inversion sometimes seems more robust than nonlinear least
# squares, because choosing terms keeps the calculation well conditioned. A calculation is well
# conditioned when a little noise in the data makes only a little change in the answer.
#
# We test that on the **simulated** hydrocyclone in two ways: on data that make the fit hard, and
# from poor first guesses.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys and the guesses
runs = 20  # sets of surveys for each case
count = 15  # surveys in a set, in the first case
correlation = 0.8  # between every two conditions, in the first case

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/10_robustness", globals())

# %% tags=["hide-input"]
import warnings

import numpy as np
import pandas as pd
from _study import fit, spread

from gblib.book.page import allow_drift, compare, record, say, table
from gblib.inversion import InversionWarning
from gblib.plants.hydrocyclone import Hydrocyclone
from gblib.sweep import seeds, sweep

# A fit that does not settle is scored as it stands.
warnings.simplefilter("ignore", InversionWarning)

# %% [markdown]
# ## Few surveys, and conditions that move together
#
# The paper's rival is one nonlinear fit of every candidate term. As a control we also give
# nonlinear least squares the same choice of terms, by refitting for each one that it tries. If that
# does as well as inversion, the robustness comes from the choice and not from the inversion.
#
# We score each model on 200 new surveys, as a multiple of the noise. A perfect model scores 1.

# %%
every_term = dict.fromkeys(Hydrocyclone.start, "all")
ways = {
    "Inversion": {},
    "One fit of every term": {"force": every_term, "criterion": None},
    "Nonlinear, choosing terms": {"method": "nonlinear"},
}


def held_out(plant, count, names):
    def one_run(run):
        surveys, new = plant.surveys(count, run), plant.surveys(200, run + runs)
        return {n: fit(plant, surveys, **ways[n]).rmse_on(new) for n in names}

    return pd.DataFrame(sweep(one_run, seeds(seed, runs))) / plant.noise


hard = held_out(Hydrocyclone(correlation=correlation), count, ways)
cases = {(count, correlation): hard}
for number, together in [(12, correlation), (30, correlation), (count, 0.3), (60, 0.3)]:
    plant = Hydrocyclone(correlation=together)
    names = ways if number == count else list(ways)[:2]  # the control is slow
    cases[number, together] = held_out(plant, number, names)

# %% tags=["hide-input"]
wins = {
    case: own["Inversion"] < own["One fit of every term"] for case, own in cases.items()
}
record("robust", pd.concat(wins))
shown = pd.DataFrame({case: own.apply(spread) for case, own in cases.items()}).T
shown = shown[list(ways)]
shown["Inversion beats the one fit"] = [own.mean() for own in wins.values()]
table(
    shown.rename_axis(["Surveys", "Correlation"]),
    f"Error on new surveys, as a multiple of the noise: median and spread of {runs} runs. "
    "The verdict counts the runs of all five rows.",
    spec={"Inversion beats the one fit": ".0%"},
)
compare()

# %% tags=["remove-input"]
easy = cases[count, 0.3]
say(
    """
    Inversion predicts better in {wins:.0%} of all the runs, so "sometimes" is fair. It is
    not always so. In the first row, which we had expected to favour it, it wins only
    {first:.0%}. When conditions move together, the choice of terms can pick a wrong one,
    and then errs by more than the fit of them all.

    Nonlinear least squares that also chooses its terms has the same weakness there, and the
    same gain when the conditions are less alike. So both
    the gain and the risk come from the choice of terms, which is the paper's own
    explanation. Inversion is what makes that choice cheap.
    """,
    wins=pd.concat(wins).mean(),
    first=wins[count, correlation].mean(),
    holds=pd.concat(wins).mean() > 0.6
    and not wins[count, correlation].all()
    and (hard.iloc[:, 2] > hard.iloc[:, 1]).any()
    and (easy.iloc[:, 2] < easy.iloc[:, 1]).mean() >= 0.8,
)

# %% [markdown]
# ## Poor first guesses
#
# Next we take 40 surveys, and start from a sharpness and a cut size that are each wrong by a random
# factor of up to 30. A fit counts as good if its error is within 20% of the noise.
#
# The library fits constant parameters before it inverts, which is our safeguard and not the
# paper's. To be fair to the fit of every term, we also let it start from those constants.


# %%
def from_afar(run):
    plant, rng = Hydrocyclone(), np.random.default_rng(run)
    a, d = 30 ** rng.uniform(-1, 1, 2) * [plant.typical["a"], plant.typical["d"]]
    surveys, start = plant.surveys(40, run), {"a": a, "c": 0.5, "d": d}
    fits = {n: fit(plant, surveys, start=start, **ways[n]) for n in list(ways)[:2]}
    constant = fit(plant, surveys, start=start, criterion=None)
    nearer = dict(constant.parameters(surveys.conditions).iloc[0])
    fits["From constants"] = fit(
        plant, surveys, start=nearer, **ways["One fit of every term"]
    )
    return {name: own.rmse < 1.2 * plant.noise for name, own in fits.items()}


good = pd.DataFrame(sweep(from_afar, seeds(seed, 2 * runs))).sum()

# %% tags=["remove-input"]
allow_drift(0, "From afar, round-off can send a fit to another minimum.", absolute=3)
say(
    """
    From {starts} such guesses, inversion ends at a good fit {good_inverted} times, and
    the fit of every term {good_every} times. From the fitted constants, the fit of every
    term succeeds {good_fair} times. So most of this advantage comes from fitting the
    constants first.
    """,
    starts=2 * runs,
    good_inverted=good.iloc[0],
    good_every=good.iloc[1],
    good_fair=good.iloc[2],
    holds=good.iloc[0] - good.iloc[2] < (good.iloc[0] - good.iloc[1]) / 2,
)
