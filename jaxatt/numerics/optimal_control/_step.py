"""A primal-dual interior-point step, as an optax transformation."""

from functools import partial
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float

from ._attempt import Iterate, Progress
from ._inner import minimise_model
from ._model import largest
from ._newton import Workspace, new_workspace, sweep_backward, sweep_forward
from ._problem import Trajectory
from ._program import Program
from ._progress import TRUST_RADIUS, StepReport, advance
from ._riccati import product

# A step uses at most this share of the room within any limit.
_TO_BOUNDARY = 0.99


class StepState(NamedTuple):
    progress: Progress
    workspace: Workspace


def interior_point(
    optimizer: optax.GradientTransformation | None,
) -> optax.GradientTransformationExtraArgs:
    """The step of every lane. In place of a gradient it takes their `Program`.

    Its `init` takes the iterate with its progress. Each step minimises a quadratic model:
    exactly, or by `optimizer` if there is one.
    """
    return optax.GradientTransformationExtraArgs(
        cast(optax.TransformInitFn, _init),
        cast(optax.TransformUpdateExtraArgsFn, partial(_update, optimizer)),
    )


def _init(start: tuple[Iterate, Progress]) -> StepState:
    iterate, progress = start
    return StepState(progress, new_workspace(iterate))


def _update(
    optimizer: optax.GradientTransformation | None,
    program: Program,
    state: StepState,
    iterate: Iterate,
) -> tuple[Iterate, StepState]:
    progress = state.progress
    backward, end = sweep_backward(program, iterate, progress, state.workspace)
    workspace = backward.workspace
    stretch = jnp.zeros_like(progress.barrier)
    duration_pivot = backward.cost_to_go[-1, -1]
    curves_upwards = backward.least_pivot > 0
    if program.model.problems.free_duration:
        stretch = -backward.cost_to_go[-1, 0] / duration_pivot
        curves_upwards &= duration_pivot > 0
    reach = jnp.ones_like(stretch)
    if optimizer is not None:
        eliminations, stretch, reach = minimise_model(
            optimizer, program, workspace.eliminations, stretch, duration_pivot
        )
        workspace = workspace._replace(eliminations=eliminations)
    forward = sweep_forward(program, workspace, end, stretch)
    workspace = workspace._replace(direction=forward.direction)

    usable = progress.running & curves_upwards & jnp.isfinite(forward.size)
    dual_length = 1 / jnp.maximum(1, forward.size / TRUST_RADIUS)
    length = jnp.minimum(dual_length, 1 / jnp.maximum(1, forward.crowding / _TO_BOUNDARY))
    report = StepReport(
        backward.cost,
        backward.defect,
        backward.violation,
        pull=largest(jnp.abs(iterate.costates)),
        usable=usable,
        size=forward.size,
        length=jnp.where(usable, length * reach, 0),
    )
    advanced = advance(progress, program.transcription, report)
    rescaling = advanced.emphasis / progress.emphasis
    end_multipliers = product(end.pull, forward.change)
    updates = _updates(iterate, workspace, end_multipliers, length, dual_length, rescaling)
    # An attempt stops at the iterate that it judged.
    updates = jax.tree.map(lambda x: jnp.where(usable & advanced.running, x, 0), updates)
    progress = optax.tree.where(progress.running, advanced, progress)
    return updates, StepState(progress, workspace)


def _updates(
    iterate: Iterate,
    workspace: Workspace,
    end_multipliers: Float[Array, "condition lane"],
    length: Float[Array, " lane"],
    dual_length: Float[Array, " lane"],
    rescaling: Float[Array, " lane"],
) -> Iterate:
    moves, costates, row_changes = workspace.direction
    states = iterate.trajectory.states.shape[1]
    trajectory = Trajectory(
        states=length * moves[:, 1 : states + 1],
        controls=length * moves[:-1, states + 2 :],
        duration=length * moves[0, states + 1] * iterate.trajectory.duration,
    )
    multipliers = workspace.linearisation.limits.moved_multipliers(row_changes, dual_length)

    def towards(new: Array, old: Array) -> Array:
        return rescaling * (old + dual_length * (new - old)) - old

    return Iterate(
        trajectory,
        costates=towards(costates, iterate.costates),
        multipliers=rescaling * multipliers - iterate.multipliers,
        end_multipliers=towards(end_multipliers, iterate.end_multipliers),
    )
