# %% [markdown]
# # The kiln and its log
#
# Cathode powder for lithium batteries is fired in trays, called saggars, that roll through a
# 40 m tunnel. The tunnel has 21 zones, each with an upper and a lower heater. The powder's
# quality depends on the temperatures it meets, so the operators want to predict them.
#
# The paper models the third zone. Its data are private, so this page builds a **simulated**
# zone from the paper's heat balance and prepares its log as the authors prepared theirs.

# %% tags=["parameters"]
seed = 0  # fixes the simulated month
label_every = 8  # samples from one outlet reading to the next

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/01_kiln", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
from _study import KILN, SAMPLES, Study
from matplotlib.patches import Rectangle

from gblib.book.page import figure, say, table
from gblib.plots import BLACK, BLUE, GREY, ORANGE, RED, subplots

centred = {"ha": "center", "va": "center"}
fig, ax = subplots(height=2.5)
ax.set(xlim=(-0.3, 21.3), ylim=(-1.9, 3.6))
ax.axis("off")
sections = (
    ("Heating", 0, 9, "#FBE9CF"),
    ("Holding", 9, 18, "#F3C6A5"),
    ("Cooling", 18, 21, "#D6EAF8"),
)
for name, first, last, colour in sections:
    ax.text(
        (first + last) / 2,
        -0.5,
        f"{name}\n{first + 1} to {last}",
        ha="center",
        va="top",
    )
    for zone in range(first, last):
        for y in (0, 1.2):
            ax.add_patch(
                Rectangle((zone, y), 1, 0.8, fc=RED if zone == 2 else colour, ec=GREY)
            )
ax.plot(np.arange(0.25, 21, 0.5), np.ones(42), "o", color=GREY, ms=3)
ax.annotate(
    "the zone modelled",
    (2.5, 2),
    (2.5, 3),
    ha="center",
    arrowprops={"arrowstyle": "->"},
)
ax.annotate(
    "saggars on rollers",
    (20, 2.6),
    (9, 2.6),
    va="center",
    arrowprops={"arrowstyle": "->"},
)
figure(
    fig,
    "The whole kiln: our diagram for the paper's Figure 2. Each of the 21 zones has a half above the "
    "rollers and a half below. The third zone is still warming the powder.",
    alt="A tunnel of 21 zones: nine heat, nine hold the temperature and three cool.",
)

fig, ax = subplots(height=3.7)
ax.set(xlim=(0, 12), ylim=(-1.5, 5.5))
ax.axis("off")


def arrow(start, end, colour=BLACK, style="<->"):
    ax.annotate(
        "", end, start, arrowprops={"arrowstyle": style, "color": colour, "lw": 1.6}
    )


for y, half, n in ((2.3, "Upper", 1), (0.0, "Lower", 2)):
    ax.add_patch(Rectangle((3.6, y), 4.8, 1.7, fc="#FBE9CF", ec=BLACK))
    ax.text(6, y + 1.15, f"{half} half, $T_{n}$", weight="bold", **centred)
    ax.text(6, y + 0.5, f"heater, $I_{n}^2 r$", color=RED, **centred)
    for x, name, mark in ((0.1, "Previous", "-"), (9.5, "Next", "+")):
        ax.add_patch(Rectangle((x, y), 2.4, 1.7, fc="#F0F0F0", ec=GREY))
        ax.text(x + 1.2, y + 0.85, f"{name}\nzone, $T_{n}^{mark}$", **centred)
    arrow((2.5, y + 0.85), (3.6, y + 0.85))
    arrow((8.4, y + 0.85), (9.5, y + 0.85))
arrow((6, 1.65), (6, 2.35))
arrow((6, -0.9), (6, 0), BLUE, "->")
arrow((6, 4), (6, 4.9), BLUE, "->")
ax.text(6, -1.2, "Inlet gas, flow $v$", color=BLUE, **centred)
ax.text(
    6, 5.2, "Outlet gas, $T_q$: rarely measured", color=BLUE, weight="bold", **centred
)
arrow((0.1, -0.5), (2.5, -0.5), GREY, "->")
ax.text(1.3, -0.95, "saggars", color="#555555", **centred)
figure(
    fig,
    "One zone of the kiln. Black arrows are exchanges of heat. Follow the gas: it enters the lower "
    "half and leaves from the upper, so the outlet temperature matters to the upper half.",
    alt="An upper and a lower half, each with a heater, lie between the previous and next "
    "zones. Gas enters the lower half and leaves the upper half.",
)

# %% [markdown]
# ## The heat balance
#
# Each half warms at a rate set by the heat that enters it. Heat flows from a warmer place to a cooler
# one in proportion to their difference, and the factor is a *conductance* $G$. With the paper's
# coefficients gathered into conductances, its (12) says for the upper half
#
# $$
# \begin{aligned}
# c\,\dot T_1 ={}& I_1^2 r - Q + G_{12}(T_2 - T_1) \\
#   &+ G_-(T_1^- - T_1) \\
#   &+ G_+(T_1^+ - T_1) \\
#   &+ G_q(T_q - T_1),
# \end{aligned} \tag{E1}
# $$
#
# and for the lower half
#
# $$
# \begin{aligned}
# c\,\dot T_2 ={}& I_2^2 r - Q + G_{12}(T_1 - T_2) \\
#   &+ G_-(T_2^- - T_2) \\
#   &+ G_+(T_2^+ - T_2) \\
#   &+ G_q\frac{v}{v_0}(T_0 - T_2).
# \end{aligned} \tag{E2}
# $$
#
# Here $c$ is a heat capacity, $I$ a heater's current and $r$ its resistance. $Q$ is the heat lost to
# the wall and to evaporation. $T_0$ is the inlet gas temperature, $v$ its flow and $v_0$ the usual
# flow. The paper gives each half its own coefficient for their exchange. We use one, $G_{12}$, so that
# the heat that leaves one half enters the other.
#
# Everything on the right is constant or logged at every sample, except the outlet gas
# temperature $T_q$. That one gap is the subject of the paper. Notice that $T_q$ appears only in
# the **upper** balance, (E1).
#
# ## What we had to add
#
# The paper gives no law for $T_q$. It assumes that the currents and zone temperatures can
# predict it, so we build a kiln in which that is true. Our outlet follows, with a lag, the
# lower halves of the two neighbouring zones. Those are among the soft sensor's inputs, but not
# in the upper balance.
#
# The currents, the flow and the neighbours wander at random, and the lower neighbours also warm
# slowly through the month. An unmeasured heat flow upsets each half. The thermocouples are
# noisy and sometimes glitch. [Every constant is listed](03_calibration.ipynb) with its origin.
#
# ## Cleaning and splitting
#
# The paper removes abnormal rows by the Pauta criterion: a value is abnormal if it lies more
# than three standard deviations from its column's mean. `Study` simulates a log, cleans it with
# `gblib.cleaning.three_sigma`, and keeps the first 1,458 good rows.

# %%
kiln = replace(KILN, label_every=label_every)
study = Study(kiln, seed)
removed = study.cleaned.removed

# %% tags=["hide-input"]
worst = removed.loc[removed["sigmas"].abs().nlargest(5).index]
worst.columns = ["Row", "Signal", "Value", "Standard deviations"]
table(
    worst, "The five most extreme values removed. Temperatures are in °C.", spec=".1f"
)

# %% tags=["remove-input"]
say(
    """The rule removed {removed} of {simulated:,} rows. It cannot tell a glitch from a sound value
    that happens to be extreme, and removes both. A removed row stays in the log as a gap, because
    closing it up would change the time step.

    We sample every {minutes:.0f} minutes, so 1,458 rows cover {days:.0f} days, about the month that
    the authors recorded. The outlet is read every {hours:g} hours, which gives the soft sensor
    {labels} readings to learn from.""",
    removed=removed["row"].nunique(),
    simulated=len(study.raw),
    minutes=kiln.step / 60,
    days=SAMPLES * kiln.step / 86400,
    hours=kiln.step * label_every / 3600,
    labels=int(study.log["outlet"][study.learn].count()),
)

# %% tags=["hide-input"]
log = study.log
days = np.arange(len(log)) * kiln.step / 86400
fig, axes = subplots(3, height=6.2, sharex=True)
for name, colour in (("upper", BLUE), ("lower", ORANGE)):
    line = {"color": colour, "lw": 0.8, "ls": "-", "label": name}
    axes[0].plot(days, log[name], **line)
    axes[1].plot(days, log[f"current_{name}"], **line)
axes[2].plot(days, log["true_outlet"], color=GREY, lw=0.9, label="true, unseen")
axes[2].plot(days, log["outlet"], "o", color=RED, ms=2.5, label="readings")
for ax, label in zip(axes, ["Zone (°C)", "Current (A)", "Outlet (°C)"], strict=True):
    ax.set_ylabel(label)
    ax.margins(y=0.25)
    ax.legend(ncols=2, loc="upper left")
    ax.axvspan(
        days[study.identify.start], days[study.test.start], color=GREY, alpha=0.15, lw=0
    )
for part, name in (
    (study.learn, "Learn"),
    (study.identify, "Identify"),
    (study.test, "Test"),
):
    place = axes[0].get_xaxis_transform()
    axes[0].text(days[part].mean(), 1.03, name, transform=place, ha="center")
axes[2].set_xlabel("Time (days)")
figure(
    fig,
    "One simulated month after cleaning, with its three periods. In the bottom panel, a real "
    "log would hold only the dots.",
    alt="Zone temperatures, heater currents and the outlet temperature wander over a month. "
    "The outlet is known only at scattered readings.",
)

# %% [markdown]
# The paper splits its rows three ways, and we take the parts in time order.
#
# 1. The first 30% teach a soft sensor to estimate $T_q$.
# 2. The next 30% identify the coefficients of the heat balance.
# 3. From the last 40%, 150 rows drawn at random test the result.
#
# The code that the pages share, `Study` and `Balance`, is in the chapter's `_study.py`.
