"""Patera's exact attitude for a rate that slews about a fixed axis."""

from collections.abc import Callable
from typing import Any, Literal, Self, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import (
    AbstractProfile,
    State,
    over_leading_axes,
    state_of,
    with_derivatives,
)
from jaxatt.numerics import (
    add,
    as_float,
    as_shaped,
    as_vector,
    check_option,
    conjugate,
    cross,
    dot,
    interleave,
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
from jaxatt.numerics.xla import portable, stored
from jaxatt.rotations import (
    AbstractRotation,
    PivotVectors,
    Quaternion,
    RotationVector,
    as_direction,
    as_single_rotation,
    axis_and_angle,
    exp,
)

Order = Literal["rotate first", "slew first"]


class _Unwarped(eqx.Module):
    def __call__(self, time: Array) -> Array:
        return time


@final
class ConingProfile(AbstractProfile):
    """A body rate that starts as `rate` and turns at `slew_rate` about a body axis.

    `warp(t)` runs the motion on another clock, so that both rates scale with its slope.
    """

    origin: Quaternion
    rate: Float[Array, "*batch 3"]
    slew_rate: Float[Array, "*batch 3"]
    warp: Callable[[Array], Any]

    def __init__(
        self,
        attitude: AbstractRotation,
        rate: Any,
        slew_rate: Any,
        warp: Callable[[Array], Any] | None = None,
    ):
        self.origin = as_single_rotation(attitude, "attitude").to(Quaternion)
        dtype = self.origin.dtype
        self.rate, self.slew_rate = (
            as_vector(rate, "rate", dtype),
            as_vector(slew_rate, "slew_rate", dtype),
        )
        self.warp = (
            _Unwarped() if warp is None else portable(warp, "warp", jnp.zeros((), dtype))
        )

    @classmethod
    def axisymmetric(
        cls,
        attitude: AbstractRotation,
        rate: Any,
        transverse_inertia: Any,
        axial_inertia: Any,
        warp: Any = None,
    ) -> Self:
        """A body that is symmetric about z. It is free of torque if there is no `warp`."""
        rate = as_vector(rate, "rate", as_single_rotation(attitude, "attitude").dtype)
        transverse, axial = (
            refuse_known(
                as_shaped(inertia, "an inertia", (), rate.dtype),
                not_positive,
                "an inertia must be positive",
            )
            for inertia in (transverse_inertia, axial_inertia)
        )
        return cls(
            attitude,
            rate,
            (axial / transverse - 1) * rate * jnp.array([0, 0, 1], rate.dtype),
            warp,
        )

    @classmethod
    def pure(cls, half_angle: Any, warp: Any = None) -> Self:
        """Body z circles reference z at `half_angle`, by the angle `warp(t)`."""
        angle = as_shaped(half_angle, "half_angle", ())
        zero = jnp.zeros_like(angle)
        tilt = RotationVector(join((zero, angle, zero)))
        return cls(
            tilt,
            join((jnp.sin(angle), zero, 2 * jnp.sin(angle / 2) ** 2)),
            (0, 0, -1),
            warp,
        )

    def evaluate(self, time: Float[Array, "..."]) -> State:
        def one(profile: ConingProfile, time: Array) -> State:
            swept, speed, push = profile._clock(time)
            whole, back = stored(profile._turns(swept))
            rate = rotate(conjugate(back), split(profile.rate))
            acceleration = add(
                scale(push, rate),
                scale(speed * speed, cross(split(profile.slew_rate), rate)),
            )
            attitude = multiply(split(profile.origin.xyzw), multiply(whole, back))
            return state_of(*map(interleave, (attitude, scale(speed, rate), acceleration)))

        return over_leading_axes(one, self, self.origin.shape, time)

    def pivots(self, time: Any) -> PivotVectors:
        """The turn since time zero, as the two pivot vectors that its two parts leave.

        The parts share a pivot normal to both their axes, whose half turns cancel.
        """

        def one(profile: ConingProfile, time: Array) -> tuple[Array, Array]:
            whole, back = profile._turns(profile._clock(time)[0])
            slew, total = split(profile.slew_rate), split(profile.slew_rate + profile.rate)
            normal = split(unit(join(cross(slew, total))))
            either = axis_and_angle(select(dot(slew, slew) > 0, slew, total))[0]
            shared = (
                *select(dot(normal, normal) > 0.5, normal, perpendicular(either)),
                jnp.zeros_like(time),
            )
            return join(multiply(whole, shared)[:3]), join(multiply(shared, back)[:3])

        time = as_float(time, "time", like=self.origin.dtype)
        return PivotVectors(*over_leading_axes(one, self, self.origin.shape, time))

    def _clock(self, time: Float[Array, ""]) -> tuple[Array, Array, Array]:
        swept, speed, push = with_derivatives(self.warp, time)
        return swept - jnp.asarray(self.warp(0 * time), time.dtype), speed, push

    def _turns(self, swept: Float[Array, ""]) -> tuple[tuple, tuple]:
        return exp(split(swept * (self.rate + self.slew_rate))), exp(
            split(-swept * self.slew_rate)
        )


def rotational_transformation(
    axis: Any, slew: Any, order: Order = "rotate first"
) -> Quaternion:
    """The part of the turn by the rotation vector `slew` that is about the moving `axis`.

    It is about the axis as it starts if the rotation comes first, and as it ends if not.
    """
    check_option(order, "order", ("rotate first", "slew first"))
    slew = RotationVector(slew)
    axis = unit(as_direction(axis, "axis", slew.dtype, traced=True))
    along = jnp.sum(slew.vector * axis, axis=-1, keepdims=True)
    return RotationVector(
        along * (axis if order == "rotate first" else slew.apply(axis))
    ).to(Quaternion)


def slewing_transformation(
    axis: Any, slew: Any, order: Order = "rotate first"
) -> Quaternion:
    """What carries `axis` round its cone by the rotation vector `slew`, without twist.

    With R its `rotational_transformation`, Exp(slew) is this @ R if the rotation comes
    first, and R @ this if the slew does. Both orders give the same result.
    """
    undone = rotational_transformation(axis, slew, order).inverse()
    whole = RotationVector(slew).to(Quaternion)
    return whole @ undone if order == "rotate first" else undone @ whole
