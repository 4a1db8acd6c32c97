"""The papers' methods as competitors."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gblib._errors import SimulationError
from gblib.your_data.models.base import Array, Predictor, remembering

PHYSICS: dict[str, Any] = {}  # what the user's Python file defines, once it has been run


def document(model: Any) -> str:
    """What a model's own ``save`` writes."""
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder, "model.json"))
        return json.dumps(json.loads(Path(folder, "model.json").read_bytes()))


def loaded(text: str, load: Callable[[Path], Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.json").write_text(text, encoding="utf-8")
        return load(Path(folder, "model.json"))


@dataclass
class Latent(Predictor):
    """A `DPLVM`. Each input may first be delayed by its dead time, and readings may be used."""

    saved: str
    target: str
    dead_times: dict[str, int]
    delay: int = 0  # of the readings; with 0 they are not used

    @cached_property
    def model(self) -> Any:
        from gblib.latent import DPLVM

        return loaded(self.saved, DPLVM.load)

    @remembering
    def predict(self, run: pd.DataFrame) -> Array:
        late = {"readings": run[self.target], "delay": self.delay} if self.delay else {}
        return self.model.predict(shifted(run, self.dead_times), **late).reshape(len(run), -1)


@dataclass
class Sparse(Predictor):
    """A `SparseModel`, started from the first complete rows among the first ``start``."""

    saved: str
    start: int

    @cached_property
    def model(self) -> Any:
        from gblib.sparse import SparseModel

        return loaded(self.saved, SparseModel.load)

    def predict(self, run: pd.DataFrame) -> Array:
        states, lag = list(self.model.states), self.model._fitted.layout.lag
        known = run.copy()
        known[states] = run[states].iloc[: self.start].ffill().bfill().reindex(run.index)
        first = max(min(self.start, len(run)) - lag - 1, 0)
        try:
            guess = self.model.simulate(known.iloc[first:])
        except SimulationError:
            return np.full((len(run), len(states)), np.inf)
        return guess.reindex(run.index).fillna(known[states]).to_numpy()


def shifted(run: pd.DataFrame, dead_times: dict[str, int]) -> pd.DataFrame:
    return pd.DataFrame({name: run[name].shift(rows) for name, rows in dead_times.items()})


def dead_times(runs: list[pd.DataFrame], inputs: list[str], target: str) -> dict[str, int]:
    """For each input, the lag at which it goes best with the target, up to 60 rows."""
    y = np.concatenate([run[target] for run in runs])
    lags = range(min(60, min(map(len, runs)) // 4) + 1)
    found = {}
    for name in inputs:
        past = pd.DataFrame({k: np.concatenate([r[name].shift(k) for r in runs]) for k in lags})
        with np.errstate(all="ignore"):
            found[name] = int(past.corrwith(pd.Series(y)).abs().fillna(0).idxmax())
    return found


@dataclass
class Recipe(Predictor):
    """A model of batches, one to a row: a `MultiwayPLS`, or a `Campaign`'s Gaussian process."""

    saved: str
    settings: list[str]
    is_campaign: bool

    @cached_property
    def model(self) -> Any:
        from gblib.batch import Campaign
        from gblib.pls import MultiwayPLS

        return loaded(self.saved, Campaign.load if self.is_campaign else MultiwayPLS.load)

    def predict(self, run: pd.DataFrame) -> Array:
        if not self.is_campaign:
            return self.model.predict(run[self.settings]).reshape(-1, 1)
        return np.array([self.model.predict(row)[:1] for _, row in run[self.settings].iterrows()])


@dataclass
class Completed(Predictor):
    """A `Completion`. A run is one survey."""

    saved: str
    feeds: list[str]
    conditions: list[str]
    target: str

    @cached_property
    def model(self) -> Any:
        from gblib.inversion import Completion

        return loaded(self.saved, lambda file: Completion.load(file, residual()))

    def predict(self, run: pd.DataFrame) -> Array:
        guess = run[self.target].to_numpy() if run[self.target].notna().all() else None
        return curve_at(self.model, run, self.feeds, self.conditions, guess).reshape(-1, 1)


def curve_at(
    model: Any, rows: pd.DataFrame, feeds: list[str], conditions: list[str], guess: Any = None
) -> Array:
    feed = rows[feeds if feeds[1:] else feeds[0]].to_numpy(float)
    guess = np.ones(len(rows)) if guess is None else guess
    return model.predict(feed, rows[conditions].iloc[0], guess=guess)


def physics(name: str) -> Any:
    if name not in PHYSICS:
        raise ValueError(
            f"This model needs your equations, since a saved file holds no code. Give the Python "
            f"file that defines `{name}` with -p physics FILE."
        )
    return PHYSICS[name]


def residual() -> Any:
    from gblib.inversion import Curve

    return PHYSICS.get("residual") or Curve(physics("curve"))


@dataclass
class Balances(Predictor):
    """A `Fit` of the user's equations, with nets of ``hidden`` neurons if that is above 0."""

    saved: str
    start: int
    hidden: int = 0

    @cached_property
    def model(self) -> Any:
        from gblib.dynamics import Fit, add_nets

        own = physics("starts").model
        return loaded(
            self.saved,
            lambda f: Fit.load(f, add_nets(own, hidden=self.hidden) if self.hidden else own),
        )

    def predict(self, run: pd.DataFrame) -> Array:
        outputs = list(self.model.model.outputs)
        try:
            return physics("starts").free_run(self.model, run, self.start)[outputs].to_numpy()
        except SimulationError:
            return np.full((len(run), len(outputs)), np.inf)
