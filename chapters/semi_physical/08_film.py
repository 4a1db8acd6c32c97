# %% [markdown]
# # Why does drying need an implicit scheme?
#
# The paper's industrial case is an adhesive coating that dries in an oven. Solvent diffuses up
# through the polymer and evaporates, and the film shrinks. Only the weight of the remaining solvent
# is measured. The paper says that this model must be stepped implicitly. We test that, and work out
# how short an explicit step would have to be.
#
# The paper prints the equations, but no constant and no data. Our film is **simulated**, with
# plausible values for toluene in poly(vinyl acetate).

# %% tags=["parameters"]
seed = 0  # unused: nothing on this page is random
step = 0.5  # a practical time step, s

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("semi_physical/08_film", globals())

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from _oven import ONE_PASS, TRAINING
from scipy.optimize import approx_fprime

from gblib import plots
from gblib.book.page import compare, figure, record, say, table
from gblib.dynamics import SimulationError
from gblib.plants.drying import FREE_VOLUME, TOLUENE, WATER, free_volume

film = TOLUENE
model = film.model(free_volume, FREE_VOLUME)

# %% tags=["hide-input"]
fig, ax = plots.subplots(height=3.1)
ax.fill_between([0, 4], -0.25, 0, color=plots.GREY, alpha=0.5, linewidth=0)
ax.fill_between([0, 4], 0, 1, color=plots.SKY, alpha=0.35, linewidth=0)
heights = film.profile(film.start(0.5))[0]
ax.hlines(heights / heights[-1], 0, 0.5, color=plots.BLUE, linewidth=0.6)
for x, start, end in [
    (1.3, 0.2, 0.85),
    (1.3, 1.02, 1.4),
    (3.0, 1.4, 1.02),
    (4.15, 1, 0.7),
]:
    ax.annotate("", (x, end), (x, start), arrowprops={"arrowstyle": "->"})
labels = [
    (2.0, -0.13, "Substrate: no flow (38)", "center"),
    (1.4, 0.5, "Diffusion (36), (40)\nwith $D(\\phi, T)$", "left"),
    (1.3, 1.52, "Evaporation (37), (42)", "center"),
    (3.1, 1.52, "Heat from the oven", "center"),
    (4.25, 0.85, "The surface\nsinks (39)", "left"),
    (-0.08, 0.5, "Grid", "right"),
]
for x, y, text, side in labels:
    ax.text(x, y, text, ha=side, va="center")
ax.set(xlim=(-0.5, 5.2), ylim=(-0.3, 1.7))
ax.axis("off")
figure(
    fig,
    "Our diagram for Figure 10: the drying film, with the paper's equation numbers. The grid is finest at the "
    "surface, where the concentration changes fastest.",
    alt="A coating on a substrate. Solvent diffuses up and evaporates, heat comes down "
    "from the oven, and the surface sinks.",
)

# %% [markdown]
# ## The equations
#
# Let $\phi$ be the solvent's volume fraction. A moving surface is awkward, so we measure depth by
# the amount of *polymer* below a point, $z$, which never changes. With $s = \phi/(1-\phi)$, the
# paper's (36) to (40) become
#
# $$
# \frac{\partial s}{\partial t} = \frac{\partial}{\partial z}\Big[D\,(1-\phi)^2\,\frac{\partial s}{\partial z}\Big] . \tag{E1}
# $$
#
# Here $s$ is the volume of solvent per volume of polymer, and $D$ is the diffusivity. The film's
# thickness is the integral of $1 + s$ over $z$. Nothing crosses the substrate. The surface loses the
# mass flux $k_G\,p$, where $k_G$ is a constant and $p$ the solvent's partial pressure. This *driving
# force* comes from the laws of Flory–Huggins and Antoine, the paper's (42) and (43):
#
# $$
# \begin{aligned}
# p &= P\,\phi\,e^{(1-\phi) + \chi(1-\phi)^2}, \\
# \log_{10} P &= A_P - \frac{B_P}{T + C_P} .
# \end{aligned} \tag{E2}
# $$
#
# $P$ is the vapour pressure of the pure solvent at the temperature $T$, and the other new symbols are
# constants. The paper takes the film to have one temperature, and prints no balance for it. In ours
# the oven heats the film and evaporation cools it:
#
# $$
# C_f \frac{dT}{dt} = h\,(T_\text{oven} - T) - L\,k_G\,p . \tag{E3}
# $$
#
# Last comes the doubtful part, the free-volume law, which is the paper's (41):
#
# $$
# D = Q\,D_0\,e^{-E/RT}\,e^{-\Phi} . \tag{E4}
# $$
#
# $D_0$ is a constant, $E$ an activation energy, $R$ the gas constant, and $Q$ a thermodynamic factor
# that we take as $(1-\phi)^3$. The paper does not print $\Phi$. We use Vrentas and Duda's form: the
# volume that a molecule needs for a jump, divided by the
# volume that is free. Solvent brings free volume, so $D$ collapses as the film dries.

# %%
times = pd.DataFrame({"oven": 50.0}, index=[0, 10, 20, 40, 150])
run = model.replace(max_step=0.1).simulate(times, film.start(0.7))

# %% tags=["hide-input"]
fig, (top, bottom) = plots.subplots(2, sharex=True)
spans = []
for time, state in run.iterrows():
    height, phi = film.profile(state)
    D = np.exp(free_volume(phi, state["T"], FREE_VOLUME))
    top.plot(1e6 * height, phi, label=f"{time} s")
    bottom.semilogy(1e6 * height, D)
    spans.append(np.log10(D.max() / D.min()))
top.set(ylabel="Solvent fraction $\\phi$", ylim=(0, 0.92))
top.legend(ncols=5, loc="upper center")
bottom.set(xlabel="Height above the substrate (µm)", ylabel="$D$ (m²/s)")
figure(
    fig,
    "A film in an oven at 50 °C. Each curve ends at the surface, which moves left. "
    "See how steeply both quantities drop just under the surface.",
    alt="The film thins and its profile drops. Late on, concentration and diffusivity "
    "plunge in a thin layer at the surface.",
)

# %% tags=["remove-input"]
say(
    """
    A dry skin forms and traps the solvent beneath it. Across one film, $D$ spans up to
    {decades:.1f} orders of magnitude.
    """,
    decades=max(spans),
    holds=max(spans) > 2,
)

# %% [markdown]
# ## Try both schemes
#
# Each node exchanges solvent only with its neighbours, so the [matrix $K$](07_implicit.ipynb) is
# tridiagonal and an implicit step is cheap. We dry eight films for half a minute at the practical
# step, by explicit Euler and by the paper's single pass of substitution. A scheme *works* if no concentration turns negative and the final weight is right to 1% of
# the first load. The reference takes steps a hundred times shorter.


# %%
def works(scheme, oven, wet, step=step):
    start = x = film.start(wet)
    candidate = model.replace(scheme=scheme)
    try:
        for _ in range(round(30 / step)):
            x = candidate.step(x, [oven], step)
    except SimulationError:
        return False
    reference = model.replace(max_step=step / 100).step(start, [oven], 30)
    load, ours, exact = (model.observe(state)[0] for state in (start, x, reference))
    return abs(ours - exact) < 0.01 * load


needed = [works(ONE_PASS, *run) and not works("euler", *run) for run in TRAINING]

# %% tags=["hide-input"]
record("drying.implicit-needed", needed)
compare()

# %% [markdown]
# We chose the step and the limit of 1%, so we see where the verdict turns.

# %% tags=["hide-input"]
schemes = {"Explicit Euler": "euler", "One pass": ONE_PASS}
working = pd.DataFrame(
    {
        name: {
            f"{dt:g}": sum(works(scheme, *run, dt) for run in TRAINING)
            for dt in (step / 2, step, 2 * step)
        }
        for name, scheme in schemes.items()
    }
)
table(
    working.rename_axis("Step (s)"),
    f"The number of films, out of {len(TRAINING)}, on which each scheme works.",
)

# %% tags=["remove-input"]
say(
    """
    Explicit Euler fails at every one of these steps, and that is the heart of the paper's
    claim. Our test also asks the single pass to be accurate, and at twice our step it is
    not on some films. So the verdict rests on our step, and it counts as calibrated.
    """,
    holds=not working["Explicit Euler"].any()
    and working["One pass"].iloc[-1] < 0.8 * len(TRAINING),
)

# %% [markdown]
# ## How short would an explicit step have to be?
#
# The limit is [$2/\alpha$](06_stability.ipynb), for the fastest rate $\alpha$ in the model. We take
# $\alpha$ from the eigenvalues along a run at 80 °C.


# %%
def explicit_limit(film, model):
    euler, x, fastest = model.replace(scheme="euler"), film.start(0.7), 0.0
    for _ in range(40):
        x = model.replace(substeps=10).step(x, [80], 1.0)
        slopes = approx_fprime(x, lambda z: (euler.step(z, [80], 1e-6) - z) / 1e-6)
        fastest = max(fastest, np.abs(np.linalg.eigvals(slopes)).max())
    return 2 / fastest


even = replace(film, shrink=1)
geometric = explicit_limit(film, model)
uniform = explicit_limit(even, even.model(free_volume, FREE_VOLUME))

# The control: explicit Euler should work once its step is inside the limit.
tiny = model.replace(scheme="euler", max_step=geometric / 2).step(
    film.start(0.7), [80], 10
)
reference = model.replace(max_step=0.005).step(film.start(0.7), [80], 10)
agrees = np.isclose(model.observe(tiny)[0], model.observe(reference)[0], rtol=0.01)

# %% tags=["remove-input"]
say(
    """
    Explicit Euler would need steps of {limit:.0f} µs, about {ratio:,.0f} for each
    implicit one. On an even grid with as many nodes it would need {uniform:.0f}, so its
    failure does not rest on our grid. As a control we run explicit Euler at half its limit
    for ten seconds. It then agrees with the implicit scheme to within 1%, so the step is
    the only thing wrong with it.
    """,
    limit=1e6 * geometric,
    ratio=round(step / geometric, -2),
    uniform=step / uniform,
    holds=agrees and step > 2 * uniform,
)

# %% [markdown]
# The paper puts the need down to the range of $D$. The link is indirect. The fastest rate is
# about $D/\Delta z^2$, where $\Delta z$ is the gap between two nodes. So the limit comes from the *largest* $D$ meeting the *finest* gap. And it
# is the skin, where $D$ is smallest, that calls for so fine a gap.
#
# ## Every constant

# %% tags=["hide-input"]
units = {
    "density": "Solvent density (kg/m³)",
    "polymer_density": "Polymer density (kg/m³)",
    "mass_transfer": "Mass transfer kG (s/m)",
    "latent_heat": "Latent heat L (J/kg)",
    "chi": "Flory–Huggins χ",
    "dry_thickness": "Dry thickness (m)",
    "heat_capacity": "Heat capacity Cf (J/m²K)",
    "heat_transfer": "Heat transfer h (W/m²K)",
    "nodes": "Nodes",
    "shrink": "Widest gap over finest",
}
columns = {
    name: {label: getattr(one, key) for key, label in units.items()}
    | {f"Antoine {k} (bar, K)": x for k, x in zip("ABC", one.antoine, strict=True)}
    for name, one in {"Toluene": TOLUENE, "Water": WATER}.items()
}
table(
    pd.DataFrame(columns).rename_axis("Constant"),
    "The films' constants. All are assumed: none is printed, and none is calibrated. "
    "Every film starts at 25 °C.",
    spec=".7g",
)
labels = ["ln D0 (D0 in m²/s)", "E (kJ/mol)", "Solvent's free volume (cm³/gK)"]
labels += [
    "It vanishes at (K)",
    "Polymer's free volume (cm³/gK)",
    "It vanishes at (K) ",
]
law = dict(zip([*labels, "Ratio of jumping units"], FREE_VOLUME.values(), strict=True))
law |= {"Solvent's jump volume (cm³/g)": 0.917, "Polymer's jump volume (cm³/g)": 0.728}
table(
    pd.Series(law, name="Value").rename_axis("Constant"),
    "The free-volume law, also assumed. The values are those of the toluene example in "
    "the documentation of the PolyKin package.",
)
