"""Do costly work only for the members of a batch that need it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Bool, Int, PyTree

from .._types import AnyArray
from ._traced import Traced

_Inputs = TypeVar("_Inputs")
_Outputs = TypeVar("_Outputs")

# An accelerator wants far more problems in flight than a processor's cache holds.
_ACCELERATOR_WIDENING = 128

# This many rows or fewer run one by one, which compiles faster and wastes no lanes.
_FEW_ROWS = 8


class _Jobs(NamedTuple):
    """Rows of work. Every leaf has one entry for each."""

    needed: Bool[Array, " n"]
    inputs: PyTree[Array]
    function: Traced
    """Its leaves are what it captured, which may differ from row to row."""


def map_where(
    function: Callable[[_Inputs], _Outputs],
    needed: Bool[AnyArray, " n"],
    inputs: _Inputs,
    lanes: int,
) -> _Outputs:
    """Map `function` over the rows of `inputs` that are `needed`; the rest give zeros.

    Under `vmap` a `cond` runs both branches, and a `while_loop` runs until its slowest
    member ends. Here the needed rows of all enclosing `vmap`s are pooled and run
    `lanes` at a time, so a batch costs the sum of its members. Not differentiable.
    """
    if jax.default_backend() != "cpu":
        lanes *= _ACCELERATOR_WIDENING
    inputs = lax.stop_gradient(inputs)
    row = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), inputs)
    # Tracing once here serves every level of vmap, and exposes captured values.
    traced, output_shapes = Traced.with_outputs(function, row)

    @custom_vmap
    def run(jobs: _Jobs) -> _Outputs:
        return _run_needed(jobs, output_shapes, lanes)

    @run.def_vmap
    def run_pooled(
        size: int, batched: list[_Jobs], jobs: _Jobs
    ) -> tuple[_Outputs, PyTree[bool]]:
        results = run(_pool(jobs, batched[0], size))
        results = jax.tree.map(
            lambda x: x.reshape(size, x.shape[0] // size, *x.shape[1:]), results
        )
        return results, jax.tree.map(lambda _: True, results)

    function_by_row = jax.tree.map(
        lambda x: jnp.broadcast_to(x, (needed.size, *x.shape)), lax.stop_gradient(traced)
    )
    return run(_Jobs(needed, inputs, function_by_row))


def call_if(
    function: Callable[[_Inputs], _Outputs],
    needed: Bool[AnyArray, ""],
    inputs: _Inputs,
    lanes: int,
) -> _Outputs:
    """`map_where` for a single row."""
    rows = jax.tree.map(lambda x: jnp.asarray(x)[None], inputs)
    results = map_where(function, needed[None], rows, lanes)
    return jax.tree.map(lambda x: x[0], results)


def _pool(jobs: _Jobs, batched: _Jobs, size: int) -> _Jobs:
    """Merge a `vmap`'s axis, of length `size`, into the rows."""

    def merge(x: Array, is_batched: bool) -> Array:
        if not is_batched:
            x = jnp.broadcast_to(x, (size, *x.shape))
        return x.reshape(size * x.shape[1], *x.shape[2:])

    return jax.tree.map(merge, jobs, batched)


def _run_needed(
    jobs: _Jobs, output_shapes: PyTree[jax.ShapeDtypeStruct], lanes: int
) -> PyTree[Array]:
    """Run the needed rows in groups."""
    count = jobs.needed.size
    width = 1 if count <= _FEW_ROWS else min(lanes, count)
    queue = _queue(jobs, width)

    def run_group(group: Int[Array, ""], results: PyTree[Array]) -> PyTree[Array]:
        index = lax.dynamic_slice_in_dim(queue, group * width, width)
        # Spare lanes repeat the group's first row, and their results are dropped.
        source = jnp.where(index < count, index, index[0])
        outputs = _run_rows(jobs, source)
        return jax.tree.map(
            lambda old, new: old.at[index].set(new, mode="drop"), results, outputs
        )

    zeros = jax.tree.map(lambda x: jnp.zeros((count, *x.shape), x.dtype), output_shapes)
    if count == 1:
        # XLA would lift a lone row's work out of the loop, and do it needed or not.
        return lax.cond(
            jobs.needed[0], lambda: run_group(0 * queue[0], zeros), lambda: zeros
        )
    groups = -(-jnp.sum(jobs.needed) // width)  # rounded up
    return lax.fori_loop(0, groups, run_group, zeros)


def _queue(jobs: _Jobs, width: int) -> Int[Array, " place"]:
    """The needed rows in order, then an index past the last row for spare lanes."""
    past_the_end = jobs.needed.size
    order = jnp.argsort(~jobs.needed)
    order = jnp.where(jobs.needed[order], order, past_the_end)
    return jnp.pad(order, (0, width), constant_values=past_the_end)


def _run_rows(jobs: _Jobs, index: Int[Array, " lane"]) -> PyTree[Array]:
    """The outputs of some rows. Those of a single row have no leading axis."""
    work = (jobs.inputs, jobs.function)
    if len(index) == 1:
        return _run_row(*jax.tree.map(lambda x: x[index[0]], work))
    return jax.vmap(_run_row)(*jax.tree.map(lambda x: x[index], work))


def _run_row(inputs: PyTree[Array], function: Traced) -> PyTree[Array]:
    return function(inputs)
