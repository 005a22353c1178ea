"""The rotating WGS-84 Earth."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import AnyArray, FloatLike, as_float, join, norm, refuse_known
from jaxatt.rotations import AbstractRotation, Quaternion, as_single_rotation

from ._frames import topocentric_frame, turn_about_axis

EQUATORIAL_RADIUS = 6378137.0
"""The semi-major axis of the WGS-84 ellipsoid, in m."""

FLATTENING = 1 / 298.257223563
"""That of the WGS-84 ellipsoid: one less the ratio of its polar and equatorial radii."""

GRAVITATIONAL_PARAMETER = 3.986004418e14
"""GM of WGS-84, in m^3/s^2."""

J2 = 1.08262668e-3
"""The second zonal harmonic of the EGM96 gravity model. It has no unit."""

ROTATION_RATE = 2 * np.pi * 1.00273781191135448 / 86400
"""That of the IAU 2000 Earth rotation angle, in rad/s, from its turns in a day of UT1."""


@final
class Earth(eqx.Module):
    """The WGS-84 ellipsoid, turning at a steady rate about its own z axis.

    `jaxatt.io.earth_at` gives the one of a date. The methods broadcast their arguments.

    Args:
        attitude: The rotation from Earth-fixed to inertial axes at time zero. By default
            the two are then the same. It is kept as a `Quaternion`.

    Raises:
        ValueError: If `attitude` is not a single rotation.
    """

    attitude: Quaternion

    def __init__(self, attitude: AbstractRotation | None = None):
        if attitude is None:
            attitude = Quaternion.identity()
        self.attitude = as_single_rotation(attitude, "attitude").to(Quaternion)

    def frame(self, time: FloatLike) -> Quaternion:
        """Earth-fixed axes in inertial axes.

        Args:
            time: Seconds from time zero, of any shape.

        Returns:
            The rotations that take Earth-fixed components to inertial ones.
        """
        time = as_float(time, "time", like=self.attitude.dtype)
        return self.attitude @ turn_about_axis(2, ROTATION_RATE * time)

    def site(
        self, latitude: FloatLike, longitude: FloatLike, height: FloatLike, time: FloatLike
    ) -> Float[Array, "*batch 3"]:
        """The inertial position of a place.

        Args:
            latitude: Geodetic, in radians north.
            longitude: In radians east.
            height: Above the ellipsoid, in metres.
            time: Seconds from time zero.

        Returns:
            Metres from the Earth's centre, in inertial axes. Shape (..., 3).

        Raises:
            ValueError: If a known latitude is outside [-pi/2, pi/2].
        """
        dtype = self.attitude.dtype
        latitude = as_latitude(latitude, dtype)
        longitude = as_float(longitude, "longitude", like=dtype)
        height = as_float(height, "height", like=dtype)

        axis_ratio_squared = (1 - FLATTENING) ** 2
        eccentricity_squared = 1 - axis_ratio_squared
        # The length of the normal from the surface to the polar axis.
        prime_vertical = EQUATORIAL_RADIUS / jnp.sqrt(
            1 - eccentricity_squared * jnp.sin(latitude) ** 2
        )
        from_axis = (prime_vertical + height) * jnp.cos(latitude)
        z = (axis_ratio_squared * prime_vertical + height) * jnp.sin(latitude)
        frame = self.frame(time)
        x = from_axis * jnp.cos(longitude)
        y = from_axis * jnp.sin(longitude)
        return frame.apply(join((x, y, z)))

    def elevation(
        self,
        position: FloatLike,
        latitude: FloatLike,
        longitude: FloatLike,
        height: FloatLike,
        time: FloatLike,
    ) -> Float[Array, "*batch"]:
        """The angle of a position above a place's horizon, without refraction.

        Args:
            position: Metres from the Earth's centre, in inertial axes. Shape (..., 3).
            latitude: The place's geodetic latitude, in radians north.
            longitude: Its longitude, in radians east.
            height: Its height above the ellipsoid, in metres.
            time: Seconds from time zero.

        Returns:
            Radians from -pi/2 to pi/2, which are negative below the horizon.

        Raises:
            ValueError: If a known latitude is outside [-pi/2, pi/2].
        """
        position = as_float(position, "position", (3,))
        line_of_sight = position - self.site(latitude, longitude, height, time)
        horizon = self.frame(time) @ topocentric_frame(longitude, latitude)
        local = horizon.inverse().apply(line_of_sight)
        return jnp.arctan2(local[..., 2], norm(local[..., :2]))


def as_latitude(value: FloatLike, like: DTypeLike | None) -> Float[Array, "*batch"]:
    latitude = as_float(value, "latitude", like=like)
    return refuse_known(
        latitude, _is_beyond_pole, "latitude must be in radians, from -pi/2 to pi/2"
    )


def _is_beyond_pole(latitude: Float[AnyArray, "*batch"]) -> Bool[AnyArray, "*batch"]:
    # Float32 rounds pi/2 up, so the pole itself passes in either precision.
    return ~(abs(latitude) <= np.float32(np.pi / 2))
