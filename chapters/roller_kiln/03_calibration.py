# %% [markdown]
# # Where do the kiln's constants come from?
#
# The paper prints no constant of its kiln. To compare errors at all, we need a kiln that is about
# as hard to predict as theirs. So we tune three constants until **Model 1**, the baseline, scores
# as it does in the paper's Table 2. Model 1 is the heat balance with a constant in place of the
# outlet temperature. This page shows the tuning, and then lists every constant with its origin.
#
# | Constant | What it is | What it mostly moves |
# |---|---|---|
# | `outlet_swing` | How far the outlet gas wanders | The upper error |
# | `drift` | How much the lower neighbours warm in a month | The upper $R^2$ |
# | `lower_upset` | The unmeasured heat flow into the lower half | The lower error |

# %% tags=["parameters"]
seed = 0  # unused: the calibration has seeds of its own, which no verdict uses
trials = 600  # simulated months, each with other constants

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/03_calibration", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import KILN, MEASURES, Study
from scipy.optimize import least_squares
from scipy.stats import qmc
from sklearn.linear_model import QuantileRegressor
from sklearn.preprocessing import PolynomialFeatures

from gblib.book.page import compare, figure, record, reported, table
from gblib.plants.roller_kiln import Kiln
from gblib.plots import BLACK, BLUE, RED, subplots
from gblib.sweep import sweep, tuning_seeds

# %% [markdown]
# ## Try many kilns
#
# One month's scores are noisy. We therefore spread many trials evenly over plausible ranges, and
# give each its own seed. Model 1 is fitted by the same [short swarm](02_method.ipynb) as in the
# tables, and tested in a free run. Such a swarm sometimes leaves a model that runs away, so we
# work with medians.

# %%
knobs = ["outlet_swing", "drift", "lower_upset"]
low, high = np.array([3.0, 3.0, 2.5]), np.array([8.0, 11.0, 5.5])  # K, K, kW
places = qmc.Halton(3, scramble=False).random(trials)  # in the unit cube
tried = pd.DataFrame(low + places * (high - low), columns=knobs)


def trial(number):
    study = Study(Kiln(**tried.iloc[number]), number)
    return study.score(study.model1().free_run())


scores = pd.DataFrame(sweep(trial, tuning_seeds(trials)))
scores = scores.clip(-50, 50)  # tames a runaway, and moves no median

# %% [markdown]
# ## Solve for the paper's scores
#
# A quadratic surface through the trials gives the median of each score. We seek the point at
# which the four medians are nearest the paper's, counting a miss of 10% in an RMSE like a miss of
# 0.1 in an $R^2$.

# %% tags=["calibration"]
target = np.array([reported(f"table2.model1.{name}") for name in scores])
scale = np.where(scores.columns.str.endswith("rmse"), 0.1 * target, 0.1)
quadratic = PolynomialFeatures(2, include_bias=False).fit_transform
terms = quadratic(places)
surfaces = [QuantileRegressor(alpha=0).fit(terms, scores[name]) for name in scores]


def medians(place):
    return np.array([surface.predict(quadratic([place]))[0] for surface in surfaces])


best = least_squares(lambda p: (medians(p) - target) / scale, [0.5] * 3, bounds=(0, 1))
found = low + best.x * (high - low)
in_use = np.array([getattr(KILN, knob) for knob in knobs])

# %% tags=["hide-input"]
record("own.calibration", np.allclose(found, in_use, rtol=0.03))
labels = ["Outlet swing (K)", "Drift (K a month)", "Lower upset (kW)"]
fig, axes = subplots(3, height=6.6)
for j, (ax, name) in enumerate(zip(axes, scores, strict=False)):
    line = np.tile(best.x, (25, 1))
    line[:, j] = np.linspace(0, 1, 25)
    curve = surfaces[j].predict(quadratic(line))
    ax.plot(
        tried[knobs[j]], scores[name], ".", color=BLUE, alpha=0.3, ms=4, label="trial"
    )
    ax.plot(np.linspace(low[j], high[j], 25), curve, "-", color=BLACK, label="median")
    ax.axhline(target[j], color=RED, ls="--", label="paper")
    ax.plot(found[j], medians(best.x)[j], "o", color=RED, ms=8, label="chosen")
    ax.set(
        xlabel=labels[j],
        ylabel=MEASURES[name],
        ylim=scores[name].quantile([0.1, 1] if j == 1 else [0, 0.9]),
    )
fig.legend(*ax.get_legend_handles_labels(), ncols=4, loc="outside upper center")
figure(
    fig,
    "Model 1's scores against the three constants. See where each black median curve crosses "
    "the paper's dashed line. A curve holds the other two constants at their chosen values, and "
    "the worst tenth of the trials lies outside each panel.",
    alt="Three scatter plots, each with a median curve that meets the paper's value near the "
    "chosen constant.",
)
chosen = {"From": low, "To": high, "Found": found, "In use": in_use}
table(pd.DataFrame(chosen, index=labels), "The calibrated constants.", spec=".2f")
fit = pd.DataFrame(
    {"Paper": target, "Median surface": medians(best.x)}, index=scores.columns
)
table(fit.rename(MEASURES), "Model 1's four scores at the point found.", spec=".3f")
compare("own.calibration")

# %% [markdown]
# The chapter's kiln, `KILN` in `_study.py`, uses the values in the last column. The verdicts come
# from other seeds than these trials.
#
# ## Why no match here counts as replicated
#
# Nothing above uses a score of Model 2. Even so, its scores are not blind predictions.
#
# - We made the outlet predictable from the sensor's inputs after a first plant, whose outlet was
#   mostly hidden from them, showed little gain.
# - The unmeasured heat flow into the upper half sets a floor under Model 2's error. We knew the
#   paper's error when we assumed the size of that flow.
# - We interpret the tables as free runs because [one-step errors](05_models.ipynb) look unlike them.
# - We tried EM with 3, 5 and 10 steps and swarms of 20, 30, 50 and 100 moves, and kept the pair
#   whose runs looked most like Table 1. [Other lengths are shown](04_latent_size.ipynb) beside it.
#
# Could Model 1's row fix the kiln well enough to predict Model 2? It cannot. Model 2's gain depends
# on how much of the outlet's movement the logged signals explain. Model 1 makes no attempt to
# explain it, so [it scores much the same](07_worth.ipynb) on kilns where the gain is large and nil.
#
# So every simulated claim of the paper that agrees is marked *calibrated*. It shows that the
# result is attainable on some kiln. It neither confirms nor refutes the result on the authors'.
#
# ## Every constant
#
# A *swing* is the standard deviation of a wandering signal. A *memory* is its correlation from one
# sample to the next. Pairs are for the upper and lower halves unless stated.

# %% tags=["hide-input"]
meanings = {
    "step": "Sampling interval (s)",
    "capacity": "Heat capacity of a half, $c$ (kJ/K)",
    "resistance": "Heater resistance, $r$ (Ω)",
    "to_previous": "Conductance to the previous zone, $G_-$ (kW/K)",
    "to_next": "Conductance to the next zone, $G_+$ (kW/K)",
    "between": "Conductance between the halves, $G_{12}$ (kW/K)",
    "to_gas": "Conductance to the gas, $G_q$ (kW/K)",
    "wall_loss": "Wall loss of a half (kW)",
    "evaporation": "Water evaporated in a half (kg/s)",
    "nominal": "Working temperatures (°C)",
    "gradient": "Rise from zone to zone (K)",
    "gas": "Working outlet and inlet gas temperatures (°C)",
    "nominal_flow": "Inlet flow, $v_0$ (m³/h)",
    "flow_swing": "Swing of the flow (m³/h)",
    "power_swing": "Swing of a heater's power (kW)",
    "input_memory": "Memory of the powers and the flow",
    "neighbour_swing": "Swing of a neighbour (K)",
    "neighbour_memory": "Memory of a neighbour",
    "outlet_memory": "Memory of the outlet's lag",
    "outlet_swing": "Swing of the outlet's driver (K)",
    "hidden_share": "Share of that driver that no sensor sees",
    "drift": "Warming of the lower neighbours (K a month)",
    "upper_upset": "Unmeasured heat flow, upper (kW)",
    "lower_upset": "Unmeasured heat flow, lower (kW)",
    "sensor_noise": "Thermocouple noise (K)",
    "spike": "Size of a glitch (K)",
    "spike_rate": "Share of rows with a glitch",
    "label_every": "Samples between outlet readings",
}
origins = dict.fromkeys(knobs, "calibrated above")
origins |= dict.fromkeys(
    ["hidden_share", "upper_upset"], "assumed, with Table 2 in view"
)
rows = [
    (
        meanings[name],
        ", ".join(f"{v:g}" for v in np.ravel(value)),
        origins.get(name, "assumed"),
    )
    for name, value in vars(KILN).items()
]
rows.append(("Latent heat of water (kJ/kg)", "2490", "printed"))
table(
    pd.DataFrame(rows, columns=["Constant", "Value", "Origin"]), "The kiln.", math=True
)

# %% [markdown]
# The procedure has settings too.
#
# | Setting | Value | Origin |
# |---|---|---|
# | Cleaning limit | 3 standard deviations | printed, as the Pauta criterion |
# | Rows, split and test points | 1,458; 30/30/40; 150 | printed |
# | Order of the split | in time | assumed |
# | Hidden states $H$ | 4, from 2 to 6 | printed |
# | Sensor inputs | two currents, six temperatures | printed in words; our count |
# | EM in the short search | 5 steps from a random start | chosen with Table 1 in view |
# | EM in the long search | 20 steps from the principal components | assumed |
# | Model 1's outlet | constant | assumed |
# | Horizon in fitting | one step | assumed |
# | Horizon in testing | free run | assumed, with Table 2 in view |
# | Trend weights $\alpha$, $\beta$ | 1 K² | assumed |
# | Particles | 30 | assumed |
# | Moves of the short swarm | 30 | chosen with Table 1 in view |
# | Moves of the long swarm | 200 | assumed |
# | Cut-off of a free run that runs away | 1,000 K from the mean | assumed |
# | Inertia and both pulls | 0.729 and 1.494 | assumed |
# | Range of a coefficient | −1 to 1, on standardised signals | assumed |
