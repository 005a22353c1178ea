"""Run a function of one problem over many, in chunks, on every local device."""

import collections
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array, Int, PyTree

from .._counts import IntLike, as_count
from .._types import AnyArray
from ._chunk_size import Plan, plan_chunks
from ._host_checks import Faults, with_faults
from ._program import is_outermost, run_program
from ._static import Static, separate_static
from ._traced import is_traced

_Output = TypeVar("_Output")
_Arguments: TypeAlias = tuple[PyTree, ...]
_Keywords: TypeAlias = Mapping[str, PyTree]

# Each chunk that is started ahead holds its results in memory.
_CHUNKS_AHEAD = 2


def batch(
    function: Callable[..., _Output], *, chunk_size: IntLike | None = None
) -> Callable[..., _Output]:
    """Map `function` over axis 0 of every array in its positional arguments.

    Like `jax.vmap`, but compiled once, run `chunk_size` rows to a device at a time so
    that memory stays bounded, and spread over all local devices. It works under `jit`
    and `grad`. Outside them, a row's bad input or failed solve is raised on the host, with
    the row's number, and `cache_compiled` can keep the program.

    Args:
        function: A function of one problem that JAX can trace. Its arguments and its
            result may be any trees, such as rotations, states and slews.
        chunk_size: The rows that each device runs at once. The default is the smallest
            power of two that covers them all, up to 512 on a CPU and 16,384 otherwise.
            A size within a factor of eight of that is kept, if `function` has had it.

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
    size = None if chunk_size is None else as_count(chunk_size, "chunk_size")

    def batched(*args: PyTree, **shared: PyTree) -> _Output:
        count = _count_rows(args)
        rows, static = eqx.partition(args, eqx.is_array)
        if count == 0:
            return _run_chunk(function, rows, static, shared, None)
        if is_traced((function, args, shared)):
            plan = plan_chunks(function, count, size)
            return _scan_chunks(function, rows, static, shared, plan)
        chunks = map_chunks(function, *args, chunk_size=size, shared=shared)
        return jax.tree.map(_concatenate, *chunks)

    return batched


def batch_on_host(
    function: Callable[..., _Output],
    *args: PyTree,
    chunk_size: int | None = None,
    shared: _Keywords | None = None,
    quick: bool = False,
) -> _Output:
    """The result of `batch`, with NumPy arrays for its leaves."""
    chunks = map_chunks(function, *args, chunk_size=chunk_size, shared=shared, quick=quick)
    return join_on_host(chunks)


def map_chunks(
    function: Callable[..., _Output],
    *args: PyTree,
    chunk_size: int | None = None,
    shared: _Keywords | None = None,
    quick: bool = False,
) -> Iterator[_Output]:
    """The results of `batch`, one chunk at a time, as NumPy arrays where they can be.

    `quick` gives up some speed to compile in half the time.
    """
    count = _count_rows(args)
    rows, static = eqx.partition(args, eqx.is_array)
    job = _Job(function, jax.tree.map(_to_host, rows), static, shared or {}, quick)
    return _run_rows(
        job, np.arange(count), plan_chunks(function, count, chunk_size), lean=True
    )


def join_on_host(chunks: Iterable[_Output]) -> _Output:
    """The results of `map_chunks`, end to end."""
    return jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)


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


def _mesh_of(device_count: int) -> Mesh | None:
    """The local devices, if there are several."""
    return Mesh(np.array(jax.local_devices()), "rows") if device_count > 1 else None


@eqx.filter_jit
def _run_row(
    function: Callable[..., _Output], args: _Arguments, shared: _Keywords
) -> _Output:
    """Compiled by itself, so that chunks of every width share one trace of `function`."""
    return function(*args, **shared)


def _map_rows(
    run_row: Callable[[_Arguments], _Output], rows: _Arguments, mesh: Mesh | None
) -> _Output:
    run = jax.vmap(lambda row: separate_static(run_row(row)))
    if mesh is not None:
        by_row = PartitionSpec("rows")
        run = jax.shard_map(
            run, mesh=mesh, in_specs=by_row, out_specs=by_row, check_vma=False
        )
    arrays, rest = run(rows)
    return eqx.combine(arrays, rest.tree)


@eqx.filter_jit
def _run_chunk(
    function: Callable[..., _Output],
    rows: _Arguments,
    static: _Arguments,
    shared: _Keywords,
    mesh: Mesh | None,
) -> _Output:
    """A chunk inside another transformation, where checks stay in the program."""
    return _map_rows(
        lambda row: _run_row(function, eqx.combine(row, static), shared), rows, mesh
    )


def _chunk_with_faults(
    function: Callable[..., _Output],
    rows: _Arguments,
    static: _Arguments,
    shared: _Keywords,
    device_count: int,
    lean: bool,
) -> tuple[_Output, Faults]:
    def run_row(row: _Arguments) -> tuple[_Output, Faults]:
        args = eqx.combine(row, static)
        return with_faults(lambda: _run_row(function, args, shared), lean)

    return _map_rows(run_row, rows, _mesh_of(device_count))


class _Job(NamedTuple):
    function: Callable[..., PyTree]
    rows: _Arguments
    static: _Arguments
    shared: _Keywords
    quick: bool

    def start(
        self, numbers: Int[np.ndarray, " row"], plan: Plan, lean: bool
    ) -> tuple[PyTree, Faults]:
        """The results of one chunk, which may not be ready yet."""
        arguments = (
            self.function,
            _take_rows(self.rows, numbers),
            self.static,
            self.shared,
        )
        if not is_outermost():
            return _run_chunk(*arguments, _mesh_of(plan.device_count)), Faults(None, ())
        return run_program(
            _chunk_with_faults,
            *arguments,
            plan.device_count,
            lean,
            quick=self.quick,
            wide=True,
        )


def _run_rows(
    job: _Job, numbers: Int[np.ndarray, " row"], plan: Plan, lean: bool
) -> Iterator[PyTree]:
    """The results of some rows, chunk by chunk, on the host."""
    # The last chunk repeats its last row, so that every chunk has one shape.
    chunks = np.pad(numbers, (0, -len(numbers) % plan.width), "edge").reshape(
        -1, plan.width
    )
    starting = (job.start(chunk, plan, lean) for chunk in chunks)
    # The devices are given chunks ahead of time, so that they do not wait for Python.
    started = collections.deque(itertools.islice(starting, _CHUNKS_AHEAD))
    for place, chunk in enumerate(chunks):
        started.extend(itertools.islice(starting, 1))
        results, faults = started.popleft()
        faults.raise_first(chunk)
        size = min(plan.width, len(numbers) - place * plan.width)
        arrays, rest = eqx.partition(results, eqx.is_array)
        arrays = _take_rows(jax.tree.map(_to_host, arrays), slice(size))

        incomplete = faults.incomplete_rows[faults.incomplete_rows < size]
        if incomplete.size:
            # These are few and slow, so each device takes one at a time.
            few = Plan(plan.device_count, plan.device_count)
            redone = _run_rows(job, chunk[incomplete], few, lean=False)
            order = np.arange(size)
            order[incomplete] = size + np.arange(incomplete.size)
            arrays = jax.tree.map(
                _join, arrays, *(eqx.filter(x, eqx.is_array) for x in redone)
            )
            arrays = _take_rows(arrays, order)
        yield eqx.combine(arrays, rest)


def _scan_chunks(
    function: Callable[..., _Output],
    rows: _Arguments,
    static: _Arguments,
    shared: _Keywords,
    plan: Plan,
) -> _Output:
    """The chunks as one loop, for use inside `jit` or `grad`."""
    count = _count_rows(rows)
    padded_count = math.ceil(count / plan.width) * plan.width
    index = np.minimum(np.arange(padded_count), count - 1).reshape(-1, plan.width)

    def run(chunk: _Arguments) -> tuple[PyTree, Static]:
        mesh = _mesh_of(plan.device_count)
        return separate_static(_run_chunk(function, chunk, static, shared, mesh))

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
    joined = _join(*parts)
    return jax.device_put(joined) if isinstance(joined, np.ndarray) else joined


def _join(*parts: PyTree) -> PyTree:
    """Join the chunks of one leaf. One that is no array is the same in them all."""
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    if isinstance(parts[0], Array):
        return jnp.concatenate(parts)
    return parts[0]
