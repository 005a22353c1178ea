"""Pointing at a place on the sky."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxatt.environment import about
from jaxatt.numerics import as_float
from jaxatt.rotations import Quaternion, as_axis_pair, frame_of, quaternion


def star_attitude(
    right_ascension: Any,
    declination: Any,
    roll: Any = 0.0,
    boresight: Any = (0, 0, 1),
    up: Any = (0, 1, 0),
) -> Quaternion:
    """The attitude that points the body axis `boresight` at a place on the sky.

    At zero roll the body axis `up` leans north. Roll is right-handed about the
    boresight.
    """
    right_ascension = as_float(right_ascension, "right_ascension")
    dtype = right_ascension.dtype
    angles = (
        as_float(declination, "declination", like=dtype),
        as_float(roll, "roll", like=dtype),
    )
    return _star_attitude(
        right_ascension, *angles, *as_axis_pair(boresight, up, "boresight", "up", dtype)
    )


@jax.jit
def _star_attitude(
    ra: Array, dec: Array, roll: Array, boresight: Array, up: Array
) -> Quaternion:
    # These turn x to the star and y to the north.
    sky = about(2, ra) @ about(1, -dec) @ about(0, roll + jnp.pi / 2)
    return sky @ quaternion(frame_of(boresight, up)).inverse()
