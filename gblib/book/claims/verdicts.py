"""From a claim and its values over seeds to a verdict. Nothing here touches a file."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from gblib.book.claims.paper import Claim

VERDICTS = ("replicated", "calibrated", "differs", "untestable")
STATEMENT_SHARE = 0.8
_Z = statistics.NormalDist().inv_cdf(0.95)


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    verdict: str
    value: float | None = None
    low: float | None = None
    high: float | None = None
    runs: int = 0
    borderline: bool = False

    @property
    def reason(self) -> str:
        """Why the verdict is not ``replicated``."""
        if self.verdict == "calibrated":
            return self.claim.calibrated
        return self.claim.why if self.verdict in ("differs", "untestable") else ""

    @property
    def paper_text(self) -> str:
        return "holds" if self.claim.reported is None else self.claim.printed.replace("-", "−")

    @property
    def tolerance_text(self) -> str:
        return "" if self.claim.tolerance is None else number_text(self.claim.tolerance, 4)

    @property
    def word(self) -> str:
        """A statement of our own has no paper to agree with, so it merely holds or fails."""
        own = {"replicated": "holds", "differs": "fails"} if self.claim.own else {}
        return own.get(self.verdict, self.verdict)

    @property
    def value_text(self) -> str:
        if self.value is None:
            return "no value"
        if self.claim.reported is not None:
            return self._number(self.value)
        if self.runs == 1:
            return "holds" if self.value else "does not hold"
        return f"holds in {round(self.value * self.runs)} of {self.runs}"

    @property
    def spread_text(self) -> str:
        if self.claim.reported is None or self.low is None or self.high is None or self.runs == 1:
            return ""
        return f"{self._number(self.low)} to {self._number(self.high)}"

    def _number(self, value: float) -> str:
        digits = len(self.claim.printed.replace(".", "").lstrip("-0"))
        digits = min(max(digits, 3), 4)
        if value.is_integer() and abs(value) < 1e6:
            return number_text(value, 6)
        return re.sub(r"\.(?=e|$)", "", f"{value:#.{digits}g}").replace("-", "−")


def number_text(value: float, digits: int) -> str:
    return f"{value:.{digits}g}".replace("-", "−")


def judge(claim: Claim, values: Sequence[float]) -> Judgement:
    """Judge one value per seed: 0 or 1 for a statement. Without finite values there is no verdict.

    A verdict is borderline when its threshold lies inside a 90% confidence interval of the value.
    """
    if claim.untestable:
        return Judgement(claim, "untestable")
    runs = len(values)
    if not runs or not all(map(math.isfinite, values)):
        return Judgement(claim, "missing", runs=runs)
    low, high = values[0], values[0]
    if runs > 1:
        low, *_, high = statistics.quantiles(values, n=10, method="inclusive")
    if claim.reported is None or claim.tolerance is None:
        value = sum(values) / runs
        holds = value >= STATEMENT_SHARE
        # The score test, which stays valid at shares of 0 and 1. A few runs that all agree are
        # listed cases rather than a sample.
        error = math.sqrt(STATEMENT_SHARE * (1 - STATEMENT_SHARE) / runs)
        borderline = 0 < value < 1 and abs(value - STATEMENT_SHARE) <= _Z * error
    else:
        value = statistics.median(values)
        distance = abs(value - claim.reported)
        holds = distance <= claim.tolerance
        sigma = (high - low) / (2 * statistics.NormalDist().inv_cdf(0.9))
        error = math.sqrt(math.pi / 2) * sigma / math.sqrt(runs)
        borderline = abs(distance - claim.tolerance) < _Z * error
    verdict = ("calibrated" if claim.calibrated else "replicated") if holds else "differs"
    return Judgement(claim, verdict, value, low, high, runs, borderline or bool(claim.borderline))
