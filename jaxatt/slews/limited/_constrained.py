"""Slews under limits and constraints: set-up, derivatives and the result."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.motion import State
from jaxatt.numerics import Result, dot, first_failure, norm, scale, split
from jaxatt.numerics.optimal_control import assembled, pinned
from jaxatt.numerics.solve import implicit_minimiser, implicit_minimum
from jaxatt.numerics.xla import call_if, is_traced
from jaxatt.rotations import exp

from .._options import Options
from .._problem import mean_inertia
from .._request import Request, in_state_dtype, replace_if_invalid
from .._slew import Slew
from .._turns import short_turn
from ..analytic import guess_end_roll
from ..constraints import AbstractConstraint, PathVariables
from ._merit import evaluate, linearise
from ._route_search import Found, search_routes, tolerance
from ._routes import graded_fractions, rough_timing
from ._spline import Knots, SplineProfile
from ._transcription import NODES, Dynamics, Point, Transcription, piece_ends

Constraints = dict[str, AbstractConstraint]

# The least unit of time, which scales the rates and so cannot be zero.
_SHORTEST = 1e-9


@eqx.filter_jit
def constrained_slew(
    request: Request,
    constraints: Constraints,
    fastest: bool,
    options: Options,
) -> Slew:
    safe, valid = replace_if_invalid(request)
    safe = guess_end_roll(safe, fastest)
    start, _, duration, spacecraft, _ = safe
    constraints = _prepared(constraints, safe)
    for leaf in jax.tree.leaves(constraints):
        valid &= ~jnp.any(jnp.isnan(leaf))
    t = _transcribe(safe, constraints, fastest, options.resolution)
    valid &= jnp.isfinite(t.reference_duration)
    at_ends = end_margins(safe, constraints, fastest)
    ends_hold = jnp.array(True)
    for name, margins in at_ends.items():
        valid &= ~jnp.any(jnp.isnan(margins))
        ends_hold &= jnp.all(margins >= -_allowance(t.dynamics, name, duration.dtype))

    standing, coast = _coast(t) if fastest else (jnp.array(False), None)
    wanted = valid & ends_hold & ~standing
    found: Found = call_if(lambda t: search_routes(t, options), wanted, t, lanes=1)
    best = found.best
    result = first_failure(
        (valid, Result.invalid_input),
        (ends_hold, Result.end_violates_constraint),
        (standing | (best.violation < tolerance(duration.dtype)), Result.infeasible),
        (standing | best.converged, Result.not_converged),
        (standing | found.holds, Result.unresolved),
    )

    point, value, slopes = _differentiable(t, found, wanted)
    if fastest:
        duration = t.duration(value)
        motion = t.motion(t.sample(*piece_ends(point.knots), NODES), value, NODES)
        cost = duration * jnp.sum(t.quadrature() * dot(motion.torque, motion.torque))
        unit = duration / (2 * value)
    else:
        unit = found.cost_unit * (mean_inertia(spacecraft) / duration) ** 2 / duration
        cost = value * unit
    knots, cost, taken = optax.tree.where(
        wanted, (point.knots, cost, duration), (_nans(point.knots), jnp.nan, jnp.nan)
    )
    if coast is not None:
        knots, cost, taken, duration = optax.tree.where(
            standing & valid & ends_hold,
            (coast[0], 0, 0, coast[1]),
            (knots, cost, taken, duration),
        )
    at_ends = {name: jnp.min(margins, axis=0) for name, margins in at_ends.items()}
    return Slew(
        SplineProfile(start.attitude, duration, t.fractions, knots),
        taken if fastest else request.duration.astype(duration.dtype),
        cost,
        result,
        best.steps,
        spacecraft,
        lax.stop_gradient(optax.tree.where(wanted, found.margins, at_ends)),
        lax.stop_gradient(
            {
                name: jnp.where(wanted, slope * unit, jnp.where(standing, 0, jnp.nan))
                for name, slope in slopes.items()
            }
        ),
        t.dynamics if t.dynamics.least is not None else None,
    )


def _coast(t: Transcription) -> tuple[Bool[Array, ""], tuple[Knots, Float[Array, ""]]]:
    """Whether the ends are one state, and the knots and span of a short coast from it.

    The fastest slew then takes no time, which no search can reach if the body is moving.
    """
    t = lax.stop_gradient(t)
    unturned = jnp.all(jnp.abs(t.end[:3]) <= 2 * jnp.finfo(t.end.dtype).eps)
    span, ones = 1 / (1 + norm(t.start_rate)), jnp.ones_like(t.fractions)
    rate = split(t.start_rate * span)
    spares = (0 * ones,) * t.dynamics.spare_count
    knots = Knots(exp(scale(t.fractions, rate)), scale(ones, rate), spares, spares)
    return unturned & jnp.all(t.start_rate == t.end_rate), (knots, span)


def _nans(tree: Any) -> Any:
    return jax.tree.map(lambda _: jnp.nan, tree)


def _prepared(constraints: Constraints, request: Request) -> Constraints:
    """The constraints in the solve's dtype, with only arrays for leaves."""
    time = jnp.zeros((), request.duration.dtype)
    traced = {
        name: c._traced(time, request.start)
        for name, c in in_state_dtype(constraints, request).items()
    }
    return dict(sorted(traced.items()))


def _transcribe(
    request: Request, constraints: Constraints, fastest: bool, pieces: int | None
) -> Transcription:
    start, end, duration, spacecraft, roll_axis = request
    dynamics, turn = Dynamics.of(start, spacecraft), short_turn(start, end)
    # Bang-bang torque needs short pieces, and an equality between the nodes shorter ones.
    equality = any(constraint._is_equality for constraint in constraints.values())
    pieces = pieces or (64 if equality else 40 if fastest else 16)
    ramp = jnp.ones_like(duration)
    if fastest:
        duration, ramp = rough_timing(
            *lax.stop_gradient((dynamics, turn, start.rate, end.rate))
        )
        duration = jnp.maximum(duration, _SHORTEST)
        limited = jnp.any(
            jnp.concatenate(
                [jnp.isfinite(limit.bound) for limit in dynamics.limits().values()]
            )
        )
        duration = jnp.where(limited, duration, jnp.nan)
    shifts = {
        name: jnp.zeros_like(limit.bound) for name, limit in dynamics.limits().items()
    }
    shifts |= {name: jnp.zeros_like(duration) for name in constraints}
    fractions = graded_fractions(pieces, ramp)
    return Transcription(
        dynamics,
        constraints,
        shifts,
        turn,
        start.rate,
        end.rate,
        duration,
        fractions,
        roll_axis,
        fastest,
    )


def _merit(step: Float[Array, " n"], parameters: tuple) -> Float[Array, ""]:
    program, point, barrier = parameters
    t = program.transcription
    fixed = step * (~t.free()).astype(step.dtype)
    return evaluate(program, t.stepped(point, step), barrier).merit + 0.5 * fixed @ fixed


def _rough_hessian(_: Array, parameters: tuple) -> Float[Array, "n n"]:
    program, point, barrier = parameters
    t, at = program.transcription, evaluate(program, point, barrier)
    blocks = linearise(program, point, at, barrier.forces(at.rows), barrier).blocks
    return assembled(pinned(t.band, blocks, t.free()), t.band.places)


def _differentiable(
    t: Transcription, found: Found, used: Bool[Array, ""]
) -> tuple[Point, Float[Array, ""], dict[str, Array]]:
    """The optimum and its value as functions of the problem, and the sensitivities."""
    best = found.best
    # A search that was skipped left zeros, which would put NaN in a shared gradient.
    rest = best.point.knots._replace(
        attitude=(*best.point.knots.attitude[:3], jnp.ones_like(t.fractions))
    )
    zero, one = jnp.asarray(0), jnp.asarray(1)
    point, barrier, value = optax.tree.where(
        used,
        (best.point, best.barrier, best.cost),
        (Point(rest, one, zero), type(best.barrier)(one, one), one),
    )
    # And nothing flows back from it to the problem.
    t = optax.tree.where(used, t, lax.stop_gradient(t))
    parameters = eqx.tree_at(lambda p: p.transcription, found.program, t), point, barrier
    zeros = jnp.zeros(t.band.size, value.dtype)
    step = implicit_minimiser(_merit, zeros, parameters, used, _rough_hessian)

    def shifted(shifts: dict[str, Array]) -> Float[Array, ""]:
        program, point, barrier = lax.stop_gradient(parameters)
        program = eqx.tree_at(lambda p: p.transcription.shifts, program, shifts)
        return evaluate(program, point, barrier).merit

    slopes = jax.grad(shifted)(lax.stop_gradient(t.shifts)) if t.shifts else {}
    return t.stepped(point, step), implicit_minimum(_merit, value, step, parameters), slopes


def end_margins(
    request: Request, constraints: Constraints, fastest: bool
) -> dict[str, Float[Array, "2 ..."]]:
    """Each bound's margin at the start and at the end, where the ends alone decide it."""
    start, end, duration, spacecraft, roll_axis = lax.stop_gradient(request)
    dynamics = Dynamics.of(start, spacecraft)
    ends = jax.tree.map(lambda a, b: jnp.stack([a, b]), start, end)
    margins = {}
    for name, (field, bound, _) in dynamics.limits().items():
        used = jnp.zeros((2, bound.size), bound.dtype)
        if field == "rate":
            used = ends.rate
        elif field == "wheel_momentum" and spacecraft and spacecraft.wheels:
            used = used.at[0].set(spacecraft.wheels.momentum)
        margins[name] = bound - jnp.abs(used)
    times = jnp.stack([0 * duration, duration])
    for name, constraint in lax.stop_gradient(constraints).items():
        margin = constraint.margin(times, ends)
        if constraint._is_equality and not fastest:
            # A rate off the constraint leaves it faster than any slew can correct.
            margin = jnp.minimum(
                margin, -jnp.abs(_drift(constraint, times, ends)) * duration / 1000
            )
        # When a fastest slew ends, and with what roll a free one does, is not known yet.
        unknown = (fastest and constraint._depends_on_time) or roll_axis is not None
        margins[name] = margin.at[1].set(jnp.inf) if unknown else margin
    return margins


def _drift(
    constraint: AbstractConstraint, times: Float[Array, "2"], ends: State
) -> Float[Array, "2"]:
    def row(time: Array, xyzw: Array) -> Array:
        return constraint._rows(
            PathVariables(time, split(xyzw), (), ()), jnp.zeros((), time.dtype)
        )[0]

    tangents = jnp.ones_like(times), ends.attitude.parameter_rates(ends.rate)
    return jax.jvp(row, (times, ends.attitude.xyzw), tangents)[1]


def _allowance(dynamics: Dynamics, name: str, dtype: Any) -> Array | float:
    limit = dynamics.limits().get(name)
    return (
        0.4
        * tolerance(dtype)
        * (1 if limit is None else jnp.minimum(limit.bound, jnp.finfo(dtype).max))
    )


@eqx.filter_jit
def _end_shortfalls(
    request: Request, constraints: Constraints, fastest: bool
) -> dict[str, Array]:
    request = in_state_dtype(request, request)
    dynamics = Dynamics.of(request.start, request.spacecraft)
    return {
        name: jnp.where(margins < -_allowance(dynamics, name, margins.dtype), -margins, 0)
        for name, margins in end_margins(
            request, _prepared(constraints, request), fastest
        ).items()
    }


def refuse_bad_ends(request: Request, constraints: Constraints, fastest: bool) -> None:
    """Name a bound that known ends break, without the wait for the solver to compile."""
    if is_traced((request, constraints)):
        return
    shortfalls = _end_shortfalls(request, constraints, fastest)
    for name, shortfall in () if is_traced(shortfalls) else shortfalls.items():
        worst = np.asarray(shortfall).reshape(2, -1).max(axis=1)
        if worst.any():
            constraint = constraints.get(name)
            unit = {"max_rate": " rad/s", "wheel_max_momentum": " N m s"}.get(name, "")
            if constraint is not None and constraint._margin_unit:
                unit = f" {constraint._margin_unit}"
            note = (
                ", counting the drift that its rate causes"
                if constraint and constraint._is_equality
                else ""
            )
            end = 0 if worst[0] else 1
            raise ValueError(
                f"the {('start', 'end')[end]} breaks {name} by {worst[end]:.4g}{unit}{note}"
            )
