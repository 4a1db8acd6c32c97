# %% [markdown]
# # How much rests on our assumptions?
#
# The paper gives neither its true process, nor its time step, nor its inputs. This page shows how we
# set them, and how far [the four errors](02_ladder.ipynb) move when we set them otherwise.
#
# We assumed the form of the process and a time step of 0.02. Then we searched about two thousand
# settings of four knobs: the true coefficient of $\sin x_1$, the lowest and the highest input, and
# how long each input is held. The search saw only the two models that have no net. Four knobs for
# two numbers is a weak test, which is why those two verdicts can be no better than *calibrated*.

# %% tags=["parameters"]
seed = 0  # fixes the records of the second experiment
tuning_runs = 6  # records for each setting; never used to judge a claim
runs = 20  # records for the third experiment
variant_runs = 5  # records for each variant of the second experiment

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/03_calibration", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from _ladder import DESIGN, KNOWN, RUNGS, TRUTH, climb, mse, records

from gblib.book.page import allow_drift, reported, say, table
from gblib.dynamics import Substitution
from gblib.plants.didactic import PROCESS, Design
from gblib.sweep import seeds, sweep, tuning_seeds


def ladder(cases, design=DESIGN, process=TRUTH, scheme=KNOWN.scheme, rungs=4):
    """Return each rung's median test MSE, with one start for each net."""
    physics = KNOWN.replace(initial=design.start, scheme=scheme)

    def one_run(seed):
        train, test = records(seed, design, process, physics)
        return [mse(model, test) for model in climb(physics, train, seed, rungs, 1)]

    return pd.Series(np.median(sweep(one_run, cases), axis=0), RUNGS[:rungs])


def design(**changes):
    return {"design": replace(DESIGN, **changes)}


def process(**changes):
    return {"process": TRUTH.replace(parameters=changes)}


# %% [markdown]
# ## Turn each knob
#
# We repeat the search near our choice, one knob at a time. The *miss* is the larger of the two
# relative gaps between our median errors and the paper's.

# %% tags=["calibration", "hide-input"]
paper = pd.Series(
    [reported(f"mse.{n}") for n in ("physics", "one-weight", "net-x1", "net-x1-x2")],
    RUNGS,
)
knobs = {"As chosen": {}}
knobs |= {f"Coefficient {x}": process(w=x) for x in (5.0, 6.0)}
knobs |= {f"Lowest input {x}": design(low=x) for x in (2, 5)}
knobs |= {f"Highest input {x}": design(high=x) for x in (18, 24)}
knobs |= {f"Hold {x}": design(hold=x) for x in (10, 25)}
near = pd.DataFrame(
    {name: ladder(tuning_seeds(tuning_runs), rungs=2, **x) for name, x in knobs.items()}
).T
near["Miss"] = np.abs(near / paper[:2] - 1).max(axis=1)
table(
    near.rename_axis("Setting"),
    "Median test MSE on the tuning seeds. As chosen, the coefficient is "
    f"{TRUTH.parameters['w'].value}, the input runs from {DESIGN.low:g} to "
    f"{DESIGN.high:g}, and the hold is {DESIGN.hold} samples.",
    spec=dict.fromkeys(RUNGS[:2], ".3f") | {"Miss": ".0%"},
)

# %% tags=["remove-input"]
say(
    """
    Our choice misses by {miss:.0%}. Modest moves take the error of the physics anywhere
    from {least:.2f} to {most:.2f}. So the paper's numbers say as much about its inputs
    as about its models.
    """,
    miss=near["Miss"].iloc[0],
    least=near["Physics"].min(),
    most=near["Physics"].max(),
    holds=near["Physics"].max() > 1.5 * near["Physics"].min(),
)

# %% [markdown]
# ## Where the nets' errors turn
#
# Next we vary what we assumed, and climb the whole ladder each time. The paper can be understood to
# use any of [three schemes](12_errata.ipynb), so we try the other two as well. When the step changes,
# the hold changes with it, so that an input lasts about as long as before.

# %% tags=["hide-input"]
variants = {
    "As chosen": {},
    "One pass": {"scheme": Substitution(passes=1)},
    "Explicit Euler": {"scheme": "euler"},
    "Half the step": design(step=0.01, hold=30),
    "Twice the step": design(step=0.04, hold=8),
    "Half the term in x2": process(feedback=1.135 / 2),
}
varied = pd.DataFrame(
    {name: ladder(seeds(seed, variant_runs), **x) for name, x in variants.items()}
).T
allow_drift(0.1, "Rounding can send a single start to another local minimum.")
table(
    pd.concat([paper.to_frame("The paper").T, varied]).rename_axis("Variant"),
    f"Median test MSE over {variant_runs} seeds, with one start for each net. Compare each "
    "row with the second, which has the same few records.",
    spec=".4f",
)

# %% tags=["remove-input"]
third, last = varied["Net of x1"], varied["Net of x1, x2"]
allow_drift(0.1, "Rounding can send a single start to another local minimum.")
say(
    """
    The third error follows the true term in $x_2$, which that net cannot see: halving the
    term takes it from {third:.3f} to {weaker:.3f}, though it spoils the first two errors.

    The last error follows the time step. It
    is {short:.4f} at half our step and {long:.4f} at twice our step, because the net cannot
    mend the error that the scheme makes in the *first* equation. We knew of that effect
    when we chose a short step, so we do not count the last error as a prediction.
    """,
    third=third["As chosen"],
    weaker=third["Half the term in x2"],
    short=last["Half the step"],
    long=last["Twice the step"],
    holds=third["Half the term in x2"] < third["As chosen"]
    and last["Half the step"] < last["Twice the step"],
)

# %% tags=["remove-input"]
allow_drift(0.1, "Rounding can send a single start to another local minimum.")
say(
    """
    The scheme matters too. One pass leaves the last error at {one:.4f}, and explicit Euler
    raises the first to {euler:.2f}. What survives in every row of this table is the order of
    the rungs.
    """,
    one=last["One pass"],
    euler=varied["Physics"]["Explicit Euler"],
    holds=(np.diff(varied, axis=1) < 0).all()
    and varied["Physics"]["Explicit Euler"] > varied["Physics"]["As chosen"],
)

# %% [markdown]
# ## If the authors made their data by explicit Euler
#
# The authors may have simulated their process with the same explicit Euler step that their (3) uses.
# A net of the right shape could then be exact, however long the step. For that case we calibrated a
# second process on the first *three* errors, in a search of about a thousand settings. It is
# `gblib.plants.didactic.PROCESS` under the default `Design`: the coefficient of the sine is 8.32, the
# step is 0.05, and inputs between 12 and 40 are held for 30 samples.

# %% tags=["hide-input"]
coarse = {"design": Design(), "process": PROCESS, "scheme": "euler"}
smooth = PROCESS.replace(scheme="rk4", substeps=4)
few = seeds(seed, variant_runs)
worlds = pd.DataFrame(
    {
        "The paper": paper,
        "Euler data, Euler models": ladder(seeds(seed, runs), **coarse),
        "Accurate data, Euler models": ladder(few, **coarse | {"process": smooth}),
        "Euler data, three passes": ladder(few, **coarse | {"scheme": KNOWN.scheme}),
    }
).T
allow_drift(0.1, "Rounding can send a single start to another local minimum.")
table(
    worlds.rename_axis("Data and models"),
    f"Median test MSE on the second process, over {runs} seeds in the second row and "
    f"{variant_runs} below it. In the last two rows, data and models have different schemes.",
    spec=".4f",
)

# %% tags=["remove-input"]
misses = np.abs(worlds / paper - 1).max(axis=1)
allow_drift(
    0.1, "Rounding can send a single start to another local minimum.", absolute=0.03
)
say(
    """
    When data and models share the explicit step, all four errors come within {shared:.0%}
    of the paper's. So the paper's numbers are attainable together. That agreement is lost
    as soon as the two schemes differ, which is why our verdicts do not rest on it.
    """,
    shared=misses.iloc[1],
    holds=misses.iloc[1] < 0.2 < misses.iloc[2:].min(),
)

# %% tags=["remove-input"]
gains = 1 - worlds / worlds.shift(axis=1)
allow_drift(
    0.1, "Rounding can send a single start to another local minimum.", absolute=0.03
)
say(
    """
    At this long step, even the order of the rungs is in doubt once the schemes differ. With
    three passes on Euler data, fitting the weight lowers the error by only {first_gain:z.0%}. With Euler
    models on accurate data, giving the net $x_2$ lowers it by only {last_gain:z.0%}. So the ladder
    needs a scheme whose own error is small beside the faults that are being mended.
    """,
    first_gain=(first_gain := gains["One weight"].iloc[3]),
    last_gain=(last_gain := gains["Net of x1, x2"].iloc[2]),
    holds=max(first_gain, last_gain) < 0.15,
)
