"""The finite problem of each lane, and its quadratic model on a block of pieces.

The solver takes the pieces a block at a time, in loops whose length is not compiled in. So
one program serves the coarse mesh and the fine one, and a block's arrays stay in the cache.
"""

from typing import NamedTuple, TypeAlias, TypeVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ..xla import materialise
from ._attempt import Iterate, Progress, Transcription
from ._barrier import Limits, limits_at, room_within
from ._integrate import Piece, control_at
from ._model import Model, end_miss, is_first_column, parts, with_columns
from ._riccati import CostToGo, outer_sum
from ._rows import row_limits

_Tree = TypeVar("_Tree")
Index: TypeAlias = Int[Array, ""] | int

# Damping holds back the controls less than the states, through which the model bends.
_CONTROL_DAMPING = 0.03


def take_rows(tree: _Tree, first: Index, count: int) -> _Tree:
    """A copy of some rows. On jax 0.10, a kernel that reads them in place is scalar."""

    def take(x: Array) -> Array:
        return lax.dynamic_slice_in_dim(x, first, count, allow_negative_indices=False)

    return materialise(jax.tree.map(take, tree))


def put_rows(tree: _Tree, first: Index, rows: _Tree) -> _Tree:
    def put(x: Array, new: Array) -> Array:
        return lax.dynamic_update_slice_in_dim(
            x, new, first, 0, allow_negative_indices=False
        )

    return jax.tree.map(put, tree, rows)


class EndModel(NamedTuple):
    """The end conditions as stiff springs, preloaded by their multipliers."""

    miss: Float[Array, "condition lane"]
    jacobian: Float[Array, "condition carried lane"]
    pull: Float[Array, "condition carried_column lane"]
    """Times the last `Change`, it gives the next multipliers."""

    @property
    def cost_to_go(self) -> CostToGo:
        return outer_sum(self.jacobian, self.pull)


def end_model(
    model: Model,
    state: Float[Array, "state lane"],
    multipliers: Float[Array, "condition lane"],
    compliance: Float[Array, " lane"],
) -> EndModel:
    piece = Piece(state[:, None], state[:0, None], state[:1])
    state = with_columns(piece).state
    miss = jnp.stack(model.call_with_slopes(end_miss, parts(state)))[:, :, 0]
    miss = materialise(miss)
    preload = jnp.where(is_first_column(miss.shape[1], 1), multipliers[:, None], 0)
    return EndModel(miss[:, 0], miss[:, 1:], materialise(miss / compliance + preload))


class Linearisation(NamedTuple):
    """What the forward sweep needs of each piece."""

    jacobian: Float[Array, "piece state column lane"]
    """Its first column is the defect: the piece's end, less the next piece's start."""
    row_jacobian: Float[Array, "piece row column lane"]
    limits: Limits


class BlockModel(NamedTuple):
    linearisation: Linearisation
    hessian: Float[Array, "piece unknown column lane"]
    """Its first column is the gradient."""
    cost: Float[Array, " lane"]
    defect: Float[Array, " lane"]
    violation: Float[Array, " lane"]


@final
class Program(eqx.Module):
    model: Model
    transcription: Transcription
    blocks: Int[Array, ""]
    """How many blocks of pieces are in use."""
    block_size: int = eqx.field(static=True)

    @property
    def pieces(self) -> Int[Array, ""]:
        return self.blocks * self.block_size

    def linearise(self, iterate: Iterate, progress: Progress, first: Index) -> BlockModel:
        """The model of the block that starts with the piece `first`."""
        transcription = self.transcription
        trajectory = iterate.trajectory
        states, costates = take_rows(
            (trajectory.states, iterate.costates), first, self.block_size + 1
        )
        controls, multipliers, widths, standoff = take_rows(
            (
                trajectory.controls,
                iterate.multipliers,
                transcription.widths,
                transcription.standoff,
            ),
            first,
            self.block_size,
        )
        piece = Piece(
            states[:-1].swapaxes(0, 1),
            controls.swapaxes(0, 1),
            widths * trajectory.duration,
        )
        piece = with_columns(piece)
        substeps = jnp.where(progress.running, transcription.substeps, 0)
        # A landing needs the true Jacobian to close the last of the defects.
        slope_substeps = jnp.where(progress.landing, substeps, transcription.slope_substeps)
        slope_substeps = jnp.where(progress.running, slope_substeps, 0)
        values = self.model.evaluate_with_slopes(piece, substeps, slope_substeps)
        rows = materialise(values.rows)
        room = room_within(
            row_limits(self.model.problems), standoff, rows[:, 0].swapaxes(0, 1)
        )
        limits = materialise(limits_at(room, multipliers, progress.barrier))

        is_value = is_first_column(rows.shape[1], 2)
        mean_costate = (costates[:-1, :-1] + costates[1:, :-1]).swapaxes(0, 1) / 2
        weight = jnp.broadcast_to(
            transcription.weight * progress.emphasis, mean_costate[:1].shape
        )
        costate = jnp.concatenate([mean_costate, weight])
        hessian = self._curvature(piece, values.end[:-1], costate, limits.forces)
        pushes = jnp.where(
            is_value, -limits.next_forces[:, None], limits.stiffness[:, None] * rows
        )
        hessian += outer_sum(rows[:, 1:], materialise(pushes))
        hessian += jnp.where(is_value, weight * values.end[-1, 1:, None], 0)
        hessian += _metric(piece) * (progress.damping * widths)

        next_states = states[1:].swapaxes(0, 1)
        jacobian = values.end[:-1] - jnp.where(is_value, next_states[:, None], 0)
        linearisation = Linearisation(
            jnp.moveaxis(jacobian, 2, 0),
            jnp.moveaxis(jnp.where(is_value, 0, rows), 2, 0),
            limits,
        )
        worst_defect = jnp.max(jnp.abs(jacobian[:, 0]), axis=(0, 1))
        return BlockModel(
            linearisation,
            hessian=materialise(jnp.moveaxis(hessian, 2, 0)),
            cost=jnp.sum(values.end[-1, 0], axis=0),
            defect=worst_defect,
            violation=jnp.maximum(worst_defect, -jnp.min(room, axis=(0, 1, 2))),
        )

    def _curvature(
        self,
        piece: Piece,
        end: Float[Array, "state column piece lane"],
        costate: Float[Array, "state_and_cost piece lane"],
        forces: Float[Array, "row piece lane"],
    ) -> Float[Array, "unknown column piece lane"]:
        """The Hessian of each piece's Lagrangian, from one sample in its middle."""
        degree = self.model.problems.degree
        control = control_at(piece.controls, degree, 0.5)
        middle = jnp.concatenate([(piece.state + end) / 2, piece.length[None], control])
        variables, columns = middle.shape[:2]
        count = len(control)
        if degree == 1:
            # One more column for each control alone, to see the cost of its slope.
            alone = np.eye(variables, dtype=end.dtype)[:, -count:, None, None]
            alone = jnp.broadcast_to(alone, (variables, count, *middle.shape[2:]))
            middle = jnp.concatenate([middle, alone], axis=1)
        sampled = middle.shape[1]
        if self.model.problems.cost_follows_states:
            # And as many again, to see the cost of the states' change across the piece.
            swing = jnp.pad(end - piece.state, ((0, count + 1), (0, 0), (0, 0), (0, 0)))
            middle = jnp.concatenate([middle, swing[:, 1:]], axis=1)
        middle = materialise(middle)
        bends = self.model.bends(middle, *materialise((costate, forces)))
        bends = materialise(jnp.where(is_first_column(bends.shape[1], 2), 0, bends))
        hessian = outer_sum(middle[:, 1:columns], bends[:, :columns])
        if self.model.problems.cost_follows_states:
            swung = jnp.pad(bends[:, sampled:], ((0, 0), (1, 0), (0, 0), (0, 0)))
            hessian += outer_sum(middle[:, sampled:], swung) / 12
        if degree == 0:
            return hessian
        # A linear control's variance about its middle is its change squared, over 12.
        half = jnp.concatenate(
            [bends[-count:, columns:sampled], -bends[-count:, columns:sampled]], axis=1
        )
        slopes = materialise(jnp.concatenate([half, -half]) / 12)
        before = columns - 2 * count
        return hessian + materialise(
            jnp.pad(slopes, ((before - 1, 0), (before, 0), (0, 0), (0, 0)))
        )


def _metric(piece: Piece) -> Float[Array, "unknown column 1 1"]:
    """What the damping multiplies."""
    dtype = piece.state.dtype
    known = len(piece.state) + 2
    identity = np.eye(known + len(piece.controls), dtype=dtype)[1:, :, None, None]
    is_control = (np.arange(identity.shape[1]) >= known)[:, None, None]
    return jnp.asarray(identity * np.where(is_control, _CONTROL_DAMPING, 1), dtype)
