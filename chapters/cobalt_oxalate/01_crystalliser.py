# %% [markdown]
# # The crystalliser, and why it needs repair
#
# Cobalt powder is made from cobalt oxalate. The oxalate is precipitated in a stirred vessel, by
# feeding ammonium oxalate into cobalt chloride for eleven minutes. Small crystals clog the filter
# and dry slowly, so the plant wants them large.
#
# Temperature and stirring are fixed. The operator chooses only the **feed profile** $u$: one flow
# for each minute. The mean size $y$ is measured once, after the batch.
#
# This page asks whether the paper's equations describe such a plant, and what its best profile is.
# We have to change one constant and one term before they give a fine powder and conserve oxalate.

# %% tags=["parameters"]
seed = 0  # fixes the random starts of the optimiser
starts = 3  # of the direct optimisation

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/01_crystalliser", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from _study import AMOUNT, FLOW, PLANT, START, optimise, optimum, stairs
from matplotlib.patches import Ellipse, Rectangle

from gblib.book.page import compare, erratum, figure, record, say, table
from gblib.plots import BLACK, BLUE, GREY, ORANGE, PURPLE, subplots

fig, ax = subplots(height=3.0)
ax.set(xlim=(0, 22), ylim=(0, 10))
ax.axis("off")
centred = {"ha": "center", "va": "center"}
ax.add_patch(Rectangle((7.4, 1.2), 6.2, 4.6, fc=ORANGE, alpha=0.3, lw=0))
ax.add_patch(Rectangle((8, 1.8), 5, 4.4, fc="#F8E6F0"))
ax.plot([8, 8, 13, 13], [7.4, 1.8, 1.8, 7.4], color=BLACK, ls="-", lw=2.5)
spots = np.random.default_rng(1).uniform([8.3, 2.1, 3], [12.7, 5.9, 30], (45, 3))
ax.scatter(*spots.T, color=PURPLE, marker="D", lw=0)
ax.plot([10.5, 10.5], [3, 8.6], color=BLACK, ls="-")
for x in (9.8, 11.2):
    ax.add_patch(Ellipse((x, 3), 1.4, 0.45, fc=BLACK))
ax.plot([1, 8.9], [8, 8], color=BLUE, ls="-")
for start, end, colour in (
    ((8.9, 8.1), (8.9, 6.3), BLUE),
    ((13, 2.4), (16, 2.4), BLACK),
):
    ax.annotate(
        "", end, start, arrowprops={"arrowstyle": "->", "color": colour, "lw": 1.8}
    )
ax.text(4.6, 8.9, "ammonium oxalate, flow $u$", color=BLUE, **centred)
ax.text(12.6, 9.1, "stirrer, 0.7 r/s", **centred)
ax.text(4, 4.2, "cobalt chloride,\ncharged at the start", **centred)
ax.text(10.5, 0.5, "jacket, 25 °C", **centred)
ax.text(18.8, 2.4, "filter, wash, dry;\nmeasure size $y$", **centred)
figure(
    fig,
    "Our diagram for the paper's Figure 1. Only the feed's flow is chosen, and only the final size is measured.",
    alt="A jacketed, stirred vessel with crystals in it. A feed line enters at the top, and the "
    "product leaves for filtering and size measurement.",
)

# %% [markdown]
# ## Birth and growth
#
# The feed raises the concentration $C$ of dissolved product above its solubility $C_s$. The excess
# $\Delta C = C - C_s$ is spent in two ways. New crystals are born at a rate $B$, and existing ones
# grow at a speed $G$. The paper's (6) is
#
# $$
# \begin{aligned}
# B &= k_b\,e^{-K_b/T} N^{\gamma}\,\Delta C^{\alpha}, \\
# G &= k_g\,e^{-K_g/T}\,\Delta C^{\beta},
# \end{aligned} \tag{E1}
# $$
#
# with temperature $T$ in kelvin, stirring speed $N$, constants $k_b$, $K_b$, $k_g$, $K_g$ and $\gamma$,
# $\alpha = 2.78$ and $\beta = 1$. Doubling the excess doubles growth, and
# multiplies births almost sevenfold. **A gentle feed therefore gives few, large crystals.**
#
# We need not follow every size $L$. It is enough to follow a few sums over all crystals: their
# number, their total length, their total area and so on. These *moments* $\mu_j = \int L^j n(L)\,dL$ of the size
# distribution $n$ obey equations that involve only each other. With feed flow $F$ of concentration $C_B$, and volume $V$,
#
# $$
# \begin{aligned}
# \dot\mu_0 &= B - F\mu_0/V, \qquad \dot V = F, \\
# \dot\mu_j &= j\,G\,\mu_{j-1} - F\mu_j/V, \\
# \dot C &= F\,(C_B - C)/V - 3\rho\,k_V\,G\,\mu_2.
# \end{aligned} \tag{E2}
# $$
#
# Here $\rho$ is the crystals' molar density and $k_V$ their shape factor. The mean size is
# $y = \mu_1/\mu_0$. These are the paper's (5), (7) and (8), with the repairs below. We take the
# $n_0^k$ of its (5) as a power of the size at birth, which is zero, so births enter $\mu_0$ alone.
# The library's tests hold these equations against a direct solution of the population balance, the
# paper's (1).
#
# ## Do the constants of Table 1 give a powder?
#
# The paper gives no volume, concentration, solubility or density, so
# [we assume them](08_assumptions.ipynb). Nor does it give the unit of $\Delta C$. Its amounts are in mol
# and its volumes in m³, so we begin with mol/m³, and feed at a constant rate.

# %%
printed = replace(PLANT, k_b=8.3e11)
batch = printed.run(START)

# %% tags=["hide-input"]
interpretations = {
    "As printed, ΔC in mol/m³": printed,
    "As printed, ΔC in mol/L": replace(printed, k_b=8.3e11 / 1e3**2.78, k_g=2.8e11),
    "As printed, ΔC in g/m³": replace(
        printed, k_b=8.3e11 * 147**2.78, k_g=2.8e14 * 147
    ),
    "As printed, stirring in r/min": replace(printed, stirring=42),
    "Exponent of k_g: 14 → 24": replace(printed, k_g=2.8e24),
    "Exponent of k_b: 11 → 21": replace(printed, k_b=8.3e21),
    "Exponent of K_b: 4 → 3": replace(printed, K_b=1.36e3),
    "Exponent of k_b: 11 → 31": PLANT,
}
ends = pd.DataFrame(
    [plant.run(START) for plant in interpretations.values()], list(interpretations)
).map(float)
shown = {
    "Precipitated (%)": 100 * ends["solid"] / ends["fed"],
    "Crystals per m³": ends["number"],
    "Mean size (µm)": ends["size"],
}
table(
    pd.DataFrame(shown).rename_axis("Interpretation of Table 1"),
    "The printed kinetics in four sets of units, and four changes of one digit. Look for rows that precipitate nearly everything and also give a size of micrometres.",
    spec=".3g",
)
record("table1.precipitates", shown["Precipitated (%)"].iloc[:4].max() > 50)
compare("table1.*")

# %% tags=["remove-input"]
say(
    r"""
    In mol/m³, a cubic metre ends with {crystals:.0f} crystals, and only {solid:.2f} mmol
    of the {fed:.0f} mol fed is solid. In mol/L the size looks believable, but even less
    precipitates. Only g/m³ empties the solution, and that is the interpretation on which
    the claim holds. It gives lumps of {lumps:.1f} mm, however, which would clog no filter.
    So none of the four gives the fine powder that the paper describes.
    """,
    crystals=batch.number,
    solid=1000 * batch.solid,
    fed=batch.fed,
    lumps=ends["size"].iloc[2] / 1000,
    holds=batch.solid < 1
    and ends["size"].iloc[2] > 1000
    and (shown["Precipitated (%)"].iloc[:4] > 50).tolist()
    == [False, False, True, False],
)

# %% [markdown]
# Births are what is missing, and one digit supplies them. We take $k_b = 8.3\times10^{31}$, which
# gives a powder of micrometres. At a fixed temperature, changing $K_b$ does the same job. So this
# is *a* smallest repair, and we cannot know that it is the authors' value.
#
# ## The paper's (7), as printed, loses oxalate
#
# Its feed term is $F C_B V_0/(V_0 + Ft)^2$, where $V_0$ is the starting volume. For a constant flow
# that is the whole rate of change of a solute that is fed *and* diluted. The equation then
# subtracts the dilution $FC/V$ again. The feed term should be $F C_B/V$.
#
# The loss does not hang on our assumed constants. If a constant flow adds a volume $V_f$, the printed
# balance keeps $C_B V_0 \ln(1 + V_f/V_0)$, which is always less than the $C_B V_f$ that was fed.

# %%
leaky = replace(PLANT, printed_balance=True)
found = {}
for name, plant in {"printed": leaky, "repaired": PLANT}.items():
    end = plant.run(START)
    found[name] = end.solid + end.concentration * end.volume

# %% tags=["hide-input"]
charge = PLANT.feed * PLANT.volume
erratum(
    "dilution",
    np.isclose(found["printed"], charge * np.log1p(batch.fed / charge))
    and found["printed"] < 0.9 * batch.fed
    and np.isclose(found["repaired"], batch.fed),
)

# %% tags=["remove-input"]
say(
    """
    Of {fed} mol fed, the printed balance still holds {printed:.0f} at the end. The
    repaired one holds {repaired:.0f}.
    """,
    printed=found["printed"],
    repaired=found["repaired"],
)

# %% [markdown]
# ## The best profile
#
# The paper's (20) allows 0.5 to 4 L/s in each minute, and 1500 to 1700 mol in all. Since our plant
# is **simulated**, we can optimise it directly. No method in this chapter sees the answer. It is
# only their yardstick.

# %%
best, best_size = optimum()
guesses = np.random.default_rng(seed).uniform(*FLOW, (starts, 11))
others = np.array([optimise(start=guess)[1] for guess in guesses])

# %% tags=["hide-input"]
fig, axes = subplots(3, height=6.2, sharex=True)
times, path = PLANT.trajectory([START, best])
for k, (name, flows) in enumerate({"constant": START, "best": best}.items()):
    style = {"color": (GREY, BLUE)[k], "ls": ("--", "-")[k], "label": name}
    stairs(axes[0], flows, **style)
    axes[1].plot(times / 60, path.number[k] * path.volume[k] / 1e15, **style)
    axes[2].plot(times / 60, path.size[k], **style)
axes[0].legend(loc="lower right")
axes[1].set_ylabel("Crystals ($10^{15}$)")
axes[2].set(xlabel="Time (min)", ylabel="Mean size (µm)")
figure(
    fig,
    "A constant feed and the best one, on the simulated plant. The slow start makes fewer crystals (middle), so each grows larger (bottom).",
    alt="The best feed ramps from the lowest flow to the highest. Nearly all crystals are born in "
    "the first minute, about a third as many as with a constant feed, and they grow larger.",
)
ramp = (np.diff(best) > -1e-3).all() and np.allclose(best[[0, -1]], FLOW)
record("own.optimum", ramp and others.max() < 1.0001 * best_size)

# %% tags=["remove-input"]
say(
    """
    The best profile starts as slowly as allowed, so few crystals are born. It speeds up
    as their surface grows and can absorb more. The size rises from {start:.2f} to
    **{best:.2f} µm**, so a constant feed scores {start_share:.0%} of the optimum. Of
    {starts} random starts, {agree} end at the same size, and the highest reaches
    {highest:.3f} µm.
    """,
    start=PLANT.run(START).size,
    best=best_size,
    start_share=PLANT.run(START).size / best_size,
    starts=starts,
    agree=int((abs(others / best_size - 1) < 1e-4).sum()),
    highest=others.max(),
    holds=ramp,
)

# %% [markdown]
# ## The amount fed
#
# The paper's (11) defines the amount fed as flow times time, and its (20) asks for at least 1500 mol.
# Flow times time is a volume, and even the highest flow gives under 3 m³. It must be multiplied by
# the feed's concentration $C_B$. The authors may have meant this as shorthand: with flows in L/s and
# a feed of 1 mol/L, the two numbers are the same.

# %% tags=["hide-input"]
most = FLOW[1] / 1000 * 660  # m³, at the highest flow
corrected = PLANT.feed * (START / 1000 * 60).sum()  # mol, at our constant flow
erratum("amount", most < AMOUNT[0] <= corrected <= AMOUNT[1])

# %% tags=["remove-input"]
say(
    """
    The limits can be met only if $C_B$ is at least {weakest:.0f} mol/m³. We assume
    1000.
    """,
    weakest=AMOUNT[0] / most,
)
