"""The Newton direction of every lane: a sweep backward over the blocks, and one forward."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..xla import materialise
from ._attempt import Iterate, Progress
from ._barrier import Limits, end_compliance
from ._program import (
    EndModel,
    Index,
    Linearisation,
    Program,
    end_model,
    put_rows,
    take_rows,
)
from ._riccati import Change, CostToGo, Elimination, eliminate, follow, product


class Direction(NamedTuple):
    """A full Newton step."""

    moves: Float[Array, "knot column lane"]
    """The change of each piece's columns. The last knot has only a `Change`."""
    costates: Float[Array, "knot carried lane"]
    """Not their change, but their next values."""
    row_changes: Float[Array, "piece row lane"]


class Workspace(NamedTuple):
    """Arrays that a step fills. They are kept from step to step, to save clearing them."""

    linearisation: Linearisation
    eliminations: Elimination
    direction: Direction


def new_workspace(iterate: Iterate) -> Workspace:
    knots, states, lanes = iterate.trajectory.states.shape
    pieces, controls, _ = iterate.trajectory.controls.shape
    rows = iterate.multipliers.shape[2]
    columns = states + controls + 2

    def zeros(*shape: int) -> Array:
        return jnp.zeros((*shape, lanes), iterate.costates.dtype)

    sides = zeros(pieces, 2, rows)
    return Workspace(
        Linearisation(
            jacobian=zeros(pieces, states, columns),
            row_jacobian=zeros(pieces, rows, columns),
            limits=Limits(sides, sides, sides),
        ),
        Elimination(
            cost_to_go=zeros(pieces, states + 1, states + 2),
            gains=zeros(pieces, controls, states + 2),
            pivots=zeros(pieces, controls),
        ),
        Direction(zeros(knots, columns), zeros(knots, states + 1), zeros(pieces, rows)),
    )


class Backward(NamedTuple):
    """The state of the backward sweep, and what it learns of the iterate."""

    workspace: Workspace
    cost_to_go: CostToGo
    cost: Float[Array, " lane"]
    defect: Float[Array, " lane"]
    violation: Float[Array, " lane"]
    least_pivot: Float[Array, " lane"]


def sweep_backward(
    program: Program, iterate: Iterate, progress: Progress, workspace: Workspace
) -> tuple[Backward, EndModel]:
    """Linearise each block and eliminate its controls, from the last to the first."""
    size = program.block_size
    last = take_rows(iterate.trajectory.states, program.pieces, 1)[0]
    end = end_model(
        program.model, last, iterate.end_multipliers, end_compliance(progress.barrier)
    )

    def sweep_block(count: Index, sweep: Backward) -> Backward:
        first = program.pieces - (count + 1) * size
        block = program.linearise(iterate, progress, first)
        linearisation = put_rows(sweep.workspace.linearisation, first, block.linearisation)

        def sweep_piece(
            count: Index, carry: tuple[CostToGo, Elimination]
        ) -> tuple[CostToGo, Elimination]:
            cost_to_go, eliminations = carry
            place = size - 1 - count
            hessian = take_rows(block.hessian, place, 1)[0]
            jacobian = take_rows(linearisation.jacobian, first + place, 1)[0]
            step = eliminate(cost_to_go, hessian, jacobian)
            rows = jax.tree.map(lambda x: x[None], step)
            return step.cost_to_go, put_rows(eliminations, first + place, rows)

        carry = (sweep.cost_to_go, sweep.workspace.eliminations)
        cost_to_go, eliminations = lax.fori_loop(0, size, sweep_piece, carry)
        pivots = take_rows(eliminations.pivots, first, size)
        return Backward(
            sweep.workspace._replace(
                linearisation=linearisation, eliminations=eliminations
            ),
            cost_to_go,
            cost=sweep.cost + block.cost,
            defect=jnp.maximum(sweep.defect, block.defect),
            violation=jnp.maximum(sweep.violation, block.violation),
            least_pivot=jnp.minimum(sweep.least_pivot, jnp.min(pivots, (0, 1))),
        )

    zeros = jnp.zeros_like(progress.barrier)
    violation = jnp.max(jnp.abs(end.miss), axis=0)
    first = Backward(workspace, end.cost_to_go, zeros, zeros, violation, zeros + 1)
    return lax.fori_loop(0, program.blocks, sweep_block, first), end


class Forward(NamedTuple):
    """The state of the forward sweep, and what it learns of the step."""

    direction: Direction
    change: Change
    size: Float[Array, " lane"]
    """The largest change of a state, or of the duration as a share of itself."""
    crowding: Float[Array, " lane"]
    """The largest share of a slack that the step would use."""


def sweep_forward(
    program: Program, workspace: Workspace, end: EndModel, stretch: Float[Array, " lane"]
) -> Forward:
    """Follow the gains from the start, when the duration grows by the share `stretch`."""
    size = program.block_size
    linearisation = workspace.linearisation
    eliminations = workspace.eliminations
    known = eliminations.gains.shape[2]

    def sweep_piece(index: Index, carry: tuple[Change, Array]) -> tuple[Change, Array]:
        change, moves = carry
        gains, jacobian = take_rows((eliminations.gains, linearisation.jacobian), index, 1)
        move, change = follow(gains[0], jacobian[0], change)
        return change, put_rows(moves, index, move[None])

    def sweep_block(number: Index, sweep: Forward) -> Forward:
        first = number * size
        direction = sweep.direction
        moves, cost_to_go, row_jacobian, yielding = take_rows(
            (
                direction.moves,
                eliminations.cost_to_go,
                linearisation.row_jacobian,
                linearisation.limits.yielding,
            ),
            first,
            size,
        )
        row_changes = materialise(product(row_jacobian, moves))
        crowding = Limits(yielding, yielding, yielding).crowding(row_changes)
        costates = product(cost_to_go, moves[:, :known])
        return sweep._replace(
            direction=direction._replace(
                costates=put_rows(direction.costates, first, costates),
                row_changes=put_rows(direction.row_changes, first, row_changes),
            ),
            size=jnp.maximum(sweep.size, jnp.max(jnp.abs(moves[:, 1:known]), (0, 1))),
            crowding=jnp.maximum(sweep.crowding, jnp.max(crowding, (0, 1, 2))),
        )

    direction = workspace.direction
    zeros = jnp.zeros_like(stretch)
    change = jnp.stack([zeros + 1, *[zeros] * (known - 2), stretch])
    change, moves = lax.fori_loop(0, program.pieces, sweep_piece, (change, direction.moves))
    direction = direction._replace(
        moves=put_rows(moves, program.pieces, change[None]),
        costates=put_rows(
            direction.costates, program.pieces, product(end.cost_to_go, change)[None]
        ),
    )
    first = Forward(direction, change, jnp.max(jnp.abs(change[1:]), axis=0), zeros)
    return lax.fori_loop(0, program.blocks, sweep_block, first)
