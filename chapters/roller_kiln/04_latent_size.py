# %% [markdown]
# # How many hidden states does the sensor need?
#
# Too few hidden states cannot carry what the outlet depends on. Too many have to be learnt from a
# few dozen readings. The paper's Table 1 tries $H$ = 2 to 6, once each, and settles on 4.
#
# We ask three things. Do we get its ten numbers? Could the printed table be one run of our
# experiment? And is four really the best size?

# %% tags=["parameters"]
seed = 0  # fixes the simulated months
runs = 20  # months on which every length of search is tried
more_runs = 100  # further months, for the short search that gives the verdicts

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("roller_kiln/04_latent_size", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from _study import KILN, ZONES, Balance, Study

from gblib.book.page import compare, figure, record, reported, say, table
from gblib.plots import BLACK, BLUE, GREEN, RED, subplots
from gblib.sweep import seeds, sweep

sizes, months = [2, 3, 4, 5, 6], seeds(seed, runs + more_runs)
SHORT, LONG = "Short search: 5 steps, 30 moves", "Long EM, least squares"
EXACT = "Short EM, least squares"


def one_month(month):
    """Return a Table 1, of shape (zones, sizes), for each length of search."""
    study, tables = Study(KILN, month), {}
    for size in sizes:
        short = Balance(study, study.estimate(study.soft_sensor(size)))
        fits = {SHORT: short.swarm(start=size), EXACT: short.least_squares()}
        if month in months[:runs]:
            long = Balance(study, study.estimate(study.careful_sensor(size)))
            fits["Half the moves"] = short.swarm(moves=15, start=size)
            fits["Twice the moves"] = short.swarm(moves=60, start=size)
            fits["Long EM, short swarm"] = long.swarm(start=size)
            fits[LONG] = long.least_squares()
        for name, fit in fits.items():
            score = study.score(fit.free_run())
            tables.setdefault(name, []).append([score[f"{z}.rmse"] for z in ZONES])
    return {name: np.transpose(rows) for name, rows in tables.items()}


results = sweep(one_month, months)
tables = {
    name: np.array([r[name] for r in results if name in r]) for name in results[0]
}
ours = tables[SHORT]  # shape (months, zones, sizes)
for i, zone in enumerate(ZONES):
    for j, size in enumerate(sizes):
        record(f"table1.{zone}.h{size}", ours[:, i, j])

# %% tags=["hide-input", "audit"]
paper = np.array([[reported(f"table1.{z}.h{size}") for size in sizes] for z in ZONES])
medians = np.median(ours, axis=0)


def features(errors):
    """Return the upper row's fall from H = 2 to its mean over H = 4 to 6, and both ranges."""
    fall = errors[..., 0, 0] - errors[..., 0, 2:].mean(axis=-1)
    return np.stack([fall, *np.moveaxis(np.ptp(errors, axis=-1), -1, 0)], axis=-1)


def ordinary(errors):
    """Say whether the printed table has our months' shape, and whether it has their scatter."""
    low, middle, high = np.percentile(features(errors), [5, 50, 95], axis=0)
    inside = (low <= features(paper)) & (features(paper) <= high)
    return bool(inside[0] and middle[0] > 0), bool(inside[1:].all())


def chance(errors):
    """Return the share of tables, the printed one included, that are at least as unusual as it."""
    points = 1 / np.concatenate([[paper], errors]).reshape(-1, paper.size)
    points -= points.mean(axis=0)
    distances = np.sum(points @ np.linalg.pinv(points.T @ points) * points, axis=1)
    return np.mean(distances >= distances[0] - 1e-9)


shape, scatter = ordinary(ours)
record("table1.shape", shape)
record("table1.scatter", scatter)
record("own.draw", chance(ours) > 0.05)
winners = {
    name: np.square(t).sum(axis=1).argmin(axis=1) + 2 for name, t in tables.items()
}
record("h4-best", winners[SHORT] == 4)

# %% tags=["remove-input"]
say(
    """**What came out.** Our median lies within 10% of the paper's value in {near} of the ten
    cells. The printed table's shape and scatter lie within the wide range of single runs with a short
    search, and a long search gives no such scatter. Four states win in only {won:.0%} of our months,
    so on our kiln one run cannot name the best size.""",
    near=int(np.sum(np.abs(medians - paper) <= 0.1 * paper)),
    won=np.mean(winners[SHORT] == 4),
    holds=shape
    and scatter
    and not ordinary(tables[LONG])[1]
    and np.mean(winners[SHORT] == 4) < 0.5,
)

# %% [markdown]
# ## Table 1
#
# For each simulated month and each size we fit the soft sensor by EM, fit the heat balance by the
# swarm, and score a free run at 150 test points. The paper gives no settings for either fit. We use
# the [short search](02_method.ipynb): five steps of EM from a random start, then 30 moves of the
# swarm, with fresh random starts for each size. We chose these lengths with Table 1 in view. The
# [free run](05_models.ipynb) and the kiln are our choices too.

# %% tags=["hide-input", "audit"]
cells = {
    f"H = {size}": [f"{medians[i, j]:.2f} ({paper[i, j]:.2f})" for i in range(2)]
    for j, size in enumerate(sizes)
}
table(
    pd.DataFrame(cells, index=["Upper", "Lower"]),
    "Table 1: our median RMSE in kelvin, with the paper's value in brackets.",
)
fig, axes = subplots(2, height=5.4, sharex=True, sharey=True)
for i, (ax, zone) in enumerate(zip(axes, ZONES, strict=True)):
    band = np.percentile(ours[:, i], [10, 90], axis=0)
    ax.fill_between(sizes, *band, color=BLUE, alpha=0.18, lw=0)
    ax.plot(sizes, medians[i], "o-", color=BLUE, label="short search")
    ax.plot(
        sizes,
        np.median(tables[LONG][:, i], axis=0),
        "^--",
        color=GREEN,
        label="long search",
    )
    ax.plot(sizes, paper[i], "s:", color=RED, label="paper")
    ax.set(ylabel=f"{zone.title()} RMSE (K)", xticks=sizes)
axes[1].set_xlabel("Hidden states H")
fig.legend(*ax.get_legend_handles_labels(), ncols=3, loc="outside upper center")
figure(
    fig,
    "Table 1 as a picture. Our lines are medians, and the band holds the middle 80% of the short "
    "search's months. Compare the paper's single run with the band more than with the line.",
    alt="Error against the number of hidden states in both zones, for our two searches and for "
    "the paper.",
)
compare("table1.upper.*", "table1.lower.*")

# %% [markdown]
# The outlet is not in the lower half's balance, so $H$ can reach the lower error only through the
# predicted upper temperature. Where our lower row passes near one of the paper's points, the
# agreement says little.
#
# ## Is the printed table a plausible single run?
#
# A median of many months is smooth, and one month is not. So we also compare the printed table with
# our months one by one, in three ways.
#
# - **Shape.** How far does the upper error fall from $H$ = 2 to its mean over $H$ = 4 to 6?
# - **Scatter.** How wide is each row's range, from its smallest error to its largest?
# - **All ten numbers.** We put the printed table among ours, and measure how far each lies from the
#   centre of them all, allowing for the spread and the correlations of the cells. This is the
#   Mahalanobis distance. We take it on 1/RMSE, so that a few runaway models cannot widen the spread
#   until anything passes.

# %% tags=["hide-input"]
labels = ["Fall of the upper error", "Range of the upper row", "Range of the lower row"]
fig, axes = subplots(3, height=5.4, sharex=True)
bins = np.arange(-2, 6.01, 0.25)
for k, (ax, label) in enumerate(zip(axes, labels, strict=True)):
    for name, colour, short in (
        (SHORT, BLUE, "short search"),
        (LONG, GREEN, "long search"),
    ):
        values = features(tables[name])[:, k].clip(-2, 6)
        share = np.full(len(values), 100 / len(values))
        ax.hist(values, bins, weights=share, color=colour, alpha=0.6, label=short)
    ax.axvline(features(paper)[k], color=RED, ls="--", label="paper")
    ax.set(title=label, ylabel="Months (%)")
ax.set_xlabel("Kelvin (the end bars also hold all values beyond them)")
fig.legend(*ax.get_legend_handles_labels(), ncols=3, loc="outside upper center")
figure(
    fig,
    "Three features of each month's table. See which search has months around the paper's line.",
    alt="Three histograms for each search, with the printed table's value marked.",
)
compare("table1.shape", "table1.scatter", "own.draw")

# %% tags=["remove-input"]
say(
    """Of the {tables} tables, {chance:.0%} are at least as unusual as the printed one, so the test
    does not reject it as a run of ours. That is weak support, because we chose the search to look
    like it. One cell is rare by itself: only {lucky:.0%} of our months have any lower error as small
    as the printed one at $H$ = 5.""",
    tables=len(ours) + 1,
    chance=chance(ours),
    lucky=np.mean(ours[:, 1].min(axis=1) <= paper[1].min()),
    holds=chance(ours) > 0.05,
    otherwise="""Of the {tables} tables, only {chance:.1%} are at least as unusual as the printed
    one, so taken whole it is not a plausible run of ours. {lucky:.0%} of our months have a lower
    error as small as the printed one at $H$ = 5.""",
)

# %% [markdown]
# ## The control: change the length of the search
#
# If the shape and the scatter come from stopping early, they should go when we search properly. The
# long EM takes 20 steps from the principal components. Least squares stands for a swarm that has
# converged, since it finds the least squared error exactly. The table also shows where each verdict
# turns. Its last column shows that some rows rest on fewer months.

# %% tags=["hide-input"]
short_labels = ["Upper fall (K)", "Upper range (K)", "Lower range (K)"]
rows = {"The paper": dict(zip(short_labels, features(paper), strict=True))}
rows["The paper"]["Upper, H = 4 (K)"] = paper[0, 2]
for name, errors in tables.items():
    rows[name] = dict(
        zip(short_labels, np.median(features(errors), axis=0), strict=True)
    )
    rows[name]["Upper, H = 4 (K)"] = np.median(errors[:, 0, 2])
    rows[name] |= dict(
        zip(["Shape fits", "Scatter fits"], ordinary(errors), strict=True)
    )
    rows[name]["H = 4 wins"] = f"{np.sum(winners[name] == 4)} of {len(errors)}"
table(
    pd.DataFrame.from_dict(rows, orient="index"),
    "Medians over months. A feature fits if the printed value lies within the central 90% of them.",
    spec=".2f",
)

# %% tags=["remove-input"]
typical = {name: np.median(features(errors), axis=0) for name, errors in tables.items()}
falls = {name: np.mean(features(errors)[:, 0] > 0.5) for name, errors in tables.items()}
say(
    """The two features have different causes. **The fall comes from the short EM.** With the balance
    fitted exactly, the upper error falls by over half a kelvin in {fall_short:.0%} of the months after
    the short EM, and in {fall_long:.0%} after the long one. A random start with few states is less
    likely to hold the outlet's driver, and five steps do not always find it.

    **The lower row's scatter comes from the short swarm.** Its range is {range_swarm:.2f} K with the
    swarm and {range_exact:.2f} K with least squares. The test of all ten numbers can fail, too: among
    the long search's tables, the printed one is the most unusual of all.""",
    fall_short=falls[EXACT],
    fall_long=falls[LONG],
    range_swarm=typical[SHORT][2],
    range_exact=typical[EXACT][2],
    holds=falls[EXACT] > falls[LONG] + 0.1
    and typical[SHORT][2] > 3 * typical[EXACT][2]
    and chance(tables[LONG]) < 1.5 / (runs + 1),
)

# %% [markdown]
# This shows one way in which such a table can arise. It does not show what the authors did: a real
# outlet with several drivers could also need more than two states.
#
# ## Is four the best?
#
# The paper's own lower zone does best at $H$ = 5. So we take its choice to rest on both zones
# together, and add their squared errors.

# %% tags=["hide-input"]
won = {
    label: [np.mean(winners[name] == size) for size in sizes]
    for name, label in ((SHORT, "Short search"), (LONG, "Long search"))
}
table(
    pd.DataFrame(won, index=[f"H = {size}" for size in sizes]).T,
    "The share of months in which each size has the lowest error. Pure luck would give 20% each.",
    spec=".0%",
)
compare("h4-best")

# %% tags=["remove-input"]
best = np.median(ours[np.arange(len(ours)), :, winners[SHORT] - 2], axis=0)
say(
    """With the short search, no size wins in most months. Picking the winner on the test points, as Table 1 does, also
    flatters it. The month's winner has median errors of {best_upper:.2f} K and {best_lower:.2f} K,
    against {four_upper:.2f} K and {four_lower:.2f} K for a size of four fixed beforehand. The
    paper's Model 2 is such a winner, with {paper_upper:.2f} K and {paper_lower:.2f} K.""",
    best_upper=best[0],
    best_lower=best[1],
    four_upper=medians[0, 2],
    four_lower=medians[1, 2],
    paper_upper=paper[0, 2],
    paper_lower=paper[1, 2],
    holds=max(won["Short search"]) < 0.5 and bool(np.all(best < medians[:, 2])),
)

# %% [markdown]
# ## Figure 3

# %% tags=["hide-input"]
study = Study(KILN, months[np.argsort(ours[:, 0, 2])[len(ours) // 2]])
predicted = study.model2(4).free_run()
fig, axes = subplots(2, height=5, sharex=True)
for j, (ax, zone) in enumerate(zip(axes, ZONES, strict=True)):
    readings = study.actual[study.points, j]
    ax.plot(readings, ".-", color=BLACK, lw=0.7, ms=4, label="simulated readings")
    ax.plot(predicted[study.points, j], "-", color=BLUE, label="Model 2, H = 4")
    ax.set_ylabel(f"{zone.title()} half (°C)")
ax.set_xlabel("Test point, in time order")
fig.legend(*ax.get_legend_handles_labels(), ncols=2, loc="outside upper center")
figure(
    fig,
    "Our Figure 3, from the simulated month with the median upper error: the free run with H = 4. Compare the slow "
    "movements, since no model can predict the fast jitter. We have only the paper's caption, so "
    "we claim no likeness.",
    alt="The predicted and simulated temperatures of both halves at the 150 test points.",
)
