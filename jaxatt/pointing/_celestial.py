"""Pointing at a place on the sky."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.environment import turn_about_axis
from jaxatt.numerics import FloatLike, as_float
from jaxatt.rotations import Quaternion, as_axis_pair, frame_from_axes, unchecked_quaternion


def star_attitude(
    right_ascension: FloatLike,
    declination: FloatLike,
    roll: FloatLike = 0.0,
    boresight: FloatLike = (0, 0, 1),
    up: FloatLike = (0, 1, 0),
) -> Quaternion:
    """The attitude that points a body axis at a place on the sky.

    Args:
        right_ascension: In radians, of any shape.
        declination: In radians, of any shape.
        roll: In radians, right-handed about the boresight. At zero, `up` leans north.
        boresight: The body axis to point, of any length. Shape (..., 3).
        up: The body axis that sets the roll. It need not be normal to the boresight.
            Shape (..., 3).

    Returns:
        The rotation from body axes to those of the sky coordinates, with the broadcast
        leading axes.

    Raises:
        ValueError: If a known axis is zero or not finite, or the two are parallel.

    Example:
        >>> import numpy as np
        >>> import jaxatt as ja
        >>> attitude = ja.star_attitude(np.radians(45), np.radians(30))
        >>> print(attitude.apply([0, 0, 1]).round(3))  # The boresight, on the star.
        [0.612 0.612 0.5  ]
    """
    right_ascension = as_float(right_ascension, "right_ascension")
    dtype = right_ascension.dtype
    declination = as_float(declination, "declination", like=dtype)
    roll = as_float(roll, "roll", like=dtype)
    boresight, up = as_axis_pair(boresight, up, "boresight", "up", dtype)
    return _star_attitude(right_ascension, declination, roll, boresight, up)


@jax.jit
def _star_attitude(
    right_ascension: Float[Array, "*#batch"],
    declination: Float[Array, "*#batch"],
    roll: Float[Array, "*#batch"],
    boresight: Float[Array, "*#batch 3"],
    up: Float[Array, "*#batch 3"],
) -> Quaternion:
    # This turns x to the star and y to the east. A quarter turn more takes y north.
    to_star = turn_about_axis(2, right_ascension) @ turn_about_axis(1, -declination)
    instrument_in_sky = to_star @ turn_about_axis(0, roll + jnp.pi / 2)
    instrument_in_body = unchecked_quaternion(frame_from_axes(boresight, up))
    return instrument_in_sky @ instrument_in_body.inverse()
