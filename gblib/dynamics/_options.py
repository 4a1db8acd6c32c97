"""Checks on what a model is given. Those that tidy a setting return what is kept."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import positive
from gblib._names import suggest
from gblib.dynamics._grid import SHAPES
from gblib.dynamics._net import Net
from gblib.dynamics._parameters import Parameter, as_parameter

# The options that hold numbers to estimate, and what a fit calls those numbers.
LABELS = {"process_noise": "process_noise", "reading_noise": "reading_noise", "delays": "delay"}


def names(argument: str, given: Any) -> tuple[str, ...]:
    listed = (given,) if isinstance(given, str) else tuple(given) if np.iterable(given) else (0,)
    if not all(isinstance(name, str) for name in listed) or len(set(listed)) < len(listed):
        raise ValueError(f"{argument} is {given!r}. Give a list of different names.")
    return listed


def are_states(argument: str, given: Any, states: Sequence[str], remedy: str = "") -> None:
    for name in given:
        if name not in states:
            raise ValueError(
                f"{argument} names {name!r}, which is no state. {suggest(name, states)}{remedy}"
            )


def parameters(given: Any) -> dict[str, Parameter | Net]:
    if not isinstance(given, Mapping):
        raise ValueError("parameters must map each name to a number, a Parameter or a Net.")
    return {
        name: item if isinstance(item, Net) else as_parameter(f"The parameter {name!r}", item)
        for name, item in given.items()
    }


def initial(given: Any, states: Sequence[str]) -> dict[str, Parameter]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        if np.shape(given) != (len(states),):
            raise ValueError(
                f"initial has shape {np.shape(given)}. Give one value for each of the "
                f"{len(states)} states, or a dict by name."
            )
        given = dict(zip(states, given, strict=True))
    are_states("initial", given.keys(), states)
    return {name: as_parameter(f"The initial {name!r}", x) for name, x in given.items()}


def check_limits(limits: Any, states: Sequence[str]) -> None:
    are_states("limits", limits, states)
    for name, ends in limits.items():
        if np.shape(ends) != (2,) or None in ends or not ends[0] < ends[1]:
            raise ValueError(f"The limits of {name!r} are {ends!r}. Give two numbers, low first.")


def _by_name(option: str, given: Any, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ValueError(f"{option} is {given!r}. Give a dict whose keys are among {list(names)}.")
    for name in given:
        if name not in names:
            raise ValueError(f"{option} cannot apply to {name!r}. {suggest(name, names)}")
    return {name: given[name] for name in names if name in given}


def between(given: Any, inputs: Sequence[str]) -> str | dict[str, str]:
    kept = given if isinstance(given, str) else _by_name("between", given, inputs)
    for word in [kept] if isinstance(kept, str) else kept.values():
        if word not in SHAPES:
            raise ValueError(
                f"An input cannot be {word!r} between samples. {suggest(word, SHAPES)}"
            )
    return kept


def shape(between: str | Mapping[str, str], name: str) -> str:
    return between if isinstance(between, str) else between.get(name, "held")


def delays(given: Any, inputs: Sequence[str]) -> dict[str, Parameter]:
    kept = {}
    for name, item in _by_name("delays", given, inputs).items():
        kept[name] = as_parameter(f"The dead time of {name!r}", item)
        # A Parameter may be negative: two clocks may be skewed.
        if not isinstance(item, Parameter):
            positive(f"The dead time of {name!r}", item, or_zero=True)
    return kept


def levels(option: str, given: Any, names: Sequence[str]) -> dict[str, Parameter]:
    kept = {}
    for name, item in _by_name(option, given, names).items():
        level = as_parameter(f"The {option} of {name!r}", item)
        positive(f"The {option} of {name!r}", level.value, or_zero=level.fixed)
        kept[name] = dataclasses.replace(level, lower=max(level.lower, 0))
    return kept


def spreads(given: Any, states: Sequence[str]) -> dict[str, float]:
    return {
        name: positive(f"The initial_spread of {name!r}", value, or_zero=True)
        for name, value in _by_name("initial_spread", given, states).items()
    }


def moment(given: Any) -> float | str | None:
    """Return a time as a number, and a date as text."""
    if given is None:
        return None
    try:
        if isinstance(given, numbers.Real) and math.isfinite(given):
            return float(given)
        if not isinstance(given, numbers.Real) and pd.notna(date := pd.Timestamp(given)):
            return date.isoformat()
    except (TypeError, ValueError):
        pass
    raise ValueError(f"initial_time is {given!r}. Give a finite number or a date.")
