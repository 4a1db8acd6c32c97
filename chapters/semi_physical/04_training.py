# %% [markdown]
# # Do the paper's training tips hold?
#
# The paper gives two pieces of advice in passing: pretrain the net on the physics, and stop at two
# neurons. It shows no evidence for either, so we test both on the
# [simulated process](01_process.ipynb), with the paper's three passes of substitution.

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
from _ladder import KNOWN, RUNAWAY, dot_plot, grey_box, mse, records, trained

from gblib.book.page import allow_drift, compare, figure, glue, record, say, table
from gblib.dynamics import SimulationError
from gblib.plants.didactic import NOISE_VARIANCE
from gblib.sweep import seeds, sweep

data = {case: records(case) for case in seeds(seed, runs)}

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
    blank = grey_box(KNOWN, train, 2, pretrain=False)
    wild = replace(blank.parameters["g"], weights=rng.normal(size=9))
    models = {
        "Pretrained": grey_box(KNOWN, train, 2, seed=rng),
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

# %% tags=["hide-input"]
record("pretraining", good["Pretrained"] > good.drop("Pretrained").max())
compare("pretraining")

# %% tags=["hide-input"]
allow_drift(
    0.05, "Rounding decides where a few unstable random starts end.", absolute=0.1
)
figure(
    dot_plot(ends, "Training MSE", NOISE_VARIANCE),
    f"Where each start ends. Good fits gather at the dashed line, the noise variance. One that diverges is drawn at {RUNAWAY:,.0f}.",
    alt="Pretrained starts gather at the noise variance. Some random starts end far above.",
)
for name, share in zip(("pretrained", "small", "random"), good, strict=True):
    glue(name, share, ".0%")

# %% tags=["remove-input"]
allow_drift(
    0.05, "Rounding decides where a few unstable random starts end.", absolute=0.1
)
say(
    """
    Pretraining helps. Of {starts} starts of each kind, {pretrained} of the pretrained
    ones end well, against {small} of the small random ones and {random} of the plain
    random ones. The two kinds of random start are the control: they take the pretraining
    away and change nothing else. The claim is about these shares, so it gets one verdict
    for all the records together.
    """,
    starts=len(ends),
    holds=good["Pretrained"] > good.drop("Pretrained").max(),
    otherwise="""
    Of {starts} starts of each kind, {pretrained} of the pretrained ones end well, against
    {small} of the small random ones and {random} of the plain random ones. Pretraining is
    not the best of the three here.
    """,
)

# %% tags=["hide-input"]
shares = pd.DataFrame({f"{x:g}": (ends < x).mean() for x in (0.015, 0.02, 0.04)})
allow_drift(
    0.0, "Rounding decides where a few unstable random starts end.", absolute=0.1
)
table(
    shares.rename_axis("Start"),
    "The share of good fits when the limit on the training MSE, at the head of each "
    "column, is moved. See whether the order of the rows changes.",
    spec=".0%",
)

# %% tags=["remove-input"]
say(
    "Pretrained starts lead at every limit, so the verdict does not rest on ours.",
    holds=(shares.loc["Pretrained"] > shares.drop("Pretrained").max()).all(),
)

# %% [markdown]
# ## Do more neurons overfit?
#
# For the net of $x_1$, the paper says that more than two neurons overfit. We take that to mean that
# each larger net has a lower training error and no lower test error. Every size goes through the
# paper's steps afresh: it is pretrained on the physics, and then trained. The differences are small, so
# we train for longer than on the other pages.


# %%
def one_run(case, samples=None):
    train, test = data[case][0][:samples], data[case][1]
    for hidden in (2, *larger):
        model = grey_box(KNOWN, train, 1, hidden, seed=case)
        model = trained(model, train, tolerance=1e-6, max_evaluations=120).model
        yield mse(model, train), mse(model, test)


errors = np.array(sweep(lambda case: list(one_run(case)), data))
fits_better, predicts_better = (errors[:, 1:] < errors[:, :1]).transpose(2, 0, 1)
overfits = fits_better & ~predicts_better

# %% tags=["hide-input"]
record("overfit", overfits.all(axis=1))
compare("overfit")

# %% tags=["hide-input"]
summary = pd.DataFrame(
    {
        "Neurons": [2, *larger],
        "Training MSE": np.median(errors[..., 0], axis=0),
        "Test MSE": np.median(errors[..., 1], axis=0),
    }
)
table(summary, f"Median errors over {runs} seeds.", spec=".3f")

# %% tags=["remove-input"]
allow_drift(
    0.0, "The errors nearly tie, so rounding can turn a seed or two.", absolute=0.16
)
say(
    """
    Overfitting is common here, but it is not the rule. Both larger nets overfit in
    {overfit_share:.0%} of the seeds, and at least one does in {either:.0%}. Thousands of
    samples leave little room for a dozen weights to fit the noise, so the errors nearly
    tie. The paper had one pair of records, and one pair can easily show what it reports.
    """,
    overfit_share=overfits.all(axis=1).mean(),
    either=overfits.any(axis=1).mean(),
    holds=0.2 < overfits.all(axis=1).mean() < 0.8,
    otherwise="Both larger nets overfit in {overfit_share:.0%} of the seeds.",
)

# %% [markdown]
# Could this test see overfitting at all? As a control, we cut each training record to its first 200
# samples, which leaves a large net much more room.

# %% tags=["hide-input"]
cut = np.array(sweep(lambda case: list(one_run(case, 200)), list(data)[:10]))
rise, cut_rise = (np.median(x[:, -1, 1] / x[:, 0, 1]) - 1 for x in (errors, cut))

# %% tags=["remove-input"]
gain = 1 - summary["Test MSE"].min() / summary["Test MSE"][0]
say(
    """
    On the short records the largest net typically raises the test error by more than a
    tenth, so the test can see overfitting. On the full records it moves the error by less
    than a twentieth. The advice to stop at two neurons is good in either case. More neurons
    gain next to nothing, because what this net lacks is an input, $x_2$.
    """,
    holds=cut_rise > 0.1 and abs(rise) < 0.05 and gain < 0.05,
)
