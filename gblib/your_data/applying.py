"""``gblib apply``: run a saved model on a new file."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gblib.book.errors import UsageError
from gblib.book.sources.parameters import Parameter, parse_overrides
from gblib.tables import find_column, write_table
from gblib.your_data import plain_files
from gblib.your_data.inputs.batches import recipes
from gblib.your_data.inputs.series import Series, make_series
from gblib.your_data.inputs.surveys import survey_table
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models import papers
from gblib.your_data.winner import KIND, PREPARATION, Winner

_DEFAULTS: dict[str, Any] = dict.fromkeys((*PREPARATION, "physics", "x"), "") | {
    "step": 0.0,
    "stages": 3,
    "warmup": 1,
}


def apply_model(model: Path, file: Path, pairs: Sequence[tuple[str, str]], out: Path | None) -> str:
    """Write the predictions, and return what to tell the user."""
    out = out or Path(f"{file.stem}.predictions.csv")
    if out.resolve() in (file.resolve(), model.resolve()):
        raise UsageError(f"{out} is an input and would be replaced. Use another --out.")
    given = parse_overrides(pairs, {k: Parameter(v, "") for k, v in _DEFAULTS.items()}, "apply")
    try:
        kind = _kind(model)
        winner = Winner.load(model) if kind == KIND else None
        saved = winner.preparation if winner else {}
        if saved.get("join") and "join" not in given:
            raise ValueError("The model was fitted with a joined table. Give the new one: -p join.")
        parameters = _DEFAULTS | saved | given | {"file": str(file)}
        papers.PHYSICS.clear()
        trial = Trial("apply", parameters, least=1, fitting=False)
        if parameters["physics"] and (saved.get("balances") or kind == "gblib.dynamics.Fit"):
            from gblib.your_data.inputs.balances import read_model

            papers.PHYSICS["model"] = read_model(trial, "")
        elif parameters["physics"]:
            papers.PHYSICS.update(trial.physics(""))
        table = _apply(winner, trial) if winner else plain_files.apply(kind, model, trial)
        write_table(table.reset_index(allow_duplicates=True), out)
    except UsageError:
        raise
    except ValueError as error:
        raise UsageError(str(error)) from None
    lines = list(trial.notes)
    if winner:
        lines += [f"{t}: {c.name}." for t, c in zip(winner.titles, winner.choices, strict=True)]
    if flagged := int(table.get("outside the range seen", pd.Series()).astype(bool).sum()):
        lines.append(
            f"warning: {flagged} of {len(table)} rows have an input outside the range that the "
            "model has seen. The last column names it."
        )
    return "\n".join([*lines, f"Wrote {out}"])


def _kind(model: Path) -> str:
    try:
        return str(json.loads(model.read_bytes())["kind"])
    except OSError as error:
        raise ValueError(f"Cannot read {model}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError):
        raise ValueError(
            f"{model} is no saved model. Give the model first, then the file."
        ) from None


def _apply(winner: Winner, trial: Trial) -> pd.DataFrame:
    columns = winner.preparation.get("columns", winner.inputs)
    trial.require([*columns, *winner.targets * bool(winner.start)])
    unread = []
    for name in winner.targets:  # A new file need not hold the answer.
        try:
            trial.frame[name] = trial.frame[find_column(trial.frame, name)]
        except ValueError:
            trial.frame[name] = np.nan
        unread += [name] * (not trial.frame[name].count())
    if winner.notebook in ("batch", "complete_model"):
        record = _whole_cases(winner, trial, columns)
    else:
        record = _in_time(winner, trial)
    if unread and len(winner.titles) > 1:
        trial.notes.append(f"There are no readings of {unread[0]!r}, so only the inputs are used.")
        winner = replace(winner, titles=winner.titles[:1], choices=winner.choices[:1])
    measured = record.table[winner.targets].drop(columns=unread)
    measured.columns = [winner.column("measured", name) for name in measured]
    return pd.concat([measured, winner.predict(record)], axis=1)


def _in_time(winner: Winner, trial: Trial) -> Series:
    balances = winner.preparation.get("balances", False)
    raw = record = make_series(
        trial, winner.targets, winner.inputs, even=winner.notebook != "semi_physical"
    )
    if not balances and record.runs and abs(record.step / winner.step - 1) > 0.1:
        raise ValueError(
            f"The model steps by {winner.step:g}, and this file by {record.step:g}. "
            + f"Average its rows with -p step {winner.step:g}." * (record.step < winner.step)
            + "Export it more finely." * (record.step > winner.step)
        )
    if winner.start:
        record = record.complete(winner.inputs, winner.start + 1, trial)
    if not record.runs:
        raise ValueError(f"No stretch has every input, and {winner.start} rows of readings first.")
    if balances:
        from gblib.your_data.inputs.balances import Starts

        papers.PHYSICS["starts"] = Starts(papers.physics("model"), raw, record)
    return record


def _whole_cases(winner: Winner, trial: Trial, columns: list[str]) -> Series:
    (target,), given = winner.targets, trial.parameters
    if winner.notebook == "batch":
        table = recipes(trial, columns, target, given["batch"], given["stages"])
        return Series([table], [], [target], 1.0)
    feeds = winner.preparation["feeds"]
    conditions = ";".join(name for name in columns if name not in feeds)
    rows, label, _ = survey_table(trial, given["survey"], [*feeds, target], conditions)
    return Series.by(rows, label, target)
