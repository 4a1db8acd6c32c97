"""What every method does alike: masks mean missing, and a fault is named."""

import numpy as np
import pandas as pd
import pytest

from gblib.cleaning import three_sigma
from gblib.dynamics import Model, Parameter, fit
from gblib.inversion import Curve, Surveys, complete, validate_residuals
from gblib.latent import DPLVM
from gblib.sparse import STLSQ, SparseModel

T = np.arange(40.0)
NOISE = np.random.default_rng(0).normal(0, 0.01, (2, 40))
MASKED = np.ma.masked_equal(
    np.where((T >= 10) & (T < 14), -999, 10 * np.exp(-0.1 * T) + NOISE[0]), -999
)
DECAY = Model(lambda x, u, p: -p["k"] * x, ["c"], parameters={"k": Parameter(0.2)})


@pytest.mark.parametrize(
    "result",
    [
        lambda c: SparseModel(["c"], time="t").fit({"t": T, "c": c}).coef_,
        lambda c: DPLVM(1, 5, 0).fit(NOISE[1][:, None], c).predict(NOISE[1][:, None]),
        lambda c: fit(DECAY, pd.DataFrame({"c": c}, T)).parameters["k"],
        lambda c: validate_residuals(c, {"u": NOISE[1]}, groups=8).rmse,
        lambda c: three_sigma({"c": c}).masked,
    ],
    ids=["sparse", "latent", "dynamics", "validation", "cleaning"],
)
def test_a_mask_is_as_good_as_nan(result):
    np.testing.assert_allclose(result(MASKED), result(MASKED.filled(np.nan)))


def test_a_masked_point_of_a_survey_is_not_fitted():
    surveys = Surveys([T] * 3, [MASKED] * 3, {"z": [0, 1, 2]})
    curve = Curve(lambda t, k: 10 * np.exp(-k * t))
    result = complete(curve, surveys, {"k": 0.2}, criterion=None)
    assert (result.rows, result.estimates[0]) == (108, pytest.approx(0.1, rel=0.01))


def test_a_method_that_takes_no_gaps_refuses_a_mask():
    with pytest.raises(ValueError, match="NaN"):
        STLSQ().fit(T[:, None], MASKED)


def test_a_floored_covariance_names_its_columns():
    walk, other, y = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=1)
    X = pd.DataFrame({"flow": walk, "again": 2 * walk, "level": other + NOISE.ravel()[:60] * 50})
    with pytest.warns(UserWarning, match="floor in column 'flow' of X, column 'again' of X\\."):
        DPLVM(1, 20, 0).fit(X, y)


def test_an_error_about_one_run_names_it():
    good = {"c": np.exp(-T / 10), "u": T}
    with pytest.raises(ValueError, match="In run 2 of 3: 'u' has shape"):
        SparseModel(["c"], ["u"]).fit([good, good | {"u": T[1:]}, good])
    with pytest.raises(ValueError, match="In run 2 of 2: X has 40 rows"):
        DPLVM(1).fit([T[:, None]] * 2, [T, T[1:]])
    with pytest.raises(ValueError, match=r"(?i)experiment \d"):
        fit(DECAY, [pd.DataFrame(good), pd.DataFrame({"u": T})])
