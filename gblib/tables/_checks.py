"""Point out values and times that read well but are likely to mislead."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from gblib.tables._numbers import split_number
from gblib.tables._reading import Reading, counted, quoted, some

_SENTINEL = re.compile(r"-?[98]{3,}0*|-99|-?32767|-32768|65535|-99925|-?[67]999")


def mask_named(column: pd.Series, reading: Reading) -> tuple[pd.Series, dict[str, int]]:
    """Make missing the numbers listed in the option ``missing``, and count them."""
    counts = {}
    for word in reading.missing if column.dtype.kind in "iuf" else ():
        if number := split_number(str(word).strip()):
            value = number.comma if number.point is None else number.point
            if (hits := column == value).any():
                column, counts[str(word)] = column.mask(hits), int(hits.sum())
    return column, counts


def sentinels(column: pd.Series) -> dict[float, int]:
    """Count the values that stand far from all others, and repeat or look like -9999."""
    if column.dtype.kind not in "iuf" or not len(values := column.to_numpy()):
        return {}
    ends = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    found = _customary(values) if any(map(_looks_invented, ends)) else {}
    return found | _repeated(values, *ends)


def _repeated(values: np.ndarray, least: float, most: float) -> dict[float, int]:
    sample = np.unique(values[:: len(values) // 5000 * 2 + 1])
    if np.isfinite(sample).sum() < 50:
        sample = np.unique(values)
    if len(sample := sample[np.isfinite(sample)].astype(float)) < 4:  # a switch, or a few levels
        return {}
    trim = max(len(sample) // 10, 1 if len(sample) < 8 else 2)
    low, high = sample[trim], sample[-1 - trim]
    spread = max(high - low, np.median(np.diff(sample)))

    def far_off(distances: np.ndarray) -> np.ndarray:
        """Which of these, in rising order, lie beyond a gap that is wide for the values before."""
        path = np.r_[0, distances]
        wide = 0.6 + 40 / len(sample)  # Among few distinct values, wide gaps are usual.
        return np.logical_or.accumulate(np.diff(path) > (spread + path[:-1]) * wide)

    found: dict[float, int] = {}
    for sign, edge, end in ((-1, low, least), (1, high, most)):
        seen = sign * (np.r_[sample, end] - edge)
        if not far_off(np.sort(seen[seen > 0])).any():
            continue
        outer, counts = np.unique(values[sign * (values - edge) > 0], return_counts=True)
        far = far_off(abs(outer[::sign] - edge))[::sign]
        codes = far & (counts >= max(2, counts[far].sum() / 20))
        if codes.sum() <= 4 and counts[codes].sum() >= 0.4 * counts[far].sum():
            found |= dict(zip(map(float, outer[codes]), counts[codes].tolist(), strict=True))
    if found.get(0, 0) > len(values) / 2:  # Something that is mostly off.
        del found[0]
    return found


def _customary(values: np.ndarray) -> dict[float, int]:
    found: dict[float, int] = {}
    while len(values):
        ends = {float(np.fmin.reduce(values)), float(np.fmax.reduce(values))}
        suspects = [end for end in ends if _looks_invented(end)]
        if not suspects:
            break
        rest = values[~np.isin(values, suspects) & ~np.isnan(values)]
        inner = np.unique(rest).astype(float)
        low, high = (
            next((value for value in way if not _looks_invented(value)), 0.0)
            for way in (inner, inner[::-1])
        )
        far = [s for s in suspects if max(low - s, s - high) > 0.5 * (high - low) + 0.1 * abs(s)]
        if not far:
            break
        found |= {value: int((values == value).sum()) for value in far}
        values = values[~np.isin(values, far)]
    return found


def note_sentinels(found: dict[str, dict[float, int]], reading: Reading) -> None:
    if values := sorted({value for counts in found.values() for value in counts}):
        shown = (
            f"{value:.10g} in {quoted(name)} ({counted(count, 'time')})"
            for name, counts in found.items()
            for value, count in counts.items()
        )
        reading.doubt(
            f"These look like codes for no value, and were kept: {some(shown)}. To mask them, give "
            f'missing="{";".join(f"{value:.10g}" for value in values)}".'
        )


def note_times(name: str, column: pd.Series, reading: Reading) -> None:
    ticks = (column.dropna() if column.hasnans else column).array.view("int64")
    steps = np.diff(ticks)
    if not len(steps) or 0 < steps.min() == steps.max():
        return
    faults = []
    if (back := int((steps < 0).sum())) > 0:
        faults.append(f"go back {counted(back, 'time')}")
        steps = np.diff(np.sort(ticks))
    if (repeats := int((steps == 0).sum())) > 0:
        faults.append(f"repeat {counted(repeats, 'time')}")
    steps = steps[steps > 0]
    if len(steps) > 1 and steps.min() < steps.max():
        usual = np.median(steps)
        every = duration(usual / 1e6)
        if (gaps := int((steps > 1.5 * usual).sum())) > 0:
            longest = duration(steps.max() / 1e6)
            faults.append(f"have {counted(gaps, 'gap')} in steps of {every}, up to {longest}")
        if (odd := int(((abs(steps / usual - 1) > 0.11) & (steps <= 1.5 * usual)).sum())) > 0:
            faults.append(f"have {counted(odd, 'uneven step')}")
    if faults:
        reading.note(f"The times in {quoted(name)} {'; '.join(faults)}.")


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def _looks_invented(value: float) -> bool:
    if abs(value) >= 1e30:
        return True
    return abs(value) > 88 and bool(_SENTINEL.fullmatch(f"{value:.10g}".replace(".", "")))
