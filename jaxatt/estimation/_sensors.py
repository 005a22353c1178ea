"""What all sensor models share.

A mounting is the rotation from sensor to body axes. Without a key there is no noise.
What is out of view reads as NaN, which every estimator takes as missing.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxatt.numerics import (
    FloatLike,
    as_float,
    as_shaped,
    not_finite,
    not_positive,
    refuse_known,
)
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_direction,
    as_single_rotation,
    check_rotation,
)

# Pi rounds up in float32, and must pass as a half angle in either dtype.
_LARGEST_HALF_ANGLE = np.float32(np.pi)


def as_mounting(mounting: AbstractRotation | None, dtype: DTypeLike) -> Quaternion:
    """One rotation from sensor to body axes; the identity if none is given."""
    if mounting is None:
        return Quaternion.identity(dtype=dtype)
    return as_single_rotation(mounting, "mounting").to(Quaternion)


def as_positive(value: FloatLike, name: str, like: DTypeLike) -> Float[Array, ""]:
    """One finite number above zero."""
    number = as_shaped(value, name, (), like)
    return refuse_known(number, not_positive, f"{name} must be positive")


def as_deviation(
    value: FloatLike, name: str, like: DTypeLike | None = None
) -> Float[Array, ""]:
    """One standard deviation, which may be zero."""
    return refuse_known(
        as_shaped(value, name, (), like),
        lambda deviation: not_finite(deviation) | (deviation < 0),
        f"{name} must be finite and not negative",
    )


def as_bias(value: FloatLike, count: int, like: DTypeLike) -> Float[Array, " count"]:
    """A bias for each of `count` channels. One number serves them all."""
    bias = as_float(value, "bias", like=like)
    bias = as_shaped(bias, "bias", (count,)) if bias.ndim else jnp.full(count, bias)
    return refuse_known(bias, not_finite, "bias must be finite")


def as_half_angle(
    value: FloatLike, name: str, like: DTypeLike | None = None
) -> Float[Array, ""]:
    """The angle between a cone and its axis."""
    return refuse_known(
        as_shaped(value, name, (), like),
        lambda angle: ~((angle > 0) & (angle <= _LARGEST_HALF_ANGLE)),
        f"{name} must be above zero and at most pi",
    )


def add_noise(
    value: Float[Array, "*shape"],
    deviation: Float[Array, "*#shape"],
    key: PRNGKeyArray | None,
) -> Float[Array, "*shape"]:
    """Add independent Gaussian noise to each element, if there is a key."""
    if key is None:
        return value
    return value + deviation * jax.random.normal(key, value.shape, value.dtype)


def in_sensor_axes(
    mounting: Quaternion, attitude: AbstractRotation, direction: FloatLike
) -> Float[Array, "*batch 3"]:
    """Take a vector from reference to sensor axes. It keeps its length."""
    check_rotation(attitude, "attitude")
    direction = as_direction(direction, "direction", attitude.dtype)
    body_to_sensor = mounting.inverse()
    in_body_axes = attitude.inverse().apply(direction)
    return body_to_sensor.apply(in_body_axes)


def is_in_view(
    cosine: Float[Array, "*batch"], half_angle: Float[Array, ""]
) -> Bool[Array, "*batch"]:
    """Whether a direction, given by its cosine from the boresight, is inside the cone."""
    # A whole sphere also holds a direction whose cosine rounds to below minus one.
    return (cosine >= jnp.cos(half_angle)) | (half_angle >= jnp.pi)
