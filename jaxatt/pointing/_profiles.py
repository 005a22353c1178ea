"""Profiles that keep a body axis on something, and a second axis as near another."""

from typing import Any, Self, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.environment import AbstractOrbit, Earth, as_latitude
from jaxatt.motion import (
    AbstractProfile,
    State,
    over_leading_axes,
    state_of,
    with_derivatives,
)
from jaxatt.numerics import (
    as_shaped,
    as_vector,
    check_option,
    conjugate,
    join,
    multiply,
    refuse,
    split,
    unit,
)
from jaxatt.numerics.xla import portable
from jaxatt.rotations import are_parallel, as_axis_pair, as_direction, frame_of, quaternion

ORBIT_DIRECTIONS = ("nadir", "velocity", "orbit normal")


class _Fixed(eqx.Module):
    vector: Float[Array, "3"]

    def __call__(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        return self.vector


class _OfOrbit(eqx.Module):
    orbit: AbstractOrbit
    name: str = eqx.field(static=True)

    def __call__(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        if self.name == "velocity":
            return self.orbit.velocity(time)
        up = unit(self.orbit.position(time))
        return -up if self.name == "nadir" else jnp.cross(up, self.orbit.velocity(time))


class _LineOfSight(eqx.Module):
    orbit: AbstractOrbit
    earth: Earth
    place: tuple[Array, Array, Array]

    def __call__(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        return self.earth.site(*self.place, time) - self.orbit.position(time)


def _as_law(value: Any, name: str, orbit: AbstractOrbit | None, time: Array) -> Any:
    if isinstance(value, str):
        check_option(value, name, ORBIT_DIRECTIONS)
        return _OfOrbit(_checked(orbit), value)
    if isinstance(value, _LineOfSight):
        return value
    if callable(value):
        return portable(value, name, time)
    return _Fixed(as_direction(as_vector(value, name, time.dtype), name))


def _checked(orbit: Any) -> AbstractOrbit:
    if not isinstance(orbit, AbstractOrbit):
        raise ValueError("this pointing needs an orbit, such as a KeplerOrbit")
    return orbit


@final
class PointingProfile(AbstractProfile):
    """The body axis `boresight` on `target`, and `second_axis` as near `toward` as it can.

    Each direction is an inertial vector, a function of time, or with an `orbit` one of
    "nadir", "velocity" and "orbit normal". The profile's time zero is their time `start`.
    """

    _target: Any
    _toward: Any
    _axes: Float[Array, "*batch 4"]
    start: Float[Array, "*batch"]

    def __init__(
        self,
        target: Any,
        toward: Any,
        orbit: AbstractOrbit | None = None,
        *,
        boresight: Any = (0, 0, 1),
        second_axis: Any = (1, 0, 0),
        start: Any = 0.0,
    ):
        self.start = refuse(as_shaped(start, "start", ()), finite="start")
        dtype = self.start.dtype
        self._target = _as_law(target, "target", orbit, self.start)
        self._toward = _as_law(toward, "toward", orbit, self.start)
        axes = (
            as_vector(boresight, "boresight", dtype),
            as_vector(second_axis, "second_axis", dtype),
        )
        self._axes = frame_of(*as_axis_pair(*axes, "boresight", "second_axis"))
        if isinstance(self._target, _Fixed) and isinstance(self._toward, _Fixed):
            as_axis_pair(self._target.vector, self._toward.vector, "target", "toward")

    @classmethod
    def inertial(cls, direction: Any, toward: Any = (0, 0, 1), **options: Any) -> Self:
        """Stare along a direction. By default the second axis leans north."""
        return cls(direction, toward, **options)

    @classmethod
    def nadir(cls, orbit: AbstractOrbit, toward: Any = "velocity", **options: Any) -> Self:
        """Look at the Earth's centre. The defaults give the orbital frame."""
        return cls("nadir", toward, orbit, **options)

    @classmethod
    def sun(
        cls, orbit: AbstractOrbit, sun: Any, toward: Any = "orbit normal", **options: Any
    ) -> Self:
        """Face the Sun, whose direction `jaxatt.io.sun_direction` gives for a date."""
        return cls(sun, toward, orbit, **options)

    @classmethod
    def ground_target(
        cls,
        orbit: AbstractOrbit,
        earth: Earth,
        latitude: Any,
        longitude: Any,
        height: Any = 0.0,
        toward: Any = "velocity",
        **options: Any,
    ) -> Self:
        """Track a place with geodetic coordinates, whether or not it is in view."""
        if not isinstance(earth, Earth):
            raise ValueError(f"earth must be a jaxatt.Earth, not {type(earth).__name__}")
        dtype = earth.attitude.dtype
        place = (
            as_shaped(as_latitude(latitude, dtype), "latitude", ()),
            refuse(as_shaped(longitude, "longitude", (), dtype), finite="longitude"),
            refuse(as_shaped(height, "height", (), dtype), finite="height"),
        )
        return cls(_LineOfSight(_checked(orbit), earth, place), toward, orbit, **options)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        return over_leading_axes(PointingProfile._at, self, self.start.shape, time)

    def _at(self, time: Float[Array, ""]) -> State:
        def attitude(time: Float[Array, ""]) -> Float[Array, "4"]:
            pair = jnp.array([self._target(time), self._toward(time)], time.dtype)
            frame = quaternion(frame_of(*pair)) @ quaternion(self._axes).inverse()
            # The roll has no meaning where the two directions line up.
            return frame.xyzw * jnp.where(are_parallel(pair), jnp.nan, 1)

        q, *slopes = with_derivatives(attitude, time + self.start)
        rate, acceleration = (
            2 * join(multiply(conjugate(split(q)), split(s))[:3]) for s in slopes
        )
        return state_of(q, rate, acceleration)
