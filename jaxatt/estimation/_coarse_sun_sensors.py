"""Sun sensors that give only 0/1 signals, and the logic that steers by them."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxatt.numerics import FloatLike, as_shaped, join, refuse_known, split, unit
from jaxatt.rotations import AbstractRotation, Quaternion

from ._sensors import add_noise, as_bias, as_deviation, as_mounting, in_sensor_axes

# `capture_sun` looks for a region's edge in strides of half the half-width, so its time
# grows without bound as the regions narrow.
_MIN_HALF_WIDTH = 1e-4
# At this width a captured Sun may be asin(sqrt(2) half_width) = 45 degrees from -z.
_MAX_HALF_WIDTH = 0.5


@final
class CoarseSunSensors(eqx.Module):
    """A front and a back unit, which each say in which of five regions the Sun is.

    The front unit sees x >= 0 in sensor axes, and the back one is the same turned half a
    turn about z. With d for the half-width, and the Sun's unit vector in a unit's own
    axes, the regions are:

        I    |y| <= d, z < 0, x <= d
        II   y < -d
        III  |y| <= d, z < 0, x > d
        IV   y > d
        V    |y| <= d, z >= 0

    Args:
        half_width: The half-width d, from 1e-4 to 0.5. It is the sine of an angle.
        noise: The standard deviation of each component of the Sun's unit vector.
        mounting: The rotation from sensor to body axes. By default they are the same.
        bias: What is added to the Sun's unit vector, in sensor axes. One number, or
            shape (3,).

    Raises:
        ValueError: If a shape is wrong, `half_width` is out of range, `noise` is negative,
            or a number is not finite. Traced numbers are not checked.
    """

    half_width: Float[Array, ""]
    noise: Float[Array, ""]
    mounting: Quaternion
    bias: Float[Array, "3"]

    def __init__(
        self,
        half_width: FloatLike = 0.05,
        noise: FloatLike = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        bias: FloatLike = 0.0,
    ):
        self.half_width = refuse_known(
            as_shaped(half_width, "half_width", ()),
            lambda width: ~((width >= _MIN_HALF_WIDTH) & (width <= _MAX_HALF_WIDTH)),
            "half_width must be from 1e-4 to 0.5",
        )
        dtype = self.half_width.dtype
        self.noise = as_deviation(noise, "noise", dtype)
        self.mounting = as_mounting(mounting, dtype)
        self.bias = as_bias(bias, 3, dtype)

    def measure(
        self, attitude: AbstractRotation, sun: FloatLike, key: PRNGKeyArray | None = None
    ) -> Bool[Array, "*batch 2 5"]:
        """Read the signals.

        Args:
            attitude: The rotation from body to reference axes, with any leading axes.
            sun: The Sun's direction in reference axes, of any length. Shape (..., 3).
            key: A JAX random key for the noise. Without one there is none.

        Returns:
            Whether the Sun is in regions I to V, for the front unit and then the back
            one. Exactly one signal is true. Shape (..., 2, 5).

        Raises:
            ValueError: If `attitude` is not a rotation, or `sun` is zero or not finite.
        """
        x, y, z = split(add_noise(apparent_sun(self, attitude, sun), self.noise, key))
        front = self._unit_signals(x, y, z, lit=x >= 0)
        back = self._unit_signals(-x, -y, z, lit=x < 0)
        return jnp.stack([front, back], -2)

    def _unit_signals(
        self,
        x: Float[Array, "*batch"],
        y: Float[Array, "*batch"],
        z: Float[Array, "*batch"],
        lit: Bool[Array, "*batch"],
    ) -> Bool[Array, "*batch 5"]:
        """The signals of one unit, for the Sun in its own axes."""
        width = self.half_width
        lower_band = (jnp.abs(y) <= width) & (z < 0)
        upper_band = (jnp.abs(y) <= width) & (z >= 0)
        regions = (
            lower_band & (x <= width),
            y < -width,
            lower_band & (x > width),
            y > width,
            upper_band,
        )
        return jnp.stack(regions, -1) & lit[..., None]

    def command(self, signals: FloatLike) -> Float[Array, "*batch 3"]:
        """The axis to turn about, to bring the Sun towards sensor -z.

        Args:
            signals: What `measure` gives, as booleans or as 0 and 1. Shape (..., 2, 5).

        Returns:
            A unit vector in body axes: along sensor x in regions II and IV, and along
            sensor y in III and V. It is zero in region I. Shape (..., 3).
        """
        signals = jnp.asarray(signals, self.half_width.dtype)
        # The back unit's x and y are reversed, so its signals count with the other sign.
        _, in_ii, in_iii, in_iv, in_v = split(signals[..., 0, :] - signals[..., 1, :])
        about_x = in_iv - in_ii
        about_y = -in_iii - in_v
        return self.mounting.apply(join((about_x, about_y, 0 * in_ii)))


def apparent_sun(
    sensors: CoarseSunSensors, attitude: AbstractRotation, sun: FloatLike
) -> Float[Array, "*batch 3"]:
    """The Sun's unit vector in sensor axes, with the bias and without noise."""
    return unit(in_sensor_axes(sensors.mounting, attitude, sun)) + sensors.bias
