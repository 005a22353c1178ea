"""Vector and quaternion algebra on tuples of component arrays.

XLA vectorises these across the batch, which it does badly for a last axis of three or
four. Quaternions are (x, y, z, w).
"""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import jax.numpy as jnp
from jaxtyping import ArrayLike, Float, Inexact, Int

from ._types import AnyArray
from .xla import divide_once, sign_of

Components: TypeAlias = tuple[Float[AnyArray, "..."], ...]
"""A vector or quaternion as one array for each component. The arrays broadcast."""

# About the root of a half. A unit vector with a smaller z is far from the z axis, and one
# with a larger z is far from the x axis, so its cross product with one of them is long.
_NEAR_Z_AXIS = 0.7


def split(array: Inexact[AnyArray, "*batch n"]) -> tuple[Inexact[AnyArray, "..."], ...]:
    """The components along an array's last axis."""
    return tuple(array[..., i] for i in range(array.shape[-1]))


def join(components: Sequence[AnyArray]) -> Inexact[AnyArray, "*batch n"]:
    """Broadcast the components, and stack them on a last axis. See also `interleave`."""
    return jnp.stack(jnp.broadcast_arrays(*components), axis=-1)


def add(*vectors: Components) -> Components:
    return tuple(reduce(operator.add, parts) for parts in zip(*vectors, strict=True))


def subtract(a: Components, b: Components) -> Components:
    return tuple(x - y for x, y in zip(a, b, strict=True))


def scale(factor: AnyArray | float, a: Components) -> Components:
    return tuple(factor * x for x in a)


def dot(a: Components, b: Components) -> Float[AnyArray, "..."]:
    products = [x * y for x, y in zip(a, b, strict=True)]
    return sum(products[1:], products[0])


def cross(a: Components, b: Components) -> Components:
    return (
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    )


def transform(matrix: Float[AnyArray, "*batch m n"], a: Components) -> Components:
    """The product of a matrix and a vector."""
    rows = (split(matrix[..., i, :]) for i in range(matrix.shape[-2]))
    return tuple(dot(row, a) for row in rows)


def conjugate(q: Components) -> Components:
    return (-q[0], -q[1], -q[2], q[3])


def multiply(p: Components, q: Components) -> Components:
    """The Hamilton product."""
    vector = add(scale(p[3], q[:3]), scale(q[3], p[:3]), cross(p[:3], q[:3]))
    scalar = p[3] * q[3] - dot(p[:3], q[:3])
    return (*vector, scalar)


def rotate(q: Components, a: Components) -> Components:
    """Turn the vector `a` by the unit quaternion `q`."""
    twice_cross = scale(2, cross(q[:3], a))
    return add(a, scale(q[3], twice_cross), cross(q[:3], twice_cross))


def normalise(a: Components) -> Components:
    return scale(1 / jnp.sqrt(dot(a, a)), a)


def normalise_once(a: Components) -> Components:
    """`normalise`, such that every user of the result sees the same rounding."""
    return divide_once(a, jnp.sqrt(dot(a, a)))


def select(condition: ArrayLike, a: Components, b: Components) -> Components:
    """`a` where the condition holds, and `b` elsewhere."""
    return tuple(jnp.where(condition, x, y) for x, y in zip(a, b, strict=True))


def perpendicular(a: Components) -> Components:
    """Some unit vector normal to the unit vector `a`."""
    x, y, z = a
    zero = jnp.zeros_like(x)
    far_from_z = sign_of(abs(z) - _NEAR_Z_AXIS) < 0
    normal_to_z = (-y, x, zero)
    normal_to_x = (zero, -z, y)
    return normalise(select(far_from_z, normal_to_z, normal_to_x))


def solve_symmetric(rows: Sequence[Components], b: Components) -> Components:
    """Solve a 3 x 3 positive definite system by elimination, which needs no pivots."""
    xx, xy, xz = rows[0]
    _, yy, yz = rows[1]
    zz = rows[2][2]

    # Eliminate x from the second and third equations.
    y_of_x = xy / xx
    z_of_x = xz / xx
    yy = yy - y_of_x * xy
    yz = yz - y_of_x * xz
    b_y = b[1] - y_of_x * b[0]

    # Eliminate y from the third.
    z_of_y = yz / yy
    b_z = b[2] - z_of_x * b[0] - z_of_y * b_y
    zz = zz - z_of_x * xz - z_of_y * yz

    # Substitute back.
    z = b_z / zz
    y = b_y / yy - z_of_y * z
    x = b[0] / xx - y_of_x * y - z_of_x * z
    return x, y, z


def axis_turn(axis: int, cos_half: AnyArray, sin_half: AnyArray) -> Components:
    """The quaternion of a turn about coordinate axis 0, 1 or 2, from its half angle."""
    zero = sin_half.__array_namespace__().zeros_like(sin_half)
    vector = [sin_half if i == axis else zero for i in range(3)]
    return (*vector, cos_half)


def continuity_signs(earlier: Components, later: Components) -> Int[AnyArray, " n"]:
    """A sign for each of n quaternions, such that none flips from the one before.

    `earlier` and `later` hold the n - 1 pairs of neighbours.
    """
    flips = dot(earlier, later) < 0
    xp = flips.__array_namespace__()  # NumPy or JAX
    flips_so_far = xp.cumulative_sum(flips, dtype=xp.int32, include_initial=True)
    return 1 - 2 * (flips_so_far % 2)
