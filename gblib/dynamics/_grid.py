"""The time steps of one experiment, and what the inputs do between their samples."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import interpolate

SHAPES = ("held", "linear", "smooth")
_BLOCKS = sorted(base * 2**power for base in (16, 24) for power in range(9))[:-1]
_CALL = 100  # What a call into compiled code costs, in time steps of a small model.
_DEGREE = 11  # A spline of this degree follows a sine of three samples a cycle to 0.05%.


def block_length(lengths: Sequence[int]) -> int:
    """Return the block length that wastes least on padding and on calls."""
    return min(_BLOCKS, key=lambda size: sum(-(-n // size) * (size + _CALL) for n in lengths))


class Grid:
    """Time steps in blocks of equal length. The last step has no length, and ``rows`` are samples.

    With inputs held and undelayed, ``steps`` has shape (length,) and ``inputs`` (length, m).
    Otherwise they have (length, 1 + d) and (length, 1 + d, 3, m): values, then derivatives by each
    of d dead times, with the inputs at the start, middle and end of the step.
    """

    def __init__(
        self, origin: float, steps: np.ndarray, inputs: np.ndarray, rows: np.ndarray, block: int
    ) -> None:
        self.origin, self.block, self.length, self.places = origin, block, len(steps), rows
        self.rows: Any = slice(self.length) if len(rows) == self.length else rows
        self._pieces: dict[tuple[int, ...], list[Grid]] = {}
        extra = -self.length % block
        self.inputs = np.concatenate([inputs, np.repeat(inputs[-1:], extra, axis=0)])
        self.steps = np.concatenate([steps, np.zeros((extra, *steps.shape[1:]))])
        self.steps[self.length - 1] = 0
        self.blocks = [
            (self.inputs[k : k + block], self.steps[k : k + block])
            for k in range(0, len(self.steps), block)
        ]

    def time(self, step: int) -> float:
        return float(self.origin + self.steps.reshape(len(self.steps), -1)[:step, 0].sum())

    def input(self, step: int) -> np.ndarray:
        return self.inputs[step] if self.steps.ndim == 1 else self.inputs[step, 0, 0]

    def pieces(self, cuts: tuple[int, ...]) -> list[Grid]:
        """Cut the grid at these samples. Each piece ends on the sample that begins the next."""
        if cuts in self._pieces:
            return self._pieces[cuts]
        ends = [0, *self.places[list(cuts)], self.length - 1]
        samples = [0, *cuts, len(self.places)]
        block = block_length((np.diff(ends)[:8] + 1).tolist())
        times = self.origin + np.cumsum(np.r_[0, self.steps.reshape(len(self.steps), -1)[:, 0]])
        self._pieces[cuts] = [
            Grid(
                times[a], self.steps[a : b + 1], self.inputs[a : b + 1], self.places[i:j] - a, block
            )
            for a, b, i, j in zip(ends, ends[1:], samples, samples[1:], strict=False)
        ]
        return self._pieces[cuts]


class Timetable:
    """Makes an experiment's `Grid` for any dead times of the inputs ``delayed``.

    ``counts`` says into how many steps each interval is cut. A delayed input that jumps or bends
    between two samples begins an interval there, so the result is smooth in the dead time.
    """

    def __init__(
        self,
        time: np.ndarray,
        inputs: np.ndarray,
        origin: float,
        shapes: Sequence[str],
        delayed: Sequence[int],
        counts: Callable[[np.ndarray], np.ndarray],
        block: int,
    ) -> None:
        self.time, self.inputs, self.origin, self.block = time, inputs, origin, block
        self.shapes, self.delayed, self.counts = shapes, list(delayed), counts
        self._distinct = np.diff(time, prepend=-np.inf) > 0
        self._splines = {
            j: _spline(time[self._distinct], inputs[self._distinct, j])
            for j, shape in enumerate(shapes)
            if shape == "smooth" and time[-1] > time[0]
        }
        self._last: tuple[bytes, Grid] | None = None

    def grid(self, theta: np.ndarray) -> Grid:
        """Return the grid for the dead times with which ``theta`` ends."""
        delays = theta[len(theta) - len(self.delayed) :]
        if self._last is None or self._last[0] != delays.tobytes():
            plain = not self.delayed and set(self.shapes) <= {"held"}
            plain = plain and self.origin == self.time[0]
            self._last = delays.tobytes(), self._plain() if plain else self._shaped(delays)
        return self._last[1]

    def _plain(self) -> Grid:
        counts = np.append(self.counts(np.diff(self.time)), 1)
        steps = np.repeat(np.diff(self.time, append=self.time[-1]) / counts, counts)
        inputs = np.repeat(self.inputs, counts, axis=0)
        return Grid(self.origin, steps, inputs, np.cumsum(counts) - counts, self.block)

    def _shaped(self, delays: np.ndarray) -> Grid:
        time, values, d = self.time[self._distinct], self.inputs[self._distinct], len(delays)
        lag = np.zeros(len(self.shapes))
        lag[self.delayed] = delays
        switches = [self._switches(time, values[:, j], j, lag[j]) for j in self.delayed]
        inside = [at[(at > self.origin) & (at <= time[-1])] for at, _ in switches]
        # A knot belongs to a dead time (0 to d - 1), a sample (d) or an earlier origin (d + 1).
        groups = [*inside, self.time, np.array([self.origin] * int(self.origin < time[0]))]
        knots = np.concatenate(groups)
        order = np.argsort(knots, kind="stable")
        knots, owner = knots[order], np.repeat(np.arange(d + 2), list(map(len, groups)))[order]

        counts = np.append(self.counts(np.diff(knots)), 1)
        first, interval = np.cumsum(counts) - counts, np.repeat(np.arange(len(knots)), counts)
        place = np.column_stack([knots, owner[:, None] == np.arange(d)])
        steps = (np.diff(place, axis=0, append=place[-1:]) / counts[:, None])[interval]
        passed = (np.arange(len(interval)) - first[interval])[:, None] + np.array([0, 0.5, 1])
        stages = place[interval][..., None] + steps[..., None] * passed[:, None]

        inputs = np.empty((*stages.shape, len(self.shapes)))
        for j, shape in enumerate(self.shapes):
            moved, when = stages[:, 1:].copy(), stages[:, 0] - lag[j]
            if j in self.delayed:
                k = self.delayed.index(j)
                moved[:, k] -= 1
                at, sample = switches[k]
                latest = np.r_[-1, sample][np.cumsum(owner == k) + (at <= self.origin).sum()]
            else:
                latest = np.searchsorted(time, knots, "right") - 1
            if j in self._splines:
                within = when.clip(time[0], time[-1])
                inputs[:, 0, :, j] = self._splines[j](within)
                slope = self._splines[j](within, 1) * (within == when) if d else when
            else:
                rises = np.diff(values[:, j]) / np.diff(time) * (shape == "linear")
                slope = np.r_[0, rises, 0][latest[interval] + 1, None]
                row = latest[interval].clip(0)[:, None]
                inputs[:, 0, :, j] = values[row, j] + slope * (when - time[row])
            inputs[:, 1:, :, j] = slope[:, None] * moved
        return Grid(self.origin, steps, inputs, first[owner == d], self.block)

    def _switches(
        self, time: np.ndarray, values: np.ndarray, j: int, delay: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return when a delayed input jumps or bends, and which sample arrives then."""
        arrives = np.diff(values, prepend=values[0]) != 0
        samples = np.flatnonzero(arrives if self.shapes[j] == "held" else np.isfinite(time))
        samples = samples[:0] if j in self._splines else samples
        at = time[samples] + delay
        # A dead time of whole samples must land on them, whatever the rounding.
        slack = 8 * np.spacing(np.abs(time).max())
        near = time[np.searchsorted(time, at - slack).clip(max=len(time) - 1)]
        return np.where(np.abs(near - at) <= slack, near, at), samples


def _spline(time: np.ndarray, values: np.ndarray) -> Any:
    """Return a curve through the samples: nearly band-limited if they are even, else cubic.

    As its degree grows, a spline tends to the sinc interpolant. It would swing at the ends of the
    record, so the record is first continued by its own reflection.
    """
    gaps = np.diff(time)
    if np.ptp(gaps) > 0.05 * gaps.min():
        return interpolate.CubicSpline(time, values, bc_type="natural")
    longer = (np.pad(a, 4 * _DEGREE, "reflect", reflect_type="odd") for a in (time, values))
    spline = interpolate.make_interp_spline(*longer, _DEGREE)
    # Polynomial pieces are faster to evaluate. PPoly.from_spline crashes at so high a degree.
    terms = [spline(time[:-1], k) / math.factorial(k) for k in range(_DEGREE, -1, -1)]
    return interpolate.PPoly(np.array(terms), time)
