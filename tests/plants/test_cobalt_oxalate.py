from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gblib.plants.cobalt_oxalate import Crystalliser

PLANT = Crystalliser()
FLOWS = np.random.default_rng(0).uniform(0.5, 4, (40, 11))


def papers_equations(plant, flows):
    """Equations (5) to (8) per unit volume, as the paper writes them, by a stiff solver."""
    birth, growth = plant.kinetics()

    def rates(t, x, F):
        *mu, C, V = x
        excess = max(C - plant.solubility, 0)
        G = growth * excess
        feed = F * plant.feed / V
        if plant.printed_balance:
            feed = F * plant.feed * plant.volume / (plant.volume + F * t) ** 2
        made = [birth * excess**plant.alpha, G * mu[0], 2 * G * mu[1], 3 * G * mu[2]]
        made.append(feed - plant.density * plant.k_v * made[3])
        return [*(np.array(made) - F * x[:5] / V), F]

    x, atol = [0, 0, 0, 0, 0, plant.volume], [1e3, 1e-3, 1e-9, 1e-15, 1e-10, 1e-10]
    for k, F in enumerate(flows / 1000):
        span = 60 * k, 60 * k + 60
        x = solve_ivp(rates, span, x, "LSODA", args=(F,), rtol=1e-8, atol=atol).y[:, -1]
    return 1e6 * x[1] / x[0]


@pytest.mark.parametrize(
    "changes", [{}, {"printed_balance": True}, {"temperature": 40}, {"k_b": 8.3e11}]
)
def test_it_solves_the_papers_equations(changes):
    plant = replace(PLANT, **changes)
    assert plant.run(FLOWS[0]).size == pytest.approx(papers_equations(plant, FLOWS[0]), rel=2e-4)


def test_oxalate_is_conserved_unless_the_balance_is_as_printed():
    batch = PLANT.trajectory(FLOWS[:3])[1]
    np.testing.assert_allclose(batch.solid + batch.concentration * batch.volume, batch.fed)
    np.testing.assert_allclose(batch.fed[:, -1], 60 * FLOWS[:3].sum(axis=1))
    batch = Crystalliser(printed_balance=True).run([2.0] * 11)
    kept = 1400 * np.log(batch.volume / 1.4)
    assert batch.solid + batch.concentration * batch.volume == pytest.approx(kept)


def test_moments_agree_with_the_population_balance():
    """Follow (1) along its characteristics: each step's newborn crystals form one class."""
    flows, dt = np.linspace(0.5, 4, 11), 0.1
    birth, growth = PLANT.kinetics()
    feed = np.repeat(flows / 1000, round(60 / dt))
    sizes, counts, added = np.zeros(len(feed)), np.zeros(len(feed)), np.cumsum(feed) * dt
    before = 0.0
    for k, volume in enumerate(PLANT.volume + added):
        solid = PLANT.density * PLANT.k_v * (counts[:k] * sizes[:k]) @ sizes[:k] ** 2
        excess = max((PLANT.feed * added[k] - solid) / volume - PLANT.solubility, 0)
        sizes[:k] += growth * (1.5 * excess - 0.5 * before) * dt
        counts[k], before = volume * birth * excess**PLANT.alpha * dt, excess
        sizes[k] = growth * excess * dt / 2
    batch = PLANT.run(flows)
    assert 1e6 * counts @ sizes / counts.sum() == pytest.approx(batch.size, rel=2e-3)
    assert counts.sum() / volume == pytest.approx(batch.number, rel=5e-3)


def test_a_batch_does_not_depend_on_its_neighbours():
    temperature = np.linspace(20, 35, 40)
    together = PLANT.run(FLOWS, temperature=temperature).size
    alone = [replace(PLANT, temperature=temperature[k]).run(FLOWS[k]).size for k in (0, 39)]
    np.testing.assert_allclose(together[[0, 39]], alone, rtol=1e-12)
    assert PLANT.run(FLOWS[0], feed=[900, 1000, 1100]).size.shape == (3,)


def test_bad_input_is_explained():
    with pytest.raises(ValueError, match="0 L/s or more"):
        PLANT.run([1, -1])
    with pytest.raises(ValueError, match="density"):
        Crystalliser(density=0)
    assert np.isnan(PLANT.run([0, 0]).size)
