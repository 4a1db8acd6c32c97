# %% [markdown]
# # The kiln and its heat balances
#
# Leaching zinc ore leaves a residue that still holds zinc. To win it back, the residue is mixed
# with coke and fed into a long, tilted, slowly turning tube. At 1000 to 1200 °C the zinc leaves
# as vapour, burns to oxide and is carried off by the gas.
#
# A hotter kiln recovers more zinc and burns more fuel. The operator has two handles: the fuel
# rate $m$ and the speed $v_s$ of the solid. We call the fuel coal, as the paper's Table 3 does.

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
from matplotlib.patches import Ellipse, Polygon

from gblib.book.page import compare, erratum, figure, record, say, table
from gblib.plants.zinc_kiln import KELVIN, PHASES, Kiln
from gblib.plots import BLACK, BLUE, GREY, ORANGE, RED, subplots

fig, ax = subplots(height=2.9)
ax.set(xlim=(-17, 87), ylim=(-13, 15))
ax.axis("off")
centred = {"ha": "center", "va": "center"}
ax.add_patch(
    Polygon([(0, 10), (70, 6), (70, -4), (0, 0)], fc="#EAF3F9", ec=BLACK, lw=2.5)
)
ax.add_patch(Polygon([(0, 3), (70, -1), (70, -4), (0, 0)], fc="#C9C2B8"))
ax.add_patch(Ellipse((46, 4), 28, 4, angle=-3, fc=ORANGE, alpha=0.85))
ax.text(46, 4, "flame", **centred)
for start, end, colour, words, height in (
    ((-15, 2), (-1, 1.6), BLACK, "residue\nand coke", -2.2),
    ((71, -2.5), (85, -3), BLACK, "slag", -5.5),
    ((85, 3), (71, 3), BLUE, "air", 5.3),
    ((-1, 7), (-15, 7), BLUE, "gas and\nzinc oxide", 11),
):
    ax.annotate(
        "", end, start, arrowprops={"arrowstyle": "->", "color": colour, "lw": 1.8}
    )
    ax.text((start[0] + end[0]) / 2, height, words, color=colour, **centred)
ax.plot([0, 40], [7, -0.8], "o", color=RED, ms=8)
ax.text(12, 6, "tail sensor", color=RED, **centred)
ax.text(40, -5.2, "zone sensor", color=RED, **centred)
ax.plot([0, 70], [-8.5, -8.5], color=GREY, ls="-", marker="|")
for x, words in ((0, "tail, 0 m"), (40, "reaction zone, 40 m"), (70, "head, 70 m")):
    ax.text(x, -11, words, **centred)
figure(
    fig,
    "The kiln as we simulate it. Solid and gas move in opposite directions.",
    alt="A tilted tube. Residue enters at the tail and leaves at the head as slag. Air "
    "enters at the head, passes a flame and leaves at the tail.",
)

# %% [markdown]
# ## Three balances
#
# At each position $z$ the gas, solid and wall have temperatures $T_g$, $T_s$ and $T_w$. Any two
# of them exchange heat by convection and radiation. The flow from $j$ to $i$ is
#
# $$
# q_{ij} = h_{ij}\,(T_j - T_i) + r_{ij}\,(T_j^4 - T_i^4).
# $$
#
# The paper's (1) to (3) then read
#
# $$
# \begin{aligned}
# C_g\,(\partial_t T_g - v_g\,\partial_z T_g) &= q_{gs} + q_{gw} + Q(z), \\
# C_s\,(\partial_t T_s + v_s\,\partial_z T_s) &= q_{sg} + q_{sw}, \\
# C_w\,\partial_t T_w &= q_{wg} + q_{ws} + h_o\,(T_o - T_w).
# \end{aligned}
# $$
#
# The $C$ are heat capacities per metre and $T_o$ is the outside temperature. The gas speed $v_g$
# is positive towards the tail; the paper's form needs a negative one. The flame releases $Q(z)$,
# in proportion to $m$.
#
# The paper's Table 2 gives every $C$, $h$ and $r$, without units. It gives no length, speed, flame
# or inlet temperature. So our kiln is **simulated** and partly assumed, and a later page
# [lists every constant](05_calibration.ipynb) with its origin.
#
# ## The steady kiln

# %%
kiln = Kiln()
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
    "Steady temperatures along the simulated kiln. The band is the range for the reaction.",
    alt="The solid warms from the tail to a peak near 40 m and cools towards the head. "
    "The gas is hotter than the solid before the peak and colder after it.",
)
peak = solid.argmax()
rises, falls = (np.diff(solid[: peak + 1]) > 0).all(), (np.diff(solid[peak:]) < 0).all()
record("profile", rises and falls and 1000 <= solid[peak] <= 1200 and solid[-1] < 1000)
compare()

# %% tags=["remove-input"]
say(
    """
    The solid peaks at {peak:.0f} °C, {where:.0f} m in, and leaves at {leaves:.0f} °C.
    Beyond the flame it hands its heat to the incoming air, which carries that heat
    back. This recycling makes the zone very sensitive to both inputs.
    """,
    peak=solid[peak],
    where=kiln.positions[peak],
    leaves=solid[-1],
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
    """
    The three losses add up to the coal's heat. Our 70 cells are within {grid_error:.1f}
    K of the finest grid. This is the **full model** of the pages that follow.
    """,
    grid_error=abs(zones[70] - zones[560]),
)

# %% [markdown]
# ## Two corrections
#
# As printed, (3) has the wall *lose* heat by convection to a hotter solid, which also loses it.
# With that sign the balance no longer closes.

# %%
printed = Kiln(printed_wall_sign=True)
wrong = printed.steady([coal, speed])
heat = printed.heat_flows(wrong, [coal, speed])
lost = heat["coal"] - heat["gas"] - heat["solid"] - heat["shell"]
erratum("wall-sign", abs(lost) > 1000)

# %% tags=["remove-input"]
say(
    """
    {lost:.0f} kW vanish, and the solid shifts by at most {shift:.1f} K, so no
    conclusion hangs on it. The paper also says that its wall stores no heat, yet gives
    it a capacity. We keep the capacity.
    """,
    lost=lost / 1000,
    shift=np.abs(wrong - state)[1].max(),
)

# %% [markdown]
# The flame law (4) says how much heat is still unreleased at a distance $L$ along the flame. In our
# text of the paper, its exponent is a length over a squared length. Such a formula gives another
# answer in another unit. Take the metre from 9 to 10 m:


# %%
def released(near, far):
    return np.exp(-3.912 * far / near**2) - np.exp(-3.912 * near / near**2)


erratum("flame", not np.isclose(released(9, 10), released(900, 1000), rtol=0.1))

# %% [markdown]
# The text defines a flame length $L_f$ that the formula never uses, and $e^{-3.912}$ is 2%. We
# infer that the unreleased share is $\exp(-3.912\,L^2/L_f^2)$, so that 98% has burnt at $L_f$.
