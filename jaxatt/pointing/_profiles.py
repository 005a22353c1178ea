"""Profiles that keep a body axis on something, and a second axis as near another."""

from typing import Self, TypedDict, Unpack, final

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.environment import AbstractOrbit, Earth, as_latitude
from jaxatt.motion import (
    AbstractProfile,
    State,
    over_leading_axes,
    unchecked_state,
    with_derivatives,
)
from jaxatt.numerics import (
    FloatLike,
    as_shaped,
    as_vector,
    refuse,
)
from jaxatt.numerics.xla import materialise
from jaxatt.rotations import (
    are_parallel,
    as_axis_pair,
    frame_from_axes,
    unchecked_quaternion,
)

from ._directions import (
    DirectionFunction,
    DirectionLike,
    FixedDirection,
    LineOfSight,
    as_direction_function,
    require_orbit,
)
from ._frame_motion import frame_motion


class _Options(TypedDict, total=False):
    """The keywords that the class methods pass on to the constructor."""

    boresight: FloatLike
    second_axis: FloatLike
    start: FloatLike


class _OptionsWithOrbit(_Options, total=False):
    orbit: AbstractOrbit | None


@final
class PointingProfile(AbstractProfile):
    """A body axis held on a target, and a second as near to another direction as it can.

    Each direction is an inertial vector of shape (3,) and any length, a JAX function that
    gives one for a single time in seconds, or with an `orbit` one of "nadir", "velocity"
    and "orbit normal". The state is NaN where the two directions line up, and the
    quaternion's sign may flip along the way.

    Args:
        target: The direction that `boresight` points along.
        toward: The direction that `second_axis` leans to.
        orbit: The orbit that named directions belong to.
        boresight: A body axis, of any length. Shape (3,).
        second_axis: Another body axis. It need not be normal to the first. Shape (3,).
        start: The time of the directions and the orbit, in seconds, that is the profile's
            time zero.

    Raises:
        ValueError: If a name is unknown or has no orbit, a vector is zero or not finite,
            or the two body axes or two fixed directions are parallel.

    Example:
        >>> import jax.numpy as jnp
        >>> import jaxatt as ja
        >>> def comet(time):
        ...     return [jnp.cos(0.01 * time), jnp.sin(0.01 * time), 0]
        >>> profile = ja.PointingProfile(comet, toward=[0, 0, 1])
        >>> print(f"{profile(60).inertial_rate[2]:.3f} rad/s")
        0.010 rad/s
    """

    _target: DirectionFunction
    _toward: DirectionFunction
    # The instrument frame has x along the boresight, and y towards the second axis.
    _instrument_in_body: Float[Array, "*batch 4"]
    start: Float[Array, "*batch"]

    def __init__(
        self,
        target: DirectionLike,
        toward: DirectionLike,
        orbit: AbstractOrbit | None = None,
        *,
        boresight: FloatLike = (0, 0, 1),
        second_axis: FloatLike = (1, 0, 0),
        start: FloatLike = 0.0,
    ):
        self.start = refuse(as_shaped(start, "start", ()), finite="start")
        target = as_direction_function(target, "target", orbit, self.start)
        toward = as_direction_function(toward, "toward", orbit, self.start)
        self._target = target
        self._toward = toward

        boresight = as_vector(boresight, "boresight", self.start.dtype)
        second_axis = as_vector(second_axis, "second_axis", self.start.dtype)
        axes = as_axis_pair(boresight, second_axis, "boresight", "second_axis")
        self._instrument_in_body = frame_from_axes(*axes)
        if isinstance(target, FixedDirection) and isinstance(toward, FixedDirection):
            # These would give NaN at every time if parallel, so they are refused.
            as_axis_pair(target.vector, toward.vector, "target", "toward")

    @classmethod
    def inertial(
        cls,
        direction: DirectionLike,
        toward: DirectionLike = (0, 0, 1),
        **options: Unpack[_OptionsWithOrbit],
    ) -> Self:
        """Stare along a direction.

        Args:
            direction: Where the boresight points, in inertial axes. Shape (3,).
            toward: Where the second axis leans. By default, north.
            **options: The constructor's `orbit`, `boresight`, `second_axis` and `start`.

        Returns:
            The profile, which is at rest if both directions are fixed.

        Raises:
            ValueError: As the constructor does. So a pole needs another `toward`.
        """
        return cls(direction, toward, **options)

    @classmethod
    def nadir(
        cls,
        orbit: AbstractOrbit,
        toward: DirectionLike = "velocity",
        **options: Unpack[_Options],
    ) -> Self:
        """Look at the Earth's centre.

        Args:
            orbit: Where the spacecraft is.
            toward: Where the second axis leans.
            **options: The constructor's `boresight`, `second_axis` and `start`.

        Returns:
            The profile. With the defaults, its attitude is the `orbital_frame`.

        Raises:
            ValueError: As the constructor does.
        """
        return cls("nadir", toward, orbit, **options)

    @classmethod
    def sun(
        cls,
        orbit: AbstractOrbit,
        sun: DirectionLike,
        toward: DirectionLike = "orbit normal",
        **options: Unpack[_Options],
    ) -> Self:
        """Face the Sun.

        Args:
            orbit: Where the spacecraft is.
            sun: The Sun's direction in inertial axes, of shape (3,), or a function of time
                that gives it. `jaxatt.io.sun_direction` gives it for a date.
            toward: Where the second axis leans.
            **options: The constructor's `boresight`, `second_axis` and `start`.

        Returns:
            The profile, which takes no account of eclipses.

        Raises:
            ValueError: As the constructor does.
        """
        return cls(sun, toward, orbit, **options)

    @classmethod
    def ground_target(
        cls,
        orbit: AbstractOrbit,
        earth: Earth,
        latitude: FloatLike,
        longitude: FloatLike,
        height: FloatLike = 0.0,
        toward: DirectionLike = "velocity",
        **options: Unpack[_Options],
    ) -> Self:
        """Track one place on the Earth, whether or not it is in view.

        Args:
            orbit: Where the spacecraft is.
            earth: The Earth, with the same time zero and inertial axes as the orbit.
            latitude: Geodetic, in radians north.
            longitude: In radians east.
            height: Above the ellipsoid, in metres.
            toward: Where the second axis leans.
            **options: The constructor's `boresight`, `second_axis` and `start`.

        Returns:
            The profile. Its line of sight has no aberration or refraction.

        Raises:
            ValueError: If a coordinate is not one finite number, the latitude is outside
                [-pi/2, pi/2], or the constructor refuses a value.
        """
        if not isinstance(earth, Earth):
            raise ValueError(f"earth must be a jaxatt.Earth, not {type(earth).__name__}")
        dtype = earth.attitude.dtype
        latitude = as_shaped(as_latitude(latitude, dtype), "latitude", ())
        longitude = refuse(as_shaped(longitude, "longitude", (), dtype), finite="longitude")
        height = refuse(as_shaped(height, "height", (), dtype), finite="height")
        target = LineOfSight(require_orbit(orbit), earth, latitude, longitude, height)
        return cls(target, toward, orbit, **options)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at an array of times.

        Args:
            time: Seconds after `start`, as a JAX array of any shape.

        Returns:
            States whose leading axes are those of `time`, broadcast with the profile's.
            They are NaN where the two directions line up.
        """
        return over_leading_axes(PointingProfile._state_at, self, self.start.shape, time)

    def _state_at(self, time: Float[Array, ""]) -> State:
        target = materialise(with_derivatives(self._target, time + self.start))
        toward = materialise(with_derivatives(self._toward, time + self.start))
        instrument_in_inertial = unchecked_quaternion(
            frame_from_axes(target.value, toward.value)
        )
        body_in_instrument = unchecked_quaternion(self._instrument_in_body).inverse()
        xyzw = (instrument_in_inertial @ body_in_instrument).xyzw
        # The roll has no meaning where the two directions line up.
        is_lined_up = are_parallel(jnp.stack([target.value, toward.value]))
        xyzw = materialise(xyzw * jnp.where(is_lined_up, jnp.nan, 1))
        to_body = unchecked_quaternion(xyzw).inverse()
        rate, acceleration = frame_motion(target, toward)
        return unchecked_state(xyzw, to_body.apply(rate), to_body.apply(acceleration))
