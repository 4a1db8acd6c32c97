# %% [markdown]
# # Two models with a hole in them
#
# In a mineral plant, a mill grinds ore and a hydrocyclone sorts the result by size. Both have
# trusted models, and both models have parameters that change with how the plant is run. No theory
# says how.
#
# So engineers take **surveys**. They hold the plant steady, note the operating conditions, and
# sieve samples of the feed and the product. The paper describes both models but gives no data, so
# every survey on this page is **simulated**.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys
count = 40  # surveys of each plant

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/01_plants", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from matplotlib.patches import Circle, Polygon, Rectangle

from gblib.book.page import figure, say, table
from gblib.plants.hydrocyclone import SIZES, Hydrocyclone, fine_fraction
from gblib.plants.mill import Mill
from gblib.plots import BLACK, BLUE, GREY, ORANGE, subplots

fig, ax = subplots(height=3.4)
ax.set(xlim=(0, 12), ylim=(0, 6), aspect="equal")
ax.axis("off")
centred = {"ha": "center", "va": "center"}


def arrow(start, end, colour=BLACK):
    ax.annotate(
        "", end, start, arrowprops={"arrowstyle": "->", "color": colour, "lw": 1.6}
    )


ax.add_patch(Rectangle((1.5, 2.6), 3, 2, fc="#FBE9CF", ec=BLACK))
for k in range(11):
    ax.add_patch(Circle((1.75 + 0.25 * k, 2.8 + 0.3 * (k % 2)), 0.15, fc=GREY))
ax.text(3, 3.9, "Mill", weight="bold", **centred)
arrow((0.1, 3.6), (1.5, 3.6))
arrow((4.5, 3.6), (6.1, 3.6))
ax.text(0.7, 4, "feed $f$", **centred)
ax.text(5.45, 4, "product $p$", **centred)
ax.text(
    3, 1.5, "breakage rates depend on\nhardness, flow, power, …", color=BLUE, **centred
)
body = [(8.4, 4.6), (10.2, 4.6), (10.2, 3.4), (9.45, 1.2), (9.15, 1.2), (8.4, 3.4)]
ax.add_patch(Polygon(body, fc="#FBE9CF", ec=BLACK))
ax.text(9.3, 3.85, "Hydro-\ncyclone", weight="bold", **centred)
arrow((7, 4.2), (8.4, 4.2))
arrow((9.3, 4.6), (9.3, 5.4))
arrow((9.3, 1.2), (9.3, 0.5))
ax.text(7.6, 4.6, "feed $f$", **centred)
ax.text(9.3, 5.7, "fine product $p$, by the vortex finder", **centred)
ax.text(9.3, 0.2, "coarse product, by the apex", **centred)
ax.text(11, 1.9, "the cut\ndepends on\nsolids, flow, …", color=BLUE, **centred)
figure(
    fig,
    "The two machines. What the models leave open is in blue.",
    alt="A mill turns a feed into a finer product. A hydrocyclone splits its feed into a fine "
    "product at the top and a coarse one at the bottom.",
)

# %% [markdown]
# ## The hydrocyclone
#
# Slurry spins inside a cone. Large particles are flung to the wall and leave at the bottom. Of the
# particles of size $s$, the share that leaves at the top is
#
# $$
# \frac{p(s)}{f(s)} = c\,\frac{e^{a} - 1}{e^{as/d} + e^{a} - 2}. \tag{E1}
# $$
#
# Here $f(s)$ and $p(s)$ are the flows of that size in the feed and in the fine product.
# The curve (E1) starts at the height $c$ and falls through $c/2$ at the cut size $d$, with sharpness $a$.
# The paper prints a rising curve, which we [correct](03_identities.ipynb).
#
# ## The mill
#
# Sort the ore into size fractions, from coarse to fine. In a well-mixed mill, each fraction breaks
# at a rate $R$ and leaves at a rate $D$. A known matrix $B$ says where the fragments land. At steady
# state, what enters a fraction leaves it:
#
# $$
# \begin{aligned}
# f + B\,R D^{-1} p &= p + R D^{-1} p, \\
# p &= \left[I + (I - B)\,R D^{-1}\right]^{-1} f .
# \end{aligned} \tag{E2}
# $$
#
# The left of the first line is the feed plus the fragments that arrive. The right is the product
# plus what breaks. The paper calls the matrix $B$ by the name $A$, a letter that we keep for the unknown coefficients. Only the
# ratios $R/D$ matter. We describe their logarithms by a parabola through three parameters: the
# ratios at the `coarse`, `middle` and `fine` sizes.
#
# ## The surveys
#
# Each survey records ten conditions, in standard deviations from their usual values. Only four of
# them matter.

# %%
cyclone, mill = Hydrocyclone(), Mill()
cyclone_surveys = cyclone.surveys(count, seed)
mill_surveys = mill.surveys(count, seed)

# %% tags=["hide-input"]
fig, (top, bottom) = subplots(2, height=5.8)
top.semilogx(SIZES, np.transpose(cyclone_surveys.products), "-", color=GREY, lw=0.6)
smooth = np.geomspace(SIZES[0], SIZES[-1], 100)
top.plot(smooth, fine_fraction(smooth, **cyclone.typical), "-", color=BLUE, lw=2.5)
top.set(
    xlabel="Particle size (µm)", ylabel="Share to fine product", title="Hydrocyclone"
)
top.set_xticks([20, 50, 100, 200, 500], [20, 50, 100, 200, 500])
top.minorticks_off()
fractions = np.arange(1, 13)
for flows, colour, style, name in (
    (mill_surveys.feeds, ORANGE, "--", "feed"),
    (mill_surveys.products, BLUE, "-", "product"),
):
    lines = bottom.plot(fractions, np.transpose(flows), style, color=colour, lw=0.6)
    lines[0].set_label(name)
bottom.set(
    xlabel="Size fraction, coarse to fine", ylabel="Flow / total feed", title="Mill"
)
bottom.legend()
figure(
    fig,
    "Simulated surveys, one thin line each. The thick line is the hydrocyclone at its usual "
    "conditions. Ore finer than the mill's last fraction is not shown.",
    alt="Hydrocyclone curves fall with size and differ in height and position. The mill's "
    "products hold less coarse and more fine ore than its feeds.",
)
candidates = len(cyclone.conditions) * len(cyclone.links)

# %% tags=["remove-input"]
say(
    """
    The task is to say which conditions move which parameters. With three parameters and ten conditions there are {candidates}
    candidate terms, and {models:,} ways to choose among them.
    """,
    candidates=candidates,
    models=2**candidates,
)

# %% [markdown]
# ## Every constant
#
# The paper prints the two formulas and no number. The plants' numbers are assumed, and the
# conditions' names are only labels: the slopes come from no real machine. We chose the criterion
# for a term while looking at the results. [A later page](04_recovery.ipynb) shows that choice, and
# varies the assumptions.


# %% tags=["hide-input"]
def equation(plant, name):
    text = f"{plant.links[name]}({plant.typical[name]:.3g})"
    for term in plant.terms[name]:
        slope = plant.slopes[name, term]
        text += f" {'−' if slope < 0 else '+'} {abs(slope)} {term}"
    return f"{plant.links[name]}({name})", text, "assumed"


def start(plant):
    return ", ".join(f"{name} = {value:.3g}" for name, value in plant.start.items())


sizes = f"{len(SIZES)}, geometric from {SIZES[0]:.0f} to {SIZES[-1]:.0f} µm"
rows = [
    ("Hydrocyclone curve", "Section 2.2", "printed, corrected"),
    *(equation(cyclone, name) for name in cyclone.links),
    ("Sizes", sizes, "assumed"),
    ("Noise in a share", f"{cyclone.noise}", "assumed"),
    ("Start of the search", start(cyclone), "assumed"),
    ("Mill balance", "Section 2.1", "printed"),
    *(equation(mill, name) for name in mill.links),
    ("Fractions", "12, in steps of √2", "assumed"),
    (
        "Fragments finer than x times the parent",
        "(1 − exp(−x)) / (1 − exp(−1))",
        "assumed",
    ),
    ("Feed in fraction i", "∝ exp(−0.15 i + 0.2 e), e standard Gaussian", "assumed"),
    ("Noise in a flow", f"{mill.noise} of the total feed", "assumed"),
    ("Start of the search", start(mill), "assumed"),
    ("Conditions", f"Gaussian, every pair correlated by {mill.correlation}", "assumed"),
    ("Surveys", f"{count}", "assumed"),
    ("Statistic of the residual test", "votes, or pooled", "calibrated: our design"),
    ("Selection criterion", "extended BIC", "calibrated: chosen for its recovery"),
]
table(
    pd.DataFrame(rows, columns=["Quantity", "Value", "Origin"]),
    "The chapter's constants.",
)
