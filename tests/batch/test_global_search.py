"""Failed batches, the Gaussian-process method, and gaps in PLS."""

import numpy as np
import pandas as pd
import pytest

from gblib.batch import Campaign, GaussianProcess, TrustRegion
from gblib.pls import MultiwayPLS

LIMITS = {"heat": (50, 90), "time": (5, 30)}


def purity(recipe):
    return 90 - (recipe["heat"] - 80) ** 2 / 20 - (recipe["time"] - 24) ** 2 / 10


def history(plant=purity, seed=0):
    rng = np.random.default_rng(seed)
    past = pd.DataFrame({"heat": rng.uniform(50, 62, 8), "time": rng.uniform(10, 20, 8)})
    return past.assign(y=plant(past))


@pytest.mark.parametrize("method", [TrustRegion(), GaussianProcess()], ids=["local", "global"])
def test_a_campaign_closes_in_on_an_edge_and_does_not_pass_a_failure(method, tmp_path):
    campaign = Campaign(history(), "y", limits=LIMITS, method=method)
    for _ in range(25):
        recipe = campaign.ask()
        campaign.tell(None if recipe["heat"] > 70 else purity(recipe))
    heat, failed = campaign.log["heat"], campaign.log["y"].isna()
    assert (heat > heat.where(failed).ffill().cummin().shift()).sum() <= 2
    assert campaign.best["y"] > 84  # 85 on the edge
    campaign.save(tmp_path / "campaign.json")
    assert Campaign.load(tmp_path / "campaign.json").ask().equals(campaign.ask())


def test_a_failure_among_good_batches_closes_nothing():
    campaign = Campaign(history(), "y", limits=LIMITS)
    campaign.tell(None, history().iloc[:, :2].mean())
    for _ in range(15):
        campaign.tell(purity(campaign.ask()))
    assert campaign.best["y"] > 89.5


def test_the_global_method_leaves_a_local_optimum():
    def peaks(r):
        near = np.exp(-((r["heat"] - 56) ** 2 + (r["time"] - 15) ** 2) / 40)
        return near + 2 * np.exp(-((r["heat"] - 84) ** 2 + (r["time"] - 25) ** 2) / 60)

    campaign = Campaign(history(peaks), "y", limits=LIMITS, method=GaussianProcess())
    for _ in range(30):
        campaign.tell(peaks(campaign.ask()))
    assert campaign.best["y"] > 1.9


def test_levels_and_candidates_are_kept_to():
    campaign = Campaign(history(), "y", method=GaussianProcess(levels={"heat": [55, 70.1, 85]}))
    for _ in range(4):
        campaign.tell(purity(campaign.ask()))
    assert set(campaign.log["heat"]) <= {55, 70.1, 85}
    assert campaign.log["heat"].max() > 62
    listed = pd.DataFrame({"time": [7.1, 22.3, 28.7], "heat": [51.3, 66.7, 88.9]})
    campaign = Campaign(history(), "y", method=GaussianProcess(candidates=listed))
    for _ in range(3):
        campaign.tell(purity(campaign.ask()))
    assert sorted(campaign.log["heat"]) == listed["heat"].tolist()
    with pytest.raises(ValueError, match="No recipe is left"):
        campaign.ask()
    with pytest.raises(ValueError, match="Did you mean 'heat'"):
        Campaign(history(), "y", method=GaussianProcess(levels={"haet": [1]}))


def test_pls_takes_gaps_and_masks():
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=(80, 2))
    X = (hidden @ rng.normal(size=(2, 30)) + rng.normal(0, 0.05, (80, 30))).reshape(80, 10, 3)
    y, gaps = hidden @ [1, -2], rng.random(X.shape) < 0.25
    holed = np.where(gaps, np.nan, X)
    model = MultiwayPLS(2).fit(holed[:50], y[:50])
    assert np.std(model.predict(holed[50:]) - y[50:]) < 0.06  # 0.033 with no gaps
    masked = np.ma.masked_array(np.where(gaps, -999, X), gaps)
    same = MultiwayPLS(2).fit(masked[:50], y[:50]).predict(list(masked[50:]))
    np.testing.assert_allclose(same, model.predict(holed[50:]))
    unread = np.r_[np.nan, y[1:]]
    np.testing.assert_allclose(
        MultiwayPLS(2).fit(X, unread).coef_, MultiwayPLS(2).fit(X[1:], y[1:]).coef_
    )
