"""The estimator as a user meets it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gblib.latent import DPLVM

SAVED = Path(__file__).with_name("dplvm_format_1.json")


def process(rows=400, seed=0, every=5):
    rng = np.random.default_rng(seed)
    h = lfilter([0.44], [1, -0.9], rng.normal(size=(rows, 2)), axis=0)
    X = h @ [[1, 0.5, -1, 0], [0, 1, 1, -1]] + rng.normal(0, 0.4, (rows, 4))
    truth = pd.Series(70 + h @ [3, -2] + rng.normal(0, 0.5, rows))
    X = pd.DataFrame(X * [1, 1e3, 1e-3, 1] + 5, columns=["T °C", "flow", "p", "level"])
    return X, truth.where(truth.index % every == 0), truth


def quick(n_latent=2):
    return DPLVM(n_latent, max_iter=20, tol=0)


@pytest.fixture(scope="module")
def fitted():
    X, y, _ = process(1000)
    return DPLVM(2).fit(X, y)


def test_new_data_are_predicted_with_honest_error_bars(fitted):
    X, _, truth = process(3000, seed=1)
    estimate, std = fitted.predict(X, return_std=True)
    assert fitted.converged_
    assert fitted.score(X, truth) > 0.9
    assert np.std((truth - estimate) / std) == pytest.approx(1, abs=0.1)


def test_prediction_never_looks_ahead(fitted):
    X, _, y = process(60, seed=2)
    changed_X, changed_y = X.copy(), y.copy()
    changed_X[40:] += 1
    changed_y[37:] += 9
    plain = fitted.predict(X, readings=y, delay=3)
    for other in (
        fitted.predict(changed_X, readings=y, delay=3),
        fitted.predict(X, readings=changed_y, delay=3),
    ):
        np.testing.assert_allclose(other[:40], plain[:40], rtol=1e-12)
        assert abs(other[40] - plain[40]) > 1e-3


@pytest.mark.parametrize("delay", [0, 1, 4])
def test_the_online_sensor_matches_the_batch_filter(fitted, delay):
    X, y, _ = process(45, seed=3, every=3)
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.2)
    X.iloc[7] = np.nan
    sensor, results = fitted.online(memory=delay), []
    for k, row in X.iterrows():
        result = sensor.update(row[::-1])
        results.append(sensor.observe(y[k - delay], age=delay) if k >= delay else result)
    expected = fitted.predict(X, readings=y, delay=delay, return_std=True)
    np.testing.assert_allclose(np.transpose(results), expected, rtol=1e-9)
    with pytest.raises(ValueError, match="longer memory"):
        sensor.observe(70.0, age=delay + 1)


def test_rows_with_a_gap_are_still_used():
    X, y, _ = process(600)
    holed = X.mask(np.arange(600)[:, None] % 4 == np.arange(4))  # No row is complete.
    new_X, _, truth = process(seed=1)
    assert quick().fit(holed, y).score(new_X, truth) > 0.9


def test_labels_taken_only_at_high_values_do_not_bias_the_estimate():
    X, _, truth = process(1000)
    model = DPLVM(2, max_iter=60, tol=0).fit(X, truth.where(X["T °C"] > 5.5))
    assert abs(np.mean(model.predict(X) - truth)) < 0.3


def test_sequences_are_independent_and_their_order_is_immaterial():
    (X1, y1, _), (X2, y2, _) = process(150, 1), process(90, 2)
    forwards, backwards = quick().fit([X1, X2], [y1, y2]), quick().fit([X2, X1], [y2, y1])
    np.testing.assert_allclose(forwards.log_likelihoods_, backwards.log_likelihoods_)
    both = forwards.predict([X1, X2], readings=[y1, y2], delay=2)
    np.testing.assert_allclose(both[1], forwards.predict(X2, readings=y2, delay=2))


def test_units_do_not_matter_and_the_callers_data_are_untouched():
    X, y, _ = process()
    A, b, state = X.to_numpy(copy=True), y.to_numpy(copy=True), np.random.get_state()[1].copy()  # noqa: NPY002
    plain = quick().fit(A, b).predict(A)
    np.testing.assert_allclose(
        quick().fit(A * 1e6, b * 1.8 + 32).predict(A * 1e6), plain * 1.8 + 32
    )
    np.testing.assert_array_equal(A, X)
    np.testing.assert_array_equal(b, y)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize("n_latent", [2, 7])
def test_duplicated_and_constant_columns_give_a_result(n_latent):
    X, y, truth = process()
    X = X.assign(copy=X["flow"], stuck=0.1, total=X["T °C"] + X["level"])
    assert quick(n_latent).fit(X, y).score(X, truth) > 0.85


def test_several_outputs_may_be_read_at_different_times():
    X, y, truth = process()
    Y = pd.DataFrame({"a": y, "b": (-truth).where(truth.index % 7 == 3)})
    model = quick().fit(X, Y)
    assert model.predict(X).shape == (400, 2)
    assert model.score(X, pd.DataFrame({"b": -truth, "a": truth})) > 0.85
    assert model.online().update(X.iloc[0])[1].shape == (2,)


def test_it_works_inside_scikit_learn():
    X, y, _ = process()
    pipeline = make_pipeline(StandardScaler(), clone(quick()))
    search = GridSearchCV(pipeline, {"dplvm__n_latent": [1, 2]}, cv=TimeSeriesSplit(2)).fit(X, y)
    assert search.best_params_ == {"dplvm__n_latent": 2}
    with pytest.raises(NotFittedError):
        DPLVM().predict(X)


def test_stopping_early_is_announced():
    X, y, _ = process()
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = DPLVM(2, max_iter=2).fit(X, y)
    assert (model.converged_, model.n_iter_, len(model.log_likelihoods_)) == (False, 2, 3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X, y[:-1]), "400 rows and y has 399"),
        (lambda X, y: (X, y[::-1]), "different indexes"),
        (lambda X, y: (X, y * np.nan), "0 values in column 0 of y"),
        (lambda X, y: (X.assign(p=np.nan), y), "column 'p' of X"),
        (lambda X, y: (X.assign(p=np.inf), y), "infinite in row 0"),
        (lambda X, y: (X.assign(p="high"), y), "'p' of X holds"),
        (lambda X, y: (X.assign(p=pd.Timestamp(0)), y), "'p' of X holds"),
        (lambda X, y: (X[:3], y[:3]), "more rows"),
        (lambda X, y: ([X, X], y), "list of as many"),
        (lambda X, y: (X["p"].to_numpy(), y), "2-D"),
        (lambda X, y: (X, None), "y is None"),
    ],
)
def test_bad_data_are_explained(spoil, message):
    with pytest.raises(ValueError, match=message):
        quick().fit(*spoil(*process()[:2]))


@pytest.mark.parametrize("setting", [{"n_latent": 0}, {"max_iter": 2.5}, {"tol": -1}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        DPLVM(**setting).fit(*process()[:2])


def test_columns_are_matched_by_name(fitted):
    X = process(20)[0]
    np.testing.assert_array_equal(fitted.predict(X.iloc[:, ::-1].assign(z=1)), fitted.predict(X))
    with pytest.raises(ValueError, match="Did you mean 'Flow'"):
        fitted.predict(X.rename(columns={"flow": "Flow"}))


def test_saving_keeps_predictions_exactly(fitted, tmp_path):
    fitted.save(tmp_path / "model.json")
    loaded, X = DPLVM.load(tmp_path / "model.json"), process(30)[0]
    np.testing.assert_array_equal(loaded.predict(X), fitted.predict(X))
    assert loaded.get_params() == fitted.get_params()
    assert list(loaded.feature_names_in_) == list(X)


def test_format_1_still_opens_and_damage_is_noticed(tmp_path):
    X, _, truth = process(seed=4)
    assert DPLVM.load(SAVED).score(X, truth) > 0.9
    saved = json.loads(SAVED.read_text(encoding="utf-8"))
    saved["model"]["noise"].pop()
    (tmp_path / "bad.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match="damaged"):
        DPLVM.load(tmp_path / "bad.json")


def test_random_starts_differ_at_first_and_climb_to_the_same_sensor(fitted):
    X, y, _ = process(1000)
    early = [DPLVM(2, 1, 0, seed, start="random").fit(X, y).predict(X) for seed in (0, 0, 1)]
    assert np.array_equal(early[0], early[1])
    assert np.std(early[0] - early[2]) > 0.1
    late = DPLVM(2, start="random").fit(X, y)
    assert np.all(np.diff(late.log_likelihoods_) > 0)
    assert np.std(late.predict(X) - fitted.predict(X)) < 0.1


@pytest.mark.parametrize("start", ["components", "random"])
def test_the_start_survives_saving(start, tmp_path):
    X, y, _ = process()
    quick().set_params(start=start).fit(X, y).save(tmp_path / "sensor.json")
    assert DPLVM.load(tmp_path / "sensor.json").start == start


def test_an_unknown_start_is_refused():
    with pytest.raises(ValueError, match=r"start is 'pca'\. Give 'components' or 'random'"):
        DPLVM(start="pca").fit(*process()[:2])
