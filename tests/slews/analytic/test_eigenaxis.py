"""Rigger's slews about a fixed axis."""

import numpy as np
import pytest

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import reference
from support.oracles import angle

SLEWS = reference("slews")


@pytest.mark.as_users_compile
def test_eigenaxis_slews():
    case = SLEWS["example_2_4"]
    start, end = (ja.Quaternion.from_xyzw(case["inputs"][key]) for key in ("q0", "q1"))
    slew = ja.eigenaxis_slew(start, end, 1)
    states = slew.profile(case["expected"]["t"])
    assert slew.cost == pytest.approx(case["expected"]["closed_form_cost"], rel=1e-13)
    assert angle(states.attitude.xyzw, case["expected"]["q"]).max() < 1e-9
    assert_close(states.acceleration, case["expected"]["u"], 1e-9)

    steady, rate = (
        ja.eigenaxis_slew(start, end, 1, least="rate"),
        SLEWS["lemma_2_2"]["expected"]["w"],
    )
    assert_close(steady.profile(0.3).rate, rate, 1e-13)
    assert steady.cost == pytest.approx(np.dot(rate, rate))

    case = SLEWS["gyroscopic_wheel_bias"]
    craft = ja.Spacecraft(case["inputs"]["inertia"], momentum=case["inputs"]["h"])
    expected = case["expected"]["cost_along_min_accel_slew"]
    assert ja.eigenaxis_slew(start, end, 100, craft).cost == pytest.approx(
        expected, rel=1e-9
    )
    with raises(ValueError, match="end rates"):
        ja.eigenaxis_slew(ja.State(start, [0, 0, 1]), end, 1)
