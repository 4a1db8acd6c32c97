# %% [markdown]
# # Does optimising the setpoint save coal?
#
# The paper's controller has two layers. The lower one holds a temperature. The upper one decides
# which temperature is worth holding. Both **predict with the reduced model**, and here both act on
# the full, simulated kiln.

# %% tags=["parameters"]
seed = 0  # fixes the training data and the sensor noise
runs = 20  # repeats, each with a reduced model of its own
every = 20  # samples from one optimisation of the setpoint to the next

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("zinc_kiln/06_control", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import (
    NAMES,
    SAMPLE,
    SETTLED,
    WARM_UP,
    WINDOW,
    economics,
    operate,
    reduced,
    score,
    sensors,
)

from gblib.book.page import compare, erratum, figure, glue, record, reported, say, table
from gblib.control import MPC, optimise_setpoint
from gblib.plants.zinc_kiln import Kiln
from gblib.plots import BLACK, BLUE, GREEN, GREY, ORANGE, subplots
from gblib.sweep import seeds, sweep

# %% [markdown]
# ## The lower layer: predict, choose, repeat
#
# At each sample, model predictive control (MPC) asks which change of input $\Delta u$ would bring
# the next few outputs nearest to the setpoint $r$. It minimises the paper's (13),
#
# $$
# J = a \sum_{j=1}^{N_p} (r - \hat y_{k+j})^2 + b \sum_{j=1}^{N_c} \Delta u_j^2,
# $$
#
# within limits on $u$, $\Delta u$ and $\hat y$. It makes the first move, and asks again at the next
# sample. The paper takes $a = b = 1$, $N_p = 2$ and $N_c = 1$, which it calls $T_p$ and $T_c$.
#
# The minimum is found by walking downhill and stepping back inside the limits, which is the
# projection $P$:
#
# $$
# \Delta u \leftarrow P\left[\Delta u - \eta_0\,e^{-\omega i}\,\nabla J\right],
# \qquad i = 0, 1, \dots
# $$
#
# The model is never exact. So the latest gap between reading and model is added to each
# prediction, which removes any lasting offset. Here is one decision, for a zone that reads 5 K low.

# %%
kiln = Kiln()
cases = seeds(seed, runs)
models = dict(zip(cases, sweep(lambda each: reduced(kiln, each), cases), strict=True))
first, model = next(iter(models.items()))

inputs = [5.896, 10.0]
mpc = MPC(
    model,
    SAMPLE,
    state=sensors(kiln, kiln.steady(inputs)),
    inputs=inputs,
    limits={"coal": (4.8, 7.0), "speed": (5.0, 11.0)},
    max_move={"coal": 0.3, "speed": 0},  # this layer moves only the coal
    scaled=False,  # the paper's plain gradient
)
move = mpc.step({"zone": 1100.0}, measured={"zone": 1095.0})
print(f"{move.status}: coal {move.inputs[0]:.3f} after {move.iterations} steps")

# %% [markdown]
# ## The upper layer: where is it cheapest to sit?
#
# The paper's (26) searches the model's steady states for the coal rate and speed with the lowest
# [cost](04_readings.ipynb). The temperature there becomes the setpoint. The two layers together
# are MAO-MPC, for multi-objective adaptive optimisation.

# %%
best = optimise_setpoint(mpc, economics)
print(
    f"{best.status}: coal {best.inputs['coal']:.2f}, "
    f"speed {best.inputs['speed']:.1f} m/ks, zone {best.outputs['zone']:.0f} °C"
)

# %% [markdown]
# We pass the speed down as well. A temperature alone does not say how to reach it, as an
# [exercise](09_exercises.ipynb) shows.
#
# ## Figure 9 and Table 3

# %% tags=["remove-input"]
say(
    """
    Each run lights a cold kiln at the inputs that the reduced model recommends, and
    closes the loop after {warm_up:g} ks. Coal and cost are means over the first
    {window:.0f} ks, as [calibrated](05_calibration.ipynb), so they mostly reflect those
    recommended inputs. The RMSE of the readings and the mean move of coal are taken
    from {settled:g} ks on. The loop itself is `operate`, in the chapter's `_study.py`.
    """,
    warm_up=WARM_UP,
    window=WINDOW,
    settled=SETTLED,
)


# %%
def closed_loops(name):
    return sweep(lambda s: operate(kiln, models[s], name, s, every=every), cases)


logs = {name: closed_loops(name) for name in NAMES}
scores = {name: pd.DataFrame(map(score, logs[name])) for name in NAMES}
for name, frame in scores.items():
    for column in frame:
        record(f"table3.{name}.{column}", frame[column])

# %% tags=["hide-input"]
fig, axes = subplots(4, height=7.4, sharex=True)
colours = {"mao": GREEN, "tail": ORANGE, "zone": BLUE}
for ax, (name, colour), style in zip(
    axes, colours.items(), ("-", "--", "-."), strict=False
):
    log, sensor = logs[name][0], "tail" if name == "tail" else "zone"
    ax.plot(log[sensor], color=colour, ls="-")
    ax.plot(log["reading"], ".", color=GREY, ms=4)
    ax.plot(log["setpoint"], color=BLACK, ls=":", lw=1.2)
    centre = log["setpoint"].iloc[-1]
    ax.set(
        title=NAMES[name],
        ylabel=f"{sensor.title()} (°C)",
        ylim=(centre - 16, centre + 8),
    )
    axes[3].plot(
        log["coal"], color=colour, ls=style, drawstyle="steps-post", label=name
    )
for ax in axes:
    ax.axvspan(0, WARM_UP, color=GREY, alpha=0.12, lw=0)
axes[3].legend(["MAO-MPC", "tail", "zone"], ncols=3, loc="upper right")
axes[3].set(
    xlabel="Time from lighting (ks)", ylabel="Coal", ylim=(5.3, 6.3), xlim=(0, None)
)
figure(
    fig,
    "Figure 9, from our run: true temperatures, readings (dots) and setpoints (dotted). The "
    "loop is open in the shaded period, and the kiln warms from below the scale.",
    alt="Each controller brings its temperature to the setpoint and holds it within about "
    "a kelvin. MAO-MPC burns the least coal and the zone controller the most.",
)
statuses = pd.concat(log["status"] for group in logs.values() for log in group).dropna()
medians = pd.DataFrame(
    {NAMES[name]: frame.median() for name, frame in scores.items()}
).T
medians.columns = ["RMSE (K)", "Mean move", "Coal", "Cost"]
table(
    medians, "Table 3, from our runs: medians. The paper's values follow.", spec=".3f"
)
compare("table3.*")

# %% tags=["remove-input", "audit"]
say(
    """
    The baselines' coal and cost were fitted, so their agreement only confirms the fit
    in closed loop. MAO-MPC's row was not. Its cost comes out at {ours_cost} against the
    paper's {paper_cost}, and its coal at {ours_coal} against {paper_coal}. Of
    {decisions:,} decisions, {optimal:.1%} were solved to the optimum.
    """,
    ours_cost=medians.iloc[2, 3],
    paper_cost=reported("table3.mao.cost"),
    ours_coal=medians.iloc[2, 2],
    paper_coal=reported("table3.mao.coal"),
    decisions=len(statuses),
    optimal=(statuses == "optimal").mean(),
)

# %% [markdown]
# The paper's three statements fare better than its digits. We call a loop settled if the true
# temperature stays within 5 K of the setpoint and averages within 1 K of it.


# %%
def settles(log, sensor):
    error = (log[sensor] - log["setpoint"]).loc[SETTLED:]
    return error.abs().max() < 5 and abs(error.mean()) < 1


sensor = {"tail": "tail", "zone": "zone", "mao": "zone"}
settled = [[settles(log, sensor[name]) for log in logs[name]] for name in NAMES]
record("tracks", np.all(settled, axis=0))
for column in ("coal", "cost"):
    rivals = np.minimum(scores["tail"][column], scores["zone"][column])
    record(f"least-{column}", scores["mao"][column] < rivals)
saving = 1 - scores["mao"]["coal"] / scores["zone"]["coal"]
compare("tracks", "least-*")

# %% tags=["remove-input"]
say(
    """
    MAO-MPC burns {saving:.1%} less coal than the zone controller. The [next
    page](07_tradeoff.ipynb) asks what it gives up for that.
    """,
    saving=saving.median(),
)

# %% [markdown]
# ## Why the other two columns differ
#
# In a settled loop, both the error and the moves are echoes of sensor noise. The ratio of move to
# error therefore does not depend on the noise level. It does depend on the sampling time, which the
# paper does not give.

# %%
ratios = {}
for sample in (1.0, 2.0, 4.0):
    rows = {n: score(operate(kiln, model, n, first, sample=sample)) for n in NAMES}
    ratios[f"Every {sample:g} ks"] = {n: r["move"] / r["rmse"] for n, r in rows.items()}

# %% tags=["audit", "hide-input"]
ratios["Paper"] = {
    n: reported(f"table3.{n}.move") / reported(f"table3.{n}.rmse") for n in NAMES
}
table(
    pd.DataFrame(ratios).rename(NAMES).T.rename_axis("Sampling"),
    "Mean move of coal per kelvin of RMSE, in one run.",
    spec=".3f",
)
glue(
    "paper_saving",
    1 - reported("table3.mao.coal") / reported("table3.zone.coal"),
    ".1%",
)

# %% [markdown]
# Faster sampling makes the controller work harder, most of all at the tail, which feels the flame
# late. None of these brings the two zone loops near the paper's ratio. Its moves may include the
# start-up or the solid speed, or its kiln may answer more weakly to coal. We cannot tell.
#
# ## Figure 10: the price of optimising often
#
# We count steps of the reduced model in closed loop, for a shorter run.

# %%
periods = [6, 3, 2, 1]
work = []
for each in models:
    trials = [
        operate(kiln, models[each], "mao", each, every=period, length=WARM_UP + 12)
        for period in periods
    ]
    work.append([trial["work"].sum() for trial in trials])
record("rto-work", (np.diff(work) > 0).all(axis=1))
plain = operate(kiln, model, "zone", first, length=WARM_UP + 12)["work"].sum()

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
labels = ["MPC\nalone", *(f"every\n{period}" for period in periods)]
bars = ax.bar(
    labels, [plain, *np.median(work, axis=0)], color=[BLUE] + [GREEN] * len(periods)
)
ax.bar_label(bars, fmt="{:,.0f}")
ax.set(xlabel="Samples between optimisations of the setpoint", ylabel="Model steps")
ax.margins(y=0.12)
ax.grid(axis="x", visible=False)
figure(
    fig,
    "Figure 10, from our run, with model steps in place of seconds. Medians over the runs, for six samples each.",
    alt="The work rises steadily as the setpoint is optimised more often, to many times that "
    "of MPC alone.",
)
compare("rto-work")

# %% [markdown]
# ## Two corrections to the search
#
# The paper's (17) uses $\Delta U$ both for the change of input and for one step of the search. The
# weight $b$ then only shortens each step. Take $\hat y = u$, $r = 1$ and a start at zero. The
# minimum of $(1 - u)^2 + u^2$ is at one half, but (17) walks on to one.

# %%
u, rate, a, b = 0.0, 0.1, 1.0, 1.0
for _ in range(200):
    u += rate * a * (1 - u) / (1 + rate * b)
erratum("move-weight", abs(u - 1) < 1e-6)

# %% [markdown]
# Its (22) multiplies the *previous* rate by $e^{-\omega i}$, so the decay compounds. On the same
# problem, with the true gradient, the search freezes before it arrives.


# %%
def search(rates, u=0.0):
    for rate in rates:
        u -= rate * (2 * u - 1)
    return u


decay = np.exp(-0.05 * np.arange(200))
frozen, arrived = search(0.1 * np.cumprod(decay)), search(0.1 * decay)
erratum("decay", abs(frozen - 0.5) > 10 * abs(arrived - 0.5))

# %% tags=["remove-input"]
say(
    r"""
    As printed it stops at {frozen:.2f}. With $\eta_0 e^{-\omega i}$ it reaches
    {arrived:.2f}.
    """,
    frozen=frozen,
    arrived=arrived,
)
