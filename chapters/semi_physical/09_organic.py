# %% [markdown]
# # Can weighings alone reveal the diffusivity?
#
# The paper keeps the balances of the [drying film](08_film.ipynb) and drops the free-volume law. A
# net gives $D$ instead. The *same* net serves at every grid point, so a few weights describe the
# whole film.
#
# The authors first try this on an organic solvent, where the law is known to work. We do likewise,
# on a **simulated** film. That lets us ask something they could not: is the learnt $D$ right?

# %% tags=["parameters"]
seed = 0  # fixes the noise and the starting weights
runs = 10  # repeats of the whole experiment
noise = 0.1  # standard deviation of a weighing, g/m²
hidden = 4  # neurons
penalty = 0.1  # weight decay: one over the prior variance of a weight
substeps = 12  # time steps from one weighing to the next

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/09_organic", globals())

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from _diagrams import chain
from _oven import ONE_PASS, RANGES, UNSEEN, learn, prediction_plot, rmse, truth, weigh
from matplotlib.colors import BoundaryNorm

from gblib import plots
from gblib.book.page import compare, figure, record, say, table
from gblib.dynamics import Net, Parameter
from gblib.plants.drying import FREE_VOLUME, TOLUENE, free_volume
from gblib.sweep import seeds, sweep

film = TOLUENE
training, unseen = truth(film, free_volume, FREE_VOLUME)

# %% tags=["hide-input"]
boxes = {
    "Concentrations and temperature at step $k$": plots.GREY,
    "One net gives $D$ between all neighbouring nodes": plots.ORANGE,
    "The balances give $K$ and $\\Psi$": plots.SKY,
    "One pass: solve $K\\,x_{k+1} = -\\Psi$": plots.SKY,
    "Add up the nodes: the weight of solvent": plots.GREY,
}
figure(
    chain(boxes, ("Next step", [(3, 0)])),
    "Our diagram for Figure 11: one time step of the semi-physical film. Only the orange "
    "box is learnt, and only the last box is compared with measurements.",
    alt="The state feeds a net for D, then the balances, then a linear solve. The new state "
    "is fed back, and is also summed to give the weight.",
)

# %% [markdown]
# ## Learn from eight drying curves
#
# There are four ovens, from 50 to 95 °C, and two starting concentrations. Each film is weighed 31
# times. The truth is computed on a finer grid and with shorter steps than the model has. The model
# takes one pass of substitution in each step, as the paper's does.
#
# We follow the paper's three steps, so the net is first pretrained on the free-volume law. On this film
# that law is the very answer that we seek. So we also train each net *from scratch*, starting from a
# constant near $10^{-11}$ m²/s, to see what the weighings can teach alone.
#
# Two things are our own additions. The net returns $\ln D$, which keeps $D$ positive, and a mild weight
# decay keeps it smooth.

# %%
net = Net(inputs=2, hidden=hidden, ranges=RANGES, offset=-25.0, scale=2.0)
model = film.model(
    lambda phi, T, p: p["D"](phi, T)[:, 0],
    {"D": net},
    scheme=ONE_PASS,
    substeps=substeps,
)
points = np.random.default_rng(0).uniform(*np.transpose(RANGES), (100, 2))


def one_run(case):
    taught = net.pretrained(points, free_volume(*points.T, FREE_VOLUME), case)
    starts = [model.replace(parameters={"D": taught}), model]
    return [learn(film, x, training, noise, case, penalty=penalty) for x in starts]


results, scratch = zip(*sweep(one_run, seeds(seed, runs)), strict=True)
errors, scratch_errors = (
    np.array([rmse(film, result.model, unseen) for result in fits])
    for fits in (results, scratch)
)

# %% tags=["hide-input"]
record("drying.organic", errors < noise)
compare("drying.organic")

# %% tags=["hide-input"]
weighed = weigh(unseen, UNSEEN, noise, seed)
figure(
    prediction_plot(film, {"Semi-physical": results[0].model}, weighed),
    "Figure 12, from our run. Simulated weighings (marks) and predictions (lines) for "
    "three organic films at conditions that training never saw. Below, see "
    "whether the errors look like noise or form waves.",
    alt="Three drying curves pass through their weighings. The errors look like noise.",
)

# %% tags=["remove-input"]
say(
    """
    With {size} weights, the model predicts the unseen films to {error:.3f} g/m²,
    measured against their noise-free curves. That is within the noise of one weighing,
    {noise} g/m². From scratch it reaches {alone:.3f} g/m², so the weighings are enough.
    """,
    size=net.size,
    error=np.median(errors),
    noise=noise,
    alone=np.median(scratch_errors),
    holds=max(np.median(errors), np.median(scratch_errors)) < noise,
)

# %% [markdown]
# ## Where this verdict turns
#
# The paper prints neither its noise nor its time step, so both are our choices. One pass makes an
# error of its own, which shrinks with the step. We vary the two, retraining the first three nets from
# where they stand. As a control we also take the net away, and fit a constant $D$.


# %% tags=["hide-input"]
def retrained(noise, substeps):
    cases = zip(results[:3], seeds(seed, runs), strict=False)
    fits = [
        learn(film, r.model, training, noise, case, penalty=penalty, substeps=substeps)
        for r, case in cases
    ]
    return np.median([rmse(film, fitted.model, unseen) for fitted in fits])


constant = film.model(
    lambda phi, T, p: p["log_D"] + 0 * phi,
    {"log_D": Parameter(-25.0)},
    scheme=ONE_PASS,
    substeps=substeps,
)
control = rmse(film, learn(film, constant, training, noise, seed).model, unseen)
rows = {
    "As chosen": (noise, np.median(errors)),
    "Half the noise": (noise / 2, retrained(noise / 2, substeps)),
    "Twice the step": (noise, retrained(noise, max(1, substeps // 2))),
    "Both": (noise / 2, retrained(noise / 2, max(1, substeps // 2))),
    "Constant D": (noise, control),
}
turns = pd.DataFrame(rows, ["Noise", "Error"]).T.rename_axis("Variant")
ratio = turns["Error"] / turns["Noise"]
table(
    turns.assign(**{"Error / noise": ratio}),
    "Median error on unseen films, in g/m². The claim holds where the last column is below 1.",
    spec={"Noise": ".2f", "Error": ".3f", "Error / noise": ".2f"},
)

# %% tags=["remove-input"]
say(
    """
    With a constant $D$ the error is {constant:.0f} times the noise, so the net does the work.
    But the margin shrinks with less noise or a longer step, and with both the claim fails. It
    rests on values that we chose, and so it counts as calibrated.
    """,
    constant=ratio["Constant D"],
    holds=ratio["Constant D"] > 2
    and ratio["As chosen"] < ratio[["Half the noise", "Twice the step"]].min()
    and ratio["Both"] > 1,
)

# %% [markdown]
# ## A good fit can hide a wrong law
#
# Now compare each learnt $D$ with the truth. We take every pair of a concentration and a temperature
# within the ranges of the runs, though no film visits them all. The nets are the pretrained ones, which
# had the best possible start.

# %%
phi, T = np.meshgrid(np.linspace(0.01, 0.69, 35), np.linspace(26, 94, 18))
true = free_volume(phi, T, FREE_VOLUME)
wrong, scratch_wrong = (
    np.abs([result.parameters["D"](phi, T)[..., 0] - true for result in fits])
    for fits in (results, scratch)
)

# %% tags=["hide-input"]
record("drying.hidden-error", (errors < noise) & (wrong.max(axis=(1, 2)) > np.log(3)))

# %% [markdown]
# With real films there is no truth to compare with. But the fit gives a covariance $\Sigma$ of the
# weights, and so a standard error of $\ln D$ at any point:
#
# $$
# \sigma_{\ln D} = \sqrt{q^\top \Sigma\, q} , \tag{E1}
# $$
#
# where $q$ is the gradient of the net's output with respect to its weights. Is (E1) large where the
# net is wrong?


# %%
def standard_error(result):
    net = result.parameters["D"]
    nudged = [replace(net, weights=net.weights + h) for h in 1e-6 * np.eye(net.size)]
    q = np.concatenate([(other(phi, T) - net(phi, T)) / 1e-6 for other in nudged], -1)
    return np.sqrt(np.sum(q @ result.covariance.to_numpy() * q, axis=-1))


doubt = np.array([standard_error(result) for result in results])
trusted, close = doubt < 0.2, wrong < np.log(1.5)
hits = (trusted & close).sum(axis=(1, 2)) / trusted.sum(axis=(1, 2)).clip(1)

# %% tags=["hide-input"]
record("drying.error-bars", hits >= 0.9)
compare("drying.hidden-error", "drying.error-bars")

# %% tags=["hide-input"]
fig, axes = plots.subplots(2, sharex=True, height=6.2)
levels = [1, 1.1, 1.25, 1.5, 2, 3, 10]
titles = ["True error, known only in a simulation", "Two standard errors, from the fit"]
for ax, values, title in zip(axes, (wrong, 2 * doubt), titles, strict=True):
    factors = np.exp(np.median(values, axis=0)).clip(max=2 * levels[-1])
    norm = BoundaryNorm(levels, 256, extend="max")
    mesh = ax.pcolormesh(phi, T, factors, norm=norm, cmap="cividis")
    for run in training:
        s = run["s0"]
        ax.plot(s / (1 + s), run["T"], "-", color="white", linewidth=0.9)
    ax.set(ylabel="Film temperature (°C)", title=title, ylim=(24, 96))
    ax.grid(False)
axes[1].set(xlabel="Solvent fraction $\\phi$")
fig.colorbar(mesh, ax=axes, label="Factor in $D$", format="%g")
figure(
    fig,
    "Where the learnt diffusivity can be trusted: medians over the seeds. White lines "
    "are the paths of the training films, at the substrate. Dark is good: see whether the "
    "lower map is dark in the same places as the upper one.",
    alt="Two maps over concentration and temperature. Both are dark in a band at "
    "moderate concentration, and bright in the cold, dry corner.",
)

# %% tags=["remove-input"]
say(
    r"""
    In the cold, dry corner the typical net is wrong by {worst:.1f} orders of magnitude,
    or by {scratch_worst:.1f} if trained from scratch, and its predictions are none the
    worse. No film went there. The net is also wrong
    along much of the dry edge, which every film's skin does reach. The flow through a skin
    depends on the integral of $D$ over $\phi$, to which the smallest values add
    nothing. Nor do the wettest states say much, because there evaporation limits the
    drying.

    The standard error finds where the net is wrong without the truth, though not by how
    much. It is below 20% on {share:.0%} of the map. There, {inside:.0%} of the points
    are right to a factor of 1.5, against {outside:.0%} elsewhere.
    """,
    worst=np.median(wrong.max(axis=(1, 2))) / np.log(10),
    scratch_worst=np.median(scratch_wrong.max(axis=(1, 2))) / np.log(10),
    share=trusted.mean(),
    inside=close[trusted].mean(),
    outside=close[~trusted].mean(),
    holds=np.median(wrong[:, 0, 0]) > np.log(10)
    and np.median(wrong[:, :, 0]) > np.log(1.5)
    and close[trusted].mean() > close[~trusted].mean(),
)

# %% [markdown]
# So use the model to predict runs like those it has seen. Before you quote its $D$ as a property
# of the material, draw the lower map. That map takes the weight decay as a belief about
# how large weights can be, and it assumes that the rest of the physics is right. The [exercises](13_exercises.ipynb) break that assumption.
