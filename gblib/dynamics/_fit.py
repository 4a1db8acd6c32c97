"""Fitting: on free-run error, by multiple shooting, or by maximum likelihood."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import ConvergenceWarning, SimulationError, positive, whole
from gblib._names import suggest
from gblib.dynamics import _data, _options
from gblib.dynamics._likelihood import Likelihood, with_noise
from gblib.dynamics._model import Initial, Model
from gblib.dynamics._net import Net, Seed
from gblib.dynamics._outcome import Attempt
from gblib.dynamics._parameters import drawn
from gblib.dynamics._problem import Problem
from gblib.dynamics._result import Fit
from gblib.dynamics._schemes import Substitution
from gblib.dynamics._shooting import Pieces, Shooting


def fit(
    model: Model,
    data: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    time: str | None = None,
    initial: Initial | Sequence[Initial] | None = None,
    scheme: str | Substitution | None = None,
    substeps: int | None = None,
    weights: _data.Weights | None = None,
    penalty: float = 0.0,
    starts: int = 1,
    seed: Seed = 0,
    tolerance: float = 1e-8,
    max_evaluations: int = 500,
    process_noise: bool | Sequence[str] | None = None,
    shooting: int | None = None,
    continuity: float = math.inf,
    correlated: bool = False,
) -> Fit:
    """Estimate a model's parameters, nets and initial states from its free-run error.

    The cost is the sum of (weight × error)² over all readings, plus ``penalty`` times the sum of
    the nets' squared weights. It is minimised by a bounded trust-region form of
    Levenberg–Marquardt, with exact forward sensitivities. A trial step on which the simulation
    fails is rejected. A minimum is claimed only if the gradient there leads to no clearly lower
    point.

    If the model has noise, the cost is twice the negative log-likelihood, with the penalty. It
    comes from an extended Kalman filter, and is minimised by a damped form of Fisher's scoring.

    Parameters
    ----------
    model
        It is left as it is. The fitted copy is `Fit.model`.
    data
        One experiment, or a list of them of any lengths, with a column for each input and output.
        Outputs may be NaN where they were not read. Replicate readings are rows with one time.
    time
        The column that holds the time. By default the index does.
    initial
        Initial states as in `Model`, for all experiments, or a list with one entry for each.
    scheme, substeps
        In place of the model's own.
    weights
        For each output, a number or the name of a column. Use 1/σ.
    penalty
        Weight decay on the nets. With ``weights`` of 1/σ, it is 1/(prior variance of a weight).
    starts
        The first start is the model as given. Each further one draws new net weights, pretrained
        if the net was, and parameters within a factor of three. The lowest cost wins.
    seed
        Fixes those draws.
    tolerance
        Stop when a step lowers the cost by less than this share.
    max_evaluations
        The most simulations of the data for each start.
    process_noise
        ``True``, or a list of states: estimate the level of a random disturbance on each, besides
        any that the model has. ``False`` drops the model's noise, and fits the free run.
    shooting
        Cut each experiment into pieces of this many rows, each run from a state of its own. Use it
        for a plant that integrates, oscillates or is unstable, with pieces shorter than a cycle.
        The gaps between pieces are closed by degrees, and the fit ends as one free run if one run
        can span the record.
    continuity
        Stop closing the gaps when each counts like a reading of this weight. At 0 the pieces are
        independent, which keeps a disturbance in one of them from biasing the rest.
    correlated
        Let standard errors, intervals and bands allow for residuals that are correlated in time,
        by an autoregression of each output's residuals. The estimates do not change.

    Raises
    ------
    SimulationError
        If the model cannot be simulated or differentiated at any of its starts.

    Warns
    -----
    ConvergenceWarning
        If the best start stopped short of a minimum.

    Examples
    --------
    >>> from gblib.dynamics import Parameter
    >>> t = np.linspace(0, 4, 41)
    >>> cooling = Model(lambda x, u, p: -p["k"] * x, ["T"], parameters={"k": Parameter(1.0)})
    >>> result = fit(cooling, pd.DataFrame({"T": 80 * np.exp(-0.3 * t)}, index=t))
    >>> round(result.parameters["k"], 4), round(result.initial[0]["T"], 2), result.converged
    (0.3, 80.0, True)

    A level that wanders by 0.2 per √s, read with a noise of 0.5:

    >>> rng = np.random.default_rng(0)
    >>> level = rng.normal(0, 0.2, 2000).cumsum() + rng.normal(0, 0.5, 2000)
    >>> still = Model(lambda x, u, p: 0 * x, ["h"])
    >>> result = fit(still, pd.DataFrame({"h": level}), process_noise=True)
    >>> [round(result.parameters[f"{kind}_noise(h)"], 1) for kind in ("process", "reading")]
    [0.2, 0.5]
    """
    if not isinstance(model, Model):
        raise ValueError(f"model is a {type(model).__name__}. Give a Model, as Model(rates, …).")
    positive("penalty", penalty, or_zero=True)
    whole("max_evaluations", max_evaluations)
    if not 1e-15 <= positive("tolerance", tolerance) < 1:
        raise ValueError(f"tolerance is {tolerance!r}. Give a number from 1e-15 up to 1.")
    settings = {"scheme": scheme, "substeps": substeps}
    model = model.replace(**{name: value for name, value in settings.items() if value is not None})
    experiments = _experiments(model, data, time, weights)
    given = _for_each(initial, len(experiments))
    if given[0] is initial:  # Shared by all experiments, so predictions use it too.
        model = model.replace(initial={**model.initial, **_options.initial(initial, model.states)})
    states = [model._start(e, start) for e, start in zip(experiments, given, strict=True)]
    disturbed = _disturbed(model, process_noise)
    if process_noise is False:
        model = model.replace(process_noise={}, reading_noise={}, initial_spread={})
    noisy = bool(disturbed) or model._noisy
    pieces = _pieces(shooting, continuity, noisy)
    kind = Likelihood if noisy else Shooting if pieces else Problem
    timetables = model._timing.timetables(experiments)

    rng = np.random.default_rng(seed)
    attempts, solved, failures = [], [], []
    for number in range(whole("starts", starts)):
        parameters = {
            name: drawn(item, rng) if number or _blank(item) else item
            for name, item in model.parameters.items()
        }
        candidate = model.replace(parameters=parameters)
        if noisy and not number:  # The first start sets the spreads, so all have one likelihood.
            candidate = with_noise(candidate, experiments, states, disturbed)
            model = candidate.replace(parameters=model.parameters)
        if number and model._extras:
            extras = {name: drawn(item, rng).value for name, item in model._extras.items()}
            candidate = candidate._at(
                np.r_[candidate._theta[: -len(extras)], list(extras.values())]
            )
        problem = kind(candidate, experiments, states, penalty, timetables=timetables)
        if pieces and isinstance(problem, Shooting):
            problem.pieces = pieces
        if not problem.names:
            raise ValueError("There is nothing to estimate. Make a constant a Parameter(value).")
        try:
            problem, solution = problem.solve(tolerance, max_evaluations)
        except SimulationError as error:
            failures.append(error)
            attempts.append(Attempt(np.inf, False, 1, f"it could not start. {error}"))
            continue
        solved.append((solution.cost, number, problem, solution))
        attempts.append(
            Attempt(solution.cost, solution.converged, solution.evaluations, solution.reason)
        )
    if not solved:
        first = failures[0]
        message = f"The fit cannot start from these values. {first} Or change the first guesses."
        raise SimulationError(message, first.time, first.cause)
    _, _, problem, solution = min(solved)
    if not solution.converged:
        message = f"The fit has not converged: {solution.reason}."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Fit(problem, solution, attempts, time, weights or {}, bool(correlated))


def _disturbed(model: Model, given: Any) -> Sequence[str]:
    if given is None or isinstance(given, bool):
        return model.states if given else ()
    if isinstance(given, Mapping) or not np.iterable(given):
        raise ValueError(
            f"process_noise is {given!r}. Give True or a list of states. Levels belong to the "
            "model: model.replace(process_noise={state: Parameter(level)})."
        )
    names = [given] if isinstance(given, str) else list(given)
    _options.are_states("process_noise", names, model.states)
    return names


def _pieces(shooting: int | None, continuity: float, noisy: bool) -> Pieces | None:
    if continuity != math.inf:
        positive("continuity", continuity, or_zero=True)
        if shooting is None:
            raise ValueError("continuity ties the pieces of multiple shooting. Give shooting too.")
    if shooting is None:
        return None
    if noisy:
        raise ValueError(
            "shooting and noise do not combine: the filter already restarts from every reading. "
            "Leave out shooting, or give process_noise=False."
        )
    return Pieces(whole("shooting", shooting, 2), float(continuity))


def _blank(item: Any) -> bool:
    return isinstance(item, Net) and item.weights is None


def _experiments(
    model: Model, data: Any, time: str | None, weights: _data.Weights | None
) -> list[_data.Experiment]:
    frames = list(data) if isinstance(data, list | tuple) else [data]
    if not frames:
        raise ValueError("data is an empty list. Give at least one data frame.")
    experiments = []
    for k, frame in enumerate(frames):
        label = f"data[{k}]" if len(frames) > 1 else "data"
        experiments.append(
            _data.read(frame, model.inputs, model.outputs, time, model.time_unit, weights, label)
        )
    for name in model.outputs:
        if not any(name in frame for frame in frames):
            raise ValueError(
                f"The data have no column for the output {name!r}. "
                f"{suggest(name, frames[0].columns)} If it is not measured, list only the "
                "measured outputs in the model."
            )
    for k, experiment in enumerate(experiments):
        if not experiment.used.any():
            raise ValueError(f"Experiment {k} has no reading with a weight above 0. Leave it out.")
    return experiments


def _for_each(initial: Any, count: int) -> list[Any]:
    listed = isinstance(initial, list | tuple | np.ndarray) and len(initial)
    if not listed or not (isinstance(initial[0], Mapping) or np.ndim(initial[0])):
        return [initial] * count
    if len(initial) != count:
        raise ValueError(
            f"initial has {len(initial)} entries for {count} experiments. Give one each."
        )
    return list(initial)
