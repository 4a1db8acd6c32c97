# %% [markdown]
# # What if the physical law is wrong?
#
# The paper's real target is a water-based adhesive, for which the free-volume law fails. It does
# not say how. We **invent** a coating that breaks the law. Water runs through channels while the
# film is wet. Once they close, it moves through the polymer, and more slowly the more there is:
#
# $$
# \begin{aligned}
# D ={}& 2 \cdot 10^{-11}\,e^{-8\phi} \\
# &+ \frac{2 \cdot 10^{-10}}{1 + e^{(0.45 - \phi)/0.03}} .
# \end{aligned} \tag{E1}
# $$
#
# This is in m²/s at 70 °C, and the activation energy is 30 kJ/mol. The runs are those of the
# [organic film](09_organic.ipynb), and every model takes the paper's single pass. We ask whether a net
# beats the refitted law, and in which of the paper's three doubtful equations a net helps most.

# %% tags=["parameters"]
seed = 0  # fixes the noise and the starting weights
runs = 30  # repeats of the whole experiment
noise = 0.1  # standard deviation of a weighing, g/m²
hidden = 4  # neurons
penalty = 0.1  # weight decay: one over the prior variance of a weight

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/10_water", globals())

# %%
import jax.numpy as jnp
import numpy as np
import pandas as pd
from _ladder import dot_plot
from _oven import ONE_PASS, RANGES, UNSEEN, learn, prediction_plot, rmse, truth, weigh

from gblib import plots
from gblib.book.page import allow_drift, compare, figure, record, say
from gblib.dynamics import Net, Parameter
from gblib.plants.drying import WATER, clustering, free_volume
from gblib.sweep import seeds, sweep, tuning_seeds

film = WATER
training, unseen = truth(film, clustering)
stepping = {"scheme": ONE_PASS, "substeps": 6}


def trained(model, seed, curves=training, **options):
    return learn(film, model, curves, noise, seed, **options)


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
physics = film.model(free_volume, free, **stepping)
physics = trained(physics, tuning_seeds(1)[0], starts=4).model

# %% [markdown]
# ## Then let a net take over
#
# The net first imitates the refitted law, and then trains on the weighings. We say that it *beats* the
# law only if it at least halves the error on unseen films. The control below shows why a smaller lead
# would prove nothing.

# %%
net = Net(inputs=2, hidden=hidden, ranges=RANGES, offset=-25.0, scale=2.0)
grey = film.model(lambda phi, T, p: p["D"](phi, T)[:, 0], {"D": net}, **stepping)
points = np.random.default_rng(0).uniform(*np.transpose(RANGES), (100, 2))


def one_run(seed, curves=training):
    physical = trained(physics, seed, curves)
    taught = net.pretrained(points, free_volume(*points.T, physical.parameters), seed)
    model = grey.replace(parameters={"D": taught})
    return physical, trained(model, seed, curves, penalty=penalty)


results = sweep(one_run, seeds(seed, runs))
errors = np.array([[rmse(film, r.model, unseen) for r in pair] for pair in results])

# %% tags=["hide-input"]
record("drying.water", errors[:, 1] < errors[:, 0] / 2)
compare("drying.water")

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
lags = [r.whiteness()["lag-1 correlation"].iloc[0] for r in results[0]]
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
    lag=lags[0],
    grey_lag=lags[1],
    holds=lags[0] > lags[1] + 0.3 and np.median(errors[:, 1] / errors[:, 0]) < 1,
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
    "The diffusivity that each seed's fit arrives at. See which curves follow the "
    "dip in the dotted truth. At the wet end the nets overshoot it: evaporation limits "
    "the drying there, so the weighings say little about it.",
    alt="The truth dips at middle concentrations and then jumps. The nets follow the "
    "dip, and the free-volume law cannot.",
)

# %% [markdown]
# ## Control: a film that obeys the law
#
# We built (E1) to break the law, so the size of the win is of our own making. If the win comes from
# the law's wrong shape, it should vanish on a film that obeys the law. We make one from the refitted
# constants.

# %% tags=["hide-input"]
constants = {name: item.value for name, item in physics.parameters.items()}
lawful, lawful_unseen = truth(film, free_volume, constants)
pairs = sweep(lambda case: one_run(case, lawful), seeds(seed, 3))
control = np.median([[rmse(film, r.model, lawful_unseen) for r in x] for x in pairs], 0)

# %% tags=["remove-input"]
say(
    """
    On that film the law is off by {law:.3f} g/m² and the net by {net:.3f} g/m², as medians
    of three seeds. The net is still a little ahead, although the law has nothing to mend, but
    it no longer halves the error. So its large lead on our film comes from correcting the
    *shape* of a term that is buried in a partial differential equation.
    """,
    law=control[0],
    net=control[1],
    holds=control[1] < control[0] < 2 * control[1]
    and np.median(errors[:, 0] / errors[:, 1]) > 4,
)

# %% [markdown]
# ## The paper's other nets
#
# The paper doubts three equations: Fick's law, the free-volume law and the driving force. It says that
# a net for the diffusivity did best, but does not describe the other nets. Ours are these.
#
# - **Fick's law** says that the flow is proportional to the slope of the concentration. We multiply
#   the flow by $e^{g}$, where the net $g$ sees $\phi$ and that slope. It starts near zero.
# - **The driving force** is the partial pressure $p = P\,\phi\,e^{g}$. The net $g$ sees $\phi$ and $T$
#   at the surface, and first imitates the exponent of Flory and Huggins.
#
# Both keep the free-volume law, whose seven constants are trained along with the net.

# %%
flow = Net(2, hidden, ranges=[RANGES[0], (0, 3)], scale=2.0)
polymer = 1 - points[:, 0]
force = Net(2, hidden, ranges=RANGES).pretrained(
    points, polymer + film.chi * polymer**2
)
others = {
    "Net in Fick's law": film.model(
        free_volume,
        {**physics.parameters, "g": flow},
        transport=lambda phi, slope, p: p["g"](phi, jnp.arcsinh(slope))[:, 0],
        **stepping,
    ),
    "Net for the driving force": film.model(
        free_volume,
        {**physics.parameters, "g": force},
        activity=lambda phi, T, p: p["g"](phi, T)[0],
        **stepping,
    ),
}
scores = pd.DataFrame(errors, columns=["Refitted law", "Net for the diffusivity"])
for name, model in others.items():
    fits = [trained(model, case, penalty=penalty) for case in seeds(seed, runs)]
    scores[name] = [rmse(film, fitted.model, unseen) for fitted in fits]

# %% tags=["hide-input"]
best = scores.idxmin(axis=1) == "Net for the diffusivity"
record("drying.best-net", best)
compare("drying.best-net")
allow_drift(0.25, "Rounding can send a fit to another local minimum.")
figure(
    dot_plot(scores, "Error on unseen films (g/m²)", noise),
    "Where a net helps most. A dot is a seed, a bar the median, and the dashed line the "
    "noise of one weighing.",
    alt="The nets for the diffusivity and in Fick's law have the lowest errors, and overlap."
    " The net for the driving force is mostly little better than the refitted law.",
)

# %% tags=["remove-input"]
middle = scores.median()
allow_drift(0.25, "Two of the nets are close, so rounding can turn a few seeds.")
say(
    """
    The net for the diffusivity is best in only {best:.0%} of the seeds. The net in Fick's law
    comes close, and scores {fick:.3f} g/m² against its {grey:.3f} g/m². That is no surprise: a
    factor on the flow that depends on $\\phi$ can act as a correction to $D$. The net for the
    driving force scores {force:.2f} g/m². These are medians: the dots show that a few of its fits end
    far better, so a wider search might help it too. We put the fault in $D$ ourselves, so this ranking says nothing about the
    authors' adhesives, whose measurements are private.
    """,
    best=best.mean(),
    fick=middle.iloc[2],
    force=middle.iloc[3],
    holds=0.2 < best.mean() < 0.8
    and middle.iloc[3] > 2 * max(*middle.iloc[1:3], scores.iloc[:, 3].min()),
    otherwise="""
    The net for the diffusivity is best in {best:.0%} of the seeds. The net in Fick's law scores
    {fick:.3f} g/m², and the net for the driving force {force:.2f} g/m².
    """,
)

# %% [markdown]
# That close result may be of our own making, since we let the net in Fick's law see $\phi$. A narrower doubt is only
# whether the flow is proportional to the slope. For that we hide $\phi$ from the net.

# %% tags=["hide-input"]
narrow = film.model(
    free_volume,
    {**physics.parameters, "g": Net(1, hidden, ranges=[(0, 3)], scale=2.0)},
    transport=lambda phi, slope, p: p["g"](jnp.arcsinh(slope)[:, None])[:, 0],
    **stepping,
)
fits = [trained(narrow, case, penalty=penalty) for case in seeds(seed, min(runs, 5))]
slope_only = np.array([rmse(film, fitted.model, unseen) for fitted in fits])

# %% tags=["remove-input"]
allow_drift(0.2, "Rounding can send a fit to another local minimum.")
say(
    """
    That net scores {slope:.2f} g/m² as the median of {count} seeds, and loses to the net for
    the diffusivity in each. So the verdict turns on what the rival may see, which the paper
    does not say. We judge by the stronger rival.
    """,
    slope=np.median(slope_only),
    count=len(fits),
    holds=(slope_only > errors[: len(fits), 1]).all(),
)
