"""The frames of an orbit and of the Earth, each as its attitude in its parent frame."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import as_float, axis_turn, float_dtype, join, safe_sqrt, split
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    check_rotation,
    entries_of,
    quaternion,
)

_ORBITAL_IN_RSW = (-0.5, -0.5, 0.5, 0.5)


def about(axis: int, angle: Float[Array, "*batch"]) -> Quaternion:
    """The turn about a coordinate axis."""
    return quaternion(join(axis_turn(axis, jnp.cos(angle / 2), jnp.sin(angle / 2))))


def _angles(**values: Any) -> list[Array]:
    dtype = float_dtype(list(values.values()))
    return [as_float(value, name, like=dtype) for name, value in values.items()]


@jax.jit
def _in_orbit_plane(raan: Array, inclination: Array, argument: Array) -> Quaternion:
    return about(2, raan) @ about(0, inclination) @ about(2, argument)


def rsw_frame(raan: Any, inclination: Any, argument_of_latitude: Any) -> Quaternion:
    """Radial, along-track and orbit-normal axes, in inertial axes."""
    return _in_orbit_plane(
        *_angles(raan=raan, inclination=inclination, argument=argument_of_latitude)
    )


def perifocal_frame(raan: Any, inclination: Any, argument_of_perigee: Any) -> Quaternion:
    """x towards perigee and z along the orbit normal, in inertial axes."""
    return rsw_frame(raan, inclination, argument_of_perigee)


def orbital_frame(raan: Any, inclination: Any, argument_of_latitude: Any) -> Quaternion:
    """x along track, y against the orbit normal and z to nadir, in inertial axes."""
    rsw = rsw_frame(raan, inclination, argument_of_latitude)
    return rsw @ quaternion(jnp.array(_ORBITAL_IN_RSW, rsw.dtype))


def orbital_angles(frame: AbstractRotation) -> tuple[Array, Array, Array]:
    """The inverse of `orbital_frame`. An equatorial orbit gets a `raan` of zero."""
    check_rotation(frame, "frame")
    return _orbital_angles(frame.xyzw)


@jax.jit
def _orbital_angles(xyzw: Float[Array, "*batch 4"]) -> tuple[Array, Array, Array]:
    m = entries_of(split(xyzw))
    sine = safe_sqrt(m[1] ** 2 + m[4] ** 2)
    flat = sine < 8 * jnp.finfo(xyzw.dtype).eps
    raan = jnp.arctan2(jnp.where(flat, 0, -m[1]), jnp.where(flat, 1, m[4]))
    # Measured from the node just found, so that their sum is right however low the tilt.
    along_node = lambda j: jnp.cos(raan) * m[j] + jnp.sin(raan) * m[3 + j]
    return raan, jnp.arctan2(sine, -m[7]), jnp.arctan2(-along_node(0), -along_node(2))


def earth_fixed_frame(rotation_angle: Any) -> Quaternion:
    """Earth-fixed axes in inertial axes, turned about z by the Earth's rotation angle."""
    return about(2, as_float(rotation_angle, "rotation_angle"))


def topocentric_frame(longitude: Any, latitude: Any) -> Quaternion:
    """South, east and zenith in Earth-fixed axes; in inertial ones for a sidereal angle."""
    east, north = _angles(longitude=longitude, latitude=latitude)
    return about(2, east) @ about(1, jnp.pi / 2 - north)


def orbital_euler_rates(
    angles: Any, rate: Any, orbit_rate: Any, *, linearised: bool = False
) -> Float[Array, "*batch 3"]:
    """The rates of yaw, pitch and roll (3-2-1) from a circular orbit's orbital frame.

    `rate` is the body's inertial rate, in body axes. The linearised form holds for small
    angles and a rate near [0, -orbit_rate, 0].
    """
    angles = as_float(angles, "angles", (3,))
    x, y, z = split(as_float(rate, "rate", (3,), angles.dtype))
    n = as_float(orbit_rate, "orbit_rate", like=angles.dtype)
    yaw, pitch, roll = split(angles)
    if linearised:
        return join((z - n * roll, y + n, x + n * yaw))
    vertical, lean = jnp.sin(roll) * y + jnp.cos(roll) * z, n * jnp.sin(yaw)
    return join(
        (
            (vertical + lean * jnp.sin(pitch)) / jnp.cos(pitch),
            jnp.cos(roll) * y - jnp.sin(roll) * z + n * jnp.cos(yaw),
            x + (vertical * jnp.sin(pitch) + lean) / jnp.cos(pitch),
        )
    )
