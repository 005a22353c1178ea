"""A primal-dual interior-point descent on a transcribed slew."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import dot
from jaxatt.numerics.optimal_control import BandedFactor, Barrier, pinned
from jaxatt.numerics.solve import minimise
from jaxatt.numerics.xla import materialise

from ._merit import Evaluated, Program, Rows, evaluate, linearise, metric
from ._transcription import Point

_MOST_PENALTY = 1e4


class Iterate(NamedTuple):
    point: Point
    duals: Rows
    barrier: Barrier
    damping: Float[Array, ""]
    cost: Float[Array, ""]
    violation: Float[Array, ""]
    """The largest shortfall of any row."""
    converged: Bool[Array, ""]
    steps: Int[Array, ""]


class _Step(NamedTuple):
    """A step that has been chosen but not yet tried, and the merit before it."""

    primal: Float[Array, " n"]
    dual: Rows
    length: Float[Array, ""]
    merit: Float[Array, ""]
    slope: Float[Array, ""]


def fresh_iterate(program: Program, point: Point) -> Iterate:
    """A soft barrier at first, which lets a path slide out of a cone in a few steps."""
    t, gap, penalty = program.transcription, 2.0, 0.3
    if t.fastest:
        # Between moving ends only some durations work, and a soft barrier would skip them.
        gap, penalty = point.stretch * jnp.where(t.is_moving, 0.1, 1), 0.05
    zero = jnp.zeros_like(point.stretch)
    barrier = Barrier(zero + gap / max(program.offsets.size, 1), zero + penalty)
    unknown, steps = zero + jnp.inf, jnp.zeros((), jnp.int32)
    return Iterate(
        point,
        jnp.zeros_like(program.offsets),
        barrier,
        zero,
        unknown,
        unknown,
        jnp.array(False),
        steps,
    )


def descend(
    program: Program,
    start: Iterate,
    ceiling: Float[Array, ""],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Iterate:
    """Follow the central path to its end, or until the cost cannot beat `ceiling`."""
    count, dtype = max(program.offsets.size, 1), program.offsets.dtype
    last_mu, precision = (1e-8, 1e-14) if dtype == jnp.float64 else (2e-6, 2e-6)

    def iterate(carry: tuple[Iterate, _Step, Array]) -> tuple[Iterate, _Step, Array]:
        state, step, _ = carry
        point, at, length = _line_search(program, state, step)
        (_, values, rows, merit), (mu, penalty) = at, state.barrier
        cost, violation = program.cost(values, point.stretch), -jnp.min(rows, initial=0)
        # Each multiplier keeps clear of its own bounds, so none holds the others back.
        duals = state.duals + jnp.sqrt(length) * step.dual
        duals = jnp.clip(duals, 0.15 * state.duals, 0.85 * penalty + 0.15 * state.duals)
        duals = jnp.where(
            state.steps == 0, jnp.minimum(state.barrier.forces(rows), 0.5 * penalty), duals
        )

        # The true optimum is within count * mu of the barrier's.
        gap, stuck = count * mu, length == 0
        centred = (-step.slope < 0.3 * gap) | stuck
        # A shortfall that the barrier's softness does not explain needs more penalty.
        straining = violation > 3 * mu / penalty
        stiffen = centred & straining & (penalty < _MOST_PENALTY)
        settled = (-step.slope < precision) | (stuck & (-step.slope < 100 * last_mu))
        # Along a nearly flat valley the curvature is too rough to find the last digits.
        misjudged = jnp.abs(merit - step.merit - 0.5 * step.slope) > -0.25 * step.slope
        settled |= misjudged & (-step.slope < 1e-2 * last_mu)
        converged = (mu <= last_mu) & settled & ~straining
        floor = cost + 0.5 * penalty * jnp.sum(jnp.maximum(-rows, 0)) - gap
        hopeless = centred & (
            (floor > ceiling)
            | (straining & ~stiffen)
            | (stuck & (mu <= last_mu) & ~stiffen)
        )
        barrier = Barrier(
            jnp.where(centred, jnp.maximum(0.15 * mu, last_mu), mu),
            jnp.where(stiffen, 4 * penalty, penalty),
        )
        eased = jnp.where(state.damping < 2e-4, 0, state.damping / 6)
        damping = jnp.where(
            length < 0.1 * step.length, jnp.maximum(2 * state.damping, 1e-4), eased
        )

        state = Iterate(
            point, duals, barrier, damping, cost, violation, converged, state.steps + 1
        )
        step, damping = _next_step(program, state, at, optimizer)
        return (
            state._replace(damping=damping),
            step,
            converged | hopeless | ~jnp.isfinite(step.slope),
        )

    infinite = jnp.array(jnp.inf, dtype)
    zeros = jnp.zeros(program.transcription.band.size, dtype), jnp.zeros_like(start.duals)
    first = start, _Step(*zeros, jnp.ones((), dtype), infinite, -infinite), jnp.array(False)
    last = start.steps + max_steps
    return lax.while_loop(
        lambda carry: ~carry[2] & (carry[0].steps < last), iterate, first
    )[0]


def _next_step(
    program: Program,
    state: Iterate,
    at: Evaluated,
    optimizer: optax.GradientTransformation | None,
) -> tuple[_Step, Float[Array, ""]]:
    t, rows, barrier = program.transcription, at.rows, state.barrier
    gradient, blocks, row_slopes = linearise(program, state.point, at, state.duals, barrier)
    factor, damping = _factorise(program, blocks, state.damping)
    whitened = -factor.forward(gradient)
    if optimizer is not None:
        whitened = _optimised(program, state, factor, whitened, optimizer)
    primal = factor.backward(whitened)
    by_piece = materialise(primal[t.band.places.T])
    change = program.factors * dot(tuple(row_slopes.swapaxes(0, 1)), tuple(by_piece))
    dual = (
        barrier.forces(rows) - state.duals - barrier.stiffness(rows, state.duals) * change
    )
    # Try first the length that stops short of the nearest bound, within half a radian.
    crowding = jnp.max(jnp.where(rows > 0, -change / barrier.split(rows)[0], 0), initial=0)
    turn = jnp.max(jnp.abs(t.by_knot(primal)[:, :3]))
    length = jnp.clip(0.99 / jnp.abs(crowding), 0.2, 1) / jnp.maximum(1, 2 * turn)
    merit = program.merit(at.values, rows, state.point.stretch, barrier)
    return _Step(primal, dual, length, merit, gradient @ primal), damping


def _factorise(
    program: Program, blocks: Float[Array, "piece k k"], damping: Float[Array, ""]
) -> tuple[BandedFactor, Float[Array, ""]]:
    """A Cholesky factor, with the least damping tried that makes one exist."""
    t, bending = program.transcription, metric(program)

    def factor_at(damping: Array) -> BandedFactor:
        return BandedFactor.of(t.band, pinned(t.band, blocks + damping * bending, t.free()))

    def attempt(carry: tuple) -> tuple:
        tries, _, damping = carry
        damping = jnp.where(tries == 0, damping, jnp.maximum(6 * damping, 1e-4))
        return tries + 1, factor_at(damping), damping

    shapes = jax.eval_shape(factor_at, damping)
    first = 0, jax.tree.map(lambda x: jnp.full_like(x, jnp.nan), shapes), damping
    return lax.while_loop(lambda c: ~c[1].exists & (c[0] < 16), attempt, first)[1:]


def _line_search(
    program: Program, state: Iterate, step: _Step
) -> tuple[Point, Evaluated, Array]:
    """Shorten the step until the merit falls; the last try is no step at all."""
    most, dtype = 12, step.length.dtype
    noise = (
        (1e4 if dtype == jnp.float64 else 30)
        * jnp.finfo(dtype).eps
        * (1 + jnp.abs(step.merit))
    )
    slope = jnp.where(jnp.isfinite(step.slope), step.slope, 0)

    def attempt(carry: tuple) -> tuple:
        tries = carry[0]
        length = jnp.where(tries < most, step.length * 0.35 ** tries.astype(dtype), 0)
        point = program.transcription.stepped(state.point, length * step.primal)
        at = evaluate(program, point, state.barrier)
        falls = at.merit <= step.merit + 1e-4 * length * slope + noise
        return tries + 1, falls, point, at, length

    shapes = jax.eval_shape(evaluate, program, state.point, state.barrier)
    blank = jax.tree.map(jnp.zeros_like, shapes)
    first = jnp.array(0), jnp.array(False), state.point, blank, step.length
    return lax.while_loop(lambda c: ~c[1] & (c[0] <= most), attempt, first)[2:]


def _optimised(
    program: Program,
    state: Iterate,
    factor: BandedFactor,
    newton: Float[Array, " n"],
    optimizer: optax.GradientTransformation,
) -> Float[Array, " n"]:
    """The step of a user's optimiser, in unknowns that make the Hessian the identity."""
    size = jnp.linalg.norm(newton) + jnp.finfo(newton.dtype).tiny ** 0.25

    def merit(unknowns: Float[Array, " n"]) -> Float[Array, ""]:
        step = factor.backward(size * unknowns)
        point = program.transcription.stepped(state.point, step)
        return evaluate(program, point, state.barrier).merit / size**2

    step = size * minimise(merit, jnp.zeros_like(newton), optimizer, 30).point
    # Where the optimiser finds no way down, as in the last digits, Newton's step serves.
    return jnp.where(step @ newton > 0.01 * size**2, step, newton)
