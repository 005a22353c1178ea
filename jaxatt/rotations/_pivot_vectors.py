"""Patera's pivot vectors: a rotation as two half turns."""

from typing import Any, Self, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    add,
    check_leading_axes,
    cross,
    divide_or_nan,
    dot,
    float_dtype,
    interleave,
    join,
    perpendicular,
    scale,
    settled,
    split,
    unchecked,
    unit,
)

from ._axis_angle import axis_and_angle
from ._base import AbstractRotation
from ._directions import as_direction
from ._quaternion import body_rate, quaternion_rate


@final
class PivotVectors(AbstractRotation):
    """R(first, pi) @ R(second, pi), for two directions given at any length.

    The pair may be turned together about the rotation's axis. Its parameter rates are
    those that do not turn `second` about that axis.
    """

    first: Float[Array, "*batch 3"]
    second: Float[Array, "*batch 3"]

    def __init__(self, first: Any, second: Any):
        first = as_direction(first, "first", float_dtype(second), traced=True)
        second = as_direction(second, "second", first.dtype, traced=True)
        check_leading_axes(first=first.shape[:-1], second=second.shape[:-1])
        self.first, self.second = _unit_pair(first, second)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.first.shape[:-1]

    def inverse(self) -> Self:
        """The same half turns in the other order."""
        return unchecked(type(self), first=self.second, second=self.first)

    def _quaternion(self) -> Components:
        return _product(split(self.first), split(self.second))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        q = settled(q)
        second = perpendicular(axis_and_angle(q[:3])[0])
        return unchecked(
            cls, first=interleave(_swung(q, second)), second=interleave(second)
        )

    def _parameter_rates(self, rate: Components) -> tuple[Array, Array]:
        q, second = self._quaternion(), split(self.second)
        change = quaternion_rate(q, rate)
        # The least motion that keeps `second` normal to the moving axis.
        drift, squared = scale(-dot(second, change[:3]), q[:3]), dot(q[:3], q[:3])
        first_rate = add(scale(squared, _swung(change, second)), _swung(q, drift))
        squared = squared[..., None]
        return divide_or_nan(join(first_rate), squared), divide_or_nan(join(drift), squared)

    def _body_rate(self, parameter_rates: tuple[Array, Array]) -> Components:
        first_rate, second_rate = map(split, parameter_rates)
        change = add(
            _product(first_rate, split(self.second)),
            _product(split(self.first), second_rate),
        )
        return body_rate(self._quaternion(), change)


def _product(first: Components, second: Components) -> Components:
    return (*cross(second, first), dot(first, second))


def _swung(q: Components, vector: Components) -> Components:
    """A vector normal to the axis, turned through half the rotation's angle."""
    return add(scale(q[3], vector), cross(q[:3], vector))


@jax.jit
def _unit_pair(first: Array, second: Array) -> list[Array]:
    dtype = jnp.result_type(first, second)
    return jnp.broadcast_arrays(unit(first.astype(dtype)), unit(second.astype(dtype)))
