from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.utils.estimator_checks import parametrize_with_checks

from gblib.pls import MultiwayPLS, align


def batches(count, seed=0, times=20):
    """Three hidden causes drive every trajectory and the quality."""
    rng, shapes = np.random.default_rng(seed), np.random.default_rng(99).normal(size=(3, times, 4))
    causes = rng.normal(size=(count, 3))
    X = np.tensordot(causes, shapes, 1) + 0.3 * rng.normal(size=(count, times, 4))
    return 50 + X * [1, 10, 100, 0.01], 7 + causes @ [1, -2, 0.5] + 0.1 * rng.normal(size=count)


@parametrize_with_checks([MultiwayPLS()])
def test_estimator_protocol(estimator, check):
    check(estimator)


@pytest.mark.parametrize("targets", [1, 2])
def test_raw_coefficients_give_scikit_learns_predictions(targets):
    (X, y), new = batches(30), batches(5, 1)[0]
    y = y if targets == 1 else np.c_[y, 100 * X[:, 0, 0]]
    model, flat = MultiwayPLS(3).fit(X, y), new.reshape(5, -1)
    peer = PLSRegression(3, tol=1e-12).fit(X.reshape(30, -1), y)
    np.testing.assert_allclose(flat @ model.coef_.T + model.intercept_, peer.predict(flat))
    np.testing.assert_allclose(model.predict(new), peer.predict(flat))


def test_with_every_component_it_is_least_squares_and_mahalanobis():
    X, y = batches(30, times=1)
    X = X[:, 0]
    model, d = MultiwayPLS(4).fit(X, y), X - X.mean(axis=0)
    np.testing.assert_allclose(model.coef_, np.linalg.lstsq(d, y)[0])
    np.testing.assert_allclose(model.t2(X), (d @ np.linalg.inv(np.cov(X.T)) * d).sum(axis=1))
    assert (model.spe(X) < model.spe_limit()).all()


def test_cross_validation_matches_scikit_learn_and_takes_its_minimum():
    X, y = batches(40)
    model = MultiwayPLS().fit(X, y)
    folds = PredefinedSplit(np.arange(40) % 5)
    held_out = cross_val_predict(PLSRegression(2), X.reshape(40, -1), y, cv=folds)
    assert model.cv_rmse_[2] == pytest.approx(np.sqrt(np.mean((held_out - y) ** 2)))
    assert model.n_components_ == model.cv_rmse_.argmin() > 1


def test_the_limits_hold_for_new_batches_and_catch_a_fault():
    new, alarms = batches(1000, 100)[0], []
    for seed in range(8):
        model = MultiwayPLS(3).fit(*batches(60, seed))
        alarms.append([model.t2(new) > model.t2_limit(), model.spe(new) > model.spe_limit()])
    t2_rate, spe_rate = np.mean(alarms, axis=(0, 2))
    assert 0.03 < t2_rate < 0.07 and 0.02 < spe_rate < 0.07
    new[0, 12, 1] += 300
    assert model.spe(new)[0] > model.spe_limit(0.999)
    assert np.abs(model.residuals(new)[0]).argmax() == 12 * 4 + 1


def test_a_wild_batch_in_the_history_does_not_hide_others():
    X, y = batches(60)
    limit = MultiwayPLS(3).fit(X, y).spe_limit()
    X[7, 3, 0] += 1e4
    assert MultiwayPLS(3).fit(X, y).spe_limit() == pytest.approx(limit, rel=0.2)


def test_a_constant_column_and_an_exact_fit_are_harmless():
    X = np.array([[1, 1, 0.1], [1, -1, 0.1], [-1, 1, 0.1], [-1, -1, 0.1]] * 3)
    model = MultiwayPLS(2).fit(X, 3 * X[:, 0])
    assert model.n_components_ == 1
    np.testing.assert_allclose(model.coef_, [3, 0, 0], atol=1e-12)
    np.testing.assert_allclose(model.t2(X), 11 / 12)


def test_bad_input_is_explained():
    X, y = batches(6)
    with pytest.raises(ValueError, match="rank 5"):
        MultiwayPLS(6).fit(X, y)
    with pytest.raises(ValueError, match="align"):
        MultiwayPLS(1).fit([X[0], X[1][:5]], y[:2])
    with pytest.raises(ValueError, match="constant"):
        MultiwayPLS(1).fit(X, np.ones(6))
    with pytest.raises(ValueError, match="fitted on"):
        MultiwayPLS(1).fit(X, y).predict(X.transpose(0, 2, 1))


def test_saving_keeps_everything(tmp_path):
    X, y = batches(20, times=1)
    frame = pd.DataFrame(X[:, 0], columns=list("abcd"))
    model = MultiwayPLS(2).fit(frame, y)
    model.save(tmp_path / "m.json")
    for file in (tmp_path / "m.json", Path(__file__).with_name("pls_format_1.json")):
        loaded = MultiwayPLS.load(file)
        for name in ("predict", "t2", "spe"):
            np.testing.assert_allclose(getattr(loaded, name)(frame), getattr(model, name)(frame))
        assert loaded.t2_limit() == model.t2_limit()
        assert loaded.spe_limit() == pytest.approx(model.spe_limit())
        with pytest.raises(ValueError, match="order"):
            loaded.predict(frame[list("dcba")])


def test_align_by_time_fills_gaps_and_matches_names():
    first = pd.DataFrame({"a": [0, np.nan, 2], "b": [5, 6, 7]})
    aligned = align({"x": first, "y": first[["b", "a"]].iloc[::2]}, 5)
    np.testing.assert_allclose(aligned, [np.c_[np.linspace(0, 2, 5), np.linspace(5, 7, 5)]] * 2)


def test_align_by_phase_lines_up_events():
    table = pd.DataFrame(
        {"id": [1] * 5 + [2] * 5, "step": list("hhhcchhccc"), "T": [0, 5, 10, 8, 0, 0, 10, 8, 4, 0]}
    )
    aligned = align(table.groupby("id")[["step", "T"]], {"h": 3, "c": 2}, phase="step")
    np.testing.assert_allclose(aligned[..., 0], [[0, 5, 10, 8, 0]] * 2)
    with pytest.raises(ValueError, match="phase 'x' of batch 1"):
        align(table.groupby("id")[["step", "T"]], {"x": 2}, phase="step")


def test_align_by_indicator_ignores_the_pace():
    fed = [np.array(x) for x in ([0, 1, 1, 0.5, 3, 4], [0, 0.2, 4])]
    aligned = align([np.c_[x, 10 - 2 * x] for x in fed], 5, indicator=0)
    np.testing.assert_allclose(aligned[..., 1], [[10, 8, 6, 4, 2]] * 2)
