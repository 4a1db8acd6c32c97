"""A fit as versioned JSON."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import SimulationError
from gblib._storage import PathLike, load_json, save_json
from gblib.dynamics._data import Experiment
from gblib.dynamics._least_squares import Solution, triangle
from gblib.dynamics._likelihood import Likelihood
from gblib.dynamics._model import Model
from gblib.dynamics._net import Net
from gblib.dynamics._options import LABELS
from gblib.dynamics._outcome import Attempt, Outcome
from gblib.dynamics._parameters import Layout, Parameter
from gblib.dynamics._problem import Problem
from gblib.dynamics._schemes import Substitution
from gblib.dynamics._shooting import Pieces, Shooting

_KIND, _FORMAT = "gblib.dynamics.Fit", 2
# Format 2 adds these entries. A fit that needs none of them is written in format 1.
_ADDED: dict[str, Any] = {
    "between": "held",
    "initial_time": None,
    "initial_spread": {},
    **{option: {} for option in LABELS},
    "pieces": None,
    "correlated": False,
}
_OPTIONS = ("between", "initial_time", "initial_spread")
_NAMES = ("states", "inputs", "outputs")
_SETTINGS = ("substeps", "max_step", "time_unit", "limits")
_ARRAYS = ("time", "inputs", "measured", "weights")


def _fields(item: Any) -> dict[str, Any]:
    return {f.name: getattr(item, f.name) for f in dataclasses.fields(item) if f.name[0] != "_"}


def _items(saved: dict[str, Any]) -> dict[str, Any]:
    return {name: (Net if "hidden" in x else Parameter)(**x) for name, x in saved.items()}


def _clock(index: pd.Index) -> dict[str, Any]:
    """What the saved times lack to give the index back."""
    clock = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.DatetimeIndex):
        zone = {"dates": [t.isoformat() for t in index], "zone": index.tz and str(index.tz)}
        return clock | zone
    if isinstance(index, pd.TimedeltaIndex):
        return clock | {"spans": [str(t) for t in index]}
    return clock


def _index(clock: dict[str, Any], time: np.ndarray) -> pd.Index:
    if "dates" in clock:
        index = pd.to_datetime(clock["dates"], format="ISO8601", utc=bool(clock["zone"]))
        index = index.tz_convert(clock["zone"]) if clock["zone"] else index
    else:
        index = pd.to_timedelta(clock["spans"]) if "spans" in clock else pd.Index(time)
    return index.rename(clock["name"])


def save(outcome: Outcome, path: PathLike) -> None:
    model, problem = outcome.problem.model, outcome.problem
    payload = {
        **{name: getattr(model, name) for name in (*_NAMES, *_SETTINGS)},
        "scheme": model.scheme if isinstance(model.scheme, str) else _fields(model.scheme),
        "parameters": {name: _fields(item) for name, item in model.parameters.items()},
        "initial": {name: _fields(item) for name, item in model.initial.items()},
        "time": outcome.time,
        "weights": outcome.weights,
        "penalty": problem.penalty,
        "cost": outcome.solution.cost,
        "starts": [attempt._asdict() for attempt in outcome.attempts],
        "experiments": [
            {
                "initial": {name: _fields(item) for name, item in start.items()},
                "clock": _clock(experiment.index),
                **{name: getattr(experiment, name) for name in _ARRAYS},
            }
            for experiment, start in zip(problem.experiments, problem.initial, strict=True)
        ],
    }
    added = {
        **{name: getattr(model, name) for name in _OPTIONS},
        **{
            option: {name: _fields(x) for name, x in getattr(model, option).items()}
            for option in LABELS
        },
        "pieces": _fields(problem.pieces) if isinstance(problem, Shooting) else None,
        "correlated": outcome.correlated,
    }
    if added == _ADDED:
        save_json(path, _KIND, 1, payload)
    else:
        save_json(path, _KIND, _FORMAT, payload | added)


def load(path: PathLike, model: Model) -> Outcome:
    saved = load_json(path, _KIND, _FORMAT)
    if saved["format"] == 1:
        saved.update(_ADDED)
    if not isinstance(model, Model):
        raise ValueError(f"model is a {type(model).__name__}. Give the Model that was fitted.")
    try:
        return _restore(saved, model, f"{path} was fitted with")
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"{path} is damaged ({error!r}). Save it again.") from None


def _restore(saved: dict[str, Any], model: Model, origin: str) -> Outcome:
    remedy = "Give the model that was fitted, or fit again."
    parameters = _items(saved["parameters"])
    for name in _NAMES:
        if saved[name] != list(getattr(model, name)):
            raise ValueError(f"{origin} the {name} {saved[name]}. {remedy}")
    if Layout.of(parameters) != Layout.of(model.parameters):
        raise ValueError(f"{origin} the parameters {list(parameters)}, or other nets. {remedy}")
    scheme = saved["scheme"]
    model = model.replace(
        parameters=parameters,
        initial=_items(saved["initial"]),
        scheme=scheme if isinstance(scheme, str) else Substitution(**scheme),
        **{name: saved[name] for name in (*_SETTINGS, *_OPTIONS)},
        **{option: _items(saved[option]) for option in LABELS},
    )
    experiments = []
    for entry in saved["experiments"]:
        time, *rest = (np.array(entry[name], dtype=float) for name in _ARRAYS)
        experiments.append(Experiment(_index(entry["clock"], time), time, *rest))
    initial = [_items(entry["initial"]) for entry in saved["experiments"]]
    kind = Likelihood if model._noisy else Shooting if saved["pieces"] else Problem
    problem = kind(model, experiments, initial, saved["penalty"])
    if isinstance(problem, Shooting):
        nodes = np.reshape(saved["pieces"]["nodes"], (-1, len(model.states)))
        problem.pieces = Pieces(
            **saved["pieces"] | {"nodes": nodes, "units": np.array(saved["pieces"]["units"])}
        )
    try:
        cost, jacobian, residuals = problem.linear(problem.point)
    except SimulationError as error:
        raise ValueError(f"{origin} other equations: these fail. {error} {remedy}") from None
    size = sum(np.nansum((e.measured * e.weights) ** 2) for e in experiments)
    factor, slack = triangle(jacobian, residuals), 1e-6 * problem.count * model._noisy
    if not np.isclose(cost, saved["cost"], rtol=1e-6, atol=1e-18 * size + slack):
        raise ValueError(
            f"{origin} other equations: its cost was {saved['cost']:.8g}, and these give "
            f"{cost:.8g}. {remedy}"
        )
    attempts = [Attempt(**entry) for entry in saved["starts"]]
    best = min(attempts, key=lambda attempt: attempt.cost)
    solution = Solution(
        problem.point, best.cost, factor, best.converged, best.reason, best.evaluations
    )
    return Outcome(
        problem, solution, attempts, saved["time"], saved["weights"], saved["correlated"]
    )
