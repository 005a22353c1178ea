"""Patera's pivot vectors: a rotation as two half turns."""

from collections.abc import Hashable
from typing import Self, TypeAlias, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    FloatLike,
    add,
    build_unchecked,
    check_leading_axes,
    cross,
    divide_or_nan,
    dot,
    float_dtype,
    join,
    normalise_once,
    perpendicular,
    scale,
    split,
    unit,
)
from jaxatt.numerics.xla import interleave

from ._axis_angle import axis_and_angle
from ._base import AbstractRotation
from ._directions import as_direction
from ._quaternion import body_rate, quaternion_rate

_VectorPair: TypeAlias = tuple[Float[Array, "*#batch 3"], Float[Array, "*#batch 3"]]


@final
class PivotVectors(AbstractRotation):
    """Two half turns: R(first, pi) @ R(second, pi).

    Both vectors are normal to the rotation's axis, and half its angle apart. The pair may
    be turned together about that axis, so a conversion gives one pair of many, and has
    no derivative at the identity.

    The parameter rates are a tuple: those of `first` and `second`. They are the ones that
    do not turn `second` about the axis, and are NaN at the identity.

    Args:
        first: The axis of the half turn on the left, which is applied last. Of any
            length, and kept as a unit vector. Shape (..., 3).
        second: That of the half turn on the right, likewise.

    Raises:
        ValueError: If a vector is zero or not finite, or the leading axes do not
            broadcast.
    """

    first: Float[Array, "*batch 3"]
    second: Float[Array, "*batch 3"]

    def __init__(self, first: FloatLike, second: FloatLike):
        first = as_direction(first, "first", float_dtype(second), traced=True)
        second = as_direction(second, "second", first.dtype, traced=True)
        check_leading_axes(first=first.shape[:-1], second=second.shape[:-1])
        self.first, self.second = _normalise_and_broadcast(first, second)

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.first.shape[:-1]

    def inverse(self) -> Self:
        """The rotation that undoes this one: the same half turns in the other order."""
        return build_unchecked(type(self), first=self.second, second=self.first)

    def _quaternion(self) -> Components:
        return _compose_half_turns(split(self.first), split(self.second))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        q = normalise_once(q)
        axis, _length = axis_and_angle(q[:3])
        second = perpendicular(axis)
        first = _turn_halfway(q, second)
        return build_unchecked(cls, first=interleave(first), second=interleave(second))

    def _parameter_rates(self, rate: Components) -> _VectorPair:
        q = self._quaternion()
        second = split(self.second)
        q_rate = quaternion_rate(q, rate)
        # `second` makes the least motion that keeps it normal to the moving axis, and
        # `first` follows by the product rule. Both rates are found times sin^2(angle / 2).
        second_rate = scale(-dot(second, q_rate[:3]), q[:3])
        sin_squared = dot(q[:3], q[:3])
        first_rate = add(
            scale(sin_squared, _turn_halfway(q_rate, second)), _turn_halfway(q, second_rate)
        )
        divisor = sin_squared[..., None]
        return (
            divide_or_nan(join(first_rate), divisor),
            divide_or_nan(join(second_rate), divisor),
        )

    def _body_rate(self, parameter_rates: _VectorPair) -> Components:
        first_rate, second_rate = map(split, parameter_rates)
        q_rate = add(
            _compose_half_turns(first_rate, split(self.second)),
            _compose_half_turns(split(self.first), second_rate),
        )
        return body_rate(self._quaternion(), q_rate)


def _compose_half_turns(first: Components, second: Components) -> Components:
    """The quaternion of a pair of pivot vectors, which is linear in each."""
    return (*cross(second, first), dot(first, second))


def _turn_halfway(q: Components, vector: Components) -> Components:
    """A vector normal to the axis, turned through half the rotation's angle."""
    return add(scale(q[3], vector), cross(q[:3], vector))


@jax.jit
def _normalise_and_broadcast(
    first: Float[Array, "*#batch 3"], second: Float[Array, "*#batch 3"]
) -> tuple[Float[Array, "*batch 3"], Float[Array, "*batch 3"]]:
    dtype = jnp.result_type(first, second)
    first, second = jnp.broadcast_arrays(
        unit(first.astype(dtype)), unit(second.astype(dtype))
    )
    return first, second
