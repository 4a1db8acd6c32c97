"""A model's rules for time: where a run begins, and into how many steps each interval is cut."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gblib.dynamics._data import Experiment
from gblib.dynamics._grid import Timetable, block_length

_MOST_STEPS = 50_000_000


@dataclass(frozen=True)
class Timing:
    """Settings of `Model`, with each input's shape between samples and the delayed ones' places."""

    substeps: int
    max_step: float | None
    initial_time: float | str | None
    time_unit: str
    shapes: Sequence[str]
    delayed: Sequence[int]

    def counts(self, intervals: np.ndarray) -> np.ndarray:
        """Return the number of steps in each interval."""
        needed = np.ceil(intervals / (self.max_step or math.inf) - 1e-9)
        counts = np.maximum(needed, self.substeps)
        if counts.sum() > _MOST_STEPS:
            raise ValueError(
                f"This run would take {counts.sum():.3g} steps. Check time_unit, and raise "
                "max_step or lower substeps."
            )
        return counts.astype(int)

    def origin(self, experiment: Experiment) -> float:
        """Return the time at which the initial states hold, on the experiment's clock."""
        if self.initial_time is None:
            return float(experiment.time[0])
        origin = experiment.clock(self.initial_time, self.time_unit)
        if not origin <= experiment.time[0]:
            raise ValueError(
                f"initial_time is {self.initial_time!r}, and the data begin at "
                f"{experiment.index[0]}. Give a time of the same kind (number, date or date with "
                "a zone), and no later."
            )
        return origin

    def timetables(self, experiments: Sequence[Experiment], block: int = 0) -> list[Timetable]:
        """Return a timetable for each experiment. One length of block serves them all."""
        block = block or block_length(
            [int(self.counts(np.diff(e.time)).sum()) + 1 for e in experiments]
        )
        return [
            Timetable(
                e.time, e.inputs, self.origin(e), self.shapes, self.delayed, self.counts, block
            )
            for e in experiments
        ]
