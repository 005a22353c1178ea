"""Rigger's penalty form."""

import jax.numpy as jnp
import pytest

import jaxatt as ja
from support.data import ends, reference

from ..checks import pointing_error

CASES = reference("slews")


@pytest.mark.as_users_compile
def test_penalty_form():
    inputs = CASES["example_2_9_penalty"]["inputs"]

    def error(_, state):
        return state.attitude.apply([0, 1, 0]) @ jnp.array(inputs["sun"])

    for expected in CASES["example_2_9_penalty"]["expected"]:
        weight = expected["rho_T6"] / inputs["T"] ** 6
        slew = ja.penalty_slew(*ends(inputs), inputs["T"], error, weight)
        assert slew.cost == pytest.approx(expected["total_cost"], rel=1e-6)
        assert pointing_error(slew, inputs) == pytest.approx(
            expected["max_violation"], rel=0.01
        )
