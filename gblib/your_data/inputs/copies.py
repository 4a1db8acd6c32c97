"""Find an input that gives the answer away."""

from __future__ import annotations

import numpy as np
import pandas as pd

_FURTHEST = 60  # rows


def copies(frame: pd.DataFrame, inputs: list[str], targets: list[str]) -> dict[str, str]:
    """Find the inputs that only repeat a target, and say how.

    A copy that comes no earlier than the target may be in another unit. One that comes earlier
    must be equal to it, or it could be a true cause with a dead time.
    """
    found: dict[str, str] = {}
    for target in targets:
        y = frame[target].to_numpy(float)
        for name in inputs:
            for rows in sorted(range(-_FURTHEST, _FURTHEST + 1), key=abs):
                copy = frame[name].shift(-rows).to_numpy(float)
                both = np.isfinite(copy) & np.isfinite(y)
                if both.sum() >= 20 and _repeats(copy[both], y[both], exactly=rows < 0):
                    shift = f", shifted by {abs(rows)} row{'s' * (abs(rows) > 1)}" * bool(rows)
                    found.setdefault(name, f"Left out {name!r}: it is a copy of {target!r}{shift}.")
                    break
    return found


def _repeats(copy: np.ndarray, y: np.ndarray, exactly: bool) -> bool:
    # Changes, because any two slow signals look alike.
    a, b = np.diff(copy), np.diff(y)
    if exactly:
        return bool(b.any() and np.abs(copy - y).mean() <= 0.02 * np.abs(b).mean())
    return bool(abs(a @ b) > 0.999 * np.sqrt((a @ a) * (b @ b)))
