"""Tanygin's cubic manoeuvre, and its re-planning."""

import pytest

import jaxatt as ja
from support.assertions import assert_consistent
from support.data import ends, reference
from support.oracles import angle

from ..checks import assert_arrives

CASES = reference("interpolation")


@pytest.mark.as_users_compile
@pytest.mark.parametrize("name", ["slow_cubic", "agile_cubic"])
def test_cubic(name):
    inputs = CASES[name]["inputs"]
    for expected in CASES[name]["expected"]:
        slew = ja.cubic_slew(*ends(inputs), inputs["T"], turns=expected["winding"])
        assert slew.cost == pytest.approx(expected["cost"], rel=1e-9)
        assert angle(slew.profile(90).attitude.xyzw, expected["q_mid"]) < 1e-12
        assert_arrives(slew.profile, inputs)
    assert_consistent(slew.profile, [3, 100])


@pytest.mark.as_users_compile
def test_replanning_tends_to_the_law():
    case = CASES["agile_guidance_continuous"]
    slews = [ja.cubic_slew(*ends(case["inputs"]), 180, plans=plans) for plans in (200, 400)]
    excess = [slew.cost / case["expected"]["cost"] - 1 for slew in slews]
    assert excess[0] / excess[1] == pytest.approx(2, abs=0.1)
    assert_arrives(slews[0].profile, case["inputs"])
