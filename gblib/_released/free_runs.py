"""``gblib.book.trial.free_runs`` of release 0.1.0, which showed only the two trivial rivals."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gblib.book.page import table
from gblib.your_data.inputs.series import Series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.showing.charts import traces
from gblib.your_data.showing.scores import scores

TRIVIAL = ("Training mean", "Start held")


def show_free_runs(
    trial: Trial, past: Series, test: Series, runs: Mapping[str, pd.DataFrame], start_rows: int
) -> dict[str, dict[str, np.ndarray]]:
    """Show and export each target's predictions, and return them by target and then by model."""
    start = test.each(lambda run: run[test.targets].head(start_rows).reindex(run.index).ffill())
    tested, columns = {}, {}
    for name in test.targets:
        actual = test.table[name]
        lines = {title: run[name].to_numpy() for title, run in runs.items()}
        rivals = np.full(len(actual), past.table[name].mean()), start[name].to_numpy()
        tested[name] = dict(zip(TRIVIAL, rivals, strict=True)) | lines
        table(scores(actual, tested[name]), f"Free-run error in {name}, held out.", spec=".3g")
        traces(actual, lines, f"{name} in the held-out period.")
        columns[f"{name}, measured"] = actual.to_numpy()
        columns |= {f"{name}, {title}": values for title, values in tested[name].items()}
    trial.export(pd.DataFrame(columns, index=test.table.index))
    return tested
