"""Checks on the options by which a model meets measured data. Each returns what is kept."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gblib._errors import positive
from gblib._names import suggest
from gblib.dynamics._grid import SHAPES
from gblib.dynamics._parameters import Parameter, as_parameter

# The options that hold numbers to estimate, and what a fit calls those numbers.
LABELS = {"process_noise": "process_noise", "reading_noise": "reading_noise", "delays": "delay"}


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
        if not isinstance(
            item, Parameter
        ):  # A Parameter may be negative: two clocks may be skewed.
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
