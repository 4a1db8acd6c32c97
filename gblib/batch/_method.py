"""What a campaign and its method say to each other, in scaled units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gblib._errors import positive
from gblib.batch._region import Array, Region


@dataclass
class Evidence:
    """Every batch with a result: first the ``past`` ones of the history, then the campaign's.

    A recipe ``z`` runs from 0 to 1 between its limits. A result ``y`` is in standard deviations of
    the history, and signed so that more is better unless there is a ``target``.
    """

    z: Array
    y: Array
    past: int
    region: Region
    target: float | None
    given_start: bool
    """Whether the campaign opens with a recipe of the user's, rather than from the best so far."""
    memo: dict[str, Any] = field(default_factory=dict)
    """A method's saved work. It must be able to rebuild all of it from the batches."""

    def merit(self, y: Array) -> Array:
        return y if self.target is None else -np.abs(y - self.target)

    @property
    def best(self) -> int:
        return int(self.merit(self.y).argmax())

    @property
    def current(self) -> int:
        """The row to move on from: the campaign's latest batch, or else the history's best."""
        return len(self.y) - 1 if len(self.y) > self.past else self.best

    def step(self, gradient: Array, level: float, pull: Array, curvature: Array) -> Array:
        """Optimise a plane through ``level`` at the current recipe, less a quadratic cost."""
        if self.target is not None:
            curvature = curvature + 2 * np.outer(gradient, gradient)
            gradient = 2 * (self.target - level) * gradient
        return self.region.maximise(self.z[self.current], gradient + pull, curvature)


class Method(ABC):
    """Settings, and a rule that turns the evidence into the next recipe without randomness."""

    @abstractmethod
    def _propose(self, evidence: Evidence) -> Array: ...

    def _require(self, name: str, most: float = np.inf, *, zero: bool = False) -> None:
        positive(name, getattr(self, name), or_zero=zero, most=most)
