"""Tanygin's clock angle, and the free roll that starts from it."""

import jax
import numpy as np
import optax
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close
from support.data import random_xyzw, reference
from support.oracles import angle, finite_jacobian

CASES = reference("interpolation")


CLOCKS = ["clock_small_tilt", "clock_large_tilt", "clock_several_turns"]


def spinner(name, body=Rotation.identity()):  # noqa: B008
    """A clock-angle case, with the body's axes relabelled by `body`."""
    inputs = CASES[name]["inputs"]
    q0 = (Rotation.from_quat(inputs["q0"]) * body).as_quat()
    start = ja.State(ja.Quaternion.from_xyzw(q0), body.inv().apply(inputs["w0"]))
    end = ja.State(ja.Quaternion.from_scipy(body), body.inv().apply([0, 0, inputs["spin"]]))
    return start, end, inputs["T"]


@pytest.mark.as_users_compile
@pytest.mark.parametrize("name", CLOCKS)
def test_clock_angle_about_any_body_axis(name):
    expected = CASES[name]["expected"]
    for problem in (spinner(name), spinner(name, Rotation.from_quat(random_xyzw(3)))):
        assert ja.clock_angle(*problem) == pytest.approx(expected["alpha_eq42"], abs=1e-12)
        assert ja.clock_angle(*problem, cost="paper") == pytest.approx(
            expected["alpha_eq42"], abs=1e-9
        )
        assert ja.clock_angle(*problem, cost="true") == pytest.approx(
            expected["alpha_min_true_cost"], abs=1e-6
        )


def test_clock_angle_with_lbfgs_and_its_gradient():
    start, end, duration = spinner("clock_large_tilt")

    @jax.jit
    @jax.value_and_grad
    def best(duration):
        return ja.clock_angle(start, end, duration, cost="true", optimizer=optax.lbfgs())

    # One dtype for every call, so that there is one program to compile.
    angle, slope = best(np.float64(duration))
    assert angle == pytest.approx(2.023945, abs=1e-6)
    expected = finite_jacobian(lambda t: best(np.float64(t))[0], duration, 0.1)
    assert_close(slope, expected[0], 1e-5)


def test_off_axis_rotation_vectors():
    case = CASES["clock_off_axis"]
    turned = ja.AxisAngle([0, 0, 1], case["inputs"]["alpha"]) @ ja.Quaternion.from_xyzw(
        case["inputs"]["B"]
    )
    assert_close(turned.to(ja.RotationVector).vector, case["expected"]["phi"], 1e-12)


@pytest.mark.parametrize(
    "limited",
    [pytest.param(False, marks=pytest.mark.as_users_compile), True],
    ids=["free", "with a limit"],
)
def test_optimal_slew_with_a_free_roll(limited):
    for name in CLOCKS:
        (start, end, duration), best = spinner(name), CASES[name]["expected"]["optimum"]
        craft = ja.Spacecraft([1, 1, 1], max_torque=1) if limited else None
        slew = ja.optimal_slew(start, end, duration, craft, free_roll=[0, 0, 1])
        assert slew.cost == pytest.approx(best["cost"], rel=1e-3 if limited else 1e-8)
        expected = Rotation.from_rotvec([0, 0, best["alpha"]]).as_quat()
        assert angle(slew.profile(duration).attitude.xyzw, expected) < (
            2e-3 if limited else 1e-6
        )
        assert_close(slew.profile(duration).attitude.apply([0, 0, 1]), [0, 0, 1], 1e-9)
