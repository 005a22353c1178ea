"""The Sun sensor that measures one angle, and the yaw that follows from it."""

from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.environment import turn_about_axis
from jaxatt.numerics import (
    Components,
    FloatLike,
    as_float,
    fault_code,
    join,
    report_faults,
    split,
    unit,
)
from jaxatt.rotations import AbstractRotation, Quaternion, as_direction

from ._sensors import (
    add_noise,
    as_bias,
    as_deviation,
    as_half_angle,
    as_mounting,
    in_sensor_axes,
    is_in_view,
)

# Within this many roundings of sensor z, the Sun's angle about z is only rounding error.
_ON_AXIS_ROUNDINGS = 8
# The same for yaw's effect on a reading, which has been through four more rotations.
_UNOBSERVABLE_ROUNDINGS = 64


@final
class SunSensor(eqx.Module):
    """Measures the Sun's angle about sensor z, from sensor x.

    Args:
        noise: The standard deviation of the angle, in radians.
        mounting: The rotation from sensor to body axes. By default they are the same.
        half_angle: The field of view, a cone about sensor x, in radians. By default it
            is the whole sphere.
        bias: What is added to the angle, in radians. `yaw` and `yaw_roots` take a reading
            as it is, so subtract a known bias first.

    Raises:
        ValueError: If a shape is wrong, `noise` is negative, `half_angle` is outside
            (0, pi], or a number is not finite. Traced numbers are not checked.
    """

    noise: Float[Array, ""]
    mounting: Quaternion
    half_angle: Float[Array, ""]
    bias: Float[Array, ""]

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
        self.bias = as_bias(bias, 1, dtype)[0]

    def measure(
        self, attitude: AbstractRotation, sun: FloatLike, key: PRNGKeyArray | None = None
    ) -> Float[Array, "*batch"]:
        """Read the Sun's angle.

        Args:
            attitude: The rotation from body to reference axes, with any leading axes.
            sun: The Sun's direction in reference axes, of any length. Shape (..., 3).
            key: A JAX random key for the noise. Without one there is none.

        Returns:
            The angle from -pi to pi, with the broadcast leading axes. It is NaN where
            the Sun is out of view, or along sensor z.

        Raises:
            ValueError: If `attitude` is not a rotation, or `sun` is zero or not finite.
        """
        x, y, _ = split(unit(in_sensor_axes(self.mounting, attitude, sun)))
        off_axis = x**2 + y**2 > (_ON_AXIS_ROUNDINGS * jnp.finfo(x.dtype).eps) ** 2
        angle = jnp.arctan2(y, jnp.where(off_axis, x, 1))
        reading = add_noise(angle + self.bias, self.noise, key)
        has_reading = off_axis & is_in_view(x, self.half_angle)
        return jnp.where(has_reading, _wrap_angle(reading), jnp.nan)

    def linearised(
        self, angles: FloatLike, sun: FloatLike, nominal_yaw: FloatLike = 0.0
    ) -> Float[Array, "*batch"]:
        """The reading to first order in yaw, pitch and roll, about a level attitude.

        Args:
            angles: Yaw, pitch and roll of the 3-2-1 sequence, in radians. Shape (..., 3).
            sun: The Sun's direction in reference axes, of any length. Shape (..., 3).
            nominal_yaw: The yaw of the level attitude, in radians. Shape (...).

        Returns:
            The angle in radians, with the bias and without noise. It is NaN where the
            level attitude gives no reading.

        Raises:
            ValueError: If a shape is wrong, or `sun` is zero or not finite.
        """

        def reading_at(angles: Float[Array, "... 3"]) -> Float[Array, "..."]:
            yaw, pitch, roll = split(angles)
            return self.measure(
                turn_about_axis(2, yaw)
                @ turn_about_axis(1, pitch)
                @ turn_about_axis(0, roll),
                sun,
            )

        angles = as_float(angles, "angles", (3,))
        yaw = as_float(nominal_yaw, "nominal_yaw", like=angles.dtype)
        nominal, angles = jnp.broadcast_arrays(join((yaw, 0 * yaw, 0 * yaw)), angles)
        reading, change = jax.jvp(reading_at, (nominal,), (angles - nominal,))
        return reading + change

    def yaw_roots(
        self,
        angle: FloatLike,
        sun: FloatLike,
        pitch: FloatLike,
        roll: FloatLike,
        *,
        throw: bool = True,
    ) -> Float[Array, "*batch 2"]:
        """Find both yaws of the 3-2-1 sequence that give a reading.

        Args:
            angle: The reading, in radians. Shape (...).
            sun: The Sun's direction in orbital axes, of any length. Shape (..., 3).
            pitch: The known pitch from the orbital frame, in radians. Shape (...).
            roll: The known roll, in radians. Shape (...).
            throw: Whether a reading that fixes no yaw raises. If not, it gives NaN.

        Returns:
            Two yaws from -pi to pi. One that would put the Sun behind the measured
            direction is NaN, and both are where `angle` is. Shape (..., 2).

        Raises:
            ValueError: If `sun` is zero or not finite. With `throw`, also if no yaw gives
                the reading, or if yaw does not change it because the Sun is vertical or
                the measured plane level; under `jit` those come when the program runs.
        """
        angle = as_float(angle, "angle")
        sun = as_direction(sun, "sun", angle.dtype)
        pitch = as_float(pitch, "pitch", like=angle.dtype)
        roll = as_float(roll, "roll", like=angle.dtype)
        roots, code = _yaw_roots(self.mounting, angle, sun, pitch, roll)
        return report_faults(
            roots,
            code,
            throw,
            "this says nothing of yaw: the Sun is vertical, or the measured plane level",
            "no yaw gives this Sun angle at this pitch and roll",
        )

    def yaw(
        self,
        angle: FloatLike,
        sun: FloatLike,
        pitch: FloatLike,
        roll: FloatLike,
        prior: FloatLike,
        *,
        throw: bool = True,
    ) -> Float[Array, "*batch"]:
        """Find the one of `yaw_roots` that is nearer to a guess.

        Args:
            angle: The reading, in radians. Shape (...).
            sun: The Sun's direction in orbital axes, of any length. Shape (..., 3).
            pitch: The known pitch from the orbital frame, in radians. Shape (...).
            roll: The known roll, in radians. Shape (...).
            prior: The guess of yaw, in radians. Shape (...).
            throw: Whether a reading that fixes no yaw raises. If not, it gives NaN.

        Returns:
            The yaw from -pi to pi, or NaN where `angle` is NaN.

        Raises:
            ValueError: Where `yaw_roots` does.
        """
        first, second = split(self.yaw_roots(angle, sun, pitch, roll, throw=throw))
        prior = as_float(prior, "prior", like=first.dtype)
        second_distance = jnp.abs(_wrap_angle(second - prior))
        first_distance = jnp.abs(_wrap_angle(first - prior))
        take_second = (second_distance < first_distance) | jnp.isnan(first)
        return jnp.where(take_second, second, first)


def _wrap_angle(angle: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """The same angle, from -pi to pi."""
    return angle - 2 * jnp.pi * jnp.round(angle / (2 * jnp.pi))


class _Sinusoid(NamedTuple):
    """The function a cos(yaw) + b sin(yaw) + c."""

    a: Float[Array, "*batch"]
    b: Float[Array, "*batch"]
    c: Float[Array, "*batch"]


def _sun_along(axis: Float[Array, "*batch 3"], sun: Components) -> _Sinusoid:
    """The Sun's part along an axis as it yaws. Both are in orbital axes, at zero yaw."""
    axis_x, axis_y, axis_z = split(axis)
    sun_x, sun_y, sun_z = sun
    return _Sinusoid(
        a=sun_x * axis_x + sun_y * axis_y,
        b=sun_y * axis_x - sun_x * axis_y,
        c=sun_z * axis_z,
    )


@jax.jit
def _yaw_roots(
    mounting: Quaternion,
    angle: Float[Array, "*#batch"],
    sun: Float[Array, "*#batch 3"],
    pitch: Float[Array, "*#batch"],
    roll: Float[Array, "*#batch"],
) -> tuple[Float[Array, "*batch 2"], Float[Array, "*batch"]]:
    """The two yaws, and a fault code."""
    missing = jnp.isnan(angle)
    # The reading says that the Sun has no part along this frame's y, and is ahead on x.
    sensor_frame = turn_about_axis(1, pitch) @ turn_about_axis(0, roll) @ mounting
    reading_frame = sensor_frame @ turn_about_axis(2, jnp.where(missing, 0, angle))
    sun_parts = split(unit(sun))

    # a cos(yaw) + b sin(yaw) = hypot(a, b) sin(yaw + phase), which must equal -c.
    across = _sun_along(reading_frame.apply((0, 1, 0)), sun_parts)
    least_amplitude = _UNOBSERVABLE_ROUNDINGS * jnp.finfo(across.a.dtype).eps
    unobservable = across.a**2 + across.b**2 < least_amplitude**2
    safe_a = jnp.where(unobservable, 1, across.a)
    sin_offset = across.c / jnp.hypot(safe_a, across.b)
    reachable = jnp.abs(sin_offset) <= 1
    offset = jnp.arcsin(jnp.where(reachable, sin_offset, 0))
    phase = jnp.arctan2(safe_a, across.b)
    roots = _wrap_angle(join((-offset - phase, jnp.pi + offset - phase)))

    ahead = _sun_along(reading_frame.apply((1, 0, 0)), sun_parts)
    ahead = jax.tree.map(lambda coefficient: coefficient[..., None], ahead)
    is_ahead = ahead.a * jnp.cos(roots) + ahead.b * jnp.sin(roots) + ahead.c > 0
    valid = is_ahead & reachable[..., None]
    code = fault_code(unobservable & ~missing, ~valid.any(-1) & ~missing)
    return jnp.where(valid & ~(unobservable | missing)[..., None], roots, jnp.nan), code
