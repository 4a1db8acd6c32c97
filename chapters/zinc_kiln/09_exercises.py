# %% [markdown]
# # Exercises
#
# All three start from the simulated kiln, steady at 1100 °C. Try each before you open its solution.

# %% tags=["parameters"]
seed = 0  # fixes the reduced model

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/09_exercises", globals())

# %%
import numpy as np
from _study import LIMITS, SAMPLE, economics, reduced, sensors

from gblib.book.page import glue, say
from gblib.control import MPC, optimise_setpoint
from gblib.plants.zinc_kiln import KELVIN, Kiln
from gblib.sweep import seeds

kiln, usual = Kiln(), [5.896, 10.0]
model = reduced(kiln, seeds(seed, 1)[0])
steady = kiln.steady(usual)
start = {"state": sensors(kiln, steady), "inputs": usual}
best = optimise_setpoint(MPC(model, SAMPLE, **start, limits=LIMITS), economics)

# %% [markdown]
# ## 1. Check the optimum by hand
#
# At the optimum, one more unit of coal must save as much as it costs. Use
# $C = 0.035\,m + 4.8\,e^{-0.0035\,T}$ to find the slope $dT/dm$ that this requires at `best`. Does
# the full kiln have that slope?

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# Setting $dC/dm = 0$ gives $dT/dm = 0.035 / (0.0035 \times 4.8\,e^{-0.0035\,T})$.

# %% tags=["solution"]
coal, speed = best.inputs.values()
needed = 10 / (4.8 * np.exp(-0.0035 * (best.outputs["zone"] + KELVIN)))
low, high = (kiln.zone(kiln.steady([coal + d, speed])) for d in (-0.01, 0.01))

# %% tags=["solution", "remove-input"]
say(
    """
    The condition asks for {needed:.0f} K per unit of coal, and the full kiln gives
    {actual:.0f}. An optimiser needs the model's *slopes* to be right. Correcting an
    offset does not mend a slope.
    """,
    needed=needed,
    actual=(high - low) / 0.02,
)

# %% [markdown]
# ## 2. Send down only the temperature
#
# In the paper the upper layer passes on a setpoint, and MPC moves both inputs. Do that: leave the
# speed free, and track `best.outputs["zone"]` on the full kiln. Where do the inputs settle?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
mpc, state = MPC(model, SAMPLE, **start, limits=LIMITS, max_move=0.3), steady
for _ in range(40):
    move = mpc.step({"zone": best.outputs["zone"]}, {"zone": kiln.zone(state)})
    state = kiln.step(state, move.inputs, SAMPLE)
for name, ended in zip(best.inputs, move.inputs, strict=True):
    glue(name, ended, ".2f")
    glue(f"best_{name}", best.inputs[name], ".2f")

# %% tags=["solution", "remove-input"]
say(
    """
    The loop ends at a coal rate of {coal} and {speed} m/ks. The optimum is {best_coal}
    and {best_speed} m/ks. Many pairs of inputs give one temperature, and MPC stops at a
    near one, because its objective knows nothing of the price of coal. The upper layer
    must pass on an input too.
    """,
)

# %% [markdown]
# ## 3. Ask for the impossible
#
# Impose a cap of 950 °C at once, while the coal may move by only 0.1 a sample and the speed not at
# all. What does the controller report, and for how long?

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
    """
    The status is `infeasible` for {samples} samples, and the message names the limit.
    Meanwhile the controller cuts the coal as fast as it may. Always read the status
    before you trust a move.
    """,
    samples=sum(move.status == "infeasible" for move in moves),
)
