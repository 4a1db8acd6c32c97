"""Two linear black boxes, which know no physics."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import optimize, signal


def lagged(values: np.ndarray, lags: range) -> np.ndarray:
    """Return a column for each signal at each lag. The first row stands for earlier ones."""
    rows = np.arange(len(values))
    return np.column_stack([values[(rows - lag).clip(0)] for lag in lags])


def output_error(data: pd.DataFrame, order: int) -> Callable[..., np.ndarray]:
    """Fit y = B/A u + c to the free-run error, and return `run(record, warmup)`.

    Once the poles A are chosen, the rest is a linear regression. So only A is searched
    for, starting from a one-step regression. Readings that are NaN are left out.
    """

    def columns(poles: np.ndarray, u: np.ndarray) -> np.ndarray:
        pulses = np.eye(len(u), order)  # Their responses stand for the initial state.
        drives = np.column_stack([lagged(u, range(order + 1)), np.ones(len(u)), pulses])
        return signal.lfilter([1], np.r_[1, poles], drives, axis=0)

    def regress(poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if np.abs(np.roots(np.r_[1, poles])).max() >= 1:
            return np.zeros(0), 10 * y[seen]
        X = columns(poles, u)[seen]
        gains = np.linalg.lstsq(X, y[seen])[0]
        return gains, y[seen] - X @ gains

    u, y = data["u"].to_numpy(), data["y"].to_numpy()
    seen = np.isfinite(y)
    past = [
        -lagged(y, range(1, order + 1)),
        lagged(u, range(order + 1)),
        np.ones(len(u)),
    ]
    whole = np.isfinite(np.column_stack([*past, y])).all(axis=1)
    start = np.linalg.lstsq(np.column_stack(past)[whole], y[whole])[0][:order]
    poles = optimize.least_squares(lambda a: regress(a)[1], start, ftol=1e-6).x
    gains = regress(poles)[0][:-order]

    def run(record: pd.DataFrame, warmup: int) -> np.ndarray:
        X = columns(poles, record["u"].to_numpy())
        forced, free = X[:, :-order] @ gains, X[:, -order:]
        left = record["y"].to_numpy()[:warmup] - forced[:warmup]
        return forced + free @ np.linalg.lstsq(free[:warmup], left)[0]

    return run


def arx_forecasts(
    data: pd.DataFrame,
    output: str,
    inputs: list[str],
    rows: int,
    order: int,
    steps: int,
) -> np.ndarray:
    """Regress a reading on earlier ones and on the inputs, over the first ``rows``.

    Entry [h - 1, k] of the result is row k, forecast from h rows before.
    """
    y, u = data[output].to_numpy(), data[inputs].to_numpy()
    past = lagged(y, range(1, order + 1))
    drives = np.column_stack([lagged(u, range(order + 1)), np.ones(len(y))])
    weights = np.linalg.lstsq(np.hstack([past, drives])[order:rows], y[order:rows])[0]
    forecasts = []
    for _ in range(steps):
        forecasts.append(np.hstack([past, drives]) @ weights)
        past = lagged(np.column_stack([forecasts[-1], past[:, :-1]]), range(1, 2))
    return np.array(forecasts)
