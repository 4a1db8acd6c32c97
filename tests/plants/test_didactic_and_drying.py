"""The didactic process and the drying film, against separately written solutions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from gblib.plants.didactic import PROCESS, Design
from gblib.plants.drying import FREE_VOLUME, TOLUENE, WATER, free_volume


def test_a_didactic_record_is_the_euler_loop_plus_noise_of_the_printed_variance():
    design = Design()
    data = design.record(np.random.default_rng(0))
    (x1, x2), clean = design.start.values(), []
    for u in data["u"]:
        clean.append(x2)
        rates = u - (x1 + 2 * x2) ** 2, 8.32 * np.sin(x1) + 1.135 * x2
        x1, x2 = x1 + 0.05 * rates[0], x2 + 0.05 * rates[1]
    np.testing.assert_allclose(PROCESS.simulate(data, design.start)["x2"], clean, rtol=1e-9)
    assert np.mean((data["x2"] - clean) ** 2) == pytest.approx(0.01, rel=0.1)


def test_the_film_matches_the_papers_equations_solved_with_a_moving_boundary():
    """(36) to (43) in cells that are equal shares of the thickness, which is a state."""
    film, cells = replace(TOLUENE, nodes=60, shrink=10), 150
    faces = np.linspace(0, 1, cells + 1)[1:-1]

    def log_D(phi, T, p=None):
        return -24.5 + 2 * phi + 0.02 * (T - 60)

    def rates(t, state):
        X, T = state[-2:]  # In µm and °C.
        phi = state[:-2] / X
        surface, between = 1.5 * phi[-1] - 0.5 * phi[-2], (phi[1:] + phi[:-1]) / 2
        P = 1e5 * 10 ** (4.07827 - 1343.943 / (T + 273.15 - 53.773))
        loss = 2e-7 * P * surface * np.exp(1 - surface + 0.5 * (1 - surface) ** 2)
        sinking = -1e6 * loss / 867
        flow = 1e12 * np.exp(log_D(between, T)) * np.diff(phi) * cells / X
        through = np.concatenate([[0], flow + between * faces * sinking, [sinking]])
        return [*np.diff(through) * cells, sinking, (50 * (70 - T) - 4e5 * loss) / 150]

    times = [0, 5, 15, 30]
    exact = solve_ivp(rates, (0, 30), [30.0] * cells + [50, 25], "BDF", times, rtol=1e-6).y
    model = film.model(log_D, max_step=0.005)
    run = model.simulate(pd.DataFrame({"oven": 70.0}, index=times), film.start(0.6))
    thickness = [1e6 * film.profile(state)[0][-1] for state in run.to_numpy()]
    np.testing.assert_allclose(run["solvent"], 0.867 * exact[:-2].mean(axis=0), rtol=3e-3)
    np.testing.assert_allclose(thickness, exact[-2], rtol=1e-3)
    np.testing.assert_allclose(run["T"], exact[-1], rtol=1e-3)
    explicit = model.replace(scheme="euler", max_step=1e-4).step(film.start(0.6), [70], 5)
    np.testing.assert_allclose(explicit, run.iloc[1, :-1], rtol=2e-3)


def test_the_free_volume_law_gives_polykins_published_self_diffusivity():
    phi = (0.2 / 867) / (0.2 / 867 + 0.8 / 1190)  # 20% toluene by weight
    self_diffusivity = np.exp(free_volume(phi, 25.0, FREE_VOLUME)) / (1 - phi) ** 3
    assert self_diffusivity == pytest.approx(7.40e-12, rel=2e-3, abs=0)


@pytest.mark.parametrize(("film", "boiling"), [(TOLUENE, 110.6), (WATER, 100.0)])
def test_antoines_constants_give_the_normal_boiling_point(film, boiling):
    A, B, C = film.antoine
    assert B / (A - np.log10(1.01325)) - C - 273.15 == pytest.approx(boiling, abs=0.6)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Design(low=50),
        lambda: Design(hold=0),
        lambda: TOLUENE.start(1.0),
        lambda: replace(TOLUENE, nodes=2),
        lambda: replace(TOLUENE, dry_thickness=-1),
    ],
)
def test_impossible_settings_are_refused(call):
    with pytest.raises(ValueError, match=r"Give|Put"):
        call()


def weights(film, law, **options):
    oven = pd.DataFrame({"oven": 70.0}, index=[0, 10, 30])
    return film.model(law, substeps=20, **options).simulate(oven, film.start(0.6))["solvent"]


def test_a_factor_on_the_flow_and_an_activity_act_as_the_constants_that_they_replace():
    replaced = weights(
        WATER,
        lambda phi, T, p: -26 + 0 * phi,
        transport=lambda phi, slope, p: 2 * phi,
        activity=lambda phi, T, p: (1 - phi) + 1.5 * (1 - phi) ** 2,
    )
    direct = weights(replace(WATER, chi=1.5), lambda phi, T, p: -26 + 2 * phi)
    np.testing.assert_allclose(replaced, direct, rtol=1e-10)


def test_transport_is_given_the_fall_of_the_solvent_fraction_per_dry_thickness():
    """With φ linear in depth the slope is known, so a factor exp(slope - 0.2) changes nothing."""
    film = replace(WATER, shrink=1)
    phi = np.linspace(0.5, 0.3, film.nodes)
    state = np.append(phi / (1 - phi), 50)
    plain, scaled = (
        film.model(lambda phi, T, p: -26 + 0 * phi, transport=factor, scheme="euler")
        for factor in (None, lambda phi, slope, p: slope - 0.2)
    )
    moves = [model.step(state, [70], 1e-3) - state for model in (plain, scaled)]
    # The flow is uniform, so the inner nodes hardly move. The first node sets the scale.
    np.testing.assert_allclose(*moves, rtol=1e-3, atol=1e-4 * abs(moves[0][0]))
