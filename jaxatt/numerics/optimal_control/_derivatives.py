"""Derivatives of a solution, from its optimality conditions on its mesh.

Near the solution each limit acts as a spring, preloaded by its multiplier and as stiff as
the barrier made it. The Lagrangian with those springs is stationary there, and its Hessian
has the structure of a Newton step's. So one more Riccati sweep gives a derivative.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float

from ..solve import implicit_minimiser, implicit_minimum
from ._attempt import Attempt, Progress
from ._barrier import room_within
from ._integrate import Piece, derivative_substeps
from ._model import Model, PieceValues, with_columns
from ._problem import AbstractControlProblem, Trajectory
from ._program import end_model
from ._riccati import Change, CostToGo, eliminate, follow, product
from ._rows import row_limits, row_quantities

# This much curvature is added, for controls that change neither the cost nor any limit.
_REGULARISATION = {64: 1e-10, 32: 1e-5}

# No spring is stiffer than the reciprocal of this, or rounding would drown the rest.
_LEAST_COMPLIANCE = {64: 1e-10, 32: 1e-4}


class Slopes(NamedTuple):
    """Of the least cost. The multipliers give them with no more work."""

    lower: Float[Array, " quantity"]
    """By each lower bound, counting through all the problem's bounds."""
    upper: Float[Array, " quantity"]
    widths: Float[Array, " piece"]
    """By the width of each piece of the mesh."""


def slopes(problem: AbstractControlProblem, attempt: Attempt) -> Slopes:
    iterate = attempt.iterate
    weight = attempt.weight
    quantities = row_quantities(problem)
    belongs = quantities[:, None] == np.arange(quantities.max() + 1)
    by_row = jnp.sum(iterate.multipliers, axis=0) / weight
    lower, upper = jnp.sum(jnp.where(belongs, by_row[:, :, None], 0), axis=1)
    # A piece's length is its width times the duration, so the two have one slope.
    by_log_width = -jnp.diff(iterate.costates[:, -1]) / weight
    return Slopes(lower, -upper, by_log_width / attempt.transcription.widths)


class _Parameters(NamedTuple):
    problem: AbstractControlProblem
    widths: Float[Array, " piece"]
    duration: Float[Array, ""]
    attempt: Attempt
    """It has no derivative."""


class _Change(NamedTuple):
    """A move from the solution. The states and costates are those that end each piece."""

    states: Float[Array, "piece state"]
    costates: Float[Array, "piece state"]
    controls: Float[Array, "piece coefficient"]
    stretch: Float[Array, ""]
    """Of the duration, as a share of itself."""

    def ravel(self) -> Float[Array, " n"]:
        by_piece = jnp.concatenate([self.states, self.costates, self.controls], axis=1)
        return jnp.append(by_piece, self.stretch)


def _unravel(vector: Float[Array, " n"], attempt: Attempt) -> _Change:
    knots, states = attempt.iterate.trajectory.states.shape
    by_piece = vector[:-1].reshape(knots - 1, -1)
    changes, costates, controls = jnp.split(by_piece, [states, 2 * states], axis=1)
    return _Change(changes, costates, controls, vector[-1])


def differentiable(
    problem: AbstractControlProblem,
    fractions: Float[Array, " knot"],
    duration: Float[Array, ""],
    attempt: Attempt,
    used: Bool[Array, ""],
) -> tuple[Trajectory, Float[Array, ""]]:
    """The attempt's trajectory and cost, as functions of the problem and of its mesh.

    `duration` is not read if it is free. The cost's first derivative needs no linear
    solve. Where the attempt is not `used`, nothing flows back from it.
    """
    trajectory = attempt.iterate.trajectory
    if problem.free_duration:
        duration = trajectory.duration
    given = _Parameters(problem, jnp.diff(fractions), duration, attempt)
    parameters = optax.tree.where(used, given, lax.stop_gradient(given))
    size = 2 * trajectory.states[1:].size + trajectory.controls.size + 1
    zeros = jnp.zeros(size, fractions.dtype)
    change = implicit_minimiser(_lagrangian, zeros, parameters, used, _riccati_solver)
    weight = jnp.where(used, attempt.weight, 1)
    objective = _lagrangian if problem.ringing is None else _polished_lagrangian
    cost = implicit_minimum(objective, attempt.progress.cost * weight, change, parameters)
    return _moved(parameters, _unravel(change, attempt)), cost / weight


def _moved(parameters: _Parameters, change: _Change) -> Trajectory:
    trajectory = parameters.attempt.iterate.trajectory
    states = [parameters.problem.start[None], trajectory.states[1:] + change.states]
    stretch = change.stretch if parameters.problem.free_duration else 0
    return Trajectory(
        jnp.concatenate(states),
        trajectory.controls + change.controls,
        parameters.duration * (1 + stretch),
    )


def _least_compliance(progress: Progress) -> float:
    return _LEAST_COMPLIANCE[jnp.finfo(progress.barrier.dtype).bits]


def _as_lane(problem: AbstractControlProblem) -> Model:
    return Model(jax.tree.map(lambda x: x[..., None], problem))


def _pieces(parameters: _Parameters, trajectory: Trajectory) -> Piece:
    length = parameters.widths * trajectory.duration
    piece = Piece(trajectory.states[:-1].T, trajectory.controls.T, length)
    return jax.tree.map(lambda x: x[..., None], piece)


def _departure(value: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Zero, with the derivatives of `value`."""
    return value - lax.stop_gradient(value)


def _piece_terms(
    parameters: _Parameters, piece: Piece, costates: Float[Array, "piece state"]
) -> tuple[Float[Array, ""], PieceValues]:
    """The terms of the Lagrangian that come of the pieces' motion."""
    problem = parameters.problem
    iterate, transcription, progress = parameters.attempt
    values = _as_lane(problem).evaluate(
        piece, derivative_substeps(problem.ringing is not None)
    )
    room = room_within(
        row_limits(problem)[..., None],
        transcription.standoff[..., None],
        values.rows.swapaxes(0, 1),
    )
    multipliers = iterate.multipliers[..., None]
    # On the central path the room is the barrier over the multiplier.
    give = progress.barrier + _least_compliance(progress) * multipliers**2
    stiffness = multipliers**2 / jnp.where(give > 0, give, 1)
    gained = _departure(room)
    springs = gained * (stiffness * gained / 2 - multipliers)
    cost = parameters.attempt.weight * jnp.sum(values.end[-1])
    motion = jnp.sum(costates.T * values.end[:-1, :, 0])
    return cost + motion + jnp.sum(springs), values


def _lagrangian(vector: Float[Array, " n"], parameters: _Parameters) -> Float[Array, ""]:
    problem = parameters.problem
    iterate, _, progress = parameters.attempt
    change = _unravel(vector, parameters.attempt)
    trajectory = _moved(parameters, change)
    costates = iterate.costates[1:, :-1] + change.costates
    value, _ = _piece_terms(parameters, _pieces(parameters, trajectory), costates)
    value -= jnp.sum(costates * trajectory.states[1:])
    miss = _departure(jnp.stack(problem.end_miss(tuple(trajectory.states[-1]))))
    stiffness = 1 / _least_compliance(progress)
    value += jnp.sum(miss * (iterate.end_multipliers + stiffness * miss / 2))
    return value if problem.free_duration else value + change.stretch**2 / 2


def _polished_lagrangian(
    vector: Float[Array, " n"], parameters: _Parameters
) -> Float[Array, ""]:
    """The Lagrangian, to first order, after one more Newton step with the true Jacobian.

    The solver's rough Jacobian drifts in phase from a ringing model. That hardly changes
    the cost, but would put its slopes off by some thousandths.
    """
    fixed = lax.stop_gradient((vector, parameters))
    step = -_riccati_solver(*fixed)(jax.grad(_lagrangian)(*fixed))
    value, change = jax.jvp(lambda x: _lagrangian(x, parameters), (vector,), (step,))
    return value + change


def _riccati_solver(
    _point: Float[Array, " n"], parameters: _Parameters
) -> Callable[[Float[Array, " n"]], Float[Array, " n"]]:
    """The product with the inverse of the Lagrangian's Hessian."""
    parameters = lax.stop_gradient(parameters)
    problem = parameters.problem
    iterate, _, progress = parameters.attempt
    piece = _pieces(parameters, iterate.trajectory)

    def gradient(piece: Piece) -> tuple[Array, Array]:
        terms = jax.grad(_piece_terms, argnums=1, has_aux=True)
        slope, values = terms(parameters, piece, iterate.costates[1:, :-1])
        by_stretch = slope.length * lax.stop_gradient(piece.length)
        by_unknown = jnp.concatenate([slope.state, by_stretch[None], slope.controls])
        return by_unknown, values.end[:-1]

    # The pieces are independent, so one direction serves the same unknown of them all.
    bends, jacobians = jax.vmap(lambda move: jax.jvp(gradient, (piece,), (move,))[1])(
        jax.tree.map(lambda x: jnp.moveaxis(x, -3, 0), with_columns(piece))
    )
    dtype = bends.dtype
    regularisation = _REGULARISATION[jnp.finfo(dtype).bits] * np.eye(len(bends))[1:]
    hessians = bends.transpose(2, 1, 0, 3) + regularisation.astype(dtype)[:, :, None]
    jacobians = jacobians.transpose(2, 1, 0, 3)
    last = end_model(
        _as_lane(problem),
        iterate.trajectory.states[-1, :, None],
        iterate.end_multipliers[:, None],
        jnp.full(1, _least_compliance(progress), dtype),
    ).cost_to_go

    def solve(vector: Float[Array, " n"]) -> Float[Array, " n"]:
        given = _unravel(vector, parameters.attempt)
        return _sweep(hessians, jacobians, last, given, problem.free_duration).ravel()

    return solve


def _sweep(
    hessians: Float[Array, "piece unknown column 1"],
    jacobians: Float[Array, "piece state column 1"],
    last: CostToGo,
    given: _Change,
    free_duration: bool,
) -> _Change:
    """Solve Newton's equations for the right-hand side `given`."""
    states = given.states.shape[1]
    at_starts = jnp.pad(given.states[:-1], ((1, 0), (0, 1)))
    gradients = -jnp.concatenate([at_starts, given.controls], axis=1)
    hessians = hessians.at[:, :, 0, 0].set(gradients)
    jacobians = jacobians.at[:, :, 0, 0].set(-given.costates)
    last = last.at[:, 0, 0].set(-jnp.append(given.states[-1], given.stretch))

    def backward(
        cost_to_go: CostToGo, piece: tuple[Array, Array]
    ) -> tuple[CostToGo, tuple[Array, CostToGo]]:
        step = eliminate(cost_to_go, *piece)
        return step.cost_to_go, (step.gains, cost_to_go)

    def forward(
        change: Change, piece: tuple[Array, Array]
    ) -> tuple[Change, tuple[Array, Change]]:
        move, change = follow(*piece, change)
        return change, (move, change)

    first, (gains, ahead) = lax.scan(backward, last, (hessians, jacobians), reverse=True)
    stretch = (
        -first[-1, 0] / first[-1, -1] if free_duration else jnp.zeros_like(first[0, 0])
    )
    change = jnp.zeros_like(first[0]).at[0].set(1).at[-1].set(stretch)
    _, (moves, changes) = lax.scan(forward, change, (gains, jacobians))
    return _Change(
        states=changes[:, 1:-1, 0],
        costates=product(ahead, changes)[:, :states, 0],
        controls=moves[:, states + 2 :, 0],
        stretch=stretch[0] if free_duration else given.stretch,
    )
