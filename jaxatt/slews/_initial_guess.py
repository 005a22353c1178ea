"""Paths from which a search starts."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import conjugate, join, multiply, norm, rotate, split, unit
from jaxatt.numerics.xla import sign_of
from jaxatt.rotations import exp, log

from ._problem import Problem

# This share of the swing gives the long way an axis where the correction is zero.
_AXIS_NUDGE = 1e-6


class InitialGuess(NamedTuple):
    """A rate that is linear in body or inertial axes, corrected to reach the target.

    The correction goes the short or the long way. Half way, the path swings out by the
    rotation vector `swing`.
    """

    inertial: Bool[Array, "*batch"]
    long_way: Bool[Array, "*batch"]
    swing: Float[Array, "*batch 3"]


def guess_path(
    problem: Problem, guess: InitialGuess, fractions: Float[Array, " n"]
) -> tuple[Float[Array, "n 4"], Float[Array, ""]]:
    """The quaternions at rising fractions of the slew, and the sign they end with."""
    edges = jnp.pad(fractions, 1, constant_values=(0, 1))[:, None]
    inertial_end_rate = join(rotate(split(problem.turn), split(problem.end_rate)))
    end_rate = jnp.where(guess.inertial, inertial_end_rate, problem.end_rate)
    drift = _integrate_linear_rate(problem.start_rate, end_rate, guess.inertial, edges)

    miss = multiply(conjugate(split(drift[-1])), split(problem.turn))
    way = sign_of(miss[3])
    short_miss = (*(way * part for part in miss[:3]), jnp.abs(miss[3]))
    short_correction = join(log(short_miss))
    axis = unit(short_correction + _AXIS_NUDGE * guess.swing)
    long_correction = short_correction - 2 * jnp.pi * axis
    correction = jnp.where(guess.long_way, long_correction, short_correction)

    # A slew of under a radian swings in proportion.
    extent = norm(correction) + norm(problem.start_rate) + norm(end_rate)
    widest_swing = guess.swing * jnp.minimum(1, extent)
    # Both polynomials in the fraction s are flat at the ends, which keeps the end rates.
    s = edges[1:-1]
    swing = exp(split(widest_swing * (4 * s * (1 - s)) ** 2))
    corrected = multiply(split(drift[:-1]), exp(split(correction * s * s * (3 - 2 * s))))
    # Swinging about the start's axes moves the middle by as much in every direction.
    path = join(multiply(swing, corrected))
    return path, jnp.where(guess.long_way, -way, way)


def _integrate_linear_rate(
    start_rate: Float[Array, "3"],
    end_rate: Float[Array, "3"],
    inertial: Bool[Array, ""],
    edges: Float[Array, "edge 1"],
) -> Float[Array, "edge-1 4"]:
    """The quaternion at each edge after the first, by the midpoint rule."""
    dtype = start_rate.dtype
    middle = (edges[1:] + edges[:-1]) / 2
    width = jnp.diff(edges, axis=0)
    # Integrating an inertial rate is integrating minus it, in body axes, for the inverse.
    sign = jnp.where(inertial, -1, 1).astype(dtype)
    steps = exp(split(sign * width * (start_rate * (1 - middle) + end_rate * middle)))

    def advance(
        xyzw: Float[Array, "4"], step: Float[Array, "4"]
    ) -> tuple[Float[Array, "4"], Float[Array, "4"]]:
        xyzw = join(multiply(split(xyzw), split(step)))
        return xyzw, xyzw

    _, path = lax.scan(advance, jnp.array([0, 0, 0, 1], dtype), join(steps))
    return path * jnp.array([sign, sign, sign, 1], dtype)
