"""Tanygin's cubic, guidance law and clock angle."""

import itertools

import jax
import numpy as np
import optax
import pytest
from scipy.integrate import simpson
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, assert_consistent
from support.data import ends, random_xyzw, reference
from support.oracles import angle, finite_jacobian

CASES = reference("interpolation")
HOME = ja.Quaternion.identity()
WAYS = {
    "principal": "shortest at each instant",
    "continuous": "short",
    "continuous_long_way": "long",
}


def assert_arrives(profile, inputs, tolerance=1e-9):
    last = profile(inputs["T"])
    assert angle(last.attitude.xyzw, inputs["q1"]) < tolerance
    assert np.abs(last.rate - np.array(inputs["w1"])).max() < tolerance


@pytest.mark.parametrize("name", ["slow_cubic", "agile_cubic"])
def test_cubic(name):
    inputs = CASES[name]["inputs"]
    for expected in CASES[name]["expected"]:
        slew = ja.cubic_slew(*ends(inputs), inputs["T"], turns=expected["winding"])
        assert slew.cost == pytest.approx(expected["cost"], rel=1e-9)
        assert angle(slew.profile(90).attitude.xyzw, expected["q_mid"]) < 1e-12
        assert_arrives(slew.profile, inputs)
    assert_consistent(slew.profile, [3, 100])


@pytest.mark.parametrize("name", [name for name in CASES if "guidance" in name])
def test_guidance_law(name):
    inputs, expected = CASES[name]["inputs"], CASES[name]["expected"]
    profile = ja.guide(*ends(inputs), inputs["T"], WAYS[name.split("guidance_")[1]])
    assert angle(profile(90).attitude.xyzw, expected["q_mid"]) < 1e-8
    assert_close(profile(0).acceleration, expected["wdot0"], 1e-10)
    assert_arrives(profile, inputs)
    for near in expected["approach"]:
        assert_close(
            profile(inputs["T"] - near["time_to_go"]).acceleration, near["wdot"], 2e-3
        )
    final = profile([inputs["T"] - 1e-7, inputs["T"]]).acceleration
    assert_close(final[1], final[0], 1e-4)
    edges = [0, *(switch["t"] for switch in expected["switches"]), inputs["T"]]
    pieces = [np.linspace(a + 1e-7, b - 1e-7, 2001) for a, b in itertools.pairwise(edges)]
    cost = sum(
        simpson(np.sum(np.array(profile(t).acceleration) ** 2, -1), x=t) for t in pieces
    )
    assert cost == pytest.approx(expected["cost"], rel=1e-6)


def test_replanning_tends_to_the_law():
    case = CASES["agile_guidance_continuous"]
    slews = [ja.cubic_slew(*ends(case["inputs"]), 180, plans=plans) for plans in (200, 400)]
    excess = [slew.cost / case["expected"]["cost"] - 1 for slew in slews]
    assert excess[0] / excess[1] == pytest.approx(2, abs=0.1)
    assert_arrives(slews[0].profile, case["inputs"])


def test_the_law_as_feedback_on_a_real_body():
    case = CASES["agile_guidance_continuous"]
    start, end = ends(case["inputs"])
    craft, law = ja.Spacecraft([5621, 4547, 2364]), ja.GuidanceLaw(start, end, 180)

    def torque(time, state):
        return craft.torque(ja.State(state.attitude, state.rate, law(time, state)))

    flown = ja.simulate(craft, start, torque, 180)
    assert angle(flown(90).attitude.xyzw, case["expected"]["q_mid"]) < 1e-8
    assert_arrives(flown, case["inputs"], 1e-5)


def spinner(name, body=Rotation.identity()):  # noqa: B008
    """A clock-angle case, with the body's axes relabelled by `body`."""
    inputs = CASES[name]["inputs"]
    q0 = (Rotation.from_quat(inputs["q0"]) * body).as_quat()
    start = ja.State(ja.Quaternion.from_xyzw(q0), body.inv().apply(inputs["w0"]))
    end = ja.State(ja.Quaternion.from_scipy(body), body.inv().apply([0, 0, inputs["spin"]]))
    return start, end, inputs["T"]


CLOCKS = ["clock_small_tilt", "clock_large_tilt", "clock_several_turns"]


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
    best = jax.jit(
        lambda t: ja.clock_angle(start, end, t, cost="true", optimizer=optax.lbfgs())
    )
    assert best(duration) == pytest.approx(2.023945, abs=1e-6)
    assert_close(jax.grad(best)(duration), finite_jacobian(best, duration, 0.1)[0], 1e-5)


def test_off_axis_rotation_vectors():
    case = CASES["clock_off_axis"]
    turned = ja.AxisAngle([0, 0, 1], case["inputs"]["alpha"]) @ ja.Quaternion.from_xyzw(
        case["inputs"]["B"]
    )
    assert_close(turned.to(ja.RotationVector).vector, case["expected"]["phi"], 1e-12)


@pytest.mark.parametrize("limited", [False, True], ids=["free", "with a limit"])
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
