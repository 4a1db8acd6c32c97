"""Mass balances of the hydrocyclone and the mill."""

import numpy as np
import pytest

from gblib.plants.hydrocyclone import SIZES, Hydrocyclone, coarse_fraction, fine_fraction
from gblib.plants.mill import Mill, appearance, grind, rate_ratios


def test_the_cyclone_splits_each_size_without_loss():
    for a, c, d in np.random.default_rng(0).uniform([0.2, 0.1, 5], [9, 1, 400], (30, 3)):
        fine = fine_fraction(SIZES, a, c, d)
        np.testing.assert_allclose(fine + coarse_fraction(SIZES, a, c, d), 1)
        assert (np.diff(fine) <= 0).all()
        assert fine_fraction(d, a, c, d) == pytest.approx(c / 2)
    written = 0.7 * (np.exp(2) - 1) / (np.exp(2 * SIZES / 90) + np.exp(2) - 2)
    np.testing.assert_allclose(fine_fraction(SIZES, 2, 0.7, 90), written)


def test_the_mill_balances_size_by_size_and_overall():
    rng, A = np.random.default_rng(0), appearance()
    undersize = (1 - np.exp(-(2 ** (-np.arange(12, 0, -1) / 2)))) / (1 - np.exp(-1))
    np.testing.assert_allclose(A.sum(axis=0) + undersize, 1)
    for _ in range(20):
        feed, ratios = rng.random(12), rate_ratios(*rng.uniform(0.1, 20, 3))
        product = grind(feed, ratios)
        broken = ratios * product
        assert (product > 0).all()
        for i in range(12):
            assert feed[i] + A[i, : i + 1] @ broken[: i + 1] == pytest.approx(
                product[i] + broken[i]
            )
        assert product.sum() + undersize @ broken == pytest.approx(feed.sum())
    np.testing.assert_allclose(grind(feed, np.zeros(12)), feed)


@pytest.mark.parametrize("kind", [Hydrocyclone, Mill])
def test_surveys_have_the_stated_noise_and_correlation(kind):
    plant = kind(slopes={})
    surveys = plant.surveys(600, 0, measured=2)
    m = plant.residual(np.array(surveys.feeds), surveys.products, list(plant.typical.values()))
    assert (np.isfinite(m).sum(axis=1) == 2).all()
    assert np.nanstd(m) == pytest.approx(plant.noise, rel=0.06)
    assert np.median(surveys.conditions.corr()) == pytest.approx(0.3, abs=0.05)
    with pytest.raises(ValueError, match="slopes names 'e'"):
        kind(slopes={("e", "flow"): 1})
