"""Choose among models by forward validation, without touching the held-out rows."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gblib.book.page import table
from gblib.your_data.inputs.series import Series
from gblib.your_data.models import Predictor
from gblib.your_data.models.base import Array
from gblib.your_data.models.simple import Average
from gblib.your_data.showing.progress import progress

Runs = list[pd.DataFrame]
Family = Callable[[Runs], Mapping[str, Predictor]]  # training runs -> a model for each setting
COVERED = 0.95
SHARES = (0.2, 0.25, 1 / 3)  # Taken off the end in turn, these are the last three fifths.


@dataclass(frozen=True)
class Fold:
    train: Runs
    runs: Runs  # what the model is run on
    scored: NDArray[np.bool_]  # which of their rows count
    actual: Array  # the readings in those rows


@dataclass(frozen=True)
class Entry:
    """A family's best setting."""

    setting: str
    errors: list[Array]  # on each fold, (rows, targets)
    score: float
    fit: Callable[[Runs], Predictor]


class Contest:
    """Each model is fitted on the first part of ``past``, and scored on the stretch that follows.

    That is done up to three times, with longer first parts. With ``start`` rows, each stretch is a
    free run from those. Otherwise a model may use all the rows before, as a soft sensor does.
    """

    def __init__(self, past: Series, start: int = 0, shares: tuple[float, ...] = SHARES):
        self.past, self.start, self.entries = past, start, dict[str, Entry]()
        self._spread = past.table[past.targets].std().to_numpy()
        self.folds: list[Fold] = []
        part = past
        for share in shares:
            try:
                early, late = part.split(share, least=start + 3 if start else 1)
            except ValueError:
                if not self.folds:
                    raise
                break
            if self.folds and early.table[past.targets].count().min() < 20:
                break
            if start:
                scored = np.concatenate([np.arange(len(run)) >= start for run in late.runs])
            else:
                scored = np.arange(len(part.table)) >= len(early.table)
            shown = late if start else part
            actual = shown.table[past.targets].to_numpy(float)[scored]
            self.folds.insert(0, Fold(early.runs, shown.runs, scored, actual))
            part = early

    def enter(self, name: str, family: Family) -> None:
        """Try each setting of a family. One that cannot be fitted or run on every fold is out."""
        progress(f"Trying {name[0].lower()}{name[1:]}")
        errors: dict[str, list[Array]] = {}
        for fold in self.folds:
            with contextlib.suppress(ValueError):  # as with too few rows for the method
                for setting, model in family(fold.train).items():
                    errors.setdefault(setting, []).append(self.errors(model, fold))
        whole = {key: own for key, own in errors.items() if len(own) == len(self.folds)}
        if whole:
            best = min(whole, key=lambda setting: self._score(whole[setting]))
            self.add(name, best, whole[best], lambda runs: family(runs)[best])

    def add(
        self, name: str, setting: str, errors: list[Array], fit: Callable[[Runs], Predictor]
    ) -> None:
        self.entries[name] = Entry(setting, errors, self._score(errors), fit)

    def add_average(self, among: list[str] | None = None) -> None:
        """Models that err in different ways are often better together than any of them alone."""
        names = [name for name in self.ranking if among is None or name in among][:3]
        best = [self.entries[name] for name in names]
        best = [entry for entry in best if entry.score < 1.25 * best[0].score]
        if len(best) > 1:
            errors = [np.mean(own, axis=0) for own in zip(*(e.errors for e in best), strict=True)]
            setting = "; ".join(names[: len(best)])
            self.add("Average", setting, errors, lambda runs: Average([e.fit(runs) for e in best]))

    def band(self, name: str) -> Array:
        """Half the width of a band that held 95% of each target's readings in validation.

        A free run's errors all lean one way, so that a whole fold is little more than one draw.
        Its band must hold in every fold.
        """
        errors = self.entries[name].errors
        parts = [
            pd.DataFrame(np.abs(own)) for own in (errors if self.start else [np.vstack(errors)])
        ]
        return (
            pd.DataFrame([own.quantile(COVERED, interpolation="higher") for own in parts])
            .max()
            .to_numpy()
        )

    def errors(self, model: Predictor, fold: Fold) -> Array:
        guess = np.vstack([model.predict(run) for run in fold.runs])[fold.scored]
        return np.where(np.isnan(guess), np.inf, guess) - fold.actual

    @property
    def ranking(self) -> list[str]:
        """The entries that ran, best first. Within 1%, the one entered first stays ahead."""
        ran = [name for name, entry in self.entries.items() if np.isfinite(entry.score)]
        ranked = sorted(ran, key=lambda name: self.entries[name].score)
        first = next(
            n for n in ran if self.entries[n].score <= 1.01 * self.entries[ranked[0]].score
        )
        return [first, *(name for name in ranked if name != first)]

    def show(self, what: str) -> None:
        rows = {name: (entry.setting, entry.score) for name, entry in self.entries.items()}
        listing = pd.DataFrame(rows.values(), list(rows), ["Best setting", "Error"])
        table(
            listing.sort_values("Error", kind="stable").rename_axis("Model"),
            f"{what}: the error on later stretches of the training rows, in standard deviations of "
            "the target. The lowest wins, but the plainer model keeps its place within 1%.",
            spec=".3g",
        )

    def _score(self, errors: list[Array]) -> float:
        """The RMSE in standard deviations of each target. Later folds count for more."""
        with np.errstate(all="ignore"):
            squares = [pd.DataFrame((own / self._spread) ** 2).mean().mean() for own in errors]
            logs, weights = np.log(np.maximum(squares, 1e-300)), np.arange(1, len(errors) + 1)
            seen = ~np.isnan(logs)
            score = np.exp(np.average(logs[seen], weights=weights[seen]) / 2)
        return float(f"{score:.6g}")  # so that round-off cannot break a tie
