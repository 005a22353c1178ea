"""Vector and quaternion algebra on tuples of component arrays.

XLA vectorises these across the batch, which it does badly for a last axis of three or
four. Quaternions are (x, y, z, w).
"""

import operator
from collections.abc import Sequence
from functools import reduce

import jax.numpy as jnp
from jax import lax
from jaxtyping import ArrayLike, Float, Int

from ._types import AnyArray

Components = tuple[Float[AnyArray, "..."], ...]


def split(array: Float[AnyArray, "*batch n"]) -> Components:
    return tuple(array[..., i] for i in range(array.shape[-1]))


def join(components: Sequence[AnyArray]) -> Float[AnyArray, "*batch n"]:
    return jnp.stack(jnp.broadcast_arrays(*components), axis=-1)


def interleave(components: Sequence[AnyArray]) -> Float[AnyArray, "*batch n"]:
    """`join` for a large final result: selects fuse into one fast loop.

    It is the slower choice where the result is split again.
    """
    index = jnp.arange(len(components))
    joined = components[-1][..., None]
    for i, component in enumerate(components[:-1]):
        joined = jnp.where(index == i, component[..., None], joined)
    return joined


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
    return tuple(dot(split(matrix[..., i, :]), a) for i in range(matrix.shape[-2]))


def conjugate(q: Components) -> Components:
    return (-q[0], -q[1], -q[2], q[3])


def multiply(p: Components, q: Components) -> Components:
    """The Hamilton product."""
    vector = add(scale(p[3], q[:3]), scale(q[3], p[:3]), cross(p[:3], q[:3]))
    return (*vector, p[3] * q[3] - dot(p[:3], q[:3]))


def rotate(q: Components, a: Components) -> Components:
    """Turn the vector `a` by the unit quaternion `q`."""
    twice = scale(2, cross(q[:3], a))
    return add(a, scale(q[3], twice), cross(q[:3], twice))


def normalise(a: Components) -> Components:
    return scale(1 / jnp.sqrt(dot(a, a)), a)


def select(condition: ArrayLike, a: Components, b: Components) -> Components:
    return tuple(jnp.where(condition, x, y) for x, y in zip(a, b, strict=True))


def perpendicular(a: Components) -> Components:
    """Some unit vector normal to the unit vector `a`."""
    zero = jnp.zeros_like(a[0])
    return normalise(
        select(sign_of(abs(a[2]) - 0.7) < 0, (-a[1], a[0], zero), (zero, -a[2], a[1]))
    )


def solve_symmetric(rows: Sequence[Components], b: Components) -> Components:
    """Solve a 3 x 3 positive definite system by elimination, which needs no pivots."""
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = rows
    y_of_x, z_of_x = xy / xx, xz / xx
    yy, yz = yy - y_of_x * xy, yz - y_of_x * xz
    by, z_of_y = b[1] - y_of_x * b[0], yz / yy
    z = (b[2] - z_of_x * b[0] - z_of_y * by) / (zz - z_of_x * xz - z_of_y * yz)
    y = by / yy - z_of_y * z
    return b[0] / xx - y_of_x * y - z_of_x * z, y, z


def settled(a: Components) -> Components:
    """Normalise, and have XLA store the result.

    XLA copies cheap arithmetic into each kernel that uses it, and the copies can round
    differently. That is fatal where a direction or a choice rests on rounding alone.
    It never copies a division.
    """
    length = jnp.sqrt(dot(a, a))
    return lax.optimization_barrier(tuple(part / length for part in a))


def sign_of(x: Float[AnyArray, "*batch"]) -> Float[AnyArray, "*batch"]:
    """One, or minus one if `x` is negative; decided once, as in `settled`."""
    sign = jnp.where(x < 0, -1, 1).astype(x.dtype)
    return lax.optimization_barrier(sign / jnp.abs(sign))


def axis_turn(axis: int, cos_half: AnyArray, sin_half: AnyArray) -> Components:
    """The quaternion of a turn about coordinate axis 0, 1 or 2, from its half angle."""
    zero = sin_half.__array_namespace__().zeros_like(sin_half)
    return (*(sin_half if i == axis else zero for i in range(3)), cos_half)


def continuity_signs(earlier: Components, later: Components) -> Int[AnyArray, " n"]:
    """A sign for each of n quaternions, such that none flips from the one before.

    `earlier` and `later` hold the n - 1 pairs of neighbours.
    """
    flips = dot(earlier, later) < 0
    xp = flips.__array_namespace__()
    return 1 - 2 * (xp.cumulative_sum(flips, dtype=xp.int32, include_initial=True) % 2)
