"""The competing models against closed forms and independent fits, on simulated plants."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from gblib._storage import _plain
from gblib.latent import DPLVM
from gblib.sparse import Polynomial, SparseModel
from gblib.your_data import sensors
from gblib.your_data.contest import Contest
from gblib.your_data.free_runs import enter_rivals
from gblib.your_data.inputs.copies import copies
from gblib.your_data.inputs.series import Series
from gblib.your_data.models import lagged, linear, restore, simple
from gblib.your_data.models.papers import dead_times, shifted


def record(seed, rows=1500, dead=7, drift=0.0, noise=0.05):
    rng = np.random.default_rng(seed)
    u = lfilter([0.5], [1, -0.7], rng.normal(size=(rows, 2)), axis=0)
    clean = lfilter([0] * dead + [0.3], [1, -0.7], u @ [2, -1]) + 50
    y = clean + noise * rng.normal(size=rows) + drift * rng.normal(size=rows).cumsum()
    return pd.DataFrame({"a": u[:, 0], "b": u[:, 1], "y": y}), clean


def rmse(a, b):
    return np.sqrt(np.nanmean((np.ravel(a) - np.ravel(b)) ** 2))


def contests(table, delay=1):
    def latent(runs, shifts):
        model = DPLVM(2, max_iter=10, tol=0)
        return model.fit([shifted(run, shifts) for run in runs], [run["y"] for run in runs])

    return sensors.contests(Series([table], [], ["y"], 1.0), ["a", "b"], delay, latent)


def winner(contest):
    return contest.entries[contest.ranking[0]].fit(contest.past.runs)


def test_the_ridge_path_is_scikit_learns():
    table, _ = record(0, 300)
    offered = lagged.designs([table], ["a", "b"], ["y"], [], 300)
    ours = lagged.regressions([table], offered)["lags up to 6, penalty 0.01"]
    X = offered["lags up to 6"](table)
    theirs = Ridge(0.01 * 300).fit(X, table["y"]).predict(X)
    np.testing.assert_allclose(ours.predict(table)[:, 0], theirs)


def test_a_dead_time_is_found_and_the_band_covers():
    table, clean = record(1)
    assert dead_times([table], ["a"], "y")["a"] in (7, 8, 9)
    alone = contests(table[:1000])[0]
    guess = winner(alone).predict(table)[1000:, 0]
    assert rmse(guess, clean[1000:]) < 0.04
    assert 0.9 < np.mean(abs(guess - table["y"][1000:]) <= alone.band(alone.ranking[0])[0]) <= 1


def test_rare_late_readings_remove_a_drift_and_no_estimate_sees_the_future():
    table, _ = record(2, 3000, drift=0.03)
    rare = table.assign(y=table["y"].where(table.index % 15 == 0))
    alone, late = map(winner, contests(rare[:2000], delay=5))
    errors = [rmse(model.predict(rare)[2000:], table["y"][2000:]) for model in (alone, late)]
    assert errors[1] < min(0.25, errors[0] / 2)  # The drift alone moves 0.1 between readings.
    changed = rare.copy()
    changed.loc[2506:, "y"], changed.loc[2511:, "a"] = 99, 99
    np.testing.assert_allclose(late.predict(changed)[:2511], late.predict(rare)[:2511])


@pytest.mark.parametrize("family", [linear.arx, linear.subspace])
def test_a_linear_plant_with_two_outputs_is_simulated_exactly(family):
    u = np.random.default_rng(0).normal(size=(900, 2))
    first = lfilter([0, 1, 0.5], [1, -1.5, 0.7], u[:, 0])
    table = pd.DataFrame(u, columns=["a", "b"]).assign(y=first + 5)
    table["z"] = lfilter([0, 1], [1, -0.8], u[:, 1] + first)
    signals = linear.Signals.of([table[:600]], ["a", "b"], ["y", "z"], 6)
    blind = table[600:].copy()
    blind.loc[606:, ["y", "z"]] = np.nan
    models = family([table[:600]], signals).values()
    best = min(
        models,
        key=lambda m: np.nan_to_num(rmse(m.predict(blind)[6:], table[606:][["y", "z"]]), nan=9),
    )
    assert rmse(best.predict(blind)[6:], table[606:][["y", "z"]]) < 0.05
    again = restore(json.loads(json.dumps(_plain(best.to_json()))))
    np.testing.assert_array_equal(again.predict(blind), best.predict(blind))


def test_the_usual_week_wins_where_only_the_calendar_matters():
    times = pd.date_range("2024-01-01", periods=24 * 70, freq="h")
    busy = (times.day_of_week < 5) & (times.hour > 7) & (times.hour < 18)
    y, u = np.random.default_rng(0).normal(0, 0.1, (2, len(times)))
    table = pd.DataFrame({"u": u, "y": y + 3 * busy}, times)
    contest = Contest(Series([table], [], ["y"], 3600.0), start=2)
    enter_rivals(contest, ["u"], 2)
    assert contest.entries[contest.ranking[0]].setting == "the usual week"
    assert simple.periods([table.reset_index()], 3600) == []


def test_refining_removes_the_bias_that_noisy_readings_give():
    table, clean = record(3, dead=1, noise=0.4)
    model = SparseModel(["y"], ["a", "b"], Polynomial(1), discrete=True, threshold=0, centre=True)
    before = rmse(model.fit(table).simulate(table), clean)
    after = rmse(model.refine(table).simulate(table), clean)
    assert after < min(0.05, before / 3)
    assert model.coef_["y"].filter(like="y").item() == pytest.approx(-0.3, abs=0.02)


def test_copies_of_the_target_are_named_and_a_true_cause_is_not():
    table, _ = record(4, 300)
    y = table["y"]
    table = table.assign(
        before=y.shift(3), ahead=y.shift(-1), unit=1.8 * y + 32, cause=2 * y.shift(-4)
    )
    found = copies(table, ["a", "before", "ahead", "unit", "cause"], ["y"])
    assert list(found) == ["before", "ahead", "unit"]
    assert "shifted by 3 rows" in found["before"]
