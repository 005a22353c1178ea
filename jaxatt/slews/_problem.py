"""A slew in the units the solvers use: unit duration, unit mean inertia."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxatt.motion import State
from jaxatt.numerics import Components, conjugate, join, multiply, sign_of, split
from jaxatt.spacecraft import Spacecraft, euler_torque


class Body(NamedTuple):
    inertia: Float[Array, "3 3"]
    momentum: Float[Array, "3"]


class Problem(NamedTuple):
    """Turn from the identity by `turn`, whose scalar part is not negative."""

    turn: Float[Array, "4"]
    start_rate: Float[Array, "3"]
    end_rate: Float[Array, "3"]
    body: Body | None


class Candidate(NamedTuple):
    """A local optimum. `way` is the sign with which its path reaches `turn`."""

    bumps: Float[Array, "*batch n"]
    way: Float[Array, "*batch"]
    cost: Float[Array, "*batch"]
    steps: Int[Array, "*batch"]
    converged: Bool[Array, "*batch"]
    resolved: Bool[Array, "*batch"]


def mean_inertia(spacecraft: Spacecraft | None) -> Float[Array, ""] | float:
    return 1.0 if spacecraft is None else jnp.trace(spacecraft.inertia) / 3


def short_turn(start: State, end: State) -> Float[Array, "*batch 4"]:
    """The quaternion of the short way from one attitude to the other."""
    turn = multiply(conjugate(split(start.attitude.xyzw)), split(end.attitude.xyzw))
    return join(turn) * sign_of(turn[3])[..., None]


def scaled_problem(
    start: State, end: State, duration: Float[Array, ""], spacecraft: Spacecraft | None
) -> Problem:
    body = None
    if spacecraft is not None:
        mean = mean_inertia(spacecraft)
        body = Body(spacecraft.inertia / mean, spacecraft.momentum * (duration / mean))
    return Problem(short_turn(start, end), start.rate * duration, end.rate * duration, body)


def effort(body: Body | None, rate: Components, acceleration: Components) -> Components:
    """What the cost squares: the torque, or without a body the acceleration."""
    return acceleration if body is None else euler_torque(*body, rate, acceleration)


def cost_scale(problem: Problem, cost: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """The root of a cost, kept above the rounding in a steady spin that costs nothing."""
    limits = jnp.finfo(cost.dtype)
    spin = jnp.sum(problem.start_rate**2)
    floor = float(limits.eps) ** 0.5 * spin * (1 + spin) + float(limits.tiny) ** 0.8
    return jnp.sqrt(cost + floor)


def is_resolved(bumps: Float[Array, "size bump"], tolerance: float) -> Bool[Array, ""]:
    """Whether the last two bumps, in units of `cost_scale`, add little to the cost.

    The terms left out add about a hundredth of that.
    """
    rounding = 100 * float(jnp.finfo(bumps.dtype).eps)
    return jnp.sum(bumps[:, -2:] ** 2) <= max(tolerance, rounding)


def best_of(candidates: Candidate, tried: Bool[Array, " n"]) -> Candidate:
    """The cheapest of those tried. Of equals the first wins, whatever the rounding."""
    cost = jnp.where(tried & jnp.isfinite(candidates.cost), candidates.cost, jnp.inf)
    tie = 1 + float(jnp.finfo(cost.dtype).eps) ** 0.6
    # An unfinished copy of an optimum must not displace a finished one.
    rank = jnp.where(
        candidates.converged & candidates.resolved, cost, cost * (1 + 1e-6) * tie
    )
    index = jnp.argmax(rank <= jnp.min(rank) * tie)
    return jax.tree.map(lambda x: x[index], candidates._replace(cost=cost))
