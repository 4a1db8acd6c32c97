# %% [markdown]
# # How much rests on our assumptions?
#
# The paper leaves out the time step and the inputs. We set four values: the step, the lowest and
# highest input, and how long each level is held. They came from a search of about a thousand
# settings for the paper's first three errors. Four knobs for three numbers is a weak test, which is
# why those three verdicts read *calibrated*.
#
# This page repeats the search in the neighbourhood of our choice. It then drops a larger
# assumption.

# %% tags=["parameters"]
seed = 0  # fixes the records of the second experiment
tuning_runs = 6  # records for each setting; never used to judge a claim
runs = 20  # records for the second experiment

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/03_calibration", globals())

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from _ladder import RUNGS, climb, dot_plot, mse, records

from gblib.book.page import figure, glue, reported, say, table
from gblib.plants.didactic import NOISE_VARIANCE, PHYSICS, PROCESS, Design
from gblib.sweep import seeds, sweep, tuning_seeds

chosen = Design()


def ladder(design, cases, process=PROCESS, **options):
    physics = PHYSICS.replace(initial=design.start)

    def one_run(seed):
        train, test = records(seed, design, process)
        return [mse(model, test) for model in climb(physics, train, seed, **options)]

    return pd.DataFrame(sweep(one_run, cases)).rename(columns=dict(enumerate(RUNGS)))


# %% [markdown]
# ## Turn each knob
#
# We move one knob at a time. The miss is the largest relative gap between our median errors and the
# paper's.

# %% tags=["calibration"]
moves = {"step": (0.045, 0.052), "low": (10, 15), "high": (35, 45), "hold": (20, 45)}
designs = {"As chosen": chosen} | {
    f"{knob} = {value}": replace(chosen, **{knob: value})
    for knob, values in moves.items()
    for value in values
}
paper = [reported(f"mse.{name}") for name in ("physics", "one-weight", "net-x1")]
medians = pd.DataFrame(
    {
        name: ladder(design, tuning_seeds(tuning_runs), rungs=3, starts=1).median()
        for name, design in designs.items()
    }
).T
medians["Miss"] = np.abs(medians / paper - 1).max(axis=1)

# %% tags=["hide-input"]
table(
    medians.rename_axis("Setting"),
    f"Median test MSE on the tuning seeds. As chosen, the step is {chosen.step}, the "
    f"input runs from {chosen.low:g} to {chosen.high:g}, and the hold is {chosen.hold}.",
    spec=dict.fromkeys(RUNGS, ".3f") | {"Miss": ".0%"},
)

# %% tags=["remove-input"]
say(
    """
    Our choice misses by {miss:.0%} at worst. Modest moves take the error of the physics
    anywhere from {least:.2f} to {most:.2f}. So the paper's numbers say as much about
    its inputs as about its models. The order of the rungs is what survives.
    """,
    miss=medians["Miss"].iloc[0],
    least=medians["Physics"].min(),
    most=medians["Physics"].max(),
)

# %% [markdown]
# ## A process that lives in continuous time
#
# Our true process takes one Euler step per sample, as the models do. That flatters them: a net with
# the right shape can be exact. A real plant takes no steps. We now integrate the truth finely, and
# fit the same ladder to it.

# %%
smooth = PROCESS.replace(scheme="rk4", substeps=4)
coarse = ladder(chosen, seeds(seed, runs), smooth, starts=1)

# %% tags=["hide-input"]
figure(
    dot_plot(coarse, "Test MSE", NOISE_VARIANCE),
    "The ladder, fitted by explicit Euler to a finely integrated process. Bars are "
    "medians, and the dashed line is the noise variance.",
    alt="The first three rungs still descend. The last two are close together.",
)
for name, value in zip(("a", "b", "c", "d"), coarse.median(), strict=True):
    glue(name, value, ".3f")

# %% tags=["remove-input"]
say(
    """
    The medians become {a}, {b}, {c} and {d}. The first three are all lower than before,
    because a long Euler step had made the process itself ring more. The last rung now
    gains little on the third, and stays above the noise: the net must also make up for
    the scheme's error in the *first* equation, which it cannot reach.
    """,
)

# %% [markdown]
# The method survives. The even staircase of errors depends on how the data were generated.
