"""Choose among the models of a free run, and show them on the held-out rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gblib.book.page import table
from gblib.your_data.contest import Contest
from gblib.your_data.inputs.series import Series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models import lagged, linear, simple
from gblib.your_data.showing.charts import traces
from gblib.your_data.showing.scores import scores
from gblib.your_data.winner import Winner, coverage, run_all

TRIVIAL = ("Training mean", "Start held")


def enter_rivals(contest: Contest, inputs: list[str], start: int) -> list[str]:
    """Enter the plain rivals that suit the record, and return their names."""
    past, before = contest.past, set(contest.entries)
    targets, periods = past.targets, simple.periods(past.runs, past.step)
    contest.enter("Training mean", lambda runs: simple.constant(runs, targets))
    contest.enter("Start held", lambda runs: {"": simple.StartHeld(targets, start)})
    contest.enter("Usual day or week", lambda r: simple.usual(r, targets, periods, past.step))
    if past.is_even:  # These step from row to row.
        signals = inputs, targets, start
        contest.enter("ARX", lambda r: linear.arx(r, linear.Signals.of(r, *signals)))
        contest.enter("State space", lambda r: linear.subspace(r, linear.Signals.of(r, *signals)))
    if past.is_even and inputs:
        design = inputs, targets, periods, len(past.table)
        contest.enter(
            "Ridge on lagged inputs", lambda r: lagged.regressions(r, lagged.designs(r, *design))
        )
    return [name for name in contest.entries if name not in before]


def held_out(
    contest: Contest, names: Sequence[str], test: Series, start: int
) -> dict[str, pd.DataFrame]:
    """Fit these entries to all the training rows, and run each through the test."""
    fitted = {name: contest.entries[name].fit(contest.past.runs) for name in names}
    return {
        name: pd.DataFrame(run_all(model, test, start), test.table.index, test.targets)
        for name, model in fitted.items()
    }


def show_free_runs(
    trial: Trial,
    test: Series,
    runs: Mapping[str, pd.DataFrame],
    winner: Winner,
    drawn: Sequence[str],
) -> tuple[dict[str, dict[str, np.ndarray]], list[str]]:
    """Show and export each target's predictions, and draw the winner beside those in ``drawn``.

    Return them by target and then by model, and a sentence on each target's band.
    """
    (title,), chosen = winner.titles, winner.predict(test)
    tested, columns, bands = {}, {}, []
    for name, band in zip(test.targets, winner.choices[0].band, strict=True):
        actual, own = test.table[name], winner.column(title, name)
        tested[name] = {title: chosen[own].to_numpy()}
        tested[name] |= {other: run[name].to_numpy() for other, run in runs.items()}
        table(scores(actual, tested[name]), f"Free-run error in {name}, held out.", spec=".3g")
        lines = {key: tested[name][key] for key in (title, *drawn)}
        caption = f"{name} in the held-out period. The band should hold 95% of the readings."
        traces(actual, lines, caption, spread=np.full(len(actual), band))
        columns[f"{name}, measured"] = actual.to_numpy()
        columns |= {f"{name}, {key}": values for key, values in tested[name].items()}
        bands.append(coverage(actual, chosen, own))
    columns |= {key: values.to_numpy() for key, values in chosen.items()}
    trial.export(pd.DataFrame(columns, index=test.table.index))
    winner.save(trial.product("winner.json"))
    return tested, bands
