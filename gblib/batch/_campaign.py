"""The ask-and-tell loop round a method, and its file."""

from __future__ import annotations

import dataclasses
import numbers
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from gblib._names import suggest
from gblib._storage import PathLike, load_json, save_json
from gblib.batch import _inputs
from gblib.batch._failures import Fences
from gblib.batch._gaussian import GaussianProcess
from gblib.batch._linear import IterativeLearning, ModifierAdaptation, TwoStep
from gblib.batch._method import Evidence, Method
from gblib.batch._region import Array, Region
from gblib.batch._surrogate import Surrogate
from gblib.batch._trust_region import TrustRegion

_METHODS = {
    m.__name__: m
    for m in (TrustRegion, ModifierAdaptation, TwoStep, IterativeLearning, GaussianProcess)
}


class Campaign:
    """Improve a recipe one batch at a time, from past batches alone.

    `ask` for a recipe, run it, `tell` the result, and `save`. Nothing is random, so a campaign
    read back by `load` continues exactly as it would have.

    Parameters
    ----------
    recipes
        Past batches: a data frame or an array of shape (batches, settings). They may lie outside
        the limits. Rows with a missing value are left out, with a warning.
    results
        One number per past batch, or the name of the column of ``recipes`` that holds them.
    goal
        ``"max"``, ``"min"``, or a number to come close to.
    limits
        ``{name: (low, high)}``, one pair for all settings, or an array of pairs. A setting left
        out stays within the range of the past batches. Equal limits hold it fixed.
    total, weights
        ``(low, high)`` for the sum of the settings, each times its weight. ``weights`` is one
        number (1 by default), one per setting, or ``{name: weight}`` with 0 for the rest.
    method
        `TrustRegion` (the default), `ModifierAdaptation`, `TwoStep` or `IterativeLearning`; or
        `GaussianProcess`, for several optima, listed levels or listed candidates.
    start
        A recipe to run first. By default the campaign moves on from the best past batch.

    Examples
    --------
    >>> past = pd.DataFrame({"heat": [60, 70, 60, 70, 65], "time": [10, 10, 20, 20, 15]})
    >>> def plant(recipe):
    ...     return 90 - (recipe["heat"] - 74) ** 2 / 20 - (recipe["time"] - 17) ** 2 / 10
    >>> past["purity"] = plant(past)
    >>> campaign = Campaign(past, "purity", limits={"heat": (50, 80)})
    >>> for day in range(12):
    ...     campaign.tell(plant(campaign.ask()))
    >>> campaign.best.round().to_dict()
    {'heat': 74.0, 'time': 17.0, 'purity': 90.0}
    """

    def __init__(
        self,
        recipes: Any,
        results: Any,
        *,
        goal: str | float = "max",
        limits: Any = None,
        total: tuple[float, float] | None = None,
        weights: Any = None,
        method: Method | GaussianProcess | None = None,
        start: Any = None,
    ) -> None:
        self._names, self._label, self._U, self._y = _inputs.history(recipes, results)
        self._index = pd.Index(self._names)
        self._method = TrustRegion() if method is None else method
        if type(self._method) not in _METHODS.values():
            raise ValueError(f"method is {method!r}. Give one of {'(), '.join(_METHODS)}().")
        aimed = isinstance(goal, numbers.Real) and bool(np.isfinite(float(goal)))
        if not aimed and goal not in ("max", "min"):
            raise ValueError(f'goal is {goal!r}. Give "max", "min" or a number to aim at.')
        self._goal = goal
        known = self._U
        if isinstance(method, GaussianProcess):
            known = method._extent(self._names, self._U)
        self._limits = _inputs.box(limits, self._names, known)
        self._weights, self._total = _inputs.total(total, weights, self._names, self._limits)

        self._low, width = self._limits[:, 0], np.ptp(self._limits, axis=1)
        seen = np.ptp(self._U, axis=0)
        self._span = np.where(width > 0, width, np.where(seen > 0, seen, 1.0))
        self._level, self._unit = self._y.mean(), self._y.std(ddof=1) * (-1 if goal == "min" else 1)
        # Stay a hair inside the total's limits, so that round-off cannot cross them.
        reach = np.abs(self._weights) @ np.abs(self._limits).max(axis=1)
        ends = self._total.clip(-2 * reach, 2 * reach)
        ends += min(1e-13 * reach, np.ptp(ends) / 2) * np.array([1, -1])
        scaled = self._weights * self._span
        size = np.linalg.norm(scaled) or 1.0
        least, most = (ends - self._weights @ self._low) / size
        self._region = Region(0 * width, width / self._span, scaled / size, least, most)
        self._target = (float(goal) - self._level) / self._unit if aimed else None

        self._start = None if start is None else _inputs.recipe(start, self._names, "start")
        if self._start is not None and not self._allowed(self._start):
            raise ValueError("start lies outside the limits or the total. Move it inside.")
        self._told: list[tuple[Array, float]] = []
        self._pending: Array | None = None
        self._evidence = self._gather()

    def ask(self) -> pd.Series:
        """Return the next recipe, which is within the limits. It is the same until `tell`.

        After a failed batch the recipe lies half as far from the last good one, and half as far
        again after each further failure. If a batch failed beyond all the good ones, no later
        recipe goes that far in that direction, unless you `tell` of a good one there.
        """
        if self._pending is None:
            self._pending = self._next()
        return pd.Series(self._pending, index=self._index, copy=True)

    def tell(self, result: float | None, recipe: Any = None) -> None:
        """Enter a batch's result: None or NaN if the batch failed.

        Give ``recipe`` if what was run is not what `ask` returned. A mapping need only name the
        settings that differed.
        """
        value = _inputs.numeric(result, f"result, which is {result!r},")
        if value.ndim or np.isinf(value):
            raise ValueError(f"result is {result!r}. Give one number, or None for a failed batch.")
        if recipe is not None:
            ran = _inputs.recipe(recipe, self._names, "recipe", self._pending)
        elif self._pending is not None:
            ran = self._pending
        else:
            raise ValueError("No recipe is waiting for a result. Call ask(), or give the recipe.")
        self._told.append((ran, float(value)))
        self._pending = None
        self._learn(self._evidence, *self._told[-1])

    def undo(self) -> None:
        """Take back the last `tell`, such as a mistyped result. Its recipe is waiting again."""
        if not self._told:
            raise ValueError("No result has been entered, so there is nothing to undo.")
        ran = self._told.pop()[0]
        self._pending = ran if self._allowed(ran) else None
        self._evidence = self._gather()

    def predict(self, recipe: Any) -> tuple[float, float]:
        """Return a recipe's expected result and its standard deviation, noise included.

        They come from a Gaussian process on the batches so far, whatever the method. Far from
        those batches the deviation is only a rough guide.
        """
        z = (_inputs.recipe(recipe, self._names, "recipe") - self._low) / self._span
        model = Surrogate(self._evidence.z, self._evidence.y, self._evidence.best)
        mean, sd = model(z)[:2]
        spread = np.sqrt(sd**2 + model.variance * model.noise)
        return float(self._level + self._unit * mean), float(abs(self._unit) * spread)

    def revise(self, **changes: Any) -> Campaign:
        """Return a campaign with the same batches and another goal, limits, total or method.

        ``limits`` given by name change only those settings. A waiting recipe is dropped.
        """
        options: dict[str, Any] = {
            "goal": self._goal,
            "limits": self._limits,
            "method": self._method,
        }
        if self._weights.any() and changes.get("total", self._total) is not None:
            options |= {"total": self._total, "weights": self._weights}
        known = ("goal", "limits", "total", "weights", "method")
        for name in changes.keys() - known:
            raise ValueError(f"revise cannot change {name!r}. {suggest(name, known)}")
        if changes.get("limits") is not None:
            given = changes["limits"]
            changes["limits"] = _inputs.by_name(given, self._names, "limits", self._limits)
        revised = Campaign(self.history, self._label, **(options | changes))
        if self._start is not None and revised._allowed(self._start):
            revised._start = self._start
        revised._told = list(self._told)
        revised._evidence = revised._gather()
        return revised

    @property
    def method(self) -> Method | GaussianProcess:
        """The method and its settings."""
        return self._method

    @property
    def limits(self) -> pd.DataFrame:
        """The ``low`` and ``high`` limit of each setting."""
        return pd.DataFrame(self._limits, self._index, ["low", "high"], copy=True)

    @property
    def history(self) -> pd.DataFrame:
        """The past batches that the campaign began with."""
        return pd.DataFrame(np.c_[self._U, self._y], columns=[*self._names, self._label])

    @property
    def log(self) -> pd.DataFrame:
        """The campaign's own batches, numbered from 1. A failed one has the result NaN."""
        rows = [[*recipe, result] for recipe, result in self._told]
        index = pd.RangeIndex(1, len(rows) + 1, name="batch")
        return pd.DataFrame(rows, index, [*self._names, self._label], dtype=float)

    @property
    def best(self) -> pd.Series:
        """The recipe and result of the best batch so far, the past ones included."""
        batches = pd.concat([self.history, self.log.dropna()])
        return batches.iloc[self._evidence.best].rename("best")

    def save(self, path: PathLike) -> None:
        """Write the campaign as versioned JSON. A crash leaves the old file or the new one."""
        content = {
            "names": self._names,
            "result": self._label,
            "goal": self._goal,
            "method": type(self._method).__name__,
            "settings": dataclasses.asdict(self._method),  # type: ignore[arg-type]
            "limits": self._limits,
            "total": self._total,
            "weights": self._weights,
            "start": self._start,
            "pending": self._pending,
            "log": [{"recipe": recipe, "result": result} for recipe, result in self._told],
            "past_recipes": self._U,
            "past_results": self._y,
        }
        save_json(path, "Campaign", 1, content)

    @classmethod
    def load(cls, path: PathLike) -> Campaign:
        """Read a campaign that `save` wrote, with any recipe still waiting for its result."""
        saved = load_json(path, "Campaign", 1)
        try:
            campaign = cls(
                pd.DataFrame(saved["past_recipes"], columns=saved["names"]),
                pd.Series(saved["past_results"], name=saved["result"]),
                method=_METHODS[saved["method"]](**saved["settings"]),
                **{key: saved[key] for key in ("goal", "limits", "total", "weights", "start")},
            )
            for entry in saved["log"]:
                campaign.tell(entry["result"], entry["recipe"])
        except (KeyError, TypeError) as error:
            raise ValueError(f"{path} is damaged ({error!r}). Restore a copy of it.") from None
        if saved["pending"] is not None:
            pending = _inputs.recipe(saved["pending"], campaign._names, "The waiting recipe")
            campaign._pending = pending if campaign._allowed(pending) else None
        return campaign

    def __repr__(self) -> str:
        return (
            f"<Campaign for {self._label} (goal {self._goal}): {len(self._y)} past batches, "
            f"{len(self._told)} of its own, {self._method}>"
        )

    def _allowed(self, recipe: Array) -> bool:
        z = (recipe - self._low) / self._span
        boxed = (self._low <= recipe).all() and (recipe <= self._limits[:, 1]).all()
        return bool(boxed and np.abs(self._region.nearest(z) - z).max() < 1e-9)

    def _gather(self) -> Evidence:
        z, y = (self._U - self._low) / self._span, (self._y - self._level) / self._unit
        evidence = Evidence(z, y, len(y), self._region, self._target, self._start is not None)
        for recipe, result in self._told:
            self._learn(evidence, recipe, result)
        return evidence

    def _learn(self, evidence: Evidence, recipe: Array, result: float) -> None:
        if not np.isnan(result):
            evidence.z = np.vstack([evidence.z, (recipe - self._low) / self._span])
            evidence.y = np.append(evidence.y, (result - self._level) / self._unit)

    def _next(self) -> Array:
        if self._start is not None and not self._told:
            return self._start
        evidence = self._evidence
        failed = np.reshape(
            [u for u, result in self._told if np.isnan(result)], (-1, len(self._low))
        )
        fences = Fences(evidence.z, (failed - self._low) / self._span)
        if isinstance(self._method, GaussianProcess):
            return self._choose(self._method, fences)
        z = self._method._propose(evidence)
        for _, result in reversed(self._told):
            if not np.isnan(result):
                break
            z = (z + evidence.z[evidence.current]) / 2
        recipe = self._low + self._span * self._region.nearest(fences.inside(z))
        return np.minimum(recipe, self._limits[:, 1])

    def _choose(self, method: GaussianProcess, fences: Fences) -> Array:
        recipes = method._options(self._names, self._low, self._span, self._evidence)
        z, totals = (recipes - self._low) / self._span, recipes @ self._weights
        allowed = ((self._low <= recipes) & (recipes <= self._limits[:, 1])).all(axis=1)
        slack = 1e-9 * np.abs(totals)
        allowed &= (self._total[0] - slack <= totals) & (totals <= self._total[1] + slack)
        tried = np.vstack([self._U, *(recipe for recipe, _ in self._told)])
        allowed &= cdist(z, (tried - self._low) / self._span).min(axis=1) > 1e-9
        allowed &= fences.allow(z)
        if not allowed.any():
            raise ValueError(
                "No recipe is left that is untried, within the limits, and short of every failed "
                "batch. List more levels or candidates, or widen the limits."
            )
        return recipes[allowed][method._promise(self._evidence, z[allowed]).argmax()]
