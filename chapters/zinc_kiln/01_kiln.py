# %% [markdown]
# # The kiln and its heat balances
#
# This page builds the simulated kiln on which the rest of the chapter runs, and checks that it
# conserves energy. It also shows two equations that cannot be right as they stand in our text of
# the paper.
#
# Leaching zinc ore leaves a residue that still holds zinc. To win it back, the residue is mixed
# with coke and fed into a long, tilted, slowly turning tube. At 1000 to 1200 °C the zinc leaves
# as vapour, burns to oxide and is carried off by the gas.
#
# A hotter kiln recovers more zinc and burns more fuel. The operator has two handles: the fuel
# rate $m$ and the speed $v_s$ of the solid. We call the fuel coal, as the paper's Table 3 does.
# The [chapter's first page](index.md) has a drawing of the kiln.

# %% tags=["parameters"]
seed = 0  # unused: nothing on this page is random
coal = 5.896  # fuel rate, in the paper's unnamed unit
speed = 10.0  # of the solid, m/ks; 1 ks is 1000 s

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/01_kiln", globals())

# %% tags=["hide-input"]
import dataclasses

import numpy as np
import pandas as pd
from _sketches import cross_section, smelter
from _study import KILN

from gblib.book.page import compare, erratum, figure, record, say, table
from gblib.plants.zinc_kiln import KELVIN, PHASES
from gblib.plots import GREY, subplots

figure(
    smelter(),
    "Where the kiln sits in a zinc smelter: it returns to the leaching step the zinc that "
    "would be lost in the residue. Our diagram for the paper's Figure 1.",
    alt="Ore is roasted, leached and electrolysed to zinc. The leaching residue goes to the "
    "kiln, which sends zinc oxide back to leaching and discards slag.",
)

# %% [markdown]
# ## Three balances
#
# At each distance $z$ from the tail, the gas, the solid and the wall have temperatures $T_g$,
# $T_s$ and $T_w$. We call these three the phases.

# %% tags=["hide-input"]
figure(
    cross_section(),
    "A slice of the kiln. Each arrow is one exchange of heat. Our diagram for the paper's "
    "Figure 3.",
    alt="A ring-shaped wall holds a bed of solid with gas above it. Arrows join gas, solid "
    "and wall, and one leads from the wall to the outside.",
)

# %% [markdown]
# Any two phases exchange heat by convection, with a coefficient $h$, and by radiation, with a
# coefficient $s$. The flow into phase $i$ from phase $j$ is
#
# $$ q_{ij} = h_{ij}(T_j - T_i) + s_{ij}(T_j^4 - T_i^4). \tag{E1} $$
#
# Each phase warms by what it receives through (E1), and the two that move also carry their heat
# along. This gives the paper's (1) to (3):
#
# $$
# \begin{aligned}
# c_g(\partial_t T_g - v_g\partial_z T_g) &= q_{gs} + q_{gw} + Q, \\
# c_s(\partial_t T_s + v_s\partial_z T_s) &= q_{sg} + q_{sw}, \\
# c_w\partial_t T_w &= q_{wg} + q_{ws} + q_{wo}.
# \end{aligned} \tag{E2}
# $$
#
# The $c$ are heat capacities per metre. The wall exchanges $q_{wo}$ with the outside, by
# convection alone. We count the gas speed $v_g$ as positive towards the tail, and the paper
# counts it the other way. The flame releases the heat $Q$, which depends on $z$ and is
# proportional to $m$.
#
# The paper's Table 2 gives every $c$, $h$ and $s$, without units. It gives no length, speed,
# flame or inlet temperature. So our kiln is **simulated** and partly assumed, and a later page
# [lists every constant](05_calibration.ipynb) with its origin.
#
# ## The steady kiln

# %%
kiln = KILN
state = kiln.steady([coal, speed])  # gas, solid and wall in each cell, K
solid = state[1] - KELVIN

# %% tags=["hide-input"]
fig, ax = subplots()
ax.axhspan(1000, 1200, color=GREY, alpha=0.15, lw=0)
for phase, field in zip(PHASES, state, strict=True):
    ax.plot(kiln.positions, field - KELVIN, label=phase)
ax.set(xlabel="Distance from the tail (m)", ylabel="Temperature (°C)")
ax.legend()
figure(
    fig,
    "Steady temperatures along the simulated kiln. Follow the solid from left to right, and "
    "compare its peak with the grey band, in which the reaction runs.",
    alt="The solid warms from the tail to a peak near 40 m and cools towards the head. "
    "The gas is hotter than the solid before the peak and colder after it.",
)


def as_described(solid):
    top, steps = solid.argmax(), np.diff(solid)
    one_peak = (steps[:top] > 0).all() and (steps[top:] < 0).all()
    return bool(one_peak and 1000 <= solid[top] <= 1200 and solid[-1] < 1000)


peak, shaped = solid.argmax(), as_described(solid)
record("profile", shaped)
compare()

# %% tags=["remove-input"]
say(
    """The solid peaks at {peak:.0f} °C, {where:.0f} m in, and leaves at {leaves:.0f} °C, which
    is the shape that the paper describes. Beyond the flame it hands its heat to the incoming air,
    which carries that heat back. This recycling makes the zone very sensitive to both inputs.""",
    peak=solid[peak],
    where=kiln.positions[peak],
    leaves=solid[-1],
    holds=shaped,
)
less, more = (kiln.steady([share * coal, speed])[1] - KELVIN for share in (0.85, 1.15))
say(
    """As a control we burn 15% less coal, and 15% more. The peak moves to {cool:.0f} °C and
    {hot:.0f} °C, and both fail the test. So the peak's height comes from our calibration, and is
    no evidence for the paper.""",
    cool=less.max(),
    hot=more.max(),
    holds=not (as_described(less) or as_described(more)),
)

# %% [markdown]
# ## Does the simulation deserve trust?
#
# Two checks need no data. Heat in must equal heat out, and a finer grid must not change the
# answer.

# %% tags=["hide-input"]
flows = pd.Series(kiln.heat_flows(state, [coal, speed])) / 1e6
flows.index = [
    "Released by the coal",
    "Leaves in the gas",
    "Leaves in the slag",
    "Lost by the shell",
]
table(flows.rename("MW").rename_axis("Heat"), "The steady energy balance.", spec=".3f")
grids = [dataclasses.replace(kiln, cells=cells) for cells in (35, 70, 140, 560)]
zones = pd.Series(
    {grid.cells: float(grid.zone(grid.steady([coal, speed]))) for grid in grids}
)
table(zones.rename("Zone (°C)").rename_axis("Cells"), "Refining the grid.", spec=".1f")

# %% tags=["remove-input"]
say(
    """The three losses add up to the coal's heat. Our 70 cells are within {grid_error:.1f} K of
    the finest grid. This is the **full model** of the pages that follow.""",
    grid_error=abs(zones[70] - zones[560]),
    holds=abs(flows.iloc[0] - flows.iloc[1:].sum()) < 1e-6,
)

# %% [markdown]
# ## Two possible misprints
#
# We worked from text that was extracted from the paper, so either fault may lie in our copy.
#
# **The wall's sign.** In the paper's (3), the wall *loses* heat by convection to a hotter solid.
# By its (2), the solid loses that heat too. We test both signs on the energy balance.


# %%
def vanished(kiln):
    heat = kiln.heat_flows(kiln.steady([coal, speed]), [coal, speed])
    return heat["coal"] - heat["gas"] - heat["solid"] - heat["shell"]  # W


printed = dataclasses.replace(kiln, printed_wall_sign=True)
erratum("wall-sign", abs(vanished(printed)) > 1000 and abs(vanished(kiln)) < 1)

# %% tags=["remove-input"]
shift = np.abs(printed.steady([coal, speed]) - state)[1].max()
say(
    """With the printed sign {lost:.0f} kW vanish, and with ours less than a watt. The solid shifts
    by at most {shift:.1f} K, so no conclusion hangs on it.""",
    lost=vanished(printed) / 1000,
    shift=shift,
    holds=shift < 5 and abs(vanished(kiln)) < 1,
)

# %% [markdown]
# **The flame.** The paper's (4) gives the share of the heat that is released between two
# distances along the flame. Its exponent is a length over a squared length, so the answer depends
# on the unit of length. The text also defines a flame length $L_f$ that the formula never uses.
# Since $e^{-3.912}$ is 2%, we infer that the share still unreleased at a distance $L$ is
#
# $$ \exp(-3.912\,L^2/L_f^2), \tag{E3} $$
#
# so that 98% has burnt at $L_f$. The paper does not say which way it numbers its points. We
# number them from the tail, so that $L_{i+1}$ is the nearer to the start of the flame, and its
# order of the two terms gives a positive heat. We try both forms on the stretch from 9 to 10 m,
# in metres and in centimetres.


# %%
def as_printed(near, far, flame):
    return np.exp(-3.912 * near / far**2) - np.exp(-3.912 * far / far**2)


def corrected(near, far, flame):
    return np.exp(-3.912 * (near / flame) ** 2) - np.exp(-3.912 * (far / flame) ** 2)


shares = pd.DataFrame(
    [[form(9, 10, 30), form(900, 1000, 3000)] for form in (as_printed, corrected)],
    ["As printed", "Corrected"],
    ["In m", "In cm"],
)
table(
    shares,
    "The share of the heat released. It must not depend on the unit.",
    spec=".4f",
)
same = np.isclose(shares["In m"], shares["In cm"])
erratum("flame", not same[0] and same[1])
