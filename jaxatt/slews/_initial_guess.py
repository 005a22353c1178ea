"""Paths from which a search starts."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import conjugate, join, multiply, norm, rotate, sign_of, split, unit
from jaxatt.rotations import exp, log

from ._problem import Problem


class Start(NamedTuple):
    """A rate that is linear in body or inertial axes, corrected to reach the target.

    The correction goes the short or the long way, and swings out by `bend` half way.
    """

    inertial: Bool[Array, "*batch"]
    long_way: Bool[Array, "*batch"]
    bend: Float[Array, "*batch 3"]


def start_path(
    problem: Problem, start: Start, fractions: Float[Array, " n"]
) -> tuple[Float[Array, "n 4"], Float[Array, ""]]:
    """The quaternions at rising fractions of the slew, and the sign they end with."""
    dtype = problem.turn.dtype
    edges = jnp.pad(fractions, 1, constant_values=(0, 1))[:, None]
    middle, width = (edges[1:] + edges[:-1]) / 2, jnp.diff(edges, axis=0)
    turned_rate = join(rotate(split(problem.turn), split(problem.end_rate)))
    end_rate = jnp.where(start.inertial, turned_rate, problem.end_rate)
    # Integrating an inertial rate is integrating minus it, in body axes, for the inverse.
    sign = jnp.where(start.inertial, -1, 1).astype(dtype)
    steps = exp(
        split(sign * width * (problem.start_rate * (1 - middle) + end_rate * middle))
    )

    def advance(q: Array, step: Array) -> tuple[Array, Array]:
        q = join(multiply(split(q), split(step)))
        return q, q

    _, path = lax.scan(advance, jnp.array([0, 0, 0, 1], dtype), join(steps))
    path = path * jnp.array([sign, sign, sign, 1], dtype)
    miss = multiply(conjugate(split(path[-1])), split(problem.turn))
    way = sign_of(miss[3])
    short = join(log((*(way * part for part in miss[:3]), jnp.abs(miss[3]))))
    axis = unit(short + 1e-6 * start.bend)
    miss = jnp.where(start.long_way, short - 2 * jnp.pi * axis, short)
    bend = start.bend * jnp.minimum(
        1, norm(miss) + norm(problem.start_rate) + norm(end_rate)
    )
    s = edges[1:-1]
    # Swinging about the start's axes moves the middle by as much in every direction.
    swing = exp(split(bend * (4 * s * (1 - s)) ** 2))
    corrected = multiply(split(path[:-1]), exp(split(miss * s * s * (3 - 2 * s))))
    return join(multiply(swing, corrected)), jnp.where(start.long_way, -way, way)
