"""How the frame of two moving directions turns.

Differentiating its quaternion twice would give the same, in a far larger program.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxatt.motion import Derivatives
from jaxatt.numerics import Components, add, cross, dot, join, scale, split
from jaxatt.numerics.xla import materialise


class _Moving(NamedTuple):
    """A vector and its first two time derivatives."""

    value: Components
    first: Components
    second: Components


def frame_motion(
    target: Derivatives, toward: Derivatives
) -> tuple[Float[Array, "3"], Float[Array, "3"]]:
    """The inertial rate and acceleration of `frame_from_axes` of two directions."""
    x = _direction_of(_rescaled(target))
    z = _direction_of(_cross(x, _rescaled(toward)))
    y = _cross(z, x)
    # The motion of x shows all of the rate but the roll about it, which is y' . z.
    roll_rate = dot(y.first, z.value)
    roll_acceleration = dot(y.second, z.value) + dot(y.first, z.first)
    rate = add(cross(x.value, x.first), scale(roll_rate, x.value))
    acceleration = add(
        cross(x.value, x.second),
        scale(roll_acceleration, x.value),
        scale(roll_rate, x.first),
    )
    return materialise((join(rate), join(acceleration)))


def _stored(vector: _Moving) -> _Moving:
    return _Moving(*map(split, materialise([join(part) for part in vector])))


def _rescaled(vector: Derivatives) -> _Moving:
    """So that no length is too large or too small to square."""
    size = lax.stop_gradient(jnp.max(jnp.abs(vector.value)))
    return _Moving(*(split(part / size) for part in vector))


def _cross(a: _Moving, b: _Moving) -> _Moving:
    first = add(cross(a.first, b.value), cross(a.value, b.first))
    second = add(
        cross(a.second, b.value),
        scale(2, cross(a.first, b.first)),
        cross(a.value, b.second),
    )
    return _stored(_Moving(cross(a.value, b.value), first, second))


def _direction_of(vector: _Moving) -> _Moving:
    """With a = r u, a' = r' u + r u' and a'' = r'' u + 2 r' u' + r u''."""
    inverse_length = lax.rsqrt(dot(vector.value, vector.value))
    unit = scale(inverse_length, vector.value)
    growth = dot(unit, vector.first)
    first = scale(inverse_length, add(vector.first, scale(-growth, unit)))
    growth_rate = dot(first, vector.first) + dot(unit, vector.second)
    bending = add(vector.second, scale(-2 * growth, first), scale(-growth_rate, unit))
    return _stored(_Moving(unit, first, scale(inverse_length, bending)))
