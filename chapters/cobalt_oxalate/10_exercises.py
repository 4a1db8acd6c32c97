# %% [markdown]
# # Exercises
#
# All three use the simulated crystalliser. [The lesson](00_lesson.ipynb) has others, on the method
# itself. Try each before you open its solution.

# %% tags=["parameters"]
seed = 0  # fixes the past batches

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/10_exercises", globals())

# %%
import numpy as np
from _study import AMOUNT, FLOW, MOLES, PLANT, START, history, optimum

from gblib.batch import Campaign
from gblib.book.page import say
from gblib.sweep import seeds

U, y = history("collinear", seeds(seed, 1)[0])
best, best_size = optimum()

# %% [markdown]
# ## 1. How far does a rule of thumb get?
#
# Most crystals are born in the first minute. Feed as slowly as allowed in that minute, and then at a
# constant rate up to the largest amount. What share of the optimum do you get? What does that say
# about a method that reaches 95%?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
rest = (AMOUNT[1] / MOLES - FLOW[0]) / 10
simple = PLANT.run([FLOW[0]] + [rest] * 10)

# %% tags=["solution", "remove-input"]
say(
    """
    The rule scores {simple:.1%}. One of the eleven flows holds most of the improvement, so 95%
    is easy. The methods differ only in the last few per cent, which need the shape of
    the ramp.
    """,
    simple=simple.size / best_size,
    holds=simple.size / best_size > 0.95,
)

# %% [markdown]
# ## 2. Predict the improvement by counting
#
# Suppose that all crystals have one size, and that all the oxalate precipitates. From the amounts fed
# and the numbers of crystals, predict how much larger the best profile's crystals are than those of
# a constant feed. Check against the simulator.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# The solid is shared among the crystals, so the size goes as the cube root of the amount per crystal.

# %% tags=["solution"]
both = PLANT.run([START, best])
each = both.fed / (both.number * both.volume)

# %% tags=["solution", "remove-input"]
say(
    """
    Counting gives a ratio of {counted:.3f}, and the simulator {simulated:.3f}. To make
    crystals larger, make fewer of them.
    """,
    counted=(each[1] / each[0]) ** (1 / 3),
    simulated=both.size[1] / both.size[0],
    holds=np.isclose(
        (each[1] / each[0]) ** (1 / 3), both.size[1] / both.size[0], rtol=0.05
    ),
)

# %% [markdown]
# ## 3. Meet a specification with a weaker pump
#
# A customer wants 1.9 µm, not the largest size. The pump can now give only 3 L/s. Set up a campaign
# that respects both, and run six batches. Is there just one right recipe?

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
campaign = Campaign(U, y, goal=1.9, limits=(0.5, 3), total=AMOUNT, weights=MOLES)
for _ in range(6):
    recipe = campaign.ask()
    campaign.tell(PLANT.run(recipe).size)

# %% tags=["solution", "remove-input"]
say(
    """
    The sixth batch gives {size:.3f} µm, with no flow above {fastest:.2f} L/s. One
    equation in eleven unknowns has many solutions. The campaign minimises the
    *expected* squared miss, so it prefers a recipe near those it has already seen.
    """,
    size=campaign.log["result"].iloc[-1],
    fastest=np.max(recipe),
    holds=abs(campaign.log["result"].iloc[-1] - 1.9) < 0.05 and np.max(recipe) <= 3,
)
