# %% [markdown]
# # What if the physical law is wrong?
#
# The paper's real target is a water-based adhesive, for which the free-volume law fails. It does
# not say how. We **invent** a coating that breaks the law. Water runs through channels while the
# film is wet. Once they close, it moves through the polymer, and more slowly the more there is:
#
# $$
# D = \Big(2 \cdot 10^{-11}\,e^{-8\phi} + \frac{2 \cdot 10^{-10}}{1 + e^{(0.45 - \phi)/0.03}}\Big)\ \text{m}^2/\text{s}
# \quad \text{at 70 °C},
# $$
#
# with an activation energy of 30 kJ/mol. The runs are those of the [organic film](09_organic.ipynb).

# %% tags=["parameters"]
seed = 0  # fixes the noise and the starting weights
runs = 10  # repeats of the whole experiment
noise = 0.1  # standard deviation of a weighing, g/m²
hidden = 4  # neurons
penalty = 0.1  # weight decay: one over the prior variance of a weight

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/10_water", globals())

# %%
import numpy as np
from _oven import RANGES, TRAINING, UNSEEN, prediction_plot, rmse, truth, weigh

from gblib import plots
from gblib.book.page import compare, figure, record, say
from gblib.dynamics import Net, Parameter, fit
from gblib.plants.drying import WATER, clustering, free_volume
from gblib.sweep import seeds, sweep, tuning_seeds

film = WATER
training, unseen = truth(film, clustering)


def trained(model, seed, **options):
    return fit(
        model,
        weigh(training, TRAINING, noise, seed),
        initial=[film.start(wet) for _, wet in TRAINING],
        weights={"solvent": 1 / noise},
        seed=seed,
        tolerance=3e-3,
        **options,
    )


# %% [markdown]
# ## Give the physics its best chance
#
# Beating a law with the wrong solvent's constants would prove nothing. So we free seven of its
# constants within wide bounds, and search from several starts on a separate set of weighings. Every
# later fit starts from the best of these.

# %%
free = {
    "log_D0": Parameter(-17, -30, 0),
    "energy": Parameter(10, 0, 100),
    "solvent_slope": Parameter(1.45e-3, 1e-5, 0.1),
    "solvent_zero": Parameter(86, 0, 270),
    "polymer_slope": Parameter(4.33e-4, 1e-5, 0.1),
    "polymer_zero": Parameter(200, 0, 270),
    "jump_ratio": Parameter(0.82, 0.01, 3),
}
physics = film.model(free_volume, free, substeps=4)
physics = trained(physics, tuning_seeds(1)[0], starts=4).model

# %% [markdown]
# ## Then let a net take over
#
# This time we follow all three of the paper's steps. The net first imitates the refitted law, and
# then trains on the weighings.

# %%
net = Net(inputs=2, hidden=hidden, ranges=RANGES, offset=-25.0, scale=2.0)
grey = film.model(lambda phi, T, p: p["D"](phi, T)[:, 0], {"D": net}, substeps=4)
points = np.random.default_rng(0).uniform(*np.transpose(RANGES), (100, 2))


def one_run(seed):
    physical = trained(physics, seed)
    taught = net.pretrained(points, free_volume(*points.T, physical.parameters), seed)
    model = grey.replace(parameters={"D": taught})
    return physical, trained(model, seed, penalty=penalty)


results = sweep(one_run, seeds(seed, runs))
errors = np.array([[rmse(film, r.model, unseen) for r in pair] for pair in results])
record("drying.water", errors[:, 1] < errors[:, 0])
compare()

# %% tags=["hide-input"]
models = {"Semi-physical": results[0][1].model, "Refitted law": results[0][0].model}
figure(
    prediction_plot(film, models, weigh(unseen, UNSEEN, noise, seed)),
    "Figure 13, from our run. Simulated weighings (marks) and the semi-physical model "
    "(lines) for three unseen water-based films, with each model's errors below.",
    alt="The semi-physical errors are small and scattered. Those of the refitted law "
    "form large, smooth waves.",
)

# %% tags=["remove-input"]
say(
    """
    On unseen films the refitted law is off by {physical:.2f} g/m², and the
    semi-physical model by {grey:.3f} g/m². You could tell without any test run. The
    law's training residuals have a correlation of {lag:.2f} from one weighing to the
    next, and the net's {grey_lag:.2f}. Residuals that form waves are the sign of a
    wrong structure.
    """,
    physical=np.median(errors[:, 0]),
    grey=np.median(errors[:, 1]),
    lag=results[0][0].whiteness()["lag-1 correlation"].iloc[0],
    grey_lag=results[0][1].whiteness()["lag-1 correlation"].iloc[0],
)

# %% tags=["hide-input"]
phi = np.linspace(0.01, 0.69, 100)
fig, ax = plots.subplots()
for k, (physical, semi) in enumerate(results):
    hide = "_" * (k > 0)
    learnt = np.exp(semi.parameters["D"](phi, 60.0)[:, 0])
    refitted = np.exp(free_volume(phi, 60.0, physical.parameters))
    ax.plot(phi, learnt, "-", color=plots.BLUE, lw=0.8, alpha=0.6, label=hide + "Nets")
    ax.plot(
        phi, refitted, "--", color=plots.ORANGE, lw=0.8, label=hide + "Refitted law"
    )
ax.plot(phi, np.exp(clustering(phi, 60.0)), ":", color=plots.BLACK, lw=2, label="Truth")
ax.set(yscale="log", xlabel="Solvent fraction $\\phi$", ylabel="$D$ at 60 °C (m²/s)")
ax.legend()
figure(
    fig,
    "The diffusivity that each seed's fit arrives at.",
    alt="The truth dips at middle concentrations and then jumps. The nets follow the "
    "dip, and the free-volume law cannot.",
)

# %% tags=["remove-input"]
say(
    """
    The nets find the dip, and the refitted law does not. We built this film to break
    the law, so the size of the win is of our own making. What it shows is that
    weighings alone can correct the *shape* of a term buried in a partial differential
    equation. Whether the authors' adhesives behave so cannot be tested: their
    measurements are private.
    """,
)
