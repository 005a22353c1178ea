"""Directions, and the quaternions that line them up."""

from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float

from jaxatt.numerics import (
    add,
    as_float,
    cross,
    dot,
    is_traced,
    join,
    normalise,
    perpendicular,
    refuse,
    refuse_known,
    select,
    settled,
    split,
    unit,
)

from ._matrix_algebra import quaternion_of


def is_zero(vector: Any) -> Any:
    return abs(vector).max(axis=-1) == 0


def as_direction(
    value: Any, name: str, like: DTypeLike | None = None, traced: bool = False
) -> Float[Array, "*batch 3"]:
    """A vector of any length but zero. Only if `traced` is a traced one checked."""
    vector = as_float(value, name, (3,), like)
    if is_traced(vector) and not traced:
        return vector
    return refuse(vector, (is_zero, f"{name} must not be a zero vector"), finite=name)


def are_parallel(pair: Any) -> Any:
    """Whether two vectors, stacked on the last axis but one, span no plane."""
    pair = pair / abs(pair).max(axis=-1, keepdims=True)
    normal = cross(split(pair[..., 0, :]), split(pair[..., 1, :]))
    return ~(dot(normal, normal) > (64 * float(jnp.finfo(pair.dtype).eps)) ** 2)


def as_axis_pair(
    first: Any,
    second: Any,
    first_name: str,
    second_name: str,
    like: DTypeLike | None = None,
) -> tuple[Array, Array]:
    """Two directions that are not parallel."""
    axes = as_direction(first, first_name, like), as_direction(second, second_name, like)
    with jax.ensure_compile_time_eval():
        pair = jnp.stack(jnp.broadcast_arrays(*axes), axis=-2)
    refuse_known(pair, are_parallel, f"{first_name} and {second_name} must not be parallel")
    return axes


@jax.jit
def frame_of(
    first: Float[Array, "*#batch 3"], second: Float[Array, "*#batch 3"]
) -> Float[Array, "*batch 4"]:
    """The quaternion that takes x along `first`, and y as near to `second` as it can."""
    x = settled(split(unit(first)))
    z = settled(cross(x, split(unit(second))))
    columns = x, settled(cross(z, x)), z
    return join(quaternion_of(tuple(column[i] for i in range(3) for column in columns)))


@jax.jit
def shortest_turn(
    source: Float[Array, "*#batch 3"], target: Float[Array, "*#batch 3"]
) -> Float[Array, "*batch 4"]:
    """The quaternion of the shortest rotation from one direction to another."""
    a = split(unit(source))
    # In terms of the sum, nothing cancels as the directions become opposite.
    middle = add(a, split(unit(target)))
    axis = cross(a, middle)
    opposite = (dot(axis, axis) < jnp.finfo(axis[0].dtype).eps ** 2) & (dot(a, middle) < 1)
    half_turn = (*perpendicular(a), jnp.zeros_like(a[0]))
    return join(normalise(select(opposite, half_turn, (*axis, 0.5 * dot(middle, middle)))))
