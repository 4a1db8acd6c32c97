"""Hold a run against its record: quiet for round-off, and for nothing else."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from gblib.book.checking.shown import NUMBER, Shown
from gblib.book.claims.verdicts import Judgement
from gblib.book.outputs import Fact, Note

SHOWN_BAND = 0.001  # of a number in a sentence or a table, once its printed digits have changed
FIGURE_BAND = 0.005  # of the range of a plotted series
ZERO = 1e-12  # differences below this are round-off
_SUMMARY = ("least", "mean", "greatest", "spread of")


def claim_entry(judgement: Judgement) -> dict[str, Any]:
    # Ten digits, so that accepting again on another processor rarely changes the file.
    numbers = {key: _rounded(getattr(judgement, key), 10) for key in ("value", "low", "high")}
    return numbers | {"runs": judgement.runs, "verdict": judgement.verdict}


def claim_drift(judgement: Judgement, then: Mapping[str, Any] | None) -> str:
    """Say how a judgement has left its record, or return an empty string."""
    if then is None:
        return "has never been recorded"
    now, claim = claim_entry(judgement), judgement.claim
    if now["verdict"] != then["verdict"]:
        return (
            f"was {then['verdict']} ({then['value']}) and is now {now['verdict']} ({now['value']})"
        )
    if now["runs"] != then.get("runs", now["runs"]):
        return f"had {then['runs']} runs and now has {now['runs']}"
    names = {
        "value": "",
        "low": "has a 10th percentile that ",
        "high": "has a 90th percentile that ",
    }
    for key, name in names.items():
        if key not in then or (key != "value" and claim.reported is None) or now[key] == then[key]:
            continue
        if now[key] is None or then[key] is None or not math.isfinite(then[key]):
            return f"{name}moved from {then[key]} to {now[key]}"
        size = max(abs(then[key]), abs(then["value"] or 0))
        if abs(now[key] - then[key]) > max(claim.band, 1e-9) * size + max(claim.absolute, ZERO):
            return (
                f"{name}moved from {then[key]:.6g} to {now[key]:.6g}, outside its band of "
                f"{claim.band:.0%}"
            )
    return ""


def shown_entry(fact: Fact) -> Any:
    """A fact as the record holds it."""
    if isinstance(fact, str):
        return fact
    if isinstance(fact, list):
        return int(fact[0]) if fact[0].is_integer() and abs(fact[0]) < 1e9 else _rounded(fact[0], 6)
    if "cells" in fact:
        return list(map(shown_entry, fact["cells"]))
    return fact | {axis: _on_its_scale(fact[axis]) for axis in "xy"}


def page_drifts(now: Mapping[str, Shown], then: Mapping[str, Any]) -> dict[str, str]:
    """Return what changed, by place."""
    drifts = {}
    for place, shown in now.items():
        title = f"(“{shown.title}”) " * bool(shown.title)
        if place not in then:
            drifts[place] = f"{title}is new: {_quoted(shown_entry(shown.fact))}"
        elif change := _change(shown.fact, then[place], shown.band):
            drifts[place] = title + change
    return drifts | {p: f"is gone: it was {_quoted(then[p])}" for p in then if p not in now}


def _change(fact: Fact, then: Any, band: Note) -> str:
    now = shown_entry(fact)
    if now == then:
        return ""
    if (
        isinstance(fact, dict)
        and isinstance(then, list)
        and len(fact.get("cells", ())) == len(then)
    ):
        cells = enumerate(zip(fact["cells"], then, strict=True), 1)
        changes = {k: _change(cell, old, band) for k, (cell, old) in cells}
        return "; ".join(f"column {k} {change}" for k, change in changes.items() if change)
    if isinstance(now, dict) and isinstance(then, dict) and now.keys() == then.keys():
        return _series_change(now, then, band)
    if isinstance(fact, list) and isinstance(then, int | float):
        if _prints_alike(fact[1], then) or _close(fact[0], then, band):
            return ""
    elif isinstance(now, str) and isinstance(then, str) and _same_text(now, then, band):
        return ""
    return f"moved from {_quoted(then)} to {_quoted(now)}"


def _close(now: float, then: float, band: Note, slack: float = 0.0) -> bool:
    allowed = max(band.get("band", 0), SHOWN_BAND) * abs(then) + max(band.get("absolute", 0), ZERO)
    return abs(now - then) <= allowed + slack


def _parsed(text: str) -> tuple[float, float]:
    """A printed number, and the size of its last digit."""
    text = text.replace("−", "-").replace(",", "").lower()
    digits, _, power = text.partition("e")
    last = float(f"1e{int(power or 0) - len(digits.partition('.')[2])}")
    return float(text), last


def _prints_alike(text: str, then: float) -> bool:
    """Whether the recorded value would read the same."""
    if not (match := NUMBER.search(text)):
        return False
    value, last = _parsed(match[0])
    return abs(then * (100 if text.endswith("%") else 1) - value) < last / 2


def _same_text(now: str, then: str, band: Note) -> bool:
    if NUMBER.sub("#", now) != NUMBER.sub("#", then):
        return False
    pairs = zip(map(_parsed, NUMBER.findall(now)), map(_parsed, NUMBER.findall(then)), strict=True)
    # These were rounded before we saw them, so a sensitive one may also turn its last digit.
    return all(_close(a, b, band, 1.001 * last * bool(band)) for (a, last), (b, _) in pairs)


def _series_change(now: Mapping[str, Any], then: Mapping[str, Any], band: Note) -> str:
    share = max(band.get("band", 0), FIGURE_BAND)
    if abs(now["points"] - then["points"]) > share * then["points"]:
        return f"had {then['points']} points and now has {now['points']}"
    flat = False
    for axis in "xy":
        floor = max(band.get("absolute", 0), ZERO)
        allowed = share * _scale(then[axis]) + floor
        flat |= then[axis][2] - then[axis][0] <= 10 * floor
        for name, new, old in zip(_SUMMARY, now[axis], then[axis], strict=True):
            if abs(new - old) > allowed:
                return f"has its {name} {axis} moved from {old:.6g} to {new:.6g}"
    if not flat and abs(now["trend"] - then["trend"]) > share:
        return f"has changed shape: its trend moved from {then['trend']} to {now['trend']}"
    return ""


def _scale(summary: list[float]) -> float:
    """A series' range, or its size if it has none."""
    width, size = summary[2] - summary[0], max(map(abs, summary))
    return width if width > 1e-9 * size else size


def _on_its_scale(summary: list[float]) -> list[float]:
    digits = 4 - math.floor(math.log10(min(_scale(summary), 1e300) or 1))
    return [round(value, digits) + 0.0 for value in summary]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")


def _quoted(entry: Any) -> str:
    return json.dumps(entry, ensure_ascii=False)
