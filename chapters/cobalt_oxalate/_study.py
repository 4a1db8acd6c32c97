"""What this chapter's notebooks share: the limits, the two histories and the batch loop."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from gblib.batch import Campaign, IterativeLearning, ModifierAdaptation, TwoStep
from gblib.plants.cobalt_oxalate import Crystalliser
from gblib.plots import BLACK, BLUE, GREY, ORANGE, SKY

PLANT = Crystalliser()
FLOW, AMOUNT = (0.5, 4.0), (1500.0, 1700.0)  # the paper's (20), in L/s and mol
MOLES = PLANT.feed * PLANT.segment / 1000  # fed by 1 L/s in one segment
START = np.full(11, np.mean(AMOUNT) / MOLES / 11)
BATCHES, LAST = 30, 10  # a campaign's length, and the batches that count as its end

# Half-widths in L/s, fitted to Table 2 in 03_prediction.
SPREAD = {"collinear": 0.776, "independent": 1.217}

MA, ILC = "Modifier adaptation", "Iterative learning"
TWO_STEP, STRONG = "Two-step", "Two-step, strengthened"

# The winners of 04_tuning. The plain two-step method has no filter and no penalty.
TUNED = {
    "collinear": {
        MA: ModifierAdaptation(0.95, 0.003, 11),
        ILC: IterativeLearning(0.1, 30, 3),
        TWO_STEP: TwoStep(1, 0, 2),
        STRONG: TwoStep(0.6, 0.03, 11),
    },
    "independent": {
        MA: ModifierAdaptation(0.6, 0.03, 11),
        ILC: IterativeLearning(0.1, 10, 11),
        TWO_STEP: TwoStep(1, 0, 2),
        STRONG: TwoStep(0.95, 0.1, 11),
    },
}
UNPENALISED = ModifierAdaptation(0.4, 0, 11)
# The collinear winners when the number of components is imposed.
MA_THREE, ILC_ELEVEN = ModifierAdaptation(0.95, 0.03, 3), IterativeLearning(0.3, 30, 11)


def profiles(kind, count, rng, spread=None):
    """Draw past feed profiles round the constant one."""
    wobble = rng.uniform(-1, 1, (count, 11))
    if kind == "collinear":
        t = np.linspace(-1, 1, 11)
        tilt, bow = rng.uniform(-1, 1, (2, count, 1))
        wobble = tilt * t + bow * (1.5 * t**2 - 0.6) + 0.15 * wobble
    return np.clip(START + (spread or SPREAD[kind]) * wobble, *FLOW)


@cache
def history(kind, seed, plant=PLANT, past=50, width=1.0):
    """Return past profiles and their mean sizes. ``width`` multiplies their spread."""
    flows = profiles(kind, past, np.random.default_rng(seed), width * SPREAD[kind])
    return flows, plant.run(flows).size


def tangent(flows, plant=PLANT):
    """Return the mean size and its true gradient in µm per L/s, by central differences."""
    sizes = plant.run(
        flows + 1e-3 * np.vstack([np.eye(11), -np.eye(11), np.zeros(11)])
    ).size
    return sizes[-1], (sizes[:11] - sizes[11:-1]) / 2e-3


def optimise(plant=PLANT, start=START, cost=None):
    """Optimise the simulator itself, less an optional cost that returns a value and a gradient."""

    def objective(flows):
        value, gradient = cost(flows) if cost else (0, 0)
        size, slope = tangent(flows, plant)
        return value - size, gradient - slope

    found = minimize(
        objective,
        start,
        jac=True,
        method="SLSQP",
        bounds=[FLOW] * 11,
        constraints=LinearConstraint(np.ones(11), *np.divide(AMOUNT, MOLES)),
        options={"ftol": 1e-7, "maxiter": 200},
    )
    if not found.success:
        raise RuntimeError(f"The direct optimisation failed: {found.message}")
    return found.x, float(plant.run(found.x).size)


@cache
def optimum(plant=PLANT):
    """Return the best profile and its mean size."""
    return optimise(plant, np.linspace(*FLOW, 11))


class Runs(NamedTuple):
    flows: np.ndarray  # (seeds, batches, segments), L/s
    share: np.ndarray  # (seeds, batches): mean size in per cent of the optimum

    @property
    def end(self):
        return self.share[:, -LAST:].mean(axis=1)

    @property
    def early(self):
        """The mean size in the first half of a campaign, without the common first batch."""
        return self.share[:, 1 : self.share.shape[1] // 2].mean(axis=1)

    @property
    def fluctuation(self):
        return self.share[:, -LAST:].std(axis=1, ddof=1)

    @property
    def move(self):
        """The largest change of a flow between batches at the end, in per cent of its range."""
        moves = np.abs(np.diff(self.flows[:, -LAST:], axis=1)).max(axis=2)
        return 100 * moves.mean(axis=1) / np.ptp(FLOW)


def run(
    methods,
    kind,
    seeds,
    batches=BATCHES,
    plant=PLANT,
    disturbance=0.0,
    noise=0.0,
    past=50,
    width=1.0,
):
    """Run a campaign for each named method and each seed. Return `Runs` under the same names.

    The campaigns advance side by side, so that the simulator takes all their batches at once.
    ``disturbance`` and ``noise`` are relative standard deviations of the feed concentration and of
    the size measurement. A seed gives every method the same history and the same draws.
    """
    cases = [(method, seed) for method in methods.values() for seed in seeds]
    draws = np.array(
        [
            np.random.default_rng([s, 1]).normal(size=(past + batches, 2))
            for _, s in cases
        ]
    )
    feeds, errors = (
        plant.feed * (1 + disturbance * draws[:, past:, 0]),
        1 + noise * draws[..., 1],
    )
    limits = {"limits": FLOW, "total": AMOUNT, "weights": MOLES, "start": START}
    campaigns = []
    for (method, seed), error in zip(cases, errors, strict=True):
        old, sizes = history(kind, seed, plant, past, width)
        campaigns.append(Campaign(old, sizes * error[:past], method=method, **limits))
    flows, sizes = np.empty((len(cases), batches, 11)), np.empty((len(cases), batches))
    for k in range(batches):
        flows[:, k] = [campaign.ask().to_numpy() for campaign in campaigns]
        sizes[:, k] = plant.run(flows[:, k], feed=feeds[:, k]).size
        for campaign, size in zip(
            campaigns, sizes[:, k] * errors[:, past + k], strict=True
        ):
            campaign.tell(size)
    parts = (
        np.split(part, len(methods))
        for part in (flows, 100 * sizes / optimum(plant)[1])
    )
    return dict(zip(methods, map(Runs, *parts), strict=True))


def band(ax, runs, **style):
    """Draw the median campaign and the 10th to 90th percentile over seeds."""
    low, middle, high = np.percentile(runs.share, [10, 50, 90], axis=0)
    batches = np.arange(1, len(middle) + 1)
    (line,) = ax.plot(batches, middle, **style)
    ax.fill_between(batches, low, high, color=line.get_color(), alpha=0.15, lw=0)
    ax.set_ylabel("Size (% of optimum)")
    ax.locator_params(integer=True, steps=[1, 2, 5, 10])


def stairs(ax, flows, **style):
    """Draw one feed profile."""
    ax.step(np.arange(12), [*flows, flows[-1]], where="post", **style)
    ax.set(ylabel="Feed (L/s)", ylim=(0, 4.3))


def typical_profiles(ax, runs):
    """Draw four batches of the campaign with the median end, and the optimum."""
    typical = runs.flows[np.argsort(runs.end)[len(runs.end) // 2]]
    styles = (1, GREY, "--"), (2, SKY, "-"), (10, ORANGE, "-"), (30, BLUE, "--")
    for k, colour, line in styles:
        stairs(ax, typical[k - 1], color=colour, ls=line, label=f"batch {k}")
    stairs(ax, optimum()[0], color=BLACK, ls=":", label="optimum")


def spread(values, spec=".1f"):
    """Return the median, with the 10th to 90th percentile in brackets."""
    low, middle, high = np.percentile(values, [10, 50, 90])
    return f"{middle:{spec}} ({low:{spec}} to {high:{spec}})"


def count(holds):
    return f"{np.sum(holds)} of {len(holds)}"
