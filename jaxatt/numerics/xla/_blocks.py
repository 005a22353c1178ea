"""Work through long arrays in blocks whose intermediate results stay in the cache."""

from collections.abc import Callable
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, PyTree


def in_blocks(
    function: Callable[[Any], Any], arrays: PyTree[Array], shape: tuple[int, ...], size: int
) -> PyTree[Array]:
    """`function(arrays)`, for one that treats each index of the leading `shape` apart."""
    count = prod(shape)
    if count < 4 * size or jax.default_backend() != "cpu":
        return function(arrays)
    flat = jax.tree.map(lambda x: x.reshape(count, *x.shape[len(shape) :]), arrays)

    def block(start: Any) -> Any:
        return function(
            jax.tree.map(lambda x: lax.dynamic_slice_in_dim(x, start, size), flat)
        )

    def fill(number: Array, results: Any) -> Any:
        # The last block overlaps the one before it.
        start = jnp.minimum(number * size, count - size)
        put = lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, start, 0)
        return jax.tree.map(put, results, block(start))

    blank = lambda x: jnp.zeros((count, *x.shape[1:]), x.dtype)
    results = jax.tree.map(blank, jax.eval_shape(block, 0))
    results = lax.fori_loop(0, -(-count // size), fill, results)
    return jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), results)
