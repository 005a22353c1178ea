"""The sensor that measures a whole direction."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.numerics import FloatLike, unit
from jaxatt.rotations import AbstractRotation, Quaternion

from ._sensors import (
    add_noise,
    as_bias,
    as_deviation,
    as_half_angle,
    as_mounting,
    in_sensor_axes,
    is_in_view,
)


@final
class VectorSensor(eqx.Module):
    """A magnetometer, a star's direction, or any other vector known in reference axes.

    Args:
        noise: The standard deviation of the direction about either axis, in radians.
        mounting: The rotation from sensor to body axes. By default they are the same.
        half_angle: The field of view, a cone about sensor z, in radians. By default it
            is the whole sphere.
        bias: What is added to the vector, in its own units and in sensor axes. One
            number, or shape (3,).

    Raises:
        ValueError: If a shape is wrong, `noise` is negative, `half_angle` is outside
            (0, pi], or a number is not finite. Traced numbers are not checked.
    """

    noise: Float[Array, ""]
    mounting: Quaternion
    half_angle: Float[Array, ""]
    bias: Float[Array, "3"]

    def __init__(
        self,
        noise: FloatLike = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        half_angle: FloatLike = np.pi,
        bias: FloatLike = 0.0,
    ):
        self.noise = as_deviation(noise, "noise")
        dtype = self.noise.dtype
        self.mounting = as_mounting(mounting, dtype)
        self.half_angle = as_half_angle(half_angle, "half_angle", dtype)
        self.bias = as_bias(bias, 3, dtype)

    def measure(
        self,
        attitude: AbstractRotation,
        direction: FloatLike,
        key: PRNGKeyArray | None = None,
    ) -> Float[Array, "*batch 3"]:
        """Read the vector's direction.

        Args:
            attitude: The rotation from body to reference axes, with any leading axes.
            direction: The vector in reference axes, in the units of `bias`.
                Shape (..., 3).
            key: A JAX random key for the noise. Without one there is none.

        Returns:
            The unit vector in sensor axes; `mounting.apply` takes it to body axes. It
            is NaN where the true direction is out of view. Shape (..., 3), with the
            broadcast leading axes.

        Raises:
            ValueError: If `attitude` is not a rotation, or `direction` is zero or not
                finite.
        """
        vector = in_sensor_axes(self.mounting, attitude, direction)
        biased = unit(vector + self.bias)
        reading = unit(add_noise(biased, self.noise, key))
        in_view = is_in_view(unit(vector)[..., 2:], self.half_angle)
        return jnp.where(in_view, reading, jnp.nan)
