"""A model: equations, names, parameters and the scheme that steps it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gblib._errors import SimulationError, positive, whole
from gblib._jax import float64
from gblib._names import suggest
from gblib.dynamics import _data, _options, _schemes
from gblib.dynamics._engine import Columns, Engine, Run
from gblib.dynamics._failures import KINK, Guard
from gblib.dynamics._functions import Functions
from gblib.dynamics._grid import Grid
from gblib.dynamics._kalman import Filter
from gblib.dynamics._net import Net
from gblib.dynamics._parameters import Layout, Parameter, pack, with_values
from gblib.dynamics._schemes import Substitution
from gblib.dynamics._timing import Timing

Initial = Mapping[str, float | Parameter] | Sequence[float | Parameter] | np.ndarray


class Linearisation(NamedTuple):
    """One step and its Jacobians: ``A``, ``B`` of the next state, ``C``, ``D`` of the output."""

    state: np.ndarray
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A state-space model dx/dt = f(x, u, p), y = g(x, u, p), and how it meets sampled data.

    Parameters
    ----------
    rates
        ``rates(x, u, p)`` returns dx/dt, one value per state, in plain ``jax.numpy``. ``x`` and
        ``u`` are arrays in the order of ``states`` and ``inputs``; ``p`` maps names to parameters.
    states, inputs, outputs
        Names. Inputs and outputs are columns of the data. The outputs default to all the states.
    parameters
        Each name's `Parameter` or `Net`. A plain number is a constant.
    output
        ``output(x, u, p)`` returns one value per output. Without it, outputs must be states.
    initial
        Initial states, by name or in order. A number is known; a `Parameter` is estimated for
        each experiment. A state left out must be an output: it starts at its first reading, and
        `fit` estimates it from there.
    scheme
        ``"rk4"``, ``"euler"``, ``"implicit_euler"``, ``"tustin"`` or a `Substitution`.
    substeps, max_step
        Each interval between samples is cut into ``substeps`` equal steps, or into more if a step
        would exceed ``max_step``.
    time_unit
        ``"s"``, ``"min"``, ``"h"`` or ``"d"``: what the rates are per, when the data carry dates.
    limits
        A state's (low, high), such as ``{"c": (0, np.inf)}``. A run that leaves them has failed.
        This catches an instability that stays finite.
    form
        For `Substitution`: ``form(new, old, u, p, dt)`` returns K and Ψ such that an implicit step
        solves ``K @ new + Ψ = 0``.
    bandwidth
        If K has only this many diagonals on each side, ``form`` returns those: shape
        (2 * bandwidth + 1, n), where entry [j, i] is ``K[i, i + j - bandwidth]``. They are solved
        without pivoting, which suits the diagonally dominant matrices of diffusion.
    between
        What the inputs do between samples: one word for all, or a dict by input. ``"held"`` suits
        a signal that a computer sets, ``"linear"`` one that drifts, such as the weather, and
        ``"smooth"`` a band-limited one with few samples to a cycle (it needs ``substeps``, and at
        uneven times it is a cubic spline). Outside the record an input keeps its nearest value.
    delays
        An input's dead time, in the unit of time: a number, or a `Parameter` to estimate it. It
        need not be a whole number of samples. It is reported as ``delay(NAME)``.
    initial_time
        The time, or date, at which the initial states hold. By default it is that of the first
        row. A record that begins later is run from this time, and `Fit.predict` carries the state
        on into a held-out stretch.
    process_noise
        A state's σ in dx = f dt + σ dW, in its unit per √time: a number or a `Parameter`. With
        this or ``reading_noise``, `fit` maximises the likelihood through a Kalman filter. It is
        reported as ``process_noise(NAME)``.
    reading_noise
        An output's standard deviation, for a reading of weight 1. `fit` estimates any left out.
    initial_spread
        An initial state's standard deviation, for the filter. It is 0 unless `fit` estimates the
        state and an output shows it; then it is the usual change from one reading to the next.

    Examples
    --------
    >>> tank = Model(
    ...     lambda x, u, p: (u - x) / p["tau"],
    ...     states=["level"],
    ...     inputs=["feed"],
    ...     parameters={"tau": Parameter(2.0, lower=0, unit="s")},
    ...     substeps=10,
    ... )
    >>> tank.simulate(pd.DataFrame({"feed": 1.0}, index=[0, 2, 4]), initial=[0]).round(3)
       level
    0  0.000
    2  0.632
    4  0.865

    A feed that rises steadily, and takes 1.5 s to arrive:

    >>> piped = tank.replace(between="linear", delays={"feed": 1.5})
    >>> piped.simulate(pd.DataFrame({"feed": [0, 2, 4]}, index=[0, 2, 4]), initial=[0]).round(3)
       level
    0  0.000
    2  0.058
    4  1.073
    """

    rates: Callable[..., Any]
    states: Sequence[str]
    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    output: Callable[..., Any] | None = None
    initial: Any = None
    scheme: str | Substitution = "rk4"
    substeps: int = 1
    max_step: float | None = None
    time_unit: str = "s"
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    form: Callable[..., Any] | None = None
    bandwidth: int | None = None
    between: str | Mapping[str, str] = "held"
    delays: Mapping[str, Any] = field(default_factory=dict)
    initial_time: Any = None
    process_noise: Mapping[str, Any] = field(default_factory=dict)
    reading_noise: Mapping[str, Any] = field(default_factory=dict)
    initial_spread: Mapping[str, float] = field(default_factory=dict)
    _engines: dict[Any, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        settle = self.__dict__.__setitem__
        for name in ("rates", "output", "form"):
            function = getattr(self, name)
            if not callable(function) and (function is not None or name == "rates"):
                raise ValueError(f"{name} is {function!r}. Give a function.")
        for name in ("states", "inputs", "outputs"):
            settle(name, _options.names(name, getattr(self, name)))
        if not self.states or (self.output and not self.outputs):
            raise ValueError(f"Name the model's {'outputs' if self.states else 'states'}.")
        settle("outputs", self.outputs or self.states)
        if shared := set(self.inputs) & {*self.states, *self.outputs}:
            raise ValueError(f"{min(shared)!r} names an input and a state or output. Rename one.")
        if self.output is None:
            _options.are_states(
                "outputs", self.outputs, self.states, " Or give an output function."
            )
        settle("parameters", MappingProxyType(_options.parameters(self.parameters)))
        settle("initial", MappingProxyType(_options.initial(self.initial, self.states)))
        _options.check_limits(self.limits, self.states)
        _schemes.check(self.scheme, self.form is not None)
        whole("substeps", self.substeps)
        if self.max_step is not None:
            positive("max_step", self.max_step)
        if self.bandwidth is not None:
            whole("bandwidth", self.bandwidth, 0)
        if self.time_unit not in _data.SECONDS:
            raise ValueError(f"time_unit is {self.time_unit!r}. {suggest('', _data.SECONDS)}")
        settle("between", _options.between(self.between, self.inputs))
        settle("delays", _options.delays(self.delays, self.inputs))
        settle("initial_time", _options.moment(self.initial_time))
        settle("process_noise", _options.levels("process_noise", self.process_noise, self.states))
        settle("reading_noise", _options.levels("reading_noise", self.reading_noise, self.outputs))
        settle("initial_spread", _options.spreads(self.initial_spread, self.states))
        for name in self._extras.keys() & self.parameters.keys():
            raise ValueError(f"The name {name!r} is taken by an option. Rename the parameter.")
        self._engine  # noqa: B018  (it checks the functions)

    def __repr__(self) -> str:
        parts = ("states", "inputs", "outputs", "parameters")
        named = ", ".join(f"{name}={list(getattr(self, name))}" for name in parts)
        return f"Model({named}, scheme={self.scheme!r})"

    def __reduce__(self) -> Any:
        """Travel to another process without the compiled code."""
        settings = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        settings |= {"parameters": dict(self.parameters), "initial": dict(self.initial)}
        return _rebuild, (settings | {"_engines": {}},)

    def replace(self, **changes: Any) -> Model:
        """Return a copy with other settings. It shares this model's compiled code.

        ``parameters`` need name only those that change.
        """
        known = [f.name for f in dataclasses.fields(self) if not f.name.startswith("_")]
        for name in changes.keys() - known:
            raise ValueError(f"A model has no setting {name!r}. {suggest(name, known)}")
        if "parameters" in changes:
            if not changes.keys() & {"rates", "output", "form"}:
                for name in changes["parameters"].keys() - self.parameters.keys():
                    raise ValueError(
                        f"The model has no parameter {name!r}. {suggest(name, self.parameters)}"
                    )
            changes["parameters"] = {**self.parameters, **changes["parameters"]}
        return dataclasses.replace(self, **changes)

    def simulate(
        self, data: pd.DataFrame, initial: Initial | None = None, *, time: str | None = None
    ) -> pd.DataFrame:
        """Run the model freely on a record of inputs.

        Parameters
        ----------
        data
            One row per requested time, with a column per input. Times may be uneven.
        initial
            Initial states, over those of the model.
        time
            The column that holds the time. By default the index does.

        Returns
        -------
        pandas.DataFrame
            One row per row of ``data``, indexed by time: the states, then any other outputs.

        Raises
        ------
        SimulationError
            If the run diverges, leaves its limits or meets an implicit step with no root. Steps
            are fixed, so a very long explicit step can pass over a blow-up: see ``max_step``.
        """
        experiment = _data.read(data, self.inputs, self.outputs, time, self.time_unit)
        start = np.array([p.value for p in self._start(experiment, initial).values()])
        grid = self._timing.timetables([experiment])[0].grid(self._theta)
        return self._frame(experiment, self._run(grid, start, self._theta))

    def step(self, state: ArrayLike, inputs: ArrayLike, dt: float) -> np.ndarray:
        """Return the state, shape (n,), after holding ``inputs``, shape (m,), for ``dt``."""
        x, u, count = *self._point(state, inputs), self._count(dt)
        with float64():
            new = np.array(self._engine.leap(x, u, self._theta, float(dt), count))
        return self._guard.step(new, x, u, self._theta, dt)

    def observe(self, state: ArrayLike, inputs: ArrayLike | None = None) -> np.ndarray:
        """Return the outputs at a state. ``inputs`` may be left out if no output needs them."""
        x, u = self._point(state, np.zeros(len(self.inputs)) if inputs is None else inputs)
        if self.output is None:
            return x[list(self._engine.functions.measured)]
        with float64():
            y = np.array(self._engine.output(x, u * np.nan if inputs is None else u, self._theta))
        if not np.isfinite(y).all():
            remedy = "Give the inputs too" if inputs is None and len(u) else "Check its domain"
            raise SimulationError(f"output is not finite at {x}. {remedy}.", cause="not finite")
        return y

    def linearise(self, state: ArrayLike, inputs: ArrayLike, dt: float) -> Linearisation:
        """Return ``(state, A, B, C, D)``: what `step` gives, and exact Jacobians.

        ``A`` (n, n) and ``B`` (n, m) are those of `step`, and ``C`` and ``D`` those of `observe`,
        by the given state and inputs.
        """
        x, u, count = *self._point(state, inputs), self._count(dt)
        with float64():
            parts = self._engine.linearise(x, u, self._theta, float(dt), count)
        result = Linearisation(*map(np.array, parts))
        self._guard.step(result.state, x, u, self._theta, dt)
        if not all(np.isfinite(part).all() for part in result):
            raise SimulationError(f"The derivatives are not finite at {x}. {KINK}", 0, "not finite")
        return result

    @cached_property
    def _engine(self) -> Engine:
        measured = () if self.output else tuple(self.states.index(y) for y in self.outputs)
        sizes = len(self.states), len(self.inputs), len(self.outputs)
        layout = Layout.of(self.parameters)
        functions = Functions(
            self.rates, self.output, self.form, self.bandwidth, layout, sizes, measured
        )
        if (functions, self.scheme) not in self._engines:
            checked = [known for known, _ in self._engines if known == functions]
            if not checked:
                functions.check(len(pack(self.parameters)))
            functions = checked[0] if checked else functions
            self._engines[functions, self.scheme] = Engine(functions, self.scheme)
        return self._engines[functions, self.scheme]

    @cached_property
    def _theta(self) -> np.ndarray:
        for name, item in self.parameters.items():
            if isinstance(item, Net) and item.weights is None:
                raise ValueError(f"The net {name!r} has no weights yet. Fit or pretrain it first.")
        return pack(self._unknowns)

    @cached_property
    def _extras(self) -> dict[str, Parameter]:
        """The options' numbers, by the names under which they are reported. Dead times are last."""
        return {
            f"{label}({name})": item
            for option, label in _options.LABELS.items()
            for name, item in getattr(self, option).items()
        }

    @property
    def _unknowns(self) -> dict[str, Any]:
        return {**self.parameters, **self._extras}

    @property
    def _noisy(self) -> bool:
        return bool(self.process_noise or self.reading_noise)

    @cached_property
    def _timing(self) -> Timing:
        shapes = [_options.shape(self.between, name) for name in self.inputs]
        delayed = [self.inputs.index(name) for name in self.delays]
        return Timing(
            self.substeps, self.max_step, self.initial_time, self.time_unit, shapes, delayed
        )

    @cached_property
    def _guard(self) -> Guard:
        return Guard(self._engine, self.states, self.limits)

    @cached_property
    def _filter(self) -> Filter:
        place = {name: first for name, first, _, _ in Layout.of(self._unknowns).entries}
        process = tuple(place.get(f"process_noise({name})") for name in self.states)
        reading = tuple(place[f"reading_noise({name})"] for name in self.outputs)
        key = self._engine, (process, reading)
        if key not in self._engines:
            self._engines[key] = Filter(self._engine, process, reading)
        return self._engines[key]

    def _at(self, theta: np.ndarray, fix: str = "") -> Model:
        """Return the model with the values in ``theta``, and with the unknown ``fix`` fixed."""
        items = with_values(self._unknowns, theta)
        if fix in items:
            items[fix] = dataclasses.replace(items[fix], fixed=True)
        options = {
            option: {name: items.pop(f"{label}({name})") for name in getattr(self, option)}
            for option, label in _options.LABELS.items()
        }
        return self.replace(parameters=items, **options)

    def _run(
        self, grid: Grid, start: np.ndarray, theta: np.ndarray, by: Columns | None = None
    ) -> Run:
        return self._guard.run(self._engine.run(grid, start, theta, by), theta)

    def _start(self, experiment: _data.Experiment, initial: Any) -> dict[str, Parameter]:
        """Return every initial state: as given, as the model has it, or as first measured."""
        start = {**self.initial, **_options.initial(initial, self.states)}
        for name in self.states:
            if name not in start and name in self.outputs:
                j = self.outputs.index(name)
                readings = experiment.measured[experiment.used[:, j], j]
                start |= {name: Parameter(readings[0])} if len(readings) else {}
            if name not in start:
                raise ValueError(
                    f"The state {name!r} has no initial value and no reading to take one from. "
                    f"Give initial={{{name!r}: a number}}, or a Parameter to estimate it."
                )
        return {name: start[name] for name in self.states}

    def _count(self, dt: float) -> int:
        dt = positive("dt", dt)
        if any(item.value for item in self.delays.values()):
            raise ValueError(
                "One step cannot apply a dead time, having no past inputs. Use simulate, or step "
                "model.replace(delays={}) with inputs that you have delayed yourself."
            )
        return int(self._timing.counts(np.array([dt]))[0] if self.max_step else self.substeps)

    def _point(self, state: ArrayLike, inputs: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        x, u = np.array(state, dtype=float, ndmin=1), np.array(inputs, dtype=float, ndmin=1)
        for label, values, names in (("state", x, self.states), ("inputs", u, self.inputs)):
            if values.shape != (len(names),) or not np.isfinite(values).all():
                raise ValueError(f"{label} is {values}. Give a finite value for each of {names}.")
        return x, u

    def _frame(self, experiment: _data.Experiment, run: Run) -> pd.DataFrame:
        columns = dict(zip(self.states, run.states[run.grid.rows].T, strict=True))
        columns |= zip(self.outputs, run.sampled.T, strict=True)
        return pd.DataFrame(columns, index=experiment.index)


def _rebuild(settings: dict[str, Any]) -> Model:
    return Model(**settings)
