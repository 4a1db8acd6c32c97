"""One EM iteration against pykalman and statsmodels, and accuracy on a refinery column.

Each side's one-off preparation (sorting the rows, building the model object) is outside the timing,
as it is outside the loop of a real fit.
"""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag
from scipy.signal import lfilter
from sklearn.cross_decomposition import PLSRegression
from sklearn.metrics import root_mean_squared_error

from benchmarks.harness import benchmark, data_folder, median_times
from gblib.latent import DPLVM, EM, StateSpace

LATENT, INPUTS = 4, 8
BLOCKS = slice(0, INPUTS), slice(INPUTS, None)
Update = Callable[[], StateSpace]


def problem(rows: int, label_every: int = 1) -> tuple[np.ndarray, StateSpace]:
    """Return data from four slow states seen in nine channels, and the model that EM starts at."""
    rng = np.random.default_rng(0)
    memories = np.linspace(0.8, 0.97, LATENT)
    states = [lfilter([np.sqrt(1 - a * a)], [1, -a], rng.normal(size=rows)) for a in memories]
    data = np.transpose(states) @ rng.normal(0, 0.45, (LATENT, INPUTS + 1))
    data += rng.normal(0, 0.4, data.shape)
    data[np.arange(rows) % label_every > 0, -1] = np.nan
    return data, EM([data], INPUTS).start(LATENT)


def ours(data: np.ndarray, start: StateSpace) -> Update:
    em = EM([data], INPUTS)
    return lambda: em.maximise(start, em.expect(start))


def with_pykalman(data: np.ndarray, start: StateSpace) -> Update:
    from pykalman import KalmanFilter

    names = [
        "transition_matrices",
        "transition_covariance",
        "observation_matrices",
        "observation_offsets",
        "observation_covariance",
        "initial_state_mean",
        "initial_state_covariance",
    ]

    def update() -> StateSpace:
        peer = KalmanFilter(**dict(zip(names, start, strict=True)))
        peer.em(data, n_iter=1, em_vars=names)
        new = StateSpace(*(getattr(peer, name) for name in names))
        return new._replace(noise=block_diag(*(new.noise[block, block] for block in BLOCKS)))

    return update


def with_statsmodels(data: np.ndarray, start: StateSpace) -> Update:
    """Return its compiled smoother, asked for no more than EM needs, with an M-step in NumPy."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    peer = KalmanSmoother(data.shape[1], LATENT)
    peer.bind(np.ascontiguousarray(data))
    peer["selection"] = np.eye(LATENT)
    peer.set_smoother_output(
        0, smoother_state=True, smoother_state_cov=True, smoother_state_autocov=True
    )
    seen = [np.flatnonzero(~np.isnan(data[:, block.start])) for block in BLOCKS]

    def update() -> StateSpace:
        peer["transition"], peer["state_cov"] = start.transition, start.process_noise
        peer["design"], peer["obs_intercept"] = start.loadings, start.offset
        peer["obs_cov"] = start.noise
        peer.initialize_known(start.initial_mean, start.initial_covariance)
        # The public smooth() also copies every array into a results object, which is slower.
        peer._filter()
        smoothed = peer._smooth()
        m, M = np.asarray(smoothed.smoothed_state).T, np.asarray(smoothed.smoothed_state_cov).T
        total = M.sum(axis=0) + m.T @ m
        before, after = (total - M[k] - np.outer(m[k], m[k]) for k in (-1, 0))
        cross = np.asarray(smoothed.smoothed_state_autocov)[..., :-1].sum(2) + m[1:].T @ m[:-1]
        A = cross @ np.linalg.inv(before)
        loadings, offsets, noises = [], [], []
        for block, rows in zip(BLOCKS, seen, strict=True):
            full = len(rows) == len(data)
            z, h = (data[:, block], m) if full else (data[rows, block], m[rows])
            z = z - start.offset[block]
            zh = z.T @ h
            W = zh @ np.linalg.inv(total if full else M[rows].sum(axis=0) + h.T @ h)
            loadings.append(W)
            noises.append((z.T @ z - W @ zh.T) / len(rows))
            offsets.append(start.offset[block] + z.mean(axis=0) - W @ h.mean(axis=0))
        Q = (after - A @ cross.T) / (len(data) - 1)
        return StateSpace(
            A, Q, np.vstack(loadings), np.concatenate(offsets), block_diag(*noises), m[0], M[0]
        )

    return update


def speed_up(
    peer: Callable[[np.ndarray, StateSpace], Update], rows: int, label_every: int, repeats: int
) -> float:
    data, start = problem(rows, label_every)
    theirs, mine = peer(data, start), ours(data, start)
    for name, a, b in zip(StateSpace._fields, theirs(), mine(), strict=True):
        np.testing.assert_allclose(b, a, rtol=0, atol=1e-8, err_msg=name)
    their_time, my_time = median_times(theirs, mine, repeats=repeats)
    return their_time / my_time


@benchmark(at_least={"em_vs_pykalman": 100}, peers=["pykalman"])
def against_pykalman() -> dict[str, float]:
    return {"em_vs_pykalman": speed_up(with_pykalman, 1458, 1, repeats=5)}


@benchmark(at_least={"em_vs_statsmodels": 2, "em_sparse_vs_statsmodels": 2}, peers=["statsmodels"])
def against_statsmodels() -> dict[str, float]:
    return {
        "em_vs_statsmodels": speed_up(with_statsmodels, 1458, 1, repeats=51),
        "em_sparse_vs_statsmodels": speed_up(with_statsmodels, 1458, 8, repeats=51),
    }


@benchmark(
    at_least={"em_long_vs_statsmodels": 10},
    at_most={"em_long_peak_mb": 1000},
    peers=["statsmodels"],
)
def long_record() -> dict[str, float]:
    data, start = problem(100_000)
    tracemalloc.start()
    ours(data, start)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "em_long_vs_statsmodels": speed_up(with_statsmodels, 100_000, 1, repeats=7),
        "em_long_peak_mb": peak / 1e6,
    }


@benchmark(
    also=[
        "debutanizer_dplvm_rmse",
        "debutanizer_pls_rmse",
        "debutanizer_persistence_rmse",
        "debutanizer_inputs_only_rmse",
        "debutanizer_inputs_only_pls_rmse",
    ]
)
def debutanizer() -> dict[str, float]:
    """Estimate butane from the inputs up to now and the analyser up to four samples ago.

    Rows 0-1199 fit, 1200-1599 choose each method's size, and the rest test. PLS sees the history
    through a window whose length is chosen in the same way. The inputs-only figures use no analyser
    reading after the fit.
    """
    published = "github.com/ML-PSE/Machine_Learning_for_PSE, Chapter_ANN/debutanizer_data.txt"
    data = np.loadtxt(data_folder("debutanizer", published) / "debutanizer_data.txt", skiprows=5)
    X, y, delay = data[:, :-1], data[:, -1], 4
    train, choose, test = slice(0, 1200), slice(1200, 1600), slice(1600, None)

    def tested(candidates: list[np.ndarray]) -> float:
        best = min(candidates, key=lambda guess: root_mean_squared_error(y[choose], guess[choose]))
        return root_mean_squared_error(y[test], best[test])

    def past(values: np.ndarray, lag: int) -> np.ndarray:
        return values[np.maximum(np.arange(len(values)) - lag, 0)]

    def pls(with_analyser: bool) -> list[np.ndarray]:
        candidates = []
        for window in (1, 2, 4, 8, 16):
            columns = [past(X, lag) for lag in range(window)]
            columns += [past(y, delay + lag) for lag in range(window) if with_analyser]
            table = np.column_stack(columns)
            for size in (n for n in (2, 4, 7, 12, 20, 32) if n <= table.shape[1]):
                candidates.append(PLSRegression(size).fit(table[train], y[train]).predict(table))
        return candidates

    models = [DPLVM(n, max_iter=200, tol=0).fit(X[train], y[train]) for n in (2, 4, 6, 8, 12, 16)]
    return {
        "debutanizer_dplvm_rmse": tested([m.predict(X, readings=y, delay=delay) for m in models]),
        "debutanizer_pls_rmse": tested(pls(with_analyser=True)),
        "debutanizer_persistence_rmse": tested([past(y, delay)]),
        "debutanizer_inputs_only_rmse": tested([m.predict(X) for m in models]),
        "debutanizer_inputs_only_pls_rmse": tested(pls(with_analyser=False)),
    }
