"""Run a function of one problem over many, in chunks, on every local device."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeAlias, TypeVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array, PyTree, PyTreeDef

from .._types import AnyArray
from ._traced import is_traced

_Output = TypeVar("_Output")
_Arguments: TypeAlias = tuple[PyTree, ...]
_Keywords: TypeAlias = Mapping[str, PyTree]

# The most rows to a device at a time, by default. A chunk holds all its rows in memory
# and waits for the slowest, but an accelerator needs many to keep it busy.
_CPU_CHUNK = 512
_ACCELERATOR_CHUNK = 16384


def batch(
    function: Callable[..., _Output], *, chunk_size: int | None = None
) -> Callable[..., _Output]:
    """Map `function` over axis 0 of every array in its positional arguments.

    Like `jax.vmap`, but compiled once, run `chunk_size` rows to a device at a time so
    that memory stays bounded, and spread over all local devices. It works under `jit`
    and `grad`.

    Args:
        function: A function of one problem that JAX can trace. Its arguments and its
            result may be any trees, such as rotations, states and slews.
        chunk_size: The rows that each device runs at once. The default is the smallest
            power of two that covers them all, up to 512 on a CPU and 16,384 otherwise.

    Returns:
        A function with the same arguments. Each JAX or NumPy array in the positional ones
        has one row for each problem. Keyword arguments, and leaves that are not arrays,
        are shared by all rows; a list of numbers is no array. Each array of its result
        gains a leading axis of rows.

    Raises:
        ValueError: If `chunk_size` is not a positive integer. The returned function raises
            it if no positional argument holds an array, or if they differ on axis 0.

    Example:
        >>> import numpy as np
        >>> import jaxatt as ja
        >>> def angle_turned(rate, duration):
        ...     return (rate @ rate) ** 0.5 * duration
        >>> rates = np.array([[0.3, 0.0, 0.4], [0.0, 0.1, 0.0]])
        >>> print(ja.batch(angle_turned)(rates, duration=10.0).round(3))
        [5. 1.]
    """
    if chunk_size is not None and not (isinstance(chunk_size, int) and chunk_size > 0):
        raise ValueError(f"chunk_size must be a positive integer, not {chunk_size!r}")

    def batched(*args: PyTree, **shared: PyTree) -> _Output:
        count = _count_rows(args)
        rows, static = eqx.partition(args, eqx.is_array)
        if count == 0:
            return _run_chunk(function, rows, static, shared, None)
        if is_traced((function, args, shared)):
            plan = _plan_chunks(count, chunk_size)
            return _scan_chunks(function, rows, static, shared, plan)
        chunks = map_chunks(function, *args, chunk_size=chunk_size, shared=shared)
        return jax.tree.map(_concatenate, *chunks)

    return batched


def batch_on_host(
    function: Callable[..., _Output],
    *args: PyTree,
    chunk_size: int | None = None,
    shared: _Keywords | None = None,
) -> _Output:
    """The result of `batch`, with NumPy arrays for its leaves."""
    chunks = map_chunks(function, *args, chunk_size=chunk_size, shared=shared)
    return jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)


def map_chunks(
    function: Callable[..., _Output],
    *args: PyTree,
    chunk_size: int | None = None,
    shared: _Keywords | None = None,
) -> Iterator[_Output]:
    """The results of `batch`, one chunk at a time, as NumPy arrays where they can be."""
    count = _count_rows(args)
    plan = _plan_chunks(count, chunk_size)
    rows, static = eqx.partition(args, eqx.is_array)
    rows = jax.tree.map(_to_host, rows)
    for first in range(0, count, plan.width):
        # The last chunk repeats its last row, so that every chunk has one shape.
        index = np.minimum(np.arange(first, first + plan.width), count - 1)
        chunk = _take_rows(rows, index)
        results = _run_chunk(function, chunk, static, shared or {}, plan.mesh)
        arrays, rest = eqx.partition(results, eqx.is_array)
        arrays = jax.tree.map(_to_host, arrays)
        yield eqx.combine(_take_rows(arrays, slice(count - first)), rest)


def _count_rows(args: _Arguments) -> int:
    shapes = [leaf.shape for leaf in jax.tree.leaves(args) if eqx.is_array(leaf)]
    if not shapes:
        raise ValueError("batch needs an array among the positional arguments")
    first_axes = {shape[:1] for shape in shapes}
    if len(first_axes) > 1 or () in first_axes:
        raise ValueError(
            "batch needs the same length on axis 0 of every positional array, but the "
            f"shapes are {shapes}; pass what all rows share by keyword"
        )
    return shapes[0][0]


def _take_rows(tree: PyTree, index: np.ndarray | slice) -> PyTree:
    return jax.tree.map(lambda x: x[index], tree)


class _Plan(NamedTuple):
    width: int
    """How many rows run at once, on all the devices together."""
    mesh: Mesh | None
    """The devices that share them, if there are several."""


def _plan_chunks(count: int, chunk_size: int | None) -> _Plan:
    devices = jax.local_devices()
    if not chunk_size:
        most = _CPU_CHUNK if jax.default_backend() == "cpu" else _ACCELERATOR_CHUNK
        rows_per_device = math.ceil(count / len(devices))
        # Powers of two let batches of a like size share their compiled code.
        power_of_two = 1 << (rows_per_device - 1).bit_length()
        chunk_size = min(most, power_of_two)
    mesh = Mesh(np.array(devices), "rows") if len(devices) > 1 else None
    return _Plan(chunk_size * len(devices), mesh)


@final
class _Static(eqx.Module):
    """Carries the leaves that are not arrays through a JAX transformation."""

    leaves: tuple[object, ...] = eqx.field(static=True)
    # JAX publishes this type as a variable, which pyright will not take for a class.
    structure: PyTreeDef = eqx.field(static=True)  # pyright: ignore[reportInvalidTypeForm]

    def __init__(self, tree: PyTree):
        leaves, self.structure = jax.tree.flatten(tree)
        self.leaves = tuple(leaves)

    @property
    def tree(self) -> PyTree:
        return jax.tree.unflatten(self.structure, self.leaves)


def _separate_static(tree: PyTree) -> tuple[PyTree, _Static]:
    arrays, rest = eqx.partition(tree, eqx.is_array)
    return arrays, _Static(rest)


@eqx.filter_jit
def _run_row(
    function: Callable[..., _Output], args: _Arguments, shared: _Keywords
) -> _Output:
    """Compiled by itself, so that chunks of every width share one trace of `function`."""
    return function(*args, **shared)


@eqx.filter_jit
def _run_chunk(
    function: Callable[..., _Output],
    rows: _Arguments,
    static: _Arguments,
    shared: _Keywords,
    mesh: Mesh | None,
) -> _Output:
    def run_row(row: _Arguments) -> tuple[PyTree, _Static]:
        args = eqx.combine(row, static)
        return _separate_static(_run_row(function, args, shared))

    run = jax.vmap(run_row)
    if mesh is not None:
        by_row = PartitionSpec("rows")
        run = jax.shard_map(
            run, mesh=mesh, in_specs=by_row, out_specs=by_row, check_vma=False
        )
    arrays, rest = run(rows)
    return eqx.combine(arrays, rest.tree)


def _scan_chunks(
    function: Callable[..., _Output],
    rows: _Arguments,
    static: _Arguments,
    shared: _Keywords,
    plan: _Plan,
) -> _Output:
    """The chunks as one loop, for use inside `jit` or `grad`."""
    count = _count_rows(rows)
    padded_count = math.ceil(count / plan.width) * plan.width
    index = np.minimum(np.arange(padded_count), count - 1).reshape(-1, plan.width)

    def run(chunk: _Arguments) -> tuple[PyTree, _Static]:
        return _separate_static(_run_chunk(function, chunk, static, shared, plan.mesh))

    def join_chunks(chunks: Array) -> Array:
        return chunks.reshape(padded_count, *chunks.shape[2:])[:count]

    arrays, rest = lax.map(run, _take_rows(rows, index))
    return eqx.combine(jax.tree.map(join_chunks, arrays), rest.tree)


def _to_host(array: AnyArray) -> AnyArray | np.ndarray:
    """A NumPy array, except for a tracer or a random key, which cannot be one."""
    if is_traced(array) or jnp.issubdtype(array.dtype, jax.dtypes.prng_key):
        return array
    return np.asarray(array)


def _concatenate(*parts: PyTree) -> PyTree:
    """Join the chunks of one leaf. One that is no array is the same in them all."""
    if isinstance(parts[0], np.ndarray):
        return jax.device_put(np.concatenate(parts))
    if isinstance(parts[0], Array):
        return jnp.concatenate(parts)
    return parts[0]
