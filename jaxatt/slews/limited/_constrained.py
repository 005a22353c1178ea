"""Slews under limits and constraints: from a request to a `Slew`."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, PyTree

from jaxatt.numerics import Result, first_failure, join, norm, split, unit
from jaxatt.numerics.optimal_control import (
    LONGEST_RINGING_TURN,
    Solution,
    Starts,
    Trajectory,
    differentiable,
    slopes,
    solve,
)
from jaxatt.numerics.xla import compiled_solver
from jaxatt.rotations import log

from .._extras import Extras
from .._options import Options
from .._request import Request, in_state_dtype
from .._slew import Slew
from .._turns import short_turn
from ..constraints import AbstractConstraint, with_names, without_names
from ._defaults import MAX_STEPS, default_pieces, solver_settings
from ._eigenaxis import eigenaxis_duration, eigenaxis_mesh
from ._ends import broken_ends, end_margins, momentum_shortfall
from ._gravity import is_gravity_known, is_gravity_resolved, with_gravity_tables
from ._gyro_starts import gyro_starts
from ._posed import Posed, pose
from ._problem import SlewProblem, slew_problem
from ._profile import PiecewiseProfile, Plan, effort_of
from ._report import margins_of, sensitivities_of, shaped_like_limits
from ._starts import Survey, choose_starts, default_starts, survey_routes

# A slew takes at least this share of its first guess. It is not attempted if even then a
# mode would be too fast for the mesh, or the orbit would end too soon.
_SHORTEST_SHARE = 0.5


def constrained_slew(
    request: Request,
    constraints: dict[str, AbstractConstraint],
    extras: Extras,
    fastest: bool,
    options: Options,
) -> Slew:
    """Names, precisions and defaults are settled here, so that they compile nothing."""
    unnamed, names = without_names(in_state_dtype(constraints, request))
    spacecraft = request.spacecraft
    options = options._replace(
        max_steps=options.max_steps or MAX_STEPS,
        resolution=options.resolution or default_pieces(spacecraft, constraints, fastest),
        starts=options.starts or default_starts(spacecraft, bool(constraints)),
    )
    slew = _constrained_slew(request, unnamed, extras, fastest, options)
    return dataclasses.replace(
        slew,
        margins=with_names(slew.margins, names),
        sensitivities=with_names(slew.sensitivities, names),
    )


@compiled_solver
def _constrained_slew(
    request: Request,
    constraints: dict[str, AbstractConstraint],
    extras: Extras,
    fastest: bool,
    options: Options,
) -> Slew:
    posed, valid = pose(request, constraints, extras, fastest)
    at_ends = end_margins(posed)
    valid &= ~_any(jax.tree.map(jnp.isnan, at_ends))
    ends_hold = ~_any(broken_ends(posed, at_ends)) & (momentum_shortfall(posed) == 0)
    turn = join(log(split(short_turn(posed.request.start, posed.request.end))))
    standing = _is_standing(posed, turn)

    pieces = options.resolution
    assert pieces is not None
    settings = solver_settings(posed, options, pieces)
    fractions, mesh_pullback, timing = eigenaxis_mesh(posed, turn, pieces)
    eigenaxis = eigenaxis_duration(posed, turn, timing)
    survey = survey_routes(
        *lax.stop_gradient((posed, turn, fractions[settings.coarse_knots], timing))
    )
    units = survey.units
    tabulated = with_gravity_tables(posed, survey.durations, pieces)
    problem = slew_problem(tabulated, units)
    starts = _starts(
        *lax.stop_gradient((posed, problem)), survey, eigenaxis, options.starts
    )
    shortest = _SHORTEST_SHARE * starts.trajectories.duration[0]
    is_resolved = ~_rings_too_fast(problem, fractions, shortest) & is_gravity_resolved(
        tabulated
    )
    valid &= is_gravity_known(posed, shortest * units.time if fastest else request.duration)
    wanted = valid & ends_hold & ~standing & is_resolved
    solution = solve(problem, fractions, starts, settings, wanted)

    attempt = solution.attempt
    taken = attempt.iterate.trajectory.duration
    is_resolved &= ~_rings_too_fast(problem, fractions, taken)
    is_resolved &= is_gravity_known(tabulated, taken * units.time)
    result = first_failure(
        (valid & is_gravity_known(posed, taken * units.time), Result.invalid_input),
        (ends_hold, Result.end_violates_constraint),
        (standing | is_resolved, Result.unresolved),
        (standing | ~solution.seems_infeasible, Result.infeasible),
        (standing | attempt.progress.converged, Result.not_converged),
        (standing | solution.audit.passed, Result.unresolved),
    )
    given_duration = posed.request.duration / units.time
    trajectory, value = differentiable(problem, fractions, given_duration, attempt, wanted)
    profile = _profile(problem, posed, trajectory, value, fractions, solution)
    # A search that was skipped left zeros, which would put NaN in a shared gradient.
    profile = optax.tree.where(wanted, profile, lax.stop_gradient(profile))
    value_unit = units.time if fastest else units.torque**2 * units.time
    cost = effort_of(profile) if fastest or posed.gyros is not None else value * value_unit
    duration = profile.duration
    sensitivities = sensitivities_of(
        posed, problem, slopes(problem, attempt), mesh_pullback, value_unit
    )

    # What was not solved is NaN, or if it stands still takes no time.
    is_still = standing & valid & ends_hold
    blank = jnp.where(is_still, 0, jnp.nan).astype(turn.dtype)
    duration, cost, sensitivities = jax.tree.map(
        lambda x: jnp.where(wanted, x, blank), (duration, cost, sensitivities)
    )
    still = jax.tree.map(lambda x: x + blank, _still_plan(posed, profile._plan))
    profile = PiecewiseProfile(
        duration if fastest else posed.request.duration,
        profile._equations,
        optax.tree.where(wanted, profile._plan, still),
        profile._degree,
    )
    at_ends = {name: jnp.min(margin, axis=0) for name, margin in at_ends.items()}
    margins = margins_of(posed, problem, solution.audit)
    return Slew(
        profile,
        duration if fastest else request.duration.astype(duration.dtype),
        cost,
        result,
        attempt.progress.steps,
        posed.request.spacecraft,
        shaped_like_limits(posed, optax.tree.where(wanted, margins, at_ends)),
        shaped_like_limits(posed, sensitivities),
        jnp.where(valid & ends_hold, eigenaxis, jnp.nan),
    )


def _starts(
    posed: Posed,
    problem: SlewProblem,
    survey: Survey,
    to_beat: Float[Array, ""],
    count: int | None,
) -> Starts:
    if posed.gyros is None:
        return choose_starts(problem, survey, to_beat, count)
    assert count is not None
    return gyro_starts(posed, posed.gyros, problem, survey, count)


def _any(flags: PyTree[Bool[Array, "..."]]) -> Bool[Array, ""]:
    leaves = [jnp.ravel(leaf) for leaf in jax.tree.leaves(flags)]
    return jnp.any(jnp.concatenate([*leaves, jnp.zeros(1, bool)]))


def _is_standing(posed: Posed, turn: Float[Array, "3"]) -> Bool[Array, ""]:
    """Whether a fastest slew takes no time, which no search can reach if the body moves."""
    if not posed.fastest:
        return jnp.array(False)
    is_unturned = norm(turn) <= 8 * jnp.finfo(turn.dtype).eps
    start = posed.request.start
    end = posed.request.end
    is_same = is_unturned & jnp.all(start.rate == end.rate)
    if posed.equations.ramp is not None:
        is_same &= jnp.all(start.acceleration == end.acceleration)
    if posed.end_momentum is not None:
        is_same &= jnp.all(posed.equations.parts[0].initial_state == posed.end_momentum)
    return is_same


def _rings_too_fast(
    problem: SlewProblem, fractions: Float[Array, " knot"], duration: Float[Array, ""]
) -> Bool[Array, ""]:
    """Whether a mode is too fast for the mesh. The integrator would then damp it unseen."""
    if problem.ringing is None:
        return jnp.array(False)
    longest = jnp.max(jnp.diff(fractions)) * duration
    return jnp.max(problem.ringing.frequencies) * longest > LONGEST_RINGING_TURN


def _profile(
    problem: SlewProblem,
    posed: Posed,
    trajectory: Trajectory,
    value: Float[Array, ""],
    fractions: Float[Array, " knot"],
    solution: Solution,
) -> PiecewiseProfile:
    """The solver's trajectory in SI units."""
    units = problem.units
    states = problem.origin + units.state * trajectory.states[:, : len(units.state)]
    states = states.at[-1].set(
        jnp.where(solution.success, _on_end(problem, posed, states[-1]), states[-1])
    )
    commands = jnp.tile(units.command, problem.degree + 1) * trajectory.controls
    # As the least cost, a free duration has a derivative that needs no linear solve.
    duration = value if problem.free_duration else trajectory.duration
    substeps = solution.attempt.transcription.substeps.astype(value.dtype)
    plan = Plan(fractions, states, commands, substeps)
    return PiecewiseProfile(duration * units.time, problem.equations, plan, problem.degree)


def _on_end(
    problem: SlewProblem, posed: Posed, state: Float[Array, " state"]
) -> Float[Array, " state"]:
    """The last state without the solver's tiny miss, so that slews chain exactly."""
    miss = jnp.sum(problem.end_matrix * state[:4], axis=1)
    attitude = unit(state[:4] - jnp.sum(miss[:, None] * problem.end_matrix, axis=0))
    hub = jnp.concatenate([attitude, posed.request.end.rate])
    state = state.at[: len(hub)].set(hub)
    if posed.is_disturbed or posed.spacecraft.wheels is None:
        return state
    return problem.equations.conserving(posed.request.start, state)


def _still_plan(posed: Posed, like: Plan) -> Plan:
    """A plan that stays in the start's state, if it is given no time."""
    first = posed.equations.initial_state(posed.request.start)
    return Plan(
        jnp.asarray(np.linspace(0, 1, len(like.fractions)), first.dtype),
        jnp.broadcast_to(first, like.states.shape),
        jnp.zeros_like(like.commands),
        jnp.ones_like(like.substeps),
    )
