"""The Sun sensor that measures one angle, and the yaw that follows from it."""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.environment import about
from jaxatt.numerics import as_float, fault_code, join, reported, split, unit
from jaxatt.rotations import AbstractRotation, Quaternion, as_direction

from ._sensors import (
    as_angle,
    as_bias,
    as_deviation,
    as_mounting,
    in_sensor_axes,
    is_in_view,
    noisy,
)


def wrapped(angle: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    return angle - 2 * jnp.pi * jnp.round(angle / (2 * jnp.pi))


def _from_angles(yaw: Array, pitch: Array, roll: Array) -> Quaternion:
    return about(2, yaw) @ about(1, pitch) @ about(0, roll)


@final
class SunSensor(eqx.Module):
    """Measures the Sun's angle about sensor z, from sensor x.

    The field of view is a cone about sensor x. `noise` and `bias` are angles. The inverse
    methods take a reading as it is, so subtract a known bias first.
    """

    noise: Float[Array, ""]
    mounting: Quaternion
    half_angle: Float[Array, ""]
    bias: Float[Array, ""]

    def __init__(
        self,
        noise: Any = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        half_angle: Any = np.pi,
        bias: Any = 0.0,
    ):
        self.noise = as_deviation(noise, "noise")
        self.mounting = as_mounting(mounting, self.noise.dtype)
        self.half_angle = as_angle(half_angle, "half_angle", self.noise.dtype)
        self.bias = as_bias(bias, 1, self.noise.dtype)[0]

    def measure(
        self, attitude: AbstractRotation, sun: Any, key: PRNGKeyArray | None = None
    ) -> Float[Array, "*batch"]:
        """The angle, with `sun` in the reference axes of `attitude`."""
        x, y, _ = split(unit(in_sensor_axes(self.mounting, attitude, sun)))
        defined = x**2 + y**2 > (8 * jnp.finfo(x.dtype).eps) ** 2
        angle = noisy(jnp.arctan2(y, jnp.where(defined, x, 1)) + self.bias, self.noise, key)
        return jnp.where(defined & is_in_view(x, self.half_angle), wrapped(angle), jnp.nan)

    def linearised(self, angles: Any, sun: Any, nominal_yaw: Any = 0.0) -> Array:
        """The reading to first order in yaw, pitch and roll, about a level attitude."""
        angles = as_float(angles, "angles", (3,))
        yaw = as_float(nominal_yaw, "nominal_yaw", like=angles.dtype)
        nominal, angles = jnp.broadcast_arrays(join((yaw, 0 * yaw, 0 * yaw)), angles)
        reading = lambda at: self.measure(_from_angles(*split(at)), sun)
        value, change = jax.jvp(reading, (nominal,), (angles - nominal,))
        return value + change

    def yaw_roots(
        self, angle: Any, sun: Any, pitch: Any, roll: Any, *, throw: bool = True
    ) -> Float[Array, "*batch 2"]:
        """Both yaws that give the reading `angle`, with `sun` in orbital axes.

        A root that would put the Sun behind the measured direction is NaN.
        """
        angle = as_float(angle, "angle")
        sun = as_direction(sun, "sun", angle.dtype)
        pitch = as_float(pitch, "pitch", like=angle.dtype)
        roll = as_float(roll, "roll", like=angle.dtype)
        roots, code = _yaw_roots(self.mounting, angle, sun, pitch, roll)
        return reported(
            roots,
            code,
            throw,
            "this says nothing of yaw: the Sun is vertical, or the measured plane level",
            "no yaw gives this Sun angle at this pitch and roll",
        )

    def yaw(
        self, angle: Any, sun: Any, pitch: Any, roll: Any, prior: Any, *, throw: bool = True
    ) -> Float[Array, "*batch"]:
        """The one of `yaw_roots` that is nearer to the yaw `prior`."""
        first, second = split(self.yaw_roots(angle, sun, pitch, roll, throw=throw))
        prior = as_float(prior, "prior", like=first.dtype)
        nearer = jnp.abs(wrapped(second - prior)) < jnp.abs(wrapped(first - prior))
        return jnp.where(nearer | jnp.isnan(first), second, first)


@jax.jit
def _yaw_roots(
    mounting: Quaternion, angle: Array, sun: Array, pitch: Array, roll: Array
) -> tuple[Array, Array]:
    missing = jnp.isnan(angle)
    level = (
        about(1, pitch) @ about(0, roll) @ mounting @ about(2, jnp.where(missing, 0, angle))
    )
    x, y, z = split(unit(sun))

    def sun_along(axis: tuple[int, int, int]) -> tuple[Array, Array, Array]:
        """The Sun's part along an axis is a cos(yaw) + b sin(yaw) + c."""
        d = split(level.apply(axis))
        return x * d[0] + y * d[1], y * d[0] - x * d[1], z * d[2]

    a, b, c = sun_along((0, 1, 0))
    blind = a**2 + b**2 < (64 * jnp.finfo(a.dtype).eps) ** 2
    a = jnp.where(blind, 1, a)
    ratio = c / jnp.hypot(a, b)
    reachable = jnp.abs(ratio) <= 1
    offset, phase = jnp.arcsin(jnp.where(reachable, ratio, 0)), jnp.arctan2(a, b)
    roots = wrapped(join((-offset - phase, jnp.pi + offset - phase)))
    a, b, c = (part[..., None] for part in sun_along((1, 0, 0)))
    valid = (a * jnp.cos(roots) + b * jnp.sin(roots) + c > 0) & reachable[..., None]
    code = fault_code(blind & ~missing, ~valid.any(-1) & ~missing)
    return jnp.where(valid & ~(blind | missing)[..., None], roots, jnp.nan), code
