# %% [markdown]
# # Which method ends highest?
#
# In the paper's Figure 5, modifier adaptation ends near the optimum. Iterative learning control
# (ILC) stays below it, and the two-step method far below. We rerun that race on the simulated
# plant, with [equally tuned](04_tuning.ipynb) methods and fresh seeds. The verdicts
# rest on these choices of ours:
#
# - The plant has [a changed nucleation constant and a repaired mass balance](01_crystalliser.ipynb).
# - The history is the collinear one, and sizes are measured without noise.
# - Modifier adaptation's model keeps all eleven components, which makes it ordinary regression. The
#   rivals refit their models, and each keeps the number of components that suits it best.
# - The paper gives no equations for its rivals, so [their forms are ours](02_method.ipynb). The
#   two-step method is the plain one, with no penalty and no filter.

# %% tags=["parameters"]
seed = 0  # fixes the histories and disturbances
runs = 48  # campaigns for each method and history
disturbance = 0.05  # relative standard deviation of each batch's feed concentration

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("cobalt_oxalate/05_ranking", globals())

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from _study import (
    ILC,
    ILC_ELEVEN,
    MA,
    MA_THREE,
    STRONG,
    TUNED,
    TWO_STEP,
    band,
    count,
    run,
    spread,
    typical_profiles,
)

from gblib.book.page import compare, figure, glue, record, say, table
from gblib.plots import BLACK, BLUE, GREEN, ORANGE, PURPLE, subplots
from gblib.sweep import seeds

# %%
judging = seeds(seed, runs)
results = {kind: run(methods, kind, judging) for kind, methods in TUNED.items()}
ma, ilc, two_step, strong = results["collinear"].values()

# %% tags=["remove-input"]
say(
    """
    **The median campaigns end in the paper's order:** modifier adaptation at
    {collinear_ma:.1f}% of the optimum, ILC at {collinear_ilc:.1f}% and the two-step
    method at {collinear_two_step:.1f}%. The gaps are small, and the rest of this page
    asks how far they can be trusted.
    """,
    collinear_ma=np.median(ma.end),
    collinear_ilc=np.median(ilc.end),
    collinear_two_step=np.median(two_step.end),
    holds=np.median(ma.end) > np.median(ilc.end) > np.median(two_step.end),
    otherwise="""
    The median campaigns do not end in the paper's order. Modifier adaptation reaches
    {collinear_ma:.1f}% of the optimum, ILC {collinear_ilc:.1f}% and the two-step method
    {collinear_two_step:.1f}%.
    """,
)

# %% tags=["hide-input"]
styles = {
    MA: (BLUE, "-"),
    ILC: (ORANGE, "--"),
    TWO_STEP: (GREEN, "-."),
    STRONG: (PURPLE, ":"),
}


def race(results):
    fig, axes = subplots(2, height=5.4, sharex=True, sharey=True)
    for ax, (kind, each) in zip(axes, results.items(), strict=True):
        for name, campaigns in each.items():
            band(ax, campaigns, label=name, color=styles[name][0], ls=styles[name][1])
        ax.axhline(100, color=BLACK, ls=":", lw=1)
        ax.set(title=f"{kind.capitalize()} history", ylim=(85, 102))
    axes[0].legend(loc="lower right")
    axes[1].set_xlabel("Batch")
    return fig


figure(
    race(results),
    "Our run for the paper's Figure 5: medians, and the 10th to 90th percentile over seeds. "
    "Compare how soon each curve rises, as well as where it ends. All start below the axis.",
    alt="On the collinear history all methods end just under the optimum, and iterative learning "
    "climbs slowest. On the independent one iterative learning ends highest.",
)
rows = [
    (kind, name, spread(r.end), spread(100 - r.share[:, 1:].mean(axis=1)))
    for kind, each in results.items()
    for name, r in each.items()
]
table(
    pd.DataFrame(rows, columns=["History", "Method", "End (%)", "Mean loss (%)"]),
    "The end is the mean of the last ten batches. The loss is how far the average batch falls "
    "short of the optimum, over the whole campaign after the common first batch. "
    "See how a method can end high and still lose much on the way.",
)
loss = {
    name: np.median(100 - r.share[:, 1:].mean(axis=1))
    for name, r in results["collinear"].items()
}

# %% tags=["remove-input"]
say(
    """
    A plant pays for every batch, not just the last ten. **Over a collinear campaign ILC
    loses {loss_ilc:.1f}% and modifier adaptation {loss_ma:.1f}%.** We tuned each method
    for its end only, and ILC buys its end with short, slow steps. On the independent
    history ILC loses less than modifier adaptation.
    """,
    loss_ilc=loss[ILC],
    loss_ma=loss[MA],
    holds=loss[ILC] > loss[MA]
    and np.median(results["independent"][ILC].share[:, 1:].mean(axis=1))
    > np.median(results["independent"][MA].share[:, 1:].mean(axis=1)),
)

# %% [markdown]
# ## The verdicts
#
# The paper's claims are comparisons, so we make them seed by seed, on the same history. A claim must
# hold in four seeds of five. We call a profile converged if, over the last ten batches, its largest
# change averages under 1% of the range of flows.


# %%
def statements(ma, ilc, two_step):
    return {
        "near-optimum": ma.end >= 97,
        "beats-ilc": ma.end > ilc.end,
        "beats-two-step": ma.end > two_step.end,
        "ilc-beats-two-step": ilc.end > two_step.end,
        "profile-converges": ma.move < 1,
    }


# %% tags=["hide-input"]
for claim, holds in statements(ma, ilc, two_step).items():
    record(claim, holds)
    glue(claim, count(holds))
compare()

# %% [markdown]
# ## A control: take the modifiers out
#
# Is it the modifiers that bring the size near the optimum? Without them the model never changes, so
# every batch repeats the first recipe that it proposes. We try that with the tuned penalty, and with
# one ten times heavier.

# %%
tuned = TUNED["collinear"]
frozen = {
    g1: replace(tuned[MA], gain=1, penalty=g1)
    for g1 in (tuned[MA].penalty, 10 * tuned[MA].penalty)
}
same, heavy = (r.share[:, 1] for r in run(frozen, "collinear", judging, 2).values())

# %% tags=["hide-input"]
record("own.modifiers", ma.end > same)
compare("own.modifiers")

# %% tags=["remove-input"]
say(
    """
    The uncorrected model reaches {frozen:.1f}%, and is within 3% of the optimum in
    {frozen_near} seeds. The modifiers improve on it in {improved}. With the heavier
    penalty the uncorrected model reaches {heavy:.1f}%, and is within 3% in {heavy_near}.
    So the modifiers do add something, but **most of the climb from the constant feed
    needs only PLS and the penalty.** On this plant, coming within 3% is a weak test of the
    modifiers, and the comparison above is the better one. Taking out the penalty does
    break the method, as the next table shows.
    """,
    frozen=np.median(same),
    frozen_near=count(same >= 97),
    improved=count(ma.end > same),
    heavy=np.median(heavy),
    heavy_near=count(heavy >= 97),
    holds=np.median(ma.end) > np.median(same) and np.median(heavy) > 95,
)

# %% [markdown]
# ## Where the verdicts turn
#
# Each row below changes one of our choices. The [page of assumptions](08_assumptions.ipynb) does the
# same for the plant, the noise and the history's size. Where a row imposes three or eleven components,
# the method is tuned again for that number. Cross-validation is the usual way to choose the number, so
# one row uses it, with the gain and penalty that suit three.

# %%
changed = {
    "second": replace(tuned[MA], penalty=0.01),
    "three": MA_THREE,
    "validated": replace(MA_THREE, n_components=None),
    "bare": replace(tuned[MA], penalty=0),
    ILC: ILC_ELEVEN,
    TWO_STEP: replace(tuned[TWO_STEP], n_components=11),
}
other = run(changed, "collinear", judging)
cases = {
    "As judged": (ma, ilc, two_step),
    "Rivals use the same 11 components": (ma, other[ILC], other[TWO_STEP]),
    "Two-step gets the penalty and filter": (ma, ilc, strong),
    "MA with the next larger penalty": (other["second"], ilc, two_step),
    "MA with 3 components, retuned": (other["three"], ilc, two_step),
    "MA with cross-validated components": (other["validated"], ilc, two_step),
    "Control: MA without its penalty": (other["bare"], ilc, two_step),
    "Independent history": [
        results["independent"][name] for name in (MA, ILC, TWO_STEP)
    ],
}

# %% tags=["hide-input"]
wins = pd.DataFrame(
    {
        case: {k: int(v.sum()) for k, v in statements(*three).items()}
        for case, three in cases.items()
    }
).T
headings = [
    "MA within 3%",
    "MA above ILC",
    "MA above two-step",
    "ILC above two-step",
    "MA settles",
]
table(
    wins.set_axis(headings, axis=1).rename_axis("Choice"),
    f"Seeds of {runs} in which each statement holds; a verdict needs {int(np.ceil(0.8 * runs))}. "
    "MA is modifier adaptation. Look down each column for the rows that fall short.",
)
record("own.independent", ~statements(*cases["Independent history"])["beats-ilc"])
record("own.same-model", ma.end > np.maximum(other[ILC].end, other[TWO_STEP].end))

# %% tags=["remove-input"]
say(
    """
    **The number of components decides the ranking.** When all three methods use eleven,
    the paper's picture is at its clearest: ILC ends at {same_ilc:.1f}% and the two-step
    method far below, at {same_two_step:.1f}%. Modifier adaptation then beats both in
    {same_wins} seeds. When it must use three, it ends at {three:.1f}% and beats ILC in
    only {three_wins}. With the number chosen by cross-validation, it beats ILC in
    {validated_ilc} and the two-step method in {validated_two_step}.
    """,
    same_ilc=np.median(other[ILC].end),
    same_two_step=np.median(other[TWO_STEP].end),
    same_wins=count(ma.end > np.maximum(other[ILC].end, other[TWO_STEP].end)),
    three=np.median(other["three"].end),
    three_wins=count(other["three"].end > ilc.end),
    validated_ilc=count(other["validated"].end > ilc.end),
    validated_two_step=count(other["validated"].end > two_step.end),
    holds=np.median(ma.end)
    > np.median(other[ILC].end)
    > np.median(other[TWO_STEP].end) + 1
    and np.median(other["three"].end) < np.median(ilc.end)
    and np.mean(other["validated"].end > two_step.end) < 0.8,
)

# %% tags=["remove-input"]
say(
    """
    **So does the history.** On the independent one, ILC ends above modifier adaptation in
    {independent} seeds. The collinear history is the kinder one: its profiles are tilts
    and bows, and the optimum is a tilt, so $T^2$ makes the right direction cheap.
    """,
    independent=count(results["independent"][ILC].end > results["independent"][MA].end),
    holds=wins.loc["Independent history", "beats-ilc"] < runs / 2,
)

# %% [markdown]
# ## Does the profile settle?

# %% tags=["hide-input"]
fig, axes = subplots(2, height=5, sharex=True)
for ax, (kind, each) in zip(axes, results.items(), strict=True):
    typical_profiles(ax, each[MA])
    ax.set_title(f"{kind.capitalize()} history")
axes[1].set_xlabel("Time (min)")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
figure(
    fig,
    "Our run for the paper's Figure 6: modifier adaptation's profiles, for the seed with the "
    "median end. Compare batch 10 with batch 30, and both with the optimum.",
    alt="The profile drops to the lowest flow in the first minute and settles by batch 10. It "
    "follows the optimal ramp more closely on the collinear history.",
)

# %% tags=["remove-input"]
say(
    """
    It settles in {profile-converges} seeds. But a profile can settle short of the
    optimum, and the [next page](06_penalty.ipynb) asks why.
    """,
    holds=((ma.move < 1) & (ma.end < 99)).any(),
)

# %% [markdown]
# ## With a disturbed feed
#
# For Figure 9 the paper varies the reactant's concentration from batch to batch, by an unstated
# amount. We draw the feed's concentration afresh for each batch and hide it from the methods. They
# keep their settings. A campaign's *fluctuation* is the standard deviation of its last ten sizes.

# %%
disturbed = {
    kind: run(
        {name: methods[name] for name in (MA, TWO_STEP)},
        kind,
        judging,
        disturbance=disturbance,
    )
    for kind, methods in TUNED.items()
}
shaken, rival = disturbed["collinear"].values()

# %% tags=["hide-input"]
record("disturbed.converges", shaken.end >= 95)
record("disturbed.steadier", shaken.fluctuation < rival.fluctuation)
compare("disturbed.*")
figure(
    race(disturbed),
    "Our run for the paper's Figure 9: the feed's concentration varies from batch to batch. "
    "Compare the widths of the two bands.",
    alt="Both methods still climb to within a few per cent of the undisturbed optimum.",
)

# %% [markdown]
# The first of these verdicts gets the same two controls as before. We take out the penalty, and we
# run one disturbed batch of the recipe that the uncorrected model proposes.

# %%
controls = {"bare": changed["bare"], "frozen": replace(tuned[MA], gain=1)}
bare, first = run(controls, "collinear", judging, disturbance=disturbance).values()

# %% tags=["remove-input"]
say(
    """
    Without the penalty, only {shaken_bare} seeds end within 5% of the optimum. Without the
    modifiers, {shaken_frozen} are within it, against {shaken_near} with them. So this
    verdict too is evidence for the model and the penalty, and not for the modifiers.
    """,
    shaken_bare=count(bare.end >= 95),
    shaken_frozen=count(first.share[:, 1] >= 95),
    shaken_near=count(shaken.end >= 95),
    holds=np.mean(bare.end >= 95) < 0.8 <= np.mean(first.share[:, 1] >= 95),
)

# %% [markdown]
# Could the second verdict be the fault of our settings? The paper's filter is meant to damp noise,
# and we tuned it without any. So we also try a low gain with a heavy penalty, and give the rival the
# same eleven components. We halve and double the disturbance too, on the first twenty seeds.

# %%
variants = {
    MA: tuned[MA],
    "Damped": replace(tuned[MA], gain=0.3, penalty=0.03),
    TWO_STEP: tuned[TWO_STEP],
    "Same model": changed[TWO_STEP],
}
sweep = {
    size: run(variants, "collinear", judging[:20], disturbance=size)
    for size in (disturbance / 2, disturbance, 2 * disturbance)
}

# %% tags=["hide-input"]
rows = [
    (
        100 * size,
        label,
        np.median(each[name].fluctuation),
        count(each[name].end >= 95),
        *(
            count(each[name].fluctuation < each[r].fluctuation)
            for r in (TWO_STEP, "Same model")
        ),
    )
    for size, each in sweep.items()
    for name, label in ((MA, "as tuned"), ("Damped", "damped"))
]
columns = [
    "Disturbance (%)",
    "MA",
    "Fluctuation (%)",
    "Within 5%",
    "Steadier than two-step",
    "Steadier than it with 11",
]
table(
    pd.DataFrame(rows, columns=columns),
    "Modifier adaptation (MA) under three sizes of disturbance. The last column sets it against "
    "the two-step method with eleven components. See whether either of the last two columns "
    "reaches four seeds in five.",
    spec=".1f",
)
steadiest = max(
    np.mean(each[name].fluctuation < each[other_name].fluctuation)
    for each in sweep.values()
    for name in (MA, "Damped")
    for other_name in (TWO_STEP, "Same model")
)

# %% tags=["remove-input"]
say(
    """
    None of these changes rescues the claim. In the best cell of the table, modifier
    adaptation is the steadier in {steadiest:.0%} of the seeds.
    """,
    steadiest=steadiest,
    holds=steadiest < 0.8,
)

# %% tags=["remove-input"]
say(
    """
    As judged, **modifier adaptation is the less steady method:** it fluctuates by
    {wobble_ma:.1f}% of the optimum, and the two-step method by {wobble_two_step:.1f}%.
    Broyden's update blames every change of size on the last change of recipe. When that
    step is short, a disturbance looks like a steep slope. The two-step method averages
    over fifty batches and more.

    These runs are also a control for our test of convergence, which can indeed fail: the
    disturbed profile settles in only {shaken_settles} seeds.
    """,
    wobble_ma=np.median(shaken.fluctuation),
    wobble_two_step=np.median(rival.fluctuation),
    shaken_settles=count(shaken.move < 1),
    holds=np.median(shaken.fluctuation) > np.median(rival.fluctuation)
    and np.mean(shaken.move < 1) < 0.5,
)
