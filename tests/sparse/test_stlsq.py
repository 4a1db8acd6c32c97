import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.estimator_checks import check_estimator

from gblib.sparse import STLSQ, SparseWarning


def problem(seed, rows=300):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 12)) @ (np.eye(12) + 0.3 * rng.normal(size=(12, 12)))
    coef = rng.normal(size=(3, 12)) * (rng.random((3, 12)) < 0.4)
    coef[:, 0] = 2
    return X, X @ coef.T + 0.3 * rng.normal(size=(rows, 3))


def rms(a):
    return np.sqrt((a**2).mean(axis=0))


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_pysindy(seed):
    pysindy = pytest.importorskip("pysindy")
    X, y = problem(seed, rows=300 if seed else 5000)
    peer = pysindy.STLSQ(threshold=0.08, alpha=0).fit(X / rms(X), y / rms(y))
    expected = peer.coef_ * rms(y)[:, None] / rms(X)
    assert 3 <= np.count_nonzero(expected) < expected.size
    np.testing.assert_allclose(STLSQ(0.08).fit(X, y).coef_, expected, atol=1e-10)


def test_threshold_zero_is_least_squares():
    X, y = problem(0)
    np.testing.assert_allclose(STLSQ(0).fit(X, y).predict(X), X @ np.linalg.lstsq(X, y)[0])


@pytest.mark.parametrize("seed", range(5))
def test_units_change_no_choice(seed):
    X, y = problem(seed)
    rng = np.random.default_rng(seed)
    a, b = 10.0 ** rng.uniform(-9, 9, 12), 10.0 ** rng.uniform(-9, 9, 3)
    scaled = STLSQ().fit(X * a, y * b).coef_
    np.testing.assert_allclose(scaled * a / b[:, None], STLSQ().fit(X, y).coef_, rtol=1e-8)


def test_dependent_columns_are_named():
    frame = pd.DataFrame(problem(0)[0][:, :2], columns=["a", "b"])
    frame = frame.assign(both=frame.a + frame.b, dead=0.0)
    with pytest.warns(SparseWarning, match="both, dead"):
        fit = STLSQ().fit(frame, 3 * frame.a)
    np.testing.assert_allclose(fit.coef_, [3, 0, 0, 0])


def test_an_emptied_equation_is_named():
    X = np.random.default_rng(0).normal(size=(900, 3))
    targets = pd.DataFrame({"signal": X[:, 0], "noise": X[:, 2]})
    with pytest.warns(SparseWarning, match="No term is left for noise"):
        assert STLSQ(0.3).fit(X[:, :2], targets).emptied_ == ["noise"]


def test_the_callers_arrays_are_untouched():
    X, y = map(np.asfortranarray, problem(0))
    STLSQ().fit(X, y)
    np.testing.assert_array_equal(np.hstack([X, y]), np.hstack(problem(0)))


@pytest.mark.parametrize("threshold", [-1, np.nan, "high"])
def test_a_bad_threshold_is_refused(threshold):
    with pytest.raises(ValueError, match="threshold is"):
        STLSQ(threshold).fit(*problem(0))


def test_follows_the_estimator_protocol():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_estimator(STLSQ(threshold=0.01))
