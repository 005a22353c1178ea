"""What a body axis can point at: inertial directions, as functions of a single time."""

from collections.abc import Callable
from typing import Literal, TypeAlias, cast, final, get_args

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.environment import AbstractOrbit, Earth
from jaxatt.numerics import FloatLike, as_vector, check_option, unit
from jaxatt.numerics.xla import as_portable
from jaxatt.rotations import as_direction

OrbitDirectionName: TypeAlias = Literal["nadir", "velocity", "orbit normal"]
DirectionFunction: TypeAlias = Callable[[Float[Array, ""]], FloatLike]
DirectionLike: TypeAlias = FloatLike | DirectionFunction | OrbitDirectionName
"""An inertial vector, a function of time that gives one, or a direction of an orbit."""


@final
class FixedDirection(eqx.Module):
    vector: Float[Array, "3"]

    def __call__(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        return self.vector


@final
class OrbitDirection(eqx.Module):
    orbit: AbstractOrbit
    name: OrbitDirectionName = eqx.field(static=True)

    def __call__(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        if self.name == "velocity":
            return self.orbit.velocity(time)
        zenith = unit(self.orbit.position(time))
        if self.name == "nadir":
            return -zenith
        return jnp.cross(zenith, self.orbit.velocity(time))


@final
class LineOfSight(eqx.Module):
    """From the spacecraft to a place with geodetic coordinates."""

    orbit: AbstractOrbit
    earth: Earth
    latitude: Float[Array, ""]
    longitude: Float[Array, ""]
    height: Float[Array, ""]

    def __call__(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        site = self.earth.site(self.latitude, self.longitude, self.height, time)
        return site - self.orbit.position(time)


def as_direction_function(
    value: DirectionLike, name: str, orbit: AbstractOrbit | None, time: Float[Array, ""]
) -> DirectionFunction:
    """A function that a profile can hold. `time` is an example of its argument."""
    if isinstance(value, str):
        check_option(value, name, get_args(OrbitDirectionName))
        return OrbitDirection(require_orbit(orbit), cast(OrbitDirectionName, value))
    if isinstance(value, LineOfSight):
        return value
    if callable(value):
        return as_portable(value, name, time)
    return FixedDirection(as_direction(as_vector(value, name, time.dtype), name))


def require_orbit(orbit: AbstractOrbit | None) -> AbstractOrbit:
    if not isinstance(orbit, AbstractOrbit):
        raise ValueError("this pointing needs an orbit, such as a KeplerOrbit")
    return orbit
