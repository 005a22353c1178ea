"""Run a function of one problem over many, in chunks, on every local device."""

from collections.abc import Callable, Iterator
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array

from .._inputs import is_traced

_CPU_CHUNK = 512
_ACCELERATOR_CHUNK = 16384


def batch(
    function: Callable[..., Any], *, chunk_size: int | None = None
) -> Callable[..., Any]:
    """Map `function` over axis 0 of every array in its positional arguments.

    Like `jax.vmap`, but compiled once, run `chunk_size` rows to a device at a
    time so that memory stays bounded, and spread over all local devices. Keyword
    arguments, and leaves that are not arrays, are shared by all rows.
    """
    if chunk_size is not None and not (isinstance(chunk_size, int) and chunk_size > 0):
        raise ValueError(f"chunk_size must be a positive integer, not {chunk_size!r}")

    def batched(*args: Any, **shared: Any) -> Any:
        count = _count_rows(args)
        rows, static = eqx.partition(args, eqx.is_array)
        if count == 0:
            return _run_chunk(function, rows, static, shared, None)
        if is_traced((function, args, shared)):
            return _scan_chunks(function, rows, static, shared, _plan(count, chunk_size))
        chunks = map_chunks(function, *args, chunk_size=chunk_size, shared=shared)
        return jax.tree.map(_concatenate, *chunks)

    return batched


def map_chunks(
    function: Callable[..., Any],
    *args: Any,
    chunk_size: int | None = None,
    shared: dict[str, Any] | None = None,
) -> Iterator[Any]:
    """The results of `batch`, one chunk at a time, as NumPy arrays where they can be."""
    count = _count_rows(args)
    width, mesh = _plan(count, chunk_size)
    rows, static = eqx.partition(args, eqx.is_array)
    rows = jax.tree.map(_to_host, rows)
    for first in range(0, count, width):
        # The last chunk repeats its last row, so that every chunk has one shape.
        index = np.minimum(np.arange(first, first + width), count - 1)
        chunk = jax.tree.map(lambda x, index=index: x[index], rows)
        results = _run_chunk(function, chunk, static, shared or {}, mesh)
        arrays, rest = eqx.partition(results, eqx.is_array)
        kept = jax.tree.map(lambda x, end=count - first: _to_host(x)[:end], arrays)
        yield eqx.combine(kept, rest)


def _count_rows(args: tuple) -> int:
    shapes = [leaf.shape for leaf in jax.tree.leaves(args) if eqx.is_array(leaf)]
    if not shapes:
        raise ValueError("batch needs an array among the positional arguments")
    if len({shape[:1] for shape in shapes}) > 1 or not shapes[0]:
        raise ValueError(
            "batch needs the same length on axis 0 of every positional array, but the "
            f"shapes are {shapes}; pass what all rows share by keyword"
        )
    return shapes[0][0]


def _plan(count: int, chunk_size: int | None) -> tuple[int, Mesh | None]:
    """How many rows to run at once, and the devices that share them."""
    devices = jax.local_devices()
    default = _CPU_CHUNK if jax.default_backend() == "cpu" else _ACCELERATOR_CHUNK
    # Powers of two let batches of a like size share their compiled code.
    enough = 1 << (-(-count // len(devices)) - 1).bit_length()
    width = (chunk_size or min(default, enough)) * len(devices)
    return width, Mesh(np.array(devices), "rows") if len(devices) > 1 else None


@eqx.filter_jit
def _run_row(function: Callable[..., Any], args: tuple, shared: dict) -> Any:
    return function(*args, **shared)


@eqx.filter_jit
def _run_chunk(
    function: Callable[..., Any],
    rows: tuple,
    static: tuple,
    shared: dict,
    mesh: Mesh | None,
) -> Any:
    def run_row(row: tuple) -> tuple[Any, Any]:
        results = _run_row(function, eqx.combine(row, static), shared)
        arrays, rest = eqx.partition(results, eqx.is_array)
        return arrays, _Static(rest)

    run = jax.vmap(run_row)
    if mesh is not None:
        by_row = PartitionSpec("rows")
        run = jax.shard_map(
            run, mesh=mesh, in_specs=by_row, out_specs=by_row, check_vma=False
        )
    arrays, rest = run(rows)
    return eqx.combine(arrays, rest.tree)


class _Static(eqx.Module):
    """Carries the leaves that are not arrays through a JAX transformation."""

    leaves: tuple = eqx.field(static=True)
    structure: Any = eqx.field(static=True)

    def __init__(self, tree: Any):
        leaves, self.structure = jax.tree.flatten(tree)
        self.leaves = tuple(leaves)

    @property
    def tree(self) -> Any:
        return jax.tree.unflatten(self.structure, self.leaves)


def _scan_chunks(
    function: Callable[..., Any],
    rows: tuple,
    static: tuple,
    shared: dict,
    plan: tuple[int, Mesh | None],
) -> Any:
    """The chunks as one loop, for use inside `jit` or `grad`."""
    count, (width, mesh) = _count_rows(rows), plan
    index = np.minimum(np.arange(-(-count // width) * width), count - 1).reshape(-1, width)

    def run(chunk: tuple) -> tuple[Any, _Static]:
        results = _run_chunk(function, chunk, static, shared, mesh)
        arrays, rest = eqx.partition(results, eqx.is_array)
        return arrays, _Static(rest)

    arrays, rest = lax.map(run, jax.tree.map(lambda x: x[index], rows))
    arrays = jax.tree.map(lambda x: x.reshape(index.size, *x.shape[2:])[:count], arrays)
    return eqx.combine(arrays, rest.tree)


def _to_host(array: Any) -> Any:
    stays = is_traced(array) or jnp.issubdtype(array.dtype, jax.dtypes.prng_key)
    return array if stays else np.asarray(array)


def _concatenate(*parts: Any) -> Any:
    if isinstance(parts[0], np.ndarray):
        return jax.device_put(np.concatenate(parts))
    return jnp.concatenate(parts) if isinstance(parts[0], Array) else parts[0]


def gathered(
    function: Callable[..., Any],
    *args: Any,
    chunk_size: int | None = None,
    shared: dict[str, Any] | None = None,
) -> Any:
    """The chunks of `map_chunks`, joined on the host."""
    chunks = map_chunks(function, *args, chunk_size=chunk_size, shared=shared)
    return jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)
