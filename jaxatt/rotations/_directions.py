"""Directions, and the quaternions that line them up."""

from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float, Real

from jaxatt.numerics import (
    AnyArray,
    FloatLike,
    add,
    as_float,
    cross,
    dot,
    join,
    normalise,
    normalise_once,
    perpendicular,
    refuse,
    refuse_known,
    select,
    split,
    unit,
)
from jaxatt.numerics.xla import is_traced

from ._matrix_algebra import matrix_to_quaternion

# Vectors of size one are parallel if their cross product is within this many roundings
# of zero. With no margin, rounding alone would choose the plane that they span.
_PARALLEL_ROUNDINGS = 64


def is_zero(vector: Real[AnyArray, "*batch n"]) -> Bool[AnyArray, "*batch"]:
    return abs(vector).max(axis=-1) == 0


def as_direction(
    value: FloatLike, name: str, like: DTypeLike | None = None, traced: bool = False
) -> Float[Array, "*batch 3"]:
    """A vector of any length but zero. Only if `traced` is a traced one checked."""
    vector = as_float(value, name, (3,), like)
    if is_traced(vector) and not traced:
        return vector
    return refuse(vector, (is_zero, f"{name} must not be a zero vector"), finite=name)


def are_parallel(
    pair: Real[AnyArray | np.ndarray, "*batch 2 3"],
) -> Bool[AnyArray, "*batch"]:
    """Whether two vectors, stacked on the last axis but one, span no plane."""
    scaled = cast(AnyArray, pair / abs(pair).max(axis=-1, keepdims=True))
    normal = cross(split(scaled[..., 0, :]), split(scaled[..., 1, :]))
    tolerance = _PARALLEL_ROUNDINGS * float(jnp.finfo(scaled.dtype).eps)
    # Negated, so that a zero or NaN vector spans no plane either.
    return ~(dot(normal, normal) > tolerance**2)


def as_axis_pair(
    first: FloatLike,
    second: FloatLike,
    first_name: str,
    second_name: str,
    like: DTypeLike | None = None,
) -> tuple[Float[Array, "*#batch 3"], Float[Array, "*#batch 3"]]:
    """Two directions that are not parallel."""
    first = as_direction(first, first_name, like)
    second = as_direction(second, second_name, like)
    with jax.ensure_compile_time_eval():
        pair = jnp.stack(jnp.broadcast_arrays(first, second), axis=-2)
    refuse_known(pair, are_parallel, f"{first_name} and {second_name} must not be parallel")
    return first, second


@jax.jit
def frame_from_axes(
    first: Float[Array, "*#batch 3"], second: Float[Array, "*#batch 3"]
) -> Float[Array, "*batch 4"]:
    """The quaternion that takes x along `first`, and y as near to `second` as it can."""
    x = normalise_once(split(unit(first)))
    z = normalise_once(cross(x, split(unit(second))))
    y = normalise_once(cross(z, x))
    entries = tuple(column[row] for row in range(3) for column in (x, y, z))
    return join(matrix_to_quaternion(entries))


@jax.jit
def shortest_turn(
    source: Float[Array, "*#batch 3"], target: Float[Array, "*#batch 3"]
) -> Float[Array, "*batch 4"]:
    """The quaternion of the shortest rotation from one direction to another."""
    # For unit vectors it lies along (a x b, 1 + a.b). In terms of their sum, nothing
    # cancels as the directions become opposite.
    start = split(unit(source))
    bisector = add(start, split(unit(target)))
    axis = cross(start, bisector)
    in_line = dot(axis, axis) < jnp.finfo(axis[0].dtype).eps ** 2
    opposite = in_line & (dot(start, bisector) < 1)
    half_turn = (*perpendicular(start), jnp.zeros_like(start[0]))
    turn = (*axis, 0.5 * dot(bisector, bisector))
    return join(normalise(select(opposite, half_turn, turn)))
