"""The frames of an orbit and of the Earth, each as its attitude in its parent frame."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    FloatLike,
    as_float,
    axis_turn,
    float_dtype,
    join,
    safe_sqrt,
    split,
)
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    check_rotation,
    matrix_entries,
    unchecked_quaternion,
)

# The quaternion that takes x to along-track, y against the normal and z against radial.
_ORBITAL_IN_RSW = (-0.5, -0.5, 0.5, 0.5)

# An orbit is equatorial if the sine of its inclination is within this many roundings of
# zero. With no margin, rounding alone would choose its node.
_EQUATORIAL_ROUNDINGS = 8


def turn_about_axis(axis: int, angle: Float[Array, "*batch"]) -> Quaternion:
    """The turn about coordinate axis 0, 1 or 2."""
    q = axis_turn(axis, jnp.cos(angle / 2), jnp.sin(angle / 2))
    return unchecked_quaternion(join(q))


def _as_angles(**values: FloatLike) -> list[Float[Array, "..."]]:
    """Arrays, of which plain numbers take the dtype of the first floating array."""
    dtype = float_dtype(list(values.values()))
    return [as_float(value, name, like=dtype) for name, value in values.items()]


@jax.jit
def _in_orbit_plane(
    raan: Float[Array, "*#batch"],
    inclination: Float[Array, "*#batch"],
    argument: Float[Array, "*#batch"],
) -> Quaternion:
    at_node = turn_about_axis(2, raan) @ turn_about_axis(0, inclination)
    return at_node @ turn_about_axis(2, argument)


def rsw_frame(
    raan: FloatLike, inclination: FloatLike, argument_of_latitude: FloatLike
) -> Quaternion:
    """An orbit's radial (x), along-track (y) and normal (z) axes.

    Args:
        raan: The right ascension of the ascending node, in radians.
        inclination: In radians.
        argument_of_latitude: The angle from that node to the spacecraft, in radians.

    Returns:
        The rotation from these axes to inertial ones, with the angles' broadcast shape.
    """
    angles = _as_angles(raan=raan, inclination=inclination, argument=argument_of_latitude)
    return _in_orbit_plane(*angles)


def perifocal_frame(
    raan: FloatLike, inclination: FloatLike, argument_of_perigee: FloatLike
) -> Quaternion:
    """The axes with x towards an orbit's perigee and z along its normal.

    Args:
        raan: The right ascension of the ascending node, in radians.
        inclination: In radians.
        argument_of_perigee: The angle from that node to the perigee, in radians.

    Returns:
        The rotation from these axes to inertial ones, with the angles' broadcast shape.
    """
    return rsw_frame(raan, inclination, argument_of_perigee)


def orbital_frame(
    raan: FloatLike, inclination: FloatLike, argument_of_latitude: FloatLike
) -> Quaternion:
    """The axes with x along track, y against the orbit normal and z to nadir.

    Args:
        raan: The right ascension of the ascending node, in radians.
        inclination: In radians.
        argument_of_latitude: The angle from that node to the spacecraft, in radians.

    Returns:
        The rotation from these axes to inertial ones, with the angles' broadcast shape.
    """
    rsw = rsw_frame(raan, inclination, argument_of_latitude)
    return rsw @ unchecked_quaternion(jnp.array(_ORBITAL_IN_RSW, rsw.dtype))


def orbital_angles(
    frame: AbstractRotation,
) -> tuple[Float[Array, "*batch"], Float[Array, "*batch"], Float[Array, "*batch"]]:
    """The inverse of `orbital_frame`.

    Args:
        frame: The rotation from orbital to inertial axes, with any leading axes.

    Returns:
        The `raan`, `inclination` and `argument_of_latitude`, in radians. The inclination
        is in [0, pi] and the others in [-pi, pi]. An equatorial orbit gets a `raan` of
        zero.

    Raises:
        ValueError: If `frame` is no rotation.
    """
    check_rotation(frame, "frame")
    return _orbital_angles(frame.xyzw)


@jax.jit
def _orbital_angles(
    xyzw: Float[Array, "*batch 4"],
) -> tuple[Float[Array, "*batch"], Float[Array, "*batch"], Float[Array, "*batch"]]:
    entries = matrix_entries(split(xyzw))
    along_track = entries[0::3]
    against_normal = entries[1::3]
    nadir = entries[2::3]

    sin_inclination = safe_sqrt(against_normal[0] ** 2 + against_normal[1] ** 2)
    equatorial = sin_inclination < _EQUATORIAL_ROUNDINGS * jnp.finfo(xyzw.dtype).eps
    node_y = jnp.where(equatorial, 0, -against_normal[0])
    node_x = jnp.where(equatorial, 1, against_normal[1])
    raan = jnp.arctan2(node_y, node_x)
    inclination = jnp.arctan2(sin_inclination, -against_normal[2])

    def along_node(direction: Components) -> Float[Array, "..."]:
        return jnp.cos(raan) * direction[0] + jnp.sin(raan) * direction[1]

    # Measured from the node just found, so that their sum is right however low the tilt.
    argument_of_latitude = jnp.arctan2(-along_node(along_track), -along_node(nadir))
    return raan, inclination, argument_of_latitude


def earth_fixed_frame(rotation_angle: FloatLike) -> Quaternion:
    """Earth-fixed axes, taken as inertial ones that are turned about z.

    Args:
        rotation_angle: The Earth's rotation angle, in radians, of any shape.

    Returns:
        The rotation from Earth-fixed to inertial axes.
    """
    return turn_about_axis(2, as_float(rotation_angle, "rotation_angle"))


def topocentric_frame(longitude: FloatLike, latitude: FloatLike) -> Quaternion:
    """A place's south (x), east (y) and zenith (z) axes.

    Args:
        longitude: In radians east. A sidereal angle may stand in its place.
        latitude: In radians north. A geodetic one gives the ellipsoid's zenith.

    Returns:
        The rotation from these axes to Earth-fixed ones, or to inertial ones for a
        sidereal angle. It has the angles' broadcast shape.
    """
    longitude, latitude = _as_angles(longitude=longitude, latitude=latitude)
    return turn_about_axis(2, longitude) @ turn_about_axis(1, jnp.pi / 2 - latitude)


def orbital_euler_rates(
    angles: FloatLike, rate: FloatLike, orbit_rate: FloatLike, *, linearised: bool = False
) -> Float[Array, "*batch 3"]:
    """The rates of yaw, pitch and roll (3-2-1) from a circular orbit's orbital frame.

    Args:
        angles: Yaw, pitch and roll from the `orbital_frame`, in radians. Shape (..., 3).
        rate: The body's angular velocity relative to inertial space, in body axes and
            rad/s. Shape (..., 3).
        orbit_rate: The orbit's mean motion, in rad/s.
        linearised: Whether to use the form that holds for small angles and a rate near
            [0, -orbit_rate, 0].

    Returns:
        The three angles' rates, in rad/s. Shape (..., 3). Unless linearised, those of yaw
        and roll are unbounded at a pitch of pi/2 either way.

    Raises:
        ValueError: If a shape is wrong.
    """
    angles = as_float(angles, "angles", (3,))
    rate_x, rate_y, rate_z = split(as_float(rate, "rate", (3,), angles.dtype))
    orbit_rate = as_float(orbit_rate, "orbit_rate", like=angles.dtype)
    yaw, pitch, roll = split(angles)
    if linearised:
        yaw_rate = rate_z - orbit_rate * roll
        pitch_rate = rate_y + orbit_rate
        roll_rate = rate_x + orbit_rate * yaw
    else:
        # The body's rate about z before the roll, and the frame's about -x after the yaw.
        body_term = jnp.sin(roll) * rate_y + jnp.cos(roll) * rate_z
        orbit_term = orbit_rate * jnp.sin(yaw)
        yaw_rate = (body_term + orbit_term * jnp.sin(pitch)) / jnp.cos(pitch)
        pitch_rate = (
            jnp.cos(roll) * rate_y - jnp.sin(roll) * rate_z + orbit_rate * jnp.cos(yaw)
        )
        roll_rate = rate_x + (body_term * jnp.sin(pitch) + orbit_term) / jnp.cos(pitch)
    return join((yaw_rate, pitch_rate, roll_rate))
