"""Zentgraf's exact attitude for a rate that is simple in cylindrical coordinates."""

from collections.abc import Callable
from typing import NamedTuple, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.motion import (
    AbstractProfile,
    State,
    over_leading_axes,
    unchecked_state,
    with_derivatives,
)
from jaxatt.numerics import (
    AnyArray,
    FloatLike,
    add,
    as_duration,
    as_vector,
    build_unchecked,
    conjugate,
    cross,
    multiply,
    raise_on_failure,
    refuse_known,
    rotate,
    scale,
    split,
    unit,
)
from jaxatt.numerics.solve import check_optimizer
from jaxatt.numerics.xla import as_portable, interleave, materialise
from jaxatt.rotations import (
    AbstractRotation,
    Frame,
    Quaternion,
    as_direction,
    as_single_rotation,
    check_frame,
    exp,
)

from ._connection import connect_rates

# The largest cosine between the axis and the radial direction. It lets through directions
# that were rounded to five digits, and the solution is off by as much.
_NORMAL_TOLERANCE = 1e-4


@final
class CylindricalProfile(AbstractProfile):
    """A rate with a part along a fixed `axis`, and a radial part that turns with it.

    The radial direction turns about the axis at the axial rate: forwards in inertial
    axes, and backwards in body axes. This is Zentgraf's solution, and is exact at any time.

    Args:
        attitude: The single rotation from body to reference axes at time zero.
        axis: The direction of the axial part, fixed in the axes of `frame`, of any length.
            Shape (3,).
        radial: The direction of the radial part at time zero, in the same axes, of any
            length and normal to `axis`. Shape (3,). It is kept as a unit vector.
        axial_angle: The integral of the axial part, in radians. It takes one time in
            seconds and returns one number, and JAX differentiates it twice. Its value at
            time zero does not matter.
        radial_angle: The integral of the radial part, likewise.
        frame: "body" or "inertial". The paper's frame is the inertial one.

    Attributes:
        origin: The attitude at time zero.

    Raises:
        ValueError: If a shape or `frame` is wrong, a direction is zero or not finite, the
            two are not normal to each other, or an angle is no function.
    """

    origin: Quaternion
    _axis: Float[Array, "*batch 3"]
    """Its length multiplies the axial angle, so it may pass through zero."""
    radial: Float[Array, "*batch 3"]
    _axial_angle: Callable[[Float[Array, ""]], FloatLike]
    _radial_angle: Callable[[Float[Array, ""]], FloatLike]
    frame: Frame = eqx.field(static=True)

    def __init__(
        self,
        attitude: AbstractRotation,
        axis: FloatLike,
        radial: FloatLike,
        axial_angle: Callable[[Float[Array, ""]], FloatLike],
        radial_angle: Callable[[Float[Array, ""]], FloatLike],
        frame: Frame = "body",
    ):
        check_frame(frame)
        self.origin = as_single_rotation(attitude, "attitude").to(Quaternion)
        self.frame = frame
        dtype = self.origin.dtype
        # Constants stay concrete under jit, so they are checked while tracing.
        with jax.ensure_compile_time_eval():
            self._axis = _as_unit_vector(axis, "axis", dtype)
            self.radial = _as_unit_vector(radial, "radial", dtype)
            cosine = self._axis @ self.radial
            refuse_known(cosine, _is_not_normal, "radial must be normal to axis")
        time = jnp.zeros((), dtype)
        self._axial_angle = as_portable(axial_angle, "axial_angle", time)
        self._radial_angle = as_portable(radial_angle, "radial_angle", time)

    @classmethod
    def connect(
        cls,
        attitude: AbstractRotation,
        start_rate: FloatLike,
        end_rate: FloatLike,
        duration: FloatLike,
        frame: Frame = "body",
        *,
        optimizer: optax.GradientTransformation | None = None,
    ) -> Self:
        """The profile with linear parts that joins two rates, on the principal branch.

        On that branch the radial direction turns by at most a quarter turn. The end
        attitude follows from the rates. It jumps as they pass through a right angle, if
        the start rate would turn by more than pi in the duration.

        Args:
            attitude: The single rotation from body to reference axes at time zero.
            start_rate: The angular velocity at time zero, in rad/s. Shape (3,).
            end_rate: The angular velocity at `duration`, in rad/s. Shape (3,).
            duration: The time between them, in seconds. One positive number.
            frame: The axes of both rates: "body" or "inertial".
            optimizer: Any optax optimiser for the one root that is needed. The default,
                BFGS from a guess that Newton's method has polished, always converges.

        Returns:
            The profile. Its `axial_rate(0)` is the root x_s of the paper.

        Raises:
            ValueError: If a shape or an option is wrong, a rate is not finite, or
                `duration` is not positive.
            RuntimeError: If the given `optimizer` does not converge.
        """
        check_frame(frame)
        check_optimizer(optimizer)
        origin = as_single_rotation(attitude, "attitude").to(Quaternion)
        start_rate = as_vector(start_rate, "start_rate", origin.dtype)
        end_rate = as_vector(end_rate, "end_rate", origin.dtype)
        duration = as_duration(duration, origin.dtype)
        connection, result = connect_rates(start_rate, end_rate, duration, frame, optimizer)
        if optimizer is not None:  # the default always converges, so it needs no check
            connection = raise_on_failure(connection, result)
        return build_unchecked(
            cls,
            origin=origin,
            _axis=connection.axis,
            radial=connection.radial,
            _axial_angle=connection.axial_angle,
            _radial_angle=connection.radial_angle,
            frame=frame,
        )

    @property
    def axis(self) -> Float[Array, "*batch 3"]:
        """The unit axis, in the axes of `frame`; zero if `connect` needed none.

        That is so where the two rates lie along one line.
        """
        return unit(self._axis)

    def axial_rate(self, time: FloatLike) -> Float[Array, "*batch"]:
        """The part of the rate along the axis.

        Args:
            time: Seconds from the start, of any shape that broadcasts against the leading
                axes of a batch of profiles.

        Returns:
            The signed rates in rad/s, with the broadcast shape.
        """
        state = self(time)
        rate = state.rate if self.frame == "body" else state.inertial_rate
        return jnp.sum(rate * self.axis, axis=-1)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at an array of times.

        Args:
            time: Seconds from the start, of any shape that broadcasts against the leading
                axes of a batch of profiles.

        Returns:
            The states, with the broadcast leading axes. Their rates are in body axes,
            whatever the `frame`.
        """
        return over_leading_axes(_state_at, self, self.origin.shape, time)


def _as_unit_vector(value: FloatLike, name: str, dtype: DTypeLike) -> Float[Array, "3"]:
    return unit(as_direction(as_vector(value, name, dtype), name))


def _is_not_normal(cosine: Float[AnyArray, ""]) -> Bool[AnyArray, ""]:
    return abs(cosine) > _NORMAL_TOLERANCE


class _Sweep(NamedTuple):
    """The angle of one part since time zero, and its first two derivatives."""

    angle: Float[Array, ""]
    rate: Float[Array, ""]
    acceleration: Float[Array, ""]


def _sweep_at(
    angle_function: Callable[[Float[Array, ""]], FloatLike], time: Float[Array, ""]
) -> _Sweep:
    angle, rate, acceleration = with_derivatives(angle_function, time)
    first_angle = jnp.asarray(angle_function(0 * time), time.dtype)
    return _Sweep(angle - first_angle, rate, acceleration)


def _state_at(profile: CylindricalProfile, time: Float[Array, ""]) -> State:
    axial = _sweep_at(profile._axial_angle, time)
    radial = _sweep_at(profile._radial_angle, time)
    axis = split(profile._axis)
    first_direction = split(profile.radial)
    origin = split(profile.origin.xyzw)

    about_axis = materialise(exp(scale(axial.angle, axis)))
    about_radial = materialise(exp(scale(radial.angle, first_direction)))
    if profile.frame == "body":
        attitude = multiply(origin, multiply(about_radial, about_axis))
        # The radial direction turns backwards in body axes.
        direction = rotate(conjugate(about_axis), first_direction)
        direction_rate = -axial.rate
    else:
        attitude = multiply(multiply(about_axis, about_radial), origin)
        direction = rotate(about_axis, first_direction)
        direction_rate = axial.rate

    rate = add(scale(axial.rate, axis), scale(radial.rate, direction))
    acceleration = add(
        scale(axial.acceleration, axis),
        scale(radial.acceleration, direction),
        scale(radial.rate * direction_rate, cross(axis, direction)),
    )
    if profile.frame == "inertial":
        to_body = conjugate(attitude)
        rate = rotate(to_body, rate)
        acceleration = rotate(to_body, acceleration)
    return unchecked_state(interleave(attitude), interleave(rate), interleave(acceleration))
