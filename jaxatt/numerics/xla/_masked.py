"""Do costly work only for the members of a batch that need it."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Bool, Float, PyTree

from ._traced import Traced

# An accelerator wants far more problems in flight than a processor's cache holds.
_ACCELERATOR_WIDENING = 128
_FEW = 8


def map_where(
    function: Callable[[Any], Any],
    needed: Bool[Array, " n"],
    inputs: PyTree[Array | np.ndarray],
    lanes: int,
    difficulty: Float[Array, " n"] | None = None,
) -> PyTree[Array]:
    """Map `function` over the rows of `inputs` that are `needed`; the rest give zeros.

    Under `vmap` a `cond` runs both branches, and a `while_loop` runs until its slowest
    member ends. Here the needed rows of all enclosing `vmap`s are pooled and run
    `lanes` at a time, so a batch costs the sum of its members. Rows of like
    `difficulty` run together. Not differentiable.
    """
    if jax.default_backend() != "cpu":
        lanes *= _ACCELERATOR_WIDENING
    inputs = lax.stop_gradient(inputs)
    row = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), inputs)
    # Tracing once here serves every level of vmap, and exposes captured values.
    traced, outputs = Traced.with_outputs(function, row)

    def run_row(row: Any, traced: Traced) -> Any:
        return traced(row)

    def pooled(count: int, width: int, needed: Array, rank: Array, rows: Any) -> Any:
        order = jnp.argsort(jnp.where(needed, jnp.nan_to_num(rank), jnp.inf))
        order = jnp.pad(
            jnp.where(needed[order], order, count), (0, width), constant_values=count
        )

        def run_group(group: Array, results: Any) -> Any:
            index = lax.dynamic_slice_in_dim(order, group * width, width)
            # Spare lanes repeat the group's first row, and their results are dropped.
            source = jnp.where(index < count, index, index[0])
            if width == 1:
                done = run_row(*jax.tree.map(lambda x: x[source[0]], rows))
            else:
                done = jax.vmap(run_row)(*jax.tree.map(lambda x: x[source], rows))
            return jax.tree.map(
                lambda old, new: old.at[index].set(new, mode="drop"), results, done
            )

        zeros = jax.tree.map(lambda x: jnp.zeros((count, *x.shape), x.dtype), outputs)
        if count == 1:
            # XLA would lift a lone row's work out of the loop, and do it needed or not.
            return lax.cond(
                needed[0], lambda: run_group(0 * order[0], zeros), lambda: zeros
            )
        return lax.fori_loop(0, -(-jnp.sum(needed) // width), run_group, zeros)

    @custom_vmap
    def mapped(needed: Array, rank: Array, rows: Any) -> Any:
        # A few rows run one by one, which compiles faster and wastes no lanes.
        width = 1 if needed.size <= _FEW else min(lanes, needed.size)
        return pooled(needed.size, width, needed, rank, rows)

    @mapped.def_vmap
    def pool(size: int, batched: Any, *args: Any) -> tuple[Any, Any]:
        def merge(x: Array, is_batched: bool) -> Array:
            x = x if is_batched else jnp.broadcast_to(x, (size, *x.shape))
            return x.reshape(size * x.shape[1], *x.shape[2:])

        results = mapped(*jax.tree.map(merge, list(args), batched))
        results = jax.tree.map(
            lambda x: x.reshape(size, x.shape[0] // size, *x.shape[1:]), results
        )
        return results, jax.tree.map(lambda _: True, results)

    traced = jax.tree.map(
        lambda x: jnp.broadcast_to(x, (needed.size, *x.shape)), lax.stop_gradient(traced)
    )
    rank = jnp.zeros(needed.shape, "float32") if difficulty is None else difficulty
    return mapped(needed, lax.stop_gradient(rank), (inputs, traced))


def call_if(
    function: Callable[[Any], Any],
    needed: Bool[Array, ""],
    inputs: PyTree[Array],
    lanes: int,
) -> PyTree[Array]:
    """`map_where` for a single row."""
    rows = jax.tree.map(lambda x: jnp.asarray(x)[None], inputs)
    return jax.tree.map(lambda x: x[0], map_where(function, needed[None], rows, lanes))
