import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gblib.plants.zinc_kiln import Kiln

INPUTS = [5.9, 10.0]


def unaccounted(kiln, state, inputs):
    flows = kiln.heat_flows(state, inputs)
    return flows.pop("coal") - sum(flows.values())


@pytest.mark.parametrize("inputs", [INPUTS, [5.0, 12.0], [7.0, 6.0]])
def test_the_steady_energy_balance_closes(inputs):
    kiln = Kiln()
    assert abs(unaccounted(kiln, kiln.steady(inputs), inputs)) < 1e-3


def test_heat_that_does_not_leave_is_stored():
    kiln = Kiln()
    state = kiln.step(kiln.rest(), INPUTS, 2.0)
    stored = [450, 550, 55] @ kiln.rates(state, INPUTS).sum(axis=1) * kiln.length / kiln.cells
    assert stored == pytest.approx(unaccounted(kiln, state, INPUTS), rel=1e-9)


def test_the_printed_sign_loses_energy():
    kiln = Kiln(printed_wall_sign=True)
    assert unaccounted(kiln, kiln.steady(INPUTS), INPUTS) > 1e3


def test_rates_use_table_2():
    kiln, (g, s, w) = Kiln(), (1500.0, 1200.0, 900.0)
    sg = 74.5 * (g - s) + 5.04e-8 * (g**4 - s**4)
    wg = 5.1 * (g - w) + 5.32e-8 * (g**4 - w**4)
    ws = 2.5 * (s - w) + 5.22e-8 * (s**4 - w**4)
    expected = [(-sg - wg) / 450, (sg - ws) / 550, (wg + ws + 119.3 * (298.15 - w)) / 55]
    state = np.outer([g, s, w], np.ones(kiln.cells))
    np.testing.assert_allclose(kiln.rates(state, [0, 10])[:, 35], expected)


def test_the_grid_converges_at_second_order():
    zone = [float((k := Kiln(cells=n)).zone(k.steady(INPUTS))) for n in (140, 280, 560)]
    assert (zone[0] - zone[1]) / (zone[1] - zone[2]) == pytest.approx(4, rel=0.25)
    assert abs(zone[0] - zone[2]) < 1


def test_a_cold_start_agrees_with_scipy_and_ends_steady():
    kiln = Kiln(cells=35)
    peer = solve_ivp(
        lambda _, x: kiln.rates(x.reshape(3, -1), INPUTS).ravel(),
        (0, 4),
        kiln.rest().ravel(),
        rtol=1e-7,
    )
    states = kiln.simulate(kiln.rest(), [INPUTS] * 40, 4.0)
    np.testing.assert_allclose(states[1].ravel(), peer.y[:, -1], atol=5)
    np.testing.assert_allclose(states[-1], kiln.steady(INPUTS), atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Kiln(length=-1), "length"),
        (lambda: Kiln(zone_position=90), "outside"),
        (lambda: Kiln().steady([5, 0]), "speed above 0"),
        (lambda: Kiln().step(Kiln().rest(), INPUTS, 0), "dt"),
        (lambda: Kiln().at(Kiln().rest(), "slag", 3), "no phase"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
