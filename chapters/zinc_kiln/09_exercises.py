# %% [markdown]
# # Exercises on the kiln
#
# The [lesson](00_lesson.ipynb) has exercises on a small oven. These three use the simulated kiln,
# and start from a steady state. Try each before you open its solution.

# %% tags=["parameters"]
seed = 0  # fixes the sensor model

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/09_exercises", globals())

# %%
import numpy as np
from _loop import SAMPLE
from _study import KILN, LIMITS, NOMINAL, cost, reduced, sensors

from gblib.book.page import say
from gblib.control import MPC, optimise_setpoint
from gblib.plants.zinc_kiln import KELVIN
from gblib.sweep import seeds

kiln = KILN
model = reduced(kiln, seeds(seed, 1)[0])
steady = kiln.steady(NOMINAL)
start = {"state": sensors(kiln, steady), "inputs": NOMINAL}
planner = MPC(model, SAMPLE, **start, limits=LIMITS)
best = optimise_setpoint(planner, lambda v: cost(v["coal"], v["zone"]))

# %% [markdown]
# ## 1. Check the optimum by hand
#
# At the optimum, one more unit of coal must save as much as it costs. Use $C = 0.035\,m +
# 4.8\,e^{-0.0035\,T}$, with $T$ in kelvin, to find the slope $dT/dm$ that this requires at
# `best`. Does the full kiln have that slope?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# Setting $dC/dm = 0$ gives $dT/dm = 10 / (4.8\,e^{-0.0035\,T})$.

# %% tags=["solution"]
coal, speed = best.inputs.values()
needed = 10 / (4.8 * np.exp(-0.0035 * (best.outputs["zone"] + KELVIN)))
low, high = (kiln.zone(kiln.steady([coal + d, speed])) for d in (-0.01, 0.01))

# %% tags=["solution", "remove-input"]
say(
    """The condition asks for {needed:.0f} K per unit of coal, and the full kiln gives
    {actual:.0f}. An optimiser needs the model's *slopes* to be right. Correcting an offset does not
    mend a slope.""",
    needed=needed,
    actual=(high - low) / 0.02,
)

# %% [markdown]
# ## 2. Put a price on throughput
#
# The optimiser slows the solid, because the cost does not reward treating more residue. Subtract
# 0.004 for each m/ks of speed from the cost, and optimise again. Where does the optimum go?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
paid = optimise_setpoint(
    planner, lambda v: cost(v["coal"], v["zone"]) - 0.004 * v["speed"]
)

# %% tags=["solution", "remove-input"]
say(
    """The speed rises from {before:.1f} to {after:.1f} m/ks, and the coal from {best_coal:.2f} to
    {coal:.2f}. An optimiser gives away whatever its cost leaves out.""",
    before=best.inputs["speed"],
    after=paid.inputs["speed"],
    best_coal=best.inputs["coal"],
    coal=paid.inputs["coal"],
    holds=all(paid.inputs[name] > best.inputs[name] for name in paid.inputs),
)

# %% [markdown]
# ## 3. Ask for the impossible
#
# Impose a cap of 950 °C at once, while the coal may move by only 0.1 a sample and the speed not
# at all. What does the controller report, and for how long?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
limits, rates = LIMITS | {"zone": (None, 950)}, {"coal": 0.1, "speed": 0}
mpc, state = MPC(model, SAMPLE, **start, limits=limits, max_move=rates), steady
moves = []
for _ in range(20):
    moves.append(mpc.step({"zone": 940}, {"zone": kiln.zone(state)}))
    state = kiln.step(state, moves[-1].inputs, SAMPLE)
print(moves[0].message)

# %% tags=["solution", "remove-input"]
say(
    """The status is `infeasible` for {samples} samples, and the message names the limit. Meanwhile
    the controller cuts the coal as fast as it may. Always read the status before you trust a move.""",
    samples=sum(move.status == "infeasible" for move in moves),
    holds=moves[0].status == "infeasible",
)
