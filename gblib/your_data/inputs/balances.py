"""A user's balances on a user's table: options given as text, and where each run starts."""

from __future__ import annotations

from typing import Any

import jax
import numpy as np
import pandas as pd

from gblib.dynamics import Fit, Model, Parameter
from gblib.your_data.inputs.series import Series
from gblib.your_data.inputs.trial import Trial


def read_model(trial: Trial, template: str) -> Model:
    """Run the user's file, and apply the options ``between``, ``delays`` and ``initial_time``."""
    with jax.enable_x64(True):  # So that a constant made with jax.numpy keeps all its digits.
        model = trial.physics(template, "model")["model"]
    if not isinstance(model, Model):
        raise ValueError("`model` must be a gblib.dynamics.Model.")
    given = {
        name: str(trial.parameters[name]).strip() for name in ("between", "delays", "initial_time")
    }
    if text := given["between"]:
        model = model.replace(between=_pairs("between", text, "linear") if ":" in text else text)
    delays = dict(model.delays)
    for name, text in _pairs("delays", given["delays"], "2.5").items():
        guess = text.startswith("~")
        try:
            value = float(text.removeprefix("~"))
        except ValueError:
            raise ValueError(
                f"The dead time of {name!r} is {text!r}. Give a number, or ~ and a first guess."
            ) from None
        delays[name] = Parameter(value, lower=0) if guess else value
    moment: Any = given["initial_time"] or model.initial_time
    number = pd.to_numeric(moment, errors="coerce") if moment is not None else np.nan
    return model.replace(delays=delays, initial_time=moment if np.isnan(number) else number)


def _pairs(option: str, text: str, example: str) -> dict[str, str]:
    pairs = [item.rpartition(":") for item in text.split(";") if item.strip()]
    if not all(name for name, _, _ in pairs):
        raise ValueError(f'{option} is {text!r}. Name each input, as in "feed:{example}".')
    return {name.strip(): value.strip() for name, _, value in pairs}


class Starts:
    """Keeps a known initial state at its own time: the first row of the table, or of each batch.

    ``raw`` is the table before rows were dropped, and ``record`` holds the runs to fit and test.
    """

    def __init__(self, model: Model, raw: Series, record: Series) -> None:
        self.model, self.outputs, self.inputs = model, list(model.outputs), list(model.inputs)
        self.known = [name for name, x in model.initial.items() if x.fixed]
        self.whole: dict[str, list[pd.DataFrame]] = {}
        for run, batch in zip(raw.runs, raw.batches or [""] * len(raw.runs), strict=True):
            self.whole.setdefault(batch, []).append(run)
        for run, batch in zip(record.runs, record.batches or [""] * len(record.runs), strict=True):
            run.attrs["batch"] = batch  # It survives the split.

    def training(self, part: Series) -> dict[str, Any]:
        """Return the ``data`` and ``initial`` arguments of a fit to these runs."""
        data, initial = [], []
        for run in part.runs:
            lead = self._lead(run) if self.known or self.model.initial_time is not None else run[:0]
            data.append(
                run
                if lead is None
                else _joined(lead.assign(**dict.fromkeys(self.outputs, np.nan)), run)
            )
            initial.append(self._freed(run) if lead is None else {})
        return {"data": data, "initial": initial}

    def free_run(self, result: Fit, run: pd.DataFrame, warmup: int) -> pd.DataFrame:
        """Run freely, with the state set by the first ``warmup`` rows as far as it is not known."""
        dated = self.model.initial_time is not None
        lead = self._lead(run) if self.known or dated else run[:0]
        if lead is None:
            return result.predict(run, self._freed(run), warmup=warmup)
        if lead[self.outputs].isna().all(axis=None):  # The run opens its batch.
            rows = (len(lead) + warmup) * (len(self.known) < len(self.model.states))
            return result.predict(_joined(lead, run), {}, warmup=rows).iloc[len(lead) :]
        if dated:
            return result.predict(run, warmup=warmup)
        reached = result.predict(_joined(lead, run.head(1))).iloc[-1]
        shown = [name for name in self.model.states if name in self.outputs] or self.known
        carried = {name: Parameter(reached[name], fixed=name not in shown) for name in self.known}
        return result.predict(run, carried, warmup=warmup)

    def forecast(self, result: Fit, run: pd.DataFrame, steps: int) -> pd.DataFrame:
        """Forecast with a 95% band, by a filter that has seen all that came before the run."""
        lead = self._lead(run)
        rows = run if lead is None else _joined(lead, run)
        if len(rows) <= steps:
            return pd.DataFrame(np.nan, run.index, self.outputs)
        initial = self._freed(run) if lead is None else None
        return result.forecast(rows, steps, initial, band=0.95).iloc[-len(run) :]

    def _lead(self, run: pd.DataFrame) -> pd.DataFrame | None:
        """The rows of its batch that come before a run, or None if the inputs there are unknown."""
        earlier = [part[part.index < run.index[0]] for part in self.whole[run.attrs["batch"]]]
        lead = pd.concat([*earlier, run.head(1)])
        if self.model.initial_time is not None:
            lead[self.inputs] = lead[self.inputs].ffill().bfill()
        elif self.inputs:
            lead[self.inputs] = lead[self.inputs].ffill(limit=3)
            unbroken = run.index[0] <= self.whole[run.attrs["batch"]][0].index[-1]
            if not unbroken or lead[self.inputs].isna().any(axis=None):
                return None
        return lead.iloc[:-1]

    def _freed(self, run: pd.DataFrame) -> dict[str, Parameter]:
        """First guesses for the known states, in a run to whose start they do not apply."""
        readings = run[self.outputs].bfill().iloc[0].dropna()
        return {
            name: Parameter(readings.get(name, self.model.initial[name].value))
            for name in self.known
        }


def _joined(lead: pd.DataFrame, run: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([lead, run]) if len(lead) else run
