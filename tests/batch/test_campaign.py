import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime, linprog, minimize
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from gblib.batch import Campaign, IterativeLearning, ModifierAdaptation, TrustRegion, TwoStep
from gblib.batch._linear import Plane
from gblib.batch._region import Region
from gblib.batch._surrogate import Surrogate
from gblib.pls import MultiwayPLS

METHODS = [TrustRegion(), ModifierAdaptation(), TwoStep(), IterativeLearning()]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda m: type(m).__name__)
PEAK = np.array([0.9, 0.7, 0.2])


def plant(u):
    return 10 - ((np.asarray(u) - PEAK) ** 2).sum(axis=-1)


def past():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(0.3, 0.6, (20, 3)), columns=list("abc"))
    return frame.assign(y=plant(frame))


def advance(campaign, batches, respond=plant):
    for _ in range(batches):
        campaign.tell(respond(campaign.ask()))
    return campaign


@pytest.mark.parametrize("seed", range(60))
def test_region_agrees_with_general_solvers(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 12)
    high, weights = np.ones(n), rng.normal(size=n)
    high[0] = seed % 4 > 0
    middle = weights @ (high * rng.uniform(size=n))
    least, most = middle - 0.2 * (seed % 2), middle + 0.1 * (seed % 2)
    region, centre = Region(0 * high, high, weights, least, most), rng.uniform(-0.5, 1.5, n)
    gradient, factor = rng.normal(size=n), rng.normal(size=(n, seed % 3 * n // 2))
    rows, ends, bounds = np.array([weights, -weights]), [most, -least], np.c_[0 * high, high]

    def check(z, slope, tolerance):
        """A concave function is at its maximum if no allowed point is uphill of it."""
        assert least - 1e-12 <= weights @ z <= most + 1e-12
        assert (z >= 0).all() and (z <= high).all()
        assert -linprog(-slope, rows, ends, bounds=bounds).fun - slope @ z < tolerance

    z = region.nearest(centre)
    check(z, centre - z, 1e-9)
    z = region.maximise(centre, gradient, factor @ factor.T)
    check(z, gradient - factor @ factor.T @ (z - centre), 1e-3)


@pytest.mark.parametrize("count", [1, 3, 6])
def test_the_fast_pls_is_multiway_pls(count):
    rng = np.random.default_rng(count)
    X = rng.normal(size=(30, 6)) @ rng.normal(size=(6, 6))
    y = X[:, 0] + rng.normal(size=30)
    plane, model = Plane.fit(X, y, count), MultiwayPLS(count).fit(X, y)
    d = X - plane.mean
    np.testing.assert_allclose(plane.slope, model.coef_, atol=1e-8)
    np.testing.assert_allclose(((d @ plane.metric) * d).sum(axis=1), model.t2(X), atol=1e-7)


def test_the_surrogate_is_scikit_learns_gaussian_process():
    rng = np.random.default_rng(0)
    z, new = rng.uniform(size=(25, 3)), rng.uniform(size=3)
    y = np.sin(4 * z[:, 0]) + z[:, 1] + 0.05 * rng.normal(size=25)
    model = Surrogate(z, y, 0)
    kernel = model.variance * (kernels.Matern(model.relevance**-0.5, nu=2.5) + 1)
    peer = GaussianProcessRegressor(kernel, alpha=model.variance * model.noise, optimizer=None)
    mean, sd = peer.fit(z, y - y[0]).predict([new], return_std=True)
    np.testing.assert_allclose(model(new)[:2], [mean[0] + y[0], sd[0]], rtol=1e-6)
    assert list(model.relevance.argsort()) == [2, 1, 0]
    numeric = approx_fprime(new, lambda x: np.array(model(x)[:2]), 1e-6)
    np.testing.assert_allclose(model(new)[2:], numeric, atol=1e-3)
    t = rng.normal(size=4) / 3
    numeric = approx_fprime(t, lambda x: model._fit(x)[0], 1e-6)
    np.testing.assert_allclose(model._fit(t)[1], numeric, rtol=1e-3, atol=1e-3)


def test_modifier_adaptation_follows_the_papers_equations():
    U, y = past()[list("abc")].to_numpy(), past()["y"].to_numpy()
    model, g1, u = MultiwayPLS(3).fit(U, y), 0.1 * y.std(ddof=1), np.full(3, 0.45)
    campaign = Campaign(U, y, limits=(0, 1), start=u, method=ModifierAdaptation(0.6, 0.1, 3))
    gradient = model.coef_
    for _ in range(4):
        np.testing.assert_allclose(campaign.ask(), u, atol=1e-3)
        campaign.tell(plant(u), u)

        def cost(x, u=u, modifier=gradient - model.coef_):
            return g1 * model.t2([x])[0] - model.predict([x])[0] - modifier @ (x - u)

        du = 0.6 * (minimize(cost, u, bounds=[(0, 1)] * 3, tol=1e-12).x - u)
        gradient = gradient + (plant(u + du) - plant(u) - gradient @ du) * du / (du @ du)
        u = u + du


@every_method
@pytest.mark.parametrize("sign", [1, -1])
def test_each_method_beats_the_history(method, sign):
    table = past().assign(y=sign * past()["y"])
    goal = "max" if sign > 0 else "min"
    campaign = Campaign(table, "y", goal=goal, limits=(0, 1), method=method)
    advance(campaign, 12, lambda u: sign * plant(u))
    assert 10 - sign * campaign.best["y"] < (10 - past()["y"].max()) / 3


@every_method
def test_each_method_comes_close_to_a_target(method):
    campaign = advance(Campaign(past(), "y", goal=9.75, limits=(0, 1), method=method), 10)
    assert campaign.log["y"].iloc[-1] == pytest.approx(9.75, abs=0.02)


@every_method
@pytest.mark.parametrize("total", [(1.0, 1.2), (1.1, 1.1), (-np.inf, 0.9)])
def test_no_recipe_leaves_the_limits_whatever_is_told(method, total):
    rng = np.random.default_rng(1)
    limits = {"a": (0.1, 0.7), "b": (0.4, 0.4), "c": (-1, 1)}
    campaign = Campaign(past(), "y", limits=limits, total=total, method=method)
    for k in range(12):
        u = campaign.ask()
        assert u.between(campaign.limits["low"], campaign.limits["high"]).all()
        assert total[0] - 1e-12 <= u.sum() <= total[1] + 1e-12
        result = [None, rng.normal(10, 100), plant(u)][k % 3]
        campaign.tell(result, rng.normal(size=3) if k % 5 == 4 else None)


@every_method
def test_a_resumed_campaign_continues_exactly(method, tmp_path):
    file, options = tmp_path / "c.json", {"limits": (0, 1), "total": (1, np.inf), "method": method}
    unbroken = Campaign(past(), "y", **options)
    unbroken.save(file)
    for day in range(6):
        campaign = Campaign.load(file)
        assert campaign.ask().equals(unbroken.ask())
        campaign.save(file)
        campaign = Campaign.load(file)
        for each in (campaign, unbroken):
            each.tell(None if day == 2 else plant(unbroken.ask()))
        campaign.save(file)
    assert Campaign.load(file).log.equals(unbroken.log)
    assert list(tmp_path.iterdir()) == [file]


def test_format_1_still_loads():
    campaign = Campaign.load(Path(__file__).with_name("campaign_format_1.json"))
    assert campaign.log["y"].isna().tolist() == [False, True]
    waiting = campaign.ask()
    np.testing.assert_allclose(campaign.revise().ask(), waiting, atol=1e-6)


def test_a_damaged_file_is_named(tmp_path):
    saved = json.loads(Path(__file__).with_name("campaign_format_1.json").read_text())
    (tmp_path / "c.json").write_text(json.dumps(saved | {"method": "Guess"}))
    with pytest.raises(ValueError, match="damaged"):
        Campaign.load(tmp_path / "c.json")


@every_method
def test_repeats_are_harmless_and_failures_halve_the_move(method):
    campaign = Campaign(past(), "y", limits=(0, 1), method=method)
    u = np.full(3, 0.5)
    for error in (0, 0.01, -0.01):
        campaign.tell(plant(u) + error, u)
    move = campaign.ask() - u
    assert move @ (PEAK - u) > 0
    for share in (0.5, 0.25):
        campaign.tell(np.nan)
        np.testing.assert_allclose(campaign.ask() - u, share * move, atol=1e-12)


@every_method
def test_units_do_not_matter(method):
    scale = np.array([1e-4, 1, 1e5])
    plain = Campaign(past(), "y", limits=(0, 1), method=method)
    other = Campaign(past() * [*scale, 1e-6], "y", limits=np.c_[0 * scale, scale], method=method)
    np.testing.assert_allclose(other.ask() / scale, plain.ask(), atol=1e-4)


def test_the_trust_region_finds_a_peak_in_short_steps():
    campaign = Campaign(past(), "y", limits=(0, 1), method=TrustRegion(0.1))
    start = campaign.best[:3]
    assert np.linalg.norm(campaign.ask() - start) == pytest.approx(0.1, abs=1e-4)
    np.testing.assert_allclose(advance(campaign, 12).best[:3], PEAK, atol=0.02)


def test_predictions_are_honest_about_noise():
    rng = np.random.default_rng(0)
    U = rng.uniform(size=(80, 3))
    campaign = Campaign(U, plant(U) + rng.normal(0, 0.05, 80), goal="min")
    mean, sd = campaign.predict([0.5] * 3)
    assert mean == pytest.approx(plant([0.5] * 3), abs=0.05)
    assert sd == pytest.approx(0.05, rel=0.3)


@every_method
def test_undo_forgets_a_typing_error(method):
    right, wrong = (
        advance(Campaign(past(), "y", limits=(0, 1), method=method), 2) for _ in range(2)
    )
    advance(wrong, 1, lambda u: 99).ask()
    wrong.undo()
    assert advance(wrong, 1).ask().equals(advance(right, 1).ask())


def test_revise_keeps_the_batches_and_the_other_limits():
    campaign = advance(Campaign(past(), "y", limits=(0, 1), total=(0, 1.5)), 3)
    revised = campaign.revise(limits={"a": (0, 0.5)}, method=TwoStep())
    assert revised.log.equals(campaign.log)
    assert revised.limits["high"].tolist() == [0.5, 1, 1]
    assert revised.ask()["a"] <= 0.5 and revised.ask().sum() <= 1.5
    assert advance(campaign.revise(total=None), 3).best[:3].sum() > 1.6


def test_tell_takes_only_what_differed():
    campaign = Campaign(past(), "y")
    asked = campaign.ask()
    campaign.tell(9.5, {"b": 0.123})
    assert campaign.log.loc[1].tolist() == [asked["a"], 0.123, asked["c"], 9.5]


def test_incomplete_batches_are_left_out_aloud():
    table = past()
    table.loc[3, "a"] = np.nan
    with pytest.warns(UserWarning, match="1 of 20"):
        assert len(Campaign(table, "y").history) == 19


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Campaign(past(), "Y"), "Did you mean 'y'"),
        (lambda: Campaign(past().assign(who="Ann"), "y"), "'who' must hold only numbers"),
        (lambda: Campaign(past()[:3], "y"), "at least 4"),
        (lambda: Campaign(past().assign(y=1), "y"), "all equal"),
        (lambda: Campaign(past(), "y", goal="high"), "goal"),
        (lambda: Campaign(past(), "y", limits={"aa": (0, 1)}), "Did you mean 'a'"),
        (lambda: Campaign(past(), "y", limits={"a": (1, 0)}), "low first"),
        (lambda: Campaign(past(), "y", total=(5, 6)), "No recipe has a total"),
        (lambda: Campaign(past(), "y", weights=2), "total"),
        (lambda: Campaign(past(), "y", start=[2, 2, 2]), "outside"),
        (lambda: Campaign(past(), "y", method=TwoStep), r"TwoStep\(\)"),
        (lambda: Campaign(past(), "y", method=TwoStep(n_components=4)).ask(), "rank 3"),
        (lambda: Campaign(past(), "y").tell(1.0), "No recipe is waiting"),
        (lambda: Campaign(past(), "y").tell("good"), "only numbers"),
        (lambda: Campaign(past(), "y").tell(1.0, {"a": 1}), "lacks b, c"),
        (lambda: Campaign(past(), "y").undo(), "nothing to undo"),
        (lambda: Campaign(past(), "y").revise(limit=(0, 1)), "Did you mean 'limits'"),
        (lambda: ModifierAdaptation(gain=2), "at most 1"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_methods_do_not_load_jax():
    code = "import sys, gblib.batch, gblib.pls; sys.exit('jax' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
