"""Rigger's slew by three cubic Euler angles."""

import pytest

import jaxatt as ja
from support.assertions import assert_close
from support.data import ends, reference
from support.oracles import angle

from ..checks import pointing_error

CASES = reference("slews")


@pytest.mark.as_users_compile
@pytest.mark.parametrize("name", [name for name in CASES if "euler" in name])
def test_euler_angle_slew(name):
    inputs, expected = CASES[name]["inputs"], CASES[name]["expected"]
    slew = ja.euler_angle_slew(*ends(inputs), inputs["T"], inputs["sun"])
    assert slew.cost == pytest.approx(expected["cost"], rel=1e-10)
    assert pointing_error(slew, inputs) == pytest.approx(
        expected["max_violation"], rel=1e-4, abs=1e-14
    )
    if "t" in expected:
        states = slew.profile(expected["t"])
        assert angle(states.attitude.xyzw, expected["q"]).max() < 1e-10
        assert_close(states.rate, expected["w"], 1e-10)
        assert_close(states.acceleration, expected["u"], 1e-10)
