# %% [markdown]
# # Would a black box do as well?
#
# The paper argues that prior knowledge saves data, but fits no black box. We add two, and give
# every model a short record and a long one from the [simulated process](01_process.ipynb).
#
# - The **linear** model has two states: $dx/dt = Ax + Bu + c$.
# - The **black box** adds a net of both states and the input to both equations. It starts from the
#   fitted linear model, which spares it the unstable starts of [the last page](04_training.ipynb).

# %% tags=["parameters"]
seed = 0  # fixes the records and the starting weights
runs = 20  # pairs of training and test records
short = 300  # samples in the short training record
hidden = 5  # neurons of the black box
penalties = [0.001, 0.01, 0.1]  # weight decays to choose from, on tuning seeds

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/05_baselines", globals())

# %%
import jax.numpy as jnp
import numpy as np
import pandas as pd
from _ladder import dot_plot, grey_box, mse, records, trained

from gblib.book.page import compare, figure, glue, record, say
from gblib.dynamics import Net, Parameter
from gblib.plants.didactic import NOISE_VARIANCE, PHYSICS, Design
from gblib.sweep import seeds, sweep, tuning_seeds

design = Design()
physics = PHYSICS.replace(initial=design.start)


def unknown(x, u, p):
    drive = p["a"] * x[0] + p["b"] * x[1] + p["c"] * u[0] + p["d"]
    linear = jnp.array([drive, p["w"] * x[0]])
    return linear + p["f"](x[0], x[1], u[0]) if "f" in p else linear


guesses = {"a": -10.0, "b": -10.0, "c": 1.0, "d": 1.0}
linear = physics.replace(
    rates=unknown, parameters={name: Parameter(x) for name, x in guesses.items()}
)
net = Net(3, hidden, 2, ranges=[(-1, 1), (1, 4), (design.low, design.high)], scale=8.0)

# %% [markdown]
# The linear model is in a standard form whose hidden state is the output's rate of change. The
# fixed $w$ only sets that state's scale.

# %%
data = {case: records(case, design) for case in tuning_seeds(5) + seeds(seed, runs)}


def fitted(kind, train, penalty, seed):
    if kind == "Semi-physical":
        model = grey_box(physics, train, 2, seed=seed)
    else:
        model = trained(linear, train).model
        if kind == "Linear":
            return model
        model = model.replace(rates=unknown, parameters={"f": net})
    return trained(model, train, penalty=penalty, seed=seed).model


def scores(kind, samples, penalty, cases):
    def one_run(case):
        train, test = data[case]
        return mse(fitted(kind, train[:samples], penalty, case), test)

    return sweep(one_run, cases)


# %% [markdown]
# Both models with a net get their weight decay chosen in the same way, on short records from other
# seeds.

# %%
best = {"Linear": 0.0}
for kind in ("Black box", "Semi-physical"):
    tried = [np.median(scores(kind, short, x, tuning_seeds(5))) for x in penalties]
    best[kind] = penalties[np.argmin(tried)]

errors = pd.DataFrame(
    {
        f"{kind}, {samples:,}": scores(kind, samples, best[kind], seeds(seed, runs))
        for samples in (short, design.samples)
        for kind in best
    }
)
record("less-data", errors.iloc[:, 2] < errors.iloc[:, 1])
compare()

# %% tags=["hide-input"]
figure(
    dot_plot(errors, "Test MSE", NOISE_VARIANCE),
    "Test error by model and number of training samples. Bars are medians, and the "
    "dashed line is the noise variance.",
    alt="With a short record the semi-physical model is best. With a long one the "
    "black box is about as good.",
)
for k, name in enumerate(["linear", "black", "grey"]):
    glue(f"{name}_short", errors.iloc[:, k].median(), ".3f")
    glue(f"{name}_long", errors.iloc[:, k + 3].median(), ".4f")

# %% tags=["remove-input"]
say(
    """
    From {short} samples the semi-physical model scores {grey_short} and the black box
    {black_short}. From the paper's full record they score {grey_long} and {black_long}.
    """,
    short=short,
)

# %% [markdown]
# So the physics buys data, as the paper says. With a record as long as the paper's, its example
# does not need the physics for accuracy. What remains is a smaller model whose states mean
# something.
