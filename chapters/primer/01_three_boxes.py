# %% [markdown]
# # One tank, three boxes
#
# Water runs into a **simulated** tank and drains through a valve. With the level $x$ in metres and
# the feed $u$ in metres of level per minute, the mass balance is
#
# $$ \frac{dx}{dt} = u - q(x) . \tag{E1} $$
#
# The balance (E1) is certain, and the outflow $q$ is not. In our tank it is $\sqrt{x}$, which none of
# the three models is told.

# %% tags=["parameters"]
seed = 0
runs = 20  # seeds to judge on
noise = 0.02  # standard deviation of the level sensor, m

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("primer/01_three_boxes", globals())

# %%
import jax.numpy as jnp
import numpy as np
import pandas as pd

from gblib import plots
from gblib.book.page import figure, record, say, table
from gblib.dynamics import Model, Net, Parameter, fit
from gblib.sweep import seeds, sweep


def tank(rate, **parameters):
    return Model(rate, ["level"], ["feed"], parameters=parameters, initial=[1.0])


truth = tank(lambda x, u, p: u - jnp.sqrt(x))
models = {
    "White": tank(lambda x, u, p: u - p["k"] * x, k=Parameter(1.0)),
    "Black": tank(lambda x, u, p: p["net"](x[0], u[0]), net=Net(2, hidden=3)),
    "Grey": tank(lambda x, u, p: u - p["net"](x), net=Net(1, hidden=2)),
}

# %% [markdown]
# The **white** box guesses that the outflow is proportional to the level. The **black** box is a
# small neural net of level and feed, and knows no physics. The **grey** box keeps the balance, and
# uses a net for the outflow alone.
#
# We fit each to an hour of gentle steps in the feed, and test it in a free run on three new records.

# %%
time = np.arange(240) / 4  # min


def experiment(feeds):
    data = pd.DataFrame({"feed": np.resize(feeds, len(time))}, index=time)
    return data.join(truth.simulate(data))


def gentle(rng):
    return np.repeat(rng.uniform(0.6, 1.4, 12), 20)


def one_run(run_seed):
    rng = np.random.default_rng(run_seed)
    training = experiment(gentle(rng))
    training["level"] += rng.normal(0, noise, len(time))
    tests = {
        "More of the same": experiment(gentle(rng)),
        "Larger feeds": experiment([4.0, 0, 0, 0, 0, 3.0, 0.5, 0.5]),  # short bursts
        "Higher levels": experiment(gentle(rng) + 1),
    }
    fits = {
        name: fit(model, training, penalty=noise**2, seed=run_seed, tolerance=1e-4)
        for name, model in models.items()
    }
    return {
        title: test.assign(**{n: f.predict(test)["level"] for n, f in fits.items()})
        for title, test in tests.items()
    }


results = sweep(one_run, seeds(seed, runs))

# %% tags=["hide-input"]
errors = pd.concat(
    {
        (title, number): (run[list(models)].sub(run["level"], axis=0) ** 2).mean()
        ** 0.5
        for number, result in enumerate(results)
        for title, run in result.items()
    },
    axis=1,
).T
median = errors.groupby(level=0, sort=False).median().rename_axis("Test")
table(
    median,
    f"Free-run RMSE of the level in metres: the median of {runs} seeds.",
    spec=".3f",
)
bursts = errors.loc["Larger feeds"]
record("feeds", bursts["Grey"] < bursts[["White", "Black"]].min(axis=1))
record(
    "levels",
    errors.loc["Higher levels", "Grey"] > 2 * errors.loc["More of the same", "Grey"],
)

typical = np.argsort(errors.loc["Higher levels", "Grey"].to_numpy())[runs // 2]
fig, axes = plots.subplots(3, height=6.4)
for ax, (title, run), rows in zip(
    axes, results[typical].items(), (120, 40, 120), strict=True
):
    ax.plot(run["level"].head(rows), color=plots.GREY, lw=5, alpha=0.5, label="Tank")
    styles = ((plots.GREEN, ":"), (plots.ORANGE, "--"), (plots.BLUE, "-"))
    for name, (colour, line) in zip(models, styles, strict=True):
        ax.plot(run[name].head(rows), line, color=colour, label=name)
    ax.set(title=title, ylabel="Level (m)")
axes[-1].set_xlabel("Time (min)")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
figure(
    fig,
    "A white, a black and a grey box, all fitted to the same hour of a simulated tank, "
    "on three new records. See which lines stay on the tank's broad grey one as the "
    "test moves away from the training data.",
    alt="On familiar feeds the black and grey boxes both follow the tank. In bursts of feed only "
    "the grey box does. At higher levels all three depart from it.",
)

# %% tags=["remove-input"]
say(
    """
    On **more of the same**, the black box and the grey both come closer than the
    sensor's noise. If that is all you need, physics buys little.
    """,
    holds=median.loc["More of the same", ["Black", "Grey"]].max() < noise,
)

# %% tags=["remove-input"]
say(
    """
    With **larger feeds**, the black box's error is {ratio:.0f} times the grey box's.
    The grey box has not seen such feeds either, but the balance tells it what a feed
    does.
    """,
    ratio=median.loc["Larger feeds", "Black"] / median.loc["Larger feeds", "Grey"],
    holds=median.loc["Larger feeds", "Black"] > median.loc["Larger feeds", "Grey"],
)
say(
    """
    At **higher levels** the grey box fails too. Its net has never seen the valve work
    there, and the balance cannot help. A grey box extrapolates only in the directions
    that its physics covers.
    """,
    holds=median.loc["Higher levels", "Grey"]
    > 2 * median.loc["More of the same", "Grey"],
)

# %% [markdown]
# The [last chapter](../together/index.md) returns to this, and turns such a net into a formula.
