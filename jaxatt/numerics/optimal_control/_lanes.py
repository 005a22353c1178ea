"""Run many attempts through the solve loop, a lane to each.

They wait in one queue, and a lane that finishes takes the next. So a batch costs the sum of
its members, and not its size times the slowest. Problems and attempts are kept in tables:
`Packed` trees with a first axis of rows.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ..solve import Loop, run_optimizer
from ..xla import Packed
from ._attempt import Attempt
from ._model import Model
from ._program import Index, Program
from ._step import StepState, interior_point

# Fewer lanes leave XLA's loops too short to vectorise, and more spill out of the cache.
_CPU_LANES = 16
_ACCELERATOR_LANES = 2048

# With fewer problems than this, one lane does better than many that are mostly idle.
_FEWEST_PROBLEMS = 6

# The loop pauses to refill when this share of the lanes has finished.
_IDLE_SHARE = 1 / 8


def _lane_count(problems: int) -> int:
    if jax.default_backend() != "cpu":
        return min(_ACCELERATOR_LANES, _CPU_LANES * problems)
    return 1 if problems < _FEWEST_PROBLEMS else _CPU_LANES


def read(table: Packed, rows: Int[Array, " lane"]) -> Packed:
    """Some rows, with the lanes last."""
    return jax.tree.map(
        lambda x: x.at[rows].get(mode="clip", wrap_negative_indices=False).T, table
    )


def _write(table: Packed, rows: Int[Array, " lane"], lanes: Packed) -> Packed:
    """Those lanes whose row is past the end are dropped."""
    return jax.tree.map(lambda x, new: x.at[rows].set(new.T, mode="drop"), table, lanes)


def substeps_of(attempts: Packed) -> Int[Array, " row"]:
    return jax.vmap(Packed.unpack)(attempts).transcription.substeps


def _queue(
    waiting: Bool[Array, " row"], substeps: Int[Array, " row"]
) -> tuple[Int[Array, " row"], Int[Array, ""]]:
    """The rows that wait, then places past the end; and how many wait.

    All lanes take as many substeps as the one that needs most, so like rows go together.
    """
    size = len(waiting)
    rows = jnp.arange(size, dtype=jnp.int32)
    count = jnp.sum(waiting, dtype=jnp.int32)
    _, order = lax.sort((jnp.where(waiting, -substeps, 1), rows))
    return jnp.where(rows < count, order, size), count


def update_rows(
    function: Callable[[Int[Array, " lane"]], Packed],
    needed: Bool[Array, " problem"],
    table: Packed,
    substeps: Int[Array, " problem"],
) -> Packed:
    """Replace the `needed` rows by a function of their numbers, some lanes at a time."""
    width = _lane_count(len(needed))
    queue, count = _queue(needed, substeps)
    queue = jnp.pad(queue, (0, width), constant_values=len(needed))

    def update(group: Index, table: Packed) -> Packed:
        rows = lax.dynamic_slice_in_dim(queue, group * width, width)
        return _write(table, rows, function(rows))

    return lax.fori_loop(0, (count + width - 1) // width, update, table)


class _Lanes(NamedTuple):
    """The state of the loop that refills the lanes."""

    attempts: Attempt
    step_state: StepState
    rows: Int[Array, " lane"]
    """Which attempt each lane holds."""
    coarse: Packed
    fine: Packed
    taken: Int[Array, ""]
    """How many have left the queue."""


def run_attempts(
    problems: Packed,
    coarse: Packed,
    fine: Packed,
    waiting: Bool[Array, "problem start"],
    is_coarse: Bool[Array, ""],
    ceilings: Float[Array, " problem"],
    block_size: int,
    optimizer: optax.GradientTransformation | None,
) -> tuple[Packed, Packed]:
    """Step some attempts until they stop, all on the coarse mesh or all on the fine one.

    `coarse` has a row for each start of each problem, and `fine` one for each problem. A
    problem's fine attempt runs if one of its starts is `waiting`. Each problem's attempts
    are given up if they cannot get below its ceiling.
    """
    count, starts = waiting.shape
    width = _lane_count(count)
    step = interior_point(optimizer)
    substeps = jnp.where(is_coarse, substeps_of(coarse), substeps_of(fine).repeat(starts))
    queue, queued = _queue(waiting.ravel(), substeps)
    pieces = [len(table.layout.transcription.widths) for table in (coarse, fine)]
    blocks = jnp.where(is_coarse, *pieces).astype(jnp.int32) // block_size

    def refill_and_step(lanes: _Lanes) -> _Lanes:
        idle = ~lanes.attempts.progress.running
        places = lanes.taken + jnp.cumsum(idle, dtype=jnp.int32) - 1
        fresh = idle & (places < queued)
        rows = jnp.where(fresh, queue[places], lanes.rows)
        owners = rows // starts
        taken = jnp.minimum(places[-1] + 1, queued)

        def load(held: Array, from_coarse: Array, from_fine: Array) -> Array:
            padding = [
                (0, a - b) for a, b in zip(held.shape, from_coarse.shape, strict=True)
            ]
            new = jnp.where(is_coarse, jnp.pad(from_coarse, padding), from_fine)
            return jnp.where(fresh, new, held)

        attempts = jax.tree.map(
            load,
            lanes.attempts,
            read(lanes.coarse, rows).unpack(),
            read(lanes.fine, owners).unpack(),
        )
        busy = fresh | ~idle
        model = Model(read(problems, owners).unpack())
        transcription = attempts.transcription._replace(ceiling=ceilings[owners])
        program = Program(model, transcription, blocks, block_size)
        fewest = jnp.where(taken < queued, width - max(1, int(_IDLE_SHARE * width)), 0)
        state = lanes.step_state._replace(progress=attempts.progress._replace(running=busy))
        loop = run_optimizer(
            step,
            lambda _: (program, {}, None),
            lambda loop: jnp.sum(loop.optimizer_state.progress.running) > fewest,
            Loop(attempts.iterate, state, None),
        )
        progress = loop.optimizer_state.progress
        attempts = attempts._replace(iterate=loop.point, progress=progress)

        finished = busy & ~progress.running
        coarse_rows = jnp.where(finished & is_coarse, rows, waiting.size)
        fine_rows = jnp.where(finished & ~is_coarse, owners, count)
        shortened = jax.tree.map(
            lambda x, shape: x[tuple(map(slice, shape.shape))], attempts, coarse.layout
        )
        return _Lanes(
            attempts,
            loop.optimizer_state,
            rows,
            coarse=_write(lanes.coarse, coarse_rows, Packed.of(shortened, 1)),
            fine=_write(lanes.fine, fine_rows, Packed.of(attempts, 1)),
            taken=taken,
        )

    def has_work(lanes: _Lanes) -> Bool[Array, ""]:
        return (lanes.taken < queued) | jnp.any(lanes.attempts.progress.running)

    idle = jax.tree.map(lambda x: jnp.zeros((*x.shape, width), x.dtype), fine.layout)
    first = _Lanes(
        attempts=idle,
        step_state=cast(StepState, step.init((idle.iterate, idle.progress))),
        rows=jnp.zeros(width, jnp.int32),
        coarse=coarse,
        fine=fine,
        taken=jnp.zeros((), jnp.int32),
    )
    last = lax.while_loop(has_work, refill_and_step, first)
    return last.coarse, last.fine
