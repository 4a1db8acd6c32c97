"""A long table as surveys, each with one value of every condition."""

from __future__ import annotations

import pandas as pd

from gblib.tables import find_column
from gblib.tables._reading import counted, some
from gblib.your_data.inputs.series import find_time
from gblib.your_data.inputs.trial import Trial


def survey_table(
    trial: Trial, survey: str, points: list[str], conditions: str
) -> tuple[pd.DataFrame, str, list[str]]:
    """Return the usable rows, survey by survey, and the names of the survey and the conditions."""
    frame, survey = trial.frame, str(find_column(trial.frame, survey))
    if len({survey, *points}) < len(points) + 1:
        raise ValueError("survey, x and target must be different columns. Name each once.")
    dates = [name for name in find_time(trial) if frame[name].dtype.kind == "M"]
    if dates:
        frame = frame.sort_values(dates, kind="stable")
    else:
        trial.notes.append("The surveys have no dates, so the file's order is taken as theirs.")
    grouped = frame.groupby(survey, sort=False)
    numeric = [str(name) for name in frame.select_dtypes("number") if name not in (survey, *points)]
    varying = grouped[numeric].nunique().max() > 1
    if conditions:
        names = trial.inputs(conditions, [survey, *points], most=len(numeric))
    else:
        names = [name for name in numeric if not varying[name] and frame[name].nunique() > 1]
    if not names:
        raise ValueError("No column is constant within each survey. Name some with -p conditions.")
    if averaged := [repr(name) for name in names if varying[name]]:
        trial.notes.append(f"These vary within a survey, and were averaged: {some(averaged)}.")
    rows = frame[[survey, *points]].join(grouped[names].transform("mean"))
    needed = rows.columns if trial.fitting else rows.columns.drop(points[-1])
    order = grouped.ngroup().dropna().sort_values(kind="stable").index
    rows = rows.loc[order].dropna(subset=needed)
    if lost := len(frame) - len(rows):
        trial.notes.append(f"Left out {counted(lost, 'row')} with a missing value.")
    return rows, survey, names
