"""Tanygin's guidance law, and the motion under it."""

import itertools

import numpy as np
import pytest
from scipy.integrate import simpson

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import ends, reference
from support.oracles import angle

from ..slews.checks import assert_arrives

CASES = reference("interpolation")
WAYS = {
    "principal": "shortest at each instant",
    "continuous": "short",
    "continuous_long_way": "long",
}


def guidance_cases():
    """Each way is a program of its own; only the default's is compiled as users do."""
    for name in CASES:
        if name.endswith("guidance_continuous"):
            yield pytest.param(name, marks=pytest.mark.as_users_compile)
        elif "guidance" in name:
            yield name


@pytest.mark.parametrize("name", list(guidance_cases()))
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


def test_the_law_as_feedback_on_a_real_body():
    case = CASES["agile_guidance_continuous"]
    start, end = ends(case["inputs"])
    craft, law = ja.Spacecraft([5621, 4547, 2364]), ja.GuidanceLaw(start, end, 180)

    def torque(time, state):
        return craft.torque(ja.State(state.attitude, state.rate, law(time, state)))

    flown = ja.simulate(craft, start, torque, 180)
    assert angle(flown(90).attitude.xyzw, case["expected"]["q_mid"]) < 1e-8
    assert_arrives(flown, case["inputs"], 1e-5)


@pytest.mark.parametrize("name", ["slow_guidance_continuous", "agile_guidance_continuous"])
def test_a_guided_slew_is_the_guided_motion_with_its_cost(name):
    inputs = CASES[name]["inputs"]
    slew = ja.guided_slew(*ends(inputs), inputs["T"])
    assert slew.success
    assert slew.duration == inputs["T"]
    assert slew.cost == pytest.approx(CASES[name]["expected"]["cost"], rel=1e-6)
    times = np.linspace(0, inputs["T"], 7)
    states = slew.profile(times)
    expected = ja.guide(*ends(inputs), inputs["T"])(times)
    assert angle(states.attitude.xyzw, expected.attitude.xyzw).max() < 1e-9
    assert_close(states.rate, expected.rate, 1e-8)


def test_a_guided_slew_refuses_limits_and_reports_bad_input():
    start, end = ends(CASES["slow_guidance_continuous"]["inputs"])
    with raises(ValueError, match="a guided slew cannot keep limits"):
        ja.guided_slew(start, end, 180, ja.Spacecraft([1, 1, 1], max_rate=1))
    with raises(ValueError, match="duration must be positive"):
        ja.guided_slew(start, end, -180)
    slew = ja.guided_slew(start, end, -180, throw=False)
    assert slew.result == ja.Result.invalid_input
    assert np.isnan(slew.cost)
