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

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/09_organic", globals())

# %%
from dataclasses import replace

import numpy as np
from _oven import RANGES, TRAINING, UNSEEN, prediction_plot, rmse, truth, weigh
from matplotlib.colors import BoundaryNorm

from gblib import plots
from gblib.book.page import compare, figure, record, say
from gblib.dynamics import Net, fit
from gblib.plants.drying import FREE_VOLUME, TOLUENE, free_volume
from gblib.sweep import seeds, sweep

film = TOLUENE
training, unseen = truth(film, free_volume, FREE_VOLUME)

# %% [markdown]
# ## Learn from eight drying curves
#
# There are four ovens, from 50 to 95 °C, and two starting concentrations. Each film is weighed 31
# times. The truth is computed on a finer grid and with shorter steps than the model has.
#
# The net returns $\ln D$, which keeps $D$ positive. We skip pretraining, because here the physical
# law is the answer. The net starts from a constant, near $10^{-11}$ m²/s.

# %%
net = Net(inputs=2, hidden=hidden, ranges=RANGES, offset=-25.0, scale=2.0)
model = film.model(lambda phi, T, p: p["D"](phi, T)[:, 0], {"D": net}, substeps=6)


def one_run(seed):
    return fit(
        model,
        weigh(training, TRAINING, noise, seed),
        initial=[film.start(wet) for _, wet in TRAINING],
        weights={"solvent": 1 / noise},
        penalty=penalty,
        seed=seed,
        tolerance=3e-3,
    )


results = sweep(one_run, seeds(seed, runs))
errors = np.array([rmse(film, result.model, unseen) for result in results])
record("drying.organic", errors < noise)
compare("drying.organic")

# %% tags=["hide-input"]
weighed = weigh(unseen, UNSEEN, noise, seed)
figure(
    prediction_plot(film, {"Semi-physical": results[0].model}, weighed),
    "Figure 12, from our run. Simulated weighings (marks) and predictions (lines) for "
    "three organic films at conditions that training never saw.",
    alt="Three drying curves pass through their weighings. The errors look like noise.",
)

# %% tags=["remove-input"]
say(
    """
    With {size} weights, the model predicts the unseen films to {error:.3f} g/m²,
    measured against their noise-free curves. A weighing has a noise of {noise} g/m².
    """,
    size=net.size,
    error=np.median(errors),
    noise=noise,
)

# %% [markdown]
# ## A good fit can hide a wrong law
#
# Now compare each learnt $D$ with the truth, over the concentrations and temperatures of the runs.

# %%
phi, T = np.meshgrid(np.linspace(0.01, 0.69, 35), np.linspace(26, 94, 18))
true = free_volume(phi, T, FREE_VOLUME)
wrong = np.abs([result.parameters["D"](phi, T)[..., 0] - true for result in results])
record("drying.hidden-error", (errors < noise) & (wrong.max(axis=(1, 2)) > np.log(3)))

# %% [markdown]
# With real films there is no truth to compare with. But the fit gives a covariance $\Sigma$ of the
# weights, and so a standard error of $\ln D$ at any point: $\sqrt{g^\top \Sigma\, g}$, where $g$ is
# the net's gradient by its weights. Does that error know where the net is wrong?


# %%
def standard_error(result):
    net = result.parameters["D"]
    nudged = [replace(net, weights=net.weights + h) for h in 1e-6 * np.eye(net.size)]
    g = np.concatenate([(other(phi, T) - net(phi, T)) / 1e-6 for other in nudged], -1)
    return np.sqrt(np.sum(g @ result.covariance.to_numpy() * g, axis=-1))


doubt = np.array([standard_error(result) for result in results])
trusted, close = doubt < 0.2, wrong < np.log(1.5)
hits = (trusted & close).sum(axis=(1, 2)) / trusted.sum(axis=(1, 2)).clip(1)
record("drying.error-bars", hits >= 0.9)
compare("drying.hidden-error", "drying.error-bars")

# %% tags=["hide-input"]
fig, axes = plots.subplots(2, sharex=True, height=6.2)
levels = [1, 1.1, 1.25, 1.5, 2, 3, 10]
titles = ["True error, known only in a simulation", "Two standard errors, from the fit"]
for ax, values, title in zip(axes, (wrong, 2 * doubt), titles, strict=True):
    factors = np.exp(np.median(values, axis=0))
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
    "are the paths of the training films, at the substrate.",
    alt="Two maps over concentration and temperature. Both are dark in a band at "
    "moderate concentration, and bright in the cold, dry corner.",
)

# %% tags=["remove-input"]
say(
    r"""
    In the cold, dry corner the typical net is wrong by {worst:.0f} orders of magnitude,
    and its predictions are none the worse. No film went there. The net is also wrong
    all along the dry edge, which every film's skin does reach. The flow through a skin
    depends on the integral of $D$ over $\phi$, to which the smallest values add
    nothing. Nor do the wettest states say much, because there evaporation limits the
    drying.

    The standard error finds where the net is wrong without the truth, though not by how
    much. It is below 20% on {share:.0%} of the map. There, {inside:.0%} of the points
    are right to a factor of 1.5, against {outside:.0%} elsewhere.
    """,
    worst=np.median(wrong.max(axis=(1, 2))) / np.log(10),
    share=trusted.mean(),
    inside=close[trusted].mean(),
    outside=close[~trusted].mean(),
)

# %% [markdown]
# So use the model to predict runs like those it has seen. Before you quote its $D$ as a property
# of the material, draw the lower map. It leans on the weight decay as a prior, and assumes that the
# rest of the physics is right. The [exercises](13_exercises.ipynb) break that assumption.
