"""A fitted model on a record: where it starts, what it predicts, and how sure that is."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import ConvergenceWarning, SimulationError, whole
from gblib.dynamics import _data, _options
from gblib.dynamics._data import Experiment
from gblib.dynamics._likelihood import Likelihood
from gblib.dynamics._model import Model
from gblib.dynamics._outcome import Outcome
from gblib.dynamics._parameters import Parameter
from gblib.dynamics._problem import Problem, Start


def predict(
    outcome: Outcome, data: Any, initial: Any, warmup: int, band: float | None, noise: bool
) -> pd.DataFrame:
    model = outcome.problem.model
    weighed = whole("warmup", warmup, 0) or (band and noise)
    record = _read(outcome, data, bool(weighed))
    if model._noisy:
        return filtered(outcome, record, initial, 0, band, noise, warmup)
    source, joined = _source(outcome, record) if initial is None else (None, record)
    known = [name for name, x in model.initial.items() if x.fixed]
    if joined is not record and not (
        model.initial_time is not None or (warmup and len(known) == len(model.states))
    ):
        if known:
            warnings.warn(
                f"This record carries a training experiment on, yet {', '.join(known)} restarts "
                "from its known initial value. To carry the state on, give the model an "
                "initial_time, or predict the whole record. If it does restart, pass initial=.",
                stacklevel=3,
            )
        source, joined = None, record
    late = joined is not record or (
        model.initial_time is not None
        and len(known) == len(model.states)
        and model._timing.origin(record) < record.time[0]
    )
    if warmup and late:
        model, initial = (
            model.replace(initial_time=None),
            _carried(outcome, record, joined, source, initial),
        )
    if warmup:
        source, joined, start = None, record, _warm(model, record.head(warmup), initial)
    elif source is None:
        start = _fixed(model._start(record, initial))
    else:
        start = outcome.problem.initial[source]
    problem = Problem(model, [joined], [start])
    run = problem.run(0, problem.point)
    frame = model._frame(joined, run)
    rows = slice(len(frame) - len(record.time), None)
    frame = frame.iloc[rows].set_axis(record.index)
    if band is None:
        return frame
    quantile, variance = outcome.quantile("band", band), np.zeros_like(record.measured)
    if problem.names:
        slopes = problem.slopes(0, problem.point, run)
        variance = _variance(outcome, problem, slopes, source, warmup)[rows]
    if noise:
        with np.errstate(divide="ignore"):
            variance = variance + (outcome.spread / record.weights) ** 2
    return _banded(frame, dict(zip(model.outputs, variance.T, strict=True)), quantile)


def forecast(
    outcome: Outcome, data: Any, initial: Any, steps: int, band: float | None, noise: bool
) -> pd.DataFrame:
    if not outcome.problem.model._noisy:
        raise ValueError(
            "A filter needs noise levels. Fit with process_noise=True, or use predict."
        )
    return filtered(outcome, _read(outcome, data, True), initial, steps, band, noise)


def filtered(
    outcome: Outcome,
    record: Experiment,
    initial: Any,
    steps: int,
    band: float | None,
    noise: bool,
    warmup: int | None = None,
) -> pd.DataFrame:
    """Return each row as seen ``steps`` rows before, using no reading past ``warmup`` rows."""
    model, length = outcome.problem.model, len(record.time)
    source, joined = _source(outcome, record) if initial is None else (None, record)
    if source is None:
        given = _options.initial(initial, model.states)
        start = model._start(record, initial)
        # A state that was estimated for each experiment could be anywhere that it was seen to go.
        seen = np.concatenate(
            [_states(outcome.problem, k) for k in range(len(outcome.problem.experiments))]
        )
        spread = dict(model.initial_spread)
        for name, size in zip(model.states, seen.std(axis=0), strict=True):
            if not start[name].fixed and (warmup != 0 or name not in model.outputs):
                spread[name] = max(spread.get(name, 0.0), size)
            elif name in given and not (name in model.initial and model.initial[name].fixed):
                spread.pop(name, None)
        model, start = model.replace(initial_spread=spread), _fixed(start)
    else:
        start = outcome.problem.initial[source]
    if warmup is not None:
        hidden = np.arange(len(joined.time)) >= len(joined.time) - length + warmup
        joined = dataclasses.replace(
            joined, measured=np.where(hidden[:, None], np.nan, joined.measured)
        )
    if steps >= len(joined.time):
        raise ValueError(
            f"steps is {steps}, and there are only {len(joined.time)} rows. Give more."
        )
    problem, doubted = Likelihood(model, [joined], [start]), warmup is not None and band is not None
    track, grid = problem.track(0, problem.point, doubted), problem.timetables[0].grid(model._theta)
    parts = model._filter.ahead(grid, track, model._theta, steps)
    if not (sound := np.isfinite(np.hstack(parts)).all(axis=1)).all():
        time = joined.time[steps + sound.argmin()]
        message = f"The forecast for t = {time:.6g} is not finite. Look fewer steps ahead."
        raise SimulationError(message, time, "not finite")
    x, x_variance, y, variance = (
        np.pad(part, ((steps, 0), (0, 0)), constant_values=np.nan)[-length:] for part in parts
    )
    columns = dict(zip(model.states, x.T, strict=True)) | dict(zip(model.outputs, y.T, strict=True))
    frame = pd.DataFrame(columns, index=record.index)
    if band is None:
        return frame
    if doubted and problem.names:
        variance = (
            variance + _variance(outcome, problem, track.slopes[:, :, 0], source, 0)[-length:]
        )
    if noise:
        levels = np.array([item.value for item in model.reading_noise.values()])
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = variance + (levels / record.weights) ** 2
    variances = {} if doubted else dict(zip(model.states, x_variance.T, strict=True))
    variances |= zip(model.outputs, variance.T, strict=True)
    return _banded(frame, variances, outcome.quantile("band", band))


def _read(outcome: Outcome, data: Any, weighed: bool) -> Experiment:
    model, weights = outcome.problem.model, outcome.weights if weighed else None
    return _data.read(data, model.inputs, model.outputs, outcome.time, model.time_unit, weights)


def _fixed(start: Start) -> Start:
    return {name: Parameter(x.value, fixed=True) for name, x in start.items()}


def _states(problem: Problem, k: int) -> np.ndarray:
    assert isinstance(problem, Likelihood)
    return problem.track(k, problem.point).states


def _banded(frame: pd.DataFrame, variances: dict[str, np.ndarray], quantile: float) -> pd.DataFrame:
    for name, variance in variances.items():
        half = quantile * np.sqrt(variance.clip(0))
        frame[f"{name}_low"], frame[f"{name}_high"] = frame[name] - half, frame[name] + half
    return frame


def _source(outcome: Outcome, record: Experiment) -> tuple[int | None, Experiment]:
    """Return the training experiment that a record repeats or carries on, and the whole of it."""
    experiments, unit = outcome.problem.experiments, outcome.problem.model.time_unit
    for k, experiment in enumerate(experiments):
        if experiment.begins(record):
            return k, record
    found = [(k, both) for k, e in enumerate(experiments) if (both := e.before(record, unit))]
    if len(experiments) > 1:  # What follows one of several batches may well be the next batch.
        inside = [
            (k, both)
            for k, both in found
            if len(both.time) - len(record.time) < len(experiments[k].time)
        ]
        found = (
            inside
            if any(e.index[0] != experiments[0].index[0] for e in experiments)
            else inside or found
        )
    if len(found) > 1 and record.inputs.size:
        warnings.warn(
            "This record may carry on any of several training experiments, so it is taken as a new "
            "one. To carry one on, give its rows and these together.",
            stacklevel=4,
        )
    return found[0] if len(found) == 1 else (None, record)


def _carried(
    outcome: Outcome, record: Experiment, joined: Experiment, source: int | None, initial: Any
) -> Start:
    """Return the state at a record's first row. It is a guess, unless known and unmeasured."""
    model = outcome.problem.model
    start = model._start(record, initial) if source is None else outcome.problem.initial[source]
    head = joined.head(len(joined.time) - len(record.time) + 1)
    grid = model._timing.timetables([head])[0].grid(model._theta)
    run = model._run(grid, np.array([x.value for x in start.values()]), model._theta)
    shown = [name for name in model.states if name in model.outputs] or model.states
    return {
        name: Parameter(
            float(np.clip(value, x.lower, x.upper)),
            x.lower,
            x.upper,
            fixed=x.fixed and name not in shown,
        )
        for (name, x), value in zip(start.items(), run.states[-1], strict=True)
    }


def _warm(model: Model, head: Experiment, initial: Any) -> Start:
    """Estimate the initial state from the first rows of a record."""
    problem = Problem(model, [head], [model._start(head, initial)], hold=True)
    if not problem.names:
        raise ValueError("warmup has no state to estimate. Give initial states as Parameters.")
    if problem.count < len(problem.names):
        raise ValueError(
            f"The warm-up rows hold {problem.count} readings for {len(problem.names)} unknown "
            "states. Lengthen it, and check that the data have the output columns."
        )
    problem, solution = problem.solve(1e-8, 200)
    if not solution.converged:
        message = f"The warm-up has not converged: {solution.reason}."
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
    return problem.initial[0]


def _variance(
    outcome: Outcome, problem: Problem, slopes: np.ndarray, source: int | None, warmup: int
) -> np.ndarray:
    """The variance of the predicted mean, shape (samples, outputs), by the delta method."""
    known, size = outcome.uncertainty, len(problem.free)
    places, extra = list(range(size)), 0.0
    if source is not None:
        places += outcome.problem.places[source].values()
    elif warmup:
        # The warmed-up state moves with the parameters, and with the noise in its readings.
        head = problem.experiments[0].head(warmup)
        early = (slopes[:warmup] * head.weights[..., None])[head.used]
        response = slopes[..., size:] @ np.linalg.pinv(early[:, size:])
        slopes = slopes[..., :size] - response @ early[:, :size]
        extra = known.variance * (response**2).sum(axis=-1)
    variance = ((slopes @ known.root[places]) ** 2).sum(axis=-1) + extra
    leak = np.abs(slopes @ known.null[places]).sum(axis=-1)
    size_of_terms = (np.abs(slopes) @ np.abs(known.null[places])).sum(axis=-1).max(axis=0)
    return np.where(leak > 1e-5 * size_of_terms + 1e-9, np.inf, variance)
