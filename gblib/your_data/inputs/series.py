"""A table as runs in time, and its split into earlier and later parts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gblib.tables import even_runs, find_column
from gblib.tables._layout import TIME_NAME
from gblib.tables._reading import counted
from gblib.tables._zones import repeated_hour
from gblib.your_data.inputs.inspection import as_command
from gblib.your_data.inputs.trial import Trial

MOST_ROWS = 200_000
LEAST_READINGS = 40


@dataclass(frozen=True)
class Series:
    """Unbroken runs, indexed by time. ``batches`` names each one's batch, if there are batches."""

    runs: list[pd.DataFrame]
    batches: list[str]
    targets: list[str]
    step: float

    @property
    def table(self) -> pd.DataFrame:
        return self.join(self.runs)

    @property
    def is_even(self) -> bool:
        """Whether all rows are one step apart."""
        steps = pd.concat([run.index.to_series().diff().iloc[1:] for run in self.runs])
        seconds = steps.dt.total_seconds() if steps.dtype.kind == "m" else steps
        return bool((np.abs(seconds.to_numpy(float) / self.step - 1) < 0.25).mean() > 0.99)

    def join(self, parts: Sequence[pd.DataFrame | pd.Series]) -> pd.DataFrame:
        """Stack one frame per run."""
        if not self.batches:
            return pd.concat(parts)
        return pd.concat(parts, keys=self.batches, names=["batch"])

    @classmethod
    def by(cls, rows: pd.DataFrame, label: str, target: str) -> Series:
        """Whole cases, such as surveys, one to a run."""
        groups = dict(iter(rows.rename_axis("row").groupby(label, sort=False)))
        runs = [own.drop(columns=label) for own in groups.values()]
        return cls(runs, list(map(str, groups)), [target], 1.0)

    def each(self, function: Callable[[pd.DataFrame], pd.DataFrame | pd.Series]) -> pd.DataFrame:
        return self.join([function(run) for run in self.runs])

    def split(self, share: float, least: int = 1) -> tuple[Series, Series]:
        """Set apart the last ``share`` of the readings. Batches stay whole.

        A run that the cut leaves with under ``least`` rows is dropped.
        """
        if not 0.05 <= share <= 0.8:
            raise ValueError(f"The share to hold out is {share}. Give one from 0.05 to 0.8.")
        seen = [run[self.targets].notna().any(axis=1).to_numpy() for run in self.runs]
        counts = np.cumsum(np.concatenate(seen))
        row = int(np.searchsorted(counts, (1 - share) * counts[-1])) + 1
        starts = np.cumsum([0, *map(len, self.runs)])
        at = min(int(np.searchsorted(starts, row, "right")) - 1, len(self.runs) - 1)
        if self.batches:
            edges = [k for k in range(1, len(self.runs)) if self.batches[k] != self.batches[k - 1]]
            if not edges:
                raise ValueError("There are too few batches to hold some out. Give at least three.")
            at = min(edges, key=lambda k: abs(starts[k] - row))
            early = replace(self, runs=self.runs[:at], batches=self.batches[:at])
            return early, replace(self, runs=self.runs[at:], batches=self.batches[at:])
        cut, run = row - starts[at], self.runs[at]
        sides = [*self.runs[:at], run.iloc[:cut]], [run.iloc[cut:], *self.runs[at + 1 :]]
        first, last = ([run for run in side if len(run) >= least] for side in sides)
        if not first or not last:
            raise ValueError(f"Too few rows: each part of the split needs {least}. Give more.")
        return replace(self, runs=first), replace(self, runs=last)

    def complete(self, inputs: Sequence[str], least: int, trial: Trial) -> Series:
        """For a free run: hold inputs over short gaps, and start each run at a full reading."""
        runs, batches, filled = [], [], 0
        for number, run in enumerate(self.runs):
            held = run.copy()
            held[inputs] = run[inputs].ffill(limit=3)
            filled += int(held.count().sum() - run.count().sum())
            usable = held[inputs].notna().all(axis=1)
            for _, piece in held[usable].groupby((~usable).cumsum()[usable].to_numpy()):
                piece = piece[piece[self.targets].notna().all(axis=1).cummax()]
                if len(piece) >= least:
                    runs.append(piece)
                    batches += self.batches[number : number + 1]
        if filled:
            trial.notes.append(f"Filled {counted(filled, 'input value')} with the one before.")
        if lost := sum(map(len, self.runs)) - sum(map(len, runs)):
            trial.notes.append(
                f"Left out {counted(lost, 'row')} that lack inputs, come before a first reading, "
                f"or lie in a stretch of under {least} rows."
            )
        return replace(self, runs=runs, batches=batches).checked(trial)

    def checked(self, trial: Trial) -> Series:
        if (rows := sum(map(len, self.runs))) > MOST_ROWS:
            raise ValueError(
                f"There are {rows:,} rows, and this notebook takes {MOST_ROWS:,}. Average them "
                f"with -p step {self.step * -(-rows // MOST_ROWS):.4g} or more."
            )
        for name in self.targets if trial.fitting else ():
            if (count := sum(run[name].count() for run in self.runs)) < LEAST_READINGS:
                raise ValueError(
                    f"Too few rows: {name!r} has {counted(count, 'usable reading')}, and fitting "
                    f"and testing need at least {LEAST_READINGS}."
                )
        return self


def find_time(trial: Trial) -> list[str]:
    """Return the columns that give the time: none, one, or a date and a clock time."""
    frame, given = trial.frame, trial.parameters.get("time")
    dates, clocks = ([str(n) for n in frame if frame[n].dtype.kind == kind] for kind in "Mm")
    if given:
        found = [str(find_column(frame, given))]
        if frame[found[0]].dtype.kind == "O":
            raise ValueError(f"{found[0]!r} holds text, not times. See why with gblib inspect.")
    else:
        named = [str(n) for n in frame if TIME_NAME.match(str(n)) and frame[n].dtype.kind in "iuf"]
        found = [*dates, *clocks, *(n for n in named if (frame[n].diff() > 0).mean() > 0.8)][:1]
    if found and dates and clocks and found[0] in (dates[0], clocks[0]):
        days = frame[dates[0]].dropna()
        found = [dates[0], clocks[0]] if days.equals(days.dt.normalize()) else found
    if found:
        times = frame[found[0]] + frame[found[1]] if found[1:] else frame[found[0]]
        if told := repeated_hour(times.rename(found[0])):
            raise ValueError(as_command(told))
    return found


def make_series(trial: Trial, targets: list[str], inputs: list[str], even: bool) -> Series:
    """Order the rows in time, batch by batch. With ``even``, put them on one step."""
    frame, clock = trial.frame[[*targets, *inputs]].astype(float), find_time(trial)
    name = clock[0] if clock else "row"
    if clock:
        times = trial.frame[name] + trial.frame[clock[1]] if clock[1:] else trial.frame[name]
        if times.dtype.kind == "m" and times.max() <= pd.Timedelta(days=1):
            day = pd.Timedelta(days=1)  # A clock starts again at midnight.
            times = times + day * (times.ffill().diff() < -day / 2).cumsum()
    else:
        times = pd.Series(np.arange(len(frame)))
        trial.notes.append(
            "No column of times was found, so the rows are taken as evenly spaced, in the order "
            "of the file. If there is one, name it with -p time."
        )
    if name in frame:
        raise ValueError(f"{name!r} is the time, and has another role too. Choose one.")
    frame.insert(0, name, times)
    groups = [("", frame)]
    if batch := trial.parameters.get("batch"):
        labels = trial.frame[find_column(trial.frame, batch)]
        if absent := int(labels.isna().sum()):
            trial.notes.append(f"Left out {counted(absent, 'row')} with no batch.")
        groups = [(str(k), rows) for k, rows in frame.groupby(labels, sort=False) if len(rows) > 1]
        if times.dtype.kind == "M":
            groups.sort(key=lambda group: group[1][name].min())
    elif times.duplicated().mean() > 0.3 and not times.dropna().is_monotonic_increasing:
        raise ValueError(
            f"The times in {name!r} start again and again. Name the column that tells the runs "
            "apart with -p batch."
        )
    elif clock and (label := _label_of_repeats(trial.frame, times)):
        raise ValueError(
            f"Rows of the same time differ in {label!r}, and must not be averaged. "
            + as_command(f'If it names signals, give tag_column="{label}"; if runs, -p batch.')
        )
    runs, batches, steps, notes = [], [], [], []
    step = trial.parameters.get("step") or None
    for label, rows in groups if len(frame) > 1 else []:
        try:
            found = even_runs(rows, name, step=step) if even or step else _ordered(rows, name)
        except ValueError as error:
            raise ValueError(as_command(str(error))) from None
        runs += found[0]
        batches += [label] * len(found[0]) * bool(batch)
        steps.append(found[1])
        notes += [f"Batch {label}: {note}" if batch else note for note in found[2]]
    trial.notes += notes[:8] + [f"Similar changes were made {len(notes) - 8} more times."] * (
        len(notes) > 8
    )
    series = Series(runs, batches, targets, float(np.median(steps or 1))).checked(trial)
    if even and steps and max(steps) > 1.1 * min(steps):
        raise ValueError(
            f"The batches differ in their step. Give one, as in -p step {max(steps):g}."
        )
    return series


def _label_of_repeats(frame: pd.DataFrame, times: pd.Series) -> str:
    """The column of text, if any, that tells apart the many rows that share a time."""
    if (repeats := times.dropna().duplicated().sum()) > 0.1 * len(times):
        for name, column in frame.items():
            if column.dtype.kind == "O" and column.nunique() <= len(column) / 2:
                pairs = pd.DataFrame({"time": times, "label": column}).dropna(subset="time")
                if pairs.duplicated().sum() < repeats / 2:
                    return str(name)
    return ""


def _ordered(rows: pd.DataFrame, time: str) -> tuple[list[pd.DataFrame], float, list[str]]:
    """As `even_runs`, for a method that takes uneven times."""
    means, notes = rows.groupby(time).mean(), []
    if not rows[time].dropna().is_monotonic_increasing:
        notes.append("Sorted the rows by time.")
    if fewer := len(rows) - len(means):
        notes.append(f"{counted(fewer, 'row')} had no time, or shared one and were averaged.")
    steps = means.index.to_series().diff().iloc[1:]
    steps = (steps.dt.total_seconds() if steps.dtype.kind == "m" else steps).to_numpy(float)
    step = float(np.median(steps)) if len(steps) else 1.0
    if len(cuts := np.flatnonzero(steps > 10 * step) + 1):
        notes.append(f"Cut the table at {counted(len(cuts), 'gap')} of over ten usual steps.")
    if len(steps) and np.ptp(steps[steps <= 10 * step]) > 0.2 * step:
        notes.append("The times are uneven, and are used as they are.")
    return [means.iloc[part] for part in np.split(np.arange(len(means)), cuts)], step, notes
