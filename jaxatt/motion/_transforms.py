"""Build a profile's `evaluate` from a function of a single time."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import FloatLike

_Parameters = TypeVar("_Parameters")
_Time = TypeVar("_Time")
_Result = TypeVar("_Result")


def over_leading_axes(
    function: Callable[[_Parameters, _Time], _Result],
    parameters: _Parameters,
    shape: tuple[int, ...],
    time: _Time,
) -> _Result:
    """Broadcast a function of one profile's parameters and one time.

    `shape` is the leading axes of `parameters`, which are not copied for each time.
    `time` is an array, or a tree of arrays of one shape.
    """
    arrays, static = eqx.partition(parameters, eqx.is_array)
    full_shape = jnp.broadcast_shapes(shape, jax.tree.leaves(time)[0].shape)
    time = jax.tree.map(lambda part: jnp.broadcast_to(part, full_shape), time)

    def of_arrays(arrays: _Parameters, time: _Time) -> _Result:
        return function(eqx.combine(arrays, static), time)

    # Where the parameters have an axis of one or none at all, only the time is mapped.
    padded_shape = (1,) * (len(full_shape) - len(shape)) + shape
    mapped = of_arrays
    for size in reversed(padded_shape):
        parameter_axis = None if size == 1 else 0
        mapped = jax.vmap(mapped, in_axes=(parameter_axis, 0))
    unmapped_axes = tuple(axis for axis, size in enumerate(shape) if size == 1)
    arrays = jax.tree.map(lambda array: array.squeeze(unmapped_axes), arrays)
    return mapped(arrays, time)


class Derivatives(NamedTuple):
    """A function's value at one time, and its first two time derivatives."""

    value: Float[Array, "*shape"]
    first: Float[Array, "*shape"]
    second: Float[Array, "*shape"]


def with_derivatives(
    function: Callable[[Float[Array, ""]], FloatLike], time: Float[Array, ""]
) -> Derivatives:
    """A user's function of one time, with its first two derivatives."""

    def value(at: Float[Array, ""]) -> Float[Array, "..."]:
        return jnp.asarray(function(at), time.dtype)

    def with_slope(at: Float[Array, ""]) -> tuple[Array, Array]:
        return jax.jvp(value, (at,), (jnp.ones_like(at),))

    # One pass, so that the function is traced once.
    (position, first), (_, second) = jax.jvp(with_slope, (time,), (jnp.ones_like(time),))
    return Derivatives(position, first, second)
