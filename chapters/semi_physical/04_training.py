# %% [markdown]
# # Do the paper's training tips hold?
#
# The paper gives two pieces of advice in passing: pretrain the net on the physics, and stop at two
# neurons. It shows no evidence for either, so we test both on the
# [simulated process](01_process.ipynb).

# %% tags=["parameters"]
seed = 0  # fixes the records and the starting weights
runs = 20  # pairs of training and test records
tries = 4  # starts of each kind on each record
larger = [3, 5]  # numbers of neurons to compare with two

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/04_training", globals())

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from _ladder import RUNAWAY, dot_plot, grey_box, mse, records, trained

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.dynamics import SimulationError
from gblib.plants.didactic import NOISE_VARIANCE, PHYSICS, Design
from gblib.sweep import seeds, sweep

design = Design()
physics = PHYSICS.replace(initial=design.start)
data = {case: records(case, design) for case in seeds(seed, runs)}

# %% [markdown]
# ## Does pretraining help?
#
# A net inside a feedback loop can make the loop unstable. Training then starts from a huge error,
# or cannot start at all. We fit the net of $x_1$ and $x_2$ from three kinds of start:
#
# - **pretrained** on the physics;
# - **small random**: output weights near zero, which is the careful way to start at random;
# - **random**: every weight standard normal.
#
# A fit is *good* if its training MSE is below twice the noise variance.


# %%
def one_start(case):
    train, rng = data[case[0]][0], np.random.default_rng(case)
    blank = grey_box(physics, train, 2, pretrain=False)
    wild = replace(blank.parameters["g"], weights=rng.normal(size=9))
    models = {
        "Pretrained": grey_box(physics, train, 2, seed=rng),
        "Small random": blank,
        "Random": blank.replace(parameters={"g": wild}),
    }
    for kind, model in models.items():
        try:
            result = trained(model, train, seed=rng)
            yield kind, min(result.cost / len(train), RUNAWAY)
        except SimulationError:
            yield kind, RUNAWAY


cases = [(case, k) for case in data for k in range(tries)]
ends = pd.DataFrame(sweep(lambda case: dict(one_start(case)), cases))
good = (ends < 2 * NOISE_VARIANCE).mean()
record("pretraining", good["Pretrained"] > good.drop("Pretrained").max())
compare("pretraining")

# %% tags=["hide-input"]
figure(
    dot_plot(ends, "Training MSE", NOISE_VARIANCE),
    f"Where each start ends. One that diverges is drawn at {RUNAWAY:,.0f}.",
    alt="Pretrained starts gather at the noise variance. Some random starts end far above.",
)
for name, share in zip(("pretrained", "small", "random"), good, strict=True):
    glue(name, share, ".0%")

# %% tags=["remove-input"]
say(
    """
    Of {starts} starts of each kind, {pretrained} of the pretrained ones end well,
    against {small} of the small random ones and {random} of the plain random ones. The
    claim is about these shares, so it gets one verdict for all the records together.
    Much of the benefit can be had just by starting small.
    """,
    starts=len(ends),
)

# %% [markdown]
# ## Do more neurons overfit?
#
# For the net of $x_1$, the paper says that more than two neurons overfit. We take that to mean that
# each larger net has a lower training error and no lower test error.


# %%
def one_run(case):
    train, test = data[case]
    for hidden in [2, *larger]:
        model = grey_box(physics, train, 1, hidden, seed=case)
        model = trained(model, train, starts=2, seed=case + 1, tolerance=3e-4).model
        yield mse(model, train), mse(model, test)


errors = np.array(sweep(lambda case: list(one_run(case)), data))
fits_better, predicts_better = (errors[:, 1:] < errors[:, :1]).transpose(2, 0, 1)
overfits = fits_better & ~predicts_better
record("overfit", overfits.all(axis=1))
compare("overfit")

# %% tags=["hide-input"]
summary = pd.DataFrame(
    {
        "Neurons": [2, *larger],
        "Training MSE": np.median(errors[..., 0], axis=0),
        "Test MSE": np.median(errors[..., 1], axis=0),
        "Seeds that overfit": ["–", *overfits.sum(axis=0)],
        "Seeds that run away": (errors[..., 1] > 1).sum(axis=0),
    }
)
table(
    summary,
    f"Median errors over {runs} seeds. To run away is to have a test MSE above 1.",
    spec=".4f",
)

# %% tags=["remove-input"]
say(
    """
    The claim does not hold as a rule here. Taking each size alone, the most favourable
    reading, it holds in {overfit_share:.0%} of the seeds. That is to be expected:
    thousands of samples leave little room for a dozen weights to fit the noise.

    The advice is still good. More neurons lower the median test error by {gain:.0%} at
    best, because what this net lacks is an input, $x_2$. Our fits also stop once the
    error falls slowly, and longer training would give a large net more room to overfit.
    The paper had one pair of records, and does not say when it stopped.
    """,
    overfit_share=overfits.mean(axis=0).max(),
    gain=1 - summary["Test MSE"].min() / summary["Test MSE"][0],
)
