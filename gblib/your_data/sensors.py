"""The contest for a soft sensor: from the inputs alone, and then with earlier readings too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gblib.your_data.contest import SHARES, Contest, Family, Runs
from gblib.your_data.inputs.series import Series
from gblib.your_data.models import Predictor, lagged, papers, simple

RIDGE, LATENT, JOINED = "Ridge on lagged inputs", "Latent model", "Latent model with lagged inputs"
RIVALS = ("Training mean", "Last reading held", "Usual day or week", "Linear regression", RIDGE)


def contests(
    past: Series,
    inputs: list[str],
    delay: int,
    latent: Callable[[Runs, dict[str, int]], Any],
    shares: tuple[float, ...] = SHARES,
) -> tuple[Contest, Contest]:
    """``latent(runs, dead_times)`` fits the paper's model on inputs that are delayed so."""
    (target,), periods = past.targets, simple.periods(past.runs, past.step)
    spacing = len(past.table) / past.table[target].count()

    @_once
    def designs(runs: Runs) -> dict[str, lagged.Features]:
        return lagged.designs(runs, inputs, [target], periods, len(past.table))

    @_once
    def sensors(runs: Runs) -> dict[str, papers.Latent]:
        shifts = {"as in the paper": dict.fromkeys(inputs, 0)}
        shifts["with dead times"] = papers.dead_times(runs, inputs, target)
        return {
            name: papers.Latent(papers.document(latent(runs, own)), target, own)
            for name, own in shifts.items()
        }

    def joined(runs: Runs, offered: dict[str, lagged.Features], best: str, late: int) -> Any:
        """The best regression again, with each latent model's estimate among its columns."""
        name = max((name for name in offered if best.startswith(name)), key=len, default="no lags")
        helped = {
            f"{name}, {way}": replace(offered[name], helper=replace(own, delay=late), delay=delay)
            for way, own in sensors(runs).items()
        }
        return lagged.regressions(runs, helped)

    def corrected(base: Callable[[Runs], Predictor]) -> Family:
        return lambda runs: lagged.corrections(base(runs), target, delay, spacing)

    alone = Contest(past, shares=shares)
    alone.enter("Training mean", lambda runs: simple.constant(runs, [target]))
    alone.enter("Usual day or week", lambda r: simple.usual(r, [target], periods, past.step))
    alone.enter(
        "Linear regression", lambda r: lagged.regressions(r, {"no lags": designs(r)["no lags"]})
    )
    ridge = _once(lambda runs: lagged.regressions(runs, designs(runs), (0.0, 0.7, 1.0)))
    alone.enter(RIDGE, ridge)
    alone.enter(LATENT, sensors)
    alone.enter(JOINED, lambda runs: joined(runs, designs(runs), alone.entries[RIDGE].setting, 0))

    late = Contest(past, shares=shares)
    mean = alone.entries["Training mean"].fit
    late.enter(
        "Last reading held", lambda runs: {"": lagged.Corrected(mean(runs), target, delay, 1, 1)}
    )
    # The regression that is best once its errors are corrected need not be the best one alone.
    late.enter(
        RIDGE,
        lambda runs: {
            key: lagged.Corrected(model, target, delay, 0.6, 0.9 ** (1 / max(spacing, delay)))
            for key, model in ridge(runs).items()
        },
    )
    base = late.entries.pop(RIDGE).setting
    late.enter(f"{RIDGE}, corrected", corrected(lambda runs: ridge(runs)[base]))
    for name in [name for name in alone.ranking if name not in (RIDGE, "Linear regression")][:2]:
        late.enter(f"{name}, corrected", corrected(_once(alone.entries[name].fit)))
    late.enter(LATENT, lambda runs: {k: replace(v, delay=delay) for k, v in sensors(runs).items()})
    if spacing <= 3:  # A regression on past readings needs them at nearly every row.
        both = _once(lambda runs: lagged.with_readings(designs(runs), delay))
        late.enter(f"{RIDGE} and readings", lambda runs: lagged.regressions(runs, both(runs)))
        best = late.entries[f"{RIDGE} and readings"].setting
        late.enter(f"{JOINED} and readings", lambda runs: joined(runs, both(runs), best, delay))
    first = alone.ranking[0]  # The readings may be of no use at all.
    late.entries[f"{first}, without readings"] = alone.entries[first]
    alone.add_average()
    late.add_average()
    return alone, late


def best_rival(contest: Contest) -> str:
    return next(name for name in contest.ranking if name.startswith(RIVALS))


def _once(function: Callable[[Runs], Any]) -> Callable[[Runs], Any]:
    """Several families share a fit. The number of rows tells one fold's runs from another's."""
    done: dict[int, Any] = {}

    def remembered(runs: Runs) -> Any:
        if (rows := int(np.sum(list(map(len, runs))))) not in done:
            done[rows] = function(runs)
        return done[rows]

    return remembered
