"""Minimise many functions side by side, in lanes that are refilled as they finish.

Under a plain `vmap` all would wait for the slowest, which takes two or three times the
mean number of steps.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from ..xla import Packed, call_pooled
from ._implicit import Objective
from ._loop import Loop, captures_tracers
from ._minimise import Descent, Minimum

# Fewer lanes leave XLA's kernels too short, and more spill out of the cache.
_CPU_LANES = 64
_ACCELERATOR_LANES = 4096

# This many rows or fewer run one by one, which wastes no lanes.
_FEW_ROWS = 8

# The loop pauses to refill when this share of the lanes has finished.
_IDLE_SHARE = 1 / 4

_LANE_AXIS = "lanes"


class _Lanes(NamedTuple):
    loops: Loop
    rows: Int[Array, " lane"]
    """The row in each lane. One past the last marks a lane that is idle."""
    taken: Int[Array, ""]
    """How many rows have left the queue."""
    minima: Packed


def minimise_where(
    objective: Objective,
    needed: Bool[Array, " row"],
    start: Float[Array, " n"],
    parameters: PyTree[Array],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Minimum:
    """`minimise` from `start`, for each `needed` row of `parameters`. The rest give zeros.

    The rows of all enclosing `vmap`s share the lanes. `objective(point, parameters)` must
    capture nothing that is traced.
    """
    count = len(needed)
    scalar = jnp.zeros((), start.dtype)
    blank = Packed.of(Minimum(start, scalar, scalar, jnp.zeros((), jnp.int32)))
    shapes = jax.tree.map(lambda x: jax.ShapeDtypeStruct((count, *x.shape), x.dtype), blank)

    def run(inputs: PyTree) -> Packed:
        needed, starts, parameters = inputs
        size = needed.size
        minima = _run_queue(
            partial(_descent, objective, optimizer, max_steps),
            needed.ravel(),
            starts[0],
            jax.tree.map(lambda x: x.reshape(size, -1), parameters),
            jax.tree.map(lambda x: jnp.zeros((size, x.shape[1]), x.dtype), shapes),
        )
        return jax.tree.map(lambda x: x.reshape(*needed.shape, -1), minima)

    inputs = (needed, start, jax.vmap(Packed.of)(parameters))
    minima = call_pooled(run, inputs, shapes, captures=captures_tracers(optimizer))
    return jax.vmap(Packed.unpack)(minima)


def _descent(
    objective: Objective,
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
    parameters: PyTree,
) -> Descent:
    return Descent(lambda point: objective(point, parameters), optimizer, max_steps)


def _lane_count(rows: int) -> int:
    most = _CPU_LANES if jax.default_backend() == "cpu" else _ACCELERATOR_LANES
    return 1 if rows <= _FEW_ROWS else min(rows, most)


def _run_queue(
    descent_of: Callable[[PyTree], Descent],
    needed: Bool[Array, " row"],
    start: Float[Array, " n"],
    parameters: Packed,
    minima: Packed,
) -> Packed:
    """Fill in the `needed` rows of `minima`."""
    size = len(needed)
    width = _lane_count(size)
    queue = jnp.sort(jnp.where(needed, jnp.arange(size, dtype=jnp.int32), size))
    queued = jnp.sum(needed, dtype=jnp.int32)
    first = descent_of(None).begin(start)

    def advance(
        loop: Loop,
        own: Packed,
        is_fresh: Bool[Array, ""],
        is_busy: Bool[Array, ""],
        fewest: Int[Array, ""],
    ) -> tuple[Loop, Bool[Array, ""]]:
        """One lane's steps until no more than `fewest` go on, and whether it is one."""
        descent = descent_of(own.unpack())

        def should_continue(loop: Loop) -> Bool[Array, ""]:
            goes_on = is_busy & descent.should_continue(loop)
            return goes_on & (lax.psum(goes_on.astype(jnp.int32), _LANE_AXIS) > fewest)

        loop = descent.run(optax.tree.where(is_fresh, first, loop), should_continue)
        return loop, is_busy & descent.should_continue(loop)

    def refill_and_advance(lanes: _Lanes) -> _Lanes:
        idle = lanes.rows == size
        places = lanes.taken + jnp.cumsum(idle, dtype=jnp.int32) - 1
        fresh = idle & (places < queued)
        rows = jnp.where(fresh, queue[places], lanes.rows)
        taken = jnp.minimum(places[-1] + 1, queued)
        fewest = jnp.where(taken < queued, width - max(1, int(_IDLE_SHARE * width)), 0)

        own = jax.tree.map(lambda x: x.at[rows].get(mode="clip"), parameters)
        loops, going = jax.vmap(advance, (0, 0, 0, 0, None), axis_name=_LANE_AXIS)(
            lanes.loops, own, fresh, rows < size, fewest
        )
        minima = jax.tree.map(
            lambda table, new: table.at[rows].set(new, mode="drop"),
            lanes.minima,
            jax.vmap(Packed.of)(Descent.best(loops)),
        )
        return _Lanes(loops, jnp.where(going, rows, size), taken, minima)

    def has_work(lanes: _Lanes) -> Bool[Array, ""]:
        return (lanes.taken < queued) | jnp.any(lanes.rows < size)

    loops = jax.tree.map(lambda x: jnp.broadcast_to(x, (width, *jnp.shape(x))), first)
    idle = _Lanes(loops, jnp.full(width, size, jnp.int32), jnp.zeros((), jnp.int32), minima)
    return lax.while_loop(has_work, refill_and_advance, idle).minima
