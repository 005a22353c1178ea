"""Euler's axis and angle."""

from typing import Any, Self, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    add,
    as_float,
    check_leading_axes,
    cos_sin,
    cross,
    divide_or_nan,
    dot,
    float_dtype,
    interleave,
    join,
    refuse,
    safe_sqrt,
    scale,
    select,
    settled,
    split,
    unchecked,
    unit,
)

from ._base import AbstractRotation
from ._directions import as_direction
from ._exponential import log


@final
class AxisAngle(AbstractRotation):
    """A right-handed turn about an axis, which may be given at any length.

    Conversions give an angle from 0 to pi. The identity is given the x axis.
    """

    axis: Float[Array, "*batch 3"]
    angle: Float[Array, "*batch"]

    def __init__(self, axis: Any, angle: Any):
        axis = as_direction(axis, "axis", float_dtype(angle), traced=True)
        angle = refuse(as_float(angle, "angle", like=axis.dtype), finite="angle")
        check_leading_axes(axis=axis.shape[:-1], angle=angle.shape)
        self.axis, self.angle = _aligned(axis, angle)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.angle.shape

    def _quaternion(self) -> Components:
        cos, sin = cos_sin(0.5 * self.angle)
        return (*scale(sin, split(self.axis)), cos)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        axis, angle = axis_and_angle(log(settled(q)))
        return unchecked(cls, axis=interleave(axis), angle=angle)

    def _parameter_rates(self, rate: Components) -> tuple[Array, Array]:
        axis = split(self.axis)
        cos, sin = cos_sin(0.5 * self.angle)
        once = scale(0.5, cross(axis, rate))
        wander = tuple(divide_or_nan(-cos * part, sin) for part in cross(axis, once))
        return join(add(once, wander)), dot(axis, rate)

    def _body_rate(self, parameter_rates: tuple[Array, Array]) -> Components:
        axis, change = split(self.axis), split(parameter_rates[0])
        cos, sin = cos_sin(0.5 * self.angle)
        return add(
            scale(parameter_rates[1], axis),
            scale(2 * sin * cos, change),
            scale(2 * sin * sin, cross(change, axis)),
        )


def axis_and_angle(vector: Components) -> tuple[Components, Float[Array, "..."]]:
    """A vector's direction and length; the x axis if it is zero."""
    length = safe_sqrt(dot(vector, vector))
    none, zero = length == 0, jnp.zeros_like(length)
    direction = scale(1 / jnp.where(none, 1, length), vector)
    return select(none, (zero + 1, zero, zero), direction), length


@jax.jit
def _aligned(axis: Array, angle: Array) -> tuple[Array, Array]:
    shape, dtype = (
        jnp.broadcast_shapes(axis.shape[:-1], angle.shape),
        jnp.result_type(axis, angle),
    )
    return jnp.broadcast_to(unit(axis.astype(dtype)), (*shape, 3)), jnp.broadcast_to(
        angle, shape
    ).astype(dtype)
