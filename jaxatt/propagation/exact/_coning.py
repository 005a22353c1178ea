"""Patera's exact attitude for a rate that slews about a fixed axis.

For a rate w that turns at the slew rate a, the turn since time zero has two parts:
Exp((w + a) t) and then, in the axes that it leaves, Exp(-a t).
"""

from collections.abc import Callable
from typing import NamedTuple, Self, final

import equinox as eqx
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float

from jaxatt.motion import (
    AbstractProfile,
    State,
    over_leading_axes,
    unchecked_state,
    with_derivatives,
)
from jaxatt.numerics import (
    Components,
    FloatLike,
    add,
    as_float,
    as_shaped,
    as_vector,
    conjugate,
    cross,
    dot,
    join,
    multiply,
    not_positive,
    perpendicular,
    refuse_known,
    rotate,
    scale,
    select,
    split,
    unit,
)
from jaxatt.numerics.xla import as_portable, interleave, materialise
from jaxatt.rotations import (
    AbstractRotation,
    PivotVectors,
    Quaternion,
    RotationVector,
    as_single_rotation,
    axis_and_angle,
    exp,
)


@final
class ConingProfile(AbstractProfile):
    """A body rate that starts as `rate` and turns at `slew_rate` about a body axis.

    This is Patera's solution, and is exact at any time, earlier ones included.

    Args:
        attitude: The single rotation from body to reference axes at time zero.
        rate: The body rate at time zero in rad/s, before any `warp`. Shape (3,).
        slew_rate: The angular velocity of the rate vector in rad/s, which is fixed in body
            axes. Shape (3,).
        warp: Runs the motion on the clock `warp(t) - warp(0)`, so that both rates scale
            with its slope. It takes one time in seconds and returns one number, and JAX
            differentiates it twice. None is time itself.

    Attributes:
        origin: The attitude at time zero.

    Raises:
        ValueError: If a shape is wrong, a rate is not finite, or `warp` is no function.
    """

    origin: Quaternion
    rate: Float[Array, "*batch 3"]
    slew_rate: Float[Array, "*batch 3"]
    warp: Callable[[Float[Array, ""]], FloatLike]

    def __init__(
        self,
        attitude: AbstractRotation,
        rate: FloatLike,
        slew_rate: FloatLike,
        warp: Callable[[Float[Array, ""]], FloatLike] | None = None,
    ):
        self.origin = as_single_rotation(attitude, "attitude").to(Quaternion)
        dtype = self.origin.dtype
        self.rate = as_vector(rate, "rate", dtype)
        self.slew_rate = as_vector(slew_rate, "slew_rate", dtype)
        if warp is None:
            self.warp = _Unwarped()
        else:
            self.warp = as_portable(warp, "warp", jnp.zeros((), dtype))

    @classmethod
    def axisymmetric(
        cls,
        attitude: AbstractRotation,
        rate: FloatLike,
        transverse_inertia: FloatLike,
        axial_inertia: FloatLike,
        warp: Callable[[Float[Array, ""]], FloatLike] | None = None,
    ) -> Self:
        """A body that is symmetric about z. It is free of torque if there is no `warp`.

        Args:
            attitude: The single rotation from body to reference axes at time zero.
            rate: The body rate at time zero in rad/s, before any `warp`. Shape (3,).
            transverse_inertia: The moment of inertia about x and about y, in kg m^2.
            axial_inertia: The moment of inertia about z, in kg m^2.
            warp: Another clock for the motion, as in `ConingProfile`.

        Returns:
            The profile, whose rate turns about body z.

        Raises:
            ValueError: If a shape is wrong, the rate is not finite, or an inertia is not
                positive.
        """
        dtype = as_single_rotation(attitude, "attitude").dtype
        rate = as_vector(rate, "rate", dtype)
        transverse = _as_moment(transverse_inertia, rate.dtype)
        axial = _as_moment(axial_inertia, rate.dtype)
        slew_rate = (axial / transverse - 1) * rate * jnp.array([0, 0, 1], rate.dtype)
        return cls(attitude, rate, slew_rate, warp)

    @classmethod
    def pure(
        cls,
        half_angle: FloatLike,
        warp: Callable[[Float[Array, ""]], FloatLike] | None = None,
    ) -> Self:
        """Pure coning: body z circles reference z, at a fixed angle from it.

        Args:
            half_angle: That angle, in radians. One number.
            warp: The angle circled by time t is `warp(t) - warp(0)`, in radians. None
                circles at 1 rad/s.

        Returns:
            The profile, which starts tilted by `half_angle` about y.

        Raises:
            ValueError: If `half_angle` is not one finite number.
        """
        angle = as_shaped(half_angle, "half_angle", ())
        zero = jnp.zeros_like(angle)
        tilt = RotationVector(join((zero, angle, zero)))
        # The last component is 1 - cos(angle), without its cancellation.
        rate = join((jnp.sin(angle), zero, 2 * jnp.sin(angle / 2) ** 2))
        return cls(tilt, rate, (0, 0, -1), warp)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at an array of times.

        Args:
            time: Seconds from the start, of any shape that broadcasts against the leading
                axes of a batch of profiles.

        Returns:
            The states, with the broadcast leading axes.
        """
        return over_leading_axes(_state_at, self, self.origin.shape, time)

    def pivots(self, time: FloatLike) -> PivotVectors:
        """The turn since time zero, as the two pivot vectors that its two parts leave.

        The parts share a pivot normal to both their axes, whose half turns cancel.

        Args:
            time: Seconds from the start, of any shape that broadcasts against the leading
                axes of a batch of profiles.

        Returns:
            The turns in body axes, so that `origin @ turn` is the attitude at `time`.
        """
        time = as_float(time, "time", like=self.origin.dtype)
        first, second = over_leading_axes(_pivots_at, self, self.origin.shape, time)
        return PivotVectors(first, second)


@final
class _Unwarped(eqx.Module):
    """The clock that keeps time itself. As a module, it adds no leaf to a profile."""

    def __call__(self, time: Float[Array, ""]) -> Float[Array, ""]:
        return time


class _Clock(NamedTuple):
    """The warped time since time zero, and its first two derivatives."""

    elapsed: Float[Array, ""]
    speed: Float[Array, ""]
    acceleration: Float[Array, ""]


def _as_moment(value: FloatLike, dtype: DTypeLike) -> Float[Array, ""]:
    moment = as_shaped(value, "an inertia", (), dtype)
    return refuse_known(moment, not_positive, "an inertia must be positive")


def _read_clock(profile: ConingProfile, time: Float[Array, ""]) -> _Clock:
    reading, speed, acceleration = with_derivatives(profile.warp, time)
    first_reading = jnp.asarray(profile.warp(0 * time), time.dtype)
    return _Clock(reading - first_reading, speed, acceleration)


def _parts_of_turn(profile: ConingProfile, clock: _Clock) -> tuple[Components, Components]:
    """The quaternions of the turn at both rates together, and of the slew undone."""
    combined = exp(split(clock.elapsed * (profile.rate + profile.slew_rate)))
    unslew = exp(split(-clock.elapsed * profile.slew_rate))
    return combined, unslew


def _state_at(profile: ConingProfile, time: Float[Array, ""]) -> State:
    clock = _read_clock(profile, time)
    combined, unslew = materialise(_parts_of_turn(profile, clock))
    unwarped_rate = rotate(conjugate(unslew), split(profile.rate))
    unwarped_acceleration = cross(split(profile.slew_rate), unwarped_rate)
    acceleration = add(
        scale(clock.acceleration, unwarped_rate),
        scale(clock.speed * clock.speed, unwarped_acceleration),
    )
    attitude = multiply(split(profile.origin.xyzw), multiply(combined, unslew))
    rate = scale(clock.speed, unwarped_rate)
    return unchecked_state(interleave(attitude), interleave(rate), interleave(acceleration))


def _pivots_at(
    profile: ConingProfile, time: Float[Array, ""]
) -> tuple[Float[Array, "3"], Float[Array, "3"]]:
    combined, unslew = _parts_of_turn(profile, _read_clock(profile, time))
    slew_rate = split(profile.slew_rate)
    combined_rate = split(profile.slew_rate + profile.rate)

    # The normal is a unit vector, or zero if the parts share an axis. Then any pivot that
    # is normal to that axis will do.
    normal = split(unit(join(cross(slew_rate, combined_rate))))
    either_rate = select(dot(slew_rate, slew_rate) > 0, slew_rate, combined_rate)
    common_axis, _ = axis_and_angle(either_rate)
    pivot = select(dot(normal, normal) > 0.5, normal, perpendicular(common_axis))

    half_turn = (*pivot, jnp.zeros_like(time))
    first = multiply(combined, half_turn)[:3]
    second = multiply(half_turn, unslew)[:3]
    return join(first), join(second)
