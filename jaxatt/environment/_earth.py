"""The rotating WGS-84 Earth."""

from typing import Any, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import as_float, join, norm, refuse_known
from jaxatt.rotations import AbstractRotation, Quaternion, as_single_rotation

from ._frames import about, topocentric_frame

RADIUS = 6378137.0
FLATTENING = 1 / 298.257223563
GRAVITY = 3.986004418e14
J2 = 1.08262668e-3
SPIN = 2 * np.pi * 1.00273781191135448 / 86400


@final
class Earth(eqx.Module):
    """The Earth, whose axes are at `attitude` at time zero and turn about their own z.

    `jaxatt.io.earth_at` gives the one of a date.
    """

    attitude: Quaternion

    def __init__(self, attitude: AbstractRotation | None = None):
        attitude = Quaternion.identity() if attitude is None else attitude
        self.attitude = as_single_rotation(attitude, "attitude").to(Quaternion)

    def frame(self, time: Any) -> Quaternion:
        """Earth-fixed axes in inertial axes."""
        return self.attitude @ about(
            2, SPIN * as_float(time, "time", like=self.attitude.dtype)
        )

    def site(self, latitude: Any, longitude: Any, height: Any, time: Any) -> Array:
        """The inertial position of a place with geodetic coordinates."""
        dtype = self.attitude.dtype
        north = as_latitude(latitude, dtype)
        east, height = (
            as_float(longitude, "longitude", like=dtype),
            as_float(height, "height", like=dtype),
        )
        squash = (1 - FLATTENING) ** 2
        normal = RADIUS / jnp.sqrt(1 - (1 - squash) * jnp.sin(north) ** 2)
        ring, up = (
            (normal + height) * jnp.cos(north),
            (squash * normal + height) * jnp.sin(north),
        )
        return self.frame(time).apply(
            join((ring * jnp.cos(east), ring * jnp.sin(east), up))
        )

    def elevation(
        self, position: Any, latitude: Any, longitude: Any, height: Any, time: Any
    ) -> Float[Array, "*batch"]:
        """The angle of an inertial position above a place's horizon."""
        sight = as_float(position, "position", (3,)) - self.site(
            latitude, longitude, height, time
        )
        local = (
            (self.frame(time) @ topocentric_frame(longitude, latitude))
            .inverse()
            .apply(sight)
        )
        return jnp.arctan2(local[..., 2], norm(local[..., :2]))


def as_latitude(value: Any, like: Any) -> Float[Array, "*batch"]:
    return refuse_known(
        as_float(value, "latitude", like=like),
        lambda x: ~(abs(x) <= np.float32(np.pi / 2)),
        "latitude must be in radians, from -pi/2 to pi/2",
    )
