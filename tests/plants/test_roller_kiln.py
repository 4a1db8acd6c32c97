"""The simulated kiln."""

import numpy as np
import pandas as pd
import pytest

from gblib.plants.roller_kiln import Kiln


def test_an_undisturbed_kiln_rests_at_its_working_point():
    swings = ["flow_swing", "drift", "upper_upset", "lower_upset"]
    quiet = dict.fromkeys([*swings, "sensor_noise", "spike_rate", "outlet_swing"], 0.0)
    log = Kiln(**quiet, neighbour_swing=1e-12, power_swing=0).simulate(0, 20)
    np.testing.assert_allclose(log[["upper", "lower"]], [[600, 590]] * 20)


def test_isolated_halves_conserve_heat():
    closed = Kiln(to_previous=0, to_next=0, to_gas=0, wall_loss=0, evaporation=0)
    assert closed.heat_flows((610, 590), (0, 0), (0, 0), 0, 100) == pytest.approx((-4, 4))


def test_regression_on_a_clean_log_returns_the_physical_constants():
    log = Kiln(upper_upset=0, sensor_noise=0, spike_rate=0).simulate(1, 200)
    terms = log[["upper", "lower", "previous_upper", "next_upper", "true_outlet"]]
    terms = terms.assign(squared=log["current_upper"] ** 2, constant=1.0)
    fitted = np.linalg.lstsq(terms[:-1], log["upper"][1:])[0]
    np.testing.assert_allclose(fitted, [0.52, 0.1, 0.08, 0.05, 0.25, 0.001, -3.245], rtol=1e-6)


def test_a_seed_fixes_the_log_and_bad_constants_are_refused():
    pd.testing.assert_frame_equal(Kiln().simulate(3, 50), Kiln().simulate(3, 50))
    with pytest.raises(ValueError, match="hidden_share"):
        Kiln(hidden_share=2)
    with pytest.raises(ValueError, match="unstable"):
        Kiln(step=36000)
