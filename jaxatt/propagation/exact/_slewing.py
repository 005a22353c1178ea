"""Patera's split of a turn into the slew of an axis, and a rotation about that axis."""

from typing import Literal, get_args

import jax.numpy as jnp

from jaxatt.numerics import FloatLike, check_option, unit
from jaxatt.rotations import Quaternion, RotationVector, as_direction

Order = Literal["rotate first", "slew first"]


def rotational_transformation(
    axis: FloatLike, slew: FloatLike, order: Order = "rotate first"
) -> Quaternion:
    """The part of the turn by the rotation vector `slew` that is about the moving `axis`.

    Args:
        axis: The direction that the turn carries round a cone, as it starts, of any length.
            Shape (..., 3).
        slew: The rotation vector of the whole turn in radians, in the same axes. Whole
            turns in it count. Shape (..., 3).
        order: With "rotate first" the rotation is about the axis as it starts, and with
            "slew first" as it ends.

    Returns:
        A rotation by the component of `slew` along `axis`, with the broadcast leading axes.

    Raises:
        ValueError: If `order` is unknown, a shape is wrong, a number is not finite, or
            `axis` is zero.
    """
    check_option(order, "order", get_args(Order))
    whole = RotationVector(slew)
    direction = unit(as_direction(axis, "axis", whole.dtype, traced=True))
    angle = jnp.sum(whole.vector * direction, axis=-1, keepdims=True)
    if order == "slew first":
        direction = whole.apply(direction)
    return RotationVector(angle * direction).to(Quaternion)


def slewing_transformation(
    axis: FloatLike, slew: FloatLike, order: Order = "rotate first"
) -> Quaternion:
    """What carries `axis` round its cone by the rotation vector `slew`, without twist.

    Args:
        axis: The direction to carry, as it starts, of any length. Shape (..., 3).
        slew: The rotation vector of the whole turn in radians, in the same axes. Whole
            turns in it count. Shape (..., 3).
        order: With R the `rotational_transformation` of the same order, Exp(slew) is
            this @ R for "rotate first", and R @ this for "slew first". Both orders give
            the same result.

    Returns:
        A rotation with the broadcast leading axes.

    Raises:
        ValueError: If `order` is unknown, a shape is wrong, a number is not finite, or
            `axis` is zero.
    """
    untwist = rotational_transformation(axis, slew, order).inverse()
    whole = RotationVector(slew).to(Quaternion)
    return whole @ untwist if order == "rotate first" else untwist @ whole
