"""The particle swarm and the trend fitness."""

import numpy as np
import pytest

from gblib.swarm import minimise, trend_agreement, trend_fitness


def bowl(x):
    return ((x - 1) ** 2).sum(axis=1)


def test_it_finds_the_least_squares_solution():
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(40, 5)), rng.normal(size=40)
    result = minimise(lambda x: trend_fitness(b, x @ A.T, 0), [-3] * 5, [3] * 5)
    np.testing.assert_allclose(result.x, np.linalg.lstsq(A, b)[0], atol=1e-4)
    assert np.diff(result.history).max() <= 0
    assert result.evaluations == 30 * 201


def test_it_stays_in_the_box_and_says_when_the_box_binds():
    tried = []
    result = minimise(lambda x: tried.append(x) or bowl(x), [-2, -2, 3], [0.5, 2, 3])
    assert np.all((np.vstack(tried) >= [-2, -2, 3]) & (np.vstack(tried) <= [0.5, 2, 3]))
    np.testing.assert_allclose(result.x, [0.5, 1, 3], atol=1e-6)
    assert result.at_bound.tolist() == [True, False, False]


@pytest.mark.parametrize("bad", [np.inf, -np.inf, np.nan])
def test_it_survives_a_cost_that_is_unusable_almost_everywhere(bad):
    result = minimise(lambda x: np.where(bowl(x) < 0.1, bowl(x), bad), [-5, -5], [5, 5])
    assert result.history[0] == np.inf
    np.testing.assert_allclose(result.x, 1, atol=1e-3)


def test_a_seed_fixes_the_search_and_global_state_is_left_alone():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    a, b, c = (minimise(bowl, [-5], [5], iterations=3, seed=seed).cost for seed in (1, 1, 2))
    assert a == b != c
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_a_target_ends_the_search():
    result = minimise(bowl, [-5, -5], [5, 5], target=1e-3)
    assert result.reached_target
    assert result.history[-2] > 1e-3 >= result.cost


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((bowl, [1], [0]), "lower <= upper"),
        ((bowl, [0], [np.inf]), "finite bounds"),
        ((bowl, [0], [1, 2]), "one pair"),
        ((lambda x: x.sum(), [0], [1]), "one number per row"),
        ((lambda x: bowl(x) * np.nan, [0], [1]), "finite cost"),
    ],
)
def test_bad_calls_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        minimise(*arguments)


def test_the_fitness_is_equation_15_written_out():
    rng = np.random.default_rng(0)
    y, stack, x = rng.normal(size=(300, 2)).round(), rng.normal(size=(3, 300, 2)), rng.random(300)
    y[[4, 9], [0, 1]] = np.nan
    dx = np.diff(x)[:, None]
    for guess, fitness in zip(stack, trend_fitness(y, stack, [2, 0.5]), strict=True):
        signs = np.sign(np.diff(y, axis=0) / dx) * np.sign(np.diff(guess, axis=0) / dx)
        expected = np.nansum((y - guess) ** 2) / 2 - np.nansum(signs, axis=0) @ [2, 0.5]
        assert fitness == pytest.approx(expected)


def test_a_failed_prediction_is_not_mistaken_for_a_gap():
    assert trend_fitness([1, 2, 3], [1, np.nan, 3]) == np.inf
    assert trend_fitness([1, np.nan, 3], [1, np.nan, 3]) == 0
    with pytest.raises(ValueError, match="not finite"):
        trend_agreement([1, 2, 3], [1, np.nan, 3])
    assert trend_agreement([0, 1, 1, np.nan, 5, 4], [0, 1, 0, 0, 0, 1]) == 0.5
