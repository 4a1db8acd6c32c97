"""The models that a notebook chose, with all that is needed to run them on another file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gblib._storage import PathLike, load_json, save_json
from gblib.tables._reading import OPTIONS
from gblib.your_data.contest import COVERED, Contest
from gblib.your_data.inputs.series import Series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models.base import Array, Predictor, Saved, restore

KIND, _FORMAT = "winner", 1
# The notebook's parameters that say how a file is read and prepared.
PREPARATION = (
    *OPTIONS,
    "time",
    "batch",
    "step",
    "stages",
    "survey",
    "between",
    "delays",
    "initial_time",
)
_FAR_TOO_FEW = 0.8


@dataclass
class Choice(Saved):
    name: str
    model: Predictor
    band: Array  # half its width, for each target


@dataclass
class Winner(Saved):
    notebook: str
    preparation: dict[str, Any]
    inputs: list[str]
    targets: list[str]
    step: float
    start: int  # rows of readings that begin a free run; 0 if it is none
    low: Array  # of each input in training
    high: Array
    titles: list[str] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)

    @classmethod
    def of(
        cls, trial: Trial, past: Series, inputs: list[str], start: int = 0, **used: Any
    ) -> Winner:
        """``used`` holds settings that the notebook worked out, such as an example's columns."""
        given = {n: trial.parameters[n] for n in PREPARATION if trial.parameters.get(n)} | used
        seen = past.table[inputs].astype(float)
        ranges = seen.min().to_numpy(), seen.max().to_numpy()
        return cls(trial.notebook, given, inputs, past.targets, past.step, start, *ranges)

    def choose(self, title: str, contest: Contest) -> str:
        """Fit the contest's best entry to all the training rows, and return its name."""
        for name in contest.ranking:
            model = contest.entries[name].fit(contest.past.runs)
            guess = np.vstack([model.predict(run) for run in contest.past.runs])
            seen = contest.past.table[self.targets]
            # More rows can make a model unstable. The training mean never is, and comes last.
            if (np.abs(guess - seen.mean().to_numpy()) <= 100 * seen.std().to_numpy()).all():
                break
        self.titles.append(title)
        self.choices.append(Choice(name, model, contest.band(name)))
        return name

    def predict(self, record: Series) -> pd.DataFrame:
        """A column for each choice and target, the edges of its band, and the rows to distrust."""
        columns: dict[str, Any] = {}
        for title, choice in zip(self.titles, self.choices, strict=True):
            guess = run_all(choice.model, record, self.start)
            for target, values, band in zip(self.targets, guess.T, choice.band, strict=True):
                name = self.column(title, target)
                columns |= {
                    name: values,
                    f"{name} low": values - band,
                    f"{name} high": values + band,
                }
        outside = outside_range(record.table[self.inputs], self.low, self.high)
        return pd.DataFrame(columns | {"outside the range seen": outside}, record.table.index)

    def column(self, title: str, target: str) -> str:
        return f"{target}, {title}" if self.start else title

    def save(self, path: PathLike) -> None:
        save_json(path, KIND, _FORMAT, {"winner": self.to_json()})

    @staticmethod
    def load(path: PathLike) -> Winner:
        saved = load_json(path, KIND, _FORMAT)["winner"]
        try:
            return restore(saved)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged ({error!r}). Run its notebook again.") from None


def run_all(model: Predictor, record: Series, start: int = 0) -> Array:
    """Predictions for all rows, without those that start each free run."""
    guesses = [np.array(model.predict(run)) for run in record.runs]
    for guess in guesses:
        guess[:start] = np.nan
    return np.vstack(guesses)


def outside_range(inputs: pd.DataFrame, low: Array, high: Array) -> list[str]:
    """For each row, the inputs that lie over a twentieth of their range beyond it."""
    margin = (high - low) / 20
    beyond = ((inputs < low - margin) | (inputs > high + margin)).to_numpy()
    return ["; ".join(inputs.columns[row]) if row.any() else "" for row in beyond]


def coverage(actual: pd.Series, predicted: Mapping[str, Any], column: str) -> str:
    """Say how many held-out readings a band covers, and warn if that is far too few."""
    y, low, high = (
        np.asarray(v, float)
        for v in (actual, predicted[f"{column} low"], predicted[f"{column} high"])
    )
    seen = ~np.isnan(y + low)
    share = np.mean((low <= y)[seen] & (y <= high)[seen])
    text = f"The {COVERED:.0%} band of “{column}” covers {share:.0%} of the held-out readings."
    warning = (
        " Warning: that is far too few. The held-out rows are unlike the training rows, so do not "
        "trust the band."
    )
    return text + warning * bool(share < _FAR_TOO_FEW)
