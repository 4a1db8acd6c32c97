"""A table of batches as recipes, and the campaign file that outlives a run."""

from __future__ import annotations

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd

from gblib.batch import Campaign
from gblib.tables import find_column
from gblib.tables._reading import counted
from gblib.your_data.inputs.series import find_time
from gblib.your_data.inputs.trial import Trial

LEAST_BATCHES = 10


def recipes(
    trial: Trial, settings: list[str], target: str, label: str, stages: int
) -> pd.DataFrame:
    """Return a row per batch, oldest first. Trajectories are averaged over equal stages."""
    frame, clock = trial.frame, find_time(trial)
    if clock and frame[clock[0]].dtype.kind == "M":
        frame = frame.sort_values(clock, kind="stable")
    else:
        trial.notes.append("The batches have no dates, so the file's order is taken as theirs.")
    table = frame[[*settings, target]].set_axis(pd.RangeIndex(1, len(frame) + 1, name="batch"))
    if label:
        labels = frame[find_column(frame, label)]
        table = table.set_axis(pd.Index(labels, name="batch"))
    if label and labels.dropna().duplicated().any():
        if stages < 1:
            raise ValueError(f"stages is {stages}. Give 1 or more.")
        rows = {}
        for name, batch in frame.groupby(labels, sort=False):
            batch = batch.sort_values(clock, kind="stable") if clock else batch
            means = batch[settings].groupby(np.arange(len(batch)) * stages // len(batch)).mean()
            row = means.reindex(range(stages)).unstack()
            row.index = [f"{setting}, stage {stage + 1}" for setting, stage in row.index]
            rows[name] = {**row, target: batch[target].ffill().iloc[-1]}
        table = pd.DataFrame(rows).T.rename_axis("batch")
        trial.notes.append(
            f"Each batch has several rows. Its recipe is the mean of each setting over "
            f"{counted(stages, 'equal stage')}, and its result the last reading of {target!r}."
        )
    needed = table.columns if trial.fitting else table.columns[:-1]
    if incomplete := int(table[needed].isna().any(axis=1).sum()):
        trial.notes.append(f"Batches left out for a missing value: {incomplete}.")
    if len(table := table.dropna(subset=needed)) < (LEAST_BATCHES if trial.fitting else 1):
        raise ValueError(f"Too few batches: {len(table)} are complete, and {LEAST_BATCHES} needed.")
    return table.astype(float)


def numbers(text: str, what: str, count: int = 1) -> list[float]:
    """Read ``count`` numbers with colons between them, or with 0 any number of them."""
    try:
        values = [float(part) for part in text.split(":")]
    except ValueError:
        values = []
    if not values or len(values) != (count or len(values)) or any(map(math.isnan, values)):
        form = ("numbers, such as 2:4:6", "a number, such as 12.5", "low:high, such as 50:80.5")[
            count
        ]
        raise ValueError(f"{what} is {text!r}. Give {form}.")
    return values


def by_setting(text: str, names: pd.Index, what: str, count: int) -> dict[str, list[float]]:
    """Read ``"heat=50:80; time=10:20"``. A setting's name stands for all its stages."""
    found: dict[str, list[float]] = {}
    stems = {name: name.rpartition(", stage ")[0] or name for name in names}
    for entry in filter(str.strip, text.split(";")):
        name, _, value = entry.rpartition("=")
        values = numbers(value, f"In {what}, {name or entry}", count)
        name = str(find_column(dict.fromkeys([*names, *stems.values()]), name))
        found |= {full: values for full, stem in stems.items() if name in (full, stem)}
    return found


def campaign_file(given: str) -> Path | None:
    """The named file, or one in the output folder of ``gblib run``. The book's build has none."""
    if given:
        return Trial.path(given)
    return Path(out, "batch.campaign.json") if (out := os.environ.get("GBLIB_OUT")) else None


def kept_campaign(file: Path | None, history: pd.DataFrame, named: bool) -> Campaign | None:
    """The campaign in ``file`` if it began from ``history``. Nobody's results are replaced."""
    if file is None or not file.exists():
        return None
    kept = Campaign.load(file)
    if list(kept.history) == list(history) and np.array_equal(kept.history, history):
        return kept
    if named or len(kept.log):
        raise ValueError(
            f"{file.name} holds a campaign that began from other batches. To go on with it, give "
            "it with -p campaign and no file; to start anew, give -p campaign another name."
        )
    return None
