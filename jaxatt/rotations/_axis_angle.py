"""Euler's axis and angle."""

from collections.abc import Hashable
from typing import Self, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    FloatLike,
    add,
    as_float,
    build_unchecked,
    check_leading_axes,
    cos_sin,
    cross,
    divide_or_nan,
    dot,
    float_dtype,
    join,
    normalise_once,
    refuse,
    safe_sqrt,
    scale,
    select,
    split,
    unit,
)
from jaxatt.numerics.xla import interleave

from ._base import AbstractRotation
from ._directions import as_direction
from ._exponential import log


@final
class AxisAngle(AbstractRotation):
    """A right-handed turn about an axis.

    Conversions give an angle from 0 to pi. The identity is given the x axis, and the
    conversion has no derivative there. The parameter rates are a tuple: the axis's, which
    is NaN at an angle of zero, and the angle's.

    Args:
        axis: Of any length, and kept as a unit vector. Its components are the same in
            body and reference axes. Shape (..., 3).
        angle: In radians. It is broadcast with the leading axes of `axis`.

    Raises:
        ValueError: If the axis is zero, a value is not finite, or the leading axes do
            not broadcast.
    """

    axis: Float[Array, "*batch 3"]
    angle: Float[Array, "*batch"]

    def __init__(self, axis: FloatLike, angle: FloatLike):
        axis = as_direction(axis, "axis", float_dtype(angle), traced=True)
        angle = refuse(as_float(angle, "angle", like=axis.dtype), finite="angle")
        check_leading_axes(axis=axis.shape[:-1], angle=angle.shape)
        self.axis, self.angle = _normalise_and_broadcast(axis, angle)

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.angle.shape

    def _quaternion(self) -> Components:
        cos, sin = cos_sin(0.5 * self.angle)
        return (*scale(sin, split(self.axis)), cos)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        axis, angle = axis_and_angle(log(normalise_once(q)))
        return build_unchecked(cls, axis=interleave(axis), angle=angle)

    def _parameter_rates(
        self, rate: Components
    ) -> tuple[Float[Array, "*#batch 3"], Float[Array, "*#batch"]]:
        # For the axis e: e' = (e x w - cot(angle / 2) e x (e x w)) / 2, and angle' = e.w.
        axis = split(self.axis)
        cos, sin = cos_sin(0.5 * self.angle)
        cross_term = scale(0.5, cross(axis, rate))
        cotangent_term = tuple(
            divide_or_nan(-cos * part, sin) for part in cross(axis, cross_term)
        )
        return join(add(cross_term, cotangent_term)), dot(axis, rate)

    def _body_rate(
        self, parameter_rates: tuple[Float[Array, "*#batch 3"], Float[Array, "*#batch"]]
    ) -> Components:
        # w = angle' e + sin(angle) e' + (1 - cos(angle)) e' x e, in half angles.
        axis = split(self.axis)
        axis_rate = split(parameter_rates[0])
        angle_rate = parameter_rates[1]
        cos, sin = cos_sin(0.5 * self.angle)
        return add(
            scale(angle_rate, axis),
            scale(2 * sin * cos, axis_rate),
            scale(2 * sin * sin, cross(axis_rate, axis)),
        )


def axis_and_angle(vector: Components) -> tuple[Components, Float[Array, "..."]]:
    """A vector's direction and length; the x axis if it is zero."""
    length = safe_sqrt(dot(vector, vector))
    vanishes = length == 0
    zero = jnp.zeros_like(length)
    direction = scale(1 / jnp.where(vanishes, 1, length), vector)
    x_axis = (zero + 1, zero, zero)
    return select(vanishes, x_axis, direction), length


@jax.jit
def _normalise_and_broadcast(
    axis: Float[Array, "*#batch 3"], angle: Float[Array, "*#batch"]
) -> tuple[Float[Array, "*batch 3"], Float[Array, "*batch"]]:
    shape = jnp.broadcast_shapes(axis.shape[:-1], angle.shape)
    dtype = jnp.result_type(axis, angle)
    axis = jnp.broadcast_to(unit(axis.astype(dtype)), (*shape, 3))
    angle = jnp.broadcast_to(angle, shape).astype(dtype)
    return axis, angle
