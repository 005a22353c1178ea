"""Work through long arrays in blocks whose intermediate results stay in the cache."""

import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

_Inputs = TypeVar("_Inputs")
_Outputs = TypeVar("_Outputs")

# With fewer blocks than this, the loop and its overlapping last block do not pay.
_FEWEST_BLOCKS = 4


def in_blocks(
    function: Callable[[_Inputs], _Outputs],
    arrays: _Inputs,
    shape: tuple[int, ...],
    size: int,
) -> _Outputs:
    """`function(arrays)`, for one that treats each index of the leading `shape` apart.

    On a CPU, many rows run `size` at a time.
    """
    count = math.prod(shape)
    if count < _FEWEST_BLOCKS * size or jax.default_backend() != "cpu":
        return function(arrays)
    rows = jax.tree.map(lambda x: x.reshape(count, *x.shape[len(shape) :]), arrays)

    def run_block(start: Int[Array, ""]) -> _Outputs:
        block = jax.tree.map(lambda x: lax.dynamic_slice_in_dim(x, start, size), rows)
        return function(block)

    def fill_block(number: Int[Array, ""], results: _Outputs) -> _Outputs:
        # The last block overlaps the one before it.
        start = jnp.minimum(number * size, count - size)

        def write(whole: Array, part: Array) -> Array:
            return lax.dynamic_update_slice_in_dim(whole, part, start, axis=0)

        return jax.tree.map(write, results, run_block(start))

    block_shapes = jax.eval_shape(run_block, 0)
    zeros = jax.tree.map(lambda x: jnp.zeros((count, *x.shape[1:]), x.dtype), block_shapes)
    results = lax.fori_loop(0, math.ceil(count / size), fill_block, zeros)
    return jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), results)
