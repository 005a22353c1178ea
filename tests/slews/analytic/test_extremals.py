"""Rigger's third-order equation, its invariants and its exact solutions."""

import numpy as np
import pytest

import jaxatt as ja
from support.assertions import assert_close, assert_consistent
from support.data import reference
from support.oracles import angle

CASES = reference("slews")
HOME = ja.Quaternion.identity()


def extremal(inputs):
    state = ja.State(HOME, inputs["W0"], inputs["Wdot0"], frame="inertial")
    return ja.extremal_motion(state, inputs["Wddot0"], inputs["duration"], "inertial")


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in CASES
        if name[:11] in ("example_3_4", "example_3_6", "example_3_8", "example_3_9")
    ],
)
@pytest.mark.as_users_compile
def test_third_order_equation(name):
    inputs, expected = CASES[name]["inputs"], CASES[name]["expected"]
    profile = extremal(inputs)
    last = profile(inputs["duration"])
    assert angle(last.attitude.xyzw, expected["q_end"]) < 1e-9
    np.testing.assert_allclose(last.inertial_rate, expected["W_end"], atol=1e-9)
    constants = ja.rigger_invariants(profile, np.linspace(0, inputs["duration"], 9))
    np.testing.assert_allclose(
        constants.inertial, np.tile(expected["K"], (9, 1)), atol=1e-6
    )
    np.testing.assert_allclose(
        np.linalg.norm(constants.body, axis=-1), expected["norm_Wddot"], rtol=1e-6
    )
    assert np.ptp(constants.energy) < 1e-5


@pytest.mark.long_running
def test_quasi_periodic_solution():
    case = CASES["example_3_11_quasi_periodic"]
    state = ja.State(HOME, case["inputs"]["W0"], case["inputs"]["Wdot0"])
    profile = ja.extremal_motion(
        state, case["inputs"]["Wddot0"], 66, "inertial", max_steps=2**15
    )
    np.testing.assert_allclose(
        profile(case["expected"]["times"]).inertial_rate, case["expected"]["W"], atol=1e-6
    )


@pytest.mark.as_users_compile
def test_closed_form_solutions():
    quadratic = ja.quadratic_motion(HOME, [1, 2, 3], np.sqrt(14) * np.array([0, 1, -1]))
    assert (
        angle(
            quadratic(1).attitude.xyzw, CASES["example_3_4_quadratic"]["expected"]["q_end"]
        )
        < 1e-12
    )
    periodic = ja.periodic_motion(HOME, 1, 1, variant=2)
    assert (
        angle(
            periodic(10).attitude.xyzw, CASES["example_3_6_periodic"]["expected"]["q_end"]
        )
        < 1e-11
    )

    times = np.linspace(0, 5, 7)
    for variant in (1, 2, 3, -1, -2, -3):
        motion = ja.periodic_motion(HOME, 0.7, 1.3, 0.4, variant)
        expected = -np.sign(variant) * 0.7**2 * 1.3 * np.eye(3)[[abs(variant) - 1] * 7]
        assert_close(ja.rigger_invariants(motion, times).inertial, expected, 1e-13)
    cos, sin = 0.7 * np.cos(1.3 * times + 0.4), 0.7 * np.sin(1.3 * times + 0.4)
    assert_close(
        ja.periodic_motion(HOME, 0.7, 1.3, 0.4, -1)(times).inertial_rate,
        np.stack([0 * cos - 1.3, sin, cos], -1),
        1e-14,
    )
    assert_consistent(motion, times)
