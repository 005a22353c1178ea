"""The constraints' margins and names, which need no solve."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from support.assertions import assert_close, raises

HOME = ja.Quaternion.identity()


@pytest.mark.as_users_compile
def test_margins_are_angles_from_the_bound():
    """The body turns about x, which takes body z from z towards -y."""
    tilts = np.array([0, 0.4, 2.0, np.pi])
    states = ja.State(ja.RotationVector(np.outer(tilts, [1, 0, 0])))
    times = np.array([1.0, 2, 3, 4])

    def rising(time):
        return jnp.array([0, -jnp.sin(0.1 * time), jnp.cos(0.1 * time)])

    for constraint, expected in (
        (ja.KeepOut([0, 0, 2], [0, 0, 3], 0.5), tilts - 0.5),
        (ja.KeepIn([0, 0, 1], rising, 0.5), 0.5 - np.abs(tilts - 0.1 * times)),
        (ja.Perpendicular([0, 0, 1], [0, 0, 1]), -np.abs(tilts - np.pi / 2)),
        (ja.PathConstraint(lambda time, _: [time, 5 - time]), [1, 2, 2, 1]),
    ):
        assert isinstance(constraint, ja.AbstractConstraint)
        assert_close(eqx.filter_jit(constraint.margin)(times, states), expected, 1e-14)


@pytest.mark.parametrize("name", ["keep_out_0", "max_rate"])
def test_a_name_that_is_taken_is_refused(name):
    cones = [
        ja.KeepOut([0, 0, 1], [1, 0, 0], 0.5),
        ja.KeepIn([0, 0, 1], [0, 0, 1], 0.5, name=name),
    ]
    with raises(ValueError, match=f"'{name}' is taken"):
        ja.optimal_slew(HOME, HOME, 1, constraints=cones)
